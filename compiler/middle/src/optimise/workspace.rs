//! What the passes share: the budget, and the analyses that still describe the program.

use std::rc::Rc;

use super::budget::Budget;
use super::simplify::Progress;
use crate::core::Program;
use crate::core::call_graph::CallGraph;
use crate::core::flow::Flow;

pub struct Workspace {
    pub budget: Budget,
    pub specialised: super::specialise_calls::History,
    pub simplified: Progress,
    graph: Option<Rc<CallGraph>>,
    flow: Option<Rc<Flow>>,
}

impl Workspace {
    pub fn new(budget: Budget) -> Self {
        Self {
            budget,
            specialised: Default::default(),
            simplified: Progress::default(),
            graph: None,
            flow: None,
        }
    }

    /// A pass that asks again after changing the program must call this first. The driver does so
    /// between passes.
    pub fn forget(&mut self) {
        (self.graph, self.flow) = (None, None);
    }

    pub fn graph(&mut self, program: &Program) -> Rc<CallGraph> {
        self.graph.get_or_insert_with(|| Rc::new(CallGraph::of(program))).clone()
    }

    pub fn flow(&mut self, program: &Program) -> Rc<Flow> {
        let graph = self.graph(program);
        self.flow
            .get_or_insert_with(|| Rc::new(Flow::grouped(program, graph, &|_, _| None)))
            .clone()
    }
}
