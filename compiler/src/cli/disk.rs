//! Source files on disk, and the folders where the command keeps its own.

use std::io::Read;
use std::path::{Path, PathBuf};

use effc_base::limits;
use effc_base::source::FileSystem;

use super::report::reason;

pub struct Disk;

impl FileSystem for Disk {
    fn read(&self, path: &Path) -> Result<Vec<u8>, String> {
        if path.is_dir() {
            return Err("it is a folder".into());
        }
        // One byte past the limit is enough to refuse a file, even an endless one.
        let mut bytes = Vec::new();
        let read = std::fs::File::open(path)
            .and_then(|file| file.take(limits::SOURCE_BYTES as u64 + 1).read_to_end(&mut bytes));
        read.map(|_| bytes).map_err(|error| reason(&error))
    }

    fn identify(&self, path: &Path) -> Option<PathBuf> {
        path.canonicalize().ok()
    }

    fn list(&self, folder: &Path) -> Vec<String> {
        let entries = folder.read_dir().into_iter().flatten().flatten();
        let names = entries.filter_map(|entry| entry.file_name().into_string().ok());
        let mut names: Vec<String> = names.filter(|name| !name.starts_with('.')).collect();
        names.sort_unstable();
        names
    }
}

/// effc's part of the folder that an XDG variable names, or else of its usual place under `HOME`.
pub fn user_folder(variable: &str, under_home: &str) -> Option<PathBuf> {
    let named = |name| std::env::var_os(name).map(PathBuf::from).filter(|it| it.is_absolute());
    Some(named(variable).or_else(|| Some(named("HOME")?.join(under_home)))?.join("effc"))
}
