//! Prints a syntax tree as an outline, with patterns and types in Eff's notation.

use std::fmt;

use super::tree::{
    Case, Clause, Definition, Expr, ExprKind, File, ItemKind, Literal, Path, Pattern, PatternKind,
    Signature, Type, TypeBody, TypeDeclaration, TypeKind,
};
use crate::text::{Outline, commas, join, quoted};

pub fn print(file: &File) -> String {
    let mut out = Outline::default();
    for item in &file.items {
        match &item.kind {
            ItemKind::Let(bound) => definition(&mut out, bound),
            ItemKind::Types(group) => group.iter().for_each(|each| out.leaf(declaration(each))),
            ItemKind::Effect(effect) => out.leaf(format!("effect {}", signature(effect))),
            ItemKind::External(name, declared, symbol) => {
                let symbol = quoted(symbol, b'"');
                out.leaf(format!("external {} : {} = {symbol}", name.text, ty(declared)));
            }
            ItemKind::Open(module) => out.leaf(format!("open {}", module.text)),
            ItemKind::Expression(value) => expr(&mut out, value),
            ItemKind::Use(path) => out.leaf(format!("#use {}", quoted(path, b'"'))),
            ItemKind::TypeOf(value) => node(&mut out, "#type", [value]),
            ItemKind::Help => out.leaf("#help"),
            ItemKind::Quit => out.leaf("#quit"),
        }
    }
    out.finish()
}

impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.module {
            Some(module) => write!(f, "{}.{}", module.text, self.name.text),
            None => f.write_str(&self.name.text),
        }
    }
}

pub fn literal(literal: &Literal) -> String {
    match literal {
        Literal::Int(value) => value.to_string(),
        Literal::Float(value) => format!("{value:?}"),
        Literal::String(bytes) => quoted(bytes, b'"'),
        Literal::Char(byte) => quoted(&[*byte], b'\''),
    }
}

fn declaration(declaration: &TypeDeclaration) -> String {
    let body = match &declaration.body {
        TypeBody::Alias(alias) => ty(alias),
        TypeBody::Variant(constructors) => {
            let constructors = constructors.iter().map(|(name, argument)| match argument {
                Some(argument) => format!("{} of {}", name.text, ty(argument)),
                None => name.text.to_string(),
            });
            join(constructors, " | ")
        }
        TypeBody::Record(fields) => {
            let fields =
                fields.iter().map(|(name, field)| format!("{} : {}", name.text, ty(field)));
            format!("{{{}}}", join(fields, "; "))
        }
        TypeBody::Effect(operations) => {
            format!("effect {} end", join(operations.iter().map(signature), "; "))
        }
    };
    let parameters = declaration.parameters.iter().map(|name| format!("'{} ", name.text));
    format!("type {}{} = {body}", join(parameters, ""), declaration.name.text)
}

fn signature(signature: &Signature) -> String {
    let argument = signature.argument.as_ref().map_or("unit".into(), ty);
    format!("{} : {argument} -> {}", signature.name.text, ty(&signature.result))
}

fn ty(node: &Type) -> String {
    match &*node.kind {
        TypeKind::Variable(name) => format!("'{name}"),
        TypeKind::Named(path, arguments) if arguments.is_empty() => path.to_string(),
        TypeKind::Named(path, arguments) => {
            format!("({}) {path}", commas(arguments.iter().map(ty)))
        }
        TypeKind::Tuple(parts) => format!("({})", join(parts.iter().map(ty), " * ")),
        TypeKind::Function(from, to) => format!("({} -> {})", ty(from), ty(to)),
        TypeKind::Handler(from, to) => format!("({} => {})", ty(from), ty(to)),
    }
}

/// The pattern without its annotations, as the transcript of `--echo` shows it.
pub fn pattern(node: &Pattern) -> String {
    match &*node.kind {
        PatternKind::Wildcard => "_".into(),
        PatternKind::Variable(name) => name.text.to_string(),
        PatternKind::Alias(inner, name) => format!("{} as {}", pattern(inner), name.text),
        PatternKind::Literal(value) => literal(value),
        PatternKind::CharRange(low, high) => {
            format!("{} .. {}", quoted(&[*low], b'\''), quoted(&[*high], b'\''))
        }
        PatternKind::Bool(value) => value.to_string(),
        PatternKind::Tuple(parts) => format!("({})", commas(parts.iter().map(pattern))),
        PatternKind::List(parts) => format!("[{}]", join(parts.iter().map(pattern), "; ")),
        PatternKind::Cons(head, tail) => format!("{} :: {}", pattern_atom(head), pattern(tail)),
        PatternKind::Construct(path, None) => path.to_string(),
        PatternKind::Construct(path, Some(inner)) => format!("{path} {}", pattern_atom(inner)),
        PatternKind::Record(fields) => {
            let fields = fields.iter().map(|(path, inner)| format!("{path} = {}", pattern(inner)));
            format!("{{{}}}", join(fields, "; "))
        }
        PatternKind::Or(parts) => format!("({})", join(parts.iter().map(pattern), " | ")),
        PatternKind::Annotated(inner, _) => pattern(inner),
    }
}

