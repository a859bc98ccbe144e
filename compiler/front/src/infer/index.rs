//! What inference notes for an editor and for documentation. No later stage reads it.

use std::path::PathBuf;

use effc_base::source::{FileId, Span};
use effc_syntax::tree::Symbol;

use super::scope::{Environment, Meaning, Scope};
use crate::types::declarations::DataId;

#[derive(Default)]
pub struct Index {
    pub references: Vec<Reference>,
    /// Each name in a signature, with the declaration in a module that answers to it.
    pub twins: Vec<(Span, Span)>,
    /// Each name that has led to a module's file.
    pub files: Vec<(Span, PathBuf)>,
    /// Each file that is a module of the program, with its full name.
    pub modules: Vec<(FileId, Symbol)>,
    /// What may stand at the cursor, if the program has one.
    pub wanted: Option<Wanted>,
    /// What the end of the main file can see.
    pub visible: Environment,
}

/// One occurrence of a name. A declaration refers to itself.
pub struct Reference {
    pub span: Span,
    pub declaration: Span,
    pub meaning: Meaning,
}

/// The name that an editor writes at the cursor, to learn what could be written there.
pub const CURSOR: &str = "cursor__";

/// What inference was looking for when it met [`CURSOR`].
pub enum Wanted {
    /// A name of the space with this noun, in this scope.
    Name(&'static str, Box<Scope>),
    FieldOf(DataId),
}
