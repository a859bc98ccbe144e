//! Runs a program on the reference machine and as an executable, and compares the outcomes.
//!
//! The compiler runs in a *worker*, which is this executable again. One worker judges many programs,
//! so LLVM is seldom loaded, and if the compiler crashes or loops only the worker is lost.

mod build;
mod reference;
mod way;
pub mod worker;

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use serde::{Deserialize, Serialize};
use tempfile::TempDir;

use crate::program::{Files, Line};
pub use reference::{INPUT, calls_c};
pub use way::Way;

/// The reference machine never frees a program.
const LINES_FOR_ONE_WORKER: usize = 30_000;

#[derive(Serialize, Deserialize)]
pub enum Verdict {
    Agreed {
        expected: Outcome,
    },
    /// It is too slow on the reference machine, or makes `ocamlopt` crash.
    Skipped,
    Invalid(String),
    Disagreed(Disagreement),
}

#[derive(Serialize, Deserialize)]
pub struct Disagreement {
    pub symptom: Symptom,
    pub description: String,
    pub expected: Outcome,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Symptom {
    CompilerDied,
    NotBuilt,
    RanWrongly,
    UnlikeOCaml,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Outcome {
    /// `None` for a signal.
    pub status: Option<i32>,
    pub output: Vec<u8>,
    /// What the program itself writes to standard error.
    pub errors: String,
    /// The first line of a run-time error.
    pub failure: Option<String>,
}

#[derive(Serialize, Deserialize)]
enum Request {
    Judge(Files, Way),
    FindStop(Files),
}

/// What a worker says of a program, one to a line.
#[derive(Serialize, Deserialize)]
enum Report {
    /// Said before it starts to compile.
    Expecting(Outcome),
    Done(Verdict),
    Stop(Option<Line>),
}

#[derive(Default)]
pub struct Judge {
    worker: Option<Worker>,
}

struct Worker {
    process: Child,
    reports: BufReader<ChildStdout>,
    folder: TempDir,
    lines: usize,
}

impl Judge {
    pub fn judge(&mut self, files: &Files, way: &Way) -> Verdict {
        let mut expected = None;
        for report in self.ask(&Request::Judge(files.clone(), way.clone())) {
            match report {
                Report::Expecting(outcome) => expected = Some(outcome),
                Report::Done(verdict) => return verdict,
                Report::Stop(_) => unreachable!("that answers another request"),
            }
        }
        let (has_used_its_time, last_words) =
            self.worker.take().expect("one was asked").post_mortem();
        match expected {
            None if has_used_its_time => Verdict::Skipped,
            None => {
                Verdict::Invalid(format!("the front end or the reference machine {last_words}"))
            }
            Some(expected) => Verdict::Disagreed(Disagreement {
                symptom: Symptom::CompilerDied,
                description: format!("the compiler {last_words}"),
                expected,
            }),
        }
    }

    /// A line of the item in which the reference machine stops early, or gives up.
    pub fn find_stop(&mut self, files: &Files) -> Option<Line> {
        if let Some(Report::Stop(line)) = self.ask(&Request::FindStop(files.clone())).next() {
            return line;
        }
        self.worker = None;
        None
    }

    /// The reports end only if the worker dies.
    fn ask(&mut self, request: &Request) -> impl Iterator<Item = Report> + use<'_> {
        self.worker.take_if(|worker| worker.lines > LINES_FOR_ONE_WORKER);
        let worker = self.worker.get_or_insert_with(Worker::start);
        let (Request::Judge(files, _) | Request::FindStop(files)) = request;
        worker.lines += files.lines();
        let request = serde_json::to_string(request).expect("a request is plain data");
        let requests = worker.process.stdin.as_mut().expect("the worker is open");
        writeln!(requests, "{request}").expect("the worker is listening");
        let lines = (&mut worker.reports).lines().map_while(Result::ok);
        lines.map(|line| serde_json::from_str(&line).expect("the worker writes reports"))
    }
}

impl Worker {
    fn start() -> Self {
        let folder = tempfile::tempdir().expect("a temporary folder can be made");
        let mut process = Command::new(std::env::current_exe().expect("this program has a path"))
            .arg("--worker")
            .current_dir(&folder)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(File::create(folder.path().join("log")).expect("the folder can be written"))
            .spawn()
            .expect("a worker can start");
        let reports = BufReader::new(process.stdout.take().expect("it has a pipe"));
        Self { process, reports, folder, lines: 0 }
    }

    /// Whether it ran out of time, and how it ended.
    fn post_mortem(&mut self) -> (bool, String) {
        let status = self.process.wait().expect("the worker can be waited for");
        if worker::has_used_its_time(status) {
            return (true, "did not end".into());
        }
        let log = fs::read_to_string(self.folder.path().join("log")).unwrap_or_default();
        (false, format!("died ({status}): {:.400}", log.trim()))
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // This closes its input, at the end of which it exits.
        _ = self.process.wait();
    }
}
