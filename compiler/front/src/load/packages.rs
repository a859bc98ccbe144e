//! The modules of a package: its files and folders under `src`, and the packages that it names.
//!
//! A folder is a module, whose members are the files and folders in it. Its own names are those of the
//! file that is called as it is, in it or beside it. A package is the folder `src`, under the package's name.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use effc_base::source::Language;
use effc_base::text::join;
use effc_syntax::tree::Name;

use super::search::{Origin, is_module_name, module_of, spellings};
use super::{Loader, Located};
use crate::dialect::Dialect;

#[derive(Clone, Debug)]
pub struct Package {
    pub name: String,
    /// The folder of its modules.
    pub sources: PathBuf,
    pub dialect: Dialect,
    /// The positions of those that it names, in the list of all.
    pub dependencies: Vec<usize>,
}

/// A folder of a package's modules.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Folder {
    package: usize,
    /// Empty for the package itself.
    below: PathBuf,
}

/// Where a file stands, which decides the modules that it sees.
#[derive(Clone, Default)]
pub enum Site {
    #[default]
    Lone,
    Among(Folder),
    /// In a package but not one of its modules, as a test is.
    Beside(usize),
}

/// The file of a package's program, which is no member of the package.
const MAIN: &str = "Main";

impl Folder {
    pub(super) fn top(package: usize) -> Self {
        Self { package, below: PathBuf::new() }
    }

    fn parent(&self) -> Option<Self> {
        Some(Self { below: self.below.parent()?.into(), ..*self })
    }
}

impl Site {
    pub(super) fn package(&self) -> Option<usize> {
        match self {
            Self::Lone => None,
            Self::Among(Folder { package, .. }) | Self::Beside(package) => Some(*package),
        }
    }
}

