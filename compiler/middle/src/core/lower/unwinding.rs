//! How a clause unwinds the continuation that it drops.
//!
//! It resumes that with a value which means "perform `Unwind`". The clean-ups take that operation, innermost
//! first, and pass it on. Last comes the clause's own handler, which knows it by the shape of its *target*, and
//! runs what is left of the clause. So a clause that could run in place still can.
//!
//! ```text
//! handle e with                 handle e with
//! | effect Stop _ -> branch     | effect Stop k -> k (start_unwinding (Target (fun _ -> branch), None))
//!                               | effect (Unwind (Target last, failure)) _ -> last failure
//!                               | effect (Unwind other) _ -> perform (Unwind other)
//! ```
//!
//! Nothing of this is made unless the program has a clean-up, and `control::unwinding` keeps it only for the
//! clauses that can have one in their continuation.

use std::rc::Rc;

use effc_base::source::Span;
use effc_front::types::tree::OperationClause;

use super::matching::Subject;
use super::{Body, Lowering};
use crate::core::{
    Atom, Builder, Callee, Case, Clause, ClauseKind, Comparison, Exit, FunctionId, Handler,
    HandlerId, OperationId, Prim, Shape, ShapeId, Type,
};

const INSTANCE_FIELD: usize = 0;
const LAST_FIELD: usize = 1;

#[derive(Default)]
pub struct Table {
    /// Whether an earlier lowering has found both a clean-up and a clause that may drop its continuation.
    pub is_needed: bool,
    pub has_clean_up: bool,
    pub has_drop: bool,
    target_count: u32,
}

impl Table {
    pub fn new(is_needed: bool) -> Self {
        Self { is_needed, ..Self::default() }
    }
}

/// What one Core clause gives to `Unwind`.
#[derive(Clone)]
pub struct Target {
    shape: ShapeId,
    /// As for the clause.
    instances: Option<Vec<usize>>,
    is_shallow: bool,
}

impl Lowering<'_> {
    /// Whether the clause is lowered at all.
    pub(super) fn admits(&mut self, clause: &OperationClause) -> bool {
        let (declarations, span) =
            (&self.source.declarations, clause.case.pattern.span.to(clause.continuation.span));
        self.unwindings.has_drop |= clause.unwinder.is_some();
        let Some(unwind) = declarations.unwind.filter(|&unwind| unwind == clause.operation.id)
        else {
            return true;
        };
        // The clause beside the declaration only watches a step of another clause.
        if declarations.operations[unwind].span.file != span.file {
            self.unwindings.has_clean_up = true;
            self.program.wildcards.clean_ups.insert(span);
        }
        self.unwindings.is_needed
    }

    /// The operation, and the shape of its argument.
    fn unwind(&mut self, span: Span) -> (OperationId, ShapeId) {
        let declared = self.source.declarations.unwind.expect("the prelude declares it");
        let id = self.operation(declared, Rc::new([]), span);
        self.program.wildcards.unwind = Some(id);
        (id, self.product_layout(self.operations.types[id].argument).shape)
    }

    /// Has a deep handler end the unwindings that its clauses start.
    pub(super) fn add_ending_clause(
        &mut self,
        handler: HandlerId,
        targets: &[Target],
        answer: Type,
        span: Span,
    ) {
        if targets.iter().all(|target| target.is_shallow) {
            return;
        }
        let (operation, pair) = self.unwind(span);
        let own = [self.program.whole(pair), Type::UNIT];
        let params = [&self.program.handlers[handler].environment[..], &own].concat();
        let (mut out, params) = Builder::new("unwound", span, &params, &[answer]);
        let unwinding = params[params.len() - 2];
        let (given, onward) = (out.fields(&self.program, pair, unwinding), out.block(&[]));
        let cases: Vec<Case> = targets.iter().map(|target| Case::Shape(target.shape)).collect();
        let (blocks, other) = out.switch(given[0], &cases, true);
        out.enter(other.expect("the switch has a default"));
        out.exit(Exit::Jump(onward, Vec::new()));
        for (target, block) in targets.iter().zip(blocks) {
            let object = out.enter(block)[0];
            let (fields, own) = (out.fields(&self.program, target.shape, object), out.block(&[]));
            for &at in target.instances.iter().flatten() {
                let same = out.prim(
                    Prim::Compare(Comparison::Equal),
                    &[fields[INSTANCE_FIELD], params[at]],
                    Type::Int,
                );
                let (yes, no) = out.branch(same);
                out.enter(yes);
                out.exit(Exit::Jump(own, Vec::new()));
                out.enter(no);
            }
            out.exit(Exit::Jump(if target.instances.is_some() { onward } else { own }, Vec::new()));
            out.enter(own);
            out.exit(Exit::TailCall(Callee::CLOSURE, vec![fields[LAST_FIELD], given[1]]));
        }
        out.enter(onward);
        out.call(
            Callee::Perform(operation),
            vec![unwinding, self.text("")],
            &[self.program.operations[operation].result],
        );
        let code = self.program.functions.push(out.finish_with(Exit::Unreachable));
        let clause = Clause {
            operation,
            instances: None,
            code,
            kind: ClauseKind::GENERAL,
            origins: Vec::new(),
        };
        self.program.handlers[handler].clauses.push(clause);
    }

    /// A shallow handler is no part of its continuation, so another stands in for it. Its environment is the
    /// instance and what is left of the clause.
    fn stand_in(
        &mut self,
        body: FunctionId,
        target: &Target,
        none: Atom,
        answer: Type,
        span: Span,
    ) -> HandlerId {
        let returned = self.program.functions[body].results[0];
        let environment = self.program.shapes[target.shape].fields.clone();
        let (value, params) =
            Builder::new("unwound", span, &[&environment[..], &[returned]].concat(), &[answer]);
        let value =
            value.finish_with(Exit::TailCall(Callee::CLOSURE, vec![params[LAST_FIELD], none]));
        let value = self.program.functions.push(value);
        let handler = self.program.handlers.push(Handler::new(body, environment, value));
        let instances = target.instances.as_ref().map(|_| vec![INSTANCE_FIELD]);
        self.add_ending_clause(
            handler,
            &[Target { shape: target.shape, instances, is_shallow: false }],
            answer,
            span,
        );
        handler
    }
}

