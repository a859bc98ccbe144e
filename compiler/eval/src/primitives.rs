//! The primitives from which the library is built.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::rc::Rc;

use effc_abi::calls::{Call, FileCall};
use effc_abi::float;
use effc_front::types::primitive::{
    FloatOp, GenericOp, Int64Op, IntOp, MathFunction, MemoryOp, Primitive, Service,
};
use num_traits::ToPrimitive;

use super::shared::Shared;
use super::value::Value;
use super::{Host, Machine, State, Step, Stop};

impl<H: Host> Machine<'_, H> {
    pub(super) fn primitive(&mut self, primitive: Primitive, args: &mut [Value]) -> Step {
        let blames = matches!(primitive, Primitive::Service(Service::Fail))
            || matches!(primitive, Primitive::Generic(op) if op.is_comparison());
        let last = args.len() - 1;
        for (at, arg) in args.iter_mut().enumerate() {
            match *arg {
                Value::Position(position) if blames && at == last => self.position = position,
                Value::Position(position) => {
                    *arg = Value::string(
                        position.map_or(String::new(), |span| self.sources.position(*span)),
                    )
                }
                _ => {}
            }
        }
        Ok(State::Return(match primitive {
            Primitive::Int(op) => {
                integer(op, &args[0], &args[1], self.program.semantics.has_unbounded_integers)
            }
            Primitive::Int64(op) => int64(op, args),
            Primitive::Float(op) => float(op, args),
            Primitive::Math(function) => {
                Value::Float(math(function, args[0].float(), args[args.len() - 1].float()))
            }
            Primitive::Generic(op) => return self.generic(op, args),
            Primitive::Memory(op) => memory(op, args),
            Primitive::ArrayMake => Value::Array(Shared::new(
                vec![args[1].clone(); self.room_for(args[0].int(), size_of::<Value>())?].into(),
            )),
            Primitive::ArraySet => {
                args[0].fields().borrow_mut()[args[1].int() as usize] = args[2].clone();
                Value::unit()
            }
            Primitive::IsIndex => Value::bool(
                matches!(args[0], Value::Int(index) if (0..args[1].int()).contains(&index)),
            ),
            Primitive::MayRepeat => Value::bool(true),
            Primitive::Service(service) => self.service(service, args)?,
        }))
    }

    /// The count, if there is memory for so many items.
    fn room_for(&mut self, count: impl TryInto<usize>, size: usize) -> Result<usize, Stop> {
        let count = count.try_into().unwrap_or(usize::MAX);
        if self.session.host.can_allocate(count.saturating_mul(size)) {
            Ok(count)
        } else {
            Err(self.error("out of memory"))
        }
    }

    fn generic(&mut self, op: GenericOp, args: &[Value]) -> Step {
        let test = match op {
            GenericOp::Equal | GenericOp::IeeeEqual => Ordering::is_eq,
            GenericOp::Less | GenericOp::IeeeLess => Ordering::is_lt,
            GenericOp::Greater => Ordering::is_gt,
            GenericOp::LessOrEqual | GenericOp::IeeeLessOrEqual => Ordering::is_le,
            GenericOp::GreaterOrEqual | GenericOp::Compare => Ordering::is_ge,
            _ => return Ok(State::Return(self.inspect(op, args))),
        };
        if let Some(order) = self.compare(op.notion(), &args[0], &args[1]) {
            let result = if op == GenericOp::Compare {
                Value::Int(order as i64)
            } else {
                Value::bool(test(order))
            };
            return Ok(State::Return(result));
        }
        if let Some(incomparable) = self.library_function(&self.program.incomparable) {
            return self.apply(incomparable, args[2].clone());
        }
        let symbol = if matches!(op, GenericOp::Equal | GenericOp::IeeeEqual) { "=" } else { "<" };
        Err(self.error(format!(
            "invalid comparison with {symbol}: functions and handlers cannot be compared"
        )))
    }

    /// The generic operations that cannot fail.
    fn inspect(&self, op: GenericOp, args: &[Value]) -> Value {
        match op {
            GenericOp::Same | GenericOp::Identical => Value::bool(self.is_same(&args[0], &args[1])),
            GenericOp::Overwrite => {
                args[0].overwrite(&args[1]);
                Value::unit()
            }
            GenericOp::Hash => Value::Int(
                self.hash(&args[0], args[1].int() as u32, args[2].int(), args[3].int()).into(),
            ),
            GenericOp::Describe => Value::string(self.describe_exception(&args[0])),
            _ => Value::string(self.show(&args[0])),
        }
    }

    fn service(&mut self, service: Service, args: &[Value]) -> Result<Value, Stop> {
        let (host, first) = (&mut self.session.host, &args[0]);
        let call = || match first {
            Value::Variant(call, _) => self.program.declarations.constructors[*call].index,
            _ => unreachable!("the library is well typed"),
        };
        Ok(match service {
            Service::Concat => {
                self.room_for(first.text().len() + args[1].text().len(), 2)?;
                Value::string([first.text(), args[1].text()].concat())
            }
            Service::BytesFreeze => Value::string(&*first.bytes().borrow()),
            Service::BytesFill => {
                let range = args[1].int() as usize..(args[1].int() + args[2].int()) as usize;
                first.bytes().borrow_mut()[range].fill(args[3].int() as u8);
                Value::unit()
            }
            Service::ArrayExtend => {
                let mut elements = elements(first, &args[1], &args[2]);
                elements.resize(self.room_for(args[3].int(), size_of::<Value>())?, Value::Int(0));
                Value::Array(Shared::new(elements.into()))
            }
            Service::ArrayBlit => {
                let moved = elements(first, &args[1], &args[4]);
                args[2].fields().borrow_mut()[args[3].int() as usize..][..moved.len()]
                    .clone_from_slice(&moved);
                Value::unit()
            }
            Service::Substring | Service::BytesToString => {
                Value::string(slice(first, &args[1], &args[2]))
            }
            Service::BytesMake => {
                Value::Bytes(Rc::new(RefCell::new(vec![0; self.room_for(first.int(), 1)?])))
            }
            Service::BytesBlit => {
                let bytes = slice(first, &args[1], &args[4]);
                args[2].bytes().borrow_mut()[args[3].int() as usize..][..bytes.len()]
                    .copy_from_slice(&bytes);
                Value::unit()
            }
            Service::FormatFloat => written(|text| float::write(text, first.float())),
            Service::FormatFloatAs => {
                let precision = self.room_for(args[1].int(), 1)?;
                written(|text| float::write_as(text, first.int() as u8, precision, args[2].float()))
            }
            Service::ParseFloat => Value::Float(float::parse(first.text())),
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
            Service::WallClock => Value::Float(host.wall_clock()),
            Service::ProcessorTime => Value::Float(host.processor_time()),
            Service::HastenMajor => {
                let gone =
                    self.session.watches.extract_if(.., |(name, _)| name.strong_count() == 0);
                gone.for_each(|(_, stream)| host.abandon(stream));
                Value::unit()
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
            Service::Write => host.print(first.int(), args[1].text()).map(|()| Value::unit())?,
            Service::HasChanged => {
                self.session.tracks_changes = true;
                Value::bool(std::mem::replace(&mut self.session.has_changed, first.is_true()))
            }
            Service::Watch => {
                let name: Rc<[u8]> = args[1].text().into();
                self.session.watches.push((Rc::downgrade(&name), first.int()));
                Value::String(name)
            }
            Service::AllocatedBytes => Value::Int(0),
        })
    }
}

