//! Finds each `i + 1` that cannot wrap, because it is reached only when `i` is less than something;
//! and likewise `i - 1`. Told so, LLVM can take the bounds checks out of a counted loop.

use effc_front::types::primitive::IntOp;
use effc_middle::core::dominators::Dominators;
use effc_middle::core::{Atom, BlockId, Case, Comparison, Exit, Function, Op, Prim, Var};
use rustc_hash::{FxHashMap, FxHashSet};

/// How many tests of one variable are tried for each step, which keeps this linear.
const TESTS_TRIED: usize = 16;

/// Gives the results of those steps.
pub fn exact_steps(function: &Function) -> FxHashSet<Var> {
    let (definitions, dominators) = (function.definitions(), Dominators::of(function));
    // The blocks under which a value has room for a step.
    let mut room: FxHashMap<(IntOp, Atom), Vec<BlockId>> = FxHashMap::default();
    let mut exact = FxHashSet::default();
    for (id, block) in function.blocks.iter() {
        for statement in &block.statements {
            if let (Op::Prim(Prim::Int(op)), &[value, Atom::Int(1)]) =
                (statement.op, &statement.args[..])
                && let Some(tests) = room.get(&(op, value))
                && tests.iter().rev().take(TESTS_TRIED).any(|&test| dominators.dominates(test, id))
            {
                exact.insert(statement.results[0]);
            }
        }
        let Exit::Switch(Atom::Var(condition), cases, _) = &block.exit else { continue };
        let Some(test) = definitions[condition.index as usize] else { continue };
        let Op::Prim(prim) = test.op else { continue };
        for &(case, target) in cases {
            let (lesser, greater) = match (prim, case) {
                (Prim::Compare(Comparison::Less) | Prim::IsIndex, Case::Int(1)) => {
                    (test.args[0], test.args[1])
                }
                (Prim::Compare(Comparison::LessOrEqual), Case::Int(0)) => {
                    (test.args[1], test.args[0])
                }
                _ => continue,
            };
            room.entry((IntOp::Add, lesser)).or_default().push(target);
            room.entry((IntOp::Subtract, greater)).or_default().push(target);
        }
    }
    exact
}
