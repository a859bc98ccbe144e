//! The typed program: names are resolved, sugar is gone, and every node has its type.
//!
//! Both the compiler proper and the reference machine start from here.

use std::rc::Rc;

use super::Dialect;
use super::declarations::{BindingId, ConstructorId, DataId, Declarations, OperationId};
use super::primitive::Primitive;
use super::store::{TypeId, TypeStore};
use crate::source::Span;
pub use crate::syntax::tree::Literal;

pub struct Program {
    pub dialect: Dialect,
    pub types: TypeStore,
    pub declarations: Declarations,
    /// The items of the library, then those of each module after the ones that it names.
    pub items: Vec<Rc<Item>>,
}

pub enum Item {
    /// The library's definitions have no effects, and run only if the program uses them.
    Define {
        definition: Definition,
        in_library: bool,
    },
    Evaluate(Expr),
}

pub struct Definition {
    /// Empty unless the right-hand sides are values with polymorphic types.
    pub generics: Rc<[TypeId]>,
    pub kind: DefinitionKind,
}

pub enum DefinitionKind {
    Value(Pattern, Expr),
    /// Every right-hand side is a function.
    Recursive(Vec<(BindingId, Expr)>),
}

pub struct Expr {
    pub kind: ExprKind,
    pub ty: TypeId,
    pub span: Span,
}

pub enum ExprKind {
    /// With a type for each generic; none for a recursive use inside the definition.
    Variable(BindingId, Vec<TypeId>),
    Literal(Literal),
    /// Always applied to all its arguments.
    Primitive(Primitive, Vec<Expr>),
    Foreign(CFunction, Vec<Expr>),
    /// The position, as a string, at which the program entered the library.
    Here,
    Tuple(Vec<Expr>),
    List(Vec<Expr>),
    Array(Vec<Expr>),
    Construct(ConstructorId, Option<Box<Expr>>),
    /// Fields by position in the declaration, in the order written; `base` gives the rest.
    Record {
        base: Option<Box<Expr>>,
        fields: Vec<(usize, Expr)>,
    },
    Field(Box<Expr>, usize),
    /// Only the last parameter can fail to match.
    Function(Vec<Pattern>, Box<Expr>),
    Apply(Box<Expr>, Vec<Expr>),
    Let(Box<Definition>, Box<Expr>),
    Sequence(Vec<Expr>),
    Match(Box<Expr>, Vec<Case>),
    Handler(Box<Handler>),
    Handle {
        handler: Box<Expr>,
        body: Box<Expr>,
    },
    Perform {
        operation: OperationUse,
        instance: Option<Box<Expr>>,
        argument: Box<Expr>,
    },
    New(Option<Box<Resource>>),
    Check(Box<Expr>),
    /// Stands for an expression that had an error.
    Error,
}

pub struct CFunction {
    pub symbol: Rc<str>,
    /// Whether an `int` or `bool` result is a C `int`, rather than a `long` or a `bool`.
    pub returns_c_int: bool,
}

pub struct Case {
    pub pattern: Pattern,
    pub guard: Option<Expr>,
    pub body: Expr,
}

/// An operation, with a type for each of its generics.
pub struct OperationUse {
    pub id: OperationId,
    pub arguments: Vec<TypeId>,
}

pub struct Handler {
    pub shallow: bool,
    /// `None` is the identity, here and for `finally`.
    pub value: Option<Vec<Case>>,
    pub operations: Vec<OperationClause>,
    pub finally: Option<Vec<Case>>,
    /// The type of the value and operation clauses.
    pub answer: TypeId,
}

pub struct OperationClause {
    /// The operation's own generics are rigid types here.
    pub operation: OperationUse,
    /// Always a monomorphic variable, bound when the handler was built.
    pub instance: Option<Expr>,
    /// Never fails to match.
    pub continuation: Pattern,
    pub case: Case,
}

pub struct Resource {
    pub initial: Expr,
    /// Whether the state is the name under which the instance prints.
    pub named: bool,
    pub clauses: Vec<ResourceClause>,
}

pub struct ResourceClause {
    pub operation: OperationUse,
    /// Takes the argument and the state as a pair, and gives the result and the next state.
    pub case: Case,
}

pub struct Pattern {
    pub kind: PatternKind,
    pub ty: TypeId,
    pub span: Span,
}

pub enum PatternKind {
    Wildcard,
    /// `x` is `_ as x`.
    Bind(BindingId, Option<Box<Pattern>>),
    /// Never `-0.0`, so that different literals match different values.
    Literal(Literal),
    Tuple(Vec<Pattern>),
    /// Every field, in declaration order.
    Record(DataId, Vec<Pattern>),
    Construct(ConstructorId, Option<Box<Pattern>>),
    /// The alternatives bind the same variables.
    Or(Vec<Pattern>),
}

