//! The pieces that sugar is built of.

use std::rc::Rc;

use effc_base::source::Span;

use super::{DEEPEST, Desugarer};
use crate::library::known::Known;
use crate::types::declarations::{Binding, BindingId, Constructor, ConstructorId, DataId};
use crate::types::store::{Former, TypeId};
use crate::types::tree::{
    Case, Child, Definition, DefinitionKind, Expr, ExprKind, Literal, Pattern, PatternKind,
};

impl Desugarer<'_> {
    /// A function of the library, whatever the program has redefined.
    pub(super) fn library_function(&mut self, known: Known, span: Span) -> Expr {
        match self.declarations().known.values.get(&known).copied() {
            Some(id) => self.program.instantiate(id, DEEPEST, span),
            None => self.after_overflow(span),
        }
    }

    pub(super) fn call_known(&mut self, known: Known, arguments: Vec<Expr>, span: Span) -> Expr {
        let function = self.library_function(known, span);
        self.call(function, arguments, span)
    }

    pub(super) fn construct(&mut self, known: Known, argument: Option<Expr>, span: Span) -> Expr {
        let Some(id) = self.declarations().known.constructors.get(&known).copied() else {
            return self.after_overflow(span);
        };
        let Constructor { data, argument: declared, .. } = self.declarations().constructors[id];
        let count = self.declarations().data[data].parameters.len();
        let arguments: Vec<_> = (0..count).map(|_| self.fresh()).collect();
        if let Some((declared, given)) = declared.zip(argument.as_ref()) {
            let declared = self.program.member_type(data, declared, &arguments);
            self.fit(given.ty, declared, span);
        }
        let ty = self.types().composite(Former::Data(data), arguments);
        Expr { kind: ExprKind::Construct(id, argument.map(Box::new)), ty, span }
    }

    pub(super) fn known_type(&mut self, known: Known, arguments: &[TypeId]) -> TypeId {
        match self.declarations().known.types.get(&known).copied() {
            Some(data) => self.types().composite(Former::Data(data), arguments),
            None => self.fresh(),
        }
    }

    /// The call, which has the type `ty`. A function that is written in place gives way to its body.
    pub(super) fn applied(&mut self, function: Expr, mut arguments: Vec<Expr>, ty: TypeId) -> Expr {
        let span = function.span;
        let ExprKind::Function(mut parameters, body) = function.kind else {
            return Expr { kind: ExprKind::Apply(Box::new(function), arguments), ty, span };
        };
        let count = parameters.len().min(arguments.len());
        let (waiting, further) = (parameters.split_off(count), arguments.split_off(count));
        let is_needed = |(parameter, argument): &(Pattern, Expr)| {
            let is_itself = matches!(argument.kind, ExprKind::Variable(id, _) if parameter.only_variable() == Some(id));
            !(is_itself || is_inert(argument) && first_use(&body, &parameter.bindings()).is_none())
        };
        let pairs = parameters.into_iter().zip(arguments).filter(is_needed);
        let definitions =
            pairs.map(|(parameter, argument)| monomorphic(parameter, argument)).collect();
        let rest = match (waiting.is_empty(), further.is_empty()) {
            (false, _) => self.lambda(waiting, *body),
            (true, false) => self.applied(*body, further, ty),
            (true, true) => *body,
        };
        after(definitions, rest)
    }

    /// The cases of the expression, if it is a match on the variable; or else one case, at `span`.
    pub(super) fn cases_on(&mut self, variable: BindingId, expr: Expr, span: Span) -> Vec<Case> {
        let is_subject =
            |subject: &Expr| matches!(subject.kind, ExprKind::Variable(id, _) if id == variable);
        match expr.kind {
            ExprKind::Match(subject, cases) if is_subject(&subject) && !cases.is_empty() => cases,
            _ => vec![case(wildcard(self.declarations().bindings[variable].ty, span), expr)],
        }
    }

    /// The case, which now binds the variable to all that it matches if it uses that.
    pub(super) fn naming(&mut self, variable: BindingId, mut case: Case) -> Case {
        if case.guard.iter().chain([&case.body]).any(|part| first_use(part, &[variable]).is_some())
        {
            let whole = self.binder_of(variable, case.pattern.span);
            let inner = std::mem::replace(&mut case.pattern, whole);
            let inner = (!matches!(inner.kind, PatternKind::Wildcard)).then(|| Box::new(inner));
            case.pattern.kind = PatternKind::Bind(variable, inner);
        }
        case
    }

    /// The library lacks a name only if checking it was given up.
    fn after_overflow(&mut self, span: Span) -> Expr {
        assert!(self.problems.has_errors(), "the library defines every name that sugar uses");
        Expr { kind: ExprKind::Error, ty: self.fresh(), span }
    }

    pub fn some(&mut self, value: Expr, span: Span) -> Expr {
        self.construct(Known::Some, Some(value), span)
    }

    pub fn none(&mut self, element: TypeId, span: Span) -> Expr {
        let kind = ExprKind::Construct(self.declarations().known.option(false), None);
        Expr { kind, ty: self.program.option_type(element), span }
    }

    pub(super) fn some_pattern(&mut self, inner: Pattern, span: Span) -> Pattern {
        let (ty, id) = (self.program.option_type(inner.ty), self.declarations().known.option(true));
        Pattern { kind: PatternKind::Construct(id, Some(Box::new(inner))), ty, span }
    }

    pub(super) fn call(&mut self, function: Expr, arguments: Vec<Expr>, span: Span) -> Expr {
        let ty = self.fresh();
        let wanted =
            arguments.iter().rfold(ty, |result, each| self.program.types.function(each.ty, result));
        self.fit(function.ty, wanted, span);
        Expr { kind: ExprKind::Apply(Box::new(function), arguments), ty, span }
    }

    pub fn lambda(&mut self, parameters: Vec<Pattern>, body: Expr) -> Expr {
        let ty = parameters
            .iter()
            .rfold(body.ty, |result, each| self.program.types.function(each.ty, result));
        Expr { span: body.span, kind: ExprKind::Function(parameters, Box::new(body)), ty }
    }

    /// `fun _ -> body`, which takes `()`.
    pub(super) fn thunk(&mut self, body: Expr) -> Expr {
        let unit = wildcard(self.types().unit(), body.span);
        self.lambda(vec![unit], body)
    }

    pub fn tuple(&mut self, parts: Vec<Expr>, span: Span) -> Expr {
        let types: Vec<TypeId> = parts.iter().map(|part| part.ty).collect();
        let ty = self.types().composite(Former::Tuple, types);
        Expr { kind: ExprKind::Tuple(parts), ty, span }
    }

    pub fn tuple_pattern(&mut self, parts: Vec<Pattern>, span: Span) -> Pattern {
        let types: Vec<TypeId> = parts.iter().map(|part| part.ty).collect();
        let ty = self.types().composite(Former::Tuple, types);
        Pattern { kind: PatternKind::Tuple(parts), ty, span }
    }

    pub fn unit(&mut self, span: Span) -> Expr {
        self.tuple(Vec::new(), span)
    }

    pub(super) fn literal(&mut self, literal: Literal, span: Span) -> Expr {
        let ty = self.types().simple(DataId::of_literal(&literal));
        Expr { kind: ExprKind::Literal(literal), ty, span }
    }

    pub fn string(&mut self, text: impl AsRef<[u8]>, span: Span) -> Expr {
        self.literal(Literal::String(text.as_ref().into()), span)
    }

    pub fn integer(&mut self, value: i64, span: Span) -> Expr {
        self.literal(Literal::Int(value.into()), span)
    }

    pub fn int32(&mut self, value: i32, span: Span) -> Expr {
        let bits = self.integer(value.into(), span);
        self.construct(Known::Int32Bits, Some(bits), span)
    }

    /// A variable that no program can name.
    pub fn temporary(&mut self, ty: TypeId, span: Span) -> BindingId {
        self.program.declarations.bindings.push(Binding::new(Binding::UNNAMED.into(), ty, span))
    }

    /// A use of a variable that is not polymorphic.
    pub fn use_of(&self, id: BindingId, span: Span) -> Expr {
        variable(id, self.declarations().bindings[id].ty, span)
    }

    pub fn binder_of(&self, id: BindingId, span: Span) -> Pattern {
        binder(id, self.declarations().bindings[id].ty, span)
    }

    /// A fresh variable, as a pattern and as an expression.
    pub fn temporary_pair(&mut self, ty: TypeId, span: Span) -> (Pattern, Expr) {
        let id = self.temporary(ty, span);
        (binder(id, ty, span), variable(id, ty, span))
    }

    /// Moves the expression into a definition, and leaves its variable.
    pub fn name_value(&mut self, value: &mut Expr) -> Definition {
        let (pattern, variable) = self.temporary_pair(value.ty, value.span);
        monomorphic(pattern, std::mem::replace(value, variable))
    }

    /// The definitions that evaluate the operands in this order, wherever they stand.
    pub(super) fn in_order(&mut self, operands: Vec<&mut Expr>) -> Vec<Definition> {
        let active = operands.into_iter().filter(|operand| !is_inert(operand));
        active.map(|operand| self.name_value(operand)).collect()
    }
}

