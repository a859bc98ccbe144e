//! The operations that each function, class of closures and `handle` can let out.
//!
//! These *sources* form a graph, in which each includes what it calls. Operations rise through it
//! until a handler stops them, and what is known of a handler can descend by the same ways.

use std::collections::BinaryHeap;

use effc_base::index::IdVec;
use rustc_hash::{FxHashMap, FxHashSet};

use super::classes::{Class, Classes};
use super::{OperationSet, Outlet, own_instance};
use crate::adjacency::Adjacency;
use crate::core::call_graph::CallGraph;
use crate::core::{Atom, Callee, Clause, FunctionId, HandlerId, Op, OperationId, Prim, Program};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Source {
    Function(FunctionId),
    Closures(Class),
    /// The operation itself, and whatever its default performs.
    Perform(OperationId),
    Handle(HandlerId),
}

/// Which operations of one source another includes.
#[derive(Clone, Copy)]
enum Filter {
    All,
    NotStoppedBy(HandlerId),
    Only(OperationId),
}

pub struct Effects {
    nodes: Nodes,
    sets: Vec<OperationSet>,
    /// A part is higher than its whole, but for cycles.
    heights: Vec<u32>,
    parts: Adjacency<(u32, Filter)>,
    wholes: Adjacency<(u32, Filter)>,
}

/// Numbers the sources. One that is missing performs nothing.
struct Nodes {
    sources: Vec<Source>,
    functions: IdVec<FunctionId, Option<u32>>,
    others: FxHashMap<Source, u32>,
}

impl Nodes {
    fn get(&self, source: Source) -> Option<usize> {
        let node = match source {
            Source::Function(id) => *self.functions.get(id)?,
            _ => self.others.get(&source).copied(),
        };
        node.map(|node| node as usize)
    }

    fn add(&mut self, source: Source) -> u32 {
        let next = self.sources.len() as u32;
        let node = match source {
            Source::Function(id) => *self.functions[id].get_or_insert(next),
            _ => *self.others.entry(source).or_insert(next),
        };
        self.sources.extend((node == next).then_some(source));
        node
    }
}

impl Effects {
    pub fn of(program: &Program, graph: &CallGraph, classes: &Classes) -> Self {
        let functions = IdVec::filled(None, program.functions.len());
        let mut nodes = Nodes { sources: Vec::new(), functions, others: FxHashMap::default() };
        let mut edges = Vec::new();
        let mut include = |whole: Source, part: Source, filter: Filter| {
            edges.push((nodes.add(whole), nodes.add(part), filter));
        };
        let performed = inclusions(program, graph, classes, &mut include);
        let followed = own_instance::other_calls(program, graph);
        for (&(id, operation), calls) in &followed {
            let sources = calls.iter().filter_map(|&(caller, callee, args)| {
                Source::of_call(classes, caller, callee, args.first().copied())
            });
            sources.for_each(|part| include(Source::Handle(id), part, Filter::Only(operation)));
        }
        let count = nodes.sources.len();
        let wholes = Adjacency::new(
            count,
            edges.iter().map(|&(whole, part, filter)| (part as usize, (whole, filter))),
        );

        let origins = performed.iter().filter_map(|operation| {
            Some((nodes.get(Source::Perform(operation))?, OperationSet::from_iter([operation])))
        });
        let origins: Vec<_> = origins.collect();
        let heights =
            wholes.heights(origins.iter().map(|&(node, _)| node), |(whole, _)| whole as usize);
        let passed = |filter: Filter, set: &OperationSet, _| match filter {
            Filter::All => set.clone(),
            // A clause for some instances lets the operation through on the others.
            Filter::NotStoppedBy(id) => unstopped(program, id, set, |clause| {
                clause.instances.is_none() || followed.contains_key(&(id, clause.operation))
            }),
            Filter::Only(only) => set.contains(only).then_some(only).into_iter().collect(),
        };
        let mut sets = vec![OperationSet::default(); count];
        spread(&wholes, |node| heights[node], origins, passed, &mut sets);
        edges.retain(|&(_, part, _)| !sets[part as usize].is_empty());
        let parts = Adjacency::new(
            count,
            edges.iter().map(|&(whole, part, filter)| (whole as usize, (part, filter))),
        );
        Self { nodes, sets, heights, parts, wholes }
    }

