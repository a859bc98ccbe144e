//! Divides a program into shares of bounded size, each of which becomes one LLVM module.
//!
//! Procedures are *twins* if they differ only in what they name, as the copies of `fold_left` for two
//! functions do. LLVM compiles one of them, and the object is bound once for each. So a share holds
//! procedures that have equally many twins, and that deserve the same effort.
//!
//! Those of one kind are put in a row, callees first, and the row is cut after those whose own
//! fingerprint says so. An edit then moves no cut but those next to it, as in the content-defined
//! chunking of files.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::generate::Effort;
use crate::machine::{Procedure, ProcedureId, Program};

/// The usual weight of a share, in machine instructions. Setting up a module costs as much as compiling a few
/// hundredths of that.
const SHARE: usize = 1600;
/// Each is a file for the linker, so a host of small twins must not get one each.
const MOST_INSTANCES: usize = 64;
/// Much of LLVM takes more than linear time in the size of one function.
const HUGE_PROCEDURE: usize = 30_000;

pub struct Share {
    pub effort: Effort,
    /// The procedures of each object that is made from it. Those at one position are twins.
    pub instances: Vec<Vec<ProcedureId>>,
    pub weight: usize,
}

/// Twins have the same `fingerprint`, and no others do.
pub fn divide(
    program: &Program,
    optimise: bool,
    fingerprint: impl Fn(ProcedureId, Effort) -> u128,
) -> Vec<Share> {
    let (mut row, mut twins) = (Vec::new(), FxHashMap::<u128, Vec<ProcedureId>>::default());
    for id in program.callees_first() {
        let effort = if optimise { effort(id, &program.procedures[id]) } else { Effort::None };
        let fingerprint = fingerprint(id, effort);
        let known = twins.entry(fingerprint).or_default();
        row.extend(known.is_empty().then_some((fingerprint, effort)));
        known.push(id);
    }
    let (mut shares, mut open) = (Vec::new(), BTreeMap::new());
    for (fingerprint, effort) in row {
        for twins in twins[&fingerprint].chunks(MOST_INSTANCES) {
            let (kind, weight) = ((effort, twins.len()), program.procedures[twins[0]].size());
            let empty = || Share { effort, instances: vec![Vec::new(); twins.len()], weight: 0 };
            let share = open.entry(kind).or_insert_with(empty);
            share.instances.iter_mut().zip(twins).for_each(|(instance, &id)| instance.push(id));
            share.weight += weight;
            let asks_for_cut = fingerprint as usize % (SHARE / 2) < weight;
            if (asks_for_cut && share.weight >= SHARE / 2) || share.weight >= 3 * SHARE {
                shares.extend(open.remove(&kind));
            }
        }
    }
    shares.extend(open.into_values());
    shares
}

pub fn is_huge(procedure: &Procedure) -> bool {
    procedure.size() > HUGE_PROCEDURE
}

fn effort(id: ProcedureId, procedure: &Procedure) -> Effort {
    let repeats = procedure.has_loop() || procedure.mentioned().any(|other| other == id);
    match () {
        () if is_huge(procedure) => Effort::Little,
        () if repeats => Effort::Full,
        () if procedure.is_cold => Effort::Little,
        () => Effort::Moderate,
    }
}
