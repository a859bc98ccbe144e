//! Checks that a tree is within the limits on depth and width, which later passes rely on.

use effc_base::diagnostic::Diagnostic;
use effc_base::limits;
use effc_base::source::Span;

use super::tree::{
    Case, Clause, Constraint, ConstructorDeclaration, Definition, Expr, ExprKind, FieldDeclaration,
    File, Item, ItemKind, Module, ModuleKind, ModuleType, ModuleTypeKind, Parameter, Pattern,
    PatternKind, Signature, Specification, Type, TypeBody, TypeGroup, TypeKind,
};

type Checked = Result<(), Diagnostic>;

pub fn check(file: &File) -> Checked {
    file.items.iter().try_for_each(|each| item(each, 0))?;
    file.specifications.iter().try_for_each(|each| specification(each, 0, 0))
}

fn item(node: &Item, depth: usize) -> Checked {
    match &node.kind {
        ItemKind::Let(definition) => bindings(definition, depth),
        ItemKind::Types(group) => types(group),
        ItemKind::Extension(_, all) => all.iter().try_for_each(constructor),
        ItemKind::Exception(declaration) => constructor(declaration),
        ItemKind::Effect(effect) => signature(effect),
        ItemKind::External(_, declared, _) => ty(declared, 0),
        ItemKind::Module(_, inner) | ItemKind::Open(inner) | ItemKind::Include(inner) => {
            module(inner, depth)
        }
        ItemKind::ModuleType(_, inner) => module_type(inner, depth, 0),
        ItemKind::Default(_, value) | ItemKind::Expression(value) | ItemKind::TypeOf(value) => {
            expr(value, depth)
        }
        ItemKind::Rebinding(..)
        | ItemKind::Use(_)
        | ItemKind::Dialect { .. }
        | ItemKind::Help
        | ItemKind::Quit => Ok(()),
    }
}

fn module(node: &Module, depth: usize) -> Checked {
    within("module", depth, limits::EXPRESSION_DEPTH, node.span)?;
    let depth = depth + 1;
    match &*node.kind {
        ModuleKind::Named(_) => Ok(()),
        ModuleKind::Member(whole, _) => module(whole, depth),
        ModuleKind::Structure(items) => items.iter().try_for_each(|each| item(each, depth)),
        ModuleKind::Functor(parameter, body) => {
            parameter.iter().try_for_each(|(_, ty)| module_type(ty, depth, 0))?;
            module(body, depth)
        }
        ModuleKind::Apply(functor, argument) => {
            module(functor, depth).and_then(|()| module(argument, depth))
        }
        ModuleKind::Sealed(inner, ty) => {
            module(inner, depth).and_then(|()| module_type(ty, depth, 0))
        }
    }
}

/// `around` is the depth of the module or the expression that it is in.
fn module_type(node: &ModuleType, around: usize, depth: usize) -> Checked {
    within("signature", depth, limits::PATTERN_DEPTH, node.span)?;
    let inner = |part: &ModuleType| module_type(part, around, depth + 1);
    match &*node.kind {
        ModuleTypeKind::Named(_) | ModuleTypeKind::Abstract => Ok(()),
        ModuleTypeKind::Member(whole, _) | ModuleTypeKind::Of(whole) => {
            module(whole, around + depth)
        }
        ModuleTypeKind::Signature(all) => {
            all.iter().try_for_each(|each| specification(each, around, depth + 1))
        }
        ModuleTypeKind::Functor(parameter, result) => {
            parameter.iter().map(|(_, ty)| ty).chain([result]).try_for_each(inner)
        }
        ModuleTypeKind::With(base, constraints) => {
            inner(base)?;
            constraints.iter().try_for_each(|constraint| match constraint {
                Constraint::Type { body, .. } => ty(body, 0),
                Constraint::Module { other, .. } => module(other, depth + 1),
                Constraint::ModuleType { other, .. } => inner(other),
            })
        }
    }
}

