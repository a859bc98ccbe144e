//! Evaluation within one frame. It recurses on the tree, and leaves the frame at the first call.

use effc_front::types::primitive::{GenericOp, MemoryOp};

use super::Stop;
use super::code::{Code, Op, Pattern};
use super::generic::compare_scalars;
use super::machine::{Frame, Machine};
use super::primitives::{float_arithmetic, integer, memory, verdict};
use super::shared::Shared;
use super::value::{Block, Position, Shape, Value};

pub enum Exit {
    /// With the frame of its operands.
    Call(&'static Code, Shared<Frame>),
    /// The comparison has reached a function. The value says where.
    Incomparable(GenericOp, Value),
    Stop(Box<Stop>),
}

/// Evaluation has left the frame. The reason is kept in the machine, so that an outcome fits in registers.
pub struct Left;

type Outcome = Result<Value, Left>;

impl Machine<'_> {
    pub fn evaluate(&mut self, mut code: &'static Code, frame: &mut Frame) -> Outcome {
        loop {
            let operands = &*code.operands;
            code = match &code.op {
                Op::Let(slot) => {
                    let value = self.operand(&operands[0], frame)?;
                    frame.set(*slot, value);
                    &operands[1]
                }
                Op::If => match self.operand(&operands[0], frame)?.is_true() {
                    true => &operands[1],
                    false => &operands[2],
                },
                Op::Match(patterns) => {
                    let subject = self.operand(&operands[0], frame)?;
                    let first = patterns.iter().position(|it| self.matches(it, &subject, frame));
                    &operands[1 + first.unwrap_or(patterns.len())]
                }
                Op::Goto(target) => target,
                Op::Call(_) => {
                    let mut shared = Shared::<Frame>::blank();
                    let callee = shared.own();
                    callee.here = code.place.or(frame.here);
                    for operand in operands {
                        callee.slots.push(self.operand(operand, frame)?);
                    }
                    return self.leave_frame(Exit::Call(code, shared));
                }
                Op::Local(slot) => return Ok(frame.slots[*slot].clone()),
                Op::Captured(index) => return Ok(frame.slots[0].block().field(*index)),
                Op::Global(id) => return Ok(self.store.globals.value(*id)),
                Op::Constant(value) => return Ok(value.clone()),
                Op::Here => return Ok(Value::Position(frame.here)),
                Op::Build(shape) => return self.build(*shape, code, frame),
                Op::Field(index) => {
                    return Ok(self.operand(&operands[0], frame)?.block().field(*index));
                }
                Op::SetField(index) => {
                    let (record, value) = self.pair(operands, frame)?;
                    record.block().set_field(*index, value);
                    self.store.has_changed |= code.changes_state;
                    return Ok(Value::Unit);
                }
                Op::Int(op) => {
                    let (left, right) = self.pair(operands, frame)?;
                    let is_unbounded = self.program.semantics.has_unbounded_integers;
                    return Ok(integer(*op, left, right, is_unbounded));
                }
                Op::Float(op) => {
                    let left = self.operand(&operands[0], frame)?.float();
                    let right = self.operand(&operands[1], frame)?.float();
                    return Ok(Value::of_float(float_arithmetic(*op, left, right)));
                }
                Op::Compare(op) => {
                    return match self.pair(operands, frame)? {
                        (Value::Int(a), Value::Int(b)) => Ok(verdict(*op, a.cmp(&b))),
                        (left, right) => self.comparison(*op, left, right, &operands[2], frame),
                    };
                }
                Op::IsIndex => {
                    let (index, length) = self.pair(operands, frame)?;
                    let fits = matches!(index, Value::Int(at) if (0..length.int()).contains(&at));
                    return Ok(Value::bool(fits));
                }
                Op::ArraySet => {
                    let (array, index) = self.pair(operands, frame)?;
                    array
                        .block()
                        .set_field(index.int() as usize, self.operand(&operands[2], frame)?);
                    self.store.has_changed |= code.changes_state;
                    return Ok(Value::Unit);
                }
                Op::Memory(op) => return self.access(*op, code, frame),
                _ => return self.evaluate_other(code, frame),
            };
        }
    }

    /// The same as `evaluate`, and quicker for the commonest operands.
    #[inline(always)]
    fn operand(&mut self, code: &'static Code, frame: &mut Frame) -> Outcome {
        match &code.op {
            Op::Local(slot) => Ok(frame.slots[*slot].clone()),
            Op::Constant(value) => Ok(value.clone()),
            _ => self.evaluate(code, frame),
        }
    }

    #[inline(always)]
    fn pair(
        &mut self,
        operands: &'static [Code],
        frame: &mut Frame,
    ) -> Result<(Value, Value), Left> {
        Ok((self.operand(&operands[0], frame)?, self.operand(&operands[1], frame)?))
    }

    #[inline(always)]
    fn leave_frame(&mut self, exit: Exit) -> Outcome {
        self.exit.get_or_insert(exit);
        Err(Left)
    }

