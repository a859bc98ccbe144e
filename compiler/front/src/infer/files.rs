//! Checks each file that the loader finds: as the prelude, as a module, or in the place of a `#use`.

use std::path::PathBuf;
use std::rc::Rc;

use effc_base::diagnostic::Diagnostic;
use effc_base::source::{FileId, Span};
use effc_syntax::tree::{File, Language, Name};
use rustc_hash::FxHashSet;

use super::scope::{Entry, Environment, MODULES, Module, Scope};
use super::{Structure, Typer, Unit};
use crate::library::known::{Home, Known};
use crate::library::{self, Part};
use crate::load::{Folder, Located, Origin};
use crate::types::declarations::{Declarations, KnownNames};

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum ModuleKey {
    Library(&'static str),
    Offered(Language, &'static str),
    /// The prelude that all share, with what a language's dialect adds.
    Prelude(Language),
    /// What a program sees of that.
    PublicPrelude(Language),
    File(PathBuf),
    Folder(Folder),
}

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

    fn program_environment(&mut self, language: Language) -> Environment {
        Environment::new(self.public_prelude(language), false, language)
    }

    pub fn check_file(&mut self, file: &File) {
        // A program's modules run in order of first mention. The library's have no effects, so
        // each waits until it is needed. So does a name that turns out to be a nested module's,
        // and all that follows a package, whose members may be meant.
        for name in &file.modules {
            if !self.in_library()
                && self.unit.visible.get(&MODULES, &name.text).is_none()
                && let Some(origin) = self.loader.find_module(name)
            {
                if matches!(origin, Origin::Folder(_)) {
                    break;
                }
                let module = self.module_from(origin, name.span);
                let entry = Entry::new(module, Span { end: name.span.start, ..name.span });
                self.unit.visible.top.modules.insert(name.text.clone(), entry);
            }
        }
        self.items(&file.items);
    }

    pub fn offer_tests(&mut self, main: FileId) {
        let modules = &self.options.modules;
        let given: FxHashSet<PathBuf> =
            modules.iter().map(|path| self.loader.given(path).identity).collect();
        let is_given = |id| self.loader.identity_of(id).is_some_and(|it| given.contains(it));
        let files = self.index.modules.iter().filter(|(id, _)| is_given(*id)).cloned();
        let files = files.chain([(main, "".into())]).collect();
        self.require(Known::OfferTest);
        self.hand_in_items();
        let offers = self.desugar().offer_tests(&files);
        self.unit.items.extend(offers);
    }

    /// Checks the modules that the program has without naming them.
    pub fn check_given_modules(&mut self, mention: Span) {
        for path in self.options.modules.clone() {
            self.file_module(&self.loader.given(&path), mention);
        }
    }

    pub fn use_file(&mut self, path: &[u8], span: Span) {
        self.within_file(&self.loader.find_used(path, span), span, Self::parse_and_check);
    }

    /// The module that a file or the library has under this name.
    pub fn import(&mut self, name: &Name) -> Option<Module> {
        Some(self.module_from(self.loader.find_module(name)?, name.span))
    }

    /// The module at a path. That there is none is not reported.
    pub fn module_if_any(&mut self, path: &[Name]) -> Option<Rc<Scope>> {
        let (name, outer) = path.split_last()?;
        let entry = match outer {
            [] => self.unit.visible.get(&MODULES, &name.text).cloned(),
            _ => Some(self.module_if_any(outer)?.modules.get(&name.text)?.clone()),
        };
        let module = entry.map(|entry| entry.meaning).or_else(|| self.import(name))?;
        let Module::Structure(scope) = self.read_member(module, name.span) else { return None };
        Some(scope)
    }

    /// The module itself, if this one only stands for a member of a folder.
    pub fn read_member(&mut self, module: Module, mention: Span) -> Module {
        let Module::Unread(folder, name) = module else { return module };
        let origin = self.loader.member(&folder, &name, None);
        origin.map_or(Module::Unknown, |origin| self.module_from(origin, mention))
    }

    fn module_from(&mut self, origin: Origin, mention: Span) -> Module {
        let module = match origin {
            Origin::Library(part) => Some(Module::Structure(self.library_module(part.name))),
            Origin::Offered(language, part) => {
                self.offered_in(language, part.name).map(Module::Structure)
            }
            Origin::File(file) => {
                self.index.files.push((mention, file.path.clone()));
                self.file_module(&file, mention)
            }
            Origin::Folder(folder) => self.folder_module(folder, mention),
            Origin::Clash(one, other) => {
                let error = Diagnostic::error(mention, "two files could be this module");
                let label = format!("there are both `{}` and `{}`", one.display(), other.display());
                self.report(error.label(label).hint("rename or remove one of them"));
                None
            }
        };
        module.unwrap_or(Module::Unknown)
    }

    /// Its own names, and a stand-in for each member, which is read only if it is named.
    fn folder_module(&mut self, folder: Folder, mention: Span) -> Option<Module> {
        let head = self.loader.head_of(&folder);
        let asker = self.loader.identity_of(mention.file);
        let is_asking = matches!(&head, Some(Origin::File(file)) if Some(&*file.identity) == asker);
        if let Some(Origin::File(file)) = &head {
            self.index.files.push((mention, file.path.clone()));
        }
        let key = ModuleKey::Folder(folder.clone());
        if let Some(known) = self.modules.get(&key) {
            return Some(known.clone());
        }
        let mut scope = match head.filter(|_| !is_asking) {
            Some(head) => self.module_from(head, mention).members()?.clone(),
            None => Scope::default(),
        };
        let (shared, nowhere) = (Rc::new(folder), Span { end: mention.start, ..mention });
        for name in self.loader.members(&shared) {
            let member = Module::Unread(shared.clone(), name.as_str().into());
            scope.modules.entry(name.into()).or_insert(Entry::new(member, nowhere));
        }
        let module = Module::Structure(Rc::new(scope));
        self.modules.extend((!is_asking).then(|| (key, module.clone())));
        Some(module)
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

    fn offered_in(&mut self, language: Language, name: &str) -> Option<Rc<Scope>> {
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
        let path = Some(part.name.into()).filter(|_| part.name != library::REST_OF_PRELUDE);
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

    fn file_module(&mut self, file: &Located, mention: Span) -> Option<Module> {
        let key = ModuleKey::File(file.identity.clone());
        if !self.modules.contains_key(&key) {
            let module = self.within_file(file, mention, |typer, id| {
                let visible = typer.program_environment(file.language);
                let name = typer.loader.module_name(file);
                typer.index.modules.push((id, name.clone()));
                let unit = Unit { visible, path: Some(name), ..Unit::default() };
                typer.within_unit(unit, |typer| match file.is_interface() {
                    true => typer.check_lone_interface(file, id),
                    false => typer.check_module(file, id, mention),
                })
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
        self.unit.visible = self.program_environment(file.language);
        Some(self.seal(&signature, Some(&module)))
    }

    /// An interface with no file to implement it is a module if it has only types.
    fn check_lone_interface(&mut self, file: &Located, id: FileId) -> Option<Module> {
        let signature = self.reported(self.loader.parse_interface(id))?;
        let module = self.seal(&signature, None);
        let Some(span) = first_needing_code(&module, id) else { return Some(module) };
        let missing = file.path.with_extension(file.language.extension());
        let error = Diagnostic::error(
            span,
            format!("nothing implements this: there is no `{}`", missing.display()),
        );
        self.report(error.hint("an interface can stand alone only if it has nothing but types"));
        None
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

/// The first member of a signature's module that only an implementation can give.
fn first_needing_code(module: &Module, interface: FileId) -> Option<Span> {
    let scope = module.members()?;
    let own = |span: &Span| span.file == interface;
    let inner = scope.modules.values().filter(|entry| own(&entry.span)).filter_map(|entry| {
        let is_functor = matches!(entry.meaning, Module::Functor(_));
        is_functor.then_some(entry.span).or_else(|| first_needing_code(&entry.meaning, interface))
    });
    let values = scope.values.values().map(|entry| entry.span);
    let exceptions = scope.exceptions.values().map(|entry| entry.span);
    let effects = scope.effects.values().map(|entry| entry.span);
    values.chain(exceptions).chain(effects).chain(inner).min()
}
