//! What surrounds a call to C. `effc_front::types::foreign::Step` says what the library asks for here.

mod apart;
mod memory;

use core::ffi::c_int;

use crate::global::{Global, state};
use crate::object::{Int, Object, is_pointer};
use crate::services::streams;
use crate::signals;
use crate::system::Errno;

pub use apart::called_back;

/// Where the program has called the C function that is running. It is static, as the function's name is.
static POSITION: Global<usize> = Global::new(0);
static IS_WATCHING: Global<bool> = Global::new(false);
static ERRNO: Global<c_int> = Global::new(0);

/// The name of the C function that is running, and the position of the call.
pub fn running() -> Option<[Object; 2]> {
    let strings = [state!(c_function), POSITION.get()];
    // SAFETY: both are as `eff_c_enter` was given them.
    is_pointer(strings[0]).then(|| strings.map(|value| unsafe { Object::from_value(value) }))
}

/// Compiled code clears the name once C has returned.
#[unsafe(no_mangle)]
pub extern "C" fn eff_c_enter(name: Object, position: Object) {
    if !IS_WATCHING.get() {
        IS_WATCHING.set(true);
        signals::watch_for_crashes();
    }
    streams::before_c();
    POSITION.set(position.value());
    state!(c_function = name.value());
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_c_clear_errno() {
    Errno(0).set();
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_c_keep_errno() {
    ERRNO.set(Errno::last().0);
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_c_errno(_: Int) -> Int {
    Int::new(ERRNO.get().into())
}
