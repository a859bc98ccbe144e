//! Finds the file that a module's name or a `#use` stands for.

use std::path::{Path, PathBuf};

use effc_base::diagnostic::{Diagnostic, Kind, closest};
use effc_base::source::{FileId, Language, Span};
use effc_base::text::commas;
use effc_syntax::tree::Name;

use super::packages::{Folder, Site};
use super::{Loader, Located};
use crate::dialect::Rules;
use crate::library::{self, Part};

pub enum Origin {
    /// A module of the library, with its private names.
    Library(&'static Part),
    /// A module of the library, as a file in that language sees it.
    Offered(Language, &'static Part),
    File(Located),
    Folder(Folder),
    /// Two files that could each be the module.
    Clash(PathBuf, PathBuf),
}

impl Loader<'_> {
    /// What a module's name means in the file where it is written, if that file does not define it.
    pub fn find_module(&self, name: &Name) -> Option<Origin> {
        let (asker, module) = (name.span.file, &*name.text);
        if self.sources[asker].is_library {
            let layer = Language::ALL.into_iter().find_map(|language| {
                Some(Origin::Offered(language, self.profile(language).layer_in(module)?))
            });
            return layer.or_else(|| library::module(module).map(Origin::Library));
        }
        let (site, language) = (self.site_of(asker), self.language_of(asker));
        let offered = self.profile(language).offered_module(module);
        let library = offered.map(|part| Origin::Offered(language, part));
        // A file called `list.eff` that says `List.map` means the library's.
        let is_lone = site.package().is_none();
        let itself =
            self.identify(&self.sources[asker].path).filter(|_| offered.is_some() || !is_lone);
        let outside = site.package().map_or(Site::Lone, Site::Beside);
        let among_folders = |language: Language, last: &str| {
            let ending = format!(".{}{last}", language.extension());
            self.folders_for(name).into_iter().find_map(|folder| {
                let paths = spellings(module).map(|stem| folder.join(stem + &ending));
                let files = paths.into_iter().filter_map(|path| self.locate(path, outside.clone()));
                self.only(files.filter(|file| Some(&file.identity) != itself.as_ref()).collect())
            })
        };
        let first = match is_lone {
            true => among_folders(language, ""),
            false => self.find_in_package(&site, module, itself.as_deref()),
        };
        let last_resorts =
            [(language, ""), (language.other(), ""), (language, "i"), (language.other(), "i")];
        (first.or(library)).or_else(|| self.package_called(site.package()?, module)).or_else(|| {
            last_resorts.into_iter().find_map(|(language, last)| among_folders(language, last))
        })
    }

    /// Eff resolves the path against the working directory; the file's own folder comes second.
    /// A package means the same from any working directory.
    pub fn find_used(&self, path: &[u8], span: Span) -> Located {
        let (written, site) =
            (PathBuf::from(&*String::from_utf8_lossy(path)), self.site_of(span.file));
        let beside = self.sources[span.file].path.with_file_name(&written);
        let first = if site.package().is_some() { beside.clone() } else { written };
        let found =
            [first.clone(), beside].into_iter().find_map(|path| self.locate(path, site.clone()));
        let language = self.language_of(span.file);
        Located {
            language,
            ..found.unwrap_or(Located { identity: first.clone(), path: first, site, language })
        }
    }

    /// The error for a module that is nowhere, the first time that it is missed.
    pub fn missing_module(&mut self, name: &Name) -> Option<Diagnostic> {
        self.missed.insert(name.text.clone()).then_some(())?;
        let (site, language) = (self.site_of(name.span.file), self.language_of(name.span.file));
        let own = site.package().map(|package| self.path_of(&Folder::top(package)));
        let folders =
            commas(own.as_deref().into_iter().chain(self.folders_for(name)).map(|folder| {
                let dot = Path::new(if own.is_some() && folder != "" { "" } else { "." });
                format!("`{}`", dot.join(folder).components().collect::<PathBuf>().display())
            }));
        let (module, [stem, _]) = (&*name.text, spellings(&name.text));
        let error =
            Diagnostic::error(name.span, format!("unknown module `{module}`")).kind(Kind::Unknown);
        let error = error.label(format!(
            "there is no `{stem}.{}` in {folders} or in the standard library",
            language.extension()
        ));
        let (profile, known) = (self.profile(language), self.nameable(name.span.file));
        let near = closest(module, known.iter().map(String::as_str));
        let letters = Span { end: name.span.start + module.len() as u32, ..name.span };
        let is_own_name =
            self.sources[name.span.file].path.file_stem().is_some_and(|own| *own == *stem);
        Some(match near {
            _ if Rules::of(language).unsupported_modules.contains(&module) => {
                error.hint(format!("{}'s `{module}` is not supported", profile.name))
            }
            _ if own.is_some() && is_own_name => error.hint("a file cannot name its own module"),
            _ if let Some(hint) = self.hint_from_packages(&site, module) => error.hint(hint),
            Some(_) => error.suggestion(letters, near),
            None if own.is_some() => {
                error.hint("another package must be named under `[dependencies]` in `eff.toml`")
            }
            None => error.hint("`-I FOLDER` adds a folder to search"),
        })
    }

    fn hint_from_packages(&self, site: &Site, module: &str) -> Option<String> {
        let own = &self.packages[site.package()?];
        if let Some(other) = self.packages.iter().find(|other| module_of(&other.name) == module) {
            let (own, other) = (&own.name, &other.name);
            return Some(format!(
                "a package sees only those that it names: add `{other}` to the `eff.toml` of `{own}`"
            ));
        }
        let is_misnamed = |file: &&String| {
            let stem =
                Path::new(file).with_extension("").to_string_lossy().replace(['-', ' '], "_");
            module_of(&stem) == module && file.contains(['-', ' '])
        };
        if let Some(file) = self.list(&own.sources).iter().find(is_misnamed) {
            return Some(format!(
                "`{file}` is no module, since a module's name has only letters, digits and `_`"
            ));
        }
        let has_it = |&&each: &&usize| self.members(&Folder::top(each)).contains(module);
        let holder = module_of(&self.packages[*own.dependencies.iter().find(has_it)?].name);
        Some(format!("a package's modules stand under its name: write `{holder}.{module}`"))
    }

    /// The modules of the library and of packages that a file can name.
    pub fn nameable(&self, file: FileId) -> Vec<String> {
        let library =
            self.profile(self.language_of(file)).offered().map(|module| module.name.into());
        library.chain(self.names_at(&self.site_of(file))).collect()
    }

    /// For a name that a module lacks, if that module is the program's and hides one of the library's.
    pub fn hint_for_hidden_module(&self, name: &Name) -> Option<String> {
        let module =
            self.profile(self.language_of(name.span.file)).offered_module(&name.text)?.name;
        let path = match self.find_module(name)? {
            Origin::File(file) => file.path,
            Origin::Folder(folder) => self.path_of(&folder),
            Origin::Library(_) | Origin::Offered(..) | Origin::Clash(..) => return None,
        };
        let path = path.display();
        Some(format!("`{module}` is `{path}` here, which hides the standard library's module"))
    }

    pub(super) fn locate(&self, path: PathBuf, site: Site) -> Option<Located> {
        let language = Language::of_file(&path).unwrap_or_default();
        Some(Located { identity: self.identify(&path)?, path, site, language })
    }

    /// The module's file, if there is just one.
    pub(super) fn only(&self, mut files: Vec<Located>) -> Option<Origin> {
        files.dedup_by(|one, other| one.identity == other.identity);
        if files.len() > 1 {
            // A disk that ignores case finds one file under both spellings.
            files.retain(|Located { path, .. }| {
                let name = path.file_name().unwrap_or_default().to_string_lossy();
                self.list(&Path::new(".").join(path.with_file_name(""))).contains(&*name)
            });
        }
        match &files[..] {
            [one, other, ..] => Some(Origin::Clash(one.path.clone(), other.path.clone())),
            _ => files.pop().map(Origin::File),
        }
    }

    /// Beside the file that names the module comes first. The main file's folder is a library's last
    /// resort, so that nothing of the program's replaces what the library was written for.
    fn folders_for(&self, module: &Name) -> Vec<&Path> {
        let asker = module.span.file;
        let beside = self.sources[asker].path.parent().unwrap_or(Path::new(""));
        let mut others: Vec<&Path> = self.search_path.iter().map(PathBuf::as_path).collect();
        // In a project, a file means the same whichever is the main one.
        match self.site_of(asker) {
            Site::Lone => {}
            site if site.package() != Some(0) => return Vec::new(),
            Site::Among(_) => return others.into_iter().skip(1).collect(),
            Site::Beside(_) => {
                return [beside].into_iter().chain(others.into_iter().skip(1)).collect();
            }
        }
        if others.iter().position(|&folder| folder == beside).is_some_and(|at| at > 0) {
            let main = others.remove(0);
            let is_offered =
                self.profile(self.language_of(asker)).offered_module(&module.text).is_some();
            others.extend((!is_offered).then_some(main));
        }
        others.retain(|&folder| folder != beside);
        [vec![beside], others].concat()
    }
}

/// The names, without an extension, that a module's file can have.
pub(super) fn spellings(module: &str) -> [String; 2] {
    let mut small = module.to_owned();
    small.get_mut(..1).into_iter().for_each(str::make_ascii_lowercase);
    [small, module.into()]
}

/// The module that a package is, or a file with this name before its extension.
pub fn module_of(stem: &str) -> String {
    let mut module = stem.to_owned();
    module.get_mut(..1).into_iter().for_each(str::make_ascii_uppercase);
    module
}

pub fn is_module_name(stem: &str) -> bool {
    stem.starts_with(|first: char| first.is_ascii_alphabetic())
        && stem.chars().all(|each| each.is_ascii_alphanumeric() || matches!(each, '_' | '\''))
}
