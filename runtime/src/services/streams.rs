//! Buffered files, and the three standard streams.
//!
//! Standard output is flushed before input is read, before anything goes to standard error, before
//! a C function runs, and at exit; on a terminal, also after each line. C's own buffer is flushed
//! before this one is added to, so at most one of them holds anything.
//!
//! A failure to write standard output ends the program, and quietly if the reader has gone. So does
//! the loss of the reader of standard error. Any other failure of a file is recorded for the library
//! to perform as an effect.
//!
//! A handler may abandon a channel, which is then never closed. So only one writer of a file has
//! anything in its buffer, and the collector closes a stream once nothing reaches the name in its channel.
//! A program can still make a new channel of the number alone, so a regular file is only *parked*.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::ffi::{CStr, c_int};
use core::sync::atomic::{AtomicBool, Ordering};

use super::c_output;
use super::parking::Parked;
use super::process::c_string;
use crate::failure::{self, fail};
use crate::global::Global;
use crate::heap::{self, allocate_string};
use crate::object::{Int, Object};
use crate::system::{self, Errno, FileId, retry, uninterrupted};

const BUFFER_SIZE: usize = 64 << 10;
const STANDARD_INPUT: i64 = 0;
const STANDARD_OUTPUT: i64 = 1;
const STANDARD_ERROR: i64 = 2;

struct Stream {
    /// Never reused, so that a closed channel stays closed.
    number: i64,
    descriptor: c_int,
    writes: bool,
    /// The regular file that a channel writes to.
    file: Option<FileId>,
    /// Another channel has had that file open for writing at the same time.
    shares_file: bool,
    by_line: bool,
    buffer: Vec<u8>,
    /// How much of the buffer has been read.
    consumed: usize,
    /// `eff_stall` has met the end, which a terminal reports only once.
    has_ended: bool,
}

static STREAMS: Global<Vec<Stream>> = Global::new(Vec::new());
/// Each with whether it writes.
static PARKED: Global<BTreeMap<i64, (Parked, bool)>> = Global::new(BTreeMap::new());
/// What went wrong when the collector closed a stream. It is reported at exit.
static UNREPORTED: Global<Option<Errno>> = Global::new(None);
static NEXT_NUMBER: Global<i64> = Global::new(0);
/// Of the streams that share a file, the only one that may have something to flush.
static LAST_SHARER: Global<i64> = Global::new(-1);
static LAST_ERROR: Global<Option<Errno>> = Global::new(None);
/// Whether a `SIGPIPE` is the runtime's own doing, which it then hears of from `write`.
static IS_WRITING: AtomicBool = AtomicBool::new(false);

fn streams() -> &'static mut Vec<Stream> {
    // SAFETY: no caller keeps the result across a call that takes it again, but for a failure,
    // which never returns.
    unsafe { STREAMS.borrow() }
}

fn parked() -> &'static mut BTreeMap<i64, (Parked, bool)> {
    // SAFETY: no caller keeps the result.
    unsafe { PARKED.borrow() }
}

pub fn initialise() {
    add(libc::STDIN_FILENO, false);
    add(libc::STDOUT_FILENO, true);
    add(libc::STDERR_FILENO, true);
}

fn add(descriptor: c_int, writes: bool) -> i64 {
    let number = NEXT_NUMBER.get();
    NEXT_NUMBER.set(number + 1);
    insert(number, descriptor, writes);
    number
}

/// Gives its position.
fn insert(number: i64, descriptor: c_int, writes: bool) -> usize {
    // SAFETY: `isatty` has no preconditions.
    let by_line = number == STANDARD_OUTPUT && unsafe { libc::isatty(descriptor) } == 1;
    let file = if writes && number > STANDARD_ERROR { FileId::of(descriptor) } else { None };
    let mut shares_file = false;
    for other in streams().iter_mut().filter(|other| file.is_some() && other.file == file) {
        (other.shares_file, shares_file) = (true, true);
    }
    let (index, buffer) = (streams().partition_point(|each| each.number < number), Vec::new());
    let (consumed, has_ended) = (0, false);
    let stream = Stream {
        number,
        descriptor,
        writes,
        file,
        shares_file,
        by_line,
        buffer,
        consumed,
        has_ended,
    };
    streams().insert(index, stream);
    index
}

fn position(number: i64) -> Result<usize, Errno> {
    streams().binary_search_by_key(&number, |stream| stream.number).map_err(|_| Errno(libc::EBADF))
}

