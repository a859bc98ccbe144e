//! A project's fetched packages, a folder for each commit.
//!
//! A folder is filled under another name, and renamed once it is on the disk, so one that exists is
//! whole and reading needs no lock. Fetches take turns, and each clears up after any that was killed.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::BUILD;

/// It is hidden so that no search for the project's own files finds these.
const FOLDER: &str = ".packages";
const UNFINISHED: &str = ".fetching-";

pub struct Store {
    folder: PathBuf,
    /// Locked from the first fetch until the store is dropped.
    turn: Option<File>,
}

impl Store {
    pub fn of(root: &Path) -> Self {
        Self { folder: root.join(BUILD).join(FOLDER), turn: None }
    }

    /// The project that has fetched the package in this folder.
    pub fn project_around(package: &Path) -> Option<&Path> {
        let store = package
            .ancestors()
            .skip(1)
            .find(|folder| folder.ends_with(Path::new(BUILD).join(FOLDER)))?;
        store.ancestors().nth(2)
    }

    pub fn place(&self, name: &str, commit: &str) -> PathBuf {
        self.folder.join(format!("{name}-{}", &commit[..16]))
    }

    pub fn path(&self) -> &Path {
        &self.folder
    }

    /// Waits for any other fetch, and gives a folder to work in.
    pub fn scratch(&mut self) -> io::Result<TempDir> {
        if self.turn.is_none() {
            fs::create_dir_all(&self.folder)?;
            let turn = File::create(self.folder.join(".lock"))?;
            turn.lock()?;
            self.turn = Some(turn);
            for entry in fs::read_dir(&self.folder)?.flatten() {
                if entry.file_name().as_encoded_bytes().starts_with(UNFINISHED.as_bytes()) {
                    // The next fetch will try again.
                    let _ = fs::remove_dir_all(entry.path());
                }
            }
        }
        tempfile::Builder::new().prefix(UNFINISHED).tempdir_in(self.folder.canonicalize()?)
    }

    pub fn keep(&self, files: &Path, place: &Path) -> io::Result<()> {
        seal(files)?;
        fs::rename(files, place)
    }
}

/// Syncs the files, and makes them read-only, since an edit there would be in no repository.
fn seal(path: &Path) -> io::Result<()> {
    let facts = fs::symlink_metadata(path)?;
    if facts.is_dir() {
        fs::read_dir(path)?.try_for_each(|entry| seal(&entry?.path()))?;
    } else if facts.is_file() {
        fs::set_permissions(path, fs::Permissions::from_mode(facts.permissions().mode() & !0o222))?;
    } else {
        return Ok(());
    }
    File::open(path)?.sync_all()
}
