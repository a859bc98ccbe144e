//! The files as the editor sees them: its buffers over the disk, and copies of the library.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use effc_base::source::{self, FileSystem};
use effc_editor::Place;
use effc_front::pipeline::Options;
use lsp_types::Uri;
use tempfile::TempDir;

use super::uri;
use crate::cli::disk::Disk;
use crate::cli::project::{self, Fetch, Resolution};

/// How a folder of library copies is recognised, even one that another server made.
const LIBRARY_PREFIX: &str = "effc-library-";

#[derive(Default)]
pub struct Workspace {
    /// By URI, spelt as the client spells it.
    pub buffers: BTreeMap<String, Buffer>,
    library: std::cell::OnceCell<Option<TempDir>>,
}

pub struct Buffer {
    pub path: PathBuf,
    identity: PathBuf,
    pub text: String,
    pub version: Option<i64>,
    /// Why the compiler would not read it, as the end of a sentence.
    pub refusal: Option<String>,
}

impl Buffer {
    pub fn new(uri: &str, text: &str, version: Option<i64>) -> Self {
        // Neither change moves anything to another line or column.
        let text = text.replace("\r\n", "\n");
        let unmarked = text.strip_prefix('\u{feff}').map(|rest| format!(" {rest}"));
        Self {
            refusal: source::decode(text.as_bytes()).err(),
            ..Self::decoded(uri, unmarked.unwrap_or(text), version)
        }
    }

    fn decoded(uri: &str, text: String, version: Option<i64>) -> Self {
        let path = uri::to_path(uri);
        Self { refusal: None, identity: identity(&path), path, text, version }
    }

    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }

    pub fn describes_project(&self) -> bool {
        self.path.ends_with(project::MANIFEST) || self.path.ends_with(project::LOCK)
    }

    pub fn is_library(&self) -> bool {
        let folder = self.folder().file_name().unwrap_or_default();
        folder.to_string_lossy().starts_with(LIBRARY_PREFIX)
    }
}

impl Workspace {
    /// It is read for each question, so it is never out of date. To fetch could keep the editor waiting.
    pub fn project_of(&self, buffer: &Buffer) -> Option<Resolution> {
        let root = project::root_around(buffer.folder()).filter(|_| buffer.path.is_absolute())?;
        Some(project::resolve(self, &root, &Fetch::Never))
    }

    /// The text of a file that the client asks about without having opened it.
    pub fn unopened(&self, uri: &str) -> Result<Buffer, String> {
        let path = uri::to_path(uri);
        // Reading a pipe or a device might never end.
        if path.exists() && !path.is_file() {
            return Err("it is not a file".into());
        }
        Ok(Buffer::decoded(uri, source::decode(&self.read(&path)?)?, None))
    }

    /// The other source files in the folders that are searched and in the user's packages, and those that are open.
    pub fn beside(&self, own: &Path, options: &Options) -> Vec<Buffer> {
        let entries = options
            .search_path
            .iter()
            .filter_map(|folder| fs::read_dir(folder).ok())
            .flatten()
            .flatten();
        let roots = options.packages.iter().filter_map(|package| package.sources.parent());
        let packaged =
            roots.filter(|root| !project::is_fetched(root)).flat_map(project::sources_under);
        let open = self
            .buffers
            .values()
            .filter(|each| !each.is_library())
            .map(|each| each.identity.clone());
        let paths: BTreeSet<PathBuf> = entries
            .map(|entry| entry.path())
            .chain(packaged)
            .map(|path| identity(&path))
            .chain(open)
            .collect();
        let is_source =
            |path: &&PathBuf| path.extension().is_some_and(|each| each == "eff" || each == "ml");
        let others = paths.iter().filter(is_source).filter(|path| **path != identity(own));
        others.filter_map(|path| self.unopened(uri::from_path(path)?.as_str()).ok()).collect()
    }

    /// A URI at which the editor can show the place's file.
    pub fn uri_of(&self, place: &Place) -> Option<Uri> {
        if place.is_library {
            return uri::from_path(&self.copy_of_library(place)?);
        }
        let open = self.buffer_at(&place.path).and_then(|(uri, _)| uri.parse().ok());
        open.or_else(|| uri::from_path(&place.path))
    }

    /// Editors open only files, so the part is written to a folder that lasts as long as the server.
    fn copy_of_library(&self, place: &Place) -> Option<PathBuf> {
        let create = || tempfile::Builder::new().prefix(LIBRARY_PREFIX).tempdir().ok();
        let path = self.library.get_or_init(create).as_ref()?.path().join(place.path.file_name()?);
        if !path.exists() {
            fs::write(&path, &*place.text).ok()?;
            fs::set_permissions(&path, Permissions::from_mode(0o444)).ok()?;
        }
        Some(path)
    }

    fn buffer_at(&self, path: &Path) -> Option<(&String, &Buffer)> {
        let identity = identity(path);
        self.buffers.iter().find(|(_, buffer)| buffer.identity == identity)
    }
}

impl FileSystem for Workspace {
    fn read(&self, path: &Path) -> Result<Vec<u8>, String> {
        match self.buffer_at(path) {
            Some((_, buffer)) => Ok(source::encode(&buffer.text).into_bytes()),
            None => Disk.read(path),
        }
    }

    fn identify(&self, path: &Path) -> Option<PathBuf> {
        Disk.identify(path).or_else(|| Some(self.buffer_at(path)?.1.identity.clone()))
    }

    fn list(&self, folder: &Path) -> Vec<String> {
        let whole = identity(folder);
        let open = self.buffers.values().filter(|buffer| buffer.identity.parent() == Some(&whole));
        let open =
            open.filter_map(|buffer| Some(buffer.identity.file_name()?.to_str()?.to_owned()));
        Vec::from_iter(Disk.list(folder).into_iter().chain(open).collect::<BTreeSet<_>>())
    }
}

/// Like [`Disk::identify`], but also for a file that has yet to be saved.
fn identity(path: &Path) -> PathBuf {
    let unsaved = || Some(Disk.identify(path.parent()?)?.join(path.file_name()?));
    Disk.identify(path).or_else(unsaved).unwrap_or_else(|| path.into())
}
