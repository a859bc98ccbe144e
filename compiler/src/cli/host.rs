//! The outside world, for the reference machine.

use std::ffi::{OsStr, OsString};
use std::io::{self, BufRead};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::SystemTime;

use effc_abi::calls::{Call, FileCall};
use effc_eval::{Host, Stop};
use effc_io::Io;
use effc_io::files::{ERROR, Files, INPUT, OUTPUT};
use rustix::io::Errno;
use rustix::time::{ClockId, clock_gettime};

use super::memory_limit::MemoryLimit;
use super::report::reason;
use super::standard;

/// How many milliseconds a wait goes on before it looks whether the program has been interrupted.
const LONGEST_WAIT: i64 = 100;
/// To ask how much memory is in use takes a system call, so it waits until about so much may have been allocated.
const MOST_UNCOUNTED_BYTES: usize = 1 << 21;
/// What the machine's own small objects may add from one poll to the next.
const BYTES_BETWEEN_POLLS: usize = 1 << 18;

pub struct System {
    arguments: Vec<Vec<u8>>,
    /// Set from outside to stop the program.
    pub interrupted: Arc<AtomicBool>,
    /// Stands in for standard input.
    pub keyboard: Option<Keyboard>,
    memory: MemoryLimit,
    uncounted_bytes: usize,
    files: Files,
    io: Io,
}

/// Input through a line editor, where Ctrl-C ends the wait at once.
pub struct Keyboard {
    /// Shows a prompt, and gives a line with its end, or nothing at the end of the input.
    ask: fn(&str) -> io::Result<String>,
    /// The output since its last line break. The editor draws over that, so it is the prompt.
    prompt: Vec<u8>,
}

impl Keyboard {
    pub fn new(ask: fn(&str) -> io::Result<String>) -> Self {
        Self { ask, prompt: Vec::new() }
    }

    pub fn is_within_line(&self) -> bool {
        !self.prompt.is_empty()
    }

    fn note_output(&mut self, bytes: &[u8]) {
        let last_line = bytes.rsplit(|&byte| byte == b'\n').next().unwrap_or_default();
        if last_line.len() < bytes.len() {
            self.prompt.clear();
        }
        self.prompt.extend(last_line);
    }

    fn read_line(&mut self) -> io::Result<Vec<u8>> {
        Ok((self.ask)(&String::from_utf8_lossy(&std::mem::take(&mut self.prompt)))?.into())
    }
}

impl System {
    pub fn new(arguments: impl IntoIterator<Item = OsString>) -> Result<Self, String> {
        Ok(Self {
            arguments: arguments.into_iter().map(OsString::into_vec).collect(),
            interrupted: Arc::default(),
            keyboard: None,
            memory: MemoryLimit::new()?,
            uncounted_bytes: 0,
            files: Files::default(),
            io: Io::default(),
        })
    }

    /// The allocator keeps what a runaway evaluation has freed, and the next would be refused for it.
    pub fn renew_exhausted_memory(&mut self) -> Result<(), String> {
        if !self.memory.allows(MOST_UNCOUNTED_BYTES) {
            self.memory = MemoryLimit::new()?;
        }
        Ok(())
    }

    /// Closes the sockets and ends the programs that a stopped evaluation has left behind.
    pub fn abandon_io(&mut self) {
        self.io.abandon();
    }

    /// What has been typed for one phrase is not for the next.
    pub fn forget_keyboard(&mut self) {
        if let Some(keyboard) = &mut self.keyboard {
            keyboard.prompt.clear();
            self.files.streams.standard(INPUT).forget_input();
        }
    }

    /// After some items have run.
    pub fn finish(&mut self, outcome: Result<(), Stop>) -> Result<(), Stop> {
        let last_words = std::mem::take(&mut self.files.last_words);
        if matches!(outcome, Err(Stop::Error { .. })) {
            _ = self.print(OUTPUT, &last_words);
        }
        match (outcome, self.files.streams.flush_all()) {
            (Ok(()) | Err(Stop::Exit(_)), Err(error)) => {
                Err(failure("write the program's output", error))
            }
            (outcome, _) => outcome,
        }
    }

