//! How to open a file again as it was, so that an abandoned channel can give up its descriptor.

use alloc::vec::Vec;
use core::ffi::{CStr, c_int};

use crate::system::{self, Errno, FileId};

pub struct Parked {
    /// With its NUL. A `CString` would bring in code that unwinds, which the runtime cannot link.
    path: Vec<u8>,
    file: FileId,
    flags: c_int,
    offset: libc::off_t,
}

impl Parked {
    /// `None` unless it is a regular file with a name. The last `unread` bytes will be read again.
    pub fn of(descriptor: c_int, unread: usize) -> Option<Self> {
        let file = FileId::of(descriptor)?;
        let (mut link, mut target) = ([0; 32], [0_u8; libc::PATH_MAX as usize]);
        // SAFETY: the format takes one `int`, and each buffer is as long as its function is told.
        let (flags, offset) = unsafe {
            libc::snprintf(link.as_mut_ptr(), link.len(), c"/proc/self/fd/%d".as_ptr(), descriptor);
            libc::readlink(link.as_ptr(), target.as_mut_ptr().cast(), target.len());
            (libc::fcntl(descriptor, libc::F_GETFL), libc::lseek(descriptor, 0, libc::SEEK_CUR))
        };
        let path = CStr::from_bytes_until_nul(&target).ok()?;
        let is_findable = FileId::at(path) == Some(file) && flags >= 0 && offset >= 0;
        let path = path.to_bytes_with_nul().to_vec();
        is_findable.then_some(Self { path, file, flags, offset: offset - unread as libc::off_t })
    }

    /// Fails if the name no longer belongs to the file.
    pub fn reopen(&self) -> Result<c_int, Errno> {
        let path = CStr::from_bytes_until_nul(&self.path).ok();
        let path = path.filter(|path| FileId::at(path) == Some(self.file));
        let descriptor = system::open(path.ok_or(Errno(libc::ESTALE))?, self.flags)?;
        // SAFETY: `lseek` has no preconditions. A regular file takes any offset that it has given.
        unsafe { libc::lseek(descriptor, self.offset, libc::SEEK_SET) };
        Ok(descriptor)
    }
}
