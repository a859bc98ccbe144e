//! Arguments, the environment, clocks and entropy.

use core::ffi::{CStr, c_char};

use crate::global::Global;
use crate::heap::allocate_string;
use crate::object::{Int, Object};
use crate::settings;
use crate::system::seconds;

static ARGUMENTS: Global<&[*const c_char]> = Global::new(&[]);
static RANDOM_STATE: Global<u64> = Global::new(0);

/// # Safety
///
/// The arguments must be those of `main`.
pub unsafe fn initialise(count: usize, arguments: *const *const c_char) {
    // SAFETY: by the contract above.
    ARGUMENTS.set(unsafe { core::slice::from_raw_parts(arguments, count) });
}

/// A string as C sees it, unless it holds a NUL, which would cut it short.
pub fn c_string<'a>(string: Object) -> Option<&'a CStr> {
    // SAFETY: every string is followed by a NUL.
    CStr::from_bytes_with_nul(unsafe {
        core::slice::from_raw_parts(string.contents(), string.length() + 1)
    })
    .ok()
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_argument_count(_: Int) -> Int {
    Int::new(ARGUMENTS.get().len() as i64)
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_argument(index: Int) -> Object {
    // SAFETY: the arguments of `main` are C strings.
    allocate_string(unsafe { CStr::from_ptr(ARGUMENTS.get()[index.count()]) }.to_bytes())
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_has_variable(name: Object) -> Int {
    c_string(name).and_then(settings::variable).is_some().into()
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_variable(name: Object) -> Object {
    allocate_string(c_string(name).and_then(settings::variable).unwrap_or_default())
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_wall_clock(_: Int) -> f64 {
    seconds(libc::CLOCK_REALTIME)
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_processor_time(_: Int) -> f64 {
    seconds(libc::CLOCK_PROCESS_CPUTIME_ID)
}

static HAS_CHANGED: Global<bool> = Global::new(false);

#[unsafe(no_mangle)]
pub extern "C" fn eff_has_changed(now: Int) -> Int {
    let before = HAS_CHANGED.get();
    HAS_CHANGED.set(now.value() != 0);
    before.into()
}

/// SplitMix64 (Steele, Lea and Flood, 2014), seeded by the kernel on first use.
#[unsafe(no_mangle)]
pub extern "C" fn eff_entropy(_: Int) -> Int {
    let mut state = RANDOM_STATE.get();
    if state == 0 {
        state = seconds(libc::CLOCK_REALTIME).to_bits();
        // SAFETY: the buffer is as long as `getrandom` is told. If it fails, the clock will do.
        unsafe { libc::getrandom((&raw mut state).cast(), size_of::<u64>(), 0) };
    }
    state = state.wrapping_add(0x9E37_79B9_7F4A_7C15);
    RANDOM_STATE.set(state);
    state = (state ^ state >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    state = (state ^ state >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    Int::new(((state ^ state >> 31) >> 2) as i64)
}
