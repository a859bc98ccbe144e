//! Keeps the parts of a program from paying for each other.
//!
//! The analyses give one answer for each function, class of closures and operation, whoever uses it.
//! These passes make copies for the users that would get different answers, so that the analyses can
//! stay simple and yet be sensitive to the caller.

mod closures;
mod direct;
mod operations;

pub use closures::closures;
pub use direct::direct_copies;
pub use operations::operations;

use crate::core::{Callee, FunctionId, Op, Program, isolate};

/// Gives each class of values a type of its own. Each then gets its own layout, and LLVM can be told that
/// no two overlap.
pub fn types(program: &mut Program) -> bool {
    let flow = program.flow();
    !isolate(program, &flow, flow.classes.all()).is_empty()
}

/// The link, with each function that it names put through `rename`. That is told whether the function
/// is a handler's body. A handler that would change is copied.
fn renamed(
    program: &mut Program,
    op: Op,
    mut rename: impl FnMut(&mut Program, FunctionId, bool) -> FunctionId,
) -> Op {
    match op {
        Op::Call(Callee::Function(id)) => Op::Call(rename(program, id, false).into()),
        Op::Closure(id, convention) => Op::Closure(rename(program, id, false), convention),
        Op::Call(Callee::Handle(id)) => {
            let mut handler = program.handlers[id].clone();
            handler.body = rename(program, handler.body, true);
            handler.edit_own_functions(|code| *code = rename(program, *code, false));
            let old = &program.handlers[id];
            let is_same =
                handler.body == old.body && handler.own_functions().eq(old.own_functions());
            if is_same { op } else { Op::Call(Callee::Handle(program.handlers.push(handler))) }
        }
        _ => op,
    }
}

/// Replaces the links of a function, which is left alone if they stay the same. Says whether it changes.
fn relink(
    program: &mut Program,
    id: FunctionId,
    mut edit: impl FnMut(&mut Program, Op) -> Op,
) -> bool {
    let old: Vec<Op> = program.functions.summary(id).links.iter().map(|link| link.op).collect();
    let new: Vec<Op> = old.iter().map(|&op| edit(program, op)).collect();
    let changes = new != old;
    if changes {
        program.functions[id].set_links(new);
    }
    changes
}
