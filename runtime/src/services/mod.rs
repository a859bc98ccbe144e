//! What the standard library and derived code ask of the runtime.

mod big;
pub mod process;
pub mod streams;
mod strings;
mod text;
