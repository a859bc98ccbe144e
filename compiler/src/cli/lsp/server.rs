//! What each request and notification does.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use effc_base::diagnostic::{Kind, Severity};
use effc_base::source;
use effc_editor::{Document, Problem, problems_of_project};
use lsp_server::{ErrorCode, Notification, Request};
use lsp_types::{
    CompletionOptions, InitializeResult, OneOf, ServerCapabilities, ServerInfo,
    TextDocumentSyncKind, TextDocumentSyncOptions,
};
use serde_json::{Value, json};

use super::client::Client;
use super::convert;
use super::navigation::Search;
use super::workspace::{Buffer, Workspace};
use crate::cli::arguments::Language;
use crate::cli::program;
use crate::cli::project::Resolution;

pub struct Server<'a> {
    language: &'a Language,
    phase: Phase,
    client: Client,
    workspace: Workspace,
    /// The URIs whose diagnostics may have changed, most urgent first.
    stale: VecDeque<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Starting,
    Serving,
    ShutDown,
}

pub struct Refusal(pub ErrorCode, pub String);

impl<'a> Server<'a> {
    pub fn new(language: &'a Language) -> Self {
        let (workspace, stale) = (Workspace::default(), VecDeque::new());
        Self { language, phase: Phase::Starting, client: Client::default(), workspace, stale }
    }

    /// Asks the editor, if it can be asked, to tell when a file changes on the disk.
    pub fn watching(&self) -> Option<Request> {
        let watchers = json!([{ "globPattern": "**/*.{eff,effi,ml,mli}" }, { "globPattern": "**/eff.{toml,lock}" }]);
        let registration = json!({
            "id": "files",
            "method": "workspace/didChangeWatchedFiles",
            "registerOptions": { "watchers": watchers },
        });
        let parameters = json!({ "registrations": [registration] });
        self.client
            .watches_files()
            .then(|| Request::new(0.into(), "client/registerCapability".into(), parameters))
    }

    pub fn is_shut_down(&self) -> bool {
        self.phase == Phase::ShutDown
    }

    pub fn answer(&mut self, method: &str, parameters: &Value) -> Result<Value, Refusal> {
        let refuse = |code: ErrorCode, reason: &str| Err(Refusal(code, reason.into()));
        match (self.phase, method) {
            (Phase::Starting, "initialize") => {
                self.phase = Phase::Serving;
                self.client = Client::new(parameters);
                Ok(json!(introduction(&self.client)))
            }
            (Phase::Starting, _) => {
                refuse(ErrorCode::ServerNotInitialized, "`initialize` must come first")
            }
            (Phase::ShutDown, _) => refuse(ErrorCode::InvalidRequest, "the server has shut down"),
            (_, "initialize") => {
                refuse(ErrorCode::InvalidRequest, "the server has started already")
            }
            (_, "shutdown") => {
                self.phase = Phase::ShutDown;
                self.stale.clear();
                Ok(Value::Null)
            }
            (_, "textDocument/hover") => self.at_cursor(parameters, |document, offset| {
                let format = self.client.hover_format();
                json!(document.hover(offset).map(|each| convert::hover(
                    document.text,
                    each,
                    format
                )))
            }),
            (_, "textDocument/definition") => self.at_cursor(parameters, |document, offset| {
                let place = document.definition(offset);
                json!(place.and_then(|place| convert::location(&self.workspace, &place)))
            }),
            (_, "textDocument/completion") => self.at_cursor(parameters, |document, offset| {
                let (replaced, found) = document.completions(offset);
                let replaced = convert::range(document.text, &replaced);
                found
                    .into_iter()
                    .map(|each| convert::completion(&self.client, replaced, each))
                    .collect()
            }),
            (_, "textDocument/references") => self.search(parameters, |search| {
                Ok(search.references(parameters["context"]["includeDeclaration"] == true))
            }),
            (_, "textDocument/rename") => {
                self.search(parameters, |search| search.rename(string(parameters, "/newName")?))
            }
            (_, "textDocument/documentSymbol") => self.in_document(parameters, |document| {
                let file = (string(parameters, "/textDocument/uri")?, document.text);
                let symbols = document.symbols().into_iter();
                Ok(symbols
                    .flat_map(|each| convert::symbols(&self.client, file, each, None))
                    .collect())
            }),
            (_, "textDocument/formatting") => self.in_document(parameters, |document| {
                let whole = convert::range(document.text, &(0..document.text.len()));
                let new = document.formatted().filter(|new| new != document.text);
                let edit = |new: String| json!({ "range": whole, "newText": source::encode(&new) });
                Ok(new.into_iter().map(edit).collect())
            }),
            (_, "textDocument/inlayHint") => self.in_document(parameters, |document| {
                let wanted = offsets(document, parameters)?;
                let shown =
                    document.verdicts().into_iter().filter(|each| wanted.contains(&each.offset));
                Ok(shown.map(|each| convert::inlay_hint(document.text, each)).collect())
            }),
            (_, "textDocument/codeAction") => self.in_document(parameters, |document| {
                let (uri, wanted) =
                    (string(parameters, "/textDocument/uri")?, offsets(document, parameters)?);
                let touches = |each: &Problem| {
                    each.range.start <= *wanted.end() && *wanted.start() <= each.range.end
                };
                let problems = document.problems().into_iter().filter(touches);
                Ok(problems
                    .filter_map(|each| {
                        convert::quick_fix(
                            &self.client,
                            &self.workspace,
                            (uri, document.text),
                            each,
                        )
                    })
                    .collect())
            }),
            _ => refuse(ErrorCode::MethodNotFound, &format!("effc does not offer `{method}`")),
        }
    }

