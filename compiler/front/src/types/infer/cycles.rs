//! `let rec` of values that are not functions. None of them is polymorphic.
//!
//! A function inside such a definition reads the value from a cell, which is filled once the value
//! is made. Data that is needed before it is made starts blank, and is overwritten. Eff allows that only
//! beside a record with a mutable field.
//!
//! ```text
//! let rec ones = 1 :: ones          let ones = _ :: _ in overwrite ones (1 :: ones)
//! ```
//!
//! What needs none of the names is computed before the cells and the blanks are made, so that each
//! resumption of a continuation that it captures has its own.

use std::rc::Rc;

use effc_base::diagnostic::Diagnostic;
use effc_base::source::Span;
use effc_syntax::tree as syntax;

use super::Checker;
use super::building::{binder, is_inert, monomorphic, variable, wildcard};
use super::definitions::is_function;
use super::mismatch::Site;
use super::patterns::Bound;
use crate::types::declarations::{BindingId, DataId};
use crate::types::store::{Former, TypeId};
use crate::types::tree::{Child, Definition, DefinitionKind, Expr, ExprKind, PatternKind, Program};

/// A recursive value that is being defined.
pub struct Knot {
    cell: BindingId,
    /// The functions around its definition.
    depth: usize,
    is_used: bool,
}

