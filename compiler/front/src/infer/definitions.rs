//! `let` and `let rec`, with generalisation under the value restriction.

use std::rc::Rc;

use effc_base::source::Span;
use effc_syntax::tree::{self as syntax, Name, Parameter};

use super::Typer;
use super::patterns::Bound;
use crate::types::declarations::BindingId;
use crate::types::store::TypeId;
use crate::types::tree::{Definition, DefinitionKind, Expr, ExprKind, PatternKind};

impl Typer<'_> {
    /// The definitions, to be run in order. Their variables are not yet in scope.
    pub fn definitions(&mut self, definition: &syntax::Definition) -> Vec<Definition> {
        if definition.recursive && definition.bindings.iter().all(|(_, value)| is_function(value)) {
            return vec![self.recursive_definition(&definition.bindings)];
        }
        if definition.recursive {
            return self.with_type_scope(|typer| typer.recursive_values(&definition.bindings));
        }
        let (mut bound, mark) = (Bound::default(), self.problems.all.len());
        let bindings = definition.bindings.iter();
        let all = bindings
            .map(|(pattern, value)| {
                self.perhaps_matcher(value, |typer| {
                    typer.value_definition(pattern, value, &mut bound)
                })
            })
            .collect();
        self.explain_missing_rec(definition, mark);
        all
    }

    pub fn value_definition(
        &mut self,
        pattern: &syntax::Pattern,
        value: &syntax::Expr,
        bound: &mut Bound,
    ) -> Definition {
        let (pattern, value) = self.one_level_down(|typer| {
            let ty = typer.fresh();
            (typer.pattern(pattern, ty, bound), typer.expr(value, ty))
        });
        let is_total = self.covers_everything(&[&pattern], pattern.span);
        let generics =
            self.close(&[value.ty], self.is_value(&value), &pattern.bindings(), pattern.span);
        Definition { generics, ..self.desugar().destructuring(pattern, value, is_total) }
    }

    /// Whether evaluating the expression has no effect and makes nothing mutable, so that it can be
    /// evaluated again for each type at which it is used.
    fn is_value(&self, expr: &Expr) -> bool {
        let all = |parts: &[Expr]| parts.iter().all(|part| self.is_value(part));
        let declared = |record: &Expr| self.program.types.data_of(record.ty);
        match &expr.kind {
            ExprKind::Variable(..)
            | ExprKind::Literal(_)
            | ExprKind::Function(..)
            | ExprKind::Handler(_) => true,
            ExprKind::Tuple(parts) | ExprKind::List(parts) => all(parts),
            ExprKind::Array(elements) => elements.is_empty(),
            ExprKind::Construct(_, argument) => argument.iter().all(|inner| self.is_value(inner)),
            ExprKind::Record { base, fields } => {
                declared(expr).is_some_and(|data| !self.declarations().has_mutable_field(data))
                    && (base.as_deref().into_iter().chain(fields.iter().map(|(_, field)| field)))
                        .all(|part| self.is_value(part))
            }
            ExprKind::Field(record, index) => {
                let field = declared(record)
                    .and_then(|data| self.declarations().fields_of(data).get(*index));
                field.is_some_and(|field| !field.is_mutable) && self.is_value(record)
            }
            // In Eff, only a `let` that sugar has made.
            ExprKind::Let(definition, body) => {
                let is_sugar = matches!(&definition.kind, DefinitionKind::Value(pattern, _)
                    if matches!(pattern.kind, PatternKind::Bind(id, None) if self.declarations().is_temporary(id)));
                let mut parts = definition.values().into_iter().chain([&**body]);
                (is_sugar || self.rules().generalises_lets) && parts.all(|part| self.is_value(part))
            }
            // So that an error in a value does not lead to more where it is used.
            ExprKind::Error => true,
            _ => false,
        }
    }

    pub fn one_level_down<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        self.unit.level += 1;
        let result = self.with_type_scope(check);
        self.unit.level -= 1;
        result
    }

    /// Generalises the types of a definition, or makes sure that nothing else at this level does.
    pub fn close(
        &mut self,
        types: &[TypeId],
        generalises: bool,
        bindings: &[BindingId],
        span: Span,
    ) -> Rc<[TypeId]> {
        let level = self.unit.level;
        let generics: Rc<[TypeId]> = self.watch_size(span, |typer| {
            if generalises {
                return typer.types().generalise(types, level).into();
            }
            types.iter().for_each(|&ty| typer.types().restrict(ty, level));
            Rc::from([])
        });
        for &id in bindings {
            let binding = &mut self.program.declarations.bindings[id];
            binding.generics = generics.clone();
            // The variable of an `as` may have types that the value does not.
            self.program.types.restrict(binding.ty, level);
        }
        generics
    }
}

pub fn only_name(pattern: &syntax::Pattern) -> Option<&Name> {
    match &*pattern.kind {
        syntax::PatternKind::Variable(name) => Some(name),
        syntax::PatternKind::Annotated(inner, _) => only_name(inner),
        _ => None,
    }
}

pub fn is_function(expr: &syntax::Expr) -> bool {
    match &*expr.kind {
        syntax::ExprKind::Annotated(inner, _) => is_function(inner),
        syntax::ExprKind::Fun(parameters, body) => {
            parameters.iter().any(|each| matches!(each, Parameter::Value { .. }))
                || is_function(body)
        }
        kind => matches!(kind, syntax::ExprKind::Function(_)),
    }
}

pub fn is_literal_function(expr: &syntax::Expr) -> bool {
    matches!(*expr.kind, syntax::ExprKind::Fun(..) | syntax::ExprKind::Function(_))
}
