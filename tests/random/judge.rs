//! Runs a program in every way, and compares the outcomes.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use wait_timeout::ChildExt;

use crate::build;
use crate::program::Program;

const EFFC: &str = env!("CARGO_BIN_EXE_effc");
const REFERENCE_TIME: Duration = Duration::from_secs(1);
const COMPILED_TIME: Duration = Duration::from_secs(30);

/// An optimisation level, and whether to run with a tiny nursery and a heap check at each collection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Way(&'static str, bool);

const WAYS: [Way; 4] = [Way("-O0", false), Way("-O0", true), Way("-O2", false), Way("-O2", true)];

pub enum Verdict {
    Agreed,
    TooSlow,
    Invalid(String),
    Disagreed(Disagreement),
}

pub struct Disagreement {
    pub way: Way,
    pub description: String,
    pub expected: Outcome,
}

#[derive(Clone)]
pub struct Outcome {
    /// `None` for a signal.
    pub status: Option<i32>,
    pub output: String,
    pub errors: String,
}

impl Outcome {
    /// The exit status, the output, and the first words of a run-time error.
    pub fn observable(&self) -> (Option<i32>, &str, Vec<&str>) {
        let error = self.errors.split_once("Runtime error: ").map_or("", |(_, message)| message);
        (self.status, &self.output, error.split_whitespace().take(2).collect())
    }
}

/// Tries every way, or `only` one.
pub fn judge(program: &Program, only: Option<Way>) -> Verdict {
    let folder = tempfile::tempdir().expect("a temporary folder can be made");
    let folder = folder.path();
    fs::write(folder.join("main.eff"), program.text()).expect("the folder can be written");
    let expected = match run(
        Command::new(EFFC).args(["eval", "main.eff", "--dialect", program.dialect]),
        folder,
        REFERENCE_TIME,
    ) {
        None => return Verdict::TooSlow,
        Some(outcome)
            if outcome.status != Some(0) && !outcome.errors.contains("Runtime error: ") =>
        {
            return Verdict::Invalid(outcome.errors);
        }
        Some(outcome) => outcome,
    };
    let mut built = None;
    for way @ Way(level, stress) in
        WAYS.into_iter().filter(|way| only.is_none_or(|only| only == *way))
    {
        let disagreed = |what: String| {
            Verdict::Disagreed(Disagreement {
                way,
                description: format!("{way:?} {what}"),
                expected: expected.clone(),
            })
        };
        if built.replace(level) != Some(level)
            && let Err(complaint) = build::build(program, level == "-O2", folder)
        {
            return disagreed(format!("did not build: {complaint}"));
        }
        let mut command = Command::new(folder.join("main"));
        command.env("EFF_MAX_MEMORY", "1g").envs(
            stress
                .then_some([("EFF_NURSERY_SIZE", "256"), ("EFF_VERIFY_HEAP", "1")])
                .into_iter()
                .flatten(),
        );
        match run(&mut command, folder, COMPILED_TIME) {
            Some(actual) if actual.observable() == expected.observable() => {}
            Some(actual) => {
                return disagreed(format!(
                    "gave {:.300} instead of {:.300}",
                    format!("{:?}", actual.observable()),
                    format!("{:?}", expected.observable())
                ));
            }
            None => return disagreed("did not end".into()),
        }
    }
    Verdict::Agreed
}

fn run(command: &mut Command, folder: &Path, limit: Duration) -> Option<Outcome> {
    let [output, errors] = ["output", "errors"].map(|name| folder.join(name));
    let create = |path: &Path| fs::File::create(path).expect("the folder can be written");
    let mut child = command
        .current_dir(folder)
        .stdin(Stdio::null())
        .stdout(create(&output))
        .stderr(create(&errors))
        .spawn()
        .expect("the command can start");
    let status = child.wait_timeout(limit).expect("the command can be waited for");
    if status.is_none() {
        child.kill().and_then(|()| child.wait()).expect("the command can be stopped");
    }
    let read =
        |path: &Path| String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).into_owned();
    Some(Outcome { status: status?.code(), output: read(&output), errors: read(&errors) })
}
