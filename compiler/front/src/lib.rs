//! From the files of a program to its typed tree, and what can be said of that tree. Does no I/O.
//!
//! `infer` leads: it asks `load` for syntax trees, and hands what it has typed to `desugar`. Neither of
//! those knows of it, or of the other.

pub mod advice;
mod desugar;
pub mod dialect;
pub mod effects;
pub mod headers;
pub mod infer;
pub mod library;
mod load;
pub mod pipeline;
mod problems;
pub mod types;
