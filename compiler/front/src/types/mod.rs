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

use effc_syntax::tree::{File, ItemKind, Language};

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
    /// The dialect of a file for which none was asked: the one that it states, or else the likelier.
    pub fn of(file: &File) -> Self {
        Self::stated_in(file).unwrap_or(match file.language {
            Language::OCaml => Self::OCaml,
            Language::Eff => Self::eff(file.uses_instances && !file.uses_static_effects),
        })
    }

    pub fn stated_in(file: &File) -> Option<Self> {
        file.items.iter().find_map(|item| match item.kind {
            ItemKind::Dialect { is_eff3 } => Some(Self::eff(is_eff3)),
            _ => None,
        })
    }

    pub fn eff(is_eff3: bool) -> Self {
        if is_eff3 { Self::Eff3 } else { Self::Eff5 }
    }

    /// As a message writes it, and as a flag or a directive does.
    pub fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Eff3 => ("Eff 3", "eff3"),
            Self::Eff5 => ("Eff 5", "eff5"),
            Self::OCaml => ("OCaml", "ocaml"),
        }
    }

    /// How a program says that it is in this dialect.
    pub fn statement(self) -> String {
        let (_, name) = self.names();
        format!("start the main file with `#dialect \"{name}\";;`, or pass `--dialect {name}`")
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
