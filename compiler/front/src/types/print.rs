//! Prints the typed program, without the library, as an outline with the type of every node.

use effc_base::text::{Outline, commas, join};
use effc_syntax::print_literal;

use super::declarations::BindingId;
use super::display::TypeWriter;
use super::tree::{Child, Definition, Expr, ExprKind, Item, Pattern, PatternKind, Program};

pub fn print(program: &Program) -> String {
    let mut out = Outline::default();
    for item in &program.items {
        let writer = TypeWriter::for_schemes(&program.types, &program.declarations);
        let mut printer = Printer { program, writer };
        match &**item {
            Item::Define { in_library: true, .. } => {}
            Item::Define { definition, .. } => printer.definition(&mut out, definition),
            Item::Evaluate(value) => printer.expr(&mut out, value),
        }
    }
    out.finish()
}

struct Printer<'a> {
    program: &'a Program,
    writer: TypeWriter<'a>,
}

impl Printer<'_> {
    fn name(&self, id: BindingId) -> String {
        format!("{}{id}", self.program.declarations.bindings[id].name)
    }

    fn definition(&mut self, out: &mut Outline, definition: &Definition) {
        let names = commas(definition.bindings().into_iter().map(|id| self.name(id)));
        let generics =
            join(definition.generics.iter().map(|&ty| format!(" {}", self.writer.write(ty))), "");
        out.node(format!("let {names}{generics}"), |out| {
            definition.values().into_iter().for_each(|value| self.expr(out, value));
        });
    }

    fn pattern(&self, pattern: &Pattern) -> String {
        let parts: Vec<String> = pattern.children().iter().map(|part| self.pattern(part)).collect();
        match &pattern.kind {
            PatternKind::Wildcard => "_".into(),
            PatternKind::Bind(id, None) => self.name(*id),
            PatternKind::Bind(id, Some(_)) => format!("({} as {})", parts[0], self.name(*id)),
            PatternKind::Literal(literal) => print_literal(literal),
            PatternKind::Stamp(id) => format!("={}", self.name(*id)),
            PatternKind::Array(_) => format!("[|{}|]", join(parts, "; ")),
            PatternKind::Tuple(_) => format!("({})", commas(parts)),
            PatternKind::Record(..) => format!("{{{}}}", join(parts, "; ")),
            PatternKind::Construct(id, None) => {
                self.program.declarations.constructors[*id].name.to_string()
            }
            PatternKind::Construct(id, Some(_)) => {
                format!("({} {})", self.program.declarations.constructors[*id].name, parts[0])
            }
            PatternKind::Or(_) => format!("({})", join(parts, " | ")),
        }
    }

    fn expr(&mut self, out: &mut Outline, expr: &Expr) {
        let declarations = &self.program.declarations;
        let label = match &expr.kind {
            ExprKind::Let(definition, body) => {
                self.definition(out, definition);
                return self.expr(out, body);
            }
            ExprKind::Variable(id, _) => self.name(*id),
            ExprKind::Literal(literal) => print_literal(literal),
            ExprKind::Primitive(primitive, _) => format!("%{}", primitive.name()),
            ExprKind::Foreign(node, _) => format!("external {node:?}"),
            ExprKind::Construct(id, _) => declarations.constructors[*id].name.to_string(),
            ExprKind::Record { fields, .. } => {
                format!("record {}", commas(fields.iter().map(|(index, _)| index)))
            }
            ExprKind::Field(_, index) => format!("field {index}"),
            ExprKind::SetField(_, index, _) => format!("set field {index}"),
            ExprKind::Raise(_) => "raise".into(),
            ExprKind::Perform { operation, .. } => {
                format!("perform {}", declarations.operations[operation.id].name)
            }
            ExprKind::Handler(handler) => {
                let ids = handler.operations.iter().map(|clause| clause.operation.id);
                let names = commas(ids.map(|id| &declarations.operations[id].name));
                format!("{}handler {names}", if handler.shallow { "shallow " } else { "" })
            }
            ExprKind::Placeholder => "placeholder".into(),
            ExprKind::Here => "here".into(),
            ExprKind::Tuple(_) => "tuple".into(),
            ExprKind::List(_) => "list".into(),
            ExprKind::Array(_) => "array".into(),
            ExprKind::Function(..) => "fun".into(),
            ExprKind::Apply(..) => "apply".into(),
            ExprKind::Sequence(_) => "sequence".into(),
            ExprKind::Match(..) => "match".into(),
            ExprKind::Handle { .. } => "handle".into(),
            ExprKind::New(_) => "new".into(),
            ExprKind::Check(_) => "check".into(),
            ExprKind::Unwinding(_) => "unwinding".into(),
            ExprKind::Forward(_) => "forward".into(),
            ExprKind::Error => "error".into(),
        };
        out.node(format!("{label} : {}", self.writer.write(expr.ty)), |out| {
            expr.each_child(&mut |child| match child {
                Child::Expr(inner) => self.expr(out, inner),
                Child::Pattern(pattern) => out.leaf(format!("| {}", self.pattern(pattern))),
            });
        });
    }
}
