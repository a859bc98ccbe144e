//! The tree that the machine runs: variables are slots, and the result of every call has a name.
//!
//! A call stands only where its value is that of its function, or that of a `Let`. So the frame of a
//! function that waits needs to hold only its slots, and the `Let` at which to go on.

use std::cell::{Cell, OnceCell};
use std::ops::ControlFlow;

use effc_front::types::declarations::{BindingId, ConstructorId, OperationId};
use effc_front::types::primitive::{FloatOp, GenericOp, IntOp, Primitive};
use effc_front::types::tree;

use super::value::{Position, Shape, Value};

/// A place in a frame. The first holds the running closure, and the next its arguments.
pub type Slot = usize;

pub struct Code {
    pub op: Op,
    /// They are evaluated in order, unless `op` says otherwise.
    pub operands: Box<[Code]>,
    /// What to blame. In the library it is `None`, which stands for the frame's position.
    pub place: Position,
    /// See `Program::changes_state`.
    pub changes_state: bool,
    /// Whether its value may come from a call.
    pub calls: bool,
    /// The `Let` that waits for the value, where the machine needs to know.
    pub then: Cell<Option<&'static Code>>,
}

#[repr(u8)]
pub enum Op {
    Local(Slot),
    /// A field of the running closure.
    Captured(usize),
    Global(BindingId),
    Constant(Value),
    /// The frame's position.
    Here,
    /// A block of the operands. If the shape has a position, it gets this one's.
    Build(Shape),
    /// The same for an instance, which gets a new number.
    New(Shape),
    /// `[continuation]`: the function that unwinds it, as an option with these constructors.
    Unwinder {
        none: ConstructorId,
        some: ConstructorId,
    },
    Field(usize),
    SetField(usize),
    /// On 63 bits.
    Int(IntOp),
    Float(FloatOp),
    Compare(GenericOp),
    /// These three take arrays, strings and buffers.
    Length,
    Element,
    SetElement,
    IsIndex,
    Reinterpret,
    /// Any of the others.
    Primitive(Primitive),
    /// `[value, rest]`
    Let(Slot),
    /// `[test, yes, no]`
    If,
    /// `[subject, an arm for each pattern, an arm for the rest]`
    Match(Box<[Pattern]>),
    /// Goes on with code that stands in two places, or that never gives a value.
    Goto(&'static Code),
    /// Goes back to the start of a loop. It counts as a call, since the machine must be able to stop there.
    Repeat(&'static OnceCell<&'static Code>),
    /// `[position]`
    Fail(Box<str>),
    /// The operands become the slots of a new frame.
    Call(Callee),
}

#[derive(Clone, Copy)]
pub enum Callee {
    /// `[what it has captured, as many arguments as it takes]`
    Known(&'static Function),
    /// `[function, arguments]`
    Unknown,
    /// `[instance if any, argument]`
    Perform(OperationId),
    /// `[exception, origin]`
    Raise,
    /// `[body as a function of nothing, handler]`
    Handle,
    /// `[body as a function of nothing]`
    Check,
}

#[repr(u8)]
pub enum Pattern {
    Any,
    Bind(Slot),
    As(Box<Pattern>, Slot),
    /// A constant constructor, or a literal.
    Equal(Value),
    Characters(Box<[bool; 256]>),
    /// The number that a variable holds.
    Stamp(Box<Code>),
    /// Some fields of a tuple or a record.
    Fields(Box<[(usize, Pattern)]>),
    Array(usize, Box<[(usize, Pattern)]>),
    Variant(ConstructorId, Box<Pattern>),
    /// A variant, and some components of its argument.
    Components(ConstructorId, Box<[(usize, Pattern)]>),
    /// Of a tuple that is not made, since its components are these variables.
    Variables(Box<[(Code, Pattern)]>),
    Or(Box<[Pattern]>),
}

pub struct Function {
    pub arity: usize,
    /// Whether it belongs to a local `let rec`. Those of one group share a block of what they capture.
    pub is_member: bool,
    /// For a function of the top level, which is translated when it is first called.
    pub source: Option<Source>,
    pub body: OnceCell<&'static Code>,
}

pub struct Source {
    pub parameters: &'static [tree::Pattern],
    pub body: &'static tree::Expr,
    /// Its size, if it is small enough to be written out in place of each call.
    pub size: Option<usize>,
}

/// The frame of each clause starts with the handler and what the clause is given.
pub struct Handler {
    pub source: &'static tree::Handler,
    pub value: Option<&'static Code>,
    pub operations: Vec<Clause>,
    /// Is given the exception and its origin.
    pub exceptions: &'static Code,
    /// A `Let`, which waits in a frame outside the handler.
    pub finally: Option<&'static Code>,
}

pub struct Clause {
    pub operation: OperationId,
    /// The variable for the only instance that it takes.
    pub instance: Option<Code>,
    pub uses_continuation: bool,
    /// Whether it counts as a change of state.
    pub changes_state: bool,
    pub place: Position,
    /// Is given the argument, the continuation, the instance and what to blame. Tries the later clauses too.
    pub code: &'static Code,
}

pub struct Resource {
    /// Whether the state is the name under which the instance prints.
    pub named: bool,
    pub clauses: Vec<ResourceClause>,
}

pub struct ResourceClause {
    pub operation: OperationId,
    /// Is given the instance and the argument, and updates the state.
    pub code: &'static Code,
    /// Whether it plainly performs nothing.
    pub is_plain: bool,
}

/// How many nodes are looked at to find whether a `Let` is needed.
const REACH: usize = 32;

impl Code {
    pub fn new(op: Op, operands: impl Into<Box<[Self]>>) -> Self {
        let operands = operands.into();
        let calls = matches!(op, Op::Call(_) | Op::Repeat(_))
            || operands.iter().any(|operand| operand.calls);
        Self { op, operands, place: None, changes_state: false, calls, then: Cell::new(None) }
    }

