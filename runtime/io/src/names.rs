//! Looks up host names. The C library can only wait for the answer, so that takes a thread of its own.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ffi::{CStr, c_void};
use core::mem::zeroed;
use core::net::IpAddr;
use core::ptr::{null, null_mut};

use rustix::fd::OwnedFd;
use rustix::io::Result;
use rustix::net::{self, AddressFamily, SendFlags, SocketFlags, SocketType};

use crate::{Text, from_c, with_c_string};

struct Question {
    /// With its NUL.
    name: Vec<u8>,
    reply_to: OwnedFd,
}

/// Closing the result early abandons the question.
pub fn resolve(name: &[u8]) -> Result<OwnedFd> {
    let name = with_c_string(name, |name| Ok(name.to_bytes_with_nul().to_vec()))?;
    let flags = SocketFlags::NONBLOCK | SocketFlags::CLOEXEC;
    let (answers, reply_to) =
        net::socketpair(AddressFamily::UNIX, SocketType::STREAM, flags, None)?;
    let question = Box::into_raw(Box::new(Question { name, reply_to }));
    // SAFETY: zeros are valid for these structures. The thread owns the question if it starts, and
    // else it is freed here. It starts with every signal blocked, so it runs none of the program's handlers.
    unsafe {
        let (mut all, mut before, mut thread) = (zeroed(), zeroed(), zeroed());
        libc::sigfillset(&mut all);
        libc::pthread_sigmask(libc::SIG_SETMASK, &all, &mut before);
        let error = libc::pthread_create(&mut thread, null(), answer, question.cast());
        libc::pthread_sigmask(libc::SIG_SETMASK, &before, null_mut());
        if error == 0 {
            libc::pthread_detach(thread);
        } else {
            drop(Box::from_raw(question));
        }
        // To the library, `EAGAIN` would mean that the answer is on its way.
        from_c(if error == libc::EAGAIN { libc::ENOMEM } else { error })?;
    }
    Ok(answers)
}

extern "C" fn answer(question: *mut c_void) -> *mut c_void {
    // SAFETY: `resolve` has given this thread the box.
    let question = unsafe { Box::from_raw(question.cast::<Question>()) };
    let mut lines = Vec::new();
    // SAFETY: the name is a C string, and each entry is read as its family says, before the list is freed.
    unsafe {
        let (hints, mut first) =
            (libc::addrinfo { ai_socktype: libc::SOCK_STREAM, ..zeroed() }, null_mut());
        let error = libc::getaddrinfo(question.name.as_ptr().cast(), null(), &hints, &mut first);
        if error == 0 {
            let entries = core::iter::successors(first.as_ref(), |entry| entry.ai_next.as_ref());
            for address in entries.filter_map(|entry| address_in(entry)) {
                Text(&mut lines).add(format_args!("{address}\n"));
            }
            libc::freeaddrinfo(first);
        } else {
            lines.push(if matches!(error, libc::EAI_NONAME | libc::EAI_NODATA) {
                b'?'
            } else {
                b'!'
            });
            lines.extend(CStr::from_ptr(libc::gai_strerror(error)).to_bytes());
        }
    }
    // An empty socket has room for it all, and no one may be left to read it.
    _ = net::send(&question.reply_to, &lines, SendFlags::NOSIGNAL);
    null_mut()
}

/// # Safety
///
/// The entry must be one that `getaddrinfo` has made.
unsafe fn address_in(entry: &libc::addrinfo) -> Option<IpAddr> {
    // SAFETY: by the contract above, the family gives the type of the address.
    unsafe {
        match entry.ai_family {
            libc::AF_INET => Some(
                (*entry.ai_addr.cast::<libc::sockaddr_in>()).sin_addr.s_addr.to_ne_bytes().into(),
            ),
            libc::AF_INET6 => {
                Some((*entry.ai_addr.cast::<libc::sockaddr_in6>()).sin6_addr.s6_addr.into())
            }
            _ => None,
        }
    }
}
