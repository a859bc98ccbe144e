//! Checks the parts of the library as they are needed, and makes each language's view of them.

use std::rc::Rc;

use effc_base::source::{FileId, Language, Span};

use super::files::ModuleKey;
use super::scope::{Environment, Module, Scope};
use super::{Structure, Typer, Unit};
use crate::library::known::{Home, Known};
use crate::library::{self, Part};
use crate::types::declarations::{Declarations, KnownNames};

#[derive(Default)]
pub struct Preludes {
    /// What the library's modules see in every dialect: Eff 5's prelude, private names included.
    shared: Rc<Scope>,
}

impl Typer<'_> {
    pub fn load_preludes(&mut self) {
        self.preludes.shared = Rc::new(self.load_prelude(library::PRELUDE, Home::Prelude));
        let Declarations { unwind, known, .. } = &mut self.program.declarations;
        *unwind = Some(known.operations[&Known::Unwind]);
        self.unit.visible = self.program_environment(self.profile.language);
        self.note_incomparable();
    }

    /// Once a program has OCaml in it, comparing functions raises an exception.
    pub fn note_incomparable(&mut self) {
        if let Some(&id) = self.declarations().known.values.get(&Known::Incomparable) {
            let span = self.declarations().bindings[id].span;
            self.program.incomparable = Some(Rc::new(self.instantiate(id, span)));
        }
    }

    /// The shared prelude, as far as it has been read, with the names of these parts.
    fn load_prelude(&mut self, parts: &[Part], home: Home) -> Scope {
        let mut unit = Unit { is_library: true, home: Some(home), ..Unit::default() };
        (unit.visible.top, unit.visible.is_library) = (Scope::clone(&self.preludes.shared), true);
        self.within_library(unit, |typer| {
            for part in parts {
                let id = typer.loader.add_part(part);
                if typer.declarations().data.is_empty() {
                    typer.declare_builtin_types(Span::new(id, 0, 0));
                }
                typer.unit.structure = Structure::default();
                let declared = typer.check_part(part, id);
                typer.unit.visible.top.extend(&declared);
            }
            std::mem::take(&mut typer.unit.visible.top)
        })
    }

    fn prelude(&mut self, language: Language) -> Rc<Scope> {
        self.cached(ModuleKey::Prelude(language), |typer| {
            let operations = typer.declarations().operations.iter();
            let defaults: Vec<_> = operations.map(|(id, it)| (id, it.default.clone())).collect();
            let scope = typer.load_prelude(typer.loader.profile(language).prelude, Home::Dialect);
            // What an unhandled effect does is for the main file's dialect to say.
            for (id, default) in defaults.into_iter().filter(|_| language != typer.profile.language)
            {
                typer.program.declarations.operations[id].default = default;
            }
            scope
        })
    }

    pub fn public_prelude(&mut self, language: Language) -> Rc<Scope> {
        self.cached(ModuleKey::PublicPrelude(language), |typer| {
            let profile = typer.loader.profile(language);
            let mut public = typer.prelude(language).public(&profile.missing_from("Prelude"));
            for &(synonym, name) in profile.synonyms {
                public.operations.insert(synonym.into(), public.operations[name].clone());
            }
            public
        })
    }

    pub fn program_environment(&mut self, language: Language) -> Environment {
        Environment::new(self.public_prelude(language), false, language)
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

    /// A module of the library, as the code being checked sees it.
    pub fn offered_module(&mut self, name: &str) -> Option<Rc<Scope>> {
        let language =
            if self.in_library() { self.profile.language } else { self.unit.visible.language };
        self.offered_in(language, name)
    }

    pub fn offered_in(&mut self, language: Language, name: &str) -> Option<Rc<Scope>> {
        let profile = self.loader.profile(language);
        let name = profile.offered_module(name)?.name;
        Some(self.cached(ModuleKey::Offered(language, name), |typer| {
            let whole = match profile.layers.iter().find(|layer| layer.name == name) {
                Some(layer) => {
                    let prelude = typer.prelude(language);
                    typer.load_part(layer, None, prelude).into()
                }
                None => typer.library_module(name),
            };
            let mut scope = whole.public(&profile.missing_from(name));
            if name == library::REST_OF_PRELUDE {
                scope.extend(&typer.public_prelude(language));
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
        let path = part.qualifier().map(Into::into);
        let unit = Unit { is_library: true, home, visible, path, ..Unit::default() };
        self.within_library(unit, |typer| typer.check_part(part, id))
    }

    /// Sugar relies on the library's names, so it is read in full whatever went wrong before.
    fn within_library(&mut self, unit: Unit, check: impl FnOnce(&mut Self) -> Scope) -> Scope {
        let errors = std::mem::take(&mut self.problems.errors);
        let scope = self.within_unit(unit, check);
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
}
