//! The manifest and the lock file, as users and earlier versions have saved them.

use std::fs;

use crate::support::Project;

const MANIFEST: &str = include_str!("stored/eff.toml");
const LOCK: &str = include_str!("stored/eff.lock");

/// With every package fetched already, so `git` is not needed.
fn stored(manifest: impl AsRef<[u8]>, lock: impl AsRef<[u8]>) -> Project {
    let mut project =
        (Project::new("").with("eff.toml", manifest).with("eff.lock", lock).with("c/answer.c", ""))
            .with("src/main.eff", "print_int (Near.x + Tagged.x + Branched.x + Plain.x + Fixed.x)")
            .with_package("near", "", &[("src/near.eff", "let x = 0")]);
    for (digit, name) in (1..).zip(["tagged", "branched", "plain", "fixed"]) {
        let folder = format!("build/.packages/{name}-{}", digit.to_string().repeat(16));
        project = (project.with(&format!("{folder}/eff.toml"), format!("name = \"{name}\"")))
            .with(&format!("{folder}/src/{name}.eff"), format!("let x = {digit}"));
    }
    project
}

#[test]
fn the_first_formats_are_read_and_left_as_they_are() {
    let from_windows = |text: &str| format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
    for [manifest, lock] in [[MANIFEST, LOCK].map(String::from), [MANIFEST, LOCK].map(from_windows)]
    {
        let project = stored(manifest, &lock);
        project.script("without_git eval").prints("10");
        assert_eq!(fs::read_to_string(project.path("eff.lock")).unwrap(), lock);
    }
    let project = stored(
        MANIFEST,
        format!("{LOCK}[packages.gone]\ngit = \"x\"\ncommit = \"{}\"", "5".repeat(40)),
    );
    project.script("without_git check; cat eff.lock").prints(LOCK);
}

#[test]
fn a_lock_file_that_cannot_be_read_is_never_replaced() {
    for (lock, words) in [
        (
            "version = 2\n[[future]]".into(),
            "this lock file has version 2, and this effc reads version 1",
        ),
        (format!("<<<<<<< ours\n{LOCK}"), "this is not valid TOML"),
        (String::new(), "has no `version`"),
        (LOCK.replace("2222", "../x"), "not the whole name of a commit"),
    ] {
        let project = stored(MANIFEST, &lock);
        project.script("without_git check").fails_with(words);
        project.script("without_git update").fails_with(words);
        assert_eq!(fs::read_to_string(project.path("eff.lock")).unwrap(), lock);
    }
}

#[test]
fn each_mistake_in_a_manifest_has_its_place() {
    for (text, place, words) in [
        ("[dependencys]", "2:2", "did you mean `dependencies`?"),
        ("[package]", "2:2", "under no heading"),
        ("dialect = \"OCaml\"", "2:11", "did you mean `ocaml`?"),
        ("dialect =\u{A0}\"eff5\"", "2:", "this line has U+00A0"),
        ("dialect = eff5", "2:11", "not valid TOML"),
        ("[dependencies]\njson = \"1.0\"", "3:8", "there is no registry"),
        ("[dependencies]\njson = {}", "3:8", "needs a `path` or a `git`"),
        ("[dependencies]\njson = { path = \"x\", tag = \"v1\" }", "3:22", "both `path` and `tag`"),
        (
            "[dependencies]\n\"../up\" = { git = \"x\" }",
            "3:1",
            "a package cannot be called `../up`",
        ),
        ("[c]\nlibraries = \"z\"", "3:13", "must be a list of strings"),
        ("[c]\nlibraries = [\"-Wl,x\"]", "3:14", "as it is after `-l`"),
        ("[c]\ndefines = [\"-fplugin=x\"]", "3:12", "`NAME=VALUE`"),
        ("[c]\nsources = [\"absent.c\"]", "3:12", "there is no such file"),
        ("[c]\nsources = [\"c/@options.c\"]", "3:12", "starts with a letter"),
        ("[c]\nflags = []", "3:1", "unknown key `flags`"),
    ] {
        let project = Project::new("").with_package("app", text, &[]);
        project
            .script("without_git check app")
            .fails_with(&format!("app/eff.toml:{place}"))
            .fails_with(words);
    }
    Project::new("").with("eff.toml", "").effc(&["check"]).fails_with("this package has no name");
}