fn specification(node: &Specification, around: usize, depth: usize) -> Checked {
    match node {
        Specification::Value(_, declared) => ty(declared, 0),
        Specification::Types(group) => types(group),
        Specification::Extension(_, all) => all.iter().try_for_each(constructor),
        Specification::Exception(declaration) => constructor(declaration),
        Specification::Effect(effect) => signature(effect),
        Specification::Module(_, inner)
        | Specification::ModuleType(_, inner)
        | Specification::Include(inner) => module_type(inner, around, depth),
        Specification::Open(opened) => module(opened, around + depth),
        Specification::Alias(..) => Ok(()),
    }
}

fn types(group: &TypeGroup) -> Checked {
    group.declarations.iter().try_for_each(|declaration| {
        declaration.alias.iter().try_for_each(|alias| ty(alias, 0))?;
        match &declaration.body {
            None => Ok(()),
            Some(TypeBody::Variant(constructors)) => constructors.iter().try_for_each(constructor),
            Some(TypeBody::Record(all)) => fields(all, declaration.name.span),
            Some(TypeBody::Effect(operations)) => operations.iter().try_for_each(signature),
        }
    })
}

fn constructor(declaration: &ConstructorDeclaration) -> Checked {
    declaration.argument.iter().chain(&declaration.result).try_for_each(|part| ty(part, 0))
}

fn fields(all: &[FieldDeclaration], span: Span) -> Checked {
    width(all.len(), span).and_then(|()| all.iter().try_for_each(|field| ty(&field.ty, 0)))
}

fn within(what: &str, depth: usize, limit: usize, span: Span) -> Checked {
    if depth <= limit {
        return Ok(());
    }
    Err(Diagnostic::error(span, format!("this {what} is nested deeper than the limit of {limit}")))
}

fn width(count: usize, span: Span) -> Checked {
    if count <= limits::FIELDS {
        return Ok(());
    }
    let title = format!("this has more parts than the limit of {}", limits::FIELDS);
    Err(Diagnostic::error(span, title))
}

fn signature(signature: &Signature) -> Checked {
    signature.argument.iter().chain([&signature.result]).try_for_each(|part| ty(part, 0))
}

fn ty(node: &Type, depth: usize) -> Checked {
    within("type", depth, limits::PATTERN_DEPTH, node.span)?;
    match &*node.kind {
        TypeKind::Wildcard | TypeKind::Variable(_) => Ok(()),
        TypeKind::Labelled(_, inner)
        | TypeKind::Polymorphic(_, inner)
        | TypeKind::Within(_, inner)
        | TypeKind::Alias(inner, _) => ty(inner, depth + 1),
        TypeKind::Member(whole, _, parts) => {
            module(whole, depth + 1)?;
            parts.iter().try_for_each(|part| ty(part, depth + 1))
        }
        TypeKind::Record(all) => fields(all, node.span),
        TypeKind::Named(_, parts) | TypeKind::Tuple(parts) => {
            width(parts.len(), node.span)?;
            parts.iter().try_for_each(|part| ty(part, depth + 1))
        }
        TypeKind::Function(from, to) | TypeKind::Handler(from, to) => {
            ty(from, depth + 1).and_then(|()| ty(to, depth + 1))
        }
    }
}

fn pattern(node: &Pattern, depth: usize) -> Checked {
    within("pattern", depth, limits::PATTERN_DEPTH, node.span)?;
    let inner = |part: &Pattern| pattern(part, depth + 1);
    match &*node.kind {
        PatternKind::Wildcard
        | PatternKind::Variable(_)
        | PatternKind::Literal(_)
        | PatternKind::Fixed(_)
        | PatternKind::CharRange(..)
        | PatternKind::Bool(_) => Ok(()),
        PatternKind::Alias(part, _)
        | PatternKind::Exception(part)
        | PatternKind::Within(_, part) => inner(part),
        PatternKind::Tuple(parts) | PatternKind::Array(parts) | PatternKind::Or(parts) => {
            width(parts.len(), node.span).and_then(|()| parts.iter().try_for_each(inner))
        }
        PatternKind::List(parts) => {
            parts.iter().zip(1..).try_for_each(|(part, index)| pattern(part, depth + index))
        }
        PatternKind::Cons(head, tail) => inner(head).and_then(|()| inner(tail)),
        PatternKind::Construct(_, argument) => argument.iter().try_for_each(inner),
        PatternKind::Record(fields) => fields.iter().try_for_each(|(_, field)| inner(field)),
        PatternKind::Annotated(part, annotation) => inner(part).and_then(|()| ty(annotation, 0)),
    }
}

