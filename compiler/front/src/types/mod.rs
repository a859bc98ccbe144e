//! The typed program: its tree, its types and its declarations, with their printer and checker.
//!
//! Effects play no part in whether a program is well typed; `crate::effects` infers them later.

mod check;
pub mod declarations;
pub mod display;
mod edit;
pub(crate) mod exhaustiveness;
pub mod foreign;
pub mod primitive;
mod print;
pub(crate) mod schemes;
pub mod store;
pub mod tree;

pub use crate::dialect::Dialect;
pub use check::check;
pub use print::print;
