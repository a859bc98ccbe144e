//! Which commit a git dependency stands for, and where its files are.

use std::path::{Path, PathBuf};

use effc_base::diagnostic::{Diagnostic, closest};
use effc_base::source::Span;
use effc_base::text::commas;

use super::LOCK;
use super::address::{is_url, without_ending};
use super::document::shown;
use super::git::{Names, Reference, Remote};
use super::lock::{Lock, Pin};
use super::manifest::Dependency;
use super::paths::identity;
use super::store::Store;
use crate::cli::report::{self, reason};

pub enum Fetch {
    /// Runs no git, and writes nothing.
    Never,
    Missing,
    /// Looks these packages up again, or all if there are none.
    Again(Vec<String>),
}

pub struct Fetcher<'a> {
    root: &'a Path,
    fetch: &'a Fetch,
    store: Store,
    /// What the lock file has.
    pub old: Lock,
    new: Lock,
}

impl<'a> Fetcher<'a> {
    pub fn new(root: &'a Path, fetch: &'a Fetch) -> Self {
        Self { root, fetch, store: Store::of(root), old: Lock::new(), new: Lock::new() }
    }

    /// What the lock file is to have, if it must be written.
    pub fn changed_lock(&self) -> Option<&Lock> {
        (self.new != self.old && !matches!(self.fetch, Fetch::Never)).then_some(&self.new)
    }

    /// The folder of a git dependency, at the commit that the lock file has or is about to have.
    pub fn folder(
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
        self.new.insert(
            name.clone(),
            Pin { address: address.into(), reference: reference.clone(), commit },
        );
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
