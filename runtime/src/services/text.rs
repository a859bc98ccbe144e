//! The buffer in which derived `to_string` functions build their result.

use alloc::vec::Vec;
use core::fmt::{self, Write};

use super::{big, streams};
use crate::global::Global;
use crate::heap::allocate_string;
use crate::object::{Int, Object, is_pointer};

struct Text(Vec<u8>);

static TEXT: Global<Text> = Global::new(Text(Vec::new()));

fn text() -> &'static mut Text {
    // SAFETY: each exported function takes the buffer once, and calls no other.
    unsafe { TEXT.borrow() }
}

impl Write for Text {
    fn write_str(&mut self, piece: &str) -> fmt::Result {
        self.0.extend_from_slice(piece.as_bytes());
        Ok(())
    }
}

impl Text {
    fn format(&mut self, arguments: fmt::Arguments<'_>) {
        self.write_fmt(arguments).expect("writing to memory cannot fail");
    }

    /// C's `%.12g`, with a point added to what would look like an integer. A NaN has no sign, since
    /// that depends on whether the compiler or the processor computed it.
    fn float(&mut self, value: f64) {
        const DIGITS: usize = 12;
        if value.is_nan() {
            return self.0.extend(b"nan");
        }
        self.0.extend(value.is_sign_negative().then_some(b'-'));
        if value.is_infinite() {
            return self.0.extend(b"inf");
        }
        let start = self.0.len();
        self.format(format_args!("{:.*e}", DIGITS - 1, value.abs()));
        let (mantissa, power) = self.0[start..].split_at(DIGITS + 2);
        let power: isize =
            str::from_utf8(power).ok().and_then(|text| text.parse().ok()).unwrap_or(0);
        let digits: [u8; DIGITS] = core::array::from_fn(|at| mantissa[at + usize::from(at > 0)]);
        self.0.truncate(start);
        let is_plain = (-4..DIGITS as isize).contains(&power);
        let (whole, fraction) =
            digits.split_at(if is_plain { (power + 1).max(0) as usize } else { 1 });
        let fraction =
            &fraction[..fraction.iter().rposition(|&digit| digit != b'0').map_or(0, |at| at + 1)];
        self.0.extend(whole);
        if whole.is_empty() {
            self.0.extend(&b"0.000"[..(1 - power) as usize]);
        } else if is_plain || !fraction.is_empty() {
            self.0.push(b'.');
        }
        self.0.extend(fraction);
        if !is_plain {
            self.format(format_args!("e{power:+03}"));
        }
    }

    /// Several times as fast as `format`.
    fn integer(&mut self, value: i64) {
        let (mut digits, mut start, mut rest) = ([b'-'; 20], 20, value.unsigned_abs());
        while rest != 0 || start == digits.len() {
            start -= 1;
            (digits[start], rest) = (b'0' + (rest % 10) as u8, rest / 10);
        }
        self.0.extend_from_slice(&digits[start - usize::from(value < 0)..]);
    }

    fn quoted(&mut self, bytes: &[u8], quote: u8) {
        self.0.push(quote);
        for &byte in bytes {
            match byte {
                b'\n' => self.0.extend(b"\\n"),
                b'\t' => self.0.extend(b"\\t"),
                b'\r' => self.0.extend(b"\\r"),
                8 => self.0.extend(b"\\b"),
                _ if byte == quote || byte == b'\\' => self.0.extend([b'\\', byte]),
                b' '..=b'~' => self.0.push(byte),
                _ => self.format(format_args!("\\{byte:03}")),
            }
        }
        self.0.push(quote);
    }

    fn take(&mut self) -> Object {
        let string = allocate_string(&self.0);
        self.0.clear();
        self.0.shrink_to(1 << 16);
        string
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_text_append(piece: Object) -> Int {
    text().0.extend_from_slice(piece.bytes());
    Int::UNIT
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_text_int(value: Int) -> Int {
    text().integer(value.value());
    Int::UNIT
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_text_big(value: usize) -> Int {
    if !is_pointer(value) {
        return eff_text_int(Int(value as i64));
    }
    // SAFETY: the value is an integer.
    text().format(format_args!("{}", unsafe { big::Number::of(value) }.whole()));
    Int::UNIT
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_text_float(value: f64) -> Int {
    match value {
        f64::INFINITY => text().0.extend(b"infinity"),
        f64::NEG_INFINITY => text().0.extend(b"neg_infinity"),
        _ => text().float(value),
    }
    Int::UNIT
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_text_string(string: Object) -> Int {
    text().quoted(string.bytes(), b'"');
    Int::UNIT
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_text_char(byte: Int) -> Int {
    text().quoted(&[byte.value() as u8], b'\'');
    Int::UNIT
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_text_take() -> Object {
    text().take()
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_text_fail(position: Object) -> ! {
    crate::failure::fail_at(&text().0, position)
}

/// Writes the buffer to standard error, for `check`.
#[unsafe(no_mangle)]
pub extern "C" fn eff_text_report() -> Int {
    streams::write_error(&core::mem::take(&mut text().0));
    Int::UNIT
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_format_float(value: f64) -> Object {
    let text = text();
    text.float(value);
    text.take()
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_format_float_as(letter: Int, precision: Int, value: f64) -> Object {
    // The largest float has 309 digits before its point.
    let mut digits = alloc::vec![0_u8; precision.count() + 320];
    let format = match letter.value() as u8 {
        b'e' => c"%.*e",
        b'f' => c"%.*f",
        _ => c"%.*g",
    };
    let (room, precision) = (digits.len(), precision.value() as core::ffi::c_int);
    // SAFETY: the format takes an `int` and a double, and the buffer is as long as `snprintf` is told.
    let length = unsafe {
        libc::snprintf(digits.as_mut_ptr().cast(), room, format.as_ptr(), precision, value)
    };
    allocate_string(&digits[..length.max(0) as usize])
}
