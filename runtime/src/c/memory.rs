//! C's memory and C's `float`. Every address is one that the program vouches for.

use alloc::vec::Vec;
use core::ffi::{CStr, c_char, c_void};

use crate::global::Global;
use crate::object::{Int, Object};
use crate::{heap, memory};

static STEADY_TEXT: Global<Vec<u8>> = Global::new(Vec::new());

/// A string that C returns may be part of an argument, which could move before the library has copied it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_c_steady_text(text: *const c_char) -> *const c_char {
    if !heap::contains(text as usize) {
        return text;
    }
    // SAFETY: only this function takes the buffer, and the function has been declared to return a string.
    let (copy, text) = unsafe { (STEADY_TEXT.borrow(), CStr::from_ptr(text)) };
    *copy = text.to_bytes_with_nul().into();
    copy.as_ptr().cast()
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_c_allocate(count: Int, size: Int) -> *mut c_void {
    // SAFETY: `calloc` has no preconditions.
    let room = unsafe { libc::calloc(count.count().max(1), size.count()) };
    if room.is_null() { memory::out_of_memory() } else { room }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_c_free(address: *mut c_void) -> Int {
    // SAFETY: the program vouches that it is from `malloc`.
    unsafe { libc::free(address) };
    Int::UNIT
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_c_text_length(text: *const c_char) -> Int {
    // SAFETY: the program vouches that a NUL follows.
    Int::new(unsafe { libc::strlen(text) } as i64)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_c_read(address: *const u8, length: Int) -> Object {
    // SAFETY: the program vouches for so many bytes.
    heap::allocate_string(unsafe { core::slice::from_raw_parts(address, length.count()) })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_c_write(address: *mut u8, text: Object) -> Int {
    // SAFETY: the program vouches for the room.
    unsafe { address.copy_from(text.contents(), text.length()) };
    Int::UNIT
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_c_to_single(bits: u64) -> u64 {
    (f64::from_bits(bits) as f32).to_bits().into()
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_c_of_single(bits: u64) -> u64 {
    f64::from(f32::from_bits(bits as u32)).to_bits()
}
