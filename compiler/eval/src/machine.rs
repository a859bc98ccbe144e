//! Frames, and the steps that go from one to another: calls and returns.

use std::cell::RefCell;
use std::thread::LocalKey;

use effc_base::source::Sources;
use effc_front::types::tree::Program;

use super::code::{Callee, Code, Function, Op, Slot};
use super::effects::{Delimiter, Segment};
use super::evaluate::Exit;
use super::shared::{Reusable, Shared, Spares};
use super::translate::Translator;
use super::value::{Position, Shape, Value, ill_typed};
use super::{Host, Stop, Store};

const STEPS_BETWEEN_POLLS: u32 = 1 << 12;

pub struct Machine<'a> {
    pub host: &'a mut dyn Host,
    pub store: &'a mut Store,
    pub program: &'a Program,
    pub sources: &'a Sources,
    /// Whether the item is one of the library's.
    pub in_library: bool,
    /// Those that wait, up to the nearest delimiter.
    pub frames: Frames,
    /// Innermost last.
    pub delimiters: Vec<Segment>,
    /// What to blame if the current step fails.
    pub position: Position,
    /// Why evaluation has just left its frame.
    pub exit: Option<Exit>,
}

pub type Frames = Option<Shared<Frame>>;

/// A function that has been called, and has not returned.
#[derive(Default)]
pub struct Frame {
    pub slots: Vec<Value>,
    /// In the library: where the program has named the function that this code belongs to.
    pub here: Position,
    /// What goes on once a result is in the next slot. With `None`, the result is a function, and the
    /// slots after the first are more arguments for it.
    rest: Option<&'static Code>,
    caller: Frames,
}

pub enum State {
    Evaluate(&'static Code, Shared<Frame>),
    Return(Value),
}

pub type Step = Result<State, Box<Stop>>;

impl Frame {
    #[inline]
    pub fn new<const COUNT: usize>(slots: [Value; COUNT], here: Position) -> Shared<Self> {
        let mut shared = Shared::<Self>::blank();
        let frame = shared.own();
        frame.slots.extend(slots);
        frame.here = here;
        shared
    }

    #[inline]
    pub fn set(&mut self, slot: Slot, value: Value) {
        if let Some(place) = self.slots.get_mut(slot) {
            *place = value;
        } else {
            self.end_before(slot);
            self.slots.push(value);
        }
    }

    #[inline]
    fn end_before(&mut self, slot: Slot) {
        if self.slots.len() != slot {
            self.slots.resize_with(slot, Value::default);
        }
    }
}

impl Clone for Frame {
    fn clone(&self) -> Self {
        Self { slots: self.slots.clone(), caller: self.caller.clone(), ..*self }
    }

    fn clone_from(&mut self, other: &Self) {
        self.slots.clone_from(&other.slots);
        (self.here, self.rest, self.caller) = (other.here, other.rest, other.caller.clone());
    }
}

thread_local!(static SPARE_FRAMES: Spares<Frame> = const { RefCell::new(Vec::new()) });

impl Reusable for Frame {
    const SPARES: &'static LocalKey<Spares<Self>> = &SPARE_FRAMES;

    fn clear(&mut self) {
        self.slots.clear();
        self.caller = None;
    }
}

impl<'a> Machine<'a> {
    pub fn new(
        host: &'a mut dyn Host,
        store: &'a mut Store,
        program: &'a Program,
        sources: &'a Sources,
        in_library: bool,
    ) -> Self {
        let (frames, delimiters, position, exit) = Default::default();
        Self { host, store, program, sources, in_library, frames, delimiters, position, exit }
    }

    pub fn run(&mut self, code: &'static Code) -> Result<Value, Stop> {
        let mut state = State::Evaluate(code, Frame::new([Value::Unit], None));
        loop {
            for _ in 0..STEPS_BETWEEN_POLLS {
                let step = match state {
                    State::Evaluate(code, frame) => self.advance(code, frame),
                    State::Return(value) => match self.frames.take() {
                        Some(frame) => self.resume(frame, value),
                        None => match self.delimiters.pop() {
                            Some(segment) => self.leave(segment, value),
                            None => return Ok(value),
                        },
                    },
                };
                state = step.map_err(|stop| *stop)?;
            }
            self.host.poll()?;
        }
    }

    /// Runs a frame until it returns or calls.
    #[inline(always)]
    fn advance(&mut self, mut code: &'static Code, mut shared: Shared<Frame>) -> Step {
        let frame = shared.own();
        while let Ok(value) = self.evaluate(code, frame) {
            let Some((slot, rest)) = sequel(code) else { return Ok(State::Return(value)) };
            frame.set(slot, value);
            code = rest;
        }
        match self.exit.take().expect("evaluation says why it has left") {
            Exit::Call(call, operands) => {
                match sequel(call) {
                    Some((slot, rest)) => {
                        frame.end_before(slot);
                        self.push(shared, Some(rest));
                    }
                    None => drop(shared),
                }
                self.call(call, operands)
            }
            Exit::Incomparable(op, place) => self.incomparable(op, place),
            Exit::Stop(stop) => Err(stop),
        }
    }

