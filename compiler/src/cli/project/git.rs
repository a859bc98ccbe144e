//! Asks `git` for the files of a commit, and runs nothing that the repository has.
//!
//! A tag or a branch never reaches git: it is sought here, in the list of all that the repository has.
//! An address always follows `--`.

use std::ffi::OsStr;
use std::fmt;
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use super::document::shown;
use crate::cli::report::reason;

#[derive(Clone, Debug, PartialEq)]
pub enum Reference {
    /// The default branch.
    Head,
    Tag(String),
    Branch(String),
    Commit(String),
}

/// What a repository calls its commits: `HEAD`, `refs/tags/v1` and so on.
pub struct Names(Vec<(String, String)>);

/// Another repository, and a folder in which to work on it.
pub struct Remote<'a> {
    pub address: &'a OsStr,
    pub scratch: &'a Path,
}

/// effc may be run by a hook, whose repository these would name.
#[rustfmt::skip]
const OF_ANOTHER_REPOSITORY: &[&str] = &[
    "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_OBJECT_DIRECTORY", "GIT_ALTERNATE_OBJECT_DIRECTORIES", "GIT_COMMON_DIR",
    "GIT_SHALLOW_FILE", "GIT_GRAFT_FILE", "GIT_NAMESPACE", "GIT_QUARANTINE_PATH",
];

const SETTINGS: &[&str] = &[
    "core.hooksPath=/dev/null",
    "core.fsmonitor=false",
    "protocol.ext.allow=never",
    "protocol.file.allow=always",
    "gc.auto=0",
    "maintenance.auto=false",
];

/// These outrank a package's own attributes, which could name a filter to run, or change its line ends.
const ATTRIBUTES: &str = "* -filter -text -ident -working-tree-encoding\n";

pub fn is_commit(text: &str) -> bool {
    matches!(text.len(), 40 | 64) && text.bytes().all(|digit| digit.is_ascii_hexdigit())
}

impl fmt::Display for Reference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Head => write!(f, "default branch"),
            Self::Tag(tag) => write!(f, "tag {}", shown(tag)),
            Self::Branch(branch) => write!(f, "branch {}", shown(branch)),
            Self::Commit(commit) => write!(f, "commit {}", shown(commit)),
        }
    }
}

impl Names {
    pub fn commit(&self, reference: &Reference) -> Option<&str> {
        let find = |wanted: &str| {
            self.0.iter().find(|(name, _)| name == wanted).map(|(_, commit)| &**commit)
        };
        match reference {
            // An annotated tag is listed twice, the second time with its commit.
            Reference::Tag(tag) => {
                find(&format!("refs/tags/{tag}^{{}}")).or_else(|| find(&format!("refs/tags/{tag}")))
            }
            Reference::Branch(branch) => find(&format!("refs/heads/{branch}")),
            Reference::Head => find("HEAD"),
            Reference::Commit(_) => None,
        }
    }

    /// The names that start so, without that.
    pub fn under(&self, prefix: &str) -> Vec<&str> {
        let names = self.0.iter().filter_map(|(name, _)| name.strip_prefix(prefix));
        names.filter(|name| !name.ends_with("^{}")).collect()
    }
}

impl Remote<'_> {
    /// An error is what git has said.
    pub fn names(&self) -> Result<Names, String> {
        let listing = run(self.git("none").args(["ls-remote", "--"]).arg(self.address))?;
        let pairs = listing
            .lines()
            .filter_map(|line| line.split_once('\t'))
            .filter(|(commit, _)| is_commit(commit));
        Ok(Names(pairs.map(|(commit, name)| (name.into(), commit.into())).collect()))
    }

    /// Gives a new folder with the commit's files, or `None` if the repository has no such commit.
    pub fn check_out(&self, commit: &str) -> Result<Option<PathBuf>, String> {
        let (git, files) = (|| self.git("git"), self.scratch.join("files"));
        let format =
            if commit.len() == 40 { "--object-format=sha1" } else { "--object-format=sha256" };
        run(git().args(["init", "--quiet", "--bare", "--template=", format]))?;
        let fetch = |options: &[&str], wanted: &[&str]| {
            let always = ["fetch", "--quiet", "--no-tags", "--no-recurse-submodules"];
            run(git().args(always).args(options).arg("--").arg(self.address).args(wanted))
        };
        // Not every server gives out a single commit.
        fetch(&["--depth=1"], &[commit])
            .or_else(|_| fetch(&[], &["+refs/heads/*:refs/heads/*", "+refs/tags/*:refs/tags/*"]))?;
        if run(git().args(["cat-file", "-e", &format!("{commit}^{{commit}}")])).is_err() {
            return Ok(None);
        }
        let settings = self.scratch.join("git/info");
        (fs::create_dir(&files).and_then(|()| fs::create_dir_all(&settings)))
            .and_then(|()| fs::write(settings.join("attributes"), ATTRIBUTES))
            .map_err(|error| reason(&error))?;
        run(git().args(["read-tree", commit]))?;
        run(git().current_dir(&files).args(["--work-tree=.", "checkout-index", "--all"]))?;
        Ok(Some(files))
    }

    fn git(&self, repository: &str) -> Command {
        let mut git = Command::new("git");
        OF_ANOTHER_REPOSITORY.iter().for_each(|variable| _ = git.env_remove(variable));
        // git then allows only the transports that are safe with an address from a stranger.
        git.env("GIT_PROTOCOL_FROM_USER", "0").env("GIT_DIR", self.scratch.join(repository));
        git.args(SETTINGS.iter().flat_map(|setting| ["-c", setting])).stdin(Stdio::null());
        git
    }
}

fn run(git: &mut Command) -> Result<String, String> {
    let output = git.output().map_err(|error| match error.kind() {
        ErrorKind::NotFound => {
            "`git` was not found: install it with `sudo apt-get install git`".into()
        }
        _ => format!("cannot run `git`: {}", reason(&error)),
    })?;
    if output.status.success() {
        return Ok(String::from_utf8_lossy(&output.stdout).into());
    }
    let complaint = String::from_utf8_lossy(&output.stderr);
    let lines: Vec<_> = complaint.lines().take_while(|line| !line.is_empty()).collect();
    let said =
        lines.iter().map(|line| line.trim_start_matches("fatal: ").replace(char::is_control, "?"));
    Err(if lines.is_empty() {
        format!("git ended with {}", output.status)
    } else {
        format!("git says: {}", said.collect::<Vec<_>>().join(" "))
    })
}
