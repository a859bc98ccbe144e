//! The body of one procedure. Each register is a stack slot, which LLVM turns back into values.

use inkwell::attributes::AttributeLoc;
use inkwell::basic_block::BasicBlock;
use inkwell::builder::{Builder, BuilderError};
use inkwell::intrinsics::Intrinsic;
use inkwell::types::{BasicTypeEnum, FunctionType};
use inkwell::values::{
    BasicMetadataValueEnum, BasicValue, BasicValueEnum, CallSiteValue, FunctionValue, IntValue,
    LLVMTailCallKind, PointerValue,
};
use inkwell::{AddressSpace, FloatPredicate, IntPredicate};

use super::access;
use super::debug_info::DebugInfo;
use super::module::{Unit, calling_convention};
use crate::index::IdVec;
use crate::machine::{
    ARGUMENT_WORDS, Binary, Class, Exit, External, Instruction, Label, Likelihood, Linkage,
    Operand, Place, Procedure, RESULT_WORDS, Register, Target, Unary, Width,
};

type Built<T = ()> = Result<T, BuilderError>;

pub fn define<'c>(
    unit: &Unit<'c, '_>,
    procedure: &Procedure,
    function: FunctionValue<'c>,
    mut debug_info: Option<&mut DebugInfo<'c, '_>>,
) -> Built {
    let builder = unit.context.create_builder();
    builder.position_at_end(unit.context.append_basic_block(function, ""));
    let scope = debug_info.as_deref_mut().map(|info| info.subprogram(procedure, function));
    let labels =
        procedure.blocks.ids().map(|_| unit.context.append_basic_block(function, "")).collect();
    let slots = procedure
        .registers
        .values()
        .map(|&class| builder.build_alloca(unit.type_of(class), ""))
        .collect::<Built<_>>()?;
    let body = Body { unit, procedure, builder, labels, slots };
    let positions = body.positions(
        procedure.linkage,
        procedure.params.iter().map(|&param| param.into()),
        ARGUMENT_WORDS,
    );
    for (&param, position) in procedure.params.iter().zip(positions) {
        body.set(
            param,
            function.get_nth_param(position as u32).expect("the parameters fit the prototype"),
        )?;
    }
    body.builder.build_unconditional_branch(body.labels[Label(0)])?;
    let mut locate =
        |span| debug_info.as_deref_mut().zip(scope).map(|(info, scope)| info.location(scope, span));
    // A block without a position of its own carries on from a block that leads to it.
    let mut inherited = IdVec::filled(procedure.span, procedure.blocks.len());
    for (label, block) in procedure.blocks.iter() {
        body.builder.position_at_end(body.labels[label]);
        let mut span = inherited[label];
        locate(span)
            .into_iter()
            .for_each(|location| body.builder.set_current_debug_location(location));
        for instruction in &block.instructions {
            if let Instruction::Position(next) = instruction {
                span = *next;
                locate(span)
                    .into_iter()
                    .for_each(|location| body.builder.set_current_debug_location(location));
            }
            body.instruction(instruction)?;
        }
        block.exit.successors().for_each(|next| inherited[next] = span);
        body.exit(&block.exit)?;
    }
    Ok(())
}

struct Body<'u, 'c> {
    unit: &'u Unit<'c, 'u>,
    procedure: &'u Procedure,
    builder: Builder<'c>,
    labels: IdVec<Label, BasicBlock<'c>>,
    slots: IdVec<Register, PointerValue<'c>>,
}

