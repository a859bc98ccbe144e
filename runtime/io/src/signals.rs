//! Turns signals into bytes on a socket, for which a thread can wait like any other.

use alloc::vec::Vec;
use core::ffi::c_int;
use core::mem::zeroed;
use core::ptr::null_mut;
use core::sync::atomic::{AtomicU64, Ordering};

use rustix::fd::{AsRawFd, BorrowedFd, OwnedFd};
use rustix::io::{Errno, Result};
use rustix::net::{self, AddressFamily, SendFlags, SocketFlags, SocketType};

use crate::descriptors::Descriptors;

const CATCHABLE: [c_int; 6] =
    [libc::SIGHUP, libc::SIGINT, libc::SIGQUIT, libc::SIGUSR1, libc::SIGUSR2, libc::SIGTERM];

/// What the handler reads. Each is zero, or a descriptor in its high half and its signals in the low.
static SLOTS: [AtomicU64; 64] = [const { AtomicU64::new(0) }; 64];

#[derive(Default)]
pub struct Catchers {
    all: Vec<Catcher>,
    /// What each signal that is being caught did before.
    replaced: Vec<(c_int, libc::sigaction)>,
}

struct Catcher {
    reader: i64,
    signals: u32,
    slot: &'static AtomicU64,
    _writer: OwnedFd,
}

impl Catchers {
    pub fn catch(&mut self, signals: u32, descriptors: &mut Descriptors) -> Result<i64> {
        if signals & !CATCHABLE.iter().fold(0, |all, signal| all | 1 << signal) != 0 {
            return Err(Errno::INVAL);
        }
        let flags = SocketFlags::NONBLOCK | SocketFlags::CLOEXEC;
        let (reader, writer) =
            net::socketpair(AddressFamily::UNIX, SocketType::STREAM, flags, None)?;
        let entry = (writer.as_raw_fd() as u64) << 32 | u64::from(signals);
        let claim = |slot: &&AtomicU64| {
            slot.compare_exchange(0, entry, Ordering::SeqCst, Ordering::SeqCst).is_ok()
        };
        let (slot, reader) =
            (SLOTS.iter().find(claim).ok_or(Errno::MFILE)?, descriptors.add(reader));
        self.all.push(Catcher { reader, signals, slot, _writer: writer });
        self.update_handlers();
        Ok(reader)
    }

    /// Does nothing unless the descriptor is one that `catch` gave.
    pub fn release(&mut self, reader: i64) {
        if let Some(at) = self.all.iter().position(|catcher| catcher.reader == reader) {
            let catcher = self.all.swap_remove(at);
            self.update_handlers();
            catcher.slot.store(0, Ordering::SeqCst);
        }
    }

    fn update_handlers(&mut self) {
        for signal in CATCHABLE {
            let is_wanted = self.all.iter().any(|catcher| catcher.signals >> signal & 1 != 0);
            // SAFETY: zeros are a valid `sigaction`, and the handler has the signature for these flags.
            unsafe {
                match self.replaced.iter().position(|&(own, _)| own == signal) {
                    None if is_wanted => {
                        let (sa_sigaction, mut old) = (on_signal as *const () as usize, zeroed());
                        let new =
                            libc::sigaction { sa_sigaction, sa_flags: libc::SA_RESTART, ..old };
                        libc::sigaction(signal, &new, &mut old);
                        self.replaced.push((signal, old));
                    }
                    Some(at) if !is_wanted => {
                        libc::sigaction(signal, &self.replaced.swap_remove(at).1, null_mut());
                    }
                    _ => {}
                }
            }
        }
    }
}

impl Drop for Catchers {
    fn drop(&mut self) {
        while let Some(catcher) = self.all.last() {
            self.release(catcher.reader);
        }
    }
}

/// `rustix` does not go through the C library, so this leaves `errno` alone.
extern "C" fn on_signal(signal: c_int) {
    let entries = SLOTS.iter().map(|slot| slot.load(Ordering::SeqCst));
    for entry in entries.filter(|entry| entry >> signal & 1 != 0) {
        // SAFETY: a slot is cleared before its descriptor is closed.
        let writer = unsafe { BorrowedFd::borrow_raw((entry >> 32) as c_int) };
        // If the socket is full, its reader has enough to go on with.
        _ = net::send(writer, &[signal as u8], SendFlags::NOSIGNAL);
    }
}
