//! The environment variables that an executable reads.

use core::ffi::CStr;

use crate::failure::fail;

pub fn variable(name: &CStr) -> Option<&'static [u8]> {
    // SAFETY: `getenv` gives null or a C string, which nothing in the program changes.
    unsafe {
        let value = libc::getenv(name.as_ptr());
        (!value.is_null()).then(|| CStr::from_ptr(value).to_bytes())
    }
}

pub fn flag(name: &CStr) -> bool {
    variable(name).is_some_and(|value| !value.is_empty() && value != b"0")
}

/// A number of bytes, with an optional `k`, `m` or `g`.
pub fn size(name: &CStr) -> Option<usize> {
    let text = variable(name).filter(|text| !text.is_empty())?;
    let shift = match text[text.len() - 1].to_ascii_lowercase() {
        b'k' => 10,
        b'm' => 20,
        b'g' => 30,
        _ => 0,
    };
    let digits = &text[..text.len() - usize::from(shift > 0)];
    let size = parse_number(digits).and_then(|number| number.checked_mul(1 << shift));
    size.filter(|&size| size > 0).or_else(|| {
        let name = name.to_str().unwrap_or_default();
        fail(format_args!(
            "{name} must be a size such as 4096, 64k, 512m or 2g, not \"{}\"",
            text.escape_ascii()
        ))
    })
}

pub fn parse_number(digits: &[u8]) -> Option<usize> {
    core::str::from_utf8(digits).ok()?.parse().ok()
}
