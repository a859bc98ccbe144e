//! Frames, and the steps that go from one to another: calls and returns.

use std::cell::RefCell;
use std::mem::replace;
use std::thread::LocalKey;

use effc_base::source::Sources;
use effc_front::types::tree::Program;

use super::code::{Callee, Code, Function, Op, Slot};
use super::effects::{Delimiter, Segment};
use super::evaluate::{Exit, Left, Outcome};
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
    pub exit: Option<Exit>,
    /// Since the item began.
    steps: u32,
    /// Blank frames that are quicker to reach than those of `Shared::blank`.
    spares: Vec<Shared<Frame>>,
}

pub type Frames = Option<Shared<Frame>>;

/// A function that has been called, and has not returned.
#[derive(Default)]
pub struct Frame {
    pub slots: Vec<Value>,
    /// In the library: where the program has named the function that this code belongs to.
    pub here: Position,
    /// The `Let` that waits for a result. With `None`, the result is a function, and the slots after the
    /// first are more arguments for it.
    waiting: Option<&'static Code>,
    caller: Frames,
}

pub enum State {
    Evaluate(&'static Code, Shared<Frame>),
    Return(Value),
}

/// What ends a run within one frame.
enum Reached {
    Result(Value),
    /// With the frame of its operands.
    Call(&'static Code, &'static Callee, Shared<Frame>),
    /// The start of a loop.
    Turn(&'static Code),
}

pub type Step = Result<State, Box<Stop>>;

impl Frame {
    #[inline(always)]
    pub fn set(&mut self, slot: Slot, value: Value) {
        if let Some(place) = self.slots.get_mut(slot) {
            return place.put(value);
        }
        while self.slots.len() < slot {
            self.slots.push(Value::Absent);
        }
        self.slots.push(value);
    }

    /// The function to run, if the first slot holds a closure that takes just the others.
    #[inline(always)]
    fn enter(&mut self) -> Option<&'static Function> {
        let Some(Shape::Closure(function, here)) = self.slots[0].shape() else { return None };
        if function.arity != self.slots.len() - 1 {
            return None;
        }
        self.here = here.or(self.here);
        if function.is_member {
            self.slots[0] = self.slots[0].block().field(0);
        }
        Some(function)
    }

    #[inline(always)]
    fn end_before(&mut self, slot: Slot) {
        while self.slots.len() > slot {
            self.slots.pop().into_iter().for_each(Value::discard);
        }
    }
}

impl Clone for Frame {
    fn clone(&self) -> Self {
        Self { slots: self.slots.clone(), caller: self.caller.clone(), ..*self }
    }

    fn clone_from(&mut self, other: &Self) {
        self.slots.clone_from(&other.slots);
        (self.here, self.waiting, self.caller) = (other.here, other.waiting, other.caller.clone());
    }
}

thread_local!(static SPARE_FRAMES: Spares<Frame> = const { RefCell::new(Vec::new()) });

impl Reusable for Frame {
    const SPARES: &'static LocalKey<Spares<Self>> = &SPARE_FRAMES;

    #[inline(always)]
    fn clear(&mut self) {
        self.end_before(0);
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
        let (frames, delimiters, position, exit, steps, spares) = Default::default();
        Self {
            host,
            store,
            program,
            sources,
            in_library,
            frames,
            delimiters,
            position,
            exit,
            steps,
            spares,
        }
    }

    pub fn run(&mut self, code: &'static Code) -> Result<Value, Box<Stop>> {
        let frame = self.frame([Value::Unit], None);
        self.run_from(State::Evaluate(code, frame))
    }

    /// Calls a function of the library that performs nothing, from within a step.
    pub fn call_aside(&mut self, function: Value, argument: Value) -> Result<Value, Box<Stop>> {
        let mut aside = Machine::new(self.host, self.store, self.program, self.sources, true);
        let start = aside.apply_to(function, argument)?;
        aside.run_from(start)
    }

    fn run_from(&mut self, mut state: State) -> Result<Value, Box<Stop>> {
        loop {
            state = match state {
                State::Evaluate(code, frame) => self.advance(code, frame)?,
                State::Return(value) => match self.unlink() {
                    Some(frame) => self.resume(frame, value)?,
                    None => match self.delimiters.pop() {
                        Some(segment) => self.leave(segment, value)?,
                        None => return Ok(value),
                    },
                },
            };
        }
    }

    /// Runs code, with the calls of closures and the returns from them, until some other step is needed.
    #[inline(never)]
    fn advance(&mut self, mut code: &'static Code, mut running: Shared<Frame>) -> Step {
        loop {
            self.count_step()?;
            code = match self.proceed(code, running.own()) {
                Ok(Reached::Result(value)) => {
                    let Some((waiting, caller)) = self.pop() else {
                        running.retire(&mut self.spares);
                        return Ok(State::Return(value));
                    };
                    replace(&mut running, caller).retire(&mut self.spares);
                    give(value, waiting, running.own())
                }
                Ok(Reached::Call(call, callee, operands)) => {
                    let caller = replace(&mut running, operands);
                    match call.then.get() {
                        Some(waiting) => self.push(caller, Some(waiting)),
                        None => caller.retire(&mut self.spares),
                    }
                    self.store.has_changed |= call.changes_state;
                    match *callee {
                        Callee::Known(function) => self.body_of(function),
                        Callee::Unknown => match running.own().enter() {
                            Some(function) => self.body_of(function),
                            None => return self.adapt(running),
                        },
                        Callee::Perform(operation)
                            if let Some(clause) = self.plain_clause(operation, &running.slots) =>
                        {
                            clause
                        }
                        other => return self.control(other, running),
                    }
                }
                Ok(Reached::Turn(start)) => start,
                Err(Left) => match self.exit.take().expect("evaluation says why it has left") {
                    Exit::Goto(target) => target,
                    Exit::Incomparable(op, place) => return self.incomparable(op, place),
                    Exit::Stop(stop) => return Err(stop),
                },
            };
        }
    }