    pub fn of_source(&self, source: Source) -> &OperationSet {
        self.nodes.get(source).map_or(OperationSet::EMPTY, |node| &self.sets[node])
    }

    pub fn of_function(&self, id: FunctionId) -> &OperationSet {
        self.of_source(Source::Function(id))
    }

    pub fn of_closures(&self, class: Class) -> &OperationSet {
        self.of_source(Source::Closures(class))
    }

    pub fn of_handle(&self, id: HandlerId) -> &OperationSet {
        self.of_source(Source::Handle(id))
    }

    /// The source with each operation that it lets out.
    pub fn outlets(&self, source: Source) -> impl Iterator<Item = Outlet> {
        self.of_source(source).iter().map(move |operation| (source, operation))
    }

    pub(super) fn node_count(&self) -> usize {
        self.sets.len()
    }

    pub(super) fn node(&self, source: Source) -> Option<usize> {
        self.nodes.get(source)
    }

    pub fn sources(&self) -> impl Iterator<Item = Source> {
        self.nodes.sources.iter().copied()
    }

    /// The sources that run `part` as a call of their own. A handler does not run its body so.
    pub fn includers(&self, part: Source) -> impl Iterator<Item = Source> {
        let edges = self.nodes.get(part).map_or(&[][..], |node| self.wholes.of(node));
        let direct = edges.iter().filter(|(_, filter)| matches!(filter, Filter::All));
        direct.map(|&(whole, _)| self.nodes.sources[whole as usize])
    }

    /// The `parts`, their includers, and so on.
    pub fn with_includers(&self, parts: impl Iterator<Item = Source>) -> FxHashSet<Source> {
        let (mut found, mut pending) = (FxHashSet::default(), Vec::from_iter(parts));
        while let Some(source) = pending.pop() {
            if found.insert(source) {
                pending.extend(self.includers(source));
            }
        }
        found
    }

    /// The parts from which the operation can come out of `whole`.
    pub fn ways_out(
        &self,
        program: &Program,
        (whole, operation): Outlet,
    ) -> impl Iterator<Item = Source> {
        let only = OperationSet::from_iter([operation]);
        let edges = self.nodes.get(whole).map_or(&[][..], |node| self.parts.of(node));
        let open = edges.iter().filter(move |&&(part, filter)| {
            !self.lowered(program, filter, &only, part as usize).is_empty()
        });
        open.map(|&(part, _)| self.nodes.sources[part as usize])
    }

    /// Marks each operation in the nodes through which it can come out of its source, as far as the
    /// functions that perform it.
    pub(super) fn descend(
        &self,
        program: &Program,
        starts: impl IntoIterator<Item = Outlet>,
        marked: &mut [OperationSet],
    ) {
        let lowered = |filter, set: &OperationSet, part| self.lowered(program, filter, set, part);
        let starts = starts.into_iter().filter_map(|(source, operation)| {
            let node = self.nodes.get(source)?;
            Some((node, lowered(Filter::All, &OperationSet::from_iter([operation]), node)))
        });
        spread(&self.parts, |node| !self.heights[node], starts, lowered, marked);
    }

    /// Those of the set that can have come from the part, along an edge with this filter.
    fn lowered(
        &self,
        program: &Program,
        filter: Filter,
        set: &OperationSet,
        part: usize,
    ) -> OperationSet {
        let set = set.intersection(&self.sets[part]);
        match (filter, self.nodes.sources[part]) {
            (Filter::Only(_), _) => OperationSet::default(),
            (Filter::NotStoppedBy(id), _) => {
                unstopped(program, id, &set, |clause| clause.instances.is_none())
            }
            (Filter::All, Source::Perform(id)) if !self.has_default_for(part, id) => {
                set.without([id].into_iter())
            }
            (Filter::All, _) => set,
        }
    }

    /// Whether the default of the operation, which is at this node, may perform it again.
    fn has_default_for(&self, node: usize, operation: OperationId) -> bool {
        self.parts
            .of(node)
            .iter()
            .any(|&(default, _)| self.sets[default as usize].contains(operation))
    }
}

