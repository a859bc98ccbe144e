//! What surrounds a pattern: the case for a value that fits none, and a parameter's default.

use effc_base::source::Span;

use super::Desugarer;
use super::building::{case, monomorphic, variable, wildcard};
use crate::library::known::Known;
use crate::types::store::TypeId;
use crate::types::tree::{Case, Definition, Expr, ExprKind, Pattern, PatternKind};

impl Desugarer<'_> {
    /// The cases as they are to be tried. They `may_fail` if they are not known to be exhaustive.
    pub fn cases(
        &mut self,
        mut cases: Vec<Case>,
        may_fail: bool,
        [subject, result]: [TypeId; 2],
        span: Span,
    ) -> Vec<Case> {
        if may_fail && self.rules.failures_have_positions {
            cases.push(self.match_failure(subject, result, span));
        }
        let cases = self.matched_before_guards(cases, subject, result);
        self.with_forcing(cases, result)
    }

    /// The last case of a match that may fail.
    fn match_failure(&mut self, subject: TypeId, result: TypeId, span: Span) -> Case {
        case(wildcard(subject, span), self.raise_here(Known::MatchFailure, result, span))
    }

    /// `let pattern = value`. In OCaml, a value that does not fit raises `Match_failure`.
    pub fn destructuring(&mut self, pattern: Pattern, value: Expr, is_total: bool) -> Definition {
        let raises = self.rules.failures_have_positions && !is_total;
        if !raises && self.lazy_in(&pattern).is_none() {
            return monomorphic(pattern, value);
        }
        let (ty, span) = (value.ty, pattern.span);
        let whole = self.temporary(ty, span);
        let kind = PatternKind::Bind(whole, Some(Box::new(pattern.test())));
        let fits = case(Pattern { kind, ty, span }, variable(whole, ty, span));
        let cases = vec![fits, self.match_failure(ty, ty, span)];
        let kind = ExprKind::Match(Box::new(value), self.with_forcing(cases, ty));
        monomorphic(pattern, Expr { kind, ty, span })
    }

    pub(super) fn reads_mutable(&self, pattern: &Pattern) -> bool {
        pattern.any(&mut |part| match part.kind {
            PatternKind::Record(data, _) => self.declarations().has_mutable_field(data),
            _ => false,
        })
    }

    /// The parameter, what the body must do first, and whether later parameters can join it.
    pub fn parameter(
        &mut self,
        pattern: Pattern,
        default: Option<Expr>,
        is_total: bool,
        span: Span,
    ) -> (Pattern, Option<Definition>, bool) {
        let (can_wait, inner) = (is_total && !self.reads_mutable(&pattern), pattern.ty);
        if default.is_none() && (can_wait || !self.rules.matches_parameters_last) {
            return (pattern, None, can_wait);
        }
        let given = if default.is_some() { self.program.option_type(inner) } else { inner };
        let (parameter, mut value) = self.temporary_pair(given, span);
        if let Some(default) = default {
            let (binder, present) = self.temporary_pair(inner, span);
            let some = self.some_pattern(binder, span);
            let cases = vec![case(some, present), case(wildcard(given, span), default)];
            value = Expr { kind: ExprKind::Match(Box::new(value), cases), ty: inner, span };
        }
        (parameter, Some(self.destructuring(pattern, value, is_total)), true)
    }
}
