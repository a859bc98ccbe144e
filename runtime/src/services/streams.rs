//! Buffered files, and the three standard streams.
//!
//! Standard output is flushed before input is read, before anything goes to standard error, and at
//! exit; on a terminal, also after each line. A failure to write it ends the program, and quietly
//! if the reader has gone. Any other failure is recorded for the library to perform as an effect.

use alloc::vec::Vec;
use core::ffi::{CStr, c_int};
use core::fmt;

use super::process::c_string;
use crate::failure::{self, fail};
use crate::global::Global;
use crate::heap::allocate_string;
use crate::object::{Int, Object};

const BUFFER_SIZE: usize = 64 << 10;
const STANDARD_INPUT: i64 = 0;
const STANDARD_OUTPUT: i64 = 1;
const STANDARD_ERROR: i64 = 2;

#[derive(Clone, Copy)]
pub struct Errno(c_int);

struct Stream {
    /// Never reused, so that a closed channel stays closed.
    number: i64,
    descriptor: c_int,
    writes: bool,
    by_line: bool,
    buffer: Vec<u8>,
    /// How much of the buffer has been read.
    consumed: usize,
}

static STREAMS: Global<Vec<Stream>> = Global::new(Vec::new());
static NEXT_NUMBER: Global<i64> = Global::new(0);
static LAST_ERROR: Global<Option<Errno>> = Global::new(None);

fn streams() -> &'static mut Vec<Stream> {
    // SAFETY: no caller keeps the result across a call that takes it again, but for a failure,
    // which never returns.
    unsafe { STREAMS.borrow() }
}

pub fn initialise() {
    add(libc::STDIN_FILENO, false);
    add(libc::STDOUT_FILENO, true);
    add(libc::STDERR_FILENO, true);
}

fn add(descriptor: c_int, writes: bool) -> i64 {
    let number = NEXT_NUMBER.get();
    NEXT_NUMBER.set(number + 1);
    // SAFETY: `isatty` has no preconditions.
    let by_line = number == STANDARD_OUTPUT && unsafe { libc::isatty(descriptor) } == 1;
    streams().push(Stream { number, descriptor, writes, by_line, buffer: Vec::new(), consumed: 0 });
    number
}

fn position(number: i64) -> Result<usize, Errno> {
    streams().binary_search_by_key(&number, |stream| stream.number).map_err(|_| Errno(libc::EBADF))
}

fn find(number: i64) -> Result<&'static mut Stream, Errno> {
    position(number).map(|index| &mut streams()[index])
}

impl Errno {
    fn last() -> Self {
        // SAFETY: `errno` is always there.
        Self(unsafe { *libc::__errno_location() })
    }

    fn text(self) -> &'static [u8] {
        // SAFETY: `strerror` gives a C string, which is used before it is called again.
        unsafe { CStr::from_ptr(libc::strerror(self.0)) }.to_bytes()
    }
}

impl fmt::Display for Errno {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.text().escape_ascii().fmt(f)
    }
}

/// Repeats a system call on a descriptor until it is neither interrupted nor told to wait.
fn retry(descriptor: c_int, events: i16, mut call: impl FnMut() -> isize) -> Result<usize, Errno> {
    loop {
        match usize::try_from(call()).map_err(|_| Errno::last()) {
            Err(Errno(libc::EINTR)) => {}
            Err(Errno(libc::EAGAIN)) => {
                // SAFETY: the pointer is to one `pollfd`.
                unsafe {
                    libc::poll(&mut libc::pollfd { fd: descriptor, events, revents: 0 }, 1, -1)
                };
            }
            result => return result,
        }
    }
}

pub fn write_all(descriptor: c_int, mut bytes: &[u8]) -> Result<(), Errno> {
    while !bytes.is_empty() {
        // SAFETY: the pointer and length are those of a slice.
        let write = || unsafe { libc::write(descriptor, bytes.as_ptr().cast(), bytes.len()) };
        bytes = &bytes[retry(descriptor, libc::POLLOUT, write)?..];
    }
    Ok(())
}

impl Stream {
    fn flush(&mut self) -> Result<(), Errno> {
        if !self.writes {
            return Ok(());
        }
        let result = write_all(self.descriptor, &self.buffer);
        self.buffer.clear();
        result
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), Errno> {
        if self.buffer.len() + bytes.len() > BUFFER_SIZE {
            self.flush()?;
        }
        if bytes.len() > BUFFER_SIZE {
            return write_all(self.descriptor, bytes);
        }
        self.buffer.extend_from_slice(bytes);
        if self.by_line && bytes.contains(&b'\n') { self.flush() } else { Ok(()) }
    }

    /// Reads more into the buffer, and says how much.
    fn fill(&mut self) -> Result<usize, Errno> {
        self.buffer.drain(..core::mem::take(&mut self.consumed));
        self.buffer.reserve(BUFFER_SIZE);
        let room = self.buffer.spare_capacity_mut();
        // SAFETY: `read` writes no more than the spare capacity.
        let read = || unsafe { libc::read(self.descriptor, room.as_mut_ptr().cast(), room.len()) };
        let count = retry(self.descriptor, libc::POLLIN, read)?;
        // SAFETY: so many more bytes have been initialised.
        unsafe { self.buffer.set_len(self.buffer.len() + count) };
        Ok(count)
    }
}

