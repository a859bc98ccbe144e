//! `effc fmt`.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use crate::support::{EFFC, Project, repository, run};

#[test]
fn the_style() {
    let read = |name| fs::read_to_string(repository().join("tests/format").join(name)).unwrap();
    let project = Project::new("");
    for name in ["before.txt", "after.txt"] {
        run(project.command(EFFC).arg("fmt"), read(name)).prints(&read("after.txt"));
    }
}

#[test]
fn the_library_and_the_examples_are_formatted() {
    let folders = ["compiler/library", "examples"].map(|name| repository().join(name));
    run(Project::new("").command(EFFC).args(["fmt", "--check"]).args(folders), "").succeeds();
}

/// Some cases are meant to have syntax errors.
#[test]
fn no_case_is_refused() {
    let mut command = Project::new("").command(EFFC);
    let said =
        run(command.current_dir(repository()).args(["fmt", "--check", "tests/cases"]), "").stderr;
    assert!(said.contains("is not formatted") && !said.contains("fault in effc"), "{said}");
}

#[test]
fn a_folder_is_formatted_but_for_what_must_be_left_alone() {
    let untouched =
        [("broken.eff", "let  x ="), ("other.ml", "let  x = 1"), (".hidden/a.eff", "let  x = 1")];
    let project = Project::new("let  x=1\r\n").with("inner/m.effi", "val  x:int");
    let project = untouched.iter().fold(project, |project, (name, text)| project.with(name, text));
    let read = |name| fs::read_to_string(project.path(name)).unwrap();
    fs::set_permissions(project.path("main.eff"), fs::Permissions::from_mode(0o766)).unwrap();
    project.effc(&["fmt", "--check", "main.eff"]).fails_with("`main.eff` is not formatted");
    assert_eq!(read("main.eff"), "let  x=1\r\n");
    project.effc(&["fmt", "."]).fails_with("syntax error");
    project.effc(&["fmt", "other.ml"]).fails_with("ocamlformat");
    assert_eq!([read("main.eff"), read("inner/m.effi")], ["let x = 1\n", "val x : int\n"]);
    assert_eq!(fs::metadata(project.path("main.eff")).unwrap().permissions().mode() & 0o777, 0o766);
    untouched.iter().for_each(|(name, text)| assert_eq!(read(name), *text));
    project.effc(&["fmt", "--check", "main.eff", "inner"]).succeeds();
}
