//! Where two parameters are always given the same value, uses only the first. Specialising makes many
//! such pairs, since a closure and its caller often hold the same things.
//!
//! All of a function's parameters start out as equal, and each call that differs tells some apart.

use rustc_hash::FxHashMap;

use super::parameters::outside_suppliers;
use crate::core::call_graph::CallGraph;
use crate::core::{Atom, FunctionId, Program, Var};

/// For each parameter of a function, the first that is equal to it.
type Leaders = Vec<Var>;

pub fn merge(program: &mut Program) -> bool {
    let order = CallGraph::of(program).order;
    let mut leaders: FxHashMap<FunctionId, Leaders> = FxHashMap::default();
    for &id in &order {
        let params = program.functions[id].params();
        leaders.insert(id, grouped(params, |at| params[at].repr));
    }
    let mut pending = order.clone();
    while let Some(id) = pending.pop() {
        let function = &program.functions[id];
        let own: FxHashMap<Atom, Atom> = function
            .params()
            .iter()
            .zip(&leaders[&id])
            .map(|(&param, &first)| (param.into(), first.into()))
            .collect();
        for (op, args) in function.operations() {
            // Each function that is given values here, with those that are known.
            let mut given: FxHashMap<FunctionId, FxHashMap<usize, Atom>> = FxHashMap::default();
            for (code, ..) in outside_suppliers(program, op, args.len()) {
                given.entry(code).or_default();
            }
            for (code, param, argument) in program.receivers(op, args.len()) {
                given
                    .entry(code)
                    .or_default()
                    .insert(param, *own.get(&args[argument]).unwrap_or(&args[argument]));
            }
            for (code, values) in given {
                let (params, old) = (program.functions[code].params(), &leaders[&code]);
                let new = grouped(params, |at| (old[at], values.get(&at).ok_or(at)));
                if new != *old {
                    leaders.insert(code, new);
                    pending.push(code);
                }
            }
        }
    }
    let mut changed = false;
    for id in order {
        let function = &mut program.functions[id];
        let pairs = function.params().iter().copied().zip(leaders[&id].iter().copied());
        let merged: Vec<(Var, Atom)> = pairs
            .filter(|(param, first)| param != first)
            .map(|(param, first)| (param, first.into()))
            .collect();
        if !merged.is_empty() {
            let counts = function.use_counts();
            changed |= merged.iter().any(|(param, _)| counts[param.index as usize] > 0);
            function.substitute(merged);
        }
    }
    changed
}

fn grouped<Key: std::hash::Hash + Eq>(params: &[Var], key: impl Fn(usize) -> Key) -> Leaders {
    let mut firsts = FxHashMap::default();
    (0..params.len()).map(|at| *firsts.entry(key(at)).or_insert(params[at])).collect()
}
