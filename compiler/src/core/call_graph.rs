//! Which functions and handlers a program can reach, and how they refer to each other.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use rustc_hash::FxHashSet;

use super::tree::{Callee, Exit, FunctionId, Handler, HandlerId, Op, Program};
use crate::index::{Id, IdVec};

pub struct CallGraph {
    /// The reachable functions. Outside cycles, each comes after those that it refers to.
    pub order: Vec<FunctionId>,
    pub handlers: Vec<HandlerId>,
    /// How often reachable code mentions each function.
    pub references: IdVec<FunctionId, u32>,
    component: IdVec<FunctionId, u32>,
    /// The components with several members.
    cycles: FxHashSet<u32>,
}

impl CallGraph {
    pub fn of(program: &Program) -> Self {
        let mut references = IdVec::filled(0, program.functions.len());
        let mut handler_seen = IdVec::filled(false, program.handlers.len());
        let mut is_closure = IdVec::filled(false, program.functions.len());
        let mut graph = DiGraph::<FunctionId, ()>::new();
        let mut nodes = IdVec::filled(None, program.functions.len());
        let mut pending = vec![(program.entry(), graph.add_node(program.entry()))];
        nodes[program.entry()] = Some(pending[0].1);
        references[program.entry()] += 1;
        while let Some((id, node)) = pending.pop() {
            for (op, _) in program.functions[id].operations() {
                match op {
                    Op::Call(Callee::Handle(handler)) => handler_seen[handler] = true,
                    Op::Closure(code, _) => is_closure[code] = true,
                    _ => {}
                }
            }
            for target in mentioned(program, id) {
                references[target] += 1;
                let target_node = *nodes[target].get_or_insert_with(|| {
                    pending.push((target, graph.add_node(target)));
                    pending[pending.len() - 1].1
                });
                graph.add_edge(node, target_node, ());
            }
        }
        let mut component = IdVec::filled(u32::MAX, program.functions.len());
        let (mut order, mut cycles) = (Vec::new(), FxHashSet::default());
        for (number, mut members) in kosaraju_scc(&graph).into_iter().enumerate() {
            // Within a cycle, those found last are most likely to be the callees. Closures wait, so that
            // a continuation is inlined into its loop, and not the loop into the continuation.
            members
                .sort_unstable_by_key(|&node| (is_closure[graph[node]], std::cmp::Reverse(node)));
            members.iter().for_each(|&node| component[graph[node]] = number as u32);
            cycles.extend((members.len() > 1).then_some(number as u32));
            order.extend(members.into_iter().map(|node| graph[node]));
        }
        let handlers = handler_seen.iter().filter(|(_, seen)| **seen).map(|(id, _)| id).collect();
        Self { order, handlers, references, component, cycles }
    }

    /// Whether each can reach the other. A function made since the graph was built is in no cycle.
    pub fn in_one_cycle(&self, first: FunctionId, second: FunctionId) -> bool {
        first.index().max(second.index()) < self.component.len()
            && self.component[first] == self.component[second]
    }

    /// Whether the function and some other can each reach the other.
    pub fn is_recursive(&self, id: FunctionId) -> bool {
        self.cycles.contains(&self.component[id])
    }

    /// Whether each function sets a global, itself or through those that it calls.
    pub fn initialisers(&self, program: &Program) -> IdVec<FunctionId, bool> {
        let mut is_initialiser = IdVec::filled(false, program.functions.len());
        for &id in &self.order {
            is_initialiser[id] = program.functions[id].operations().any(|(op, _)| {
                program
                    .called_once(op)
                    .map_or(matches!(op, Op::SetGlobal(_)), |callee| is_initialiser[callee])
            });
        }
        is_initialiser
    }

    pub fn size(&self, program: &Program) -> usize {
        self.order.iter().map(|&id| program.functions[id].size()).sum()
    }
}

/// The functions that one calls, closes over, installs in a handler, or reaches as a default.
pub fn mentioned(program: &Program, id: FunctionId) -> Vec<FunctionId> {
    let mut found = Vec::new();
    for block in program.functions[id].blocks.values() {
        block.operations().for_each(|(op, _)| found.extend(mentioned_in(program, op)));
        if let Exit::Leave(target, _) = block.exit {
            found.push(target);
        }
    }
    found
}

pub fn mentioned_in(program: &Program, op: Op) -> impl Iterator<Item = FunctionId> {
    let (handler, last) = match op {
        Op::Call(Callee::Function(id)) | Op::Closure(id, _) => (None, Some(id)),
        Op::Call(Callee::Perform(id)) => (None, Some(program.operations[id].default)),
        Op::Call(Callee::Handle(id)) => {
            (Some(&program.handlers[id]), Some(program.handlers[id].body))
        }
        _ => (None, None),
    };
    handler.into_iter().flat_map(Handler::own_functions).chain(last)
}
