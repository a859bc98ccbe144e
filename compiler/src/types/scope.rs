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

/// Picks one name space out of a scope, and says what its names are called in messages.
pub struct Space<T> {
    pub noun: &'static str,
    pub of: fn(&Scope) -> &Names<T>,
    pub of_mut: fn(&mut Scope) -> &mut Names<T>,
}

macro_rules! space {
    ($noun:literal, $field:ident) => {
        Space { noun: $noun, of: |scope| &scope.$field, of_mut: |scope| &mut scope.$field }
    };
}

pub const VALUES: Space<BindingId> = space!("variable", values);
pub const TYPES: Space<TypeName> = space!("type", types);
pub const CONSTRUCTORS: Space<ConstructorId> = space!("constructor", constructors);
pub const FIELDS: Space<(DataId, usize)> = space!("field", fields);
pub const EFFECTS: Space<OperationId> = space!("effect", effects);
pub const OPERATIONS: Space<OperationId> = space!("operation", operations);
