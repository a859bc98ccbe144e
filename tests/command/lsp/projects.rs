//! Files in a project.

use serde_json::json;

use super::client::Client;
use crate::projects::needs;
use crate::support::Project;

fn client() -> Client {
    let project = (Project::new("")
        .with("eff.toml", "name = \"app\"\n[dependencies]\nppl = { path = \"ppl\" }"))
    .with("src/own.eff", "let mine = 1")
    .with("tests/own_test.ml", "let _ = Own.mine")
    .with_package(
        "ppl",
        "",
        &[
            ("src/infer.eff", "let smc = 1"),
            ("src/ppl.eff", "let top = 1"),
            ("src/bad.eff", "\nlet x = y"),
        ],
    );
    Client::start_in(project, &[])
}

#[test]
fn names_are_found_in_the_package_and_its_dependencies() {
    let mut client = client();
    assert_eq!(client.definition("Ppl.Infer.s‸mc"), "ppl/src/infer.eff 0:4-7");
    assert_eq!(client.definition("Ppl.In‸fer.smc"), "ppl/src/infer.eff 0:0-0");
    assert_eq!(client.definition("Ppl.top + O‸wn.mine"), "src/own.eff 0:0-0");
    client.completes("let x = ‸", &["Own", "Ppl", "List"], &["Infer"]);
    client.completes("let x = Ppl.‸", &["top", "Infer"], &["smc", "Ppl"]);
    client.completes("let x = Ppl.Infer.‸", &["smc"], &["top"]);
    client.completes("open Ppl.‸", &["Infer"], &[]);
    assert_eq!(
        client.edit("main.eff", "Ppl.Bad.x"),
        ["0:4-8 error: in bad.eff, line 2: unknown variable `y`"]
    );
    assert_eq!(client.edit("src/unsaved.eff", "let x = Own.mine"), [""; 0]);
    assert_eq!(client.edit("main.eff", "Unsaved.x"), [""; 0]);
}

#[test]
fn renaming_reaches_the_whole_project() {
    let mut client = client();
    let answer =
        client.ask_with("rename", "src/own.eff", "let mi‸ne = 1", json!({ "newName": "ours" }));
    let files: Vec<_> = answer["result"]["changes"].as_object().unwrap().keys().cloned().collect();
    assert_eq!(files, ["src/own.eff", "tests/own_test.ml"].map(|name| client.uri(name)));
}

#[test]
fn the_manifest_is_followed_and_its_errors_are_shown() {
    let mut client = client();
    assert_eq!(client.edit("src/main.eff", "Own.mine + Ppl.top"), [""; 0]);
    assert_eq!(client.edit("eff.toml", "name = \"app\""), [""; 0]);
    assert_eq!(client.problems("src/main.eff"), ["0:11-15 error: unknown module `Ppl`"]);
    assert_eq!(
        client.edit(
            "eff.toml",
            &format!("name = \"app\"\n{}", needs(&["ppl"]).replace("path", "pth"))
        ),
        ["2:8-11 error: unknown key `pth`"]
    );
    assert_eq!(
        client.problems("src/main.eff")[0],
        "0:0-0 error: in eff.toml, line 3: unknown key `pth`"
    );
    let unfetched =
        client.edit("eff.toml", "name = \"app\"\n[dependencies]\nppl = { git = \"ppl\" }");
    assert_eq!(unfetched, ["2:0-3 error: the package `ppl` has not been fetched"]);
    assert!(!client.project.path("build").exists());
}

#[test]
fn an_editor_that_can_watch_files_is_asked_to() {
    let mut client = Client::uninitialised(Project::new(""), &[]);
    let workspace = json!({ "didChangeWatchedFiles": { "dynamicRegistration": true } });
    client.request("initialize", json!({ "capabilities": { "workspace": workspace } }));
    client.notify("initialized", json!({}));
    assert!(client.receive()["params"]["registrations"].to_string().contains("eff.{toml,lock}"));
}
