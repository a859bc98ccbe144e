//! How a program ends, in order or with an error.

use core::fmt::{self, Write};

use crate::global::Global;
use crate::object::{Int, Object};
use crate::services::streams;
use crate::{backtrace, c, statistics};

/// Unbuffered, and allocates nothing, so it works when memory has run out.
pub struct StandardError;

impl StandardError {
    pub fn write_bytes(bytes: &[u8]) {
        streams::write_unbuffered(effc_io::files::ERROR, bytes);
    }
}

impl Write for StandardError {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        Self::write_bytes(text.as_bytes());
        Ok(())
    }
}

static FAILING: Global<bool> = Global::new(false);

/// Stops the program with a message on standard error, after what it has printed.
pub fn fail(message: fmt::Arguments<'_>) -> ! {
    begin_failure();
    let _ = writeln!(StandardError, "{message}");
    terminate(1)
}

/// The same, naming the call to C that is running, if there is one.
pub fn fail_in_c(message: fmt::Arguments<'_>) -> ! {
    report_in_c(message);
    // C's own state may be broken, so the functions that it has given to `atexit` do not run.
    // SAFETY: `_exit` has no preconditions.
    unsafe { libc::_exit(1) }
}

pub fn report_in_c(message: fmt::Arguments<'_>) {
    begin_failure();
    let _ = write!(StandardError, "{message}");
    match c::running() {
        Some([name, position]) => {
            [b", in the C function `", name.bytes(), b"`"]
                .into_iter()
                .for_each(StandardError::write_bytes);
            write_place(position);
        }
        None => StandardError::write_bytes(b"\n"),
    }
}

fn begin_failure() {
    if !FAILING.get() {
        FAILING.set(true);
        // The error that is being reported matters more than a failure to flush.
        let _ = streams::flush_all();
        streams::write_last_words();
    }
    StandardError::write_bytes(b"Runtime error: ");
}

/// A C function may end the program, or copy it with its buffers.
pub fn initialise() {
    // SAFETY: the function can be called whenever C code runs.
    unsafe {
        libc::atexit(flush_or_fail);
        libc::pthread_atfork(Some(flush_or_fail), None, None);
    }
}

pub fn exit(status: i32) -> ! {
    flush_or_fail();
    terminate(status)
}

/// This may run within `exit`, which glibc allows to be called again.
extern "C" fn flush_or_fail() {
    if !FAILING.get()
        && let Err(error) = streams::flush_all()
    {
        fail(format_args!("cannot write the program's output: {error}"));
    }
}

pub fn terminate(status: i32) -> ! {
    statistics::report();
    // SAFETY: `exit` has no preconditions.
    unsafe { libc::exit(status) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_fail(message: Object, position: Object) -> ! {
    fail_at(message.bytes(), position)
}

pub fn fail_at(message: &[u8], position: Object) -> ! {
    begin_failure();
    effc_abi::text::legible(message, StandardError::write_bytes);
    write_place(position);
    terminate(1)
}

fn write_place(position: Object) {
    if !position.bytes().is_empty() {
        StandardError::write_bytes(b"\n  at ");
        StandardError::write_bytes(position.bytes());
    }
    if !backtrace::is_in(position) {
        backtrace::write(&mut StandardError::write_bytes, usize::MAX);
    }
    StandardError::write_bytes(b"\n");
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_exit(status: Int) -> ! {
    exit(status.value() as i32)
}

// Tools that build the crate with unwinding only check it; the real build aborts.
#[cfg(panic = "abort")]
#[panic_handler]
fn panic(info: &core::panic::PanicInfo<'_>) -> ! {
    fail(format_args!("a fault in effc's runtime: {info}"))
}
