//! Handlers, operations, instances and resources.

use std::rc::Rc;

use super::Checker;
use super::mismatch::Site;
use super::patterns::Bound;
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::tree::{self as syntax, Clause, Path};
use crate::types::declarations::{DataId, DataKind, Operation, OperationId};
use crate::types::scope::{EFFECTS, Meaning, OPERATIONS, TYPES};
use crate::types::store::{Former, Type, TypeId};
use crate::types::tree::{
    Case, Definition, DefinitionKind, Expr, ExprKind, Handler, OperationClause, OperationUse,
    Pattern, PatternKind, Resource, ResourceClause,
};

/// An operation at one instance of its type.
struct Signature {
    operation: OperationUse,
    argument: TypeId,
    result: TypeId,
}

/// What an operation's own type variables stand for.
#[derive(Clone, Copy)]
enum Role {
    /// The performer picks them.
    Performer,
    /// A clause must cope with any.
    Clause,
}

impl Checker<'_> {
    pub(super) fn handle(
        &mut self,
        handler: &syntax::Expr,
        body: &syntax::Expr,
        expected: TypeId,
    ) -> ExprKind {
        let handled = self.fresh();
        let ty = self.types().composite(Former::Handler, [handled, expected]);
        // In source order, so that an error is blamed on the later of the two.
        let (handler, body) = if body.span.start < handler.span.start {
            let body = self.expr(body, handled);
            (self.expr(handler, ty), body)
        } else {
            (self.expr(handler, ty), self.expr(body, handled))
        };
        ExprKind::Handle { handler: Box::new(handler), body: Box::new(body) }
    }

    /// A `match` with clauses for effects is a handler around its subject.
    pub(super) fn matching(
        &mut self,
        subject: &syntax::Expr,
        clauses: &[Clause],
        expected: TypeId,
        span: Span,
    ) -> ExprKind {
        let subject = Box::new(self.infer(subject));
        if let Some(Clause::Finally(case)) =
            clauses.iter().find(|clause| matches!(clause, Clause::Finally(_)))
        {
            let error = Diagnostic::error(case.pattern.span, "a `match` has no `finally` clause");
            self.report(error.hint("write `handle … with` instead"));
        }
        if value_cases(clauses).count() == clauses.len() {
            let cases = self.cases(value_cases(clauses), subject.ty, expected, span);
            return ExprKind::Match(subject, cases);
        }
        let ty = self.types().composite(Former::Handler, [subject.ty, expected]);
        let kind = self.clauses(false, true, clauses, ty, span);
        ExprKind::Handle { handler: Box::new(Expr { kind, ty, span }), body: subject }
    }

    pub(super) fn handler(
        &mut self,
        shallow: bool,
        clauses: &[Clause],
        expected: TypeId,
        span: Span,
    ) -> ExprKind {
        self.clauses(shallow, value_cases(clauses).next().is_some(), clauses, expected, span)
    }

    fn clauses(
        &mut self,
        shallow: bool,
        has_value_clause: bool,
        clauses: &[Clause],
        expected: TypeId,
        span: Span,
    ) -> ExprKind {
        let parts = self.expect_parts(Former::Handler, 2, expected, Site::Expression(span));
        let (handled, result) = (parts[0], parts[1]);
        let has_finally = finally_cases(clauses).next().is_some();
        let answer = if has_finally { self.fresh() } else { result };
        if !has_value_clause {
            self.expect(handled, answer, Site::Expression(span));
        }
        let value =
            has_value_clause.then(|| self.cases(value_cases(clauses), handled, answer, span));
        let resumed = if shallow { handled } else { answer };
        let mut instances = Vec::new();
        let operations = clauses
            .iter()
            .filter_map(|clause| self.operation_clause(clause, resumed, answer, &mut instances));
        let operations = operations.collect();
        let finally = has_finally.then(|| self.cases(finally_cases(clauses), answer, result, span));
        let handler =
            ExprKind::Handler(Box::new(Handler { shallow, value, operations, finally, answer }));
        instances
            .into_iter()
            .rfold(handler, |kind, instance| bind(instance, Expr { kind, ty: expected, span }))
    }

    /// `instances` collects the instance expressions that must be evaluated as the handler is built.
    fn operation_clause(
        &mut self,
        clause: &Clause,
        resumed: TypeId,
        answer: TypeId,
        instances: &mut Vec<(Pattern, Expr)>,
    ) -> Option<OperationClause> {
        let Clause::Operation { instance, operation, continuation, case } = clause else {
            return None;
        };
        let id =
            self.resolve(if instance.is_some() { &OPERATIONS } else { &EFFECTS }, operation)?;
        let (instance, given) = match instance {
            Some(instance) => {
                let (instance, given) = self.instance(instance, id);
                (Some(self.as_variable(instance, instances)), given)
            }
            None => (None, Rc::from([])),
        };
        self.under_rigid_types(|checker| {
            let signature = checker.signature(id, &given, Role::Clause);
            let mut bound = Bound::default();
            let pattern = checker.pattern(&case.pattern, signature.argument, &mut bound);
            let ty = checker.types().function(signature.result, resumed);
            let continuation = checker.pattern(continuation, ty, &mut bound);
            checker.introduce(&bound.in_order);
            let case = checker.finish_case(pattern, case, answer);
            Some(OperationClause { operation: signature.operation, instance, continuation, case })
        })
    }

    /// A scope one level down, out of which no rigid type made inside can be unified.
    fn under_rigid_types<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        self.level += 1;
        let result = self.with_type_scope(|checker| checker.scoped(check));
        self.level -= 1;
        result
    }

    fn as_variable(&mut self, value: Expr, bindings: &mut Vec<(Pattern, Expr)>) -> Expr {
        // A polymorphic variable has no one value for the handler to hold.
        if matches!(&value.kind, ExprKind::Variable(_, types) if types.is_empty()) {
            return value;
        }
        let (pattern, variable) = self.temporary_pair(value.ty, value.span);
        bindings.push((pattern, value));
        variable
    }

    /// An instance that has the operation, and the arguments of its type.
    fn instance(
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

    fn signature(&mut self, id: OperationId, given: &[TypeId], role: Role) -> Signature {
        let operation = &self.declarations().operations[id];
        let (generics, argument, result) =
            (operation.generics.clone(), operation.argument, operation.result);
        let own = match role {
            Role::Performer => Type::Variable(self.level),
            Role::Clause => Type::Rigid(self.level),
        };
        let mut arguments = given.to_vec();
        arguments.resize_with(generics.len(), || self.program.types.add(own.clone()));
        Signature {
            argument: self.types().substitute(argument, &generics, &arguments),
            result: self.types().substitute(result, &generics, &arguments),
            operation: OperationUse { id, arguments },
        }
    }

    pub(super) fn perform(
        &mut self,
        path: &Path,
        argument: Option<&syntax::Expr>,
        expected: TypeId,
        span: Span,
    ) -> ExprKind {
        let Some(id) = self.resolve(&EFFECTS, path) else { return ExprKind::Error };
        let signature = self.signature(id, &[], Role::Performer);
        let unit = syntax::Expr::new(syntax::ExprKind::Tuple(Vec::new()), path.span());
        let hint = |_: &Self, _: &Expr| {
            argument.is_none().then(|| format!("give it an argument: `perform ({path} …)`"))
        };
        let check =
            |checker: &mut Self| checker.expr(argument.unwrap_or(&unit), signature.argument);
        let argument = self.with_hint(path.span(), check, hint);
        self.performance(signature, None, argument, expected, span)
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
        bind(
            (holder, instance),
            Expr { kind: ExprKind::Function(vec![parameter], Box::new(body)), ty, span },
        )
    }

    fn performance(
        &mut self,
        signature: Signature,
        instance: Option<Expr>,
        argument: Expr,
        expected: TypeId,
        span: Span,
    ) -> ExprKind {
        let never_returns = self.program.types.data_of(signature.result) == Some(DataId::EMPTY);
        let hint = |_: &Self, (): &()| {
            never_returns.then(|| "it never returns, so `absurd (…)` gives it any type".into())
        };
        self.with_hint(
            span,
            |checker| checker.expect(signature.result, expected, Site::Expression(span)),
            hint,
        );
        ExprKind::Perform {
            operation: signature.operation,
            instance: instance.map(Box::new),
            argument: Box::new(argument),
        }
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
            let named = self.unit.is_library
                && self.program.types.data_of(initial.ty) == Some(DataId::STRING);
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
            *name == clause.operation.text && self.may_name(name, *span)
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

fn bind((pattern, value): (Pattern, Expr), body: Expr) -> ExprKind {
    let definition =
        Definition { generics: Rc::new([]), kind: DefinitionKind::Value(pattern, value) };
    ExprKind::Let(Box::new(definition), Box::new(body))
}

fn value_cases(clauses: &[Clause]) -> impl Iterator<Item = &syntax::Case> {
    clauses
        .iter()
        .filter_map(|clause| if let Clause::Value(case) = clause { Some(case) } else { None })
}

fn finally_cases(clauses: &[Clause]) -> impl Iterator<Item = &syntax::Case> {
    clauses
        .iter()
        .filter_map(|clause| if let Clause::Finally(case) = clause { Some(case) } else { None })
}
