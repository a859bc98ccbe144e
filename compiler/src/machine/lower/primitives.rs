//! Primitives to instructions. An integer `n` is the word `n << 1`.

use effc_abi::{Header, Kind, WORD, field, hash, tag};
use effc_front::types::primitive::{FloatOp, Int64Op, IntOp, MathFunction, MemoryOp, Service};
use effc_middle::core::{Atom, Comparison, Prim, Program, RuntimeCall, SMALL_BITS, Type, Var};

use super::emitter::Emitter;
use super::function::Lowerer;
use super::memory::{field_of, is_small, state};
use super::repr::{Repr, class};
use crate::machine::{
    Binary, Class, Exit, External, Instruction, Likelihood, Operand, Part, Place, Unary, Width,
};

const UNIT: Operand = Operand::Word(0);

impl Lowerer<'_, '_> {
    pub fn primitive(
        &mut self,
        prim: Prim,
        atoms: &[Atom],
        args: &[Operand],
        result: Var,
    ) -> Operand {
        if prim == Prim::StartUnwinding {
            return self.lowering.literal(result.ty.filler());
        }
        let is_exact_step = self.exact_steps.contains(&result);
        let optimise = self.lowering.options.optimise;
        let program = self.lowering.program;
        // A flat array has elements of both classes.
        let mut elements =
            |ty: Type| self.lowering.part(program.type_of(atoms[0]), ty.is_raw().into());
        let part = match prim {
            Prim::Memory(MemoryOp::ArrayGet) => elements(result.ty),
            Prim::Memory(MemoryOp::ArrayPrefetch) => {
                match program.types.element(program.type_of(atoms[0])) {
                    Some(element) if element.may_point() && optimise => elements(element),
                    _ => return UNIT,
                }
            }
            Prim::ArraySet => elements(program.type_of(atoms[2])),
            _ => Part::Text,
        };
        let out = self.out();
        match prim {
            Prim::Int(op) if is_exact_step => {
                out.binary(Binary::AddExact, args[0], if op == IntOp::Add { 2 } else { -2 })
            }
            Prim::Int(op) => out.integer(op, args[0], args[1]),
            Prim::Compare(comparison) => out.compare(comparison, args[0], args[1]),
            Prim::Big(op) => self.big_arithmetic(op, args, result),
            Prim::BigCompare(comparison) => {
                let slow = |out: &mut Emitter| {
                    let order = out.call_runtime("big_compare", args, Class::Word);
                    out.compare(comparison, order, 0.into())
                };
                // A big integer never equals a small one, so one small side settles equality.
                let tested = if comparison == Comparison::Equal { &args[1..] } else { args };
                out.if_small(tested, |out| out.compare(comparison, args[0], args[1]), slow)
            }
            Prim::IeeeCompare(comparison) => {
                let holds = out.binary(ieee(comparison), args[0], args[1]);
                out.tag(holds)
            }
            Prim::IsLarge => {
                // One mask finds a pointer's tag, and the bits beyond the range.
                let raised = out.binary(Binary::Add, args[0], 2 << SMALL_BITS);
                let excess = out.binary(Binary::And, raised, !((4 << SMALL_BITS) - 2));
                out.test(Binary::UnsignedLess, 0.into(), excess)
            }
            Prim::ProductOverflows => {
                let holds = out.overflows(IntOp::Multiply, args);
                out.tag(holds)
            }
            Prim::IsIndex => out.test(Binary::UnsignedLess, args[0], args[1]),
            Prim::BigToFloat => out.if_small(
                args,
                |out| out.float(FloatOp::FromInt, args),
                |out| out.call_runtime("big_to_float", args, Class::Float),
            ),
            Prim::Narrow => out.if_small(
                args,
                |_| args[0],
                |out| out.call_runtime("big_narrow", args, Class::Word),
            ),
            Prim::Int64(op) => out.int64(op, args),
            Prim::Int64Compare(comparison) => {
                let [left, right] = [0, 1].map(|at| out.unary(Unary::FloatBits, args[at]));
                out.compare(comparison, left, right)
            }
            Prim::Float(op) => out.float(op, args),
            Prim::FloatCompare(comparison) => out.compare_floats(comparison, args[0], args[1]),
            Prim::Math(MathFunction::Sqrt) => out.unary(Unary::FloatSquareRoot, args[0]),
            Prim::Math(MathFunction::Fabs) => out.unary(Unary::FloatMagnitude, args[0]),
            Prim::Math(MathFunction::Copysign) => out.with_sign_of(args[0], args[1]),
            Prim::Math(MathFunction::Trunc) => out.truncate(args[0]),
            Prim::Math(MathFunction::Floor) => out.floor(args[0]),
            Prim::Math(MathFunction::Ceil) => out.ceiling(args[0]),
            Prim::Math(MathFunction::Round) => out.round(args[0]),
            Prim::Math(MathFunction::Pow) if args[1] == Operand::Float(2_f64.to_bits()) => {
                out.square(args)
            }
            Prim::Math(function) => out.call_c(function.name(), External::Pure, args, Class::Float),
            Prim::Memory(op) => out.memory(op, args, part, class(result)),
            Prim::ArraySet => {
                let place = out.element(args, part);
                out.write(args[0], place, args[2], Repr::stored(atoms[2]));
                UNIT
            }
            Prim::MixWord => {
                let word = out.untag(args[1]);
                out.mix_word(args[0], word)
            }
            Prim::MixInteger => {
                let tagged = out.binary(Binary::Or, args[1], 1);
                let word = [32, 63].into_iter().fold(tagged, |word, count| {
                    let high = out.binary(Binary::ShiftRight, tagged, count);
                    out.binary(Binary::Xor, word, high)
                });
                out.mix_word(args[0], word)
            }
            Prim::Origin | Prim::Unwinder | Prim::StartUnwinding => {
                unreachable!("it has been replaced")
            }
            Prim::Seldom => UNIT,
            Prim::MayRepeat => out.tag(1.into()),
            Prim::NextInstanceNumber => out.increment(state!(next_instance), 2),
            Prim::SetInstanceNumber => {
                out.store(state!(next_instance), args[0]);
                UNIT
            }
            // The two have one layout.
            Prim::Runtime(RuntimeCall::Service(Service::BytesFreeze)) => args[0],
            Prim::Runtime(RuntimeCall::StringEqual) if optimise => {
                let literal = |side: usize| match atoms[side] {
                    Atom::Constant(id) => Some((args[1 - side], program.constants[id].bytes()?)),
                    _ => None,
                };
                match literal(1).or(literal(0)).filter(|(_, bytes)| bytes.len() <= 4 * WORD) {
                    Some((string, bytes)) => out.equals_literal(string, bytes),
                    None => out.equal_strings(args),
                }
            }
            Prim::Runtime(RuntimeCall::StringCompare) if optimise => out.compare_strings(args),
            Prim::Runtime(RuntimeCall::Service(Service::BytesMake)) if optimise => {
                out.make_bytes(args[0])
            }
            Prim::Runtime(call) if !call.allocates() => {
                out.call_runtime(call.name(), args, class(result))
            }
            Prim::Runtime(call) => out.call_allocating(call.name(), args),
            Prim::ArrayMake => out.array(args[0], args[1], array_tag(program, result.ty)),
            Prim::Array => self.array_of(args, array_tag(program, result.ty)),
            Prim::Foreign(id) => self.call_c(id, args),
            Prim::ForeignApart(id) => self.call_c_apart(id, args, result),
            Prim::C(step) => out.c_step(step, args, result),
        }
    }

