//! The editor's side of a session, over the server's real standard input and output.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use serde_json::{Value, json};
use wait_timeout::ChildExt;

use crate::support::{EFFC, Project};

/// Only a hang takes this long.
const PATIENCE: Duration = Duration::from_secs(60);

/// Marks the cursor in a test's text.
const CURSOR: char = '‸';

pub struct Client {
    pub project: Project,
    server: Child,
    messages: Receiver<Value>,
    /// The latest diagnostics of each open file, by URI.
    diagnostics: BTreeMap<String, Value>,
}

impl Client {
    pub fn start() -> Self {
        Self::start_in(Project::new(""), &[])
    }

    pub fn start_in(project: Project, arguments: &[&str]) -> Self {
        let mut client = Self::uninitialised(project, arguments);
        let document = json!({
            "codeAction": { "codeActionLiteralSupport": { "codeActionKind": { "valueSet": ["quickfix"] } } },
            "documentSymbol": { "hierarchicalDocumentSymbolSupport": true },
        });
        client.request("initialize", json!({ "capabilities": { "textDocument": document } }));
        client.notify("initialized", json!({}));
        client
    }

    pub fn uninitialised(project: Project, arguments: &[&str]) -> Self {
        let mut command = project.command(EFFC);
        command.arg("lsp").args(arguments).env("TMPDIR", project.path(""));
        let mut server = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut output = BufReader::new(server.stdout.take().unwrap());
        let (sender, messages) = mpsc::channel();
        std::thread::spawn(move || {
            let mut header = String::new();
            while output.read_line(&mut header).unwrap() > 0 {
                let length: usize = header["Content-Length:".len()..].trim().parse().unwrap();
                let mut body = vec![0; "\r\n".len() + length];
                output.read_exact(&mut body).unwrap();
                drop(sender.send(serde_json::from_slice(&body).unwrap()));
                header.clear();
            }
        });
        Self { project, server, messages, diagnostics: BTreeMap::new() }
    }

    pub fn send_bytes(&mut self, bytes: &[u8]) {
        self.server.stdin.as_ref().unwrap().write_all(bytes).unwrap();
    }

    pub fn send(&mut self, body: &str) {
        self.send_bytes(format!("Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes());
    }

    pub fn receive(&mut self) -> Value {
        self.messages.recv_timeout(PATIENCE).expect("the server sends a message")
    }

    pub fn notify(&mut self, method: &str, parameters: Value) {
        self.send(&json!({ "jsonrpc": "2.0", "method": method, "params": parameters }).to_string());
    }

    /// The whole response.
    pub fn request(&mut self, method: &str, parameters: Value) -> Value {
        let request = json!({ "jsonrpc": "2.0", "id": 1, "method": method, "params": parameters });
        self.send(&request.to_string());
        let response = self.receive();
        assert_eq!(response["id"], 1, "{response}");
        response
    }

    pub fn exit(&mut self) -> Option<i32> {
        self.notify("exit", Value::Null);
        self.server.wait_timeout(PATIENCE).unwrap().expect("the server ends").code()
    }

    /// `name` is escaped already.
    pub fn uri(&self, name: &str) -> String {
        format!("file://{}", self.project.path(name).display())
    }

    /// Opens or changes a buffer, and gives its problems.
    pub fn edit(&mut self, name: &str, text: &str) -> Vec<String> {
        let uri = self.uri(name);
        if self.diagnostics.insert(uri.clone(), Value::Null).is_some() {
            let document = json!({ "uri": uri, "version": 2 });
            let change = json!({ "textDocument": document, "contentChanges": [{ "text": text }] });
            self.notify("textDocument/didChange", change);
        } else {
            let document = json!({ "uri": uri, "version": 1, "languageId": "eff", "text": text });
            self.notify("textDocument/didOpen", json!({ "textDocument": document }));
        }
        self.await_diagnostics();
        self.problems(name)
    }

    pub fn close(&mut self, name: &str) {
        self.notify("textDocument/didClose", json!({ "textDocument": { "uri": self.uri(name) } }));
        self.await_diagnostics();
        assert_eq!(self.diagnostics.remove(&self.uri(name)), Some(json!([])));
    }

    fn await_diagnostics(&mut self) {
        for _ in 0..self.diagnostics.len() {
            let published = &self.receive()["params"];
            let uri = published["uri"].as_str().unwrap();
            self.diagnostics.insert(uri.into(), published["diagnostics"].clone());
        }
    }

    /// The range, the severity and the first line of each diagnostic.
    pub fn problems(&self, name: &str) -> Vec<String> {
        let describe = |each: &Value| {
            let title = each["message"].as_str().unwrap().lines().next().unwrap();
            let severity = if each["severity"] == 1 { "error" } else { "warning" };
            format!("{} {severity}: {title}", range(&each["range"]))
        };
        self.diagnostics[&self.uri(name)].as_array().unwrap().iter().map(describe).collect()
    }

    /// Puts the text in the buffer, and asks at its [`CURSOR`].
    pub fn ask(&mut self, method: &str, name: &str, text: &str) -> Value {
        let response = self.ask_with(method, name, text, json!({}));
        assert_eq!(response.get("error"), None, "at {text:?}");
        response["result"].clone()
    }

    /// The same, with more parameters and the whole response.
    pub fn ask_with(
        &mut self,
        method: &str,
        name: &str,
        text: &str,
        mut parameters: Value,
    ) -> Value {
        let (before, after) = text.split_once(CURSOR).unwrap();
        self.edit(name, &format!("{before}{after}"));
        let column = before.rsplit('\n').next().unwrap().encode_utf16().count();
        let position = json!({ "line": before.matches('\n').count(), "character": column });
        parameters["textDocument"] = json!({ "uri": self.uri(name) });
        parameters["position"] = position;
        self.request(&format!("textDocument/{method}"), parameters)
    }

    /// The signature, and then any documentation.
    pub fn hover(&mut self, text: &str) -> String {
        let hover = self.ask("hover", "main.eff", text);
        hover["contents"]["value"].as_str().unwrap_or("nothing").into()
    }

    /// The file's escaped name in the project, and the range.
    pub fn definition(&mut self, text: &str) -> String {
        let location = self.ask("definition", "main.eff", text);
        let Some(uri) = location["uri"].as_str() else { return "nothing".into() };
        format!("{} {}", uri.strip_prefix(&self.uri("")).unwrap(), range(&location["range"]))
    }

    #[track_caller]
    pub fn completes(&mut self, text: &str, offered: &[&str], withheld: &[&str]) {
        let items = self.ask("completion", "main.eff", text);
        let has = |name: &str| items.as_array().unwrap().iter().any(|item| item["label"] == name);
        offered.iter().for_each(|name| assert!(has(name), "no `{name}` at {text:?}"));
        withheld.iter().for_each(|name| assert!(!has(name), "`{name}` at {text:?}"));
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        let _ = self.server.kill().and_then(|()| self.server.wait());
    }
}

/// `line:column-column`, from 0.
pub fn range(range: &Value) -> String {
    let (start, end) = (&range["start"], &range["end"]);
    format!("{}:{}-{}", start["line"], start["character"], end["character"])
}
