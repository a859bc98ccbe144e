//! Expressions of the plainer kinds, and the way to the others.

use effc_base::diagnostic::Diagnostic;
use effc_base::source::Span;
use effc_syntax::LAZY;
use effc_syntax::tree::{self as syntax, FixedInt, TypeKind};
use num_bigint::BigInt;

use super::Typer;
use super::annotations::Unbound;
use super::mismatch::Site;
use super::scope::VALUES;
use crate::desugar::{Format, after, branch};
use crate::library::known::Known;
use crate::types::declarations::{BindingId, ConstructorId, DataId};
use crate::types::store::{Former, TypeId};
use crate::types::tree::{Expr, ExprKind, Literal};

impl Typer<'_> {
    pub(super) fn infer(&mut self, expr: &syntax::Expr) -> Expr {
        let ty = self.fresh();
        self.expr(expr, ty)
    }

    pub(super) fn condition(&mut self, expr: &syntax::Expr) -> Expr {
        let bool = self.types().simple(DataId::BOOL);
        self.expr(expr, bool)
    }

    pub(super) fn expr(&mut self, expr: &syntax::Expr, expected: TypeId) -> Expr {
        let checked = Expr { kind: self.expr_kind(expr, expected), ty: expected, span: expr.span };
        if self.rules().evaluates_right_to_left {
            self.desugar().right_to_left(checked)
        } else {
            checked
        }
    }

    pub(super) fn expr_kind(&mut self, expr: &syntax::Expr, expected: TypeId) -> ExprKind {
        use syntax::ExprKind as Kind;
        let (span, site) = (expr.span, Site::Expression(expr.span));
        match &*expr.kind {
            _ if self.problems.are_too_many() => ExprKind::Error,
            Kind::Variable(path) => {
                let value = self.variable(path, span);
                self.conform(value, expected)
            }
            Kind::Literal(Literal::String(text))
                if let Some(made) = self.format(text, expected, span) =>
            {
                self.conform(made, expected)
            }
            Kind::Fixed(FixedInt::Int32(value)) => {
                self.require(Known::Int32Bits);
                let value = self.desugar().int32(*value, span);
                self.conform(value, expected)
            }
            Kind::Fixed(FixedInt::Int64(value)) => {
                ExprKind::Literal(self.literal(&Literal::Int64(*value), expected, site))
            }
            Kind::Literal(literal) => ExprKind::Literal(self.literal(literal, expected, site)),
            Kind::Bool(value) => {
                self.expect_data(DataId::BOOL, expected, site);
                ExprKind::Construct(ConstructorId::of_bool(*value), None)
            }
            Kind::Tuple(parts) => {
                let types = self.expect_parts(Former::Tuple, parts.len(), expected, site);
                let parts = parts.iter().zip(&*types).map(|(part, &ty)| self.expr(part, ty));
                ExprKind::Tuple(parts.collect())
            }
            Kind::List(elements) => {
                ExprKind::List(self.elements(DataId::LIST, elements, expected, site))
            }
            Kind::Array(elements) => {
                ExprKind::Array(self.elements(DataId::ARRAY, elements, expected, site))
            }
            Kind::Cons(head, tail) => {
                let element = self.expect_data(DataId::LIST, expected, site)[0];
                let kind =
                    ExprKind::Tuple(vec![self.expr(head, element), self.expr(tail, expected)]);
                let ty = self.types().composite(Former::Tuple, [element, expected]);
                ExprKind::Construct(ConstructorId::CONS, Some(Box::new(Expr { kind, ty, span })))
            }
            Kind::Construct(path, Some(body)) if path.is(LAZY) => {
                self.suspension(body, expected, span)
            }
            Kind::Construct(path, argument) if self.names_effect(path, expected) => {
                self.effect_value(path, argument.as_ref(), expected, span)
            }
            Kind::Construct(path, argument) => {
                self.construction(path, argument.as_ref(), expected, span)
            }
            Kind::Record(base, fields) => self.record(base.as_ref(), fields, expected, span),
            Kind::Field(record, path) => self.projection(record, path, expected, span),
            Kind::SetField(record, path, value) => {
                self.assignment(record, path, value, expected, span)
            }
            Kind::Sugar(sugar, operands) => self.sugar(*sugar, operands, expected, span),
            Kind::Annotated(inner, annotation) => self.annotated(inner, annotation, expected, site),
            Kind::Fun(parameters, body) => {
                self.scoped(|typer| typer.function(parameters, body, expected, span).kind)
            }
            Kind::Function(cases) => self.function_by_cases(cases, expected, span),
            Kind::Apply(function, arguments) => {
                self.application(function, &Vec::from_iter(arguments), expected, span)
            }
            Kind::Labelled(label, value) => self.stray_label(expr, label, value, expected),
            Kind::Within(item, body) => self.within(item, body, expected),
            Kind::Try(body, clauses) => self.attempt(body, clauses, expected, span),
            Kind::Let(definition, body) => self.local_definition(definition, body, expected),
            Kind::If(test, yes, no) => self.conditional(test, yes, no.as_ref(), expected, span),
            Kind::Sequence(steps) => {
                let (last, others) = steps.split_last().expect("a sequence has two steps");
                let mut steps: Vec<Expr> = others.iter().map(|step| self.infer(step)).collect();
                steps.iter().for_each(|step| self.note_partial_application(step));
                steps.push(self.expr(last, expected));
                ExprKind::Sequence(steps)
            }
            Kind::Match(subject, clauses) => self.matching(subject, clauses, expected, span),
            Kind::Handler { shallow, clauses } => self.handler(*shallow, clauses, expected, span),
            Kind::Handle { handler, body } => self.handle(handler, body, expected),
            Kind::Perform(path, argument) => self.perform(path, argument.as_ref(), expected, span),
            Kind::Operation(instance, path) => self.operation_value(instance, path, expected, span),
            Kind::New(path, resource) => self.new_instance(path, resource.as_ref(), expected, span),
            Kind::Check(inner) => {
                self.expect_parts(Former::Tuple, 0, expected, site);
                ExprKind::Check(Box::new(self.infer(inner)))
            }
        }
    }

    /// A variable at a fresh instance of its type.
    pub(super) fn variable(&mut self, path: &syntax::Path, span: Span) -> Expr {
        if self.in_library() && path.is("call_site") {
            return Expr { kind: ExprKind::Here, ty: self.types().simple(DataId::STRING), span };
        }
        let id = self.resolve(&VALUES, path);
        self.use_variable(id, span)
    }

    pub(super) fn use_variable(&mut self, id: Option<BindingId>, span: Span) -> Expr {
        let Some(id) = id else { return Expr { kind: ExprKind::Error, ty: self.fresh(), span } };
        let depth = self.unit.function_depth;
        let tied = self.desugar().through_knot(id, depth, span);
        let value = tied.unwrap_or_else(|| self.instantiate(id, span));
        if self.program.known_in(&value) == Some(Known::Discontinue) {
            self.desugar().note_discontinue();
        }
        value
    }

    /// What a string stands for, if it is a format that is expected.
    fn format(&mut self, text: &[u8], expected: TypeId, span: Span) -> Option<Expr> {
        let made = if self.program.is_known(expected, Known::FormatType) {
            Format::parse(text).map(|format| {
                format.converters().for_each(|function| _ = self.require(function));
                self.desugar().format(format, span)
            })
        } else if self.program.is_known(expected, Known::ScannerType) {
            self.desugar().scanner(text, span)
        } else {
            return None;
        };
        Some(made.unwrap_or_else(|problem| {
            self.report(Diagnostic::error(span, "this format is not valid").label(problem));
            Expr { kind: ExprKind::Error, ty: expected, span }
        }))
    }

    /// `lazy body`.
    pub(super) fn suspension(
        &mut self,
        body: &syntax::Expr,
        expected: TypeId,
        span: Span,
    ) -> ExprKind {
        let Some((_, result)) = self.expect_lazy(expected, Site::Expression(span)) else {
            return ExprKind::Error;
        };
        let body = self.delayed(|typer| typer.expr(body, result));
        self.desugar().suspension(body, span)
    }

    /// The type of suspensions, and that of the value of this one.
    pub(super) fn expect_lazy(&mut self, expected: TypeId, site: Site) -> Option<(DataId, TypeId)> {
        let lazy = *self.require(Known::Suspension).types.get(&Known::Suspension)?;
        Some((lazy, self.expect_data(lazy, expected, site)[0]))
    }

    fn construction(
        &mut self,
        path: &syntax::Path,
        argument: Option<&syntax::Expr>,
        expected: TypeId,
        span: Span,
    ) -> ExprKind {
        let (id, ty) = self.constructor(path, argument.is_some(), expected, Site::Expression(span));
        let mut argument = argument.map(|inner| self.expr(inner, ty));
        let Some((id, stamp)) = id else { return ExprKind::Error };
        if let Some(stamp) = stamp {
            argument = Some(self.desugar().stamped(stamp, argument, span));
        }
        ExprKind::Construct(id, argument.map(Box::new))
    }

    fn annotated(
        &mut self,
        inner: &syntax::Expr,
        annotation: &syntax::Type,
        expected: TypeId,
        site: Site,
    ) -> ExprKind {
        if let TypeKind::Polymorphic(names, annotation) = &*annotation.kind {
            return self.for_every_type(names, |typer, types| {
                typer.with_type_scope(|typer| {
                    let names = names.iter().map(|name| name.text.clone());
                    typer.unit.type_variables.extend(names.zip(types.iter().copied()));
                    typer.annotated(inner, annotation, expected, site)
                })
            });
        }
        let ty = self.written_type(annotation, Unbound::Inferred);
        // A recursive call inside should see the annotation. A mismatch is reported afterwards.
        if matches!(*inner.kind, syntax::ExprKind::Fun(..) | syntax::ExprKind::Function(_))
            && self.rules().annotates_before_checking
        {
            _ = self.types().unify(ty, expected);
        }
        let inner = self.expr(inner, ty);
        self.expect(ty, expected, site);
        inner.kind
    }

    pub(super) fn literal(&mut self, literal: &Literal, expected: TypeId, site: Site) -> Literal {
        self.expect_data(DataId::of_literal(literal), expected, site);
        let range = BigInt::from(effc_abi::MIN_INT)..=BigInt::from(effc_abi::MAX_INT);
        if !self.profile.has_unbounded_integers
            && matches!(literal, Literal::Int(value) if !range.contains(value))
        {
            let (Site::Expression(span) | Site::Pattern(span)) = site;
            let error = Diagnostic::error(span, "this number is too large for an `int`");
            self.report(error.label(format!("the largest is {}", effc_abi::MAX_INT)));
        }
        literal.clone()
    }

    fn elements(
        &mut self,
        data: DataId,
        elements: &[syntax::Expr],
        expected: TypeId,
        site: Site,
    ) -> Vec<Expr> {
        let element = self.expect_data(data, expected, site)[0];
        elements.iter().map(|each| self.expr(each, element)).collect()
    }

    fn local_definition(
        &mut self,
        definition: &syntax::Definition,
        body: &syntax::Expr,
        expected: TypeId,
    ) -> ExprKind {
        let definitions = self.definitions(definition);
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
        expected: TypeId,
        span: Span,
    ) -> ExprKind {
        let test = self.condition(test);
        if let Some(no) = no {
            return branch(test, self.expr(yes, expected), self.expr(no, expected));
        }
        let unit = self.types().unit();
        let errors_before = self.problems.errors;
        let hint = || Some("an `if` without `else` has type `unit`; is the `else` missing?".into());
        let yes = self.with_hint(yes.span, |typer| typer.expr(yes, unit), |_, _| hint());
        if self.problems.errors == errors_before {
            let site = Site::Expression(span);
            self.with_hint(span, |typer| typer.expect(unit, expected, site), |_, ()| hint());
        }
        branch(test, yes, Expr { kind: ExprKind::Tuple(Vec::new()), ty: unit, span })
    }
}
