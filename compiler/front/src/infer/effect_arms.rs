//! The arms of an OCaml handler, in either spelling.
//!
//! To OCaml an effect is a GADT: in the arm for `Ask`, its result is known to be `int`. Here the text is *read* once for
//! each effect that it names, with that effect's types, and once for all the others. A `match` on the effect keeps just
//! the arms that admit the one being read, and becomes a match on its argument:
//!
//! ```text
//! match e with                        for Ask:  match n with 0 -> a | _ -> c
//! | Ask 0 -> a                        for Say:  b
//! | Say _ -> b                        else:     c
//! | _ -> c
//! ```

use effc_base::diagnostic::Diagnostic;
use effc_base::limits;
use effc_base::source::Span;
use effc_syntax::left_out;
use effc_syntax::tree::{self as syntax, Name, Path, Symbol};

use super::Typer;
use super::annotations::Unbound;
use super::mismatch::Goal;
use super::patterns::Bound;
use crate::desugar::{Setting, after, case, first_use, monomorphic, wildcard};
use crate::library::known::Known;
use crate::types::declarations::{BindingId, OperationId};
use crate::types::exhaustiveness::{Coverage, coverage};
use crate::types::store::{Former, Type, TypeId};
use crate::types::tree::{Case, Definition, Expr, ExprKind, OperationClause, Pattern, PatternKind};

/// One pass over the text of a handler.
#[derive(Default)]
pub struct Reading {
    /// With the variable for its argument. `None` stands for the effects that no arm names.
    effect: Option<(Named, BindingId)>,
    /// Where the variables are declared that hold the effect, and each `function` that is given it.
    pub holders: Vec<Span>,
    named: Vec<Named>,
    /// A pattern for an effect, in a match that could not be read so.
    pub unread: Option<Span>,
}

/// An effect, and what the arms call it.
struct Named {
    id: OperationId,
    names: Vec<Symbol>,
}

pub struct EffectArm<'s> {
    pub case: &'s syntax::Case,
    /// The `k` of `effect p, k -> body`, which answers `Some (fun k -> body)`.
    pub continuation: Option<&'s syntax::Pattern>,
}

/// What a pattern says of the effect that is being read.
#[derive(Default)]
struct Admitted<'s> {
    /// Where it takes that effect whatever its argument.
    whole: Option<Span>,
    arguments: Vec<syntax::Pattern>,
    aliases: Vec<&'s Name>,
}

/// Gives the answer to the effect in the variable.
type Read<'r, 'a> = &'r dyn Fn(&mut Typer<'a>, BindingId, Goal) -> Expr;

impl<'a> Typer<'a> {
    /// The clauses for the effects that the text names, and the function that answers for the others.
    pub fn effect_clauses(
        &mut self,
        setting: Setting,
        read: Read<'_, 'a>,
    ) -> (Vec<OperationClause>, Option<Definition>) {
        self.require(Known::Effect);
        // Each looks through all that its arms hold.
        if self.unit.readings.len() >= limits::HANDLER_DEPTH {
            let title = format!(
                "handlers may nest in each other's arms only {} deep",
                limits::HANDLER_DEPTH
            );
            self.problems.give_up(Diagnostic::error(setting.span, title));
        }
        let (mark, errors) = (self.problems.all.len(), self.problems.errors);
        let (catch_all, reading) = self.under_rigid_types(|typer| {
            let rigid = typer.program.types.add(Type::Rigid(typer.unit.level));
            let ((value, answer), reading) = typer.read_for(None, rigid, setting, read);
            (typer.desugar().catch_all(value, rigid, answer, setting), reading)
        });
        if let Some(span) = reading.unread.filter(|_| self.problems.errors > errors) {
            self.problems.all.truncate(mark);
            let error = left_out(
                span,
                "patterns that tell the type of an effect, outside a `match` on just its variable,",
            );
            self.report(error.hint("write `match effect with …`, and match the rest in each arm"));
            return (Vec::new(), None);
        }
        let mut clauses = Vec::new();
        for named in reading.named {
            self.under_rigid_types(|typer| {
                let level = typer.unit.level;
                let taken = typer.desugar().take(named.id, level, setting.span);
                let ((value, answer), _) =
                    typer.read_for(Some((named, taken.argument)), taken.result, setting, read);
                clauses.extend(typer.desugar().clauses(&taken, value, answer, setting));
            });
        }
        (clauses, catch_all)
    }

