//! The control analysis: what each clause does with its continuation, and so which code needs CPS.
//!
//! `captures` and `usage` find that out, for the optimiser too. This module writes it into the program.

pub mod captures;
mod catch_alls;
mod cell;
mod moves;
mod prune;
pub mod resumption;
mod unwinding;
pub mod usage;

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::core::flow::{Class, Flow, Source};
use crate::core::{
    Builder, Callee, Clause, ClauseKind, Convention, Exit, FunctionId, Handler, HandlerId, Op,
    OperationId, Phase, Program, Sharing, Type,
};
use crate::passes::{Fault, Runner};
use captures::Captures;
pub use prune::prune;
use unwinding::Unwindings;
use usage::Usage;

/// Makes plain clauses of what lowering has left open. No flow analysis can be trusted before it, and
/// it does nothing the second time.
pub fn expand_wildcards(program: &mut Program, runner: &mut Runner) -> Result<bool, Fault> {
    if program.phase > Phase::Lowered {
        return Ok(false);
    }
    let expanded = runner.required("wildcards", program, expand)?;
    program.phase = Phase::Direct;
    Ok(runner.required("origins", program, catch_alls::keep_origins)? || expanded)
}

fn expand(program: &mut Program) -> bool {
    let (any, mut unwindings) = (program.wildcards.any_exception, Unwindings::of(program));
    if any.is_none() && unwindings.is_none() {
        return false;
    }
    // Each change can bring a function to a call, and with it more operations.
    loop {
        let flow = program.flow();
        if !any.is_some_and(|any| catch_alls::add_clauses(program, &flow, any))
            && !unwindings.as_mut().is_some_and(|unwindings| unwindings.arm(program, &flow))
        {
            break;
        }
    }
    any.into_iter().for_each(|any| catch_alls::remove(program, any));
    unwindings.into_iter().for_each(|unwindings| unwindings.finish(program));
    true
}

pub fn analyse(program: &mut Program, runner: &mut Runner) -> Result<(), Fault> {
    // What follows relies on every clause being for an operation that its body may perform.
    while runner.required("prune-handlers", program, prune)? {}
    program.phase = Phase::Controlled;
    runner.required("control", program, |program| {
        annotate(program, &program.flow());
        true
    })?;
    Ok(())
}

fn annotate(program: &mut Program, flow: &Flow) {
    let mut captures = Captures::of(program, flow);
    let in_cps = captures.in_cps(program);
    let shared = Usage::of(program, flow).shared;
    let mut annotator = Annotator { flow, captures, in_cps, shared, twins: FxHashMap::default() };
    annotator.operations(program);
    flow.graph.order.iter().for_each(|&id| annotator.function(program, id));
    for &id in &flow.graph.handlers {
        program.handlers[id].convention = annotator.convention(Source::Handle(id));
    }
    let mut rewritten = FxHashMap::default();
    flow.graph.handlers.iter().for_each(|&id| annotator.clauses(program, id, &mut rewritten));
    if program.functions[program.entry()].convention == Convention::Cps {
        program.entry = Some(on_a_fiber(program, program.entry()));
    }
}

struct Annotator<'a> {
    flow: &'a Flow,
    captures: Captures<'a>,
    in_cps: FxHashSet<Source>,
    shared: FxHashMap<Class, Sharing>,
    /// For an operation that suspends in some places only, the direct one that the others perform.
    twins: FxHashMap<OperationId, OperationId>,
}

impl Annotator<'_> {
    fn convention(&self, source: Source) -> Convention {
        if self.in_cps.contains(&source) { Convention::Cps } else { Convention::Direct }
    }

    fn suspends(&self, performer: FunctionId, operation: OperationId) -> bool {
        self.captures.suspending.contains(performer.into(), operation)
            || self.in_cps.contains(&Source::Perform(operation))
    }

    fn operations(&mut self, program: &mut Program) {
        let (mut suspending, mut direct) = (BTreeSet::new(), BTreeSet::new());
        for &id in &self.flow.graph.order {
            for operation in program.functions.summary(id).performed() {
                if self.suspends(id, operation) { &mut suspending } else { &mut direct }
                    .insert(operation);
            }
        }
        for id in suspending {
            if direct.contains(&id) {
                self.twins.insert(id, program.copy_operation(id));
            }
            program.operations[id].convention = Convention::Cps;
        }
    }

    fn function(&self, program: &mut Program, id: FunctionId) {
        let of_closure = |closure| {
            let class = self.flow.classes.of_atom(id, closure);
            class.map_or(Convention::Direct, |class| self.convention(Source::Closures(class)))
        };
        let function = &mut program.functions[id];
        function.convention = self.convention(id.into());
        function.edit_operations(|op, args| match op {
            Op::Call(Callee::Closure(own)) => *own = of_closure(args[0]),
            Op::Call(Callee::Perform(operation)) if !self.suspends(id, *operation) => {
                *operation = *self.twins.get(operation).unwrap_or(operation)
            }
            _ => {}
        });
        for statement in function.statements_mut() {
            if let Op::Closure(_, own) = &mut statement.op {
                *own = of_closure(statement.results[0].into());
            }
        }
    }

    /// `rewritten` holds the in-place code that has been made of each clause's code.
    fn clauses(
        &self,
        program: &mut Program,
        id: HandlerId,
        rewritten: &mut FxHashMap<(FunctionId, Convention), FunctionId>,
    ) {
        let handler = program.handlers[id].clone();
        for (index, clause) in handler.clauses.iter().enumerate() {
            let Some(in_place) = self.captures.in_place.get(&(id, index)) else {
                let class = self.flow.classes.of_continuation(program, clause);
                let (resume, sharing) =
                    (self.convention(Source::Closures(class)), self.shared.get(&class).copied());
                let obstacle = self.captures.obstacles[&(id, index)];
                program.decisions.captures.push((id, index, obstacle, sharing));
                program.handlers[id].clauses[index].kind =
                    ClauseKind::Capturing { multi_shot: sharing.is_some(), resume };
                continue;
            };
            let code = *rewritten.entry((clause.code, handler.convention)).or_insert_with(|| {
                let code = in_place.resumption.rewrite(program, &handler, clause);
                program.functions.push(code)
            });
            let kind = ClauseKind::InPlace { performs: !in_place.calls.is_empty() };
            let (clause, clauses) =
                (Clause { code, kind, ..clause.clone() }, &mut program.handlers[id].clauses);
            let twin = self.twins.get(&clause.operation);
            clauses.extend(twin.map(|&operation| Clause { operation, ..clause.clone() }));
            clauses[index] = clause;
        }
    }
}

/// A direct function that runs a CPS one, under a handler with no clauses.
fn on_a_fiber(program: &mut Program, body: FunctionId) -> FunctionId {
    let span = program.functions[body].span;
    let (value, results) = Builder::new("top", span, &[Type::Int], &[Type::Int]);
    let value = program.functions.push(value.finish_with(Exit::Return(results)));
    let handler = program.handlers.push(Handler::new(body, Vec::new(), value));
    program.functions.push(
        Builder::new("top", span, &[], &[Type::Int])
            .0
            .finish_with(Exit::TailCall(Callee::Handle(handler), Vec::new())),
    )
}
