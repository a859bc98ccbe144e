//! Notes all that a build asks of the disk. While the answers stay the same, so does the build.

use std::cell::RefCell;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use effc_base::source::FileSystem;
use serde::{Deserialize, Serialize};

use super::cache::{hash, stamp};
use super::disk::Disk;

#[derive(Clone, Copy, Serialize, Deserialize)]
enum Question {
    Contents,
    Identity,
    Listing,
    Stamp,
}

/// Each question about a path, with the hash of its answer.
#[derive(Default, Serialize, Deserialize)]
pub struct Witness(RefCell<Vec<(Question, OsString, u128)>>);

impl Witness {
    /// For a file that another program reads or looks for.
    pub fn watch(&self, path: &Path) {
        self.note(Question::Stamp, path, hash(stamp(path).ok()));
    }

    pub fn finds_no_change(&self) -> bool {
        self.0.borrow().iter().all(|(question, path, answer)| {
            let path = Path::new(path);
            match question {
                // What is taken from a pipe could not be read again by the build.
                Question::Contents => path.is_file() && hash(Disk.read(path)) == *answer,
                Question::Identity => hash(Disk.identify(path)) == *answer,
                Question::Listing => hash(Disk.list(path)) == *answer,
                Question::Stamp => hash(stamp(path).ok()) == *answer,
            }
        })
    }

    fn note(&self, question: Question, path: &Path, answer: u128) {
        self.0.borrow_mut().push((question, path.into(), answer));
    }
}

impl FileSystem for Witness {
    fn read(&self, path: &Path) -> Result<Vec<u8>, String> {
        let contents = Disk.read(path);
        self.note(Question::Contents, path, hash(&contents));
        contents
    }

    fn identify(&self, path: &Path) -> Option<PathBuf> {
        let identity = Disk.identify(path);
        self.note(Question::Identity, path, hash(&identity));
        identity
    }

    fn list(&self, folder: &Path) -> Vec<String> {
        let names = Disk.list(folder);
        self.note(Question::Listing, folder, hash(&names));
        names
    }
}
