//! The files that `effc` writes, and those that a build must leave alone.

use std::fs::{self, Metadata};
use std::io::{self, Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use super::report::{Stop, reason};

pub struct Output(PathBuf);

impl Output {
    /// The output is never one of the inputs or a source file, by any name; and unless it was asked
    /// for by name, it replaces nothing but an executable.
    pub fn choose<'a>(
        asked: Option<&Path>,
        usual: PathBuf,
        mut inputs: impl Iterator<Item = &'a PathBuf>,
    ) -> Result<Self, Stop> {
        let path = asked.map_or(usual, Path::to_path_buf);
        let problem = match () {
            () if inputs.any(|input| is_same_file(input, &path)) => {
                "is one of the program's own files"
            }
            () if path.is_dir() => "is a folder",
            () if is_source_name(&path) => "has the name of an Eff source file",
            () if links(&path).any(|name| is_source_name(&name)) => {
                "is a link to an Eff source file"
            }
            () if asked.is_none() && path.exists() && !is_executable(&path) => {
                "already exists, and is not an executable"
            }
            () => return Ok(Self(path)),
        };
        let path = path.display();
        Err(Stop::message(format!("the output `{path}` {problem}; choose another with `-o`")))
    }

    pub fn write(&self, bytes: &[u8], mode: u32) -> Result<(), Stop> {
        replace(&self.0, bytes, mode).map_err(|error| {
            Stop::message(format!("cannot write `{}`: {}", self.0.display(), reason(&error)))
        })
    }
}

pub fn named_after(source: &Path) -> PathBuf {
    let stem = source.file_stem().filter(|_| source.extension().is_some());
    stem.map_or_else(|| "a.out".into(), PathBuf::from)
}

fn is_source_name(path: &Path) -> bool {
    path.file_name().is_some_and(|name| {
        [".eff", ".effi", ".ml", ".mli"].iter().any(|end| name.as_bytes().ends_with(end.as_bytes()))
    })
}

fn is_same_file(one: &Path, other: &Path) -> bool {
    let identity = |path| fs::metadata(path).ok().map(|file: Metadata| (file.dev(), file.ino()));
    identity(one).is_some_and(|one| Some(one) == identity(other))
}

fn is_executable(path: &Path) -> bool {
    let mut magic = [0; 4];
    path.is_file()
        && fs::File::open(path).and_then(|mut file| file.read_exact(&mut magic)).is_ok()
        && magic == *b"\x7fELF"
}

/// The path, and each that symbolic links lead to from it. The last need not exist.
fn links(path: &Path) -> impl Iterator<Item = PathBuf> {
    const MOST_THAT_LINUX_FOLLOWS: usize = 40;
    let follow = |link: &PathBuf| Some(link.parent()?.join(link.read_link().ok()?));
    std::iter::successors(Some(path.into()), follow).take(1 + MOST_THAT_LINUX_FOLLOWS)
}

/// Writes beside the file and renames, so that it is never seen half written, and its other hard
/// links keep what they had. What has no name to rename to, such as a device, is written to.
pub fn replace(path: &Path, bytes: &[u8], mode: u32) -> io::Result<()> {
    let target = links(path).last().unwrap_or_default();
    if path.try_exists()? && !target.is_file() {
        return fs::write(path, bytes);
    }
    let folder =
        target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    fs::metadata(folder)?;
    let mut file = tempfile::Builder::new()
        .prefix(".effc-")
        .permissions(fs::Permissions::from_mode(mode))
        .tempfile_in(folder)?;
    file.as_file_mut().write_all(bytes)?;
    file.persist(&target).map(drop).map_err(|error| error.error)
}
