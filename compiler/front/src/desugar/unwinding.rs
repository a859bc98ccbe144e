//! Marks where a clause drops its continuation, so that the clean-ups inside that can run.
//!
//! Up to its first use of `k`, a clause *holds* it. It drops it where it takes a branch after which `k` is
//! not used, or where a step is left by an exception or by another unwinding:
//!
//! ```text
//! effect (Take n) k ->          let x = hold (compute n) in
//!   let x = compute n in        if x > 0 then k x else drop (finish x)
//!   if x > 0 then k x else finish x
//! ```
//!
//! Each mark is a call of the prelude's `unwinding.eff`, and costs nothing where no clean-up can be in `k`.

use effc_base::source::Span;

use super::Desugarer;
use super::building::{case, first_use, record_parts, variable, wildcard};
use crate::library::known::Known;
use crate::types::declarations::{BindingId, DataId};
use crate::types::store::{Former, TypeId};
use crate::types::tree::{
    Child, DefinitionKind, Expr, ExprKind, Handler, OperationClause, Pattern, PatternKind,
    Unwinding,
};

/// Where an expression stands in its clause.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    /// Its value is the clause's. The handler itself can then end the unwinding, so the clause need not capture.
    Last,
    Inner,
    /// Inner, and `k` may be used after it.
    BeforeUse,
}

struct Marker<'c, 'a> {
    sugar: &'c mut Desugarer<'a>,
    /// `k`, and the local functions that use it.
    names: Vec<BindingId>,
    unwinder: Option<BindingId>,
    /// The handler's, and what is left of that once it has been given the `state`.
    answer: TypeId,
    result: TypeId,
    /// The parameters of a clause that passes state, each at the type that has its label.
    state: Vec<(BindingId, TypeId)>,
    /// The fewest arguments that `k` is given.
    arity: usize,
}

impl Desugarer<'_> {
    /// A variable for the function that unwinds a continuation and then runs its argument in the handler's
    /// place, unless there is nothing to unwind.
    pub fn new_unwinder(&mut self, answer: TypeId, span: Span) -> BindingId {
        let failure = self.failure_type();
        let last = self.types().function(failure, answer);
        let function = self.types().function(last, answer);
        let ty = self.program.option_type(function);
        self.temporary(ty, span)
    }

    /// What a clean-up has raised on the way.
    fn failure_type(&mut self) -> TypeId {
        let (unit, empty) = (self.types().unit(), self.types().simple(DataId::EMPTY));
        let again = self.types().function(unit, empty);
        self.program.option_type(again)
    }

    pub fn mark_drops(&mut self, clause: &mut OperationClause, answer: TypeId, is_shallow: bool) {
        // Every clean-up takes every exception, so none is left in the continuation of one.
        let is_exception = self.declarations().operations[clause.operation.id].exception.is_some();
        if is_exception || self.problems.has_errors() {
            return;
        }
        let ways = [&clause.continuation].into_iter().chain(&clause.abort).chain(&clause.unwinder);
        let names: Vec<_> = ways.flat_map(Pattern::bindings).collect();
        let arity = if is_shallow { 1 } else { fewest_arguments(&clause.case.body, &names) };
        let unwinder = clause.unwinder.iter().flat_map(Pattern::bindings).next();
        let (result, state) = (answer, Vec::new());
        let mut marker = Marker { sugar: self, names, unwinder, answer, result, state, arity };
        if !clause.case.guard.iter().any(|guard| marker.uses(guard)) {
            marker.walk(&mut clause.case.body, Place::Last);
        }
        clause.unwinder = marker.unwinder.map(|id| self.binder_of(id, clause.continuation.span));
    }
}

impl Marker<'_, '_> {
    fn uses(&self, expr: &Expr) -> bool {
        first_use(expr, &self.names).is_some()
    }

    /// `k` has not been used before the expression.
    fn walk(&mut self, expr: &mut Expr, place: Place) {
        match place {
            _ if self.uses(expr) => self.walk_to_use(expr, place),
            Place::BeforeUse => self.hold(expr),
            Place::Last | Place::Inner => self.drop(expr, place),
        }
    }

