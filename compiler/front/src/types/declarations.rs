//! What a program has declared: data types, constructors, operations and variables.

use std::rc::Rc;

use effc_base::index::{IdVec, define_id};
use effc_base::source::{Sources, Span};
use effc_syntax::tree::{ConstructorDeclaration, TypeKind};
pub use effc_syntax::tree::{Name, Symbol};

use rustc_hash::{FxHashMap, FxHashSet};

use super::foreign::{External, ExternalId};
use super::store::TypeId;
use super::tree::{Expr, Literal};
use crate::library::known::Known;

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
    pub const INT64: Self = Self(9);
    /// A variant that gains a constructor with each `exception`.
    pub const EXN: Self = Self(10);

    pub fn of_literal(literal: &Literal) -> Self {
        match literal {
            Literal::Int(_) => Self::INT,
            Literal::Int64(_) => Self::INT64,
            Literal::Float(_) => Self::FLOAT,
            Literal::String(_) => Self::STRING,
            Literal::Char(_) => Self::CHAR,
        }
    }
}

impl OperationId {
    /// Never performed. To effect inference, it stands for an exception that is not known.
    pub const ANY_EXCEPTION: Self = Self(0);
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
    pub externals: IdVec<ExternalId, External>,
    /// Where the names are declared that the library's interfaces leave out.
    pub private: FxHashSet<Span>,
    /// The scheduler's types. It holds the functions of all threads alike, so it says itself whose effects they are.
    pub sealed: FxHashSet<DataId>,
    /// What passes from a dropped continuation's `perform` to its handler, by way of the clean-ups.
    pub unwind: Option<OperationId>,
    pub known: KnownNames,
}

/// What the names of [`Known`] stand for, in the parts of the library that have been read.
#[derive(Default)]
pub struct KnownNames {
    pub values: FxHashMap<Known, BindingId>,
    pub types: FxHashMap<Known, DataId>,
    pub constructors: FxHashMap<Known, ConstructorId>,
    pub operations: FxHashMap<Known, OperationId>,
    /// The other way round. Several variables may have one name.
    pub variables: FxHashMap<BindingId, Known>,
    /// The functions that only calculate, and whether each may raise.
    pub calculations: FxHashMap<BindingId, bool>,
}

impl KnownNames {
    /// `Some` or `None`.
    pub fn option(&self, is_some: bool) -> ConstructorId {
        self.constructors[if is_some { &Known::Some } else { &Known::None }]
    }
}

pub struct Data {
    /// Qualified by its module, unless it belongs to the main file or the prelude.
    pub name: Symbol,
    pub parameters: Rc<[TypeId]>,
    pub kind: DataKind,
    /// Whether the library hides its members, so that it prints as `<abstr>`.
    pub is_abstract: bool,
    /// For a label, or a type that a signature has made: what it is to every later stage, in terms
    /// of the parameters.
    pub representation: Option<TypeId>,
    /// For a container of the library: the function whose result is compared and hashed in its place.
    pub view: Option<BindingId>,
}

impl Data {
    /// One with no members yet.
    pub fn new(name: Symbol, parameters: Vec<TypeId>) -> Self {
        let (parameters, kind) = (parameters.into(), DataKind::Primitive);
        Self { name, parameters, kind, is_abstract: false, representation: None, view: None }
    }
}

pub enum DataKind {
    Primitive,
    Variant(Vec<ConstructorId>),
    Record(Vec<Field>),
    /// The type of instances that have these operations.
    Effect(Vec<OperationId>),
    /// Wraps the type of a labelled parameter, so that unification compares the labels.
    Label {
        is_optional: bool,
    },
}

pub struct Field {
    pub name: Name,
    pub ty: TypeId,
    pub is_mutable: bool,
    /// Where it is declared, whatever a functor is applied to.
    pub is_float: bool,
}

#[derive(Clone)]
pub struct Constructor {
    pub name: Symbol,
    pub span: Span,
    pub data: DataId,
    /// Its position among the constructors of its type.
    pub index: usize,
    pub argument: Option<TypeId>,
    /// Whether the argument is a record that is declared in place.
    pub has_record: bool,
    /// Whether it is a tuple that is written in place, rather than a name for one.
    pub has_tuple: bool,
    /// If this is how a signature shows another constructor. The typed tree has only that one.
    pub original: Option<ConstructorId>,
    pub exception: Option<Exception>,
}

impl Constructor {
    pub fn new(name: &Name, data: DataId, index: usize, argument: Option<TypeId>) -> Self {
        let (name, span) = (name.text.clone(), name.span);
        let (has_record, has_tuple, original, exception) = Default::default();
        Self { name, span, data, index, argument, has_record, has_tuple, original, exception }
    }

    pub fn declared(
        written: &ConstructorDeclaration,
        data: DataId,
        index: usize,
        argument: Option<TypeId>,
    ) -> Self {
        let kind = written.argument.as_ref().map(|ty| &*ty.kind);
        Self {
            has_record: matches!(kind, Some(TypeKind::Record(_))),
            has_tuple: written.has_tuple,
            ..Self::new(&written.name, data, index, argument)
        }
    }

