//! The outside world, for the reference machine.

use std::collections::VecDeque;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::io::{self, BufRead, BufWriter, IsTerminal, SeekFrom, Write};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::SystemTime;

use effc::eval::{Host, OpenMode, Stop};
use effc_io::{Call, Io};
use rustix::io::Errno;
use rustix::time::{ClockId, clock_gettime};

use super::ahead::{Ahead, take};
use super::files::Files;
use super::memory_limit::MemoryLimit;
use super::standard;

/// How many milliseconds a wait goes on before it looks whether the program has been interrupted.
const LONGEST_WAIT: i64 = 100;

pub struct System {
    arguments: Vec<Vec<u8>>,
    /// Set from outside to stop the program.
    pub interrupted: Arc<AtomicBool>,
    /// Stands in for standard input.
    pub keyboard: Option<Keyboard>,
    memory: MemoryLimit,
    output: BufWriter<standard::Writer<io::Stdout>>,
    is_terminal: bool,
    /// Standard error is a pipe that has closed, which ends the program.
    is_unheard: bool,
    files: Files,
    input: Ahead,
    io: Io,
}

/// Input through a line editor, where Ctrl-C ends the wait at once.
pub struct Keyboard {
    /// Shows a prompt, and gives a line with its end, or nothing at the end of the input.
    ask: fn(&str) -> io::Result<String>,
    /// The output since its last line break. The editor draws over that, so it is the prompt.
    prompt: Vec<u8>,
    unread: VecDeque<u8>,
}

impl Keyboard {
    pub fn new(ask: fn(&str) -> io::Result<String>) -> Self {
        Self { ask, prompt: Vec::new(), unread: VecDeque::new() }
    }

    pub fn is_within_line(&self) -> bool {
        !self.prompt.is_empty()
    }

    /// Forgets what an earlier evaluation has left.
    pub fn reset(&mut self) {
        *self = Self::new(self.ask);
    }

    fn note_output(&mut self, bytes: &[u8]) {
        let last_line = bytes.rsplit(|&byte| byte == b'\n').next().unwrap_or_default();
        if last_line.len() < bytes.len() {
            self.prompt.clear();
        }
        self.prompt.extend(last_line);
    }

    fn read(&mut self, most: Option<usize>) -> io::Result<Vec<u8>> {
        if self.unread.is_empty() {
            let prompt = std::mem::take(&mut self.prompt);
            self.unread = (self.ask)(&String::from_utf8_lossy(&prompt))?.into_bytes().into();
        }
        take(&mut self.unread, most)
    }
}

impl System {
    pub fn new(arguments: impl IntoIterator<Item = OsString>) -> Result<Self, String> {
        Ok(Self {
            arguments: arguments.into_iter().map(OsString::into_vec).collect(),
            interrupted: Arc::default(),
            keyboard: None,
            memory: MemoryLimit::new()?,
            output: BufWriter::new(standard::output()),
            is_terminal: io::stdout().is_terminal(),
            is_unheard: false,
            files: Files::default(),
            input: Ahead::default(),
            io: Io::default(),
        })
    }

    /// The allocator keeps what a runaway evaluation has freed, and the next would be refused for it.
    pub fn renew_exhausted_memory(&mut self) -> Result<(), String> {
        if !self.memory.allows(0) {
            self.memory = MemoryLimit::new()?;
        }
        Ok(())
    }

    /// Closes the sockets and ends the programs that a stopped evaluation has left behind.
    pub fn abandon_io(&mut self) {
        self.io = Io::default();
    }

    /// A reader that has gone is not an error.
    pub fn flush_all(&mut self) -> io::Result<()> {
        let flushed = self.output.flush().and(self.files.flush_all());
        flushed.or_else(
            |error| if error.kind() == io::ErrorKind::BrokenPipe { Ok(()) } else { Err(error) },
        )
    }
}

fn path(bytes: &[u8]) -> io::Result<&Path> {
    if bytes.contains(&0) {
        Err(Errno::INVAL.into())
    } else {
        Ok(Path::new(OsStr::from_bytes(bytes)))
    }
}

impl Host for System {
    fn poll(&mut self) -> Result<(), Stop> {
        if self.interrupted.swap(false, Ordering::SeqCst) {
            return Err(Stop::Interrupted);
        }
        if self.is_unheard {
            return Err(Stop::Exit((!standard::output().has_lost_its_reader()).into()));
        }
        if self.memory.allows(0) {
            Ok(())
        } else {
            Err(Stop::Error { message: "out of memory".into(), position: None })
        }
    }

