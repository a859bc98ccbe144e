//! Errors and warnings, as one types.

use super::client::Client;
use crate::support::Project;

#[test]
fn errors_follow_the_buffer() {
    let mut client = Client::start();
    assert_eq!(
        client.edit("main.eff", "let a = one\nlet b = two\n"),
        ["0:8-11 error: unknown variable `one`", "1:8-11 error: unknown variable `two`"]
    );
    assert_eq!(
        client.edit("main.eff", "let f = function 1 -> 2"),
        ["0:8-23 warning: this pattern matching is not exhaustive"]
    );
    assert!(client.edit("main.eff", "let a = 1").is_empty());
    assert!(client.edit("main.eff", "let a = \"\0\"")[0].contains("NUL"));
}

#[test]
fn each_broken_phrase_has_its_error() {
    let text = "let a = (1 +\nlet b = 2\nlet c = ] ;;\nprint b ;;\nlet d = missing\nlet e = €";
    assert_eq!(
        Client::start().edit("main.eff", text),
        [
            "0:11-12 error: syntax error: unexpected end of the phrase",
            "2:8-9 error: syntax error: unexpected `]`",
            "4:8-15 error: unknown variable `missing`",
            "5:8-9 error: unexpected character `€` (U+20AC)",
        ]
    );
}

#[test]
fn a_broken_phrase_causes_no_other_error() {
    let mut client = Client::start();
    for text in [
        "let f x = \"a\" ) ; x\nlet g y = f y\nlet h = g 1 + 1",
        "type t = A | | B\nlet b = B",
        "let a = \"open\nlet b = \"closed\"\nlet c = a ^ b",
        "let f x =\nlet y = x + in\ny\nlet z = f 1",
        "  let a = 1 +\n  let b = a\n  let c = b",
        "1 + ;;\n2 ;;\n3",
        "1 ;; ;; 2",
        "let a = 1\n(* open\nlet b = a",
    ] {
        let problems = client.edit("main.eff", text);
        assert_eq!(problems.len(), 1, "{text:?} gives {problems:?}");
    }
}

#[test]
fn columns_count_utf16_units() {
    let text = "(* é *)\r\nlet a = (\"😀é\", missing)\r\n";
    assert_eq!(
        Client::start().edit("main.eff", text),
        ["1:16-23 error: unknown variable `missing`"]
    );
}

#[test]
fn an_open_module_hides_its_file() {
    let mut client = Client::start_in(Project::new("").with("shapes.eff", "let old = 1"), &[]);
    let unknown = ["0:8-20 error: unknown variable `Shapes.sides`"];
    assert_eq!(client.edit("main.eff", "let n = Shapes.sides"), unknown);
    client.edit("shapes.eff", "let sides = 3");
    assert!(client.problems("main.eff").is_empty());
    client.edit("shapes.eff", "\nlet sides = three");
    assert_eq!(
        client.problems("main.eff"),
        ["0:8-15 error: in shapes.eff, line 2: unknown variable `three`"]
    );
    client.close("shapes.eff");
    assert_eq!(client.problems("main.eff"), unknown);
}

#[test]
fn a_module_need_not_be_saved() {
    let mut client = Client::start();
    assert_eq!(client.edit("main.eff", "let n = Fresh.one").len(), 1);
    client.edit("fresh.eff", "let one = 1");
    assert!(client.problems("main.eff").is_empty());
}

#[test]
fn the_options_of_check_apply() {
    let project = Project::new("").with("lib/far.eff", "let away = 1");
    let mut client = Client::start_in(project, &["-I", "lib", "--dialect", "eff3"]);
    assert!(client.edit("main.eff", "let n = Far.away + 99999999999999999999999").is_empty());
}

#[test]
fn an_unhandled_effect_is_shown_in_the_file_that_runs_it() {
    let asker = "effect Ask : int\nlet ask () = perform Ask\n";
    let mut client = Client::start_in(Project::new("").with("asker.eff", asker), &[]);
    for (text, start) in [
        (format!("{asker}let n = ask ()"), "1:13-24 warning: the effect `Ask`"),
        ("let n = Asker.ask ()".into(), "0:8-20 warning: in asker.eff, line 2: the effect"),
    ] {
        let problems = client.edit("main.eff", &text);
        assert!(matches!(&problems[..], [only] if only.starts_with(start)), "{problems:?}");
    }
}

#[test]
fn an_ml_file_is_read_as_ocaml() {
    let mut client = Client::start();
    assert_eq!(client.edit("main.ml", "let handler = 2. ** 3."), [] as [&str; 0]);
    assert_eq!(client.edit("main.ml", "let handler = 2 ** 3.").len(), 1);
}