    pub fn leaf(op: Op) -> Self {
        Self::new(op, [])
    }

    pub fn constant(value: Value) -> Self {
        Self::leaf(Op::Constant(value))
    }

    pub fn at(self, place: Position) -> Self {
        Self { place, ..self }
    }

    /// The position, as a value.
    pub fn position(place: Position) -> Self {
        if place.is_some() { Self::constant(Value::Position(place)) } else { Self::leaf(Op::Here) }
    }

    /// For code that cannot give a value, such as a `raise`. Nothing need wait for its calls.
    pub fn never(self) -> Self {
        Self::leaf(Op::Goto(self.finish()))
    }

    /// Makes the code stand in several places. One must be the second result, and the others `Goto`s that
    /// give their value to the same `Let`.
    pub fn share(self) -> (&'static Self, Self) {
        let target = &*Box::leak(Box::new(self));
        (target, Self { calls: target.calls, ..Self::leaf(Op::Goto(target)) })
    }

    pub fn branch(test: Self, yes: Self, no: Self) -> Self {
        Self::new(Op::If, [test, yes, no])
    }

    /// `let slot = value in rest`, where `rest` reads the slot in so many places. If the one read comes
    /// before anything else happens, the value takes its place.
    pub fn bind(slot: Slot, reads: usize, value: Self, mut rest: Self) -> Self {
        if matches!(rest.op, Op::Local(own) if own == slot) {
            return value;
        }
        let is_pure = value.is_pure(&mut { REACH });
        if reads == 0 && is_pure {
            return rest;
        }
        if reads == 1
            && !value.calls
            && let ControlFlow::Break(Some(read)) = rest.first_read(slot, is_pure, &mut { REACH })
        {
            *read = value;
            return rest;
        }
        Self::new(Op::Let(slot), [value, rest])
    }

    /// Whether it only moves values about, and does arithmetic.
    pub fn is_plain(&self) -> bool {
        (self.op.is_pure() || matches!(self.op, Op::Let(_) | Op::Field(_) | Op::SetField(_)))
            && self.operands.iter().all(Self::is_plain)
    }

    /// Whether it plainly makes no difference when it is evaluated.
    fn is_pure(&self, reach: &mut usize) -> bool {
        *reach = reach.saturating_sub(1);
        *reach > 0 && self.op.is_pure() && self.operands.iter().all(|it| it.is_pure(reach))
    }

    /// Goes on if the code does not read the slot, and a value that is pure or not could wait until after it.
    fn first_read(
        &mut self,
        slot: Slot,
        is_pure: bool,
        reach: &mut usize,
    ) -> ControlFlow<Option<&mut Self>> {
        *reach = reach.saturating_sub(1);
        let (evaluated, can_wait) = match self.op {
            Op::Local(own) if own == slot => return ControlFlow::Break(Some(self)),
            _ if *reach == 0 => (0, false),
            Op::Let(_) | Op::If | Op::Match(_) => (1, false),
            _ => (self.operands.len(), is_pure || self.op.is_pure()),
        };
        for operand in &mut self.operands[..evaluated] {
            operand.first_read(slot, is_pure, reach)?;
        }
        if can_wait { ControlFlow::Continue(()) } else { ControlFlow::Break(None) }
    }

    /// Makes it the whole code of a function or a clause. It is never freed, since values point to it.
    pub fn finish(self) -> &'static Self {
        let whole = Box::leak(Box::new(self));
        let mut pending = vec![(&*whole, None)];
        while let Some((code, then)) = pending.pop() {
            code.then.set(then);
            match (&code.op, &code.operands[..]) {
                _ if !code.calls => {}
                (Op::Let(_), [value, rest]) => pending.extend([(value, Some(code)), (rest, then)]),
                (Op::If | Op::Match(_), [_, arms @ ..]) => {
                    pending.extend(arms.iter().map(|arm| (arm, then)));
                }
                (Op::Goto(target), _) => pending.push((target, then)),
                _ => {}
            }
        }
        whole
    }
}

impl Op {
    fn is_pure(&self) -> bool {
        matches!(
            self,
            Self::Local(_)
                | Self::Captured(_)
                | Self::Global(_)
                | Self::Constant(_)
                | Self::Here
                | Self::Build(_)
                | Self::Unwinder { .. }
                | Self::Int(_)
                | Self::Float(_)
                | Self::Length
                | Self::Reinterpret
        )
    }
}
