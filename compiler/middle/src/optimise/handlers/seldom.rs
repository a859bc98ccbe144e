//! Guesses that a recursion seldom suspends: it does so only when some counter or position says so.
//!
//! ```text
//! decr fuel; if !fuel < 0 then perform Yield; eval body
//! ```
//!
//! Its frames are then cheaper on a segment, where they are reused, than as closures.

use crate::core::dominators::Dominators;
use crate::core::flow::OperationSet;
use crate::core::{Atom, BlockId, Callee, Exit, Function, Op, Prim, Program, Statement};

/// How many calculations may lie between the counter and the test.
const DEEPEST: usize = 3;

/// Whether the function performs each of the operations only under a test of mutable state.
pub fn performs_seldom(program: &Program, function: &Function, operations: &OperationSet) -> bool {
    let (definitions, dominators) = (function.definitions(), Dominators::of(function));
    let is_guarded = |block: BlockId| {
        matches!(function.blocks[dominators.parent(block)].exit, Exit::Switch(subject, ..)
            if block != BlockId::ENTRY && function.blocks[dominators.parent(block)].exit.successors().any(|arm| arm == block)
                && reads_state(program, &definitions, subject, DEEPEST))
    };
    function.blocks.iter().all(|(id, block)| {
        let is_wanted = |op| matches!(op, Op::Call(Callee::Perform(operation)) if operations.contains(operation));
        !block.operations().any(|(op, _)| is_wanted(op)) || is_guarded(id)
    })
}

fn reads_state(
    program: &Program,
    definitions: &[Option<&Statement>],
    value: Atom,
    depth: usize,
) -> bool {
    let definition = value.var().and_then(|var| definitions[var.index as usize]);
    definition.is_some_and(|Statement { op, args, .. }| match *op {
        Op::Field(shape, _) => depth < DEEPEST && program.shapes[shape].identity.is_some(),
        Op::Prim(Prim::Int(_) | Prim::Compare(_)) if depth > 0 => {
            args.iter().any(|&arg| reads_state(program, definitions, arg, depth - 1))
        }
        _ => false,
    })
}
