//! Handlers, `try`, and performing an operation.

use effc_base::diagnostic::Diagnostic;
use effc_syntax::tree::{self as syntax, Clause, Path};

use super::Typer;
use super::effect_arms::EffectArm;
use super::mismatch::Goal;
use super::patterns::{Arm, Bound};
use super::scope::OPERATIONS;
use crate::desugar::{Setting, after};
use crate::library::known::Known;
use crate::types::declarations::DataId;
use crate::types::schemes::Signature;
use crate::types::store::{Former, Type, TypeId};
use crate::types::tree::{Definition, Expr, ExprKind, Handler, OperationClause};

/// The clauses of a handler, by what they take.
struct Sorted<'s> {
    all: &'s [Clause],
    /// `None` if the result is passed on.
    values: Option<Vec<Arm<'s>>>,
    exceptions: Vec<Arm<'s>>,
    finally: Vec<Arm<'s>>,
}

impl<'s> Sorted<'s> {
    fn new(all: &'s [Clause]) -> Self {
        let (mut values, mut exceptions, mut finally) = (Vec::new(), Vec::new(), Vec::new());
        for clause in all {
            match clause {
                Clause::Value(case) => {
                    let mut sides = [Vec::new(), Vec::new()];
                    split_exceptions(&case.pattern, &mut sides);
                    let [returned, raised] = sides;
                    let returned = if raised.is_empty() { vec![&case.pattern] } else { returned };
                    for (arms, patterns) in [(&mut values, returned), (&mut exceptions, raised)] {
                        arms.extend((!patterns.is_empty()).then_some(Arm { patterns, case }));
                    }
                }
                Clause::Finally(case) => finally.push(Arm::whole(case)),
                Clause::Operation { .. } => {}
            }
        }
        Self { all, values: (!values.is_empty()).then_some(values), exceptions, finally }
    }
}

/// Sorts the alternatives of a pattern into those for values and those for exceptions.
fn split_exceptions<'s>(pattern: &'s syntax::Pattern, sides: &mut [Vec<&'s syntax::Pattern>; 2]) {
    match &*pattern.kind {
        syntax::PatternKind::Or(all) => all.iter().for_each(|each| split_exceptions(each, sides)),
        syntax::PatternKind::Exception(inner) => sides[1].push(inner),
        _ => sides[0].push(pattern),
    }
}

