//! What to inline.

use super::Simplifier;
use crate::core::call_graph::CallGraph;
use crate::core::{Atom, Function, FunctionId, Program};
use crate::index::IdVec;
use crate::optimise::Budget;

/// No larger than a call, near enough, so it is not charged to the budget.
const TINY: usize = 6;
const SMALL: usize = 24;
/// Worth it when an argument is a closure or a constructor that may then disappear.
const PROMISING: usize = 60;
const USED_ONCE: usize = 400;
/// LLVM's time grows faster than linearly in the size of a function.
const LARGEST_HOST: usize = 1500;
const DEEPEST: usize = 12;

pub enum Policy<'a> {
    Everywhere {
        survey: &'a Survey,
        budget: &'a mut Budget,
        host: FunctionId,
    },
    /// Only what receives the last parameter of the function being rebuilt.
    Receivers,
    /// Only the function being rebuilt.
    Itself(FunctionId),
}

pub struct Survey {
    pub graph: CallGraph,
    summaries: IdVec<FunctionId, Summary>,
}

#[derive(Clone, Copy, Default)]
struct Summary {
    size: usize,
    calls_itself: bool,
    never_returns: bool,
}

impl Survey {
    pub fn of(program: &Program) -> Self {
        let mut survey = Self {
            graph: CallGraph::of(program),
            summaries: IdVec::filled(Summary::default(), program.functions.len()),
        };
        survey
            .graph
            .order
            .clone()
            .into_iter()
            .for_each(|id| survey.update(id, &program.functions[id]));
        survey
    }

    pub fn update(&mut self, id: FunctionId, function: &Function) {
        self.summaries[id] = Summary {
            size: function.size(),
            calls_itself: function.calls(id),
            never_returns: function.never_returns(),
        };
    }
}

impl Policy<'_> {
    pub fn never_returns(&self, id: FunctionId) -> bool {
        matches!(self, Self::Everywhere { survey, .. } if survey.summaries[id].never_returns)
    }
}

impl Simplifier<'_> {
    pub(super) fn should_inline(
        &mut self,
        id: FunctionId,
        args: &[Atom],
        through_closure: bool,
    ) -> bool {
        if self.inlining.len() >= DEEPEST || self.inlining.contains(&id) {
            return false;
        }
        let has_known_argument = args.iter().any(|&arg| self.allocation(arg).is_some());
        let has_room = self.size <= LARGEST_HOST;
        match &mut self.policy {
            Policy::Itself(host) => id == *host,
            Policy::Receivers => {
                let (callee, continuation) =
                    (&self.program.functions[id], self.out.function.last_param().into());
                let holds = |arg: &Atom| {
                    self.allocation(*arg).is_some_and(|(_, held)| held.contains(&continuation))
                };
                has_room
                    && args.iter().any(|arg| *arg == continuation || holds(arg))
                    && !callee.calls(id)
            }
            Policy::Everywhere { survey, budget, host } => {
                let Summary { size, calls_itself, never_returns } = survey.summaries[id];
                // One closure can be called in many places, and one call is copied with its caller.
                let is_used_once = survey.graph.references[id] == 1 && !through_closure;
                if calls_itself || id == *host || (never_returns && size > 2) {
                    false
                } else if size <= TINY && !survey.graph.in_one_cycle(id, *host) {
                    true
                } else if is_used_once && self.inlining.is_empty() {
                    has_room && size <= USED_ONCE
                } else {
                    has_room
                        && size <= if has_known_argument { PROMISING } else { SMALL }
                        && budget.grow(size)
                }
            }
        }
    }
}
