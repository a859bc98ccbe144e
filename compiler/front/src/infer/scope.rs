//! Which declaration each name refers to.

use std::rc::Rc;

use effc_base::source::Span;
use effc_syntax::tree::{self as syntax, Language, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};

use super::functors::Identity;
use super::members::Hidden;
use super::places::Enclosing;
use crate::load::Folder;
use crate::types::declarations::{BindingId, ConstructorId, DataId, OperationId};
use crate::types::store::{TypeId, Veil};

/// One name space.
pub type Names<T> = FxHashMap<Symbol, Entry<T>>;

#[derive(Clone)]
pub struct Entry<T> {
    pub meaning: T,
    /// Where it was declared.
    pub span: Span,
    /// Whether the library's interface leaves it out.
    pub is_private: bool,
}

impl<T> Entry<T> {
    pub fn new(meaning: T, span: Span) -> Self {
        Self { meaning, span, is_private: false }
    }
}

/// The names that a module declares, or one layer of those that some code can see.
#[derive(Clone, Default)]
pub struct Scope {
    pub values: Names<BindingId>,
    pub types: Names<TypeName>,
    pub constructors: Names<ConstructorId>,
    pub exceptions: Names<ConstructorId>,
    /// A record type and a position in it.
    pub fields: Names<(DataId, usize)>,
    /// The record types, oldest first, though later ones may have hidden their fields.
    pub records: Vec<DataId>,
    pub effects: Names<OperationId>,
    pub operations: Names<OperationId>,
    pub modules: Names<Module>,
    pub signatures: Names<Rc<Signature>>,
    pub identity: Identity,
}

/// The names that some code can see, and how that code is read.
#[derive(Clone, Default)]
pub struct Environment {
    /// Outermost first.
    outer: Vec<Rc<Scope>>,
    pub top: Scope,
    pub is_library: bool,
    pub language: Language,
    /// The definitions and functions around it, for `__FUNCTION__`.
    pub enclosing: Vec<(Span, Enclosing)>,
}

#[derive(Clone)]
pub enum Module {
    Structure(Rc<Scope>),
    Functor(Rc<Functor>),
    /// A member of a package or a folder, which is read when a path leads to it.
    Unread(Rc<Folder>, Symbol),
    /// There was an error, so nothing that is sought in it is another.
    Unknown,
}

/// Its body is checked anew for each argument, so later stages never meet a functor.
pub struct Functor {
    pub environment: Environment,
    /// The types of the parameters of the functors around it.
    pub veil: Veil,
    pub parameter: syntax::ModuleParameter,
    pub body: FunctorBody,
    pub identity: Identity,
}

pub enum FunctorBody {
    Written(syntax::Module),
    /// The result type that a signature gives, and the functor behind it unless that is a parameter.
    Specified {
        result: syntax::ModuleType,
        behind: Option<Rc<Functor>>,
        is_opaque: bool,
        /// The types that the signature has and the functor behind it knows by other names.
        hidden: Vec<Rc<Hidden>>,
    },
}

/// A named module type. It too is read anew at each use.
pub struct Signature {
    pub environment: Environment,
    pub written: syntax::ModuleType,
}

/// A type name is an abbreviation; that of a data type stands for the type applied to its parameters.
#[derive(Clone)]
pub struct TypeName {
    pub parameters: Rc<[TypeId]>,
    pub body: TypeId,
    /// The data type that the name declares, if it is not an alias.
    pub data: Option<DataId>,
}

/// Runs the statement with `$space` as each name space in turn.
macro_rules! each_space {
    ($space:ident => $action:expr) => {
        each_space!($space => $action; VALUES TYPES CONSTRUCTORS EXCEPTIONS FIELDS EFFECTS OPERATIONS MODULES SIGNATURES)
    };
    ($space:ident => $action:expr; $($each:ident)*) => {{
        $({ let $space = &$each; $action; })*
    }};
}

impl Module {
    pub fn identity(&self) -> Option<&Identity> {
        match self {
            Self::Structure(scope) => Some(&scope.identity),
            Self::Functor(functor) => Some(&functor.identity),
            Self::Unread(..) | Self::Unknown => None,
        }
    }

    pub fn members(&self) -> Option<&Scope> {
        match self {
            Self::Structure(scope) => Some(scope),
            Self::Functor(_) | Self::Unread(..) | Self::Unknown => None,
        }
    }
}

