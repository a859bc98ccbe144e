//! What a file declares, as a tree.

use std::ops::Range;

use effc_base::source::Sources;
use effc_syntax::tree::{ExprKind, Item, ItemKind, Module, ModuleKind, Name, TypeBody};

use super::{Document, Kind, recover};

pub struct Symbol {
    pub name: String,
    pub kind: Kind,
    /// The whole declaration, and its name.
    pub range: Range<usize>,
    pub name_range: Range<usize>,
    pub members: Vec<Symbol>,
}

pub fn symbols(document: &Document<'_>) -> Vec<Symbol> {
    let mut sources = Sources::default();
    let id = sources.add(document.path.into(), document.text, false);
    let (file, _) = recover::parse(&mut sources, id, document.language());
    let mut all = declared(&file.items);
    // Recovery may have invented a name.
    all.retain(|each| {
        document.text.get(each.name_range.clone()).is_some_and(|at| at.contains(&each.name))
    });
    all
}

fn symbol(name: &Name, kind: Kind, members: Vec<Symbol>) -> Symbol {
    let name_range = name.span.range();
    let end = members.iter().map(|each| each.range.end).fold(name_range.end, usize::max);
    Symbol { name: name.text.to_string(), kind, range: name_range.start..end, name_range, members }
}

fn leaves<'a>(names: impl IntoIterator<Item = &'a Name>, kind: Kind) -> Vec<Symbol> {
    names.into_iter().map(|name| symbol(name, kind, Vec::new())).collect()
}

fn declared(items: &[Item]) -> Vec<Symbol> {
    let each = items.iter().flat_map(|item| {
        let mut symbols = declared_by(&item.kind);
        if let [only] = &mut symbols[..] {
            let whole = item.span.range();
            only.range = whole.start.min(only.range.start)..whole.end.max(only.range.end);
        }
        symbols
    });
    each.collect()
}

fn declared_by(item: &ItemKind) -> Vec<Symbol> {
    match item {
        ItemKind::Let(definition) => {
            let each = definition.bindings.iter().flat_map(|(pattern, value)| {
                let is_function = matches!(*value.kind, ExprKind::Fun(..) | ExprKind::Function(_));
                let kind = if is_function { Kind::Function } else { Kind::Variable };
                let mut symbols = leaves(pattern.names(), kind);
                symbols
                    .iter_mut()
                    .for_each(|each| each.range.end = each.range.end.max(value.span.range().end));
                symbols
            });
            each.collect()
        }
        ItemKind::Types(group) => {
            let each = group.declarations.iter().map(|declaration| {
                let members = match &declaration.body {
                    Some(TypeBody::Variant(all)) => {
                        leaves(all.iter().map(|each| &each.name), Kind::Constructor)
                    }
                    Some(TypeBody::Record(all)) => {
                        leaves(all.iter().map(|each| &each.name), Kind::Field)
                    }
                    Some(TypeBody::Effect(all)) => {
                        leaves(all.iter().map(|each| &each.name), Kind::Effect)
                    }
                    None => Vec::new(),
                };
                symbol(&declaration.name, Kind::Type, members)
            });
            each.collect()
        }
        ItemKind::Extension(_, all) => leaves(all.iter().map(|each| &each.name), Kind::Constructor),
        ItemKind::Exception(exception) => leaves([&exception.name], Kind::Constructor),
        ItemKind::Rebinding(name, _) => leaves([name], Kind::Constructor),
        ItemKind::Effect(effect) => leaves([&effect.name], Kind::Effect),
        ItemKind::External(name, ..) => leaves([name], Kind::Function),
        ItemKind::Module(name, module) => vec![symbol(name, Kind::Module, members(module))],
        ItemKind::ModuleType(name, _) => leaves([name], Kind::Module),
        _ => Vec::new(),
    }
}

fn members(module: &Module) -> Vec<Symbol> {
    match &*module.kind {
        ModuleKind::Structure(items) => declared(items),
        ModuleKind::Functor(_, inner) | ModuleKind::Sealed(inner, _) => members(inner),
        ModuleKind::Named(_) | ModuleKind::Apply(..) | ModuleKind::Member(..) => Vec::new(),
    }
}
