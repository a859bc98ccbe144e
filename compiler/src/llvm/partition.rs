//! Divides a program into modules that LLVM can compile side by side.
//!
//! A procedure that LLVM might inline is *private*: each module that calls it has a copy. Every other
//! has one home. The division depends only on the program, so a build is the same on any machine.

use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::DfsPostOrder;

use crate::index::{Id, IdVec};
use crate::machine::{Operand, ProcedureId, Program, Target};

/// Sizes, in machine instructions, that include what a procedure would inline.
const LARGEST_COPIED: usize = 100;
const LARGEST_WITH_ONE_CALLER: usize = 600;
/// Each module costs a few milliseconds to set up.
const SMALLEST_MODULE: usize = 1200;
const MOST_MODULES: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Presence {
    Absent,
    /// Mentioned here, and defined in another module.
    Imported,
    Private,
    Exported,
}

pub struct Share {
    pub procedures: IdVec<ProcedureId, Presence>,
    /// One module defines the data and `main`.
    pub has_data: bool,
    pub is_alone: bool,
}

impl Share {
    pub fn defines(&self, id: ProcedureId) -> bool {
        matches!(self.procedures[id], Presence::Private | Presence::Exported)
    }
}

pub fn whole(program: &Program) -> Share {
    let procedures = IdVec::filled(Presence::Private, program.procedures.len());
    Share { procedures, has_data: true, is_alone: true }
}

pub fn divide(program: &Program) -> Vec<Share> {
    let count = (program.size() / SMALLEST_MODULE).min(MOST_MODULES);
    if count < 2 {
        return vec![whole(program)];
    }
    let mentions = Mentions::of(program);
    let (mut roots, is_private) = roots(program, &mentions);
    roots.sort_by_key(|&(id, weight)| (std::cmp::Reverse(weight), id));
    let mut homes = vec![(0, Vec::new()); count];
    for (id, weight) in roots {
        let lightest = homes.iter_mut().min_by_key(|(load, _)| *load).expect("there are modules");
        lightest.0 += weight;
        lightest.1.push(id);
    }
    let share = |(index, (_, mut pending)): (usize, (usize, Vec<ProcedureId>))| {
        let mut procedures = IdVec::filled(Presence::Absent, program.procedures.len());
        mentions
            .in_data
            .iter()
            .filter(|_| index == 0)
            .for_each(|&id| procedures[id] = Presence::Imported);
        pending.iter().for_each(|&id| procedures[id] = Presence::Exported);
        while let Some(id) = pending.pop() {
            for &next in mentions.calls[id].iter().chain(&mentions.addresses[id]) {
                if procedures[next] == Presence::Absent {
                    procedures[next] =
                        if is_private[next] { Presence::Private } else { Presence::Imported };
                    pending.extend(is_private[next].then_some(next));
                }
            }
        }
        Share { procedures, has_data: index == 0, is_alone: false }
    };
    let mut shares: Vec<Share> = homes.into_iter().enumerate().map(share).collect();
    for id in program.procedures.ids() {
        if shares.iter().all(|share| share.procedures[id] != Presence::Imported) {
            let homes =
                shares.iter_mut().filter(|share| share.procedures[id] == Presence::Exported);
            homes.for_each(|share| share.procedures[id] = Presence::Private);
        }
    }
    shares
}

/// The procedures that are not private, each with its size and that of its private callees; and
/// whether each procedure is private.
fn roots(
    program: &Program,
    mentions: &Mentions,
) -> (Vec<(ProcedureId, usize)>, IdVec<ProcedureId, bool>) {
    let count = program.procedures.len();
    let (mut callers, mut is_private) = (IdVec::filled(0, count), IdVec::filled(true, count));
    mentions.calls.values().flatten().for_each(|&id| callers[id] += 1);
    mentions
        .addresses
        .values()
        .flatten()
        .chain(&mentions.in_data)
        .for_each(|&id| is_private[id] = false);
    let mut graph = DiGraph::<(), ()>::new();
    program.procedures.ids().for_each(|_| _ = graph.add_node(()));
    graph.extend_with_edges(
        mentions
            .calls
            .iter()
            .flat_map(|(id, calls)| calls.iter().map(move |callee| (id.0, callee.0))),
    );
    let (mut weights, mut roots, mut search) =
        (IdVec::filled(0, count), Vec::new(), DfsPostOrder::empty(&graph));
    for start in 0..count {
        search.move_to(NodeIndex::new(start));
        while let Some(node) = search.next(&graph) {
            let id = ProcedureId::from_index(node.index());
            let inlined = mentions.calls[id].iter().filter(|&&callee| is_private[callee]);
            weights[id] = program.procedures[id].size()
                + inlined.map(|&callee| weights[callee]).sum::<usize>();
            is_private[id] &= weights[id]
                <= if callers[id] == 1 { LARGEST_WITH_ONE_CALLER } else { LARGEST_COPIED };
            roots.extend((!is_private[id]).then_some((id, weights[id])));
        }
    }
    (roots, is_private)
}

struct Mentions {
    /// The other procedures that each calls, and those whose address it takes.
    calls: IdVec<ProcedureId, Vec<ProcedureId>>,
    addresses: IdVec<ProcedureId, Vec<ProcedureId>>,
    in_data: Vec<ProcedureId>,
}

impl Mentions {
    fn of(program: &Program) -> Self {
        let code = |operand: Operand| if let Operand::Code(id) = operand { Some(id) } else { None };
        let calls = program.procedures.iter().map(|(id, procedure)| {
            let other = |target: &Target| match *target {
                Target::Procedure(callee) if callee != id => Some(callee),
                _ => None,
            };
            procedure.targets().filter_map(other).collect()
        });
        let addresses = program
            .procedures
            .values()
            .map(|procedure| procedure.operands().filter_map(code).collect());
        let in_data = program.statics.iter().copied().filter_map(code).chain([program.entry]);
        Self { calls: calls.collect(), addresses: addresses.collect(), in_data: in_data.collect() }
    }
}
