//! OCaml's effects, which are values too, and its continuations. `library/support/effects.eff` has their types.
//!
//! A clause for every effect is one for `Effect.Any`. Its handler's body runs in a *reifier*, which is
//! written once all effects are known, and performs as `Any` each that the handler has no clause for.

use std::collections::BTreeMap;
use std::rc::Rc;

use effc_base::source::Span;
use effc_syntax::left_out;

use super::building::{absurd, after, binder, case, monomorphic, wildcard};
use super::{DEEPEST, Desugarer};
use crate::library::known::Known;
use crate::types::declarations::{BindingId, Constructor, DataId, OperationId, Symbol};
use crate::types::exhaustiveness::{Coverage, coverage};
use crate::types::schemes::Signature;
use crate::types::store::{Former, Type, TypeId};
use crate::types::tree::{
    Definition, Expr, ExprKind, Handler, Item, Literal, OperationClause, Pattern, PatternKind,
};

/// What can be settled only when the whole program has been seen.
#[derive(Default)]
pub struct Unsettled {
    /// Each with the name under which it prints.
    declared: BTreeMap<OperationId, Symbol>,
    /// The effects whose continuations have a name.
    resumable: Vec<OperationId>,
    is_any_discontinued: bool,
    /// Each with the effects that it leaves alone, and its place among the items.
    reifiers: Vec<(BindingId, Vec<OperationId>, usize)>,
}

/// Variables for the functions that resume a continuation and that abort it.
type Ways = [Pattern; 2];

