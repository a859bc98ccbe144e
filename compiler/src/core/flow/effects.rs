//! The operations that each function, class of closures and `handle` can let out.
//!
//! These *sources* form a graph, in which each includes what it calls. Operations rise through it
//! until a handler stops them, and what is known of a handler can descend by the same ways.

use rustc_hash::{FxHashMap, FxHashSet};

use super::classes::{Class, Classes};
use super::{OperationSet, own_instance};
use crate::adjacency::Adjacency;
use crate::core::call_graph::CallGraph;
use crate::core::{Atom, Callee, FunctionId, HandlerId, Op, OperationId, Prim, Program};
use crate::index::{Id, IdVec, define_id};

define_id!(
    /// A source with one of the operations that it lets out.
    Outlet,
    "outlet"
);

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
    /// For each node, the outlet of its first operation; then the number of outlets.
    first_outlet: Vec<u32>,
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

        let mut sets = vec![OperationSet::default(); count];
        for operation in performed.iter() {
            // A clause for some instances lets the operation through on the others.
            let passes = |filter: Filter| match filter {
                Filter::All => true,
                Filter::NotStoppedBy(id) => {
                    program.handlers[id].clause_for(operation).is_none_or(|clause| {
                        clause.instances.is_some() && !followed.contains_key(&(id, operation))
                    })
                }
                Filter::Only(only) => only == operation,
            };
            let mut pending = Vec::from_iter(nodes.get(Source::Perform(operation)));
            while let Some(node) = pending.pop() {
                if sets[node].insert(operation) {
                    let onward = wholes.of(node).iter().filter(|(_, filter)| passes(*filter));
                    pending.extend(onward.map(|&(whole, _)| whole as usize));
                }
            }
        }
        let mut first_outlet = vec![0];
        sets.iter().for_each(|set| {
            first_outlet.push(first_outlet[first_outlet.len() - 1] + set.len() as u32)
        });
        edges.retain(|&(_, part, _)| !sets[part as usize].is_empty());
        let parts = Adjacency::new(
            count,
            edges.iter().map(|&(whole, part, filter)| (whole as usize, (part, filter))),
        );
        Self { nodes, sets, first_outlet, parts, wholes }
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

    pub fn outlet_count(&self) -> usize {
        self.first_outlet[self.sets.len()] as usize
    }

    pub fn outlet(&self, source: Source, operation: OperationId) -> Option<Outlet> {
        self.outlet_at(self.nodes.get(source)?, operation)
    }

    fn outlet_at(&self, node: usize, operation: OperationId) -> Option<Outlet> {
        let position = self.sets[node].position(operation)?;
        Some(Outlet::from_index(self.first_outlet[node] as usize + position))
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

    /// Visits the outlets through which the operation can come out of `start`, as far as the functions
    /// that perform it. It goes no deeper where `visit` says no.
    pub fn descend(
        &self,
        program: &Program,
        start: Source,
        operation: OperationId,
        mut visit: impl FnMut(Outlet) -> bool,
    ) {
        let mut pending = Vec::from_iter(self.nodes.get(start));
        while let Some(node) = pending.pop() {
            if self.nodes.sources[node] == Source::Perform(operation)
                && !self.has_default_for(node, operation)
            {
                continue;
            }
            if !self.outlet_at(node, operation).is_some_and(&mut visit) {
                continue;
            }
            let passes = |filter: Filter| match filter {
                Filter::All => true,
                Filter::NotStoppedBy(id) => {
                    let clause = program.handlers[id].clause_for(operation);
                    clause.is_none_or(|clause| clause.instances.is_some())
                }
                Filter::Only(_) => false,
            };
            let onward = self.parts.of(node).iter().filter(|(_, filter)| passes(*filter));
            pending.extend(onward.map(|&(part, _)| part as usize));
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
        for clause in &handler.clauses {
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