impl Scope {
    /// Adds the names of `other`, hiding these.
    pub fn extend(&mut self, other: &Scope) {
        each_space!(space => (space.of_mut)(self).extend((space.of)(other).clone()));
        let added: FxHashSet<_> = other.records.iter().collect();
        self.records.retain(|own| !added.contains(own));
        self.records.extend(&other.records);
    }

    pub fn hide_all(&mut self) {
        each_space!(space => (space.of_mut)(self).values_mut().for_each(|entry| entry.is_private = true));
    }

    /// Where its private names are declared.
    pub fn private_declarations(&self) -> impl Iterator<Item = Span> {
        let mut spans = Vec::new();
        each_space!(space => {
            let private = (space.of)(self).values().filter(|entry| entry.is_private);
            spans.extend(private.map(|entry| entry.span))
        });
        spans.into_iter()
    }

    /// Without the names that the library keeps to itself, or that the dialect lacks.
    pub fn public(&self, missing: &[&str]) -> Scope {
        let mut public = self.clone();
        each_space!(space => (space.of_mut)(&mut public).retain(|name, entry| {
            !entry.is_private && !missing.contains(&&**name)
        }));
        public
    }
}

impl Environment {
    pub fn new(prelude: Rc<Scope>, is_library: bool, language: Language) -> Self {
        Self { outer: vec![prelude], is_library, language, ..Self::default() }
    }

    /// Innermost first.
    pub fn layers(&self) -> impl DoubleEndedIterator<Item = &Scope> {
        [&self.top].into_iter().chain(self.outer.iter().rev().map(|scope| &**scope))
    }

    pub fn get<T>(&self, space: &Space<T>, name: &str) -> Option<&Entry<T>> {
        let outer = || self.outer.iter().rev().find_map(|scope| (space.of)(scope).get(name));
        (space.of)(&self.top).get(name).or_else(outer)
    }

    pub fn module(&self, name: &str) -> Option<&Scope> {
        self.get(&MODULES, name)?.meaning.members()
    }

    /// Adds a layer that hides all the others.
    pub fn open(&mut self, module: Rc<Scope>) {
        self.enter();
        self.outer.push(module);
    }

    /// Starts a layer. What is added from now on goes when [`Self::leave`] is given the result.
    pub fn enter(&mut self) -> usize {
        self.outer.push(Rc::new(std::mem::take(&mut self.top)));
        self.outer.len()
    }

    pub fn leave(&mut self, mark: usize) {
        self.outer.truncate(mark);
        self.top = Rc::unwrap_or_clone(self.outer.pop().expect("`enter` has added a layer"));
    }

    /// A copy that is itself cheap to copy.
    pub fn captured(&self) -> Self {
        let mut copy = self.clone();
        copy.enter();
        copy
    }

    pub fn flattened(&self) -> Scope {
        let mut all = Scope::default();
        self.layers().rev().for_each(|scope| all.extend(scope));
        all
    }
}

/// What a name of any space stands for.
#[derive(Clone)]
pub enum Meaning {
    Variable(BindingId),
    Type(TypeName),
    Constructor(ConstructorId),
    Field((DataId, usize)),
    Operation(OperationId),
    Module,
    Signature,
}

/// Picks one name space out of a scope, and says what its names are called in messages.
pub struct Space<T> {
    pub noun: &'static str,
    pub of: fn(&Scope) -> &Names<T>,
    pub of_mut: fn(&mut Scope) -> &mut Names<T>,
    pub meaning: fn(T) -> Meaning,
}

macro_rules! space {
    ($noun:literal, $field:ident, $meaning:expr) => {
        Space {
            noun: $noun,
            of: |scope| &scope.$field,
            of_mut: |scope| &mut scope.$field,
            meaning: $meaning,
        }
    };
}

pub const VALUES: Space<BindingId> = space!("variable", values, Meaning::Variable);
pub const TYPES: Space<TypeName> = space!("type", types, Meaning::Type);
pub const CONSTRUCTORS: Space<ConstructorId> =
    space!("constructor", constructors, Meaning::Constructor);
pub const EXCEPTIONS: Space<ConstructorId> = space!("exception", exceptions, Meaning::Constructor);
pub const FIELDS: Space<(DataId, usize)> = space!("field", fields, Meaning::Field);
pub const EFFECTS: Space<OperationId> = space!("effect", effects, Meaning::Operation);
pub const OPERATIONS: Space<OperationId> = space!("operation", operations, Meaning::Operation);
pub const MODULES: Space<Module> = space!("module", modules, |_| Meaning::Module);
pub const SIGNATURES: Space<Rc<Signature>> =
    space!("signature", signatures, |_| Meaning::Signature);
