//! How to open a file again as it was, so that an abandoned channel can give up its descriptor.

use alloc::vec::Vec;
use core::ffi::CStr;

use rustix::fd::{BorrowedFd, OwnedFd};
use rustix::fs::{self, FileType, Mode, OFlags, SeekFrom, Stat};
use rustix::io::{Errno, Result};

use crate::{path_of, with_c_string};

/// Tells a regular file from every other, whatever its names.
#[derive(Clone, Copy, PartialEq)]
pub struct FileId(u64, u64);

impl FileId {
    pub fn at(path: &CStr) -> Option<Self> {
        Self::from(fs::stat(path).ok()?)
    }

    pub fn of(descriptor: BorrowedFd<'_>) -> Option<Self> {
        Self::from(fs::fstat(descriptor).ok()?)
    }

    fn from(file: Stat) -> Option<Self> {
        FileType::from_raw_mode(file.st_mode).is_file().then_some(Self(file.st_dev, file.st_ino))
    }
}

pub struct Parked {
    path: Vec<u8>,
    file: FileId,
    flags: OFlags,
    offset: u64,
}

impl Parked {
    /// `None` unless it is a regular file with a name. The last `unread` bytes will be read again.
    pub fn of(descriptor: BorrowedFd<'_>, unread: usize) -> Option<Self> {
        let (file, mut target) = (FileId::of(descriptor)?, [0_u8; libc::PATH_MAX as usize]);
        let length = with_c_string(&path_of(descriptor), |link| {
            fs::readlinkat_raw(fs::CWD, link, &mut target[..])
        });
        let parked = Self {
            path: target[..length.ok()?].to_vec(),
            file,
            flags: fs::fcntl_getfl(descriptor).ok()?,
            offset: fs::tell(descriptor).ok()?.checked_sub(unread as u64)?,
        };
        parked.with_path(|_| Ok(())).is_ok().then_some(parked)
    }

    pub fn reopen(&self) -> Result<OwnedFd> {
        let descriptor =
            self.with_path(|path| fs::open(path, self.flags | OFlags::CLOEXEC, Mode::empty()))?;
        fs::seek(&descriptor, SeekFrom::Start(self.offset)).map(|_| descriptor)
    }

    /// Fails if the name no longer belongs to the file.
    fn with_path<T>(&self, work: impl FnOnce(&CStr) -> Result<T>) -> Result<T> {
        with_c_string(&self.path, |path| {
            if FileId::at(path) == Some(self.file) { work(path) } else { Err(Errno::STALE) }
        })
    }
}
