//! Checks each file that the loader finds: as the prelude, as a module, or in the place of a `#use`.

use std::path::PathBuf;
use std::rc::Rc;

use effc_base::source::{FileId, Span};
use effc_syntax::tree::{File, Language, Name};

use super::scope::{Entry, Environment, MODULES, Module, Scope};
use super::{Structure, Typer, Unit};
use crate::library::known::{Home, Known};
use crate::library::{self, Part};
use crate::load::{Located, Origin};
use crate::types::declarations::{Declarations, KnownNames};

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum ModuleKey {
    Library(&'static str),
    Offered(&'static str),
    File(PathBuf),
}

#[derive(Default)]
pub struct Preludes {
    /// What the library's modules see in every dialect: Eff 5's prelude, private names included.
    shared: Rc<Scope>,
    /// The same, with what the dialect adds.
    dialect: Rc<Scope>,
    /// What a program sees.
    pub public: Rc<Scope>,
}

impl Typer<'_> {
    pub fn load_preludes(&mut self) {
        (self.unit.is_library, self.unit.visible.is_library) = (true, true);
        self.preludes.shared = self.load_prelude(library::PRELUDE, Home::Prelude);
        self.preludes.dialect = self.load_prelude(self.profile.prelude, Home::Dialect);
        let Declarations { unwind, known, .. } = &mut self.program.declarations;
        *unwind = Some(known.operations[&Known::Unwind]);
        if let Some(&id) = known.values.get(&Known::Incomparable) {
            let span = self.declarations().bindings[id].span;
            self.program.incomparable = Some(Rc::new(self.instantiate(id, span)));
        }
        let mut public = self.preludes.dialect.public(&self.profile.missing_from("Prelude"));
        for &(synonym, name) in self.profile.synonyms {
            public.operations.insert(synonym.into(), public.operations[name].clone());
        }
        self.preludes.public = Rc::new(public);
        self.unit = Unit { visible: self.program_environment(), ..Unit::default() };
    }

    fn load_prelude(&mut self, parts: &[Part], home: Home) -> Rc<Scope> {
        self.unit.home = Some(home);
        for part in parts {
            let id = self.loader.add_part(part);
            if self.declarations().data.is_empty() {
                self.declare_builtin_types(Span::new(id, 0, 0));
            }
            self.unit.structure = Structure::default();
            let declared = self.check_part(part, id);
            self.unit.visible.top.extend(&declared);
        }
        self.hand_in_items();
        let shared = self.preludes.shared.clone();
        if parts.is_empty() { shared } else { Rc::new(self.unit.visible.top.clone()) }
    }

    fn program_environment(&self) -> Environment {
        Environment::new(self.preludes.public.clone(), false, self.profile.language)
    }

    pub fn check_file(&mut self, file: &File) {
        // A program's modules run in order of first mention. The library's have no effects, so
        // each waits until it is needed. So does a name that turns out to be a nested module's.
        for name in &file.modules {
            if !self.in_library()
                && self.unit.visible.get(&MODULES, &name.text).is_none()
                && let Some(module) = self.import(name)
            {
                let entry = Entry::new(module, Span { end: name.span.start, ..name.span });
                self.unit.visible.top.modules.insert(name.text.clone(), entry);
            }
        }
        self.items(&file.items);
    }

    pub fn use_file(&mut self, path: &[u8], span: Span) {
        self.within_file(&self.loader.find_used(path, span), span, Self::parse_and_check);
    }

    /// The module that a file or the library has under this name.
    pub fn import(&mut self, name: &Name) -> Option<Module> {
        Some(match self.loader.find_module(name)? {
            Origin::Library(part) => Module::Structure(self.library_module(part.name)),
            Origin::Offered(part) => Module::Structure(self.offered_module(part.name)?),
            Origin::File(file) => self.file_module(&file, name).unwrap_or(Module::Unknown),
        })
    }

    /// Reads the module that has a name which sugar is about to use.
    pub fn require(&mut self, known: Known) -> &KnownNames {
        if let Home::Module(name) = known.home() {
            self.library_module(name);
        }
        &self.declarations().known
    }

    /// A module of the library, with its private names.
    pub fn library_module(&mut self, name: &'static str) -> Rc<Scope> {
        self.cached(ModuleKey::Library(name), |typer| {
            let part = library::module(name).expect("the library has the modules that it names");
            typer.load_part(part, Some(Home::Module(name)), typer.preludes.shared.clone())
        })
    }

    /// A module of the library, as the program sees it.
    pub fn offered_module(&mut self, name: &str) -> Option<Rc<Scope>> {
        let name = self.profile.offered_module(name)?.name;
        Some(self.cached(ModuleKey::Offered(name), |typer| {
            let whole = match typer.profile.layers.iter().find(|layer| layer.name == name) {
                Some(layer) => typer.load_part(layer, None, typer.preludes.dialect.clone()).into(),
                None => typer.library_module(name),
            };
            let mut scope = whole.public(&typer.profile.missing_from(name));
            if name == library::REST_OF_PRELUDE {
                scope.extend(&typer.preludes.public);
            }
            scope
        }))
    }

    fn cached(&mut self, key: ModuleKey, load: impl FnOnce(&mut Self) -> Scope) -> Rc<Scope> {
        if let Some(Module::Structure(scope)) = self.modules.get(&key) {
            return scope.clone();
        }
        let scope = Rc::new(load(self));
        self.modules.insert(key, Module::Structure(scope.clone()));
        scope
    }

    fn load_part(&mut self, part: &Part, home: Option<Home>, prelude: Rc<Scope>) -> Scope {
        let id = self.loader.add_part(part);
        let visible = Environment::new(prelude, true, Language::Eff);
        let path = Some(part.name.into()).filter(|_| part.name != library::REST_OF_PRELUDE);
        // Sugar relies on the library's names, so it is read in full whatever went wrong before.
        let errors = std::mem::take(&mut self.problems.errors);
        let unit = Unit { is_library: true, home, visible, path, ..Unit::default() };
        let scope = self.within_unit(unit, |typer| typer.check_part(part, id));
        self.problems.errors += errors;
        scope
    }

    /// Gives the names that it declares.
    fn check_part(&mut self, part: &Part, id: FileId) -> Scope {
        self.parse_and_check(id);
        let mut declared = std::mem::take(&mut self.unit.structure.declared);
        self.apply_library_interface(part, id, &mut declared);
        declared
    }

    fn file_module(&mut self, file: &Located, name: &Name) -> Option<Module> {
        let key = ModuleKey::File(file.identity.clone());
        if !self.modules.contains_key(&key) {
            let (visible, path) = (self.program_environment(), Some(name.text.clone()));
            let unit = Unit { visible, path, ..Unit::default() };
            let module = self.within_file(file, name.span, |typer, id| {
                typer.within_unit(unit, |typer| typer.check_module(file, id, name.span))
            })?;
            self.modules.insert(key.clone(), module.unwrap_or(Module::Unknown));
        }
        Some(self.modules[&key].clone())
    }

    fn check_module(&mut self, file: &Located, id: FileId, mention: Span) -> Option<Module> {
        self.parse_and_check(id)?;
        let module = Module::Structure(Rc::new(std::mem::take(&mut self.unit.structure.declared)));
        let Some(interface) = self.loader.interface(file, mention) else { return Some(module) };
        let signature = self.reported(interface)?;
        self.unit.visible = self.program_environment();
        Some(self.seal(&signature, Some(&module)))
    }

    /// `None` if the file cannot be parsed.
    fn parse_and_check(&mut self, id: FileId) -> Option<()> {
        let parsed = self.loader.parse(id);
        self.reported(parsed).map(|file| self.check_file(&file))
    }

    fn within_file<T>(
        &mut self,
        file: &Located,
        mention: Span,
        check: impl FnOnce(&mut Self, FileId) -> T,
    ) -> Option<T> {
        let opened = self.loader.open(file, mention);
        let id = self.reported(opened)?;
        let result = check(self, id);
        self.loader.close();
        Some(result)
    }

    fn within_unit<T>(&mut self, unit: Unit, check: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.unit, unit);
        let result = check(self);
        self.hand_in_items();
        self.unit = outer;
        result
    }

    pub fn hand_in_items(&mut self) {
        self.program.items.extend(self.unit.items.drain(..).map(Rc::new));
    }
}
