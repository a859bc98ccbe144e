//! Procedures over registers and memory. Frames, roots, allocation and handler search are all
//! explicit here, so the back end need know nothing about Eff.

mod check;
mod edit;
mod inspect;
mod liveness;
mod lower;
mod print;
mod tree;

pub use check::check;
pub use liveness::Liveness;
pub use lower::{Options, lower};
pub use print::print;
pub use tree::*;
