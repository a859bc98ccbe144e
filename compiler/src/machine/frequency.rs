//! Guesses how often code runs, from its shape alone.

use effc_base::index::{Id, IdVec};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use super::tree::{Exit, Instruction, Label, Likelihood, Procedure, ProcedureId, Program, Target};

/// How many turns a loop is taken to make.
const TURNS: f32 = 8.0;
/// The odds of a branch that is marked as rare, or after which the procedure cannot return.
const RARELY: f32 = 0.001;
/// A procedure that can be called no more often than this in a whole run is cold.
const FEW_CALLS: usize = 100;

#[derive(Clone, Copy, Default)]
pub struct Frequency {
    /// For each call of the procedure.
    pub runs: f32,
    pub is_in_loop: bool,
}

impl Procedure {
    pub fn frequencies(&self) -> IdVec<Label, Frequency> {
        let (order, count) = (self.reverse_post_order(), self.blocks.len());
        let mut is_doomed = IdVec::filled(false, count);
        for &label in order.iter().rev() {
            let exit = &self.blocks[label].exit;
            is_doomed[label] = !matches!(exit, Exit::Return(_) | Exit::TailCall(..))
                && exit.successors().all(|next| is_doomed[next]);
        }
        let is_loop_head = self.loop_heads(&order);
        let nests = self.nests(&is_loop_head);
        let mut frequencies = IdVec::filled(Frequency::default(), count);
        let mut arrivals = IdVec::filled(0.0, count);
        arrivals[Label(0)] = 1.0;
        for label in order {
            let runs = arrivals[label] * if is_loop_head[label] { TURNS } else { 1.0 };
            frequencies[label] = Frequency { runs, is_in_loop: nests[label].is_some() };
            let exit = &self.blocks[label].exit;
            let odds = |next: Label| match *exit {
                Exit::Branch(_, rare, _, Likelihood::Rarely) if next == rare => RARELY,
                _ if is_doomed[next] => RARELY,
                _ if nests[label].is_some() && nests[next] != nests[label] => 1.0 / TURNS,
                _ => 1.0,
            };
            let total: f32 = exit.successors().map(odds).sum();
            exit.successors().for_each(|next| arrivals[next] += runs * odds(next) / total);
        }
        frequencies
    }

    pub fn has_loop(&self) -> bool {
        self.loop_heads(&self.reverse_post_order()).values().any(|&is_head| is_head)
    }

    /// For each block in a loop, a number that it shares with all the others in its outermost one.
    fn nests(&self, is_loop_head: &IdVec<Label, bool>) -> IdVec<Label, Option<usize>> {
        let mut nests = IdVec::filled(None, self.blocks.len());
        if !is_loop_head.values().any(|&is_head| is_head) {
            return nests;
        }
        let edges = (self.blocks.iter())
            .flat_map(|(from, block)| block.exit.successors().map(move |to| (from.0, to.0)));
        for (number, nodes) in
            kosaraju_scc(&DiGraph::<(), ()>::from_edges(edges)).iter().enumerate()
        {
            let labels = nodes.iter().map(|node| Label::from_index(node.index()));
            if labels.clone().any(|label| is_loop_head[label]) {
                labels.for_each(|label| nests[label] = Some(number));
            }
        }
        nests
    }
}

/// Marks the procedures that only a few chains of calls reach, none of them through a loop.
pub fn mark_cold(program: &mut Program) {
    let mut unseen = program.mentions();
    let mut calls = IdVec::<ProcedureId, usize>::filled(0, program.procedures.len());
    calls[program.entry] = 1;
    let mut pending = vec![program.entry];
    while let Some(id) = pending.pop() {
        let procedure = &mut program.procedures[id];
        procedure.is_cold = true;
        let frequencies = procedure.frequencies();
        for (_, block) in procedure.blocks.iter().filter(|(at, _)| !frequencies[*at].is_in_loop) {
            let targets = block.instructions.iter().filter_map(Instruction::target);
            for target in targets.chain(block.exit.target()) {
                let Target::Procedure(callee) = *target else { continue };
                calls[callee] += calls[id];
                unseen[callee] -= 1;
                pending
                    .extend((unseen[callee] == 0 && calls[callee] <= FEW_CALLS).then_some(callee));
            }
        }
    }
}
