//! Inlines small recursive functions into themselves. A call costs more than such a body does, and
//! in a walk over a tree half the calls only find a leaf.

use super::Workspace;
use super::simplify::inline_only;
use super::tail_construct::builds_in_place;
use crate::core::{Callee, Op, Program};

const LARGEST_RESULT: usize = 70;
const ROUNDS: usize = 2;

pub fn unroll(program: &mut Program, workspace: &mut Workspace) -> bool {
    let mut changed = false;
    for &id in &program.call_graph().order {
        for _ in 0..ROUNDS {
            let function = &program.functions[id];
            let calls = function
                .statements()
                .filter(|each| each.op == Op::Call(Callee::Function(id)))
                .count();
            let growth = calls * function.size();
            if calls == 0
                || function.size() + growth > LARGEST_RESULT
                || builds_in_place(function, id).is_some()
                || !workspace.budget.grow(function.account, growth)
            {
                break;
            }
            // A tail call stays the loop that it is.
            let mut host = function.clone();
            let copy = program.functions.push(host.clone());
            let recursions = host.statements_mut().filter(|each| each.op == Op::Call(id.into()));
            recursions.for_each(|each| each.op = Op::Call(copy.into()));
            program.functions[id] = inline_only(program, &host, &[copy]);
            workspace.unrolled.insert(id);
            changed = true;
        }
    }
    changed
}