    /// Unless it is small, the constants in it are copied from a static array.
    fn array_of(&mut self, elements: &[Operand], tag: u32) -> Operand {
        const MOST_STORES: usize = 16;
        let fixed @ [_, length] = array_start(tag, elements.len());
        let is_constant = |operand: &Operand| !matches!(operand, Operand::Register(_));
        if is_small(fixed.len() + elements.len())
            && elements.iter().filter(|each| is_constant(each)).count() <= MOST_STORES
        {
            return self.out().bump(&[&fixed, elements].concat(), fixed.len() + elements.len());
        }
        let constants = elements.iter().map(|each| if is_constant(each) { *each } else { UNIT });
        let model = self.lowering.statics.object(fixed.into_iter().chain(constants).collect());
        let out = self.out();
        let array =
            out.call_allocating(Service::ArrayExtend.name(), &[model, UNIT, length, length]);
        for (index, &value) in elements.iter().enumerate().filter(|(_, each)| !is_constant(each)) {
            out.store(field_of(array, field::CONTENTS + index), value);
        }
        array
    }

    /// Works on machine words until an operand is big, or the result would overflow.
    fn big_arithmetic(&mut self, op: IntOp, args: &[Operand], result: Var) -> Operand {
        let out = self.out();
        let (is_big, slow, words) = (out.any_is_pointer(args), out.label(), out.label());
        out.exit(Exit::Branch(is_big, slow, words, Likelihood::Rarely));
        out.current = words;
        let overflows = out.overflows(op, args);
        let (value, fast, done) = (out.register(Class::Word), out.label(), out.label());
        out.exit(Exit::Branch(overflows, slow, fast, Likelihood::Rarely));
        out.current = slow;
        let big = out.call_allocating(&format!("big_{}", op.name()), args);
        let big = self.poll_keeping(result, big);
        let out = self.out();
        out.assign(value, big);
        out.continue_at(done);
        out.current = fast;
        let small = out.integer(op, args[0], args[1]);
        // This changes nothing, but lets LLVM skip the next operation's test for a pointer.
        let small = out.binary(Binary::And, small, !(effc_abi::POINTER_TAG as i64));
        out.assign(value, small);
        out.continue_at(done);
        value.into()
    }
}

