//! Projects: their commands, their modules and their dependencies.

mod commands;
mod fetching;
mod formats;
mod modules;

use crate::support::{Outcome, Project};

impl Project {
    /// Adds a package in the folder of its name. `more` is the rest of its manifest.
    pub fn with_package(self, name: &str, more: &str, files: &[(&str, &str)]) -> Self {
        let project =
            self.with(&format!("{name}/eff.toml"), format!("name = \"{name}\"\n{more}\n"));
        files
            .iter()
            .fold(project, |project, (file, text)| project.with(&format!("{name}/{file}"), text))
    }

    /// Runs lines of `sh` until one fails. They have `effc`, and a `git` with no ssh and none of the
    /// user's settings. `release FOLDER TAG` commits and tags.
    pub fn script(&self, lines: &str) -> Outcome {
        self.shell(&format!(
            r#"set -e; TOP=$PWD; PATH=$(dirname "$EFFC"):$PATH
            export GIT_CONFIG_GLOBAL=$TOP/gitconfig GIT_CONFIG_NOSYSTEM=1 GIT_SSH_COMMAND=false
            export GIT_AUTHOR_NAME=a GIT_AUTHOR_EMAIL=a@example.invalid GIT_COMMITTER_NAME=a GIT_COMMITTER_EMAIL=a@example.invalid
            release() {{ (cd "$TOP/$1"; git init -qb main 2>/dev/null; git add .; git commit -qm "$2"; git tag -fam "$2" "$2" >/dev/null); }}
            without_git() {{ PATH=/nowhere "$EFFC" "$@"; }}
            {lines}"#
        ))
    }
}

/// The start of a manifest's dependencies, with these packages from the folders beside it.
pub fn needs(names: &[&str]) -> String {
    let lines = names.iter().map(|name| format!("{name} = {{ path = \"../{name}\" }}\n"));
    format!("[dependencies]\n{}", String::from_iter(lines))
}
