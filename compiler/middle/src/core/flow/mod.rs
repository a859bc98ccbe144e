//! Whole-program flow analysis: where values can go, and which operations a call can perform.

mod classes;
mod effects;
mod operation_set;
mod own_instance;
mod reached;

use std::rc::Rc;

use effc_base::index::Id;

use super::call_graph::CallGraph;
use super::tree::{Atom, Callee, Clause, FunctionId, Handler, Op, Program};
use crate::adjacency::Adjacency;
pub use classes::{Class, Classes, Grouping, Part};
pub use effects::{Effects, Source};
pub use operation_set::OperationSet;
pub use reached::{Outlet, Reached};

/// Describes the program as it was when analysed. It knows nothing of functions made since.
pub struct Flow {
    pub graph: Rc<CallGraph>,
    pub classes: Classes,
    pub effects: Effects,
}

impl Flow {
    pub fn of(program: &Program) -> Self {
        Self::grouped(program, Rc::new(CallGraph::of(program)), &|_, _| None)
    }

    pub fn grouped(program: &Program, graph: Rc<CallGraph>, grouping: Grouping<'_>) -> Self {
        let classes = Classes::of(program, &graph, grouping);
        let effects = Effects::of(program, &graph, &classes);
        Self { graph, classes, effects }
    }

    /// The operations that a call in `caller` can let out.
    pub fn effects_of_call(
        &self,
        caller: FunctionId,
        callee: Callee,
        args: &[Atom],
    ) -> &OperationSet {
        let source = self.source_of_call(caller, callee, args);
        source.map_or(OperationSet::EMPTY, |source| self.effects.of_source(source))
    }

    /// The code from which an operation can reach a clause for it.
    pub fn handled(&self, program: &Program) -> Reached<'_> {
        let clauses = self.clauses(program);
        let bodies = clauses.map(|(handler, clause)| (handler.body.into(), clause.operation));
        Reached::under(program, self, bodies)
    }

    pub fn source_of_call(
        &self,
        caller: FunctionId,
        callee: Callee,
        args: &[Atom],
    ) -> Option<Source> {
        Source::of_call(&self.classes, caller, callee, args.first().copied())
    }

    /// Every clause, with its handler.
    pub fn clauses<'p>(
        &self,
        program: &'p Program,
    ) -> impl Iterator<Item = (&'p Handler, &'p Clause)> {
        let handlers = self.graph.handlers.iter().map(|&id| &program.handlers[id]);
        handlers.flat_map(|handler| handler.clauses.iter().map(move |clause| (handler, clause)))
    }

    /// The class of each clause's continuation.
    pub fn continuations(&self, program: &Program) -> impl Iterator<Item = Class> {
        self.clauses(program).map(|(_, clause)| self.classes.of_continuation(program, clause))
    }

    /// Each class of closures, with each class that one of them holds.
    pub fn held(&self, program: &Program) -> Vec<(Class, Class)> {
        let mut pairs = Vec::new();
        for &id in &self.graph.order {
            for link in &program.functions.summary(id).links {
                if let (Op::Closure(..), Some(closure)) = (link.op, link.result) {
                    let held =
                        link.args.iter().filter_map(|arg| self.classes.of_atom(id, arg.atom));
                    pairs.extend(held.map(|class| (self.classes.of_var(id, closure), class)));
                }
            }
        }
        pairs
    }

    /// Whether each class, by index, leads to one of the `targets` along the `edges`.
    pub fn leading_to(
        &self,
        targets: impl Iterator<Item = Class>,
        edges: &[(Class, Class)],
    ) -> Vec<bool> {
        let reversed = edges.iter().map(|(from, to)| (to.index(), from.index()));
        Adjacency::new(self.classes.count(), reversed)
            .reached(targets.map(Id::index).collect(), |_| true)
    }
}
