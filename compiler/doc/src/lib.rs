//! From checked programs to their documentation. Does no I/O.
//!
//! `extract` reads what each module declares, with its comments and its types. `site` writes that as
//! HTML pages, and `reference` as the manual's page on the standard library.

mod extract;
mod library;
pub mod reference;
pub mod site;

use std::path::PathBuf;

pub use extract::modules;
pub use library::library;

/// A file of a program, or a part of the library.
pub struct Module {
    pub name: String,
    /// What other packages call it, if that differs.
    pub name_outside: Option<String>,
    pub origin: Origin,
    /// Comments are in Markdown, however they were written.
    pub comment: Option<String>,
    pub entries: Vec<Entry>,
    pub path: PathBuf,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Program,
    /// A part of the library whose names need no qualifier.
    Prelude,
    Library,
}

/// A declaration, or a comment that stands by itself.
pub struct Entry {
    pub kind: Kind,
    pub name: String,
    pub code: Vec<Piece>,
    /// A value's inferred type, if its written one has no place for some of its effects.
    pub in_full: Vec<Piece>,
    pub comment: Option<String>,
    /// What a module or a signature declares; a type's constructors, fields or operations.
    pub members: Vec<Entry>,
    /// Where its name is declared: as shown, and then behind any interface.
    pub places: Vec<Place>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Value,
    Type,
    Effect,
    Exception,
    Module,
    Signature,
    Constructor,
    Field,
    Operation,
    Include,
    Prose,
}

/// A file and an offset, which are the same in every program that reads the file.
pub type Place = (PathBuf, u32);

/// A stretch of a declaration.
#[derive(Clone)]
pub struct Piece {
    pub text: String,
    pub role: Role,
    /// Whether it is a part of a list of effects.
    pub is_inferred: bool,
}

#[derive(Clone)]
pub enum Role {
    Plain,
    Keyword,
    /// The name that is being declared.
    Name,
    Mention(Mention),
}

/// A name of something else. The place decides, if it is known and documented.
#[derive(Clone)]
pub struct Mention {
    pub place: Option<Place>,
    pub path: String,
    /// Whether the path starts from the top, rather than from the declaration's own module.
    pub is_absolute: bool,
    pub kinds: &'static [Kind],
}

impl Piece {
    fn new(text: impl Into<String>, role: Role) -> Self {
        Self { text: text.into(), role, is_inferred: false }
    }
}

/// With no effects, on one line.
fn as_written(code: &[Piece]) -> String {
    one_line(
        &code
            .iter()
            .filter(|piece| !piece.is_inferred)
            .map(|piece| &*piece.text)
            .collect::<String>(),
    )
}

impl Module {
    pub fn title(&self) -> String {
        let prefix = if self.origin == Origin::Prelude { "Prelude: " } else { "" };
        format!("{prefix}{}", self.name)
    }
}

fn one_line(text: &str) -> String {
    effc_base::text::join(text.split_whitespace(), " ")
}
