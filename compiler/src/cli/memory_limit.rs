//! Stops the reference machine before it exhausts memory, as the runtime does an executable.

use std::fs;

use rustix::process::{Resource, getrlimit};

pub struct MemoryLimit {
    /// The most resident memory, and the most address space.
    resident: usize,
    address_space: usize,
}

impl MemoryLimit {
    /// `EFF_MAX_MEMORY` on top of what is in use already, or else half of what the machine has free.
    pub fn new() -> Result<Self, String> {
        let asked = match std::env::var("EFF_MAX_MEMORY").ok().filter(|text| !text.is_empty()) {
            Some(text) => effc_abi::parse_size(text.as_bytes())
                .ok_or(format!("EFF_MAX_MEMORY must be a size such as 512m or 2g, not {text:?}"))?,
            None => kilobytes("/proc/meminfo", "MemAvailable:")
                .map_or(usize::MAX, |available| available / 2),
        };
        let address_space =
            getrlimit(Resource::As).current.map_or(usize::MAX, |limit| limit as usize);
        Ok(Self { resident: asked.saturating_add(own("VmRSS:")), address_space })
    }

    pub fn allows(&self, more: usize) -> bool {
        // The allocator takes address space in large steps, and a vector that grows needs its new size at once.
        let has_space = self.address_space == usize::MAX
            || own("VmSize:").saturating_add(more) < self.address_space / 8 * 7;
        has_space && own("VmRSS:").saturating_add(more) <= self.resident
    }
}

fn own(label: &str) -> usize {
    kilobytes("/proc/self/status", label).unwrap_or(0)
}

/// In bytes.
fn kilobytes(path: &str, label: &str) -> Option<usize> {
    let text = fs::read_to_string(path).ok()?;
    let number: usize = text
        .lines()
        .find_map(|line| line.strip_prefix(label))?
        .split_whitespace()
        .next()?
        .parse()
        .ok()?;
    Some(number << 10)
}
