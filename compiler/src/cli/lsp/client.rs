//! What the editor has said that it can show. Where it says nothing, the protocol's first version is assumed.

use lsp_types::MarkupKind;
use serde_json::Value;

/// The first version has the kinds of symbol and of completion from 1 to this.
const FIRST_KINDS: i64 = 18;

/// Its capabilities for text documents, and for the workspace.
#[derive(Default)]
pub struct Client(Value, Value);

impl Client {
    pub fn new(initialisation: &Value) -> Self {
        let capabilities = &initialisation["capabilities"];
        Self(capabilities["textDocument"].clone(), capabilities["workspace"].clone())
    }

    pub fn watches_files(&self) -> bool {
        self.1["didChangeWatchedFiles"]["dynamicRegistration"] == true
    }

    /// The first that it lists and the protocol knows.
    pub fn hover_format(&self) -> MarkupKind {
        let listed = self.0["hover"]["contentFormat"].as_array();
        let known = |format: &Value| serde_json::from_value(format.clone()).ok();
        listed.into_iter().flatten().find_map(known).unwrap_or(MarkupKind::PlainText)
    }

    /// Otherwise an action can only be a command, of which the server has none.
    pub fn takes_edits_as_actions(&self) -> bool {
        self.0["codeAction"]["codeActionLiteralSupport"].is_object()
    }

    pub fn nests_symbols(&self) -> bool {
        self.0["documentSymbol"]["hierarchicalDocumentSymbolSupport"] == true
    }

    pub fn shows_related_places(&self) -> bool {
        self.0["publishDiagnostics"]["relatedInformation"] == true
    }

    /// A client that lists any kinds copes with all.
    pub fn symbol_kind(&self, kind: Value, older: Value) -> Value {
        known_or(&self.0["documentSymbol"]["symbolKind"], kind, older)
    }

    pub fn completion_kind(&self, kind: Value, older: Value) -> Value {
        known_or(&self.0["completion"]["completionItemKind"], kind, older)
    }
}

fn known_or(capability: &Value, kind: Value, older: Value) -> Value {
    if capability["valueSet"].is_array() || kind.as_i64() <= Some(FIRST_KINDS) {
        kind
    } else {
        older
    }
}
