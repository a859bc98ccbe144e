//! Strings and byte buffers. The library has checked every range.

use alloc::vec::Vec;
use core::ffi::{CStr, c_char};

use effc_abi::{float, hash, tag, text};

use crate::heap::{allocate_bytes, allocate_string};
use crate::object::{Int, Object};

fn slice<'a>(string: Object, start: Int, length: Int) -> &'a [u8] {
    &string.bytes()[start.count()..][..length.count()]
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_concat(left: Object, right: Object) -> Object {
    let joined = allocate_bytes(left.length() + right.length(), tag::STRING);
    joined.store_bytes(0, left.bytes());
    joined.store_bytes(left.length(), right.bytes());
    joined
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_substring(string: Object, start: Int, length: Int) -> Object {
    allocate_string(slice(string, start, length))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_bytes_to_string(bytes: Object, start: Int, length: Int) -> Object {
    allocate_string(slice(bytes, start, length))
}

/// The contents are whatever was there, so the library reads only what it has written.
#[unsafe(no_mangle)]
pub extern "C" fn eff_bytes_make(length: Int) -> Object {
    allocate_bytes(length.count(), tag::STRING)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_bytes_blit(
    source: Object,
    start: Int,
    target: Object,
    offset: Int,
    length: Int,
) -> Int {
    target.store_bytes(offset.count(), slice(source, start, length));
    Int::UNIT
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_bytes_fill(bytes: Object, start: Int, length: Int, byte: Int) -> Int {
    // SAFETY: the range is inside the buffer.
    unsafe { bytes.contents().add(start.count()).write_bytes(byte.value() as u8, length.count()) };
    Int::UNIT
}

/// Most strings that are compared are shorter than this, and not worth a call of `memcmp`.
const LONG: usize = 48;

/// The words of a string, of which the last is padded with zeros.
fn words<'a>(string: Object) -> &'a [u64] {
    // SAFETY: a string's contents are aligned, and end with a word that holds its NUL.
    unsafe { core::slice::from_raw_parts(string.contents().cast(), string.length() / 8 + 1) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_string_equal(left: Object, right: Object) -> Int {
    if left.length() >= LONG {
        return (left == right || left.bytes() == right.bytes()).into();
    }
    (left.length() == right.length() && words(left).iter().zip(words(right)).all(|(a, b)| a == b))
        .into()
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_string_compare(left: Object, right: Object) -> Int {
    if left.length().min(right.length()) >= LONG {
        return Int::new(if left == right { 0 } else { left.bytes().cmp(right.bytes()) as i64 });
    }
    let difference = words(left).iter().zip(words(right)).find(|(a, b)| a != b);
    let order = match difference {
        Some((a, b)) => u64::from_be(*a).cmp(&u64::from_be(*b)),
        None => left.length().cmp(&right.length()),
    };
    Int::new(order as i64)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_string_hash(state: Int, string: Object) -> Int {
    // SAFETY: a string's last word is padded with zeros.
    let padded = unsafe {
        core::slice::from_raw_parts(string.contents().cast(), string.length().div_ceil(4))
    };
    Int::new(hash::string(state.value() as u32, padded, string.length()).into())
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_float_hash(state: Int, value: f64) -> Int {
    Int::new(hash::float(state.value() as u32, value).into())
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_legible(message: Object) -> Object {
    let mut legible = Vec::new();
    text::legible(message.bytes(), |piece| legible.extend_from_slice(piece));
    allocate_string(&legible)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_parse_float(text: Object) -> f64 {
    float::parse(text.bytes())
}

/// A copy of the string that a C function has returned. Null is the empty string.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_string_from_c(text: *const c_char) -> Object {
    // SAFETY: the program's `external` declares that the function returns a C string.
    allocate_string(if text.is_null() { &[] } else { unsafe { CStr::from_ptr(text) }.to_bytes() })
}
