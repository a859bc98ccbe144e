//! The primitives from which the library is built.

use std::cmp::Ordering;
use std::iter::repeat_n;
use std::rc::Rc;

use effc_abi::calls::{Call, FileCall};
use effc_abi::float;
use effc_base::source::Sources;
use effc_front::types::primitive::{
    FloatOp, GenericOp, Int64Op, IntOp, MathFunction, MemoryOp, Primitive, Service,
};
use md5::{Digest, Md5};
use num_traits::ToPrimitive;

use super::Stop;
use super::machine::{Machine, Step};
use super::value::{Object, Position, Shape, Value, ill_typed};
use super::weak;

impl Machine<'_> {
    /// Those that have no node of their own.
    pub fn primitive(&mut self, primitive: Primitive, args: &mut [Value]) -> Result<Value, Stop> {
        if let (Primitive::Service(Service::Fail), [_, Value::Position(place)]) =
            (primitive, &*args)
        {
            self.position = *place;
        }
        for arg in args.iter_mut().filter(|arg| matches!(arg, Value::Position(_))) {
            *arg = written_out(arg.position(), self.sources);
        }
        Ok(match primitive {
            Primitive::Int64(op) => int64(op, args),
            Primitive::Float(FloatOp::Negate) => Value::of_float(-args[0].float()),
            Primitive::Float(FloatOp::FromInt) => Value::of_float(match args[0] {
                Value::Int(small) => small as f64,
                _ => args[0].big().to_f64().unwrap_or(f64::NAN),
            }),
            Primitive::Float(FloatOp::ToInt) => wrap(args[0].float().to_i64().unwrap_or(0)),
            Primitive::Math(function) => {
                Value::of_float(math(function, args[0].float(), args[args.len() - 1].float()))
            }
            Primitive::Generic(GenericOp::Hash) => {
                let hash = self.hash(&args[0], args[1].int() as u32, args[2].int(), args[3].int());
                Value::Int(hash.map_err(|stop| *stop)?.into())
            }
            Primitive::Generic(op) => self.inspect(op, args),
            Primitive::ArrayMake => {
                let length = self.room_for(args[0].int(), size_of::<Value>())?;
                Value::new(Shape::Array, repeat_n(args[1].clone(), length))
            }
            Primitive::Memory(op) => memory(op, args, self.sources),
            Primitive::IndexMessage => match self.program.semantics.index_message {
                Some(text) => Value::string(text.as_bytes()),
                None => {
                    written(|text| effc_abi::text::bad_index(text, args[0].big(), args[1].int()))
                }
            },
            Primitive::MayRepeat => Value::bool(true),
            Primitive::Seldom => Value::Unit,
            Primitive::Service(service) => self.service(service, args)?,
            Primitive::Int(op) => unbounded(op, &args[0], &args[1]),
            Primitive::Float(_) | Primitive::ArraySet | Primitive::IsIndex => {
                unreachable!("it has a node of its own")
            }
        })
    }

    /// The count, if there is memory for so many items.
    fn room_for(&mut self, count: impl TryInto<usize>, size: usize) -> Result<usize, Stop> {
        let count = count.try_into().unwrap_or(usize::MAX);
        if self.host.can_allocate(count.saturating_mul(size)) {
            Ok(count)
        } else {
            Err(self.error("out of memory"))
        }
    }

    fn copy(&mut self, bytes: &[u8]) -> Result<Value, Stop> {
        self.room_for(bytes.len(), 1).map(|_| Value::string(bytes))
    }

    /// A comparison has reached a function.
    pub fn incomparable(&mut self, op: GenericOp, place: Value) -> Step {
        if let Value::Position(position) = place {
            self.position = position;
        }
        if let Some(incomparable) = self.library_function(&self.program.incomparable) {
            return self.apply_to(incomparable, place);
        }
        let symbol = if matches!(op, GenericOp::Equal | GenericOp::IeeeEqual) { "=" } else { "<" };
        let message =
            format!("invalid comparison with {symbol}: functions and handlers cannot be compared");
        Err(self.error(message).into())
    }

    /// The generic operations that cannot fail.
    fn inspect(&self, op: GenericOp, args: &[Value]) -> Value {
        match op {
            GenericOp::Same | GenericOp::Identical => {
                Value::bool(self.is_same(args[0].clone(), args[1].clone()))
            }
            GenericOp::Overwrite => {
                args[0].block().overwrite(args[1].block());
                Value::Unit
            }
            GenericOp::Describe => Value::string(self.describe_exception(&args[0])),
            _ => Value::string(self.show(&args[0])),
        }
    }

    fn service(&mut self, service: Service, args: &[Value]) -> Result<Value, Stop> {
        let (host, first) = (&mut *self.host, &args[0]);
        let constructors = &self.program.declarations.constructors;
        let call = || constructors[first.constructor().unwrap_or_else(|| ill_typed())].index;
        Ok(match service {
            Service::Concat => {
                self.room_for(first.text().len() + args[1].text().len(), 2)?;
                Value::string([first.text(), args[1].text()].concat())
            }
            Service::BytesFreeze => self.copy(&first.bytes().borrow())?,
            Service::BytesFill => {
                first.bytes().borrow_mut()[range(&args[1], &args[2])].fill(args[3].int() as u8);
                Value::Unit
            }
            Service::ArrayExtend => {
                let length = self.room_for(args[3].int(), size_of::<Value>())?;
                let elements = &first.block().fields()[range(&args[1], &args[2])];
                let element = |index| elements.get(index).cloned().unwrap_or(Value::Int(0));
                Value::new(Shape::Array, (0..length).map(element))
            }
            Service::ArrayBlit => {
                let moved = first.block().fields()[range(&args[1], &args[4])].to_vec();
                args[2].block().fields_mut()[range(&args[3], &args[4])].clone_from_slice(&moved);
                Value::Unit
            }
            Service::Substring | Service::BytesToString => {
                with_bytes(first, self.sources, |all| self.copy(&all[range(&args[1], &args[2])]))?
            }
            Service::FindByte => {
                let (text, wanted) = (first.text(), args[2].int() as u8);
                let found = (args[1].int() as usize..text.len()).find(|&at| text[at] == wanted);
                Value::Int(found.unwrap_or(text.len()) as i64)
            }
            Service::Digest => Value::string(Md5::digest(&first.text()[range(&args[1], &args[2])])),
            Service::BytesMake => {
                Object::Bytes(vec![0; self.room_for(first.int(), 1)?].into()).into()
            }
            Service::BytesBlit => {
                let (from, to) = (range(&args[1], &args[4]), range(&args[3], &args[4]));
                let mut target = args[2].bytes().borrow_mut();
                match first.is(&args[2]) {
                    true => target.copy_within(from, to.start),
                    false => {
                        with_bytes(first, self.sources, |it| target[to].copy_from_slice(&it[from]))
                    }
                }
                Value::Unit
            }
            Service::FormatFloat => written(|text| float::write(text, first.float())),
            Service::FormatFloatAs => {
                let precision = self.room_for(args[1].int(), 1)?;
                written(|text| float::write_as(text, first.int() as u8, precision, args[2].float()))
            }
            Service::ParseFloat => Value::of_float(float::parse(first.text())),
            Service::Legible => {
                written(|text| effc_abi::text::legible(first.text(), |piece| text.extend(piece)))
            }
            Service::Entropy => Value::Int((host.entropy() >> 2) as i64),
            Service::Fail => return Err(self.error(first.text())),
            Service::Exit => return Err(Stop::Exit(first.int() as i32)),
            Service::ArgumentCount => Value::Int(host.arguments().len() as i64),
            Service::Argument => Value::string(&host.arguments()[first.int() as usize]),
            Service::HasVariable => Value::bool(host.variable(first.text()).is_some()),
            Service::Variable => Value::string(host.variable(first.text()).unwrap_or_default()),
            Service::WallClock => Value::of_float(host.wall_clock()),
            Service::ProcessorTime => Value::of_float(host.processor_time()),
            Service::Weaken => {
                self.store.weak_cells.add(first.clone(), args[1].clone());
                Value::Unit
            }
            Service::IsGone => Value::bool(weak::is_gone(first)),
            Service::HastenMajor => {
                self.store.weak_cells.sweep_fully();
                let gone = self.store.watches.extract_if(.., |(name, _)| name.strong_count() == 0);
                gone.for_each(|(_, stream)| host.abandon(stream));
                Value::Unit
            }
            Service::System => Value::Int(host.system(
                Call::ALL[call()],
                [args[1].int(), args[2].int()],
                args[3].text(),
            )?),
            Service::SystemOutput => Value::string(host.system_output()),
            Service::Files => {
                let numbers = [1, 2, 3].map(|at| args[at].int());
                Value::Int(host.files(FileCall::ALL[call()], numbers, args[4].text())?)
            }
            Service::FilesOutput => Value::string(host.files_output()),
            Service::Write => host.print(first.int(), args[1].text()).map(|()| Value::Unit)?,
            Service::HasChanged => {
                let had_changed = std::mem::replace(&mut self.store.has_changed, first.is_true());
                Value::bool(std::mem::replace(&mut self.store.tracks_changes, true) && had_changed)
            }
            Service::Watch => {
                let name: Rc<[u8]> = args[1].text().into();
                self.store.watches.push((Rc::downgrade(&name), first.int()));
                Object::String(name).into()
            }
            Service::AllocatedBytes => Value::Int(0),
        })
    }
}

