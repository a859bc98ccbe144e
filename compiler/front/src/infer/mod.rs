//! Resolves names and infers types: syntax trees to a typed program.
//!
//! Knows nothing of how files are found and read, or of how sugar is written out. It asks `load` for
//! each file as a name needs it, and hands what it has typed to `desugar`.
//!
//! Each expression is checked against the type that its context expects, so a mismatch is found
//! at the smallest subexpression. After an error, checking goes on with the expected type.

mod aliases;
mod annotations;
mod applications;
mod builtins;
mod crossings;
mod data;
mod definitions;
mod effect_arms;
mod effect_values;
mod effects;
mod equations;
mod expressions;
mod externals;
mod files;
mod functions;
mod functors;
mod handler_records;
mod handlers;
pub mod index;
mod instances;
mod interfaces;
mod items;
mod members;
mod mismatch;
mod models;
mod modules;
mod names;
mod parts;
mod patterns;
mod phrases;
mod places;
mod polymorphic_fields;
mod records;
mod recursion;
mod respelling;
pub mod scope;
mod signatures;
mod slips;

use std::rc::Rc;

use effc_base::diagnostic::Diagnostic;
use effc_base::source::{FileId, FileSystem, Language, Sources, Span};
use effc_syntax::tree::{File, Name, Symbol};
use rustc_hash::FxHashMap;

use crate::desugar::{Desugarer, Pending};
use crate::dialect::{Dialect, Profile, Rules};
use crate::library::known::Home;
use crate::load::Loader;
use crate::pipeline::{Checked, Options, Purpose};
use crate::problems::Problems;
use crate::types::declarations::{Binding, BindingId, DataId, Declarations};
use crate::types::display::TypeWriter;
use crate::types::store::{Former, Level, Type, TypeId, TypeStore};
use crate::types::tree::{Expr, Item, Program};
use index::Index;
use mismatch::Goal;
pub use phrases::TopLevel;
use scope::{Entry, Environment, Module, Scope};

/// Checks the main file, and those that it names.
pub fn check(main: Main<'_>, sources: Sources, dialect: Dialect) -> Checked {
    let mut typer = Typer::new(sources, main.file_system, dialect, main.options);
    match main.tree {
        Ok(file) => typer.check_main(main.id, file),
        Err(error) => typer.report(error.clone()),
    }
    let Typer { loader, program, problems, index, unit, .. } = typer;
    let mixes_dialects = main.tree.is_ok_and(|file| loader.mixes_dialects(file));
    let index = Index { visible: unit.visible, ..index };
    let (sources, diagnostics, effects) = (loader.sources, problems.all, Default::default());
    Checked { program, sources, diagnostics, index, effects, mixes_dialects }
}

#[derive(Clone, Copy)]
pub struct Main<'a> {
    pub id: FileId,
    pub tree: Result<&'a File, &'a Diagnostic>,
    pub file_system: &'a dyn FileSystem,
    pub options: &'a Options,
}

struct Typer<'a> {
    loader: Loader<'a>,
    program: Program,
    problems: Problems,
    index: Index,
    sugar: Pending,
    options: Options,
    profile: &'static Profile,
    preludes: parts::Preludes,
    modules: FxHashMap<files::ModuleKey, Module>,
    unit: Unit,
    /// The type that wraps each label, such as `x` or `?x`.
    labels: FxHashMap<Symbol, DataId>,
    /// Functors applied and signatures read so far.
    expansions: usize,
    matchers: FxHashMap<BindingId, Rc<handler_records::Matcher>>,
    records: functors::Records,
}