/// Whether it plainly makes no difference when the expression is evaluated.
pub fn is_inert(expr: &Expr) -> bool {
    fn within(expr: &Expr, depth: usize) -> bool {
        match &expr.kind {
            ExprKind::Variable(..)
            | ExprKind::Literal(_)
            | ExprKind::Function(..)
            | ExprKind::Construct(_, None) => true,
            ExprKind::Construct(_, Some(argument)) => within(argument, depth),
            ExprKind::Tuple(parts) | ExprKind::List(parts) => {
                parts.iter().all(|part| depth > 0 && within(part, depth - 1))
            }
            _ => false,
        }
    }
    within(expr, 2)
}

pub fn binder(id: BindingId, ty: TypeId, span: Span) -> Pattern {
    Pattern { kind: PatternKind::Bind(id, None), ty, span }
}

pub fn wildcard(ty: TypeId, span: Span) -> Pattern {
    Pattern { kind: PatternKind::Wildcard, ty, span }
}

pub fn variable(id: BindingId, ty: TypeId, span: Span) -> Expr {
    Expr { kind: ExprKind::Variable(id, Vec::new()), ty, span }
}

pub fn case(pattern: Pattern, body: Expr) -> Case {
    Case { pattern, guard: None, body }
}

pub fn monomorphic(pattern: Pattern, value: Expr) -> Definition {
    Definition { generics: Rc::new([]), kind: DefinitionKind::Value(pattern, value) }
}

