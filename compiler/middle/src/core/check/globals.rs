//! Checks that each global is set once, and before it is read.
//!
//! The *initialisers*, which set globals or call others that do, must form a tree of calls under the
//! entry. This walks that tree in order. Any other code counts as run once it has been mentioned;
//! or, if it is the case of a switch for some shape, once code that makes that shape has been too.

use effc_base::index::IdVec;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Checked, require};
use crate::core::call_graph::{CallGraph, mentioned_in};
use crate::core::dominators::Dominators;
use crate::core::{BlockId, Case, Exit, Function, FunctionId, GlobalId, Op, Program, ShapeId};

pub fn check(program: &Program, graph: &CallGraph) -> Checked {
    let mut walk = Walk {
        program,
        is_initialiser: graph.initialisers(program),
        is_set: IdVec::filled(false, program.globals.len()),
        is_seen: IdVec::filled(false, program.functions.len()),
        is_made: IdVec::filled(false, program.shapes.len()),
        waiting: FxHashMap::default(),
        visited: FxHashSet::default(),
    };
    walk.initialiser(program.entry()).map(drop)
}

struct Walk<'a> {
    program: &'a Program,
    is_initialiser: IdVec<FunctionId, bool>,
    is_set: IdVec<GlobalId, bool>,
    is_seen: IdVec<FunctionId, bool>,
    is_made: IdVec<ShapeId, bool>,
    /// The cases for each shape that has yet to be made.
    waiting: FxHashMap<ShapeId, Vec<(FunctionId, BlockId)>>,
    visited: FxHashSet<(FunctionId, BlockId)>,
}

impl Walk<'_> {
    /// Says whether it can return.
    fn initialiser(&mut self, id: FunctionId) -> Result<bool, String> {
        let function = &self.program.functions[id];
        let name = &function.name;
        require(!std::mem::replace(&mut self.is_seen[id], true), || {
            format!("{name}{id} sets a global, and is called twice")
        })?;
        let (dominators, mut is_awake) = (Dominators::of(function), FxHashSet::default());
        is_awake.insert(BlockId::ENTRY);
        let mut is_live = IdVec::filled(false, function.blocks.len());
        is_live[BlockId::ENTRY] = true;
        let (mut last_setter, mut returns) = (BlockId::ENTRY, false);
        'blocks: for (label, block) in function.blocks.iter() {
            if !is_live[label] {
                continue;
            }
            for (op, _) in block.operations() {
                match (op, self.program.called_once(op)) {
                    (Op::SetGlobal(global), _) => {
                        let was_set = std::mem::replace(&mut self.is_set[global], true);
                        require(!was_set, || format!("{global} is set twice"))?
                    }
                    (_, Some(callee)) if self.is_initialiser[callee] => {
                        if !self.initialiser(callee)? {
                            continue 'blocks;
                        }
                    }
                    (_, callee) => {
                        if is_awake.contains(&label) {
                            self.other(id, op)?;
                        }
                        if callee.is_some_and(|id| self.program.functions[id].never_returns()) {
                            continue 'blocks;
                        }
                        continue;
                    }
                }
                require(dominators.dominates(last_setter, label), || partly(function, id))?;
                last_setter = label;
            }
            if matches!(block.exit, Exit::Return(_) | Exit::TailCall(..)) {
                require(dominators.dominates(last_setter, label), || partly(function, id))?;
                returns = true;
            }
            block.exit.successors().for_each(|next| is_live[next] = true);
            if is_awake.contains(&label) {
                let possible = ways_on(&block.exit)
                    .filter(|(_, shape)| shape.is_none_or(|it| self.is_made[it]));
                is_awake.extend(possible.map(|(next, _)| next));
            }
        }
        Ok(returns)
    }

    /// An operation that sets nothing, and all the code that it mentions.
    fn other(&mut self, id: FunctionId, op: Op) -> Checked {
        let mut pending = Vec::new();
        self.operation(id, op, &mut pending)?;
        while let Some((id, label)) = pending.pop() {
            if !self.visited.insert((id, label)) {
                continue;
            }
            let block = &self.program.functions[id].blocks[label];
            block.operations().try_for_each(|(op, _)| self.operation(id, op, &mut pending))?;
            for (next, shape) in ways_on(&block.exit) {
                match shape.filter(|&shape| !self.is_made[shape]) {
                    Some(shape) => self.waiting.entry(shape).or_default().push((id, next)),
                    None => pending.push((id, next)),
                }
            }
        }
        Ok(())
    }

    fn operation(
        &mut self,
        id: FunctionId,
        op: Op,
        pending: &mut Vec<(FunctionId, BlockId)>,
    ) -> Checked {
        let name = |id: FunctionId| format!("{}{id}", self.program.functions[id].name);
        match op {
            Op::GetGlobal(global) => require(self.is_set[global], || {
                format!("{} may read {global} before it is set", name(id))
            })?,
            Op::Construct(shape) | Op::ConstructOpen(shape) if !self.is_made[shape] => {
                self.is_made[shape] = true;
                pending.extend(self.waiting.remove(&shape).into_iter().flatten());
            }
            _ => {}
        }
        mentioned_in(self.program, op).try_for_each(|next| {
            pending.push((next, BlockId::ENTRY));
            require(!self.is_initialiser[next], || {
                format!("{} sets a global, and may not run just once", name(next))
            })
        })
    }
}

fn partly(function: &Function, id: FunctionId) -> String {
    format!("{}{id} sets a global on only some of its paths", function.name)
}

/// Each successor, with the shape that it is the case for. The clauses of resources, and closures
/// that have become constructors, stand in such cases long before the globals that they read are set.
fn ways_on(exit: &Exit) -> impl Iterator<Item = (BlockId, Option<ShapeId>)> {
    let cases = if let Exit::Switch(_, cases, _) = exit { &cases[..] } else { &[] };
    exit.successors().enumerate().map(|(at, next)| match cases.get(at) {
        Some(&(Case::Shape(shape), _)) => (next, Some(shape)),
        _ => (next, None),
    })
}
