//! Procedures over registers and memory. Frames, roots, allocation and handler search are all
//! explicit here, so the back end need know nothing about Eff.

mod check;
mod edit;
mod footprint;
mod frequency;
mod inline;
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

/// Does all that needs to see more than one procedure, so that the back end can take each alone.
pub fn optimise(program: &mut Program) {
    frequency::mark_cold(program);
    inline::inline(program);
    footprint::mark_footprints(program);
}