    pub fn notice(&mut self, method: &str, parameters: &Value) -> Result<(), Refusal> {
        if self.phase != Phase::Serving {
            return Ok(());
        }
        let text = match method {
            "textDocument/didOpen" => Some(string(parameters, "/textDocument/text")?),
            "textDocument/didChange" => Some(changed_text(parameters)?),
            "textDocument/didClose" => None,
            "textDocument/didSave" | "workspace/didChangeWatchedFiles" => {
                self.mark_all_stale();
                return Ok(());
            }
            _ => return Ok(()),
        };
        let uri = string(parameters, "/textDocument/uri")?;
        let version = parameters["textDocument"]["version"].as_i64();
        match text {
            Some(text) => {
                self.workspace.buffers.insert(uri.into(), Buffer::new(uri, text, version))
            }
            None => self.workspace.buffers.remove(uri),
        };
        self.mark_all_stale();
        self.stale.retain(|other| other != uri);
        self.stale.push_front(uri.into());
        Ok(())
    }

    /// Any open file may use the one that changed as a module.
    fn mark_all_stale(&mut self) {
        for uri in self.workspace.buffers.keys() {
            if !self.stale.contains(uri) {
                self.stale.push_back(uri.clone());
            }
        }
    }

    pub fn has_stale_diagnostics(&self) -> bool {
        !self.stale.is_empty()
    }

    /// The diagnostics of one stale file. A file that has been closed has none.
    pub fn next_diagnostics(&mut self) -> Option<Notification> {
        let uri = self.stale.pop_front()?;
        let mut parameters = json!({ "uri": uri, "diagnostics": [] });
        if let Some(buffer) = self.workspace.buffers.get(&uri) {
            let of_project =
                |it: Resolution| problems_of_project(&buffer.path, &it.errors, &it.sources);
            let mut problems = self.workspace.project_of(buffer).map_or_else(Vec::new, of_project);
            if !buffer.describes_project() {
                problems
                    .extend(self.document(buffer).map_or_else(unreadable, |each| each.problems()));
            }
            let convert = |each| {
                json!(convert::diagnostic(&self.client, &self.workspace, &buffer.text, each))
            };
            parameters["diagnostics"] = problems.into_iter().map(convert).collect();
            parameters["version"] = json!(buffer.version);
        }
        Some(Notification::new("textDocument/publishDiagnostics".into(), parameters))
    }

