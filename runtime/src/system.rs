//! System calls. Those on descriptors are made to outlast signals and non-blocking pipes.

use core::ffi::{CStr, c_int};
use core::fmt;

#[derive(Clone, Copy)]
pub struct Errno(pub c_int);

impl Errno {
    pub fn last() -> Self {
        // SAFETY: `errno` is always there.
        Self(unsafe { *libc::__errno_location() })
    }

    pub fn text(self) -> &'static [u8] {
        // SAFETY: `strerror` gives a C string, which is used before it is called again.
        unsafe { CStr::from_ptr(libc::strerror(self.0)) }.to_bytes()
    }
}

impl fmt::Display for Errno {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.text().escape_ascii().fmt(f)
    }
}

/// Tells a regular file from every other, whatever its names.
#[derive(Clone, Copy, PartialEq)]
pub struct FileId(libc::dev_t, libc::ino_t);

impl FileId {
    pub fn at(path: &CStr) -> Option<Self> {
        Self::find(libc::AT_FDCWD, path, 0)
    }

    pub fn of(descriptor: c_int) -> Option<Self> {
        Self::find(descriptor, c"", libc::AT_EMPTY_PATH)
    }

    fn find(base: c_int, path: &CStr, flags: c_int) -> Option<Self> {
        // SAFETY: zeros are a valid `stat`, and the path is a C string.
        unsafe {
            let mut file: libc::stat = core::mem::zeroed();
            uninterrupted(|| libc::fstatat(base, path.as_ptr(), &mut file, flags)).ok()?;
            (file.st_mode & libc::S_IFMT == libc::S_IFREG).then_some(Self(file.st_dev, file.st_ino))
        }
    }
}

/// For a signal handler, which the interrupted code must not notice.
pub fn keeping_errno<T>(work: impl FnOnce() -> T) -> T {
    let (Errno(before), result) = (Errno::last(), work());
    // SAFETY: `errno` is always there.
    unsafe { *libc::__errno_location() = before };
    result
}

/// Repeats a system call until no signal interrupts it.
pub fn uninterrupted<T: TryInto<usize>>(mut call: impl FnMut() -> T) -> Result<usize, Errno> {
    loop {
        match call().try_into().map_err(|_| Errno::last()) {
            Err(Errno(libc::EINTR)) => {}
            result => return result,
        }
    }
}

/// Repeats a system call on a descriptor until it is neither interrupted nor told to wait.
pub fn retry(
    descriptor: c_int,
    events: i16,
    mut call: impl FnMut() -> isize,
) -> Result<usize, Errno> {
    loop {
        match uninterrupted(&mut call) {
            Err(Errno(libc::EAGAIN)) => wait(descriptor, events),
            result => return result,
        }
    }
}

pub fn wait(descriptor: c_int, events: i16) {
    poll(descriptor, events, -1);
}

/// Whether reading would not wait.
pub fn can_be_read(descriptor: c_int) -> bool {
    poll(descriptor, libc::POLLIN, 0) != 0
}

pub fn has_lost_its_reader(descriptor: c_int) -> bool {
    poll(descriptor, 0, 0) & (libc::POLLERR | libc::POLLHUP) != 0
}

/// Gives the events that have happened.
fn poll(descriptor: c_int, events: i16, milliseconds: c_int) -> i16 {
    let mut watched = libc::pollfd { fd: descriptor, events, revents: 0 };
    // SAFETY: the pointer is to one `pollfd`.
    let polled = uninterrupted(|| unsafe { libc::poll(&mut watched, 1, milliseconds) });
    polled.map_or(0, |_| watched.revents)
}

pub fn write_all(descriptor: c_int, mut bytes: &[u8]) -> Result<(), Errno> {
    while !bytes.is_empty() {
        // SAFETY: the pointer and length are those of a slice.
        let write = || unsafe { libc::write(descriptor, bytes.as_ptr().cast(), bytes.len()) };
        bytes = &bytes[retry(descriptor, libc::POLLOUT, write)?..];
    }
    Ok(())
}

pub fn open(path: &CStr, flags: c_int) -> Result<c_int, Errno> {
    // SAFETY: the path is a C string.
    let open = || unsafe { libc::open(path.as_ptr(), flags | libc::O_CLOEXEC, 0o666) };
    uninterrupted(open).map(|descriptor| descriptor as c_int)
}

/// # Safety
///
/// Nothing may use the descriptor afterwards.
pub unsafe fn close(descriptor: c_int) -> Result<(), Errno> {
    // SAFETY: by the contract above.
    match (unsafe { libc::close(descriptor) }, Errno::last()) {
        // Linux has closed it even so.
        (0, _) | (_, Errno(libc::EINTR)) => Ok(()),
        (_, error) => Err(error),
    }
}

/// Copies the start of one of the kernel's files into the buffer, and says how much.
pub fn read_start(path: &CStr, buffer: &mut [u8]) -> Option<usize> {
    let file = open(path, libc::O_RDONLY).ok()?;
    // SAFETY: the buffer is as long as `read` is told, and the descriptor is this function's own.
    unsafe {
        let length = uninterrupted(|| libc::read(file, buffer.as_mut_ptr().cast(), buffer.len()));
        close(file).and(length).ok()
    }
}

/// Keeps files from taking the number of a standard stream that is closed, and so its messages.
pub fn reserve_standard_descriptors() {
    for descriptor in libc::STDIN_FILENO..=libc::STDERR_FILENO {
        // SAFETY: the path is a C string.
        unsafe {
            if libc::fcntl(descriptor, libc::F_GETFD) < 0 {
                // This gets the lowest free number, and fails to read or write as a closed one does.
                libc::open(c"/".as_ptr(), libc::O_PATH);
            }
        }
    }
}

pub fn seconds(clock: libc::clockid_t) -> f64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the pointer is to a local of the right type.
    unsafe { libc::clock_gettime(clock, &mut time) };
    time.tv_sec as f64 + time.tv_nsec as f64 / 1e9
}
