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

use super::Checker;
use super::building::{binder, case, variable, wildcard};
use crate::types::declarations::{BindingId, DataId, OperationId};
use crate::types::scope::EFFECTS;
use crate::types::store::{Former, TypeId};
use crate::types::tree::{
    Child, DefinitionKind, Expr, ExprKind, Handler, OperationClause, Pattern, PatternKind,
    Unwinding,
};

/// The marks' own type variables lie deeper than any type that they are given.
const DEEPER: u32 = 1 << 16;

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
    checker: &'c mut Checker<'a>,
    /// `k`, and the local functions that use it.
    names: Vec<BindingId>,
    unwinder: Option<BindingId>,
    /// The handler's, and what is left of that once it has been given the `state`.
    answer: TypeId,
    result: TypeId,
    /// The parameters of a clause that passes state.
    state: Vec<BindingId>,
    /// The fewest arguments that `k` is given.
    arity: usize,
}

impl Checker<'_> {
    pub(super) fn prelude_effect(&self, name: &str) -> Option<OperationId> {
        let own = || self.unit.visible.get(&EFFECTS, name).filter(|_| self.in_library());
        self.prelude.effects.get(name).or_else(own).map(|entry| entry.meaning)
    }

    /// A variable for the function that unwinds a continuation and then runs its argument in the handler's
    /// place, unless there is nothing to unwind.
    pub(super) fn new_unwinder(&mut self, answer: TypeId, span: Span) -> BindingId {
        let failure = self.failure_type();
        let last = self.types().function(failure, answer);
        let function = self.types().function(last, answer);
        let ty = self.option_type(function);
        self.temporary(ty, span)
    }

    /// What a clean-up has raised on the way.
    fn failure_type(&mut self) -> TypeId {
        let (unit, empty) = (self.unit_type(), self.simple_type(DataId::EMPTY));
        let again = self.types().function(unit, empty);
        self.option_type(again)
    }

    pub(super) fn mark_drops(
        &mut self,
        clause: &mut OperationClause,
        answer: TypeId,
        is_shallow: bool,
    ) {
        // Every clean-up takes every exception, so none is left in the continuation of one.
        if self.has_errors()
            || self.declarations().operations[clause.operation.id].exception.is_some()
        {
            return;
        }
        let ways = [&clause.continuation].into_iter().chain(&clause.abort).chain(&clause.unwinder);
        let names: Vec<_> = ways.flat_map(Pattern::bindings).collect();
        let arity = if is_shallow { 1 } else { fewest_arguments(&clause.case.body, &names) };
        let unwinder = clause.unwinder.iter().flat_map(Pattern::bindings).next();
        self.level += DEEPER;
        let mut marker = Marker {
            checker: self,
            names,
            unwinder,
            answer,
            result: answer,
            state: Vec::new(),
            arity,
        };
        if !clause.case.guard.iter().any(|guard| marker.uses(guard)) {
            marker.walk(&mut clause.case.body, Place::Last);
        }
        let unwinder = marker.unwinder;
        self.level -= DEEPER;
        clause.unwinder = unwinder
            .map(|id| binder(id, self.declarations().bindings[id].ty, clause.continuation.span));
    }
}

impl Marker<'_, '_> {
    fn uses(&self, expr: &Expr) -> bool {
        mentions(expr, &self.names)
    }

    /// `k` has not been used before the expression.
    fn walk(&mut self, expr: &mut Expr, place: Place) {
        if !self.uses(expr) {
            return if place == Place::BeforeUse {
                self.hold(expr)
            } else {
                self.drop(expr, place)
            };
        }
        self.walk_to_use(expr, place);
    }

