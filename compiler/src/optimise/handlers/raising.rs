//! Decides which code returns an operation as a status, in place of performing it.
//!
//! A `perform` does so if nothing that it can reach resumes it, and one of those handlers is worth
//! removing. So does the code between the two. What other `perform`s of the operation meet does not matter.

use rustc_hash::FxHashMap;

use crate::core::flow::{Flow, OperationSet, Outlet, Reached, Source};
use crate::core::{HandlerId, OperationId, Program};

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
        for &id in &flow.graph.handlers {
            let handler = &program.handlers[id];
            // Unwinding the native stack is quicker over many frames, so a handler that stands alone keeps that.
            let is_nested =
                handled.touches(Source::Handle(id)) || flow.graph.is_recursive(handler.body);
            for clause in &handler.clauses {
                let uses_continuation = program
                    .functions
                    .summary(clause.code)
                    .params
                    .last()
                    .is_some_and(|last| last.is_used());
                if clause.instances.is_some() || uses_continuation {
                    resumed.push((handler.body.into(), clause.operation));
                } else if is_nested {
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
