//! The errors and warnings of one program, as they are found.

use effc_base::diagnostic::{Diagnostic, Kind};
use effc_base::limits;
use effc_base::source::Span;
use rustc_hash::FxHashSet;

#[derive(Default)]
pub struct Problems {
    pub all: Vec<Diagnostic>,
    /// Those past the limit are counted, and not kept. So are those found again, in text that is read twice.
    pub errors: usize,
    seen: FxHashSet<(Span, String)>,
}

impl Problems {
    pub fn add(&mut self, diagnostic: Diagnostic) {
        self.errors += usize::from(diagnostic.is_error());
        if !self.are_too_many() && self.seen.insert((diagnostic.span, diagnostic.title.clone())) {
            self.all.push(diagnostic);
        }
    }

    /// Adds an error after which nothing that is found can be trusted.
    pub fn give_up(&mut self, error: Diagnostic) {
        self.add(error);
        self.errors = self.errors.max(limits::ERRORS + 1);
    }

    /// Those of one kind that have been found since there were `mark`, for a better hint.
    pub fn since(&mut self, mark: usize, kind: Kind) -> impl Iterator<Item = &mut Diagnostic> {
        self.all[mark..].iter_mut().filter(move |each| each.kind == kind)
    }

    pub fn has_errors(&self) -> bool {
        self.errors > 0
    }

    /// Whether nothing more is to be checked.
    pub fn are_too_many(&self) -> bool {
        self.errors > limits::ERRORS
    }
}
