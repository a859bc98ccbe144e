//! Reads a module's declarations. Their order, layout and comments come from its text, or from its
//! interface if it has one; what their names mean and what its functions do come from the checked program.

mod code;
mod comments;
mod declarations;
mod inferred;
mod ocamldoc;

use std::ops::Range;
use std::path::PathBuf;

use effc_base::source::{FileId, Language, Span};
use effc_front::infer::index::Reference;
use effc_front::pipeline::Checked;
use effc_syntax::tree::{File, Name};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Entry, Kind, Module, Origin, Place};
use comments::Words;
use declarations::{Body, Declaration, Member};

/// Those that are not the library's.
pub fn modules(checked: &Checked) -> Vec<Module> {
    let reader = Reader::new(checked);
    let files = checked.sources.iter().map(|(id, file)| (&file.path, id));
    let files: FxHashMap<&PathBuf, FileId> = files.collect();
    let read = checked.index.modules.iter().filter_map(|(id, name)| {
        let mut path = checked.sources[*id].path.clone();
        path.as_mut_os_string().push("i");
        let Some(&interface) = files.get(&path) else { return reader.module(name, *id) };
        let mut module = reader.module(name, interface)?;
        if let Some(behind) = reader.module(name, *id) {
            module.comment = module.comment.or(behind.comment);
            borrow_comments(&mut module.entries, &behind.entries);
        }
        Some(module)
    });
    read.collect()
}

/// What an interface leaves without a comment has that of its implementation.
fn borrow_comments(entries: &mut [Entry], behind: &[Entry]) {
    let behind: FxHashMap<_, _> = behind.iter().map(|it| ((it.kind, &it.name), it)).collect();
    for entry in entries {
        if let Some(twin) = behind.get(&(entry.kind, &entry.name)) {
            entry.comment = entry.comment.take().or_else(|| twin.comment.clone());
            borrow_comments(&mut entry.members, &twin.members);
        }
    }
}

pub struct Reader<'a> {
    checked: &'a Checked,
    /// What each name meant when it was first checked, by where it starts.
    references: FxHashMap<(FileId, u32), &'a Reference>,
    /// For a name in a signature, the declarations that answer to it.
    twins: FxHashMap<Span, Vec<Span>>,
    /// Each effect, by the names that a type may show it under.
    effects: FxHashMap<&'a str, Span>,
}

/// One file, as it is being read.
struct Source<'a> {
    reader: &'a Reader<'a>,
    id: FileId,
    module: &'a str,
    words: Words<'a>,
}

impl<'a> Reader<'a> {
    pub fn new(checked: &'a Checked) -> Self {
        let references = checked.index.references.iter().rev();
        let references = references.map(|it| ((it.span.file, it.span.start), it)).collect();
        let mut twins: FxHashMap<Span, Vec<Span>> = FxHashMap::default();
        for &(specified, declared) in &checked.index.twins {
            twins.entry(specified).or_default().push(declared);
        }
        let declarations = &checked.program.declarations;
        let public = declarations.operations.values().filter(|operation| {
            operation.original.is_none() && !declarations.private.contains(&operation.span)
        });
        let mut effects = FxHashMap::default();
        for operation in public {
            effects.entry(&*operation.name).or_insert(operation.span);
            effects.insert(&*operation.path, operation.span);
        }
        Self { checked, references, twins, effects }
    }

    /// `None` if the file has a syntax error.
    pub fn module(&self, name: &str, id: FileId) -> Option<Module> {
        let file = &self.checked.sources[id];
        let language = Language::of_file(&file.path).unwrap_or_default();
        let is_interface = file.path.extension().is_some_and(|it| it == "effi" || it == "mli");
        let parse = if is_interface { effc_syntax::parse_interface } else { effc_syntax::parse };
        let File { items, specifications, .. } = parse(id, &file.text, language).ok()?;
        let body =
            if is_interface { Body::Specified(&specifications) } else { Body::Items(&items) };
        let source =
            Source { reader: self, id, module: name, words: Words::of(&file.text, language) };
        let (comment, entries) = source.contents(&body, 0..source.words.count());
        Some(Module {
            name: name.into(),
            name_outside: None,
            origin: Origin::Program,
            comment,
            entries,
            path: file.path.clone(),
        })
    }

