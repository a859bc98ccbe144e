//! The system calls under the library's `Io` module. Executables and the reference machine share them.
//!
//! Of the calls here only `Poll` waits: one that would have to fails with `EAGAIN`. Every call takes numbers and
//! a text, and gives a number, so that one primitive serves for all. Some leave a text as well. `files` has the rest.

#![no_std]
#![allow(unsafe_code, reason = "this crate is the boundary with the C library")]

extern crate alloc;

mod background;
mod descriptors;
pub mod files;
mod names;
mod processes;
mod signals;
mod sockets;
pub mod spare;

use alloc::vec::Vec;
use core::ffi::{CStr, c_int};

use effc_abi::calls::Call;
use effc_abi::text;
use rustix::fd::{AsRawFd, BorrowedFd};
pub use rustix::io::{Errno, Result};
use rustix::time::{ClockId, clock_gettime};

use descriptors::Descriptors;
use files::replace::{Owner, replace};
use processes::Children;
use signals::Catchers;

/// What a program has open or running. Dropping it closes the first and kills the second.
#[derive(Default)]
pub struct Io {
    /// The text that the last call has left.
    pub output: Vec<u8>,
    catchers: Catchers,
    descriptors: Descriptors,
    children: Children,
    abandonments: i64,
}

impl Io {
    /// A failure is the negated `errno`.
    pub fn call(&mut self, call: Call, numbers: [i64; 2], text: &[u8]) -> i64 {
        answer(|| {
            self.output.clear();
            self.attempt(call, numbers, text)
        })
    }

    /// For a REPL, whose program goes on after an error.
    pub fn abandon(&mut self) {
        *self = Self { abandonments: self.abandonments + 1, ..Self::default() };
    }

    fn attempt(&mut self, call: Call, [first, second]: [i64; 2], text: &[u8]) -> Result<i64> {
        let Self { output, catchers, descriptors, children, abandonments } = self;
        let done = |result: Result<()>| result.map(|()| 0);
        match call {
            Call::Now => {
                let time = clock_gettime(ClockId::Monotonic);
                Ok(time.tv_sec * 1_000_000_000 + time.tv_nsec)
            }
            Call::Close => {
                catchers.release(first);
                done(descriptors.close(first))
            }
            Call::Read => {
                descriptors.read(first, second, output).inspect(|_| signals::send_missed())
            }
            Call::Write => {
                descriptors.write(first, text.get(second as usize..).unwrap_or_default())
            }
            Call::OpenPoller => Ok(descriptors.add(descriptors::open_poller()?)),
            Call::Abandonments => Ok(*abandonments),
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
            Call::Sync => {
                let file = rustix::io::fcntl_dupfd_cloexec(descriptors::borrow(first)?, 0)?;
                Ok(descriptors.add(background::attempt(move || rustix::fs::fsync(file))?))
            }
            Call::Replace => {
                let text = text.to_vec();
                let work = move || {
                    files::halves(&text)
                        .and_then(|(path, new)| replace(path, new, Owner::MayChange))
                };
                Ok(descriptors.add(background::attempt(work)?))
            }
        }
    }
}

/// Repeats a call that a signal interrupts. A failure is the negated `errno`.
fn answer(attempt: impl FnMut() -> Result<i64>) -> i64 {
    rustix::io::retry_on_intr(attempt).unwrap_or_else(|error| (-error.raw_os_error()).into())
}

/// A name by which the same file can be opened again.
fn path_of(descriptor: BorrowedFd<'_>) -> Vec<u8> {
    let mut path = Vec::new();
    text::add(&mut path, format_args!("/proc/self/fd/{}", descriptor.as_raw_fd()));
    path
}

/// A `CString` would bring in code that unwinds, which the runtime cannot link.
fn with_c_string<T>(text: &[u8], work: impl FnOnce(&CStr) -> Result<T>) -> Result<T> {
    work(CStr::from_bytes_with_nul(&[text, b"\0"].concat()).map_err(|_| Errno::INVAL)?)
}

/// For the C functions that return their `errno`.
fn from_c(error: c_int) -> Result<()> {
    if error == 0 { Ok(()) } else { Err(Errno::from_raw_os_error(error)) }
}