    #[inline(never)]
    fn build(&mut self, shape: Shape, code: &'static Code, frame: &mut Frame) -> Outcome {
        let mut block = Shared::<Block>::blank();
        let fields = block.own().prepare(shape.at(code.place.or(frame.here)), code.operands.len());
        for (field, operand) in fields.iter_mut().zip(&code.operands) {
            *field = self.operand(operand, frame)?;
        }
        Ok(Value::Block(block))
    }

    #[inline(never)]
    fn comparison(
        &mut self,
        op: GenericOp,
        left: Value,
        right: Value,
        place: &'static Code,
        frame: &mut Frame,
    ) -> Outcome {
        if let Some(order) = self.compare(op.notion(), left, right) {
            return Ok(verdict(op, order));
        }
        let place = self.evaluate(place, frame)?;
        self.leave_frame(Exit::Incomparable(op, place))
    }

    #[inline(never)]
    fn access(&mut self, op: MemoryOp, code: &'static Code, frame: &mut Frame) -> Outcome {
        let target = self.operand(&code.operands[0], frame)?;
        let mut numbers = [0; 2];
        for (number, operand) in numbers.iter_mut().zip(&code.operands[1..]) {
            *number = self.operand(operand, frame)?.int();
        }
        self.store.has_changed |= code.changes_state;
        Ok(memory(op, &self.written_out(target), numbers))
    }

    #[inline(never)]
    fn evaluate_other(&mut self, code: &'static Code, frame: &mut Frame) -> Outcome {
        if let Op::New(shape) = code.op {
            let instance = self.build(shape, code, frame)?;
            let counter = &mut self.store.next_instance[usize::from(!self.in_library)];
            instance.block().set_field(Shape::NUMBER, Value::Int(*counter));
            *counter += 1;
            return Ok(instance);
        }
        let mut values: [Value; MOST_ARGUMENTS] = Default::default();
        let values = &mut values[..code.operands.len()];
        for (value, operand) in values.iter_mut().zip(&code.operands) {
            *value = self.operand(operand, frame)?;
        }
        self.position = code.place.or(frame.here);
        self.store.has_changed |= code.changes_state;
        let outcome = match &code.op {
            Op::Primitive(primitive) => self.primitive(*primitive, values),
            Op::Unwinder { none, some } => Ok(self.unwinder(&values[0], *none, *some)),
            Op::Fail(message) => {
                self.position = values[0].position();
                Err(self.error(&**message))
            }
            _ => unreachable!("`evaluate` has taken the others"),
        };
        outcome.or_else(|stop| self.leave_frame(Exit::Stop(stop.into())))
    }

    /// Fills the slots of the pattern's variables, if the value fits.
    #[inline(always)]
    fn matches(&mut self, pattern: &'static Pattern, value: &Value, frame: &mut Frame) -> bool {
        match (pattern, value) {
            (Pattern::Equal(Value::Constant(own)), value) => {
                matches!(value, Value::Constant(given) if own == given)
            }
            (Pattern::Variant(id, _) | Pattern::Components(id, _), value)
                if value.constructor() != Some(*id) =>
            {
                false
            }
            _ => self.matches_within(pattern, value, frame),
        }
    }

    /// For a value that has the pattern's constructor.
    fn matches_within(
        &mut self,
        pattern: &'static Pattern,
        value: &Value,
        frame: &mut Frame,
    ) -> bool {
        match pattern {
            Pattern::Any => true,
            Pattern::Bind(_) => self.takes(pattern, value.clone(), frame),
            Pattern::As(inner, slot) => {
                self.matches(inner, value, frame) && {
                    frame.set(*slot, value.clone());
                    true
                }
            }
            Pattern::Equal(own) => compare_scalars(own, value).is_some_and(|order| order.is_eq()),
            Pattern::Stamp(stamp) => self.evaluate(stamp, frame).is_ok_and(|own| own.is(value)),
            Pattern::Array(length, _) if value.block().fields().len() != *length => false,
            Pattern::Fields(parts) | Pattern::Array(_, parts) => {
                let block = value.block();
                parts.iter().all(|(index, part)| self.takes(part, block.field(*index), frame))
            }
            Pattern::Variant(_, argument) => self.takes(argument, value.block().argument(), frame),
            Pattern::Components(_, parts) => {
                let block = value.block();
                parts.iter().all(|(index, part)| self.takes(part, block.component(*index), frame))
            }
            Pattern::Variables(parts) => parts.iter().all(|(variable, part)| {
                self.operand(variable, frame).is_ok_and(|value| self.takes(part, value, frame))
            }),
            Pattern::Or(alternatives) => {
                alternatives.iter().any(|it| self.matches(it, value, frame))
            }
        }
    }

    #[inline(always)]
    fn takes(&mut self, pattern: &'static Pattern, value: Value, frame: &mut Frame) -> bool {
        let Pattern::Bind(slot) = pattern else { return self.matches(pattern, &value, frame) };
        frame.set(*slot, value);
        true
    }
}

/// Of any primitive.
const MOST_ARGUMENTS: usize = 5;

impl Shape {
    fn at(self, here: Position) -> Self {
        match self {
            Self::Closure(function, _) => Self::Closure(function, here),
            Self::Partial(_) => Self::Partial(here),
            Self::Handler(handler, _) => Self::Handler(handler, here),
            other => other,
        }
    }
}
