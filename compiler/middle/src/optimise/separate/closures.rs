//! Copies a shared function for the callers whose closures would otherwise be confused in it.
//!
//! All that is passed to one `Queue.push` falls into one class, so one caller's effects, or its second
//! use of a continuation, would seem to be everyone's. Who must be kept apart cannot be seen once they
//! have met. So each use of such a function gets a copy on trial, the flow is analysed again, and the
//! copies that have turned out alike are made one.

use effc_base::index::{Id, IdVec};
use rustc_hash::{FxHashMap, FxHashSet};

use super::operations::grouped_flow;
use super::{relink, renamed};
use crate::core::call_graph::{CallGraph, mentioned};
use crate::core::flow::{Class, Flow, Part, Source};
use crate::core::{FunctionId, Program};
use crate::optimise::Workspace;

/// The most code that is copied for one use, with all that it uses in turn.
const LARGEST_COPY: usize = 600;

pub fn closures(program: &mut Program, workspace: &mut Workspace) -> bool {
    let flow = program.flow();
    let is_copied = copied_functions(program, &flow, workspace.budget.scaled(LARGEST_COPY));
    let originals = copy_for_each_use(program, &flow.graph, &is_copied);
    if originals.is_empty() {
        return false;
    }
    let (flow, _) = grouped_flow(program);
    let matters = classes_that_matter(program, &flow);
    let (mut models, mut firsts) = (FxHashMap::default(), FxHashMap::default());
    let mut functions = flow.graph.order.clone();
    functions.sort_unstable();
    for &id in &functions {
        let original = *originals.get(&id).unwrap_or(&id);
        if is_copied[original] {
            let signature = flow.classes.of_signature(program, id);
            let signature: Vec<_> =
                signature.map(|class| matters[class.index()].then_some(class)).collect();
            models.insert(id, *firsts.entry((original, signature)).or_insert(id));
        }
    }
    for &id in functions.iter().filter(|id| models.get(id).is_none_or(|model| model == *id)) {
        relink(program, id, |program, op| {
            renamed(program, op, |_, used, _| *models.get(&used).unwrap_or(&used))
        });
        if originals.contains_key(&id) {
            workspace.budget.fork(program, id);
        }
    }
    true
}

/// Whether each class leads to a continuation, or to a closure that performs or that gives a closure.
/// The passes that follow find nothing to tell the others apart by.
fn classes_that_matter(program: &Program, flow: &Flow) -> Vec<bool> {
    let mut edges = flow.held(program);
    edges.extend(flow.classes.all_parts().map(|(whole, _, part)| (whole, part)));
    let closures = || {
        flow.effects.sources().filter_map(|source| match source {
            Source::Closures(class) => Some(class),
            _ => None,
        })
    };
    let is_closure: FxHashSet<Class> = closures().collect();
    let is_curried = |class| {
        flow.classes.part(class, Part::Result(0)).is_some_and(|result| is_closure.contains(&result))
    };
    let telling = closures()
        .filter(|&class| !flow.effects.of_closures(class).is_empty() || is_curried(class));
    flow.leading_to(telling.chain(flow.continuations(program)), &edges)
}

/// The functions that take or give something that matters, in recursive groups that are small enough.
fn copied_functions(program: &Program, flow: &Flow, largest: usize) -> IdVec<FunctionId, bool> {
    let (graph, matters) = (&flow.graph, classes_that_matter(program, flow));
    let mut sizes = IdVec::filled(None, program.functions.len());
    for group in graph.order.chunk_by(|&first, &second| graph.in_one_cycle(first, second)) {
        let mut signatures = group.iter().flat_map(|&id| flow.classes.of_signature(program, id));
        if signatures.any(|class| matters[class.index()]) {
            let used =
                group.iter().flat_map(|&id| mentioned(program, id)).filter_map(|used| sizes[used]);
            let size: usize =
                used.chain(group.iter().map(|&id| program.functions.summary(id).size)).sum();
            group.iter().for_each(|&id| sizes[id] = (size <= largest).then_some(size));
        }
    }
    sizes.values().map(Option::is_some).collect()
}

/// Gives the original of each copy. The first use keeps the original.
fn copy_for_each_use(
    program: &mut Program,
    graph: &CallGraph,
    is_copied: &IdVec<FunctionId, bool>,
) -> FxHashMap<FunctionId, FunctionId> {
    // Each is a recursive group, with the function that stands for each member. Callers come first,
    // and copies before originals, so that nothing is copied after it has been changed.
    let groups = graph.order.chunk_by(|&first, &second| graph.in_one_cycle(first, second));
    let mut pending: Vec<FxHashMap<_, _>> =
        groups.map(|group| group.iter().map(|&id| (id, id)).collect()).collect();
    let (mut originals, mut taken) = (FxHashMap::default(), FxHashSet::default());
    while let Some(group) = pending.pop() {
        for &id in group.values() {
            relink(program, id, |program, op| {
                // The functions of one handler may be in one group.
                let mut copies = FxHashMap::default();
                renamed(program, op, |program, used, _| {
                    if let Some(&known) = group.get(&used).or(copies.get(&used)) {
                        return known;
                    }
                    if !is_copied[used] {
                        return used;
                    }
                    let members = graph.component(used);
                    if taken.insert(members[0]) {
                        copies.extend(members.iter().map(|&id| (id, id)));
                        return used;
                    }
                    let copy = |&id: &FunctionId| {
                        (id, program.functions.push(program.functions[id].clone()))
                    };
                    let copied: FxHashMap<_, _> = members.iter().map(copy).collect();
                    originals.extend(copied.iter().map(|(&original, &copy)| (copy, original)));
                    copies.extend(&copied);
                    pending.push(copied);
                    copies[&used]
                })
            });
        }
    }
    originals
}
