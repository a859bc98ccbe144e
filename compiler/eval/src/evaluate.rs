//! Evaluation of code that makes no call, by recursion on the tree.
//!
//! Each kind of node has a function of its own, so that the commonest save few registers.

use effc_front::types::primitive::{FloatOp, GenericOp, IntOp};

use super::Stop;
use super::code::{Code, Op, Pattern};
use super::generic::compare_scalars;
use super::machine::{Frame, Machine};
use super::primitives::{element, float_arithmetic, length, verdict, wrapping};
use super::shared::Shared;
use super::value::{Block, Shape, Value};

/// Why evaluation has given no value.
pub enum Exit {
    /// It has reached a `Goto` to code that calls.
    Goto(&'static Code),
    /// The comparison has reached a function. The value says where.
    Incomparable(GenericOp, Value),
    Stop(Box<Stop>),
}

/// The `Exit` itself is kept in the machine, so that an outcome fits in registers.
pub struct Left;

pub type Outcome<T = Value> = Result<T, Left>;

impl Machine<'_> {
    #[inline(always)]
    pub fn evaluate(&mut self, code: &'static Code, frame: &mut Frame) -> Outcome {
        match &code.op {
            Op::Local(slot) => Ok(frame.slots[*slot].clone()),
            Op::Constant(value) => Ok(value.clone()),
            _ => self.compound(code, frame),
        }
    }

    #[inline(never)]
    fn compound(&mut self, code: &'static Code, frame: &mut Frame) -> Outcome {
        match &code.op {
            Op::Captured(index) => captured(*index, frame),
            Op::Global(id) => Ok(self.store.globals.value(*id)),
            Op::Here => Ok(Value::Position(frame.here)),
            Op::Build(shape) => self.build(code, frame, shape),
            Op::Field(index) => self.field(code, frame, *index),
            Op::SetField(index) => self.set_field(code, frame, *index),
            Op::Int(op) => self.integer(code, frame, *op),
            Op::Float(op) => self.float(code, frame, *op),
            Op::Compare(op) => self.comparison(code, frame, *op),
            Op::Length => self.measure(code, frame),
            Op::Element => self.element(code, frame),
            Op::Reinterpret => self.reinterpret(code, frame),
            Op::IsIndex => self.is_index(code, frame),
            Op::SetElement => self.set_element(code, frame),
            Op::Let(_) | Op::If | Op::Match(_) | Op::Goto(_) => self.follow(code, frame),
            _ => self.other(code, frame),
        }
    }

    #[inline(never)]
    fn follow(&mut self, mut code: &'static Code, frame: &mut Frame) -> Outcome {
        loop {
            code = match code.op {
                Op::Goto(target) if target.calls => return self.exit(Exit::Goto(target)),
                Op::Let(_) | Op::If | Op::Match(_) | Op::Goto(_) => self.next(code, frame)?,
                _ => return self.evaluate(code, frame),
            };
        }
    }

