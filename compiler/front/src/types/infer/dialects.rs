//! Keeps a program from being read in the wrong one of Eff's two dialects.

use effc_base::diagnostic::Diagnostic;
use effc_base::source::Span;

use super::Checker;
use crate::types::Dialect;
use crate::types::scope::{Meaning, Reference};

/// The library's names for what the dialects compute differently, besides those of `Int`.
#[rustfmt::skip]
const DISPUTED: &[&str] = &[
    "+", "-", "*", "/", "mod", "**", "~-", "abs", "succ", "pred", "incr", "decr", "gcd", "lcm", "odd",
    "int_of_string", "<", ">", "<=", ">=", "compare", "min", "max", "print_endline",
];

impl Checker<'_> {
    /// `#dialect`, in any file of the program.
    pub(super) fn require_dialect(&mut self, stated: Dialect, span: Span) {
        if stated != self.dialect {
            let [own, program] = [stated, self.dialect].map(|dialect| dialect.names().0);
            let title =
                format!("this file is in the dialect {own}, but the program is read as {program}");
            self.report(Diagnostic::error(span, title).hint(stated.statement()));
        }
    }

    /// If the program has what Eff 3 lacks, the first name in it whose meaning depends on the dialect.
    pub fn disputed_name(&self) -> Option<Span> {
        let is_disputed = |reference: &&Reference| {
            let Meaning::Variable(id) = reference.meaning else { return false };
            let binding = &self.declarations().bindings[id];
            let home = &self.sources[binding.span.file];
            !self.sources.in_library(reference.span)
                && home.is_library
                && (DISPUTED.contains(&&*binding.name) || home.path.ends_with("int.eff"))
        };
        let disputed = self.references.iter().filter(|_| self.goes_beyond_eff3).filter(is_disputed);
        disputed.map(|reference| reference.span).min()
    }
}
