//! Folders, and the names in them.

use alloc::vec::Vec;
use core::ffi::CStr;
use core::mem::MaybeUninit;

use rustix::fd::OwnedFd;
use rustix::fs::{self, FileType, Mode, OFlags, RawDir};
use rustix::io::{Errno, Result, retry_on_intr};
use rustix::process::{Gid, Uid, getpid};

use crate::{Text, with_c_string};

fn open_folder(path: &[u8]) -> Result<OwnedFd> {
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

fn halves(text: &[u8]) -> Result<(&[u8], &[u8])> {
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

/// Writes a new file beside the old one, and renames it once it is on the disk. So a reader, or a crash,
/// finds all of one or all of the other. A symbolic link stays, and the file keeps its permissions.
pub fn replace(text: &[u8]) -> Result<()> {
    let ((path, contents), mut target) = (halves(text)?, Vec::new());
    let old = match with_c_string(path, |path| real_path(path, &mut target).and(fs::stat(path))) {
        Err(Errno::NOENT) => {
            target.extend(path);
            None
        }
        found => Some(found?),
    };
    match old.map(|old| FileType::from_raw_mode(old.st_mode)) {
        None | Some(FileType::RegularFile) => {}
        Some(FileType::Directory) => return Err(Errno::ISDIR),
        Some(_) => return Err(Errno::OPNOTSUPP),
    }
    let folder =
        target.iter().rposition(|&byte| byte == b'/').map_or(&b"./"[..], |at| &target[..=at]);
    let (name, file) = create_draft(folder, if old.is_some() { 0o600 } else { 0o666 })?;
    let renamed =
        fill(&file, contents, old).and_then(|()| rename(&[&name[..], b"\0", &target].concat()));
    if renamed.is_err() {
        _ = with_c_string(&name, |name| fs::unlink(name));
    }
    renamed?;
    // The new name is in place even where a folder cannot be read or flushed.
    _ = open_folder(folder).and_then(fs::fsync);
    Ok(())
}

fn create_draft(folder: &[u8], permissions: i64) -> Result<(Vec<u8>, OwnedFd)> {
    let mut attempts = (0..1000).map(|attempt| {
        let mut name = folder.to_vec();
        Text(&mut name).add(format_args!(".draft-{}-{attempt}", getpid().as_raw_pid()));
        create(&name, permissions).map(|file| (name, file))
    });
    attempts.find(|made| !matches!(made, Err(Errno::EXIST))).unwrap_or(Err(Errno::EXIST))
}

fn fill(file: &OwnedFd, mut contents: &[u8], old: Option<fs::Stat>) -> Result<()> {
    while !contents.is_empty() {
        contents = &contents[retry_on_intr(|| rustix::io::write(file, contents))?..];
    }
    if let Some(old) = old {
        // Only a privileged user can give a file away.
        _ = fs::fchown(file, Some(Uid::from_raw(old.st_uid)), Some(Gid::from_raw(old.st_gid)));
        fs::fchmod(file, Mode::from_raw_mode(old.st_mode))?;
    }
    fs::fsync(file)
}
