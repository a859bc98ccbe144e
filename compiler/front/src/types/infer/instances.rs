//! Operations on instances, and the instances and resources that `new` makes.

use std::rc::Rc;

use effc_base::diagnostic::Diagnostic;
use effc_base::source::Span;
use effc_syntax::tree::{self as syntax, Path};

use super::Checker;
use super::building::{after, monomorphic};
use super::handlers::Role;
use super::mismatch::Site;
use super::patterns::Bound;
use crate::types::declarations::{DataId, DataKind, Operation, OperationId};
use crate::types::scope::{Meaning, OPERATIONS, TYPES};
use crate::types::store::{Former, TypeId};
use crate::types::tree::{Case, Expr, ExprKind, Pattern, PatternKind, Resource, ResourceClause};

impl Checker<'_> {
    /// An instance that has the operation, and the arguments of its type.
    pub(super) fn instance(
        &mut self,
        instance: &syntax::Expr,
        operation: OperationId,
    ) -> (Expr, Rc<[TypeId]>) {
        let owner = self.declarations().operations[operation]
            .owner
            .expect("found among operations, not effects");
        let ty = self.fresh();
        let arguments = self.expect_data(owner, ty, Site::Expression(instance.span));
        (self.expr(instance, ty), arguments)
    }

    pub(super) fn operation_call(
        &mut self,
        instance: &syntax::Expr,
        path: &Path,
        argument: &syntax::Expr,
        expected: TypeId,
        span: Span,
    ) -> ExprKind {
        let Some(id) = self.resolve(&OPERATIONS, path) else { return ExprKind::Error };
        let (instance, given) = self.instance(instance, id);
        let signature = self.signature(id, &given, Role::Performer);
        let argument = self.expr(argument, signature.argument);
        self.performance(signature, Some(instance), argument, expected, span)
    }

    /// `e#op` alone is `let i = e in fun x -> i#op x`.
    pub(super) fn operation_value(
        &mut self,
        instance: &syntax::Expr,
        path: &Path,
        expected: TypeId,
        span: Span,
    ) -> ExprKind {
        let Some(id) = self.resolve(&OPERATIONS, path) else { return ExprKind::Error };
        let (instance, given) = self.instance(instance, id);
        let signature = self.signature(id, &given, Role::Performer);
        let (result, ty) =
            (signature.result, self.types().function(signature.argument, signature.result));
        self.expect(ty, expected, Site::Expression(span));
        let (holder, held) = self.temporary_pair(instance.ty, span);
        let (parameter, argument) = self.temporary_pair(signature.argument, span);
        let body = Expr {
            kind: self.performance(signature, Some(held), argument, result, span),
            ty: result,
            span,
        };
        let function = Expr { kind: ExprKind::Function(vec![parameter], Box::new(body)), ty, span };
        after(vec![monomorphic(holder, instance)], function).kind
    }

    pub(super) fn new_instance(
        &mut self,
        path: &Path,
        resource: Option<&syntax::Resource>,
        expected: TypeId,
        span: Span,
    ) -> ExprKind {
        let Some(name) = self.resolve(&TYPES, path) else { return ExprKind::Error };
        let is_effect =
            |data: &DataId| matches!(self.declarations().data[*data].kind, DataKind::Effect(_));
        let Some(data) = name.data.filter(is_effect) else {
            let error = Diagnostic::error(path.span(), format!("`{path}` is not an effect type"));
            self.report(error.hint("`new` takes a type declared as `type t = effect … end`"));
            return ExprKind::Error;
        };
        let arguments = self.expect_data(data, expected, Site::Expression(span));
        ExprKind::New(resource.map(|resource| {
            let initial = self.infer(&resource.initial);
            let named =
                self.in_library() && self.program.types.data_of(initial.ty) == Some(DataId::STRING);
            let clauses = resource
                .clauses
                .iter()
                .filter_map(|clause| self.resource_clause(clause, data, &arguments, initial.ty));
            Box::new(Resource { clauses: clauses.collect(), named, initial })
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
            let title = format!(
                "the effect type `{}` has no operation `{}`",
                self.declarations().data[data].name,
                clause.operation.text
            );
            self.report(Diagnostic::error(clause.operation.span, title));
            return None;
        };
        let declaration = self.declarations().operations[id].span;
        self.refer(clause.operation.span, declaration, Meaning::Operation(id));
        self.under_rigid_types(|checker| {
            let signature = checker.signature(id, given, Role::Clause);
            let mut bound = Bound::default();
            let parts = vec![
                checker.pattern(&clause.argument, signature.argument, &mut bound),
                checker.pattern(&clause.state, state, &mut bound),
            ];
            let ty = checker.types().composite(Former::Tuple, [signature.argument, state]);
            let pattern = Pattern {
                kind: PatternKind::Tuple(parts),
                ty,
                span: clause.argument.span.to(clause.state.span),
            };
            checker.introduce(&bound.in_order);
            let outcome = checker.types().composite(Former::Tuple, [signature.result, state]);
            let hint = |_: &Self, _: &Expr| {
                Some("a resource clause gives its result paired with the next state".into())
            };
            let body = checker.with_hint(
                clause.body.span,
                |checker| checker.expr(&clause.body, outcome),
                hint,
            );
            Some(ResourceClause {
                operation: signature.operation,
                case: Case { pattern, guard: None, body },
            })
        })
    }
}
