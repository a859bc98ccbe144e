//! Divides a program into shares of bounded size, each of which becomes one LLVM module.
//!
//! A procedure that LLVM might inline is *private*: each share that calls it has a copy. Every other
//! is a *root*, and has one home. The roots are put in a row, callees first, and the row is cut after
//! those whose own fingerprint says so. An edit then moves no cut but those next to it, as in the
//! content-defined chunking of files.

use std::hash::BuildHasher;

use effc_base::index::{Id, IdVec};
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::DfsPostOrder;
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::machine::{Operand, Procedure, ProcedureId, Program, Target};

// A procedure's weight is its size in machine instructions, with that of what it would inline.
const HEAVIEST_COPIED: usize = 75;
const HEAVIEST_WITH_ONE_CALLER: usize = 500;
/// A caller takes in no more callees of its own once it weighs this much.
const HEAVIEST_CALLER: usize = 3000;
/// The usual weight of a share. Setting up a module costs as much as compiling a few hundredths of that.
const OPTIMISED_SHARE: usize = 1600;
const UNOPTIMISED_SHARE: usize = 2000;
/// Much of LLVM takes more than linear time in the size of one function.
const HUGE_PROCEDURE: usize = 30_000;

#[derive(Default)]
pub struct Share {
    pub roots: Vec<ProcedureId>,
    pub private: Vec<ProcedureId>,
    pub weight: usize,
    /// It has just one root, which is too large to optimise.
    pub is_huge: bool,
}

/// Without `optimise` nothing is inlined, so nothing is private.
pub fn divide(program: &Program, optimise: bool) -> Vec<Share> {
    let calls = Calls::of(program, optimise);
    let usual = if optimise { OPTIMISED_SHARE } else { UNOPTIMISED_SHARE };
    let (mut shares, mut open) = (Vec::new(), Share::default());
    for &id in calls.order.iter().filter(|&&id| !calls.is_private[id]) {
        let (procedure, weight) = (&program.procedures[id], calls.weights[id]);
        if procedure.size() > HUGE_PROCEDURE {
            shares.push(Share { roots: vec![id], private: Vec::new(), weight, is_huge: true });
            continue;
        }
        open.roots.push(id);
        open.weight += weight;
        let asks_for_cut = fingerprint(procedure) % (usual / 2) < weight;
        if (asks_for_cut && open.weight >= usual / 2) || open.weight >= 3 * usual {
            shares.push(std::mem::take(&mut open));
        }
    }
    shares.extend((!open.roots.is_empty()).then_some(open));
    shares.iter_mut().for_each(|share| share.private = calls.private_under(&share.roots));
    shares
}

/// It depends on no other procedure, and on no position or number.
fn fingerprint(procedure: &Procedure) -> usize {
    FxBuildHasher.hash_one((&procedure.name, procedure.size(), procedure.registers.len())) as usize
}

struct Calls {
    /// The other procedures that each calls, once for each call.
    callees: IdVec<ProcedureId, Vec<ProcedureId>>,
    /// Outside cycles, each procedure comes after those that it mentions.
    order: Vec<ProcedureId>,
    weights: IdVec<ProcedureId, usize>,
    is_private: IdVec<ProcedureId, bool>,
}

impl Calls {
    fn of(program: &Program, inlines: bool) -> Self {
        let count = program.procedures.len();
        let code = |operand: Operand| if let Operand::Code(id) = operand { Some(id) } else { None };
        let (mut callees, mut graph) = (IdVec::default(), DiGraph::<(), ()>::new());
        let mut is_private = IdVec::filled(inlines, count);
        program.procedures.ids().for_each(|_| _ = graph.add_node(()));
        for (id, procedure) in program.procedures.iter() {
            let other = |target: &Target| match *target {
                Target::Procedure(callee) if callee != id => Some(callee),
                _ => None,
            };
            callees.push(procedure.targets().filter_map(other).collect::<Vec<_>>());
            let addresses: Vec<_> = procedure.operands().filter_map(code).collect();
            addresses.iter().for_each(|&other| is_private[other] = false);
            graph.extend_with_edges(addresses.iter().chain(&callees[id]).map(|to| (id.0, to.0)));
        }
        let in_data = program.statics.iter().copied().filter_map(code).chain([program.entry]);
        in_data.for_each(|id| is_private[id] = false);
        let weights = IdVec::filled(0, count);
        let mut calls = Self { callees, order: post_order(&graph), weights, is_private };
        calls.weigh(program);
        calls
    }

    fn weigh(&mut self, program: &Program) {
        let mut callers = IdVec::filled(0, program.procedures.len());
        self.callees.values().flatten().for_each(|&id| callers[id] += 1);
        for &id in &self.order {
            let mut weight = program.procedures[id].size();
            let is_huge = weight > HUGE_PROCEDURE;
            for &callee in &self.callees[id] {
                // One that has no weight yet closes a cycle.
                let own = self.weights[callee];
                let overloads = callers[callee] == 1 && weight + own > HEAVIEST_CALLER;
                self.is_private[callee] &= own > 0 && !overloads;
                weight += if self.is_private[callee] && !is_huge { own } else { 0 };
            }
            self.weights[id] = weight;
            self.is_private[id] &=
                weight <= if callers[id] == 1 { HEAVIEST_WITH_ONE_CALLER } else { HEAVIEST_COPIED };
        }
    }

    fn private_under(&self, roots: &[ProcedureId]) -> Vec<ProcedureId> {
        let (mut private, mut seen, mut pending) =
            (Vec::new(), FxHashSet::default(), roots.to_vec());
        while let Some(id) = pending.pop() {
            for &callee in &self.callees[id] {
                if self.is_private[callee] && seen.insert(callee) {
                    private.push(callee);
                    pending.push(callee);
                }
            }
        }
        private
    }
}

fn post_order(graph: &DiGraph<(), ()>) -> Vec<ProcedureId> {
    let (mut order, mut search) = (Vec::new(), DfsPostOrder::empty(graph));
    for start in 0..graph.node_count() {
        search.move_to(NodeIndex::new(start));
        while let Some(node) = search.next(graph) {
            order.push(ProcedureId::from_index(node.index()));
        }
    }
    order
}
