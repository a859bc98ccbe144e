//! Every occurrence of a name, in all the programs that may use it; and renaming it.
//!
//! A renaming is tried before it is offered: each name must mean afterwards what it meant before.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use effc_base::source::{self, FileSystem, Span, UNDECODED};
use effc_front::infer::scope::Meaning;
use rustc_hash::{FxHashMap, FxHashSet};

use super::analysis::Analysis;
use super::{Document, Place, outline, without_dot};

pub struct Usage {
    pub place: Place,
    pub is_declaration: bool,
    role: Role,
}

/// Whether an occurrence is written once for two things.
#[derive(Clone, Copy)]
enum Role {
    Alone,
    /// The field of `{ x }`.
    Field,
    /// The variable of `{ x }`.
    Contents,
    /// The variable of `~x`.
    Labelled,
    /// The variable of `~(x : t)` or `?(x = default)`, whose parenthesis is at this offset.
    Parenthesised(usize),
}

/// A place that is the same in every program: a file's identity, and an offset.
type Key = (PathBuf, usize);

/// `others` are the files that may use this one, each as the main file of a program.
pub fn find(document: &Document<'_>, offset: usize, others: &[Document<'_>]) -> Vec<Usage> {
    search(document, offset, others).0
}

/// Also gives the analyses that it has made: those of `others`, and then the document's.
fn search<'a>(
    document: &'a Document<'a>,
    offset: usize,
    others: &'a [Document<'a>],
) -> (Vec<Usage>, Vec<Analysis>) {
    let own = Analysis::of(document);
    let Some((_, reference)) = own.reference_at(offset) else { return Default::default() };
    let key = |analysis: &Analysis, span: Span| {
        let place = analysis.place(span)?;
        Some((identity(document.file_system, &place.path), place.range.start))
    };
    let mut declarations: FxHashSet<Key> = key(&own, reference.declaration).into_iter().collect();
    let mut all: Vec<_> = others.iter().map(Analysis::of).collect();
    all.push(own);
    // A signature's member and the module's are one name.
    let twins = all.iter().flat_map(|analysis| {
        let pairs = analysis.checked.index.twins.iter();
        pairs.filter_map(|&(one, other)| Some([key(analysis, one)?, key(analysis, other)?]))
    });
    let twins: Vec<[Key; 2]> = twins.collect();
    let joins = |[a, b]: &[Key; 2], all: &FxHashSet<Key>| all.contains(a) != all.contains(b);
    while let Some(pair) = twins.iter().find(|pair| joins(pair, &declarations)) {
        declarations.extend(pair.iter().cloned());
    }
    let offsets: FxHashSet<usize> = declarations.iter().map(|(_, offset)| *offset).collect();
    let mut found = BTreeMap::new();
    for analysis in &all {
        let index = &analysis.checked.index;
        let references = index.references.iter().map(|each| (each.span, each.declaration));
        let members = index.twins.iter().flat_map(|&(one, other)| [(one, one), (other, other)]);
        for (span, declaration) in references.chain(members) {
            let is_wanted = |span: Span| {
                offsets.contains(&span.range().start)
                    && key(analysis, span).is_some_and(|key| declarations.contains(&key))
            };
            let place = is_wanted(declaration).then(|| analysis.place(span)).flatten();
            if let Some((mut place, key)) =
                place.and_then(|place| Some((place, key(analysis, span)?)))
            {
                place.range.end =
                    place.range.start + without_dot(&place.text[place.range.clone()]).len();
                let role = role(analysis, &place, span, declaration);
                found.entry(key).or_insert(Usage { place, is_declaration: is_wanted(span), role });
            }
        }
    }
    (found.into_values().collect(), all)
}

fn role(analysis: &Analysis, place: &Place, span: Span, declaration: Span) -> Role {
    let here = || analysis.checked.index.references.iter().filter(|each| each.span == span);
    let field = here().find(|each| matches!(each.meaning, Meaning::Field(_)));
    let has_variable = here().any(|each| matches!(each.meaning, Meaning::Variable(_)));
    let before = &place.text[..place.range.start];
    let sigil =
        before.trim_end().strip_suffix('(').filter(|sigil| sigil.trim_end().ends_with(['~', '?']));
    match field.filter(|_| has_variable) {
        Some(field) if field.declaration == declaration => Role::Field,
        Some(_) => Role::Contents,
        None if before.ends_with(['~', '?']) => Role::Labelled,
        None => sigil.map_or(Role::Alone, |sigil| Role::Parenthesised(sigil.trim_end().len())),
    }
}

fn identity(file_system: &dyn FileSystem, path: &Path) -> PathBuf {
    file_system.identify(path).unwrap_or_else(|| path.into())
}

