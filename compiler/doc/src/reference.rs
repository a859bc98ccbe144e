//! Modules as the tables of one Markdown page, with their types as they are written.

use effc_base::text::join;

use crate::{Entry, Kind, Module, Role, as_written, one_line};

pub fn page(modules: &[Module]) -> String {
    let link = |module: &Module| {
        let title = module.title();
        format!("[{title}](#{})", title.to_lowercase().replace(':', "").replace(' ', "-"))
    };
    let mut page = join(modules.iter().map(link), " ·\n") + "\n";
    for module in modules {
        let (title, summary) = (module.title(), text(&module.comment));
        page += &format!("\n## {title}\n\n{summary}\n\n| Item | Meaning |\n|---|---|\n");
        add_rows(&mut page, &module.entries, "");
    }
    page
}

fn text(comment: &Option<String>) -> String {
    one_line(comment.as_deref().unwrap_or_default())
}

/// The members of a nested module follow it, under its `path`.
fn add_rows(page: &mut String, entries: &[Entry], path: &str) {
    for entry in entries.iter().filter(|entry| entry.kind != Kind::Prose) {
        let [item, meaning] =
            [item(entry, path), text(&entry.comment)].map(|cell| cell.replace('|', "\\|"));
        *page += &format!("| `{item}` | {meaning} |\n");
        if entry.kind == Kind::Module {
            add_rows(page, &entry.members, &format!("{path}{}.", entry.name));
        }
    }
}

fn item(entry: &Entry, path: &str) -> String {
    let mut code = entry.code.clone();
    if let Some(name) = code.iter_mut().find(|piece| matches!(piece.role, Role::Name)) {
        name.text.insert_str(0, path);
    }
    let text = as_written(&code);
    match entry.kind {
        Kind::Value => text.trim_start_matches("val ").into(),
        Kind::Module | Kind::Signature => {
            let ends = [" with ", " = ", " : sig …"].iter().filter_map(|end| text.find(end));
            text[..ends.min().unwrap_or(text.len())].into()
        }
        _ => text,
    }
}
