//! Inlines procedures, callees first.
//!
//! The optimiser has inlined what it could see. What is left are loops, and the procedures that lowering
//! has made: for a `perform`, a closure or the write barrier. LLVM inlines nothing, so it sees each
//! instruction once, and a procedure's code depends on no other's.

use std::cmp::Reverse;

use effc_base::index::IdVec;

use super::frequency::Frequency;
use super::lower::BARRIER;
use super::tree::{
    Block, Class, Exit, Instruction, Label, Operand, Procedure, ProcedureId, Program, Register,
    Target,
};

// These are sizes in machine instructions.
/// No larger than a call, near enough.
const TINY: usize = 6;
const LARGEST_COPIED: usize = 75;
/// What copies may add to a caller, besides a tenth of its size. It goes first to the calls that save most for their
/// size, and those that a loop makes again and again need none.
const GROWTH: usize = 75;
/// To move a procedure into its only caller adds no code, but it may have had twins, which cost LLVM nothing.
const LARGEST_MOVED: usize = 150;
const LARGEST_MOVED_INTO_LOOP: usize = 500;
const LARGEST_CALLER: usize = 3000;

// These are the least that a call must be made, for each call of its caller.
const FOR_MOVING: f32 = 0.002;
const FOR_COPYING: f32 = 0.02;
/// It shows its caller nothing new, so all that is saved is the call.
const FOR_BARRIER: f32 = 0.125;

pub fn inline(program: &mut Program) {
    let mentions = program.mentions();
    let mut inliner = Inliner {
        is_single: mentions.values().map(|&count| count == 1).collect(),
        sizes: IdVec::filled(None, mentions.len()),
        is_recursive: program.recursive(),
        mentions,
        program,
    };
    for id in inliner.program.callees_first() {
        inliner.procedure(id);
    }
}

/// A call that could be inlined.
struct Site {
    label: Label,
    /// That of a tail call is after the last instruction.
    at: usize,
    callee: ProcedureId,
    size: usize,
    frequency: Frequency,
}

struct Inliner<'a> {
    program: &'a mut Program,
    mentions: IdVec<ProcedureId, usize>,
    /// Whether it had one mention at the start.
    is_single: IdVec<ProcedureId, bool>,
    is_recursive: IdVec<ProcedureId, bool>,
    /// Of those that are finished, and do not mention themselves.
    sizes: IdVec<ProcedureId, Option<usize>>,
}

impl Inliner<'_> {
    fn procedure(&mut self, id: ProcedureId) {
        let mut caller = self.program.procedures[id].take();
        let mut chosen = self.choose(self.sites(id, &caller), caller.size());
        // From the end, so that the other calls stay where they are.
        chosen.sort_unstable_by_key(|site| Reverse((site.label, site.at)));
        for &Site { label, at, callee, .. } in &chosen {
            match at == caller.blocks[label].instructions.len() {
                true => caller.replace_tail_call(label, self.body(callee)),
                false => caller.replace_call(label, at, self.body(callee)),
            }
        }
        if !chosen.is_empty() {
            caller.straighten();
        }
        self.sizes[id] = caller.mentioned().all(|other| other != id).then(|| caller.size());
        self.program.procedures[id] = caller;
    }

    fn sites(&self, id: ProcedureId, caller: &Procedure) -> Vec<Site> {
        let mut sites = Vec::new();
        for ((label, block), &own) in caller.blocks.iter().zip(caller.frequencies().values()) {
            let frequency = match caller.is_cold && !own.is_in_loop {
                true => Frequency::default(),
                false => Frequency { is_in_loop: own.is_in_loop || self.is_recursive[id], ..own },
            };
            let targets = block.instructions.iter().map(Instruction::target);
            for (at, target) in targets.chain([block.exit.target()]).enumerate() {
                if let Some(&Target::Procedure(callee)) = target
                    && let Some(size) = self.sizes[callee]
                {
                    sites.push(Site { label, at, callee, size, frequency });
                }
            }
        }
        sites
    }

    fn choose(&self, mut sites: Vec<Site>, mut total: usize) -> Vec<Site> {
        let worth = |site: &Site| site.frequency.runs / site.size as f32;
        sites.sort_by(|first, second| worth(second).total_cmp(&worth(first)));
        let mut room = GROWTH + total / 10;
        sites.retain(|&Site { callee, size, frequency, .. }| {
            let largest_moved =
                if frequency.is_in_loop { LARGEST_MOVED_INTO_LOOP } else { LARGEST_MOVED };
            let is_moved =
                self.is_single[callee] && self.mentions[callee] == 1 && size <= largest_moved;
            let least = if callee == BARRIER { FOR_BARRIER } else { FOR_COPYING };
            let pays = match () {
                () if total > LARGEST_CALLER => false,
                () if size <= TINY => true,
                () if is_moved => frequency.runs >= FOR_MOVING,
                () if size > LARGEST_COPIED || frequency.runs < least => false,
                () if frequency.runs > 2.0 => true,
                () => room.checked_sub(size).map(|rest| room = rest).is_some(),
            };
            total += if pays { size } else { 0 };
            pays
        });
        sites
    }

    /// The code to put in the place of one call. The last call gets the original.
    fn body(&mut self, id: ProcedureId) -> Procedure {
        self.mentions[id] -= 1;
        let procedure = &mut self.program.procedures[id];
        if self.mentions[id] == 0 {
            return procedure.take();
        }
        procedure.mentioned().for_each(|other| self.mentions[other] += 1);
        procedure.clone()
    }
}

