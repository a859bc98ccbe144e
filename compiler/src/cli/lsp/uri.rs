//! `file:` URIs and the paths that they name.

use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use lsp_types::Uri;

/// A buffer with no file, such as `untitled:1`, stands in the working directory under its URI.
pub fn to_path(uri: &str) -> PathBuf {
    let Some(path) = uri.strip_prefix("file:") else { return uri.replace('/', "%2F").into() };
    let path = path.strip_prefix("//localhost").or(path.strip_prefix("//")).unwrap_or(path);
    let (mut bytes, mut rest) = (Vec::new(), path.as_bytes());
    while let Some((&first, after)) = rest.split_first() {
        let escaped = after
            .get(..2)
            .filter(|_| first == b'%')
            .and_then(|digits| u8::from_str_radix(std::str::from_utf8(digits).ok()?, 16).ok());
        bytes.push(escaped.unwrap_or(first));
        rest = &after[if escaped.is_some() { 2 } else { 0 }..];
    }
    OsString::from_vec(bytes).into()
}

pub fn from_path(path: &Path) -> Option<Uri> {
    let mut uri = String::from("file://");
    for &byte in std::path::absolute(path).ok()?.as_os_str().as_bytes() {
        if byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) {
            uri.push(byte.into());
        } else {
            uri += &format!("%{byte:02X}");
        }
    }
    uri.parse().ok()
}
