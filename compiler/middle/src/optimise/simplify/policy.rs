//! What to inline.

use super::Simplifier;
use crate::core::call_graph::CallGraph;
use crate::core::summary::Summary;
use crate::core::{Atom, FunctionId};
use crate::optimise::Budget;

/// No larger than a call, near enough, so it is not charged to the budget; unless it is in a cycle,
/// where each call that is inlined brings more.
const TINY: usize = 6;
const SMALL: usize = 24;
/// Worth it when an argument is a closure or a constructor that may then disappear.
const PROMISING: usize = 60;
const USED_ONCE: usize = 400;
/// LLVM's time grows faster than linearly in the size of a function.
const LARGEST_HOST: usize = 1500;
const DEEPEST: usize = 12;
/// Inlining can make one loop of a recursive group. A larger one than this it would only unroll.
const LARGEST_LOOP: usize = 32;

pub enum Policy<'a> {
    Everywhere {
        graph: &'a CallGraph,
        budget: &'a mut Budget,
        host: FunctionId,
    },
    /// Only what receives the last parameter of the function being rebuilt.
    Receivers,
    Only(&'a [FunctionId]),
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
        let Summary { size, calls_itself, never_returns, is_seldom, .. } =
            *self.program.functions.summary(id);
        match &mut self.policy {
            Policy::Only(callees) => callees.contains(&id),
            Policy::Receivers => {
                let continuation = self.out.function.last_param().into();
                let holds = |arg: &Atom| {
                    self.allocation(*arg).is_some_and(|(_, held)| held.contains(&continuation))
                };
                has_room
                    && args.iter().any(|arg| *arg == continuation || holds(arg))
                    && !calls_itself
            }
            Policy::Everywhere { graph, budget, host } => {
                // One closure can be called in many places, and one call is copied with its caller.
                let is_used_once = graph.references[id] == 1 && !through_closure;
                if calls_itself || id == *host || ((never_returns || is_seldom) && size > 2) {
                    false
                } else if size <= TINY && !graph.is_recursive(id) {
                    true
                } else if is_used_once && self.inlining.is_empty() {
                    let fits = has_room && size <= USED_ONCE;
                    if fits {
                        budget.absorb(self.program, id, *host);
                    }
                    fits
                } else {
                    let ceiling =
                        budget.ceiling(self.program, *host).unwrap_or(budget.scaled(LARGEST_HOST));
                    let largest = match has_known_argument {
                        _ if graph.component(id).len() > LARGEST_LOOP && !through_closure => TINY,
                        true => PROMISING,
                        false => SMALL,
                    };
                    has_room && size <= largest && self.size + size <= ceiling
                }
            }
        }
    }
}
