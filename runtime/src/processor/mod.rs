//! All of the runtime that depends on the processor. Each file also defines these symbols:
//!
//! | Symbol | Convention | What it does |
//! |---|---|---|
//! | `eff_try` | `preserve_none` | Notes in the innermost handler how to return from here, then calls `eff_state.exit` with its own arguments |
//! | `eff_abort` (heap, roots, handler) | `preserve_none` | Returns the heap pointer from that handler's `eff_try` |
//! | `eff_try_narrow`, `eff_abort_narrow` | C | The same, for the narrow prototype |
//! | `eff_poll_preserving`, `eff_poll_in_fiber_preserving` | `preserve_most` | Calls the step of that name |
//! | `eff_switch_stack` (argument, function, stack) | C | Calls the function on the other stack |
//! | `eff_exchange` (place, pointer, function) | C | Stores the stack pointer in the place. Then calls the function at that pointer or, without one, returns from the exchange that stored it |
//! | `eff_slots` | C | A row of stubs. Each saves C's arguments and its own number, and gives what `called_back` does, as a word and as a float |

use core::mem::offset_of;

use effc_abi::{POINTER_TAG, State, WORD, field};

#[cfg(not(all(any(target_arch = "x86_64", target_arch = "aarch64"), target_os = "linux")))]
compile_error!("effc supports only Linux on x86-64 and AArch64");

#[cfg_attr(target_arch = "x86_64", path = "x86_64.rs")]
#[cfg_attr(target_arch = "aarch64", path = "aarch64.rs")]
mod this;

pub use this::{LARGEST_PAGE, SLOT_BYTES, WORD_ARGUMENTS, prefetch, stack_pointer};

/// How many floats C passes in registers.
pub const FLOAT_ARGUMENTS: usize = 8;

const HANDLER: usize = offset_of!(State, handler);
const EXIT: usize = offset_of!(State, exit);
const LINK: usize = field::HANDLER_LINK * WORD - POINTER_TAG;

unsafe extern "C" {
    pub fn eff_switch_stack(argument: usize, function: extern "C" fn(usize), stack: usize);
    pub fn eff_exchange(place: *mut usize, pointer: usize, function: Option<extern "C" fn() -> !>);
    pub fn eff_slots();
}
