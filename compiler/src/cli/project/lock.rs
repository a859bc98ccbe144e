//! `eff.lock`: the commit that each git dependency stands for. Every later effc must read what this one writes.

use std::collections::BTreeMap;

use effc_base::diagnostic::Diagnostic;

use super::document::{Document, Field};
use super::git::Reference;
use super::manifest::whole_commit;

const VERSION: u64 = 1;
/// Stands for the default branch. git lets no branch have this name.
const HEAD: &str = "HEAD";

/// By the package's name.
pub type Lock = BTreeMap<String, Pin>;

#[derive(Clone, PartialEq)]
pub struct Pin {
    /// A relative path starts at the project's root.
    pub address: String,
    pub reference: Reference,
    pub commit: String,
}

pub fn read(document: &Document) -> Result<Lock, Diagnostic> {
    let damaged = |error: Diagnostic| {
        error.hint("restore this file, or delete it to have each dependency looked up again")
    };
    let fields = document.fields().map_err(damaged)?;
    let missing = || Diagnostic::error(document.start(), "the lock file has no `version`");
    let field = fields.get("version").ok_or_else(missing).map_err(damaged)?;
    // Before all else, since a later version may have other keys.
    let version = field.number().map_err(damaged)?;
    if version != VERSION {
        let error = Diagnostic::error(
            field.span(),
            format!("this lock file has version {version}, and this effc reads version {VERSION}"),
        );
        return Err(if version > VERSION {
            error.hint("a later effc wrote it: upgrade to that")
        } else {
            damaged(error)
        });
    }
    let pins = || {
        let [_, packages] = fields.only(["version", "packages"])?;
        packages.map_or(Ok(Lock::new()), |field| field.fields()?.0.iter().map(pin).collect())
    };
    pins().map_err(damaged)
}

fn pin(field: &Field<'_>) -> Result<(String, Pin), Diagnostic> {
    let [git, tag, branch, commit] = field.fields()?.only(["git", "tag", "branch", "commit"])?;
    let (Some(git), Some(commit)) = (git, commit) else {
        return Err(Diagnostic::error(field.key.span, "a locked package needs `git` and `commit`"));
    };
    let commit = whole_commit(&commit.text()?)?;
    let reference = match (tag, branch.map(|field| field.text()).transpose()?) {
        (Some(tag), _) => Reference::Tag(tag.text()?.value),
        (_, Some(branch)) if branch.value == HEAD => Reference::Head,
        (_, Some(branch)) => Reference::Branch(branch.value),
        (None, None) => Reference::Commit(commit.clone()),
    };
    let pin = Pin { address: git.text()?.value, reference, commit };
    Ok((field.key.value.clone(), pin))
}

pub fn write(lock: &Lock) -> String {
    let line = |key: &str, value: &str| format!("{key} = {}\n", toml::Value::from(value));
    let mut text = format!(
        "# Written by effc, to be committed. `effc update` moves these commits.\nversion = {VERSION}\n"
    );
    for (name, Pin { address, reference, commit }) in lock {
        text += &format!("\n[packages.{name}]\n{}", line("git", address));
        match reference {
            Reference::Tag(tag) => text += &line("tag", tag),
            Reference::Branch(branch) => text += &line("branch", branch),
            Reference::Head => text += &line("branch", HEAD),
            Reference::Commit(_) => {}
        }
        text += &line("commit", commit);
    }
    text
}
