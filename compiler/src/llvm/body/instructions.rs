//! Arithmetic, loads and stores.

use inkwell::intrinsics::Intrinsic;
use inkwell::types::{BasicTypeEnum, IntType};
use inkwell::values::{
    BasicMetadataValueEnum, BasicValue, BasicValueEnum, CallSiteValue, IntValue, PointerValue,
};
use inkwell::{AddressSpace, FloatPredicate, IntPredicate};

use super::{Body, Built, Value};
use crate::llvm::access;
use crate::llvm::module::type_of;
use crate::machine::{Binary, Class, Instruction, Operand, Place, Register, Unary, Width};

impl<'c> Body<'_, 'c> {
    pub(super) fn instruction(&mut self, instruction: &Instruction) -> Built {
        match instruction {
            Instruction::Move(to, from) => self.values[*to] = Some(self.value(*from)),
            Instruction::Unary(to, op, value) => self.set(*to, self.unary(*op, self.get(*value)?)?),
            Instruction::Binary(to, op, left, right) => {
                self.values[*to] = Some(match (op, self.value(*left), right) {
                    (Binary::ShiftLeft, Value::Bit(bit, 0), Operand::Word(1)) => Value::Bit(bit, 1),
                    _ if op.classes().0 == Class::Float => self.float_binary(*op, *left, *right)?,
                    _ => self.word_binary(*op, self.word(*left)?, self.word(*right)?)?,
                });
            }
            Instruction::Select(to, test, yes, no) => {
                let (test, yes, no) = (self.is_nonzero(*test)?, self.get(*yes)?, self.get(*no)?);
                self.set(*to, self.builder.build_select(test, yes, no, "")?);
            }
            Instruction::Load(to, place) => self.load(*to, place)?,
            Instruction::Store(place, value) => self.store(place, *value)?,
            Instruction::Call(results, target, args) => self.call(results, target, args)?,
            Instruction::AssumeEven(value) => {
                let (builder, [zero, one]) = (&self.builder, [0, 1].map(|n| self.unit.integer(n)));
                let lowest = builder.build_and(self.word(*value)?, one, "")?;
                let is_even = builder.build_int_compare(IntPredicate::EQ, lowest, zero, "")?;
                self.intrinsic("llvm.assume", &[], &[is_even.into()])?;
            }
            Instruction::Prefetch(value) => {
                let address = self.pointer(*value)?;
                let [read, nearest, data] =
                    [0, 3, 1].map(|n| self.unit.context.i32_type().const_int(n, false).into());
                let args = [address.into(), read, nearest, data];
                self.intrinsic("llvm.prefetch", &[address.get_type().into()], &args)?;
            }
            Instruction::Position(_) => {}
        }
        Ok(())
    }

    fn load(&mut self, to: Register, place: &Place) -> Built {
        let (address, narrow) = (self.address(place)?, self.narrow_type(place.width));
        let full = type_of(self.unit.context, self.procedure.registers[to]);
        let mut loaded = self.builder.build_load(narrow.map_or(full, Into::into), address, "")?;
        let load = loaded.as_instruction_value().expect("a load is never folded");
        access::describe(self.unit.context, load, place.part);
        if narrow.is_some() {
            loaded = self
                .builder
                .build_int_z_extend(loaded.into_int_value(), self.unit.word, "")?
                .into();
        }
        self.set(to, loaded);
        Ok(())
    }

    fn store(&mut self, place: &Place, value: Operand) -> Built {
        let value = match self.narrow_type(place.width) {
            Some(ty) => self.builder.build_int_truncate(self.word(value)?, ty, "")?.into(),
            None => self.get(value)?,
        };
        let address = self.address(place)?;
        access::describe(self.unit.context, self.builder.build_store(address, value)?, place.part);
        Ok(())
    }

    pub(super) fn pointer(&mut self, operand: Operand) -> Built<PointerValue<'c>> {
        if let Operand::Address(area, offset) = operand {
            return self.offset(self.unit.area(area).as_pointer_value(), self.unit.integer(offset));
        }
        let word = self.word(operand)?;
        if let Some(&known) = self.pointers.get(&word) {
            return Ok(known);
        }
        let pointer = self.to_pointer(word)?;
        self.pointers.insert(word, pointer);
        Ok(pointer)
    }

    fn to_pointer(&self, word: IntValue<'c>) -> Built<PointerValue<'c>> {
        self.builder.build_int_to_ptr(word, self.unit.context.ptr_type(AddressSpace::default()), "")
    }

    fn address(&mut self, place: &Place) -> Built<PointerValue<'c>> {
        let base = self.pointer(place.base)?;
        if place.offset == 0 {
            Ok(base)
        } else {
            self.offset(base, self.unit.integer(place.offset))
        }
    }

    #[allow(unsafe_code, reason = "inkwell marks every `getelementptr` unsafe")]
    fn offset(&self, base: PointerValue<'c>, offset: IntValue<'c>) -> Built<PointerValue<'c>> {
        // SAFETY: LLVM can only go wrong on an index into a structure, and this one is into bytes.
        unsafe { self.builder.build_gep(self.unit.context.i8_type(), base, &[offset], "") }
    }

    fn narrow_type(&self, width: Width) -> Option<IntType<'c>> {
        match width {
            Width::Byte => Some(self.unit.context.i8_type()),
            Width::Quarter => Some(self.unit.context.i16_type()),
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

    fn unary(&self, op: Unary, value: BasicValueEnum<'c>) -> Built<BasicValueEnum<'c>> {
        let (builder, word, float) = (&self.builder, self.unit.word, self.unit.context.f64_type());
        let intrinsic = |name: &str| {
            let call = self.intrinsic(name, &[value.get_type()], &[value.into()]);
            call.map(|call| call.try_as_basic_value().unwrap_basic())
        };
        Ok(match op {
            Unary::SwapBytes => intrinsic("llvm.bswap")?,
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

    fn word_binary(&self, op: Binary, left: IntValue<'c>, right: IntValue<'c>) -> Built<Value<'c>> {
        let builder = &self.builder;
        let compare = |predicate: IntPredicate| {
            Ok(Value::Bit(builder.build_int_compare(predicate, left, right, "")?, 0))
        };
        let intrinsic = |name: &str, args: &[BasicMetadataValueEnum<'c>]| {
            let call = self.intrinsic(name, &[self.unit.word.into()], args);
            call.map(|call| call.try_as_basic_value().unwrap_basic())
        };
        let overflows = |name: &str| {
            let pair = intrinsic(name, &[left.into(), right.into()])?.into_struct_value();
            Ok(Value::Bit(builder.build_extract_value(pair, 1, "")?.into_int_value(), 0))
        };
        let word = match op {
            Binary::Add => builder.build_int_add(left, right, ""),
            Binary::AddExact => builder.build_int_nsw_add(left, right, ""),
            Binary::Offset => {
                let address = self.offset(self.to_pointer(left)?, right)?;
                builder.build_ptr_to_int(address, self.unit.word, "")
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
            Binary::RotateRight => intrinsic("llvm.fshr", &[left, left, right].map(Into::into))
                .map(BasicValueEnum::into_int_value),
            Binary::AddOverflows => return overflows("llvm.sadd.with.overflow"),
            Binary::SubtractOverflows => return overflows("llvm.ssub.with.overflow"),
            Binary::MultiplyOverflows => return overflows("llvm.smul.with.overflow"),
            Binary::Equal => return compare(IntPredicate::EQ),
            Binary::Less => return compare(IntPredicate::SLT),
            Binary::LessOrEqual => return compare(IntPredicate::SLE),
            Binary::UnsignedLess => return compare(IntPredicate::ULT),
            _ => unreachable!("the operation is on floats"),
        };
        Ok(Value::Whole(word?.into()))
    }

    fn float_binary(&self, op: Binary, left: Operand, right: Operand) -> Built<Value<'c>> {
        let builder = &self.builder;
        let (left, right) =
            (self.get(left)?.into_float_value(), self.get(right)?.into_float_value());
        let compare = |predicate: FloatPredicate| {
            Ok(Value::Bit(builder.build_float_compare(predicate, left, right, "")?, 0))
        };
        let float = match op {
            Binary::FloatAdd => builder.build_float_add(left, right, ""),
            Binary::FloatSubtract => builder.build_float_sub(left, right, ""),
            Binary::FloatMultiply => builder.build_float_mul(left, right, ""),
            Binary::FloatDivide => builder.build_float_div(left, right, ""),
            Binary::FloatEqual => return compare(FloatPredicate::OEQ),
            Binary::FloatLess => return compare(FloatPredicate::OLT),
            Binary::FloatLessOrEqual => return compare(FloatPredicate::OLE),
            Binary::FloatUnordered => return compare(FloatPredicate::UNO),
            _ => unreachable!("the operation is on words"),
        };
        Ok(Value::Whole(float?.into()))
    }
}
