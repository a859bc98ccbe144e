//! Files, folders and the standard streams. A program that has only these links nothing else of this crate.

mod folders;
mod parking;
pub mod replace;
mod stream;
mod streams;

use alloc::vec::Vec;
use core::ffi::{CStr, c_int};

use effc_abi::calls::FileCall;
use rustix::fd::AsRawFd;
use rustix::fs::{self, FlockOperation};
use rustix::io::{Errno, Result};

use crate::{answer, with_c_string};
pub(crate) use folders::halves;
pub use stream::{has_lost_its_reader, write_all};
pub use streams::{ERROR, INPUT, OUTPUT, Streams};

#[derive(Default)]
pub struct Files {
    pub streams: Streams,
    /// The text that the last call has left.
    pub output: Vec<u8>,
    pub last_words: Vec<u8>,
}

impl Files {
    /// Makes the call if a stream's buffer is all that it needs, as it is for most. Its answer is then 0.
    #[inline(always)]
    pub fn call_buffered(&mut self, call: FileCall, [number, most]: [i64; 2], text: &[u8]) -> bool {
        let Self { streams, output, .. } = self;
        match call {
            FileCall::Put => streams.buffer(number, text),
            FileCall::Take | FileCall::TakeLine if let Some(stream) = streams.recent(number) => {
                stream.take((call == FileCall::Take).then_some(most as usize), output)
            }
            _ => false,
        }
    }

    /// A failure is the negated `errno`.
    pub fn call(&mut self, call: FileCall, numbers: [i64; 3], text: &[u8]) -> i64 {
        answer(|| {
            self.output.clear();
            self.attempt(call, numbers, text)
        })
    }

    fn attempt(
        &mut self,
        call: FileCall,
        [first, second, third]: [i64; 3],
        text: &[u8],
    ) -> Result<i64> {
        let Self { streams, output, last_words } = self;
        let done = |result: Result<()>| result.map(|()| 0);
        let offset = || u64::try_from(second).map_err(|_| Errno::INVAL);
        match call {
            FileCall::Describe => {
                // SAFETY: `strerror` gives a C string, which is copied before it is called again.
                output.extend(unsafe { CStr::from_ptr(libc::strerror(first as c_int)) }.to_bytes());
                Ok(0)
            }
            FileCall::Open => with_c_string(text, |path| streams.open(path, first, second)),
            FileCall::Close => done(streams.close(first)),
            FileCall::Put => done(streams.put(first, text)),
            FileCall::Flush if first < 0 => done(streams.flush_all()),
            FileCall::Flush => done(streams.flush(first)),
            FileCall::Take => done(streams.take(first, Some(second as usize), output)),
            FileCall::TakeLine => done(streams.take(first, None, output)),
            FileCall::Ready => done(streams.find(first)?.read_ahead(second != 0)),
            FileCall::Descriptor => Ok(streams.find(first)?.descriptor().as_raw_fd().into()),
            FileCall::Seek => streams.find(first)?.seek(second, third),
            FileCall::ReadAt => {
                done(streams.writer(first)?.read_at(offset()?, third as usize, output))
            }
            FileCall::WriteAt => done(streams.writer(first)?.write_at(offset()?, text)),
            FileCall::Sync => done(fs::fsync(streams.writer(first)?.descriptor())),
            FileCall::Cut => done(fs::ftruncate(streams.writer(first)?.descriptor(), offset()?)),
            FileCall::Size => Ok(fs::fstat(streams.writer(first)?.descriptor())?.st_size),
            FileCall::Lock => done(fs::flock(
                streams.find(first)?.descriptor(),
                FlockOperation::NonBlockingLockExclusive,
            )),
            FileCall::List => done(folders::list(text, output)),
            FileCall::MakeFolder => done(folders::make(text, first)),
            FileCall::RemoveFolder => done(with_c_string(text, |path| fs::rmdir(path))),
            FileCall::RemoveFile => done(with_c_string(text, |path| fs::unlink(path))),
            FileCall::Rename => done(folders::rename(text)),
            FileCall::IsFolder => folders::is_folder(text).map(i64::from),
            FileCall::RealPath => {
                done(with_c_string(text, |path| folders::real_path(path, output)))
            }
            FileCall::Replace => {
                let (path, contents) = halves(text)?;
                done(replace::replace(path, contents, replace::Owner::MayChange))
            }
            FileCall::LastWords => {
                *last_words = text.to_vec();
                Ok(0)
            }
        }
    }
}
