//! The standard library's public items, read from its sources, and the page that lists them.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use effc::library::{self, Part};
use effc::source::{FileId, Language, Sources, Span};
use effc::syntax::tree::{Item, ItemKind, ModuleKind, Name, PatternKind};
use effc::types::display::TypeWriter;
use effc::types::scope::{Scope, is_private};
use effc::types::{Checker, Dialect, Options};
use effc::{pipeline, syntax};

use crate::support::Disk;

const INTRODUCTION: &str = "\
# The standard library

Every program sees the prelude. A module is reached as `List.map` or by `open List`, and is compiled
only into programs that name it. A library function fails by raising an exception, which `try` or a
handler can take. [The language](language.md) has the built-in types.

This page is generated from `compiler/library/`. To refresh it, run
`UPDATE_DOCS=1 cargo test --release --test command docs`.
";

/// One file of the library.
pub struct Section {
    pub title: String,
    pub path: PathBuf,
    pub summary: Option<String>,
    pub entries: Vec<Entry>,
}

/// A public value, type or effect.
pub struct Entry {
    pub signature: String,
    pub comment: Option<String>,
    /// For a value, the offset of its name in the file.
    pub defined_at: Option<u32>,
}

pub fn sections() -> Vec<Section> {
    let checker = |dialect| Checker::new(Sources::default(), &Disk, dialect, Options::default());
    let (mut eff5, eff3) = (checker(Dialect::Eff5), checker(Dialect::Eff3));
    let shared = library::PRELUDE;
    let prelude = |part: &Part, checker: &Checker| {
        section(format!("Prelude: {}", part.name), part, checker, &checker.visible_names())
    };
    let mut sections: Vec<_> = shared.iter().map(|part| prelude(part, &eff5)).collect();
    let only_eff3 = library::EFF3_PRELUDE;
    sections.extend(only_eff3.iter().map(|part| prelude(part, &eff3)));

    let opens: Vec<_> = library::MODULES.iter().map(|part| format!("open {}", part.name)).collect();
    let text = opens.join("\n");
    let id = eff5.sources.add("main.eff".into(), &text, false);
    eff5.check_main(id, &syntax::parse(id, &text, Language::Eff).unwrap());
    sections.extend(
        library::MODULES.iter().map(|part| {
            section(part.name.into(), part, &eff5, eff5.module_names(part.name).unwrap())
        }),
    );
    sections.retain(|section| !section.entries.is_empty());
    sections
}

pub fn page(sections: &[Section]) -> String {
    let link = |Section { title, .. }: &Section| {
        format!("[{title}](#{})", title.to_lowercase().replace(':', "").replace(' ', "-"))
    };
    let links: Vec<_> = sections.iter().map(link).collect();
    let mut page = format!("{INTRODUCTION}\n{}\n", links.join(" ·\n"));
    for Section { title, summary, entries, .. } in sections {
        let summary = summary.as_deref().unwrap_or_default();
        writeln!(page, "\n## {title}\n\n{summary}\n\n| Item | Meaning |\n|---|---|").unwrap();
        for Entry { signature, comment, .. } in entries {
            let [signature, comment] = [signature.as_str(), comment.as_deref().unwrap_or_default()]
                .map(|cell| cell.replace('|', "\\|"));
            writeln!(page, "| `{signature}` | {comment} |").unwrap();
        }
    }
    page
}

/// The file and offset of each declaration that the program itself names.
pub fn declarations_used_by(program: &Path) -> Vec<(PathBuf, u32)> {
    let parsed = pipeline::parse(&Disk, program, None).unwrap();
    let main = parsed.id;
    let checker = pipeline::check(parsed, &Disk, None, &Options::default());
    assert!(!checker.has_errors(), "{} does not compile", program.display());
    let own = checker
        .references
        .iter()
        .filter(|each| each.span.file == main)
        .map(|each| each.declaration);
    own.map(|declared| (checker.sources[declared.file].path.clone(), declared.start)).collect()
}

fn section(title: String, part: &Part, checker: &Checker, scope: &Scope) -> Section {
    let source = |span: Span| one_line(&part.text[span.range()]);
    let value = |name: &Name| {
        let id = scope.values.get(&name.text)?.meaning;
        let program = &checker.program;
        let ty = TypeWriter::for_schemes(&program.types, &program.declarations)
            .write(program.declarations.bindings[id].ty);
        let is_operator = part.text[..name.span.start as usize].ends_with("( ");
        let (before, after) = if is_operator { ("( ", " )") } else { ("", "") };
        Some((format!("{before}{}{after} : {ty}", name.text), Some(name.span.start)))
    };
    let mut entries = Vec::new();
    let file = syntax::parse(FileId(0), part.text, Language::Eff).unwrap();
    for item in file.items.iter().flat_map(with_included) {
        let signatures: Vec<_> = match &item.kind {
            ItemKind::Let(definition) => (definition.bindings.iter())
                .filter_map(|(pattern, _)| match &*pattern.kind {
                    PatternKind::Variable(name) => value(name),
                    _ => panic!("{} binds a pattern, which the page cannot show", part.name),
                })
                .collect(),
            ItemKind::External(name, ..) => value(name).into_iter().collect(),
            ItemKind::Module(name, _) | ItemKind::ModuleType(name, _) => Vec::from_iter(
                (!is_private(&name.text)).then(|| (module_head(&source(item.span)), None)),
            ),
            ItemKind::Types(_)
            | ItemKind::Effect(_)
            | ItemKind::Exception(_)
            | ItemKind::Rebinding(..) => {
                public_part(&source(item.span)).map(|text| (text, None)).into_iter().collect()
            }
            _ => Vec::new(),
        };
        let above = part.text[..item.span.start as usize].rsplit("\n\n").next();
        entries.extend(signatures.into_iter().map(|(signature, defined_at)| Entry {
            signature,
            comment: above.and_then(doc_comment),
            defined_at,
        }));
    }
    let summary = part.text.split("\n\n").next().and_then(doc_comment);
    Section { title, path: part.path(), summary, entries }
}

/// The body of a private functor is there to be included in its file.
fn with_included(item: &Item) -> &[Item] {
    if let ItemKind::Module(name, module) = &item.kind
        && is_private(&name.text)
        && let ModuleKind::Functor(_, body) = &*module.kind
        && let ModuleKind::Structure(items) = &*body.kind
    {
        return items;
    }
    std::slice::from_ref(item)
}

fn module_head(declaration: &str) -> String {
    let ends = [" with ", " = "].iter().filter_map(|end| declaration.find(end));
    declaration[..ends.min().unwrap()].into()
}

/// A type that is built from private names is shown as abstract.
fn public_part(declaration: &str) -> Option<String> {
    let head = declaration.split(" = ").next()?;
    [declaration, head].into_iter().find(|text| !is_private(text)).map(String::from)
}

/// The text of a paragraph that is one `(** … *)` comment.
fn doc_comment(paragraph: &str) -> Option<String> {
    let text = paragraph.trim().strip_prefix("(**")?.strip_suffix("*)")?;
    Some(one_line(text)).filter(|text| !text.is_empty() && !text.contains("*)"))
}

fn one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}
