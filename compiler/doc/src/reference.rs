//! Modules as the tables of one Markdown page, with their types as they are written.

use effc_base::text::join;

use crate::{Entry, Kind, Module, Origin, one_line};

pub fn page(modules: &[Module]) -> String {
    let link = |module| {
        let title = title(module);
        format!("[{title}](#{})", title.to_lowercase().replace(':', "").replace(' ', "-"))
    };
    let mut page = join(modules.iter().map(link), " ·\n") + "\n";
    let text = |comment: &Option<String>| one_line(comment.as_deref().unwrap_or_default());
    for module in modules {
        let (title, summary) = (title(module), text(&module.comment));
        page += &format!("\n## {title}\n\n{summary}\n\n| Item | Meaning |\n|---|---|\n");
        for entry in module.entries.iter().filter(|entry| entry.kind != Kind::Prose) {
            let [item, meaning] =
                [item(entry), text(&entry.comment)].map(|cell| cell.replace('|', "\\|"));
            page += &format!("| `{item}` | {meaning} |\n");
        }
    }
    page
}

fn title(module: &Module) -> String {
    let prefix = if module.origin == Origin::Prelude { "Prelude: " } else { "" };
    format!("{prefix}{}", module.name)
}

fn item(entry: &Entry) -> String {
    let written = entry.code.iter().filter(|piece| !piece.is_inferred);
    let text = one_line(&join(written.map(|piece| &piece.text), ""));
    match entry.kind {
        Kind::Value => text.trim_start_matches("val ").into(),
        Kind::Module | Kind::Signature => {
            let ends = [" with ", " = "].iter().filter_map(|end| text.find(end));
            text[..ends.min().unwrap_or(text.len())].into()
        }
        _ => text,
    }
}
