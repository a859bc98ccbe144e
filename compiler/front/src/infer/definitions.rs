//! `let` and `let rec`, with generalisation under the value restriction.

use std::rc::Rc;

use effc_base::source::Span;
use effc_syntax::tree::{self as syntax, Name, Parameter};

use super::Typer;
use super::mismatch::Goal;
use super::patterns::Bound;
use crate::library::known::Known;
use crate::types::declarations::BindingId;
use crate::types::store::TypeId;
use crate::types::tree::{Definition, DefinitionKind, Expr, ExprKind, PatternKind};

type Bindings = [(syntax::Pattern, syntax::Expr)];
/// The variables of a `let rec`, each with its type and what it is defined as.
type Named<'s> = Vec<(BindingId, TypeId, &'s syntax::Expr)>;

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
            .map(|(pattern, value)| self.value_definition(pattern, value, &mut bound))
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

    fn recursive_definition(&mut self, bindings: &Bindings) -> Definition {
        let mut bound = Bound::default();
        let functions = self.one_level_down(|typer| {
            let named = typer.recursive_names(bindings, &mut bound);
            typer.recursive_bodies(named, &bound)
        });
        let types: Vec<TypeId> = functions.iter().map(|(_, value)| value.ty).collect();
        let generics = self.close(&types, true, &bound.in_order, bindings[0].0.span);
        Definition { generics, kind: DefinitionKind::Recursive(functions) }
    }

    /// None of them is polymorphic.
    fn recursive_values(&mut self, bindings: &Bindings) -> Vec<Definition> {
        let (mut bound, depth) = (Bound::default(), self.unit.function_depth);
        let named = self.recursive_names(bindings, &mut bound);
        self.require(Known::NewKnot);
        for &(id, _, value) in named.iter().filter(|(.., value)| !is_function(value)) {
            self.desugar().new_knot(id, depth, value.span);
        }
        let checked = self.recursive_bodies(named, &bound);
        self.desugar().recursive_values(checked)
    }

    fn recursive_bodies(&mut self, named: Named<'_>, bound: &Bound) -> Vec<(BindingId, Expr)> {
        self.scoped(|typer| {
            typer.introduce(&bound.in_order);
            named.into_iter().map(|(id, ty, value)| (id, typer.expr(value, ty))).collect()
        })
    }

    fn recursive_names<'s>(&mut self, bindings: &'s Bindings, bound: &mut Bound) -> Named<'s> {
        let named = bindings.iter().filter_map(|(pattern, value)| {
            if only_name(pattern).is_none() {
                self.refuse(pattern.span, "`let rec` binds names, not patterns");
                return None;
            }
            let ty = self.fresh();
            self.show_labels(value, ty);
            Some((self.pattern(pattern, ty, bound).bindings().pop()?, ty, value))
        });
        named.collect()
    }

    /// Gives a function's type its labels, for the calls that come before its definition.
    fn show_labels(&mut self, value: &syntax::Expr, mut ty: TypeId) {
        match &*value.kind {
            syntax::ExprKind::Annotated(inner, _) => self.show_labels(inner, ty),
            syntax::ExprKind::Fun(parameters, body) => {
                let labels = parameters.iter().filter_map(|parameter| match parameter {
                    Parameter::Value { label, .. } => Some(label.as_ref()),
                    Parameter::Types(_) => None,
                });
                if labels.clone().any(|label| label.is_some()) {
                    labels.for_each(|label| ty = self.arrow(label, Goal::new(ty, value.span)).2);
                    if matches!(*body.kind, syntax::ExprKind::Function(_)) {
                        self.arrow(None, Goal::new(ty, value.span));
                    }
                }
            }
            _ => {}
        }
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

    fn one_level_down<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        self.unit.level += 1;
        let result = self.with_type_scope(check);
        self.unit.level -= 1;
        result
    }

    /// Generalises the types of a definition, or makes sure that nothing else at this level does.
    fn close(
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
