//! OCaml's effects, which are values too, and its continuations. `library/support/effects.eff` has their types.
//!
//! A clause for every effect is one for `Effect.Any`. Its handler's body runs in a *reifier*, which is
//! written once all effects are known, and performs as `Any` each that the handler has no clause for.

use std::rc::Rc;

use effc_base::source::Span;
use effc_syntax::left_out;
use effc_syntax::tree::{self as syntax, Literal};

use super::Checker;
use super::building::{absurd, after, binder, case, monomorphic, wildcard};
use super::handlers::{Role, Signature};
use super::mismatch::Site;
use crate::types::declarations::{BindingId, DataId, OperationId};
use crate::types::exhaustiveness::{Coverage, coverage};
use crate::types::scope::{CONSTRUCTORS, EFFECTS, EXCEPTIONS, Scope};
use crate::types::store::{Former, Type, TypeId};
use crate::types::tree::{
    Case, Definition, Expr, ExprKind, Handler, Item, OperationClause, Pattern, PatternKind,
};

/// What can be settled only when the whole program has been seen.
#[derive(Clone, Default)]
pub struct Unsettled {
    pub declared: Vec<OperationId>,
    /// The effects whose continuations have a name.
    resumable: Vec<OperationId>,
    pub is_any_discontinued: bool,
    /// Each with the effects that it leaves alone, and its place among the items.
    reifiers: Vec<(BindingId, Vec<OperationId>, usize)>,
}

