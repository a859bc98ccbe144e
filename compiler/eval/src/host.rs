//! The outside world, as the machine sees it.

use effc_abi::calls::{Call, FileCall};

use super::Stop;

pub trait Host {
    /// Called now and then, so that the host can stop a program that is interrupted or too large.
    fn poll(&mut self) -> Result<(), Stop>;
    /// Whether so many bytes can be allocated at once.
    fn can_allocate(&mut self, bytes: usize) -> bool;

    /// With the program's name first.
    fn arguments(&self) -> &[Vec<u8>];
    fn variable(&self, name: &[u8]) -> Option<Vec<u8>>;
    fn wall_clock(&self) -> f64;
    fn processor_time(&self) -> f64;
    fn entropy(&mut self) -> u64;

    /// See `Service::Write`.
    fn print(&mut self, stream: i64, bytes: &[u8]) -> Result<(), Stop>;
    /// A failure is the negated `errno`. The text that a call leaves is `files_output`.
    fn files(&mut self, call: FileCall, numbers: [i64; 3], text: &[u8]) -> Result<i64, Stop>;
    fn files_output(&self) -> &[u8];
    /// See `Service::Watch`.
    fn abandon(&mut self, stream: i64);
    /// Like `files`, with `system_output`.
    fn system(&mut self, call: Call, numbers: [i64; 2], text: &[u8]) -> Result<i64, Stop>;
    fn system_output(&self) -> &[u8];
}
