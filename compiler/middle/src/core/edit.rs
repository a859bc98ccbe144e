//! Ways to change a function that several passes share.

use effc_base::index::{Id, IdVec};

use super::builder::Builder;
use super::summary::Link;
use super::{
    Atom, Block, BlockId, Exit, Function, FunctionId, Op, OperationId, Program, Statement, Type,
    Var, atoms,
};

impl Program {
    pub fn copy_operation(&mut self, id: OperationId) -> OperationId {
        let copy = self.operations[id].clone();
        self.operations.push(copy)
    }
    /// Replaces the operations of a function that link it to others. It is left alone, and so keeps
    /// its summary, unless one of them changes. Says whether one does.
    pub fn relink(&mut self, id: FunctionId, mut edit: impl FnMut(&Self, &Link) -> Op) -> bool {
        let links = &self.functions.summary(id).links;
        let ops: Vec<Op> = links.iter().map(|link| edit(self, link)).collect();
        let changes = links.iter().zip(&ops).any(|(link, op)| link.op != *op);
        if changes {
            self.functions[id].set_links(ops);
        }
        changes
    }
}

impl Function {
    /// Replaces the operations that its summary lists, in that order.
    pub fn set_links(&mut self, ops: Vec<Op>) {
        let mut ops = ops.into_iter();
        self.edit_operations(|op, _| {
            if op.is_link() {
                *op = ops.next().expect("there is an operation for each link");
            }
        });
    }

    /// Drops unreachable blocks, and puts each of the others after its predecessors.
    pub fn sort_blocks(&mut self) {
        if self.blocks.len() == 1 {
            return;
        }
        let mut waiting = vec![0_u32; self.blocks.len()];
        let mut pending = vec![BlockId::ENTRY];
        while let Some(block) = pending.pop() {
            for successor in self.blocks[block].exit.successors() {
                waiting[successor.index()] += 1;
                if waiting[successor.index()] == 1 {
                    pending.push(successor);
                }
            }
        }
        let mut sorted = IdVec::default();
        let mut renamed = vec![BlockId::ENTRY; self.blocks.len()];
        pending.push(BlockId::ENTRY);
        while let Some(id) = pending.pop() {
            let block =
                std::mem::replace(&mut self.blocks[id], Block::new(Vec::new(), Exit::Unreachable));
            let mark = pending.len();
            for successor in block.exit.successors() {
                waiting[successor.index()] -= 1;
                if waiting[successor.index()] == 0 {
                    pending.push(successor);
                }
            }
            pending[mark..].reverse();
            renamed[id.index()] = sorted.push(block);
        }
        for block in sorted.values_mut() {
            block.exit.edit_successors(|target| *target = renamed[target.index()]);
        }
        self.blocks = sorted;
    }

    /// Replaces the uses of variables. Their definitions stay.
    pub fn substitute(&mut self, replacements: impl IntoIterator<Item = (Var, Atom)>) {
        let mut table = vec![None; self.var_count as usize];
        replacements.into_iter().for_each(|(var, atom)| table[var.index as usize] = Some(atom));
        for block in self.blocks.values_mut() {
            block.edit_atoms(|atom| {
                *atom = atom.var().and_then(|var| table[var.index as usize]).unwrap_or(*atom)
            });
        }
    }

    /// A copy in which arms bind nothing, and use their subjects instead. It is no longer well typed,
    /// and is for those who count the uses of values.
    pub fn without_aliases(&self) -> Function {
        let (mut function, aliases) = (self.clone(), self.aliases());
        function
            .blocks
            .values_mut()
            .for_each(|block| block.params.retain(|it| !aliases.contains_key(it)));
        function.substitute(aliases);
        function
    }

    /// A copy with new parameters, from which `prologue` computes the old ones in straight-line code.
    pub fn with_prologue(
        &self,
        params: &[Type],
        prologue: impl FnOnce(&mut Builder, Vec<Atom>) -> Vec<Atom>,
    ) -> Function {
        let mut function = self.clone();
        let params: Vec<Var> = params.iter().map(|&ty| function.fresh(ty)).collect();
        let old = std::mem::replace(
            &mut function.blocks[BlockId::ENTRY],
            Block::new(params.clone(), Exit::Unreachable),
        );
        let mut out = Builder::reopen(function);
        let old_params = prologue(&mut out, atoms(&params));
        old.statements.into_iter().for_each(|statement| out.push(statement));
        out.exit(old.exit);
        out.function.substitute(old.params.into_iter().zip(old_params));
        out.function
    }

    /// Rebuilds each block. `statement` may emit code in place of one and give its
    /// results, and `exit` may emit some before the exit that it gives.
    pub fn rewrite(
        &self,
        mut statement: impl FnMut(&mut Builder, &Statement) -> Option<Vec<Atom>>,
        mut exit: impl FnMut(&mut Builder, Exit) -> Exit,
    ) -> Function {
        let mut out = Builder::reopen(self.clone());
        let mut replaced: Vec<Option<Atom>> = vec![None; self.var_count as usize];
        let rename = |args: &mut [Atom], replaced: &[Option<Atom>]| {
            args.iter_mut().for_each(|atom| {
                *atom = atom.var().and_then(|var| replaced[var.index as usize]).unwrap_or(*atom)
            });
        };
        for (id, block) in self.blocks.iter() {
            out.enter(id);
            for mut old in std::mem::take(&mut out.function.blocks[id].statements) {
                rename(&mut old.args, &replaced);
                match statement(&mut out, &old) {
                    Some(values) => old
                        .results
                        .iter()
                        .zip(values)
                        .for_each(|(var, value)| replaced[var.index as usize] = Some(value)),
                    None => out.push(old),
                }
            }
            let mut old = block.exit.clone();
            rename(old.args_mut(), &replaced);
            let new = exit(&mut out, old);
            out.exit(new);
        }
        if out.function.blocks.len() > self.blocks.len() { out.finish() } else { out.function }
    }

    /// A copy in which `finish` decides what to do with each result, those of tail calls too,
    /// except of the calls that `keep` turns into other exits.
    pub fn rewrite_results(
        &self,
        mut keep: impl FnMut(&Exit) -> Option<Exit>,
        mut finish: impl FnMut(&mut Builder, Vec<Atom>) -> Exit,
    ) -> Function {
        self.rewrite(
            |_, _| None,
            |out, exit| match keep(&exit).ok_or(exit) {
                Ok(kept) => kept,
                Err(Exit::Return(values)) => finish(out, values),
                Err(Exit::TailCall(callee, args)) => {
                    let values = out.emit(Op::Call(callee), args, &self.results);
                    finish(out, values)
                }
                Err(other) => other,
            },
        )
    }

    /// A function that starts at `block`, and takes the variables that are live there.
    pub fn starting_at(&self, block: BlockId, live: &[Var]) -> Function {
        let mut function = self.clone();
        function.blocks[BlockId::ENTRY] =
            Block { params: live.to_vec(), ..self.blocks[block].clone() };
        function.sort_blocks();
        function
    }
}
