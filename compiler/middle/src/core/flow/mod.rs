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
    /// `Program::flow` keeps the analysis without a grouping.
    pub fn of(program: &Program, grouping: Option<Grouping<'_>>) -> Self {
        let graph = program.call_graph();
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

    /// The class of each continuation that a clause takes.
    pub fn continuations(&self, program: &Program) -> impl Iterator<Item = Class> {
        let capturing = self.clauses(program).filter(|(_, clause)| clause.takes_continuation());
        capturing.map(|(_, clause)| self.classes.of_continuation(program, clause))
    }

    /// Each place where a closure is made: its class, its code, and the classes of what it holds.
    pub fn closures<'a>(
        &'a self,
        program: &'a Program,
    ) -> impl Iterator<Item = (Class, FunctionId, impl ExactSizeIterator<Item = Option<Class>>)>
    {
        self.graph.order.iter().flat_map(move |&id| {
            program.functions.summary(id).links.iter().filter_map(move |link| {
                let Op::Closure(code, _) = link.op else { return None };
                let held = link.args.iter().map(move |arg| self.classes.of_atom(id, arg.atom));
                Some((self.classes.of_var(id, link.result?), code, held))
            })
        })
    }

    /// Each class of closures, with each class that one of them holds.
    pub fn held(&self, program: &Program) -> Vec<(Class, Class)> {
        let closures = self.closures(program);
        closures
            .flat_map(|(whole, _, held)| held.flatten().map(move |part| (whole, part)))
            .collect()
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