fn integer(op: IntOp, left: &Value, right: &Value, is_unbounded: bool) -> Value {
    let (a, b) = (left.int(), right.int());
    let wrap = |number: i64| Value::Int(number << 1 >> 1);
    let arithmetic = |small: fn(i64, i64) -> i64, big: fn(_, _) -> _| match is_unbounded {
        false => wrap(small(a, b)),
        true => Value::unbounded(big(left.big(), right.big())),
    };
    match op {
        IntOp::Add => arithmetic(i64::wrapping_add, |a, b| a + b),
        IntOp::Subtract => arithmetic(i64::wrapping_sub, |a, b| a - b),
        IntOp::Multiply => arithmetic(i64::wrapping_mul, |a, b| a * b),
        IntOp::Quotient => arithmetic(i64::wrapping_div, |a, b| a / b),
        IntOp::Remainder => arithmetic(i64::wrapping_rem, |a, b| a % b),
        IntOp::And => wrap(a & b),
        IntOp::Or => wrap(a | b),
        IntOp::Xor => wrap(a ^ b),
        IntOp::ShiftLeft => wrap(a << (b & 63)),
        IntOp::ShiftRightLogical => wrap((a & i64::MAX) >> (b & 63)),
        IntOp::ShiftRightArithmetic => wrap(a >> (b & 63)),
    }
}

