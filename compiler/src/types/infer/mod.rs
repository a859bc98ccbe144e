//! The type checker: its state, and the helpers that all of its parts share.
//!
//! Each expression is checked against the type that its context expects, so a mismatch is found
//! at the smallest subexpression. After an error, checking goes on with the expected type.

mod annotations;
mod builtins;
mod data;
mod definitions;
mod expressions;
mod externals;
mod files;
mod handlers;
mod items;
mod mismatch;
mod names;
mod patterns;
mod records;

use std::path::PathBuf;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Dialect;
use super::declarations::{Binding, BindingId, DataId, Declarations};
use super::display::TypeWriter;
use super::scope::{Entry, Reference, Scope, Wanted};
use super::store::{Former, Level, Type, TypeId, TypeStore};
use super::tree::{Item, Program};
use crate::diagnostic::Diagnostic;
use crate::limits;
use crate::source::{FileSystem, Sources, Span};
use crate::syntax::tree::{Name, Symbol};

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Whether the program prints Eff's whole transcript, `val` lines too.
    pub echo: bool,
    /// Where modules are looked for: the main file's folder, then the `-I` paths.
    pub search_path: Vec<PathBuf>,
}

pub struct Checker<'a> {
    pub sources: Sources,
    pub program: Program,
    pub diagnostics: Vec<Diagnostic>,
    /// Each occurrence of a name, for an editor.
    pub references: Vec<Reference>,
    /// What may stand at an editor's cursor, if the program has one.
    pub wanted: Option<Wanted>,
    options: Options,
    file_system: &'a dyn FileSystem,
    /// What the library's modules see in both dialects: Eff 5's prelude, private names included.
    prelude: Scope,
    /// What a program sees.
    public_prelude: Scope,
    modules: FxHashMap<files::ModuleKey, Rc<Scope>>,
    /// The files being checked, outermost first, to find cycles.
    open_files: Vec<files::OpenFile>,
    unit: Unit,
    level: Level,
    /// The local variables in scope, each with the binding that it hides.
    shadowed: Vec<(Symbol, Option<Entry<BindingId>>)>,
    /// The type variables of the annotations in scope.
    type_variables: Vec<(Symbol, TypeId)>,
    error_count: usize,
}

/// The state of the module being checked.
#[derive(Default)]
struct Unit {
    /// `None` for the main file and the prelude.
    name: Option<Symbol>,
    is_library: bool,
    visible: Scope,
    declared: Scope,
    /// The modules that it names; `None` for one that could not be loaded.
    imports: FxHashMap<Symbol, Option<Rc<Scope>>>,
    items: Vec<Rc<Item>>,
}

impl<'a> Checker<'a> {
    /// A checker that has read the prelude of the dialect.
    pub fn new(
        sources: Sources,
        file_system: &'a dyn FileSystem,
        dialect: Dialect,
        options: Options,
    ) -> Self {
        let (types, declarations) = (TypeStore::default(), Declarations::default());
        let mut checker = Self {
            sources,
            program: Program { dialect, types, declarations, items: Vec::new() },
            diagnostics: Vec::new(),
            references: Vec::new(),
            wanted: None,
            options,
            file_system,
            prelude: Scope::default(),
            public_prelude: Scope::default(),
            modules: FxHashMap::default(),
            open_files: Vec::new(),
            unit: Unit::default(),
            level: 0,
            shadowed: Vec::new(),
            type_variables: Vec::new(),
            error_count: 0,
        };
        checker.load_prelude();
        checker
    }

    pub fn has_errors(&self) -> bool {
        self.error_count > 0
    }

    /// The names that the end of the main file can see.
    pub fn visible_names(&self) -> &Scope {
        &self.unit.visible
    }

    /// The names of a module that the main file mentions.
    pub fn module_names(&self, module: &str) -> Option<&Scope> {
        self.unit.imports.get(module)?.as_deref()
    }

    pub fn report(&mut self, diagnostic: Diagnostic) {
        self.error_count += usize::from(diagnostic.is_error());
        if self.error_count <= limits::ERRORS {
            self.diagnostics.push(diagnostic);
        }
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
        let binding =
            Binding { name: name.text.clone(), span: name.span, ty, generics: Rc::new([]) };
        self.program.declarations.bindings.push(binding)
    }

    /// A variable that sugar introduces, and no program can name.
    fn temporary(&mut self, ty: TypeId, span: Span) -> BindingId {
        self.new_binding(&Name { text: "_".into(), span }, ty)
    }
}
