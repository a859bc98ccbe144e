//! The standard library's public items, read from its interfaces, and the page that lists them.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use effc_base::source::{FileId, Language};
use effc_front::library::{self, Part};
use effc_front::pipeline::{self, Options};
use effc_syntax as syntax;
use effc_syntax::tree::Specification;

use crate::front_end::{DIALECTS, whole_library};
use crate::support::Disk;

const INTRODUCTION: &str = "\
# The standard library

Every program sees the prelude. A module is reached as `List.map` or by `open List`, and is compiled
only into programs that name it. A library function fails by raising an exception, which `try` or a
handler can take. [The language](language.md) has the built-in types.

This page is generated from the interfaces in `compiler/library/`. To refresh it, run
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
    let prelude = library::PRELUDE.iter().chain(library::EFF3_PRELUDE);
    let prelude = prelude.map(|part| section(format!("Prelude: {}", part.name), part));
    let modules = library::MODULES.iter().map(|part| section(part.name.into(), part));
    prelude.chain(modules).filter(|section| !section.entries.is_empty()).collect()
}

#[test]
fn the_library_matches_its_interfaces() {
    for dialect in DIALECTS {
        let options = Options { check_interfaces: true, ..Options::default() };
        let checked = whole_library(dialect, &options);
        // No signature can say that a type is weak, as that of Eff 3's `failure` is.
        let errors = checked.diagnostics.iter().filter(|each| each.is_error());
        let errors = errors.filter(|each| !each.title.contains("has type `'_a"));
        let errors: Vec<_> = errors
            .map(|each| format!("{}: {}", checked.sources.position(each.span), each.title))
            .collect();
        assert!(errors.is_empty(), "{errors:#?}");
    }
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
    let checked = pipeline::check(parsed, &Disk, None, &Options::default());
    assert!(!checked.has_errors(), "{} does not compile", program.display());
    let own = checked
        .index
        .references
        .iter()
        .filter(|each| each.span.file == main)
        .map(|each| each.declaration);
    own.map(|declared| (checked.sources[declared.file].path.clone(), declared.start)).collect()
}

/// Each paragraph of an interface after the first is a doc comment and one specification.
fn section(title: String, part: &Part) -> Section {
    let (path, text) = part.interface().unwrap();
    let (mut paragraphs, mut entries) = (text.split("\n\n"), Vec::new());
    let summary = paragraphs.next().and_then(doc_comment);
    let file = syntax::parse_interface(FileId(0), text, Language::Eff).unwrap();
    assert_eq!(paragraphs.clone().count(), file.specifications.len(), "{title}");
    for (paragraph, specification) in paragraphs.zip(&file.specifications) {
        let end = paragraph.find("*)\n").map_or(0, |at| at + "*)".len());
        let (comment, written) = (doc_comment(&paragraph[..end]), one_line(&paragraph[end..]));
        let (signature, defined_at) = match specification {
            Specification::Value(name, _) => {
                (written["val ".len()..].into(), Some(name.span.start))
            }
            Specification::Module(..) | Specification::ModuleType(..) => {
                (module_head(&written), None)
            }
            _ => (written, None),
        };
        entries.push(Entry { signature, comment, defined_at });
    }
    Section { title, path, summary, entries }
}

fn module_head(declaration: &str) -> String {
    let ends = [" with ", " = "].iter().filter_map(|end| declaration.find(end));
    declaration[..ends.min().unwrap_or(declaration.len())].into()
}

/// The text of a paragraph that is one `(** … *)` comment.
fn doc_comment(paragraph: &str) -> Option<String> {
    let text = paragraph.trim().strip_prefix("(**")?.strip_suffix("*)")?;
    Some(one_line(text)).filter(|text| !text.is_empty() && !text.contains("*)"))
}

fn one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}
