//! Changes to a procedure that keep its meaning.

use effc_base::index::IdVec;

use super::tree::{Block, Exit, Instruction, Label, Operand, Procedure, Register, Target};

impl Procedure {
    /// Leaves it without a definition.
    pub fn take(&mut self) -> Self {
        Self { blocks: std::mem::take(&mut self.blocks), ..self.clone() }
    }

    /// Skips the blocks that only jump, joins those that always run together, and drops those that
    /// cannot be reached. LLVM spends more on a block than on several instructions.
    pub fn straighten(&mut self) {
        let mut landings: IdVec<Label, Label> = self.blocks.ids().collect();
        for label in self.reverse_post_order().into_iter().rev() {
            let block = &mut self.blocks[label];
            block.exit.relabel(&landings);
            if let (Exit::Jump(target), []) = (&block.exit, &block.instructions[..]) {
                landings[label] = *target;
            }
        }
        let (order, mut entries) = (self.reverse_post_order(), IdVec::filled(0, self.blocks.len()));
        let edges = order.iter().flat_map(|&label| self.blocks[label].exit.successors());
        edges.for_each(|target| entries[target] += 1);
        let old = std::mem::take(&mut self.blocks);
        let mut old: IdVec<Label, Option<Block>> = old.into_values().map(Some).collect();
        for label in order {
            let Some(mut block) = old[label].take() else { continue };
            while let Exit::Jump(target) = block.exit
                && let Some(mut next) = old[target].take_if(|_| entries[target] == 1)
            {
                block.instructions.append(&mut next.instructions);
                block.exit = next.exit;
            }
            block.instructions.shrink_to_fit();
            landings[label] = self.blocks.push(block);
        }
        self.blocks.values_mut().for_each(|block| block.exit.relabel(&landings));
    }

    /// Visits every register, where it is written too.
    pub fn edit_registers(&mut self, mut edit: impl FnMut(&mut Register)) {
        self.params.iter_mut().for_each(&mut edit);
        self.edit_operands(|operand| {
            if let Operand::Register(register) = operand {
                edit(register);
            }
        });
        for instruction in self.blocks.values_mut().flat_map(|block| &mut block.instructions) {
            match instruction {
                Instruction::Move(to, _)
                | Instruction::Unary(to, ..)
                | Instruction::Binary(to, ..)
                | Instruction::Select(to, ..)
                | Instruction::Load(to, _) => edit(to),
                Instruction::Call(results, ..) => results.iter_mut().for_each(&mut edit),
                Instruction::Store(..)
                | Instruction::AssumeEven(_)
                | Instruction::Prefetch(_)
                | Instruction::Position(_) => {}
            }
        }
    }

    /// Visits every operand. A procedure that is called is shown as its address.
    pub fn edit_operands(&mut self, mut edit: impl FnMut(&mut Operand)) {
        let edit = &mut edit;
        for block in self.blocks.values_mut() {
            for instruction in &mut block.instructions {
                match instruction {
                    Instruction::Move(_, value)
                    | Instruction::Unary(_, _, value)
                    | Instruction::AssumeEven(value)
                    | Instruction::Prefetch(value) => edit(value),
                    Instruction::Binary(_, _, left, right) => {
                        [left, right].into_iter().for_each(&mut *edit)
                    }
                    Instruction::Select(_, test, yes, no) => {
                        [test, yes, no].into_iter().for_each(&mut *edit)
                    }
                    Instruction::Load(_, place) => edit(&mut place.base),
                    Instruction::Store(place, value) => {
                        [&mut place.base, value].into_iter().for_each(&mut *edit)
                    }
                    Instruction::Call(_, target, args) => edit_call(target, args, edit),
                    Instruction::Position(_) => {}
                }
            }
            match &mut block.exit {
                Exit::Branch(test, ..) | Exit::Switch(test, ..) => edit(test),
                Exit::Return(values) => values.iter_mut().for_each(&mut *edit),
                Exit::TailCall(target, args) => edit_call(target, args, edit),
                Exit::Jump(_) | Exit::Unreachable => {}
            }
        }
    }
}

fn edit_call(target: &mut Target, args: &mut [Operand], edit: &mut impl FnMut(&mut Operand)) {
    match target {
        Target::Procedure(id) => {
            let mut code = Operand::Code(*id);
            edit(&mut code);
            *target = if let Operand::Code(id) = code {
                Target::Procedure(id)
            } else {
                Target::Indirect(code)
            };
        }
        Target::Indirect(code) => edit(code),
        Target::Stub(_) | Target::External(..) => {}
    }
    args.iter_mut().for_each(edit);
}

impl Exit {
    pub fn relabel(&mut self, labels: &IdVec<Label, Label>) {
        match self {
            Self::Jump(target) => *target = labels[*target],
            Self::Branch(_, yes, no, _) => (*yes, *no) = (labels[*yes], labels[*no]),
            Self::Switch(_, cases, default) => {
                cases.iter_mut().for_each(|(_, target)| *target = labels[*target]);
                *default = labels[*default];
            }
            Self::Return(_) | Self::TailCall(..) | Self::Unreachable => {}
        }
    }
}
