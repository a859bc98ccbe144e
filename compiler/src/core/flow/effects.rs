//! The operations that each function, class of closures and `handle` can let out.

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::classes::{Class, Classes};
use super::own_instance;
use crate::core::call_graph::CallGraph;
use crate::core::{Atom, Callee, FunctionId, HandlerId, Op, OperationId, Program};
use crate::index::Id;

/// Operations, by index.
pub type OperationSet = FixedBitSet;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Source {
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
    /// A source that is missing performs nothing.
    sets: FxHashMap<Source, OperationSet>,
    nothing: OperationSet,
}

impl Effects {
    pub fn of(program: &Program, graph: &CallGraph, classes: &Classes) -> Self {
        let mut includers: FxHashMap<Source, Vec<(Source, Filter)>> = FxHashMap::default();
        let mut include = |whole: Source, part: Source, filter: Filter| {
            includers.entry(part).or_default().push((whole, filter));
        };
        let mut pending: Vec<(Source, OperationId)> = Vec::new();
        for &id in &graph.order {
            let function = &program.functions[id];
            for (op, args) in function.operations() {
                let Op::Call(callee) = op else { continue };
                source_of_call(classes, id, callee, args)
                    .into_iter()
                    .for_each(|part| include(Source::Function(id), part, Filter::All));
                if let Callee::Perform(operation) = callee {
                    include(
                        Source::Perform(operation),
                        Source::Function(program.operations[operation].default),
                        Filter::All,
                    );
                    pending.push((Source::Perform(operation), operation));
                }
            }
            for statement in function.statements() {
                if let Op::Closure(code, _) = statement.op {
                    include(
                        Source::Closures(classes.of_var(id, statement.results[0])),
                        Source::Function(code),
                        Filter::All,
                    );
                }
            }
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
        let followed = own_instance::other_calls(program, graph);
        for (&(id, operation), calls) in &followed {
            let sources = calls.iter().filter_map(|&(caller, callee, args)| {
                source_of_call(classes, caller, callee, args)
            });
            sources.for_each(|part| include(Source::Handle(id), part, Filter::Only(operation)));
        }

        let nothing = OperationSet::with_capacity(program.operations.len());
        let mut sets: FxHashMap<Source, OperationSet> = FxHashMap::default();
        while let Some((source, operation)) = pending.pop() {
            if sets.entry(source).or_insert_with(|| nothing.clone()).put(operation.index()) {
                continue;
            }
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
            let onward =
                includers.get(&source).into_iter().flatten().filter(|(_, filter)| passes(*filter));
            pending.extend(onward.map(|&(whole, _)| (whole, operation)));
        }
        Self { sets, nothing }
    }

    fn get(&self, source: Option<Source>) -> &OperationSet {
        source.and_then(|source| self.sets.get(&source)).unwrap_or(&self.nothing)
    }

    pub fn of_function(&self, id: FunctionId) -> &OperationSet {
        self.get(Some(Source::Function(id)))
    }

    pub fn of_closures(&self, class: Class) -> &OperationSet {
        self.get(Some(Source::Closures(class)))
    }

    pub fn of_handle(&self, id: HandlerId) -> &OperationSet {
        self.get(Some(Source::Handle(id)))
    }

    pub(super) fn of_call(
        &self,
        classes: &Classes,
        caller: FunctionId,
        callee: Callee,
        args: &[Atom],
    ) -> &OperationSet {
        self.get(source_of_call(classes, caller, callee, args))
    }
}

fn source_of_call(
    classes: &Classes,
    caller: FunctionId,
    callee: Callee,
    args: &[Atom],
) -> Option<Source> {
    Some(match callee {
        Callee::Function(id) => Source::Function(id),
        Callee::Closure(_) => Source::Closures(classes.of_atom(caller, args[0])?),
        Callee::Perform(id) => Source::Perform(id),
        Callee::Handle(id) => Source::Handle(id),
    })
}
