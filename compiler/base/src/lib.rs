//! What every stage shares. Knows nothing of Eff's grammar, and does no I/O.

pub mod diagnostic;
pub mod index;
pub mod limits;
pub mod source;
pub mod text;