    fn read_for(
        &mut self,
        effect: Option<(Named, BindingId)>,
        result: TypeId,
        setting: Setting,
        read: Read<'_, 'a>,
    ) -> ((BindingId, Expr), Reading) {
        // Handlers that nest in an arm for several effects multiply.
        self.expansions += 1;
        if self.expansions > limits::MODULE_EXPANSIONS {
            let title =
                format!("this needs more clauses than the limit of {}", limits::MODULE_EXPANSIONS);
            self.problems.give_up(Diagnostic::error(setting.span, title));
        }
        let [ty, answer] = self.desugar().answer_types(result, setting);
        let value = self.desugar().temporary(ty, setting.span);
        self.reading(Reading { effect, ..Reading::default() }, |typer| {
            (value, read(typer, value, Goal::new(answer, setting.span)))
        })
    }

    pub fn reading<T>(
        &mut self,
        reading: Reading,
        check: impl FnOnce(&mut Self) -> T,
    ) -> (T, Reading) {
        self.unit.readings.push(reading);
        let result = check(self);
        (result, self.unit.readings.pop().expect("it has been pushed"))
    }

    /// The reading whose effect a variable or a `function` is given, by where that is written.
    pub fn reading_at(&self, holder: Span) -> Option<usize> {
        self.unit.readings.iter().rposition(|reading| reading.holders.contains(&holder))
    }

    /// The variable, and the reading whose effect it holds.
    pub fn read_effect(&self, subject: &Expr) -> Option<(BindingId, usize)> {
        let ExprKind::Variable(id, _) = subject.kind else { return None };
        Some((id, self.reading_at(self.declarations().bindings[id].span)?))
    }

    /// A match on the effect of reading number `at`, which is in the variable.
    pub fn select(
        &mut self,
        (variable, at): (BindingId, usize),
        arms: &[EffectArm<'_>],
        goal: Goal,
    ) -> ExprKind {
        let span = goal.span;
        let argument = self.unit.readings[at].effect.as_ref().map(|(_, argument)| *argument);
        let subject = match argument {
            Some(argument) => self.desugar().use_of(argument, span),
            None => self.desugar().unit(span),
        };
        let mut cases = Vec::new();
        for arm in arms {
            let mut admitted = Admitted::default();
            self.admit(&arm.case.pattern, (variable, at), &mut admitted);
            let is_reached = match admitted.whole {
                Some(_) => !self.is_exhaustive(&cases),
                None => !admitted.arguments.is_empty(),
            };
            if is_reached {
                cases.push(self.scoped(|typer| {
                    typer.effect_arm(arm, admitted, (variable, at), subject.ty, goal.ty)
                }));
            }
        }
        let mut may_fail = !self.is_exhaustive(&cases);
        if may_fail && arms.iter().any(|arm| arm.continuation.is_some()) {
            let none = ExprKind::Construct(self.declarations().known.option(false), None);
            cases.push(case(wildcard(subject.ty, span), goal.expr(none)));
            may_fail = false;
        } else if may_fail && argument.is_none() {
            let warning = Diagnostic::warning(span, "this pattern matching is not exhaustive");
            self.report(warning.label("other effects are not matched").hint("add `| _ -> None`"));
        }
        let cases = self.desugar().cases(cases, may_fail, [subject.ty, goal.ty], span);
        ExprKind::Match(Box::new(subject), cases)
    }

    fn is_exhaustive(&mut self, cases: &[Case]) -> bool {
        let patterns =
            Vec::from_iter(cases.iter().filter(|it| it.guard.is_none()).map(|it| &it.pattern));
        if self.problems.has_errors() || patterns.is_empty() {
            return cases.iter().any(Case::takes_everything);
        }
        let forced = self.desugar().as_if_forced(&patterns);
        let forced = forced.as_ref().map(Vec::from_iter);
        matches!(
            coverage(self.declarations(), forced.as_deref().unwrap_or(&patterns)),
            Coverage::Exhaustive
        )
    }

    fn admit<'s>(
        &mut self,
        pattern: &'s syntax::Pattern,
        effect: (BindingId, usize),
        admitted: &mut Admitted<'s>,
    ) {
        let ty = self.declarations().bindings[effect.0].ty;
        match &*pattern.kind {
            syntax::PatternKind::Wildcard => admitted.whole = Some(pattern.span),
            syntax::PatternKind::Variable(name) => {
                admitted.whole = Some(pattern.span);
                admitted.aliases.push(name);
            }
            syntax::PatternKind::Alias(inner, name) => {
                self.admit(inner, effect, admitted);
                admitted.aliases.push(name);
            }
            syntax::PatternKind::Annotated(inner, annotation) => {
                self.admit(inner, effect, admitted);
                if admitted.whole.is_some() || !admitted.arguments.is_empty() {
                    let written = self.written_type(annotation, Unbound::Inferred);
                    self.expect(written, Goal::of_pattern(ty, pattern.span));
                }
            }
            syntax::PatternKind::Within(opened, inner) => {
                let earlier = admitted.arguments.len();
                self.opening(opened, |typer| typer.admit(inner, effect, admitted));
                for argument in &mut admitted.arguments[earlier..] {
                    *argument.kind = syntax::PatternKind::Within(opened.clone(), argument.clone());
                }
            }
            syntax::PatternKind::Or(all) => {
                all.iter().for_each(|each| self.admit(each, effect, admitted))
            }
            syntax::PatternKind::Construct(path, argument) => {
                match (self.argument_if_read(path, effect.1), argument) {
                    (None, _) => {}
                    (Some(_), Some(argument)) => admitted.arguments.push(argument.clone()),
                    (Some(argument), None) => {
                        if !self.program.types.is_unit(argument) {
                            self.refuse(
                                path.span(),
                                format!("the effect `{path}` needs an argument"),
                            );
                        }
                        admitted.whole = Some(path.span());
                    }
                }
            }
            _ => _ = self.pattern(pattern, ty, &mut Bound::default()),
        }
    }

