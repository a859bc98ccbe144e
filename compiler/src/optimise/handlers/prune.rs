//! Drops the clauses that no operation can reach and the handlers that are left with none, and
//! sends an operation that no clause can take straight to its default.
//!
//! That is what makes `perform (Print s)` a plain call, and `!r` a load, in most programs.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::core::flow::{Class, Flow};
use crate::core::{Builder, Callee, Exit, FunctionId, HandlerId, Op, OperationId, Program, reprs};
use crate::index::Id;

pub fn prune(program: &mut Program) -> bool {
    let flow = Flow::of(program);
    let mut changed = false;
    // Each operation with the classes of the instances on which a clause takes it; `None` for all.
    let mut taken: FxHashSet<(OperationId, Option<Class>)> = FxHashSet::default();
    let mut emptied = FxHashMap::default();
    for &id in &flow.graph.handlers {
        let handler = &mut program.handlers[id];
        let (performed, count) = (flow.effects.of_function(handler.body), handler.clauses.len());
        handler.clauses.retain(|clause| performed.contains(clause.operation.index()));
        changed |= handler.clauses.len() < count;
        for clause in &handler.clauses {
            let class_at = |&at: &usize| {
                Some(
                    flow.classes
                        .of_var(handler.value, program.functions[handler.value].params()[at]),
                )
            };
            let classes = clause
                .instances
                .as_ref()
                .map_or(vec![None], |positions| positions.iter().map(class_at).collect());
            taken.extend(classes.into_iter().map(|class| (clause.operation, class)));
        }
        if handler.clauses.is_empty() {
            emptied.insert(id, without_handler(program, id));
        }
    }
    for &id in &flow.graph.order {
        program.functions[id].edit_operations(|op, args| {
            let Op::Call(Callee::Perform(operation)) = *op else { return };
            if !taken.contains(&(operation, None))
                && !taken.contains(&(operation, flow.classes.of_atom(id, args[0])))
            {
                *op = Op::Call(Callee::Function(program.operations[operation].default));
                changed = true;
            }
        });
    }
    super::replace_handles(program, flow.graph.order.into_iter(), &emptied);
    changed || !emptied.is_empty()
}

/// A function that runs the body and then the value clause.
fn without_handler(program: &mut Program, id: HandlerId) -> FunctionId {
    let handler = &program.handlers[id];
    let (body, value) = (&program.functions[handler.body], &program.functions[handler.value]);
    let params = [&handler.environment[..], &handler.state, &reprs(body.params())].concat();
    let (mut out, params) = Builder::like(body, &params, &value.results);
    let (own, args) = params.split_at(handler.own_count());
    let results = out.call(Callee::Function(handler.body), args.to_vec(), &body.results);
    program.functions.push(
        out.finish_with(Exit::TailCall(Callee::Function(handler.value), [own, &results].concat())),
    )
}
