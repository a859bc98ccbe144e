//! Reads ahead of the program without waiting, so that its other threads can run until input comes.

use std::collections::VecDeque;
use std::io::{self, BufRead};
use std::os::fd::{AsRawFd, BorrowedFd, RawFd};

use rustix::event::{PollFd, PollFlags, Timespec, poll};

/// A buffered reader that can tell whether it would wait.
pub trait Source: BufRead {
    fn descriptor(&self) -> BorrowedFd<'_>;
    fn has_buffered(&self) -> bool;
}

/// What has been taken from a source, and not yet by the program.
#[derive(Default)]
pub struct Ahead {
    bytes: VecDeque<u8>,
    /// A terminal reports its end only once.
    has_ended: bool,
}

impl Ahead {
    pub fn len(&self) -> usize {
        self.bytes.len()
    }

    /// The descriptor for which `take` would wait, if any. A failure is left for that to find.
    pub fn stall(&mut self, source: &mut dyn Source, wants_line: bool) -> Option<RawFd> {
        let mut is_enough = if wants_line { self.bytes.contains(&b'\n') } else { self.len() > 0 };
        while !is_enough && !self.has_ended {
            let mut polled = [PollFd::from_borrowed_fd(source.descriptor(), PollFlags::IN)];
            if !source.has_buffered() && poll(&mut polled, Some(&Timespec::default())) == Ok(0) {
                return Some(source.descriptor().as_raw_fd());
            }
            let more = source.fill_buf().ok()?;
            let line_end = more.iter().position(|&byte| byte == b'\n');
            let count = line_end.map_or(more.len(), |end| end + 1);
            self.bytes.extend(&more[..count]);
            source.consume(count);
            (is_enough, self.has_ended) = (!wants_line || line_end.is_some(), count == 0);
        }
        None
    }

    /// Whether `take` has no need of the source.
    pub fn suffices(&self, most: Option<usize>) -> bool {
        self.has_ended || most.map_or_else(|| self.bytes.contains(&b'\n'), |_| self.len() > 0)
    }

    /// At most so many bytes, or with `None`, a line.
    pub fn take(&mut self, source: &mut dyn BufRead, most: Option<usize>) -> io::Result<Vec<u8>> {
        let suffices = self.suffices(most);
        self.has_ended &= self.len() > 0;
        let mut bytes = take(&mut self.bytes, most)?;
        if !suffices {
            bytes.extend(take(source, most)?);
        }
        Ok(bytes)
    }
}

pub fn take(reader: &mut dyn BufRead, most: Option<usize>) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    match most {
        Some(most) => {
            bytes.extend(reader.fill_buf()?.iter().take(most));
            reader.consume(bytes.len());
        }
        None => _ = reader.read_until(b'\n', &mut bytes)?,
    }
    Ok(bytes)
}
