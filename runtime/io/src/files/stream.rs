//! One open file, with its buffer. Whoever shares it may have made it non-blocking, so these calls wait.

use alloc::vec::Vec;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fd::{BorrowedFd, RawFd};
use rustix::fs::{self, SeekFrom};
use rustix::io::{self, Errno, Result, retry_on_intr};

use super::parking::FileId;

const BUFFER_SIZE: usize = 64 << 10;

#[derive(Default)]
pub struct Stream {
    /// Never reused, so that a closed channel stays closed.
    pub number: i64,
    pub raw: RawFd,
    pub writes: bool,
    /// The regular file that it writes to.
    pub file: Option<FileId>,
    /// Another stream has had that file open for writing at the same time.
    pub shares_file: bool,
    /// The program has heard that what is owed could not be written.
    pub has_failed: bool,
    pub owed: Vec<u8>,
    ahead: Vec<u8>,
    /// How much of `ahead` has been taken, and how much is known to have no line feed after that.
    taken: usize,
    searched: usize,
    /// The end has been met and not yet taken. A terminal reports it only once.
    has_ended: bool,
}

impl Stream {
    pub fn new(number: i64, raw: RawFd, writes: bool, file: Option<FileId>) -> Self {
        Self { number, raw, writes, file, ..Self::default() }
    }

    pub fn descriptor(&self) -> BorrowedFd<'static> {
        // SAFETY: the descriptor is closed only as its stream is removed, and no caller keeps this longer.
        unsafe { BorrowedFd::borrow_raw(self.raw) }
    }

    pub fn flush(&mut self) -> Result<()> {
        let mut rest = &self.owed[..];
        let result = write_all(self.descriptor(), &mut rest);
        self.owed.drain(..self.owed.len() - rest.len());
        result
    }

    /// Whether the buffer has taken them as it is.
    #[inline(always)]
    pub fn buffer(&mut self, bytes: &[u8]) -> bool {
        let fits = bytes.len() <= self.owed.capacity().min(BUFFER_SIZE) - self.owed.len();
        if fits {
            append(&mut self.owed, bytes);
            self.has_failed = false;
        }
        fits
    }

    pub fn put(&mut self, mut bytes: &[u8]) -> Result<()> {
        if !self.writes {
            return Err(Errno::BADF);
        }
        if self.owed.len() + bytes.len() > BUFFER_SIZE {
            self.flush()?;
            if bytes.len() > BUFFER_SIZE {
                return write_all(self.descriptor(), &mut bytes);
            }
        }
        self.owed.extend_from_slice(bytes);
        self.has_failed = false;
        Ok(())
    }

    pub fn unread(&self) -> usize {
        self.ahead.len() - self.taken
    }

    /// How many bytes make the next line, or are there, unless more must be read first.
    #[inline(always)]
    pub fn available(&mut self, wants_line: bool) -> Option<usize> {
        if wants_line && let rest @ [_, ..] = &self.ahead[self.searched.max(self.taken)..] {
            // SAFETY: the pointer and length are those of a slice.
            let found = unsafe { libc::memchr(rest.as_ptr().cast(), b'\n'.into(), rest.len()) };
            if !found.is_null() {
                return Some(found as usize + 1 - self.ahead.as_ptr() as usize - self.taken);
            }
            self.searched = self.ahead.len();
        }
        (self.has_ended || !wants_line && self.unread() > 0).then(|| self.unread())
    }

    /// At most so many bytes, or with `None`, a line. False if more must be read first.
    #[inline(always)]
    pub fn take(&mut self, most: Option<usize>, output: &mut Vec<u8>) -> bool {
        let Some(count) = self.available(most.is_none()) else { return false };
        let count = count.min(most.unwrap_or(count));
        output.clear();
        append(output, &self.ahead[self.taken..][..count]);
        self.taken += count;
        self.has_ended &= count > 0;
        true
    }

    pub fn fill(&mut self) -> Result<()> {
        self.ahead.drain(..self.taken);
        self.searched = self.searched.saturating_sub(core::mem::take(&mut self.taken));
        self.ahead.reserve(BUFFER_SIZE);
        let descriptor = self.descriptor();
        let read = || Ok(io::read(descriptor, self.ahead.spare_capacity_mut())?.0.len());
        let count = patiently(descriptor, PollFlags::IN, read)?;
        // SAFETY: so many more bytes have been read into it.
        unsafe { self.ahead.set_len(self.ahead.len() + count) };
        self.has_ended = count == 0;
        Ok(())
    }

    /// In place of `fill`, for input that comes from elsewhere. Nothing is the end.
    pub fn supply(&mut self, bytes: &[u8]) {
        if self.unread() == 0 {
            self.forget_input();
        }
        self.ahead.extend(bytes);
        self.has_ended = bytes.is_empty();
    }

    pub fn forget_input(&mut self) {
        self.ahead.clear();
        (self.taken, self.searched, self.has_ended) = (0, 0, false);
    }

    pub fn can_be_read(&self) -> bool {
        !events(self.descriptor(), PollFlags::IN, Some(&Timespec::default())).is_empty()
    }

    pub fn read_ahead(&mut self, wants_line: bool) -> Result<()> {
        while self.available(wants_line).is_none() {
            if self.can_be_read() { self.fill() } else { Err(Errno::AGAIN) }?;
        }
        Ok(())
    }

    pub fn seek(&mut self, offset: i64, origin: i64) -> Result<i64> {
        self.flush()?;
        let target = match origin as i32 {
            libc::SEEK_CUR => SeekFrom::Current(offset - self.unread() as i64),
            libc::SEEK_END => SeekFrom::End(offset),
            _ => SeekFrom::Start(offset as u64),
        };
        let position = fs::seek(self.descriptor(), target)?;
        self.forget_input();
        Ok(position as i64)
    }

    pub fn read_at(&self, offset: u64, most: usize, output: &mut Vec<u8>) -> Result<()> {
        while output.len() < most {
            let start = output.len();
            output.resize(most.min(2 * start + BUFFER_SIZE), 0);
            let count = io::pread(self.descriptor(), &mut output[start..], offset + start as u64)?;
            output.truncate(start + count);
            if count == 0 {
                break;
            }
        }
        Ok(())
    }

    pub fn write_at(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        let mut done = 0;
        while done < bytes.len() {
            done += io::pwrite(self.descriptor(), &bytes[done..], offset + done as u64)?;
        }
        Ok(())
    }
}

