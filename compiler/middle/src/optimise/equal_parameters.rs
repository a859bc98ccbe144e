//! Where two parameters are always given the same value, uses only the first. Specialising makes many
//! such pairs, since a closure and its caller often hold the same things.
//!
//! All of a function's parameters start out as equal, and each call that differs tells some apart.

use rustc_hash::FxHashMap;

use super::parameters::outside_suppliers;
use crate::core::{Atom, FunctionId, Program, Var};

/// For each parameter of a function, the first that is equal to it.
type Leaders = Vec<Var>;

pub fn merge(program: &mut Program) -> bool {
    let order = &program.call_graph().order;
    // Only for the functions that may still have an equal pair.
    let mut leaders: FxHashMap<FunctionId, Leaders> = FxHashMap::default();
    for &id in order {
        let params = program.functions[id].params();
        leaders.extend(grouped(params, |at| params[at].ty).map(|firsts| (id, firsts)));
    }
    let mut pending = order.clone();
    while let Some(id) = pending.pop() {
        for link in &program.functions.summary(id).links {
            let receivers = || program.receivers(link.op, link.args.len());
            let supplied = outside_suppliers(program, link.op, link.args.len());
            let mut codes: Vec<_> = supplied
                .chain(receivers())
                .map(|(code, ..)| code)
                .filter(|code| leaders.contains_key(code))
                .collect();
            codes.dedup();
            for code in codes {
                let Some(old) = leaders.get(&code) else { continue };
                let mut given: Vec<Result<Atom, usize>> = (0..old.len()).map(Err).collect();
                for (_, param, argument) in receivers().filter(|receiver| receiver.0 == code) {
                    let value = link.args[argument];
                    let first = value.param().and_then(|at| Some(leaders.get(&id)?[at].into()));
                    given[param] = Ok(first.unwrap_or(value.atom));
                }
                let new = grouped(program.functions[code].params(), |at| (old[at], given[at]));
                if new.as_ref() != Some(old) {
                    leaders.remove(&code);
                    leaders.extend(new.map(|new| (code, new)));
                    pending.push(code);
                }
            }
        }
    }
    let mut changed = false;
    for (id, firsts) in leaders {
        let params =
            program.functions[id].params().iter().zip(&program.functions.summary(id).params);
        let merged: Vec<(Var, Atom)> = (params.zip(firsts))
            .filter(|&((&param, uses), first)| param != first && uses.is_used())
            .map(|((&param, _), first)| (param, first.into()))
            .collect();
        if !merged.is_empty() {
            program.functions[id].substitute(merged);
            changed = true;
        }
    }
    changed
}

/// `None` if no two have the same key.
fn grouped<Key: std::hash::Hash + Eq>(
    params: &[Var],
    key: impl Fn(usize) -> Key,
) -> Option<Leaders> {
    let mut firsts = FxHashMap::default();
    let leaders =
        (0..params.len()).map(|at| *firsts.entry(key(at)).or_insert(params[at])).collect();
    (firsts.len() < params.len()).then_some(leaders)
}