/// Carries operations along the edges into the `sets`. `passed` gives those that an edge brings to a
/// node. It goes in sweeps, from the greatest `turn` down, so that a set has gathered all that it can
/// before it moves.
fn spread(
    edges: &Adjacency<(u32, Filter)>,
    turn: impl Fn(usize) -> u32,
    starts: impl IntoIterator<Item = (usize, OperationSet)>,
    passed: impl Fn(Filter, &OperationSet, usize) -> OperationSet,
    sets: &mut [OperationSet],
) {
    let mut waits = vec![false; sets.len()];
    let arrive = |sets: &mut [OperationSet], waits: &mut [bool], node: usize, set| {
        (sets[node].add(&set) && !std::mem::replace(&mut waits[node], true))
            .then(|| (turn(node), node))
    };
    let mut next_sweep: Vec<_> =
        starts.into_iter().filter_map(|(node, set)| arrive(sets, &mut waits, node, set)).collect();
    while !next_sweep.is_empty() {
        let mut sweep = BinaryHeap::from(std::mem::take(&mut next_sweep));
        while let Some((now, node)) = sweep.pop() {
            waits[node] = false;
            for &(next, filter) in edges.of(node) {
                let set = passed(filter, &sets[node], next as usize);
                match arrive(sets, &mut waits, next as usize, set) {
                    Some(entry) if entry.0 < now => sweep.push(entry),
                    entry => next_sweep.extend(entry),
                }
            }
        }
    }
}

/// The set without the operations whose clauses in the handler are sure to stop them.
fn unstopped(
    program: &Program,
    id: HandlerId,
    set: &OperationSet,
    stops: impl Fn(&Clause) -> bool,
) -> OperationSet {
    let stopping = program.handlers[id].clauses.iter().filter(|clause| stops(clause));
    set.without(stopping.map(|clause| clause.operation))
}

/// Tells `include` of each source and its parts. Gives the operations that are performed.
fn inclusions(
    program: &Program,
    graph: &CallGraph,
    classes: &Classes,
    include: &mut impl FnMut(Source, Source, Filter),
) -> OperationSet {
    let mut performed = Vec::new();
    for &id in &graph.order {
        for link in &program.functions.summary(id).links {
            match (link.op, link.result) {
                (Op::Call(callee), _) => {
                    let part = Source::of_call(classes, id, callee, link.first());
                    part.into_iter()
                        .for_each(|part| include(Source::Function(id), part, Filter::All));
                    if let Callee::Perform(operation) = callee {
                        performed.push(operation);
                    }
                }
                // The answer is about a call, so the closure must not pass for one that is never called.
                (Op::Prim(Prim::MayRepeat), _) => {
                    let part = Source::of_call(classes, id, Callee::CLOSURE, link.first());
                    part.into_iter()
                        .for_each(|part| include(Source::Function(id), part, Filter::All));
                }
                (Op::Closure(code, _), Some(closure)) => {
                    let whole = Source::Closures(classes.of_var(id, closure));
                    include(whole, Source::Function(code), Filter::All);
                }
                _ => {}
            }
        }
    }
    let performed = OperationSet::from_iter(performed);
    for id in performed.iter() {
        include(Source::Perform(id), Source::Function(program.operations[id].default), Filter::All);
    }
    for &id in &graph.handlers {
        let (handler, whole) = (&program.handlers[id], Source::Handle(id));
        include(whole, Source::Function(handler.body), Filter::NotStoppedBy(id));
        handler
            .own_functions()
            .for_each(|code| include(whole, Source::Function(code), Filter::All));
        let exits = handler.own_functions().flat_map(|code| &program.functions.summary(code).exits);
        exits.for_each(|&exit| include(whole, Source::Function(exit), Filter::All));
        for clause in handler.clauses.iter().filter(|clause| clause.takes_continuation()) {
            let resumed = if handler.shallow { Source::Function(handler.body) } else { whole };
            include(
                Source::Closures(classes.of_continuation(program, clause)),
                resumed,
                Filter::All,
            );
        }
    }
    performed
}

impl From<FunctionId> for Source {
    fn from(id: FunctionId) -> Self {
        Self::Function(id)
    }
}

impl Source {
    /// What a call in `caller` runs, given its `first` argument.
    pub fn of_call(
        classes: &Classes,
        caller: FunctionId,
        callee: Callee,
        first: Option<Atom>,
    ) -> Option<Self> {
        Some(match callee {
            Callee::Function(id) => Self::Function(id),
            Callee::Closure(_) => Self::Closures(classes.of_atom(caller, first?)?),
            Callee::Perform(id) => Self::Perform(id),
            Callee::Handle(id) => Self::Handle(id),
        })
    }
}
