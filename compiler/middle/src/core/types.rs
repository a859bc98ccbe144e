//! Core's types. Each value has one, and no type has a variable in it.
//!
//! ```text
//! int list                            Defined(Data)
//! int list/::                         Case: what `construct` gives, and what a switch's arm binds
//! (int, float array) -> int           Defined(Closure)
//! ```
//!
//! A pass that changes how some values are held first gives them a type of their own, by `isolate`.
//! It then has only that type's definition to change, for every variable and field to follow.

use std::ops::{Index, IndexMut};
use std::rc::Rc;

use effc_base::index::{IdVec, define_id};
use rustc_hash::FxHashMap;

use super::tree::{Atom, Constant, FunctionId, Program, ShapeId, types};

define_id!(TypeId, "type");

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Type {
    /// Also a character, `()`, or a constant constructor by its position.
    Int,
    /// Eff 3's integer, of any size.
    Big,
    Int64,
    Float,
    String,
    /// Also an array whose elements each fit a byte.
    Bytes,
    Defined(TypeId),
    /// A value of a data type that is known to have this shape.
    Case(ShapeId),
    /// It has no values. A function that gives it can stand for any that gives a word.
    Never,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Definition {
    /// Its values are constants, and objects of the shapes that name it as their owner.
    Data(Rc<str>, Variety),
    Array(Type),
    /// Holds the fields of its elements, which are numbers, one after another.
    FlatArray(Type),
    Closure(Signature),
}

/// What the values of a data type can be, besides objects of one shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Variety {
    pub has_constants: bool,
    pub has_several_shapes: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Signature {
    pub params: Vec<Type>,
    pub results: Vec<Type>,
}

/// The layout of a tuple, a record, an instance, or a constructor with an argument, at one type.
#[derive(Clone, Debug)]
pub struct Shape {
    pub name: Rc<str>,
    pub owner: TypeId,
    pub tag: u32,
    pub fields: Vec<Type>,
    /// An object with an identity, such as an instance, is never shared with an equal one.
    pub identity: Option<Identity>,
    /// It has one field, and in the machine is that field's value and no object.
    pub is_transparent: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Identity {
    /// The fields that can change.
    pub mutable: Vec<u32>,
}

#[derive(Default)]
pub struct Types {
    definitions: IdVec<TypeId, Definition>,
    /// Those that everyone who asks for the definition gets. They never change.
    common: FxHashMap<Definition, TypeId>,
}

impl Types {
    /// A type that is unlike any other.
    pub fn fresh(&mut self, definition: Definition) -> TypeId {
        self.definitions.push(definition)
    }

    pub fn data(&mut self, name: impl Into<Rc<str>>, variety: Variety) -> TypeId {
        self.fresh(Definition::Data(name.into(), variety))
    }

    pub fn common(&mut self, definition: Definition) -> Type {
        let known = self.common.entry(definition);
        Type::Defined(*known.or_insert_with_key(|new| self.definitions.push(new.clone())))
    }

    pub fn closure(&mut self, params: &[Type], results: &[Type]) -> Type {
        self.common(Definition::Closure(Signature {
            params: params.into(),
            results: results.into(),
        }))
    }

    pub fn definition(&self, ty: Type) -> Option<&Definition> {
        if let Type::Defined(id) = ty { Some(&self[id]) } else { None }
    }

    pub fn signature(&self, ty: Type) -> Option<&Signature> {
        if let Definition::Closure(signature) = self.definition(ty)? {
            Some(signature)
        } else {
            None
        }
    }

    /// Of a type that is known to be a closure's.
    pub fn signature_mut(&mut self, id: TypeId) -> &mut Signature {
        let Definition::Closure(signature) = &mut self[id] else { unreachable!("it is a closure") };
        signature
    }

    /// Of an array that has a word for each.
    pub fn element(&self, ty: Type) -> Option<Type> {
        if let Definition::Array(element) = self.definition(ty)? { Some(*element) } else { None }
    }

    pub fn variety(&self, id: TypeId) -> Option<Variety> {
        if let Definition::Data(_, variety) = self[id] { Some(variety) } else { None }
    }
}

impl Index<TypeId> for Types {
    type Output = Definition;

    fn index(&self, id: TypeId) -> &Definition {
        &self.definitions[id]
    }
}

impl IndexMut<TypeId> for Types {
    fn index_mut(&mut self, id: TypeId) -> &mut Definition {
        &mut self.definitions[id]
    }
}

impl Type {
    pub const UNIT: Self = Self::Int;
    /// Where in the source to put the blame: `FILE:LINE:COLUMN`.
    pub const POSITION: Self = Self::String;

    /// Whether the collector must look at it.
    pub fn may_point(self) -> bool {
        !matches!(self, Self::Int | Self::Never) && !self.is_raw()
    }

    /// Whether it has 64 bits, which the collector could mistake for a pointer.
    pub fn is_raw(self) -> bool {
        matches!(self, Self::Float | Self::Int64)
    }

    pub fn filler(self) -> Atom {
        Atom::Filler(self)
    }

    pub fn fillers(types: &[Self]) -> Vec<Atom> {
        types.iter().copied().map(Atom::Filler).collect()
    }
}

impl Variety {
    pub const PRODUCT: Self = Self { has_constants: false, has_several_shapes: false };
    pub const SHAPES: Self = Self { has_constants: false, has_several_shapes: true };
    pub const MIXED: Self = Self { has_constants: true, has_several_shapes: true };
}

impl Shape {
    pub fn new(owner: TypeId, name: impl Into<Rc<str>>, tag: u32, fields: Vec<Type>) -> Self {
        Self { name: name.into(), owner, tag, fields, identity: None, is_transparent: false }
    }

    pub fn is_mutable(&self, index: u32) -> bool {
        self.identity.as_ref().is_some_and(|identity| identity.mutable.contains(&index))
    }
}

impl Program {
    /// The only shape of a new type.
    pub fn add_product(&mut self, name: &str, fields: Vec<Type>) -> ShapeId {
        self.shapes.push(Shape::new(self.types.data(name, Variety::PRODUCT), name, 0, fields))
    }

    /// The type of which the shape is a case.
    pub fn whole(&self, shape: ShapeId) -> Type {
        Type::Defined(self.shapes[shape].owner)
    }

    pub fn without_case(&self, ty: Type) -> Type {
        if let Type::Case(shape) = ty { self.whole(shape) } else { ty }
    }

    pub fn variety(&self, shape: ShapeId) -> Variety {
        self.types.variety(self.shapes[shape].owner).expect("only data has shapes")
    }

    /// Whether every value of its type has this shape.
    pub fn is_sole(&self, shape: ShapeId) -> bool {
        self.variety(shape) == Variety::PRODUCT
    }

    /// The same, and such a value is no more than its fields.
    pub fn is_product(&self, shape: ShapeId) -> bool {
        self.is_sole(shape) && self.shapes[shape].identity.is_none()
    }

    /// What a closure of the function takes and gives, once it holds so many of the arguments.
    pub fn closure_signature(&self, code: FunctionId, held: usize) -> Signature {
        let function = &self.functions[code];
        Signature { params: types(&function.params()[held..]), results: function.results.clone() }
    }

    pub fn closure_type(&mut self, code: FunctionId, held: usize) -> Type {
        self.types.common(Definition::Closure(self.closure_signature(code, held)))
    }

    pub fn type_of(&self, atom: Atom) -> Type {
        match atom {
            Atom::Var(var) => var.ty,
            Atom::Int(_) => Type::Int,
            Atom::Int64(_) => Type::Int64,
            Atom::Float(_) => Type::Float,
            Atom::Constant(id) if matches!(self.constants[id], Constant::Big(_)) => Type::Big,
            Atom::Constant(_) => Type::String,
            Atom::Filler(ty) => ty,
        }
    }

    /// Whether a value of the first type can stand, just as it is, where the second is expected.
    pub fn fits(&self, given: Type, expected: Type) -> bool {
        match (given, expected) {
            (Type::Never, _) => !expected.is_raw(),
            (Type::Int, Type::Big) => true,
            (Type::Int, Type::Defined(id)) => {
                self.types.variety(id).is_some_and(|it| it.has_constants)
            }
            (Type::Case(shape), Type::Defined(_)) => self.whole(shape) == expected,
            (Type::Defined(_), Type::Case(shape)) => {
                self.whole(shape) == given && self.is_sole(shape)
            }
            _ => given == expected,
        }
    }
}
