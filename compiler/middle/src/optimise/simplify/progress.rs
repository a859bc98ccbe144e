//! Remembers which functions the simplifier has nothing more to do for, so that each round costs what
//! has changed.

use effc_base::index::IdVec;

use crate::core::call_graph::CallGraph;
use crate::core::{FunctionId, Moment, Program};

#[derive(Default)]
pub struct Progress(IdVec<FunctionId, Entry>);

#[derive(Default)]
struct Entry {
    finished: Option<Moment>,
    references: u32,
    /// Whether it has come down to one use since the last round, and so may move there.
    is_newly_single: bool,
}

impl Progress {
    /// Also frees the code that nothing reaches any more.
    pub(super) fn begin(&mut self, program: &mut Program, graph: &CallGraph) {
        for (id, &references) in graph.references.iter() {
            if self.0.get(id).is_none() {
                self.0.push(Entry::default());
            }
            let entry = &mut self.0[id];
            entry.is_newly_single = references == 1 && entry.references != 1;
            entry.references = references;
            if references == 0 {
                program.functions.discard(id);
            }
        }
    }

    pub(super) fn is_current(&mut self, program: &Program, id: FunctionId) -> bool {
        let is_current = self.0[id].finished.is_some_and(|moment| {
            let is_new = |id: FunctionId| program.functions.has_changed_since(id, moment);
            let mut callees = program.functions.summary(id).callees();
            !is_new(id) && !callees.any(|callee| is_new(callee) || self.0[callee].is_newly_single)
        });
        if !is_current {
            self.0[id].finished = None;
        }
        is_current
    }

    pub(super) fn finish(&mut self, program: &Program, id: FunctionId) {
        self.0[id].finished = Some(program.functions.now());
    }
}
