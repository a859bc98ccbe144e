//! Line editing and history. Only this module knows `rustyline`.

use std::path::PathBuf;
use std::{fs, io};

use rustix::io::ioctl_fionbio;
use rustyline::error::ReadlineError;
use rustyline::{Config, DefaultEditor};

use crate::cli::disk::user_folder;
use crate::cli::report::{self, Stop};

const PHRASES_IN_HISTORY: usize = 1000;

pub struct Terminal {
    editor: DefaultEditor,
    /// `None` if the history cannot be kept.
    history: Option<PathBuf>,
}

impl Terminal {
    pub fn open() -> Result<Self, Stop> {
        let mut editor = Config::builder()
            .max_history_size(PHRASES_IN_HISTORY)
            .and_then(|config| DefaultEditor::with_config(config.build()))
            .map_err(|error| Stop::message(format!("cannot use the terminal: {error}")))?;
        let history = history_path();
        if let Some(path) = &history {
            // There is none on the first run, and any other trouble shows when it is saved.
            let _ = editor.load_history(path);
        }
        Ok(Self { editor, history })
    }

    /// A line with its end, or nothing after Ctrl-D. Ctrl-C is the error `Interrupted`.
    pub fn read_line(&mut self, prompt: &str) -> io::Result<String> {
        // The editor cannot wait on a terminal that another program has left non-blocking.
        ioctl_fionbio(io::stdin(), false).and(ioctl_fionbio(io::stdout(), false))?;
        match self.editor.readline(prompt) {
            Ok(line) => Ok(line + "\n"),
            Err(ReadlineError::Eof) => Ok(String::new()),
            Err(ReadlineError::Interrupted | ReadlineError::Signal(_)) => {
                Err(io::ErrorKind::Interrupted.into())
            }
            // Bytes that are not UTF-8 cost the phrase, and not the session.
            Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {
                report::to_stderr("Error: the input is not UTF-8\n");
                Err(io::ErrorKind::Interrupted.into())
            }
            Err(error) => Err(io::Error::other(error)),
        }
    }

    /// Saves the phrase at once, so that it outlasts a session that is killed.
    pub fn remember(&mut self, phrase: &str) {
        let added = self.editor.add_history_entry(phrase);
        let Some(path) = &self.history else { return };
        let saved = added.and_then(|_| {
            path.parent().map_or(Ok(()), fs::create_dir_all)?;
            self.editor.append_history(path)
        });
        if let Err(error) = saved {
            let path = path.display();
            report::to_stderr(&format!("Warning: cannot keep the history in `{path}`: {error}\n"));
            self.history = None;
        }
    }
}

/// Reads a line for the running program, which has no part in the history.
pub fn ask(prompt: &str) -> io::Result<String> {
    let editor = DefaultEditor::new().map_err(io::Error::other)?;
    // The prompt is on the screen already, and a terminal too simple to edit would show it twice.
    let _ = report::to_stdout(b"\r");
    Terminal { editor, history: None }.read_line(prompt)
}

fn history_path() -> Option<PathBuf> {
    Some(user_folder("XDG_STATE_HOME", ".local/state")?.join("history"))
}
