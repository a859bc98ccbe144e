//! Whole-program flow analysis: where values can go, and which operations a call can perform.

mod classes;
mod effects;
mod own_instance;

pub use classes::{Class, Classes, Part};
pub use effects::{Effects, OperationSet};

use super::call_graph::CallGraph;
use super::tree::{Atom, Callee, FunctionId, Program};

/// Describes the program as it was when analysed. It knows nothing of functions made since.
pub struct Flow {
    pub graph: CallGraph,
    pub classes: Classes,
    pub effects: Effects,
}

impl Flow {
    pub fn of(program: &Program) -> Self {
        let graph = CallGraph::of(program);
        let classes = Classes::of(program, &graph);
        let effects = Effects::of(program, &graph, &classes);
        Self { graph, classes, effects }
    }

    /// The operations that a call in `caller` can let out.
    pub fn effects_of_call(
        &self,
        caller: FunctionId,
        callee: Callee,
        args: &[Atom],
    ) -> &OperationSet {
        self.effects.of_call(&self.classes, caller, callee, args)
    }
}
