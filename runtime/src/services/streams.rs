//! The way to the files of `effc_io`, and how their output is kept in order with C's.
//!
//! Standard output is flushed before a C function runs, and C's own buffer before this one is added
//! to, so at most one of them holds anything.

use core::sync::atomic::{AtomicBool, Ordering};

use effc_abi::calls::FileCall;
use effc_io::files::{self, ERROR, Files, OUTPUT};
use rustix::fd::BorrowedFd;

use super::{c_output, strings};
use crate::failure::{self, fail};
use crate::global::Global;
use crate::heap::{self, allocate_string};
use crate::object::{Int, Object};
use crate::system::Errno;

static FILES: Global<Option<Files>> = Global::new(None);
/// Whether a `SIGPIPE` is the runtime's own doing, which it then hears of from `write`.
static IS_WRITING: AtomicBool = AtomicBool::new(false);

#[inline(always)]
fn files() -> &'static mut Files {
    // SAFETY: no caller keeps the result across a call that takes it again, but for a failure,
    // which never returns.
    unsafe { FILES.borrow() }.as_mut().unwrap_or_else(first_files)
}

#[cold]
fn first_files() -> &'static mut Files {
    // SAFETY: as above.
    unsafe { FILES.borrow() }.insert(Files::default())
}

pub fn initialise() {
    files();
}

fn standard(number: i64) -> BorrowedFd<'static> {
    // SAFETY: the standard descriptors are never closed.
    unsafe { BorrowedFd::borrow_raw(number as i32) }
}

#[inline(always)]
pub fn writing<T>(write: impl FnOnce() -> T) -> T {
    IS_WRITING.store(true, Ordering::Relaxed);
    let result = write();
    IS_WRITING.store(false, Ordering::Relaxed);
    result
}

/// There is nowhere left to report a failure.
pub fn write_unbuffered(number: i64, mut bytes: &[u8]) {
    _ = writing(|| files::write_all(standard(number), &mut bytes));
}

pub fn write_last_words() {
    write_unbuffered(OUTPUT, &files().last_words);
}

#[inline(always)]
fn flush_c() -> Result<(), Errno> {
    if c_output::may_be_waiting() { writing(c_output::flush) } else { Ok(()) }
}

/// Ends the program if standard output has failed, and quietly if a reader has gone.
#[inline(always)]
fn check_output(result: Result<(), Errno>) {
    match (result, files().streams.ending()) {
        (Ok(()), None) => {}
        (Err(Errno(libc::EPIPE)), _) => failure::exit(0),
        (Err(error), _) => fail(format_args!("cannot write to standard output: {error}")),
        (_, Some(status)) => failure::exit(status),
    }
}

/// Gives the first failure that the program has not heard of, other than a closed pipe.
pub fn flush_all() -> Result<(), Errno> {
    let from_c =
        flush_c().or_else(|error| if error.0 == libc::EPIPE { Ok(()) } else { Err(error) });
    from_c.and(writing(|| files().streams.flush_all()).map_err(Errno::from))
}

#[inline(never)]
fn print(number: i64, bytes: &[u8]) {
    check_output(flush_c().and_then(|()| Ok(writing(|| files().streams.print(number, bytes))?)));
}

pub fn write_error(bytes: &[u8]) {
    print(ERROR, bytes);
}

/// Called when some pipe has broken. C code seldom checks what it prints, and would go on for ever.
pub fn end_if_c_is_unheard() {
    let is_lost = |number| files::has_lost_its_reader(standard(number));
    if !IS_WRITING.load(Ordering::Relaxed) && (is_lost(OUTPUT) || is_lost(ERROR)) {
        failure::exit((!is_lost(OUTPUT)).into());
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_write(number: Int, text: Object) -> Int {
    if c_output::may_be_waiting() || !files().streams.buffer(number.value(), text.bytes()) {
        print(number.value(), text.bytes());
    }
    Int::UNIT
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_files(
    call: Int,
    first: Int,
    second: Int,
    third: Int,
    text: Object,
) -> Int {
    // Each frequent call has a copy that does only what it needs.
    let special = match FileCall::ALL.get(call.count()) {
        Some(FileCall::Put) => call_quickly::<{ FileCall::Put as usize }>,
        Some(FileCall::Take) => call_quickly::<{ FileCall::Take as usize }>,
        Some(FileCall::TakeLine) => call_quickly::<{ FileCall::TakeLine as usize }>,
        _ => call_system,
    };
    special(call, first, second, third, text)
}

#[inline(never)]
extern "C" fn call_quickly<const CALL: usize>(
    call: Int,
    first: Int,
    second: Int,
    third: Int,
    text: Object,
) -> Int {
    let is_in_order = first.value() > ERROR || !c_output::may_be_waiting();
    // SAFETY: as in `files`.
    if let Some(files) = unsafe { FILES.borrow() }
        && is_in_order
        && files.call_buffered(FileCall::ALL[CALL], [first, second].map(Int::value), text.bytes())
    {
        return Int::new(0);
    }
    call_system(call, first, second, third, text)
}

#[inline(never)]
extern "C" fn call_system(call: Int, first: Int, second: Int, third: Int, text: Object) -> Int {
    let (call, numbers) = (FileCall::ALL[call.count()], [first, second, third].map(Int::value));
    if numbers[0] <= ERROR || call == FileCall::Open {
        check_output(flush_c());
    }
    let answer = writing(|| files().call(call, numbers, text.bytes()));
    check_output(Ok(()));
    Int::new(answer)
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_files_output(_: Int) -> Object {
    strings::copy_of(&files().output)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_watch(number: Int, name: Object) -> Object {
    let copy = allocate_string(name.bytes());
    heap::watch(copy, |number| writing(|| files().streams.abandon(number)), number.value());
    copy
}

/// Called before a C function, which may print, so that its output comes in order.
#[inline]
pub fn before_c() {
    if !files().streams.standard(OUTPUT).owed.is_empty() {
        check_output(writing(|| files().streams.flush_standard(OUTPUT)).map_err(Errno::from));
    }
    c_output::expect();
}
