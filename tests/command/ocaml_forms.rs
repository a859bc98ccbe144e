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

#[test]
fn types_are_shared_only_by_applications_to_one_module() {
    let functors = "module F (X : sig end) = struct type t = A end module G () = F (struct end)
        module M = struct end module N = struct end";
    for (first, second) in [
        ("F (M)", "F (N)"),
        ("F (M)", "F ((M : sig end))"),
        ("F (struct end)", "F (struct end)"),
        ("G ()", "G ()"),
    ] {
        let text = format!("{functors} module A = {first} module B = {second} let x : A.t = B.A");
        let project = Project::new("").with("main.ml", text);
        project.effc(&["check", "main.ml"]).fails_with("expected `A.t`, found `B.t`");
    }
}

#[test]
fn what_is_mutable_or_unlike_its_model_is_refused() {
    for (text, error) in [
        ("let r = if true then ref [] else ref [] let () = r := [1]; r := [true]", "mismatch"),
        ("let r = Fun.id ([], ref []) let () = snd r := [1]; snd r := [true]", "mismatch"),
        ("let f = Fun.id (fun x -> x) let _ = (f 1, f true)", "mismatch"),
        ("module M : module type of Int = struct type t = int end", "it has no variable"),
        ("module A = struct let x = 1 end module B : module type of A = struct let x = () end", "`x` has"),
    ] {
        Project::new("").with("main.ml", text).effc(&["check", "main.ml"]).fails_with(error);
    }
}
