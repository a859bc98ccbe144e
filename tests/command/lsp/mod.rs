//! `effc lsp`, as an editor meets it.

mod client;
mod completion;
mod diagnostics;
mod edits;
mod names;
mod projects;
mod protocol;
