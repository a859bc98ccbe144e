//! The prelude, file modules and `#use`: which files make up a program, and in what order they run.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use effc_base::diagnostic::{Diagnostic, Kind, closest};
use effc_base::limits;
use effc_base::source::{self, FileId, Span};
use effc_base::text::{commas, join};
use effc_syntax as syntax;
use effc_syntax::tree::{File, Language, ModuleType, ModuleTypeKind, Name};
use rustc_hash::FxHashMap;

use super::{Checker, Structure, Unit};
use crate::library;
use crate::types::Dialect;
use crate::types::scope::{Entry, Environment, MODULES, Module, Scope};

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum ModuleKey {
    /// As the library sees it.
    Library(&'static str),
    /// As a program sees it.
    Public(&'static str),
    File(PathBuf),
}

pub struct OpenFile {
    key: ModuleKey,
    name: String,
}

/// A phrase of the REPL that has been checked, with what it takes to undo it.
pub struct Phrase {
    /// The items of the modules that it is the first to name.
    pub module_items: Range<usize>,
    pub own_items: Range<usize>,
    visible: Environment,
    modules: FxHashMap<ModuleKey, Module>,
}

impl Checker<'_> {
    /// Checks a file as the main program.
    pub fn check_main(&mut self, id: FileId, file: &File) {
        let path = self.sources[id].path.clone();
        let key = ModuleKey::File(self.file_system.identify(&path).unwrap_or(path));
        self.open_files.push(OpenFile { key, name: self.sources[id].name() });
        self.check_file(file);
        self.open_files.pop();
        if self.dialect == Dialect::OCaml {
            self.finish_ocaml(Span::new(id, 0, 0));
        }
        self.hand_in_items();
    }

    /// Checks a file as more of the main program. One with errors declares nothing.
    pub fn check_phrase(&mut self, file: &File) -> (Option<Phrase>, Vec<Diagnostic>) {
        // Eff's top level lets a later phrase declare a type or an effect anew.
        (self.unit.structure, self.expansions) = (Structure::default(), 0);
        self.missing_modules.clear();
        let (visible, modules) = (self.unit.visible.clone(), self.modules.clone());
        let (first, types) = (self.program.items.len(), self.program.types.snapshot());
        self.check_file(file);
        self.refuse_reifiers();
        let module_items = first..self.program.items.len();
        self.hand_in_items();
        let own_items = module_items.end..self.program.items.len();
        let phrase = Phrase { module_items, own_items, visible, modules };
        let diagnostics = std::mem::take(&mut self.diagnostics);
        if !self.has_errors() {
            return (Some(phrase), diagnostics);
        }
        self.undo_with_modules(phrase);
        self.program.types.restore(&types);
        self.program.types.forget_overflow();
        self.error_count = 0;
        (None, diagnostics)
    }

    /// Takes back the names of the latest phrase. Its modules stay, since they must run only once.
    pub fn undo(&mut self, phrase: Phrase) {
        self.unit.visible = phrase.visible;
        self.program.items.truncate(phrase.own_items.start);
    }

    /// Takes back the latest phrase, and the modules that it loaded.
    pub fn undo_with_modules(&mut self, phrase: Phrase) {
        (self.unit.visible, self.modules) = (phrase.visible, phrase.modules);
        self.program.items.truncate(phrase.module_items.start);
    }

    fn hand_in_items(&mut self) {
        self.program.items.extend(self.unit.items.drain(..).map(Rc::new));
    }

    pub(super) fn load_prelude(&mut self) {
        (self.unit.is_library, self.unit.visible.is_library) = (true, true);
        self.prelude = self.load_parts(library::PRELUDE);
        self.dialect_prelude = match self.dialect {
            Dialect::Eff5 => self.prelude.clone(),
            Dialect::Eff3 => self.load_parts(library::EFF3_PRELUDE),
            Dialect::OCaml => self.load_parts(library::OCAML_PRELUDE),
        };
        if self.dialect == Dialect::OCaml {
            let span = self.dialect_prelude.values["incomparable"].span;
            self.program.incomparable = Some(Rc::new(self.library_function("incomparable", span)));
        }
        let mut public = self.dialect_prelude.public();
        if self.dialect == Dialect::Eff3 {
            public.operations.insert("write".into(), public.operations["print"].clone());
        }
        if self.dialect == Dialect::OCaml {
            let hidden = library::only_in_eff("Prelude");
            public.retain(|name| !hidden.contains(&name));
        }
        self.public_prelude = Rc::new(public);
        self.unit = Unit { visible: self.program_environment(), ..Unit::default() };
    }

    fn load_parts(&mut self, parts: &[library::Part]) -> Rc<Scope> {
        for part in parts {
            self.unit.structure = Structure::default();
            let id = self.sources.add(part.path(), part.text, true);
            if self.declarations().data.is_empty() {
                self.declare_builtin_types(Span::new(id, 0, 0));
                self.unit.structure = Structure::default();
            }
            let declared = self.check_part(part, id);
            self.unit.visible.top.extend(&declared);
        }
        self.hand_in_items();
        Rc::new(self.unit.visible.top.clone())
    }

    fn program_environment(&self) -> Environment {
        Environment::new(self.public_prelude.clone(), false, self.language())
    }

    pub(super) fn use_file(&mut self, path: &[u8], span: Span) {
        // Eff resolves the path against the working directory; the file's own folder comes second.
        let written = PathBuf::from(&*String::from_utf8_lossy(path));
        let beside = self.sources[span.file].path.with_file_name(&written);
        let found = [&written, &beside]
            .into_iter()
            .find_map(|path| Some((path, self.file_system.identify(path)?)));
        let (path, identity) = found.unwrap_or((&written, written.clone()));
        self.within_file(ModuleKey::File(identity), path, span, |checker| {
            checker.read(path, span).map(|id| checker.parse_and_check(id))
        });
    }

    /// Whether the file could be parsed.
    fn parse_and_check(&mut self, id: FileId) -> bool {
        let parsed = syntax::parse(id, &self.sources[id].text.clone(), self.unit.visible.language);
        parsed.map(|file| self.check_file(&file)).map_err(|error| self.report(error)).is_ok()
    }

    fn check_file(&mut self, file: &File) {
        self.goes_beyond_eff3 |=
            !self.in_library() && (file.uses_static_effects || !file.modules.is_empty());
        // A program's modules run in order of first mention. The library's have no effects, so
        // each waits until it is needed. So does a name that turns out to be a nested module's.
        for name in &file.modules {
            if !self.in_library()
                && self.unit.visible.get(&MODULES, &name.text).is_none()
                && let Some(module) = self.import(name)
            {
                self.unit.visible.top.modules.insert(
                    name.text.clone(),
                    Entry::new(module, Span { end: name.span.start, ..name.span }),
                );
            }
        }
        self.items(&file.items);
    }

    /// The module that a file or the library has under this name.
    pub(super) fn import(&mut self, name: &Name) -> Option<Module> {
        if self.in_library() {
            return Some(Module::Structure(match library::ocaml_layer_in(&name.text) {
                Some(layer) => self.public_module(layer.name)?,
                None => self.library_module(library::module(&name.text)?.name),
            }));
        }
        let mut own = self.files_of(name).into_iter();
        let is_embedded = self.offered_module(&name.text).is_some();
        // A file called `list.eff` that says `List.map` means the library's.
        let is_self = |key: &ModuleKey| self.open_files.last().is_some_and(|open| open.key == *key);
        let Some((key, path)) = own.find(|(key, _)| !is_embedded || !is_self(key)) else {
            return self.public_module(&name.text).map(Module::Structure);
        };
        if !self.modules.contains_key(&key) {
            let loaded = self.within_file(key.clone(), &path, name.span, |checker| {
                checker.load_file(&path, name)
            });
            let Some(module) = loaded else { return Some(Module::Unknown) };
            self.modules.insert(key.clone(), module);
        }
        Some(self.modules[&key].clone())
    }

    /// The files of the program that could be the module, in the order in which they are sought.
    fn files_of(&self, module: &Name) -> Vec<(ModuleKey, PathBuf)> {
        let folders = self.folders_for(module);
        let paths = folders.iter().map(|folder| folder.join(self.file_name(&module.text)));
        paths
            .filter_map(|path| Some((ModuleKey::File(self.file_system.identify(&path)?), path)))
            .collect()
    }

    /// Beside the file that names the module comes first. The main file's folder is a library's last
    /// resort, so that nothing of the program's replaces what the library was written for.
    fn folders_for(&self, module: &Name) -> Vec<&Path> {
        let beside = self.sources[module.span.file].path.parent().unwrap_or(Path::new(""));
        let mut others: Vec<&Path> =
            self.options.search_path.iter().map(PathBuf::as_path).collect();
        if others.iter().position(|&folder| folder == beside).is_some_and(|at| at > 0) {
            let main = others.remove(0);
            others.extend(self.offered_module(&module.text).is_none().then_some(main));
        }
        others.retain(|&folder| folder != beside);
        [vec![beside], others].concat()
    }

    fn file_name(&self, module: &str) -> String {
        let extension = self.language().extension();
        format!("{}{}.{extension}", module[..1].to_ascii_lowercase(), &module[1..])
    }

    fn offered_module(&self, name: &str) -> Option<&'static library::Part> {
        library::offered(self.language()).find(|module| module.name == name)
    }

    /// A module of the library, with its private names.
    pub(super) fn library_module(&mut self, name: &'static str) -> Rc<Scope> {
        self.cached(ModuleKey::Library(name), |checker| {
            let part = library::module(name).expect("the library has the modules that it names");
            checker.load_part(part, checker.prelude.clone())
        })
    }

    /// The same, if it has been read.
    pub(super) fn loaded_module(&self, name: &'static str) -> Option<&Scope> {
        self.modules.get(&ModuleKey::Library(name))?.members()
    }

    /// A module of the library, as the program sees it.
    pub(super) fn public_module(&mut self, name: &str) -> Option<Rc<Scope>> {
        let name = self.offered_module(name)?.name;
        Some(self.cached(ModuleKey::Public(name), |checker| {
            let is_ocaml = checker.dialect == Dialect::OCaml;
            let mut scope = match library::ocaml_layer(name).filter(|_| is_ocaml) {
                Some(layer) => checker.load_part(layer, checker.dialect_prelude.clone()).public(),
                None => checker.library_module(name).public(),
            };
            if is_ocaml {
                let hidden = library::only_in_eff(name);
                scope.retain(|member| !hidden.contains(&member));
            }
            if name == library::REST_OF_PRELUDE {
                scope.extend(&checker.public_prelude);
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

    fn load_part(&mut self, part: &library::Part, prelude: Rc<Scope>) -> Scope {
        let id = self.sources.add(part.path(), part.text, true);
        let visible = Environment::new(prelude, true, Language::Eff);
        let path = Some(part.name.into()).filter(|_| part.name != library::REST_OF_PRELUDE);
        // Sugar relies on the library's names, so it is read in full whatever went wrong before.
        let errors = std::mem::take(&mut self.error_count);
        let unit = Unit { is_library: true, visible, path, ..Unit::default() };
        let scope = self.within_unit(unit, |checker| checker.check_part(part, id));
        self.error_count += errors;
        scope
    }

    /// Gives the names that it declares.
    fn check_part(&mut self, part: &library::Part, id: FileId) -> Scope {
        self.parse_and_check(id);
        let mut declared = std::mem::take(&mut self.unit.structure.declared);
        self.apply_library_interface(part, id, &mut declared);
        declared
    }

    fn load_file(&mut self, path: &Path, name: &Name) -> Option<Module> {
        let id = self.read(path, name.span)?;
        let unit = Unit {
            visible: self.program_environment(),
            path: Some(name.text.clone()),
            ..Unit::default()
        };
        Some(self.within_unit(unit, |checker| {
            if !checker.parse_and_check(id) {
                return Module::Unknown;
            }
            let module =
                Module::Structure(Rc::new(std::mem::take(&mut checker.unit.structure.declared)));
            let interface = PathBuf::from([path.as_os_str(), "i".as_ref()].join("".as_ref()));
            match checker.file_system.identify(&interface) {
                Some(_) => checker
                    .apply_interface(&interface, &module, name.span)
                    .unwrap_or(Module::Unknown),
                None => module,
            }
        }))
    }

    fn apply_interface(&mut self, path: &Path, module: &Module, mention: Span) -> Option<Module> {
        let id = self.read(path, mention)?;
        let parsed = syntax::parse_interface(id, &self.sources[id].text.clone(), self.language());
        let file = parsed.map_err(|error| self.report(error)).ok()?;
        let signature =
            ModuleType::new(ModuleTypeKind::Signature(file.specifications), Span::new(id, 0, 0));
        self.unit.visible = self.program_environment();
        Some(self.seal(&signature, Some(module)))
    }

    fn within_unit<T>(&mut self, unit: Unit, check: impl FnOnce(&mut Self) -> T) -> T {
        let outer = (std::mem::replace(&mut self.unit, unit), std::mem::take(&mut self.level));
        let result = check(self);
        self.hand_in_items();
        (self.unit, self.level) = outer;
        result
    }

    pub(super) fn report_missing_module(&mut self, name: &Name) {
        if !self.missing_modules.insert(name.text.clone()) {
            return;
        }
        let folders = commas(self.folders_for(name).into_iter().map(|folder| {
            format!("`{}`", Path::new(".").join(folder).components().collect::<PathBuf>().display())
        }));
        let file = self.file_name(&name.text);
        let error = Diagnostic::error(name.span, format!("unknown module `{}`", name.text))
            .label(format!("there is no `{file}` in {folders} or in the standard library"));
        let near = closest(&name.text, library::offered(self.language()).map(|module| module.name));
        let letters = Span { end: name.span.start + name.text.len() as u32, ..name.span };
        let error = error.kind(Kind::Unknown);
        self.report(match self.hint_for_missing_module(&name.text) {
            Some(hint) => error.hint(hint),
            None if near.is_some() => error.suggestion(letters, near),
            None => error.hint("`-I FOLDER` adds a folder to search"),
        });
    }

    /// For a name that a module lacks, if that module is a file which hides one of the library's.
    pub(super) fn hint_for_hidden_module(&self, name: &Name) -> Option<String> {
        let module = self.offered_module(&name.text)?.name;
        let (_, path) =
            self.files_of(name).into_iter().find(|(key, _)| self.modules.contains_key(key))?;
        Some(format!(
            "`{module}` is `{}` here, which hides the standard library's module",
            path.display()
        ))
    }

    /// Runs `check` with the file marked as open, unless that would close a cycle.
    fn within_file<T>(
        &mut self,
        key: ModuleKey,
        path: &Path,
        span: Span,
        check: impl FnOnce(&mut Self) -> Option<T>,
    ) -> Option<T> {
        let name = path.display().to_string();
        if let Some(start) = self.open_files.iter().position(|open| open.key == key) {
            let cycle = self.open_files[start..].iter().map(|open| &open.name).chain([&name]);
            self.report(
                Diagnostic::error(span, "these files form a cycle").label(join(cycle, " needs ")),
            );
            return None;
        }
        if self.open_files.len() >= limits::FILE_DEPTH
            || self.sources.iter().size_hint().0 >= limits::FILES
        {
            let title = format!(
                "a program may read {} files, nested {} deep",
                limits::FILES,
                limits::FILE_DEPTH
            );
            self.report(Diagnostic::error(span, title).label("this passes the limit"));
            return None;
        }
        self.open_files.push(OpenFile { key, name });
        let result = check(self);
        self.open_files.pop();
        result
    }

    fn read(&mut self, path: &Path, span: Span) -> Option<FileId> {
        match self.file_system.read(path).and_then(|bytes| source::decode(&bytes)) {
            Ok(text) => Some(self.sources.add(path.into(), &text, false)),
            Err(reason) => {
                self.report(Diagnostic::error(
                    span,
                    format!("cannot read `{}`: {reason}", path.display()),
                ));
                None
            }
        }
    }
}