fn int64(op: Int64Op, args: &[Value]) -> Value {
    let word = |at: usize| match &args[at] {
        Value::Int64(number) => *number,
        other => other.int(),
    };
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
        Int64Op::FromInt => word(0),
        Int64Op::ToInt => return Value::Int(word(0) << 1 >> 1),
        Int64Op::ToFloat => return Value::Float(word(0) as f64),
        Int64Op::FloatBits if args[0].float().is_nan() => 0x7FF8 << 48,
        Int64Op::FloatBits => args[0].float().to_bits() as i64,
        Int64Op::FloatOfBits => return Value::Float(f64::from_bits(word(0) as u64)),
    })
}

fn float(op: FloatOp, args: &[Value]) -> Value {
    Value::Float(match op {
        FloatOp::Add => args[0].float() + args[1].float(),
        FloatOp::Subtract => args[0].float() - args[1].float(),
        FloatOp::Multiply => args[0].float() * args[1].float(),
        FloatOp::Divide => args[0].float() / args[1].float(),
        FloatOp::Negate => -args[0].float(),
        FloatOp::FromInt => args[0].big().to_f64().unwrap_or(f64::NAN),
        FloatOp::ToInt => return Value::Int(args[0].float().to_i64().unwrap_or(0) << 1 >> 1),
    })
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

fn memory(op: MemoryOp, args: &[Value]) -> Value {
    let index = || args[1].int() as usize;
    match (op, &args[0]) {
        (MemoryOp::Reinterpret, Value::Char(byte)) => return Value::Int((*byte).into()),
        (MemoryOp::Reinterpret, code) => return Value::Char(code.int() as u8),
        (MemoryOp::StringLength, Value::String(bytes)) => return Value::Int(bytes.len() as i64),
        (MemoryOp::StringGet, Value::String(bytes)) => return Value::Char(bytes[index()]),
        (MemoryOp::BytesLength, Value::Bytes(bytes)) => {
            return Value::Int(bytes.borrow().len() as i64);
        }
        (MemoryOp::BytesGet, Value::Bytes(bytes)) => return Value::Char(bytes.borrow()[index()]),
        (MemoryOp::ArrayLength, Value::Array(elements)) => {
            return Value::Int(elements.borrow().len() as i64);
        }
        (MemoryOp::ArrayGet, Value::Array(elements)) => return elements.borrow()[index()].clone(),
        (MemoryOp::BytesSet, Value::Bytes(bytes)) => {
            bytes.borrow_mut()[index()] = args[2].int() as u8
        }
        _ => unreachable!("the library is well typed"),
    }
    Value::unit()
}

fn written(write: impl FnOnce(&mut Vec<u8>)) -> Value {
    let mut text = Vec::new();
    write(&mut text);
    Value::string(text)
}

fn elements(array: &Value, start: &Value, count: &Value) -> Vec<Value> {
    array.fields().borrow()[start.int() as usize..][..count.int() as usize].to_vec()
}

fn slice(source: &Value, start: &Value, length: &Value) -> Vec<u8> {
    let part = |bytes: &[u8]| bytes[start.int() as usize..][..length.int() as usize].to_vec();
    if let Value::Bytes(bytes) = source { part(&bytes.borrow()) } else { part(source.text()) }
}
