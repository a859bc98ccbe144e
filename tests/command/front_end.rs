//! What the front end says of itself: the names that it needs of the library, and what its parts do not know.

use std::fs;

use effc_base::source::Sources;
use effc_front::library;
use effc_front::library::known::{self, Home, Known, Sort};
use effc_front::pipeline::{self, Checked, Options, Parsed};
use effc_front::types::Dialect;

use crate::support::{Disk, repository};

pub const DIALECTS: [Dialect; 3] = [Dialect::Eff3, Dialect::Eff5, Dialect::OCaml];

/// A program that opens every module that the dialect has.
pub fn whole_library(dialect: Dialect, options: &Options) -> Checked {
    whole_library_after("", dialect, options)
}

fn whole_library_after(start: &str, dialect: Dialect, options: &Options) -> Checked {
    let modules = dialect.profile().offered();
    let mut text = String::from(start);
    text.extend(modules.map(|part| format!("open {}\n", part.name)));
    let mut sources = Sources::default();
    let id = sources.add("main".into(), &text, false);
    let parsed = Parsed { sources, id, tree: effc_syntax::parse(id, &text, dialect.language()) };
    pipeline::check(parsed, &Disk, Some(dialect), options)
}

#[test]
fn the_library_of_each_dialect_has_the_names_that_the_compiler_needs() {
    let is_for_ocaml = |name: Known| {
        matches!(name.home(), Home::Dialect | Home::Module("Effect"))
            || matches!(name, Known::Perform | Known::MatchWith | Known::Promote | Known::Clone)
            || name.discontinues()
    };
    for dialect in DIALECTS {
        // Only a declaration reads `Calls`, and only Eff has those.
        let is_ocaml = dialect == Dialect::OCaml;
        let start = if is_ocaml { "" } else { "external c_abs : int -> C.int = \"abs\"\n" };
        let checked = whole_library_after(start, dialect, &Options::default());
        let found = checked.program.declarations.known;
        for &(_, sort, names) in known::TABLE {
            for name in names {
                let is_found = match sort {
                    Sort::Value => found.values.contains_key(name),
                    Sort::Type => found.types.contains_key(name),
                    Sort::Constructor => found.constructors.contains_key(name),
                    Sort::Operation => found.operations.contains_key(name),
                };
                let is_needed = if is_ocaml {
                    name.home() != Home::Module("Calls")
                } else {
                    !is_for_ocaml(*name)
                };
                assert_eq!(is_found, is_needed, "{name:?} in {dialect:?}");
            }
        }
    }
}

#[test]
fn the_library_has_the_names_that_the_compiler_lists() {
    let [eff3, eff5, ocaml] = DIALECTS.map(|dialect| whole_library(dialect, &Options::default()));
    let defines = |checked: &Checked, name: &str| {
        let mut all = checked.program.declarations.bindings.values();
        all.any(|binding| &*binding.name == name)
    };
    for name in [known::CALCULATIONS, known::PARTIAL_CALCULATIONS].concat() {
        assert!([&eff3, &eff5, &ocaml].iter().all(|each| defines(each, name)), "{name}");
    }
    for name in [known::DISPUTED, known::EFF_EXTERNALS].concat() {
        assert!(defines(&eff3, name) || defines(&eff5, name), "{name}");
    }
    for (path, _) in known::OCAML_EXCEPTIONS {
        let mut all =
            [&eff5, &ocaml].into_iter().flat_map(|it| it.program.declarations.operations.values());
        assert!(all.any(|each| each.exception.is_some() && &*each.path == *path), "{path}");
    }
    for name in [known::DISPUTED_MODULE, known::OCAML_PRIMITIVES] {
        assert!(library::module(name).is_some(), "{name}");
    }
}

/// Rust cannot keep one module of a crate from importing another.
#[test]
fn no_part_of_the_front_end_names_what_it_knows_nothing_of() {
    let language = ["Language::OCaml", "Dialect::OCaml", "Dialect::Eff3", "Dialect::Eff5"];
    let rules: [(&str, &[&str]); 4] = [
        ("load", &["crate::types", "crate::infer", "crate::desugar", "crate::problems"]),
        ("infer", &[".identify(", ".read(", "effc_syntax::parse"]),
        ("desugar", &["crate::infer", "crate::load", "syntax::tree", "FileSystem"]),
        ("types", &["crate::infer", "crate::load", "crate::desugar"]),
    ];
    for (folder, unknown) in rules {
        for entry in fs::read_dir(repository().join("compiler/front/src").join(folder)).unwrap() {
            let path = entry.unwrap().path();
            let text = fs::read_to_string(&path).unwrap();
            let dialects = if path.ends_with("load/dialects.rs") { &[][..] } else { &language };
            for word in unknown.iter().chain(dialects).chain(&["super::super", "crate::{"]) {
                assert!(!text.contains(word), "{} has `{word}`", path.display());
            }
        }
    }
}
