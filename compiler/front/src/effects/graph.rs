//! Effect variables, the inclusions between them, and the places where operations enter.

use std::collections::BTreeMap;
use std::rc::Rc;

use effc_base::index::{IdVec, define_id};
use effc_base::source::Span;

use super::filter::{Filter, Trust};
use crate::types::declarations::OperationId;

define_id!(
    /// A set of operations. Variables are numbered as they are made, so those of one definition
    /// are all the ones from some number on.
    Variable,
    "e"
);
define_id!(EdgeId, "edge");

pub struct Graph {
    nodes: IdVec<Variable, Node>,
    edges: IdVec<EdgeId, Edge>,
    pub performs: BTreeMap<OperationId, Vec<Perform>>,
    pub budget: Budget,
    certain: Rc<Filter>,
    doubtful: Rc<Filter>,
}

struct Node {
    last_edge: Option<EdgeId>,
    /// A doubtful variable makes every edge that leaves it doubtful.
    trust: Trust,
}

/// What its source performs, `target` does too, as far as the filter lets it through.
pub struct Edge {
    pub target: Variable,
    pub filter: Rc<Filter>,
    /// The call, or the use of a handler, that the edge stands for.
    pub call: Option<Span>,
    earlier: Option<EdgeId>,
}

pub struct Perform {
    pub within: Variable,
    pub span: Span,
}

/// The steps that the analysis may still take. A program with huge types or huge recursive groups
/// could make it quadratic; it then gives up and says nothing.
pub struct Budget(usize);

impl Budget {
    pub fn full() -> Self {
        Self(8_000_000)
    }

    /// Whether the work may go on.
    pub fn spend(&mut self, steps: usize) -> bool {
        self.0 = self.0.saturating_sub(steps);
        !self.is_spent()
    }

    pub fn is_spent(&self) -> bool {
        self.0 == 0
    }
}

impl Graph {
    pub fn new() -> Self {
        Self {
            nodes: IdVec::default(),
            edges: IdVec::default(),
            performs: BTreeMap::new(),
            budget: Budget::full(),
            certain: Rc::new(Filter::open(Trust::Certain)),
            doubtful: Rc::new(Filter::open(Trust::Doubtful)),
        }
    }

    pub fn variable(&mut self) -> Variable {
        self.variable_with(Trust::Certain)
    }

    pub fn variable_with(&mut self, trust: Trust) -> Variable {
        self.nodes.push(Node { last_edge: None, trust })
    }

    pub fn next_variable(&self) -> Variable {
        self.nodes.next_id()
    }

    pub fn trust(&self, variable: Variable) -> Trust {
        self.nodes[variable].trust
    }

    pub fn include(&mut self, source: Variable, target: Variable, trust: Trust) {
        let filter = if trust == Trust::Certain { &self.certain } else { &self.doubtful };
        self.connect(source, target, filter.clone(), None);
    }

    pub fn call(&mut self, callee: Variable, caller: Variable, span: Option<Span>) {
        self.connect(callee, caller, self.certain.clone(), span);
    }

    pub fn include_filtered(&mut self, source: Variable, target: Variable, filter: Rc<Filter>) {
        self.connect(source, target, filter, None);
    }

    pub fn perform(&mut self, operation: OperationId, within: Variable, span: Span) {
        self.performs.entry(operation).or_default().push(Perform { within, span });
    }

    pub fn edges_from(&self, source: Variable) -> impl Iterator<Item = &Edge> {
        let edge = |id: Option<EdgeId>| id.map(|id| &self.edges[id]);
        std::iter::successors(edge(self.nodes[source].last_edge), move |last| edge(last.earlier))
    }

    fn connect(
        &mut self,
        source: Variable,
        target: Variable,
        filter: Rc<Filter>,
        call: Option<Span>,
    ) {
        if source == target || !self.budget.spend(1) {
            return;
        }
        let filter = match self.trust(source) {
            Trust::Certain => filter,
            Trust::Doubtful => Rc::new(filter.then(&self.doubtful)),
        };
        let earlier = self.nodes[source].last_edge;
        let edge = self.edges.push(Edge { target, filter, call, earlier });
        self.nodes[source].last_edge = Some(edge);
    }
}
