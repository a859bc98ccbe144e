//! The files that the reference machine has open, which behave as the runtime's streams do.
//!
//! A handler may abandon a channel, which is then never closed. So only one writer of a file has
//! anything in its buffer, and one that nothing reaches is closed, or parked if it is a regular file.

use std::collections::BTreeMap;
use std::fs::{self, File, Metadata, OpenOptions};
use std::io::{self, BufReader, BufWriter, Seek, SeekFrom, Write};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use effc::eval::OpenMode;
use rustix::io::Errno;

use super::ahead::{Ahead, Source};

/// The numbers below this are those of the standard streams.
const FIRST_NUMBER: i64 = 3;

#[derive(Default)]
pub struct Files {
    streams: BTreeMap<i64, Stream>,
    opened: i64,
    /// For each regular file, the only stream that may have something to flush.
    last_writers: BTreeMap<FileId, i64>,
}

/// The device and inode of a regular file.
type FileId = (u64, u64);

struct Stream {
    mode: OpenMode,
    file: Option<FileId>,
    state: State,
}

enum State {
    Reading(BufReader<File>, Ahead),
    Writing(BufWriter<File>),
    /// With its path and offset.
    Parked(PathBuf, u64),
}

impl Files {
    pub fn open(&mut self, path: &Path, mode: OpenMode) -> io::Result<i64> {
        self.flush_writer_of(identify(path.metadata()))?;
        let mut options = options(mode);
        options.create(matches!(mode, OpenMode::Replace | OpenMode::Append));
        options.truncate(mode == OpenMode::Replace);
        let opened = options.open(path)?;
        let (number, file) = (FIRST_NUMBER + self.opened, identify(opened.metadata()));
        self.opened += 1;
        let state = State::new(opened, mode);
        self.streams.insert(number, Stream { mode, file, state });
        Ok(number)
    }

    pub fn abandon(&mut self, number: i64) {
        let Some(stream) = self.streams.get_mut(&number) else { return };
        // One that cannot be flushed stays, to be reported at exit.
        if stream.park().is_ok() && !matches!(stream.state, State::Parked(..)) {
            self.streams.remove(&number);
        }
    }

    pub fn close(&mut self, number: i64) -> io::Result<()> {
        self.streams.remove(&number).map_or(Ok(()), |mut stream| stream.flush())
    }

    pub fn reader(&mut self, number: i64) -> io::Result<(&mut BufReader<File>, &mut Ahead)> {
        let State::Reading(reader, ahead) = &mut self.find(number)?.state else {
            return Err(Errno::BADF.into());
        };
        Ok((reader, ahead))
    }

    pub fn seek(&mut self, number: i64, target: SeekFrom) -> io::Result<u64> {
        self.find(number)?.state.seek(target)
    }

    pub fn writer(&mut self, number: i64) -> io::Result<&mut BufWriter<File>> {
        if let Some(file) = self.find(number)?.file
            && self.last_writers.get(&file) != Some(&number)
        {
            self.flush_writer_of(Some(file))?;
            self.last_writers.insert(file, number);
        }
        let State::Writing(writer) = &mut self.find(number)?.state else {
            return Err(Errno::BADF.into());
        };
        Ok(writer)
    }

    pub fn flush_all(&mut self) -> io::Result<()> {
        self.streams.values_mut().map(Stream::flush).fold(Ok(()), Result::and)
    }

    fn flush_writer_of(&mut self, file: Option<FileId>) -> io::Result<()> {
        let last = file.and_then(|file| self.last_writers.remove(&file));
        last.and_then(|number| self.streams.get_mut(&number)).map_or(Ok(()), Stream::flush)
    }

    fn find(&mut self, number: i64) -> io::Result<&mut Stream> {
        let stream = self.streams.get(&number).ok_or(Errno::BADF)?;
        let mut reopened = None;
        if let State::Parked(path, offset) = &stream.state {
            let (path, offset, mode) = (path.clone(), *offset, stream.mode);
            if identify(path.metadata()) != stream.file {
                return Err(Errno::STALE.into());
            }
            let mut file = options(mode).open(&path)?;
            file.seek(SeekFrom::Start(offset))?;
            reopened = Some(State::new(file, mode));
        }
        let stream = self.streams.get_mut(&number).ok_or(Errno::BADF)?;
        if let Some(state) = reopened {
            stream.state = state;
        }
        Ok(stream)
    }
}

impl Stream {
    fn flush(&mut self) -> io::Result<()> {
        if let State::Writing(writer) = &mut self.state { writer.flush() } else { Ok(()) }
    }

    /// Does nothing unless it is a regular file with a name.
    fn park(&mut self) -> io::Result<()> {
        self.flush()?;
        let offset = self.state.seek(SeekFrom::Current(0));
        let file = match &self.state {
            State::Reading(reader, _) => reader.get_ref(),
            State::Writing(writer) => writer.get_ref(),
            State::Parked(..) => return Ok(()),
        };
        let path = fs::read_link(format!("/proc/self/fd/{}", file.as_raw_fd()));
        if let (Ok(path), Ok(offset), Some(_)) = (path, offset, self.file)
            && identify(path.metadata()) == self.file
        {
            self.state = State::Parked(path, offset);
        }
        Ok(())
    }
}

impl State {
    fn new(file: File, mode: OpenMode) -> Self {
        match mode {
            OpenMode::Read => Self::Reading(BufReader::new(file), Ahead::default()),
            _ => Self::Writing(BufWriter::new(file)),
        }
    }

    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        match self {
            Self::Reading(reader, ahead) => {
                let target = match target {
                    SeekFrom::Current(offset) => SeekFrom::Current(offset - ahead.len() as i64),
                    other => other,
                };
                reader.seek(target).inspect(|_| *ahead = Ahead::default())
            }
            Self::Writing(writer) => writer.seek(target),
            Self::Parked(..) => Err(Errno::BADF.into()),
        }
    }
}

impl Source for BufReader<File> {
    fn descriptor(&self) -> BorrowedFd<'_> {
        self.get_ref().as_fd()
    }

    fn has_buffered(&self) -> bool {
        !self.buffer().is_empty()
    }
}

fn options(mode: OpenMode) -> OpenOptions {
    let mut options = OpenOptions::new();
    options.read(mode == OpenMode::Read).write(mode != OpenMode::Read);
    options.append(mode == OpenMode::Append);
    options
}

fn identify(file: io::Result<Metadata>) -> Option<FileId> {
    file.ok().filter(Metadata::is_file).map(|file| (file.dev(), file.ino()))
}
