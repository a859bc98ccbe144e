//! Checks each of the program's files that the loader finds: as a module, or in the place of a `#use`.

use std::path::PathBuf;
use std::rc::Rc;

use effc_base::diagnostic::Diagnostic;
use effc_base::source::{FileId, Span};
use effc_syntax::tree::{File, Language, Name};
use rustc_hash::FxHashSet;

use super::scope::{Entry, MODULES, Module, Scope};
use super::{Typer, Unit};
use crate::library::known::Known;
use crate::load::{Folder, Located, Origin};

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

impl Typer<'_> {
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
    pub fn parse_and_check(&mut self, id: FileId) -> Option<()> {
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

    pub fn within_unit<T>(&mut self, unit: Unit, check: impl FnOnce(&mut Self) -> T) -> T {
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