/// Takes bytes from a stream. `wanted` sees the unread bytes and how many of them it has seen
/// before, and says how many to take, or that it needs more.
fn take(number: i64, wanted: impl Fn(&[u8], usize) -> Option<usize>) -> Result<Object, Errno> {
    let mut seen = 0;
    let count = loop {
        let stream = find(number)?;
        let unread = &stream.buffer[stream.consumed..];
        if let Some(count) = wanted(unread, seen) {
            break count;
        }
        seen = unread.len();
        if number == STANDARD_INPUT {
            flush_output();
        }
        if find(number)?.fill()? == 0 {
            break seen;
        }
    };
    let stream = find(number)?;
    stream.consumed += count;
    Ok(allocate_string(&stream.buffer[stream.consumed - count..stream.consumed]))
}

fn flush_output() {
    check_output(find(STANDARD_OUTPUT).and_then(Stream::flush));
}

fn check_output(result: Result<(), Errno>) {
    match result {
        Ok(()) => {}
        Err(Errno(libc::EPIPE)) => failure::exit(0),
        Err(error) => fail(format_args!("cannot write to standard output: {error}")),
    }
}

/// Flushes every stream, and gives the first failure other than a closed pipe.
pub fn flush_all() -> Result<(), Errno> {
    let flush = |stream: &mut Stream| match stream.flush() {
        Err(Errno(libc::EPIPE)) => Ok(()),
        result => result,
    };
    streams().iter_mut().map(flush).fold(Ok(()), Result::and)
}

pub fn write_error(bytes: &[u8]) {
    flush_output();
    failure::StandardError::write_bytes(bytes);
}

fn record<T>(result: Result<T, Errno>) -> Option<T> {
    LAST_ERROR.set(result.as_ref().err().copied());
    result.ok()
}

/// Records the outcome of an operation on a stream, unless it is standard output.
fn finish(number: Int, result: Result<(), Errno>) -> Int {
    if number.value() == STANDARD_OUTPUT {
        check_output(result);
    }
    record(result);
    Int::UNIT
}

/// Runs a system call that takes a path.
fn with_path(path: Object, call: impl FnOnce(&CStr) -> c_int) -> Result<c_int, Errno> {
    let result = call(c_string(path).ok_or(Errno(libc::EINVAL))?);
    if result < 0 { Err(Errno::last()) } else { Ok(result) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_open(path: Object, mode: Int) -> Int {
    let flags = match mode.value() {
        0 => libc::O_RDONLY,
        1 => libc::O_WRONLY | libc::O_CREAT | libc::O_TRUNC,
        _ => libc::O_WRONLY | libc::O_CREAT | libc::O_APPEND,
    };
    // The path may be another name for standard output.
    flush_output();
    // SAFETY: the path is a C string.
    let opened = with_path(path, |path| unsafe {
        libc::open(path.as_ptr(), flags | libc::O_CLOEXEC, 0o666)
    });
    Int::new(record(opened).map_or(-1, |descriptor| add(descriptor, mode.value() != 0)))
}

/// Closing a standard stream only flushes it, and closing a closed one does nothing.
#[unsafe(no_mangle)]
pub extern "C" fn eff_close(number: Int) -> Int {
    let Ok(index) = position(number.value()) else { return finish(number, Ok(())) };
    let mut result = streams()[index].flush();
    if number.value() > STANDARD_ERROR
        // SAFETY: the descriptor belongs to the stream, which is gone.
        && unsafe { libc::close(streams().remove(index).descriptor) } != 0
    {
        result = result.and(Err(Errno::last()));
    }
    finish(number, result)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_write(number: Int, text: Object) -> Int {
    if number.value() == STANDARD_ERROR {
        write_error(text.bytes());
        return finish(number, Ok(()));
    }
    finish(number, find(number.value()).and_then(|stream| stream.write(text.bytes())))
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_flush(number: Int) -> Int {
    finish(number, find(number.value()).and_then(Stream::flush))
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_read(number: Int, most: Int) -> Object {
    let wanted =
        |unread: &[u8], _: usize| (!unread.is_empty()).then(|| unread.len().min(most.count()));
    record(take(number.value(), wanted)).unwrap_or_else(|| allocate_string(&[]))
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_read_line(number: Int) -> Object {
    let wanted = |unread: &[u8], seen: usize| {
        let rest = &unread[seen..];
        // SAFETY: the pointer and length are those of a slice.
        let found = unsafe { libc::memchr(rest.as_ptr().cast(), b'\n'.into(), rest.len()) };
        (!found.is_null()).then(|| found as usize - unread.as_ptr() as usize + 1)
    };
    record(take(number.value(), wanted)).unwrap_or_else(|| allocate_string(&[]))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_file_exists(path: Object) -> Int {
    // SAFETY: the path is a C string.
    with_path(path, |path| unsafe { libc::access(path.as_ptr(), libc::F_OK) }).is_ok().into()
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_remove_file(path: Object) -> Int {
    // SAFETY: the path is a C string.
    record(with_path(path, |path| unsafe { libc::unlink(path.as_ptr()) }));
    Int::UNIT
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_failed(_: Int) -> Int {
    LAST_ERROR.get().is_some().into()
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_last_error(_: Int) -> Object {
    allocate_string(LAST_ERROR.get().map_or(&[], Errno::text))
}

/// Called before a C function that may print, so that its output comes in order.
#[unsafe(no_mangle)]
pub extern "C" fn eff_before_c() {
    if !streams()[STANDARD_OUTPUT as usize].buffer.is_empty() {
        flush_output();
    }
}