    /// The argument as the program sees it.
    pub fn written_argument(&self) -> Option<TypeId> {
        self.exception.as_ref().map_or(self.argument, |exception| exception.argument)
    }

    pub fn stamp(&self) -> Option<BindingId> {
        self.exception.as_ref()?.stamp
    }
}

/// A constructor of `exn`, which is also an operation that never returns.
#[derive(Clone)]
pub struct Exception {
    pub operation: OperationId,
    /// As `Printexc` writes it.
    pub full_name: Symbol,
    /// As the program writes it.
    pub argument: Option<TypeId>,
    /// A local exception is new each time that it is declared. This variable then gets a new number,
    /// which the constructor pairs with its argument; and the pair's type is the operation's generic.
    pub stamp: Option<BindingId>,
}

/// An operation of an effect type, or an Eff 5 effect, which needs no instance.
#[derive(Clone)]
pub struct Operation {
    pub name: Symbol,
    /// With its module, unless that is the main file or the prelude.
    pub path: Symbol,
    pub span: Span,
    pub owner: Option<DataId>,
    /// The parameters of the owner, then the operation's own, which make it polymorphic.
    pub generics: Rc<[TypeId]>,
    pub argument: TypeId,
    pub result: TypeId,
    /// The library function that answers when no handler does.
    pub default: Option<Rc<Expr>>,
    pub exception: Option<ConstructorId>,
    /// An effect of a local module is the only operation of the instance in this variable.
    pub instance: Option<BindingId>,
    /// If this is how a signature shows another operation. The typed tree has only that one.
    pub original: Option<OperationId>,
    /// Whether some clause may raise an exception where it was performed.
    pub is_discontinued: bool,
    /// Whether some clause only forwards it. It then counts as discontinued.
    pub is_forwarded: bool,
    /// Whether it only reads a polymorphic field, which is the instance.
    pub is_field: bool,
}

impl Operation {
    /// An effect with no default.
    pub fn new(name: &Name, generics: Rc<[TypeId]>, argument: TypeId, result: TypeId) -> Self {
        Self {
            name: name.text.clone(),
            path: name.text.clone(),
            span: name.span,
            owner: None,
            generics,
            argument,
            result,
            default: None,
            exception: None,
            instance: None,
            original: None,
            is_discontinued: false,
            is_forwarded: false,
            is_field: false,
        }
    }

    /// In messages, the library's failures are effects.
    pub fn is_programs_exception(&self, sources: &Sources) -> bool {
        self.exception.is_some() && !sources.in_library(self.span)
    }

    pub fn noun(&self, sources: &Sources) -> &'static str {
        match self.owner {
            _ if self.is_programs_exception(sources) => "exception",
            Some(_) if self.instance.is_none() => "operation",
            _ => "effect",
        }
    }
}

pub struct Binding {
    pub name: Symbol,
    pub span: Span,
    pub ty: TypeId,
    /// What its definition quantifies over; each use gives a type for each.
    pub generics: Rc<[TypeId]>,
    /// If this is how a signature shows another variable: that one, and a type for each of its
    /// generics. The typed tree has only that one.
    pub original: Option<(BindingId, Rc<[TypeId]>)>,
    /// The path of the `struct` at whose top level it stands.
    pub module: Option<Symbol>,
}

impl Binding {
    /// The name of a variable that sugar has made.
    pub const UNNAMED: &str = "_";

    pub fn new(name: Symbol, ty: TypeId, span: Span) -> Self {
        Self { name, span, ty, generics: Rc::new([]), original: None, module: None }
    }
}

impl Declarations {
    pub fn is_temporary(&self, id: BindingId) -> bool {
        &*self.bindings[id].name == Binding::UNNAMED
    }
    pub fn constructors_of(&self, data: DataId) -> &[ConstructorId] {
        match &self.data[data].kind {
            DataKind::Variant(constructors) => constructors,
            _ => &[],
        }
    }

    pub fn fields_of(&self, data: DataId) -> &[Field] {
        match &self.data[data].kind {
            DataKind::Record(fields) => fields,
            _ => &[],
        }
    }

    /// The library makes these of an `int`, but they are hashed as OCaml's are.
    pub fn is_int32(&self, data: DataId) -> bool {
        self.known.types.get(&Known::Int32) == Some(&data)
    }

    /// The operation that reads a polymorphic field, if the type is the holder of one.
    pub fn field_operation(&self, data: DataId) -> Option<OperationId> {
        let DataKind::Effect(all) = &self.data[data].kind else { return None };
        all.first().copied().filter(|&id| self.operations[id].is_field)
    }

    pub fn has_mutable_field(&self, data: DataId) -> bool {
        self.fields_of(data).iter().any(|field| field.is_mutable)
    }

    /// How many of the operation's generics its instance decides.
    pub fn instance_parameter_count(&self, operation: OperationId) -> usize {
        self.operations[operation].owner.map_or(0, |owner| self.data[owner].parameters.len())
    }
}
