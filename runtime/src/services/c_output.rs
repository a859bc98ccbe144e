//! What C functions have printed, and the C library still holds in its own buffers.

use crate::global::Global;
use crate::system::{self, Errno};

unsafe extern "C" {
    static mut stdout: *mut libc::FILE;
    static mut stderr: *mut libc::FILE;
    fn __fpending(file: *mut libc::FILE) -> usize;
}

/// A C library's constructors run before the program does.
static MAY_BE_WAITING: Global<bool> = Global::new(true);

pub fn expect() {
    MAY_BE_WAITING.set(true);
}

/// Whether a C function has run since the last flush.
pub fn may_be_waiting() -> bool {
    MAY_BE_WAITING.get()
}

#[cold]
pub fn flush() -> Result<(), Errno> {
    MAY_BE_WAITING.set(false);
    // SAFETY: the C library keeps its standard streams valid, even once they are closed.
    unsafe {
        let result = flush_file(stdout);
        // There is nowhere to report a failure.
        let _ = flush_file(stderr);
        result
    }
}

/// # Safety
///
/// The file must be valid.
unsafe fn flush_file(file: *mut libc::FILE) -> Result<(), Errno> {
    // SAFETY: by the contract above.
    unsafe {
        if __fpending(file) == 0 {
            return Ok(());
        }
        // The C library drops its buffer if a full pipe is non-blocking, or the wait is interrupted.
        if let descriptor @ 0.. = libc::fileno(file) {
            system::wait_for_room(descriptor);
        }
        if libc::fflush(file) == 0 { Ok(()) } else { Err(Errno::last()) }
    }
}
