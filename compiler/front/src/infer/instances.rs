//! Operations on instances, and the instances and resources that `new` makes.

use std::rc::Rc;

use effc_base::diagnostic::Diagnostic;
use effc_syntax::tree::{self as syntax, Path};

use super::Typer;
use super::mismatch::Goal;
use super::patterns::Bound;
use super::scope::{Meaning, OPERATIONS, TYPES};
use crate::desugar::{after, monomorphic};
use crate::types::declarations::{DataId, DataKind, Operation, OperationId};
use crate::types::store::{Former, Type, TypeId};
use crate::types::tree::{Case, Expr, ExprKind, Resource, ResourceClause};

impl Typer<'_> {
    /// An instance that has the operation, and the arguments of its type.
    pub fn instance(&mut self, instance: &syntax::Expr, id: OperationId) -> (Expr, Rc<[TypeId]>) {
        let owner = self.declarations().operations[id].owner.expect("it is not an Eff 5 effect");
        let ty = self.fresh();
        let arguments = self.expect_data(owner, Goal::new(ty, instance.span));
        (self.expr(instance, ty), arguments)
    }

    pub fn operation_call(
        &mut self,
        instance: &syntax::Expr,
        path: &Path,
        argument: &syntax::Expr,
        goal: Goal,
    ) -> ExprKind {
        let Some(id) = self.resolve(&OPERATIONS, path) else { return ExprKind::Error };
        let (instance, given) = self.instance(instance, id);
        let signature = self.program.signature(id, &given, Type::Variable(self.unit.level));
        let argument = self.expr(argument, signature.argument);
        self.performance(signature, Some(instance), argument, goal)
    }

    /// `e#op` alone is `let i = e in fun x -> i#op x`.
    pub fn operation_value(&mut self, written: &syntax::Expr, path: &Path, goal: Goal) -> ExprKind {
        let span = goal.span;
        let Some(id) = self.resolve(&OPERATIONS, path) else { return ExprKind::Error };
        let (instance, given) = self.instance(written, id);
        let signature = self.program.signature(id, &given, Type::Variable(self.unit.level));
        let (result, ty) =
            (signature.result, self.types().function(signature.argument, signature.result));
        self.expect(ty, goal);
        let (holder, held) = self.desugar().temporary_pair(instance.ty, span);
        let (parameter, argument) = self.desugar().temporary_pair(signature.argument, span);
        let result = Goal::new(result, span);
        let body = result.expr(self.performance(signature, Some(held), argument, result));
        let function = Expr { kind: ExprKind::Function(vec![parameter], Box::new(body)), ty, span };
        after(vec![monomorphic(holder, instance)], function).kind
    }

    pub fn new_instance(
        &mut self,
        path: &Path,
        resource: Option<&syntax::Resource>,
        goal: Goal,
    ) -> ExprKind {
        let Some(name) = self.resolve(&TYPES, path) else { return ExprKind::Error };
        let is_effect =
            |data: &DataId| matches!(self.declarations().data[*data].kind, DataKind::Effect(_));
        let Some(data) = self.program.types.data_of(name.body).filter(is_effect) else {
            let error = Diagnostic::error(path.span(), format!("`{path}` is not an effect type"));
            self.report(error.hint("`new` takes a type declared as `type t = effect … end`"));
            return ExprKind::Error;
        };
        let given = self.fresh_many(name.parameters.len());
        let ty = self.types().substitute(name.body, &name.parameters, &given);
        let arguments = self.expect_data(data, Goal::new(ty, goal.span));
        self.expect(ty, goal);
        ExprKind::New(resource.map(|resource| {
            let initial = self.infer(&resource.initial);
            let named =
                self.in_library() && self.program.types.data_of(initial.ty) == Some(DataId::STRING);
            let check = |clause| self.resource_clause(clause, data, &arguments, initial.ty);
            let clauses = resource.clauses.iter().filter_map(check).collect();
            Box::new(Resource { clauses, named, initial })
        }))
    }

    fn resource_clause(
        &mut self,
        clause: &syntax::ResourceClause,
        data: DataId,
        given: &[TypeId],
        state: TypeId,
    ) -> Option<ResourceClause> {
        let DataKind::Effect(operations) = &self.declarations().data[data].kind else {
            return None;
        };
        let is_named = |id: &&OperationId| {
            let Operation { name, span, .. } = &self.declarations().operations[**id];
            *name == clause.operation.text && self.may_name(*span)
        };
        let Some(&id) = operations.iter().find(is_named) else {
            let (owner, name) = (&self.declarations().data[data].name, &clause.operation.text);
            let title = format!("the effect type `{owner}` has no operation `{name}`");
            self.refuse(clause.operation.span, title);
            return None;
        };
        let declaration = self.declarations().operations[id].span;
        self.refer(clause.operation.span, declaration, Meaning::Operation(id));
        self.under_rigid_types(|typer| {
            let signature = typer.program.signature(id, given, Type::Rigid(typer.unit.level));
            let mut bound = Bound::default();
            let parts = vec![
                typer.pattern(&clause.argument, signature.argument, &mut bound),
                typer.pattern(&clause.state, state, &mut bound),
            ];
            let span = clause.argument.span.to(clause.state.span);
            let pattern = typer.desugar().tuple_pattern(parts, span);
            typer.introduce(&bound.in_order);
            let outcome = typer.types().composite(Former::Tuple, [signature.result, state]);
            let hint = "a resource clause gives its result paired with the next state";
            let body = typer.expr_with_hint(&clause.body, outcome, |_| Some(hint.into()));
            let case = Case { pattern, guard: None, body };
            Some(ResourceClause { operation: signature.operation, case })
        })
    }
}