/// One byte is not worth a call of `memcpy`.
#[inline(always)]
fn append(buffer: &mut Vec<u8>, bytes: &[u8]) {
    match *bytes {
        [byte] => buffer.push(byte),
        _ => buffer.extend_from_slice(bytes),
    }
}

/// Leaves what it could not write.
pub fn write_all(descriptor: BorrowedFd<'_>, bytes: &mut &[u8]) -> Result<()> {
    while !bytes.is_empty() {
        *bytes = &bytes[patiently(descriptor, PollFlags::OUT, || io::write(descriptor, bytes))?..];
    }
    Ok(())
}

pub fn has_lost_its_reader(descriptor: BorrowedFd<'_>) -> bool {
    events(descriptor, PollFlags::empty(), Some(&Timespec::default()))
        .intersects(PollFlags::ERR | PollFlags::HUP)
}

/// Repeats a call until it is neither interrupted nor told to wait.
fn patiently(
    descriptor: BorrowedFd<'_>,
    wanted: PollFlags,
    mut call: impl FnMut() -> Result<usize>,
) -> Result<usize> {
    loop {
        match retry_on_intr(&mut call) {
            Err(Errno::AGAIN) => _ = events(descriptor, wanted, None),
            result => return result,
        }
    }
}

fn events(descriptor: BorrowedFd<'_>, wanted: PollFlags, limit: Option<&Timespec>) -> PollFlags {
    let mut polled = [PollFd::new(&descriptor, wanted)];
    retry_on_intr(|| poll(&mut polled, limit)).map_or(PollFlags::empty(), |_| polled[0].revents())
}
