//! Checks that each global is set once, and before it is read.
//!
//! The *initialisers*, which set globals or call others that do, must form a tree of calls under the
//! entry. This walks that tree in order. Any other code counts as run once it has been mentioned.

use super::{Checked, require};
use crate::core::call_graph::{CallGraph, mentioned_in};
use crate::core::dominators::Dominators;
use crate::core::{BlockId, Case, Exit, Function, FunctionId, GlobalId, Op, Program};
use crate::index::IdVec;

pub fn check(program: &Program, graph: &CallGraph) -> Checked {
    let mut walk = Walk {
        program,
        is_initialiser: graph.initialisers(program),
        is_set: IdVec::filled(false, program.globals.len()),
        is_seen: IdVec::filled(false, program.functions.len()),
    };
    walk.initialiser(program.entry()).map(drop)
}

struct Walk<'a> {
    program: &'a Program,
    is_initialiser: IdVec<FunctionId, bool>,
    is_set: IdVec<GlobalId, bool>,
    is_seen: IdVec<FunctionId, bool>,
}

impl Walk<'_> {
    /// Says whether it can return.
    fn initialiser(&mut self, id: FunctionId) -> Result<bool, String> {
        let function = &self.program.functions[id];
        let name = &function.name;
        require(!std::mem::replace(&mut self.is_seen[id], true), || {
            format!("{name}{id} sets a global, and is called twice")
        })?;
        let (dominators, is_dormant) = (Dominators::of(function), dormant(self.program, function));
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
                        if !is_dormant[label] {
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
        }
        Ok(returns)
    }

    /// An operation that sets nothing, and all the code that it mentions.
    fn other(&mut self, id: FunctionId, op: Op) -> Checked {
        let program = self.program;
        let mut pending = vec![(id, op)];
        while let Some((id, op)) = pending.pop() {
            if let Op::GetGlobal(global) = op {
                require(self.is_set[global], || {
                    format!("{}{id} may read {global} before it is set", program.functions[id].name)
                })?;
            }
            for next in mentioned_in(program, op) {
                let function = &program.functions[next];
                require(!self.is_initialiser[next], || {
                    format!("{}{next} sets a global, and may not run just once", function.name)
                })?;
                if !std::mem::replace(&mut self.is_seen[next], true) {
                    let is_dormant = dormant(program, function);
                    let blocks = function.blocks.iter().filter(|(label, _)| !is_dormant[*label]);
                    let leads_on = |op: &Op| !matches!(op, Op::Prim(_) | Op::Field(..));
                    let ops = blocks.flat_map(|(_, block)| block.operations()).map(|(op, _)| op);
                    pending.extend(ops.filter(leads_on).map(|op| (next, op)));
                }
            }
        }
        Ok(())
    }
}

fn partly(function: &Function, id: FunctionId) -> String {
    format!("{}{id} sets a global on only some of its paths", function.name)
}

/// The blocks that run only for the instances of one `new`. An operation's default holds the clauses
/// of every resource, also of those that are made later, and that read later globals.
fn dormant(program: &Program, function: &Function) -> IdVec<BlockId, bool> {
    let mut is_dormant = IdVec::filled(true, function.blocks.len());
    is_dormant[BlockId::ENTRY] = false;
    for (label, block) in function.blocks.iter() {
        let is_instance = |case: Case| matches!(case, Case::Shape(shape) if program.shapes[shape].identity.is_some());
        match &block.exit {
            _ if is_dormant[label] => {}
            Exit::Switch(_, cases, default) => {
                let awake = cases.iter().filter(|(case, _)| !is_instance(*case));
                awake
                    .map(|(_, target)| target)
                    .chain(default)
                    .for_each(|&next| is_dormant[next] = false);
            }
            exit => exit.successors().for_each(|next| is_dormant[next] = false),
        }
    }
    is_dormant
}
