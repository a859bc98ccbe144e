//! The machine's values.

use std::cell::{Ref, RefCell, RefMut};
use std::rc::Rc;
use std::thread::LocalKey;

use effc_base::source::Span;
use effc_front::types::declarations::{ConstructorId, DataId};
use effc_front::types::tree::Literal;
use num_bigint::BigInt;
use num_traits::ToPrimitive;

use super::code::{Function, Handler, Resource};
use super::effects::Continuation;
use super::shared::{Reusable, Shared, Spares};

/// A place in the program, as opposed to the library.
pub type Position = Option<&'static Span>;

/// Each variant holds one integer or pointer of 64 bits, so that a value is passed in two registers.
#[derive(Clone, Default)]
pub enum Value {
    /// Fills what holds no value.
    #[default]
    Absent,
    Unit,
    /// Every integer that fits 63 bits.
    Int(i64),
    Int64(i64),
    Char(i64),
    /// Its bits.
    Float(u64),
    /// The number of a constructor that has no argument.
    Constant(u64),
    /// The string that says where the program has called the library.
    Position(Position),
    Block(Shared<Block>),
    Object(Rc<Object>),
}

pub enum Object {
    Big(BigInt),
    String(Rc<[u8]>),
    Bytes(RefCell<Vec<u8>>),
    Continuation(Continuation),
}

/// A value that is made of others.
#[derive(Clone, Default)]
pub struct Block {
    pub shape: Shape,
    fields: RefCell<Fields>,
}

/// What a block is, and what its fields are. A position is where the program has named the function
/// of the library that made the block.
#[derive(Clone, Copy, Default)]
pub enum Shape {
    #[default]
    Tuple,
    Record(DataId),
    Array,
    /// Its argument, or the components of a tuple that nothing has yet taken whole.
    Variant(ConstructorId),
    /// The variables that it has captured. A member of a local `let rec` has only its group.
    Closure(&'static Function, Position),
    /// A function, and too few arguments for it. With none, it only gives the function a position.
    Partial(Position),
    /// The variables that it has captured.
    Handler(&'static Handler, Position),
    /// Its number, its state, and the variables that its resource has captured.
    Instance(Option<&'static Resource>),
    /// The continuation that this function resumes by raising its argument.
    Abort,
    /// The continuation that this function unwinds. The constructor is `None`.
    Unwinder(ConstructorId),
}

impl Shape {
    pub const NUMBER: usize = 0;
    pub const STATE: usize = 1;

    pub fn at(self, here: Position) -> Self {
        match self {
            Self::Closure(function, _) => Self::Closure(function, here),
            Self::Partial(_) => Self::Partial(here),
            Self::Handler(handler, _) => Self::Handler(handler, here),
            other => other,
        }
    }
}

const FEW: usize = 3;

#[derive(Clone)]
enum Fields {
    /// Padded with `Absent`.
    Few([Value; FEW]),
    Many(Box<[Value]>),
}

impl Default for Fields {
    fn default() -> Self {
        Self::Few(Default::default())
    }
}

impl Fields {
    fn padded(&self) -> &[Value] {
        match self {
            Self::Few(values) => values,
            Self::Many(values) => values,
        }
    }

    fn padded_mut(&mut self) -> &mut [Value] {
        match self {
            Self::Few(values) => values,
            Self::Many(values) => values,
        }
    }

    fn is_single(&self) -> bool {
        matches!(self, Self::Few([_, Value::Absent, _]))
    }
}

thread_local!(static SPARE_BLOCKS: Spares<Block> = const { RefCell::new(Vec::new()) });

impl Reusable for Block {
    const SPARES: &'static LocalKey<Spares<Self>> = &SPARE_BLOCKS;

    fn clear(&mut self) {
        match self.fields.get_mut() {
            Fields::Few(values) => values.iter_mut().for_each(|value| value.put(Value::Absent)),
            many => *many = Fields::default(),
        }
    }
}

impl Block {
    /// Makes a blank block one of so many fields, which are then to be filled.
    #[inline]
    pub fn prepare(&mut self, shape: Shape, count: usize) -> &mut [Value] {
        self.shape = shape;
        if count > FEW {
            *self.fields.get_mut() = Fields::Many((0..count).map(|_| Value::Absent).collect());
        }
        self.fields.get_mut().padded_mut()
    }

    #[inline(always)]
    pub fn field(&self, index: usize) -> Value {
        self.fields.borrow().padded()[index].clone()
    }

    #[inline]
    pub fn set_field(&self, index: usize, value: Value) {
        let old = std::mem::replace(&mut self.fields.borrow_mut().padded_mut()[index], value);
        old.discard();
    }

    #[inline]
    pub fn fields(&self) -> Ref<'_, [Value]> {
        Ref::map(self.fields.borrow(), |fields| match fields {
            Fields::Few(values) => {
                &values[..values.iter().take_while(|it| !matches!(it, Value::Absent)).count()]
            }
            Fields::Many(values) => values,
        })
    }

    pub fn fields_mut(&self) -> RefMut<'_, [Value]> {
        RefMut::map(self.fields.borrow_mut(), Fields::padded_mut)
    }

    /// Takes the fields of a block of the same shape.
    pub fn overwrite(&self, other: &Self) {
        let fields = other.fields.borrow().clone();
        self.fields.replace(fields);
    }

    /// Whether a variant holds its argument, rather than the components of it.
    pub fn has_whole_argument(&self) -> bool {
        self.fields.borrow().is_single()
    }

    /// A variant's argument. It is held whole from now on, so that `==` finds it to be one object.
    #[inline]
    pub fn argument(&self) -> Value {
        if !self.has_whole_argument() {
            self.gather_argument();
        }
        self.field(0)
    }

    #[cold]
    fn gather_argument(&self) {
        let mut tuple = Shared::<Self>::blank();
        *tuple.own() = Self { shape: Shape::Tuple, fields: self.fields.take().into() };
        self.set_field(0, Value::Block(tuple));
    }

    /// A component of a variant's argument.
    #[inline(always)]
    pub fn component(&self, index: usize) -> Value {
        match &*self.fields.borrow() {
            Fields::Few([tuple, Value::Absent, _]) => tuple.block().field(index),
            fields => fields.padded()[index].clone(),
        }
    }
}

impl Value {
    pub fn new(
        shape: Shape,
        fields: impl IntoIterator<Item = Self, IntoIter: ExactSizeIterator>,
    ) -> Self {
        let (mut block, fields) = (Shared::<Block>::blank(), fields.into_iter());
        let places = block.own().prepare(shape, fields.len());
        places.iter_mut().zip(fields).for_each(|(place, field)| place.put(field));
        Self::Block(block)
    }

