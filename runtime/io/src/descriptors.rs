//! The descriptors that a program owns: reading, writing, and waiting until they are ready.

use alloc::vec::Vec;
use core::mem::MaybeUninit;

use rustix::event::{PollFd, PollFlags, Timespec, epoll};
use rustix::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd, RawFd};
use rustix::fs::{self, Mode, OFlags};
use rustix::io::{Errno, Result};
use rustix::net::{RecvFlags, SendFlags};

use crate::{path_of, with_c_string};

const LARGEST_READ: usize = 64 << 10;
const MOST_EVENTS: usize = 256;

/// All are non-blocking, and closed when another program is run.
#[derive(Default)]
pub struct Descriptors {
    /// By number.
    all: Vec<Option<OwnedFd>>,
    /// For a standard stream that has been written: its terminal, opened again so that it need not wait.
    terminals: [Option<Option<OwnedFd>>; 3],
}

impl Descriptors {
    pub fn add(&mut self, descriptor: OwnedFd) -> i64 {
        let number = descriptor.as_raw_fd() as usize;
        self.all.resize_with(self.all.len().max(number + 1), || None);
        self.all[number] = Some(descriptor);
        number as i64
    }

    pub fn get(&self, number: i64) -> Result<BorrowedFd<'_>> {
        Ok(self.all.get(number as usize).and_then(Option::as_ref).ok_or(Errno::BADF)?.as_fd())
    }

    pub fn close(&mut self, number: i64) -> Result<()> {
        self.all.get_mut(number as usize).and_then(Option::take).map(drop).ok_or(Errno::BADF)
    }

    pub fn read(&self, number: i64, most: i64, output: &mut Vec<u8>) -> Result<i64> {
        let descriptor = standard(number, PollFlags::IN).unwrap_or_else(|| self.get(number))?;
        let most = (most as usize).min(LARGEST_READ);
        output.reserve(most);
        let room = &mut output.spare_capacity_mut()[..most];
        // A socket's own call takes a shorter way through the kernel.
        let count = match rustix::net::recv(descriptor, &mut *room, RecvFlags::DONTWAIT) {
            Err(Errno::NOTSOCK) => rustix::io::read(descriptor, room)?.0.len(),
            received => received?.1,
        };
        // SAFETY: so many bytes have been read into the empty vector.
        unsafe { output.set_len(count) };
        Ok(count as i64)
    }

    pub fn write(&mut self, number: i64, bytes: &[u8]) -> Result<i64> {
        // A terminal that is ready promises no more than some room.
        if let Some(known) = self.terminals.get_mut(number as usize)
            && let Some(terminal) = known.get_or_insert_with(|| terminal_of(number))
        {
            return Ok(rustix::io::write(terminal, bytes)? as i64);
        }
        let (descriptor, bytes) = match standard(number, PollFlags::OUT) {
            // A pipe that is ready has room for this much.
            Some(ready) => (ready?, &bytes[..bytes.len().min(libc::PIPE_BUF)]),
            None => (self.get(number)?, bytes),
        };
        let count = match rustix::net::send(descriptor, bytes, SendFlags::NOSIGNAL) {
            Err(Errno::NOTSOCK) => rustix::io::write(descriptor, bytes),
            sent => sent,
        };
        Ok(count? as i64)
    }
}

/// A standard stream, if it is ready. Other programs share it, so it cannot be made non-blocking.
fn standard(number: i64, wanted: PollFlags) -> Option<Result<BorrowedFd<'static>>> {
    let descriptor = borrow(number).ok().filter(|_| number <= 2)?;
    let mut polled = [PollFd::new(&descriptor, wanted)];
    let ready = rustix::event::poll(&mut polled, Some(&Timespec::default()));
    Some(ready.and_then(|count| if count == 0 { Err(Errno::AGAIN) } else { Ok(descriptor) }))
}

fn terminal_of(number: i64) -> Option<OwnedFd> {
    // SAFETY: `isatty` has no preconditions.
    let standard =
        borrow(number).ok().filter(|each| unsafe { libc::isatty(each.as_raw_fd()) } == 1)?;
    let flags = OFlags::WRONLY | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC;
    with_c_string(&path_of(standard), |path| fs::open(path, flags, Mode::empty())).ok()
}

/// A standard descriptor or a stream's, which is not among these.
pub fn borrow(number: i64) -> Result<BorrowedFd<'static>> {
    let raw = RawFd::try_from(number).ok().filter(|&raw| raw >= 0).ok_or(Errno::BADF)?;
    // SAFETY: the kernel refuses a number that is not open, and each caller is done with it in one call.
    Ok(unsafe { BorrowedFd::borrow_raw(raw) })
}

pub fn open_poller() -> Result<OwnedFd> {
    epoll::create(epoll::CreateFlags::CLOEXEC)
}

pub fn watch(poller: BorrowedFd<'_>, number: i64) -> Result<()> {
    use epoll::EventFlags as Flags;
    let descriptor = borrow(number)?;
    let data = epoll::EventData::new_u64(number as u64);
    match epoll::add(
        poller,
        descriptor,
        data,
        Flags::IN | Flags::OUT | Flags::RDHUP | Flags::PRI | Flags::ET,
    ) {
        Err(Errno::EXIST) => Ok(()),
        added => added,
    }
}

pub fn poll(poller: BorrowedFd<'_>, milliseconds: i64, output: &mut Vec<u8>) -> Result<()> {
    use epoll::EventFlags as Flags;
    let limit = (milliseconds >= 0)
        .then(|| milliseconds.min(i32::MAX.into()))
        .map(|limit| Timespec { tv_sec: limit / 1000, tv_nsec: limit % 1000 * 1_000_000 });
    let mut room = [MaybeUninit::uninit(); MOST_EVENTS];
    let events = match epoll::wait(poller, &mut room, limit.as_ref()) {
        // The caller knows how much of its time is left.
        Err(Errno::INTR) => return Ok(()),
        waited => waited?.0,
    };
    for &epoll::Event { flags, data, .. } in &*events {
        let has = |wanted| u32::from(flags.intersects(wanted | Flags::ERR | Flags::HUP));
        let state = has(Flags::RDHUP | Flags::PRI) << 2
            | has(Flags::OUT) << 1
            | has(Flags::IN | Flags::PRI);
        output.extend(((data.u64() as u32) << 3 | state).to_le_bytes());
    }
    Ok(())
}