impl Typer<'_> {
    pub fn handle(&mut self, handler: &syntax::Expr, body: &syntax::Expr, goal: Goal) -> ExprKind {
        self.note_catch_all(handler);
        let handled = self.fresh();
        let ty = self.types().composite(Former::Handler, [handled, goal.ty]);
        // In source order, so that an error is blamed on the later of the two.
        let (handler, body) = if body.span.start < handler.span.start {
            let body = self.expr(body, handled);
            (self.expr(handler, ty), body)
        } else {
            (self.expr(handler, ty), self.expr(body, handled))
        };
        ExprKind::Handle { handler: Box::new(handler), body: Box::new(body) }
    }

    /// A `match` with clauses for effects or exceptions is a handler around its subject.
    pub fn matching(&mut self, subject: &syntax::Expr, clauses: &[Clause], goal: Goal) -> ExprKind {
        let mut sorted = Sorted::new(clauses);
        let values = sorted.values.take().unwrap_or_default();
        let is_plain = values.len() == clauses.len() && sorted.exceptions.is_empty();
        let ty = self.fresh();
        // OCaml too evaluates a tuple from the left where it is matched at once.
        let subject = match &*subject.kind {
            syntax::ExprKind::Tuple(_) if is_plain => self.expr_as_written(subject, ty),
            _ => self.expr(subject, ty),
        };
        if let Some(effect) = self.read_effect(&subject).filter(|_| is_plain) {
            let arms = values.iter().map(|arm| EffectArm { case: arm.case, continuation: None });
            return self.select(effect, &Vec::from_iter(arms), goal);
        }
        if is_plain {
            return ExprKind::Match(Box::new(subject), self.cases(&values, ty, goal));
        }
        self.around("match", subject, Sorted { values: Some(values), ..sorted }, goal)
    }

    /// `try body with clauses`.
    pub fn attempt(&mut self, body: &syntax::Expr, clauses: &[Clause], goal: Goal) -> ExprKind {
        let exceptions = clauses.iter().filter_map(|clause| match clause {
            Clause::Value(case) => Some(Arm::whole(case)),
            Clause::Finally(_) | Clause::Operation { .. } => None,
        });
        let sorted =
            Sorted { values: None, exceptions: exceptions.collect(), ..Sorted::new(clauses) };
        let body = self.expr(body, goal.ty);
        self.around("try", body, sorted, goal)
    }

    fn around(&mut self, keyword: &str, body: Expr, clauses: Sorted<'_>, goal: Goal) -> ExprKind {
        let span = goal.span;
        if let Some(arm) = clauses.finally.first() {
            let title = format!("a `{keyword}` has no `finally` clause");
            let error = Diagnostic::error(arm.case.pattern.span, title);
            self.report(error.hint("write `handle … with` instead"));
        }
        let ty = self.types().composite(Former::Handler, [body.ty, goal.ty]);
        let (first, handler) = self.clauses(false, &clauses, Goal::new(ty, span));
        after(
            first,
            goal.expr(ExprKind::Handle { handler: Box::new(handler), body: Box::new(body) }),
        )
        .kind
    }

    pub fn handler(&mut self, shallow: bool, clauses: &[Clause], goal: Goal) -> ExprKind {
        let (first, handler) = self.clauses(shallow, &Sorted::new(clauses), goal);
        after(first, handler).kind
    }

    /// What the handler needs defined, and the handler.
    fn clauses(
        &mut self,
        shallow: bool,
        clauses: &Sorted<'_>,
        goal: Goal,
    ) -> (Vec<Definition>, Expr) {
        let span = goal.span;
        let parts = self.expect_parts(Former::Handler, 2, goal);
        let (handled, result) = (parts[0], parts[1]);
        let has_finally = !clauses.finally.is_empty();
        let answer = if has_finally { self.fresh() } else { result };
        if clauses.values.is_none() {
            self.expect(handled, Goal::new(answer, span));
        }
        let value =
            clauses.values.as_ref().map(|arms| self.cases(arms, handled, Goal::new(answer, span)));
        let exn = self.types().simple(DataId::EXN);
        let exceptions: Vec<_> =
            clauses.exceptions.iter().map(|arm| self.arm(arm, exn, answer)).collect();
        exceptions.iter().for_each(|case| self.desugar().refuse_lazy(&case.pattern));
        let mut first = Vec::new();
        let operations = if self.rules().has_effect_values {
            self.ocaml_clauses(
                clauses.all,
                Setting { resumed: answer, answer, install: None, span },
                &mut first,
            )
        } else {
            self.eff_clauses(clauses.all, shallow, [handled, answer], &mut first)
        };
        let finally =
            has_finally.then(|| self.cases(&clauses.finally, answer, Goal::new(result, span)));
        let handler = Handler { shallow, value, operations, exceptions, finally, answer };
        (first, goal.expr(ExprKind::Handler(Box::new(handler))))
    }

    fn ocaml_clauses(
        &mut self,
        clauses: &[Clause],
        setting: Setting,
        first: &mut Vec<Definition>,
    ) -> Vec<OperationClause> {
        let arms = Vec::from_iter(clauses.iter().filter_map(|clause| match clause {
            Clause::Operation { continuation, case, .. } => {
                Some(EffectArm { case, continuation: Some(continuation) })
            }
            Clause::Value(_) | Clause::Finally(_) => None,
        }));
        if let Some(arm) = arms.iter().find(|arm| arm.case.pattern.span.range().is_empty()) {
            let error = Diagnostic::error(
                arm.continuation.map_or(setting.span, |it| it.span),
                "this clause has no continuation",
            );
            self.report(error.hint(
                "it follows a comma: `effect E x, k ->`, or `effect E x, _ ->` if it is not needed",
            ));
            return Vec::new();
        }
        if arms.is_empty() {
            return Vec::new();
        }
        let (operations, catch_all) = self.effect_clauses(setting, &|typer, effect, goal| {
            goal.expr(typer.select((effect, typer.unit.readings.len() - 1), &arms, goal))
        });
        first.extend(catch_all);
        operations
    }

    fn eff_clauses(
        &mut self,
        clauses: &[Clause],
        shallow: bool,
        [handled, answer]: [TypeId; 2],
        instances: &mut Vec<Definition>,
    ) -> Vec<OperationClause> {
        let resumed = if shallow { handled } else { answer };
        // The clauses that carry an unwinding out start none.
        let is_cleaning = |clause: &Clause| {
            matches!(clause, Clause::Operation { operation, .. }
                if operation.is(Known::Unwind.name()) || operation.is(Known::Unwound.name()))
        };
        let unwinds = !(self.in_library() && clauses.iter().any(is_cleaning));
        let operations = clauses.iter().filter_map(|clause| {
            let mut clause = self.operation_clause(clause, resumed, answer, instances)?;
            if unwinds {
                self.desugar().mark_drops(&mut clause, answer, shallow);
            }
            Some(clause)
        });
        operations.collect()
    }

    /// `instances` collects the instance expressions that must be evaluated as the handler is built.
    fn operation_clause(
        &mut self,
        clause: &Clause,
        resumed: TypeId,
        answer: TypeId,
        instances: &mut Vec<Definition>,
    ) -> Option<OperationClause> {
        let Clause::Operation { instance, operation, continuation, case } = clause else {
            return None;
        };
        let id = match instance {
            None => self.resolve_effect(operation)?,
            Some(_) => self.resolve(&OPERATIONS, operation)?,
        };
        let (instance, given) = match instance {
            Some(instance) => {
                let (mut instance, given) = self.instance(instance, id);
                // A polymorphic variable has no one value for the handler to hold.
                if !matches!(&instance.kind, ExprKind::Variable(_, types) if types.is_empty()) {
                    instances.push(self.desugar().name_value(&mut instance));
                }
                (Some(instance), given)
            }
            None => self.program.own_instance(id, operation.span()),
        };
        self.under_rigid_types(|typer| {
            let Signature { operation, argument, result } =
                typer.program.signature(id, &given, Type::Rigid(typer.unit.level));
            let mut bound = Bound::default();
            let pattern = typer.pattern(&case.pattern, argument, &mut bound);
            let ty = typer.types().function(result, resumed);
            let continuation = typer.pattern(continuation, ty, &mut bound);
            typer.introduce(&bound.in_order);
            let check = |typer: &mut Self| typer.finish_case(pattern, case, answer);
            let (case, [abort, unwinder]) =
                typer.watch_continuation(&continuation, operation.id, resumed, check);
            Some(OperationClause {
                operation,
                instance,
                any_instance: None,
                continuation,
                abort,
                unwinder,
                case,
            })
        })
    }

    /// A scope one level down, out of which no rigid type made inside can be unified.
    pub fn under_rigid_types<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        self.unit.level += 1;
        let result = self.with_type_scope(|typer| typer.scoped(check));
        self.unit.level -= 1;
        result
    }

    pub fn perform(
        &mut self,
        path: &Path,
        argument: Option<&syntax::Expr>,
        goal: Goal,
    ) -> ExprKind {
        let Some(id) = self.resolve_effect(path) else { return ExprKind::Error };
        let (instance, given) = self.program.own_instance(id, goal.span);
        let signature = self.program.signature(id, &given, Type::Variable(self.unit.level));
        let unit = syntax::Expr::new(syntax::ExprKind::Tuple(Vec::new()), path.span());
        let hint = |_: &Self| {
            argument.is_none().then(|| format!("give it an argument: `perform ({path} …)`"))
        };
        let argument = self.expr_with_hint(argument.unwrap_or(&unit), signature.argument, hint);
        self.performance(signature, instance, argument, goal)
    }

    pub fn performance(
        &mut self,
        signature: Signature,
        instance: Option<Expr>,
        argument: Expr,
        goal: Goal,
    ) -> ExprKind {
        let Signature { operation, result, .. } = signature;
        let mark = self.problems.all.len();
        self.expect(result, goal);
        if self.program.types.data_of(result) == Some(DataId::EMPTY) {
            let hint = "it never returns, so `absurd (…)` gives it any type";
            self.explain(mark, goal.span, |_| Some(hint.into()));
        }
        ExprKind::Perform {
            operation,
            instance: instance.map(Box::new),
            argument: Box::new(argument),
        }
    }
}