    #[inline(always)]
    pub fn push(&mut self, mut shared: Shared<Frame>, rest: Option<&'static Code>) {
        let frame = shared.own();
        (frame.rest, frame.caller) = (rest, self.frames.take());
        self.frames = Some(shared);
    }

    #[inline(always)]
    fn resume(&mut self, mut shared: Shared<Frame>, value: Value) -> Step {
        let frame = shared.own();
        self.frames = frame.caller.take();
        let Some(rest) = frame.rest else {
            frame.slots[0] = value;
            return self.apply(shared);
        };
        frame.slots.push(value);
        Ok(State::Evaluate(rest, shared))
    }

    #[inline(always)]
    fn call(&mut self, call: &Code, mut operands: Shared<Frame>) -> Step {
        let Op::Call(callee) = call.op else { unreachable!("only a call exits so") };
        let Frame { slots, here, .. } = operands.own();
        let mut last = || slots.pop().unwrap_or_default();
        match callee {
            Callee::Known(function) => Ok(State::Evaluate(self.body_of(function), operands)),
            Callee::Unknown => self.apply(operands),
            Callee::Perform(operation) => {
                self.store.has_changed |= call.changes_state;
                self.position = *here;
                let argument = last();
                self.perform(operation, slots.pop(), argument)
            }
            Callee::Raise => {
                self.position = last().position();
                self.raise(&last())
            }
            Callee::Handle => {
                self.install(last(), *here);
                self.apply(operands)
            }
            Callee::Check => {
                self.delimit(Delimiter::Check(*here));
                self.apply(operands)
            }
        }
    }

    /// Applies what is in the first slot to what is in the others.
    #[inline(always)]
    pub fn apply(&mut self, mut shared: Shared<Frame>) -> Step {
        let frame = shared.own();
        match frame.slots[0].shape() {
            Some(Shape::Closure(function, here)) if function.arity == frame.slots.len() - 1 => {
                frame.here = here.or(frame.here);
                if function.is_member {
                    frame.slots[0] = frame.slots[0].block().field(0);
                }
                Ok(State::Evaluate(self.body_of(function), shared))
            }
            _ => self.adapt(shared),
        }
    }

    /// The same, for all but a closure that takes just so many arguments.
    fn adapt(&mut self, mut shared: Shared<Frame>) -> Step {
        let Frame { slots, here, .. } = shared.own();
        let arity = match slots[0].shape() {
            Some(Shape::Partial(own)) => {
                *here = own.or(*here);
                let partial = std::mem::take(&mut slots[0]);
                let fields = partial.block().fields();
                slots[0] = fields[0].clone();
                slots.extend_from_slice(&fields[1..]);
                slots[1..].rotate_right(fields.len() - 1);
                return self.apply(shared);
            }
            Some(Shape::Closure(function, _)) => function.arity,
            _ => 1,
        };
        if slots.len() <= arity {
            return Ok(State::Return(Value::new(Shape::Partial(*here), slots.drain(..))));
        }
        if slots.len() > arity + 1 {
            let mut more = Frame::new([Value::Absent], *here);
            more.own().slots.extend(slots.drain(arity + 1..));
            self.push(more, None);
            return self.apply(shared);
        }
        let (argument, function) = (std::mem::take(&mut slots[1]), &slots[0]);
        match function.shape() {
            None => {
                self.reinstate(function.continuation());
                Ok(State::Return(argument))
            }
            Some(Shape::Abort) => self.abort(function.block().field(0).continuation(), &argument),
            Some(Shape::Unwinder(none)) => {
                self.unwind(function.block().field(0).continuation(), argument, none)
            }
            _ => ill_typed(),
        }
    }

    pub fn apply_to(&mut self, function: Value, argument: Value) -> Step {
        self.apply(Frame::new([function, argument], self.position))
    }

    #[inline(always)]
    fn body_of(&self, function: &'static Function) -> &'static Code {
        function.body.get_or_init(|| {
            let source = function.source.as_ref().expect("a local function has been translated");
            Translator::new(self.program, self.sources, &self.store.globals).body_of(source)
        })
    }

    pub fn error(&self, message: impl Into<Vec<u8>>) -> Stop {
        let mut legible = Vec::new();
        effc_abi::text::legible(&message.into(), |piece| legible.extend(piece));
        Stop::Error { message: legible, position: self.position.copied() }
    }
}

/// The slot for the code's value, and what comes next, unless that value is the frame's.
#[inline(always)]
fn sequel(code: &Code) -> Option<(Slot, &'static Code)> {
    let waiting = code.then.get()?;
    let Op::Let(slot) = waiting.op else { unreachable!("only a `Let` waits") };
    Some((slot, &waiting.operands[1]))
}
