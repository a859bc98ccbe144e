//! References, renaming, quick fixes, symbols and inlay hints.

use serde_json::{Value, json};

use super::client::{Client, range};
use crate::support::Project;

fn applied(text: &str, edits: &Value) -> String {
    let mut text = text.replace('‸', "");
    for edit in edits.as_array().into_iter().flatten().rev() {
        let [start, end] = ["start", "end"].map(|side| {
            let [line, column] = ["line", "character"]
                .map(|part| edit["range"][side][part].as_u64().unwrap() as usize);
            text.split_inclusive('\n').take(line).map(str::len).sum::<usize>() + column
        });
        text.replace_range(start..end, edit["newText"].as_str().unwrap());
    }
    text
}

/// The new text, or the refusal.
fn renamed(client: &mut Client, text: &str, name: &str) -> String {
    let response = client.ask_with("rename", "main.eff", text, json!({ "newName": name }));
    match response["error"]["message"].as_str() {
        Some(reason) => reason.into(),
        None => applied(text, &response["result"]["changes"][client.uri("main.eff")]),
    }
}

fn everywhere() -> Value {
    json!({ "range": { "start": { "line": 0, "character": 0 }, "end": { "line": 99, "character": 0 } } })
}

#[test]
fn every_kind_of_name_is_renamed() {
    let mut client = Client::start();
    for (before, name, after) in [
        ("let f ‸x = let g x = x in g x", "n", "let f n = let g x = x in g n"),
        ("let f = function (‸x, 0) | (_, x) -> x", "n", "let f = function (n, 0) | (_, n) -> n"),
        (
            "type t = A | B let f = function ‸A -> A | B -> B",
            "C",
            "type t = C | B let f = function C -> C | B -> B",
        ),
        ("type ‸t = A of t let f (x : t) = x", "u", "type u = A of u let f (x : u) = x"),
        (
            "effect ‸E : int let x = handle perform E with effect E k -> k 1",
            "F",
            "effect F : int let x = handle perform F with effect F k -> k 1",
        ),
        (
            "exception ‸E let x = try raise E with E -> 1",
            "F",
            "exception F let x = try raise F with F -> 1",
        ),
        (
            "module ‸M = struct let x = 1 end let y = M.x",
            "N",
            "module N = struct let x = 1 end let y = N.x",
        ),
        ("type t = { ‸x : int } let f x = { x }", "y", "type t = { y : int } let f x = { y = x }"),
        ("type t = { x : int } let f { x } = ‸x", "y", "type t = { x : int } let f { x = y } = y"),
        ("let f ?(x = 1) () = ‸x", "y", "let f ?x:(y = 1) () = y"),
        ("let f ~x = ‸x let g x = f ~x", "y", "let f ~x:y = y let g x = f ~x"),
        (
            "module M : sig val x : int end = struct let x = 1 end let y = M.‸x",
            "z",
            "module M : sig val z : int end = struct let z = 1 end let y = M.z",
        ),
    ] {
        assert_eq!(renamed(&mut client, before, name), after);
    }
}

#[test]
fn a_renaming_that_would_do_harm_is_refused() {
    let mut client = Client::start();
    for (text, name, reason) in [
        ("let f x ‸y = x + y", "x", "would change the meaning"),
        ("let f x = let ‸y = 1 in x + y", "x", "would change the meaning"),
        ("let ‸f = 1 let g = abs f", "abs", "would change the meaning"),
        ("let ‸f = 1", "match", "would change the meaning"),
        ("let ‸f = 1 let g = f", "F", "would change the meaning"),
        ("let ‸f = 1", "a b", "is not a name"),
        ("let f = ‸abs 1", "size", "standard library"),
        (
            "module S = Set.Make (struct type t = int let ‸compare = compare end)",
            "order",
            "standard library",
        ),
        ("let f = ‸1", "x", "no name"),
    ] {
        let said = renamed(&mut client, text, name);
        assert!(said.contains(reason), "{text}: {said}");
    }
}

#[test]
fn a_name_is_followed_through_interfaces_and_into_files_that_are_not_open() {
    let files = [
        ("shape.effi", "val area : int -> int"),
        ("main.eff", "let a = Shape.area 2"),
        ("other.eff", "open Shape let area = area 3"),
    ];
    let project =
        files.iter().fold(Project::new(""), |project, (name, text)| project.with(name, text));
    let shape = "let ‸area side = side * side";
    let mut client = Client::start_in(project.with("shape.eff", shape.replace('‸', "")), &[]);
    let response = client.ask_with("rename", "shape.eff", shape, json!({ "newName": "size" }));
    let texts =
        files.map(|(name, text)| applied(text, &response["result"]["changes"][client.uri(name)]));
    assert_eq!(
        texts,
        ["val size : int -> int", "let a = Shape.size 2", "open Shape let area = size 3"],
        "{response}"
    );
    for (with_declarations, count) in [(true, 4), (false, 2)] {
        let context = json!({ "context": { "includeDeclaration": with_declarations } });
        let found = client.ask_with("references", "shape.eff", shape, context);
        assert_eq!(found["result"].as_array().unwrap().len(), count, "{found}");
    }
}

