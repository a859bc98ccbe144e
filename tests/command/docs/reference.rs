//! The standard library's interfaces, and the page that lists what they declare.

use std::collections::HashSet;
use std::fs;
use std::path::Path;
use std::sync::LazyLock;

use effc_doc::{Entry, Kind, Module, Place};
use effc_front::pipeline::{self, Options};

use super::keep_current;
use crate::front_end::{DIALECTS, whole_library};
use crate::support::{Disk, repository};

static LIBRARY: LazyLock<Vec<Module>> = LazyLock::new(effc_doc::library);

const INTRODUCTION: &str = "\
# The standard library

Every program sees the prelude. A module is reached as `List.map` or by `open List`, and is compiled
only into programs that name it. A library function fails by raising an exception, which `try` or a
handler can take. [The language](language.md) has the built-in types.

`effc doc --library` makes [pages](documentation.md) of the same, with each function's effects, links and search.
This one is generated from the interfaces in `compiler/library/`. To refresh it, run
`UPDATE_DOCS=1 cargo test --release --test command docs`.
";

#[test]
fn the_reference_is_up_to_date() {
    let page = format!("{INTRODUCTION}\n{}", effc_doc::reference::page(&LIBRARY));
    keep_current(&[("docs/library.md".into(), page)]);
}

#[test]
fn every_library_item_has_a_doc_comment() {
    for module in &*LIBRARY {
        assert!(module.comment.is_some(), "{} does not open with a doc comment", module.title());
    }
    let bare = entries_where(|entry| entry.comment.is_none());
    assert!(bare.is_empty(), "these have no doc comment: {bare:#?}");
}

#[test]
fn every_library_value_is_used_in_a_test() {
    let used: HashSet<_> = fs::read_dir(repository().join("tests/cases/library"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| {
            path.extension().is_some_and(|extension| extension == "eff" || extension == "ml")
        })
        .flat_map(|case| declarations_used_by(&case))
        .collect();
    let unused =
        entries_where(|entry| entry.kind == Kind::Value && !used.contains(&entry.places[0]));
    assert!(unused.is_empty(), "no case in tests/cases/library uses these: {unused:#?}");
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

fn entries_where(test: impl Fn(&Entry) -> bool) -> Vec<String> {
    let all =
        LIBRARY.iter().flat_map(|module| module.entries.iter().map(move |entry| (module, entry)));
    all.filter(|(_, entry)| test(entry))
        .map(|(module, entry)| format!("{}: {}", module.title(), entry.name))
        .collect()
}

/// Each declaration that the program itself names.
fn declarations_used_by(program: &Path) -> Vec<Place> {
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
