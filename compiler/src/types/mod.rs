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

pub use check::check;
pub use infer::{Checker, Options};
pub use print::print;

/// Picks the library, and the behaviour on which the two versions of Eff disagree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Eff3,
    Eff5,
}

impl Dialect {
    /// The dialect of a file for which none was asked.
    pub fn of(file: &crate::syntax::tree::File) -> Self {
        if file.uses_instances && !file.uses_static_effects { Self::Eff3 } else { Self::Eff5 }
    }
}
