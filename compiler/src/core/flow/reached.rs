//! Marks the code that runs under certain clauses, so that what a clause does with an operation
//! matters only to the code from which the operation can reach it.

use super::operation_set::Batch;
use super::{Effects, Flow, Source};
use crate::core::{OperationId, Program};

/// A source with one of the operations that it lets out.
pub type Outlet = (Source, OperationId);

/// A set of outlets, which holds with each one those that lead to it.
pub struct Reached<'a> {
    effects: &'a Effects,
    /// For each slot of `effects`.
    bits: Vec<u64>,
}

impl<'a> Reached<'a> {
    pub fn new(flow: &'a Flow) -> Self {
        Self { effects: &flow.effects, bits: vec![0; flow.effects.slot_count()] }
    }

    pub fn from(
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
        self.effects.descend(program, starts, |slot, batch| {
            let new = batch.within(!self.bits[slot]);
            self.bits[slot] |= new.bits;
            new
        });
    }

    pub fn contains(&self, source: Source, operation: OperationId) -> bool {
        let Batch { block, bits } = operation.into();
        self.effects.slot(source, block).is_some_and(|slot| self.bits[slot] & bits != 0)
    }

    pub fn operations(&self, source: Source) -> impl Iterator<Item = OperationId> {
        self.effects.slots(source).flat_map(|(slot, batch)| batch.within(self.bits[slot]).iter())
    }

    /// Those that `callee` lets out, and that are marked where they leave `caller`.
    pub fn through(&self, caller: Source, callee: Source) -> impl Iterator<Item = OperationId> {
        self.effects.of_source(callee).batches().iter().flat_map(move |batch| {
            let marked = self.effects.slot(caller, batch.block).map_or(0, |slot| self.bits[slot]);
            batch.within(marked).iter()
        })
    }

    pub fn touches(&self, source: Source) -> bool {
        self.operations(source).next().is_some()
    }
}
