//! The machine's values, environments and frames.

use std::borrow::Cow;
use std::cell::RefCell;
use std::rc::Rc;

use effc_base::source::Span;
use effc_front::types::declarations::{BindingId, ConstructorId, DataId};
use effc_front::types::tree::{Case, Expr, ExprKind, Handler, Literal, Pattern, Resource};
use num_bigint::BigInt;
use num_traits::ToPrimitive;

use super::shared::{Latest, List, Shared};

#[derive(Clone)]
pub enum Value {
    /// Every integer that fits 63 bits.
    Int(i64),
    Big(Rc<BigInt>),
    Int64(i64),
    Char(u8),
    Float(f64),
    String(Rc<[u8]>),
    /// The string that says where the program has called the library.
    Position(Position),
    Bytes(Rc<RefCell<Vec<u8>>>),
    Tuple(Shared<Latest<Vec<Value>>>),
    Record(DataId, Shared<RefCell<Vec<Value>>>),
    Variant(ConstructorId, Option<Shared<Latest<Value>>>),
    Array(Shared<RefCell<Vec<Value>>>),
    /// The parameters that it still awaits, and its body.
    Closure(&'static [Pattern], &'static Expr, Env),
    Handler(&'static Handler, &'static Span, Env),
    Continuation(Shared<Continuation>),
    /// The function that resumes by raising its argument.
    Abort(Shared<Continuation>),
    /// The function that unwinds it, with the constructor `None`.
    Unwinder(Shared<Continuation>, ConstructorId),
    Instance(Shared<Instance>),
}

pub struct Instance {
    pub number: i64,
    pub resource: Option<&'static Resource>,
    pub state: RefCell<Option<Value>>,
    pub env: Env,
}

pub struct Continuation {
    /// Goes on top of the frames of whoever resumes.
    pub outermost: Delimiter,
    pub inner: Vec<Segment>,
    pub frames: List<Frame>,
    /// That of the operation.
    pub position: Position,
}

#[derive(Clone)]
pub struct Segment {
    pub delimiter: Delimiter,
    pub waiting: List<Frame>,
}

#[derive(Clone)]
pub enum Delimiter {
    Handler(&'static Handler, &'static Span, Env),
    Check(Position),
    /// Around a resource clause, which no operation may leave.
    Resource,
    /// Just inside the handler whose continuation is being unwound, or in place of a shallow one. The
    /// function is what is left of the clause, and for a shallow one there is the value `None`.
    Target(Value, Option<Value>),
    /// Where a shallow handler was.
    Nothing,
}