/// `let … in body`, for each definition.
pub fn after(definitions: Vec<Definition>, body: Expr) -> Expr {
    let (ty, span) = (body.ty, body.span);
    let around =
        |body, each| Expr { kind: ExprKind::Let(Box::new(each), Box::new(body)), ty, span };
    definitions.into_iter().rfold(body, around)
}

/// Gives a type to an expression of type `empty`.
pub fn absurd(never: Expr, ty: TypeId) -> Expr {
    Expr { span: never.span, kind: ExprKind::Match(Box::new(never), Vec::new()), ty }
}

/// `if` is a match on a boolean.
pub fn branch(test: Expr, yes: Expr, no: Expr) -> ExprKind {
    let when = |value: bool, body: Expr| {
        let kind = PatternKind::Construct(ConstructorId::of_bool(value), None);
        case(Pattern { kind, ty: test.ty, span: test.span }, body)
    };
    let cases = vec![when(true, yes), when(false, no)];
    ExprKind::Match(Box::new(test), cases)
}

pub fn first_use(expr: &Expr, variables: &[BindingId]) -> Option<Span> {
    let is_named = matches!(expr.kind, ExprKind::Variable(id, _) if variables.contains(&id));
    let mut first = is_named.then_some(expr.span);
    expr.each_child(&mut |child| {
        if let (None, Child::Expr(part)) = (first, child) {
            first = first_use(part, variables);
        }
    });
    first
}

pub fn record_parts<'e>(
    base: &'e mut Option<Box<Expr>>,
    fields: &'e mut [(usize, Expr)],
) -> Vec<&'e mut Expr> {
    base.as_deref_mut().into_iter().chain(fields.iter_mut().map(|(_, field)| field)).collect()
}
