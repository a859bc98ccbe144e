//! Marks the code that runs under certain clauses, so that what a clause does with an operation
//! matters only to the code from which the operation can reach it.

use fixedbitset::FixedBitSet;

use super::{Effects, Flow, Source};
use crate::core::{OperationId, Program};
use crate::index::Id;

/// A set of outlets, which holds with each one those that lead to it.
pub struct Reached<'a> {
    effects: &'a Effects,
    outlets: FixedBitSet,
}

impl<'a> Reached<'a> {
    pub fn new(flow: &'a Flow) -> Self {
        let outlets = FixedBitSet::with_capacity(flow.effects.outlet_count());
        Self { effects: &flow.effects, outlets }
    }

    /// Adds all the ways by which the operation can come out of `start`.
    pub fn add(&mut self, program: &Program, start: Source, operation: OperationId) {
        self.effects.descend(program, start, operation, |outlet| !self.outlets.put(outlet.index()));
    }

    /// The same, for every operation.
    pub fn add_all(&mut self, program: &Program, start: Source) {
        self.effects.of_source(start).iter().for_each(|each| self.add(program, start, each));
    }

    pub fn contains(&self, source: Source, operation: OperationId) -> bool {
        self.effects.outlet(source, operation).is_some_and(|outlet| self.outlets[outlet.index()])
    }

    pub fn operations(&self, source: Source) -> impl Iterator<Item = OperationId> {
        self.effects.of_source(source).iter().filter(move |&each| self.contains(source, each))
    }

    pub fn touches(&self, source: Source) -> bool {
        self.operations(source).next().is_some()
    }
}
