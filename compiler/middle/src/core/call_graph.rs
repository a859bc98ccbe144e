//! Which functions and handlers a program can reach, and how they refer to each other.

use std::cmp::Reverse;

use effc_base::index::IdVec;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use super::tree::{Callee, FunctionId, Handler, HandlerId, Op, Program};

pub struct CallGraph {
    /// The reachable functions. Outside cycles, each comes after those that it refers to.
    pub order: Vec<FunctionId>,
    pub handlers: Vec<HandlerId>,
    /// How often reachable code mentions each function.
    pub references: IdVec<FunctionId, u32>,
    /// For each function, where in the order its strongly connected component starts and ends.
    component: IdVec<FunctionId, (u32, u32)>,
}

impl CallGraph {
    pub fn of(program: &Program) -> Self {
        let mut references = IdVec::filled(0, program.functions.len());
        let mut handlers = Vec::new();
        let mut is_closure = IdVec::filled(false, program.functions.len());
        let mut graph = DiGraph::<FunctionId, ()>::new();
        let mut nodes = IdVec::filled(None, program.functions.len());
        let mut pending = vec![(program.entry(), graph.add_node(program.entry()))];
        nodes[program.entry()] = Some(pending[0].1);
        references[program.entry()] += 1;
        while let Some((id, node)) = pending.pop() {
            for link in &program.functions.summary(id).links {
                match link.op {
                    Op::Call(Callee::Handle(handler)) => handlers.push(handler),
                    Op::Closure(code, _) => is_closure[code] = true,
                    _ => {}
                }
            }
            mentioned(program, id).for_each(|target| {
                references[target] += 1;
                let target_node = *nodes[target].get_or_insert_with(|| {
                    pending.push((target, graph.add_node(target)));
                    pending[pending.len() - 1].1
                });
                graph.add_edge(node, target_node, ());
            });
        }
        let mut component = IdVec::filled((0, 0), program.functions.len());
        let mut order = Vec::with_capacity(graph.node_count());
        for mut members in kosaraju_scc(&graph) {
            // Within a cycle, those found last are most likely to be the callees. Closures wait, so that
            // a continuation is inlined into its loop, and not the loop into the continuation.
            members.sort_unstable_by_key(|&node| (is_closure[graph[node]], Reverse(node)));
            let extent = (order.len() as u32, (order.len() + members.len()) as u32);
            members.iter().for_each(|&node| component[graph[node]] = extent);
            order.extend(members.into_iter().map(|node| graph[node]));
        }
        handlers.sort_unstable();
        handlers.dedup();
        Self { order, handlers, references, component }
    }

    /// Whether each can reach the other. A function made since the graph was built is in no cycle.
    pub fn in_one_cycle(&self, first: FunctionId, second: FunctionId) -> bool {
        self.component.get(first).is_some_and(|own| Some(own) == self.component.get(second))
    }

    /// The function, and the others that it can reach and be reached by.
    pub fn component(&self, id: FunctionId) -> &[FunctionId] {
        let (start, end) = self.component[id];
        &self.order[start as usize..end as usize]
    }

    /// Whether the function and some other can each reach the other.
    pub fn is_recursive(&self, id: FunctionId) -> bool {
        self.component(id).len() > 1
    }

    /// Whether each function sets a global, itself or through those that it calls.
    pub fn initialisers(&self, program: &Program) -> IdVec<FunctionId, bool> {
        let mut is_initialiser = IdVec::filled(false, program.functions.len());
        for &id in &self.order {
            is_initialiser[id] = program.functions.summary(id).links.iter().any(|link| {
                let callee = program.called_once(link.op);
                callee.map_or(matches!(link.op, Op::SetGlobal(_)), |callee| is_initialiser[callee])
            });
        }
        is_initialiser
    }
}

/// The functions that one calls, closes over, installs in a handler, or reaches as a default.
pub fn mentioned(program: &Program, id: FunctionId) -> impl Iterator<Item = FunctionId> {
    let summary = program.functions.summary(id);
    let linked = summary.links.iter().flat_map(|link| mentioned_in(program, link.op));
    linked.chain(summary.exits.iter().copied())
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
