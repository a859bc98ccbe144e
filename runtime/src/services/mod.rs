//! What the standard library and derived code ask of the runtime.

mod arrays;
mod big;
mod c_output;
mod io;
pub mod process;
pub mod streams;
mod strings;
mod text;
