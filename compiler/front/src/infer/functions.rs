//! Functions and their parameters.

use std::rc::Rc;

use effc_base::diagnostic::Diagnostic;
use effc_syntax::tree::{self as syntax, Label, Name, Parameter};

use super::Typer;
use super::effect_arms::EffectArm;
use super::mismatch::Goal;
use super::patterns::Arm;
use super::scope::{Entry, TypeName};
use crate::desugar::{after, binder, variable};
use crate::types::store::{Former, TypeId};
use crate::types::tree::{Definition, Expr, ExprKind, Pattern};

impl Typer<'_> {
    /// Takes as many parameters at once as can wait for the later arguments without it showing.
    pub fn function(&mut self, parameters: &[Parameter], body: &syntax::Expr, goal: Goal) -> Expr {
        let (label, pattern, default, later) = match parameters {
            [] => return self.expr(body, goal.ty),
            [Parameter::Types(names), later @ ..] => {
                return self.for_every_type(names, |typer, types| {
                    typer.with_local_types(names, types, |typer| typer.function(later, body, goal))
                });
            }
            [Parameter::Value { label, pattern, default }, later @ ..] => {
                (label, pattern, default, later)
            }
        };
        let (given, inner, result) = self.arrow(label.as_ref(), goal);
        let kind = self.delayed(|typer| {
            let (first, prologue, can_wait) =
                typer.parameter(pattern, default.as_ref(), [given, inner]);
            let has_more = later.iter().any(|each| matches!(each, Parameter::Value { .. }))
                || matches!(*body.kind, syntax::ExprKind::Function(_));
            let rest = typer.function(later, body, Goal::new(result, goal.span));
            let (later, body) = match rest.kind {
                ExprKind::Function(later, body) if can_wait && (has_more || prologue.is_none()) => {
                    (later, *body)
                }
                _ => (Vec::new(), rest),
            };
            let body = after(Vec::from_iter(prologue), body);
            ExprKind::Function([first].into_iter().chain(later).collect(), Box::new(body))
        });
        goal.expr(kind)
    }

    /// Checks code that does not run where it stands.
    pub fn delayed<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        self.unit.function_depth += 1;
        let result = check(self);
        self.unit.function_depth -= 1;
        result
    }

    /// The types of a function's argument, of that without its `option`, and of its result.
    pub fn arrow(&mut self, label: Option<&Label>, goal: Goal) -> (TypeId, TypeId, TypeId) {
        let parts = self.expect_parts(Former::Function, 2, goal);
        let Some(label) = label else { return (parts[0], parts[0], parts[1]) };
        let data = self.label_type(label);
        let inner = self.expect_data(data, Goal::of_pattern(parts[0], label.name.span))[0];
        (if label.is_optional { self.program.option_type(inner) } else { inner }, inner, parts[1])
    }

    /// The parameter, what the body must do first, and whether later parameters can join it.
    fn parameter(
        &mut self,
        written: &syntax::Pattern,
        default: Option<&syntax::Expr>,
        [given, inner]: [TypeId; 2],
    ) -> (Pattern, Option<Definition>, bool) {
        if let Some(default) = default.filter(|_| given == inner) {
            let error = Diagnostic::error(default.span, "only an optional parameter has a default");
            self.report(error.hint("write `?` in place of `~`"));
        }
        let (span, default) = (written.span, default.map(|default| self.expr(default, inner)));
        let pattern = self.bind_pattern(written, if default.is_some() { inner } else { given });
        let is_total = self.covers_everything(&[&pattern], pattern.span);
        self.desugar().parameter(pattern, default, is_total, span)
    }

    /// `(type a b)`, with what the names stand for.
    pub fn with_local_types<T>(
        &mut self,
        names: &[Name],
        types: &[TypeId],
        check: impl FnOnce(&mut Self) -> T,
    ) -> T {
        self.layered(|typer| {
            for (name, &body) in names.iter().zip(types) {
                let meaning = TypeName { parameters: Rc::new([]), body, data: None };
                let entry = Entry::new(meaning, name.span);
                typer.unit.visible.top.types.insert(name.text.clone(), entry);
            }
            let mark = typer.unit.local_types.len();
            typer.unit.local_types.extend(types);
            let result = check(typer);
            typer.unit.local_types.truncate(mark);
            result
        })
    }

    pub fn function_by_cases(&mut self, cases: &[syntax::Case], goal: Goal) -> ExprKind {
        let span = goal.span;
        let (argument, _, result) = self.arrow(None, goal);
        let (id, goal) = (self.desugar().temporary(argument, span), Goal::new(result, span));
        let parameter = binder(id, argument, span);
        let body = goal.expr(self.delayed(|typer| match typer.reading_at(span) {
            Some(at) => {
                let arms = cases.iter().map(|case| EffectArm { case, continuation: None });
                typer.select((id, at), &Vec::from_iter(arms), goal)
            }
            None => {
                let arms: Vec<_> = cases.iter().map(Arm::whole).collect();
                ExprKind::Match(
                    Box::new(variable(id, argument, span)),
                    typer.cases(&arms, argument, goal),
                )
            }
        }));
        ExprKind::Function(vec![parameter], Box::new(body))
    }
}