    fn walk_to_use(&mut self, expr: &mut Expr, place: Place) {
        let inner = |is_used_later| {
            if is_used_later || place == Place::BeforeUse { Place::BeforeUse } else { Place::Inner }
        };
        let mut first = None;
        match &mut expr.kind {
            ExprKind::Sequence(steps) => {
                let at = steps.iter().position(|step| self.uses(step)).expect("some step uses `k`");
                let is_used_later = steps[at + 1..].iter().any(|later| self.uses(later));
                let here = if at + 1 == steps.len() { place } else { inner(is_used_later) };
                self.walk_to_use(&mut steps[at], here);
                if at > 0 {
                    let Expr { ty, span, .. } = steps[at - 1];
                    let before =
                        Expr { kind: ExprKind::Sequence(steps.drain(..at).collect()), ty, span };
                    steps.insert(0, before);
                    first = self.take_step(&mut steps[0]);
                }
            }
            ExprKind::Let(definition, body) => {
                let is_used = definition.values().into_iter().any(|value| self.uses(value));
                let bindings = definition.bindings();
                match &mut definition.kind {
                    DefinitionKind::Value(_, value)
                        if !matches!(value.kind, ExprKind::Function(..)) =>
                    {
                        if is_used {
                            let here = inner(self.uses(body));
                            return self.walk_to_use(value, here);
                        }
                        self.walk_to_use(body, place);
                        first =
                            definition.generics.is_empty().then(|| self.take_step(value)).flatten();
                    }
                    _ => {
                        self.names.extend(bindings.into_iter().filter(|_| is_used));
                        self.walk(body, place);
                    }
                }
            }
            ExprKind::Match(subject, cases) => {
                if self.uses(subject) {
                    let parts = cases.iter().flat_map(|case| case.guard.iter().chain([&case.body]));
                    let here = inner(parts.into_iter().any(|part| self.uses(part)));
                    return self.walk_to_use(subject, here);
                }
                for case in cases.iter_mut() {
                    if case.guard.iter().any(|guard| self.uses(guard)) {
                        break;
                    }
                    self.walk(&mut case.body, place);
                }
                first = self.take_step(subject);
            }
            ExprKind::Function(parameters, body)
                if place == Place::Last && self.state.len() + parameters.len() < self.arity =>
            {
                self.under_state(parameters, body, expr.ty)
            }
            ExprKind::Handle { handler, body } => {
                if let ExprKind::Handler(handler) = &mut handler.kind
                    && !self.uses(body)
                {
                    self.after_attempt(handler, inner(false));
                }
            }
            ExprKind::Apply(function, arguments)
                if place == Place::Last
                    && matches!(function.kind, ExprKind::Variable(..))
                    && !self.uses(&arguments[0]) =>
            {
                first = self.take_step(&mut arguments[0]);
                if !self.uses(function) {
                    self.in_turn(arguments.iter_mut().collect(), place);
                }
            }
            ExprKind::Apply(function, arguments) => match (&function.kind, &mut arguments[..]) {
                // To name `k` is not yet to call it.
                (ExprKind::Variable(..), [argument, ..]) if self.uses(function) => {
                    self.walk(argument, Place::BeforeUse)
                }
                (_, arguments) => {
                    self.in_turn([&mut **function].into_iter().chain(arguments).collect(), place)
                }
            },
            ExprKind::Primitive(_, parts)
            | ExprKind::Tuple(parts)
            | ExprKind::List(parts)
            | ExprKind::Array(parts) => self.in_turn(parts.iter_mut().collect(), place),
            ExprKind::Record { base, fields } => self.in_turn(record_parts(base, fields), place),
            ExprKind::Construct(_, Some(only))
            | ExprKind::Field(only, _)
            | ExprKind::Perform { argument: only, .. } => self.in_turn(vec![only], place),
            ExprKind::SetField(record, _, value) => self.in_turn(vec![record, value], place),
            _ => {}
        }
        if let Some(step) = first {
            self.mark(Known::Hold, step, expr, place);
        }
    }

    /// Operands, in the order of their evaluation.
    fn in_turn(&mut self, mut operands: Vec<&mut Expr>, place: Place) {
        let Some(at) = operands.iter().position(|operand| self.uses(operand)) else { return };
        let is_used_later =
            place == Place::BeforeUse || operands[at + 1..].iter().any(|later| self.uses(later));
        operands[..at].iter_mut().for_each(|operand| self.hold(operand));
        self.walk_to_use(operands[at], if is_used_later { Place::BeforeUse } else { Place::Inner });
    }

    /// In `effect E k -> fun s -> … k v s`, the function is still the clause.
    fn under_state(&mut self, parameters: &mut [Pattern], body: &mut Expr, function: TypeId) {
        let (depth, result) = (self.state.len(), std::mem::replace(&mut self.result, body.ty));
        for (parameter, shown) in
            parameters.iter_mut().zip(self.sugar.types().uncurried(function).0)
        {
            let Pattern { ty, span, .. } = *parameter;
            let id = self.sugar.temporary(ty, span);
            let written = std::mem::replace(parameter, wildcard(ty, span));
            parameter.kind = PatternKind::Bind(id, Some(Box::new(written)));
            self.state.push((id, shown));
        }
        self.walk_to_use(body, Place::Last);
        self.state.truncate(depth);
        self.result = result;
    }

