//! What `effc test` says: a line for each test as it ends, then each failure in full, and the sum.

use std::io::{self, IsTerminal};
use std::path::Path;
use std::process::ExitCode;

use clap::builder::styling::{AnsiColor, Style};
use effc_base::text::{commas, counted, join};
use signal_hook::low_level::signal_name;

use super::Name;
use super::capture::printable;
use super::process::{Ended, Fate};
use crate::cli::arguments::Test;
use crate::cli::progress;
use crate::cli::report::{self, Stop};

const GOOD: Style = AnsiColor::Green.on_default();
const BAD: Style = AnsiColor::Red.on_default().bold();
const HEADING: Style = Style::new().bold();

pub struct Tally<'a> {
    arguments: &'a Test,
    seed: u32,
    /// That of the last line.
    file: String,
    expected: usize,
    filtered_out: usize,
    passed: usize,
    failures: Vec<String>,
}

impl<'a> Tally<'a> {
    pub fn new(arguments: &'a Test, seed: u32) -> Self {
        let (file, expected, filtered_out, passed, failures) = Default::default();
        Self { arguments, seed, file, expected, filtered_out, passed, failures }
    }

    pub fn expect(&mut self, chosen: usize, found: usize) {
        self.expected += chosen;
        self.filtered_out += found - chosen;
    }

    /// A file whose tests could not be reached counts as one that has failed.
    pub fn add_file(&mut self, file: &Path, ended: Ended) -> Result<(), Stop> {
        self.expected += 1;
        let file = printable(file.as_os_str().as_encoded_bytes());
        self.add(&Name { file, function: "(its top level)".into() }, ended)
    }

    pub fn add(&mut self, name: &Name, ended: Ended) -> Result<(), Stop> {
        let Name { file, function } = name;
        let mut text = String::new();
        if self.file != *file {
            self.file.clone_from(file);
            text += &format!("{}\n", styled(HEADING, file));
        }
        text += &match ended.fate {
            Fate::Finished => {
                self.passed += 1;
                let output = if self.arguments.show_output { &*ended.output } else { "" };
                format!("  {}      {function}\n{}", styled(GOOD, "ok"), indented(output, 10))
            }
            Fate::Interrupted => format!("  stopped {function}\n"),
            _ => {
                self.failures.push(self.failure(name, &ended));
                format!("  {}  {function}\n", styled(BAD, "FAILED"))
            }
        };
        say(&text)
    }

    fn failure(&self, Name { file, function }: &Name, ended: &Ended) -> String {
        let mut text = without_repetition(&ended.output);
        let has_explained =
            ["Runtime error: ", "Fatal error: "].iter().any(|words| ended.output.contains(words));
        let ending = match &ended.fate {
            Fate::Exited(1 | 2) if has_explained => String::new(),
            Fate::Exited(status) => format!("It exited with status {status}."),
            Fate::LeftEarly => "It exited with status 0, before it had finished.".into(),
            Fate::Killed(signal) => {
                format!("It was killed by {}.", signal_name(*signal).unwrap_or("a signal"))
            }
            Fate::TimedOut => {
                let seconds = self.arguments.timeout.as_secs_f64();
                format!("It was stopped after {seconds} s. `--timeout SECONDS` changes that limit.")
            }
            Fate::Unstarted(reason) => format!("It could not be run: {reason}."),
            Fate::Finished | Fate::Interrupted => String::new(),
        };
        let property = ended.input.as_ref().map(|input| {
            let words = [&**file, function.split(' ').next().unwrap_or_default()].map(for_shell);
            let command = format!("effc test {} {} --seed {}", words[0], words[1], self.seed);
            format!("{}To repeat it: {command}", printable(input.as_bytes()))
        });
        text =
            join([text, ending].into_iter().chain(property).filter(|part| !part.is_empty()), "\n");
        format!(
            "\n{} {}, in {file}\n{}",
            styled(BAD, "FAILED"),
            styled(HEADING, function),
            indented(&text, 4)
        )
    }

    pub fn interrupted(&self) -> Result<(), Stop> {
        say(&format!("{}\nInterrupted: {}\n", self.failures.concat(), self.sum()))
    }

    pub fn finish(self, filter: Option<&str>) -> Result<ExitCode, Stop> {
        match filter {
            _ if self.expected > 0 => {
                say(&format!("{}\n{}\n", self.failures.concat(), self.sum()))?
            }
            Some(filter) if self.filtered_out > 0 => {
                let tests = counted(self.filtered_out, "test");
                return Err(Stop::message(format!(
                    "found {tests}, but none has `{filter}` in its name or its file's"
                )));
            }
            _ => {
                return Err(Stop::message(
                    "found no tests. A test is a function such as `let test_sum () = assert (1 + 1 = 2)`, \
                     and a project keeps them in files under `tests`",
                ));
            }
        }
        Ok(if self.failures.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
    }

    fn sum(&self) -> String {
        let (passed, failed) = (self.passed, self.failures.len());
        let others =
            [(self.expected - passed - failed, "unfinished"), (self.filtered_out, "filtered out")];
        let others = others
            .iter()
            .filter(|(count, _)| *count > 0)
            .map(|(count, what)| format!("{count} {what}"));
        let first = match failed {
            0 => styled(GOOD, &format!("{passed} passed")),
            _ => format!("{passed} passed, {}", styled(BAD, &format!("{failed} failed"))),
        };
        commas([first].into_iter().chain(others))
    }
}

/// A false assertion has said where it is by the time that its exception ends the program. Of that
/// error, only the callers are news, and the last of those is the call that effc has written.
fn without_repetition(output: &str) -> String {
    let lines: Vec<&str> = output.lines().collect();
    let is_error =
        |line: &&str| line.starts_with("Runtime error: ") || line.starts_with("Fatal error: ");
    let (before, error) = lines.split_at(lines.iter().rposition(is_error).unwrap_or(lines.len()));
    let position = error.get(1).and_then(|line| line.strip_prefix("  at ")).unwrap_or_default();
    let is_told = error.first().is_some_and(|line| line.to_lowercase().contains("assert"))
        && before.iter().any(|line| line.starts_with(position) && line.contains(": th"));
    let callers = error.iter().skip(if is_told { 2 } else { 0 });
    let news = callers.filter(|line| {
        let is_own_line = is_told && line.ends_with(position);
        !is_own_line && !line.starts_with("  in top at ")
    });
    join(before.iter().chain(news), "\n")
}

fn say(text: &str) -> Result<(), Stop> {
    progress::write_instead("");
    report::to_stdout(text.as_bytes())
}

fn styled(style: Style, text: &str) -> String {
    if io::stdout().is_terminal() && report::is_in_colour() {
        format!("{style}{text}{style:#}")
    } else {
        text.into()
    }
}

fn indented(text: &str, depth: usize) -> String {
    text.lines().map(|line| format!("{:depth$}{line}\n", "")).collect()
}

fn for_shell(word: &str) -> String {
    shlex::try_quote(word).map_or_else(|_| word.into(), Into::into)
}
