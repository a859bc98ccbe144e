//! The clauses of an OCaml handler. Inference reads either spelling as an *answer* for each effect that it names: an
//! expression which gives `Some` of a function of the continuation, or `None` to let the effect go further out. No option
//! is left where the answer plainly ends in one:
//!
//! ```text
//! match n with                                        effect (Ask n) k when n > 0 -> say (); continue k n
//! | n when n > 0 -> say (); Some (fun k -> continue k n)
//! | _ -> None                                         effect (Ask n) k -> forward
//! ```
//!
//! Unless the answer for all other effects is `None`, it is a polymorphic function. Each of those effects gets a clause
//! that calls it, once the whole program has been seen.

use std::rc::Rc;

use effc_base::source::Span;
use effc_syntax::left_out;
use rustc_hash::FxHashMap;

use super::building::{after, binder, case, first_use, is_inert, monomorphic, wildcard};
use super::{DEEPEST, Desugarer};
use crate::library::known::Known;
use crate::types::declarations::{BindingId, DataId, Operation, OperationId};
use crate::types::schemes::Signature;
use crate::types::store::{Former, Level, Type, TypeId};
use crate::types::tree::{
    Case, Definition, Expr, ExprKind, Handler, OperationClause, OperationUse,
};

/// What can be settled only when the whole program has been seen.
#[derive(Default)]
pub struct Unsettled {
    /// The effects whose continuations are used.
    resumable: Vec<OperationId>,
    is_any_discontinued: bool,
    /// The functions that answer for all other effects, each with whether it may give `None`.
    catch_alls: FxHashMap<BindingId, (Setting, bool)>,
}

/// What the clauses of one handler have in common.
#[derive(Clone, Copy)]
pub struct Setting {
    /// What a continuation gives.
    pub resumed: TypeId,
    pub answer: TypeId,
    /// If the handler is shallow, the function that puts it around a thunk again.
    pub install: Option<BindingId>,
    pub span: Span,
}

/// An effect as a clause has it.
pub struct Taken {
    operation: OperationUse,
    instance: Option<BindingId>,
    pub argument: BindingId,
    pub result: TypeId,
}

/// The clause whose answer is being written out.
struct Site<'t> {
    taken: &'t Taken,
    setting: Setting,
    /// The variables for the functions that resume the continuation and that abort it.
    ways: [BindingId; 2],
    may_decline: bool,
    /// Where the continuation is named.
    span: Option<Span>,
}

