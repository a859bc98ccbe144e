//! Turns signals into bytes on a socket, for which a thread can wait like any other.

use alloc::vec::Vec;
use core::ffi::c_int;
use core::mem::zeroed;
use core::ptr::null_mut;
use core::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use rustix::fd::{AsRawFd, BorrowedFd, OwnedFd};
use rustix::io::{Errno, Result};
use rustix::net::{self, AddressFamily, SendFlags, SocketFlags, SocketType};

use crate::descriptors::Descriptors;

const CATCHABLE: [c_int; 6] =
    [libc::SIGHUP, libc::SIGINT, libc::SIGQUIT, libc::SIGUSR1, libc::SIGUSR2, libc::SIGTERM];

/// What the handler reads. Each is zero, or a descriptor in its high half and its signals in the low.
static SLOTS: [AtomicU64; 64] = [const { AtomicU64::new(0) }; 64];

/// For each slot, the signals that have found its socket full. Their repeats merge, but none is lost.
static MISSED: [AtomicU64; 64] = [const { AtomicU64::new(0) }; 64];
static IS_ANY_MISSED: AtomicBool = AtomicBool::new(false);

#[derive(Default)]
pub struct Catchers {
    all: Vec<Catcher>,
    /// What each signal that is being caught did before, and whether it was blocked.
    replaced: Vec<(c_int, libc::sigaction, bool)>,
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
        let at = SLOTS.iter().position(|slot| claim(&slot)).ok_or(Errno::MFILE)?;
        MISSED[at].store(0, Ordering::SeqCst);
        let (slot, reader) = (&SLOTS[at], descriptors.add(reader));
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
                match self.replaced.iter().position(|&(own, ..)| own == signal) {
                    None if is_wanted => {
                        let (sa_sigaction, mut old) = (on_signal as *const () as usize, zeroed());
                        let new =
                            libc::sigaction { sa_sigaction, sa_flags: libc::SA_RESTART, ..old };
                        libc::sigaction(signal, &new, &mut old);
                        self.replaced.push((signal, old, set_blocked(signal, false)));
                    }
                    Some(at) if !is_wanted => {
                        let (_, old, was_blocked) = self.replaced.swap_remove(at);
                        set_blocked(signal, was_blocked);
                        libc::sigaction(signal, &old, null_mut());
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

/// A parent's mask survives `exec`. Gives whether it was blocked.
fn set_blocked(signal: c_int, is_blocked: bool) -> bool {
    // SAFETY: zeros are an empty set.
    unsafe {
        let (mut one, mut before) = (zeroed(), zeroed());
        libc::sigaddset(&mut one, signal);
        libc::pthread_sigmask(
            if is_blocked { libc::SIG_BLOCK } else { libc::SIG_UNBLOCK },
            &one,
            &mut before,
        );
        libc::sigismember(&before, signal) == 1
    }
}

/// `rustix` does not go through the C library, so this leaves `errno` alone.
extern "C" fn on_signal(signal: c_int) {
    (0..SLOTS.len()).for_each(|slot| send(slot, signal));
}

fn send(slot: usize, signal: c_int) {
    let entry = SLOTS[slot].load(Ordering::SeqCst);
    if entry >> signal & 1 != 0 {
        // SAFETY: a slot is cleared before its descriptor is closed.
        let writer = unsafe { BorrowedFd::borrow_raw((entry >> 32) as c_int) };
        if net::send(writer, &[signal as u8], SendFlags::NOSIGNAL).is_err() {
            MISSED[slot].fetch_or(1 << signal, Ordering::SeqCst);
            IS_ANY_MISSED.store(true, Ordering::SeqCst);
        }
    }
}

/// After a read, which may have made room.
pub fn send_missed() {
    if IS_ANY_MISSED.load(Ordering::SeqCst) && IS_ANY_MISSED.swap(false, Ordering::SeqCst) {
        for (slot, missed) in MISSED.iter().enumerate() {
            let missed = missed.swap(0, Ordering::SeqCst);
            CATCHABLE
                .into_iter()
                .filter(|signal| missed >> signal & 1 != 0)
                .for_each(|signal| send(slot, signal));
        }
    }
}
