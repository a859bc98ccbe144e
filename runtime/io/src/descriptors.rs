//! The descriptors that a program owns: reading, writing, and waiting until they are ready.

use alloc::vec::Vec;
use core::mem::MaybeUninit;

use rustix::event::{PollFd, PollFlags, Timespec, epoll};
use rustix::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd, RawFd};
use rustix::io::{Errno, Result};
use rustix::net::{RecvFlags, SendFlags};

const LARGEST_READ: usize = 64 << 10;
const MOST_EVENTS: usize = 256;

/// By number. All are non-blocking, and closed when another program is run.
#[derive(Default)]
pub struct Descriptors(Vec<Option<OwnedFd>>);

impl Descriptors {
    pub fn add(&mut self, descriptor: OwnedFd) -> i64 {
        let number = descriptor.as_raw_fd() as usize;
        self.0.resize_with(self.0.len().max(number + 1), || None);
        self.0[number] = Some(descriptor);
        number as i64
    }

    pub fn get(&self, number: i64) -> Result<BorrowedFd<'_>> {
        Ok(self.0.get(number as usize).and_then(Option::as_ref).ok_or(Errno::BADF)?.as_fd())
    }

    pub fn close(&mut self, number: i64) -> Result<()> {
        self.0.get_mut(number as usize).and_then(Option::take).map(drop).ok_or(Errno::BADF)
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

    pub fn write(&self, number: i64, bytes: &[u8]) -> Result<i64> {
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
    // SAFETY: the standard descriptors are never closed.
    let descriptor =
        (0..=2).contains(&number).then(|| unsafe { BorrowedFd::borrow_raw(number as RawFd) })?;
    let mut polled = [PollFd::new(&descriptor, wanted)];
    let ready = rustix::event::poll(&mut polled, Some(&Timespec::default()));
    Some(ready.and_then(|count| if count == 0 { Err(Errno::AGAIN) } else { Ok(descriptor) }))
}

pub fn open_poller() -> Result<OwnedFd> {
    epoll::create(epoll::CreateFlags::CLOEXEC)
}

/// The descriptor may be a channel's, which is not among the program's own.
pub fn watch(poller: BorrowedFd<'_>, number: i64) -> Result<()> {
    use epoll::EventFlags as Flags;
    let raw = RawFd::try_from(number).ok().filter(|&raw| raw >= 0).ok_or(Errno::BADF)?;
    // SAFETY: the kernel refuses a number that is not open, and watching changes none that is.
    let descriptor = unsafe { BorrowedFd::borrow_raw(raw) };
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