impl Desugarer<'_> {
    /// The types of an effect with this result, and of an answer to it.
    pub fn answer_types(&mut self, result: TypeId, setting: Setting) -> [TypeId; 2] {
        let effect = self.known_type(Known::EffectType, &[result]);
        let continuation = self.known_type(Known::ContinuationType, &[result, setting.resumed]);
        let function = self.types().function(continuation, setting.answer);
        [effect, self.program.option_type(function)]
    }

    /// The effect's own generics are rigid at `level`.
    pub fn take(&mut self, id: OperationId, level: Level, span: Span) -> Taken {
        let instance = self.declarations().operations[id].instance;
        let given = self.program.own_instance(id, span).1;
        let Signature { operation, argument, result } =
            self.program.signature(id, &given, Type::Rigid(level));
        Taken { operation, instance, argument: self.temporary(argument, span), result }
    }

    /// The same, but a local effect is taken on any instance.
    fn take_any(&mut self, id: OperationId, span: Span) -> Taken {
        let Signature { operation, argument, result } =
            self.program.signature(id, &[], Type::Rigid(DEEPEST));
        let given = &operation.arguments[..self.declarations().instance_parameter_count(id)];
        let instance = self.declarations().operations[id].owner.map(|owner| {
            let ty = self.types().composite(Former::Data(owner), given);
            self.temporary(ty, span)
        });
        Taken { operation, instance, argument: self.temporary(argument, span), result }
    }

    fn performed(&mut self, taken: &Taken, span: Span) -> Expr {
        let instance = taken.instance.map(|id| Box::new(self.use_of(id, span)));
        let (operation, argument) =
            (taken.operation.clone(), Box::new(self.use_of(taken.argument, span)));
        Expr { kind: ExprKind::Perform { operation, instance, argument }, ty: taken.result, span }
    }

    /// A clause for each case of the answer, to which the effect is the variable `value`.
    pub fn clauses(
        &mut self,
        taken: &Taken,
        value: BindingId,
        answer: Expr,
        setting: Setting,
    ) -> Vec<OperationClause> {
        let (mut answer, span) = (self.reduced(answer), setting.span);
        let mut first = span;
        if let ExprKind::Match(_, cases) = &last_of(&answer).kind {
            first = cases.first().map_or(span, |case| case.pattern.span);
        }
        if first_use(&answer, &[value]).is_some() {
            let performed = self.performed(taken, span);
            let definition = monomorphic(self.binder_of(value, span), self.effect_that(performed));
            answer = after(vec![definition], answer);
        }
        let cases = self.cases_on(taken.argument, answer, first);
        cases.into_iter().map(|case| self.clause(taken, case, setting, true)).collect()
    }

    fn clause(
        &mut self,
        taken: &Taken,
        mut case: Case,
        setting: Setting,
        may_decline: bool,
    ) -> OperationClause {
        let exn = self.types().simple(DataId::EXN);
        let ways = [taken.result, exn].map(|given| {
            let ty = self.types().function(given, setting.resumed);
            self.temporary(ty, setting.span)
        });
        let mut site = Site { taken, setting, ways, may_decline, span: None };
        case.body = self.answered(case.body, &mut site);
        let case = self.naming(taken.argument, case);
        let start = case.pattern.span;
        let span =
            site.span.filter(|it| it.file == start.file && it.end >= start.end).unwrap_or(start);
        let [resume, abort] = ways.map(|id| self.binder_of(id, span));
        let (continuation, abort) = match first_use(&case.body, &ways) {
            Some(_) => (resume, Some(abort)),
            None => (wildcard(resume.ty, span), None),
        };
        let (operation, instance) =
            (taken.operation.clone(), taken.instance.map(|id| self.use_of(id, span)));
        OperationClause {
            operation,
            instance,
            any_instance: None,
            continuation,
            abort,
            unwinder: None,
            case,
        }
    }

    /// What the handler does with the answer.
    fn answered(&mut self, answer: Expr, site: &mut Site<'_>) -> Expr {
        let answer = self.reduced(answer);
        let span = answer.span;
        let kind = match answer.kind {
            ExprKind::Let(definition, body) => {
                ExprKind::Let(definition, Box::new(self.answered(*body, site)))
            }
            ExprKind::Sequence(mut steps) => {
                let last = steps.pop().map(|last| self.answered(last, site));
                ExprKind::Sequence(steps.into_iter().chain(last).collect())
            }
            ExprKind::Match(subject, cases) => {
                let answered = |each: Case| Case { body: self.answered(each.body, site), ..each };
                ExprKind::Match(subject, cases.into_iter().map(answered).collect())
            }
            ExprKind::Construct(_, None) => return self.forwarded(site, span),
            ExprKind::Construct(_, Some(function)) => {
                return self.given_continuation(*function, site);
            }
            ExprKind::Error => ExprKind::Error,
            _ => {
                let ty = self.fresh();
                let (binder, function) = self.temporary_pair(ty, span);
                let some = self.some_pattern(binder, span);
                self.fit(some.ty, answer.ty, span);
                let mut cases = vec![case(some, self.given_continuation(function, site))];
                if site.may_decline {
                    cases.push(case(wildcard(answer.ty, span), self.forwarded(site, span)));
                }
                ExprKind::Match(Box::new(answer), cases)
            }
        };
        Expr { kind, ty: site.setting.answer, span }
    }

    /// Without the call that it starts with, if that is of a function written in place or of `Option.some`.
    fn reduced(&mut self, expr: Expr) -> Expr {
        let ExprKind::Apply(function, mut arguments) = expr.kind else { return expr };
        let known = self.program.known_in(&function);
        let call = match (known, arguments.len()) {
            (Some(Known::MakeSome), 1) => self.some(arguments.remove(0), expr.span),
            (Some(Known::Apply | Known::Pipe), 2) => {
                let at = usize::from(known == Some(Known::Pipe));
                if !is_inert(&arguments[at]) {
                    return Expr { kind: ExprKind::Apply(function, arguments), ..expr };
                }
                Expr { kind: ExprKind::Apply(Box::new(arguments.remove(at)), arguments), ..expr }
            }
            _ if matches!(function.kind, ExprKind::Function(..)) => {
                self.applied(*function, arguments, expr.ty)
            }
            _ => return Expr { kind: ExprKind::Apply(function, arguments), ..expr },
        };
        self.reduced(call)
    }

    fn given_continuation(&mut self, function: Expr, site: &mut Site<'_>) -> Expr {
        let (span, is_used) = match &function.kind {
            ExprKind::Function(all, body) => {
                (all[0].span, first_use(body, &all[0].bindings()).is_some())
            }
            _ => (function.span, true),
        };
        site.span = site.span.or(Some(span));
        let continuation = if is_used {
            self.pending.answers.resumable.push(site.taken.operation.id);
            let ways = site.ways.map(|id| self.use_of(id, span));
            self.call_known(Known::MakeContinuation, ways.into(), span)
        } else {
            self.unit(span)
        };
        let ty = self.program.types.parts(function.ty, Former::Function).map(|parts| parts[0]);
        if let Some(ty) = ty.filter(|_| is_used) {
            self.fit(continuation.ty, ty, span);
        }
        self.applied(function, vec![continuation], site.setting.answer)
    }

    /// Performs the effect again, and resumes with the value or the exception that comes of that.
    fn forwarded(&mut self, site: &Site<'_>, span: Span) -> Expr {
        let declared = &mut self.program.declarations.operations[site.taken.operation.id];
        declared.is_discontinued = true;
        declared.is_forwarded |= site.setting.install.is_none();
        let variables = site.setting.install.into_iter().chain(site.ways);
        let mut arguments: Vec<_> = variables.map(|id| self.use_of(id, span)).collect();
        let performed = self.performed(site.taken, span);
        arguments.push(self.thunk(performed));
        if site.setting.install.is_some() {
            return self.call_known(Known::ForwardAndInstall, arguments, span);
        }
        let call = self.call_known(Known::Forward, arguments, span);
        Expr { ty: call.ty, kind: ExprKind::Forward(Box::new(call)), span }
    }

    /// The function that answers for all other effects, if one is needed. It must be defined just around the `handle`.
    /// To the answer the effect is the variable `value`, and its result has the `rigid` type.
    pub fn catch_all(
        &mut self,
        value: BindingId,
        rigid: TypeId,
        answer: Expr,
        setting: Setting,
    ) -> Option<Definition> {
        let answer = self.reduced(answer);
        if only_declines(&answer) {
            return None;
        }
        let (mut span, may_decline) = (setting.span, may_decline(&answer));
        if let ExprKind::Match(_, cases) = &last_of(&answer).kind {
            span = cases.first().map_or(span, |case| case.pattern.span);
        }
        let function = self.lambda(vec![self.binder_of(value, span)], answer);
        let (id, generics) = (self.temporary(function.ty, span), Rc::<[_]>::from([rigid]));
        self.types().quantify(rigid);
        self.program.declarations.bindings[id].generics = generics.clone();
        self.pending.answers.catch_alls.insert(id, (Setting { span, ..setting }, may_decline));
        Some(Definition { generics, ..monomorphic(self.binder_of(id, span), function) })
    }

    /// The program names a function that discontinues, which may be given any continuation.
    pub fn note_discontinue(&mut self) {
        self.pending.answers.is_any_discontinued = true;
    }

    /// A handler that an earlier phrase of the REPL has made can gain no clause.
    pub fn refuse_late_effect(&mut self, span: Span) {
        if let Some(earlier) =
            self.pending.settled_catch_all.filter(|_| !self.sources.in_library(span))
        {
            let error = left_out(span, "in the REPL, effects that follow an arm for every effect");
            self.problems.add(
                error
                    .related(earlier, "this arm would miss it")
                    .hint("start again, and declare it first"),
            );
        }
    }

    pub fn settle_effects(&mut self) {
        if let Some((setting, _)) = self.pending.answers.catch_alls.values().next() {
            let span = Some(setting.span).filter(|_| !self.problems.has_errors());
            self.pending.settled_catch_all = self.pending.settled_catch_all.or(span);
            // The library's own effects, such as `Print`, are no concern of the program's.
            let is_programs = |it: &Operation| {
                let is_effect =
                    it.exception.is_none() && it.owner.is_some() == it.instance.is_some();
                is_effect && it.original.is_none() && !self.sources.in_library(it.span)
            };
            let all = self.declarations().operations.iter();
            let effects = Vec::from_iter(all.filter(|(_, it)| is_programs(it)).map(|(id, _)| id));
            let mut items = std::mem::take(&mut self.program.items);
            for value in items.iter_mut().filter_map(Rc::get_mut).flat_map(|item| item.values_mut())
            {
                value.edit(&mut |expr| {
                    if let ExprKind::Let(definition, body) = &mut expr.kind
                        && let ExprKind::Handle { handler, .. } = &mut body.kind
                        && let ExprKind::Handler(handler) = &mut handler.kind
                    {
                        definition
                            .bindings()
                            .into_iter()
                            .for_each(|id| self.take_the_rest(handler, id, &effects));
                    }
                });
            }
            self.program.items = items;
        }
        let Unsettled { resumable, is_any_discontinued, .. } =
            std::mem::take(&mut self.pending.answers);
        for id in resumable {
            self.program.declarations.operations[id].is_discontinued |= is_any_discontinued;
        }
    }

    fn take_the_rest(
        &mut self,
        handler: &mut Handler,
        catch_all: BindingId,
        effects: &[OperationId],
    ) {
        let Some((setting, may_decline)) = self.pending.answers.catch_alls.remove(&catch_all)
        else {
            return;
        };
        let span = setting.span;
        for &id in effects {
            let is_named = handler.operations.iter().any(|clause| clause.operation.id == id);
            if is_named && self.declarations().operations[id].owner.is_none() {
                continue;
            }
            let taken = self.take_any(id, span);
            let performed = self.performed(&taken, span);
            let (function, effect) =
                (self.program.instantiate(catch_all, DEEPEST, span), self.effect_that(performed));
            let any = wildcard(self.declarations().bindings[taken.argument].ty, span);
            let case = case(any, self.call(function, vec![effect], span));
            let any_instance =
                taken.instance.map(|id| binder(id, self.declarations().bindings[id].ty, span));
            let clause = self.clause(&taken, case, setting, may_decline);
            handler.operations.push(OperationClause { instance: None, any_instance, ..clause });
        }
    }
}

