//! `lazy`. As a pattern it matches a suspension that is done, after a case that only forces it:
//!
//! ```text
//! | (1, lazy p) -> e          | (1, s) when (force s; false) -> _  | (1, { value = Some p }) -> e
//! ```

use effc_base::source::Span;
use effc_syntax::left_out;

use super::Desugarer;
use super::building::{binder, wildcard};
use crate::library::known::Known;
use crate::types::declarations::{BindingId, DataId};
use crate::types::store::TypeId;
use crate::types::tree::{Case, Expr, ExprKind, Pattern, PatternKind};

impl Desugarer<'_> {
    pub fn suspension(&mut self, body: Expr, span: Span) -> ExprKind {
        let thunk = self.thunk(body);
        self.call_known(Known::Suspend, vec![thunk], span).kind
    }

    pub fn lazy_pattern(&mut self, lazy: DataId, inner: Pattern, span: Span) -> PatternKind {
        let unit = self.types().unit();
        let thunk = self.types().function(unit, inner.ty);
        let pending = wildcard(self.program.option_type(thunk), span);
        PatternKind::Record(lazy, vec![self.some_pattern(inner, span), pending])
    }

    /// The type of suspensions, if the pattern is the program's and has a `lazy` in it.
    pub(super) fn lazy_in(&self, pattern: &Pattern) -> Option<DataId> {
        let lazy = self.declarations().known.types.get(&Known::Suspension).copied()?;
        (self.rules.has_lazy_patterns && pattern.any(&mut |it| is_lazy(it, lazy))).then_some(lazy)
    }

    /// The patterns with each `lazy p` as the tuple `(p,)`, if there is any.
    pub fn as_if_forced(&self, patterns: &[&Pattern]) -> Option<Vec<Pattern>> {
        fn forced(pattern: &Pattern, lazy: DataId) -> Pattern {
            if !is_lazy(pattern, lazy) {
                return pattern.test_with(|_, part| forced(part, lazy));
            }
            let value = forced(&pattern.children()[0].children()[0], lazy);
            Pattern { kind: PatternKind::Tuple(vec![value]), ..*pattern }
        }
        let lazy = patterns.iter().find_map(|pattern| self.lazy_in(pattern))?;
        Some(patterns.iter().map(|pattern| forced(pattern, lazy)).collect())
    }

    pub(super) fn with_forcing(&mut self, cases: Vec<Case>, result: TypeId) -> Vec<Case> {
        let mut all = Vec::with_capacity(cases.len());
        for case in cases {
            let probes = self.lazy_in(&case.pattern).map(|lazy| self.probes(&case.pattern, lazy));
            for (pattern, suspension) in probes.into_iter().flatten() {
                let span = pattern.span;
                let force =
                    self.call_known(Known::Force, vec![self.use_of(suspension, span)], span);
                let no = self.falsehood(span);
                let guard = Expr { ty: no.ty, kind: ExprKind::Sequence(vec![force, no]), span };
                let body = self.raise_here(Known::MatchFailure, result, span);
                all.push(Case { pattern, guard: Some(guard), body });
            }
            all.push(case);
        }
        all
    }

    /// For each `lazy`, from left to right: the tests that come before it, with a variable in its place.
    fn probes(&mut self, pattern: &Pattern, lazy: DataId) -> Vec<(Pattern, BindingId)> {
        let mut probes = Vec::new();
        if is_lazy(pattern, lazy) {
            let id = self.temporary(pattern.ty, pattern.span);
            probes.push((binder(id, pattern.ty, pattern.span), id));
        }
        for (at, child) in pattern.children().iter().enumerate() {
            for (inner, id) in self.probes(child, lazy) {
                if matches!(pattern.kind, PatternKind::Or(_)) {
                    probes.push((inner, id));
                    continue;
                }
                let mut inner = Some(inner);
                let probe = pattern.test_with(|index, part| match inner.take_if(|_| index == at) {
                    Some(inner) => inner,
                    None if index < at => part.test(),
                    None => wildcard(part.ty, part.span),
                });
                probes.push((probe, id));
            }
        }
        probes
    }

    pub fn refuse_lazy(&mut self, pattern: &Pattern) {
        if self.lazy_in(pattern).is_some() {
            self.problems
                .add(left_out(pattern.span, "lazy patterns for an exception or an effect"));
        }
    }
}

fn is_lazy(pattern: &Pattern, lazy: DataId) -> bool {
    matches!(pattern.kind, PatternKind::Record(data, _) if data == lazy)
}