fn find(number: i64) -> Result<&'static mut Stream, Errno> {
    let index = position(number).or_else(|_| unpark(number))?;
    Ok(&mut streams()[index])
}

#[cold]
fn unpark(number: i64) -> Result<usize, Errno> {
    let (place, writes) = parked().get(&number).ok_or(Errno(libc::EBADF))?;
    let index = insert(number, place.reopen()?, *writes);
    parked().remove(&number);
    Ok(index)
}

/// Nothing reaches the stream's name any longer.
fn abandon(number: i64) {
    let Ok(index) = position(number) else { return };
    let mut stream = streams().remove(index);
    let flushed = stream.flush();
    let place = Parked::of(stream.descriptor, stream.buffer.len() - stream.consumed);
    parked().extend(place.map(|place| (number, (place, stream.writes))));
    // SAFETY: the descriptor belongs to the stream, which is gone.
    let result = flushed.and(unsafe { system::close(stream.descriptor) });
    UNREPORTED.set(UNREPORTED.get().or(result.err()));
}

/// Makes what one channel writes to a file land after what another has written.
fn find_writer(number: i64) -> Result<&'static mut Stream, Errno> {
    if find(number)?.shares_file && LAST_SHARER.get() != number {
        let last = position(LAST_SHARER.get());
        LAST_SHARER.set(number);
        last.map_or(Ok(()), |index| streams()[index].flush())?;
    }
    find(number)
}

pub fn write_unbuffered(descriptor: c_int, bytes: &[u8]) -> Result<(), Errno> {
    writing(|| system::write_all(descriptor, bytes))
}

fn writing(write: impl FnOnce() -> Result<(), Errno>) -> Result<(), Errno> {
    IS_WRITING.store(true, Ordering::SeqCst);
    let result = write();
    IS_WRITING.store(false, Ordering::SeqCst);
    result
}

impl Stream {
    fn flush(&mut self) -> Result<(), Errno> {
        if !self.writes {
            return Ok(());
        }
        let result = write_unbuffered(self.descriptor, &self.buffer);
        self.buffer.clear();
        result
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), Errno> {
        if self.buffer.len() + bytes.len() > BUFFER_SIZE {
            self.flush()?;
        }
        if bytes.len() > BUFFER_SIZE {
            return write_unbuffered(self.descriptor, bytes);
        }
        self.buffer.extend_from_slice(bytes);
        if self.by_line && bytes.contains(&b'\n') { self.flush() } else { Ok(()) }
    }

