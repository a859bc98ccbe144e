//! The passes that remove handlers, or make them cheaper.

mod exceptions;
mod raising;
mod seldom;
mod specialise;
mod translate;

pub use exceptions::return_exceptions;
pub use specialise::specialise;
