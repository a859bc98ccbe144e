//! Shows that a clause for an instance takes every `perform` in its handler's body.
//!
//! Such a clause lets the operation through on other instances, so on its face it stops nothing. But
//! where the instance is handed down from the `handle` as an argument, those `perform`s cannot pass.
//! That is how a generator or a local state uses the instance that it has just made.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::core::call_graph::CallGraph;
use crate::core::{Atom, Callee, FunctionId, HandlerId, Op, OperationId, Program};

/// An instance is followed into no more functions than this, so that the search stays linear.
const MOST_FUNCTIONS: usize = 100;

/// A function, and the positions of the parameters that hold the instance.
type Visit = (FunctionId, Vec<usize>);

/// A call, with the function that makes it.
pub type Call<'p> = (FunctionId, Callee, &'p [Atom]);

/// For each clause whose instance can be followed, the calls under its handler from which the
/// operation may still come on another instance.
pub fn other_calls<'p>(
    program: &'p Program,
    graph: &CallGraph,
) -> FxHashMap<(HandlerId, OperationId), Vec<Call<'p>>> {
    let mut starts: FxHashMap<(HandlerId, OperationId), Vec<Visit>> = FxHashMap::default();
    for link in graph.order.iter().flat_map(|&id| &program.functions.summary(id).links) {
        let Op::Call(Callee::Handle(id)) = link.op else { continue };
        let args: Vec<Atom> = link.args.iter().map(|arg| arg.atom).collect();
        let handler = &program.handlers[id];
        for clause in &handler.clauses {
            let Some(instances) = &clause.instances else { continue };
            let is_own = |arg: Atom| instances.iter().any(|&at| args[at] == arg);
            let start = (handler.body, positions(&args[handler.own_count()..], is_own));
            starts.entry((id, clause.operation)).or_default().push(start);
        }
    }
    let followed =
        starts.into_iter().filter(|(_, starts)| starts.iter().all(|(_, own)| !own.is_empty()));
    followed.filter_map(|(key, starts)| Some((key, follow(program, key.1, starts)?))).collect()
}

fn follow(
    program: &Program,
    operation: OperationId,
    mut pending: Vec<Visit>,
) -> Option<Vec<Call<'_>>> {
    let (mut seen, mut others) = (FxHashSet::default(), Vec::new());
    while let Some((id, own)) = pending.pop() {
        if !seen.insert((id, own.clone())) {
            continue;
        }
        let function = Some(&program.functions[id]).filter(|_| seen.len() <= MOST_FUNCTIONS)?;
        let is_own = |arg: Atom| own.iter().any(|&at| arg == function.params()[at].into());
        for (op, args) in function.operations() {
            match op {
                Op::Call(Callee::Perform(other)) if other == operation && is_own(args[0]) => {}
                Op::Call(Callee::Function(next)) if args.iter().copied().any(is_own) => {
                    pending.push((next, positions(args, is_own)))
                }
                Op::Call(callee) => others.push((id, callee, args)),
                _ => {}
            }
        }
    }
    Some(others)
}

fn positions(args: &[Atom], is_own: impl Fn(Atom) -> bool) -> Vec<usize> {
    (0..args.len()).filter(|&at| is_own(args[at])).collect()
}
