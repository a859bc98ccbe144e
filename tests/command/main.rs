//! The command, as a user meets it.

mod support;

mod effects;
mod explain;
mod lsp;
mod repl;
