//! `let` and `let rec`, with generalisation under the value restriction.

use std::rc::Rc;

use effc_base::source::Span;
use effc_syntax::tree::{self as syntax, Name, Parameter};

use super::Typer;
use super::patterns::Bound;
use super::places;
use crate::types::declarations::BindingId;
use crate::types::store::TypeId;
use crate::types::tree::{Definition, Expr, Pattern, PatternKind};

impl Typer<'_> {
    /// The definitions, to be run in order. Their variables are not yet in scope.
    pub fn definitions(
        &mut self,
        definition: &syntax::Definition,
        is_item: bool,
    ) -> Vec<Definition> {
        let names = places::named_by(definition, is_item);
        self.enclosed(names, |typer| typer.bindings(definition, is_item))
    }

    fn bindings(&mut self, definition: &syntax::Definition, is_item: bool) -> Vec<Definition> {
        if definition.recursive && definition.bindings.iter().all(|(_, value)| is_function(value)) {
            return vec![self.recursive_definition(&definition.bindings)];
        }
        if definition.recursive {
            return self.with_type_scope(|typer| typer.recursive_values(&definition.bindings));
        }
        let (mut bound, mark) = (Bound::default(), self.problems.all.len());
        let mut all = Vec::new();
        for (pattern, value) in &definition.bindings {
            let last = self.perhaps_matcher(value, |typer| {
                let (mut pattern, mut value) = typer.binding(pattern, value, &mut bound);
                all.extend(typer.make_value(&mut pattern, &mut value, is_item).unwrap_or_default());
                typer.closed_binding(pattern, value)
            });
            all.push(last);
        }
        self.explain_missing_rec(definition, mark);
        all
    }

    pub fn value_definition(
        &mut self,
        pattern: &syntax::Pattern,
        value: &syntax::Expr,
        bound: &mut Bound,
    ) -> Definition {
        let (pattern, value) = self.binding(pattern, value, bound);
        self.closed_binding(pattern, value)
    }

    fn binding(
        &mut self,
        pattern: &syntax::Pattern,
        value: &syntax::Expr,
        bound: &mut Bound,
    ) -> (Pattern, Expr) {
        self.one_level_down(|typer| {
            let ty = typer.fresh();
            (typer.pattern(pattern, ty, bound), typer.expr(value, ty))
        })
    }

    fn closed_binding(&mut self, pattern: Pattern, value: Expr) -> Definition {
        let is_total = self.covers_everything(&[&pattern], pattern.span);
        let is_value = self.may_generalise(&value) && self.desugar().is_value(&value);
        let generics = self.close(&[value.ty], is_value, &pattern.bindings(), pattern.span);
        Definition { generics, ..self.desugar().destructuring(pattern, value, is_total) }
    }

    /// Asking this first keeps nested definitions from being looked through at every level.
    fn may_generalise(&mut self, value: &Expr) -> bool {
        let level = self.unit.level;
        !self.types().variables_above(value.ty, level).is_empty()
    }

    /// Where OCaml generalises what is no value, makes one of it, and gives what must run first.
    fn make_value(
        &mut self,
        pattern: &mut Pattern,
        value: &mut Expr,
        is_item: bool,
    ) -> Option<Vec<Definition>> {
        let level = self.unit.level;
        if !self.rules().has_ocamls_values
            || !self.may_generalise(value)
            || self.desugar().is_value(value)
            || pattern.bindings().is_empty()
        {
            return None;
        }
        self.desugar().without_steps(value, level).or_else(|| {
            // A local definition may run often, and should not pay for a copy.
            let (true, &PatternKind::Bind(id, None)) = (is_item, &pattern.kind) else {
                return None;
            };
            let once = self.desugar().relaxed(value, level)?;
            (pattern.ty, self.program.declarations.bindings[id].ty) = (value.ty, value.ty);
            Some(vec![once])
        })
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
