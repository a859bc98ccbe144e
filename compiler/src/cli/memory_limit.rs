//! Stops the reference machine before it exhausts memory, as the runtime does an executable.

use std::ffi::{CStr, OsStr};
use std::fs;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;

use effc_io::spare;
use rustix::process::{Resource, getrlimit};

use super::status;

pub struct MemoryLimit {
    /// The most resident memory, and the most address space.
    resident: usize,
    address_space: usize,
}

impl MemoryLimit {
    /// `EFF_MAX_MEMORY` on top of what is in use already, or else half of what can be spared.
    pub fn new() -> Result<Self, String> {
        let container = spare::in_container(read_start, 0);
        let asked = match std::env::var("EFF_MAX_MEMORY").ok().filter(|text| !text.is_empty()) {
            Some(text) => effc_abi::parse_size(text.as_bytes())
                .ok_or(format!("EFF_MAX_MEMORY must be a size such as 512m or 2g, not {text:?}"))?
                .min(container),
            None => spare_bytes() / 2,
        };
        let address_space =
            getrlimit(Resource::As).current.map_or(usize::MAX, |limit| limit as usize);
        Ok(Self { resident: asked.saturating_add(status::resident_bytes()), address_space })
    }

    pub fn allows(&self, more: usize) -> bool {
        // The allocator takes address space in large steps, and a vector that grows needs its new size at once.
        let has_space = self.address_space == usize::MAX
            || status::address_space_bytes().saturating_add(more) < self.address_space / 8 * 7;
        has_space && status::resident_bytes().saturating_add(more) <= self.resident
    }
}

/// What the machine, and any container, has free.
pub fn spare_bytes() -> usize {
    spare::on_machine(read_start).unwrap_or(usize::MAX).min(spare::in_container(read_start, 0))
}

fn read_start(path: &CStr, buffer: &mut [u8]) -> Option<usize> {
    let text = fs::read(OsStr::from_bytes(path.to_bytes())).ok()?;
    text.as_slice().read(buffer).ok()
}