/// What a comparison gives for operands that are in this order.
#[inline(always)]
pub fn verdict(op: GenericOp, order: Ordering) -> Value {
    // A bit for each order that it accepts, with `Less` on the right.
    let accepted = match op {
        GenericOp::Compare => return Value::Int(order as i64),
        GenericOp::Less | GenericOp::IeeeLess => 0b001,
        GenericOp::Equal | GenericOp::IeeeEqual => 0b010,
        GenericOp::LessOrEqual | GenericOp::IeeeLessOrEqual => 0b011,
        GenericOp::Greater => 0b100,
        _ => 0b110,
    };
    Value::bool(accepted >> (order as i8 + 1) & 1 == 1)
}

fn wrap(number: i64) -> Value {
    Value::Int(number << 1 >> 1)
}

#[inline(always)]
pub fn wrapping(op: IntOp, a: i64, b: i64) -> Value {
    wrap(match op {
        IntOp::Add => a.wrapping_add(b),
        IntOp::Subtract => a.wrapping_sub(b),
        IntOp::Multiply => a.wrapping_mul(b),
        IntOp::Quotient => a.wrapping_div(b),
        IntOp::Remainder => a.wrapping_rem(b),
        IntOp::And => a & b,
        IntOp::Or => a | b,
        IntOp::Xor => a ^ b,
        IntOp::ShiftLeft => a << (b & 63),
        IntOp::ShiftRightLogical => (a & i64::MAX) >> (b & 63),
        IntOp::ShiftRightArithmetic => a >> (b & 63),
    })
}