    fn can_allocate(&mut self, bytes: usize) -> bool {
        bytes < 1 << 16 || self.memory.allows(bytes)
    }

    fn arguments(&self) -> &[Vec<u8>] {
        &self.arguments
    }

    fn variable(&self, name: &[u8]) -> Option<Vec<u8>> {
        std::env::var_os(OsStr::from_bytes(name)).map(OsString::into_vec)
    }

    fn wall_clock(&self) -> f64 {
        SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64()
    }

    fn processor_time(&self) -> f64 {
        let time = clock_gettime(ClockId::ProcessCPUTime);
        time.tv_sec as f64 + time.tv_nsec as f64 / 1e9
    }

    fn entropy(&mut self) -> u64 {
        fastrand::u64(..)
    }

    fn open(&mut self, name: &[u8], mode: OpenMode) -> io::Result<i64> {
        // The path may be another name for standard output. A failure shows at the next write.
        let _ = self.output.flush();
        self.files.open(path(name)?, mode)
    }

    fn abandon(&mut self, stream: i64) {
        self.files.abandon(stream);
    }

    fn close(&mut self, stream: i64) -> io::Result<()> {
        if stream == 1 { self.output.flush() } else { self.files.close(stream) }
    }

    fn write(&mut self, stream: i64, bytes: &[u8]) -> io::Result<()> {
        if let (1 | 2, Some(keyboard)) = (stream, &mut self.keyboard) {
            keyboard.note_output(bytes);
        }
        match stream {
            1 if self.is_terminal && bytes.contains(&b'\n') => {
                self.output.write_all(bytes).and_then(|()| self.output.flush())
            }
            1 => self.output.write_all(bytes),
            2 => {
                let _ = self.output.flush();
                let written = standard::error().write_all(bytes);
                self.is_unheard |=
                    written.is_err_and(|error| error.kind() == io::ErrorKind::BrokenPipe);
                Ok(())
            }
            _ => self.files.writer(stream)?.write_all(bytes),
        }
    }

    fn flush(&mut self, stream: i64) -> io::Result<()> {
        match stream {
            1 | 2 => self.output.flush(),
            _ => self.files.writer(stream)?.flush(),
        }
    }

    fn read(&mut self, stream: i64, most: Option<usize>) -> io::Result<Vec<u8>> {
        if stream != 0 {
            let (reader, ahead) = self.files.reader(stream)?;
            return ahead.take(reader, most);
        }
        let _ = self.output.flush();
        if self.input.suffices(most) {
            return self.input.take(&mut io::empty(), most);
        }
        if let Some(keyboard) = &mut self.keyboard {
            return keyboard.read(most);
        }
        // What arrives after an interruption is not for this program, so it stays unread.
        let mut input = standard::input();
        let has_ended = input.fill_buf()?.is_empty();
        if self.interrupted.swap(false, Ordering::SeqCst) {
            return Err(io::ErrorKind::Interrupted.into());
        }
        let source: &mut dyn BufRead = if has_ended { &mut io::empty() } else { &mut input };
        self.input.take(source, most)
    }

    fn stall(&mut self, stream: i64, wants_line: bool) -> Option<i32> {
        if stream != 0 {
            let (reader, ahead) = self.files.reader(stream).ok()?;
            return ahead.stall(reader, wants_line);
        }
        if self.keyboard.as_ref().is_some_and(|keyboard| !keyboard.unread.is_empty()) {
            return None;
        }
        self.input.stall(&mut standard::input(), wants_line)
    }

    fn seek(&mut self, stream: i64, target: SeekFrom) -> io::Result<u64> {
        if stream <= 2 { Err(Errno::SPIPE.into()) } else { self.files.seek(stream, target) }
    }

    fn exists(&self, name: &[u8]) -> bool {
        path(name).is_ok_and(Path::exists)
    }

    fn remove(&mut self, name: &[u8]) -> io::Result<()> {
        fs::remove_file(path(name)?)
    }

    fn system(&mut self, call: Call, mut numbers: [i64; 2], text: &[u8]) -> Result<i64, Stop> {
        if call == Call::Poll && numbers[1] != 0 {
            self.poll()?;
            numbers[1] = if numbers[1] < 0 { LONGEST_WAIT } else { numbers[1].min(LONGEST_WAIT) };
        }
        Ok(self.io.call(call, numbers, text))
    }

    fn system_output(&self) -> &[u8] {
        &self.io.output
    }
}
