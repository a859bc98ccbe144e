//! OCaml's effects as values: `E x` as an expression, and as a pattern outside a handler's own match.

use effc_syntax::left_out;
use effc_syntax::tree as syntax;

use super::Typer;
use super::mismatch::Goal;
use super::patterns::Bound;
use super::scope::{EFFECTS, Scope};
use crate::library::known::Known;
use crate::types::store::{Former, TypeId};
use crate::types::tree::{Expr, ExprKind, PatternKind};

impl Typer<'_> {
    /// Whether what looks like a constructor is an effect, as a value.
    pub fn names_effect(&mut self, path: &syntax::Path, expected: TypeId) -> bool {
        let effect = self.declarations().known.types.get(&Known::EffectType);
        let Some(&effect) = effect.filter(|_| self.rules().has_effect_values) else { return false };
        if let Some(data) = self.program.types.data_of(expected) {
            return data == effect;
        }
        let (name, module) = (&path.name.text, self.module_if_any(&path.modules));
        let scopes = match path.modules.is_empty() {
            true => Vec::from_iter(self.unit.visible.layers()),
            false => Vec::from_iter(module.as_deref()),
        };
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

    /// The argument of a constructor. That of `Effect.Unhandled` is an effect of any type.
    pub fn constructor_argument(&mut self, argument: &syntax::Expr, declared: TypeId) -> Expr {
        let effect = self.declarations().known.types.get(&Known::EffectType).copied();
        let parts = effect.and_then(|data| self.program.types.parts(declared, Former::Data(data)));
        let is_erased =
            parts.is_some_and(|parts| self.program.is_known(parts[0], Known::ErasedType));
        let Some(data) = effect.filter(|_| is_erased && !self.in_library()) else {
            return self.expr(argument, declared);
        };
        let result = self.fresh();
        let ty = self.types().composite(Former::Data(data), [result]);
        let effect = self.expr(argument, ty);
        self.desugar().erased(effect)
    }

    /// A pattern for an effect that is not known until the program runs. It tells nothing of the effect's result.
    pub fn effect_pattern(
        &mut self,
        path: &syntax::Path,
        argument: Option<&syntax::Pattern>,
        expected: TypeId,
        bound: &mut Bound,
    ) -> Option<PatternKind> {
        if !self.names_effect(path, expected) {
            return None;
        }
        let span = path.span();
        let data = self.declarations().known.types[&Known::EffectType];
        self.expect_data(data, Goal::of_pattern(expected, span));
        self.unit
            .readings
            .iter_mut()
            .for_each(|reading| reading.unread = reading.unread.or(Some(span)));
        let Some(id) = self.resolve(&EFFECTS, path) else { return Some(PatternKind::Wildcard) };
        let (declared, argument) =
            (&self.declarations().operations[id], argument.filter(|it| !it.is_wildcard()));
        let (mut ty, is_polymorphic) = (declared.argument, !declared.generics.is_empty());
        if declared.instance.is_some() || is_polymorphic && argument.is_some() {
            let feature = "outside a handler, patterns for a local effect or for the argument of a polymorphic one";
            self.report(left_out(span, feature));
            ty = self.fresh();
        }
        let argument = argument.map(|argument| self.pattern(argument, ty, bound));
        self.desugar().effect_pattern(id, argument, expected, span)
    }
}
