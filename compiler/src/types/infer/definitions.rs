//! `let` and `let rec`, with generalisation under the value restriction.

use std::rc::Rc;

use super::Checker;
use super::patterns::Bound;
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::tree::{self as syntax, Clause};
use crate::types::declarations::BindingId;
use crate::types::store::TypeId;
use crate::types::tree::{Definition, DefinitionKind};

impl Checker<'_> {
    /// The definitions, to be run in order. Their variables are not yet in scope.
    pub(super) fn definitions(&mut self, definition: &syntax::Definition) -> Vec<Definition> {
        if definition.recursive {
            return vec![self.recursive_definition(&definition.bindings)];
        }
        let mut bound = Bound::default();
        let bindings = definition.bindings.iter();
        bindings.map(|(pattern, value)| self.value_definition(pattern, value, &mut bound)).collect()
    }

    pub(super) fn value_definition(
        &mut self,
        pattern: &syntax::Pattern,
        value: &syntax::Expr,
        bound: &mut Bound,
    ) -> Definition {
        let generalises = is_value(value);
        let (pattern, value) = self.one_level_down(|checker| {
            let ty = checker.fresh();
            (checker.pattern(pattern, ty, bound), checker.expr(value, ty))
        });
        self.covers_everything(&[&pattern], pattern.span);
        let generics = self.close(&[value.ty], generalises, &pattern.bindings(), pattern.span);
        Definition { generics, kind: DefinitionKind::Value(pattern, value) }
    }

    fn recursive_definition(&mut self, bindings: &[(syntax::Pattern, syntax::Expr)]) -> Definition {
        let mut bound = Bound::default();
        let functions: Vec<_> = self.one_level_down(|checker| {
            let named: Vec<_> = bindings
                .iter()
                .filter_map(|(pattern, value)| {
                    let name = checker.recursive_name(pattern, value)?;
                    let ty = checker.fresh();
                    Some((checker.bind_name(name, ty, &mut bound), ty, value))
                })
                .collect();
            checker.scoped(|checker| {
                checker.introduce(&bound.in_order);
                named.into_iter().map(|(id, ty, value)| (id, checker.expr(value, ty))).collect()
            })
        });
        let types: Vec<TypeId> = functions.iter().map(|(_, value)| value.ty).collect();
        let generics = self.close(&types, true, &bound.in_order, bindings[0].0.span);
        Definition { generics, kind: DefinitionKind::Recursive(functions) }
    }

    fn recursive_name<'s>(
        &mut self,
        pattern: &'s syntax::Pattern,
        value: &syntax::Expr,
    ) -> Option<&'s syntax::Name> {
        let syntax::PatternKind::Variable(name) = &*pattern.kind else {
            self.report(Diagnostic::error(pattern.span, "`let rec` binds names, not patterns"));
            return None;
        };
        if !is_function(value) {
            let error = Diagnostic::error(value.span, "`let rec` can define only functions");
            self.report(error.label("this is not a `fun` or a `function`"));
        }
        Some(name)
    }

    fn one_level_down<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        self.level += 1;
        let result = self.with_type_scope(check);
        self.level -= 1;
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
        let level = self.level;
        let generics: Rc<[TypeId]> = self.watch_size(span, |checker| {
            if generalises {
                return checker.types().generalise(types, level).into();
            }
            types.iter().for_each(|&ty| checker.types().restrict(ty, level));
            Rc::from([])
        });
        for &id in bindings {
            self.program.declarations.bindings[id].generics = generics.clone();
        }
        generics
    }
}

fn is_function(expr: &syntax::Expr) -> bool {
    match &*expr.kind {
        syntax::ExprKind::Annotated(inner, _) => is_function(inner),
        kind => matches!(kind, syntax::ExprKind::Fun(..) | syntax::ExprKind::Function(_)),
    }
}

/// Whether evaluating the expression has no effect and makes nothing mutable, so that it can be
/// evaluated again for each type at which it is used.
fn is_value(expr: &syntax::Expr) -> bool {
    use syntax::ExprKind as Kind;
    match &*expr.kind {
        Kind::Variable(_)
        | Kind::Literal(_)
        | Kind::Bool(_)
        | Kind::Fun(..)
        | Kind::Function(_) => true,
        Kind::Tuple(parts) | Kind::List(parts) => parts.iter().all(is_value),
        Kind::Array(elements) => elements.is_empty(),
        Kind::Cons(head, tail) => is_value(head) && is_value(tail),
        Kind::Construct(_, argument) => argument.iter().all(is_value),
        Kind::Record(base, fields) => {
            base.iter().chain(fields.iter().map(|(_, field)| field)).all(is_value)
        }
        Kind::Annotated(inner, _) | Kind::Field(inner, _) | Kind::Operation(inner, _) => {
            is_value(inner)
        }
        Kind::Handler { clauses, .. } => clauses.iter().all(|clause| match clause {
            Clause::Operation { instance, .. } => instance.iter().all(is_value),
            Clause::Value(_) | Clause::Finally(_) => true,
        }),
        Kind::Sugar(..)
        | Kind::Apply(..)
        | Kind::Let(..)
        | Kind::If(..)
        | Kind::Sequence(_)
        | Kind::Match(..)
        | Kind::Handle { .. }
        | Kind::Perform(..)
        | Kind::New(..)
        | Kind::Check(_) => false,
    }
}
