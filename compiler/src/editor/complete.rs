//! What could be written at the cursor.
//!
//! The text is cut at the cursor and given the name [`CURSOR`] there. Recovery finishes the phrase,
//! and the checker notes what it was looking for on meeting the name. So scoping is the checker's own.

use std::ops::Range;

use super::analysis::Analysis;
use super::outline::{self, Piece};
use super::{Document, describe, recover};
use crate::library;
use crate::source::Sources;
use crate::syntax::{KEYWORDS, SOFT_KEYWORDS};
use crate::types::scope::{
    CONSTRUCTORS, CURSOR, EFFECTS, FIELDS, Meaning, OPERATIONS, Scope, Space, TYPES, VALUES, Wanted,
};
use crate::types::{Checker, Dialect};

pub struct Completion {
    pub name: String,
    pub kind: Kind,
    pub signature: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Variable,
    Constructor,
    Field,
    Effect,
    Type,
    Module,
    Keyword,
}

pub fn complete(document: &Document<'_>, offset: usize) -> (Range<usize>, Vec<Completion>) {
    let start = document.text[..offset].trim_end_matches(outline::is_word_character).len();
    let is_prose = outline::pieces(document.text).iter().any(|piece| {
        let is_open_string = piece.text.len() == 1 || !piece.text.ends_with('"');
        let end = piece.end() + usize::from(piece.text.starts_with('"') && is_open_string);
        (piece.is_comment() || piece.text.starts_with('"')) && piece.start < offset && offset < end
    });
    let is_number = document.text[start..offset].starts_with(|first: char| first.is_ascii_digit());
    if is_prose || is_number {
        return (start..offset, Vec::new());
    }
    let document =
        Document { dialect: Some(dialect(document)), ..document.with_text(document.text) };
    let mut found = candidates(&document, &document.text[..start]);
    found.sort_by(|left, right| (left.kind, &left.name).cmp(&(right.kind, &right.name)));
    (start..offset, found)
}

/// Decided by the whole text, not by the part before the cursor.
fn dialect(document: &Document<'_>) -> Dialect {
    document.dialect.unwrap_or_else(|| {
        let mut sources = Sources::default();
        let id = sources.add(document.path.into(), document.text, false);
        Dialect::of(&recover::parse(&mut sources, id).0)
    })
}

fn candidates(document: &Document<'_>, before: &str) -> Vec<Completion> {
    let pieces = outline::pieces(before);
    let (module, lead) = match &pieces[..] {
        [lead @ .., name, dot] if dot.text == "." && name.end() == dot.start => {
            match name.text.chars().next() {
                Some('A'..='Z') => (Some(name.text), lead),
                Some('0'..='9') => return Vec::new(),
                _ => (None, &pieces[..]),
            }
        }
        all => (None, all),
    };
    let wants_effect = matches!(
        lead,
        [.., Piece { text: "perform" | "effect", .. }]
            | [.., Piece { text: "perform" | "effect", .. }, Piece { text: "(", .. }]
    );
    let text = match module {
        Some(module) => format!("open {module}"),
        None => format!("{before}{CURSOR}"),
    };
    let analysis = Analysis::of_text(document, &text);
    let mut list = List { checker: &analysis.checker, found: Vec::new() };
    let visible = analysis.checker.visible_names();
    match (module, &analysis.checker.wanted) {
        (Some(module), _) => list.add_members(module, wants_effect),
        _ if wants_effect => list.add(&EFFECTS, visible),
        _ if lead.last().is_some_and(|last| last.text == "open") => list.add_modules(),
        (None, Some(Wanted::FieldOf(data))) => {
            for (index, name) in analysis.checker.visible_fields(*data) {
                list.add_name(name, &Meaning::Field((*data, index)));
            }
        }
        (None, Some(Wanted::Name(noun, scope))) => list.add_wanted(noun, scope),
        // In a pattern, say, where the cursor's name is bound and not looked up.
        (None, None) => list.add_wanted(VALUES.noun, visible),
    }
    list.found
}

struct List<'c, 'a> {
    checker: &'c Checker<'a>,
    found: Vec<Completion>,
}

impl List<'_, '_> {
    fn add_wanted(&mut self, noun: &str, scope: &Scope) {
        if noun == FIELDS.noun {
            self.add(&FIELDS, scope);
        } else if noun == OPERATIONS.noun {
            self.add(&OPERATIONS, scope);
        } else if noun == TYPES.noun {
            self.add(&TYPES, scope);
            self.add_modules();
        } else {
            self.add(&VALUES, scope);
            self.add(&CONSTRUCTORS, scope);
            self.add_modules();
            for keyword in KEYWORDS.iter().chain(SOFT_KEYWORDS) {
                self.add_word(keyword, Kind::Keyword);
            }
        }
    }

    fn add_members(&mut self, module: &str, only_effects: bool) {
        let Some(scope) = self.checker.module_names(module) else { return };
        self.add(&EFFECTS, scope);
        if !only_effects {
            self.add(&VALUES, scope);
            self.add(&CONSTRUCTORS, scope);
            self.add(&FIELDS, scope);
            self.add(&OPERATIONS, scope);
            self.add(&TYPES, scope);
        }
    }

    /// The library's modules, and the user's that the program has loaded.
    fn add_modules(&mut self) {
        let files = self.checker.sources.iter().filter_map(|(_, file)| {
            let (first, rest) = file.path.file_stem()?.to_str()?.split_at_checked(1)?;
            Some(first.to_ascii_uppercase() + rest)
        });
        let mut names: Vec<String> =
            files.filter(|name| self.checker.module_names(name).is_some()).collect();
        names.extend(library::MODULES.iter().map(|module| module.name.into()));
        names.sort_unstable();
        names.dedup();
        names.iter().for_each(|name| self.add_word(name, Kind::Module));
    }

    fn add<T: Clone>(&mut self, space: &Space<T>, scope: &Scope) {
        for (name, entry) in (space.of)(scope) {
            self.add_name(name, &(space.meaning)(entry.meaning.clone()));
        }
    }

    fn add_name(&mut self, name: &str, meaning: &Meaning) {
        let kind = match meaning {
            Meaning::Variable(_) => Kind::Variable,
            Meaning::Type(_) => Kind::Type,
            Meaning::Constructor(_) => Kind::Constructor,
            Meaning::Field(_) => Kind::Field,
            Meaning::Operation(_) => Kind::Effect,
        };
        // Recovery's own names end in `__`, as do those that the library hides.
        if name.starts_with(outline::is_word_character) && !name.ends_with("__") {
            let signature = Some(describe::signature(self.checker, name, meaning));
            self.found.push(Completion { name: name.into(), kind, signature });
        }
    }

    fn add_word(&mut self, word: &str, kind: Kind) {
        self.found.push(Completion { name: word.into(), kind, signature: None });
    }
}
