//! Builds the typed code that sugar stands for.

use std::rc::Rc;

use effc_base::source::Span;
use effc_syntax::tree::Literal;

use super::Checker;
use super::mismatch::Site;
use crate::types::declarations::{BindingId, ConstructorId, DataId};
use crate::types::scope::VALUES;
use crate::types::store::{Former, TypeId};
use crate::types::tree::{Case, Definition, DefinitionKind, Expr, ExprKind, Pattern, PatternKind};

impl Checker<'_> {
    /// A function of the prelude, whatever the program has redefined.
    pub(super) fn library_function(&mut self, name: &str, span: Span) -> Expr {
        let entry =
            self.dialect_prelude.values.get(name).or_else(|| self.unit.visible.get(&VALUES, name));
        let binding = entry.expect("the prelude defines every function that sugar calls").meaning;
        self.instantiate(binding, span)
    }

    pub(super) fn call_prelude(&mut self, name: &str, arguments: Vec<Expr>, span: Span) -> Expr {
        let function = self.library_function(name, span);
        self.call(function, arguments, span)
    }

    pub(super) fn module_function(
        &mut self,
        (module, name): (&'static str, &str),
        span: Span,
    ) -> Expr {
        match self.library_module(module).values.get(name) {
            Some(entry) => self.instantiate(entry.meaning, span),
            None => self.after_overflow(span),
        }
    }

    pub(super) fn call_module(
        &mut self,
        path: (&'static str, &str),
        arguments: Vec<Expr>,
        span: Span,
    ) -> Expr {
        let function = self.module_function(path, span);
        self.call(function, arguments, span)
    }

    /// A constructor of a module of the library, applied.
    pub(super) fn construct_in(
        &mut self,
        (module, name): (&'static str, &str),
        argument: Option<Expr>,
        span: Span,
    ) -> Expr {
        match self.library_module(module).constructors.get(name) {
            Some(entry) => self.construct(entry.meaning, argument, span),
            None => self.after_overflow(span),
        }
    }

    /// The library lacks a name only if checking it was given up.
    fn after_overflow(&mut self, span: Span) -> Expr {
        assert!(self.has_errors(), "the library defines every name that sugar uses");
        Expr { kind: ExprKind::Error, ty: self.fresh(), span }
    }

    pub(super) fn construct(
        &mut self,
        id: ConstructorId,
        argument: Option<Expr>,
        span: Span,
    ) -> Expr {
        let (ty, site) = (self.fresh(), Site::Expression(span));
        if let Some((declared, given)) = self.argument_type(id, ty, site).zip(argument.as_ref()) {
            self.expect(given.ty, declared, site);
        }
        Expr { kind: ExprKind::Construct(id, argument.map(Box::new)), ty, span }
    }

    /// `Some value` or `None`.
    pub(super) fn option(&mut self, value: Option<Expr>, span: Span) -> Expr {
        self.construct(self.option_constructor(value.is_some()), value, span)
    }

    pub(super) fn option_constructor(&self, is_some: bool) -> ConstructorId {
        self.prelude.constructors[if is_some { "Some" } else { "None" }].meaning
    }

    pub(super) fn option_type(&mut self, element: TypeId) -> TypeId {
        let data = self.declarations().constructors[self.option_constructor(false)].data;
        self.types().composite(Former::Data(data), [element])
    }

    pub(super) fn call(&mut self, function: Expr, arguments: Vec<Expr>, span: Span) -> Expr {
        let ty = self.fresh();
        let wanted =
            arguments.iter().rfold(ty, |result, each| self.program.types.function(each.ty, result));
        self.expect(function.ty, wanted, Site::Expression(span));
        Expr { kind: ExprKind::Apply(Box::new(function), arguments), ty, span }
    }

    pub(super) fn lambda(&mut self, parameters: Vec<Pattern>, body: Expr) -> Expr {
        let ty = parameters
            .iter()
            .rfold(body.ty, |result, each| self.program.types.function(each.ty, result));
        Expr { span: body.span, kind: ExprKind::Function(parameters, Box::new(body)), ty }
    }

    /// `fun _ -> body`, which takes `()`.
    pub(super) fn thunk(&mut self, body: Expr) -> Expr {
        let unit = wildcard(self.unit_type(), body.span);
        self.lambda(vec![unit], body)
    }

    pub(super) fn tuple(&mut self, parts: Vec<Expr>, span: Span) -> Expr {
        let types: Vec<TypeId> = parts.iter().map(|part| part.ty).collect();
        Expr {
            kind: ExprKind::Tuple(parts),
            ty: self.types().composite(Former::Tuple, types),
            span,
        }
    }

    pub(super) fn tuple_pattern(&mut self, parts: Vec<Pattern>, span: Span) -> Pattern {
        let types: Vec<TypeId> = parts.iter().map(|part| part.ty).collect();
        Pattern {
            kind: PatternKind::Tuple(parts),
            ty: self.types().composite(Former::Tuple, types),
            span,
        }
    }

    pub(super) fn string(&mut self, text: impl AsRef<[u8]>, span: Span) -> Expr {
        let kind = ExprKind::Literal(Literal::String(text.as_ref().into()));
        Expr { kind, ty: self.simple_type(DataId::STRING), span }
    }

    pub(super) fn integer(&mut self, value: i64, span: Span) -> Expr {
        Expr {
            kind: ExprKind::Literal(Literal::Int(value.into())),
            ty: self.simple_type(DataId::INT),
            span,
        }
    }

    /// A fresh variable, as a pattern and as an expression.
    pub(super) fn temporary_pair(&mut self, ty: TypeId, span: Span) -> (Pattern, Expr) {
        let id = self.temporary(ty, span);
        (binder(id, ty, span), variable(id, ty, span))
    }

    /// Moves the expression into a definition, and leaves its variable.
    pub(super) fn name_value(&mut self, value: &mut Expr) -> Definition {
        let (pattern, variable) = self.temporary_pair(value.ty, value.span);
        monomorphic(pattern, std::mem::replace(value, variable))
    }

    /// The definitions that evaluate the operands in this order, wherever they stand.
    pub(super) fn in_order<'e>(
        &mut self,
        operands: impl IntoIterator<Item = &'e mut Expr>,
    ) -> Vec<Definition> {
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
    definitions.into_iter().rfold(body, |body, each| Expr {
        kind: ExprKind::Let(Box::new(each), Box::new(body)),
        ty,
        span,
    })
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
