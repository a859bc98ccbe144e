//! OCaml's `lazy p`. It matches a suspension that is done, after a case that only forces it:
//!
//! ```text
//! | (1, lazy p) -> e          | (1, s) when (force s; false) -> _  | (1, { value = Some p }) -> e
//! ```

use effc_base::source::Span;
use effc_syntax::left_out;
use effc_syntax::tree as syntax;

use super::Checker;
use super::building::{binder, variable, wildcard};
use super::mismatch::Site;
use super::patterns::Bound;
use crate::types::declarations::{BindingId, ConstructorId, DataId};
use crate::types::store::TypeId;
use crate::types::tree::{Case, Expr, ExprKind, Pattern, PatternKind};

impl Checker<'_> {
    pub(super) fn lazy_pattern(
        &mut self,
        inner: &syntax::Pattern,
        expected: TypeId,
        span: Span,
        bound: &mut Bound,
    ) -> PatternKind {
        self.library_module("Lazy");
        let data = self.loaded_type("Lazy", "t").expect("the library has suspensions");
        let value = self.expect_data(data, expected, Site::Pattern(span))[0];
        let inner = Box::new(self.pattern(inner, value, bound));
        let kind = PatternKind::Construct(self.option_constructor(true), Some(inner));
        let unit = self.unit_type();
        let thunk = self.types().function(unit, value);
        let done = Pattern { kind, ty: self.option_type(value), span };
        PatternKind::Record(data, vec![done, wildcard(self.option_type(thunk), span)])
    }

    /// The type of suspensions, if the pattern is the program's and has a `lazy` in it.
    pub(super) fn lazy_in(&self, pattern: &Pattern) -> Option<DataId> {
        let lazy = self.loaded_type("Lazy", "t").filter(|_| self.in_ocaml())?;
        pattern.any(&mut |part| is_lazy(part, lazy)).then_some(lazy)
    }

    /// The patterns with each `lazy p` as the tuple `(p,)`, if there is any.
    pub(super) fn as_if_forced(&self, patterns: &[&Pattern]) -> Option<Vec<Pattern>> {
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
                let (ty, span) = (self.declarations().bindings[suspension].ty, pattern.span);
                let force =
                    self.call_module(("Lazy", "force"), vec![variable(suspension, ty, span)], span);
                let bool = self.simple_type(DataId::BOOL);
                let no =
                    Expr { kind: ExprKind::Construct(ConstructorId::FALSE, None), ty: bool, span };
                let guard = Expr { kind: ExprKind::Sequence(vec![force, no]), ty: bool, span };
                let body = self.match_failure(pattern.ty, result, span).body;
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

    pub(super) fn refuse_lazy(&mut self, pattern: &Pattern) {
        if self.lazy_in(pattern).is_some() {
            self.report(left_out(pattern.span, "lazy patterns for an exception or an effect"));
        }
    }
}

fn is_lazy(pattern: &Pattern, lazy: DataId) -> bool {
    matches!(pattern.kind, PatternKind::Record(data, _) if data == lazy)
}
