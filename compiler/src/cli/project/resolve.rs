//! Follows the manifests from a project's own to all the packages that it needs.
//!
//! A name means one package in the whole project, so there is nothing to solve: two that differ are an error.

use std::path::{Path, PathBuf};

use effc_base::diagnostic::Diagnostic;
use effc_base::source::{FileSystem, Sources, Span};
use effc_base::text::join;
use effc_front::types::Dialect;
use effc_io::files::replace::{Owner, replace};

use super::address::{relative_to, without_ending};
use super::document::{Document, shown};
use super::fetch::{Fetch, Fetcher};
use super::git::Reference;
use super::manifest::{C, Dependency, Manifest};
use super::paths::{identity, joined, openable};
use super::store::Store;
use super::{LOCK, MANIFEST, Package, Project, lock};
use crate::cli::report::reason;

/// After an error, the project has the packages that could be found.
pub struct Resolution {
    pub project: Project,
    pub errors: Vec<Diagnostic>,
    /// The manifests and the lock file.
    pub sources: Sources,
}

pub fn resolve(files: &dyn FileSystem, root: &Path, fetch: &Fetch) -> Resolution {
    // A fetched package has its dependencies where the project has.
    if let Some(outer) = Store::project_around(root) {
        let mut whole = resolve(files, outer, &Fetch::Never);
        if let Some(at) = whole.project.packages.iter().position(|package| package.root == root) {
            whole.project.put_first(at);
            return whole;
        }
    }
    let (sources, packages, found, chain, errors) = Default::default();
    let fetcher = Fetcher::new(root, fetch);
    let mut resolver = Resolver { files, root, fetcher, sources, packages, found, chain, errors };
    if let Err(error) = resolver.resolve() {
        resolver.errors.push(error);
    }
    let Resolver { mut packages, errors, sources, .. } = resolver;
    if packages.is_empty() {
        let name = root.file_name().unwrap_or_default().to_string_lossy().into();
        let (description, dependencies, c): (_, _, C) = Default::default();
        packages.push(Package {
            name,
            root: root.into(),
            dialect: Dialect::Eff5,
            description,
            dependencies,
            c,
        });
    }
    Resolution { project: Project { packages }, errors, sources }
}

struct Resolver<'a> {
    files: &'a dyn FileSystem,
    root: &'a Path,
    fetcher: Fetcher<'a>,
    sources: Sources,
    packages: Vec<Package>,
    /// For each package, what it is, and where it was first asked for.
    found: Vec<(Source, Span)>,
    /// The packages whose dependencies are being followed.
    chain: Vec<usize>,
    errors: Vec<Diagnostic>,
}

#[derive(PartialEq)]
enum Source {
    Folder(PathBuf),
    Git(String, Reference),
}

/// What the relative paths of a manifest start from.
#[derive(Clone)]
struct Base {
    folder: PathBuf,
    /// For repositories: the folder from the project's root, or else the address that it was fetched from.
    address: String,
    /// The fetched files that it is among.
    fetched: Option<PathBuf>,
}

