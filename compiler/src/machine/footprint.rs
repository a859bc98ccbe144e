//! Finds the procedures that write no memory, so that a caller need not load again what it has, nor call twice.

use super::tree::{External, Footprint, Instruction, Linkage, Program, Target};

pub fn mark_footprints(program: &mut Program) {
    for id in program.callees_first() {
        let procedure = &program.procedures[id];
        if procedure.linkage != Linkage::Plain {
            continue;
        }
        let instructions = procedure.blocks.values().flat_map(|block| &block.instructions);
        let own = instructions.map(|instruction| match instruction {
            Instruction::Store(..) => Footprint::Writes,
            Instruction::Load(..) => Footprint::Reads,
            _ => Footprint::Nothing,
        });
        let called = procedure.targets().map(|target| match *target {
            Target::Procedure(callee) if callee != id => program.procedures[callee].footprint,
            Target::Procedure(_) | Target::External(_, External::Pure) => Footprint::Nothing,
            _ => Footprint::Writes,
        });
        program.procedures[id].footprint = own.chain(called).max().unwrap_or(Footprint::Nothing);
    }
}
