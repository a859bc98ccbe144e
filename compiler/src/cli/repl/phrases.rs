//! Cuts the input into phrases. It takes a line at a time, so a program reads on from the next one.

use std::collections::VecDeque;
use std::io::{self, BufRead, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use effc_base::limits;
use effc_base::source;
use effc_syntax as syntax;

use super::terminal::Terminal;
use crate::cli::report::{Stop, reason};
use crate::cli::standard;

pub struct Phrases {
    /// `None` for piped input.
    terminal: Option<Terminal>,
    language: source::Language,
    interrupted: Arc<AtomicBool>,
    complete: VecDeque<String>,
    unfinished: String,
    has_ended: bool,
}

impl Phrases {
    pub fn new(
        terminal: Option<Terminal>,
        language: source::Language,
        interrupted: Arc<AtomicBool>,
    ) -> Self {
        let (complete, unfinished) = Default::default();
        Self { terminal, language, interrupted, complete, unfinished, has_ended: false }
    }

    /// `None` at the end of the input.
    pub fn next_phrase(&mut self) -> Result<Option<String>, Stop> {
        while self.complete.is_empty() && !self.has_ended {
            match self.read_line() {
                Ok(line) => self.add(&line),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => self.cancel(),
                Err(error) => {
                    let reason = reason(&error);
                    return Err(Stop::message(format!("cannot read standard input: {reason}")));
                }
            }
            if self.unfinished.len() > limits::SOURCE_BYTES {
                let limit = limits::SOURCE_BYTES >> 20;
                return Err(Stop::message(format!("a phrase is over the limit of {limit} MiB")));
            }
        }
        Ok(self.complete.pop_front())
    }

    /// Drops what has been read and not yet run.
    pub fn cancel(&mut self) {
        self.complete.clear();
        self.unfinished.clear();
    }

    /// A line with its end, or nothing at the end of the input.
    fn read_line(&mut self) -> io::Result<String> {
        let line = match &mut self.terminal {
            Some(terminal) => {
                terminal.read_line(if self.unfinished.trim().is_empty() { "# " } else { "  " })?
            }
            None => {
                let mut bytes = Vec::new();
                let mut input = standard::input().take(limits::SOURCE_BYTES as u64 + 1);
                input.read_until(b'\n', &mut bytes)?;
                source::decode(&bytes).map_err(io::Error::other)?
            }
        };
        // Without the editor, Ctrl-C is a signal, which shows only once the next line has come.
        if self.interrupted.swap(false, Ordering::SeqCst) {
            self.cancel();
        }
        Ok(line)
    }

    fn add(&mut self, line: &str) {
        self.has_ended = line.is_empty();
        self.unfinished += line;
        let ends = match line {
            "" => vec![self.unfinished.len()],
            _ if line.contains(";;") => syntax::phrase_ends(&self.unfinished, self.language),
            _ => return,
        };
        let mut start = 0;
        for end in ends {
            let phrase = self.unfinished[start..end].trim_ascii();
            if !matches!(phrase, "" | ";;") {
                self.terminal.iter_mut().for_each(|terminal| terminal.remember(phrase));
                self.complete.push_back(phrase.into());
            }
            start = end;
        }
        self.unfinished.drain(..start);
    }
}
