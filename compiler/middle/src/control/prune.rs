//! Drops the clauses that no operation can reach and the handlers that are left with none, and
//! sends an operation that no clause can take straight to its default.
//!
//! That is what makes `perform (Print s)` a plain call, and `!r` a load, in most programs.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::core::flow::{Class, Flow};
use crate::core::{
    Builder, Callee, Clause, Exit, FunctionId, HandlerId, Op, OperationId, Program, types,
};

pub fn prune(program: &mut Program) -> bool {
    let flow = &program.flow();
    let (mut changed, mut emptied) = (false, FxHashMap::default());
    let (handled, taken) = (flow.handled(program), taken(program, flow));
    for &id in &flow.graph.handlers {
        let performed = flow.effects.of_function(program.handlers[id].body);
        let is_reached = |clause: &Clause| performed.contains(clause.operation);
        if !program.handlers[id].clauses.iter().all(is_reached) {
            program.handlers[id].clauses.retain(is_reached);
            changed = true;
        }
        if program.handlers[id].clauses.is_empty() {
            emptied.insert(id, without_handler(program, id));
        }
    }
    for &id in &flow.graph.order {
        changed |= program.relink(id, |program, link| match link.op {
            Op::Call(Callee::Perform(operation)) => {
                let instance = flow.classes.of_instance(id, link.args[0].atom);
                let can_be_taken = handled.contains(id.into(), operation)
                    && (taken.contains(&(operation, None))
                        || taken.contains(&(operation, instance)));
                if can_be_taken {
                    link.op
                } else {
                    Op::Call(program.operations[operation].default.into())
                }
            }
            Op::Call(Callee::Handle(handler)) => {
                emptied.get(&handler).map_or(link.op, |&plain| Op::Call(plain.into()))
            }
            other => other,
        });
    }
    changed
}

/// An operation, and the class of the instances on which a clause takes it; `None` for all.
type Taken = (OperationId, Option<Class>);

/// What the clauses take that an operation can reach.
fn taken(program: &Program, flow: &Flow) -> FxHashSet<Taken> {
    let mut taken = FxHashSet::default();
    for (handler, clause) in flow.clauses(program) {
        if flow.effects.of_function(handler.body).contains(clause.operation) {
            let environment = program.functions[handler.value].params();
            let class_at =
                |&at: &usize| flow.classes.of_instance(handler.value, environment[at].into());
            let classes = clause
                .instances
                .as_ref()
                .map_or(vec![None], |own| own.iter().map(class_at).collect());
            taken.extend(classes.into_iter().map(|class| (clause.operation, class)));
        }
    }
    taken
}

/// A function that runs the body and then the value clause.
fn without_handler(program: &mut Program, id: HandlerId) -> FunctionId {
    let handler = &program.handlers[id];
    let (body, value) = (&program.functions[handler.body], &program.functions[handler.value]);
    let params = [&handler.environment[..], &handler.state, &types(body.params())].concat();
    let (mut out, params) = Builder::like(body, &params, &value.results);
    let (own, args) = params.split_at(handler.own_count());
    let results = out.call(Callee::Function(handler.body), args.to_vec(), &body.results);
    program.functions.push(
        out.finish_with(Exit::TailCall(Callee::Function(handler.value), [own, &results].concat())),
    )
}
