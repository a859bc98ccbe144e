//! The outside world, as the machine sees it.

use super::Stop;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OpenMode {
    Read,
    Replace,
    Append,
    Overwrite,
}

impl OpenMode {
    /// As the library numbers them.
    pub const ALL: [Self; 4] = [Self::Read, Self::Replace, Self::Append, Self::Overwrite];
}

/// Streams are numbered, and 0, 1 and 2 are the standard ones.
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

    fn open(&mut self, path: &[u8], mode: OpenMode) -> std::io::Result<i64>;
    /// See `Service::Watch`.
    fn abandon(&mut self, stream: i64);
    fn close(&mut self, stream: i64) -> std::io::Result<()>;
    fn write(&mut self, stream: i64, bytes: &[u8]) -> std::io::Result<()>;
    fn flush(&mut self, stream: i64) -> std::io::Result<()>;
    /// At most so many bytes, or with `None`, a line. `Interrupted` stops the program.
    fn read(&mut self, stream: i64, most: Option<usize>) -> std::io::Result<Vec<u8>>;
    /// See `Service::Stall`.
    fn stall(&mut self, stream: i64, wants_line: bool) -> Option<i32>;
    fn seek(&mut self, stream: i64, target: std::io::SeekFrom) -> std::io::Result<u64>;
    fn exists(&self, path: &[u8]) -> bool;
    fn remove(&mut self, path: &[u8]) -> std::io::Result<()>;

    /// See `effc_io::Io::call`.
    fn system(&mut self, call: effc_io::Call, numbers: [i64; 2], text: &[u8]) -> Result<i64, Stop>;
    fn system_output(&self) -> &[u8];
}
