//! Which files make up a program, and their syntax trees: modules on disk, `#use`, interfaces and the
//! parts of the library.
//!
//! Knows nothing of types or scopes. It is asked for a file when inference meets a name that is not
//! in scope, and what goes wrong is its answer, as a diagnostic.

mod dialects;
mod packages;
mod search;

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use effc_base::diagnostic::Diagnostic;
use effc_base::limits;
use effc_base::source::{FileId, FileSystem, Sources, Span};
use effc_base::text::join;
use effc_syntax::tree::{File, Language, ModuleType, ModuleTypeKind, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::dialect::Dialect;
use crate::library::Part;
use crate::pipeline::Options;
use packages::Site;
pub use packages::{Folder, Package};
pub use search::{Origin, is_module_name, module_of};

pub struct Loader<'a> {
    pub sources: Sources,
    file_system: &'a dyn FileSystem,
    /// Where modules are looked for: the main file's folder, then the `-I` paths.
    search_path: Vec<PathBuf>,
    packages: Vec<Package>,
    /// That of the main file.
    dialect: Dialect,
    /// Each file that has been opened.
    located: FxHashMap<FileId, Located>,
    /// What the disk has answered, since each file asks much the same.
    identities: RefCell<FxHashMap<PathBuf, Option<PathBuf>>>,
    listings: RefCell<FxHashMap<PathBuf, Rc<BTreeSet<String>>>>,
    /// The files being checked, outermost first, to find cycles.
    open_files: Vec<Located>,
    /// The modules that have been reported as missing.
    missed: FxHashSet<Symbol>,
    /// Whether a file of the program has modules, exceptions or Eff 5's effects.
    is_beyond_eff3: bool,
}

type Interface = Result<ModuleType, Diagnostic>;

/// A file of the program.
#[derive(Clone)]
pub struct Located {
    /// The same for every way of naming it.
    pub identity: PathBuf,
    pub path: PathBuf,
    pub language: Language,
    site: Site,
}

impl Located {
    pub fn is_interface(&self) -> bool {
        self.path.extension().is_some_and(|own| own == "effi" || own == "mli")
    }
}

impl<'a> Loader<'a> {
    pub fn new(
        sources: Sources,
        file_system: &'a dyn FileSystem,
        options: &Options,
        dialect: Dialect,
    ) -> Self {
        let (search_path, packages) = (options.search_path.clone(), options.packages.clone());
        let (located, identities, listings, open_files, missed, is_beyond_eff3) =
            Default::default();
        Self {
            sources,
            file_system,
            search_path,
            packages,
            dialect,
            located,
            identities,
            listings,
            open_files,
            missed,
            is_beyond_eff3,
        }
    }

    /// Opens the main file, which has been parsed already to find the dialect.
    pub fn open_main(&mut self, id: FileId, file: &File) {
        let located = self.given(&self.sources[id].path);
        let located = Located {
            path: self.sources[id].name().into(),
            language: self.dialect.language(),
            ..located
        };
        self.located.insert(id, located.clone());
        self.open_files.push(located);
        self.note_features(file);
    }

    /// A file that the user has named, and no other file has.
    pub fn given(&self, path: &Path) -> Located {
        let identity = self.identify(path).unwrap_or_else(|| path.into());
        let language = Language::of_file(path).unwrap_or_default();
        Located { identity, path: path.into(), language, site: self.site_at(path) }
    }

    /// How types and messages call the module of a file.
    pub fn module_name(&self, file: &Located) -> Symbol {
        let name = module_of(&file.path.file_stem().unwrap_or_default().to_string_lossy());
        match &file.site {
            Site::Among(folder) => self.full_name(folder, &name).into(),
            Site::Lone | Site::Beside(_) => name.into(),
        }
    }

    pub fn identity_of(&self, file: FileId) -> Option<&Path> {
        Some(&self.located.get(&file)?.identity)
    }

