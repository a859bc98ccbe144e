//! Runs passes over Core, so that any of them can be timed, dumped, skipped or verified.

use std::time::{Duration, Instant};

use crate::core::{self, Program};

/// A fault in the compiler, as opposed to a mistake in the program.
#[derive(Debug)]
pub struct Fault(pub String);

impl Fault {
    pub fn avoided_by(self, flag: &str) -> Self {
        Self(format!("{}\nbuilding with `{flag}` should avoid it", self.0))
    }
}

#[derive(Clone, Debug, Default)]
pub struct PassOptions {
    /// Check every IR after every pass.
    pub verify: bool,
    pub skip: Vec<String>,
    pub dump_after: Vec<String>,
    /// Scales how much code the optimiser may copy. `None` is 100.
    pub growth_percent: Option<u32>,
    /// Start no threads. The result is the same.
    pub one_thread: bool,
    /// Passes are timed only if there is a clock, which a browser does not have.
    pub clock: Option<fn() -> Instant>,
}

#[derive(Default)]
pub struct Runner {
    pub options: PassOptions,
    /// The total for each pass or stage, in order of first use.
    pub times: Vec<(&'static str, Duration)>,
    pub dumps: String,
}

impl Runner {
    pub fn new(options: PassOptions) -> Self {
        Self { options, ..Self::default() }
    }

    pub fn timed<T>(&mut self, name: &'static str, work: impl FnOnce() -> T) -> T {
        let Some(now) = self.options.clock else { return work() };
        let start = now();
        let result = work();
        *self.time_of(name) += now() - start;
        result
    }

    /// Takes in the times of one of several runners that worked at once. The longest counts.
    pub fn overlap(&mut self, other: Self) {
        for (name, time) in other.times {
            let longest = self.time_of(name);
            *longest = time.max(*longest);
        }
    }

    fn time_of(&mut self, name: &'static str) -> &mut Duration {
        let at = self.times.iter().position(|(known, _)| *known == name).unwrap_or_else(|| {
            self.times.push((name, Duration::ZERO));
            self.times.len() - 1
        });
        &mut self.times[at].1
    }

    pub fn check(
        &mut self,
        after: &str,
        check: impl FnOnce() -> Result<(), String>,
    ) -> Result<(), Fault> {
        self.timed("verify", check).map_err(|fault| Fault(format!("after {after}: {fault}")))
    }

    /// The same, if verification is on.
    pub fn verify(
        &mut self,
        after: &str,
        check: impl FnOnce() -> Result<(), String>,
    ) -> Result<(), Fault> {
        if self.options.verify { self.check(after, check) } else { Ok(()) }
    }

    /// Runs a pass that the program can do without. Like the pass, says whether it changed anything.
    pub fn optional(
        &mut self,
        name: &'static str,
        program: &mut Program,
        pass: impl FnOnce(&mut Program) -> bool,
    ) -> Result<bool, Fault> {
        if self.options.skip.iter().any(|skipped| skipped == name) {
            return Ok(false);
        }
        self.required(name, program, pass)
            .map_err(|fault| fault.avoided_by(&format!("--skip-pass {name}")))
    }

    pub fn required(
        &mut self,
        name: &'static str,
        program: &mut Program,
        pass: impl FnOnce(&mut Program) -> bool,
    ) -> Result<bool, Fault> {
        let changed = self.timed(name, || pass(program));
        if changed {
            if self.options.dump_after.iter().any(|dumped| dumped == name) {
                self.dumps += &format!("-- after {name}\n\n{}", core::print(program));
            }
            self.verify(name, || core::check(program))?;
        }
        Ok(changed)
    }
}
