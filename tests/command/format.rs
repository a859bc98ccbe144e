//! `effc fmt`.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};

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

#[test]
fn a_file_keeps_its_owner_and_its_links_and_is_synced_before_it_is_renamed() {
    let project = Project::new("let  x = 1");
    symlink("main.eff", project.path("link.eff")).unwrap();
    // Only root can give a file away.
    let _ = chown(project.path("main.eff"), Some(5001), Some(6000));
    let owner =
        || fs::metadata(project.path("main.eff")).map(|file| (file.uid(), file.gid())).unwrap();
    let before = owner();
    let trace = "strace -f -qq -o calls -e trace=fsync,fdatasync,rename,renameat,renameat2";
    let calls =
        project.shell(&format!("{trace} $EFFC fmt link.eff && cat calls")).succeeds().stdout;
    assert!(calls.find("sync(").unwrap() < calls.find("rename").unwrap(), "{calls}");
    assert_eq!(owner(), before);
    assert!(project.path("link.eff").is_symlink());
    assert_eq!(fs::read(project.path("main.eff")).unwrap(), b"let x = 1\n");
}

#[test]
fn what_is_not_utf8_is_left_alone() {
    for bytes in [&b"let  x = \"\xCF\xF0\""[..], b"let  x = 1 (* \xEC\xE8\xF0 *)"] {
        let project = Project::new(bytes);
        project.effc(&["fmt", "main.eff"]).fails_with("UTF-8");
        assert_eq!(fs::read(project.path("main.eff")).unwrap(), bytes);
    }
}

#[test]
fn a_program_means_the_same_afterwards() {
    for (text, printed) in [
        ("let  () = print \"a\r\r\nb\rc\r\nd\"\n", "\"a\\r\\nb\\rc\\nd\""),
        ("type t = { n : int }\nlet () = match { n = 1 } .n with n -> print n", "1"),
    ] {
        let project = Project::new(text);
        project.effc(&["eval", "main.eff"]).prints(printed);
        project
            .shell("$EFFC fmt main.eff && $EFFC fmt --check main.eff && $EFFC eval main.eff")
            .prints(printed);
    }
}

#[test]
fn a_comment_stays_on_the_line_of_its_element() {
    for text in [
        "let ports = [\n  22; (* ssh *)\n  80; (* web *)\n  25 (* mail *)\n]\n",
        "let ports = [|\n  22; (* ssh *)\n  80 (* web *)\n|]\n",
        "let ports = (\n  22, (* ssh *)\n  80 (* web *)\n)\n",
        "let ports = {\n  a = 22; (* ssh *)\n  b = 80 (* web *)\n}\n",
    ] {
        let formatted = run(Project::new("").command(EFFC).arg("fmt"), text).succeeds().stdout;
        for (element, comment) in [("22", "ssh"), ("80", "web")] {
            let line = formatted.lines().find(|line| line.contains(comment)).unwrap();
            assert!(line.contains(element) && line.matches("(*").count() == 1, "{formatted}");
        }
    }
}