/// The state of the file being checked.
#[derive(Default)]
struct Unit {
    /// Whether its items are the library's. A library functor's belong to the file that applies it.
    is_library: bool,
    /// The part of the library that it is, if the compiler knows names there.
    home: Option<Home>,
    visible: Environment,
    structure: Structure,
    items: Vec<Item>,
    level: Level,
    /// How many functions are around the current expression.
    function_depth: usize,
    /// The local variables in scope, each with the binding that it hides.
    shadowed: Vec<(Symbol, Option<Entry<BindingId>>)>,
    continuations: FxHashMap<BindingId, effects::Continuation>,
    /// Those of the OCaml handlers around the current expression, outermost first.
    readings: Vec<effect_arms::Reading>,
    /// The type variables of the annotations in scope.
    type_variables: Vec<(Symbol, TypeId)>,
    /// The types that `(type a)` has named, on which a local declaration may depend.
    local_types: Vec<TypeId>,
    /// Whether declarations are inside an expression, and so may run any number of times.
    is_local: bool,
    /// Whether the code has been checked before, and has had its warnings.
    is_repeat: bool,
    /// Whether the code is checked only for its types, and will be dropped.
    is_sketch: bool,
    application: Option<functors::Application>,
    /// What the signatures around the functors that are being applied have hidden, outermost first.
    revealed: Vec<Rc<members::Hidden>>,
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

impl<'a> Typer<'a> {
    /// Reads the prelude of the dialect.
    fn new(
        sources: Sources,
        files: &'a dyn FileSystem,
        dialect: Dialect,
        options: &Options,
    ) -> Self {
        let mut typer = Self {
            loader: Loader::new(sources, files, options, dialect),
            program: Program::new(dialect.profile().semantics),
            problems: Problems::default(),
            index: Index::default(),
            sugar: Pending::default(),
            options: options.clone(),
            profile: dialect.profile(),
            preludes: parts::Preludes::default(),
            modules: FxHashMap::default(),
            unit: Unit::default(),
            labels: FxHashMap::default(),
            expansions: 0,
            matchers: FxHashMap::default(),
            records: FxHashMap::default(),
        };
        typer.load_preludes();
        typer
    }

    fn check_main(&mut self, id: FileId, file: &File) {
        self.loader.open_main(id, file);
        self.check_given_modules(Span::new(id, 0, 0));
        self.check_file(file);
        if self.options.purpose == Purpose::Test {
            self.offer_tests(id);
        }
        self.loader.close();
        self.note_incomparable();
        self.hand_in_items();
        let end = self.desugar().end_program(Span::new(id, 0, 0));
        self.unit.items.extend(end);
        // An uncaught exception is reported as the main file's language has it.
        self.program.uncaught.take_if(|_| self.profile.language == Language::Eff);
        self.hand_in_items();
    }

    fn sources(&self) -> &Sources {
        &self.loader.sources
    }

    fn report(&mut self, mut diagnostic: Diagnostic) {
        if diagnostic.is_error() && !self.sources().in_library(diagnostic.span) {
            let text = &self.sources()[diagnostic.span.file].text;
            let language = self.loader.language_of(diagnostic.span.file);
            crate::advice::advise(&mut diagnostic, text, language);
        }
        if diagnostic.is_error() || !self.unit.is_repeat {
            self.problems.add(diagnostic);
        }
    }

    fn refuse(&mut self, span: Span, title: impl Into<String>) {
        self.report(Diagnostic::error(span, title));
    }

    /// What the loader has found, unless that is an error.
    fn reported<T>(&mut self, found: Result<T, Diagnostic>) -> Option<T> {
        found.map_err(|error| self.report(error)).ok()
    }

    fn desugar(&mut self) -> Desugarer<'_> {
        let rules = self.rules();
        let Self { program, sugar: pending, problems, loader, .. } = self;
        Desugarer { program, pending, problems, sources: &loader.sources, rules }
    }

    /// Whether the code being checked was written in the library.
    fn in_library(&self) -> bool {
        self.unit.visible.is_library
    }

    /// Those of the language in which the code being checked was written.
    fn rules(&self) -> &'static Rules {
        Rules::of(self.unit.visible.language)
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
        self.program.types.add(Type::Variable(self.unit.level))
    }

    fn fresh_many(&mut self, count: usize) -> Vec<TypeId> {
        (0..count).map(|_| self.fresh()).collect()
    }

    /// The parts of `expected`, which must be built by `former` from `count` of them.
    fn expect_parts(&mut self, former: Former, count: usize, goal: Goal) -> Rc<[TypeId]> {
        match self.program.types.parts(goal.ty, former) {
            Some(parts) if parts.len() == count => parts.clone(),
            _ => {
                let parts: Rc<[TypeId]> = self.fresh_many(count).into();
                let ty = self.types().composite(former, parts.clone());
                self.expect(ty, goal);
                parts
            }
        }
    }

    /// The arguments of `expected`, which must be the data type `data`.
    fn expect_data(&mut self, data: DataId, goal: Goal) -> Rc<[TypeId]> {
        let count = self.declarations().data[data].parameters.len();
        self.expect_parts(Former::Data(data), count, goal)
    }

    fn instantiate(&mut self, id: BindingId, span: Span) -> Expr {
        self.program.instantiate(id, self.unit.level, span)
    }

    fn new_binding(&mut self, name: &Name, ty: TypeId) -> BindingId {
        self.program.declarations.bindings.push(Binding::new(name.text.clone(), ty, name.span))
    }
}
