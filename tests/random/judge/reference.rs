//! Runs a program on the reference machine, in a world that is all in memory.

use std::collections::{BTreeMap, VecDeque};
use std::io;

use effc::eval::{Host, OpenMode, Session, Stop};
use effc::types::Checker;
use effc::types::tree::Item;
use rustix::io::Errno;

use super::Outcome;
use crate::program::{Files, Line, value_defined_by};

pub const INPUT: &str = "first line\n\nthird line, which has no end";
pub const VARIABLE: (&str, &str) = ("GREETING", "hello");

/// The machine cannot call C, so it gets the same functions written in Eff.
const MODELS: &str = include_str!("models.eff");
/// The machine polls after every 65,536 steps of one item.
const MOST_POLLS: u64 = 12;
const MOST_BYTES: usize = 1 << 20;

pub fn calls_c(files: &Files) -> bool {
    with_models(files).is_some()
}

/// `None` if the program calls no C.
fn with_models(files: &Files) -> Option<Files> {
    let modelled = |line: &str| {
        let name = value_defined_by(line).filter(|_| line.starts_with("external"));
        let model = name
            .and_then(|name| MODELS.lines().find(|model| value_defined_by(model) == Some(name)));
        format!("{}\n", model.map_or(line.into(), |model| format!("{model} ;;")))
    };
    let texts =
        files.texts.iter().map(|(name, text)| (name.clone(), text.lines().map(modelled).collect()));
    Some(Files { texts: texts.collect(), ..*files })
        .filter(|modelled| modelled.texts != files.texts)
}

pub struct Run {
    /// `None` if it takes too long, or too much memory.
    pub outcome: Option<Outcome>,
    /// A line of the item that it did not finish.
    pub stop: Option<Line>,
}

/// The time that it may take is in proportion to `scale`.
pub fn run(files: &Files, checker: &Checker<'_>, scale: u64) -> Run {
    match with_models(files) {
        None => run_checked(checker, scale),
        Some(modelled) => run_checked(&modelled.checked().expect("the models fit"), scale),
    }
}

fn run_checked(checker: &Checker<'_>, scale: u64) -> Run {
    let mut session = Session::new(World {
        polls_left: MOST_POLLS * scale,
        is_exhausted: false,
        arguments: [b"main".into()],
        written: Default::default(),
        files: BTreeMap::new(),
        io: effc_io::Io::default(),
        streams: vec![Stream::Reading(INPUT.bytes().collect()), Stream::Closed, Stream::Closed],
    });
    let ending = checker.program.items.iter().find_map(|item| {
        let kept = Box::leak(Box::new(item.clone()));
        match session.run(&checker.program, &checker.sources, kept) {
            _ if session.host.is_exhausted => Some((line_of(item, checker), Stop::Interrupted)),
            ending => ending.err().map(|reason| (line_of(item, checker), reason)),
        }
    });
    let (stop, reason) = ending.unzip();
    let (status, failure) = match reason {
        Some(Stop::Interrupted) => return Run { outcome: None, stop },
        None => (0, None),
        Some(Stop::Exit(status)) => (status, None),
        Some(Stop::Error { message, .. }) => {
            (1, Some(first_line(&String::from_utf8_lossy(&message))))
        }
    };
    let [output, errors] = std::mem::take(&mut session.host.written);
    let errors = String::from_utf8_lossy(&errors).into();
    Run { outcome: Some(Outcome { status: Some(status), output, errors, failure }), stop }
}

fn line_of(item: &Item, checker: &Checker<'_>) -> Line {
    let span = match item {
        Item::Define { definition, .. } => definition.values()[0].span,
        Item::Evaluate(expr) => expr.span,
    };
    let file = checker.sources[span.file].name().to_string();
    Line { file, number: checker.sources.line_and_column(span).0 }
}

pub fn first_line(text: &str) -> String {
    text.lines().next().unwrap_or_default().into()
}

struct World {
    polls_left: u64,
    is_exhausted: bool,
    arguments: [Vec<u8>; 1],
    /// To standard output, and to standard error.
    written: [Vec<u8>; 2],
    files: BTreeMap<Vec<u8>, Vec<u8>>,
    streams: Vec<Stream>,
    io: effc_io::Io,
}

enum Stream {
    Reading(VecDeque<u8>),
    /// With the file's path.
    Writing(Vec<u8>),
    Closed,
}

impl Host for World {
    fn poll(&mut self) -> Result<(), Stop> {
        self.polls_left = self.polls_left.checked_sub(1).ok_or(Stop::Interrupted)?;
        Ok(())
    }

    fn can_allocate(&mut self, bytes: usize) -> bool {
        self.is_exhausted |= bytes > MOST_BYTES;
        !self.is_exhausted
    }

    fn arguments(&self) -> &[Vec<u8>] {
        &self.arguments
    }

    fn variable(&self, name: &[u8]) -> Option<Vec<u8>> {
        (name == VARIABLE.0.as_bytes()).then(|| VARIABLE.1.into())
    }

    fn wall_clock(&self) -> f64 {
        1.0
    }

    fn processor_time(&self) -> f64 {
        1.0
    }

    fn entropy(&mut self) -> u64 {
        1
    }

    fn open(&mut self, path: &[u8], mode: OpenMode) -> io::Result<i64> {
        self.streams.push(if mode == OpenMode::Read {
            Stream::Reading(self.files.get(path).ok_or(Errno::NOENT)?.clone().into())
        } else {
            self.files.entry(path.into()).or_default().retain(|_| mode == OpenMode::Append);
            Stream::Writing(path.into())
        });
        Ok(self.streams.len() as i64 - 1)
    }

    fn abandon(&mut self, _: i64) {}

    fn close(&mut self, stream: i64) -> io::Result<()> {
        self.streams[stream as usize] = Stream::Closed;
        Ok(())
    }

    fn write(&mut self, stream: i64, bytes: &[u8]) -> io::Result<()> {
        let written = match (stream, &self.streams[stream as usize]) {
            (1 | 2, _) => &mut self.written[stream as usize - 1],
            (_, Stream::Writing(path)) => self.files.entry(path.clone()).or_default(),
            _ => return Err(Errno::BADF.into()),
        };
        written.extend(bytes);
        self.is_exhausted |= written.len() > MOST_BYTES;
        Ok(())
    }

    fn flush(&mut self, _: i64) -> io::Result<()> {
        Ok(())
    }

    fn read(&mut self, stream: i64, most: Option<usize>) -> io::Result<Vec<u8>> {
        let Stream::Reading(rest) = &mut self.streams[stream as usize] else {
            return Err(Errno::BADF.into());
        };
        let line = rest.iter().position(|&byte| byte == b'\n').map(|end| end + 1);
        Ok(rest.drain(..most.or(line).unwrap_or(usize::MAX).min(rest.len())).collect())
    }

    fn stall(&mut self, _: i64, _: bool) -> Option<i32> {
        None
    }

    fn seek(&mut self, _: i64, _: io::SeekFrom) -> io::Result<u64> {
        Err(Errno::SPIPE.into())
    }

    fn system(&mut self, call: effc_io::Call, numbers: [i64; 2], text: &[u8]) -> Result<i64, Stop> {
        Ok(self.io.call(call, numbers, text))
    }

    fn system_output(&self) -> &[u8] {
        &self.io.output
    }

    fn exists(&self, path: &[u8]) -> bool {
        self.files.contains_key(path)
    }

    fn remove(&mut self, path: &[u8]) -> io::Result<()> {
        self.files.remove(path).map(drop).ok_or(Errno::NOENT.into())
    }
}