    /// Takes the first step of code that has several, and gives the rest.
    #[inline(always)]
    pub fn next(&mut self, code: &'static Code, frame: &mut Frame) -> Outcome<&'static Code> {
        Ok(match (&code.op, &*code.operands) {
            (Op::Let(slot), [value, rest]) => {
                let value = self.evaluate(value, frame)?;
                frame.set(*slot, value);
                rest
            }
            (Op::If, [test, yes, no]) => {
                if self.holds(test, frame)? {
                    yes
                } else {
                    // Only so that this is a branch, which the processor can predict, and not a selection.
                    std::hint::cold_path();
                    no
                }
            }
            (Op::Match(patterns), [subject, arms @ ..]) => {
                let subject = self.evaluate(subject, frame)?;
                &arms[self.first_match(patterns, subject, frame)]
            }
            (Op::Goto(target), _) => target,
            _ => unreachable!("the other kinds have one step"),
        })
    }

    #[inline(always)]
    fn holds(&mut self, test: &'static Code, frame: &mut Frame) -> Outcome<bool> {
        let verdict = match test.op {
            Op::Compare(op) => self.comparison(test, frame, op)?,
            Op::IsIndex => self.is_index(test, frame)?,
            _ => self.evaluate(test, frame)?,
        };
        Ok(verdict.consume(Value::is_true))
    }

    #[cold]
    fn exit(&mut self, exit: Exit) -> Outcome {
        self.exit = Some(exit);
        Err(Left)
    }

    #[inline(never)]
    fn build(&mut self, code: &'static Code, frame: &mut Frame, shape: &Shape) -> Outcome {
        let mut block = Shared::<Block>::blank();
        let fields = block.own().prepare(shape.at(code.place.or(frame.here)), code.operands.len());
        for (field, operand) in fields.iter_mut().zip(&code.operands) {
            field.put(self.evaluate(operand, frame)?);
        }
        Ok(Value::Block(block))
    }

    #[inline(never)]
    fn field(&mut self, code: &'static Code, frame: &mut Frame, index: usize) -> Outcome {
        self.look_at(&code.operands[0], frame, |record| record.block().field(index))
    }

    /// Evaluates an operand that is not kept.
    #[inline(always)]
    fn look_at<T>(
        &mut self,
        code: &'static Code,
        frame: &mut Frame,
        look: impl FnOnce(&Value) -> T,
    ) -> Outcome<T> {
        Ok(match &code.op {
            Op::Local(slot) => look(&frame.slots[*slot]),
            Op::Constant(value) => look(value),
            _ => self.compound(code, frame)?.consume(look),
        })
    }

    #[inline(never)]
    fn set_field(&mut self, code: &'static Code, frame: &mut Frame, index: usize) -> Outcome {
        let record = self.evaluate(&code.operands[0], frame)?;
        let value = self.evaluate(&code.operands[1], frame)?;
        record.consume(|record| record.block().set_field(index, value));
        self.store.has_changed |= code.changes_state;
        Ok(Value::Unit)
    }

    #[inline(never)]
    fn set_element(&mut self, code: &'static Code, frame: &mut Frame) -> Outcome {
        let target = self.evaluate(&code.operands[0], frame)?;
        let index = self.look_at(&code.operands[1], frame, Value::int)?;
        let value = self.evaluate(&code.operands[2], frame)?;
        target.consume(|target| match target {
            Value::Block(array) => array.set_field(index as usize, value),
            _ => target.bytes().borrow_mut()[index as usize] = value.consume(Value::int) as u8,
        });
        self.store.has_changed |= code.changes_state;
        Ok(Value::Unit)
    }

    #[inline(never)]
    fn integer(&mut self, code: &'static Code, frame: &mut Frame, op: IntOp) -> Outcome {
        let left = self.look_at(&code.operands[0], frame, Value::int)?;
        Ok(wrapping(op, left, self.look_at(&code.operands[1], frame, Value::int)?))
    }

    #[inline(never)]
    fn float(&mut self, code: &'static Code, frame: &mut Frame, op: FloatOp) -> Outcome {
        let left = self.look_at(&code.operands[0], frame, Value::float)?;
        let right = self.look_at(&code.operands[1], frame, Value::float)?;
        Ok(Value::of_float(float_arithmetic(op, left, right)))
    }

    #[inline(never)]
    fn is_index(&mut self, code: &'static Code, frame: &mut Frame) -> Outcome {
        let small = |index: &Value| if let Value::Int(small) = index { *small } else { -1 };
        let index = self.look_at(&code.operands[0], frame, small)?;
        Ok(Value::bool((0..self.look_at(&code.operands[1], frame, Value::int)?).contains(&index)))
    }

    #[inline(never)]
    fn comparison(&mut self, code: &'static Code, frame: &mut Frame, op: GenericOp) -> Outcome {
        let left = self.evaluate(&code.operands[0], frame)?;
        let right = self.evaluate(&code.operands[1], frame)?;
        let order = match (&left, &right) {
            (Value::Int(a), Value::Int(b)) | (Value::Char(a), Value::Char(b)) => a.cmp(b),
            _ => return self.deep_comparison(code, frame, op, left, right),
        };
        [left, right].into_iter().for_each(Value::discard);
        Ok(verdict(op, order))
    }

    #[inline(never)]
    fn deep_comparison(
        &mut self,
        code: &'static Code,
        frame: &mut Frame,
        op: GenericOp,
        left: Value,
        right: Value,
    ) -> Outcome {
        let order = match (&left, &right) {
            (Value::Float(_), _) if let Some(order) = left.float().partial_cmp(&right.float()) => {
                Some(order)
            }
            _ => match self.compare(op.notion(), &left, &right) {
                Ok(order) => order,
                Err(stop) => return self.exit(Exit::Stop(stop)),
            },
        };
        [left, right].into_iter().for_each(Value::discard);
        let Some(order) = order else {
            let place = self.evaluate(&code.operands[2], frame)?;
            return self.exit(Exit::Incomparable(op, place));
        };
        Ok(verdict(op, order))
    }

    #[inline(never)]
    fn measure(&mut self, code: &'static Code, frame: &mut Frame) -> Outcome {
        let sources = self.sources;
        self.look_at(&code.operands[0], frame, |target| Value::Int(length(target, sources) as i64))
    }

    #[inline(never)]
    fn element(&mut self, code: &'static Code, frame: &mut Frame) -> Outcome {
        let (target, sources) = (self.evaluate(&code.operands[0], frame)?, self.sources);
        let index = self.look_at(&code.operands[1], frame, Value::int)?;
        Ok(target.consume(|target| element(target, index as usize, sources)))
    }

    #[inline(never)]
    fn reinterpret(&mut self, code: &'static Code, frame: &mut Frame) -> Outcome {
        self.look_at(&code.operands[0], frame, |value| match value {
            Value::Char(code) => Value::Int(*code),
            code => Value::Char(code.int() & 255),
        })
    }

    #[inline(never)]
    fn other(&mut self, code: &'static Code, frame: &mut Frame) -> Outcome {
        if let Op::New(shape) = &code.op {
            let instance = self.build(code, frame, shape)?;
            let counter = &mut self.store.next_instance[usize::from(!self.in_library)];
            instance.block().set_field(Shape::NUMBER, Value::Int(*counter));
            *counter += 1;
            return Ok(instance);
        }
        let mut all: [Value; MOST_ARGUMENTS] = Default::default();
        let values = &mut all[..code.operands.len()];
        for (value, operand) in values.iter_mut().zip(&code.operands) {
            value.put(self.evaluate(operand, frame)?);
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
            _ => unreachable!("`compound` has taken the others"),
        };
        all.into_iter().for_each(Value::discard);
        outcome.or_else(|stop| self.exit(Exit::Stop(stop.into())))
    }

    /// The number of patterns, if none fits.
    #[inline(never)]
    fn first_match(
        &mut self,
        patterns: &'static [Pattern],
        subject: Value,
        frame: &mut Frame,
    ) -> usize {
        let first = patterns.iter().position(|pattern| self.matches(pattern, &subject, frame));
        subject.discard();
        first.unwrap_or(patterns.len())
    }

    /// Fills the slots of the pattern's variables, if the value fits.
    #[inline(always)]
    fn matches(&mut self, pattern: &'static Pattern, value: &Value, frame: &mut Frame) -> bool {
        match (pattern, value) {
            (Pattern::Equal(Value::Constant(own)), value) => {
                matches!(value, Value::Constant(given) if own == given)
            }
            (Pattern::Equal(Value::Int(own)), Value::Int(given)) => own == given,
            (Pattern::Characters(set), given) => set[given.int() as usize],
            (Pattern::Variant(id, _) | Pattern::Components(id, _), value) if !matches!(value.shape(), Some(Shape::Variant(own)) if own == *id) => {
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
            Pattern::Characters(_) => self.matches(pattern, value, frame),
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
                for (index, part) in parts {
                    if !self.takes(part, block.component(*index), frame) {
                        return false;
                    }
                }
                true
            }
            Pattern::Variables(parts) => parts.iter().all(|(variable, part)| {
                self.evaluate(variable, frame).is_ok_and(|value| self.takes(part, value, frame))
            }),
            Pattern::Or(alternatives) => {
                alternatives.iter().any(|it| self.matches(it, value, frame))
            }
        }
    }

    #[inline(always)]
    fn takes(&mut self, pattern: &'static Pattern, value: Value, frame: &mut Frame) -> bool {
        let Pattern::Bind(slot) = pattern else {
            return value.consume(|value| self.matches(pattern, value, frame));
        };
        frame.set(*slot, value);
        true
    }
}

#[inline(never)]
fn captured(index: usize, frame: &Frame) -> Outcome {
    Ok(frame.slots[0].block().field(index))
}

/// Of any primitive.
const MOST_ARGUMENTS: usize = 5;
