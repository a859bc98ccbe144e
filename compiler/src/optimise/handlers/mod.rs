//! The passes that remove handlers, or make them cheaper.

mod exceptions;
mod prune;
pub mod resumption;
mod specialise;
mod translate;

pub use exceptions::return_exceptions;
pub use prune::prune;
pub use specialise::specialise;

use rustc_hash::FxHashMap;

use crate::core::{Callee, FunctionId, HandlerId, Op, Program};

/// Makes each `handle` of these handlers, in `functions`, a call with the same arguments.
fn replace_handles(
    program: &mut Program,
    functions: impl Iterator<Item = FunctionId>,
    replacements: &FxHashMap<HandlerId, FunctionId>,
) {
    for id in functions {
        program.functions[id].edit_operations(|op, _| {
            if let Op::Call(Callee::Handle(handler)) = *op
                && let Some(&replacement) = replacements.get(&handler)
            {
                *op = Op::Call(Callee::Function(replacement));
            }
        });
    }
}