    fn note_output(&mut self, stream: i64, bytes: &[u8]) {
        if let (OUTPUT | ERROR, Some(keyboard)) = (stream, &mut self.keyboard) {
            keyboard.note_output(bytes);
        }
    }

    fn check_readers(&mut self) -> Result<(), Stop> {
        self.files.streams.ending().map_or(Ok(()), |status| Err(Stop::Exit(status)))
    }

    /// The REPL reads its phrases from standard input too, so a program is given a line at a time.
    fn supply_input(&mut self, wants_line: bool, may_wait: bool) -> io::Result<()> {
        while self.files.streams.standard(INPUT).available(wants_line).is_none() {
            let mut input = standard::input();
            if !may_wait
                && !input.has_buffered()
                && !self.files.streams.standard(INPUT).can_be_read()
            {
                return Err(Errno::AGAIN.into());
            }
            _ = self.files.streams.flush_standard(OUTPUT);
            let line = match self.keyboard.as_mut().filter(|_| may_wait) {
                Some(keyboard) => keyboard.read_line()?,
                None => {
                    let more = input.fill_buf()?;
                    // What arrives after an interruption is not for this program, so it stays unread.
                    if self.interrupted.swap(false, Ordering::SeqCst) {
                        return Err(io::ErrorKind::Interrupted.into());
                    }
                    let line = more
                        .split_inclusive(|&byte| byte == b'\n')
                        .next()
                        .unwrap_or_default()
                        .to_vec();
                    input.consume(line.len());
                    line
                }
            };
            self.files.streams.standard(INPUT).supply(&line);
        }
        Ok(())
    }
}

fn failure(action: &str, error: Errno) -> Stop {
    Stop::Error {
        message: format!("cannot {action}: {}", reason(&error.into())).into(),
        position: None,
    }
}

impl Host for System {
    fn poll(&mut self) -> Result<(), Stop> {
        if self.interrupted.swap(false, Ordering::SeqCst) {
            return Err(Stop::Interrupted);
        }
        if self.can_allocate(BYTES_BETWEEN_POLLS) {
            Ok(())
        } else {
            Err(Stop::Error { message: "out of memory".into(), position: None })
        }
    }

    fn can_allocate(&mut self, bytes: usize) -> bool {
        self.uncounted_bytes = self.uncounted_bytes.saturating_add(bytes);
        if self.uncounted_bytes < MOST_UNCOUNTED_BYTES {
            return true;
        }
        self.uncounted_bytes = 0;
        self.memory.allows(bytes)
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

    fn print(&mut self, stream: i64, bytes: &[u8]) -> Result<(), Stop> {
        self.note_output(stream, bytes);
        let printed = self.files.streams.print(stream, bytes);
        printed.map_err(|error| failure("write to standard output", error))?;
        self.check_readers()
    }

    fn files(&mut self, call: FileCall, numbers: [i64; 3], text: &[u8]) -> Result<i64, Stop> {
        let supplied = match (call, numbers) {
            (FileCall::Take | FileCall::TakeLine, [INPUT, ..]) => {
                self.supply_input(call == FileCall::TakeLine, true)
            }
            (FileCall::Ready, [INPUT, wants_line, _]) => self.supply_input(wants_line != 0, false),
            (FileCall::Put, [stream, ..]) => {
                self.note_output(stream, text);
                Ok(())
            }
            _ => Ok(()),
        };
        let answer = match supplied {
            Ok(()) => self.files.call(call, numbers, text),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {
                return Err(Stop::Interrupted);
            }
            Err(error) => {
                (-Errno::from_io_error(&error).unwrap_or(Errno::IO).raw_os_error()).into()
            }
        };
        self.check_readers().map(|()| answer)
    }

    fn files_output(&self) -> &[u8] {
        &self.files.output
    }

    fn abandon(&mut self, stream: i64) {
        self.files.streams.abandon(stream);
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
