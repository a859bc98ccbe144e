//! Expressions other than records and those that concern effects.

use num_bigint::BigInt;

use super::Checker;
use super::annotations::Unbound;
use super::mismatch::Site;
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::tree::{self as syntax, Literal, Sugar};
use crate::text::counted;
use crate::types::Dialect;
use crate::types::declarations::{BindingId, ConstructorId, DataId};
use crate::types::scope::{Scope, VALUES};
use crate::types::store::{Former, Type, TypeId};
use crate::types::tree::{Case, Expr, ExprKind, Pattern, PatternKind};

impl Checker<'_> {
    pub(super) fn infer(&mut self, expr: &syntax::Expr) -> Expr {
        let ty = self.fresh();
        self.expr(expr, ty)
    }

    pub(super) fn condition(&mut self, expr: &syntax::Expr) -> Expr {
        let bool = self.simple_type(DataId::BOOL);
        self.expr(expr, bool)
    }

    pub(super) fn expr(&mut self, expr: &syntax::Expr, expected: TypeId) -> Expr {
        Expr { kind: self.expr_kind(expr, expected), ty: expected, span: expr.span }
    }

    fn expr_kind(&mut self, expr: &syntax::Expr, expected: TypeId) -> ExprKind {
        use syntax::ExprKind as Kind;
        let (span, site) = (expr.span, Site::Expression(expr.span));
        match &*expr.kind {
            Kind::Variable(path) => self.variable(path, expected, span),
            Kind::Literal(literal) => ExprKind::Literal(self.literal(literal, expected, site)),
            Kind::Bool(value) => {
                self.expect_data(DataId::BOOL, expected, site);
                ExprKind::Construct(ConstructorId::of_bool(*value), None)
            }
            Kind::Tuple(parts) => {
                let types = self.expect_parts(Former::Tuple, parts.len(), expected, site);
                ExprKind::Tuple(
                    parts.iter().zip(&*types).map(|(part, &ty)| self.expr(part, ty)).collect(),
                )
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
            Kind::Construct(path, argument) => {
                let (id, ty) = self.constructor(path, argument.is_some(), expected, site);
                let argument = argument.as_ref().map(|inner| Box::new(self.expr(inner, ty)));
                id.map_or(ExprKind::Error, |id| ExprKind::Construct(id, argument))
            }
            Kind::Record(base, fields) => self.record(base.as_ref(), fields, expected, span),
            Kind::Field(record, path) => self.projection(record, path, expected, span),
            Kind::Sugar(sugar, operands) => {
                let function = self.library_function(sugar_function(*sugar), span);
                self.apply(function, operands, expected, span)
            }
            Kind::Annotated(inner, annotation) => {
                let ty = self.written_type(annotation, Unbound::Inferred);
                let inner = self.expr(inner, ty);
                self.expect(ty, expected, site);
                inner.kind
            }
            Kind::Fun(parameters, body) => {
                self.scoped(|checker| checker.function(parameters, body, expected, span))
            }
            Kind::Function(cases) => self.function_by_cases(cases, expected, span),
            Kind::Apply(function, arguments) => {
                self.application(function, arguments, expected, span)
            }
            Kind::Let(definition, body) => self.local_definition(definition, body, expected, span),
            Kind::If(test, yes, no) => self.conditional(test, yes, no.as_ref(), expected, span),
            Kind::Sequence(steps) => {
                let (last, others) = steps.split_last().expect("a sequence has two steps");
                let mut steps: Vec<Expr> = others.iter().map(|step| self.infer(step)).collect();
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

    fn variable(&mut self, path: &syntax::Path, expected: TypeId, span: Span) -> ExprKind {
        if self.unit.is_library && &*path.name.text == "here__" {
            self.expect_data(DataId::STRING, expected, Site::Expression(span));
            return ExprKind::Here;
        }
        let Some(id) = self.resolve(&VALUES, path) else { return ExprKind::Error };
        let variable = self.instantiate(id, span);
        self.expect(variable.ty, expected, Site::Expression(span));
        variable.kind
    }

    pub(super) fn literal(&mut self, literal: &Literal, expected: TypeId, site: Site) -> Literal {
        let data = match literal {
            Literal::Int(_) => DataId::INT,
            Literal::Float(_) => DataId::FLOAT,
            Literal::String(_) => DataId::STRING,
            Literal::Char(_) => DataId::CHAR,
        };
        self.expect_data(data, expected, site);
        let range = BigInt::from(effc_abi::MIN_INT)..=BigInt::from(effc_abi::MAX_INT);
        if self.program.dialect == Dialect::Eff5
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

    /// Takes as many parameters at once as can wait for the later arguments without it showing.
    fn function(
        &mut self,
        parameters: &[syntax::Pattern],
        body: &syntax::Expr,
        expected: TypeId,
        span: Span,
    ) -> ExprKind {
        let parts = self.expect_parts(Former::Function, 2, expected, Site::Expression(span));
        let first = self.bind_pattern(&parameters[0], parts[0]);
        let always_matches = self.covers_everything(&[&first], first.span);
        let rest = match &parameters[1..] {
            [] => self.expr(body, parts[1]),
            rest => Expr { kind: self.function(rest, body, parts[1], span), ty: parts[1], span },
        };
        match rest.kind {
            ExprKind::Function(mut parameters, body) if always_matches => {
                parameters.insert(0, first);
                ExprKind::Function(parameters, body)
            }
            _ => ExprKind::Function(vec![first], Box::new(rest)),
        }
    }

    fn function_by_cases(
        &mut self,
        cases: &[syntax::Case],
        expected: TypeId,
        span: Span,
    ) -> ExprKind {
        let parts = self.expect_parts(Former::Function, 2, expected, Site::Expression(span));
        let cases = self.cases(cases, parts[0], parts[1], span);
        let (parameter, subject) = self.temporary_pair(parts[0], span);
        let body = Expr { kind: ExprKind::Match(Box::new(subject), cases), ty: parts[1], span };
        ExprKind::Function(vec![parameter], Box::new(body))
    }

    /// A fresh variable, as a pattern and as an expression.
    pub(super) fn temporary_pair(&mut self, ty: TypeId, span: Span) -> (Pattern, Expr) {
        let id: BindingId = self.temporary(ty, span);
        let pattern = Pattern { kind: PatternKind::Bind(id, None), ty, span };
        (pattern, Expr { kind: ExprKind::Variable(id, Vec::new()), ty, span })
    }

    fn application(
        &mut self,
        function: &syntax::Expr,
        arguments: &[syntax::Expr],
        expected: TypeId,
        span: Span,
    ) -> ExprKind {
        match (&*function.kind, arguments) {
            (syntax::ExprKind::Variable(path), [left, right])
                if matches!(&*path.name.text, "&&" | "||") =>
            {
                self.expect_data(DataId::BOOL, expected, Site::Expression(span));
                let (left, right) = (self.condition(left), self.condition(right));
                let decides = &*path.name.text == "||";
                let kind = ExprKind::Construct(ConstructorId::of_bool(decides), None);
                let decided = Expr { kind, ty: left.ty, span };
                if decides { branch(left, decided, right) } else { branch(left, right, decided) }
            }
            (syntax::ExprKind::Operation(instance, path), [argument]) => {
                self.operation_call(instance, path, argument, expected, span)
            }
            _ => {
                let mark = self.diagnostics.len();
                let function = self.infer(function);
                let applied = self.apply(function, arguments, expected, span);
                self.explain_inequality(arguments, mark);
                applied
            }
        }
    }

    /// `a != b` gives `a` the argument `!= b`. Says so in the first error since `mark`, or warns.
    fn explain_inequality(&mut self, arguments: &[syntax::Expr], mark: usize) {
        let library = |scope: &Scope| scope.values.get("!=").map(|entry| entry.meaning);
        let is_infix = |argument: &&syntax::Expr| match &*argument.kind {
            syntax::ExprKind::Apply(function, _) if function.span.start == argument.span.start => {
                matches!(&*function.kind, syntax::ExprKind::Variable(path) if &*path.name.text == "!=")
            }
            _ => false,
        };
        let Some(argument) = arguments.iter().find(is_infix) else { return };
        if library(&self.unit.visible) != library(&self.public_prelude) {
            return;
        }
        let hint = "`!=` is a prefix operator; inequality is `<>`";
        match self.diagnostics[mark..].iter_mut().find(|each| each.is_error()) {
            Some(error) => error.hints = vec![hint.into()],
            None => {
                let warning = Diagnostic::warning(argument.span, "this is passed as an argument");
                self.report(warning.hint(hint));
            }
        }
    }

    fn apply(
        &mut self,
        function: Expr,
        arguments: &[syntax::Expr],
        expected: TypeId,
        span: Span,
    ) -> ExprKind {
        let mut result = function.ty;
        let mut checked = Vec::new();
        let errors_before = self.error_count;
        for (given, argument) in arguments.iter().enumerate() {
            if matches!(self.program.types.get(result), Type::Composite(former, _) if *former != Former::Function)
            {
                self.report(self.too_many_arguments(&function, given, argument));
                return ExprKind::Error;
            }
            let parts =
                self.expect_parts(Former::Function, 2, result, Site::Expression(function.span));
            // After one wrong operand, as in `1.0 + 2.0`, the other is seldom a second mistake.
            let wanted = if self.error_count > errors_before { self.fresh() } else { parts[0] };
            let hint = |checker: &Self, _: &Expr| checker.operator_hint(&function);
            checked.push(self.with_hint(
                argument.span,
                |checker| checker.expr(argument, wanted),
                hint,
            ));
            result = parts[1];
        }
        if self.error_count == errors_before {
            self.expect(result, expected, Site::Expression(span));
        }
        ExprKind::Apply(Box::new(function), checked)
    }

    fn too_many_arguments(
        &self,
        function: &Expr,
        accepted: usize,
        extra: &syntax::Expr,
    ) -> Diagnostic {
        let ty = self.writer().write(function.ty);
        let error = match accepted {
            0 => {
                Diagnostic::error(function.span, "this is not a function, so it cannot be applied")
            }
            _ => Diagnostic::error(
                function.span,
                format!("this function takes only {}", counted(accepted, "argument")),
            ),
        };
        let hint = match &*extra.kind {
            syntax::ExprKind::Literal(Literal::Float(value)) if value.is_sign_negative() => {
                "a `-` that touches a float is its sign; subtract with `-.`"
            }
            _ if self.program.types.parts(function.ty, Former::Handler).is_some() => {
                "a handler is used as `with h handle …`"
            }
            _ => "is a `;` or an operator missing?",
        };
        error
            .label(format!("it has type `{ty}`"))
            .related(extra.span, "but is given this")
            .hint(hint)
    }

    /// For the last error, if it came from mixing up integer, float and string operators.
    fn operator_hint(&self, function: &Expr) -> Option<String> {
        let ExprKind::Variable(id, _) = function.kind else { return None };
        let name = self.declarations().bindings[id].name.trim_start_matches('~');
        let found = |ty: &str| {
            self.diagnostics
                .last()
                .is_some_and(|error| error.title.ends_with(&format!("found `{ty}`")))
        };
        match name {
            "+" | "-" | "*" | "/" if found("float") => {
                Some(format!("`{name}` works on integers; for floats, use `{name}.`"))
            }
            "+." | "-." | "*." | "/." if found("int") => {
                Some(format!("`{name}` works on floats; for integers, use `{}`", &name[..1]))
            }
            "+" if found("string") => Some("strings are joined with `^`".into()),
            _ => None,
        }
    }

    fn local_definition(
        &mut self,
        definition: &syntax::Definition,
        body: &syntax::Expr,
        expected: TypeId,
        span: Span,
    ) -> ExprKind {
        let definitions = self.definitions(definition);
        let body = self.scoped(|checker| {
            definitions.iter().for_each(|each| checker.introduce(&each.bindings()));
            checker.expr(body, expected)
        });
        let wrap = |body: Expr, each| Expr {
            kind: ExprKind::Let(Box::new(each), Box::new(body)),
            ty: expected,
            span,
        };
        definitions.into_iter().rfold(body, wrap).kind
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
        let unit = self.unit_type();
        let errors_before = self.error_count;
        let hint = || Some("an `if` without `else` has type `unit`; is the `else` missing?".into());
        let yes = self.with_hint(yes.span, |checker| checker.expr(yes, unit), |_, _| hint());
        if self.error_count == errors_before {
            self.with_hint(
                span,
                |checker| checker.expect(unit, expected, Site::Expression(span)),
                |_, ()| hint(),
            );
        }
        branch(test, yes, Expr { kind: ExprKind::Tuple(Vec::new()), ty: unit, span })
    }
}

/// `if` is a match on a boolean.
fn branch(test: Expr, yes: Expr, no: Expr) -> ExprKind {
    let case = |value: bool, body: Expr| {
        let kind = PatternKind::Construct(ConstructorId::of_bool(value), None);
        Case { pattern: Pattern { kind, ty: test.ty, span: test.span }, guard: None, body }
    };
    let cases = vec![case(true, yes), case(false, no)];
    ExprKind::Match(Box::new(test), cases)
}

fn sugar_function(sugar: Sugar) -> &'static str {
    match sugar {
        Sugar::ArrayGet => "array_get__",
        Sugar::ArraySet => "array_set__",
        Sugar::StringGet => "string_get__",
        Sugar::ForUp => "for_up__",
        Sugar::ForDown => "for_down__",
        Sugar::While => "while__",
    }
}