/// The words before the elements.
pub fn array_start(tag: u32, length: usize) -> [Operand; 2] {
    [Header::new(Kind::Array, tag).0 as i64, (length << 1) as i64].map(Operand::Word)
}

pub fn array_tag(program: &Program, array: Type) -> u32 {
    if program.types.element(array).is_some_and(Type::may_point) {
        tag::SCANNED_ARRAY
    } else {
        tag::RAW_ARRAY
    }
}

fn ieee(comparison: Comparison) -> Binary {
    match comparison {
        Comparison::Equal => Binary::FloatEqual,
        Comparison::Less => Binary::FloatLess,
        Comparison::LessOrEqual => Binary::FloatLessOrEqual,
    }
}

impl Emitter {
    pub(super) fn tag(&mut self, value: Operand) -> Operand {
        self.binary(Binary::ShiftLeft, value, 1)
    }

    pub(super) fn untag(&mut self, value: Operand) -> Operand {
        self.binary(Binary::ShiftRightExact, value, 1)
    }

    fn integer(&mut self, op: IntOp, left: Operand, right: Operand) -> Operand {
        let mut shift = |op: Binary| {
            let count = self.untag(right);
            let count = self.binary(Binary::And, count, 63);
            let shifted = self.binary(op, left, count);
            self.binary(Binary::And, shifted, -2)
        };
        match op {
            IntOp::ShiftLeft => shift(Binary::ShiftLeft),
            IntOp::ShiftRightLogical => shift(Binary::ShiftRightUnsigned),
            IntOp::ShiftRightArithmetic => shift(Binary::ShiftRight),
            IntOp::Add => self.binary(Binary::Add, left, right),
            IntOp::Subtract => self.binary(Binary::Subtract, left, right),
            IntOp::And => self.binary(Binary::And, left, right),
            IntOp::Or => self.binary(Binary::Or, left, right),
            IntOp::Xor => self.binary(Binary::Xor, left, right),
            // The divisor is even, so it is never the -1 that would trap.
            IntOp::Remainder => self.binary(Binary::Remainder, left, right),
            IntOp::Quotient => {
                let quotient = self.binary(Binary::Divide, left, right);
                self.tag(quotient)
            }
            IntOp::Multiply => {
                let (halved, whole) =
                    if matches!(left, Operand::Word(_)) { (left, right) } else { (right, left) };
                let halved = self.untag(halved);
                self.binary(Binary::Multiply, whole, halved)
            }
        }
    }

    /// An `int64` is held as the float with the same bits. LLVM takes the conversions out.
    fn int64(&mut self, op: Int64Op, args: &[Operand]) -> Operand {
        let words: Vec<Operand> = args.iter().map(|&arg| self.bits_of(arg)).collect();
        let mut binary = |op: Binary| {
            let is_count = self.procedure.class_of(args[1]) == Class::Word;
            let right = if is_count { self.binary(Binary::And, words[1], 63) } else { words[1] };
            self.binary(op, words[0], right)
        };
        let bits = match op {
            Int64Op::Add => binary(Binary::Add),
            Int64Op::Subtract => binary(Binary::Subtract),
            Int64Op::Multiply => binary(Binary::Multiply),
            Int64Op::Quotient => binary(Binary::Divide),
            Int64Op::And => binary(Binary::And),
            Int64Op::Or => binary(Binary::Or),
            Int64Op::Xor => binary(Binary::Xor),
            Int64Op::ShiftLeft => binary(Binary::ShiftLeft),
            Int64Op::ShiftRightLogical => binary(Binary::ShiftRightUnsigned),
            Int64Op::ShiftRightArithmetic => binary(Binary::ShiftRight),
            Int64Op::SwapBytes => self.unary(Unary::SwapBytes, words[0]),
            Int64Op::FromInt | Int64Op::RawFloatBits | Int64Op::FloatOfBits => words[0],
            Int64Op::ToInt => return self.tag(words[0]),
            Int64Op::ToFloat => return self.unary(Unary::WordToFloat, words[0]),
            Int64Op::FloatBits => {
                let is_nan = self.binary(Binary::FloatUnordered, args[0], args[0]);
                self.select(is_nan, Operand::Word(0x7FF8 << 48), words[0])
            }
        };
        self.unary(Unary::FloatFromBits, bits)
    }

