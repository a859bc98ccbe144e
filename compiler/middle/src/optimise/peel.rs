//! Inlines the quick ways out of a function that is too large to inline whole, where a loop or a
//! recursion calls it. A walk over a tree then makes no call for a leaf.
//!
//! ```text
//! v = call eval e    ⟹    switch e [Num: v = field Num.0 e;  _: v = call eval e]
//! ```
//!
//! On its way to a call, the inlined part only calculates, so the function can start again from the top.

use effc_base::index::IdVec;
use rustc_hash::FxHashMap;

use super::Workspace;
use super::simplify::inline_only;
use super::tail_construct::builds_in_place;
use crate::core::{
    Block, BlockId, Callee, Exit, Function, FunctionId, Op, Prim, Program, Purity, Statement, atoms,
};

/// The most statements and exits on one way out, and on all of them.
const LONGEST_WAY: usize = 6;
const LARGEST_PART: usize = 14;

pub fn peel(program: &mut Program, workspace: &mut Workspace) -> bool {
    let (graph, mut changed) = (program.call_graph(), false);
    let mut parts: FxHashMap<FunctionId, Option<FunctionId>> = FxHashMap::default();
    for &id in &graph.order {
        if !graph.is_recursive(id) && !program.functions.summary(id).calls_itself {
            continue;
        }
        let (mut host, mut used) = (program.functions[id].clone(), Vec::new());
        let account = host.account;
        // A recursion that does not branch has only one leaf.
        let branches = host.operations().filter(|(op, _)| *op == Op::Call(id.into())).count() > 1;
        let peels_itself =
            branches && !workspace.unrolled.contains(&id) && builds_in_place(&host, id).is_none();
        for statement in host.statements_mut() {
            let Op::Call(Callee::Function(callee)) = &mut statement.op else { continue };
            let part = *parts.entry(*callee).or_insert_with(|| {
                quick_part(program, *callee).map(|part| program.functions.push(part))
            });
            if let Some(part) = part.filter(|_| *callee != id || peels_itself)
                && workspace.budget.grow(account, program.functions[part].size())
            {
                *callee = part;
                used.push(part);
            }
        }
        if !used.is_empty() {
            program.functions[id] = inline_only(program, &host, &used);
            changed = true;
        }
    }
    changed
}

/// A function that takes the quick ways itself, and leaves the others to the original.
fn quick_part(program: &Program, id: FunctionId) -> Option<Function> {
    let original = &program.functions[id];
    let quick = quick_blocks(original);
    if !quick[BlockId::ENTRY] {
        return None;
    }
    let mut part = original.clone();
    let again = part
        .blocks
        .push(Block::new(Vec::new(), Exit::TailCall(id.into(), atoms(original.params()))));
    for (label, block) in original.blocks.iter().filter(|&(label, _)| !quick[label]) {
        part.blocks[label] = Block::new(block.params.clone(), Exit::Jump(again, Vec::new()));
    }
    for block in part.blocks.values_mut() {
        // The cases that all go to the original need not be told apart.
        if let Exit::Switch(_, cases, default) = &mut block.exit
            && default.is_none_or(|arm| !quick[arm])
            && let Some(&(_, slow)) = cases.iter().find(|&&(_, arm)| !quick[arm])
        {
            cases.retain(|&(_, arm)| quick[arm]);
            *default = Some(slow);
        }
    }
    let defaults = part.blocks.values().filter_map(|block| match block.exit {
        Exit::Switch(_, _, default) => default,
        _ => None,
    });
    defaults.collect::<Vec<_>>().into_iter().for_each(|arm| part.blocks[arm].params.clear());
    part.sort_blocks();
    (part.size() <= LARGEST_PART).then_some(part)
}

/// The blocks on a short way from the entry to a return, with no call or allocation.
fn quick_blocks(function: &Function) -> IdVec<BlockId, bool> {
    let mut longest = IdVec::filled(0, function.blocks.len());
    for (label, block) in function.blocks.iter() {
        longest[label] += block.statements.len() + 1;
        let own = longest[label];
        block.exit.successors().for_each(|next| longest[next] = own.max(longest[next]));
    }
    let mut quick = IdVec::filled(false, function.blocks.len());
    for (label, block) in function.blocks.iter().rev() {
        let is_simple = |each: &Statement| match each.op {
            Op::Field(..) | Op::GetGlobal(_) => true,
            Op::Prim(prim @ Prim::Memory(_)) => prim.purity() != Purity::Acts,
            op => matches!(op, Op::Prim(Prim::Int(_) | Prim::Compare(_) | Prim::IsIndex)),
        };
        quick[label] = longest[label] <= LONGEST_WAY
            && block.statements.iter().all(is_simple)
            && (matches!(block.exit, Exit::Return(_))
                || block.exit.successors().any(|next| quick[next]));
    }
    quick
}
