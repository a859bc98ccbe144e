//! OCaml files: how they are recognised, and what is refused.

use crate::support::{EFFC, Project, run};

fn project(main: &str) -> Project {
    Project::new("").with("main.ml", main)
}

#[test]
fn the_extension_or_the_flag_picks_the_dialect() {
    let text = "let check = 2. ** 3.;; check;; print_float check";
    project(text).shell("$EFFC build main.ml && ./main").prints("8.");
    Project::new(text).effc(&["eval", "--dialect", "ocaml", "main.eff"]).prints("8.");
    project(text).effc(&["build", "main.ml", "-o", "other.mli"]).fails_with("other.mli");
}

#[test]
fn what_is_left_out_is_refused_by_name_and_place() {
    for (text, name) in [
        ("let f = Effect.Deep.match_with", "GADTs"),
        ("let f = Effect.Shallow.fiber", "GADTs"),
        ("let rec f : 'a. 'a -> int = fun x -> f (x, x)", "polymorphic recursion"),
        ("let f g = try g () with effect _, _ when true -> ()", "clauses for every effect"),
        ("let x = Obj.magic 1", "`Obj` is not supported"),
        ("let x = Marshal.to_string", "`Marshal` is not supported"),
        ("let x = Domain.spawn", "`Domain` is not supported"),
    ] {
        let outcome = project(&format!("\n{text}")).effc(&["check", "main.ml"]);
        outcome.fails_with(name).fails_with("main.ml:2:");
    }
}

#[test]
fn names_that_only_eff_has_hide_nothing() {
    let text =
        "let sub = 3 and to_list = 2 open Stdlib open Hashtbl let () = print_int (to_list * sub)";
    project(text).effc(&["eval", "main.ml"]).prints("6");
    project("let n = gcd 4 6").effc(&["check", "main.ml"]).fails_with("unknown variable `gcd`");
}

#[test]
fn a_continuation_may_be_resumed_again() {
    let text = "open Effect.Deep type _ eff += Flip : bool eff
        let () = try print_int (Bool.to_int (Effect.perform Flip)) with effect Flip, k -> continue k true; continue k false";
    project(text).effc(&["run", "main.ml"]).prints("10");
}

#[test]
fn an_interface_hides_what_it_leaves_out() {
    let project =
        project("let n = Part.secret").with("part.ml", "let secret = 1").with("part.mli", "");
    project.effc(&["check", "main.ml"]).fails_with("unknown variable `Part.secret`");
}

#[test]
fn the_repl_reads_ocaml() {
    let project = project("");
    let input = "let r = ref 1;; (* \"*)\" ;; *) r := 2; r;;";
    run(project.command(EFFC).args(["repl", "--dialect", "ocaml"]), input)
        .prints("val r : int ref = {contents = 1}\n- : int ref = {contents = 2}\n");
}

#[test]
fn the_reference_machine_rounds_as_the_c_library_does() {
    let project = project(
        r#"let () = for i = 1 to 50 do Printf.printf "%.17g " (Float.cbrt (float i)) done"#,
    );
    let compiled = project.effc(&["run", "main.ml"]).succeeds();
    project.effc(&["eval", "main.ml"]).prints(&compiled.stdout);
}