    fn place(&self, span: Span) -> Place {
        (self.checked.sources[span.file].path.clone(), span.start)
    }

    fn places(&self, name: Span) -> Vec<Place> {
        let twins = self.twins.get(&name).into_iter().flatten().copied();
        [name].into_iter().chain(twins).map(|span| self.place(span)).collect()
    }
}

impl Source<'_> {
    /// The opening comment of a file, `struct` or `sig`, and its entries.
    fn contents(&self, body: &Body<'_>, bounds: Range<usize>) -> (Option<String>, Vec<Entry>) {
        let declarations = declarations::of(body, &self.words);
        let starts: Vec<usize> = declarations.iter().map(|each| each.start).collect();
        let extents = self.words.extents(&starts, bounds.end);
        let (mut members, mut taken) = (Vec::new(), FxHashSet::default());
        for (declaration, extent) in declarations.iter().zip(&extents) {
            members.push(self.members(&declaration.members, extent.clone(), &mut taken));
        }
        let mut comments = self.words.attach(&extents, bounds, &taken);
        let opening = (!comments.loose[0].is_empty()).then(|| comments.loose[0].remove(0));
        let mut entries = Vec::new();
        for (at, members) in members.into_iter().enumerate() {
            entries.extend(comments.loose[at].drain(..).map(prose));
            if !comments.is_hidden[at] {
                let comment = comments.attached[at].take();
                entries.extend(self.entries(
                    &declarations[at],
                    extents[at].clone(),
                    comment,
                    members,
                ));
            }
        }
        entries.extend(comments.loose.pop().into_iter().flatten().map(prose));
        (opening, without_hidden(entries))
    }

    fn entries(
        &self,
        declaration: &Declaration<'_>,
        extent: Range<usize>,
        mut comment: Option<String>,
        mut members: Vec<Entry>,
    ) -> Vec<Entry> {
        let Some(kind) = declaration.kind else { return Vec::new() };
        if let Some((body, span)) = &declaration.body {
            let (opening, entries) = self.contents(body, self.words.inside(*span));
            comment = comments::joined(comment, opening);
            members = entries;
        }
        if declaration.names.is_empty() {
            return vec![Entry {
                code: self.written(declaration, extent),
                members,
                ..bare(kind, comment)
            }];
        }
        let entry = |name: &&Name| {
            let (code, in_full) = self.code(declaration, name, extent.clone());
            Entry {
                code,
                in_full,
                members: std::mem::take(&mut members),
                ..self.named(kind, name, comment.clone())
            }
        };
        declaration.names.iter().map(entry).collect()
    }

    /// `taken` gains the comments that these have, where the declaration might have had them.
    fn members(
        &self,
        all: &[Member<'_>],
        whole: Range<usize>,
        taken: &mut FxHashSet<usize>,
    ) -> Vec<Entry> {
        let starts: Vec<usize> =
            all.iter().map(|member| self.words.start_of_member(member.name)).collect();
        let extents = self.words.extents_of_members(&starts, whole.clone());
        let comments = self.words.attach_to_members(&extents, whole, taken);
        let member = |((&Member { kind, name }, extent), comment)| Entry {
            code: self.pieces(extent, &[name], &[]),
            ..self.named(kind, name, comment)
        };
        all.iter().zip(extents).zip(comments).map(member).collect()
    }

    fn named(&self, kind: Kind, name: &Name, comment: Option<String>) -> Entry {
        Entry {
            name: name.text.to_string(),
            places: self.reader.places(name.span),
            ..bare(kind, comment)
        }
    }
}

fn bare(kind: Kind, comment: Option<String>) -> Entry {
    let (name, code, in_full, members, places) = Default::default();
    Entry { kind, name, code, in_full, comment, members, places }
}

fn prose(comment: String) -> Entry {
    bare(Kind::Prose, Some(comment))
}

/// A name that starts with `_` is not meant for use, and one that is declared again cannot be used.
fn without_hidden(mut entries: Vec<Entry>) -> Vec<Entry> {
    let mut later = FxHashSet::default();
    entries.reverse();
    entries.retain(|Entry { kind, name, .. }| {
        name.is_empty() || !name.starts_with('_') && later.insert((*kind, name.clone()))
    });
    entries.reverse();
    entries
}
