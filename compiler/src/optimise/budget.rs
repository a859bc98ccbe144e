//! How much code the passes may still copy, in statements.

use crate::core::Program;
use crate::core::call_graph::CallGraph;

pub struct Budget {
    /// What is left for all copying, whether or not the original is still needed. It ends the passes.
    total: usize,
    /// The size past which the program gets no copies that are only for speed. LLVM takes most of a
    /// build, and its time follows this size.
    ceiling: Option<usize>,
    room: usize,
}

impl Budget {
    pub fn of(program: &Program, percent: u32) -> Self {
        // Large programs grow by no more than middling ones, so that compile time stays linear.
        let total = (20_000 + (3 * size(program)).min(60_000)) * percent as usize / 100;
        Self { total, ceiling: None, room: total }
    }

    /// Gives back the room of code that has since been dropped. The first call sets the ceiling.
    pub fn take_stock(&mut self, program: &Program) {
        let size = size(program);
        self.room = self.ceiling.get_or_insert(800 + size + size / 4).saturating_sub(size);
    }

    /// For a copy that replaces its original, or that removes a handler.
    pub fn spend(&mut self, amount: usize) -> bool {
        self.total.checked_sub(amount).map(|rest| self.total = rest).is_some()
    }

    /// For a copy that only makes the program larger and faster.
    pub fn grow(&mut self, amount: usize) -> bool {
        let fits = amount <= self.room && self.spend(amount);
        self.room -= if fits { amount } else { 0 };
        fits
    }
}

fn size(program: &Program) -> usize {
    CallGraph::of(program).size(program)
}
