//! Hover and go to definition.

use super::client::{Client, range};
use crate::support::Project;

const DECLARATIONS: &str = "\
type 'a shape = Dot | Box of 'a * int
type point = { x : int; y : float }
(** Asks for a number. *)
effect Ask : string -> int
";

#[test]
fn every_kind_of_name_has_a_signature_and_a_definition() {
    let mut client = Client::start();
    for (line, signature, place) in [
        ("let twice n = ‸n + n", "n : int", "4:10-11"),
        ("let tw‸ice n = n + n", "twice : int -> int", "4:4-9"),
        ("let f a = let a = [a] in a‸", "a : 'a list", "4:14-15"),
        ("let b = B‸ox (1, 2)", "Box of 'a * int : 'a shape", "0:22-25"),
        ("let f p = p.‸y", "y : float", "1:24-25"),
        ("let f (p : po‸int) = p", "type point = { x : int; y : float }", "1:5-10"),
        ("let f (s : int ‸shape) = s", "type 'a shape = Dot | Box of 'a * int", "0:8-13"),
        (
            "let h = handler effect (A‸sk _) k -> k 1",
            "effect Ask : string -> int\n\nAsks for a number.",
            "3:7-10",
        ),
    ] {
        let text = format!("{DECLARATIONS}{line}");
        assert_eq!(client.hover(&text), signature);
        assert_eq!(client.definition(&text), format!("main.eff {place}"));
    }
    assert_eq!(client.hover("l‸et a = 1"), "nothing");
}

#[test]
fn hover_shows_effects_even_beside_an_error() {
    let mut client = Client::start();
    for rest in ["", "let broken = (ask", "let wrong = ask 1 2"] {
        let text = format!("effect Ask : int\nlet a‸sk () = perform Ask\n{rest}");
        assert_eq!(client.hover(&text), "ask : unit ->{Ask} int");
    }
}

#[test]
fn eff3_operations_are_names_too() {
    let text = "type coin = effect operation flip : unit -> bool end\nlet c = new coin\nlet f () = c#fl‸ip ()";
    assert_eq!(Client::start().hover(text), "operation flip : unit -> bool");
}

#[test]
fn hover_works_around_a_line_that_does_not_parse() {
    let mut client = Client::start();
    assert_eq!(client.hover("let ‸a = 1\nlet b = (a +\nlet c = a"), "a : int");
    assert_eq!(client.hover("let a = 1\nlet b = if (‸a +\nlet c = a"), "a : int");
    assert_eq!(client.hover("let a = 1\nlet b = [a;\nlet c = ‸b"), "b : int list");
    assert_eq!(client.hover("let f n =\n  let m = ) in\n  ‸n + 1"), "n : int");
    assert_eq!(client.definition("let f n = match ‸n with Some"), "main.eff 0:6-7");
}

#[test]
fn positions_count_utf16_units() {
    let text = "(* 😀 *) let one = 1\r\nlet pair = (\"😀😀é\", ‸one,2)\r\n";
    let mut client = Client::start();
    assert_eq!(range(&client.ask("hover", "main.eff", text)["range"]), "1:21-24");
    assert_eq!(client.definition(text), "main.eff 0:13-16");
}

#[test]
fn definitions_cross_modules_in_any_folder() {
    let project = Project::new("").with("é 1%/shapes.eff", "(* é *)\r\nlet sides = 3");
    let mut client = Client::start_in(project, &[]);
    let main = "%C3%A9%201%25/main.eff";
    for (text, place) in [("let n = Shapes.si‸des", "1:4-9"), ("let n = Sha‸pes.sides", "0:0-0")]
    {
        let location = client.ask("definition", main, text);
        assert_eq!(location["uri"], client.uri("%C3%A9%201%25/shapes.eff"));
        assert_eq!(range(&location["range"]), place);
    }
}

#[test]
fn the_library_is_shown_in_a_copy_that_lasts_for_the_session() {
    let mut client = Client::start();
    assert!(client.hover("let n = List.h‸d [1]").contains("The first element."));
    let definition = client.definition("let n = List.h‸d [1]");
    let (name, place) = definition.split_once(' ').unwrap();
    let path = client.project.path(name);
    let text = std::fs::read_to_string(&path).unwrap();
    let line = text.lines().position(|line| line.starts_with("val hd ")).unwrap();
    assert_eq!(place, format!("{line}:4-6"));

    assert!(client.edit(name, &text).is_empty());
    let onward = client.ask("definition", name, &text.replacen("'a option", "'a opt‸ion", 1));
    assert!(onward["uri"].as_str().unwrap().contains("effc-library-"));

    client.exit();
    assert!(!path.exists());
}

#[test]
fn exceptions_modules_and_mutable_fields_are_names_too() {
    let mut client = Client::start();
    let declarations = "exception Code of int\nmodule M = struct let inner = 1 end\ntype r = { mutable n : int }\n";
    for (line, signature, place) in [
        ("let e = C‸ode 1", "exception Code of int", "0:10-14"),
        ("let x = ‸M.inner", "module M", "1:7-8"),
        ("let x = M.(in‸ner)", "inner : int", "1:22-27"),
        ("let f r = r.‸n <- 1", "mutable n : int", "2:19-20"),
    ] {
        let text = format!("{declarations}{line}");
        assert_eq!(client.hover(&text), signature);
        assert_eq!(client.definition(&text), format!("main.eff {place}"));
    }
}