/// What to write at each place, or why that cannot be done.
pub fn rename(
    document: &Document<'_>,
    offset: usize,
    new: &str,
    others: &[Document<'_>],
) -> Result<Vec<(Place, String)>, String> {
    let (usages, analyses) = search(document, offset, others);
    if usages.is_empty() {
        return Err("there is no name to rename here".into());
    }
    if usages.iter().any(|usage| usage.place.is_library)
        || !usages.iter().any(|usage| usage.is_declaration)
    {
        return Err("this name belongs to the standard library".into());
    }
    if new.is_empty() || !new.chars().all(outline::is_word_character) {
        return Err(format!("`{new}` is not a name"));
    }
    if let Some(usage) = usages.iter().find(|usage| usage.place.text.contains(UNDECODED)) {
        let path = usage.place.path.display();
        return Err(format!("`{path}` is not valid UTF-8, so it cannot be edited"));
    }
    for analysis in &analyses {
        if let Some(position) = unread_occurrence(analysis, document.file_system, &usages) {
            return Err(format!(
                "an error hides what the name at {position} means; mend that first"
            ));
        }
    }
    let edits = usages.into_iter().map(|Usage { mut place, role, .. }| {
        let old = &place.text[place.range.clone()];
        let text = match role {
            Role::Alone => new.into(),
            Role::Field => format!("{new} = {old}"),
            Role::Contents => format!("{old} = {new}"),
            Role::Labelled => format!("{old}:{new}"),
            Role::Parenthesised(start) => {
                let opening = place.text[start..place.range.start].trim_start();
                place.range.start = start;
                format!("{old}:{opening}{new}")
            }
        };
        (place, text)
    });
    let edits: Vec<_> = edits.collect();
    let edited = Edited::new(document.file_system, &edits);
    let programs = others.iter().chain([document]).zip(&analyses);
    for (before, analysis) in programs.filter(|(each, _)| !each.is_interface()) {
        let text = edited.texts.get(&identity(before.file_system, before.path));
        let text = text.map_or(before.text, String::as_str);
        let after = Document { file_system: &edited, ..before.with_text(text) };
        if bindings(analysis) != bindings(&Analysis::of(&after)) {
            let file = before.path.file_name().unwrap_or_default().to_string_lossy();
            return Err(format!(
                "the name `{new}` would change the meaning of `{file}`, or break it"
            ));
        }
    }
    Ok(edits)
}

/// In a program with errors that may use the name: a word with its spelling that the checker has not read.
fn unread_occurrence(
    analysis: &Analysis,
    file_system: &dyn FileSystem,
    usages: &[Usage],
) -> Option<String> {
    let (checked, home) =
        (&analysis.checked, &usages.iter().find(|usage| usage.is_declaration)?.place);
    let (name, module) = (&home.text[home.range.clone()], home.path.file_stem()?.to_str()?);
    let files = || checked.sources.iter().filter(|(_, file)| !file.is_library);
    let may_use = files().any(|(_, file)| {
        identity(file_system, &file.path) == identity(file_system, &home.path)
            || words(&file.text).any(|(_, word)| word.eq_ignore_ascii_case(module))
    });
    if !may_use || !checked.has_errors() && analysis.broken.is_empty() {
        return None;
    }
    let twins = checked.index.twins.iter().flat_map(|&(one, other)| [one, other]);
    let read = checked.index.references.iter().map(|each| each.span).chain(twins);
    let read: FxHashSet<_> = read.map(|span| (span.file, span.range().start)).collect();
    files().find_map(|(id, file)| {
        let (start, _) = words(&file.text)
            .find(|&(start, word)| word == name && !read.contains(&(id, start)))?;
        Some(checked.sources.position(Span::new(id, start, start)))
    })
}

/// Each with its offset.
fn words(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let all = text.split(|each| !outline::is_word_character(each));
    all.map(|word| (word.as_ptr().addr() - text.as_ptr().addr(), word))
}

/// What a renaming must keep: the number of errors, and which occurrences mean the same.
fn bindings(analysis: &Analysis) -> (usize, Vec<usize>) {
    let errors = analysis.checked.diagnostics.iter().filter(|each| each.is_error()).count();
    let mut numbers: FxHashMap<Span, usize> = FxHashMap::default();
    let meanings = analysis.checked.index.references.iter().map(|each| {
        let next = numbers.len();
        *numbers.entry(each.declaration).or_insert(next)
    });
    (errors + analysis.broken.len(), meanings.collect())
}

/// The files as they would be after some edits.
struct Edited<'a> {
    rest: &'a dyn FileSystem,
    texts: FxHashMap<PathBuf, String>,
}

impl<'a> Edited<'a> {
    /// The edits of one file are in order.
    fn new(rest: &'a dyn FileSystem, edits: &[(Place, String)]) -> Self {
        let mut texts: FxHashMap<PathBuf, String> = FxHashMap::default();
        for (place, new) in edits.iter().rev() {
            let text =
                texts.entry(identity(rest, &place.path)).or_insert_with(|| (*place.text).into());
            text.replace_range(Range::clone(&place.range), new);
        }
        Self { rest, texts }
    }
}

impl FileSystem for Edited<'_> {
    fn read(&self, path: &Path) -> Result<Vec<u8>, String> {
        match self.texts.get(&identity(self.rest, path)) {
            Some(text) => Ok(source::encode(text).into_bytes()),
            None => self.rest.read(path),
        }
    }

    fn identify(&self, path: &Path) -> Option<PathBuf> {
        self.rest.identify(path)
    }

    fn list(&self, folder: &Path) -> Vec<String> {
        self.rest.list(folder)
    }
}
