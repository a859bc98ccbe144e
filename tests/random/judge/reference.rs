//! Runs a program on the reference machine, with its standard streams in memory and its files in a new folder.

use std::os::unix::ffi::OsStrExt;

use effc_abi::calls::{Call, FileCall};
use effc_eval::{Host, Session, Stop};
use effc_front::pipeline::Checked;
use effc_front::types::tree::Item;
use effc_io::files;

use super::Outcome;
use crate::program::{Files, Line, value_defined_by};

pub const INPUT: &str = "first line\n\nthird line, which has no end";
pub const VARIABLE: (&str, &str) = ("GREETING", "hello");

/// The machine cannot call C, so it gets the same functions written in Eff.
const MODELS: &str = include_str!("models.eff");
/// The machine polls after every 4,096 calls and returns of one item.
const MOST_POLLS: u64 = 12;
const MOST_BYTES: usize = 1 << 20;

pub fn calls_c(files: &Files) -> bool {
    with_models(files).is_some()
}

/// `None` if the program calls no C.
fn with_models(files: &Files) -> Option<Files> {
    let modelled = |line: &str| {
        let is_cs = line.starts_with("external c_") || line.starts_with("let c_");
        let model = value_defined_by(line)
            .filter(|_| is_cs)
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
pub fn run(files: &Files, checked: &Checked, scale: u64) -> Run {
    match with_models(files) {
        None => run_checked(checked, scale),
        Some(modelled) => run_checked(&modelled.checked().expect("the models fit"), scale),
    }
}

fn run_checked(checked: &Checked, scale: u64) -> Run {
    let mut session = Session::new(World {
        polls_left: MOST_POLLS * scale,
        is_exhausted: false,
        arguments: [b"main".into()],
        written: Default::default(),
        folder: tempfile::tempdir().expect("a folder can be made"),
        files: files::Files::default(),
        io: effc_io::Io::default(),
    });
    let input = session.host.files.streams.standard(files::INPUT);
    input.supply(INPUT.as_bytes());
    let ending = checked.program.items.iter().find_map(|item| {
        let kept = Box::leak(Box::new(item.clone()));
        match session.run(&checked.program, &checked.sources, kept) {
            _ if session.host.is_exhausted => Some((line_of(item, checked), Stop::Interrupted)),
            ending => ending.err().map(|reason| (line_of(item, checked), reason)),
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
    let last_words = std::mem::take(&mut session.host.files.last_words);
    session.host.written[0].extend(failure.iter().flat_map(|_| &last_words));
    let [output, errors] = std::mem::take(&mut session.host.written);
    let errors = String::from_utf8_lossy(&errors).into();
    Run { outcome: Some(Outcome { status: Some(status), output, errors, failure }), stop }
}

fn line_of(item: &Item, checked: &Checked) -> Line {
    let span = match item {
        Item::Define { definition, .. } => definition.values()[0].span,
        Item::Evaluate(expr) => expr.span,
    };
    let file = checked.sources[span.file].name().to_string();
    Line { file, number: checked.sources.line_and_column(span).0 }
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
    folder: tempfile::TempDir,
    files: files::Files,
    io: effc_io::Io,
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

    fn print(&mut self, stream: i64, bytes: &[u8]) -> Result<(), Stop> {
        let written = &mut self.written[stream as usize - 1];
        written.extend(bytes);
        self.is_exhausted |= written.len() > MOST_BYTES;
        Ok(())
    }

    fn files(&mut self, call: FileCall, numbers: [i64; 3], text: &[u8]) -> Result<i64, Stop> {
        let input = self.files.streams.standard(files::INPUT);
        input.supply(b"");
        Ok(match (call, numbers[0]) {
            (FileCall::Put, files::OUTPUT | files::ERROR) => {
                self.print(numbers[0], text).map(|()| 0)?
            }
            (FileCall::Open | FileCall::IsFolder | FileCall::RemoveFile | FileCall::Replace, _) => {
                self.files.call(
                    call,
                    numbers,
                    &[self.folder.path().as_os_str().as_bytes(), text].join(&b'/'),
                )
            }
            _ => self.files.call(call, numbers, text),
        })
    }

    fn files_output(&self) -> &[u8] {
        &self.files.output
    }

    fn abandon(&mut self, stream: i64) {
        self.files.streams.abandon(stream);
    }

    fn system(&mut self, call: Call, numbers: [i64; 2], text: &[u8]) -> Result<i64, Stop> {
        Ok(self.io.call(call, numbers, text))
    }

    fn system_output(&self) -> &[u8] {
        &self.io.output
    }
}
