//! TCP and Unix sockets.

use alloc::vec::Vec;
use core::net::{IpAddr, SocketAddr};

use effc_abi::text;
use rustix::fd::{BorrowedFd, OwnedFd};
use rustix::io::{Errno, Result};
use rustix::net::{
    self, AddressFamily, Shutdown, SocketAddrAny, SocketAddrUnix, SocketFlags, SocketType, sockopt,
};

use crate::with_c_string;

const FLAGS: SocketFlags = SocketFlags::NONBLOCK.union(SocketFlags::CLOEXEC);
/// Stands for the port of a Unix socket.
const NO_PORT: i64 = 1 << 16;

/// It leaves room for a NUL, though a peer's need not.
const LONGEST_PATH: usize = 107;

/// A socket that can reach the address, and that address.
fn open(host: &[u8], port: i64) -> Result<(OwnedFd, SocketAddrAny)> {
    let address: SocketAddrAny = if port < 0 {
        if host.len() > LONGEST_PATH {
            return Err(Errno::NAMETOOLONG);
        }
        with_c_string(host, |path| SocketAddrUnix::new(path))?.into()
    } else {
        let host: Option<IpAddr> = str::from_utf8(host).ok().and_then(|text| text.parse().ok());
        SocketAddr::from(host.zip(u16::try_from(port).ok()).ok_or(Errno::INVAL)?).into()
    };
    let socket = net::socket_with(address.address_family(), SocketType::STREAM, FLAGS, None)?;
    if address.address_family() != AddressFamily::UNIX {
        // Each write is sent at once. Those that a listener accepts inherit this.
        sockopt::set_tcp_nodelay(&socket, true)?;
    }
    Ok((socket, address))
}

pub fn listen(host: &[u8], port: i64) -> Result<OwnedFd> {
    let (socket, address) = open(host, port)?;
    // A server that starts again need not wait for its old connections to be forgotten.
    sockopt::set_socket_reuseaddr(&socket, true)?;
    net::bind(&socket, &address)?;
    // The kernel cuts this to its own limit.
    net::listen(&socket, u16::MAX.into())?;
    Ok(socket)
}

pub fn accept(listener: BorrowedFd<'_>) -> Result<OwnedFd> {
    loop {
        match net::accept_with(listener, FLAGS) {
            // These are about one connection, and accept(2) says to go on to the next.
            Err(
                Errno::CONNABORTED
                | Errno::NETDOWN
                | Errno::PROTO
                | Errno::NOPROTOOPT
                | Errno::HOSTDOWN
                | Errno::NONET
                | Errno::HOSTUNREACH
                | Errno::NETUNREACH,
            ) => {}
            accepted => return accepted,
        }
    }
}

pub fn connect(host: &[u8], port: i64) -> Result<OwnedFd> {
    let (socket, address) = open(host, port)?;
    match net::connect(&socket, &address) {
        Ok(()) | Err(Errno::INPROGRESS) => Ok(socket),
        Err(error) => Err(error),
    }
}

pub fn connected(socket: BorrowedFd<'_>) -> Result<()> {
    sockopt::socket_error(socket)??;
    match net::getpeername(socket) {
        Err(Errno::NOTCONN) => Err(Errno::AGAIN),
        peer => peer.map(drop),
    }
}

pub fn shut_down(socket: BorrowedFd<'_>) -> Result<()> {
    match net::shutdown(socket, Shutdown::Write) {
        // The peer has reset the connection, so it is ended already.
        Err(Errno::NOTCONN) => Ok(()),
        result => result,
    }
}

pub fn address(socket: BorrowedFd<'_>, of_peer: bool, output: &mut Vec<u8>) -> Result<i64> {
    let address = if of_peer { net::getpeername(socket)? } else { Some(net::getsockname(socket)?) };
    let Some(address) = address else { return Ok(NO_PORT) };
    if address.address_family() == AddressFamily::UNIX {
        // SAFETY: the address has so many bytes.
        let bytes = unsafe {
            core::slice::from_raw_parts(address.as_ptr().cast::<u8>(), address.addr_len() as usize)
        };
        output.extend(
            bytes.iter().skip(size_of::<libc::sa_family_t>()).take_while(|&&byte| byte != 0),
        );
        return Ok(NO_PORT);
    }
    let address = SocketAddr::try_from(address)?;
    text::add(output, address.ip().to_canonical());
    Ok(address.port().into())
}
