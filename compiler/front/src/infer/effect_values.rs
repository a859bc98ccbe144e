//! OCaml's effects and continuations, which are values: `E x` as an expression and as a pattern, and `k`.

use effc_syntax::left_out;
use effc_syntax::tree as syntax;

use super::Typer;
use super::mismatch::Goal;
use super::scope::{EFFECTS, Scope};
use crate::desugar::{after, monomorphic, wildcard};
use crate::library::known::Known;
use crate::types::declarations::OperationId;
use crate::types::store::TypeId;
use crate::types::tree::{Case, ExprKind, Pattern, PatternKind};

impl Typer<'_> {
    /// Whether what looks like a constructor is an effect, as a value.
    pub fn names_effect(&mut self, path: &syntax::Path, expected: TypeId) -> bool {
        let effect = self.declarations().known.types.get(&Known::EffectType);
        let Some(&effect) = effect.filter(|_| self.rules().has_effect_values) else { return false };
        if let Some(data) = self.program.types.data_of(expected) {
            return data == effect;
        }
        let (name, mut scopes) = (&path.name.text, Vec::from_iter(self.unit.visible.layers()));
        if !path.modules.is_empty() {
            scopes = Vec::from_iter(self.defined_module(&path.modules));
        }
        let is_other =
            |it: &&Scope| it.constructors.contains_key(name) || it.exceptions.contains_key(name);
        scopes.iter().any(|it| it.effects.contains_key(name)) && !scopes.iter().any(is_other)
    }

    pub fn effect_value(
        &mut self,
        path: &syntax::Path,
        argument: Option<&syntax::Expr>,
        goal: Goal,
    ) -> ExprKind {
        let result = Goal::new(self.fresh(), goal.span);
        let performed = result.expr(self.perform(path, argument, result));
        let effect = self.desugar().effect_that(performed);
        self.conform(effect, goal.ty)
    }

    /// The `E` or `E _` of the pattern `Effect.Unhandled E`.
    pub fn effect_pattern(
        &mut self,
        path: &syntax::Path,
        argument: Option<&syntax::Pattern>,
        expected: TypeId,
    ) -> Option<PatternKind> {
        if !self.rules().has_effect_values || !self.program.is_known(expected, Known::EffectType) {
            return None;
        }
        if let Some(argument) = argument.filter(|it| !it.is_wildcard()) {
            let feature = "matches on the argument of an effect value, which need GADTs,";
            self.report(left_out(argument.span, feature));
        }
        let Some(id) = self.resolve(&EFFECTS, path) else { return Some(PatternKind::Wildcard) };
        Some(self.desugar().effect_pattern(id, expected, path.span())?.kind)
    }

    /// The continuation, the variable that aborts it, and the case of `effect p, k -> …`. OCaml's `k`
    /// is made of the two at the start of the body.
    pub fn ocaml_clause(
        &mut self,
        operation: OperationId,
        (continuation, ty): (&syntax::Pattern, TypeId),
        pattern: Pattern,
        case: &syntax::Case,
        answer: TypeId,
    ) -> (Pattern, Option<Pattern>, Case) {
        let span = continuation.span;
        if continuation.is_wildcard() {
            return (wildcard(ty, span), None, self.finish_case(pattern, case, answer));
        }
        self.require(Known::MakeContinuation);
        let guard = case.guard.as_ref().map(|guard| self.condition(guard));
        let ([resume, abort], made) = self.desugar().continuation(operation, ty, span);
        let named = self.bind_pattern(continuation, made.ty);
        let body = after(vec![monomorphic(named, made)], self.expr(&case.body, answer));
        (resume, Some(abort), Case { pattern, guard, body })
    }
}