impl<'a> Body<'_, 'a> {
    pub(super) fn target(
        &mut self,
        clauses: &[&OperationClause],
        instances: &Option<Vec<usize>>,
        is_shallow: bool,
    ) -> Option<Target> {
        let mut unwinders = clauses.iter().filter_map(|clause| clause.unwinder.as_ref());
        let unwinder = unwinders.next().filter(|_| self.lowering.unwindings.is_needed)?;
        let instance = clauses[0].instance.as_ref().filter(|_| instances.is_some());
        let instance = instance.map_or(Type::UNIT, |instance| self.core_type(instance.ty));
        let (option, lowering) = (self.mono(unwinder.ty), &mut *self.lowering);
        let last = lowering.contexts.parts(lowering.contexts.parts(option)[0])[0];
        let (operation, _) = lowering.unwind(unwinder.span);
        let owner = lowering
            .owner(lowering.contexts.parts(lowering.operations.types[operation].argument)[0]);
        lowering.unwindings.target_count += 1;
        let fields = vec![instance, lowering.closure_type(last)];
        let shape = Shape::new(owner, "Target", lowering.unwindings.target_count, fields);
        Some(Target {
            shape: lowering.program.shapes.push(shape),
            instances: instances.clone(),
            is_shallow,
        })
    }

    /// `params` are the instance if there is one, the argument and the continuation.
    pub(super) fn bind_unwinder(
        &mut self,
        clause: &'a OperationClause,
        id: OperationId,
        target: Option<&Target>,
        params: &[Atom],
    ) {
        let Some(pattern) = &clause.unwinder else { return };
        let [none, some] = [false, true]
            .map(|is_some| self.lowering.source.option_constructor(pattern.ty, is_some));
        let none = self.lowering.constant_constructor(none);
        let Some(target) = target.cloned() else { return self.bind(Subject::Whole(none), pattern) };
        let (option, resume, span) =
            (self.mono(pattern.ty), self.mono(clause.continuation.ty), pattern.span);
        let function = self.lowering.contexts.parts(option)[0];
        let [last, answer] = [0, 1].map(|at| self.lowering.contexts.parts(function)[at]);
        let types = [last, answer, self.lowering.contexts.parts(resume)[1]];
        let [given_last, answer, resumed] = types.map(|ty| self.lowering.core_type(ty));
        let (program, continuation) = (&self.lowering.program, params[params.len() - 1]);
        let own =
            [&[program.type_of(continuation)], &program.shapes[target.shape].fields[..]].concat();
        let result = program.operations[id].result;
        let (mut out, given) = Builder::new("unwind", span, &own, &[resumed]);
        let (pair, aim) = (
            self.lowering.unwind(span).1,
            self.lowering.construct(&mut out, target.shape, given[1..].to_vec()),
        );
        let unwinding = self.lowering.construct(&mut out, pair, vec![aim, none]);
        let signal = out.prim(Prim::StartUnwinding, &[unwinding], result);
        let start = self
            .lowering
            .program
            .functions
            .push(out.finish_with(Exit::TailCall(Callee::CLOSURE, vec![given[0], signal])));

        let (mut out, given) =
            Builder::new("unwind", span, &[own[0], own[1], given_last], &[answer]);
        let args = vec![given[0], given[1], self.lowering.closure_in(&mut out, last, given[2])];
        let call = match target.is_shallow {
            false => Exit::TailCall(start.into(), args),
            true => Exit::TailCall(
                Callee::Handle(self.lowering.stand_in(start, &target, none, answer, span)),
                [&args[1..], &args].concat(),
            ),
        };
        let code = self.lowering.program.functions.push(out.finish_with(call));

        let instance = if target.instances.is_some() { params[0] } else { Atom::UNIT };
        let closure =
            self.out.closure(&mut self.lowering.program, code, vec![continuation, instance]);
        let function = self.lowering.function_value(&mut self.out, function, None, closure);
        let layout =
            self.lowering.constructor_layout(option, some).expect("`Some` has an argument");
        let some = self.construct(layout.shape, vec![function]);
        let unwinder =
            self.out.prim(Prim::Unwinder, &[some, none], self.lowering.core_type(option));
        self.bind(Subject::Whole(unwinder), pattern);
    }
}