    /// Runs code within its frame.
    #[inline(always)]
    fn proceed(&mut self, mut code: &'static Code, frame: &mut Frame) -> Outcome<Reached> {
        loop {
            code = match &code.op {
                _ if !code.calls => match (self.evaluate(code, frame)?, code.then.get()) {
                    (value, Some(waiting)) => give(value, waiting, frame),
                    (value, None) => return Ok(Reached::Result(value)),
                },
                Op::Let(_) if code.operands[0].calls => &code.operands[0],
                Op::Call(callee) => {
                    return Ok(Reached::Call(code, callee, self.operands(code, frame)?));
                }
                Op::Repeat(start) => {
                    return Ok(Reached::Turn(start.get().expect("the loop is whole")));
                }
                _ => self.next(code, frame)?,
            };
        }
    }

    #[inline(always)]
    fn count_step(&mut self) -> Result<(), Box<Stop>> {
        self.steps = self.steps.wrapping_add(1);
        if self.steps.is_multiple_of(STEPS_BETWEEN_POLLS) {
            self.host.poll()?;
        }
        Ok(())
    }

    #[inline(always)]
    pub fn frame<const COUNT: usize>(
        &mut self,
        slots: [Value; COUNT],
        here: Position,
    ) -> Shared<Frame> {
        let mut shared = self.spares.pop().unwrap_or_else(Shared::blank);
        let frame = shared.own();
        slots.into_iter().for_each(|value| frame.slots.push(value));
        frame.here = here;
        shared
    }

    /// A new frame for a call.
    #[inline(always)]
    fn operands(&mut self, call: &'static Code, frame: &mut Frame) -> Outcome<Shared<Frame>> {
        let mut shared = self.frame([], call.place.or(frame.here));
        let callee = shared.own();
        for operand in &call.operands {
            callee.slots.push(self.evaluate(operand, frame)?);
        }
        Ok(shared)
    }

    /// Makes the frame wait, with only the slots that are still in scope.
    #[inline(always)]
    pub fn push(&mut self, mut shared: Shared<Frame>, waiting: Option<&'static Code>) {
        let frame = shared.own();
        if let Some(Code { op: Op::Let(slot), .. }) = waiting {
            frame.end_before(*slot);
        }
        frame.waiting = waiting;
        std::mem::swap(&mut frame.caller, &mut self.frames);
        self.frames = Some(shared);
    }

    /// The innermost frame that waits, if it waits at a `Let`.
    #[inline(always)]
    fn pop(&mut self) -> Option<(&'static Code, Shared<Frame>)> {
        let waiting = self.frames.as_ref()?.waiting?;
        Some((waiting, self.unlink()?))
    }

    #[inline(always)]
    fn unlink(&mut self) -> Frames {
        let mut shared = self.frames.take()?;
        std::mem::swap(&mut shared.own().caller, &mut self.frames);
        Some(shared)
    }

    fn resume(&mut self, mut shared: Shared<Frame>, value: Value) -> Step {
        let frame = shared.own();
        let Some(waiting) = frame.waiting else {
            frame.slots[0] = value;
            return self.apply(shared);
        };
        Ok(State::Evaluate(give(value, waiting, frame), shared))
    }

    fn control(&mut self, callee: Callee, mut operands: Shared<Frame>) -> Step {
        let Frame { slots, here, .. } = operands.own();
        let mut last = || slots.pop().unwrap_or_default();
        match callee {
            Callee::Perform(operation) => {
                self.position = *here;
                let (argument, instance) = (last(), slots.pop());
                operands.retire(&mut self.spares);
                return self.perform(operation, instance, argument);
            }
            Callee::Raise => {
                self.position = last().position();
                return self.raise(&last());
            }
            Callee::Handle => self.install(last(), *here),
            Callee::Check => self.delimit(Delimiter::Check(*here)),
            Callee::Known(_) | Callee::Unknown => unreachable!("`advance` has taken these"),
        }
        self.apply(operands)
    }

    /// Applies what is in the first slot to what is in the others.
    fn apply(&mut self, mut shared: Shared<Frame>) -> Step {
        match shared.own().enter() {
            Some(function) => Ok(State::Evaluate(self.body_of(function), shared)),
            None => self.adapt(shared),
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
            let mut more = self.frame([Value::Absent], *here);
            more.own().slots.extend(slots.drain(arity + 1..));
            self.push(more, None);
            return self.apply(shared);
        }
        let (argument, function) = (std::mem::take(&mut slots[1]), &slots[0]);
        match function.shape() {
            None => {
                self.reinstate(function.continuation());
                shared.retire(&mut self.spares);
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
        let frame = self.frame([function, argument], self.position);
        self.apply(frame)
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

/// Gives a value to the `Let` that waits for it, and gives the code that follows.
#[inline(always)]
fn give(value: Value, waiting: &'static Code, frame: &mut Frame) -> &'static Code {
    let (Op::Let(slot), [_, rest]) = (&waiting.op, &*waiting.operands) else {
        unreachable!("only a `Let` waits")
    };
    frame.set(*slot, value);
    rest
}
