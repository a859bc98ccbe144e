//! The system calls that the runtime makes for itself.

use core::ffi::{CStr, c_int};
use core::fmt;

#[derive(Clone, Copy)]
pub struct Errno(pub c_int);

impl Errno {
    pub fn last() -> Self {
        // SAFETY: `errno` is always there.
        Self(unsafe { *libc::__errno_location() })
    }

    pub fn set(self) {
        // SAFETY: `errno` is always there.
        unsafe { *libc::__errno_location() = self.0 };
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

impl From<effc_io::Errno> for Errno {
    fn from(error: effc_io::Errno) -> Self {
        Self(error.raw_os_error())
    }
}

/// For a signal handler, which the interrupted code must not notice.
pub fn keeping_errno<T>(work: impl FnOnce() -> T) -> T {
    let (before, result) = (Errno::last(), work());
    before.set();
    result
}

pub fn wait_for_room(descriptor: c_int) {
    let mut watched = libc::pollfd { fd: descriptor, events: libc::POLLOUT, revents: 0 };
    // SAFETY: the pointer is to one `pollfd`.
    while unsafe { libc::poll(&mut watched, 1, -1) } < 0 && Errno::last().0 == libc::EINTR {}
}

/// Copies the start of one of the kernel's files into the buffer, and says how much.
pub fn read_start(path: &CStr, buffer: &mut [u8]) -> Option<usize> {
    // SAFETY: the path is a C string, the buffer is as long as `read` is told, and the descriptor is this function's own.
    unsafe {
        let file = libc::open(path.as_ptr(), libc::O_RDONLY | libc::O_CLOEXEC);
        let length =
            (file >= 0).then(|| libc::read(file, buffer.as_mut_ptr().cast(), buffer.len()))?;
        libc::close(file);
        length.try_into().ok()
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
