//! Follows the manifests from a project's own to all the packages that it needs.
//!
//! A name means one package in the whole project, so there is nothing to solve: two that differ are an error.

use std::path::{Path, PathBuf};

use effc_base::diagnostic::{Diagnostic, closest};
use effc_base::source::{FileSystem, Sources, Span};
use effc_base::text::{commas, join};
use effc_front::types::Dialect;
use effc_io::files::replace::{Owner, replace};

use super::document::{Document, shown};
use super::git::{Names, Reference, Remote};
use super::lock::{self, Lock, Pin};
use super::manifest::{C, Dependency, Manifest};
use super::paths::{joined, openable};
use super::store::Store;
use super::{LOCK, MANIFEST, Package, Project};
use crate::cli::report::{self, reason};

pub enum Fetch {
    /// Runs no git, and writes nothing.
    Never,
    Missing,
    /// Looks these packages up again, or all if there are none.
    Again(Vec<String>),
}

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
    let (sources, packages, found, chain, errors, old, new) = Default::default();
    let mut resolver = Resolver {
        files,
        root,
        fetch,
        store: Store::of(root),
        sources,
        packages,
        found,
        chain,
        errors,
        old,
        new,
    };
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
    fetch: &'a Fetch,
    store: Store,
    sources: Sources,
    packages: Vec<Package>,
    /// For each package, what it is, and where it was first asked for.
    found: Vec<(Source, Span)>,
    /// The packages whose dependencies are being followed.
    chain: Vec<usize>,
    errors: Vec<Diagnostic>,
    old: Lock,
    new: Lock,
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
            self.old = lock::read(&Document::read(self.files, &lock, &mut self.sources)?)?;
        }
        self.add(manifest, Source::Folder(identity(self.root)), start, &base);
        if self.errors.is_empty() && self.new != self.old && !matches!(self.fetch, Fetch::Never) {
            let (path, text) = (lock.as_os_str().as_encoded_bytes(), lock::write(&self.new));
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
            next.folder = self.fetched(dependency, &next.address, reference, written.span)?;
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

    /// The folder of a git dependency, at the commit that the lock file has or is about to have.
    fn fetched(
        &mut self,
        dependency: &Dependency,
        address: &str,
        reference: &Reference,
        written: Span,
    ) -> Result<PathBuf, Diagnostic> {
        let Dependency { name, place, .. } = dependency;
        let (name, known) = (&name.value, self.known_commit(&name.value, address, reference));
        let is_here = |store: &Store, commit: &str| store.place(name, commit).is_dir();
        let commit = match known {
            Some(commit) if is_here(&self.store, &commit) => commit,
            _ if matches!(self.fetch, Fetch::Never) => {
                let error = Diagnostic::error(
                    dependency.name.span,
                    format!("the package `{name}` has not been fetched"),
                );
                return Err(error.hint("`effc check` fetches it"));
            }
            _ => {
                let failed = |why: String| {
                    Diagnostic::error(place.span, format!("cannot fetch the package `{name}`"))
                        .label(why)
                };
                let store = self.store.path().display().to_string();
                let unwritable =
                    |error| failed(format!("cannot write to `{store}`: {}", reason(&error)));
                let scratch = self.store.scratch().map_err(unwritable)?;
                let whole = if is_url(address) {
                    address.into()
                } else {
                    identity(self.root).join(address)
                };
                let remote = Remote { address: whole.as_os_str(), scratch: scratch.path() };
                let commit = match known {
                    Some(commit) => commit,
                    None => look_up(&remote.names().map_err(failed)?, name, reference, written)?,
                };
                // Another build may have fetched it while this one waited.
                if !is_here(&self.store, &commit) {
                    report::to_stderr(&format!("Fetching {name} from {address}\n"));
                    let files = remote.check_out(&commit).map_err(failed)?;
                    let files =
                        files.ok_or_else(|| missing_commit(name, &commit, reference, written))?;
                    self.store
                        .keep(&files, &self.store.place(name, &commit))
                        .map_err(unwritable)?;
                }
                commit
            }
        };
        if let Some(Pin { commit: old, .. }) = self.old.get(name).filter(|old| old.commit != commit)
        {
            report::to_stderr(&format!("Moving {name} from {} to {}\n", &old[..10], &commit[..10]));
        }
        let folder = self.store.place(name, &commit);
        // A manifest that gives the commit needs no pin, and it would read as the default branch's.
        if !matches!(reference, Reference::Commit(_)) {
            self.new.insert(
                name.clone(),
                Pin { address: address.into(), reference: reference.clone(), commit },
            );
        }
        Ok(folder)
    }

    fn known_commit(&self, name: &String, address: &str, reference: &Reference) -> Option<String> {
        let is_moving =
            matches!(self.fetch, Fetch::Again(names) if names.is_empty() || names.contains(name));
        let holds = |pin: &&Pin| {
            !is_moving
                && without_ending(&pin.address) == without_ending(address)
                && pin.reference == *reference
        };
        match reference {
            Reference::Commit(commit) => Some(commit.clone()),
            _ => self.old.get(name).filter(holds).map(|pin| pin.commit.clone()),
        }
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

fn look_up(
    names: &Names,
    package: &str,
    reference: &Reference,
    written: Span,
) -> Result<String, Diagnostic> {
    names.commit(reference).map(Into::into).ok_or_else(|| {
        const MOST_SHOWN: usize = 12;
        let error =
            Diagnostic::error(written, format!("the repository of `{package}` has no {reference}"));
        let (wanted, noun, mut all) = match reference {
            Reference::Tag(tag) => (&**tag, "tags", names.under("refs/tags/")),
            Reference::Branch(branch) => (&**branch, "branches", names.under("refs/heads/")),
            Reference::Head | Reference::Commit(_) => ("", "branches", names.under("refs/heads/")),
        };
        let near = closest(wanted, all.iter().copied())
            .map(|near| format!("did you mean {}?", shown(near)));
        let hidden = all.drain(..all.len().saturating_sub(MOST_SHOWN)).count();
        error.hint_if_any(near).hint(match hidden {
            _ if all.is_empty() => format!("it has no {noun}"),
            0 => format!("its {noun} are {}", commas(all.into_iter().map(shown))),
            _ => format!("its {noun} are {} and {hidden} more", commas(all.into_iter().map(shown))),
        })
    })
}

fn missing_commit(package: &str, commit: &str, reference: &Reference, written: Span) -> Diagnostic {
    let error = Diagnostic::error(
        written,
        format!("the repository of `{package}` has no commit `{commit}`"),
    );
    let advice = format!(
        "`{LOCK}` has that commit for the {reference}; `effc update {package}` takes its present one"
    );
    error.hint_if_any((!matches!(reference, Reference::Commit(_))).then_some(advice))
}

fn identity(folder: &Path) -> PathBuf {
    openable(folder).canonicalize().unwrap_or_else(|_| folder.into())
}

/// As git tells them apart: a path has no colon before its first slash.
fn is_url(address: &str) -> bool {
    address.split('/').next().is_some_and(|start| start.contains(':'))
}

/// A relative address goes on from that of the package which has it, as a submodule's does.
fn relative_to(base: &str, address: &str, is_folder: bool) -> String {
    if address.starts_with('/') || is_url(address) && !is_folder {
        return address.into();
    }
    let steps = address.split('/').filter(|step| !matches!(*step, "" | "."));
    steps.fold(base.trim_end_matches('/').into(), |so_far: String, step| {
        match so_far.rsplit_once('/') {
            Some((outer, last)) if step == ".." && last != ".." => outer.into(),
            _ if step == ".." && so_far == "." => step.into(),
            _ => format!("{so_far}/{step}"),
        }
    })
}

/// Hosts serve a repository with and without these.
fn without_ending(address: &str) -> &str {
    let address = address.trim_end_matches('/');
    address.strip_suffix(".git").filter(|_| is_url(address)).unwrap_or(address)
}
