//! The part of the graph that comes from operations, handlers and instances.
//!
//! Instances are not told apart: a clause for `i#op` counts as handling `op` on all of them.

use std::rc::Rc;

use effc_base::source::Span;

use super::filter::{Filter, Trust};
use super::graph::Variable;
use super::shape::{Declared, Latent, Shape};
use super::walk::Walker;
use crate::types::declarations::{DataId, OperationId};
use crate::types::store::TypeId;
use crate::types::tree::{Case, Expr, ExprKind, Handler, OperationUse, Resource};

impl Walker<'_> {
    pub fn perform(
        &mut self,
        operation: &OperationUse,
        instance: Option<&Expr>,
        argument: &Expr,
        span: Span,
        within: Variable,
    ) -> Shape {
        let instance = instance.map_or(Shape::Inert, |instance| self.expr(instance, within));
        let (parameter, result) = self.operation(operation, &instance);
        self.expr_into(argument, &parameter, within);
        if !self.program.declarations.operations[operation.id].is_field {
            self.graph.perform(operation.id, within, span);
        }
        result
    }

    pub fn handle(&mut self, handler: &Expr, body: &Expr, within: Variable) -> Shape {
        // A handler that is written in place is plain to see, and is left out of a warning.
        let span = (!matches!(handler.kind, ExprKind::Handler(_))).then_some(handler.span);
        let (handler, inside) = (self.expr(handler, within), self.graph.variable());
        self.handler_depth += 1;
        self.expr_into(body, &handler.part(0), inside);
        self.handler_depth -= 1;
        if let Latent::Handler(input, output) = handler.latent() {
            self.graph.include(inside, input, Trust::Certain);
            self.graph.call(output, within, span);
        }
        handler.part(1)
    }

    pub fn handler(&mut self, handler: &Handler, ty: TypeId) -> Shape {
        let whole = self.fresh(ty);
        let Latent::Handler(input, output) = whole.latent() else { return whole };
        let (handled, answer) = (whole.part(0), self.fresh(handler.answer));
        // What the handler performs, short of its `finally` clause.
        let outside = self.graph.variable();
        self.graph.include(outside, output, Trust::Certain);
        let mut operations: Vec<_> =
            handler.operations.iter().map(|clause| clause.operation.id).collect();
        operations.extend(self.caught_by(&handler.exceptions));
        for case in &handler.exceptions {
            self.case(case, &self.raised(), &answer, outside);
        }
        self.answered.extend(&operations);
        self.graph.include_filtered(input, outside, Rc::new(Filter::handling(operations)));

        // A continuation is only the rest of the computation, which may be past its last `perform`.
        let resuming = self.graph.variable_with(Trust::Doubtful);
        let (rest, resumed) = if handler.shallow { (input, &handled) } else { (outside, &answer) };
        self.graph.include(rest, resuming, Trust::Certain);
        for clause in &handler.operations {
            let instance =
                clause.instance.as_ref().map_or(Shape::Inert, |name| self.expr(name, outside));
            let (argument, result) = self.operation(&clause.operation, &instance);
            self.bind(&clause.continuation, &Shape::function(result, resuming, resumed.clone()));
            if let Some(abort) = &clause.abort {
                self.bind(abort, &Shape::function(self.raised(), resuming, resumed.clone()));
            }
            self.case(&clause.case, &argument, &answer, outside);
        }

        let result = whole.part(1);
        let stages = [
            (&handler.value, &handled, &answer, outside),
            (&handler.finally, &answer, &result, output),
        ];
        for (cases, from, to, within) in stages {
            match cases {
                Some(cases) => cases.iter().for_each(|case| self.case(case, from, to, within)),
                None => self.graph.flow(from, to),
            }
        }
        whole
    }

    /// The shape of every exception that is raised.
    pub fn raised(&self) -> Shape {
        let carried = self.carried[OperationId::ANY_EXCEPTION];
        Shape::composite(Latent::Invariant(Some(carried)), Vec::new())
    }

    /// The exceptions that are sure to be taken. A local one counts as taken by any case that names it.
    fn caught_by(&self, cases: &[Case]) -> Vec<OperationId> {
        let declarations = &self.program.declarations;
        let exceptions = declarations.constructors_of(DataId::EXN).iter().filter(|&&id| {
            let is_local = declarations.constructors[id].stamp().is_some();
            cases.iter().any(|case| {
                case.surely_takes(id) || is_local && case.guard.is_none() && case.pattern.admits(id)
            })
        });
        let any = cases.iter().any(Case::takes_everything).then_some(OperationId::ANY_EXCEPTION);
        let declared =
            exceptions.filter_map(|&id| declarations.constructors[id].exception.as_ref());
        declared.map(|exception| exception.operation).chain(any).collect()
    }

    pub fn instance(&mut self, resource: Option<&Resource>, ty: TypeId, within: Variable) -> Shape {
        let instance = self.fresh(ty);
        let Some(resource) = resource else { return instance };
        let state = self.fresh(resource.initial.ty);
        self.expr_into(&resource.initial, &state, within);
        // No handler is in reach of a resource's clauses, so their effects go nowhere.
        let nowhere = self.graph.variable();
        let with_state = |shape| Shape::composite(Latent::Plain, vec![shape, state.clone()]);
        for clause in &resource.clauses {
            self.answered.insert(clause.operation.id);
            let (argument, result) = self.operation(&clause.operation, &instance);
            self.case(&clause.case, &with_state(argument), &with_state(result), nowhere);
        }
        instance
    }

    /// The shapes of the operation's argument and result.
    fn operation(&mut self, operation: &OperationUse, instance: &Shape) -> (Shape, Shape) {
        let declarations = &self.program.declarations;
        let declaration = &declarations.operations[operation.id];
        let given = declarations.instance_parameter_count(operation.id);
        let mut arguments: Vec<_> = (0..given).map(|index| instance.part(index)).collect();
        arguments.extend(operation.arguments.iter().skip(given).map(|&ty| self.fresh(ty)));
        let effect = Some(self.carried[operation.id]);
        let names = Declared { generics: &declaration.generics, arguments: &arguments, effect };
        let argument = self.shapes.declared(&mut self.graph, declaration.argument, &names);
        (argument, self.shapes.declared(&mut self.graph, declaration.result, &names))
    }
}