fn pattern_atom(node: &Pattern) -> String {
    match &*node.kind {
        PatternKind::Alias(..) | PatternKind::Cons(..) | PatternKind::Construct(_, Some(_)) => {
            format!("({})", pattern(node))
        }
        PatternKind::Annotated(inner, _) => pattern_atom(inner),
        _ => pattern(node),
    }
}

fn node<'a>(
    out: &mut Outline,
    label: impl fmt::Display,
    parts: impl IntoIterator<Item = &'a Expr>,
) {
    out.node(label, |out| parts.into_iter().for_each(|part| expr(out, part)));
}

fn definition(out: &mut Outline, definition: &Definition) {
    let keyword = if definition.recursive { "let rec" } else { "let" };
    for (index, (left, right)) in definition.bindings.iter().enumerate() {
        node(
            out,
            format!("{} {}", if index == 0 { keyword } else { "and" }, pattern(left)),
            [right],
        );
    }
}

fn case(out: &mut Outline, prefix: &str, case: &Case) {
    out.node(format!("| {prefix}{}", pattern(&case.pattern)), |out| {
        case.guard.iter().for_each(|guard| node(out, "when", [guard]));
        expr(out, &case.body);
    });
}

fn clause(out: &mut Outline, clause: &Clause) {
    match clause {
        Clause::Value(inner) => case(out, "", inner),
        Clause::Finally(inner) => case(out, "finally ", inner),
        Clause::Operation { instance, operation, continuation, case: inner } => {
            out.node(format!("operation {operation} {}", pattern(continuation)), |out| {
                instance.iter().for_each(|instance| expr(out, instance));
                case(out, "", inner);
            });
        }
    }
}

fn expr(out: &mut Outline, value: &Expr) {
    match &*value.kind {
        ExprKind::Variable(path) => out.leaf(path),
        ExprKind::Literal(value) => out.leaf(literal(value)),
        ExprKind::Bool(value) => out.leaf(value),
        ExprKind::Tuple(parts) => node(out, "tuple", parts),
        ExprKind::List(parts) => node(out, "list", parts),
        ExprKind::Cons(head, tail) => node(out, "::", [head, tail]),
        ExprKind::Array(parts) => node(out, "array", parts),
        ExprKind::Construct(path, argument) => node(out, path, argument),
        ExprKind::Record(base, fields) => out.node("record", |out| {
            base.iter().for_each(|base| expr(out, base));
            fields.iter().for_each(|(path, field)| node(out, format!("{path} ="), [field]));
        }),
        ExprKind::Field(record, path) => node(out, format!(".{path}"), [record]),
        ExprKind::Sugar(sugar, parts) => node(out, format!("{sugar:?}"), parts),
        ExprKind::Annotated(inner, annotation) => {
            node(out, format!(": {}", ty(annotation)), [inner])
        }
        ExprKind::Fun(parameters, body) => {
            node(out, format!("fun {}", join(parameters.iter().map(pattern_atom), " ")), [body]);
        }
        ExprKind::Function(cases) => {
            out.node("function", |out| cases.iter().for_each(|each| case(out, "", each)));
        }
        ExprKind::Apply(function, arguments) => {
            node(out, "apply", [function].into_iter().chain(arguments));
        }
        ExprKind::Let(bound, body) => {
            definition(out, bound);
            expr(out, body);
        }
        ExprKind::If(test, yes, no) => node(out, "if", [test, yes].into_iter().chain(no)),
        ExprKind::Sequence(steps) => node(out, "sequence", steps),
        ExprKind::Match(subject, clauses) => out.node("match", |out| {
            expr(out, subject);
            clauses.iter().for_each(|each| clause(out, each));
        }),
        ExprKind::Handler { shallow, clauses } => {
            let label = if *shallow { "shallow handler" } else { "handler" };
            out.node(label, |out| clauses.iter().for_each(|each| clause(out, each)));
        }
        ExprKind::Handle { handler, body } => node(out, "handle", [handler, body]),
        ExprKind::Perform(path, argument) => node(out, format!("perform {path}"), argument),
        ExprKind::Operation(instance, path) => node(out, format!("#{path}"), [instance]),
        ExprKind::New(path, resource) => out.node(format!("new {path}"), |out| {
            let Some(resource) = resource else { return };
            expr(out, &resource.initial);
            for each in &resource.clauses {
                let (argument, state) = (pattern(&each.argument), pattern(&each.state));
                node(
                    out,
                    format!("operation {} {argument} @ {state}", each.operation.text),
                    [&each.body],
                );
            }
        }),
        ExprKind::Check(inner) => node(out, "check", [inner]),
    }
}
