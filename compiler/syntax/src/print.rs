//! Prints a syntax tree as an outline, with patterns and types in Eff's notation.

use std::fmt;

use effc_base::text::{Outline, commas, join, quoted};

use super::tree::{
    Case, Clause, Constraint, ConstructorDeclaration, Definition, Expr, ExprKind, FieldDeclaration,
    File, FixedInt, Item, ItemKind, Label, Literal, Module, ModuleKind, ModuleParameter,
    ModuleType, ModuleTypeKind, Name, Parameter, Path, Pattern, PatternKind, Signature,
    Specification, Type, TypeBody, TypeGroup, TypeKind,
};

pub fn print(file: &File) -> String {
    let mut out = Outline::default();
    file.items.iter().for_each(|each| item(&mut out, each));
    file.specifications.iter().for_each(|each| specification(&mut out, each));
    out.finish()
}

impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.modules.iter().try_for_each(|module| write!(f, "{}.", module.text))?;
        f.write_str(&self.name.text)
    }
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.is_optional { '?' } else { '~' }, self.name.text)
    }
}

impl fmt::Display for FixedInt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Int32(value) => write!(f, "{value}l"),
            Self::Int64(value) => write!(f, "{value}L"),
        }
    }
}

fn item(out: &mut Outline, item: &Item) {
    match &item.kind {
        ItemKind::Let(bound) => definition(out, bound),
        ItemKind::Types(group) => types(out, group),
        ItemKind::Extension(path, all) => out.leaf(format!("type {path} += {}", constructors(all))),
        ItemKind::Exception(declared) => out.leaf(format!("exception {}", constructor(declared))),
        ItemKind::Rebinding(name, path) => out.leaf(format!("exception {} = {path}", name.text)),
        ItemKind::Effect(effect) => out.leaf(format!("effect {}", signature(effect))),
        ItemKind::Default(name, value) => {
            out.node(format!("let effect {}", name.text), |out| expr(out, value))
        }
        ItemKind::External(name, declared, symbol) => {
            let symbol = quoted(symbol, b'"');
            out.leaf(format!("external {} : {} = {symbol}", name.text, ty(declared)));
        }
        ItemKind::Module(name, inner) => {
            out.node(format!("module {}", name.text), |out| module(out, inner))
        }
        ItemKind::ModuleType(name, inner) => {
            out.node(format!("module type {}", name.text), |out| module_type(out, inner));
        }
        ItemKind::Open(inner) => match &*inner.kind {
            ModuleKind::Named(path) => out.leaf(format!("open {path}")),
            _ => out.node("open", |out| module(out, inner)),
        },
        ItemKind::Include(inner) => out.node("include", |out| module(out, inner)),
        ItemKind::Expression(value) => expr(out, value),
        ItemKind::Use(path) => out.leaf(format!("#use {}", quoted(path, b'"'))),
        ItemKind::TypeOf(value) => node(out, "#type", [value]),
        ItemKind::Dialect { is_eff3 } => {
            out.leaf(if *is_eff3 { "#dialect eff3" } else { "#dialect eff5" })
        }
        ItemKind::Help => out.leaf("#help"),
        ItemKind::Quit => out.leaf("#quit"),
    }
}

fn module(out: &mut Outline, node: &Module) {
    match &*node.kind {
        ModuleKind::Named(_) | ModuleKind::Member(..) => out.leaf(module_path(node)),
        ModuleKind::Structure(items) => {
            out.node("struct", |out| items.iter().for_each(|each| item(out, each)))
        }
        ModuleKind::Functor(parameter, body) => functor(out, parameter, |out| module(out, body)),
        ModuleKind::Apply(functor, argument) => {
            out.node("apply", |out| {
                [functor, argument].into_iter().for_each(|part| module(out, part))
            });
        }
        ModuleKind::Sealed(inner, ty) => out.node(":", |out| {
            module(out, inner);
            module_type(out, ty);
        }),
    }
}

/// `M` or `F(M).N`.
fn module_path(node: &Module) -> String {
    match &*node.kind {
        ModuleKind::Named(path) => path.to_string(),
        ModuleKind::Member(whole, path) => format!("{}.{path}", module_path(whole)),
        ModuleKind::Apply(functor, argument) => {
            format!("{}({})", module_path(functor), module_path(argument))
        }
        _ => unreachable!("the grammar has only paths here"),
    }
}

fn functor(out: &mut Outline, parameter: &ModuleParameter, result: impl FnOnce(&mut Outline)) {
    out.node(
        format!("functor ({})", parameter.as_ref().map_or("", |(name, _)| &name.text)),
        |out| {
            parameter.iter().for_each(|(_, ty)| module_type(out, ty));
            result(out);
        },
    );
}

