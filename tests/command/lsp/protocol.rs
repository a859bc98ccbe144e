//! The session itself, and clients that get it wrong.

use serde_json::{Value, json};

use super::client::Client;
use crate::support::Project;

#[test]
fn a_session_starts_and_ends_in_order() {
    let mut client = Client::uninitialised(Project::new(""), &["--stdio"]);
    assert_eq!(client.request("shutdown", Value::Null)["error"]["code"], -32002);
    let started = client.request("initialize", json!({ "capabilities": {} }));
    assert_eq!(started["result"]["capabilities"]["hoverProvider"], true);
    assert_eq!(client.request("shutdown", Value::Null).get("result"), Some(&Value::Null));
    assert_eq!(client.request("textDocument/hover", json!({}))["error"]["code"], -32600);
    assert_eq!(client.exit(), Some(0));
    assert_eq!(Client::start().exit(), Some(1));
}

#[test]
fn the_server_ends_with_its_input() {
    assert_eq!(Project::new("").effc(&["lsp"]).status, Some(1));
}

#[test]
fn malformed_messages_get_errors_and_the_session_goes_on() {
    let mut client = Client::start();
    for (body, code) in [
        ("{ not json", -32700),
        ("[]", -32600),
        (r#"{"id": 3}"#, -32600),
        (r#"{"id": 1.5, "method": "shutdown"}"#, -32600),
        (r#"{"id": "a", "method": "no/such"}"#, -32601),
        (r#"{"id": 4, "method": "textDocument/hover", "params": 7}"#, -32602),
    ] {
        client.send(body);
        assert_eq!(client.receive()["error"]["code"], code, "{body}");
    }
    client.send_bytes(b"Content-Length: many\r\n\r\n{}");
    assert_eq!(client.receive()["error"]["code"], -32700);
    client.notify("textDocument/didChange", json!({ "contentChanges": 1 }));
    assert_eq!(client.hover("let ‸a = 1"), "a : int");

    for (name, line, field) in
        [("main.eff", -1, "error"), ("missing.eff", 0, "error"), ("main.eff", 99, "result")]
    {
        let position = json!({ "line": line, "character": 99 });
        let parameters =
            json!({ "textDocument": { "uri": client.uri(name) }, "position": position });
        assert!(client.request("textDocument/hover", parameters).get(field).is_some());
    }
}

#[test]
fn every_moment_of_typing_gets_an_answer() {
    let text = "effect E : int\nlet f x = (* é *) match \"😀\", '\\'' with\n| _ -> [perform E] ;;\n#type f";
    let mut client = Client::start();
    for (end, _) in text.char_indices() {
        let typed = format!("{}‸\nlet last = 1", &text[..end]);
        assert!(client.ask("completion", "main.eff", &typed).is_array());
    }
}

#[test]
fn a_file_need_not_be_open_and_markdown_must_be_asked_for() {
    let (plain, marked) = ("x : int\n\nOne.", "```ocaml\nx : int\n```\n\nOne.");
    for (formats, kind, value) in [
        (Value::Null, "plaintext", plain),
        (json!(["plaintext", "markdown"]), "plaintext", plain),
        (json!(["markdown", "plaintext"]), "markdown", marked),
    ] {
        let mut client = Client::uninitialised(Project::new("(** One. *)\nlet x = 1"), &[]);
        let capabilities = json!({ "textDocument": { "hover": { "contentFormat": formats } } });
        client.request("initialize", json!({ "capabilities": capabilities }));
        let position = json!({ "line": 1, "character": 4 });
        let parameters =
            json!({ "textDocument": { "uri": client.uri("main.eff") }, "position": position });
        let hover = client.request("textDocument/hover", parameters);
        assert_eq!(hover["result"]["contents"], json!({ "kind": kind, "value": value }));
    }
}