impl Resolver<'_> {
    fn resolve(&mut self) -> Result<(), Diagnostic> {
        let base = Base { folder: self.root.into(), address: ".".into(), fetched: None };
        let (manifest, lock) = (self.manifest(self.root)?, self.root.join(LOCK));
        let start = manifest.name.span;
        if lock.symlink_metadata().is_ok() {
            self.fetcher.old = lock::read(&Document::read(self.files, &lock, &mut self.sources)?)?;
        }
        self.add(manifest, Source::Folder(identity(self.root)), start, &base);
        if let Some(pins) = self.fetcher.changed_lock().filter(|_| self.errors.is_empty()) {
            let (path, text) = (lock.as_os_str().as_encoded_bytes(), lock::write(pins));
            replace(path, text.as_bytes(), Owner::MayChange).map_err(|errno| {
                let error = std::io::Error::from_raw_os_error(errno.raw_os_error());
                Diagnostic::error(
                    start,
                    format!("cannot write `{}`: {}", lock.display(), reason(&error)),
                )
            })?;
        }
        Ok(())
    }

    fn manifest(&mut self, folder: &Path) -> Result<Manifest, Diagnostic> {
        Manifest::read(
            &Document::read(self.files, &folder.join(MANIFEST), &mut self.sources)?,
            folder,
        )
    }

    fn add(&mut self, manifest: Manifest, source: Source, asked: Span, base: &Base) -> usize {
        let (Manifest { name, dialect, description, dependencies, c }, at) =
            (manifest, self.packages.len());
        let (name, root) = (name.value, base.folder.clone());
        self.packages.push(Package {
            name,
            root,
            dialect,
            description,
            dependencies: Vec::new(),
            c,
        });
        self.found.push((source, asked));
        self.chain.push(at);
        for dependency in &dependencies {
            match self.follow(dependency, base) {
                Ok(found) => self.packages[at].dependencies.push(found),
                Err(error) => self.errors.push(error),
            }
        }
        self.chain.pop();
        at
    }

    fn follow(&mut self, dependency: &Dependency, base: &Base) -> Result<usize, Diagnostic> {
        let Dependency { name, place, reference } = dependency;
        let mut next = Base {
            address: relative_to(&base.address, &place.value, reference.is_none()),
            ..base.clone()
        };
        let source = match reference {
            Some((reference, _)) => {
                Source::Git(without_ending(&next.address).into(), reference.clone())
            }
            None => {
                next.folder = folder_of(dependency, base)?;
                Source::Folder(identity(&next.folder))
            }
        };
        if let Some(known) = self.packages.iter().position(|package| package.name == name.value) {
            return self.again(known, &source, name.span);
        }
        if let Some((reference, written)) = reference {
            next.folder =
                self.fetcher.folder(dependency, &next.address, reference, written.span)?;
            next.fetched = Some(identity(&next.folder));
        }
        if self.files.identify(&next.folder.join(MANIFEST)).is_none() {
            let error = Diagnostic::error(place.span, format!("`{}` is not a package", name.value));
            return Err(error.label(format!("there is no `{MANIFEST}` at the top of this")));
        }
        let manifest = self.manifest(&next.folder)?;
        if manifest.name.value != name.value {
            let (asked, actual) = (&name.value, &manifest.name.value);
            let error = Diagnostic::error(
                name.span,
                format!("this package is called `{actual}`, not `{asked}`"),
            );
            return Err(error
                .related(manifest.name.span, "its name is here")
                .suggestion(name.span, Some(actual)));
        }
        Ok(self.add(manifest, source, name.span, &next))
    }

    /// A package that has been met before, and must be the same.
    fn again(&self, known: usize, source: &Source, asked: Span) -> Result<usize, Diagnostic> {
        let (name, (first_source, first)) = (&self.packages[known].name, &self.found[known]);
        if let Some(start) = self.chain.iter().position(|&each| each == known) {
            let cycle = self.chain[start..]
                .iter()
                .chain([&known])
                .map(|&each| shown(&self.packages[each].name));
            return Err(Diagnostic::error(asked, "these packages form a cycle")
                .label(join(cycle, " needs ")));
        }
        if source == first_source {
            return Ok(known);
        }
        let describe = |source: &Source| match source {
            Source::Folder(folder) => format!("the folder {}", shown(&folder.to_string_lossy())),
            Source::Git(address, reference) => format!("the {reference} of {}", shown(address)),
        };
        Err(Diagnostic::error(asked, format!("two versions of the package `{name}` are asked for"))
            .label(format!("this is {}", describe(source)))
            .related(*first, format!("this is {}", describe(first_source)))
            .hint("a project has one version of each package, so make these the same"))
    }
}

impl Project {
    fn put_first(&mut self, at: usize) {
        self.packages.swap(0, at);
        for each in self.packages.iter_mut().flat_map(|package| &mut package.dependencies) {
            // Nothing depends on what was first.
            *each = if *each == at { 0 } else { *each };
        }
    }
}

fn folder_of(
    Dependency { name, place, .. }: &Dependency,
    base: &Base,
) -> Result<PathBuf, Diagnostic> {
    let folder = joined(&base.folder, place.value.as_ref());
    let error = |label: String| {
        Diagnostic::error(place.span, format!("cannot find the package `{}`", name.value))
            .label(label)
    };
    match &base.fetched {
        Some(fetched) if !identity(&folder).starts_with(fetched) => {
            Err(error("this is outside the repository that was fetched".into())
                .hint("a package that others fetch must name it with `git`"))
        }
        _ if !openable(&folder).is_dir() => {
            Err(error(format!("there is no folder `{}`", folder.display())))
        }
        _ => Ok(folder),
    }
}