/// What follows the definitions and the steps that it starts with.
fn last_of(expr: &Expr) -> &Expr {
    match &expr.kind {
        ExprKind::Let(_, last) => last_of(last),
        ExprKind::Sequence(steps) => steps.last().map_or(expr, last_of),
        _ => expr,
    }
}

/// Whether the answer is plainly `None`, and does nothing else.
fn only_declines(answer: &Expr) -> bool {
    match &answer.kind {
        ExprKind::Construct(_, None) | ExprKind::Error => true,
        ExprKind::Let(definition, body) => {
            definition.values().into_iter().all(is_inert) && only_declines(body)
        }
        ExprKind::Apply(function, arguments)
            if let ExprKind::Function(_, body) = &function.kind =>
        {
            arguments.iter().all(is_inert) && only_declines(body)
        }
        ExprKind::Match(subject, cases) => {
            is_inert(subject)
                && matches!(&cases[..], [only] if only.takes_everything() && only_declines(&only.body))
        }
        _ => false,
    }
}

fn may_decline(answer: &Expr) -> bool {
    match &last_of(answer).kind {
        ExprKind::Construct(_, function) => function.is_none(),
        ExprKind::Match(_, cases) => cases.iter().any(|case| may_decline(&case.body)),
        _ => true,
    }
}
