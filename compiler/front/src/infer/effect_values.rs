//! OCaml's effects and continuations, which are values: `E x` as an expression and as a pattern, and `k`.

use effc_base::source::Span;
use effc_syntax::left_out;
use effc_syntax::tree as syntax;

use super::Typer;
use super::scope::{CONSTRUCTORS, EFFECTS, EXCEPTIONS, Scope};
use crate::desugar::{after, monomorphic, wildcard};
use crate::library::known::Known;
use crate::types::declarations::OperationId;
use crate::types::store::TypeId;
use crate::types::tree::{Case, Expr, ExprKind, Pattern, PatternKind};

impl Typer<'_> {
    /// Whether what looks like a constructor is an effect, as a value.
    pub(super) fn names_effect(&mut self, path: &syntax::Path, expected: TypeId) -> bool {
        let effect = self.declarations().known.types.get(&Known::EffectType);
        let Some(&effect) = effect.filter(|_| self.rules().has_effect_values) else { return false };
        if let Some(data) = self.program.types.data_of(expected) {
            return data == effect;
        }
        let name = &path.name.text;
        let is_only_effect = |scope: &Scope| {
            scope.effects.contains_key(name)
                && !scope.constructors.contains_key(name)
                && !scope.exceptions.contains_key(name)
        };
        match &path.modules[..] {
            [] => {
                let visible = &self.unit.visible;
                visible.get(&EFFECTS, name).is_some()
                    && visible.get(&CONSTRUCTORS, name).or(visible.get(&EXCEPTIONS, name)).is_none()
            }
            modules => self.defined_module(modules).is_some_and(is_only_effect),
        }
    }

    pub(super) fn effect_value(
        &mut self,
        path: &syntax::Path,
        argument: Option<&syntax::Expr>,
        expected: TypeId,
        span: Span,
    ) -> ExprKind {
        let result = self.fresh();
        let performed = Expr { kind: self.perform(path, argument, result, span), ty: result, span };
        let effect = self.desugar().effect_that(performed);
        self.conform(effect, expected)
    }

    /// The `E` or `E _` of the pattern `Effect.Unhandled E`.
    pub(super) fn effect_pattern(
        &mut self,
        path: &syntax::Path,
        argument: Option<&syntax::Pattern>,
        expected: TypeId,
    ) -> Option<PatternKind> {
        if !self.rules().has_effect_values || !self.program.is_known(expected, Known::EffectType) {
            return None;
        }
        if let Some(argument) =
            argument.filter(|argument| !matches!(*argument.kind, syntax::PatternKind::Wildcard))
        {
            let feature = "matches on the argument of an effect value, which need GADTs,";
            self.report(left_out(argument.span, feature));
        }
        let Some(id) = self.resolve(&EFFECTS, path) else { return Some(PatternKind::Wildcard) };
        self.desugar().effect_pattern(id, expected, path.span())
    }

    /// The continuation, the variable that aborts it, and the case of `effect p, k -> …`. OCaml's `k`
    /// is made of the two at the start of the body.
    pub(super) fn ocaml_clause(
        &mut self,
        operation: OperationId,
        (continuation, ty): (&syntax::Pattern, TypeId),
        pattern: Pattern,
        case: &syntax::Case,
        answer: TypeId,
    ) -> (Pattern, Option<Pattern>, Case) {
        let span = continuation.span;
        if matches!(*continuation.kind, syntax::PatternKind::Wildcard) {
            return (wildcard(ty, span), None, self.finish_case(pattern, case, answer));
        }
        self.require(Known::MakeContinuation);
        let guard = case.guard.as_ref().map(|guard| self.condition(guard));
        let ([resume, abort], made) = self.desugar().continuation(operation, [ty, answer], span);
        let named = self.bind_pattern(continuation, made.ty);
        let body = after(vec![monomorphic(named, made)], self.expr(&case.body, answer));
        (resume, Some(abort), Case { pattern, guard, body })
    }
}
