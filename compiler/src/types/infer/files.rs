//! The prelude, modules and `#use`: which files make up a program, and in what order they run.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Checker, Unit};
use crate::diagnostic::{Diagnostic, suggest};
use crate::source::{self, FileId, Span};
use crate::syntax::tree::{File, Name, Symbol};
use crate::text::{commas, join};
use crate::types::Dialect;
use crate::types::scope::Scope;
use crate::{library, limits, syntax};

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum ModuleKey {
    Library(&'static str),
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
    visible: Scope,
    imports: FxHashMap<Symbol, Option<Rc<Scope>>>,
    modules: FxHashMap<ModuleKey, Rc<Scope>>,
}

impl Checker<'_> {
    /// Checks a file as the main program.
    pub fn check_main(&mut self, id: FileId, file: &File) {
        let path = self.sources[id].path.clone();
        let key = ModuleKey::File(self.file_system.identify(&path).unwrap_or(path));
        self.open_files.push(OpenFile { key, name: self.sources[id].name() });
        self.check_file(file);
        self.open_files.pop();
        self.program.items.append(&mut self.unit.items);
    }

    /// Checks a file as more of the main program. One with errors declares nothing.
    pub fn check_phrase(&mut self, file: &File) -> (Option<Phrase>, Vec<Diagnostic>) {
        // Eff's top level lets a later phrase declare a type or an effect anew.
        self.unit.declared = Scope::default();
        let (visible, imports, modules) =
            (self.unit.visible.clone(), self.unit.imports.clone(), self.modules.clone());
        let (first, types) = (self.program.items.len(), self.program.types.snapshot());
        self.check_file(file);
        let module_items = first..self.program.items.len();
        self.program.items.append(&mut self.unit.items);
        let own_items = module_items.end..self.program.items.len();
        let phrase = Phrase { module_items, own_items, visible, imports, modules };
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
        (self.unit.visible, self.unit.imports, self.modules) =
            (phrase.visible, phrase.imports, phrase.modules);
        self.program.items.truncate(phrase.module_items.start);
    }

    pub(super) fn load_prelude(&mut self) {
        self.unit.is_library = true;
        self.load_parts(library::PRELUDE);
        self.prelude = self.unit.visible.clone();
        if self.program.dialect == Dialect::Eff3 {
            self.load_parts(library::EFF3_PRELUDE);
            let print = self.unit.visible.operations["print"].clone();
            self.unit.visible.operations.insert("write".into(), print);
        }
        let prelude = std::mem::take(&mut self.unit);
        self.program.items = prelude.items;
        self.public_prelude = prelude.visible.public();
        self.unit.visible = self.public_prelude.clone();
    }

    fn load_parts(&mut self, parts: &[library::Part]) {
        for part in parts {
            let id = self.sources.add(part.path(), part.text, true);
            if self.declarations().data.is_empty() {
                self.declare_builtin_types(Span::new(id, 0, 0));
            }
            self.parse_and_check(id);
        }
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

    fn parse_and_check(&mut self, id: FileId) {
        match syntax::parse(id, &self.sources[id].text.clone()) {
            Ok(file) => self.check_file(&file),
            Err(error) => self.report(error),
        }
    }

    fn check_file(&mut self, file: &File) {
        for name in &file.modules {
            if !self.unit.imports.contains_key(&name.text) {
                let scope = self.import(name);
                self.unit.imports.insert(name.text.clone(), scope);
            }
        }
        for item in &file.items {
            if self.error_count > limits::ERRORS {
                break;
            }
            self.watch_size(item.span, |checker| checker.item(item));
        }
    }

    fn import(&mut self, name: &Name) -> Option<Rc<Scope>> {
        let (key, path) = self.find_module(name)?;
        if !self.modules.contains_key(&key) {
            let errors_before = self.error_count;
            let scope = self.within_file(key.clone(), &path, name.span, |checker| {
                checker.load_module(&key, &path, name)
            })?;
            self.modules.insert(key.clone(), Rc::new(scope));
            // A module with a syntax error has no names, and each use of one would be another error.
            if self.error_count > errors_before && self.modules[&key].values.is_empty() {
                return None;
            }
        }
        let scope = &self.modules[&key];
        let hides = matches!(key, ModuleKey::Library(_)) && !self.unit.is_library;
        Some(if hides { Rc::new(scope.public()) } else { scope.clone() })
    }

    fn find_module(&mut self, name: &Name) -> Option<(ModuleKey, PathBuf)> {
        let file_name = file_name(&name.text);
        let folders = if self.unit.is_library { &[] } else { &self.options.search_path[..] };
        let mut own = folders
            .iter()
            .map(|folder| folder.join(&file_name))
            .filter_map(|path| Some((ModuleKey::File(self.file_system.identify(&path)?), path)));
        let embedded = library::module(&name.text)
            .map(|module| (ModuleKey::Library(module.name), module.path()));
        // A file called `list.eff` that says `List.map` means the library's.
        let is_self = |key: &ModuleKey| self.open_files.last().is_some_and(|open| open.key == *key);
        let found = own.find(|(key, _)| embedded.is_none() || !is_self(key)).or(embedded);
        if found.is_none() {
            let folders = commas(folders.iter().map(|folder| {
                format!(
                    "`{}`",
                    Path::new(".").join(folder).components().collect::<PathBuf>().display()
                )
            }));
            let error = Diagnostic::error(name.span, format!("unknown module `{}`", name.text))
                .label(format!(
                    "there is no `{file_name}` in {folders} or in the standard library"
                ));
            let hint = suggest(&name.text, library::MODULES.iter().map(|module| module.name));
            self.report(
                error.hint(hint.unwrap_or_else(|| "`-I FOLDER` adds a folder to search".into())),
            );
        }
        found
    }

    /// For a name that a module lacks, if that module is a file which hides one of the library's.
    pub(super) fn hint_for_hidden_module(&self, module: &str) -> Option<String> {
        library::module(module)?;
        let mut own = self.options.search_path.iter().map(|folder| folder.join(file_name(module)));
        let path = own.find(|path| {
            self.file_system
                .identify(path)
                .is_some_and(|identity| self.modules.contains_key(&ModuleKey::File(identity)))
        })?;
        Some(format!(
            "`{module}` is `{}` here, which hides the standard library's module",
            path.display()
        ))
    }

    fn load_module(&mut self, key: &ModuleKey, path: &Path, name: &Name) -> Option<Scope> {
        let (id, is_library) = match key {
            ModuleKey::Library(module) => {
                (self.sources.add(path.into(), library::module(module)?.text, true), true)
            }
            ModuleKey::File(_) => (self.read(path, name.span)?, false),
        };
        let visible = if is_library { self.prelude.clone() } else { self.public_prelude.clone() };
        let unit = Unit { name: Some(name.text.clone()), is_library, visible, ..Unit::default() };
        let outer = std::mem::replace(&mut self.unit, unit);
        self.parse_and_check(id);
        let mut module = std::mem::replace(&mut self.unit, outer);
        self.program.items.append(&mut module.items);
        Some(module.declared)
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

fn file_name(module: &str) -> String {
    format!("{}{}.eff", module[..1].to_ascii_lowercase(), &module[1..])
}
