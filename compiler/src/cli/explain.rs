//! `effc explain`.

use std::process::ExitCode;

use effc_middle::explain;
use effc_middle::passes::Runner;
use effc_middle::pipeline::{self, Options};

use super::arguments::Explain;
use super::check;
use super::program::Program;
use super::report::{self, Stop};

pub fn explain(arguments: &Explain) -> Result<ExitCode, Stop> {
    let checker = check::checked(&Program::of(&arguments.input)?)?;
    let (program, sources) = (&checker.program, &checker.sources);
    let core = pipeline::compile(program, sources, Options::USUAL, &mut Runner::default())
        .map_err(|failure| report::failure(failure, sources))?;
    let explanations = explain::explain(program, &core, sources);
    if explanations.is_empty() {
        report::to_stderr("The program has no handler clauses of its own.\n");
    }
    let text: String = explanations.iter().map(|each| each.render(sources)).collect();
    report::to_stdout(text.as_bytes()).map(|()| ExitCode::SUCCESS)
}