    /// The type of the argument, if the path names the effect that is being read. The reading for all other effects notes
    /// each that is named.
    fn argument_if_read(&mut self, path: &Path, at: usize) -> Option<TypeId> {
        let name = &path.name.text;
        if self.unit.readings[at].effect.as_ref().is_some_and(|(own, _)| !own.names.contains(name))
        {
            return None;
        }
        let id = self.resolve_effect(path)?;
        let (declarations, reading) = (&self.program.declarations, &mut self.unit.readings[at]);
        let original = |id: OperationId| declarations.operations[id].original.unwrap_or(id);
        let is_same = |named: &Named| original(named.id) == original(id);
        match (&reading.effect, reading.named.iter_mut().find(|named| is_same(named))) {
            (Some((own, argument)), _) => {
                return is_same(own).then(|| declarations.bindings[*argument].ty);
            }
            (None, Some(named)) => named.names.push(name.clone()),
            (None, None) => reading.named.push(Named { id, names: vec![name.clone()] }),
        }
        None
    }

    fn effect_arm(
        &mut self,
        arm: &EffectArm<'_>,
        mut admitted: Admitted<'_>,
        (variable, at): (BindingId, usize),
        argument: TypeId,
        result: TypeId,
    ) -> Case {
        let (mut bound, span) = (Bound::default(), arm.case.pattern.span);
        let pattern = match admitted.whole {
            Some(span) => wildcard(argument, span),
            None => {
                match self.alternatives(&Vec::from_iter(&admitted.arguments), argument, &mut bound)
                {
                    mut all if all.len() == 1 => all.remove(0),
                    all => Pattern { kind: PatternKind::Or(all), ty: argument, span },
                }
            }
        };
        admitted.aliases.sort_by_key(|name| &name.text);
        admitted.aliases.dedup_by_key(|name| &name.text);
        let ty = self.declarations().bindings[variable].ty;
        let aliases = Vec::from_iter(
            admitted.aliases.iter().map(|name| self.bind_name(name, ty, &mut bound)),
        );
        self.unit.readings[at].holders.extend(admitted.aliases.iter().map(|name| name.span));
        self.introduce(&bound.in_order);
        let guard = arm.case.guard.as_ref().map(|guard| self.condition(guard));
        let body = match arm.continuation {
            None => self.expr(&arm.case.body, result),
            Some(continuation) => self.some_function(continuation, &arm.case.body, result),
        };
        let desugar = self.desugar();
        let with_aliases = |part: Expr| {
            let used = aliases.iter().filter(|&&id| first_use(&part, &[id]).is_some());
            let define = |&id: &BindingId| {
                monomorphic(desugar.binder_of(id, span), desugar.use_of(variable, span))
            };
            after(used.map(define).collect(), part)
        };
        Case { pattern, guard: guard.map(with_aliases), body: with_aliases(body) }
    }

    /// `Some (fun continuation -> body)`, at the type `answer`.
    fn some_function(
        &mut self,
        continuation: &syntax::Pattern,
        body: &syntax::Expr,
        answer: TypeId,
    ) -> Expr {
        let Type::Composite(_, function) = self.program.types.get(answer) else {
            unreachable!("an answer is an option")
        };
        let parts = self.expect_parts(Former::Function, 2, Goal::new(function[0], body.span));
        let (parameter, body) =
            (self.bind_pattern(continuation, parts[0]), self.expr(body, parts[1]));
        let function = self.desugar().lambda(vec![parameter], body);
        let span = function.span;
        self.desugar().some(function, span)
    }
}