    /// The same as dropping it, with no call unless it points to something.
    #[inline(always)]
    pub fn discard(self) {
        if matches!(self, Self::Block(_) | Self::Object(_)) {
            self.discard_pointer();
        } else {
            std::mem::forget(self);
        }
    }

    #[inline(never)]
    fn discard_pointer(self) {}

    #[inline(always)]
    pub fn consume<T>(self, look: impl FnOnce(&Self) -> T) -> T {
        let seen = look(&self);
        self.discard();
        seen
    }

    #[inline(always)]
    pub fn put(&mut self, value: Self) {
        std::mem::replace(self, value).discard();
    }

    pub fn constant(id: ConstructorId) -> Self {
        Self::Constant(id.0.into())
    }

    pub fn variant(id: ConstructorId, argument: Option<Self>) -> Self {
        argument.map_or(Self::constant(id), |argument| Self::new(Shape::Variant(id), [argument]))
    }

    pub fn bool(value: bool) -> Self {
        Self::constant(if value { ConstructorId::TRUE } else { ConstructorId::FALSE })
    }

    pub fn of_float(number: f64) -> Self {
        Self::Float(number.to_bits())
    }

    pub fn string(bytes: impl AsRef<[u8]>) -> Self {
        Object::String(bytes.as_ref().into()).into()
    }

    pub fn unbounded(number: BigInt) -> Self {
        let small = number.to_i64().filter(|small| small << 1 >> 1 == *small);
        small.map_or_else(|| Object::Big(number).into(), Self::Int)
    }

    pub fn is_true(&self) -> bool {
        matches!(self, Self::Constant(id) if *id == ConstructorId::TRUE.0.into())
    }

    pub fn shape(&self) -> Option<Shape> {
        if let Self::Block(block) = self { Some(block.shape) } else { None }
    }

    pub fn object(&self) -> Option<&Object> {
        if let Self::Object(object) = self { Some(object) } else { None }
    }

    #[inline]
    pub fn constructor(&self) -> Option<ConstructorId> {
        match self {
            Self::Constant(id) => Some(ConstructorId(*id as u32)),
            Self::Block(block) if let Shape::Variant(id) = block.shape => Some(id),
            _ => None,
        }
    }

