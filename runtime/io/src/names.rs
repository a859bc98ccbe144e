//! Looks up host names.

use alloc::vec::Vec;
use core::ffi::CStr;
use core::mem::zeroed;
use core::net::IpAddr;
use core::ptr::{null, null_mut};

use effc_abi::text;
use rustix::fd::OwnedFd;
use rustix::io::Result;

use crate::{background, with_c_string};

pub fn resolve(name: &[u8]) -> Result<OwnedFd> {
    let name = with_c_string(name, |name| Ok(name.to_bytes_with_nul().to_vec()))?;
    background::start(move || addresses(&name))
}

/// The name has its NUL.
fn addresses(name: &[u8]) -> Vec<u8> {
    let mut lines = Vec::new();
    // SAFETY: the name is a C string, and each entry is read as its family says, before the list is freed.
    unsafe {
        let (hints, mut first) =
            (libc::addrinfo { ai_socktype: libc::SOCK_STREAM, ..zeroed() }, null_mut());
        let error = libc::getaddrinfo(name.as_ptr().cast(), null(), &hints, &mut first);
        if error == 0 {
            let entries = core::iter::successors(first.as_ref(), |entry| entry.ai_next.as_ref());
            for address in entries.filter_map(|entry| address_in(entry)) {
                text::add(&mut lines, format_args!("{address}\n"));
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
    lines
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