    /// Reads a file that `mention` asks for, and keeps it open until [`Self::close`].
    pub fn open(&mut self, file: &Located, mention: Span) -> Result<FileId, Diagnostic> {
        if let Some(start) = self.open_files.iter().position(|open| open.identity == file.identity)
        {
            let cycle = self.open_files[start..].iter().chain([file]).map(|it| it.path.display());
            let error = Diagnostic::error(mention, "these files form a cycle");
            return Err(error.label(join(cycle, " needs ")));
        }
        let (files, depth) = (limits::FILES, limits::FILE_DEPTH);
        if self.open_files.len() >= depth || self.sources.iter().size_hint().0 >= files {
            let title = format!("a program may read {files} files, nested {depth} deep");
            return Err(Diagnostic::error(mention, title).label("this passes the limit"));
        }
        self.admit_dialect(file, mention)?;
        let id = self.read(file, mention)?;
        self.open_files.push(file.clone());
        Ok(id)
    }

    pub fn close(&mut self) {
        self.open_files.pop();
    }

    pub fn is_in_main_file(&self) -> bool {
        self.open_files.len() == 1
    }

    /// Adds a phrase of the REPL, for which a module is missing anew.
    pub fn add_phrase(&mut self, name: PathBuf, text: &str) -> FileId {
        self.missed.clear();
        self.identities.take();
        self.listings.take();
        self.sources.add(name, text, false)
    }

    pub fn add_part(&mut self, part: &Part) -> FileId {
        self.sources.add(part.path(), part.text, true)
    }

    pub fn parse(&mut self, id: FileId) -> Result<File, Diagnostic> {
        let file = effc_syntax::parse(id, &self.sources[id].text, self.language_of(id))?;
        if !self.sources[id].is_library {
            self.note_features(&file);
        }
        Ok(file)
    }

    /// The signature in the file beside a module's, if there is one.
    pub fn interface(&mut self, of: &Located, mention: Span) -> Option<Interface> {
        let path = PathBuf::from([of.path.as_os_str(), "i".as_ref()].join("".as_ref()));
        let file = self.locate(path, of.site.clone())?;
        Some(self.read(&file, mention).and_then(|id| self.parse_interface(id)))
    }

    pub fn part_interface(&mut self, part: &Part) -> Option<Interface> {
        let (path, text) = part.interface()?;
        let id = self.sources.add(path, text, true);
        Some(self.parse_interface(id))
    }

    pub fn parse_interface(&self, id: FileId) -> Interface {
        let file = effc_syntax::parse_interface(id, &self.sources[id].text, self.language_of(id))?;
        Ok(ModuleType::new(ModuleTypeKind::Signature(file.specifications), Span::new(id, 0, 0)))
    }

    pub fn language_of(&self, id: FileId) -> Language {
        let unopened =
            if self.sources[id].is_library { Language::Eff } else { self.dialect.language() };
        self.located.get(&id).map_or(unopened, |file| file.language)
    }

    /// A phrase of the REPL stands beside the first package.
    fn site_of(&self, id: FileId) -> Site {
        let unopened = if self.packages.is_empty() { Site::Lone } else { Site::Beside(0) };
        self.located.get(&id).map_or(unopened, |file| file.site.clone())
    }

    fn read(&mut self, file: &Located, mention: Span) -> Result<FileId, Diagnostic> {
        let path = &file.path;
        let text = self.file_system.read(path).and_then(|bytes| effc_base::source::decode(&bytes));
        let text = text.map_err(|reason| {
            Diagnostic::error(mention, format!("cannot read `{}`: {reason}", path.display()))
        })?;
        let id = self.sources.add(path.into(), &text, false);
        self.located.insert(id, file.clone());
        Ok(id)
    }

    fn identify(&self, path: &Path) -> Option<PathBuf> {
        let mut known = self.identities.borrow_mut();
        known.entry(path.into()).or_insert_with(|| self.file_system.identify(path)).clone()
    }

    fn list(&self, folder: &Path) -> Rc<BTreeSet<String>> {
        let ask = || Rc::new(self.file_system.list(folder).into_iter().collect());
        self.listings.borrow_mut().entry(folder.into()).or_insert_with(ask).clone()
    }
}
