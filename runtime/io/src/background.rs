//! Gives a thread of its own to a call that can only wait, so that the program's threads go on.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ffi::c_void;
use core::mem::zeroed;
use core::ptr::{null, null_mut};

use rustix::fd::OwnedFd;
use rustix::io::Result;
use rustix::net::{self, AddressFamily, SendFlags, SocketFlags, SocketType};

use crate::from_c;

struct Job {
    work: Box<dyn FnOnce() -> Vec<u8> + Send>,
    reply_to: OwnedFd,
}

/// Gives a socket from which the result can be read. Closing that early abandons it.
pub fn start(work: impl FnOnce() -> Vec<u8> + Send + 'static) -> Result<OwnedFd> {
    let flags = SocketFlags::NONBLOCK | SocketFlags::CLOEXEC;
    let (answers, reply_to) =
        net::socketpair(AddressFamily::UNIX, SocketType::STREAM, flags, None)?;
    let job = Box::into_raw(Box::new(Job { work: Box::new(work), reply_to }));
    // SAFETY: zeros are valid for these structures. The thread owns the job if it starts, and
    // else it is freed here. It starts with every signal blocked, so it runs none of the program's handlers.
    unsafe {
        let (mut all, mut before, mut thread) = (zeroed(), zeroed(), zeroed());
        libc::sigfillset(&mut all);
        libc::pthread_sigmask(libc::SIG_SETMASK, &all, &mut before);
        let error = libc::pthread_create(&mut thread, null(), run, job.cast());
        libc::pthread_sigmask(libc::SIG_SETMASK, &before, null_mut());
        if error == 0 {
            libc::pthread_detach(thread);
        } else {
            drop(Box::from_raw(job));
        }
        // To the library, `EAGAIN` would mean that the answer is on its way.
        from_c(if error == libc::EAGAIN { libc::ENOMEM } else { error })?;
    }
    Ok(answers)
}

/// The result is one byte: the `errno`, or zero.
pub fn attempt(work: impl FnOnce() -> Result<()> + Send + 'static) -> Result<OwnedFd> {
    start(|| [work().map_or_else(|error| error.raw_os_error() as u8, |()| 0)].into())
}

extern "C" fn run(job: *mut c_void) -> *mut c_void {
    // SAFETY: `start` has given this thread the box.
    let Job { work, reply_to } = *unsafe { Box::from_raw(job.cast::<Job>()) };
    // An empty socket has room for it all, and no one may be left to read it.
    _ = net::send(&reply_to, &work(), SendFlags::NOSIGNAL);
    null_mut()
}
