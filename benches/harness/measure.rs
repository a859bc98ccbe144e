//! The time and memory that a command takes.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use wait4::Wait4;

use crate::catalogue::Benchmark;

#[derive(Clone, Copy)]
pub struct Sample {
    /// User and system time together.
    pub seconds: f64,
    pub megabytes: f64,
}

/// Why there is no figure.
#[derive(Clone)]
pub enum Missing {
    /// The benchmark has no version for this compiler.
    NotApplicable,
    NoCompiler,
    /// Under `--twins`, effc did not take a twin, which may use what effc leaves out.
    Refused(String),
    Failed(String),
}

pub type Outcome = Result<Sample, Missing>;

impl Sample {
    const WORST: Self = Self { seconds: f64::INFINITY, megabytes: f64::INFINITY };

    fn best(self, other: Self) -> Self {
        Self {
            seconds: self.seconds.min(other.seconds),
            megabytes: self.megabytes.min(other.megabytes),
        }
    }
}

impl From<std::io::Error> for Missing {
    fn from(error: std::io::Error) -> Self {
        Self::Failed(error.to_string())
    }
}

/// A peer may be absent, but must not fail.
pub fn optional(outcome: Outcome) -> Result<Option<Sample>, Missing> {
    match outcome {
        Err(Missing::NoCompiler | Missing::NotApplicable) => Ok(None),
        outcome => outcome.map(Some),
    }
}

/// The best of `runs` samples of each. They take turns, so that a slow spell of the machine falls on
/// all of them.
pub fn in_turn<T, const N: usize>(
    runs: u32,
    mut subjects: [T; N],
    mut measure: impl FnMut(&mut T) -> Outcome,
) -> [Outcome; N] {
    let mut outcomes = [const { Ok(Sample::WORST) }; N];
    for _ in 0..runs {
        for (subject, outcome) in subjects.iter_mut().zip(&mut outcomes) {
            if let Ok(best) = *outcome {
                *outcome = measure(subject).map(|sample| sample.best(best));
            }
        }
    }
    outcomes
}

/// Runs a benchmark, and checks its exit status and its result.
pub fn run(executable: &Path, arguments: &[&str], benchmark: &Benchmark) -> Outcome {
    let output = executable.with_extension("out");
    let sample =
        command(Command::new(executable).args(arguments).stdout(fs::File::create(&output)?))?;
    let result = benchmark.result_in(&output)?;
    let expected = benchmark.result.get_or_init(|| result.clone());
    if result != *expected {
        return Err(Missing::Failed(format!("its result is {result}, not {expected}")));
    }
    Ok(sample)
}

/// What a command uses, with the commands that it starts.
pub fn command(command: &mut Command) -> Outcome {
    let used = command.stderr(Stdio::null()).spawn()?.wait4()?;
    if !used.status.success() {
        let program = command.get_program().display();
        return Err(Missing::Failed(format!("`{program}` stopped with {}", used.status)));
    }
    Ok(Sample {
        seconds: (used.rusage.utime + used.rusage.stime).as_secs_f64(),
        megabytes: used.rusage.maxrss as f64 / f64::from(1 << 20),
    })
}
