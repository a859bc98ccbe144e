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
pub use lower::{Names, Options, lower};
pub use print::print;
pub use tree::*;

/// Does all that needs to see more than one procedure, so that the back end can take each alone.
pub fn optimise(program: &mut Program) {
    frequency::mark_cold(program);
    inline::inline(program);
    footprint::mark_footprints(program);
}

/// Gives each function's name to the largest procedure that is made from it.
pub fn choose_symbols(program: &mut Program) {
    let mut all = Vec::from_iter(program.procedures.iter().filter(|(_, it)| it.name.contains('.')));
    all.sort_by_cached_key(|&(_, it)| (&it.name, std::cmp::Reverse(it.size())));
    all.dedup_by_key(|&mut (_, it)| &it.name);
    program.unnumbered = all.into_iter().map(|(id, _)| id).collect();
}