fn unbounded(op: IntOp, left: &Value, right: &Value) -> Value {
    let is_short = |value: &Value| matches!(value, Value::Int(it) if it.unsigned_abs() < 1 << 31);
    Value::unbounded(match op {
        _ if is_short(left) && is_short(right) => return wrapping(op, left.int(), right.int()),
        IntOp::Add => left.big() + right.big(),
        IntOp::Subtract => left.big() - right.big(),
        IntOp::Multiply => left.big() * right.big(),
        IntOp::Quotient => left.big() / right.big(),
        IntOp::Remainder => left.big() % right.big(),
        _ => return wrapping(op, left.int(), right.int()),
    })
}

fn int64(op: Int64Op, args: &[Value]) -> Value {
    let word = |at: usize| args[at].int();
    Value::Int64(match op {
        Int64Op::Add => word(0).wrapping_add(word(1)),
        Int64Op::Subtract => word(0).wrapping_sub(word(1)),
        Int64Op::Multiply => word(0).wrapping_mul(word(1)),
        Int64Op::Quotient => word(0) / word(1),
        Int64Op::And => word(0) & word(1),
        Int64Op::Or => word(0) | word(1),
        Int64Op::Xor => word(0) ^ word(1),
        Int64Op::ShiftLeft => word(0) << (word(1) & 63),
        Int64Op::ShiftRightLogical => (word(0) as u64 >> (word(1) & 63)) as i64,
        Int64Op::ShiftRightArithmetic => word(0) >> (word(1) & 63),
        Int64Op::SwapBytes => word(0).swap_bytes(),
        Int64Op::FromInt => word(0),
        Int64Op::ToInt => return wrap(word(0)),
        Int64Op::ToFloat => return Value::of_float(word(0) as f64),
        Int64Op::FloatBits if args[0].float().is_nan() => 0x7FF8 << 48,
        Int64Op::FloatBits | Int64Op::RawFloatBits => args[0].float().to_bits() as i64,
        Int64Op::FloatOfBits => return Value::of_float(f64::from_bits(word(0) as u64)),
    })
}

