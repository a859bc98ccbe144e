//! What the kernel says of this process.

use std::ffi::c_int;
use std::fs;

/// Catching such a signal would undo what `nohup` or the shell has asked for, here and in a program
/// that this process becomes.
pub fn ignores(signal: c_int) -> bool {
    let ignored = field("SigIgn:").and_then(|mask| u64::from_str_radix(&mask, 16).ok());
    ignored.is_some_and(|mask| mask >> (signal - 1) & 1 != 0)
}

pub fn resident_bytes() -> usize {
    bytes("VmRSS:")
}

pub fn address_space_bytes() -> usize {
    bytes("VmSize:")
}

fn bytes(label: &str) -> usize {
    field(label).and_then(|kilobytes| kilobytes.parse::<usize>().ok()).unwrap_or(0) << 10
}

fn field(label: &str) -> Option<String> {
    let text = fs::read("/proc/self/status").ok()?;
    let text = String::from_utf8_lossy(&text);
    text.lines()
        .find_map(|line| line.strip_prefix(label)?.split_whitespace().next())
        .map(Into::into)
}
