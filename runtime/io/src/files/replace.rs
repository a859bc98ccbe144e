//! Replaces a file's contents so that a reader, or a crash, finds all of the old or all of the new.

use alloc::vec::Vec;
use core::ffi::CStr;

use effc_abi::text;
use rustix::fd::{AsFd, OwnedFd};
use rustix::fs::{self, FileType, Mode, XattrFlags};
use rustix::io::{Errno, Result};
use rustix::process::{Gid, Uid, getpid};

use super::folders::{create, open_folder, rename};
use super::stream::write_all;
use crate::with_c_string;

const MOST_LINKS: usize = 40;
/// Linux allows no longer attribute, and no longer list of their names.
const LARGEST_ATTRIBUTE: usize = 64 << 10;
const ACL: &CStr = c"system.posix_acl_access";

/// Only a privileged user can give a file to another.
#[derive(Clone, Copy, PartialEq)]
pub enum Owner {
    MustStay,
    MayChange,
}

/// Writes a new file beside the old one, and renames it once it is on the disk. A symbolic link stays,
/// and the file keeps its group, its permissions and its attributes.
pub fn replace(path: &[u8], contents: &[u8], owner: Owner) -> Result<()> {
    let target = behind_links(path)?;
    let old = match with_c_string(&target, |path| fs::stat(path)) {
        Err(Errno::NOENT) => None,
        found => Some(found?),
    };
    match old.map(|old| FileType::from_raw_mode(old.st_mode)) {
        None | Some(FileType::RegularFile) => {}
        Some(FileType::Directory) => return Err(Errno::ISDIR),
        Some(_) => return Err(Errno::OPNOTSUPP),
    }
    let folder = folder_of(&target);
    let (name, draft) = create_draft(folder, if old.is_some() { 0o600 } else { 0o666 })?;
    let finish = || {
        write_all(draft.as_fd(), &mut &*contents)?;
        old.map_or(Ok(()), |old| {
            with_c_string(&target, |path| imitate(&draft, path, &old, owner))
        })?;
        fs::fsync(&draft)?;
        rename(&[&name[..], b"\0", &target].concat())
    };
    finish().inspect_err(|_| _ = with_c_string(&name, |name| fs::unlink(name)))?;
    // The new name is in place even where a folder cannot be read or flushed.
    _ = open_folder(folder).and_then(fs::fsync);
    Ok(())
}

/// With its slash.
fn folder_of(path: &[u8]) -> &[u8] {
    path.iter().rposition(|&byte| byte == b'/').map_or(&b"./"[..], |at| &path[..=at])
}

/// The file there need not exist.
fn behind_links(path: &[u8]) -> Result<Vec<u8>> {
    let (mut path, mut room) = (path.to_vec(), [0_u8; libc::PATH_MAX as usize]);
    for _ in 0..=MOST_LINKS {
        let target =
            match with_c_string(&path, |path| fs::readlinkat_raw(fs::CWD, path, &mut room[..])) {
                Ok(length) => &room[..length],
                Err(Errno::INVAL | Errno::NOENT) => return Ok(path),
                Err(error) => return Err(error),
            };
        path = [if target.starts_with(b"/") { b"" } else { folder_of(&path) }, target].concat();
    }
    Err(Errno::LOOP)
}

fn create_draft(folder: &[u8], permissions: i64) -> Result<(Vec<u8>, OwnedFd)> {
    let mut attempts = (0..1000).map(|attempt| {
        let mut name = folder.to_vec();
        text::add(&mut name, format_args!(".draft-{}-{attempt}", getpid().as_raw_pid()));
        create(&name, permissions).map(|file| (name, file))
    });
    attempts.find(|made| !matches!(made, Err(Errno::EXIST))).unwrap_or(Err(Errno::EXIST))
}

/// Fails rather than let anyone gain or lose access, but for an owner that may change.
fn imitate(draft: &OwnedFd, path: &CStr, old: &fs::Stat, owner: Owner) -> Result<()> {
    let new = fs::fstat(draft)?;
    if new.st_gid != old.st_gid {
        fs::fchown(draft, None, Some(Gid::from_raw(old.st_gid)))?;
    }
    // The folder may have given it one.
    _ = fs::fremovexattr(draft, ACL);
    let [mut names, mut value] = [(); 2].map(|()| alloc::vec![0_u8; LARGEST_ATTRIBUTE]);
    let length = fs::listxattr(path, &mut names[..]).unwrap_or(0);
    for name in
        names[..length].split_inclusive(|&byte| byte == 0).flat_map(CStr::from_bytes_with_nul)
    {
        let read = fs::getxattr(path, name, &mut value[..]);
        let copied =
            read.and_then(|size| fs::fsetxattr(draft, name, &value[..size], XattrFlags::empty()));
        if name == ACL {
            copied?;
        }
    }
    if new.st_uid != old.st_uid {
        let given = fs::fchown(draft, Some(Uid::from_raw(old.st_uid)), None);
        if owner == Owner::MustStay {
            given?;
        }
    }
    fs::fchmod(draft, Mode::from_raw_mode(old.st_mode))
}
