//! What is offered at the cursor, mostly in text that does not parse.

use super::client::{Client, range};
use crate::support::Project;

#[test]
fn names_in_scope_and_keywords() {
    Client::start().completes(
        "type t = Leaf\nlet early other = other\nlet f own = let near = 1 in ‸\nlet late = 2",
        &["early", "own", "near", "Leaf", "print_endline", "List", "match", "perform"],
        &["other", "late", "f", "cursor__", "write__"],
    );
}

#[test]
fn locals_in_unfinished_phrases() {
    let mut client = Client::start();
    for text in [
        "let f local = if (lo‸",
        "let f local = [1; (2, lo‸\nlet g = 1",
        "let f = function Some local -> (match ‸",
        "let f = function Some local when ‸",
        "let f () = for local = 1 to 2 do print ‸",
        "let f local = while ‸",
        "let f local = with ‸",
        "let f local = handle begin ‸",
        "let h = handler\n  | effect (Print _) local -> ‸\n  | x -> x",
        "let f local =\n  let a = ‸\n  a + 1",
        "let rec local x = perform (Print ‸",
        "let broken = )\nlet f local = ‸",
    ] {
        client.completes(text, &["local"], &["hole__"]);
    }
    client.completes("let f = function Some gone -> 1 | None -> ‸", &["print"], &["gone"]);
}

#[test]
fn members_of_modules() {
    let project =
        Project::new("").with("shapes.eff", "type t = { width : int }\nlet unit = { width = 1 }");
    let mut client = Client::start_in(project, &[]);
    client.completes("let n = List.‸", &["fold_left", "nth_opt"], &["print", "match"]);
    client.completes("let n = (Shapes.u‸", &["unit", "t"], &["print"]);
    client.completes("let n = Shapes.unit.‸", &["width"], &["unit"]);
    client.completes("let n = Shapes.unit\nlet m = Sh‸", &["Shapes"], &["unit"]);
    client.completes("let n = Nowhere.‸", &[], &["print"]);
}

#[test]
fn the_place_picks_the_kind_of_name() {
    let mut client = Client::start();
    client.completes("effect Ask : int\nlet f () = perform (A‸", &["Ask", "Print"], &["print"]);
    client.completes("let f (x : ‸", &["int", "list"], &["print"]);
    client.completes("let r = ref 1\nlet f () = r#‸", &["lookup"], &["r"]);
    for text in ["(* pri‸ *)", "let s = \"pri‸\"", "let s = \"pri‸", "let x = 1.‸"] {
        client.completes(text, &[], &["print"]);
    }
}

#[test]
fn an_item_has_its_type_and_replaces_the_word() {
    let items = Client::start().ask("completion", "main.eff", "let x' = 1\nlet p = (\"😀\", x'‸");
    let item = items.as_array().unwrap().iter().find(|item| item["label"] == "x'").unwrap();
    assert_eq!(item["detail"], "x' : int");
    assert_eq!(range(&item["textEdit"]["range"]), "1:15-17");
}

#[test]
fn nested_modules_and_exceptions() {
    let mut client = Client::start();
    let outer = "module Outer = struct let near = 1 module Inner = struct let far = 2 end end\n";
    client.completes(&format!("{outer}let n = Outer.‸"), &["near", "Inner"], &["far"]);
    client.completes(&format!("{outer}let n = Outer.Inner.‸"), &["far"], &["near"]);
    client.completes(
        &format!("{outer}let n = try raise ‸"),
        &["Outer", "Not_found", "stdout"],
        &["near"],
    );
    client.completes("module M = struct\n  let local = 1\n  let n = ‸", &["local"], &[]);
}
