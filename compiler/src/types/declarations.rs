//! What a program has declared: data types, constructors, operations and variables.

use std::rc::Rc;

use super::store::TypeId;
use super::tree::Expr;
use crate::index::{IdVec, define_id};
use crate::source::Span;
use crate::syntax::tree::{Name, Symbol};

define_id!(DataId, "data");
define_id!(ConstructorId, "constructor");
define_id!(OperationId, "operation");
define_id!(BindingId, "/");

/// The built-in types, which take the first identifiers.
impl DataId {
    pub const INT: Self = Self(0);
    pub const FLOAT: Self = Self(1);
    pub const STRING: Self = Self(2);
    pub const CHAR: Self = Self(3);
    pub const BYTES: Self = Self(4);
    pub const ARRAY: Self = Self(5);
    pub const EMPTY: Self = Self(6);
    pub const BOOL: Self = Self(7);
    pub const LIST: Self = Self(8);
}

impl ConstructorId {
    pub const FALSE: Self = Self(0);
    pub const TRUE: Self = Self(1);
    pub const NIL: Self = Self(2);
    pub const CONS: Self = Self(3);

    pub fn of_bool(value: bool) -> Self {
        if value { Self::TRUE } else { Self::FALSE }
    }
}

#[derive(Default)]
pub struct Declarations {
    pub data: IdVec<DataId, Data>,
    pub constructors: IdVec<ConstructorId, Constructor>,
    pub operations: IdVec<OperationId, Operation>,
    pub bindings: IdVec<BindingId, Binding>,
}

pub struct Data {
    /// Qualified by its module, unless it belongs to the main file or the prelude.
    pub name: Symbol,
    pub parameters: Rc<[TypeId]>,
    pub kind: DataKind,
    /// Whether the library hides its members, so that it prints as `<abstr>`.
    pub is_abstract: bool,
}

pub enum DataKind {
    Primitive,
    Variant(Vec<ConstructorId>),
    Record(Vec<Field>),
    /// The type of instances that have these operations.
    Effect(Vec<OperationId>),
}

pub struct Field {
    pub name: Name,
    pub ty: TypeId,
}

pub struct Constructor {
    pub name: Symbol,
    pub data: DataId,
    /// Its position in the declaration.
    pub index: usize,
    pub argument: Option<TypeId>,
}

/// An operation of an effect type, or an Eff 5 effect, which needs no instance.
pub struct Operation {
    pub name: Symbol,
    pub span: Span,
    pub owner: Option<DataId>,
    /// The parameters of the owner, then the operation's own, which make it polymorphic.
    pub generics: Rc<[TypeId]>,
    pub argument: TypeId,
    pub result: TypeId,
    /// The library function that answers when no handler does.
    pub default: Option<Rc<Expr>>,
}

pub struct Binding {
    pub name: Symbol,
    pub span: Span,
    pub ty: TypeId,
    /// What its definition quantifies over; each use gives a type for each.
    pub generics: Rc<[TypeId]>,
}

impl Declarations {
    pub fn constructors_of(&self, data: DataId) -> &[ConstructorId] {
        match &self.data[data].kind {
            DataKind::Variant(constructors) => constructors,
            DataKind::Primitive | DataKind::Record(_) | DataKind::Effect(_) => &[],
        }
    }

    pub fn fields_of(&self, data: DataId) -> &[Field] {
        match &self.data[data].kind {
            DataKind::Record(fields) => fields,
            DataKind::Primitive | DataKind::Variant(_) | DataKind::Effect(_) => &[],
        }
    }

    /// How many of the operation's generics its instance decides.
    pub fn instance_parameter_count(&self, operation: OperationId) -> usize {
        self.operations[operation].owner.map_or(0, |owner| self.data[owner].parameters.len())
    }
}
