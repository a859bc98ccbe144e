//! Which code can collect, and which can do without the heap pointer and the root stack altogether.

use effc_front::types::foreign::Step;
use effc_middle::core::call_graph::CallGraph;
use effc_middle::core::{
    Block, Callee, ClauseKind, Convention, Exit, FunctionId, Op, Prim, Program,
};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use rustc_hash::{FxHashMap, FxHashSet};

use super::calls::Style;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Need {
    /// The managed convention: to abort, or for tail calls in a cycle.
    Registers,
    Collector,
}

pub struct Needs {
    /// For functions and operations; one that is missing needs nothing.
    of_callee: FxHashMap<Callee, Need>,
    /// The in-place clauses after which the performer need only restore the innermost handler.
    forwarding: FxHashSet<FunctionId>,
}

impl Needs {
    pub fn of(program: &Program, graph: &CallGraph, debug: bool) -> Self {
        let mut callers: FxHashMap<Callee, Vec<Callee>> = FxHashMap::default();
        let mut pending: Vec<(Callee, Need)> = tail_call_cycles(program, graph)
            .map(|id| (Callee::Function(id), Need::Registers))
            .collect();
        for &id in &graph.order {
            let function = &program.functions[id];
            let is_static = program.static_variables(function);
            let allocates = function.statements().any(|each| {
                allocates(program, each.op) && !is_static[each.results[0].index as usize]
            }) || function.blocks.values().any(recovers_from_bad_index);
            if debug || allocates || function.convention == Convention::Cps {
                pending.push((Callee::Function(id), Need::Collector));
            }
            for (op, _) in function.operations() {
                let Op::Call(callee) = op else { continue };
                callers.entry(callee).or_default().push(Callee::Function(id));
                match callee {
                    Callee::Closure(_) | Callee::Handle(_) => {
                        pending.push((callee, Need::Collector))
                    }
                    Callee::Perform(operation) => callers
                        .entry(Callee::Function(program.operations[operation].default))
                        .or_default()
                        .push(callee),
                    Callee::Function(_) => {}
                }
            }
        }
        let mut forwarding = FxHashSet::default();
        for handler in graph.handlers.iter().map(|&id| &program.handlers[id]) {
            for clause in &handler.clauses {
                callers
                    .entry(Callee::Function(clause.code))
                    .or_default()
                    .push(Callee::Perform(clause.operation));
                if may_leave(program, clause.code) {
                    pending.push((Callee::Perform(clause.operation), Need::Registers));
                } else if handler.state.is_empty()
                    && clause.kind == (ClauseKind::InPlace { performs: true })
                {
                    forwarding.insert(clause.code);
                }
            }
        }
        let mut of_callee = FxHashMap::default();
        while let Some((callee, need)) = pending.pop() {
            if of_callee.get(&callee).is_none_or(|&known| known < need) {
                of_callee.insert(callee, need);
                pending.extend(
                    callers.get(&callee).into_iter().flatten().map(|&caller| (caller, need)),
                );
            }
        }
        Self { of_callee, forwarding }
    }

    /// How to call it, and whether objects can move meanwhile.
    pub fn of_call(&self, program: &Program, callee: Callee) -> (Style, bool) {
        match (program.convention(callee), self.of_callee.get(&callee)) {
            (Convention::Cps, _) => (Style::Cps, true),
            (Convention::Direct, Some(&need)) => (Style::Direct, need == Need::Collector),
            (Convention::Direct, None) => (Style::Plain, false),
        }
    }

    pub fn is_forwarding(&self, clause: FunctionId) -> bool {
        self.forwarding.contains(&clause)
    }
}

pub fn may_leave(program: &Program, clause: FunctionId) -> bool {
    program.functions[clause].blocks.values().any(|block| matches!(block.exit, Exit::Leave(..)))
}

/// Whether it makes the message of an index error, and goes on. A loop could then fill the heap with them.
/// A block that does not go on ends the program, or leaves for a handler, which has itself been allocated.
pub fn recovers_from_bad_index(block: &Block) -> bool {
    block.exit != Exit::Unreachable
        && block.statements.iter().any(|each| each.op == Op::INDEX_MESSAGE)
}

fn allocates(program: &Program, op: Op) -> bool {
    makes_object(program, op)
        || matches!(op, Op::Prim(Prim::Big(_) | Prim::ForeignApart(_)))
        || runtime_allocates(op)
}

pub fn makes_object(program: &Program, op: Op) -> bool {
    match op {
        Op::Construct(shape) | Op::ConstructOpen(shape) => !program.shapes[shape].is_transparent,
        _ => matches!(op, Op::Closure(..) | Op::Prim(Prim::Array)),
    }
}

/// Whether it always calls the runtime, which may allocate.
pub fn runtime_allocates(op: Op) -> bool {
    match op {
        Op::Prim(Prim::ArrayMake | Prim::C(Step::Read)) => true,
        Op::Prim(Prim::Runtime(call)) => call.allocates(),
        _ => false,
    }
}

/// The functions that tail-call each other, and so must share one prototype.
fn tail_call_cycles(program: &Program, graph: &CallGraph) -> impl Iterator<Item = FunctionId> {
    let edges = graph.order.iter().flat_map(|&id| {
        program.functions[id].blocks.values().filter_map(move |block| match block.exit {
            Exit::TailCall(Callee::Function(callee), _) => Some((id.0, callee.0)),
            _ => None,
        })
    });
    let components = kosaraju_scc(&DiGraph::<(), ()>::from_edges(edges));
    components
        .into_iter()
        .filter(|members| members.len() > 1)
        .flatten()
        .map(|node| FunctionId(node.index() as u32))
}
