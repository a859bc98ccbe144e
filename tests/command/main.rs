//! The command, as a user meets it.

mod building;
mod debugging;
mod diagnostics;
mod foreign;
mod handler_costs;
mod limits;
mod running;
mod source_files;
mod support;

mod effects;
mod explain;
mod lsp;
mod repl;