impl Checker<'_> {
    pub(super) fn settle_effects(&mut self) {
        for (id, own, place) in std::mem::take(&mut self.unsettled.reifiers).into_iter().rev() {
            let definition = self.reifier(id, &own);
            self.program
                .items
                .insert(place, Rc::new(Item::Define { definition, in_library: true }));
        }
        let Unsettled { resumable, is_any_discontinued, .. } = std::mem::take(&mut self.unsettled);
        for id in resumable {
            self.program.declarations.operations[id].is_discontinued |= is_any_discontinued;
        }
    }

    /// A phrase cannot know the effects of those that follow it.
    pub(super) fn refuse_reifiers(&mut self) {
        for (id, ..) in std::mem::take(&mut self.unsettled.reifiers) {
            let span = self.declarations().bindings[id].span;
            self.report(left_out(span, "outside a file, clauses for every effect"));
        }
    }

    pub(super) fn any_effect(&mut self) -> Option<OperationId> {
        Some(self.library_module("Effect").effects.get("Any")?.meaning)
    }

    /// The body of a handler with these clauses, in a reifier if it needs one.
    pub(super) fn reified(&mut self, body: Expr, clauses: &[OperationClause]) -> Expr {
        let own: Vec<_> = clauses.iter().map(|clause| clause.operation.id).collect();
        let any = self.loaded_module("Effect").and_then(|module| module.effects.get("Any"));
        let Some(at) = any.and_then(|any| own.iter().position(|&id| id == any.meaning)) else {
            return body;
        };
        let (result, unit, span) =
            (self.types().add(Type::Generic), self.unit_type(), clauses[at].case.pattern.span);
        let thunk = self.types().function(unit, result);
        let ty = self.types().function(thunk, result);
        let id = self.temporary(ty, span);
        self.program.declarations.bindings[id].generics = Rc::new([result]);
        self.unsettled.reifiers.push((id, own[..at].to_vec(), self.program.items.len()));
        if at + 1 < own.len() {
            self.report(left_out(
                span,
                "clauses for every effect, unless they are last and all can match,",
            ));
        }
        let (reifier, thunk) = (self.instantiate(id, span), self.thunk(body));
        self.call(reifier, vec![thunk], span)
    }

    fn reifier(&mut self, id: BindingId, own: &[OperationId]) -> Definition {
        let span = self.declarations().bindings[id].span;
        let others: Vec<_> =
            self.unsettled.declared.iter().filter(|id| !own.contains(id)).copied().collect();
        if others.iter().any(|&id| self.declarations().operations[id].instance.is_some()) {
            self.report(left_out(
                span,
                "clauses for every effect, in a program with local effects,",
            ));
        }
        self.level += 1;
        let answer = self.fresh();
        let operations = others.into_iter().map(|id| {
            self.under_rigid_types(|checker| checker.forwarding_clause(id, answer, true, span))
        });
        let operations = operations.collect();
        let (value, exceptions, finally) = Default::default();
        let handler = Handler { shallow: false, value, operations, exceptions, finally, answer };
        let handles = self.types().composite(Former::Handler, [answer, answer]);
        let handler = Expr { kind: ExprKind::Handler(Box::new(handler)), ty: handles, span };
        let (unit, thunk) = (self.tuple(Vec::new(), span), self.fresh());
        let (parameter, thunk) = self.temporary_pair(thunk, span);
        let body = self.call(thunk, vec![unit], span);
        self.expect(body.ty, answer, Site::Expression(span));
        let kind = ExprKind::Handle { handler: Box::new(handler), body: Box::new(body) };
        let function = self.lambda(vec![parameter], Expr { kind, ty: answer, span });
        self.level -= 1;
        let level = self.level;
        let made: Rc<[TypeId]> = self.types().generalise(&[function.ty], level).into();
        let binding = &mut self.program.declarations.bindings[id];
        (binding.generics, binding.ty) = (made.clone(), function.ty);
        Definition { generics: made, ..monomorphic(binder(id, function.ty, span), function) }
    }

    /// Whether what looks like a constructor is an effect, as a value.
    pub(super) fn names_effect(&mut self, path: &syntax::Path, expected: TypeId) -> bool {
        let Some(effect) = self.loaded_type("Effect", "t").filter(|_| self.in_ocaml()) else {
            return false;
        };
        if let Some(data) = self.program.types.data_of(expected) {
            return data == effect;
        }
        let name = &path.name.text;
        let is_only_effect = |scope: &Scope| {
            scope.effects.contains_key(name)
                && !scope.constructors.contains_key(name)
                && !scope.exceptions.contains_key(name)
        };
        match &path.modules[..] {
            [] => {
                let visible = &self.unit.visible;
                visible.get(&EFFECTS, name).is_some()
                    && visible.get(&CONSTRUCTORS, name).or(visible.get(&EXCEPTIONS, name)).is_none()
            }
            modules => self.defined_module(modules).is_some_and(is_only_effect),
        }
    }

    /// A value of `Effect.t` is the effect's number and name, and a function that performs it.
    pub(super) fn effect_value(
        &mut self,
        path: &syntax::Path,
        argument: Option<&syntax::Expr>,
        expected: TypeId,
        span: Span,
    ) -> ExprKind {
        let result = self.fresh();
        let performed = Expr { kind: self.perform(path, argument, result, span), ty: result, span };
        let effect = self.effect_that(performed);
        self.conform(effect, expected)
    }

    fn effect_that(&mut self, mut performed: Expr) -> Expr {
        let span = performed.span;
        let ExprKind::Perform { operation, argument, .. } = &mut performed.kind else {
            return Expr { ty: self.fresh(), ..performed };
        };
        let (mut parts, definitions) =
            (self.effect_identity(operation.id, span), self.in_order([&mut **argument]));
        parts.push(self.thunk(performed));
        let parts = self.tuple(parts, span);
        after(definitions, self.construct_in(("Effect", "Effect"), Some(parts), span))
    }

    fn effect_identity(&mut self, id: OperationId, span: Span) -> Vec<Expr> {
        let name = self.exception_name(&self.declarations().operations[id].name);
        vec![self.integer(id.0.into(), span), self.string(&*name, span)]
    }

    /// Gives an effect the default of raising `Effect.Unhandled`.
    pub(super) fn raise_if_unhandled(&mut self, id: OperationId, span: Span) {
        self.unsettled.declared.push(id);
        let identity = self.effect_identity(id, span);
        let raise = self.call_module(("Effect", "unhandled"), identity, span);
        // The default stands at the top level, so it is polymorphic in all that it does not read.
        let [argument, result] = [(); 2].map(|()| self.types().add(Type::Generic));
        let function = self.lambda(vec![wildcard(argument, span)], absurd(raise, result));
        let default = self.temporary(function.ty, span);
        let generics: Rc<[TypeId]> = Rc::new([argument, result]);
        self.program.declarations.bindings[default].generics = generics.clone();
        let definition =
            Definition { generics, ..monomorphic(binder(default, function.ty, span), function) };
        self.program.items.push(Rc::new(Item::Define { definition, in_library: true }));
        let operation = &self.declarations().operations[id];
        let (argument, result) = (operation.argument, operation.result);
        let ty = self.types().function(argument, result);
        let used = Expr { kind: ExprKind::Variable(default, vec![argument, result]), ty, span };
        self.program.declarations.operations[id].default = Some(Rc::new(used));
    }

    /// The `E` or `E _` of the pattern `Effect.Unhandled E`, which knows an effect by its number.
    pub(super) fn effect_pattern(
        &mut self,
        path: &syntax::Path,
        argument: Option<&syntax::Pattern>,
        expected: TypeId,
    ) -> Option<PatternKind> {
        let data = self.program.types.data_of(expected).filter(|_| self.in_ocaml())?;
        if self.loaded_type("Effect", "t") != Some(data) {
            return None;
        }
        if let Some(argument) =
            argument.filter(|argument| !matches!(*argument.kind, syntax::PatternKind::Wildcard))
        {
            self.report(left_out(
                argument.span,
                "matches on the argument of an effect value, which need GADTs,",
            ));
        }
        let Some(id) = self.resolve(&EFFECTS, path) else { return Some(PatternKind::Wildcard) };
        let id = self.declarations().operations[id].original.unwrap_or(id);
        let kind = PatternKind::Literal(Literal::Int(id.0.into()));
        let number = Pattern { kind, ty: self.simple_type(DataId::INT), span: path.span() };
        let (constructor, span) = (self.declarations().constructors_of(data)[0], path.span());
        let ty = self.argument_type(constructor, expected, Site::Pattern(span))?;
        let others =
            self.program.types.parts(ty, Former::Tuple)?[1..].iter().map(|&ty| wildcard(ty, span));
        let kind = PatternKind::Tuple([number].into_iter().chain(others).collect());
        Some(PatternKind::Construct(constructor, Some(Box::new(Pattern { kind, ty, span }))))
    }

    /// The continuation, the variable that aborts it, and the case of `effect p, k -> …`. OCaml's `k`
    /// is made of the two at the start of the body.
    pub(super) fn ocaml_clause(
        &mut self,
        operation: OperationId,
        (continuation, ty): (&syntax::Pattern, TypeId),
        pattern: Pattern,
        case: &syntax::Case,
        answer: TypeId,
    ) -> (Pattern, Option<Pattern>, Case) {
        let span = continuation.span;
        if matches!(*continuation.kind, syntax::PatternKind::Wildcard) {
            return (wildcard(ty, span), None, self.finish_case(pattern, case, answer));
        }
        self.unsettled.resumable.push(operation);
        let guard = case.guard.as_ref().map(|guard| self.condition(guard));
        let ([resume, abort], both) = self.resumption(ty, answer, span);
        let made = self.call_module(("Effect", "make_continuation"), both, span);
        let named = self.bind_pattern(continuation, made.ty);
        let body = after(vec![monomorphic(named, made)], self.expr(&case.body, answer));
        (resume, Some(abort), Case { pattern, guard, body })
    }

    /// Variables for the two ways to resume.
    fn resumption(
        &mut self,
        resume: TypeId,
        answer: TypeId,
        span: Span,
    ) -> ([Pattern; 2], Vec<Expr>) {
        let exn = self.simple_type(DataId::EXN);
        let abort = self.types().function(exn, answer);
        let [resume, abort] = [resume, abort].map(|ty| self.temporary_pair(ty, span));
        ([resume.0, abort.0], vec![resume.1, abort.1])
    }

    /// In OCaml an effect that no clause matches goes further out.
    pub(super) fn forward_the_rest(
        &mut self,
        clauses: &mut Vec<OperationClause>,
        answer: TypeId,
        span: Span,
    ) {
        let mut ids: Vec<_> = clauses.iter().map(|clause| clause.operation.id).collect();
        ids.sort_unstable();
        ids.dedup();
        for id in ids {
            let own = clauses
                .iter()
                .filter(|clause| clause.operation.id == id && clause.case.guard.is_none());
            let patterns: Vec<_> = own.map(|clause| &clause.case.pattern).collect();
            if !self.has_errors()
                && !matches!(coverage(self.declarations(), &patterns), Coverage::Exhaustive)
            {
                clauses.push(self.under_rigid_types(|checker| {
                    checker.forwarding_clause(id, answer, false, span)
                }));
            }
        }
    }

    fn forwarding_clause(
        &mut self,
        id: OperationId,
        answer: TypeId,
        reifies: bool,
        span: Span,
    ) -> OperationClause {
        self.program.declarations.operations[id].is_discontinued = true;
        let (instance, given) = self.own_instance(id, span);
        let Signature { operation, argument, result } = self.signature(id, &given, Role::Clause);
        let (pattern, argument) = self.temporary_pair(argument, span);
        let again = ExprKind::Perform {
            operation: operation.clone(),
            instance: self.own_instance(id, span).0.map(Box::new),
            argument: Box::new(argument),
        };
        let ty = self.types().function(result, answer);
        let ([continuation, abort], mut arguments) = self.resumption(ty, answer, span);
        let mut again = Expr { kind: again, ty: result, span };
        if reifies {
            let effect = self.effect_that(again);
            again = self.call_module(("Effect", "perform_as_any"), vec![effect], span);
        }
        arguments.push(self.thunk(again));
        let body = self.call_module(("Effect", "forward"), arguments, span);
        OperationClause {
            unwinder: None,
            operation,
            instance,
            continuation,
            abort: Some(abort),
            case: case(pattern, body),
        }
    }
}
