//! One run of one executable.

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
    Failed(String),
}

pub type Outcome = Result<Sample, Missing>;

impl Sample {
    pub const WORST: Self = Self { seconds: f64::INFINITY, megabytes: f64::INFINITY };

    pub fn best(self, other: Self) -> Self {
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

pub fn run(executable: &Path, argument: &str, benchmark: &Benchmark) -> Outcome {
    let output = executable.with_extension("out");
    let mut command = Command::new(executable);
    let used = command
        .arg(argument)
        .stdout(fs::File::create(&output)?)
        .stderr(Stdio::null())
        .spawn()?
        .wait4()?;
    if !used.status.success() {
        return Err(Missing::Failed(format!("it stopped with {}", used.status)));
    }
    let result = benchmark.result_in(&output)?;
    if result != benchmark.result {
        return Err(Missing::Failed(format!("its result is {result}, not {}", benchmark.result)));
    }
    Ok(Sample {
        seconds: (used.rusage.utime + used.rusage.stime).as_secs_f64(),
        megabytes: used.rusage.maxrss as f64 / f64::from(1 << 20),
    })
}
