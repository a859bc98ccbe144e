//! The back end of effc, an ahead-of-time compiler from Eff to native executables. `docs/architecture.md` is the map.
//!
//! Nothing in this library reads a file or writes to a terminal: that is the command's job.

pub mod llvm;
pub mod machine;
pub mod pipeline;
