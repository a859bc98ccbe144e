//! Expressions of the plainer kinds, and the way to the others.

use effc_base::diagnostic::Diagnostic;
use effc_base::source::Span;
use effc_syntax::LAZY;
use effc_syntax::tree::{self as syntax, FixedInt, TypeKind};

use super::Typer;
use super::annotations::Unbound;
use super::definitions::is_literal_function;
use super::mismatch::Goal;
use super::places;
use super::scope::VALUES;
use crate::desugar::{Format, after, branch};
use crate::library::known::Known;
use crate::types::declarations::{BindingId, ConstructorId, DataId};
use crate::types::store::{Former, TypeId};
use crate::types::tree::{Expr, ExprKind, Literal};

impl Typer<'_> {
    pub fn infer(&mut self, expr: &syntax::Expr) -> Expr {
        let ty = self.fresh();
        self.expr(expr, ty)
    }

    pub fn condition(&mut self, expr: &syntax::Expr) -> Expr {
        let bool = self.types().simple(DataId::BOOL);
        self.expr(expr, bool)
    }

    pub fn expr(&mut self, expr: &syntax::Expr, expected: TypeId) -> Expr {
        let checked = self.expr_as_written(expr, expected);
        self.desugar().ordered(checked)
    }

    /// Its own parts are evaluated from the left, in any language.
    pub fn expr_as_written(&mut self, expr: &syntax::Expr, expected: TypeId) -> Expr {
        use syntax::ExprKind as Kind;
        let (span, goal) = (expr.span, Goal::new(expected, expr.span));
        goal.expr(match &*expr.kind {
            _ if self.problems.are_too_many() => ExprKind::Error,
            _ if let Some(named) = self.respelt(expr, expected) => {
                return self.expr_as_written(&named, expected);
            }
            Kind::Last(part) => {
                self.desugar().goes_last(span);
                return self.expr_as_written(part, expected);
            }
            Kind::Variable(path) => {
                let value = self.variable(path, span);
                self.conform(value, expected)
            }
            Kind::Literal(Literal::String(text)) if let Some(made) = self.format(text, goal) => {
                self.conform(made, expected)
            }
            Kind::Fixed(FixedInt::Int32(value)) => {
                self.require(Known::Int32Bits);
                let value = self.desugar().int32(*value, span);
                self.conform(value, expected)
            }
            Kind::Fixed(FixedInt::Int64(value)) => {
                ExprKind::Literal(self.literal(&Literal::Int64(*value), goal))
            }
            Kind::Literal(literal) => ExprKind::Literal(self.literal(literal, goal)),
            Kind::Bool(value) => {
                self.expect_data(DataId::BOOL, goal);
                ExprKind::Construct(ConstructorId::of_bool(*value), None)
            }
            Kind::Tuple(parts) => {
                let types = self.expect_parts(Former::Tuple, parts.len(), goal);
                let parts = parts.iter().zip(&*types).map(|(part, &ty)| self.expr(part, ty));
                ExprKind::Tuple(parts.collect())
            }
            Kind::List(elements) => ExprKind::List(self.elements(DataId::LIST, elements, goal)),
            Kind::Array(elements) => ExprKind::Array(self.elements(DataId::ARRAY, elements, goal)),
            Kind::Cons(head, tail) => {
                let element = self.expect_data(DataId::LIST, goal)[0];
                let both = vec![self.expr(head, element), self.expr(tail, expected)];
                let pair = self.desugar().tuple(both, span);
                ExprKind::Construct(ConstructorId::CONS, Some(Box::new(pair)))
            }
            Kind::Construct(path, Some(body)) if path.is(LAZY) => self.suspension(body, goal),
            Kind::Construct(path, argument) if self.names_effect(path, expected) => {
                self.effect_value(path, argument.as_ref(), goal)
            }
            Kind::Construct(path, argument) => self.construction(path, argument.as_ref(), goal),
            Kind::Record(base, fields) => self.record(base.as_ref(), fields, goal),
            Kind::Field(record, path) => self.projection(record, path, goal),
            Kind::SetField(record, path, value) => self.assignment(record, path, value, goal),
            Kind::Sugar(sugar, operands) => self.sugar(*sugar, operands, goal),
            Kind::Annotated(inner, annotation) => self.annotated(inner, annotation, goal),
            Kind::Fun(parameters, body) => self.enclosed(places::function(expr), |typer| {
                typer.scoped(|typer| typer.function(parameters, body, goal).kind)
            }),
            Kind::Function(cases) => {
                self.enclosed(places::function(expr), |typer| typer.function_by_cases(cases, goal))
            }
            Kind::Apply(function, arguments) => {
                self.application(function, &Vec::from_iter(arguments), goal)
            }
            Kind::Labelled(label, value) => self.stray_label(label, value, goal),
            Kind::Within(item, body) => self.within(item, body, goal),
            Kind::Try(body, clauses) => self.attempt(body, clauses, goal),
            Kind::Let(definition, body) => self.local_definition(definition, body, expected),
            Kind::If(test, yes, no) => self.conditional(test, yes, no.as_ref(), goal),
            Kind::Sequence(steps) => {
                let (last, others) = steps.split_last().expect("a sequence has two steps");
                let mut steps: Vec<Expr> = others.iter().map(|step| self.infer(step)).collect();
                steps.iter().for_each(|step| self.note_partial_application(step));
                steps.push(self.expr(last, expected));
                ExprKind::Sequence(steps)
            }
            Kind::Match(subject, clauses) => self.matching(subject, clauses, goal),
            Kind::Handler { shallow, clauses } => self.handler(*shallow, clauses, goal),
            Kind::Handle { handler, body } => self.handle(handler, body, goal),
            Kind::Perform(path, argument) => self.perform(path, argument.as_ref(), goal),
            Kind::Operation(instance, path) => self.operation_value(instance, path, goal),
            Kind::New(path, resource) => self.new_instance(path, resource.as_ref(), goal),
            Kind::Check(inner) => {
                self.expect_parts(Former::Tuple, 0, goal);
                ExprKind::Check(Box::new(self.infer(inner)))
            }
        })
    }

    /// A variable at a fresh instance of its type.
    pub fn variable(&mut self, path: &syntax::Path, span: Span) -> Expr {
        if self.in_library() && path.is("call_site") {
            return Expr { kind: ExprKind::Here, ty: self.types().simple(DataId::STRING), span };
        }
        if let Some(place) = self.place_word(path, span) {
            return place;
        }
        let id = self.resolve(&VALUES, path);
        self.use_variable(id, span)
    }

    pub fn use_variable(&mut self, id: Option<BindingId>, span: Span) -> Expr {
        let Some(id) = id else { return Expr { kind: ExprKind::Error, ty: self.fresh(), span } };
        if let Some(matcher) = self.matcher(id) {
            return self.matcher_value(&matcher, span);
        }
        let depth = self.unit.function_depth;
        let tied = self.desugar().through_knot(id, depth, span);
        let value = tied.unwrap_or_else(|| self.instantiate(id, span));
        if self.program.known_in(&value).is_some_and(Known::discontinues) && !self.in_library() {
            self.desugar().note_discontinue();
        }
        self.unheld(value)
    }

    /// What a string stands for, if it is a format that is expected.
    fn format(&mut self, text: &[u8], goal: Goal) -> Option<Expr> {
        let span = goal.span;
        let made = if self.program.is_known(goal.ty, Known::FormatType) {
            Format::parse(text).map(|format| {
                format.converters().for_each(|function| _ = self.require(function));
                self.desugar().format(format, span)
            })
        } else if self.program.is_known(goal.ty, Known::ScannerType) {
            self.desugar().scanner(text, span)
        } else {
            return None;
        };
        Some(made.unwrap_or_else(|problem| {
            self.report(Diagnostic::error(span, "this format is not valid").label(problem));
            goal.expr(ExprKind::Error)
        }))
    }

    /// `lazy body`.
    pub fn suspension(&mut self, body: &syntax::Expr, goal: Goal) -> ExprKind {
        let Some((_, result)) = self.expect_lazy(goal) else {
            return ExprKind::Error;
        };
        let body = self.delayed(|typer| typer.expr(body, result));
        self.desugar().suspension(body, goal.span)
    }

    /// The type of suspensions, and that of the value of this one.
    pub fn expect_lazy(&mut self, goal: Goal) -> Option<(DataId, TypeId)> {
        let lazy = *self.require(Known::Suspension).types.get(&Known::Suspension)?;
        Some((lazy, self.expect_data(lazy, goal)[0]))
    }

    fn construction(
        &mut self,
        path: &syntax::Path,
        argument: Option<&syntax::Expr>,
        goal: Goal,
    ) -> ExprKind {
        let found = self.find_constructor(path, goal.ty);
        let (id, ty) = self.use_constructor(found, path, argument.is_some(), goal);
        let mut argument = argument.map(|inner| self.constructor_argument(inner, ty));
        let Some((id, stamp)) = id else { return ExprKind::Error };
        if let Some(stamp) = stamp {
            argument = Some(self.desugar().stamped(stamp, argument, goal.span));
        }
        ExprKind::Construct(id, argument.map(Box::new))
    }

    fn annotated(&mut self, inner: &syntax::Expr, written: &syntax::Type, goal: Goal) -> ExprKind {
        if let TypeKind::Polymorphic(names, annotation) = &*written.kind {
            return self.for_every_type(names, |typer, types| {
                typer
                    .with_parameters(names, types, |typer| typer.annotated(inner, annotation, goal))
            });
        }
        let ty = self.written_type(written, Unbound::Inferred);
        // A recursive call inside should see the annotation. A mismatch is reported afterwards.
        if is_literal_function(inner) && self.rules().annotates_before_checking {
            _ = self.types().unify(ty, goal.ty);
        }
        let inner = self.expr(inner, ty);
        self.expect(ty, goal);
        inner.kind
    }

    pub fn literal(&mut self, literal: &Literal, goal: Goal) -> Literal {
        self.expect_data(DataId::of_literal(literal), goal);
        if *literal == Literal::Int((effc_abi::MAX_INT + 1).into()) && self.rules().literals_wrap {
            return Literal::Int(effc_abi::MIN_INT.into());
        }
        let fits = |value: i64| (effc_abi::MIN_INT..=effc_abi::MAX_INT).contains(&value);
        let is_large = matches!(literal, Literal::Int(it) if !it.try_into().is_ok_and(fits));
        if is_large && !self.profile.semantics.has_unbounded_integers {
            let error = Diagnostic::error(goal.span, "this number is too large for an `int`");
            self.report(error.label(format!("the largest is {}", effc_abi::MAX_INT)));
        }
        literal.clone()
    }

    fn elements(&mut self, data: DataId, elements: &[syntax::Expr], goal: Goal) -> Vec<Expr> {
        let element = self.expect_data(data, goal)[0];
        elements.iter().map(|each| self.expr(each, element)).collect()
    }

    fn local_definition(
        &mut self,
        definition: &syntax::Definition,
        body: &syntax::Expr,
        expected: TypeId,
    ) -> ExprKind {
        let definitions = self.definitions(definition, false);
        let body = self.scoped(|typer| {
            definitions.iter().for_each(|each| typer.introduce(&each.bindings()));
            typer.expr(body, expected)
        });
        after(definitions, body).kind
    }

    fn conditional(
        &mut self,
        test: &syntax::Expr,
        yes: &syntax::Expr,
        no: Option<&syntax::Expr>,
        goal: Goal,
    ) -> ExprKind {
        let test = self.condition(test);
        if let Some(no) = no {
            return branch(test, self.expr(yes, goal.ty), self.expr(no, goal.ty));
        }
        let (unit, errors) = (self.desugar().unit(goal.span), self.problems.errors);
        let hint = |_: &Self| {
            Some("an `if` without `else` has type `unit`; is the `else` missing?".into())
        };
        let (yes, mark) = (self.expr_with_hint(yes, unit.ty, hint), self.problems.all.len());
        if self.problems.errors == errors {
            self.expect(unit.ty, goal);
            self.explain(mark, goal.span, hint);
        }
        branch(test, yes, unit)
    }
}
