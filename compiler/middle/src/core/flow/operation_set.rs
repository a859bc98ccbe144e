//! Sets of operations. Most hold few of a large program's operations, but all the callers of a function
//! that many share may let out nearly all. So a set is a sorted list of the words of a bit set that are
//! not zero, and a result that equals one of its operands shares that one's memory.

use std::rc::Rc;

use effc_base::index::Id;

use crate::core::OperationId;

/// Some of 64 neighbouring operations.
#[derive(Clone, Copy)]
struct Batch {
    block: u32,
    bits: u64,
}

impl From<OperationId> for Batch {
    fn from(operation: OperationId) -> Self {
        Self { block: (operation.index() / 64) as u32, bits: 1 << (operation.index() % 64) }
    }
}

impl Batch {
    fn iter(self) -> impl Iterator<Item = OperationId> {
        let mut rest = self.bits;
        std::iter::from_fn(move || {
            let bit = (rest != 0).then(|| rest.trailing_zeros() as usize)?;
            rest &= rest - 1;
            Some(OperationId::from_index(self.block as usize * 64 + bit))
        })
    }

    /// Keeps those that are among the `bits`.
    fn within(self, bits: u64) -> Self {
        Self { bits: self.bits & bits, ..self }
    }
}

#[derive(Clone, Default)]
pub struct OperationSet(Option<Rc<[Batch]>>);

impl OperationSet {
    pub const EMPTY: &Self = &Self(None);

    /// The batches may be empty, in any order, and of the same block.
    fn of_batches(batches: impl Iterator<Item = Batch>) -> Self {
        let mut batches: Vec<Batch> = batches.filter(|batch| batch.bits != 0).collect();
        batches.sort_by_key(|batch| batch.block);
        batches.dedup_by(|later, earlier| {
            let is_same = later.block == earlier.block;
            earlier.bits |= if is_same { later.bits } else { 0 };
            is_same
        });
        Self((!batches.is_empty()).then(|| batches.into()))
    }

    fn batches(&self) -> &[Batch] {
        self.0.as_deref().unwrap_or_default()
    }

    /// Each of its batches, with the bits that `other` has in that block.
    fn beside<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = (Batch, u64)> + 'a {
        let mut rest = other.batches();
        self.batches().iter().map(move |&batch| {
            if rest.first().is_some_and(|next| next.block < batch.block) {
                rest = &rest[rest.partition_point(|next| next.block < batch.block)..];
            }
            let same = rest.split_first().filter(|(next, _)| next.block == batch.block);
            rest = same.map_or(rest, |(_, later)| later);
            (batch, same.map_or(0, |(next, _)| next.bits))
        })
    }

    pub fn iter(&self) -> impl Iterator<Item = OperationId> {
        self.batches().iter().flat_map(|batch| batch.iter())
    }

    /// Those that are in both, in order.
    pub fn common<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = OperationId> + 'a {
        self.beside(other).flat_map(|(batch, bits)| batch.within(bits).iter())
    }

    pub fn len(&self) -> usize {
        self.batches().iter().map(|batch| batch.bits.count_ones() as usize).sum()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    pub fn contains(&self, operation: OperationId) -> bool {
        let (Batch { block, bits }, batches) = (operation.into(), self.batches());
        let found = batches.binary_search_by_key(&block, |batch| batch.block);
        found.is_ok_and(|at| batches[at].bits & bits != 0)
    }

    pub fn is_disjoint(&self, other: &Self) -> bool {
        self.beside(other).all(|(batch, bits)| batch.bits & bits == 0)
    }

    pub fn is_subset(&self, other: &Self) -> bool {
        std::ptr::eq(self.batches(), other.batches())
            || self.batches().len() <= other.batches().len()
                && self.beside(other).all(|(batch, bits)| batch.bits & !bits == 0)
    }

    /// Says whether it is new.
    pub fn insert(&mut self, operation: OperationId) -> bool {
        !self.contains(operation) && self.add(&Self::from_iter([operation]))
    }

    /// Says whether any is new.
    pub fn add(&mut self, other: &Self) -> bool {
        if other.is_subset(self) {
            return false;
        }
        *self = match self.is_subset(other) {
            true => other.clone(),
            false => Self::of_batches(self.batches().iter().chain(other.batches()).copied()),
        };
        true
    }

    pub fn intersection(&self, other: &Self) -> Self {
        let mut both = [self, other];
        both.sort_by_key(|set| set.batches().len());
        match both {
            [shorter, longer] if shorter.is_subset(longer) => shorter.clone(),
            [shorter, longer] if longer.is_subset(shorter) => longer.clone(),
            [shorter, longer] => {
                Self::of_batches(shorter.beside(longer).map(|(batch, bits)| batch.within(bits)))
            }
        }
    }

    pub fn without(&self, unwanted: impl Iterator<Item = OperationId>) -> Self {
        let unwanted = Self::from_iter(unwanted.filter(|&operation| self.contains(operation)));
        if unwanted.is_empty() {
            return self.clone();
        }
        Self::of_batches(self.beside(&unwanted).map(|(batch, bits)| batch.within(!bits)))
    }
}

impl FromIterator<OperationId> for OperationSet {
    fn from_iter<Items: IntoIterator<Item = OperationId>>(items: Items) -> Self {
        Self::of_batches(items.into_iter().map(Batch::from))
    }
}
