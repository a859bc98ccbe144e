//! `let rec` of values that are not functions. None of them is polymorphic.
//!
//! A function inside such a definition reads the value from a cell, which is filled once the value
//! is made. A mutable field that closes a cycle is set afterwards:
//!
//! ```text
//! let rec ring = { next = ring }          let ring = { next = _ } in ring.next <- ring
//! ```

use std::rc::Rc;

use super::Checker;
use super::building::{binder, is_inert, monomorphic, variable, wildcard};
use super::definitions::is_function;
use super::mismatch::Site;
use super::patterns::Bound;
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::tree as syntax;
use crate::types::declarations::{BindingId, DataId};
use crate::types::store::{Former, TypeId};
use crate::types::tree::{Child, Definition, DefinitionKind, Expr, ExprKind};

/// A recursive value that is being defined.
pub struct Knot {
    cell: BindingId,
    /// The functions around its definition.
    depth: usize,
}

impl Checker<'_> {
    /// Makes the cells, then the functions, and then each value in turn.
    pub(super) fn recursive_values(
        &mut self,
        bindings: &[(syntax::Pattern, syntax::Expr)],
    ) -> Vec<Definition> {
        let mut bound = Bound::default();
        let named = self.recursive_names(bindings, &mut bound);
        let values = named.iter().filter(|(.., value)| !is_function(value));
        let mut definitions: Vec<_> =
            values.map(|&(id, ty, value)| self.new_knot(id, ty, value.span)).collect();
        let checked: Vec<_> = self.scoped(|checker| {
            checker.introduce(&bound.in_order);
            named.iter().map(|&(id, ty, value)| (id, checker.expr(value, ty))).collect()
        });
        let (values, functions): (Vec<_>, Vec<_>) =
            checked.into_iter().partition(|(id, _)| self.knots.contains_key(id));
        if !functions.is_empty() {
            definitions.push(Definition {
                generics: Rc::new([]),
                kind: DefinitionKind::Recursive(functions),
            });
        }
        // From the first field that is left open, no value counts as made until the end.
        let (mut unmade, mut last_steps): (Vec<_>, Vec<_>) =
            (values.iter().map(|(id, _)| *id).collect(), Vec::new());
        for (id, mut value) in values {
            let (ty, span) = (value.ty, value.span);
            let assignments = self.open_fields(id, &mut value, &unmade);
            last_steps.splice(..0, assignments);
            if let Some(early) = first_use(&value, &unmade) {
                let error = Diagnostic::error(early, "cyclic immutable data is not supported")
                    .label("this has not been made yet");
                self.report(error.hint("a `let rec` value may use itself in a function, in `lazy`, or as a mutable field"));
            }
            definitions.push(monomorphic(binder(id, ty, span), value));
            let cell = self.knots.remove(&id).expect("each value has a knot").cell;
            let arguments = vec![self.instantiate(cell, span), variable(id, ty, span)];
            let tie = self.call_module(("Lazy", "tie"), arguments, span);
            if last_steps.is_empty() {
                unmade.retain(|&other| other != id);
                definitions.push(step(tie));
            } else {
                last_steps.push(tie);
            }
        }
        definitions.extend(last_steps.into_iter().map(step));
        definitions
    }

    fn new_knot(&mut self, id: BindingId, ty: TypeId, span: Span) -> Definition {
        let (unit, option) = (self.tuple(Vec::new(), span), self.option_type(ty));
        let made = self.call_module(("Lazy", "new_knot"), vec![unit], span);
        let array = self.types().composite(Former::Data(DataId::ARRAY), [option]);
        self.expect(made.ty, array, Site::Expression(span));
        let cell = self.temporary(made.ty, span);
        self.knots.insert(id, Knot { cell, depth: self.unit.function_depth });
        monomorphic(binder(cell, made.ty, span), made)
    }

    /// If the value is a record, takes out the mutable fields that need what is not made yet, and
    /// gives the assignments that put them in.
    fn open_fields(
        &mut self,
        id: BindingId,
        mut value: &mut Expr,
        unmade: &[BindingId],
    ) -> Vec<Expr> {
        let (ty, unit) = (value.ty, self.unit_type());
        let fields = loop {
            match &mut value.kind {
                ExprKind::Let(_, body) => value = body,
                ExprKind::Record { fields, .. } => break fields,
                _ => return Vec::new(),
            }
        };
        let declared = self
            .program
            .data_behind(ty)
            .map_or(&[][..], |data| self.declarations().fields_of(data));
        let is_mutable = |index: usize| declared.get(index).is_some_and(|field| field.is_mutable);
        let open = fields
            .iter_mut()
            .filter(|(index, field)| is_mutable(*index) && is_only_made_of(field, unmade));
        let assign = |(index, field): &mut (usize, Expr)| {
            let (span, later) = (
                field.span,
                std::mem::replace(field, Expr { kind: ExprKind::Placeholder, ..*field }),
            );
            Expr {
                kind: ExprKind::SetField(Box::new(variable(id, ty, span)), *index, Box::new(later)),
                ty: unit,
                span,
            }
        };
        open.map(assign).collect()
    }

    /// A use of a recursive value from a function inside its own definition.
    pub(super) fn through_knot(&mut self, id: BindingId, span: Span) -> Option<Expr> {
        let cell = self.knots.get(&id).filter(|knot| knot.depth != self.unit.function_depth)?.cell;
        let cell = self.instantiate(cell, span);
        Some(self.call_module(("Lazy", "untie"), vec![cell], span))
    }
}

fn step(action: Expr) -> Definition {
    monomorphic(wildcard(action.ty, action.span), action)
}

/// Whether it is plain data that holds some of these variables, and no others.
fn is_only_made_of(expr: &Expr, variables: &[BindingId]) -> bool {
    let mut has_other = false;
    each_part(expr, &mut |part| {
        has_other |= matches!(part.kind, ExprKind::Function(..))
            || matches!(part.kind, ExprKind::Variable(id, _) if !variables.contains(&id));
    });
    is_inert(expr) && !has_other && first_use(expr, variables).is_some()
}

fn first_use(expr: &Expr, variables: &[BindingId]) -> Option<Span> {
    let mut first = None;
    each_part(expr, &mut |part| {
        if matches!(part.kind, ExprKind::Variable(id, _) if variables.contains(&id)) {
            first.get_or_insert(part.span);
        }
    });
    first
}

fn each_part(expr: &Expr, visit: &mut impl FnMut(&Expr)) {
    visit(expr);
    expr.each_child(&mut |child| {
        if let Child::Expr(part) = child {
            each_part(part, visit);
        }
    });
}
