//! Gives each group of handlers for an operation its own copy of that. Two handlers are in one group
//! if some `perform` can reach both.
//!
//! What one scheduler forks then never meets another's threads in the flow analysis, and a `perform`
//! searches only among the handlers that it can find.

use std::rc::Rc;

use effc_base::index::Id;
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use crate::core::flow::{Flow, Source};
use crate::core::{Callee, HandlerId, Op, OperationId, Program};

/// Each finds the closures that are handed through one more operation.
const MOST_ROUNDS: usize = 12;

/// For each handler of an operation, and each function whose `perform` of it can reach one, the first
/// handler of its group.
type Groups = FxHashMap<(Source, OperationId), HandlerId>;

pub fn operations(program: &mut Program) -> bool {
    let graph = program.call_graph();
    let (_, groups) = grouped_flow(program);
    // The first group keeps the operation itself.
    let (mut copies, mut has_group) = (FxHashMap::default(), vec![false; program.operations.len()]);
    for &id in &graph.handlers {
        let mut clauses = std::mem::take(&mut program.handlers[id].clauses);
        for clause in &mut clauses {
            let (old, first) = (clause.operation, groups[&(Source::Handle(id), clause.operation)]);
            clause.operation =
                *copies.entry((old, first)).or_insert_with(|| {
                    match std::mem::replace(&mut has_group[old.index()], true) {
                        false => old,
                        true => program.copy_operation(old),
                    }
                });
        }
        program.handlers[id].clauses = clauses;
    }
    for &id in &graph.order {
        program.relink(id, |program, link| {
            let Op::Call(Callee::Perform(old)) = link.op else { return link.op };
            Op::Call(match groups.get(&(id.into(), old)) {
                Some(&first) => Callee::Perform(copies[&(old, first)]),
                None => program.operations[old].default.into(),
            })
        });
    }
    // Each copy gets a default of its own, since it may come to have other types.
    for id in program.operations.ids().skip(has_group.len()) {
        let default = program.functions[program.operations[id].default].clone();
        program.operations[id].default = program.functions.push(default);
    }
    // The clauses' operations may be the same, and yet a `perform` have gone to its default.
    true
}

/// The flow of the program, as it will be when its operations are separate.
///
/// Where a closure is called decides the groups, and they decide where a closure that is performed
/// can go. So this starts from nothing passing through an operation, and ends when no group grows.
pub(super) fn grouped_flow(program: &Program) -> (Rc<Flow>, Groups) {
    let mut groups = Groups::default();
    for _ in 0..MOST_ROUNDS {
        let grouping = |user: Source, operation: OperationId| {
            groups.get(&(user, operation)).map_or(user, |&first| Source::Handle(first))
        };
        let flow = Flow::of(program, Some(&grouping));
        let grown = groups_in(program, &flow);
        if grown == groups {
            return (flow.into(), groups);
        }
        groups = grown;
    }
    let flow = program.flow();
    let groups = groups_in(program, &flow);
    (flow, groups)
}

fn groups_in(program: &Program, flow: &Flow) -> Groups {
    let mut clauses: Vec<(HandlerId, OperationId)> = Vec::new();
    for &id in &flow.graph.handlers {
        clauses.extend(program.handlers[id].clauses.iter().map(|clause| (id, clause.operation)));
    }
    let (mut sets, mut owners) = (UnionFind::new(clauses.len()), FxHashMap::default());
    for (own, &(id, operation)) in clauses.iter().enumerate() {
        let body = program.handlers[id].body;
        let mut pending =
            Vec::from_iter(flow.effects.of_function(body).contains(operation).then(|| body.into()));
        while let Some(source) = pending.pop() {
            let first = owners.entry((source, operation)).or_insert_with(|| {
                pending.extend(flow.effects.ways_out(program, (source, operation)));
                own
            });
            sets.union(own, *first);
        }
    }
    let (mut groups, mut firsts) = (Groups::default(), FxHashMap::default());
    for (own, &(id, operation)) in clauses.iter().enumerate() {
        groups.insert(
            (Source::Handle(id), operation),
            *firsts.entry(sets.find_mut(own)).or_insert(id),
        );
    }
    for &id in &flow.graph.order {
        for operation in program.functions.summary(id).performed() {
            let owner = owners.get(&(id.into(), operation)).copied();
            groups
                .extend(owner.map(|owner| ((id.into(), operation), firsts[&sets.find_mut(owner)])));
        }
    }
    groups
}
