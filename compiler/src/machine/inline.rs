//! Inlines procedures, callees first.
//!
//! The optimiser has inlined what it could see. What is left are loops, and the procedures that lowering
//! has made: for a `perform`, a closure or the write barrier. LLVM inlines nothing, so it sees each
//! instruction once, and a procedure's code depends on no other's.

use effc_base::index::IdVec;

use super::frequency::Frequency;
use super::lower::BARRIER;
use super::tree::{
    Block, Class, Exit, Instruction, Label, Operand, Procedure, ProcedureId, Program, Register,
    Target,
};

// These are sizes in machine instructions. Of each pair, the second is for a call in a loop or a recursion.
/// No larger than a call, near enough.
const TINY: usize = 6;
/// For a call that is made each time that its caller runs. The limit is lower for one that may not be.
const LARGEST_COPIED: [f32; 2] = [60.0, 75.0];
/// To move a procedure into its only caller adds no code, but it may have had twins, which cost LLVM nothing.
const LARGEST_MOVED: [usize; 2] = [150, 500];
const LARGEST_CALLER: usize = 3000;

// These are in runs for each call of the caller.
/// The write barrier shows its caller nothing new, so it is inlined only to save the call.
const BARRIER_RUNS: f32 = 0.25;
const LOOP_RUNS: f32 = 0.01;

pub fn inline(program: &mut Program) {
    let mentions = program.mentions();
    let mut inliner = Inliner {
        is_single: mentions.values().map(|&count| count == 1).collect(),
        candidates: IdVec::filled(None, mentions.len()),
        is_recursive: program.recursive(),
        mentions,
        program,
    };
    for id in inliner.program.callees_first() {
        inliner.procedure(id);
    }
}

#[derive(Clone, Copy)]
struct Candidate {
    size: usize,
    has_loop: bool,
}

struct Inliner<'a> {
    program: &'a mut Program,
    mentions: IdVec<ProcedureId, usize>,
    /// Whether it had one mention at the start.
    is_single: IdVec<ProcedureId, bool>,
    is_recursive: IdVec<ProcedureId, bool>,
    /// Those that are finished, and do not call themselves.
    candidates: IdVec<ProcedureId, Option<Candidate>>,
}

impl Inliner<'_> {
    fn procedure(&mut self, id: ProcedureId) {
        let mut caller = self.program.procedures[id].take();
        let (mut size, mut changed) = (caller.size(), false);
        for (label, &frequency) in caller.frequencies().iter() {
            let is_cold = caller.is_cold && !frequency.is_in_loop;
            let is_in_loop = frequency.is_in_loop || self.is_recursive[id];
            let frequency =
                if is_cold { Frequency::default() } else { Frequency { is_in_loop, ..frequency } };
            let mut chosen = |target: &Target| {
                let Target::Procedure(callee) = *target else { return None };
                let candidate = self.candidates[callee]?;
                (size <= LARGEST_CALLER && self.pays(callee, candidate, frequency)).then(|| {
                    (size, changed) = (size + candidate.size, true);
                    self.body(callee)
                })
            };
            // From the end, so that what is yet to be seen stays where it is.
            if let Some(callee) = caller.blocks[label].exit.target().and_then(&mut chosen) {
                caller.replace_tail_call(label, callee);
            }
            for at in (0..caller.blocks[label].instructions.len()).rev() {
                let target = caller.blocks[label].instructions[at].target();
                if let Some(callee) = target.and_then(&mut chosen) {
                    caller.replace_call(label, at, callee);
                }
            }
        }
        if changed {
            caller.straighten();
        }
        self.candidates[id] = (!caller.mentioned().any(|other| other == id))
            .then(|| Candidate { size: caller.size(), has_loop: caller.has_loop() });
        self.program.procedures[id] = caller;
    }

    fn pays(
        &self,
        id: ProcedureId,
        Candidate { size, has_loop }: Candidate,
        site: Frequency,
    ) -> bool {
        let repeats = usize::from(site.is_in_loop);
        let is_moved = self.is_single[id] && self.mentions[id] == 1;
        match () {
            () if id == BARRIER => site.runs >= BARRIER_RUNS,
            () if has_loop && site.runs < LOOP_RUNS => false,
            () if size <= TINY || (is_moved && size <= LARGEST_MOVED[repeats]) => true,
            // A guess at a frequency is rough, so it counts for little.
            () => size as f32 <= LARGEST_COPIED[repeats] * site.runs.min(1.0).sqrt().sqrt(),
        }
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
