//! Modules as the tables of one Markdown page, with their types as they are written.

use effc_base::text::join;

use crate::{Entry, Kind, Module, as_written, one_line};

pub fn page(modules: &[Module]) -> String {
    let link = |module: &Module| {
        let title = module.title();
        format!("[{title}](#{})", title.to_lowercase().replace(':', "").replace(' ', "-"))
    };
    let mut page = join(modules.iter().map(link), " ·\n") + "\n";
    let text = |comment: &Option<String>| one_line(comment.as_deref().unwrap_or_default());
    for module in modules {
        let (title, summary) = (module.title(), text(&module.comment));
        page += &format!("\n## {title}\n\n{summary}\n\n| Item | Meaning |\n|---|---|\n");
        for entry in module.entries.iter().filter(|entry| entry.kind != Kind::Prose) {
            let [item, meaning] =
                [item(entry), text(&entry.comment)].map(|cell| cell.replace('|', "\\|"));
            page += &format!("| `{item}` | {meaning} |\n");
        }
    }
    page
}

fn item(entry: &Entry) -> String {
    let text = as_written(&entry.code);
    match entry.kind {
        Kind::Value => text.trim_start_matches("val ").into(),
        Kind::Module | Kind::Signature => {
            let ends = [" with ", " = "].iter().filter_map(|end| text.find(end));
            text[..ends.min().unwrap_or(text.len())].into()
        }
        _ => text,
    }
}
