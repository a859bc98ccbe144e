//! OCaml files: how they are recognised, and what is refused.

use crate::support::{EFFC, Project, repository, run};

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
        ("let rec f : 'a. 'a -> int = fun x -> f (x, x) let n = f 1", "ever larger type"),
        ("let h = { Effect.Deep.effc = Fun.id (fun _ -> None) }", "`effc` is computed"),
        ("let f h = h.Effect.Deep.retc", "parts of a handler's record"),
        (
            "type _ eff += A : int eff let f g = try g () with effect e, k -> match e, 1 with A, n -> Effect.Deep.continue k n | _ -> 0",
            "outside a `match` on just its variable",
        ),
        (
            "type _ eff += A : int eff let f : type a. a eff -> a = function A -> 1 let n = f A",
            "GADTs",
        ),
        (
            "type _ eff += A : 'a -> unit eff let f = function A [] -> 1 | _ -> 2",
            "a polymorphic one",
        ),
        ("let x = Obj.magic 1", "`Obj` is not supported"),
        ("let x = Marshal.to_string", "`Marshal` is not supported"),
        ("let x = Domain.spawn", "`Domain` is not supported"),
        ("let x = Thread.yield ()", "`Thread` is not supported"),
        ("let x = Gc.finalise", "`Gc.finalise` is not supported"),
        ("let x = acosh 1.", "`acosh` is not supported"),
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
fn a_record_is_compiled_as_the_newer_syntax_is() {
    let start = "open Effect.Deep type _ eff += Ask : int -> int eff | Flip : bool eff
        let rec work n = if n = 0 then 0 else if Effect.perform Flip then Effect.perform (Ask n) + work (n - 1) else raise Exit";
    let newer = "let () = print_int (match work (read_int ()) with n -> n | exception Exit -> 0
        | effect (Ask n), k when n > 0 -> continue k n | effect Flip, k -> continue k true + continue k false)";
    let record = "let () = print_int (match_with work (read_int ()) { retc = Fun.id; exnc = (function Exit -> 0 | e -> raise e);
        effc = fun (type a) (e : a eff) -> match e with
        | Ask n when n > 0 -> Some (fun (k : (a, _) continuation) -> continue k n)
        | Flip -> Some (fun k -> continue k true + continue k false)
        | _ -> None })";
    let [newer, record] = [newer, record].map(|handler| {
        let lines =
            project(&format!("{start}\n{handler}")).effc(&["explain", "main.ml"]).succeeds().stdout;
        Vec::from_iter(lines.lines().filter_map(|line| Some(line.split_once(": ")?.1.to_string())))
    });
    assert!(newer.iter().any(|line| line.starts_with("Flip: ")), "{newer:?}");
    assert_eq!(newer, record);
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
fn an_arm_for_every_effect_misses_none_in_the_repl() {
    let input = "type _ eff += A : int eff;;
        let count f = try f () with effect _, _ -> 7;;
        count (fun () -> Effect.perform A);;
        type _ eff += B : int eff;;";
    let outcome = run(project("").command(EFFC).args(["repl", "--dialect", "ocaml"]), input);
    assert!(outcome.stdout.ends_with("- : int = 7\n"), "{}", outcome.stdout);
    assert!(outcome.stderr.contains("this arm would miss it"), "{}", outcome.stderr);
}

#[test]
fn the_reference_machine_rounds_as_the_c_library_does() {
    let project = project(
        r#"let () = for i = 1 to 50 do Printf.printf "%.17g " (Float.cbrt (float i)) done"#,
    );
    let compiled = project.effc(&["run", "main.ml"]).succeeds();
    project.effc(&["eval", "main.ml"]).prints(&compiled.stdout);
}

/// The lines of the table of forms that have this sign, divided at it.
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
    let project = project(&program);
    for command in ["eval", "run"] {
        assert_eq!(project.effc(&[command, "main.ml"]).succeeds().stdout, expected);
    }
}

#[test]
fn the_other_forms_are_refused_by_a_listed_name() {
    let page = std::fs::read_to_string(repository().join("docs/ocaml.md")).unwrap();
    let listed = page.split("\n## ").find(|section| section.starts_with("Left out")).unwrap();
    for (items, name) in rows(" =/> ") {
        let project = project(&format!("\n{items}"));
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
        let text =
            format!("{functors} module A = {first} module B = {second} let x : A.t = (A : B.t)");
        let project = project(&text);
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
        (
            "module A = struct let x = 1 end module B : module type of A = struct let x = () end",
            "`x` has",
        ),
    ] {
        project(text).effc(&["check", "main.ml"]).fails_with(error);
    }
}
