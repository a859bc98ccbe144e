//! Which registers each block needs, and which instructions nothing needs.

use effc_base::index::{Id, IdVec};
use fixedbitset::FixedBitSet;

use super::tree::{Block, Instruction, Label, Operand, Procedure, Register};

pub struct Liveness {
    /// The blocks in reverse post-order.
    pub order: Vec<Label>,
    pub is_loop_head: IdVec<Label, bool>,
    pub on_entry: IdVec<Label, Vec<Register>>,
    /// By their positions in each block.
    pub needed: IdVec<Label, FixedBitSet>,
}

impl Liveness {
    pub fn of(procedure: &Procedure) -> Self {
        let (count, order) = (procedure.blocks.len(), procedure.reverse_post_order());
        let mut liveness = Self {
            is_loop_head: procedure.loop_heads(&order),
            order,
            on_entry: IdVec::filled(Vec::new(), count),
            needed: IdVec::filled(FixedBitSet::new(), count),
        };
        let mut live = FixedBitSet::with_capacity(procedure.registers.len());
        let mut is_settled = false;
        while !std::mem::replace(&mut is_settled, true) {
            for at in (0..liveness.order.len()).rev() {
                let label = liveness.order[at];
                let before = liveness.on_entry[label].len();
                liveness.walk_back(label, &procedure.blocks[label], &mut live);
                is_settled &=
                    !liveness.is_loop_head[label] || liveness.on_entry[label].len() == before;
            }
        }
        liveness
    }

    /// `live` is empty before and after.
    fn walk_back(&mut self, label: Label, block: &Block, live: &mut FixedBitSet) {
        let mut touched = Vec::new();
        let mut read = |live: &mut FixedBitSet, operand: Operand| {
            if let Operand::Register(register) = operand
                && !live.put(register.index())
            {
                touched.push(register);
            }
        };
        let later = block.exit.successors().flat_map(|next| &self.on_entry[next]);
        let at_exit = later.map(|&register| register.into()).chain(block.exit.reads());
        at_exit.for_each(|operand| read(live, operand));
        self.needed[label].grow(block.instructions.len());
        for (at, instruction) in block.instructions.iter().enumerate().rev() {
            let written = instruction.writes();
            let acts = written.is_empty() || matches!(instruction, Instruction::Call(..));
            if acts || live.contains(written[0].index()) {
                self.needed[label].insert(at);
                written.iter().for_each(|register| live.remove(register.index()));
                instruction.reads().for_each(|operand| read(live, operand));
            }
        }
        touched.retain(|register| {
            let is_live = live.contains(register.index());
            live.remove(register.index());
            is_live
        });
        self.on_entry[label] = touched;
    }
}
