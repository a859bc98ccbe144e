//! Computes each address in a root frame where it is used.
//!
//! LLVM hoists them out of loops. A call preserves no register, so each is then stored on entry and
//! loaded again, where an offset from the frame would have cost nothing.

use inkwell::basic_block::BasicBlock;
use inkwell::builder::Builder;
use inkwell::module::Module;
use inkwell::values::{
    AnyValue, BasicValue, BasicValueEnum, FunctionValue, InstructionOpcode, InstructionValue,
    PhiValue,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::module::convention;

/// The parameter of a managed procedure that is the top of the root stack.
const ROOTS: u32 = 1;

pub fn sink_addresses(module: &Module<'_>) {
    let builder = module.get_context().create_builder();
    for function in module.get_functions() {
        if function.get_call_conventions() == convention::PRESERVE_NONE {
            sink_in(function, &builder);
        }
    }
}

fn sink_in<'c>(function: FunctionValue<'c>, builder: &Builder<'c>) {
    let addresses = addresses_in(function);
    // A block that comes twice in a phi must bring one value.
    let mut outgoing: FxHashMap<(BasicValueEnum<'c>, BasicBlock<'c>), BasicValueEnum<'c>> =
        FxHashMap::default();
    let blocks = function.get_basic_block_iter().skip(1).filter(|_| !addresses.is_empty());
    let users: Vec<_> = blocks.flat_map(|block| block.get_instructions()).collect();
    for user in users {
        for index in 0..user.get_num_operands() {
            let Some(address) = operand(user, index).filter(|it| addresses.contains(it)) else {
                continue;
            };
            let copy_before = |place: InstructionValue<'c>| {
                builder.position_before(&place);
                copy(address, builder)
            };
            let incoming = PhiValue::try_from(user).ok().and_then(|phi| phi.get_incoming(index));
            let near = match incoming {
                Some((_, from)) => *outgoing
                    .entry((address, from))
                    .or_insert_with(|| copy_before(from.get_terminator().expect("it has an exit"))),
                None => copy_before(user),
            };
            user.set_operand(index, near);
        }
    }
}

/// The values that are the root stack's top and a constant.
fn addresses_in(function: FunctionValue<'_>) -> FxHashSet<BasicValueEnum<'_>> {
    use InstructionOpcode::{Add, GetElementPtr, IntToPtr, PtrToInt};
    let (mut found, mut pending) =
        (FxHashSet::default(), Vec::from_iter(function.get_nth_param(ROOTS)));
    while let Some(base) = pending.pop() {
        for each in std::iter::successors(base.get_first_use(), |each| each.get_next_use()) {
            let Ok(value) = BasicValueEnum::try_from(each.get_user()) else { continue };
            let Some(user) = value.as_instruction_value() else { continue };
            let is_constant = |index| {
                operand(user, index)
                    .is_some_and(|it| it.is_int_value() && it.into_int_value().is_const())
            };
            if matches!(user.get_opcode(), Add | GetElementPtr | IntToPtr | PtrToInt)
                && (1..user.get_num_operands()).all(is_constant)
                && found.insert(value)
            {
                pending.push(value);
            }
        }
    }
    found
}

fn operand(instruction: InstructionValue<'_>, index: u32) -> Option<BasicValueEnum<'_>> {
    instruction.get_operand(index)?.value()
}

fn copy<'c>(address: BasicValueEnum<'c>, builder: &Builder<'c>) -> BasicValueEnum<'c> {
    let Some(original) = address.as_instruction_value() else { return address };
    let twin = original.explicit_clone();
    twin.set_operand(0, copy(operand(original, 0).expect("it has a base"), builder));
    builder.insert_instruction(&twin, None);
    twin.as_any_value_enum().try_into().expect("an address is a value")
}
