//! Follows operations through the graph, from where they are performed.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use effc_base::source::Span;
use rustc_hash::FxHashMap;

use super::filter::Trust;
use super::graph::{Budget, Graph, Variable};
use crate::types::declarations::OperationId;

/// The operations in each variable, sorted.
pub type Solution = FxHashMap<Variable, Vec<OperationId>>;

/// The variables that one operation reaches, each with the last step of a shortest way there.
pub type Reach = FxHashMap<Variable, Step>;

pub struct Step {
    /// `None` at the `perform`.
    pub from: Option<Variable>,
    /// The `perform`, or a call.
    pub span: Option<Span>,
}

/// `None` if it would take too long.
pub fn solve(graph: &Graph) -> Option<Solution> {
    if graph.budget.is_spent() {
        return None;
    }
    let (mut solution, mut budget) = (Solution::default(), Budget::full());
    for &operation in graph.performs.keys() {
        for variable in reach(graph, operation, Trust::Doubtful, &mut budget)?.into_keys() {
            solution.entry(variable).or_default().push(operation);
        }
    }
    Some(solution)
}

/// Takes only the edges that deserve at least this trust. `None` if the budget runs out.
pub fn reach(
    graph: &Graph,
    operation: OperationId,
    trust: Trust,
    budget: &mut Budget,
) -> Option<Reach> {
    let performs = graph.performs.get(&operation).into_iter().flatten();
    let mut pending: VecDeque<_> = performs
        .map(|perform| (perform.within, Step { from: None, span: Some(perform.span) }))
        .collect();
    let mut reach = Reach::default();
    while let Some((variable, step)) = pending.pop_front() {
        let Entry::Vacant(entry) = reach.entry(variable) else { continue };
        entry.insert(step);
        for edge in graph.edges_from(variable) {
            if !budget.spend(1) {
                return None;
            }
            if edge.filter.passes(operation, trust) {
                pending.push_back((edge.target, Step { from: Some(variable), span: edge.call }));
            }
        }
    }
    Some(reach)
}