impl Procedure {
    fn replace_tail_call(&mut self, label: Label, callee: Procedure) {
        let Exit::TailCall(_, args) = self.blocks[label].exit.clone() else {
            unreachable!("the block ends in a call")
        };
        self.enter(label, &args, callee);
    }

    fn replace_call(&mut self, label: Label, at: usize, callee: Procedure) {
        let block = &mut self.blocks[label];
        let instructions = block.instructions.split_off(at + 1);
        let Some(Instruction::Call(results, _, args)) = block.instructions.pop() else {
            unreachable!("the instruction is a call")
        };
        let exit = std::mem::replace(&mut block.exit, Exit::Unreachable);
        let after = self.blocks.push(Block { instructions, exit });
        self.enter(label, &args, callee);
        for label in (after.0 + 1..self.blocks.next_id().0).map(Label) {
            let ending = match &self.blocks[label].exit {
                Exit::Return(values) => self.passing(values, &results),
                Exit::TailCall(target, args) => {
                    vec![Instruction::Call(results.clone(), target.clone(), args.clone())]
                }
                _ => continue,
            };
            self.blocks[label].instructions.extend(ending);
            self.blocks[label].exit = Exit::Jump(after);
        }
    }

    /// Adds the callee's registers and blocks, and ends the given block with a jump to its first.
    fn enter(&mut self, label: Label, args: &[Operand], mut callee: Procedure) {
        let (first_register, first_label) = (self.registers.next_id(), self.blocks.next_id());
        callee.edit_registers(|register| register.0 += first_register.0);
        callee.registers.values().for_each(|&class| _ = self.registers.push(class));
        let labels = callee.blocks.ids().map(|own| Label(first_label.0 + own.0)).collect();
        for mut block in callee.blocks.into_values() {
            block.exit.relabel(&labels);
            self.blocks.push(block);
        }
        let moves = self.passing(args, &callee.params);
        self.blocks[label].instructions.extend(moves);
        self.blocks[label].exit = Exit::Jump(first_label);
    }

    /// Words go to words and floats to floats, in order. In the managed convention there may be too few.
    fn passing(&self, values: &[Operand], registers: &[Register]) -> Vec<Instruction> {
        let of_class = |class| values.iter().filter(move |&&value| self.class_of(value) == class);
        let (mut words, mut floats) = (of_class(Class::Word), of_class(Class::Float));
        let mut value_for = |register| match self.registers[register] {
            Class::Word => *words.next().unwrap_or(&Operand::Word(0)),
            Class::Float => *floats.next().unwrap_or(&Operand::Float(0)),
        };
        registers.iter().map(|&register| Instruction::Move(register, value_for(register))).collect()
    }
}
