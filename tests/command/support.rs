//! A folder of a user's files, and the commands that they run in it.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use effc_base::source::FileSystem;
use tempfile::TempDir;
use wait_timeout::ChildExt;

pub const EFFC: &str = env!("CARGO_BIN_EXE_effc");

/// One line of Eff. `hide` keeps the optimiser from knowing a function, by putting it among more than
/// would become a switch.
pub const HIDE: &str = "let hide f = [| f; (fun x -> f x); (fun x -> f x); (fun x -> f x); (fun x -> f x); \
    (fun x -> f x); (fun x -> f x); (fun x -> f x); (fun x -> f x) |].(0)";

/// Only a hang takes this long.
const PATIENCE: Duration = Duration::from_secs(180);

pub fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap().into()
}

pub struct Project(TempDir);

impl Project {
    /// A folder with `main.eff` in it.
    pub fn new(main: impl AsRef<[u8]>) -> Self {
        Self(tempfile::tempdir().unwrap()).with("main.eff", main)
    }

    /// With `main.eff` built as `main`.
    #[track_caller]
    pub fn built(main: &str) -> Self {
        let project = Self::new(main);
        project.effc(&["build", "main.eff"]).succeeds();
        project
    }

    pub fn with(self, name: &str, contents: impl AsRef<[u8]>) -> Self {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).env("NO_COLOR", "1");
        // The user's cache is left alone, and a second build repeats the work of the first.
        command.env("EFFC_CACHE_SIZE", "0");
        command
    }

    pub fn effc(&self, arguments: &[&str]) -> Outcome {
        run(self.command(EFFC).args(arguments), "")
    }

    /// Runs a line of `sh`, in which `$EFFC` is the compiler.
    pub fn shell(&self, line: &str) -> Outcome {
        run(self.command("sh").args(["-c", line]).env("EFFC", EFFC), "")
    }
}

pub fn run(command: &mut Command, input: impl AsRef<[u8]>) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    let [stdin, stdout, stderr] = ["in", "out", "err"].map(|name| folder.path().join(name));
    fs::write(&stdin, input).unwrap();
    let create = |path: &Path| Stdio::from(fs::File::create(path).unwrap());
    command.stdin(fs::File::open(&stdin).unwrap()).stdout(create(&stdout)).stderr(create(&stderr));
    let mut child = command.spawn().unwrap();
    let Some(status) = child.wait_timeout(PATIENCE).unwrap() else {
        child.kill().and_then(|()| child.wait()).unwrap();
        panic!("{command:?} did not end");
    };
    let read = |path: &Path| String::from_utf8_lossy(&fs::read(path).unwrap()).into_owned();
    Outcome { status: status.code(), stdout: read(&stdout), stderr: read(&stderr) }
}

#[derive(Debug)]
pub struct Outcome {
    /// `None` for a signal.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    #[track_caller]
    pub fn succeeds(self) -> Self {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        self
    }

    #[track_caller]
    pub fn prints(self, expected: &str) -> Self {
        let outcome = self.succeeds();
        assert_eq!(outcome.stdout, expected);
        outcome
    }

    /// Exits 1, with `words` on standard error.
    #[track_caller]
    pub fn fails_with(self, words: &str) -> Self {
        assert_eq!(self.status, Some(1), "{}", self.stderr);
        assert!(self.stderr.contains(words), "no {words:?} in:\n{}", self.stderr);
        self
    }
}

/// For tests that use the compiler as a library.
pub struct Disk;

impl FileSystem for Disk {
    fn read(&self, path: &Path) -> Result<Vec<u8>, String> {
        fs::read(path).map_err(|error| error.to_string())
    }

    fn identify(&self, path: &Path) -> Option<PathBuf> {
        path.canonicalize().ok()
    }
}
