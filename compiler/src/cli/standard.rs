//! The standard streams. Whoever shares one may have made it non-blocking, so these wait until it
//! is ready, where Rust's own would fail.
//!
//! Rust has put `/dev/null` in the place of any that was closed, so no file takes its number.

use std::io::{self, BufRead, ErrorKind, Read, StdinLock, Write};
use std::os::fd::AsFd;
use std::sync::atomic::{AtomicUsize, Ordering};

use rustix::event::{PollFd, PollFlags, poll};
use rustix::io::Errno;

/// How much is in the buffer of standard input, which Rust does not tell.
static BUFFERED: AtomicUsize = AtomicUsize::new(0);

pub fn input() -> Reader {
    Reader(io::stdin().lock())
}

pub fn output() -> Writer<io::Stdout> {
    Writer(io::stdout())
}

pub fn error() -> Writer<io::Stderr> {
    Writer(io::stderr())
}

/// All readers share one buffer.
pub struct Reader(StdinLock<'static>);

/// Unbuffered.
pub struct Writer<Stream>(Stream);

impl BufRead for Reader {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        let count = retry(io::stdin(), PollFlags::IN, || self.0.fill_buf().map(<[u8]>::len))?;
        BUFFERED.store(count, Ordering::Relaxed);
        // On a terminal, asking again after the end would wait for more.
        if count == 0 { Ok(&[]) } else { self.0.fill_buf() }
    }

    fn consume(&mut self, count: usize) {
        BUFFERED.fetch_sub(count, Ordering::Relaxed);
        self.0.consume(count);
    }
}

impl Read for Reader {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(bytes)?;
        self.consume(count);
        Ok(count)
    }
}

impl Reader {
    pub fn has_buffered(&self) -> bool {
        BUFFERED.load(Ordering::Relaxed) > 0
    }
}

impl<Stream: AsFd> Write for Writer<Stream> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        retry(&self.0, PollFlags::OUT, || Ok(rustix::io::write(&self.0, bytes)?))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Repeats a call until it is neither interrupted nor told to wait.
fn retry<T>(
    stream: impl AsFd,
    readiness: PollFlags,
    mut call: impl FnMut() -> io::Result<T>,
) -> io::Result<T> {
    loop {
        match call() {
            Err(error)
                if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
            result => return result,
        }
        match poll(&mut [PollFd::new(&stream, readiness)], None) {
            Ok(_) | Err(Errno::INTR) => {}
            Err(error) => return Err(error.into()),
        }
    }
}
