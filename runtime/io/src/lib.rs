//! The system calls under the library's `Io` module. Executables and the reference machine share them.
//!
//! Only `Poll` waits: a call that would have to fails with `EAGAIN`. Every call takes two numbers and
//! a text, and gives a number, so that one primitive serves for all. Some leave a text as well.

#![no_std]
#![allow(unsafe_code, reason = "this crate is the boundary with the C library")]

extern crate alloc;

mod descriptors;
mod folders;
mod names;
mod processes;
pub mod replace;
mod signals;
mod sockets;

use alloc::vec::Vec;
use core::ffi::{CStr, c_int};

use rustix::io::{Errno, Result};
use rustix::time::{ClockId, clock_gettime};

use descriptors::Descriptors;
use processes::Children;
use signals::Catchers;

macro_rules! calls {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        /// The library's `Io.call` has the same constructors, in the same order.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Call {
            $($(#[$doc])* $name,)*
        }

        impl Call {
            pub const ALL: &[Self] = &[$(Self::$name,)*];
        }
    };
}

calls! {
    /// Nanoseconds on the monotonic clock.
    Now,
    /// `errno`: leaves its description.
    Describe,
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
    /// See `processes::Children::start`.
    Start,
    /// `child`: gives its exit status, or 256 and the signal that has ended it.
    Reap,
    /// `child, signal`
    Kill,
    /// `signals`, a bit for each: gives a descriptor that has a byte for each that comes. They are
    /// caught until it is closed.
    Catch,
    /// `_, _, path`: leaves the names in a folder, each followed by a NUL.
    List,
    /// `permissions, _, path`
    MakeFolder,
    /// `_, _, path`
    RemoveFolder,
    /// `_, _, path`
    RemoveFile,
    /// `_, _, two paths` with a NUL between them.
    Rename,
    /// `_, _, path`
    IsFolder,
    /// Leaves its path.
    WorkingFolder,
    /// `permissions, _, path`: makes an empty file where there is none.
    CreateFile,
    /// `_, _, path and contents` with a NUL between them.
    ReplaceFile,
}

/// What a program has open or running. Dropping it closes the first and kills the second.
#[derive(Default)]
pub struct Io {
    /// The text that the last call has left.
    pub output: Vec<u8>,
    catchers: Catchers,
    descriptors: Descriptors,
    children: Children,
}

impl Io {
    /// A failure is the negated `errno`.
    pub fn call(&mut self, call: Call, numbers: [i64; 2], text: &[u8]) -> i64 {
        loop {
            self.output.clear();
            match self.attempt(call, numbers, text) {
                Err(Errno::INTR) => {}
                result => return result.unwrap_or_else(|error| (-error.raw_os_error()).into()),
            }
        }
    }

    fn attempt(&mut self, call: Call, [first, second]: [i64; 2], text: &[u8]) -> Result<i64> {
        let Self { output, catchers, descriptors, children } = self;
        let done = |result: Result<()>| result.map(|()| 0);
        match call {
            Call::Now => {
                let time = clock_gettime(ClockId::Monotonic);
                Ok(time.tv_sec * 1_000_000_000 + time.tv_nsec)
            }
            Call::Describe => {
                // SAFETY: `strerror` gives a C string, which is copied before it is called again.
                output.extend(unsafe { CStr::from_ptr(libc::strerror(first as c_int)) }.to_bytes());
                Ok(0)
            }
            Call::Close => {
                catchers.release(first);
                done(descriptors.close(first))
            }
            Call::Read => descriptors.read(first, second, output),
            Call::Write => {
                descriptors.write(first, text.get(second as usize..).unwrap_or_default())
            }
            Call::OpenPoller => Ok(descriptors.add(descriptors::open_poller()?)),
            Call::Watch => done(descriptors::watch(descriptors.get(first)?, second)),
            Call::Poll => done(descriptors::poll(descriptors.get(first)?, second, output)),
            Call::Listen => Ok(descriptors.add(sockets::listen(text, first)?)),
            Call::Accept => Ok(descriptors.add(sockets::accept(descriptors.get(first)?)?)),
            Call::Connect => Ok(descriptors.add(sockets::connect(text, first)?)),
            Call::Connected => done(sockets::connected(descriptors.get(first)?)),
            Call::ShutDown => done(sockets::shut_down(descriptors.get(first)?)),
            Call::Address => sockets::address(descriptors.get(first)?, second != 0, output),
            Call::Resolve => Ok(descriptors.add(names::resolve(text)?)),
            Call::Start => children.start([first, second], text, descriptors, output),
            Call::Reap => children.reap(first),
            Call::Kill => done(children.kill(first, second)),
            Call::Catch => catchers.catch(first as u32, descriptors),
            Call::List => done(folders::list(text, output)),
            Call::MakeFolder => done(folders::make(text, first)),
            Call::RemoveFolder => done(with_c_string(text, |path| rustix::fs::rmdir(path))),
            Call::RemoveFile => done(with_c_string(text, |path| rustix::fs::unlink(path))),
            Call::Rename => done(folders::rename(text)),
            Call::IsFolder => folders::is_folder(text).map(i64::from),
            Call::WorkingFolder => done(folders::real_path(c".", output)),
            Call::CreateFile => done(folders::create(text, first).map(drop)),
            Call::ReplaceFile => {
                let (path, contents) = folders::halves(text)?;
                done(replace::replace(path, contents, replace::Owner::MayChange))
            }
        }
    }
}

/// A `CString` would bring in code that unwinds, which the runtime cannot link.
fn with_c_string<T>(text: &[u8], work: impl FnOnce(&CStr) -> Result<T>) -> Result<T> {
    work(CStr::from_bytes_with_nul(&[text, b"\0"].concat()).map_err(|_| Errno::INVAL)?)
}

/// For the C functions that return their `errno`.
fn from_c(error: c_int) -> Result<()> {
    if error == 0 { Ok(()) } else { Err(Errno::from_raw_os_error(error)) }
}

/// Lets `write!` add to bytes.
struct Text<'a>(&'a mut Vec<u8>);

impl Text<'_> {
    fn add(&mut self, value: impl core::fmt::Display) {
        _ = core::fmt::write(self, format_args!("{value}"));
    }
}

impl core::fmt::Write for Text<'_> {
    fn write_str(&mut self, text: &str) -> core::fmt::Result {
        self.0.extend(text.as_bytes());
        Ok(())
    }
}