/// What runs before the cells and the blanks are made.
struct Early {
    definitions: Vec<Definition>,
    /// The variables that do not exist by then.
    tainted: Vec<BindingId>,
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
        let cells: Vec<_> =
            values.map(|&(id, ty, value)| (id, self.new_knot(id, ty, value.span))).collect();
        let checked: Vec<_> = self.scoped(|checker| {
            checker.introduce(&bound.in_order);
            named.iter().map(|&(id, ty, value)| (id, checker.expr(value, ty))).collect()
        });
        let mut tainted = bound.in_order.clone();
        tainted.extend(cells.iter().flat_map(|(_, cell)| cell.bindings()));
        let (mut early, mut definitions) = (Early { definitions: Vec::new(), tainted }, Vec::new());
        let (mut values, functions): (Vec<_>, Vec<_>) =
            checked.into_iter().partition(|(id, _)| self.knots.contains_key(id));
        if !functions.is_empty() {
            definitions.push(Definition {
                generics: Rc::new([]),
                kind: DefinitionKind::Recursive(functions),
            });
        }
        let is_mutable = |(_, value): &(BindingId, Expr)| {
            let data = self.program.data_behind(value.ty);
            data.is_some_and(|data| self.declarations().has_mutable_field(data))
        };
        let (mut blank, may_be_cyclic) =
            (Vec::new(), self.in_ocaml() || values.iter().any(is_mutable));
        if self.in_ocaml() {
            // So does `ocamlopt`: first come the values whose size it cannot tell.
            values.sort_by_key(|(_, value)| self.has_known_size(value));
        }
        let values = after_what_they_name(values, may_be_cyclic);
        let mut unmade: Vec<_> = values.iter().map(|(id, _)| *id).collect();
        for (at, (id, value)) in values.iter().enumerate() {
            if let Some(early) = values[..=at].iter().find_map(|(_, user)| first_use(user, &[*id]))
            {
                let made = blank_of(value).filter(|_| may_be_cyclic);
                let made = made.unwrap_or_else(|| self.refuse_early_use(early, value));
                definitions.push(monomorphic(binder(*id, value.ty, value.span), made));
                blank.push(*id);
            }
        }
        // Once a value holds a blank, no other counts as made until the end.
        let (mut last_steps, mut is_complete, mut is_pure) = (Vec::new(), true, true);
        for (id, mut value) in values {
            let (ty, span) = (value.ty, value.span);
            if let Some(early) = first_look(&self.program, &value, &mut unmade.clone()) {
                self.refuse_early_use(early, &value);
            }
            is_complete &= first_use(&value, &unmade).is_none();
            is_pure = is_pure && self.compute_early(&mut value, &mut early);
            // Its cell then notices a second resumption, which would overwrite the first one's value.
            if let Some(knot) = self.knots.get_mut(&id).filter(|_| !is_pure && blank.contains(&id))
            {
                knot.is_used = true;
            }
            definitions.push(if blank.contains(&id) {
                let is_array = self.program.data_behind(ty) == Some(DataId::ARRAY);
                let function = if is_array { "overwrite_array" } else { "overwrite" };
                step(self.call_module(
                    ("Lazy", function),
                    vec![variable(id, ty, span), value],
                    span,
                ))
            } else {
                monomorphic(binder(id, ty, span), value)
            });
            unmade.retain(|&other| other != id || !is_complete);
            if let Some(&Knot { cell, is_used: true, .. }) = self.knots.get(&id) {
                let arguments = vec![self.instantiate(cell, span), variable(id, ty, span)];
                let tie = step(self.call_module(("Lazy", "tie"), arguments, span));
                if is_complete { &mut definitions } else { &mut last_steps }.push(tie);
            }
        }
        let used = cells
            .into_iter()
            .filter(|(id, _)| self.knots.remove(id).is_some_and(|knot| knot.is_used));
        early.definitions.extend(used.map(|(_, cell)| cell).chain(definitions).chain(last_steps));
        early.definitions
    }

    /// Moves out the parts that need none of the tainted variables, in order. False once something
    /// that has to stay may have an effect, since nothing can be moved in front of that.
    fn compute_early(&mut self, expr: &mut Expr, early: &mut Early) -> bool {
        if first_use(expr, &early.tainted).is_none() {
            early.definitions.extend(self.in_order([expr]));
            return true;
        }
        let is_suspension = self.is_suspension(expr);
        let mut all = |mut parts: &mut dyn Iterator<Item = &mut Expr>| {
            Iterator::all(&mut parts, |part| self.compute_early(part, early))
        };
        match &mut expr.kind {
            ExprKind::Variable(..) | ExprKind::Function(..) | ExprKind::Handler(_) => true,
            ExprKind::Tuple(parts)
            | ExprKind::List(parts)
            | ExprKind::Array(parts)
            | ExprKind::Sequence(parts) => all(&mut parts.iter_mut()),
            ExprKind::Construct(_, Some(argument)) => self.compute_early(argument, early),
            ExprKind::Record { base, fields } => all(&mut base
                .as_deref_mut()
                .into_iter()
                .chain(fields.iter_mut().map(|(_, field)| field))),
            ExprKind::Apply(function, arguments) => {
                all(&mut [&mut **function, &mut arguments[0]].into_iter()) && is_suspension
            }
            ExprKind::Match(subject, _) => {
                self.compute_early(subject, early);
                false
            }
            ExprKind::Let(..) => self.compute_let_early(expr, early),
            _ => false,
        }
    }

    fn compute_let_early(&mut self, expr: &mut Expr, early: &mut Early) -> bool {
        let ExprKind::Let(definition, body) = &mut expr.kind else {
            unreachable!("the caller has checked")
        };
        if definition.values().iter().any(|value| first_use(value, &early.tainted).is_some()) {
            let is_value = !definition.generics.is_empty();
            let is_pure = match &mut definition.kind {
                DefinitionKind::Value(_, value) if !is_value => self.compute_early(value, early),
                _ => true,
            };
            early.tainted.extend(definition.bindings());
            return is_pure && self.compute_early(body, early);
        }
        // Its names must not show where it is going.
        definition
            .bindings()
            .into_iter()
            .for_each(|id| self.program.declarations.bindings[id].name = "_".into());
        if let ExprKind::Let(definition, body) = std::mem::replace(&mut expr.kind, ExprKind::Error)
        {
            early.definitions.push(*definition);
            *expr = *body;
        }
        self.compute_early(expr, early)
    }

    fn has_known_size(&self, value: &Expr) -> bool {
        match &value.kind {
            ExprKind::Let(_, last) => self.has_known_size(last),
            ExprKind::Sequence(steps) => steps.last().is_some_and(|last| self.has_known_size(last)),
            _ => is_inert(value) || blank_of(value).is_some() || self.is_suspension(value),
        }
    }

    fn is_suspension(&self, value: &Expr) -> bool {
        let make = self.loaded_module("Lazy").and_then(|module| module.values.get("from_fun"));
        matches!((&value.kind, make), (ExprKind::Apply(function, _), Some(make))
    if matches!(function.kind, ExprKind::Variable(id, _) if id == make.meaning))
    }

    fn refuse_early_use(&mut self, early: Span, value: &Expr) -> Expr {
        let error = Diagnostic::error(early, "this value is needed before it has been made");
        let data =
            if self.in_ocaml() { "the data that it is" } else { "a record with a mutable field" };
        let hint = format!(
            "a `let rec` value may use itself in a function, in `lazy`, or as a part of {data}"
        );
        self.report(error.hint(hint));
        Expr { kind: ExprKind::Error, ..*value }
    }

    fn new_knot(&mut self, id: BindingId, ty: TypeId, span: Span) -> Definition {
        let (unit, option) = (self.tuple(Vec::new(), span), self.option_type(ty));
        let made = self.call_module(("Lazy", "new_knot"), vec![unit], span);
        let array = self.types().composite(Former::Data(DataId::ARRAY), [option]);
        self.expect(made.ty, array, Site::Expression(span));
        let cell = self.temporary(made.ty, span);
        self.knots.insert(id, Knot { cell, depth: self.unit.function_depth, is_used: false });
        monomorphic(binder(cell, made.ty, span), made)
    }

    /// A use of a recursive value from a function inside its own definition.
    pub(super) fn through_knot(&mut self, id: BindingId, span: Span) -> Option<Expr> {
        let knot = self.knots.get_mut(&id).filter(|knot| knot.depth != self.unit.function_depth)?;
        knot.is_used = true;
        let cell = knot.cell;
        let cell = self.instantiate(cell, span);
        Some(self.call_module(("Lazy", "untie"), vec![cell], span))
    }
}

