//! The type checker: its state, and the helpers that all of its parts share.
//!
//! Each expression is checked against the type that its context expects, so a mismatch is found
//! at the smallest subexpression. After an error, checking goes on with the expected type.

mod aliases;
mod annotations;
mod applications;
mod building;
mod builtins;
mod cycles;
mod data;
mod definitions;
mod dialects;
mod effects;
mod expressions;
mod externals;
mod files;
mod formats;
mod functions;
mod guards;
mod handlers;
mod instances;
mod interfaces;
mod items;
mod members;
mod mismatch;
mod modules;
mod names;
mod ocaml;
mod ocaml_effects;
mod ocaml_lazy;
mod ocaml_scanners;
mod patterns;
mod records;
mod signatures;
mod slips;
mod unwinding;

use std::path::PathBuf;
use std::rc::Rc;

use effc_base::diagnostic::Diagnostic;
use effc_base::limits;
use effc_base::source::{FileSystem, Sources, Span};
use effc_syntax::tree::{Language, Name, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Dialect;
use super::declarations::{Binding, BindingId, DataId, Declarations};
use super::display::TypeWriter;
use super::scope::{Entry, Environment, MODULES, Module, Reference, Scope, Wanted};
use super::store::{Former, Level, Type, TypeId, TypeStore};
use super::tree::{Item, Program};

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Whether the program prints Eff's whole transcript, `val` lines too.
    pub echo: bool,
    /// Where modules are looked for: the main file's folder, then the `-I` paths.
    pub search_path: Vec<PathBuf>,
    /// Whether to match the library against the types in its interfaces, which builds take on trust.
    pub check_interfaces: bool,
}

pub struct Checker<'a> {
    pub sources: Sources,
    pub program: Program,
    pub diagnostics: Vec<Diagnostic>,
    /// Each occurrence of a name, for an editor.
    pub references: Vec<Reference>,
    /// Each name in a signature, with the declaration in a module that answers to it.
    pub twins: Vec<(Span, Span)>,
    /// What may stand at an editor's cursor, if the program has one.
    pub wanted: Option<Wanted>,
    options: Options,
    file_system: &'a dyn FileSystem,
    dialect: Dialect,
    /// What the library's modules see in every dialect: Eff 5's prelude, private names included.
    prelude: Rc<Scope>,
    /// The same, with what the dialect adds.
    dialect_prelude: Rc<Scope>,
    /// What a program sees.
    public_prelude: Rc<Scope>,
    modules: FxHashMap<files::ModuleKey, Module>,
    /// The modules that have been reported as missing.
    missing_modules: FxHashSet<Symbol>,
    /// The files being checked, outermost first, to find cycles.
    open_files: Vec<files::OpenFile>,
    unit: Unit,
    level: Level,
    /// The type that wraps each label, such as `x` or `?x`.
    labels: FxHashMap<Symbol, DataId>,
    /// The record types that have a field of each name, oldest first.
    records: FxHashMap<Symbol, Vec<DataId>>,
    continuations: FxHashMap<BindingId, effects::Continuation>,
    /// The recursive values that are being defined.
    knots: FxHashMap<BindingId, cycles::Knot>,
    unsettled: ocaml_effects::Unsettled,
    /// Whether each call passes over the labels of its function, as was found where it is written. A
    /// functor's argument must not change that, though it may show the result to be a function.
    label_readings: FxHashMap<Span, bool>,
    /// Whether a file of the program has modules, exceptions or Eff 5's effects.
    goes_beyond_eff3: bool,
    /// Functors applied and signatures read so far.
    expansions: usize,
    error_count: usize,
}

/// The state of the file being checked.
#[derive(Default)]
struct Unit {
    /// Whether its items are the library's. A library functor's belong to the file that applies it.
    is_library: bool,
    visible: Environment,
    structure: Structure,
    items: Vec<Item>,
    /// How many functions are around the current expression.
    function_depth: usize,
    /// The local variables in scope, each with the binding that it hides.
    shadowed: Vec<(Symbol, Option<Entry<BindingId>>)>,
    /// The type variables of the annotations in scope.
    type_variables: Vec<(Symbol, TypeId)>,
    /// The types that `(type a)` has named, on which a local declaration may depend.
    local_types: Vec<TypeId>,
    /// Whether declarations are inside an expression, and so may run any number of times.
    is_local: bool,
    /// Whether the code has been checked before, and has had its warnings.
    is_repeat: bool,
    /// The path of the module being defined. `None` for the main file and the prelude.
    path: Option<Symbol>,
}

