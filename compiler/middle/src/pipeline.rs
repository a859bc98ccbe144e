//! The middle end's stages in order, from the typed tree to finished Core.

use effc_base::diagnostic::Diagnostic;
use effc_base::source::Sources;
use effc_front::types;

use crate::passes::{Fault, PassOptions, Runner};
use crate::{control, core, optimise};

#[derive(Clone, Copy)]
pub struct Options {
    pub optimise: bool,
    pub debug: bool,
    pub until: Until,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Until {
    Lowered,
    Optimised,
    Finished,
}

impl Options {
    /// As for a plain build.
    pub const USUAL: Self = Self { optimise: true, debug: false, until: Until::Finished };

    /// A stage that cannot be skipped meets other code at the other level.
    pub fn other_level(self, fault: Fault) -> Fault {
        fault.avoided_by(if self.optimise { "-O0" } else { "-O2" })
    }
}

pub enum Failure {
    /// The program passes a limit.
    Refused(Diagnostic),
    Fault(Fault),
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

/// Refuses what a build would: the limits on a program are all met by the time that it is lowered.
pub fn admit(program: &types::tree::Program, sources: &Sources) -> Result<(), Failure> {
    core::lower(program, sources, core::Options { debug: false })
        .map(drop)
        .map_err(Failure::Refused)
}

/// Core as far as the control analysis, or an earlier stage that is to be printed. It is always checked.
pub fn compile(
    program: &types::tree::Program,
    sources: &Sources,
    options: Options,
    runner: &mut Runner,
) -> Result<core::Program, Failure> {
    let core = transform(program, sources, options, runner)?;
    let Err(fault) = runner.check("the last pass", || core::check(&core)) else { return Ok(core) };
    // Checking after every pass costs too much to do until there is one to blame.
    let mut careful = Runner::new(PassOptions { verify: true, ..runner.options.clone() });
    transform(program, sources, options, &mut careful)?;
    Err(fault.into())
}

fn transform(
    program: &types::tree::Program,
    sources: &Sources,
    options: Options,
    runner: &mut Runner,
) -> Result<core::Program, Failure> {
    runner.verify("types", || types::check(program))?;
    let lowered = runner.timed("monomorphise", || {
        core::lower(program, sources, core::Options { debug: options.debug })
    });
    let mut core = lowered.map_err(Failure::Refused)?;
    runner.verify("monomorphise", || core::check(&core))?;
    runner.required("split", &mut core, core::split_huge_functions)?;
    if options.until == Until::Lowered {
        return Ok(core);
    }
    if options.optimise {
        optimise::optimise(&mut core, runner)?;
    }
    if options.until == Until::Optimised {
        return Ok(core);
    }
    control::expand_wildcards(&mut core, runner)?;
    control::analyse(&mut core, runner).map_err(|fault| options.other_level(fault))?;
    if options.optimise {
        optimise::after_control(&mut core, runner)?;
    }
    Ok(core)
}