/// Puts a value in front of the first that names it, unless it can start blank.
fn after_what_they_name(
    values: Vec<(BindingId, Expr)>,
    may_be_cyclic: bool,
) -> Vec<(BindingId, Expr)> {
    type Values = Vec<(BindingId, Expr)>;
    fn place(at: usize, left: &mut Values, placed: &mut Values, may_be_cyclic: bool) {
        let own = left.remove(at);
        let goes_first = |(id, value): &(BindingId, Expr)| {
            !(may_be_cyclic && blank_of(value).is_some()) && first_use(&own.1, &[*id]).is_some()
        };
        while let Some(named) = left.iter().position(goes_first) {
            place(named, left, placed, may_be_cyclic);
        }
        placed.push(own);
    }
    let (mut left, mut placed) = (values, Vec::new());
    while !left.is_empty() {
        place(0, &mut left, &mut placed, may_be_cyclic);
    }
    placed
}

fn step(action: Expr) -> Definition {
    monomorphic(wildcard(action.ty, action.span), action)
}

/// An object like the one that the expression ends by making, with nothing in it.
fn blank_of(value: &Expr) -> Option<Expr> {
    let nothing = |part: &Expr| Expr { kind: ExprKind::Placeholder, ..*part };
    let kind = match &value.kind {
        ExprKind::Let(_, last) => return blank_of(last),
        ExprKind::Sequence(steps) => return blank_of(steps.last()?),
        ExprKind::Construct(id, argument) => {
            ExprKind::Construct(*id, Some(Box::new(nothing(argument.as_ref()?))))
        }
        ExprKind::Tuple(parts) if !parts.is_empty() => {
            ExprKind::Tuple(parts.iter().map(nothing).collect())
        }
        ExprKind::List(parts) => ExprKind::List(vec![nothing(parts.first()?)]),
        ExprKind::Array(parts) => ExprKind::Array(parts.iter().map(nothing).collect()),
        ExprKind::Record { base, fields } => ExprKind::Record {
            base: base.as_ref().map(|_| Box::new(nothing(value))),
            fields: fields.iter().map(|(index, field)| (*index, nothing(field))).collect(),
        },
        _ => return None,
    };
    Some(Expr { kind, ..*value })
}

/// The first use of an unmade variable that does more than store it. One that holds such a variable
/// is unmade too.
fn first_look(program: &Program, expr: &Expr, unmade: &mut Vec<BindingId>) -> Option<Span> {
    match &expr.kind {
        ExprKind::Variable(..) => None,
        // It holds the parts of such an argument, and so reads them.
        ExprKind::Construct(id, Some(argument))
            if program.has_several_arguments(*id)
                && !matches!(argument.kind, ExprKind::Tuple(_) | ExprKind::Record { .. }) =>
        {
            first_use(argument, unmade)
        }
        ExprKind::Construct(_, argument) => first_look(program, argument.as_ref()?, unmade),
        ExprKind::Tuple(parts)
        | ExprKind::List(parts)
        | ExprKind::Array(parts)
        | ExprKind::Sequence(parts) => {
            parts.iter().find_map(|part| first_look(program, part, unmade))
        }
        ExprKind::Record { base, fields } => {
            (base.as_ref().and_then(|base| first_use(base, unmade)))
                .or_else(|| fields.iter().find_map(|(_, field)| first_look(program, field, unmade)))
        }
        ExprKind::Let(definition, body) => {
            let look = match &definition.kind {
                DefinitionKind::Value(pattern, value)
                    if matches!(
                        pattern.kind,
                        PatternKind::Wildcard | PatternKind::Bind(_, None)
                    ) && definition.generics.is_empty() =>
                {
                    let look = first_look(program, value, unmade);
                    unmade.extend(first_use(value, unmade).and(pattern.bindings().pop()));
                    look
                }
                _ => definition.values().into_iter().find_map(|value| first_use(value, unmade)),
            };
            look.or_else(|| first_look(program, body, unmade))
        }
        _ => first_use(expr, unmade),
    }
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
