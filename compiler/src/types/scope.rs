//! Which declaration each name refers to.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::declarations::{BindingId, ConstructorId, DataId, OperationId};
use super::store::TypeId;
use crate::source::Span;
use crate::syntax::tree::Symbol;

/// One name space.
pub type Names<T> = FxHashMap<Symbol, Entry<T>>;

#[derive(Clone)]
pub struct Entry<T> {
    pub meaning: T,
    /// Where it was declared.
    pub span: Span,
}

/// The names that a file can see, or those that it declares.
#[derive(Clone, Default)]
pub struct Scope {
    pub values: Names<BindingId>,
    pub types: Names<TypeName>,
    pub constructors: Names<ConstructorId>,
    /// A record type and a position in it.
    pub fields: Names<(DataId, usize)>,
    pub effects: Names<OperationId>,
    pub operations: Names<OperationId>,
}

/// A type name is an abbreviation; that of a data type stands for the type applied to its parameters.
#[derive(Clone)]
pub struct TypeName {
    pub parameters: Rc<[TypeId]>,
    pub body: TypeId,
    /// The data type that the name declares, if it is not an alias.
    pub data: Option<DataId>,
}

impl Scope {
    /// Adds the names of `other`, shadowing these.
    pub fn extend(&mut self, other: &Scope) {
        self.values.extend(other.values.clone());
        self.types.extend(other.types.clone());
        self.constructors.extend(other.constructors.clone());
        self.fields.extend(other.fields.clone());
        self.effects.extend(other.effects.clone());
        self.operations.extend(other.operations.clone());
    }

    /// Without the names that the library keeps to itself.
    pub fn public(&self) -> Scope {
        fn keep<T: Clone>(names: &Names<T>) -> Names<T> {
            let public = names.iter().filter(|(name, _)| !is_private(name));
            public.map(|(name, entry)| (name.clone(), entry.clone())).collect()
        }
        Scope {
            values: keep(&self.values),
            types: keep(&self.types),
            constructors: keep(&self.constructors),
            fields: keep(&self.fields),
            effects: keep(&self.effects),
            operations: keep(&self.operations),
        }
    }
}

/// A library name with a double underscore is hidden from programs.
pub fn is_private(name: &str) -> bool {
    name.contains("__")
}

/// What a name of any space stands for.
#[derive(Clone)]
pub enum Meaning {
    Variable(BindingId),
    Type(TypeName),
    Constructor(ConstructorId),
    Field((DataId, usize)),
    Operation(OperationId),
}

/// One occurrence of a name. A declaration refers to itself.
pub struct Reference {
    pub span: Span,
    pub declaration: Span,
    pub meaning: Meaning,
}

/// The name that an editor writes at the cursor, to learn what could be written there.
pub const CURSOR: &str = "cursor__";

/// What the checker was looking for when it met [`CURSOR`].
pub enum Wanted {
    /// A name of the space with this noun, in this scope.
    Name(&'static str, Box<Scope>),
    FieldOf(DataId),
}

/// Picks one name space out of a scope, and says what its names are called in messages.
pub struct Space<T> {
    pub noun: &'static str,
    pub of: fn(&Scope) -> &Names<T>,
    pub of_mut: fn(&mut Scope) -> &mut Names<T>,
    pub meaning: fn(T) -> Meaning,
}

macro_rules! space {
    ($noun:literal, $field:ident, $meaning:ident) => {
        Space {
            noun: $noun,
            of: |scope| &scope.$field,
            of_mut: |scope| &mut scope.$field,
            meaning: Meaning::$meaning,
        }
    };
}

pub const VALUES: Space<BindingId> = space!("variable", values, Variable);
pub const TYPES: Space<TypeName> = space!("type", types, Type);
pub const CONSTRUCTORS: Space<ConstructorId> = space!("constructor", constructors, Constructor);
pub const FIELDS: Space<(DataId, usize)> = space!("field", fields, Field);
pub const EFFECTS: Space<OperationId> = space!("effect", effects, Operation);
pub const OPERATIONS: Space<OperationId> = space!("operation", operations, Operation);