    fn at_cursor(
        &self,
        parameters: &Value,
        answer: impl FnOnce(&Document<'_>, usize) -> Value,
    ) -> Result<Value, Refusal> {
        self.in_document(parameters, |document| {
            Ok(answer(document, offset(document, parameters, "/position")?))
        })
    }

    fn search(
        &self,
        parameters: &Value,
        answer: impl FnOnce(Search<'_>) -> Result<Value, Refusal>,
    ) -> Result<Value, Refusal> {
        self.in_document(parameters, |document| {
            let buffers = self.workspace.beside(document.path, &document.options);
            let others: Vec<_> =
                buffers.iter().filter_map(|each| self.document(each).ok()).collect();
            let offset = offset(document, parameters, "/position")?;
            answer(Search { workspace: &self.workspace, document, offset, others: &others })
        })
    }

    fn in_document(
        &self,
        parameters: &Value,
        answer: impl FnOnce(&Document<'_>) -> Result<Value, Refusal>,
    ) -> Result<Value, Refusal> {
        let uri = string(parameters, "/textDocument/uri")?;
        let buffer = match self.workspace.buffers.get(uri) {
            Some(open) => open,
            None => &self
                .workspace
                .unopened(uri)
                .map_err(|reason| invalid(format!("cannot read `{uri}`: {reason}")))?,
        };
        let document = self.document(buffer).ok().filter(|_| !buffer.describes_project());
        document.map_or(Ok(Value::Null), |document| answer(&document))
    }

    /// Fails, with the end of a sentence, on a text that the compiler would refuse to read.
    fn document<'b>(&'b self, buffer: &'b Buffer) -> Result<Document<'b>, String> {
        if let Some(reason) = &buffer.refusal {
            return Err(reason.clone());
        }
        let project = self.workspace.project_of(buffer).map(|resolution| resolution.project);
        let (dialect, options) = program::reading(self.language, &buffer.path, project.as_ref());
        Ok(Document {
            path: &buffer.path,
            text: &buffer.text,
            is_library: buffer.is_library(),
            file_system: &self.workspace,
            dialect,
            options,
        })
    }
}

fn offset(document: &Document<'_>, parameters: &Value, pointer: &str) -> Result<usize, Refusal> {
    let position = serde_json::from_value(parameters.pointer(pointer).cloned().unwrap_or_default())
        .map_err(|error| invalid(format!("`{}` is wrong: {error}", &pointer[1..])))?;
    Ok(convert::offset(document.text, position))
}

fn offsets(document: &Document<'_>, parameters: &Value) -> Result<RangeInclusive<usize>, Refusal> {
    Ok(offset(document, parameters, "/range/start")?..=offset(document, parameters, "/range/end")?)
}

fn introduction(client: &Client) -> InitializeResult {
    let synchronisation = TextDocumentSyncOptions {
        open_close: Some(true),
        change: Some(TextDocumentSyncKind::FULL),
        save: Some(lsp_types::TextDocumentSyncSaveOptions::Supported(true)),
        ..TextDocumentSyncOptions::default()
    };
    let capabilities = ServerCapabilities {
        text_document_sync: Some(synchronisation.into()),
        hover_provider: Some(true.into()),
        definition_provider: Some(OneOf::Left(true)),
        references_provider: Some(OneOf::Left(true)),
        rename_provider: Some(OneOf::Left(true)),
        document_symbol_provider: Some(OneOf::Left(true)),
        document_formatting_provider: Some(OneOf::Left(true)),
        inlay_hint_provider: Some(OneOf::Left(true)),
        code_action_provider: Some(client.takes_edits_as_actions().into()),
        completion_provider: Some(CompletionOptions {
            trigger_characters: Some(vec![".".into(), "#".into()]),
            ..CompletionOptions::default()
        }),
        ..ServerCapabilities::default()
    };
    let version = Some(env!("CARGO_PKG_VERSION").into());
    InitializeResult {
        capabilities,
        server_info: Some(ServerInfo { name: "effc".into(), version }),
    }
}

fn changed_text(parameters: &Value) -> Result<&str, Refusal> {
    let last = parameters["contentChanges"].as_array().and_then(|changes| changes.last());
    let whole = last.filter(|change| change["range"].is_null());
    string(whole.ok_or_else(|| invalid("a change must give the whole text".into()))?, "/text")
}

/// URIs are read this way too, since `lsp_types` refuses those that a client escapes loosely.
fn string<'v>(value: &'v Value, pointer: &str) -> Result<&'v str, Refusal> {
    let found = value.pointer(pointer).and_then(Value::as_str);
    found.ok_or_else(|| invalid(format!("there is no string at `{pointer}`")))
}

fn invalid(reason: String) -> Refusal {
    Refusal(ErrorCode::InvalidParams, reason)
}

fn unreadable(reason: String) -> Vec<Problem> {
    let message = format!("cannot read this file: {reason}");
    vec![Problem {
        severity: Severity::Error,
        kind: Kind::Other,
        range: 0..0,
        message,
        related: Vec::new(),
        fix: None,
    }]
}
