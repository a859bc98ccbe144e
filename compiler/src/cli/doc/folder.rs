//! The folder of pages, which may hold files of the user's too.
//!
//! Each page ends with a comment that holds a hash of its name and text. So a file that has been edited,
//! renamed or made by something else is known by itself, with no list that could be lost or out of date.

use std::collections::HashSet;
use std::fs;
use std::path::Path;

use effc_doc::site::File;
use siphasher::sip::SipHasher13;

use crate::cli::output::replace;
use crate::cli::report::{Stop, reason};

/// Writes nothing if any file is in the way. Removes the pages of modules that have gone.
pub fn fill(folder: &Path, files: Vec<File>) -> Result<(), Stop> {
    let cannot = |verb: &str, path: &Path, error| {
        Stop::message(format!("cannot {verb} `{}`: {}", path.display(), reason(&error)))
    };
    let is_taken = |file: &&File| {
        folder.join(&file.name).symlink_metadata().is_ok() && !is_ours(folder, &file.name)
    };
    if let Some(file) = files.iter().find(is_taken) {
        return Err(Stop::message(format!(
            "`{}` is in the way: `effc doc` did not make it, or it has been edited since. Move it, or choose \
             another folder with `-o`",
            folder.join(&file.name).display()
        )));
    }
    fs::create_dir_all(folder).map_err(|error| cannot("make the folder", folder, error))?;
    for File { name, text } in &files {
        let (path, signed) = (folder.join(name), text.clone() + &signature(name, text));
        replace(&path, signed.as_bytes(), 0o666).map_err(|error| cannot("write", &path, error))?;
    }
    let current: HashSet<&str> = files.iter().map(|file| &*file.name).collect();
    for entry in fs::read_dir(folder).map_err(|error| cannot("read", folder, error))?.flatten() {
        let is_stale = |name: &str| {
            name.ends_with(".html") && !current.contains(name) && is_ours(folder, name)
        };
        if entry.file_name().to_str().is_some_and(is_stale) {
            fs::remove_file(entry.path())
                .map_err(|error| cannot("remove", &entry.path(), error))?;
        }
    }
    Ok(())
}

/// Later versions must recognise it, so neither its words nor its hash may change.
fn signature(name: &str, text: &str) -> String {
    let (opener, closer) = if name.ends_with(".html") { ("<!--", "-->") } else { ("/*", "*/") };
    let hash = SipHasher13::new().hash(format!("{name}/{text}").as_bytes());
    format!("\n{opener} Made by effc doc: {hash:016x} {closer}\n")
}

fn is_ours(folder: &Path, name: &str) -> bool {
    let path = folder.join(name);
    path.symlink_metadata().is_ok_and(|file| file.is_file())
        && fs::read_to_string(path).is_ok_and(|whole| {
            // Git may have changed the line ends of a folder that is published through it.
            let whole = whole.replace("\r\n", "\n");
            let parts =
                whole.split_at_checked(whole.len().saturating_sub(signature(name, "").len()));
            parts.is_some_and(|(text, last)| last == signature(name, text))
        })
}
