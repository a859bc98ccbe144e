//! The command, as a user meets it.

mod benchmarks;
mod building;
mod checked;
mod concurrency;
mod containers;
mod debugging;
mod descriptors;
mod diagnostics;
mod docs;
mod effects;
mod examples;
mod explain;
mod files;
mod foreign;
mod handler_costs;
mod http;
mod limits;
mod locality;
mod lsp;
mod ocaml;
mod rebuilding;
mod repl;
mod running;
mod signals;
mod source_files;
mod support;
