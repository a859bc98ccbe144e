//! Checks that the generator writes the whole language. What the language has is read from the
//! compiler, so whatever is added to it must be generated too.

use std::collections::BTreeSet;

use effc_base::source::FileId;
use effc_front::library::MODULES;
use effc_front::pipeline::Checked;
use effc_front::types::Dialect;
use effc_front::types::declarations::{Data, DataId, DataKind};
use effc_front::types::store::{Former, Type, TypeId};
use effc_front::types::tree::{Child, Expr, Item};

use crate::generate::generate;
use crate::library::every_module;
use crate::program::Files;
use crate::reach::Reaches;
use crate::tree::words;

const SYNTAX_TREE: &str = include_str!("../../compiler/syntax/src/tree.rs");
const MOST_PROGRAMS: u64 = 3000;
/// No program may have these.
const ONLY_IN_LIBRARY: [&str; 1] = ["Default"];

pub fn check() -> Result<(), String> {
    let missing = never_generated()?;
    if missing.is_empty() {
        return Ok(());
    }
    Err(format!("no random program has these: {}", effc_base::text::commas(missing)))
}

/// Every kind of syntax node, type and primitive that no program has.
fn never_generated() -> Result<BTreeSet<String>, String> {
    let library = every_module(Dialect::Eff5);
    let library = library.checked().expect("the library is valid");
    let mut missing: BTreeSet<String> = syntax_nodes()
        .filter(|(_, name)| !ONLY_IN_LIBRARY.contains(name))
        .map(|(kind, name)| node(kind, name))
        .collect();
    assert!(missing.contains("node ExprKind::Apply"), "the syntax tree can be read");
    let reaches = Reaches::of(&library.program);
    let primitives = reaches.bindings.values().flat_map(|reach| &reach.primitives);
    missing.extend(primitives.map(|primitive| format!("primitive {}", primitive.name())));
    // What a signature declares only stands for another type.
    let is_real = |(id, data): &(DataId, &Data)| {
        data.representation.is_none()
            && (*id <= DataId::EXN || !matches!(data.kind, DataKind::Primitive))
    };
    let public = public_types(&library);
    let types = library.program.declarations.data.iter().filter(is_real);
    let names = types.filter(|(id, _)| public.contains(id)).map(|(_, data)| &data.name);
    missing.extend(names.map(|name| format!("type {name}")));
    for seed in 0..MOST_PROGRAMS {
        if missing.is_empty() {
            break;
        }
        let files = generate(seed, None, None).files();
        if missing.iter().any(|each| each.starts_with("node")) {
            nodes_in(&files).for_each(|found| _ = missing.remove(&found));
        }
        let checked = files.checked().map_err(|error| format!("seed {seed}: {error}"))?;
        for primitive in Reaches::of(&checked.program).own.primitives {
            missing.remove(&format!("primitive {}", primitive.name()));
        }
        types_in(&checked).iter().for_each(|found| _ = missing.remove(found));
    }
    Ok(missing)
}

fn public_types(library: &Checked) -> BTreeSet<DataId> {
    let prelude = library.index.visible.flattened();
    let modules = MODULES.iter().filter_map(|module| library.index.visible.module(module.name));
    let names = modules.chain([&prelude]).flat_map(|scope| scope.types.values());
    names.filter_map(|entry| library.program.types.data_of(entry.meaning.body)).collect()
}

fn node(kind: &str, name: &str) -> String {
    format!("node {kind}::{name}")
}

/// Each variant of each `enum` in the syntax tree, as rustfmt lays them out.
fn syntax_nodes() -> impl Iterator<Item = (&'static str, &'static str)> {
    SYNTAX_TREE.split("\npub enum ").skip(1).flat_map(|rest| {
        let kind = words(rest).next().unwrap_or_default();
        let lines = rest.lines().take_while(|line| *line != "}");
        let variants = lines.filter_map(|line| line.strip_prefix("    "));
        let variants = variants.filter(|line| line.starts_with(char::is_uppercase));
        variants.filter_map(move |line| Some((kind, words(line).next()?)))
    })
}

/// Reads the tree's `Debug` form, where a variant of `ExprKind` stands as `Expr { kind: Apply(…`.
/// Another `enum`'s is a name that follows no `kind`, and is no constructor or field of the program.
fn nodes_in(files: &Files) -> impl Iterator<Item = String> {
    let parse = |text| {
        effc_syntax::parse(FileId(0), text, files.dialect.language())
            .map_or(String::new(), |tree| format!("{tree:?}"))
    };
    let trees: String = files.texts.values().map(|text| parse(text)).collect();
    let unquoted: String = trees.split('"').step_by(2).collect();
    let words: Vec<&str> = words(&unquoted).collect();
    let mut seen = BTreeSet::new();
    for window in words.windows(4) {
        match *window {
            [owner, "kind", name, _] => {
                seen.insert((Some(format!("{owner}Kind")), name.to_string()))
            }
            // This is the name of a `struct`.
            [.., "kind"] => false,
            [_, _, name, _] => seen.insert((None, name.into())),
            _ => false,
        };
    }
    syntax_nodes().filter_map(move |(kind, name)| {
        let owner = kind.ends_with("Kind").then(|| kind.into());
        seen.contains(&(owner, name.into())).then(|| node(kind, name))
    })
}

/// The named types of the program's own expressions.
fn types_in(checked: &Checked) -> BTreeSet<String> {
    fn add_type(checked: &Checked, ty: TypeId, found: &mut BTreeSet<String>) {
        if let Type::Composite(former, parts) = checked.program.types.get(ty) {
            if let Former::Data(id) = former {
                found.insert(format!("type {}", checked.program.declarations.data[*id].name));
            }
            parts.iter().for_each(|&part| add_type(checked, part, found));
        }
    }
    fn add_expr(checked: &Checked, expr: &Expr, found: &mut BTreeSet<String>) {
        add_type(checked, expr.ty, found);
        expr.each_child(&mut |child| {
            if let Child::Expr(part) = child {
                add_expr(checked, part, found);
            }
        });
    }
    let mut found = BTreeSet::new();
    for item in &checked.program.items {
        if let Item::Define { definition, in_library: false } = &**item {
            definition.values().into_iter().for_each(|value| add_expr(checked, value, &mut found));
        }
    }
    found
}
