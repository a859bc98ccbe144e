//! Each form in OCaml's manual works, or is refused by a name that our manual lists.

use crate::support::{Project, repository};

/// The lines of the table that have this sign, divided at it.
fn rows(sign: &str) -> impl Iterator<Item = (&'static str, &'static str)> {
    let lines = include_str!("ocaml_forms.txt").lines().filter(|line| !line.starts_with('#'));
    lines.filter_map(move |line| line.split_once(sign))
}

#[test]
fn forms_mean_what_they_mean_in_ocaml() {
    let mut program = "let i = print_int and s = print_string and f = print_float\n".to_owned();
    for (items, _) in rows(" ==> ") {
        program += &format!("module _ = struct {items} end let () = print_newline ()\n");
    }
    let expected: String = rows(" ==> ").map(|(_, printed)| format!("{printed}\n")).collect();
    let project = Project::new("").with("main.ml", program);
    for command in ["eval", "run"] {
        assert_eq!(project.effc(&[command, "main.ml"]).succeeds().stdout, expected);
    }
}

#[test]
fn the_other_forms_are_refused_by_a_listed_name() {
    let page = std::fs::read_to_string(repository().join("docs/ocaml.md")).unwrap();
    let listed = page.split("\n## ").find(|section| section.starts_with("Left out")).unwrap();
    for (items, name) in rows(" =/> ") {
        let project = Project::new("").with("main.ml", format!("\n{items}"));
        project.effc(&["check", "main.ml"]).fails_with(name).fails_with("main.ml:2:");
        assert!(listed.to_lowercase().contains(&name.to_lowercase()), "{name} is not listed");
    }
}
