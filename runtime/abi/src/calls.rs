//! What the library can ask of the system. `effc_io` answers on Linux, and another host of the
//! reference machine may answer in its own way.

macro_rules! calls {
    ($(#[$about:meta])* $kind:ident { $($(#[$doc:meta])* $name:ident,)* }) => {
        $(#[$about])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $kind {
            $($(#[$doc])* $name,)*
        }

        impl $kind {
            pub const ALL: &[Self] = &[$(Self::$name,)*];
        }
    };
}

calls! {
    /// The library's `Io.Call.t` has the same constructors, in the same order.
    Call {
        /// Nanoseconds on the monotonic clock.
        Now,
        /// `descriptor`
        Close,
        /// `descriptor, most`: leaves the bytes, of which there are none only at the end.
        Read,
        /// `descriptor, offset, text`: gives how many bytes it has taken from the offset on.
        Write,
        /// Gives a descriptor.
        OpenPoller,
        /// `poller, descriptor`: from now on, the poller reports each time that it becomes ready.
        Watch,
        /// `poller, milliseconds` or -1 for no limit: leaves a word for each descriptor that has become
        /// ready. That is eight times its number, plus 1 if it can be read, 2 if it can be written, and 4 if
        /// its end or urgent data has come, so that a read may stop short of what there is.
        Poll,
        /// `port, _, host`, or with a negative port the path of a Unix socket: gives a descriptor.
        Listen,
        /// `listener`: gives a descriptor.
        Accept,
        /// As for `Listen`. The connection may take longer.
        Connect,
        /// `descriptor`: succeeds once it is connected.
        Connected,
        /// `descriptor`: ends what it writes.
        ShutDown,
        /// `descriptor, is_peer`: gives the port and leaves the host, or gives 65536 and leaves a path.
        Address,
        /// `_, _, name`: gives a descriptor, from which the host's addresses can be read a line each.
        /// After a failure there is one line: `?` for an unknown name or else `!`, and then the reason.
        Resolve,
        /// See `Children::start` in `effc_io`.
        Start,
        /// `child`: gives its exit status, or 256 and the signal that has ended it.
        Reap,
        /// `child, signal`
        Kill,
        /// `signals`, a bit for each: gives a descriptor that has a byte for each that comes. They are
        /// caught until it is closed.
        Catch,
        /// `descriptor`: starts `FileCall::Sync`, and gives a descriptor that will have its `errno` as a byte.
        Sync,
        /// The same for `FileCall::Replace`.
        Replace,
        /// How often all that was open has been closed at once.
        Abandonments,
    }
}

calls! {
    /// The library's `file_call` has the same constructors, in the same order.
    FileCall {
        /// `errno`: leaves its description.
        Describe,
        /// `flags, permissions, _, path`: gives a stream. The flags are the bits of `FLAGS` in `effc_io`.
        Open,
        /// `stream`. A standard one stays open, and a closed one closed.
        Close,
        /// `stream, _, _, text`
        Put,
        /// `stream`, or -1 for all. What it cannot write is still owed.
        Flush,
        /// `stream, most`: leaves the bytes, of which there are none only at the end.
        Take,
        /// `stream`: the same, up to and including the next line feed.
        TakeLine,
        /// `stream, wants_line`: reads ahead, and fails with `EAGAIN` if `Take` or `TakeLine` would still wait.
        Ready,
        /// `stream`
        Descriptor,
        /// `stream, offset, origin`, as C's `lseek`.
        Seek,
        /// `stream, offset, most`: leaves the bytes, of which there are fewer only at the end.
        ReadAt,
        /// `stream, offset, _, text`
        WriteAt,
        /// `stream`
        Sync,
        /// `stream, size`
        Cut,
        /// `stream`
        Size,
        /// `stream`: fails with `EAGAIN` if another has the lock.
        Lock,
        /// `_, _, _, path`: leaves the names in a folder, each followed by a NUL.
        List,
        /// `permissions, _, _, path`
        MakeFolder,
        /// `_, _, _, path`
        RemoveFolder,
        /// `_, _, _, path`
        RemoveFile,
        /// `_, _, _, two paths` with a NUL between them.
        Rename,
        /// `_, _, _, path`
        IsFolder,
        /// `_, _, _, path`: leaves it from the root, and without symbolic links.
        RealPath,
        /// `_, _, _, path and contents` with a NUL between them.
        Replace,
        /// `_, _, _, text`: what to print if the program stops with a run-time error.
        LastWords,
    }
}
