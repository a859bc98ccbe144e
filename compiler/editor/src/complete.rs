//! What could be written at the cursor.
//!
//! The text is cut at the cursor and given the name [`CURSOR`] there. Recovery finishes the phrase,
//! and the checker notes what it was looking for on meeting the name. So scoping is the checker's own.

use std::collections::BTreeSet;
use std::ops::Range;

use effc_base::source::Sources;
use effc_front::infer::index::{CURSOR, Wanted};
use effc_front::infer::scope::{
    CONSTRUCTORS, EFFECTS, FIELDS, MODULES, Meaning, OPERATIONS, SIGNATURES, Scope, Space, TYPES,
    VALUES,
};
use effc_front::pipeline::{self, Checked};
use effc_front::types::Dialect;
use effc_syntax::{KEYWORDS, ML_KEYWORDS, SOFT_KEYWORDS};

use super::analysis::Analysis;
use super::outline::{self, Piece};
use super::{Document, describe, recover};

/// Stands for the module before the cursor.
const ALIAS: &str = "Cursor__";

pub struct Completion {
    pub name: String,
    pub kind: Kind,
    pub signature: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Variable,
    Function,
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
        Dialect::of(&recover::parse(&mut sources, id, document.language()).0)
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
    let mut analysis = Analysis::of_text(document, &format!("{before}{CURSOR}"));
    // Where no value could stand, the cursor's name is not looked up.
    let is_looked_up = matches!(analysis.checked.index.wanted, Some(Wanted::Name(..)));
    if module.is_some() && !is_looked_up {
        let start =
            before.trim_end_matches(|each| outline::is_word_character(each) || each == '.').len();
        let path = before[start..].trim_end_matches('.');
        analysis = Analysis::of_text(document, &format!("module {ALIAS} = {path}"));
    }
    let checked @ Checked { index, program, .. } = &analysis.checked;
    let modules = pipeline::nameable(
        document.file_system,
        document.path,
        dialect(document),
        &document.options,
    );
    let mut list = List { modules, checked, found: Vec::new() };
    let visible = &index.visible.flattened();
    match (module, &index.wanted) {
        (Some(_), Some(Wanted::Name(_, scope))) => list.add_members(scope, wants_effect),
        (Some(_), _) => {
            index.visible.module(ALIAS).iter().for_each(|it| list.add_members(it, wants_effect))
        }
        _ if wants_effect => list.add(&EFFECTS, visible),
        _ if lead.last().is_some_and(|last| last.text == "open") => list.add_modules(visible),
        (None, Some(Wanted::FieldOf(data))) => {
            for (at, field) in program.declarations.fields_of(*data).iter().enumerate() {
                if !program.declarations.private.contains(&field.name.span) {
                    list.add_name(&field.name.text, &Meaning::Field((*data, at)));
                }
            }
        }
        (None, Some(Wanted::Name(noun, scope))) => list.add_wanted(noun, scope),
        // In a pattern, say, where the cursor's name is bound and not looked up.
        (None, None) => list.add_wanted(VALUES.noun, visible),
    }
    list.found
}

struct List<'c> {
    /// Those that need no declaration.
    modules: Vec<String>,
    checked: &'c Checked,
    found: Vec<Completion>,
}

impl List<'_> {
    fn add_wanted(&mut self, noun: &str, scope: &Scope) {
        if noun == FIELDS.noun {
            self.add(&FIELDS, scope);
        } else if noun == OPERATIONS.noun {
            self.add(&OPERATIONS, scope);
        } else if noun == TYPES.noun {
            self.add(&TYPES, scope);
            self.add_modules(scope);
        } else {
            self.add(&VALUES, scope);
            self.add(&CONSTRUCTORS, scope);
            // A program's own exceptions are among its constructors.
            let is_new = |name: &str| !scope.constructors.contains_key(name);
            for (name, entry) in scope.exceptions.iter().filter(|(name, _)| is_new(name)) {
                self.add_name(name, &Meaning::Constructor(entry.meaning));
            }
            self.add_modules(scope);
            for keyword in KEYWORDS.iter().chain(SOFT_KEYWORDS).chain(ML_KEYWORDS) {
                self.add_word(keyword, Kind::Keyword);
            }
        }
    }

    fn add_members(&mut self, scope: &Scope, only_effects: bool) {
        self.add(&EFFECTS, scope);
        if !only_effects {
            self.add(&VALUES, scope);
            self.add(&CONSTRUCTORS, scope);
            self.add(&FIELDS, scope);
            self.add(&OPERATIONS, scope);
            self.add(&TYPES, scope);
            self.add(&MODULES, scope);
            self.add(&SIGNATURES, scope);
        }
    }

    fn add_modules(&mut self, scope: &Scope) {
        let declared = scope.modules.keys().map(|name| name.to_string());
        let names: BTreeSet<String> = declared.chain(self.modules.clone()).collect();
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
            Meaning::Module | Meaning::Signature => Kind::Module,
        };
        // Recovery's own names end in `__`.
        if name.starts_with(outline::is_word_character) && !name.ends_with("__") {
            let signature = Some(describe::signature(self.checked, name, meaning));
            self.found.push(Completion { name: name.into(), kind, signature });
        }
    }

    fn add_word(&mut self, word: &str, kind: Kind) {
        self.found.push(Completion { name: word.into(), kind, signature: None });
    }
}
