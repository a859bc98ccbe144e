//! `effc repl`: checks and runs one phrase after another. A phrase that fails defines nothing.

mod phrases;
mod terminal;

use std::io::{self, IsTerminal};
use std::path::Path;
use std::process::ExitCode;
use std::sync::atomic::Ordering;

use effc_eval::{self as eval, Session};
use effc_front::infer;
use effc_front::pipeline::Options;
use effc_front::types::Dialect;
use signal_hook::consts::SIGINT;

use super::arguments::Repl;
use super::disk::Disk;
use super::eval::{report_stop, run_items};
use super::host::{Keyboard, System};
use super::project::Project;
use super::report::{self, Stop, reason};
use super::{program, status};
use phrases::Phrases;
use terminal::Terminal;

const GREETING: &str = concat!(
    "effc ",
    env!("CARGO_PKG_VERSION"),
    ". End each phrase with `;;`. `#help;;` lists the directives, and Ctrl-D leaves.\n"
);

pub fn repl(arguments: &Repl) -> Result<ExitCode, Stop> {
    let project = Project::around(Path::new(""))?;
    let mut system = System::new(["effc".into()]).map_err(Stop::Message)?;
    if !status::ignores(SIGINT) {
        signal_hook::flag::register(SIGINT, system.interrupted.clone())
            .map_err(|error| Stop::message(format!("cannot catch Ctrl-C: {}", reason(&error))))?;
    }
    let is_interactive = io::stdin().is_terminal() && io::stdout().is_terminal();
    let terminal = is_interactive.then(Terminal::open).transpose()?;
    system.keyboard = is_interactive.then(|| Keyboard::new(terminal::ask));

    let (dialect, options) = program::reading(&arguments.language, Path::new(""), project.as_ref());
    let (dialect, options) = (dialect.unwrap_or(Dialect::Eff5), Options { echo: true, ..options });
    let mut phrases = Phrases::new(terminal, dialect.language(), system.interrupted.clone());
    let typer = infer::TopLevel::new(&Disk, dialect, &options);
    let mut top = TopLevel { typer, session: Session::new(system), phrase_count: 0 };
    let prelude = 0..top.typer.program().items.len();
    if let Err(stop) =
        run_items(&mut top.session, top.typer.program(), top.typer.sources(), prelude)
    {
        return Ok(report_stop(&stop, top.typer.sources()).into());
    }
    if is_interactive {
        report::to_stdout(GREETING.as_bytes())?;
    }
    let status = top.serve(&mut phrases);
    // Freeing a large heap would only delay the exit.
    std::mem::forget(top);
    status
}

struct TopLevel {
    typer: infer::TopLevel<'static>,
    session: Session<System>,
    phrase_count: usize,
}

impl TopLevel {
    fn serve(&mut self, phrases: &mut Phrases) -> Result<ExitCode, Stop> {
        while let Some(text) = phrases.next_phrase()? {
            if let Err(stop) = self.run(&text) {
                self.session.host.abandon_io();
                self.end_line()?;
                let status = report_stop(&stop, self.typer.sources());
                match stop {
                    eval::Stop::Exit(_) => return Ok(status.into()),
                    eval::Stop::Interrupted => phrases.cancel(),
                    eval::Stop::Error { .. } => {
                        self.session.host.renew_exhausted_memory().map_err(Stop::Message)?;
                    }
                }
            }
            // A Ctrl-C that came too late for this phrase is not meant for the next.
            self.session.host.interrupted.store(false, Ordering::SeqCst);
            self.session.host.forget_keyboard();
        }
        Ok(ExitCode::SUCCESS)
    }

    /// Shows the phrase's warnings, and the errors that keep it from running.
    fn run(&mut self, text: &str) -> Result<(), eval::Stop> {
        let Self { typer, session, phrase_count } = self;
        *phrase_count += 1;
        let (phrase, diagnostics) =
            typer.check_phrase(format!("<phrase {phrase_count}>").into(), text);
        report::diagnostics(&diagnostics, typer.sources());
        let Some(phrase) = phrase else { return Ok(()) };
        let mut run = |items| run_items(session, typer.program(), typer.sources(), items);
        if let Err(stop) = run(phrase.module_items.clone()) {
            typer.undo_with_modules(phrase);
            return Err(stop);
        }
        run(phrase.own_items.clone()).inspect_err(|_| typer.undo(phrase))
    }

    /// On a terminal, a message does not start in the middle of the program's output.
    fn end_line(&self) -> Result<(), Stop> {
        let is_open = self.session.host.keyboard.as_ref().is_some_and(Keyboard::is_within_line);
        if is_open { report::to_stdout(b"\n") } else { Ok(()) }
    }
}