    fn compare(&mut self, comparison: Comparison, left: Operand, right: Operand) -> Operand {
        let op = match comparison {
            Comparison::Equal => Binary::Equal,
            Comparison::Less => Binary::Less,
            Comparison::LessOrEqual => Binary::LessOrEqual,
        };
        self.test(op, left, right)
    }

    fn test(&mut self, op: Binary, left: Operand, right: Operand) -> Operand {
        let holds = self.binary(op, left, right);
        self.tag(holds)
    }

    /// A NaN equals itself, and is below every other float.
    fn compare_floats(&mut self, comparison: Comparison, left: Operand, right: Operand) -> Operand {
        let [left_is_nan, right_is_nan] =
            [left, right].map(|value| self.binary(Binary::FloatUnordered, value, value));
        let by_nan = match comparison {
            Comparison::Equal => self.binary(Binary::And, left_is_nan, right_is_nan),
            Comparison::Less => self.binary(Binary::UnsignedLess, right_is_nan, left_is_nan),
            Comparison::LessOrEqual => left_is_nan,
        };
        let ordinary = self.binary(ieee(comparison), left, right);
        let holds = self.binary(Binary::Or, ordinary, by_nan);
        self.tag(holds)
    }

    fn float(&mut self, op: FloatOp, args: &[Operand]) -> Operand {
        match op {
            FloatOp::Add => self.binary(Binary::FloatAdd, args[0], args[1]),
            FloatOp::Subtract => self.binary(Binary::FloatSubtract, args[0], args[1]),
            FloatOp::Multiply => self.binary(Binary::FloatMultiply, args[0], args[1]),
            FloatOp::Divide => self.binary(Binary::FloatDivide, args[0], args[1]),
            FloatOp::Negate => self.unary(Unary::FloatNegate, args[0]),
            FloatOp::FromInt => {
                let value = self.untag(args[0]);
                self.unary(Unary::WordToFloat, value)
            }
            FloatOp::ToInt => {
                let magnitude = self.unary(Unary::FloatMagnitude, args[0]);
                let fits = self.binary(
                    Binary::FloatLess,
                    magnitude,
                    Operand::Float(2_f64.powi(63).to_bits()),
                );
                let word = self.unary(Unary::FloatToWord, args[0]);
                let word = self.select(fits, word, 0.into());
                self.tag(word)
            }
        }
    }

    fn overflows(&mut self, op: IntOp, args: &[Operand]) -> Operand {
        match op {
            IntOp::Add => self.binary(Binary::AddOverflows, args[0], args[1]),
            IntOp::Subtract => self.binary(Binary::SubtractOverflows, args[0], args[1]),
            IntOp::Multiply => {
                let half = self.binary(Binary::ShiftRight, args[0], 1);
                self.binary(Binary::MultiplyOverflows, half, args[1])
            }
            // Only the least integer over -1 overflows.
            _ => self.binary(Binary::Equal, args[0], i64::MIN),
        }
    }

    fn any_is_pointer(&mut self, values: &[Operand]) -> Operand {
        let either = self.binary(Binary::Or, values[0], values[values.len() - 1]);
        self.binary(Binary::And, either, effc_abi::POINTER_TAG as i64)
    }

    fn if_small(
        &mut self,
        values: &[Operand],
        fast: impl FnOnce(&mut Self) -> Operand,
        slow: impl FnOnce(&mut Self) -> Operand,
    ) -> Operand {
        let (is_big, done) = (self.any_is_pointer(values), self.label());
        let small = self.branch(is_big, Likelihood::Rarely);
        let value = slow(self);
        let result = self.copy(value);
        self.continue_at(done);
        self.current = small;
        let value = fast(self);
        self.assign(result, value);
        self.continue_at(done);
        result.into()
    }