fn bindings(definition: &Definition, depth: usize) -> Checked {
    let mut bindings = definition.bindings.iter();
    bindings.try_for_each(|(left, right)| pattern(left, 0).and_then(|()| expr(right, depth)))
}

fn case(case: &Case, depth: usize) -> Checked {
    pattern(&case.pattern, 0)?;
    case.guard.iter().chain([&case.body]).try_for_each(|part| expr(part, depth))
}

fn clause(clause: &Clause, depth: usize) -> Checked {
    match clause {
        Clause::Value(inner) | Clause::Finally(inner) => case(inner, depth),
        Clause::Operation { instance, continuation, case: inner, .. } => {
            instance.iter().try_for_each(|instance| expr(instance, depth))?;
            pattern(continuation, 0).and_then(|()| case(inner, depth))
        }
    }
}

fn expr(node: &Expr, depth: usize) -> Checked {
    within("expression", depth, limits::EXPRESSION_DEPTH, node.span)?;
    let depth = depth + 1;
    let inner = |part: &Expr| expr(part, depth);
    match &*node.kind {
        ExprKind::Variable(_) | ExprKind::Literal(_) | ExprKind::Fixed(_) | ExprKind::Bool(_) => {
            Ok(())
        }
        ExprKind::Tuple(parts) => {
            width(parts.len(), node.span).and_then(|()| parts.iter().try_for_each(inner))
        }
        ExprKind::List(parts)
        | ExprKind::Array(parts)
        | ExprKind::Sugar(_, parts)
        | ExprKind::Sequence(parts) => parts.iter().try_for_each(inner),
        ExprKind::Cons(first, second)
        | ExprKind::SetField(first, _, second)
        | ExprKind::Handle { handler: first, body: second } => {
            inner(first).and_then(|()| inner(second))
        }
        ExprKind::Construct(_, part) | ExprKind::Perform(_, part) => {
            part.iter().try_for_each(inner)
        }
        ExprKind::Record(base, fields) => {
            base.iter().chain(fields.iter().map(|(_, field)| field)).try_for_each(inner)
        }
        ExprKind::Field(part, _)
        | ExprKind::Operation(part, _)
        | ExprKind::Labelled(_, part)
        | ExprKind::Check(part)
        | ExprKind::Last(part) => inner(part),
        ExprKind::Annotated(part, annotation) => inner(part).and_then(|()| ty(annotation, 0)),
        ExprKind::Fun(parameters, body) => {
            parameters.iter().zip(0..).try_for_each(|(parameter, index)| match parameter {
                Parameter::Value { pattern: part, default, .. } => {
                    pattern(part, index).and_then(|()| default.iter().try_for_each(inner))
                }
                Parameter::Types(_) => Ok(()),
            })?;
            inner(body)
        }
        ExprKind::Function(cases) => cases.iter().try_for_each(|part| case(part, depth)),
        ExprKind::Apply(function, arguments) => {
            width(arguments.len(), node.span)?;
            [function].into_iter().chain(arguments).try_for_each(inner)
        }
        ExprKind::Let(definition, body) => {
            bindings(definition, depth)?;
            expr(body, depth + definition.bindings.len() - 1)
        }
        ExprKind::Within(local, body) => item(local, depth).and_then(|()| inner(body)),
        ExprKind::If(test, yes, no) => [test, yes].into_iter().chain(no).try_for_each(inner),
        ExprKind::Match(subject, clauses) | ExprKind::Try(subject, clauses) => {
            inner(subject).and_then(|()| clauses.iter().try_for_each(|part| clause(part, depth)))
        }
        ExprKind::Handler { clauses, .. } => {
            clauses.iter().try_for_each(|part| clause(part, depth))
        }
        ExprKind::New(_, resource) => resource.iter().try_for_each(|resource| {
            inner(&resource.initial)?;
            resource.clauses.iter().try_for_each(|clause| {
                pattern(&clause.argument, 0)?;
                pattern(&clause.state, 0).and_then(|()| inner(&clause.body))
            })
        }),
    }
}
