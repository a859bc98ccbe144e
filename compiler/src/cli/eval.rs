//! `effc eval`.

use std::ops::Range;
use std::process::ExitCode;
use std::rc::Rc;

use effc_base::source::Sources;
use effc_eval::{self as eval, Session};
use effc_front::pipeline::Checked;
use effc_front::types::tree::{Item, Program};

use super::arguments::Eval;
use super::check;
use super::host::System;
use super::report::{self, Stop};

pub fn eval(arguments: &Eval) -> Result<ExitCode, Stop> {
    let given = super::program::Program::of(&arguments.input)?;
    let Checked { program, sources, .. } = &check::checked(&given)?;
    let name = given.file.into_os_string();
    let mut session = Session::new(
        System::new([name].into_iter().chain(arguments.arguments.iter().cloned()))
            .map_err(Stop::Message)?,
    );
    let status = match run_items(&mut session, program, sources, 0..program.items.len()) {
        Ok(()) => 0,
        Err(stop) => report_stop(&stop, sources),
    };
    // Freeing a large heap would only delay the exit.
    std::mem::forget(session);
    Ok(ExitCode::from(status))
}

/// Runs some of the program's items, and flushes what they have written.
pub fn run_items(
    session: &mut Session<System>,
    program: &Program,
    sources: &Sources,
    items: Range<usize>,
) -> Result<(), eval::Stop> {
    let run = |item: &Rc<Item>| session.run(program, sources, Box::leak(Box::new(item.clone())));
    let outcome = program.items[items].iter().try_for_each(run);
    session.host.finish(outcome)
}

/// Gives the exit status.
pub fn report_stop(stop: &eval::Stop, sources: &Sources) -> u8 {
    match stop {
        eval::Stop::Exit(status) => return *status as u8,
        eval::Stop::Interrupted => report::to_stderr("Interrupted.\n"),
        eval::Stop::Error { message, position } => {
            let place =
                position.map_or(String::new(), |span| format!("\n  at {}", sources.position(span)));
            report::to_stderr(&format!(
                "Runtime error: {}{place}\n",
                String::from_utf8_lossy(message)
            ));
        }
    }
    1
}
