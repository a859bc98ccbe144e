//! Keeps the analyses of the whole program for as long as they describe it.

use std::cell::Cell;
use std::ops::{Deref, DerefMut};
use std::rc::Rc;

use super::call_graph::CallGraph;
use super::flow::Flow;
use super::{FunctionId, Moment, Program};

#[derive(Default)]
pub struct Analyses {
    graph: Kept<CallGraph>,
    flow: Kept<Flow>,
}

/// Differs once anything has changed that an analysis reads.
type Version = (Moment, u64, u64, Option<FunctionId>);
type Kept<T> = Cell<Option<(Version, Rc<T>)>>;

impl Program {
    pub fn call_graph(&self) -> Rc<CallGraph> {
        self.analysis(&self.analyses.graph, || CallGraph::of(self))
    }

    pub fn flow(&self) -> Rc<Flow> {
        self.analysis(&self.analyses.flow, || Flow::of(self, None))
    }

    fn analysis<T>(&self, kept: &Kept<T>, analyse: impl FnOnce() -> T) -> Rc<T> {
        let now =
            (self.functions.now(), self.handlers.changes, self.operations.changes, self.entry);
        let current = kept.take().filter(|(then, _)| *then == now);
        let analysis = current.map_or_else(|| Rc::new(analyse()), |(_, analysis)| analysis);
        kept.set(Some((now, analysis.clone())));
        analysis
    }
}

/// A value that counts how often it has been borrowed to be changed.
#[derive(Default)]
pub struct Tracked<T> {
    value: T,
    changes: u64,
}

impl<T> Deref for Tracked<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T> DerefMut for Tracked<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.changes += 1;
        &mut self.value
    }
}