    /// That of a variant.
    pub fn argument(&self) -> Option<Self> {
        if let Self::Block(block) = self { Some(block.argument()) } else { None }
    }

    /// Whether they are one object, or equal numbers.
    pub fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Unit, Self::Unit) => true,
            (Self::Int(a), Self::Int(b))
            | (Self::Int64(a), Self::Int64(b))
            | (Self::Char(a), Self::Char(b)) => a == b,
            (Self::Constant(a), Self::Constant(b)) => a == b,
            (Self::Float(a), Self::Float(b)) => {
                a == b || self.float().is_nan() && other.float().is_nan()
            }
            (Self::Object(a), Self::Object(b)) => match (&**a, &**b) {
                (Object::Big(a), Object::Big(b)) => a == b,
                (Object::String(a), Object::String(b)) => Rc::ptr_eq(a, b),
                _ => Rc::ptr_eq(a, b),
            },
            (Self::Block(a), Self::Block(b)) if a.is(b) => true,
            // These functions are made anew each time that they are named.
            (Self::Block(a), Self::Block(b)) => match (a.shape, b.shape) {
                (Shape::Partial(_), _) if a.fields().len() == 1 => a.field(0).is(other),
                (_, Shape::Partial(_)) if b.fields().len() == 1 => self.is(&b.field(0)),
                (Shape::Closure(f, _), Shape::Closure(g, _)) if std::ptr::eq(f, g) => {
                    f.source.is_some() || f.is_member && a.field(0).is(&b.field(0))
                }
                (Shape::Abort, Shape::Abort) => a.field(0).is(&b.field(0)),
                _ => false,
            },
            _ => false,
        }
    }

    #[inline]
    /// Where the object is, and how many references it has. A function may be made anew wherever it is named.
    pub fn sharing(&self) -> Option<(*const (), usize)> {
        match self {
            Self::Block(block) => match block.shape {
                Shape::Closure(..) | Shape::Partial(_) | Shape::Handler(..) => None,
                _ => Some(block.sharing()),
            },
            Self::Object(object) => Some((Rc::as_ptr(object).cast(), Rc::strong_count(object))),
            _ => None,
        }
    }

    pub fn block(&self) -> &Shared<Block> {
        let Self::Block(block) = self else { ill_typed() };
        block
    }

    pub fn big(&self) -> BigInt {
        match self.object() {
            Some(Object::Big(number)) => number.clone(),
            _ => self.int().into(),
        }
    }

    /// The low 63 bits of an integer, or the code of a character.
    #[inline]
    pub fn int(&self) -> i64 {
        match self {
            Self::Int(number) | Self::Char(number) | Self::Int64(number) => *number,
            _ => low_bits(self.object()),
        }
    }

    #[inline]
    pub fn float(&self) -> f64 {
        let Self::Float(bits) = self else { ill_typed() };
        f64::from_bits(*bits)
    }

    pub fn position(&self) -> Position {
        let Self::Position(position) = self else { ill_typed() };
        *position
    }

    pub fn text(&self) -> &[u8] {
        let Some(Object::String(bytes)) = self.object() else { ill_typed() };
        bytes
    }

    pub fn bytes(&self) -> &RefCell<Vec<u8>> {
        let Some(Object::Bytes(bytes)) = self.object() else { ill_typed() };
        bytes
    }

    pub fn continuation(&self) -> &Continuation {
        let Some(Object::Continuation(continuation)) = self.object() else { ill_typed() };
        continuation
    }
}

#[cold]
fn low_bits(number: Option<&Object>) -> i64 {
    let Some(Object::Big(number)) = number else { ill_typed() };
    (number & BigInt::from(i64::MAX)).to_i64().unwrap_or_default() << 1 >> 1
}

#[cold]
pub fn ill_typed() -> ! {
    unreachable!("the program is well typed")
}

impl From<Object> for Value {
    fn from(object: Object) -> Self {
        Self::Object(Rc::new(object))
    }
}

impl From<&Literal> for Value {
    fn from(literal: &Literal) -> Self {
        match literal {
            Literal::Int(number) => Self::unbounded(number.clone()),
            Literal::Int64(number) => Self::Int64(*number),
            Literal::Float(number) => Self::of_float(*number),
            Literal::String(bytes) => Object::String(bytes.clone()).into(),
            Literal::Char(byte) => Self::Char((*byte).into()),
        }
    }
}