fn module_type(out: &mut Outline, node: &ModuleType) {
    match &*node.kind {
        ModuleTypeKind::Named(path) => out.leaf(path),
        ModuleTypeKind::Member(whole, path) => out.leaf(format!("{}.{path}", module_path(whole))),
        ModuleTypeKind::Of(inner) => out.node("module type of", |out| module(out, inner)),
        ModuleTypeKind::Abstract => out.leaf("abstract"),
        ModuleTypeKind::Signature(all) => {
            out.node("sig", |out| all.iter().for_each(|each| specification(out, each)))
        }
        ModuleTypeKind::Functor(parameter, result) => {
            functor(out, parameter, |out| module_type(out, result))
        }
        ModuleTypeKind::With(base, constraints) => out.node("with", |out| {
            module_type(out, base);
            constraints.iter().for_each(|each| constraint(out, each));
        }),
    }
}

fn constraint(out: &mut Outline, node: &Constraint) {
    let sign = |removes: &bool| if *removes { ":=" } else { "=" };
    match node {
        Constraint::Type { path, parameters, body, removes } => {
            out.leaf(format!("type {}{path} {} {}", variables(parameters), sign(removes), ty(body)))
        }
        Constraint::Module { path, other, removes } => {
            out.leaf(format!("module {path} {} {}", sign(removes), module_path(other)))
        }
        Constraint::ModuleType { path, other, removes } => {
            out.node(format!("module type {path} {}", sign(removes)), |out| module_type(out, other))
        }
    }
}

fn specification(out: &mut Outline, node: &Specification) {
    let (label, inner) = match node {
        Specification::Types(group) => return types(out, group),
        Specification::Value(name, declared) => {
            (format!("val {} : {}", name.text, ty(declared)), None)
        }
        Specification::Extension(path, all) => {
            (format!("type {path} += {}", constructors(all)), None)
        }
        Specification::Exception(declared) => {
            (format!("exception {}", constructor(declared)), None)
        }
        Specification::Effect(effect) => (format!("effect {}", signature(effect)), None),
        Specification::Module(name, inner) => (format!("module {}", name.text), Some(inner)),
        Specification::ModuleType(name, inner) => {
            (format!("module type {}", name.text), Some(inner))
        }
        Specification::Alias(name, path) => (format!("module {} = {path}", name.text), None),
        Specification::Open(opened) => return out.node("open", |out| module(out, opened)),
        Specification::Include(inner) => ("include".into(), Some(inner)),
    };
    out.node(label, |out| inner.into_iter().for_each(|inner| module_type(out, inner)));
}

pub fn literal(literal: &Literal) -> String {
    match literal {
        Literal::Int(value) => value.to_string(),
        Literal::Int64(value) => format!("{value}L"),
        Literal::Float(value) => format!("{value:?}"),
        Literal::String(bytes) => quoted(bytes, b'"'),
        Literal::Char(byte) => quoted(&[*byte], b'\''),
    }
}

fn types(out: &mut Outline, group: &TypeGroup) {
    for declaration in &group.declarations {
        let body = declaration.body.as_ref().map(|body| match body {
            TypeBody::Variant(all) => constructors(all),
            TypeBody::Record(all) => fields(all),
            TypeBody::Effect(operations) => {
                format!("effect {} end", join(operations.iter().map(signature), "; "))
            }
        });
        let keyword = if group.recursive { "type" } else { "type nonrec" };
        let head =
            format!("{keyword} {}{}", variables(&declaration.parameters), declaration.name.text);
        let alias = declaration.alias.as_ref().map(ty);
        out.leaf(join([head].into_iter().chain(alias).chain(body), " = "));
    }
}

fn variables(names: &[Name]) -> String {
    join(names.iter().map(|name| format!("'{} ", name.text)), "")
}

fn constructors(all: &[ConstructorDeclaration]) -> String {
    join(all.iter().map(constructor), " | ")
}

fn constructor(
    ConstructorDeclaration { name, argument, result, original, .. }: &ConstructorDeclaration,
) -> String {
    let argument = argument.iter().map(|argument| format!(" of {}", ty(argument)));
    let result = result.iter().map(|result| format!(" : {}", ty(result)));
    let original = original.iter().map(|original| format!(" = {original}"));
    format!("{}{}", name.text, join(argument.chain(result).chain(original), ""))
}

