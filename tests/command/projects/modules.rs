//! Which file a module's name means.

use super::needs;
use crate::support::Project;

fn with_app(main: &str, files: &[(&str, &str)]) -> Project {
    let ppl = [
        ("src/util.eff", "let () = print_string \"ppl \" type t = A | B let name = \"theirs\""),
        ("src/infer.eff", "let name = Util.name ^ Base.name"),
        ("src/ppl.eff", "let top = 1"),
        ("src/broken.eff", "let x = ]"),
        ("src/main.eff", "let x = 1"),
        ("src/net.eff", "let port = Net.Tcp.port + 1"),
        ("src/net/tcp.eff", "let port = 80 let name = Net.Udp.name"),
        ("src/net/udp.eff", "let name = Util.name"),
        ("src/list/notes.txt", ""),
    ];
    (Project::new("").with_package("base", "", &[("src/base.eff", "let name = \"!\"")]))
        .with_package("ppl", &needs(&["base"]), &ppl)
        .with_package("app", &needs(&["ppl"]), &[&[("src/main.eff", main)], files].concat())
}

const UTIL: (&str, &str) = ("src/util.eff", "let () = print_string \"app \" let name = \"mine\"");

#[test]
fn modules_stand_under_their_package_and_run_in_order_of_mention() {
    let main = "(Ppl.Infer.name, Util.name, App.Util.name, Ppl.top, Ppl.Net.port, Ppl.Net.Tcp.name) ;; Ppl.Util.A";
    with_app(main, &[UTIL]).effc(&["eval", "app"]).prints(
        "ppl app - : string * string * string * int * int * string = (\"theirs!\", \"mine\", \"mine\", 1, 81, \"theirs\")\n\
         - : Ppl.Util.t = A\n",
    );
}

#[test]
fn a_package_can_be_opened_renamed_and_given_to_a_functor() {
    let main = "module P = Ppl
        module F (X : sig module Util : sig val name : string end end) = struct let name = X.Util.name end
        module G = F (P) open Ppl ;; print_string (Util.name ^ G.name ^ P.Infer.name)";
    with_app(main, &[UTIL]).effc(&["eval", "app"]).prints("ppl theirstheirstheirs!");
}

#[test]
fn a_package_sees_only_what_it_names() {
    for (main, words) in [
        ("Base.name", "add `base` to the `eff.toml` of `app`"),
        ("Odd_name.x", "`odd-name.eff` is no module"),
        ("Infer.name", "write `Ppl.Infer`"),
        ("Ppl.Infre.name", "did you mean `Infer`?"),
        ("Ppl.Main.x", "unknown module `Ppl.Main`"),
        ("Ppl.List.x", "unknown module `Ppl.List`"),
    ] {
        with_app(main, &[("src/odd-name.eff", "")]).effc(&["check", "app"]).fails_with(words);
    }
    let project = with_app("Ppl.Infer.name", &[("src/mine.eff", "let x = 1")])
        .with("ppl/src/infer.eff", "let name = Mine.x");
    project.effc(&["check", "app"]).fails_with("unknown module `Mine`");
}

#[test]
fn a_test_sees_the_package_before_its_neighbours() {
    let files = [
        UTIL,
        ("tests/util.eff", "print_string (Util.name ^ Helper.name)"),
        ("tests/helper.eff", "let name = Util.name"),
    ];
    with_app("", &files).effc(&["eval", "app/tests/util.eff"]).prints("app minemine");
}

#[test]
fn a_file_may_start_with_a_capital_but_two_cannot_be_one_module() {
    let project =
        Project::new("").with("main.ml", "let () = print_int Heap.x").with("Heap.ml", "let x = 1");
    project.effc(&["eval", "main.ml"]).prints("1");
    let project = project.with("Heap.mli", "");
    project.effc(&["check", "main.ml"]).fails_with("unknown variable `Heap.x`");
    project
        .with("heap.ml", "")
        .effc(&["check", "main.ml"])
        .fails_with("there are both `heap.ml` and `Heap.ml`");
    with_app("Util.name", &[UTIL, ("src/util.ml", "")])
        .effc(&["check", "app"])
        .fails_with("two files could be this module");
}

#[test]
fn an_interface_stands_alone_if_it_has_only_types() {
    let project = Project::new("Ast.Add (Ast.Int 1, Ast.At { Ast.line = 2 })")
        .with("ast.mli", "type place = { line : int } type t = Int of int | Add of t * t | At of place module type S = sig val x : t end");
    project.effc(&["run", "-O0", "main.eff"]).prints("- : Ast.t = Add (Int 1, At {line = 2})\n");
    let project = project.with("ast.mli", "type t\nmodule M : sig val x : t end");
    project
        .effc(&["check", "main.eff"])
        .fails_with("nothing implements this: there is no `ast.ml`")
        .fails_with("ast.mli:2:");
}

#[test]
fn a_file_in_the_other_language_is_the_last_resort() {
    let project = Project::new("(Twin.x, List.length [])")
        .with("twin.eff", "let x = 1")
        .with("twin.ml", "")
        .with("list.ml", "");
    project.effc(&["eval", "main.eff"]).prints("- : int * int = (1, 0)\n");
}

#[test]
fn eff_3_mixes_with_nothing_else() {
    let old = |project: Project| {
        project.with_package("old", "dialect = \"eff3\"", &[("src/old.eff", "let x = 2 ** 70")])
    };
    let app = |more: &str| {
        old(Project::new("")).with_package(
            "app",
            &format!("{more}\n{}", needs(&["old"])),
            &[("src/main.eff", "Old.x")],
        )
    };
    app("dialect = \"eff3\"").effc(&["eval", "app"]).prints("- : int = 1180591620717411303424\n");
    app("").effc(&["check", "app"]).fails_with("a program in Eff 5 cannot have a module in Eff 3");
    let project = Project::new("#dialect \"eff3\";; New.x").with("new.ml", "let x = 1");
    project
        .effc(&["check", "main.eff"])
        .fails_with("a program in Eff 3 cannot have a module in OCaml");
}
