//! From the typed tree to Core in which each handler has its form. Knows nothing of the machine, and does no I/O.

mod adjacency;
pub mod control;
pub mod core;
pub mod explain;
pub mod optimise;
pub mod passes;
pub mod pipeline;