    /// The cases of a `try`, or of a `match` that takes exceptions.
    fn after_attempt(&mut self, handler: &mut Handler, place: Place) {
        if !handler.operations.is_empty() || handler.finally.is_some() {
            return;
        }
        let (ty, Some(span)) =
            (handler.answer, handler.exceptions.first().map(|case| case.body.span))
        else {
            return;
        };
        let values = handler.value.get_or_insert_with(|| {
            let (pattern, value) = self.sugar.temporary_pair(ty, span);
            vec![case(pattern, value)]
        });
        let mut guards = values.iter().chain(&handler.exceptions).flat_map(|case| &case.guard);
        if !guards.any(|guard| self.uses(guard)) {
            let cases = values.iter_mut().chain(&mut handler.exceptions);
            cases.for_each(|case| self.walk(&mut case.body, place));
        }
    }

    /// Leaves a variable for a step that may be left, and gives the step with that variable's pattern.
    fn take_step(&mut self, step: &mut Expr) -> Option<(Expr, Pattern)> {
        (!self.sugar.is_calculation(step, false)).then(|| {
            let (pattern, value) = self.sugar.temporary_pair(step.ty, step.span);
            (std::mem::replace(step, value), pattern)
        })
    }

    fn hold(&mut self, expr: &mut Expr) {
        if let Some(step) = self.take_step(expr) {
            self.mark(Known::Hold, step, expr, Place::Inner);
        }
    }

    fn drop(&mut self, branch: &mut Expr, place: Place) {
        let nothing = self.sugar.unit(branch.span);
        let pattern = wildcard(nothing.ty, branch.span);
        self.mark(Known::Drop, (nothing, pattern), branch, place);
    }

    /// Puts `let result = step in rest` in the place of `rest`, as a call of the function.
    fn mark(&mut self, function: Known, step: (Expr, Pattern), rest: &mut Expr, place: Place) {
        let (step, result) = step;
        let Expr { ty, span, .. } = *rest;
        let unwinder =
            *self.unwinder.get_or_insert_with(|| self.sugar.new_unwinder(self.answer, span));
        let resume = self.resumption(unwinder, ty, place, span);
        let body = std::mem::replace(rest, Expr { kind: ExprKind::Error, ty, span });
        let sugar = &mut *self.sugar;
        let held = sugar.use_of(unwinder, span);
        let arguments = vec![held, resume, sugar.thunk(step), sugar.lambda(vec![result], body)];
        let call = sugar.call_known(function, arguments, span);
        rest.kind = ExprKind::Unwinding(Box::new(Unwinding { unwinder, call }));
    }

    /// `fun unwind last -> unwind (fun failure _ -> last failure) state`, where `last` gives a `ty`.
    fn resumption(&mut self, unwinder: BindingId, ty: TypeId, place: Place, span: Span) -> Expr {
        let sugar = &mut *self.sugar;
        let (failure_type, option) =
            (sugar.failure_type(), sugar.declarations().bindings[unwinder].ty);
        let data = sugar.program.types.data_of(option).expect("an unwinder is an option");
        let function =
            sugar.program.types.parts(option, Former::Data(data)).expect("it has that type")[0];
        let [inner_type, last_type] =
            [self.result, ty].map(|result| sugar.types().function(failure_type, result));
        let [(unwind_pattern, unwind), (inner_pattern, inner), (failure_pattern, failure)] =
            [function, inner_type, failure_type].map(|ty| sugar.temporary_pair(ty, span));
        let state: Vec<_> = self.state.iter().map(|&(id, ty)| variable(id, ty, span)).collect();
        let parameters =
            [failure_pattern].into_iter().chain(state.iter().map(|each| wildcard(each.ty, span)));
        let ending = sugar.call(inner, vec![failure], span);
        let ending = sugar.lambda(parameters.collect(), ending);
        let whole = sugar.call(unwind, [ending].into_iter().chain(state).collect(), span);
        if place == Place::Last {
            return sugar.lambda(vec![unwind_pattern, inner_pattern], whole);
        }
        let (last_pattern, last) = sugar.temporary_pair(last_type, span);
        let arguments = vec![sugar.lambda(vec![inner_pattern], whole), last];
        let first = sugar.call_known(Known::UnwindBefore, arguments, span);
        sugar.lambda(vec![unwind_pattern, last_pattern], first)
    }
}

fn fewest_arguments(expr: &Expr, names: &[BindingId]) -> usize {
    let is_named =
        |expr: &Expr| matches!(expr.kind, ExprKind::Variable(id, _) if names.contains(&id));
    match &expr.kind {
        _ if is_named(expr) => 0,
        ExprKind::Apply(function, arguments) if is_named(function) => arguments
            .iter()
            .map(|each| fewest_arguments(each, names))
            .fold(arguments.len(), usize::min),
        _ => {
            let mut fewest = usize::MAX;
            expr.each_child(&mut |child| {
                if let Child::Expr(part) = child {
                    fewest = fewest.min(fewest_arguments(part, names));
                }
            });
            fewest
        }
    }
}
