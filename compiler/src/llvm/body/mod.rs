//! The body of one procedure, built directly in SSA form.
//!
//! The blocks are taken in reverse post-order, and each edge carries the values of the registers that
//! its target needs. Where those differ, or may come to round a loop, there is a phi.

mod calls;
mod instructions;

use effc_base::index::IdVec;
use inkwell::IntPredicate;
use inkwell::basic_block::BasicBlock;
use inkwell::builder::{Builder, BuilderError};
use inkwell::values::{BasicValueEnum, FunctionValue, IntValue, PhiValue, PointerValue};
use rustc_hash::FxHashMap;

use super::debug_info::DebugInfo;
use super::module::{Unit, type_of};
use super::signature::Signature;
use crate::machine::{
    Exit, Instruction, Label, Likelihood, Liveness, Operand, Procedure, ProcedureId, Register,
};

type Built<T = ()> = Result<T, BuilderError>;

pub fn define<'c>(
    unit: &Unit<'c, '_>,
    id: ProcedureId,
    debug_info: Option<&DebugInfo<'c>>,
) -> Built {
    let (procedure, function) = (&unit.excerpt.procedures[id], unit.function(id));
    let (liveness, count) = (Liveness::of(procedure), procedure.blocks.len());
    let mut body = Body {
        unit,
        id,
        procedure,
        function,
        signature: Signature::of_definition(id, procedure),
        builder: unit.context.create_builder(),
        labels: (0..count).map(|_| unit.context.append_basic_block(function, "")).collect(),
        values: IdVec::filled(None, procedure.registers.len()),
        pointers: FxHashMap::default(),
        edges: IdVec::filled(Vec::new(), count),
        phis: IdVec::filled(Vec::new(), count),
        returns: Vec::new(),
    };
    body.receive_params();
    let (varies, scope) = (varying(procedure), debug_info.map(|it| it.scope(procedure, function)));
    // A block without a position of its own carries on from a block that leads to it.
    let mut inherited = IdVec::filled(procedure.position, count);
    for &label in &liveness.order {
        let (block, mut position) = (&procedure.blocks[label], inherited[label]);
        body.builder.position_at_end(body.labels[label]);
        body.builder.unset_current_debug_location();
        let is_open = |register| liveness.is_loop_head[label] && varies[register];
        body.enter(label, &liveness.on_entry[label], is_open)?;
        scope.iter().zip(position).for_each(|(scope, at)| scope.locate(&body.builder, at));
        for instruction in liveness.needed[label].ones().map(|at| &block.instructions[at]) {
            if let Instruction::Position(at) = instruction {
                position = Some(*at);
                scope.iter().for_each(|scope| scope.locate(&body.builder, *at));
            }
            body.instruction(instruction)?;
        }
        for next in block.exit.successors() {
            inherited[next] = position;
            body.leave_for(next, &liveness.on_entry[next])?;
        }
        body.exit(&block.exit)?;
    }
    body.connect_phis();
    body.join_returns()
}

/// Whether each register is written more than once.
fn varying(procedure: &Procedure) -> IdVec<Register, bool> {
    let mut seen = IdVec::filled(false, procedure.registers.len());
    let mut varies = seen.clone();
    let instructions = procedure.blocks.values().flat_map(|block| &block.instructions);
    for &register in instructions.flat_map(Instruction::writes).chain(&procedure.params) {
        varies[register] = std::mem::replace(&mut seen[register], true);
    }
    varies
}