impl Pattern {
    pub fn children(&self) -> &[Pattern] {
        match &self.kind {
            PatternKind::Wildcard | PatternKind::Literal(_) => &[],
            PatternKind::Bind(_, inner) | PatternKind::Construct(_, inner) => {
                inner.as_deref().map_or(&[], std::slice::from_ref)
            }
            PatternKind::Tuple(parts) | PatternKind::Record(_, parts) | PatternKind::Or(parts) => {
                parts
            }
        }
    }

    /// The variables that the pattern binds, from left to right.
    pub fn bindings(&self) -> Vec<BindingId> {
        fn collect(pattern: &Pattern, found: &mut Vec<BindingId>) {
            let distinct = if matches!(pattern.kind, PatternKind::Or(_)) { 1 } else { usize::MAX };
            pattern.children().iter().take(distinct).for_each(|child| collect(child, found));
            if let PatternKind::Bind(binding, _) = pattern.kind {
                found.push(binding);
            }
        }
        let mut found = Vec::new();
        collect(self, &mut found);
        found
    }
}

impl Definition {
    pub fn bindings(&self) -> Vec<BindingId> {
        match &self.kind {
            DefinitionKind::Value(pattern, _) => pattern.bindings(),
            DefinitionKind::Recursive(functions) => {
                functions.iter().map(|(name, _)| *name).collect()
            }
        }
    }

    pub fn values(&self) -> Vec<&Expr> {
        match &self.kind {
            DefinitionKind::Value(_, value) => vec![value],
            DefinitionKind::Recursive(functions) => {
                functions.iter().map(|(_, value)| value).collect()
            }
        }
    }
}

/// An immediate part of an expression.
#[derive(Clone, Copy)]
pub enum Child<'a> {
    Expr(&'a Expr),
    Pattern(&'a Pattern),
}

impl Case {
    pub fn each_child<'a>(&'a self, visit: &mut dyn FnMut(Child<'a>)) {
        visit(Child::Pattern(&self.pattern));
        self.guard.iter().chain([&self.body]).for_each(|part| visit(Child::Expr(part)));
    }
}

impl Expr {
    /// Visits the immediate parts in source order, so a pattern comes before its scope.
    pub fn each_child<'a>(&'a self, visit: &mut dyn FnMut(Child<'a>)) {
        let mut exprs = |parts: &mut dyn Iterator<Item = &'a Expr>| {
            parts.for_each(|part| visit(Child::Expr(part)));
        };
        match &self.kind {
            ExprKind::Variable(..) | ExprKind::Literal(_) | ExprKind::Here | ExprKind::Error => {}
            ExprKind::Primitive(_, parts)
            | ExprKind::Foreign(_, parts)
            | ExprKind::Tuple(parts)
            | ExprKind::List(parts)
            | ExprKind::Array(parts)
            | ExprKind::Sequence(parts) => exprs(&mut parts.iter()),
            ExprKind::Construct(_, argument) => exprs(&mut argument.as_deref().into_iter()),
            ExprKind::Record { base, fields } => {
                exprs(
                    &mut base.as_deref().into_iter().chain(fields.iter().map(|(_, field)| field)),
                );
            }
            ExprKind::Field(inner, _) | ExprKind::Check(inner) => visit(Child::Expr(inner)),
            ExprKind::Apply(function, arguments) => {
                exprs(&mut [&**function].into_iter().chain(arguments));
            }
            ExprKind::Handle { handler, body } => exprs(&mut [&**handler, body].into_iter()),
            ExprKind::Perform { instance, argument, .. } => {
                exprs(&mut instance.as_deref().into_iter().chain([&**argument]));
            }
            ExprKind::Function(parameters, body) => {
                parameters.iter().for_each(|parameter| visit(Child::Pattern(parameter)));
                visit(Child::Expr(body));
            }
            ExprKind::Let(definition, body) => {
                exprs(&mut definition.values().into_iter());
                if let DefinitionKind::Value(pattern, _) = &definition.kind {
                    visit(Child::Pattern(pattern));
                }
                visit(Child::Expr(body));
            }
            ExprKind::Match(subject, cases) => {
                visit(Child::Expr(subject));
                cases.iter().for_each(|case| case.each_child(visit));
            }
            ExprKind::Handler(handler) => {
                for clause in &handler.operations {
                    clause.instance.iter().for_each(|instance| visit(Child::Expr(instance)));
                    visit(Child::Pattern(&clause.continuation));
                    clause.case.each_child(visit);
                }
                let cases = handler.value.iter().chain(&handler.finally).flatten();
                cases.for_each(|case| case.each_child(visit));
            }
            ExprKind::New(resource) => {
                if let Some(resource) = resource {
                    visit(Child::Expr(&resource.initial));
                    resource.clauses.iter().for_each(|clause| clause.case.each_child(visit));
                }
            }
        }
    }
}
