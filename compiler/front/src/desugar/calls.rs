//! Calls with labels, and the order in which operands are evaluated.
//!
//! The typed tree goes from left to right, so any other order is spelt out with `let`.

use effc_base::source::Span;

use super::Desugarer;
use super::building::{after, is_inert, record_parts};
use crate::types::store::{Former, TypeId};
use crate::types::tree::{Expr, ExprKind, Pattern};

/// What a call gives for one parameter.
pub struct Slot {
    pub value: Expr,
    /// Its place among the arguments as they are written.
    pub position: usize,
    pub is_optional: bool,
    /// If a later parameter is given and this one is not: its type, and a pattern for `value`.
    pub omitted: Option<(TypeId, Pattern)>,
}

impl Desugarer<'_> {
    /// The call, with its arguments evaluated as they are written, or else from the last parameter's.
    pub fn application(
        &mut self,
        mut function: Expr,
        mut slots: Vec<Slot>,
        is_right_to_left: bool,
        result: TypeId,
        span: Span,
    ) -> Expr {
        let mut order: Vec<&mut Slot> = slots.iter_mut().collect();
        let is_plain = if is_right_to_left {
            order.reverse();
            let active = order.iter().filter(|slot| !is_inert(&slot.value)).count();
            let is_first_active = order.last().is_some_and(|first| !is_inert(&first.value));
            active == 0 || active == 1 && is_first_active && is_inert(&function)
        } else {
            let is_sorted = order.is_sorted_by_key(|slot| slot.position);
            order.sort_by_key(|slot| slot.position);
            is_sorted
        };
        let mut definitions = Vec::new();
        if !is_plain || order.iter().any(|slot| slot.omitted.is_some()) {
            let mut operands: Vec<_> = order.into_iter().map(|slot| &mut slot.value).collect();
            let goes_last = is_right_to_left && is_evident(&function);
            operands.insert(if goes_last { operands.len() } else { 0 }, &mut function);
            definitions = self.in_order(operands);
        }
        after(definitions, self.call_with(function, slots, result, span))
    }

    /// The call, as a function of the parameters that it omits.
    fn call_with(
        &mut self,
        mut function: Expr,
        mut slots: Vec<Slot>,
        ty: TypeId,
        span: Span,
    ) -> Expr {
        let mut definitions = Vec::new();
        let first = slots.iter().position(|slot| slot.omitted.is_some());
        let has_required = |count: &usize| slots[..*count].iter().any(|slot| !slot.is_optional);
        if let Some(count) = first.filter(has_required)
            && self.rules.applies_at_once
        {
            let rest = |ty, _| Some(self.program.types.parts(ty, Former::Function)?[1]);
            let ty = (0..count).try_fold(function.ty, rest).unwrap_or(ty);
            let given = slots.drain(..count).map(|slot| slot.value).collect();
            function = Expr { kind: ExprKind::Apply(Box::new(function), given), ty, span };
            definitions.push(self.name_value(&mut function));
        }
        let Some((given, parameter)) = slots.iter_mut().find_map(|slot| slot.omitted.take()) else {
            let values = slots.into_iter().map(|slot| slot.value).collect();
            return Expr { kind: ExprKind::Apply(Box::new(function), values), ty, span };
        };
        let body = self.call_with(function, slots, ty, span);
        let ty = self.types().function(given, body.ty);
        let kind = ExprKind::Function(vec![parameter], Box::new(body));
        after(definitions, Expr { kind, ty, span })
    }

    /// `fun x -> value None … None x`, given the types of the optional parameters and of the rest.
    pub fn without_options(&mut self, mut value: Expr, options: &[TypeId], rest: TypeId) -> Expr {
        let parts = self.program.types.parts(rest, Former::Function);
        let Some(parts) = parts.filter(|_| !options.is_empty()).cloned() else { return value };
        let span = value.span;
        let (parameter, argument) = self.temporary_pair(parts[0], span);
        let arguments = options.iter().map(|&ty| self.none(ty, span)).chain([argument]).collect();
        let definitions = self.in_order(vec![&mut value]);
        let call = Expr { kind: ExprKind::Apply(Box::new(value), arguments), ty: parts[1], span };
        after(definitions, self.lambda(vec![parameter], call))
    }

    /// The function that takes all the arguments of `ty` and passes them to `call`.
    pub fn saturate(
        &mut self,
        ty: TypeId,
        span: Span,
        call: impl FnOnce(Vec<Expr>) -> ExprKind,
    ) -> ExprKind {
        let (parameters, result) = self.program.types.uncurried(ty);
        let (patterns, arguments) =
            parameters.into_iter().map(|ty| self.temporary_pair(ty, span)).unzip();
        ExprKind::Function(patterns, Box::new(Expr { kind: call(arguments), ty: result, span }))
    }

    pub fn goes_last(&mut self, part: Span) {
        self.pending.last_parts.insert(part);
    }

    /// Evaluates the parts of data from the last to the first, if the language does.
    pub fn ordered(&mut self, mut expr: Expr) -> Expr {
        let mut operands: Vec<&mut Expr> = match &mut expr.kind {
            _ if !self.rules.evaluates_right_to_left => return expr,
            ExprKind::Construct(_, Some(argument)) => match &mut argument.kind {
                ExprKind::Tuple(parts) => parts.iter_mut().rev().collect(),
                _ => Vec::new(),
            },
            ExprKind::Tuple(parts) | ExprKind::List(parts) | ExprKind::Array(parts) => {
                parts.iter_mut().rev().collect()
            }
            ExprKind::Record { base, fields } => {
                fields.sort_by_key(|(index, _)| std::cmp::Reverse(*index));
                record_parts(base, fields)
            }
            ExprKind::SetField(record, _, value) => vec![value, record],
            _ => Vec::new(),
        };
        operands.retain(|operand| !is_inert(operand));
        operands.sort_by_key(|operand| self.pending.last_parts.contains(&operand.span));
        // The last can stay where it is.
        operands.pop();
        let definitions = self.in_order(operands);
        after(definitions, expr)
    }
}

/// `ocamlopt` evaluates a function after its arguments if it can see which it is, and else before.
pub(super) fn is_evident(function: &Expr) -> bool {
    match &function.kind {
        ExprKind::Let(_, last) => is_evident(last),
        ExprKind::Sequence(steps) => steps.last().is_some_and(is_evident),
        kind => matches!(kind, ExprKind::Variable(..) | ExprKind::Function(..)),
    }
}
