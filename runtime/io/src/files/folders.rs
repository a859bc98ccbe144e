//! Folders, and the names in them.

use alloc::vec::Vec;
use core::ffi::CStr;
use core::mem::MaybeUninit;

use rustix::fd::OwnedFd;
use rustix::fs::{self, FileType, Mode, OFlags, RawDir};
use rustix::io::{Errno, Result};

use crate::with_c_string;

pub fn open_folder(path: &[u8]) -> Result<OwnedFd> {
    let flags = OFlags::RDONLY | OFlags::DIRECTORY | OFlags::CLOEXEC;
    with_c_string(path, |path| fs::open(path, flags, Mode::empty()))
}

pub fn list(path: &[u8], output: &mut Vec<u8>) -> Result<()> {
    let mut room = [MaybeUninit::uninit(); 4096];
    let mut entries = RawDir::new(open_folder(path)?, &mut room);
    while let Some(entry) = entries.next().transpose()? {
        if ![c".", c".."].contains(&entry.file_name()) {
            output.extend(entry.file_name().to_bytes_with_nul());
        }
    }
    Ok(())
}

pub fn make(path: &[u8], permissions: i64) -> Result<()> {
    with_c_string(path, |path| fs::mkdir(path, Mode::from_raw_mode(permissions as u32)))
}

pub fn halves(text: &[u8]) -> Result<(&[u8], &[u8])> {
    let at = text.iter().position(|&byte| byte == 0).ok_or(Errno::INVAL)?;
    Ok((&text[..at], &text[at + 1..]))
}

pub fn rename(paths: &[u8]) -> Result<()> {
    let (old, new) = halves(paths)?;
    with_c_string(old, |old| with_c_string(new, |new| fs::rename(old, new)))
}

pub fn is_folder(path: &[u8]) -> Result<bool> {
    Ok(FileType::from_raw_mode(with_c_string(path, |path| fs::stat(path))?.st_mode).is_dir())
}

/// From the root, and without symbolic links.
pub fn real_path(path: &CStr, output: &mut Vec<u8>) -> Result<()> {
    let mut room = [0_u8; libc::PATH_MAX as usize];
    // SAFETY: the path is a C string, the buffer is as long as `realpath` needs, and `errno` is always there.
    unsafe {
        if libc::realpath(path.as_ptr(), room.as_mut_ptr().cast()).is_null() {
            return Err(Errno::from_raw_os_error(*libc::__errno_location()));
        }
    }
    output.extend(room.iter().take_while(|&&byte| byte != 0));
    Ok(())
}

pub fn create(path: &[u8], permissions: i64) -> Result<OwnedFd> {
    let flags = OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
    with_c_string(path, |path| fs::open(path, flags, Mode::from_raw_mode(permissions as u32)))
}