#[inline]
pub fn float_arithmetic(op: FloatOp, x: f64, y: f64) -> f64 {
    match op {
        FloatOp::Add => x + y,
        FloatOp::Subtract => x - y,
        FloatOp::Multiply => x * y,
        _ => x / y,
    }
}

fn math(function: MathFunction, x: f64, y: f64) -> f64 {
    match function {
        MathFunction::Exp => x.exp(),
        MathFunction::Expm1 => x.exp_m1(),
        MathFunction::Log => x.ln(),
        MathFunction::Log10 => x.log10(),
        MathFunction::Log1p => x.ln_1p(),
        MathFunction::Cos => x.cos(),
        MathFunction::Sin => x.sin(),
        MathFunction::Tan => x.tan(),
        MathFunction::Acos => x.acos(),
        MathFunction::Asin => x.asin(),
        MathFunction::Atan => x.atan(),
        MathFunction::Atan2 => x.atan2(y),
        MathFunction::Sqrt => x.sqrt(),
        MathFunction::Pow => x.powf(y),
        MathFunction::Hypot => x.hypot(y),
        MathFunction::Fmod => x % y,
        MathFunction::Fabs => x.abs(),
        MathFunction::Floor => x.floor(),
        MathFunction::Ceil => x.ceil(),
        MathFunction::Round => x.round(),
        MathFunction::Trunc => x.trunc(),
        MathFunction::Sinh => x.sinh(),
        MathFunction::Cosh => x.cosh(),
        MathFunction::Tanh => x.tanh(),
        MathFunction::Log2 => x.log2(),
        MathFunction::Cbrt => effc_abi::math::cbrt(x),
        MathFunction::Copysign => x.copysign(y),
    }
}

/// Of an array, a string or a buffer.
#[inline(always)]
pub fn length(target: &Value, sources: &Sources) -> usize {
    match target {
        Value::Block(array) => array.fields().len(),
        _ => with_bytes(target, sources, <[u8]>::len),
    }
}

#[inline(always)]
pub fn element(target: &Value, index: usize, sources: &Sources) -> Value {
    match target {
        Value::Block(array) => array.field(index),
        _ => Value::Char(with_bytes(target, sources, |bytes| bytes[index]).into()),
    }
}

#[inline(always)]
pub fn with_bytes<T>(text: &Value, sources: &Sources, look: impl FnOnce(&[u8]) -> T) -> T {
    match text.object() {
        Some(Object::String(bytes)) => look(bytes),
        Some(_) => look(&text.bytes().borrow()),
        None => look(written_out(text.position(), sources).text()),
    }
}

#[cold]
fn written_out(position: Position, sources: &Sources) -> Value {
    Value::string(position.map_or(String::new(), |span| sources.position(*span)))
}

fn memory(op: MemoryOp, args: &[Value], sources: &Sources) -> Value {
    let start = args[1].int() as usize;
    let load = |size: usize| {
        with_bytes(&args[0], sources, |bytes| {
            bytes[start..].iter().take(size).rfold(0, |word, &byte| word << 8 | i64::from(byte))
        })
    };
    let store = |size: usize| {
        let bits = args[2].int().to_le_bytes();
        args[0].bytes().borrow_mut()[start..][..size].copy_from_slice(&bits[..size]);
        Value::Unit
    };
    match op {
        MemoryOp::BytesGet16 => Value::Int(load(2)),
        MemoryOp::BytesGet32 => Value::Int(load(4)),
        MemoryOp::BytesGet64 => Value::Int64(load(8)),
        MemoryOp::BytesSet16 => store(2),
        MemoryOp::BytesSet32 => store(4),
        MemoryOp::BytesSet64 => store(8),
        MemoryOp::ArrayPrefetch => Value::Unit,
        MemoryOp::Reinterpret
        | MemoryOp::StringLength
        | MemoryOp::StringGet
        | MemoryOp::BytesLength
        | MemoryOp::BytesGet
        | MemoryOp::BytesSet
        | MemoryOp::ArrayLength
        | MemoryOp::ArrayGet => {
            unreachable!("it has a node of its own")
        }
    }
}

fn written(write: impl FnOnce(&mut Vec<u8>)) -> Value {
    let mut text = Vec::new();
    write(&mut text);
    Value::string(text)
}

fn range(start: &Value, length: &Value) -> std::ops::Range<usize> {
    start.int() as usize..(start.int() + length.int()) as usize
}