    /// Reads more into the buffer, and says how much.
    fn fill(&mut self) -> Result<usize, Errno> {
        if core::mem::take(&mut self.has_ended) {
            return Ok(0);
        }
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
    check_output(flush_c().and(find(STANDARD_OUTPUT).and_then(Stream::flush)));
}

#[inline(always)]
fn flush_c() -> Result<(), Errno> {
    if c_output::may_be_waiting() { writing(c_output::flush) } else { Ok(()) }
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
    let excuse = |result| match result {
        Err(Errno(libc::EPIPE)) => Ok(()),
        result => result,
    };
    let results = streams().iter_mut().map(Stream::flush).chain(UNREPORTED.get().map(Err));
    results.map(excuse).fold(excuse(flush_c()), Result::and)
}

pub fn write_error(bytes: &[u8]) {
    flush_output();
    if let Err(Errno(libc::EPIPE)) = write_unbuffered(libc::STDERR_FILENO, bytes) {
        end_unheard();
    }
}

/// Called when some pipe has broken. C code seldom checks what it prints, and would go on for ever.
pub fn end_if_c_is_unheard() {
    if !IS_WRITING.load(Ordering::SeqCst)
        && [libc::STDOUT_FILENO, libc::STDERR_FILENO].into_iter().any(system::has_lost_its_reader)
    {
        end_unheard();
    }
}

/// The program is cut short, which is a failure if its output is still wanted.
fn end_unheard() -> ! {
    failure::exit((!system::has_lost_its_reader(libc::STDOUT_FILENO)).into())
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

/// A handler may have abandoned a channel, whose buffer must not land on what is written later.
fn flush_writers_of(path: &CStr) -> Result<(), Errno> {
    let mut waiting =
        streams().iter_mut().filter(|each| each.writes && !each.buffer.is_empty()).peekable();
    let Some(file) = waiting.peek().and_then(|_| FileId::at(path)) else { return Ok(()) };
    waiting.filter(|each| each.file == Some(file)).try_for_each(Stream::flush)
}

fn c_path<'a>(path: Object) -> Result<&'a CStr, Errno> {
    c_string(path).ok_or(Errno(libc::EINVAL))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_open(path: Object, mode: Int) -> Int {
    let flags = match mode.value() {
        0 => libc::O_RDONLY,
        1 => libc::O_WRONLY | libc::O_CREAT | libc::O_TRUNC,
        2 => libc::O_WRONLY | libc::O_CREAT | libc::O_APPEND,
        _ => libc::O_WRONLY,
    };
    // The path may be another name for standard output.
    flush_output();
    let opened = c_path(path)
        .and_then(|path| flush_writers_of(path).and_then(|()| system::open(path, flags)));
    Int::new(record(opened).map_or(-1, |descriptor| add(descriptor, mode.value() != 0)))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_watch(number: Int, name: Object) -> Object {
    let copy = allocate_string(name.bytes());
    heap::watch(copy, abandon, number.value());
    copy
}

/// Closing a standard stream only flushes it, and closing a closed one does nothing.
#[unsafe(no_mangle)]
pub extern "C" fn eff_close(number: Int) -> Int {
    parked().remove(&number.value());
    let Ok(index) = position(number.value()) else { return finish(number, Ok(())) };
    let mut result = streams()[index].flush();
    if number.value() > STANDARD_ERROR {
        let stream = streams().remove(index);
        // SAFETY: the descriptor belongs to the stream, which is gone.
        result = result.and(unsafe { system::close(stream.descriptor) });
    }
    finish(number, result)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_write(number: Int, text: Object) -> Int {
    if number.value() == STANDARD_ERROR {
        write_error(text.bytes());
        return finish(number, Ok(()));
    }
    let stream = if number.value() == STANDARD_OUTPUT {
        check_output(flush_c());
        find(STANDARD_OUTPUT)
    } else {
        find_writer(number.value())
    };
    finish(number, stream.and_then(|stream| stream.write(text.bytes())))
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_flush(number: Int) -> Int {
    if number.value() == STANDARD_OUTPUT {
        flush_output();
    }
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
pub extern "C" fn eff_stall(number: Int, wants_line: Int) -> Int {
    // A failure is left for the read to find.
    let Ok(stream) = find(number.value()) else { return Int::new(-1) };
    let mut seen = 0;
    loop {
        let unread = &stream.buffer[stream.consumed..];
        let is_enough = if wants_line.value() == 0 {
            !unread.is_empty()
        } else {
            unread[seen..].contains(&b'\n')
        };
        if is_enough || stream.has_ended || stream.writes {
            return Int::new(-1);
        }
        if !system::can_be_read(stream.descriptor) {
            return Int::new(stream.descriptor.into());
        }
        seen = unread.len();
        let Ok(count) = stream.fill() else { return Int::new(-1) };
        stream.has_ended = count == 0;
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_seek(number: Int, offset: Int, origin: Int) -> Int {
    let seek = |stream: &mut Stream| {
        stream.flush()?;
        let (origin, unread) = (origin.value() as c_int, stream.buffer.len() - stream.consumed);
        let offset = offset.value() - if origin == libc::SEEK_CUR { unread as i64 } else { 0 };
        // SAFETY: `lseek` has no preconditions.
        let position = uninterrupted(|| unsafe { libc::lseek(stream.descriptor, offset, origin) })?;
        (stream.consumed, stream.has_ended) = (stream.buffer.len(), false);
        Ok(position as i64)
    };
    Int::new(record(find(number.value()).and_then(seek)).unwrap_or(-1))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_file_exists(path: Object) -> Int {
    // SAFETY: the path is a C string.
    let access = |path: &CStr| uninterrupted(|| unsafe { libc::access(path.as_ptr(), libc::F_OK) });
    c_path(path).and_then(access).is_ok().into()
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_remove_file(path: Object) -> Int {
    // SAFETY: the path is a C string.
    record(c_path(path).and_then(|path| uninterrupted(|| unsafe { libc::unlink(path.as_ptr()) })));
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

/// Called before a C function, which may print, so that its output comes in order.
#[unsafe(no_mangle)]
pub extern "C" fn eff_before_c() {
    if !streams()[STANDARD_OUTPUT as usize].buffer.is_empty() {
        flush_output();
    }
    c_output::expect();
}
