//! Sets of operations. Most hold few of a large program's operations, but a function that many
//! share may let out nearly all. So a set is a sorted list of the words of a bit set that are not zero.

use crate::core::OperationId;
use crate::index::Id;

/// Some of 64 neighbouring operations.
#[derive(Clone, Copy)]
pub struct Batch {
    pub block: u32,
    pub bits: u64,
}

impl From<OperationId> for Batch {
    fn from(operation: OperationId) -> Self {
        Self { block: (operation.index() / 64) as u32, bits: 1 << (operation.index() % 64) }
    }
}

impl Batch {
    pub fn iter(self) -> impl Iterator<Item = OperationId> {
        let mut rest = self.bits;
        std::iter::from_fn(move || {
            let bit = (rest != 0).then(|| rest.trailing_zeros() as usize)?;
            rest &= rest - 1;
            Some(OperationId::from_index(self.block as usize * 64 + bit))
        })
    }

    /// Keeps those that are among the `bits`.
    pub fn within(self, bits: u64) -> Self {
        Self { bits: self.bits & bits, ..self }
    }

    /// The operation's bit in a batch of this block, or zero.
    pub fn bit_of(self, operation: OperationId) -> u64 {
        let own = Self::from(operation);
        if own.block == self.block { own.bits } else { 0 }
    }
}

#[derive(Clone, Default)]
pub struct OperationSet(Vec<Batch>);

impl OperationSet {
    pub const EMPTY: &Self = &Self(Vec::new());

    pub fn batches(&self) -> &[Batch] {
        &self.0
    }

    /// The position of a block in [`Self::batches`].
    pub fn position(&self, block: u32) -> Option<usize> {
        self.0.binary_search_by_key(&block, |batch| batch.block).ok()
    }

    pub fn bits_in(&self, block: u32) -> u64 {
        self.position(block).map_or(0, |at| self.0[at].bits)
    }

    pub fn iter(&self) -> impl Iterator<Item = OperationId> {
        self.0.iter().flat_map(|batch| batch.iter())
    }

    pub fn len(&self) -> usize {
        self.0.iter().map(|batch| batch.bits.count_ones() as usize).sum()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn contains(&self, operation: OperationId) -> bool {
        let Batch { block, bits } = operation.into();
        self.bits_in(block) & bits != 0
    }

    pub fn is_disjoint(&self, other: &Self) -> bool {
        self.0.iter().all(|batch| batch.bits & other.bits_in(batch.block) == 0)
    }

    pub fn is_subset(&self, other: &Self) -> bool {
        self.0.iter().all(|batch| batch.bits & !other.bits_in(batch.block) == 0)
    }

    /// Says whether it is new.
    pub fn insert(&mut self, operation: OperationId) -> bool {
        self.add(operation.into()).bits != 0
    }

    /// Gives those that are new. The batch must not be empty.
    pub fn add(&mut self, batch: Batch) -> Batch {
        match self.0.binary_search_by_key(&batch.block, |own| own.block) {
            Ok(at) => {
                let new = batch.within(!self.0[at].bits);
                self.0[at].bits |= batch.bits;
                new
            }
            Err(at) => {
                self.0.insert(at, batch);
                batch
            }
        }
    }
}

impl FromIterator<OperationId> for OperationSet {
    fn from_iter<Items: IntoIterator<Item = OperationId>>(items: Items) -> Self {
        let mut set = Self::default();
        items.into_iter().for_each(|operation| _ = set.insert(operation));
        set
    }
}
