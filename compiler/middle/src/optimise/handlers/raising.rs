//! Decides which code returns an operation as a status, in place of performing it.
//!
//! A `perform` does so if nothing that it can reach resumes it, and one of those handlers is worth
//! removing. So does the code between the two. What other `perform`s of the operation meet does not matter.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::core::call_graph::CallGraph;
use crate::core::flow::{Flow, OperationSet, Outlet, Reached, Source};
use crate::core::{Callee, Clause, FunctionId, HandlerId, Op, OperationId, Program};

pub struct Raising<'a> {
    raised: FxHashMap<Source, OperationSet>,
    wanted: Reached<'a>,
    resumed: Reached<'a>,
    /// The code from which an operation can reach its default.
    pub unhandled: Reached<'a>,
}

impl<'a> Raising<'a> {
    pub fn of(program: &Program, flow: &'a Flow) -> Self {
        let entry = Source::from(program.entry());
        let unhandled = Reached::under(program, flow, flow.effects.outlets(entry));
        let (handled, mut wanted) = (flow.handled(program), Vec::new());
        // A default runs under the performer's handlers, which a status would have left.
        let needs_performer = |&(_, operation): &Outlet| {
            let default = program.operations[operation].default;
            !program.functions.summary(default).never_returns || handled.touches(default.into())
        };
        let mut resumed: Vec<Outlet> =
            flow.effects.outlets(entry).filter(needs_performer).collect();
        for source in flow.effects.sources() {
            // A default has no status to give.
            if let Source::Perform(id) = source {
                resumed.extend(flow.effects.outlets(program.operations[id].default.into()));
            }
        }
        let (once, deep) = (run_once(program, &flow.graph), deep_outlets(program, flow));
        for &id in &flow.graph.handlers {
            let handler = &program.handlers[id];
            // Unwinding the native stack costs nothing until it happens, and is then slow unless it passes
            // many frames. A handler that stands alone keeps it if it is entered once, or is around those.
            let is_nested =
                handled.touches(Source::Handle(id)) || flow.graph.is_recursive(handler.body);
            let unwinds = |operation| {
                !is_nested
                    && (once.contains(&handler.body)
                        || deep.contains(&(handler.body.into(), operation)))
            };
            for clause in &handler.clauses {
                if clause.instances.is_some() || uses_continuation(program, clause) {
                    resumed.push((handler.body.into(), clause.operation));
                } else if !unwinds(clause.operation) {
                    wanted.push((handler.body.into(), clause.operation));
                }
            }
        }
        let [wanted, resumed] = [wanted, resumed].map(|all| Reached::under(program, flow, all));
        let mut raising = Self { raised: FxHashMap::default(), wanted, resumed, unhandled };
        raising.spread(program, flow);
        raising
    }

    pub fn is_empty(&self) -> bool {
        self.raised.is_empty()
    }

    /// The operations that it can return as a status.
    pub fn raised(&self, source: Source) -> &OperationSet {
        self.raised.get(&source).unwrap_or(OperationSet::EMPTY)
    }

    /// Whether a status for the operation, from a call in `source`, is passed on as it is.
    pub fn admits(&self, source: Source, operation: OperationId) -> bool {
        self.wanted.contains(source, operation) && !self.resumed.contains(source, operation)
    }

    /// From each `perform` that becomes a status, up to the handlers.
    fn spread(&mut self, program: &Program, flow: &Flow) {
        let mut handles: FxHashMap<Source, Vec<HandlerId>> = FxHashMap::default();
        flow.graph
            .handlers
            .iter()
            .for_each(|&id| handles.entry(program.handlers[id].body.into()).or_default().push(id));
        let mut pending = Vec::new();
        for &id in &flow.graph.order {
            pending.extend(
                program.functions.summary(id).performed().map(|operation| (id.into(), operation)),
            );
        }
        while let Some((source, operation)) = pending.pop() {
            if self.admits(source, operation)
                && self.raised.entry(source).or_default().insert(operation)
            {
                let around = handles.get(&source).into_iter().flatten();
                let passed =
                    around.filter(|&&id| program.handlers[id].clause_for(operation).is_none());
                let wholes =
                    flow.effects.includers(source).chain(passed.map(|&id| Source::Handle(id)));
                pending.extend(wholes.map(|whole| (whole, operation)));
            }
        }
    }
}

/// The functions that only one call can reach, from code that itself runs once.
fn run_once(program: &Program, graph: &CallGraph) -> FxHashSet<FunctionId> {
    let (mut once, mut pending) = (FxHashSet::default(), vec![program.entry()]);
    while let Some(id) = pending.pop() {
        once.insert(id);
        let called = program.functions.summary(id).links.iter().filter_map(|link| match link.op {
            Op::Call(Callee::Function(callee)) => Some(callee),
            Op::Call(Callee::Handle(handler)) => Some(program.handlers[handler].body),
            _ => None,
        });
        pending.extend(called.filter(|&callee| graph.references[callee] == 1));
    }
    once
}

/// Where an operation that some clause does not resume can come out of a linear recursion, as along a list.
fn deep_outlets(program: &Program, flow: &Flow) -> FxHashSet<Outlet> {
    let clauses = flow.clauses(program).map(|(_, clause)| clause);
    let aborting: OperationSet = clauses
        .filter(|&clause| !uses_continuation(program, clause))
        .map(|it| it.operation)
        .collect();
    let (mut deep, mut pending) = (FxHashSet::default(), Vec::new());
    for &id in &flow.graph.order {
        let links = program.functions.summary(id).links.iter();
        let mut recursions = links.filter(|link| link.op == Op::Call(id.into()));
        if recursions.next().is_some_and(|call| !call.is_tail) && recursions.next().is_none() {
            let raised =
                flow.effects.of_function(id).iter().filter(|&each| aborting.contains(each));
            pending.extend(raised.map(|operation| (id.into(), operation)));
        }
    }
    while let Some(outlet @ (source, operation)) = pending.pop() {
        if deep.insert(outlet) {
            pending.extend(flow.effects.includers(source).map(|whole| (whole, operation)));
        }
    }
    deep
}

fn uses_continuation(program: &Program, clause: &Clause) -> bool {
    program.functions.summary(clause.code).params.last().is_some_and(|last| last.is_used())
}