impl Loader<'_> {
    /// Where a file stands that the user has named, which is in the first package if there are any.
    pub(super) fn site_at(&self, path: &Path) -> Site {
        let Some(package) = self.packages.first() else { return Site::Lone };
        let below = || {
            let folder = self.identify(&Path::new(".").join(path.parent()?))?;
            Some(folder.strip_prefix(self.identify(&package.sources)?).ok()?.into())
        };
        below().map_or(Site::Beside(0), |below| Site::Among(Folder { package: 0, below }))
    }

    /// Looks in the folder and those around it, and then among the dependencies.
    pub(super) fn find_in_package(
        &self,
        site: &Site,
        name: &str,
        asker: Option<&Path>,
    ) -> Option<Origin> {
        let package = site.package()?;
        let start =
            if let Site::Among(folder) = site { folder.clone() } else { Folder::top(package) };
        let mut folders = std::iter::successors(Some(start), Folder::parent);
        folders.find_map(|folder| self.member(&folder, name, asker)).or_else(|| {
            let named = self.packages[package].dependencies.iter();
            named.copied().find_map(|each| self.package_called(each, name))
        })
    }

    pub(super) fn package_called(&self, package: usize, name: &str) -> Option<Origin> {
        (module_of(&self.packages[package].name) == name)
            .then(|| Origin::Folder(Folder::top(package)))
    }

    /// A file never means itself, so `list.eff` can use the library's `List`.
    pub fn member(&self, folder: &Folder, name: &str, asker: Option<&Path>) -> Option<Origin> {
        let files = self.files_in(folder, name);
        if files.iter().any(|file| Some(&*file.identity) == asker) {
            return self.subfolder(folder, name).map(Origin::Folder);
        }
        match self.subfolder(folder, name) {
            Some(inner) => Some(Origin::Folder(inner)),
            None if !files.is_empty() && self.name_of(folder) == name => {
                Some(Origin::Folder(folder.clone()))
            }
            None => self.only(files),
        }
    }

    /// The folder that a name means, if the name is written within it and it has the member.
    pub fn folder_around(&self, name: &Name, member: &str) -> Option<Folder> {
        let Site::Among(own) = self.site_of(name.span.file) else { return None };
        let Origin::Folder(folder) = self.find_module(name)? else { return None };
        let is_around = folder.package == own.package && own.below.starts_with(&folder.below);
        (is_around && self.has_member(&folder, member)).then_some(folder)
    }

    /// The file that has the folder's own names.
    pub fn head_of(&self, folder: &Folder) -> Option<Origin> {
        let name = self.name_of(folder);
        let beside = folder.parent().map(|outer| self.files_in(&outer, &name));
        self.only([self.files_in(folder, &name), beside.unwrap_or_default()].concat())
    }

    pub fn members(&self, folder: &Folder) -> BTreeSet<String> {
        let listing = self.list(&self.path_of(folder));
        let stems = listing.iter().filter_map(|entry| match entry.split_once('.') {
            Some((stem, _)) => Language::of_file(entry.as_ref()).map(|_| stem),
            None => Some(entry),
        });
        let names = stems.filter(|stem| is_module_name(stem)).map(module_of);
        names.filter(|name| self.has_member(folder, name)).collect()
    }

    fn has_member(&self, folder: &Folder, name: &str) -> bool {
        let may_be_file =
            name != self.name_of(folder) && !(name == MAIN && folder.parent().is_none());
        may_be_file && !self.files_in(folder, name).is_empty()
            || self.subfolder(folder, name).is_some()
    }

    /// The modules of files and packages that can be named from a site.
    pub(super) fn names_at(&self, site: &Site) -> BTreeSet<String> {
        let Some(package) = site.package() else { return BTreeSet::new() };
        let start =
            if let Site::Among(folder) = site { folder.clone() } else { Folder::top(package) };
        let folders = std::iter::successors(Some(start), Folder::parent);
        let packages = self.packages[package].dependencies.iter().chain([&package]);
        let packages = packages.map(|&each| module_of(&self.packages[each].name));
        folders.flat_map(|folder| self.members(&folder)).chain(packages).collect()
    }

    /// How types and messages call a file's module. The first package's name is left out where it can be.
    pub(super) fn full_name(&self, folder: &Folder, name: &str) -> String {
        let package = (folder.package > 0).then_some(&*self.packages[folder.package].name);
        let inner = folder.below.iter().filter_map(|each| each.to_str());
        let mut names: Vec<String> = package.into_iter().chain(inner).map(module_of).collect();
        if names.last().is_none_or(|last| last != name) {
            names.push(name.into());
        }
        join(names, ".")
    }

    pub(super) fn path_of(&self, folder: &Folder) -> PathBuf {
        self.packages[folder.package].sources.join(&folder.below).components().collect()
    }

    fn name_of(&self, folder: &Folder) -> String {
        let inner = folder.below.file_name().and_then(|name| name.to_str());
        module_of(inner.unwrap_or(&self.packages[folder.package].name))
    }

    /// One that holds no source file, nor a folder that does, is no module.
    fn subfolder(&self, folder: &Folder, name: &str) -> Option<Folder> {
        let path = self.path_of(folder);
        let is_module = |stem: &String| {
            self.list(&path).contains(stem) && self.has_sources(&path.join(stem), &mut Vec::new())
        };
        let stem = spellings(name).into_iter().find(is_module)?;
        Some(Folder { below: folder.below.join(stem), ..*folder })
    }

    fn has_sources(&self, folder: &Path, seen: &mut Vec<Option<PathBuf>>) -> bool {
        // Links can lead in a circle.
        let (identity, listing) = (self.identify(folder), self.list(folder));
        let is_new = !seen.contains(&identity);
        seen.push(identity);
        listing.iter().any(|entry| Language::of_file(entry.as_ref()).is_some())
            || is_new
                && listing.iter().any(|entry| {
                    is_module_name(entry) && self.has_sources(&folder.join(entry), seen)
                })
    }

    /// Each file that could be the module. An interface counts only if there is nothing else.
    fn files_in(&self, folder: &Folder, name: &str) -> Vec<Located> {
        let (path, stems) = (self.path_of(folder), spellings(name));
        let listing = self.list(&path);
        let ending_in = |last: &str| -> Vec<Located> {
            let named = |it: Language| {
                stems.each_ref().map(|stem| format!("{stem}.{}{last}", it.extension()))
            };
            let files =
                Language::ALL.into_iter().flat_map(named).filter(|file| listing.contains(file));
            files
                .filter_map(|file| self.locate(path.join(file), Site::Among(folder.clone())))
                .collect()
        };
        Some(ending_in("")).filter(|files| !files.is_empty()).unwrap_or_else(|| ending_in("i"))
    }
}