    /// `part` and `class` are those of an array's element.
    fn memory(&mut self, op: MemoryOp, args: &[Operand], part: Part, class: Class) -> Operand {
        match op {
            MemoryOp::Reinterpret => args[0],
            MemoryOp::StringLength | MemoryOp::BytesLength | MemoryOp::ArrayLength => {
                self.length_of(args[0])
            }
            MemoryOp::ArrayGet => {
                let place = self.element(args, part);
                self.load_as(class, place)
            }
            MemoryOp::ArrayPrefetch => {
                // In place of an element past the end it reads the length, which is at index -1.
                let length = self.length_of(args[0]);
                let is_inside = self.binary(Binary::UnsignedLess, args[1], length);
                let index = self.select(is_inside, args[1], (-1 << 1).into());
                let place = self.element(&[args[0], index], part);
                let element = self.load(place);
                self.emit(Instruction::Prefetch(element));
                UNIT
            }
            MemoryOp::StringGet | MemoryOp::BytesGet => self.load_text(args, Width::Byte),
            MemoryOp::BytesGet16 => self.load_text(args, Width::Quarter),
            MemoryOp::BytesGet32 => self.load_text(args, Width::Half),
            MemoryOp::BytesGet64 => self.load_text(args, Width::Full),
            MemoryOp::BytesSet => self.store_text(args, Width::Byte),
            MemoryOp::BytesSet16 => self.store_text(args, Width::Quarter),
            MemoryOp::BytesSet32 => self.store_text(args, Width::Half),
            MemoryOp::BytesSet64 => self.store_text(args, Width::Full),
        }
    }

    /// A whole word is an `int64`, and less is an integer.
    fn load_text(&mut self, args: &[Operand], width: Width) -> Operand {
        let place = Place { width, ..self.element(args, Part::Text) };
        let bits = self.load(place);
        if width == Width::Full { self.unary(Unary::FloatFromBits, bits) } else { self.tag(bits) }
    }

    fn store_text(&mut self, args: &[Operand], width: Width) -> Operand {
        let place = Place { width, ..self.element(args, Part::Text) };
        let bits = self.bits_of(args[2]);
        self.store(place, bits);
        UNIT
    }

    /// Of an integer, an `int64` or a float.
    fn bits_of(&mut self, value: Operand) -> Operand {
        match self.procedure.class_of(value) {
            Class::Float => self.unary(Unary::FloatBits, value),
            Class::Word => self.untag(value),
        }
    }

    /// Of `[object, index]`.
    fn element(&mut self, args: &[Operand], part: Part) -> Place {
        let width = if matches!(part, Part::Text) { Width::Byte } else { Width::Full };
        let distance = if width == Width::Byte {
            self.untag(args[1])
        } else {
            self.binary(Binary::Multiply, args[1], (WORD / 2) as i64)
        };
        let shifted = self.binary(Binary::Offset, args[0], distance);
        Place { width, part, ..field_of(shifted, field::CONTENTS) }
    }

    fn array(&mut self, length: Operand, mut fill: Operand, tag: u32) -> Operand {
        if self.procedure.class_of(fill) == Class::Float {
            fill = self.unary(Unary::FloatBits, fill);
        }
        self.call_allocating("allocate_array", &[length, fill, i64::from(tag).into()])
    }

    /// `effc_abi::hash::word`. LLVM sees through the masks that it all has 32 bits.
    fn mix_word(&mut self, state: Operand, word: Operand) -> Operand {
        const MASK: i64 = u32::MAX as i64;
        let multiply = |out: &mut Self, value, factor: u32| {
            out.binary(Binary::Multiply, value, i64::from(factor))
        };
        let rotate = |out: &mut Self, value, count: u32| {
            let value = out.binary(Binary::And, value, MASK);
            let left = out.binary(Binary::ShiftLeft, value, i64::from(count));
            let right = out.binary(Binary::ShiftRightUnsigned, value, i64::from(32 - count));
            out.binary(Binary::Or, left, right)
        };
        let word = multiply(self, word, hash::FACTORS[0]);
        let word = rotate(self, word, hash::ROTATIONS[0]);
        let (word, state) = (multiply(self, word, hash::FACTORS[1]), self.untag(state));
        let state = self.binary(Binary::Xor, state, word);
        let state = rotate(self, state, hash::ROTATIONS[1]);
        let state = multiply(self, state, hash::FACTORS[2]);
        let state = self.binary(Binary::Add, state, i64::from(hash::INCREMENT));
        let state = self.binary(Binary::And, state, MASK);
        self.tag(state)
    }
}
