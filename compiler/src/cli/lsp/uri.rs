//! `file:` URIs and the paths that they name.

use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use lsp_types::Uri;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};

const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// A buffer with no file, such as `untitled:1`, stands in the working directory under its URI.
pub fn to_path(uri: &str) -> PathBuf {
    let Some(path) = uri.strip_prefix("file:") else { return uri.replace('/', "%2F").into() };
    let path = path.strip_prefix("//localhost").or(path.strip_prefix("//")).unwrap_or(path);
    OsString::from_vec(percent_decode_str(path).collect()).into()
}

pub fn from_path(path: &Path) -> Option<Uri> {
    let path = std::path::absolute(path).ok()?;
    format!("file://{}", percent_encode(path.as_os_str().as_bytes(), ESCAPED)).parse().ok()
}