impl Desugarer<'_> {
    pub(super) fn settle_effects(&mut self) {
        while let Some((id, own, place)) = self.pending.effects.reifiers.pop() {
            let item = Item::Define { definition: self.reifier(id, &own), in_library: true };
            self.program.items.insert(place, Rc::new(item));
        }
        let Unsettled { resumable, is_any_discontinued, .. } =
            std::mem::take(&mut self.pending.effects);
        for id in resumable {
            self.program.declarations.operations[id].is_discontinued |= is_any_discontinued;
        }
    }

    /// A phrase cannot know the effects of those that follow it.
    pub fn refuse_reifiers(&mut self) {
        for (id, ..) in std::mem::take(&mut self.pending.effects.reifiers) {
            let span = self.declarations().bindings[id].span;
            self.problems.add(left_out(span, "outside a file, clauses for every effect"));
        }
    }

    /// The program names `discontinue`, which may be given any continuation.
    pub fn note_discontinue(&mut self) {
        self.pending.effects.is_any_discontinued = true;
    }

    /// The body of a handler with these clauses, in a reifier if it needs one.
    pub fn reified(&mut self, body: Expr, clauses: &[OperationClause]) -> Expr {
        let own: Vec<_> = clauses.iter().map(|clause| clause.operation.id).collect();
        let any = self.declarations().known.operations.get(&Known::AnyEffect).copied();
        let Some(at) = own.iter().position(|&id| Some(id) == any) else {
            return body;
        };
        let (result, unit, span) =
            (self.types().add(Type::Generic), self.types().unit(), clauses[at].case.pattern.span);
        let thunk = self.types().function(unit, result);
        let ty = self.types().function(thunk, result);
        let id = self.temporary(ty, span);
        self.program.declarations.bindings[id].generics = Rc::new([result]);
        self.pending.effects.reifiers.push((id, own[..at].to_vec(), self.program.items.len()));
        if at + 1 < own.len() {
            let feature = "clauses for every effect, unless they are last and all can match,";
            self.problems.add(left_out(span, feature));
        }
        let (reifier, thunk) = (self.program.instantiate(id, DEEPEST, span), self.thunk(body));
        self.call(reifier, vec![thunk], span)
    }

    fn reifier(&mut self, id: BindingId, own: &[OperationId]) -> Definition {
        let span = self.declarations().bindings[id].span;
        let others: Vec<_> =
            self.pending.effects.declared.keys().filter(|id| !own.contains(id)).copied().collect();
        if others.iter().any(|&id| self.declarations().operations[id].instance.is_some()) {
            let feature = "clauses for every effect, in a program with local effects,";
            self.problems.add(left_out(span, feature));
        }
        let answer = self.fresh();
        let forward = |id| self.forwarding_clause(id, answer, true, span);
        let operations = others.into_iter().map(forward).collect();
        let (value, exceptions, finally) = Default::default();
        let handler = Handler { shallow: false, value, operations, exceptions, finally, answer };
        let handles = self.types().composite(Former::Handler, [answer, answer]);
        let handler = Expr { kind: ExprKind::Handler(Box::new(handler)), ty: handles, span };
        let (unit, thunk) = (self.unit(span), self.fresh());
        let (parameter, thunk) = self.temporary_pair(thunk, span);
        let body = self.call(thunk, vec![unit], span);
        self.fit(body.ty, answer, span);
        let kind = ExprKind::Handle { handler: Box::new(handler), body: Box::new(body) };
        let function = self.lambda(vec![parameter], Expr { kind, ty: answer, span });
        let made: Rc<[TypeId]> = self.types().generalise(&[function.ty], 0).into();
        let binding = &mut self.program.declarations.bindings[id];
        (binding.generics, binding.ty) = (made.clone(), function.ty);
        Definition { generics: made, ..monomorphic(binder(id, function.ty, span), function) }
    }

    /// A value of `Effect.t` is the effect's number and name, and a function that performs it.
    pub fn effect_that(&mut self, mut performed: Expr) -> Expr {
        let span = performed.span;
        let ExprKind::Perform { operation, argument, .. } = &mut performed.kind else {
            return Expr { ty: self.fresh(), ..performed };
        };
        let (mut parts, definitions) =
            (self.effect_identity(operation.id, span), self.in_order(vec![argument]));
        parts.push(self.thunk(performed));
        let parts = self.tuple(parts, span);
        after(definitions, self.construct(Known::Effect, Some(parts), span))
    }

    fn effect_identity(&mut self, id: OperationId, span: Span) -> Vec<Expr> {
        let name = self.pending.effects.declared.get(&id);
        let name = name.unwrap_or(&self.declarations().operations[id].path).clone();
        vec![self.integer(id.0.into(), span), self.string(&*name, span)]
    }

    /// The pattern for the values of one effect, which it knows by its number.
    pub fn effect_pattern(&mut self, id: OperationId, ty: TypeId, span: Span) -> Option<Pattern> {
        let constructor = self.declarations().known.constructors.get(&Known::Effect).copied()?;
        let Constructor { data, argument, .. } = self.declarations().constructors[constructor];
        let arguments = self.program.types.parts(ty, Former::Data(data))?.clone();
        let inner = self.program.member_type(data, argument?, &arguments);
        let parts = self.program.types.parts(inner, Former::Tuple)?;
        let mut parts: Vec<_> = parts.iter().map(|&ty| wildcard(ty, span)).collect();
        let id = self.declarations().operations[id].original.unwrap_or(id);
        parts[0].kind = PatternKind::Literal(Literal::Int(id.0.into()));
        let inner = Box::new(self.tuple_pattern(parts, span));
        Some(Pattern { kind: PatternKind::Construct(constructor, Some(inner)), ty, span })
    }

    /// Gives an effect the default of raising `Effect.Unhandled`.
    pub fn raise_if_unhandled(&mut self, id: OperationId, name: Symbol, span: Span) {
        self.pending.effects.declared.insert(id, name);
        let identity = self.effect_identity(id, span);
        let raise = self.call_known(Known::Unhandled, identity, span);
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

    /// The `k` of a clause for the operation, made of a function of the type `resume`.
    pub fn continuation(&mut self, id: OperationId, resume: TypeId, span: Span) -> (Ways, Expr) {
        self.pending.effects.resumable.push(id);
        let (ways, both) = self.resumption(resume, span);
        (ways, self.call_known(Known::MakeContinuation, both, span))
    }

    fn resumption(&mut self, resume: TypeId, span: Span) -> (Ways, Vec<Expr>) {
        let answer = self.types().parts(resume, Former::Function).expect("`k` is a function")[1];
        let exn = self.types().simple(DataId::EXN);
        let abort = self.types().function(exn, answer);
        let [resume, abort] = [resume, abort].map(|ty| self.temporary_pair(ty, span));
        ([resume.0, abort.0], vec![resume.1, abort.1])
    }

    /// In OCaml an effect that no clause matches goes further out.
    pub fn forward_the_rest(&mut self, handler: &mut Handler, span: Span) {
        let Handler { operations: clauses, answer, .. } = handler;
        let mut ids: Vec<_> = clauses.iter().map(|clause| clause.operation.id).collect();
        ids.sort_unstable();
        ids.dedup();
        for id in ids {
            let own = clauses.iter().filter(|it| it.operation.id == id && it.case.guard.is_none());
            let patterns: Vec<_> = own.map(|clause| &clause.case.pattern).collect();
            let is_total =
                || matches!(coverage(self.declarations(), &patterns), Coverage::Exhaustive);
            if !self.problems.has_errors() && !is_total() {
                clauses.push(self.forwarding_clause(id, *answer, false, span));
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
        let declared = &mut self.program.declarations.operations[id];
        declared.is_discontinued = true;
        declared.is_forwarded |= !reifies;
        let (instance, given) = self.program.own_instance(id, span);
        let Signature { operation, argument, result } =
            self.program.signature(id, &given, Type::Rigid(DEEPEST));
        let (pattern, argument) = self.temporary_pair(argument, span);
        let (own, argument) =
            (self.program.own_instance(id, span).0.map(Box::new), Box::new(argument));
        let again = ExprKind::Perform { operation: operation.clone(), instance: own, argument };
        let ty = self.types().function(result, answer);
        let ([continuation, abort], mut arguments) = self.resumption(ty, span);
        let mut again = Expr { kind: again, ty: result, span };
        if reifies {
            let effect = self.effect_that(again);
            again = self.call_known(Known::PerformAsAny, vec![effect], span);
        }
        arguments.push(self.thunk(again));
        let body = self.call_known(Known::Forward, arguments, span);
        let (abort, case) = (Some(abort), case(pattern, body));
        let (unwinder, forwards) = (None, !reifies);
        OperationClause { operation, instance, continuation, abort, unwinder, case, forwards }
    }
}