/// What is to be done with the value that is being computed, written `•`.
#[derive(Clone)]
pub enum Frame {
    /// `(v1, •, e3)`, and likewise for every expression that evaluates all its operands.
    Operands(&'static Expr, Vec<Value>, Env),
    /// `• e1 e2`
    Arguments(&'static [Expr], &'static Span, Env),
    /// `v •`
    Call(Value, Position),
    /// `let p = • in e`
    Bind(&'static Pattern, &'static Expr, Env),
    /// `•; e1; e2`
    Sequence(&'static [Expr], Env),
    /// `match • with cases`
    Cases(&'static [Case], &'static Span, Env),
    /// `p when • -> body | others`
    Guard {
        body: &'static Expr,
        env: Env,
        others: Vec<(&'static Case, Env)>,
        subject: Value,
        otherwise: Otherwise,
    },
    /// `with • handle e`
    Handle(&'static Expr, Env),
    /// `•` is a resource clause's result and next state.
    Update(Shared<Instance>),
}

/// What happens if no case takes a value.
#[derive(Clone, Copy)]
pub enum Otherwise {
    Fail(Position),
    /// It is an exception that was raised there, and goes further out.
    Raise(Position),
}

/// A place in the program, as opposed to the library.
pub type Position = Option<&'static Span>;

#[derive(Clone, Default)]
pub struct Env {
    pub bindings: List<Binding>,
    /// In the library: where the program has named the function that this code belongs to.
    pub here: Position,
}

impl Env {
    pub fn push(self, binding: Binding) -> Self {
        Self { bindings: self.bindings.push(binding), ..self }
    }

    pub fn is(&self, other: &Self) -> bool {
        self.bindings.is(&other.bindings)
    }

    /// Where the exception in the variable was raised, if a handler has caught it there.
    pub fn origin_of(&self, wanted: BindingId) -> Option<Position> {
        self.bindings.suffixes().find_map(|(binding, _)| match *binding {
            Binding::Origin(id, origin) if id == wanted => Some(origin),
            _ => None,
        })
    }
}

#[derive(Clone)]
pub enum Binding {
    Value(BindingId, Value),
    /// Their closures are made as they are looked up, so that environments have no cycles.
    Recursive(&'static [(BindingId, Expr)]),
    Origin(BindingId, Position),
    /// Makes a closure's environment its own, so that `==` can tell it from others.
    Mark,
}

pub fn lookup(env: &Env, wanted: BindingId) -> Option<Value> {
    env.bindings.suffixes().find_map(|(binding, scope)| match binding {
        Binding::Origin(..) | Binding::Mark => None,
        Binding::Value(id, value) => (*id == wanted).then(|| value.clone()),
        Binding::Recursive(functions) => {
            match &functions.iter().find(|(id, _)| *id == wanted)?.1.kind {
                ExprKind::Function(parameters, body) => Some(Value::Closure(
                    parameters,
                    body,
                    Env { bindings: scope.clone(), here: env.here },
                )),
                _ => unreachable!("`let rec` defines only functions"),
            }
        }
    })
}

impl Instance {
    /// Keeps the second of the pair as the state, and gives the first.
    pub fn update(&self, outcome: &Value) -> Value {
        self.state.replace(Some(outcome.parts()[1].clone()));
        outcome.parts()[0].clone()
    }
}

impl Value {
    pub fn unit() -> Self {
        Self::tuple(Vec::new())
    }

    pub fn tuple(parts: Vec<Self>) -> Self {
        Self::Tuple(Latest::shared(parts))
    }

    pub fn variant(id: ConstructorId, argument: Option<Self>) -> Self {
        Self::Variant(id, argument.map(Latest::shared))
    }

    pub fn bool(value: bool) -> Self {
        Self::Variant(ConstructorId::of_bool(value), None)
    }

    pub fn string(bytes: impl AsRef<[u8]>) -> Self {
        Self::String(bytes.as_ref().into())
    }

    pub fn list(elements: Vec<Self>) -> Self {
        let cons = |tail: Self, head: Self| {
            Self::variant(ConstructorId::CONS, Some(Self::tuple(vec![head, tail])))
        };
        elements.into_iter().rfold(Self::Variant(ConstructorId::NIL, None), cons)
    }

    pub fn unbounded(number: BigInt) -> Self {
        number
            .to_i64()
            .filter(|small| small << 1 >> 1 == *small)
            .map_or_else(|| Self::Big(Rc::new(number)), Self::Int)
    }

    pub fn is_true(&self) -> bool {
        matches!(self, Self::Variant(ConstructorId::TRUE, _))
    }

    /// Its parts, or what the fields of a record or the elements of an array now are.
    pub fn children(&self) -> Cow<'_, [Self]> {
        match self {
            Self::Record(_, cells) | Self::Array(cells) => cells.borrow().clone().into(),
            _ => self.parts().into(),
        }
    }

    /// Or the elements of an array.
    pub fn fields(&self) -> &RefCell<Vec<Self>> {
        let (Self::Record(_, fields) | Self::Array(fields)) = self else {
            unreachable!("the program is well typed")
        };
        fields
    }

    pub fn bytes(&self) -> &RefCell<Vec<u8>> {
        let Self::Bytes(bytes) = self else { unreachable!("the program is well typed") };
        bytes
    }

    /// The components of a tuple, or the argument of a constructor.
    pub fn parts(&self) -> &[Self] {
        match self {
            Self::Tuple(parts) => parts.get(),
            Self::Variant(_, Some(argument)) => std::slice::from_ref(argument.get()),
            _ => &[],
        }
    }

    /// Takes the parts of a value of the same constructor.
    pub fn overwrite(&self, value: &Self) {
        match self {
            Self::Tuple(parts) => parts.replace(value.parts().into()),
            Self::Variant(_, Some(argument)) => argument.replace(value.parts()[0].clone()),
            _ => _ = self.fields().replace(value.children().into()),
        }
    }

    /// Whether they are one object, or equal numbers.
    pub fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Int(a), Self::Int(b)) | (Self::Int64(a), Self::Int64(b)) => a == b,
            (Self::Big(a), Self::Big(b)) => a == b,
            (Self::Char(a), Self::Char(b)) => a == b,
            (Self::Float(a), Self::Float(b)) => {
                a.to_bits() == b.to_bits() || a.is_nan() && b.is_nan()
            }
            (Self::String(a), Self::String(b)) => Rc::ptr_eq(a, b),
            (Self::Bytes(a), Self::Bytes(b)) => Rc::ptr_eq(a, b),
            (Self::Tuple(a), Self::Tuple(b)) => a.is(b) || a.get().is_empty(),
            (Self::Record(_, a), Self::Record(_, b)) | (Self::Array(a), Self::Array(b)) => a.is(b),
            (Self::Variant(a, None), Self::Variant(b, None)) => a == b,
            (Self::Variant(a, Some(x)), Self::Variant(b, Some(y))) => a == b && x.is(y),
            (Self::Closure(a, _, x), Self::Closure(b, _, y)) => std::ptr::eq(*a, *b) && x.is(y),
            (Self::Handler(a, _, x), Self::Handler(b, _, y)) => std::ptr::eq(*a, *b) && x.is(y),
            (Self::Continuation(a), Self::Continuation(b)) | (Self::Abort(a), Self::Abort(b)) => {
                a.is(b)
            }
            (Self::Instance(a), Self::Instance(b)) => a.is(b),
            _ => false,
        }
    }

    pub fn big(&self) -> BigInt {
        match self {
            Self::Big(number) => BigInt::clone(number),
            small => small.int().into(),
        }
    }

    /// The low 63 bits of an integer, or the code of a character.
    pub fn int(&self) -> i64 {
        match self {
            Self::Int(number) => *number,
            Self::Char(byte) => (*byte).into(),
            Self::Big(number) => {
                (&**number & BigInt::from(i64::MAX)).to_i64().unwrap_or_default() << 1 >> 1
            }
            _ => unreachable!("the program is well typed"),
        }
    }

    pub fn float(&self) -> f64 {
        let Self::Float(number) = self else { unreachable!("the program is well typed") };
        *number
    }

    pub fn text(&self) -> &[u8] {
        let Self::String(bytes) = self else { unreachable!("the program is well typed") };
        bytes
    }
}

impl From<&Literal> for Value {
    fn from(literal: &Literal) -> Self {
        match literal {
            Literal::Int(number) => Self::unbounded(number.clone()),
            Literal::Int64(number) => Self::Int64(*number),
            Literal::Float(number) => Self::Float(*number),
            Literal::String(bytes) => Self::String(bytes.clone()),
            Literal::Char(byte) => Self::Char(*byte),
        }
    }
}
