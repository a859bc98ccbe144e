//! Paths that stay as short as the user would write them, since messages show them.

use std::path::{Component, Path, PathBuf};

/// The current folder is the empty path, which the system does not take.
pub fn openable(folder: &Path) -> &Path {
    if folder == "" { Path::new(".") } else { folder }
}

/// The folder, and each around it.
pub fn upwards(folder: &Path) -> impl Iterator<Item = PathBuf> {
    let depth = openable(folder).canonicalize().map_or(0, |whole| whole.components().count());
    std::iter::successors(Some(joined(Path::new(""), folder)), |folder| Some(above(folder)))
        .take(depth)
}

/// As `Path::join`, without the steps that lead nowhere.
pub fn joined(base: &Path, path: &Path) -> PathBuf {
    path.components().fold(base.into(), |so_far, step| match step {
        Component::CurDir => so_far,
        Component::ParentDir => above(&so_far),
        _ => so_far.join(step),
    })
}

fn above(folder: &Path) -> PathBuf {
    let is_plain = folder.file_name().is_some() && !folder.is_symlink();
    folder.parent().filter(|_| is_plain).map_or_else(|| folder.join(".."), Into::into)
}

/// The same for every way of naming the folder.
pub fn identity(folder: &Path) -> PathBuf {
    openable(folder).canonicalize().unwrap_or_else(|_| folder.into())
}