fn fields(all: &[FieldDeclaration]) -> String {
    let field = |field: &FieldDeclaration| {
        let prefix = if field.is_mutable { "mutable " } else { "" };
        format!("{prefix}{} : {}", field.name.text, ty(&field.ty))
    };
    format!("{{{}}}", join(all.iter().map(field), "; "))
}

fn signature(signature: &Signature) -> String {
    let argument = signature.argument.as_ref().map_or("unit".into(), ty);
    format!("{} : {argument} -> {}", signature.name.text, ty(&signature.result))
}

fn ty(node: &Type) -> String {
    match &*node.kind {
        TypeKind::Wildcard => "_".into(),
        TypeKind::Labelled(label, inner) => format!("{label}:{}", ty(inner)),
        TypeKind::Polymorphic(names, inner) => format!("{}. {}", variables(names), ty(inner)),
        TypeKind::Record(all) => fields(all),
        TypeKind::Variable(name) => format!("'{name}"),
        TypeKind::Named(path, arguments) if arguments.is_empty() => path.to_string(),
        TypeKind::Named(path, arguments) => {
            format!("({}) {path}", commas(arguments.iter().map(ty)))
        }
        TypeKind::Member(whole, path, arguments) => {
            format!("({}) {}.{path}", commas(arguments.iter().map(ty)), module_path(whole))
        }
        TypeKind::Within(opened, inner) => format!("{}.({})", module_path(opened), ty(inner)),
        TypeKind::Alias(inner, name) => format!("({} as '{})", ty(inner), name.text),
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
        PatternKind::Fixed(value) => value.to_string(),
        PatternKind::CharRange(low, high) => {
            format!("{} .. {}", quoted(&[*low], b'\''), quoted(&[*high], b'\''))
        }
        PatternKind::Bool(value) => value.to_string(),
        PatternKind::Tuple(parts) => format!("({})", commas(parts.iter().map(pattern))),
        PatternKind::List(parts) => format!("[{}]", join(parts.iter().map(pattern), "; ")),
        PatternKind::Array(parts) => format!("[|{}|]", join(parts.iter().map(pattern), "; ")),
        PatternKind::Exception(inner) => format!("exception {}", pattern_atom(inner)),
        PatternKind::Within(opened, inner) => {
            format!("{}.({})", module_path(opened), pattern(inner))
        }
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

fn parameter(parameter: &Parameter) -> String {
    match parameter {
        Parameter::Value { label: None, pattern, .. } => pattern_atom(pattern),
        Parameter::Value { label: Some(label), pattern, .. } => {
            format!("{label}:{}", pattern_atom(pattern))
        }
        Parameter::Types(names) => {
            format!("(type {})", join(names.iter().map(|name| &name.text), " "))
        }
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
        let word = if index == 0 { keyword } else { "and" };
        node(out, format!("{word} {}", pattern(left)), [right]);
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
        ExprKind::Fixed(value) => out.leaf(value),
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
        ExprKind::SetField(record, path, value) => {
            node(out, format!(".{path} <-"), [record, value])
        }
        ExprKind::Sugar(sugar, parts) => node(out, format!("{sugar:?}"), parts),
        ExprKind::Annotated(inner, annotation) => {
            node(out, format!(": {}", ty(annotation)), [inner])
        }
        ExprKind::Fun(parameters, body) => {
            let defaults = parameters.iter().filter_map(|parameter| match parameter {
                Parameter::Value { default, .. } => default.as_ref(),
                Parameter::Types(_) => None,
            });
            let label = format!("fun {}", join(parameters.iter().map(parameter), " "));
            node(out, label, defaults.chain([body]));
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
        ExprKind::Labelled(label, inner) => node(out, label, [inner]),
        ExprKind::Within(local, body) => out.node("let", |out| {
            item(out, local);
            expr(out, body);
        }),
        ExprKind::If(test, yes, no) => node(out, "if", [test, yes].into_iter().chain(no)),
        ExprKind::Sequence(steps) => node(out, "sequence", steps),
        kind @ (ExprKind::Match(subject, clauses) | ExprKind::Try(subject, clauses)) => {
            out.node(if matches!(kind, ExprKind::Try(..)) { "try" } else { "match" }, |out| {
                expr(out, subject);
                clauses.iter().for_each(|each| clause(out, each));
            });
        }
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
                let label = format!("operation {} {argument} @ {state}", each.operation.text);
                node(out, label, [&each.body]);
            }
        }),
        ExprKind::Check(inner) => node(out, "check", [inner]),
        ExprKind::Last(inner) => node(out, "last", [inner]),
    }
}