impl<'c> Body<'_, 'c> {
    fn get(&self, operand: Operand) -> Built<BasicValueEnum<'c>> {
        match operand {
            Operand::Register(register) => self.builder.build_load(
                self.unit.type_of(self.procedure.registers[register]),
                self.slots[register],
                "",
            ),
            constant => Ok(self.unit.constant(constant)),
        }
    }

    fn word(&self, operand: Operand) -> Built<IntValue<'c>> {
        self.get(operand).map(BasicValueEnum::into_int_value)
    }

    fn set(&self, register: Register, value: impl BasicValue<'c>) -> Built {
        self.builder.build_store(self.slots[register], value).map(drop)
    }

    fn is_nonzero(&self, operand: Operand) -> Built<IntValue<'c>> {
        self.builder.build_int_compare(
            IntPredicate::NE,
            self.word(operand)?,
            self.unit.integer(0),
            "",
        )
    }

    fn pointer(&self, operand: Operand) -> Built<PointerValue<'c>> {
        match operand {
            Operand::Address(area, 0) => Ok(self.unit.area(area)),
            _ => self.builder.build_int_to_ptr(
                self.word(operand)?,
                self.unit.context.ptr_type(AddressSpace::default()),
                "",
            ),
        }
    }

    fn address(&self, place: &Place) -> Built<PointerValue<'c>> {
        self.offset(self.pointer(place.base)?, self.unit.integer(place.offset))
    }

    #[allow(unsafe_code, reason = "inkwell marks every `getelementptr` unsafe")]
    fn offset(&self, base: PointerValue<'c>, offset: IntValue<'c>) -> Built<PointerValue<'c>> {
        // SAFETY: LLVM can only go wrong on an index into a structure, and this one is into bytes.
        unsafe { self.builder.build_gep(self.unit.context.i8_type(), base, &[offset], "") }
    }

    fn narrow_type(&self, width: Width) -> Option<inkwell::types::IntType<'c>> {
        match width {
            Width::Byte => Some(self.unit.context.i8_type()),
            Width::Half => Some(self.unit.context.i32_type()),
            Width::Full => None,
        }
    }

    fn intrinsic(
        &self,
        name: &str,
        types: &[BasicTypeEnum<'c>],
        args: &[BasicMetadataValueEnum<'c>],
    ) -> Built<CallSiteValue<'c>> {
        let function = Intrinsic::find(name)
            .and_then(|intrinsic| intrinsic.get_declaration(&self.unit.module, types));
        self.builder.build_call(function.expect("LLVM has this intrinsic"), args, "")
    }

    fn instruction(&self, instruction: &Instruction) -> Built {
        let builder = &self.builder;
        match instruction {
            Instruction::Move(to, from) => self.set(*to, self.get(*from)?),
            Instruction::Unary(to, op, value) => self.set(*to, self.unary(*op, self.get(*value)?)?),
            Instruction::Binary(to, op, left, right) if op.classes().0 == Class::Float => {
                self.set(*to, self.float_binary(*op, *left, *right)?)
            }
            Instruction::Binary(to, op, left, right) => {
                self.set(*to, self.word_binary(*op, self.word(*left)?, self.word(*right)?)?)
            }
            Instruction::Select(to, test, yes, no) => self.set(
                *to,
                builder.build_select(
                    self.is_nonzero(*test)?,
                    self.get(*yes)?,
                    self.get(*no)?,
                    "",
                )?,
            ),
            Instruction::Load(to, place) => {
                let narrow = self.narrow_type(place.width);
                let full = self.unit.type_of(self.procedure.registers[*to]);
                let loaded = builder.build_load(
                    narrow.map_or(full, Into::into),
                    self.address(place)?,
                    "",
                )?;
                let load = loaded.as_instruction_value().expect("a load is never folded");
                access::describe(self.unit.context, load, place.part);
                match narrow {
                    Some(_) => self.set(
                        *to,
                        builder.build_int_z_extend(loaded.into_int_value(), self.unit.word, "")?,
                    ),
                    None => self.set(*to, loaded),
                }
            }
            Instruction::Store(place, value) => {
                let value = match self.narrow_type(place.width) {
                    Some(ty) => builder.build_int_truncate(self.word(*value)?, ty, "")?.into(),
                    None => self.get(*value)?,
                };
                let store = builder.build_store(self.address(place)?, value)?;
                access::describe(self.unit.context, store, place.part);
                Ok(())
            }
            Instruction::Call(results, target, args) => {
                self.call_and_receive(results, target, args)
            }
            Instruction::AssumeEven(value) => {
                let lowest = builder.build_and(self.word(*value)?, self.unit.integer(1), "")?;
                let is_even = builder.build_int_compare(
                    IntPredicate::EQ,
                    lowest,
                    self.unit.integer(0),
                    "",
                )?;
                self.intrinsic("llvm.assume", &[], &[is_even.into()]).map(drop)
            }
            Instruction::Position(_) => Ok(()),
        }
    }

    fn unary(&self, op: Unary, value: BasicValueEnum<'c>) -> Built<BasicValueEnum<'c>> {
        let (builder, word, float) = (&self.builder, self.unit.word, self.unit.context.f64_type());
        let intrinsic = |name: &str| {
            let call = self.intrinsic(name, &[float.into()], &[value.into()]);
            call.map(|call| call.try_as_basic_value().unwrap_basic())
        };
        Ok(match op {
            Unary::FloatNegate => builder.build_float_neg(value.into_float_value(), "")?.into(),
            Unary::FloatSquareRoot => intrinsic("llvm.sqrt")?,
            Unary::FloatMagnitude => intrinsic("llvm.fabs")?,
            Unary::WordToFloat => {
                builder.build_signed_int_to_float(value.into_int_value(), float, "")?.into()
            }
            Unary::FloatToWord => {
                builder.build_float_to_signed_int(value.into_float_value(), word, "")?.into()
            }
            Unary::FloatBits => builder.build_bit_cast(value, word, "")?,
            Unary::FloatFromBits => builder.build_bit_cast(value, float, "")?,
        })
    }

    fn word_binary(
        &self,
        op: Binary,
        left: IntValue<'c>,
        right: IntValue<'c>,
    ) -> Built<IntValue<'c>> {
        let builder = &self.builder;
        let widen = |bit: IntValue<'c>| builder.build_int_z_extend(bit, self.unit.word, "");
        let compare =
            |predicate: IntPredicate| widen(builder.build_int_compare(predicate, left, right, "")?);
        let overflows = |name: &str| {
            let pair = self
                .intrinsic(name, &[self.unit.word.into()], &[left.into(), right.into()])?
                .try_as_basic_value()
                .unwrap_basic();
            widen(builder.build_extract_value(pair.into_struct_value(), 1, "")?.into_int_value())
        };
        match op {
            Binary::Add => builder.build_int_add(left, right, ""),
            Binary::AddExact => builder.build_int_nsw_add(left, right, ""),
            Binary::Offset => {
                let base = builder.build_int_to_ptr(
                    left,
                    self.unit.context.ptr_type(AddressSpace::default()),
                    "",
                )?;
                builder.build_ptr_to_int(self.offset(base, right)?, self.unit.word, "")
            }
            Binary::Subtract => builder.build_int_sub(left, right, ""),
            Binary::Multiply => builder.build_int_mul(left, right, ""),
            Binary::Divide => builder.build_int_signed_div(left, right, ""),
            Binary::Remainder => builder.build_int_signed_rem(left, right, ""),
            Binary::And => builder.build_and(left, right, ""),
            Binary::Or => builder.build_or(left, right, ""),
            Binary::Xor => builder.build_xor(left, right, ""),
            Binary::ShiftLeft => builder.build_left_shift(left, right, ""),
            Binary::ShiftRight => builder.build_right_shift(left, right, true, ""),
            Binary::ShiftRightExact => builder.build_int_exact_signed_div(
                left,
                builder.build_left_shift(self.unit.integer(1), right, "")?,
                "",
            ),
            Binary::ShiftRightUnsigned => builder.build_right_shift(left, right, false, ""),
            Binary::AddOverflows => overflows("llvm.sadd.with.overflow"),
            Binary::SubtractOverflows => overflows("llvm.ssub.with.overflow"),
            Binary::MultiplyOverflows => overflows("llvm.smul.with.overflow"),
            Binary::Equal => compare(IntPredicate::EQ),
            Binary::Less => compare(IntPredicate::SLT),
            Binary::LessOrEqual => compare(IntPredicate::SLE),
            Binary::UnsignedLess => compare(IntPredicate::ULT),
            _ => unreachable!("the operation is on floats"),
        }
    }

    fn float_binary(&self, op: Binary, left: Operand, right: Operand) -> Built<BasicValueEnum<'c>> {
        let (builder, left, right) = (
            &self.builder,
            self.get(left)?.into_float_value(),
            self.get(right)?.into_float_value(),
        );
        let predicate = match op {
            Binary::FloatAdd => return builder.build_float_add(left, right, "").map(Into::into),
            Binary::FloatSubtract => {
                return builder.build_float_sub(left, right, "").map(Into::into);
            }
            Binary::FloatMultiply => {
                return builder.build_float_mul(left, right, "").map(Into::into);
            }
            Binary::FloatDivide => return builder.build_float_div(left, right, "").map(Into::into),
            Binary::FloatEqual => FloatPredicate::OEQ,
            Binary::FloatLess => FloatPredicate::OLT,
            Binary::FloatLessOrEqual => FloatPredicate::OLE,
            Binary::FloatUnordered => FloatPredicate::UNO,
            _ => unreachable!("the operation is on words"),
        };
        builder
            .build_int_z_extend(
                builder.build_float_compare(predicate, left, right, "")?,
                self.unit.word,
                "",
            )
            .map(Into::into)
    }

    /// Where each value goes in a list of parameters or results. In the managed convention the
    /// floats come after a fixed number of `words`.
    fn positions(
        &self,
        linkage: Linkage,
        values: impl Iterator<Item = Operand>,
        words: usize,
    ) -> Vec<usize> {
        let (mut next_word, mut next_float) = (0.., words..);
        let is_apart = |value: Operand| {
            linkage == Linkage::Managed && self.procedure.class_of(value) == Class::Float
        };
        values
            .filter_map(|value| if is_apart(value) { next_float.next() } else { next_word.next() })
            .collect()
    }

    fn callee(
        &self,
        target: &Target,
        args: &[Operand],
        results: &[Class],
    ) -> Built<(FunctionType<'c>, PointerValue<'c>)> {
        let direct = |ty: FunctionType<'c>, function: FunctionValue<'c>| {
            Ok((ty, function.as_global_value().as_pointer_value()))
        };
        match target {
            Target::Procedure(id) => {
                direct(self.unit.function(*id).get_type(), self.unit.function(*id))
            }
            Target::Indirect(code) => Ok((self.unit.managed_type(), self.pointer(*code)?)),
            Target::Stub(name) => direct(
                self.unit.managed_type(),
                self.unit.external(name, self.unit.managed_type(), Linkage::Managed),
            ),
            Target::External(name, kind) => {
                let params: Vec<Class> =
                    args.iter().map(|&arg| self.procedure.class_of(arg)).collect();
                // A variadic call suits a function with a fixed prototype too, and so suits any.
                let ty = self.unit.function_type(&params, results, *kind == External::Foreign);
                direct(ty, self.unit.external(name, ty, Linkage::C))
            }
        }
    }

    fn call(
        &self,
        target: &Target,
        args: &[Operand],
        results: &[Class],
    ) -> Built<CallSiteValue<'c>> {
        let ((ty, code), linkage) =
            (self.callee(target, args, results)?, self.unit.program.linkage(target));
        let poison =
            |ty| BasicTypeEnum::try_from(ty).map_or(self.unit.word.get_poison().into(), poison);
        let mut values: Vec<BasicMetadataValueEnum<'c>> =
            ty.get_param_types().into_iter().map(|ty| poison(ty).into()).collect();
        for (&arg, position) in
            args.iter().zip(self.positions(linkage, args.iter().copied(), ARGUMENT_WORDS))
        {
            values[position] = self.get(arg)?.into();
        }
        let call = self.builder.build_indirect_call(ty, code, &values, "")?;
        call.set_call_convention(calling_convention(linkage));
        // LLVM would otherwise rewrite a function that it knows by name, as `pow 8.0 x` to
        // `exp2 (3.0 *. x)`, which rounds differently.
        let attributes: &[&str] = match target {
            Target::External(_, External::Pure) => &["nobuiltin", "memory", "willreturn"],
            Target::External(_, External::Foreign) => &["nobuiltin"],
            _ => &[],
        };
        // For `memory`, the value 0 means none.
        attributes.iter().for_each(|name| {
            call.add_attribute(AttributeLoc::Function, self.unit.attribute(name, 0))
        });
        Ok(call)
    }

    fn call_and_receive(&self, results: &[Register], target: &Target, args: &[Operand]) -> Built {
        let classes: Vec<Class> =
            results.iter().map(|&result| self.procedure.registers[result]).collect();
        let positions = self.positions(
            self.unit.program.linkage(target),
            results.iter().map(|&result| result.into()),
            RESULT_WORDS,
        );
        match self.call(target, args, &classes)?.try_as_basic_value().basic() {
            Some(BasicValueEnum::StructValue(all)) => {
                results.iter().zip(positions).try_for_each(|(&result, position)| {
                    self.set(result, self.builder.build_extract_value(all, position as u32, "")?)
                })
            }
            Some(only) => self.set(results[0], only),
            None => Ok(()),
        }
    }

    fn give(&self, values: &[Operand]) -> Built {
        let function = self.labels[Label(0)].get_parent().expect("the block is in a function");
        let Some(BasicTypeEnum::StructType(ty)) = function.get_type().get_return_type() else {
            let only = values.first().map(|&value| self.get(value)).transpose()?;
            return self
                .builder
                .build_return(only.as_ref().map(|value| value as &dyn BasicValue<'c>))
                .map(drop);
        };
        let mut all = ty.get_poison();
        for (&value, position) in values.iter().zip(self.positions(
            self.procedure.linkage,
            values.iter().copied(),
            RESULT_WORDS,
        )) {
            all = self
                .builder
                .build_insert_value(all, self.get(value)?, position as u32, "")?
                .into_struct_value();
        }
        self.builder.build_return(Some(&all)).map(drop)
    }

    fn exit(&self, exit: &Exit) -> Built {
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
            Exit::TailCall(target, args) => {
                let call = self.call(target, args, &self.procedure.results)?;
                let is_managed = self.procedure.linkage == Linkage::Managed;
                call.set_tail_call_kind(if is_managed {
                    LLVMTailCallKind::LLVMTailCallKindMustTail
                } else {
                    LLVMTailCallKind::LLVMTailCallKindTail
                });
                builder.build_return(Some(&call.try_as_basic_value().unwrap_basic())).map(drop)
            }
            Exit::Unreachable => builder.build_unreachable().map(drop),
        }
    }
}

fn poison(ty: BasicTypeEnum<'_>) -> BasicValueEnum<'_> {
    match ty {
        BasicTypeEnum::FloatType(float) => float.get_poison().into(),
        word => word.into_int_type().get_poison().into(),
    }
}
