//! An ahead-of-time compiler from Eff to native executables. `docs/architecture.md` is the map.
//!
//! Nothing in this library reads a file or writes to a terminal: that is the command's job.

// What every stage shares.
mod adjacency;
mod advice;
pub mod diagnostic;
pub mod index;
pub mod library;
pub mod limits;
pub mod passes;
pub mod source;
pub mod text;

// The stages, which `pipeline` strings together.
pub mod control;
pub mod core;
pub mod llvm;
pub mod machine;
pub mod optimise;
pub mod pipeline;
pub mod syntax;
pub mod types;

// What else starts from the typed program.
pub mod editor;
pub mod effects;
pub mod eval;
pub mod explain;
