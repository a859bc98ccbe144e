//! Where a compiled program begins.

use core::ffi::c_char;

use effc_abi::Program;

use crate::services::{process, streams};
use crate::{failure, heap, memory, native, signals, system};

/// Called by the `main` that the compiler emits.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_start(
    count: i32,
    arguments: *const *const c_char,
    program: &Program,
) -> ! {
    system::reserve_standard_descriptors();
    memory::initialise();
    // SAFETY: these are the arguments of `main`.
    unsafe { process::initialise(count as usize, arguments) };
    streams::initialise();
    heap::initialise(program.globals as usize, program.global_count);
    signals::initialise();
    failure::initialise();
    native::run(program.entry);
    failure::exit(0)
}
