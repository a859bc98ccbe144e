//! Numbers the parameters of the live functions, and finds which are handed on as which.

use effc_base::index::IdVec;

use crate::adjacency::Adjacency;
use crate::core::call_graph::CallGraph;
use crate::core::{FunctionId, Program};

pub struct Handovers {
    first: IdVec<FunctionId, Option<u32>>,
    count: usize,
    /// Each is a parameter, and one that it is given to.
    pairs: Vec<(usize, usize)>,
}

impl Handovers {
    /// None have been added yet.
    pub fn new(program: &Program, graph: &CallGraph) -> Self {
        let (mut first, mut count) = (IdVec::filled(None, program.functions.len()), 0);
        for &id in &graph.order {
            first[id] = Some(count as u32);
            count += program.functions.summary(id).params.len();
        }
        Self { first, count, pairs: Vec::new() }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn number(&self, id: FunctionId, at: usize) -> usize {
        self.known(id, at).expect("the function is live")
    }

    /// `None` for a function that has been made since.
    pub fn known(&self, id: FunctionId, at: usize) -> Option<usize> {
        Some((*self.first.get(id)?)? as usize + at)
    }

    pub fn add(&mut self, giver: (FunctionId, usize), receiver: (FunctionId, usize)) {
        self.pairs.push((self.number(giver.0, giver.1), self.number(receiver.0, receiver.1)));
    }

    pub fn receivers(&self) -> Adjacency<usize> {
        Adjacency::new(self.count, self.pairs.iter().copied())
    }

    pub fn givers(&self) -> Adjacency<usize> {
        Adjacency::new(self.count, self.pairs.iter().map(|&(giver, receiver)| (receiver, giver)))
    }
}
