//! From the files of a program to its typed tree, and what can be said of that tree. Does no I/O.

pub mod advice;
pub mod effects;
pub mod library;
pub mod pipeline;
pub mod types;