#[derive(Clone, Copy)]
enum Value<'c> {
    Whole(BasicValueEnum<'c>),
    /// A word with one bit, at this position. Most are only branched on, and never need widening.
    Bit(IntValue<'c>, i64),
}

struct Body<'u, 'c> {
    unit: &'u Unit<'c, 'u>,
    id: ProcedureId,
    procedure: &'u Procedure,
    function: FunctionValue<'c>,
    /// If it is managed.
    signature: Signature,
    builder: Builder<'c>,
    labels: IdVec<Label, BasicBlock<'c>>,
    values: IdVec<Register, Option<Value<'c>>>,
    /// The words that this block has used as addresses.
    pointers: FxHashMap<IntValue<'c>, PointerValue<'c>>,
    /// Into each block: where from, and with what in each register that the block needs.
    edges: IdVec<Label, Vec<(BasicBlock<'c>, Vec<BasicValueEnum<'c>>)>>,
    /// Each with the position of its register among those.
    phis: IdVec<Label, Vec<(usize, PhiValue<'c>)>>,
    /// The blocks that give a structure, each with the fields that it sets.
    returns: Vec<(BasicBlock<'c>, Vec<Option<BasicValueEnum<'c>>>)>,
}

impl<'c> Body<'_, 'c> {
    fn value(&self, operand: Operand) -> Value<'c> {
        match operand {
            Operand::Register(register) => self.values[register].expect("it has been written"),
            constant => Value::Whole(self.unit.constant(constant)),
        }
    }

    fn get(&self, operand: Operand) -> Built<BasicValueEnum<'c>> {
        match self.value(operand) {
            Value::Whole(value) => Ok(value),
            Value::Bit(bit, position) => {
                let word = self.builder.build_int_z_extend(bit, self.unit.word, "")?;
                if position == 0 {
                    return Ok(word.into());
                }
                self.builder.build_left_shift(word, self.unit.integer(position), "").map(Into::into)
            }
        }
    }

    fn word(&self, operand: Operand) -> Built<IntValue<'c>> {
        self.get(operand).map(BasicValueEnum::into_int_value)
    }

    fn is_nonzero(&self, operand: Operand) -> Built<IntValue<'c>> {
        match self.value(operand) {
            Value::Bit(bit, _) => Ok(bit),
            Value::Whole(word) => {
                let (word, zero) = (word.into_int_value(), self.unit.integer(0));
                self.builder.build_int_compare(IntPredicate::NE, word, zero, "")
            }
        }
    }

    fn set(&mut self, register: Register, value: impl Into<BasicValueEnum<'c>>) {
        self.values[register] = Some(Value::Whole(value.into()));
    }

    /// `is_open` tells the registers that an edge yet to come may change.
    fn enter(
        &mut self,
        label: Label,
        needed: &[Register],
        is_open: impl Fn(Register) -> bool,
    ) -> Built {
        self.pointers.clear();
        // The first block has the parameters instead.
        for (at, &register) in needed.iter().enumerate().filter(|_| label != Label(0)) {
            let edges = &self.edges[label];
            let mut value = edges[0].1[at];
            if is_open(register) || edges.iter().any(|(_, values)| values[at] != value) {
                let ty = type_of(self.unit.context, self.procedure.registers[register]);
                let phi = self.builder.build_phi(ty, "")?;
                self.phis[label].push((at, phi));
                value = phi.as_basic_value();
            }
            self.set(register, value);
        }
        Ok(())
    }

    fn leave_for(&mut self, target: Label, needed: &[Register]) -> Built {
        let from = self.builder.get_insert_block().expect("the builder is in a block");
        // Two edges from one block must carry the very same values.
        for &register in needed {
            self.set(register, self.get(register.into())?);
        }
        let values = needed.iter().map(|&register| self.get(register.into()));
        let values = values.collect::<Built<_>>()?;
        self.edges[target].push((from, values));
        Ok(())
    }

    fn connect_phis(&self) {
        for (phis, edges) in self.phis.values().zip(self.edges.values()) {
            for (at, phi) in phis {
                edges.iter().for_each(|(from, values)| phi.add_incoming(&[(&values[*at], *from)]));
            }
        }
    }

    fn exit(&mut self, exit: &Exit) -> Built {
        let (builder, context) = (&self.builder, self.unit.context);
        match exit {
            Exit::Jump(target) => {
                builder.build_unconditional_branch(self.labels[*target]).map(drop)
            }
            Exit::Branch(test, yes, no, likelihood) => {
                let branch = builder.build_conditional_branch(
                    self.is_nonzero(*test)?,
                    self.labels[*yes],
                    self.labels[*no],
                )?;
                if *likelihood == Likelihood::Rarely {
                    let weight = |weight: u64| context.i32_type().const_int(weight, false).into();
                    let weights = context.metadata_node(&[
                        context.metadata_string("branch_weights").into(),
                        weight(1),
                        weight(2000),
                    ]);
                    branch
                        .set_metadata(weights, context.get_kind_id("prof"))
                        .expect("the weights are a node");
                }
                Ok(())
            }
            Exit::Switch(subject, cases, default) => {
                let cases: Vec<_> = cases
                    .iter()
                    .map(|&(value, target)| (self.unit.integer(value), self.labels[target]))
                    .collect();
                builder.build_switch(self.word(*subject)?, self.labels[*default], &cases).map(drop)
            }
            Exit::Return(values) => self.give(values),
            Exit::TailCall(target, args) => self.tail_call(target, args),
            Exit::Unreachable => builder.build_unreachable().map(drop),
        }
    }
}
