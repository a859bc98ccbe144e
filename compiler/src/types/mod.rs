//! Names, Hindley-Milner inference and exhaustiveness: syntax trees to a typed program.
//!
//! Effects play no part in whether a program is well typed; `crate::effects` infers them later.

mod check;
pub mod declarations;
pub mod display;
mod exhaustiveness;
mod infer;
pub mod primitive;
mod print;
pub mod scope;
pub mod store;
pub mod tree;

use crate::syntax::tree::Language;
pub use check::check;
pub use infer::{Checker, Options};
pub use print::print;

/// Picks the library, and the behaviour on which the two versions of Eff disagree. To the
/// stages after this one, OCaml is Eff 5.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Eff3,
    Eff5,
    OCaml,
}

impl Dialect {
    /// The dialect of a file for which none was asked.
    pub fn of(file: &crate::syntax::tree::File) -> Self {
        match file.language {
            Language::OCaml => Self::OCaml,
            Language::Eff if file.uses_instances && !file.uses_static_effects => Self::Eff3,
            Language::Eff => Self::Eff5,
        }
    }

    pub fn language(self) -> Language {
        if self == Self::OCaml { Language::OCaml } else { Language::Eff }
    }

    /// How to read a main file: as was asked, or else by its extension.
    pub fn language_of(asked: Option<Self>, path: &std::path::Path) -> Language {
        let by_name =
            path.extension().filter(|it| it.eq_ignore_ascii_case("ml")).map(|_| Self::OCaml);
        asked.or(by_name).map_or(Language::Eff, Self::language)
    }
}