    fn walk_to_use(&mut self, expr: &mut Expr, place: Place) {
        let inner = |is_used_later| {
            if is_used_later || place == Place::BeforeUse { Place::BeforeUse } else { Place::Inner }
        };
        let mut first = None;
        match &mut expr.kind {
            ExprKind::Sequence(steps) => {
                let at = steps.iter().position(|step| self.uses(step)).expect("some step uses `k`");
                let here = if at + 1 == steps.len() {
                    place
                } else {
                    inner(steps[at + 1..].iter().any(|later| self.uses(later)))
                };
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
                self.under_state(parameters, body)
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
            ExprKind::Record { base, fields } => {
                let parts = base
                    .as_deref_mut()
                    .into_iter()
                    .chain(fields.iter_mut().map(|(_, field)| field));
                self.in_turn(parts.collect(), place)
            }
            ExprKind::Construct(_, Some(only))
            | ExprKind::Field(only, _)
            | ExprKind::Perform { argument: only, .. } => self.in_turn(vec![only], place),
            ExprKind::SetField(record, _, value) => self.in_turn(vec![record, value], place),
            _ => {}
        }
        if let Some((step, result)) = first {
            self.mark("hold_continuation", step, result, expr, place);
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
    fn under_state(&mut self, parameters: &mut [Pattern], body: &mut Expr) {
        let (depth, result) = (self.state.len(), std::mem::replace(&mut self.result, body.ty));
        for parameter in parameters {
            let Pattern { ty, span, .. } = *parameter;
            let id = self.checker.temporary(ty, span);
            let written = std::mem::replace(parameter, wildcard(ty, span));
            parameter.kind = PatternKind::Bind(id, Some(Box::new(written)));
            self.state.push(id);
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
            let (pattern, value) = self.checker.temporary_pair(ty, span);
            vec![case(pattern, value)]
        });
        if !values
            .iter()
            .chain(&handler.exceptions)
            .flat_map(|case| &case.guard)
            .any(|guard| self.uses(guard))
        {
            values
                .iter_mut()
                .chain(&mut handler.exceptions)
                .for_each(|case| self.walk(&mut case.body, place));
        }
    }

    /// Leaves a variable for a step that may be left, and gives the step with that variable's pattern.
    fn take_step(&mut self, step: &mut Expr) -> Option<(Expr, Pattern)> {
        (!self.checker.is_calculation(step, false)).then(|| {
            let (pattern, value) = self.checker.temporary_pair(step.ty, step.span);
            (std::mem::replace(step, value), pattern)
        })
    }

    fn hold(&mut self, expr: &mut Expr) {
        if let Some((step, result)) = self.take_step(expr) {
            self.mark("hold_continuation", step, result, expr, Place::Inner);
        }
    }

    fn drop(&mut self, branch: &mut Expr, place: Place) {
        let nothing = self.checker.tuple(Vec::new(), branch.span);
        let pattern = wildcard(nothing.ty, branch.span);
        self.mark("drop_continuation", nothing, pattern, branch, place);
    }

    /// Puts `let result = step in rest` in the place of `rest`, as a call of the function.
    fn mark(&mut self, function: &str, step: Expr, result: Pattern, rest: &mut Expr, place: Place) {
        let Expr { ty, span, .. } = *rest;
        let unwinder =
            *self.unwinder.get_or_insert_with(|| self.checker.new_unwinder(self.answer, span));
        let resume = self.resumption(unwinder, ty, place, span);
        let body = std::mem::replace(rest, Expr { kind: ExprKind::Error, ty, span });
        let checker = &mut *self.checker;
        let held = variable(unwinder, checker.declarations().bindings[unwinder].ty, span);
        let arguments = vec![held, resume, checker.thunk(step), checker.lambda(vec![result], body)];
        let call = checker.call_prelude(function, arguments, span);
        rest.kind = ExprKind::Unwinding(Box::new(Unwinding { unwinder, call }));
    }

    /// `fun unwind last -> unwind (fun failure _ -> last failure) state`, where `last` gives a `ty`.
    fn resumption(&mut self, unwinder: BindingId, ty: TypeId, place: Place, span: Span) -> Expr {
        let checker = &mut *self.checker;
        let (failure_type, option) =
            (checker.failure_type(), checker.declarations().bindings[unwinder].ty);
        let data = checker.program.types.data_of(option).expect("an unwinder is an option");
        let function =
            checker.program.types.parts(option, Former::Data(data)).expect("it has that type")[0];
        let [inner_type, last_type] =
            [self.result, ty].map(|result| checker.types().function(failure_type, result));
        let [(unwind_pattern, unwind), (inner_pattern, inner), (failure_pattern, failure)] =
            [function, inner_type, failure_type].map(|ty| checker.temporary_pair(ty, span));
        let types = self.state.iter().map(|&id| checker.declarations().bindings[id].ty);
        let state: Vec<_> =
            self.state.iter().zip(types).map(|(&id, ty)| variable(id, ty, span)).collect();
        let parameters =
            [failure_pattern].into_iter().chain(state.iter().map(|each| wildcard(each.ty, span)));
        let ending = checker.call(inner, vec![failure], span);
        let ending = checker.lambda(parameters.collect(), ending);
        let whole = checker.call(unwind, [ending].into_iter().chain(state).collect(), span);
        if place == Place::Last {
            return checker.lambda(vec![unwind_pattern, inner_pattern], whole);
        }
        let (last_pattern, last) = checker.temporary_pair(last_type, span);
        let arguments = vec![checker.lambda(vec![inner_pattern], whole), last];
        let first = checker.call_prelude("unwind_before", arguments, span);
        checker.lambda(vec![unwind_pattern, last_pattern], first)
    }
}

fn mentions(expr: &Expr, names: &[BindingId]) -> bool {
    let mut is_found = matches!(expr.kind, ExprKind::Variable(id, _) if names.contains(&id));
    expr.each_child(&mut |child| {
        is_found = is_found || matches!(child, Child::Expr(part) if mentions(part, names))
    });
    is_found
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
