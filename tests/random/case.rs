//! Saves a failing program in the form that `tests/cases.rs` runs.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use effc_front::types::Dialect;

use crate::judge::{INPUT, calls_c};
use crate::program::main_file;
use crate::shrink::Failure;

/// Gives the main file, which is `NAME.eff`, or a `main` in the folder `NAME`.
pub fn save(failure: &Failure, folder: &Path, name: &str) -> io::Result<PathBuf> {
    let Failure { program, way, disagreement } = failure;
    let (mut files, expected) = (program.files(), &disagreement.expected);
    // OCaml prints the file's name in an exception's.
    let main = match files.texts.len() {
        1 if files.dialect != Dialect::OCaml => folder.join(name).with_extension("eff"),
        _ => folder.join(name).join(main_file(files.dialect)),
    };
    let dialect = files.dialect_flag().to_string();
    let reads = ["read_line", "stdin"].iter().any(|word| files.listing().contains(word));
    let why_compiled = match () {
        () if calls_c(&files) => Some("It calls C."),
        () if !way.flags().is_empty() => Some("Only a build takes its flags."),
        () => None,
    };
    let uncaught = expected.errors.lines().find(|line| line.starts_with("Fatal error"));
    let uncaught = uncaught.map(String::from);
    let beside = [
        ("out", Some(expected.output.clone())),
        ("flags", Some(([vec![dialect], way.flags()].concat().join(" ") + "\n").into())),
        ("fails", expected.failure.clone().or(uncaught).map(|failure| (failure + "\n").into())),
        ("in", reads.then(|| INPUT.into())),
        ("compiled", why_compiled.map(|reason| format!("{reason}\n").into())),
    ];
    let story = format!("Built as {way}, {}", disagreement.description);
    let story = story.replace("(*", "( *").replace("*)", "* )").replace('"', "``");
    let text = files.texts.remove(&main_file(files.dialect)).unwrap_or_default();
    fs::create_dir_all(main.parent().unwrap_or(folder))?;
    fs::write(&main, format!("{text}(* {story} *)\n"))?;
    for (name, text) in files.texts {
        fs::write(main.with_file_name(name), text)?;
    }
    for (extension, bytes) in beside {
        bytes.map_or(Ok(()), |bytes| fs::write(main.with_extension(extension), bytes))?;
    }
    Ok(main)
}
