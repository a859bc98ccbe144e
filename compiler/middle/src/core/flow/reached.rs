//! Marks the code that runs under certain clauses, so that what a clause does with an operation
//! matters only to the code from which the operation can reach it.

use super::{Effects, Flow, OperationSet, Source};
use crate::core::{OperationId, Program};

/// A source with one of the operations that it lets out.
pub type Outlet = (Source, OperationId);

/// A set of outlets, which holds with each one those that lead to it.
pub struct Reached<'a> {
    effects: &'a Effects,
    /// For each node of `effects`.
    marked: Vec<OperationSet>,
}

impl<'a> Reached<'a> {
    pub fn new(flow: &'a Flow) -> Self {
        let marked = vec![OperationSet::default(); flow.effects.node_count()];
        Self { effects: &flow.effects, marked }
    }

    pub fn under(
        program: &Program,
        flow: &'a Flow,
        starts: impl IntoIterator<Item = Outlet>,
    ) -> Self {
        let mut reached = Self::new(flow);
        reached.add(program, starts);
        reached
    }

    /// Adds all the ways by which each operation can come out of its source. Many at once cost
    /// little more than one.
    pub fn add(&mut self, program: &Program, starts: impl IntoIterator<Item = Outlet>) {
        self.effects.descend(program, starts, &mut self.marked);
    }

    fn at(&self, source: Source) -> &OperationSet {
        self.effects.node(source).map_or(OperationSet::EMPTY, |node| &self.marked[node])
    }

    pub fn contains(&self, source: Source, operation: OperationId) -> bool {
        self.at(source).contains(operation)
    }

    pub fn operations(&self, source: Source) -> impl Iterator<Item = OperationId> {
        self.at(source).iter()
    }

    /// Those that `callee` lets out, and that are marked where they leave `caller`.
    pub fn through(&self, caller: Source, callee: Source) -> impl Iterator<Item = OperationId> {
        self.effects.of_source(callee).common(self.at(caller))
    }

    pub fn touches(&self, source: Source) -> bool {
        !self.at(source).is_empty()
    }
}
