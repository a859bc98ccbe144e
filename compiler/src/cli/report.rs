//! What the command says, and its exit statuses.

use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;

use effc_base::diagnostic::Diagnostic;
use effc_base::source::Sources;
use effc_middle::passes::Fault;
use effc_middle::pipeline::Failure;

use super::{progress, standard};

/// Why a command did not finish.
pub enum Stop {
    /// The program has errors, which have been shown.
    Rejected,
    Message(String),
    /// The arguments make no sense here.
    Usage(String),
    /// The compiler itself has gone wrong, and has said so.
    Faulted,
}

impl Stop {
    pub fn message(text: impl Into<String>) -> Self {
        Self::Message(text.into())
    }

    pub fn finish(self) -> ExitCode {
        const SOFTWARE_ERROR: u8 = 70;
        match self {
            Self::Rejected => ExitCode::FAILURE,
            Self::Message(text) => {
                to_stderr(&format!("Error: {text}\n"));
                ExitCode::FAILURE
            }
            Self::Usage(text) => {
                Self::Message(text).finish();
                ExitCode::from(2)
            }
            Self::Faulted => ExitCode::from(SOFTWARE_ERROR),
        }
    }
}

impl From<Fault> for Stop {
    fn from(Fault(description): Fault) -> Self {
        fault(&description);
        Self::Faulted
    }
}

pub fn failure(failure: Failure, sources: &Sources) -> Stop {
    match failure {
        Failure::Fault(fault) => fault.into(),
        Failure::Refused(error) => {
            diagnostics(&[error], sources);
            Stop::Rejected
        }
    }
}

/// The description says where the compiler went wrong, and how to avoid that.
pub fn fault(description: &str) {
    let version = env!("CARGO_PKG_VERSION");
    to_stderr(&format!(
        "Internal error: {}\nThis is a fault in effc {version}, not in your program. \
         Please report it, with the program and this message.\n",
        description.trim_end()
    ));
}

/// Shows the help or the version that was asked for, or what is wrong with the arguments.
pub fn usage(usage: &clap::Error) -> Result<ExitCode, Stop> {
    match usage.use_stderr() {
        // On a terminal, `clap` adds colour.
        true if io::stderr().is_terminal() => usage.exit(),
        false if io::stdout().is_terminal() => usage.exit(),
        true => to_stderr(&usage.to_string()),
        false => to_stdout(usage.to_string().as_bytes())?,
    }
    Ok(ExitCode::from(usage.exit_code() as u8))
}

/// The system's description of an error, without Rust's "(os error 2)".
pub fn reason(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or_default().into()
}

pub fn to_stderr(text: &str) {
    progress::write_instead(text);
}

/// A reader that has gone is not an error.
pub fn to_stdout(bytes: &[u8]) -> Result<(), Stop> {
    match standard::output().write_all(bytes) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Stop::message(format!("cannot write to standard output: {}", reason(&error))))
        }
        _ => Ok(()),
    }
}

pub fn diagnostics(diagnostics: &[Diagnostic], sources: &Sources) {
    to_stderr(&rendered(diagnostics, sources));
}

pub fn rendered(diagnostics: &[Diagnostic], sources: &Sources) -> String {
    const MOST: usize = 50;
    let (mut text, mut warnings, colour) = (String::new(), 0, is_in_colour());
    for diagnostic in diagnostics {
        warnings += usize::from(!diagnostic.is_error());
        if diagnostic.is_error() || warnings <= MOST {
            text += &diagnostic.render(sources, colour);
        }
    }
    if warnings > MOST {
        text += &format!("… and {} more warnings\n", warnings - MOST);
    }
    text
}

pub fn is_in_colour() -> bool {
    io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}
