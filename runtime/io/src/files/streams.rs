//! All of a program's streams, and the order in which what they write comes out.
//!
//! Standard output is flushed before input is read, before a file is opened, and before anything goes to
//! standard error; on a terminal, also after each line. A failure then is reported by a later call.
//!
//! A handler may abandon a channel, which is then never closed. So only one writer of a file has
//! anything in its buffer, and the collector closes a stream once nothing reaches the name in its channel.
//! A program can still make a new channel of the number alone, so a regular file is only *parked*.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::ffi::CStr;

use rustix::fd::{IntoRawFd, RawFd};
use rustix::fs::{self, Mode, OFlags};
use rustix::io::{Errno, Result};

use super::parking::{FileId, Parked};
use super::stream::{Stream, has_lost_its_reader};

pub const INPUT: i64 = 0;
pub const OUTPUT: i64 = 1;
pub const ERROR: i64 = 2;

/// From the third bit on, as the library's `Io.open_flag` has them. The first two ask for reading and for writing.
const FLAGS: [OFlags; 5] =
    [OFlags::APPEND, OFlags::CREATE, OFlags::TRUNC, OFlags::EXCL, OFlags::NONBLOCK];

const GUESSES: usize = 16;

pub struct Streams {
    /// By number.
    open: Vec<Stream>,
    /// Where a stream was last found in `open`, by the low bits of its number.
    guesses: [usize; GUESSES],
    /// Each with whether it writes.
    parked: BTreeMap<i64, (Parked, bool)>,
    last_number: i64,
    /// Of the streams that share a file, the only one that may have something to flush.
    last_sharer: i64,
    is_terminal: bool,
    /// Standard output has taken something, so it is likely to take more.
    is_proven: bool,
    /// The reader of standard output or error has gone.
    is_unheard: bool,
    /// What went wrong when the collector closed a stream.
    unreported: Option<Errno>,
}

impl Default for Streams {
    fn default() -> Self {
        let standard = |number| Stream::new(number, number as RawFd, number != INPUT, None);
        Self {
            open: [INPUT, OUTPUT, ERROR].map(standard).into(),
            guesses: core::array::from_fn(|number| number),
            parked: BTreeMap::new(),
            last_number: ERROR,
            last_sharer: -1,
            // SAFETY: `isatty` has no preconditions.
            is_terminal: unsafe { libc::isatty(libc::STDOUT_FILENO) } == 1,
            is_proven: false,
            is_unheard: false,
            unreported: None,
        }
    }
}

impl Streams {
    pub fn standard(&mut self, number: i64) -> &mut Stream {
        &mut self.open[number as usize]
    }

    /// The status with which the program must end, if its output is no longer read. To be cut short is a
    /// failure only if standard output is still wanted.
    pub fn ending(&mut self) -> Option<i32> {
        core::mem::take(&mut self.is_unheard)
            .then(|| (!has_lost_its_reader(self.standard(OUTPUT).descriptor())).into())
    }

    /// The usual case of a write, which makes no system call. False if it needs more.
    #[inline(always)]
    pub fn buffer(&mut self, number: i64, bytes: &[u8]) -> bool {
        let is_plain =
            if number == OUTPUT { self.is_proven && !self.is_terminal } else { number > ERROR };
        match self.recent(number) {
            Some(stream) if is_plain && stream.writes && !stream.shares_file => {
                stream.buffer(bytes)
            }
            _ => false,
        }
    }

    /// Writes to standard output or error. There is nowhere to report a failure of the second.
    pub fn print(&mut self, number: i64, bytes: &[u8]) -> Result<()> {
        if number == ERROR {
            _ = self.flush_standard(OUTPUT);
            let put = self.standard(ERROR).put(bytes);
            _ = self.heard(put).and_then(|()| self.flush_standard(ERROR));
            self.standard(ERROR).owed.clear();
            return Ok(());
        }
        self.is_proven = true;
        self.guesses[OUTPUT as usize] = OUTPUT as usize;
        let put = self.standard(OUTPUT).put(bytes);
        self.heard(put)?;
        if self.is_terminal && bytes.contains(&b'\n') {
            self.flush_standard(OUTPUT)
        } else {
            Ok(())
        }
    }

    pub fn flush_standard(&mut self, number: i64) -> Result<()> {
        let flushed = self.standard(number).flush();
        self.heard(flushed)
    }

    fn heard(&mut self, result: Result<()>) -> Result<()> {
        self.is_unheard |= result == Err(Errno::PIPE);
        result.or_else(|error| if error == Errno::PIPE { Ok(()) } else { Err(error) })
    }

    fn position(&self, number: i64) -> Result<usize> {
        self.open.binary_search_by_key(&number, |stream| stream.number).map_err(|_| Errno::BADF)
    }

    /// The stream, if it is where it was last found.
    #[inline(always)]
    pub(super) fn recent(&mut self, number: i64) -> Option<&mut Stream> {
        let guess = self.guesses[number as usize % GUESSES];
        self.open.get_mut(guess).filter(|stream| stream.number == number)
    }

    pub(super) fn find(&mut self, number: i64) -> Result<&mut Stream> {
        let index = self.position(number).or_else(|_| self.unpark(number))?;
        self.guesses[number as usize % GUESSES] = index;
        Ok(&mut self.open[index])
    }

    /// Makes what one stream does to a file come after what another has written.
    pub(super) fn writer(&mut self, number: i64) -> Result<&mut Stream> {
        if self.find(number)?.shares_file && self.last_sharer != number {
            let last = core::mem::replace(&mut self.last_sharer, number);
            self.position(last).map_or(Ok(()), |index| self.open[index].flush())?;
        }
        self.find(number)
    }

