//! What an editor asks about a file: its problems, what a name means, and what could be written.
//!
//! Knows nothing of the protocol, and does no I/O. Places are byte offsets. Every question checks
//! the program afresh, so no answer can be out of date.

mod analysis;
mod complete;
mod describe;
mod outline;
mod problems;
mod recover;
mod symbols;
pub mod usages;
mod verdicts;

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use effc_base::diagnostic::{self, Diagnostic, Severity};
use effc_base::source::{FileId, FileSystem, Language, Sources};
use effc_front::pipeline::Options;
use effc_front::types::Dialect;

use analysis::Analysis;
pub use complete::{Completion, Kind};
pub use problems::problems_of_project;
pub use symbols::Symbol;
pub use verdicts::Verdict;

/// A file as the editor has it, with what is needed to check it as a program's main file.
pub struct Document<'a> {
    pub path: &'a Path,
    /// With `\n` line ends.
    pub text: &'a str,
    /// Whether it is a copy of the part of the standard library that has the same file name.
    pub is_library: bool,
    pub file_system: &'a dyn FileSystem,
    pub dialect: Option<Dialect>,
    pub options: Options,
}

/// A stretch of some file of the program.
pub struct Place {
    pub path: PathBuf,
    /// The whole file, which is nowhere on disk if it is the library's.
    pub text: Rc<str>,
    pub is_library: bool,
    pub range: Range<usize>,
}

pub struct Problem {
    pub severity: Severity,
    pub kind: diagnostic::Kind,
    pub range: Range<usize>,
    pub message: String,
    pub related: Vec<(Place, String)>,
    pub fix: Option<Fix>,
}

/// An edit of the document that mends a problem.
#[derive(Clone)]
pub struct Fix {
    pub title: String,
    pub range: Range<usize>,
    pub text: String,
}

pub struct Hover {
    pub range: Range<usize>,
    /// In Eff's notation.
    pub signature: String,
    pub documentation: Option<String>,
}

/// The syntax error of each broken phrase of a file.
pub fn syntax_errors(sources: &mut Sources, id: FileId, language: Language) -> Vec<Diagnostic> {
    recover::parse(sources, id, language).1.into_iter().map(|broken| broken.error).collect()
}

/// The name of a module that qualifies another includes the dot.
fn without_dot(name: &str) -> &str {
    name.strip_suffix('.').filter(|_| name.starts_with(char::is_uppercase)).unwrap_or(name)
}

impl Document<'_> {
    pub fn problems(&self) -> Vec<Problem> {
        if self.is_library || self.is_interface() {
            Vec::new()
        } else {
            problems::problems(&Analysis::of(self))
        }
    }

    pub fn hover(&self, offset: usize) -> Option<Hover> {
        self.ask(offset, |analysis| {
            let (range, reference) = analysis.reference_at(offset)?;
            let declaration = analysis.place(reference.declaration);
            let name = without_dot(self.text.get(range.clone())?);
            Some(Hover {
                signature: describe::with_effects(&analysis.checked, name, &reference.meaning),
                documentation: declaration.as_ref().and_then(describe::documentation),
                range,
            })
        })
    }

    pub fn definition(&self, offset: usize) -> Option<Place> {
        self.ask(offset, |analysis| match analysis.reference_at(offset) {
            Some((_, reference)) => analysis.place(reference.declaration),
            None => analysis.module_at(offset),
        })
    }

    /// `None` for OCaml, and while there is a syntax error.
    pub fn formatted(&self) -> Option<String> {
        let is_own = self.language() == Language::Eff && !self.is_library;
        is_own.then(|| effc_syntax::format(FileId(0), self.text, self.is_interface()).ok())?
    }

    pub fn symbols(&self) -> Vec<Symbol> {
        if self.is_library || self.is_interface() { Vec::new() } else { symbols::symbols(self) }
    }

    pub fn verdicts(&self) -> Vec<Verdict> {
        if self.is_library || self.is_interface() {
            Vec::new()
        } else {
            verdicts::verdicts(&Analysis::of(self))
        }
    }

    /// What could stand at the offset, and the part of a word before it that it would replace.
    pub fn completions(&self, offset: usize) -> (Range<usize>, Vec<Completion>) {
        complete::complete(self, offset)
    }

    /// Recovery keeps a broken phrase only as far as its error. For a question about the rest, the
    /// line being typed is left out: that of the error, or the one before.
    fn ask<T>(&self, offset: usize, question: impl Fn(&Analysis) -> Option<T>) -> Option<T> {
        let analysis = Analysis::of(self);
        question(&analysis).or_else(|| {
            let broken = analysis.broken.iter().find(|broken| broken.range.contains(&offset))?;
            let own = outline::line_at(self.text, broken.error.span.start as usize);
            let previous = outline::line_at(self.text, self.text[..own.start].trim_end().len());
            [own, previous].into_iter().filter(|line| line.end < offset).find_map(|line| {
                let mut text = self.text.to_owned();
                text.replace_range(line.clone(), &" ".repeat(line.len()));
                question(&Analysis::of(&self.with_text(&text)))
            })
        })
    }

    /// An interface is checked with its module, which shows its errors.
    fn is_interface(&self) -> bool {
        self.path.extension().is_some_and(|extension| extension == "effi" || extension == "mli")
    }

    fn language(&self) -> Language {
        Dialect::language_of(self.dialect, self.path)
    }

    fn with_text<'b>(&'b self, text: &'b str) -> Document<'b> {
        Document { text, options: self.options.clone(), ..*self }
    }
}
