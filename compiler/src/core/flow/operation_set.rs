//! Sets of operations. They are sorted lists, since most hold few of a large program's operations.

use crate::core::OperationId;

#[derive(Clone, Default)]
pub struct OperationSet(Vec<OperationId>);

impl OperationSet {
    pub const EMPTY: &Self = &Self(Vec::new());

    pub fn iter(&self) -> impl Iterator<Item = OperationId> {
        self.0.iter().copied()
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn position(&self, operation: OperationId) -> Option<usize> {
        self.0.binary_search(&operation).ok()
    }

    pub fn contains(&self, operation: OperationId) -> bool {
        self.position(operation).is_some()
    }

    pub fn is_disjoint(&self, other: &Self) -> bool {
        let (fewer, more) = if self.len() < other.len() { (self, other) } else { (other, self) };
        !fewer.iter().any(|operation| more.contains(operation))
    }

    pub fn is_subset(&self, other: &Self) -> bool {
        self.iter().all(|operation| other.contains(operation))
    }

    /// Says whether it is new.
    pub fn insert(&mut self, operation: OperationId) -> bool {
        self.0.binary_search(&operation).map_err(|at| self.0.insert(at, operation)).is_err()
    }
}

impl FromIterator<OperationId> for OperationSet {
    fn from_iter<Items: IntoIterator<Item = OperationId>>(items: Items) -> Self {
        let mut operations = Vec::from_iter(items);
        operations.sort_unstable();
        operations.dedup();
        Self(operations)
    }
}
