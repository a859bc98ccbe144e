//! Which operations get along an edge of the graph, or along any of several paths.

use crate::types::declarations::OperationId;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Trust {
    Certain,
    /// The flow may exist only because the analysis merges unrelated things.
    Doubtful,
}

/// Both lists are sorted.
#[derive(Clone, PartialEq, Eq)]
pub struct Filter {
    /// What every path handles.
    handled: Vec<OperationId>,
    /// What every certain path handles; `None` if all paths are doubtful.
    handled_if_certain: Option<Vec<OperationId>>,
}

impl Filter {
    pub fn open(trust: Trust) -> Self {
        Self { handled: Vec::new(), handled_if_certain: (trust == Trust::Certain).then(Vec::new) }
    }

    pub fn handling(mut handled: Vec<OperationId>) -> Self {
        handled.sort_unstable();
        handled.dedup();
        Self { handled_if_certain: Some(handled.clone()), handled }
    }

    pub fn handled(&self) -> &[OperationId] {
        &self.handled
    }

    /// Whether the operation gets through on a path that deserves at least this trust.
    pub fn passes(&self, operation: OperationId, trust: Trust) -> bool {
        let handled = match trust {
            Trust::Certain => self.handled_if_certain.as_ref(),
            Trust::Doubtful => Some(&self.handled),
        };
        handled.is_some_and(|handled| handled.binary_search(&operation).is_err())
    }

    /// One path after the other.
    pub fn then(&self, next: &Self) -> Self {
        let certain = self.handled_if_certain.as_ref().zip(next.handled_if_certain.as_ref());
        Self {
            handled: union(&self.handled, &next.handled),
            handled_if_certain: certain.map(|(first, second)| union(first, second)),
        }
    }

    /// Either path.
    pub fn or(&self, other: &Self) -> Self {
        let handled_if_certain = match (&self.handled_if_certain, &other.handled_if_certain) {
            (Some(left), Some(right)) => Some(intersection(left, right)),
            (only, None) | (None, only) => only.clone(),
        };
        Self { handled: intersection(&self.handled, &other.handled), handled_if_certain }
    }
}

fn union(left: &[OperationId], right: &[OperationId]) -> Vec<OperationId> {
    let mut both = [left, right].concat();
    both.sort();
    both.dedup();
    both
}

pub fn intersection(left: &[OperationId], right: &[OperationId]) -> Vec<OperationId> {
    left.iter().copied().filter(|operation| right.binary_search(operation).is_ok()).collect()
}
