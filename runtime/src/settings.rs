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

pub fn size(name: &CStr) -> Option<usize> {
    let text = variable(name).filter(|text| !text.is_empty())?;
    effc_abi::parse_size(text).or_else(|| {
        let name = name.to_str().unwrap_or_default();
        fail(format_args!(
            "{name} must be a size such as 4096, 64k, 512m or 2g, not \"{}\"",
            text.escape_ascii()
        ))
    })
}
