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

use super::Desugarer;
use super::building::{binder, first_use, is_inert, monomorphic, record_parts, variable, wildcard};
use crate::library::known::Known;
use crate::types::declarations::{Binding, BindingId, DataId};
use crate::types::store::Former;
use crate::types::tree::{Definition, DefinitionKind, Expr, ExprKind, PatternKind, Program};

type Values = Vec<(BindingId, Expr)>;

/// A recursive value that is being defined.
pub struct Knot {
    cell: BindingId,
    definition: Definition,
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

impl Desugarer<'_> {
    /// Makes the cells, then the functions, and then each value in turn.
    pub fn recursive_values(&mut self, mut checked: Values) -> Vec<Definition> {
        checked.iter_mut().for_each(|(_, value)| value.edit(&mut |part| self.spell_out_ref(part)));
        let names: Vec<_> = checked.iter().map(|(id, _)| *id).collect();
        let cells = names.iter().filter_map(|id| self.pending.knots.get(id)).map(|knot| knot.cell);
        let tainted = cells.chain(names.iter().copied()).collect();
        let (mut early, mut definitions) = (Early { definitions: Vec::new(), tainted }, Vec::new());
        let (mut values, functions): (Vec<_>, Vec<_>) =
            checked.into_iter().partition(|(id, _)| self.pending.knots.contains_key(id));
        if !functions.is_empty() {
            let kind = DefinitionKind::Recursive(functions);
            definitions.push(Definition { generics: Rc::new([]), kind });
        }
        let is_mutable = |(_, value): &(BindingId, Expr)| {
            let data = self.program.data_behind(value.ty);
            data.is_some_and(|data| self.declarations().has_mutable_field(data))
        };
        let (mut blank, may_be_cyclic) =
            (Vec::new(), self.rules.any_data_may_be_cyclic || values.iter().any(is_mutable));
        if self.rules.evaluates_right_to_left {
            // As with `ocamlopt`, first come the values whose size it cannot tell.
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
            if let Some(early) = first_look(self.program, &value, &mut unmade.clone()) {
                self.refuse_early_use(early, &value);
            }
            is_complete &= first_use(&value, &unmade).is_none();
            is_pure = is_pure && self.compute_early(&mut value, &mut early);
            // Its cell then notices a second resumption, which would overwrite the first one's value.
            let is_watched = !is_pure && blank.contains(&id);
            self.pending.knots.entry(id).and_modify(|knot| knot.is_used |= is_watched);
            definitions.push(if blank.contains(&id) {
                let is_array = self.program.data_behind(ty) == Some(DataId::ARRAY);
                let function = if is_array { Known::OverwriteArray } else { Known::Overwrite };
                step(self.call_known(function, vec![variable(id, ty, span), value], span))
            } else {
                monomorphic(binder(id, ty, span), value)
            });
            unmade.retain(|&other| other != id || !is_complete);
            if let Some(&Knot { cell, is_used: true, .. }) = self.pending.knots.get(&id) {
                let arguments = vec![self.use_of(cell, span), variable(id, ty, span)];
                let tie = step(self.call_known(Known::Tie, arguments, span));
                if is_complete { &mut definitions } else { &mut last_steps }.push(tie);
            }
        }
        let knots = names.iter().filter_map(|id| self.pending.knots.remove(id));
        let cells = knots.filter(|knot| knot.is_used).map(|knot| knot.definition);
        early.definitions.extend(cells.chain(definitions).chain(last_steps));
        early.definitions
    }

    /// OCaml's `ref x` is `{ contents = x }`, and so only stores `x`.
    fn spell_out_ref(&self, expr: &mut Expr) {
        if let ExprKind::Apply(function, arguments) = &mut expr.kind
            && self.program.known_in(function) == Some(Known::NewReference)
            && arguments.len() == 1
        {
            expr.kind = ExprKind::Record { base: None, fields: vec![(0, arguments.remove(0))] };
        }
    }

    /// Moves out the parts that need none of the tainted variables, in order. False once something
    /// that has to stay may have an effect, since nothing can be moved in front of that.
    fn compute_early(&mut self, expr: &mut Expr, early: &mut Early) -> bool {
        if first_use(expr, &early.tainted).is_none() {
            early.definitions.extend(self.in_order(vec![expr]));
            return true;
        }
        let is_suspension = self.is_suspension(expr);
        let mut all =
            |parts: Vec<&mut Expr>| parts.into_iter().all(|it| self.compute_early(it, early));
        match &mut expr.kind {
            ExprKind::Variable(..) | ExprKind::Function(..) | ExprKind::Handler(_) => true,
            ExprKind::Tuple(parts)
            | ExprKind::List(parts)
            | ExprKind::Array(parts)
            | ExprKind::Sequence(parts) => all(parts.iter_mut().collect()),
            ExprKind::Construct(_, Some(argument)) => self.compute_early(argument, early),
            ExprKind::Record { base, fields } => all(record_parts(base, fields)),
            ExprKind::Apply(function, arguments) => {
                all(vec![function, &mut arguments[0]]) && is_suspension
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
        for id in definition.bindings() {
            self.program.declarations.bindings[id].name = Binding::UNNAMED.into();
        }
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

    pub(super) fn is_suspension(&self, value: &Expr) -> bool {
        matches!(&value.kind, ExprKind::Apply(function, _) if self.program.known_in(function) == Some(Known::Suspend))
    }

    fn refuse_early_use(&mut self, early: Span, value: &Expr) -> Expr {
        let error = Diagnostic::error(early, "this value is needed before it has been made");
        let is_any = self.rules.any_data_may_be_cyclic;
        let data = if is_any { "the data that it is" } else { "a record with a mutable field" };
        let hint = format!(
            "a `let rec` value may use itself in a function, in `lazy`, or as a part of {data}"
        );
        self.problems.add(error.hint(hint));
        Expr { kind: ExprKind::Error, ..*value }
    }

    /// Makes the cell for a value that is defined inside `depth` functions.
    pub fn new_knot(&mut self, id: BindingId, depth: usize, span: Span) {
        let (unit, ty) = (self.unit(span), self.declarations().bindings[id].ty);
        let mut made = self.call_known(Known::NewKnot, vec![unit], span);
        let option = self.program.option_type(ty);
        let array = self.types().composite(Former::Data(DataId::ARRAY), [option]);
        self.fit(made.ty, array, span);
        let definition = self.name_value(&mut made);
        let knot = Knot { cell: definition.bindings()[0], definition, depth, is_used: false };
        self.pending.knots.insert(id, knot);
    }

    /// A use of a recursive value from a function inside its own definition.
    pub fn through_knot(&mut self, id: BindingId, depth: usize, span: Span) -> Option<Expr> {
        let knot = self.pending.knots.get_mut(&id).filter(|knot| knot.depth != depth)?;
        knot.is_used = true;
        let cell = knot.cell;
        Some(self.call_known(Known::Untie, vec![self.use_of(cell, span)], span))
    }
}

/// Puts a value in front of the first that names it, unless it can start blank.
fn after_what_they_name(values: Values, may_be_cyclic: bool) -> Values {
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
                    if let PatternKind::Wildcard | PatternKind::Bind(_, None) = pattern.kind
                        && definition.generics.is_empty() =>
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