    pub(super) fn open(&mut self, path: &CStr, bits: i64, permissions: i64) -> Result<i64> {
        // The path may be another name for standard output.
        _ = self.flush_standard(OUTPUT);
        let mut owing = self.open.iter_mut().filter(|each| !each.owed.is_empty()).peekable();
        if let Some(file) = owing.peek().and_then(|_| FileId::at(path)) {
            owing.filter(|each| each.file == Some(file)).try_for_each(Stream::flush)?;
        }
        let access =
            [OFlags::RDONLY, OFlags::RDONLY, OFlags::WRONLY, OFlags::RDWR][bits as usize & 3];
        let chosen = FLAGS.into_iter().zip(2..).filter(|(_, bit)| bits >> bit & 1 != 0);
        let flags = chosen.fold(access | OFlags::CLOEXEC, |all, (flag, _)| all | flag);
        let descriptor = fs::open(path, flags, Mode::from_raw_mode(permissions as u32))?;
        self.last_number += 1;
        self.insert(self.last_number, descriptor.into_raw_fd(), bits & 2 != 0);
        Ok(self.last_number)
    }

    /// Gives its position.
    fn insert(&mut self, number: i64, raw: RawFd, writes: bool) -> usize {
        let mut stream = Stream::new(number, raw, writes, None);
        stream.file = writes.then(|| FileId::of(stream.descriptor())).flatten();
        for other in
            self.open.iter_mut().filter(|other| other.file.is_some() && other.file == stream.file)
        {
            (other.shares_file, stream.shares_file) = (true, true);
        }
        let index = self.open.partition_point(|each| each.number < number);
        self.open.insert(index, stream);
        index
    }

    #[cold]
    fn unpark(&mut self, number: i64) -> Result<usize> {
        let (place, writes) = self.parked.get(&number).ok_or(Errno::BADF)?;
        let index = self.insert(number, place.reopen()?.into_raw_fd(), *writes);
        self.parked.remove(&number);
        Ok(index)
    }

    /// Nothing reaches the stream's name any longer.
    pub fn abandon(&mut self, number: i64) {
        let Ok(index) = self.position(number) else { return };
        let stream = &mut self.open[index];
        let (flushed, writes) =
            (stream.flush().or_else(|error| stream.unless_known(error)), stream.writes);
        let place = Parked::of(stream.descriptor(), stream.unread());
        self.parked.extend(place.map(|place| (number, (place, writes))));
        let closed = self.remove(index);
        self.unreported = self.unreported.or(flushed.and(closed).err());
    }

    fn remove(&mut self, index: usize) -> Result<()> {
        // SAFETY: the descriptor belongs to the stream, which is gone.
        match unsafe { rustix::io::try_close(self.open.remove(index).raw) } {
            // Linux has closed it even so.
            Err(Errno::INTR) => Ok(()),
            closed => closed,
        }
    }

    pub(super) fn close(&mut self, number: i64) -> Result<()> {
        self.parked.remove(&number);
        let (flushed, Ok(index)) = (self.flush(number), self.position(number)) else {
            return Ok(());
        };
        self.open[index].owed.clear();
        if number > ERROR { flushed.and(self.remove(index)) } else { flushed }
    }

    pub(super) fn put(&mut self, number: i64, bytes: &[u8]) -> Result<()> {
        let was_proven = self.is_proven;
        let mut result = match number {
            OUTPUT | ERROR => self.print(number, bytes),
            _ => self.writer(number)?.put(bytes),
        };
        // An output that takes nothing at all fails at its first write, where the program can still hear of it.
        if number == OUTPUT && !was_proven {
            result = result.and_then(|()| self.flush_standard(OUTPUT));
            self.is_proven = result.is_ok();
        }
        self.told(number, result)
    }

    pub(super) fn flush(&mut self, number: i64) -> Result<()> {
        let result = match self.position(number) {
            Ok(_) if number <= ERROR => self.flush_standard(number),
            Ok(index) => self.open[index].flush(),
            Err(_) => Ok(()),
        };
        self.told(number, result)
    }

    fn told(&mut self, number: i64, result: Result<()>) -> Result<()> {
        result.inspect_err(|_| {
            self.position(number).into_iter().for_each(|index| self.open[index].has_failed = true)
        })
    }

    /// Gives the first failure that the program has not heard of, other than a closed pipe.
    pub fn flush_all(&mut self) -> Result<()> {
        let flush =
            |stream: &mut Stream| stream.flush().or_else(|error| stream.unless_known(error));
        let results = self.open.iter_mut().map(flush).chain(self.unreported.map(Err));
        results.filter(|result| *result != Err(Errno::PIPE)).fold(Ok(()), Result::and)
    }

    /// At most so many bytes, or with `None`, a line.
    pub(super) fn take(
        &mut self,
        number: i64,
        most: Option<usize>,
        output: &mut Vec<u8>,
    ) -> Result<()> {
        while !self.find(number)?.take(most, output) {
            if number == INPUT {
                _ = self.flush_standard(OUTPUT);
            }
            if self.is_unheard {
                return Err(Errno::PIPE);
            }
            self.find(number)?.fill()?;
        }
        Ok(())
    }
}

impl Drop for Streams {
    fn drop(&mut self) {
        while self.open.len() > ERROR as usize + 1 {
            _ = self.remove(self.open.len() - 1);
        }
    }
}

impl Stream {
    fn unless_known(&self, error: Errno) -> Result<()> {
        if self.has_failed { Ok(()) } else { Err(error) }
    }
}