/// The state of the file, `struct` or `sig` whose names are being declared.
#[derive(Default)]
struct Structure {
    declared: Scope,
    /// Where each name that it may declare only once was declared, by its space's noun.
    own: FxHashMap<(&'static str, Symbol), Span>,
    is_nested: bool,
}

impl<'a> Checker<'a> {
    /// A checker that has read the prelude of the dialect.
    pub fn new(
        sources: Sources,
        file_system: &'a dyn FileSystem,
        dialect: Dialect,
        options: Options,
    ) -> Self {
        let program = Program {
            dialect: if dialect == Dialect::OCaml { Dialect::Eff5 } else { dialect },
            types: TypeStore::default(),
            declarations: Declarations::default(),
            items: Vec::new(),
            uncaught: None,
            incomparable: None,
        };
        let mut checker = Self {
            sources,
            program,
            diagnostics: Vec::new(),
            references: Vec::new(),
            twins: Vec::new(),
            wanted: None,
            options,
            file_system,
            dialect,
            prelude: Rc::default(),
            dialect_prelude: Rc::default(),
            public_prelude: Rc::default(),
            modules: FxHashMap::default(),
            missing_modules: FxHashSet::default(),
            open_files: Vec::new(),
            unit: Unit::default(),
            level: 0,
            labels: FxHashMap::default(),
            records: FxHashMap::default(),
            continuations: FxHashMap::default(),
            knots: FxHashMap::default(),
            unsettled: ocaml_effects::Unsettled::default(),
            label_readings: FxHashMap::default(),
            goes_beyond_eff3: false,
            expansions: 0,
            error_count: 0,
        };
        checker.load_prelude();
        checker
    }

    pub fn language(&self) -> Language {
        self.dialect.language()
    }

    pub fn has_errors(&self) -> bool {
        self.error_count > 0
    }

    /// The names that the end of the main file can see.
    pub fn visible_names(&self) -> Scope {
        self.unit.visible.flattened()
    }

    /// The names of a module that the main file mentions or defines.
    pub fn module_names(&self, module: &str) -> Option<&Scope> {
        self.unit.visible.get(&MODULES, module)?.meaning.members()
    }

    pub fn report(&mut self, mut diagnostic: Diagnostic) {
        if self.unit.is_repeat && !diagnostic.is_error() {
            return;
        }
        self.error_count += usize::from(diagnostic.is_error());
        if self.error_count <= limits::ERRORS {
            if diagnostic.is_error() && !self.sources.in_library(diagnostic.span) {
                let text = &self.sources[diagnostic.span.file].text;
                crate::advice::advise(&mut diagnostic, text, self.language());
            }
            self.diagnostics.push(diagnostic);
        }
    }

    /// Whether there have been so many errors that nothing more is checked.
    fn has_given_up(&self) -> bool {
        self.error_count > limits::ERRORS
    }

    /// Whether the code being checked was written in the library.
    fn in_library(&self) -> bool {
        self.unit.visible.is_library
    }

    /// Whether the code being checked was written in OCaml.
    fn in_ocaml(&self) -> bool {
        self.unit.visible.language == Language::OCaml
    }

    fn types(&mut self) -> &mut TypeStore {
        &mut self.program.types
    }

    fn declarations(&self) -> &Declarations {
        &self.program.declarations
    }

    fn writer(&self) -> TypeWriter<'_> {
        TypeWriter::new(&self.program.types, &self.program.declarations)
    }

    fn fresh(&mut self) -> TypeId {
        self.program.types.add(Type::Variable(self.level))
    }

    fn fresh_many(&mut self, count: usize) -> Vec<TypeId> {
        (0..count).map(|_| self.fresh()).collect()
    }

    fn unit_type(&mut self) -> TypeId {
        self.types().composite(Former::Tuple, [])
    }

    fn simple_type(&mut self, data: DataId) -> TypeId {
        self.types().composite(Former::Data(data), [])
    }

    /// The parts of `expected`, which must be built by `former` from `count` of them.
    fn expect_parts(
        &mut self,
        former: Former,
        count: usize,
        expected: TypeId,
        site: mismatch::Site,
    ) -> Rc<[TypeId]> {
        match self.program.types.parts(expected, former) {
            Some(parts) if parts.len() == count => parts.clone(),
            _ => {
                let parts: Rc<[TypeId]> = self.fresh_many(count).into();
                let ty = self.types().composite(former, parts.clone());
                self.expect(ty, expected, site);
                parts
            }
        }
    }

    /// The arguments of `expected`, which must be the data type `data`.
    fn expect_data(
        &mut self,
        data: DataId,
        expected: TypeId,
        site: mismatch::Site,
    ) -> Rc<[TypeId]> {
        let count = self.declarations().data[data].parameters.len();
        self.expect_parts(Former::Data(data), count, expected, site)
    }

    /// A type from the declaration of `data`, for the given arguments.
    fn member_type(&mut self, data: DataId, member: TypeId, arguments: &[TypeId]) -> TypeId {
        let parameters = self.declarations().data[data].parameters.clone();
        self.types().substitute(member, &parameters, arguments)
    }

    fn new_binding(&mut self, name: &Name, ty: TypeId) -> BindingId {
        let binding = Binding {
            name: name.text.clone(),
            span: name.span,
            ty,
            generics: Rc::new([]),
            original: None,
            module: None,
        };
        self.program.declarations.bindings.push(binding)
    }

    /// A variable that sugar introduces, and no program can name.
    fn temporary(&mut self, ty: TypeId, span: Span) -> BindingId {
        self.new_binding(&Name { text: "_".into(), span }, ty)
    }

    fn is_temporary(&self, id: BindingId) -> bool {
        &*self.declarations().bindings[id].name == "_"
    }
}
