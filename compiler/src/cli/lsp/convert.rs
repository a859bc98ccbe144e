//! The analysis's answers in the protocol's terms, where a column counts UTF-16 code units.

use effc_base::diagnostic::Severity;
use effc_editor::{self as editor, Completion, Kind, Place, Problem, Symbol, Verdict};
use lsp_types::{
    CompletionItem, CompletionItemKind, Diagnostic, DiagnosticRelatedInformation,
    DiagnosticSeverity, Hover, HoverContents, Location, MarkupContent, MarkupKind, NumberOrString,
    Position, Range, SymbolKind, TextEdit,
};
use serde_json::{Value, json};

use super::client::Client;
use super::workspace::Workspace;

/// Each is a line end to the protocol. The text no longer has the CR of any CRLF.
const LINE_ENDS: [char; 2] = ['\n', '\r'];

/// A position past the end of its line, or of the text, stands for that end.
pub fn offset(text: &str, position: Position) -> usize {
    let start = text.split_inclusive(LINE_ENDS).take(position.line as usize).map(str::len).sum();
    let line = text[start..].split(LINE_ENDS).next().unwrap_or_default();
    let mut units = 0;
    let under = line.char_indices().find(|(_, character)| {
        units += character.len_utf16();
        units > position.character as usize
    });
    start + under.map_or(line.len(), |(index, _)| index)
}

fn position(text: &str, offset: usize) -> Position {
    let before = &text[..text.floor_char_boundary(offset)];
    let column = before.rsplit(LINE_ENDS).next().unwrap_or_default().encode_utf16().count();
    Position::new(before.matches(LINE_ENDS).count() as u32, column as u32)
}

pub fn range(text: &str, range: &std::ops::Range<usize>) -> Range {
    Range::new(position(text, range.start), position(text, range.end))
}

pub fn location(workspace: &Workspace, place: &Place) -> Option<Location> {
    Some(Location::new(workspace.uri_of(place)?, range(&place.text, &place.range)))
}

pub fn diagnostic(
    client: &Client,
    workspace: &Workspace,
    text: &str,
    problem: Problem,
) -> Diagnostic {
    let related = problem.related.into_iter().filter_map(|(place, message)| {
        Some(DiagnosticRelatedInformation { location: location(workspace, &place)?, message })
    });
    Diagnostic {
        range: range(text, &problem.range),
        severity: Some(match problem.severity {
            Severity::Error => DiagnosticSeverity::ERROR,
            Severity::Warning => DiagnosticSeverity::WARNING,
        }),
        code: problem.kind.code().map(|code| NumberOrString::String(code.into())),
        source: Some("effc".into()),
        message: problem.message,
        related_information: client.shows_related_places().then(|| related.collect()),
        ..Diagnostic::default()
    }
}

pub fn hover(text: &str, hover: editor::Hover, kind: MarkupKind) -> Hover {
    let mut value = match kind {
        // Editors know how to colour OCaml, and not Eff.
        MarkupKind::Markdown => format!("```ocaml\n{}\n```", hover.signature),
        MarkupKind::PlainText => hover.signature,
    };
    if let Some(documentation) = hover.documentation {
        value += &format!("\n\n{documentation}");
    }
    let contents = HoverContents::Markup(MarkupContent { kind, value });
    Hover { contents, range: Some(range(text, &hover.range)) }
}

pub fn completion(client: &Client, replaced: Range, completion: Completion) -> Value {
    let older = if let Kind::Type = completion.kind {
        CompletionItemKind::CLASS
    } else {
        CompletionItemKind::FUNCTION
    };
    let mut item = json!(CompletionItem {
        text_edit: Some(TextEdit::new(replaced, completion.name.clone()).into()),
        label: completion.name,
        kind: Some(match completion.kind {
            Kind::Variable => CompletionItemKind::VARIABLE,
            Kind::Function => CompletionItemKind::FUNCTION,
            Kind::Constructor => CompletionItemKind::CONSTRUCTOR,
            Kind::Field => CompletionItemKind::FIELD,
            Kind::Effect => CompletionItemKind::EVENT,
            Kind::Type => CompletionItemKind::STRUCT,
            Kind::Module => CompletionItemKind::MODULE,
            Kind::Keyword => CompletionItemKind::KEYWORD,
        }),
        detail: completion.signature,
        ..CompletionItem::default()
    });
    item["kind"] = client.completion_kind(item["kind"].take(), json!(older));
    item
}

/// The symbol with its members: inside it, or else after it.
pub fn symbols(
    client: &Client,
    (uri, text): (&str, &str),
    symbol: Symbol,
    container: Option<&str>,
) -> Vec<Value> {
    let older = if let Kind::Type = symbol.kind { SymbolKind::CLASS } else { SymbolKind::FUNCTION };
    let kind = match symbol.kind {
        Kind::Variable | Kind::Keyword => SymbolKind::VARIABLE,
        Kind::Function => SymbolKind::FUNCTION,
        Kind::Constructor => SymbolKind::CONSTRUCTOR,
        Kind::Field => SymbolKind::FIELD,
        Kind::Effect => SymbolKind::EVENT,
        Kind::Type => SymbolKind::STRUCT,
        Kind::Module => SymbolKind::MODULE,
    };
    let kind = client.symbol_kind(json!(kind), json!(older));
    let members = symbol
        .members
        .into_iter()
        .flat_map(|each| symbols(client, (uri, text), each, Some(&symbol.name)));
    let (whole, name) = (range(text, &symbol.range), range(text, &symbol.name_range));
    if client.nests_symbols() {
        let children: Value = members.collect();
        return vec![
            json!({ "name": symbol.name, "kind": kind, "range": whole, "selectionRange": name, "children": children }),
        ];
    }
    let mut own =
        json!({ "name": symbol.name, "kind": kind, "location": { "uri": uri, "range": whole } });
    if let Some(container) = container {
        own["containerName"] = container.into();
    }
    [own].into_iter().chain(members).collect()
}

pub fn inlay_hint(text: &str, verdict: Verdict) -> Value {
    let mut hint = json!({ "position": position(text, verdict.offset), "label": verdict.label, "paddingLeft": true });
    if !verdict.causes.is_empty() {
        hint["tooltip"] = verdict.causes.join("\n").into();
    }
    hint
}

pub fn quick_fix(
    client: &Client,
    workspace: &Workspace,
    (uri, text): (&str, &str),
    problem: Problem,
) -> Option<Value> {
    let fix = problem.fix.clone().filter(|_| client.takes_edits_as_actions())?;
    let edit = json!({ "changes": { uri: [TextEdit::new(range(text, &fix.range), fix.text)] } });
    let mended = [diagnostic(client, workspace, text, problem)];
    Some(json!({ "title": fix.title, "kind": "quickfix", "diagnostics": mended, "edit": edit }))
}
