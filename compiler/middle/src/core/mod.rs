//! The monomorphic, first-order language on which the optimiser and the control analysis work.

mod analyses;
mod builder;
pub mod call_graph;
mod catching;
mod check;
pub mod dominators;
mod edit;
pub mod flow;
mod functions;
mod inspect;
mod isolate;
pub mod liveness;
mod lower;
mod prim;
mod print;
mod signatures;
mod split;
pub mod summary;
pub mod tables;
mod tree;
mod types;

pub use builder::Builder;
pub use check::check;
pub use functions::Moment;
pub use isolate::isolate;
pub use lower::{Options, lower};
pub use prim::{Comparison, Foreign, ForeignId, Passing, Prim, Purity, RuntimeCall, SMALL_BITS};
pub use print::print;
pub use split::split_huge_functions;
pub use tree::*;
pub use types::{Definition, Identity, Shape, Signature, Type, TypeId, Types, Variety};