#[test]
fn an_exact_hint_is_a_quick_fix() {
    let mut client = Client::start();
    for (before, after) in [
        ("let f n = f n", "let rec f n = f n"),
        ("let n = List.lenght []", "let n = List.length []"),
        ("let n = Strng.length \"\"", "let n = String.length \"\""),
        ("let s = 'hello'", "let s = \"hello\""),
        ("let b = 1 /= 2", "let b = 1 <> 2"),
        (";; 1", " 1"),
    ] {
        let actions =
            client.ask_with("codeAction", "main.eff", &format!("‸{before}"), everywhere());
        assert_eq!(
            applied(before, &actions["result"][0]["edit"]["changes"][client.uri("main.eff")]),
            after
        );
        assert!(actions["result"][0]["diagnostics"][0]["code"].is_string());
        assert_eq!(client.edit("main.eff", after), [""; 0]);
    }
}

#[test]
fn symbols_are_nested_as_they_are_declared() {
    fn outline(symbols: &Value) -> String {
        let each = symbols.as_array().unwrap().iter().map(|symbol| {
            format!("{}({})", symbol["name"].as_str().unwrap(), outline(&symbol["children"]))
                .replace("()", "")
        });
        each.collect::<Vec<_>>().join(" ")
    }
    let text = "‸type t = A | B\nmodule M = struct effect E : int let (a, b) = (1, 2) end\nlet f x = let y = x in (y +";
    let symbols = Client::start().ask("documentSymbol", "main.eff", text);
    assert_eq!(outline(&symbols), "t(A B) M(E a b) f");
    assert_eq!(range(&symbols[1]["selectionRange"]), "1:7-8");
}

#[test]
fn inlay_hints_say_how_each_clause_is_compiled() {
    let text = "‸effect Ask : int\nlet x = handle perform Ask with effect Ask k -> k 1\nlet h = handler effect Ask k -> k 2";
    let hints =
        Client::start().ask_with("inlayHint", "main.eff", text, everywhere())["result"].clone();
    let labels: Vec<_> =
        hints.as_array().unwrap().iter().map(|hint| hint["label"].as_str().unwrap()).collect();
    assert_eq!(labels, ["specialised away", "unused"]);
    assert_eq!(hints[0]["position"], json!({ "line": 1, "character": 44 }));
}

#[test]
fn formatting_replaces_the_text_unless_it_is_broken() {
    let mut client = Client::start();
    for (before, after) in [("‸let  x=1", "let x = 1\n"), ("‸let  x=", "let  x=")] {
        assert_eq!(applied(before, &client.ask("formatting", "main.eff", before)), after);
    }
}

#[test]
fn a_renaming_that_cannot_see_every_use_is_refused() {
    for other in
        [&b"let a = Shape.area\nlet g x = if then Shape.area"[..], b"(* \xE9 *) let a = Shape.area"]
    {
        let mut client =
            Client::start_in(Project::new(other).with("shape.eff", "let area = 1"), &[]);
        let response =
            client.ask_with("rename", "shape.eff", "let ‸area = 1", json!({ "newName": "size" }));
        assert!(response["error"]["message"].as_str().unwrap().contains("main.eff"), "{response}");
    }
}

#[test]
fn formatting_keeps_the_carriage_returns_of_a_string() {
    let edits = Client::start().ask("formatting", "main.eff", "‸let  x = \"a\rb\r\r\nc\"");
    assert_eq!(edits[0]["newText"], "let x = \"a\rb\r\r\nc\"\n");
    assert_eq!(edits[0]["range"]["end"], json!({ "line": 3, "character": 2 }));
}

#[test]
fn a_client_gets_only_what_it_has_said_that_it_can_show() {
    let mut client = Client::uninitialised(Project::new(""), &[]);
    client.request("initialize", json!({ "capabilities": {} }));
    let text = "‸type t = A\nlet f n = f n";
    assert_eq!(client.ask_with("codeAction", "main.eff", text, everywhere())["result"], json!([]));
    let symbols = client.ask("documentSymbol", "main.eff", text);
    assert_eq!(symbols.as_array().unwrap().len(), 3);
    for symbol in symbols.as_array().unwrap() {
        assert!(symbol["location"].is_object() && symbol["kind"].as_i64() <= Some(18), "{symbol}");
    }
}
