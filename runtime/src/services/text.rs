//! The buffer in which derived `to_string` functions build their result.

use alloc::vec::Vec;

use effc_abi::float;
use effc_abi::text::{add, add_quoted, bad_index};

use super::{big, streams, strings};
use crate::global::Global;
use crate::heap::{allocate_old_string, allocate_string};
use crate::object::{Int, Object, is_pointer};

static TEXT: Global<Vec<u8>> = Global::new(Vec::new());

fn text() -> &'static mut Vec<u8> {
    // SAFETY: no function here takes the buffer again while it still uses it.
    unsafe { TEXT.borrow() }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_text_append(piece: Object) -> Int {
    text().extend_from_slice(piece.bytes());
    Int::UNIT
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_text_int(value: Int) -> Int {
    text().extend_from_slice(itoa::Buffer::new().format(value.value()).as_bytes());
    Int::UNIT
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_text_big(value: usize) -> Int {
    if !is_pointer(value) {
        return eff_text_int(Int(value as i64));
    }
    // SAFETY: the value is an integer.
    add(text(), unsafe { big::Number::of(value) }.whole());
    Int::UNIT
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_text_float(value: f64) -> Int {
    match value {
        f64::INFINITY => text().extend(b"infinity"),
        f64::NEG_INFINITY => text().extend(b"neg_infinity"),
        _ => float::write(text(), value),
    }
    Int::UNIT
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_text_string(string: Object) -> Int {
    add_quoted(text(), string.bytes(), b'"');
    Int::UNIT
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_text_char(byte: Int) -> Int {
    add_quoted(text(), &[byte.value() as u8], b'\'');
    Int::UNIT
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_text_take() -> Object {
    let text = text();
    let string = allocate_string(text);
    text.clear();
    text.shrink_to(1 << 16);
    string
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_text_fail(position: Object) -> ! {
    crate::failure::fail_at(text(), position)
}

/// Writes the buffer to standard error, for `check`.
#[unsafe(no_mangle)]
pub extern "C" fn eff_text_report() -> Int {
    streams::write_error(&core::mem::take(text()));
    Int::UNIT
}

/// Its caller may not have the allocation pointer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_index_message(index: usize, length: Int) -> Object {
    let mut text = Vec::with_capacity(128);
    match is_pointer(index) {
        // SAFETY: the value is an integer.
        true => bad_index(&mut text, unsafe { big::Number::of(index) }.whole(), length.value()),
        false => bad_index(&mut text, Int(index as i64).value(), length.value()),
    }
    allocate_old_string(&text)
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_format_int(value: Int) -> Object {
    strings::copy_of(itoa::Buffer::new().format(value.value()).as_bytes())
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_format_float(value: f64) -> Object {
    float::write(text(), value);
    eff_text_take()
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_format_float_as(letter: Int, precision: Int, value: f64) -> Object {
    float::write_as(text(), letter.value() as u8, precision.count(), value);
    eff_text_take()
}
