//! The requests about all the occurrences of a name, which may be in any file nearby.

use std::collections::BTreeMap;

use effc_editor::{Document, usages};
use lsp_server::ErrorCode;
use lsp_types::TextEdit;
use serde_json::{Value, json};

use super::convert;
use super::server::Refusal;
use super::workspace::Workspace;
use crate::cli::project;

/// A cursor, and the other files that may use what is under it.
pub struct Search<'a> {
    pub workspace: &'a Workspace,
    pub document: &'a Document<'a>,
    pub offset: usize,
    pub others: &'a [Document<'a>],
}

impl Search<'_> {
    pub fn references(&self, with_declarations: bool) -> Value {
        let all = usages::find(self.document, self.offset, self.others).into_iter();
        let wanted = all.filter(|usage| {
            if usage.is_declaration { with_declarations } else { !usage.place.is_library }
        });
        wanted
            .filter_map(|usage| convert::location(self.workspace, &usage.place))
            .map(|each| json!(each))
            .collect()
    }

    pub fn rename(&self, new: &str) -> Result<Value, Refusal> {
        let refuse = |reason: String| Refusal(ErrorCode::RequestFailed, reason);
        let mut changes: BTreeMap<String, Vec<TextEdit>> = BTreeMap::new();
        for (place, text) in
            usages::rename(self.document, self.offset, new, self.others).map_err(refuse)?
        {
            if project::is_fetched(&place.path) {
                return Err(refuse("this name belongs to a package that was fetched".into()));
            }
            let location = convert::location(self.workspace, &place)
                .ok_or_else(|| refuse(format!("`{}` has no URI", place.path.display())))?;
            changes
                .entry(location.uri.to_string())
                .or_default()
                .push(TextEdit::new(location.range, text));
        }
        Ok(json!({ "changes": changes }))
    }
}
