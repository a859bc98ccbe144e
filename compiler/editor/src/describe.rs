//! A declaration in words: its signature, and the comment above it.

use effc_base::text::{commas, join};
use effc_front::infer::scope::{Meaning, TypeName};
use effc_front::pipeline::Checked;
use effc_front::types::declarations::{ConstructorId, DataKind, Declarations, Field, OperationId};
use effc_front::types::display::{Context, TypeWriter};

use super::{Place, outline};

/// Like [`signature`], with the effects that a variable's functions may perform.
pub fn with_effects(checked: &Checked, name: &str, meaning: &Meaning) -> String {
    if let Meaning::Variable(id) = meaning
        && let Some(ty) = checked.effects().signature(&checked.program, *id)
    {
        return variable(name, &ty);
    }
    signature(checked, name, meaning)
}

pub fn signature(checked: &Checked, name: &str, meaning: &Meaning) -> String {
    let declarations = &checked.program.declarations;
    let mut writer = TypeWriter::for_schemes(&checked.program.types, declarations);
    match meaning {
        Meaning::Variable(id) => variable(name, &writer.write(declarations.bindings[*id].ty)),
        Meaning::Type(ty) => {
            // A type of a functor's parameter is only a name for the argument's.
            let data = ty.data.filter(|_| ty.data == checked.program.types.data_of(ty.body));
            type_declaration(declarations, &mut writer, name, &TypeName { data, ..ty.clone() })
        }
        Meaning::Module => format!("module {name}"),
        Meaning::Signature => format!("module type {name}"),
        Meaning::Constructor(id) if declarations.constructors[*id].exception.is_some() => {
            format!("exception {}", constructor(declarations, &mut writer, *id))
        }
        Meaning::Constructor(id) => {
            let data = &declarations.data[declarations.constructors[*id].data];
            let parameters = data.parameters.iter().map(|&ty| writer.write(ty)).collect();
            let head = applied(parameters, &data.name);
            format!("{} : {head}", constructor(declarations, &mut writer, *id))
        }
        Meaning::Field((data, index)) => field(&mut writer, &declarations.fields_of(*data)[*index]),
        Meaning::Operation(id) => operation(declarations, &mut writer, *id),
    }
}

fn variable(name: &str, ty: &str) -> String {
    if name.starts_with(outline::is_word_character) {
        format!("{name} : {ty}")
    } else {
        format!("( {name} ) : {ty}")
    }
}

fn field(writer: &mut TypeWriter<'_>, field: &Field) -> String {
    let keyword = if field.is_mutable { "mutable " } else { "" };
    format!("{keyword}{} : {}", field.name.text, writer.write(field.ty))
}

fn applied(parameters: Vec<String>, name: &str) -> String {
    match &parameters[..] {
        [] => name.into(),
        [only] => format!("{only} {name}"),
        _ => format!("({}) {name}", commas(parameters)),
    }
}

fn type_declaration(
    declarations: &Declarations,
    writer: &mut TypeWriter<'_>,
    name: &str,
    ty: &TypeName,
) -> String {
    let head = applied(ty.parameters.iter().map(|&each| writer.write(each)).collect(), name);
    let Some(data) = ty.data.map(|id| &declarations.data[id]) else {
        return format!("type {head} = {}", writer.write(ty.body));
    };
    let body = match &data.kind {
        DataKind::Variant(ids) if !data.is_abstract && !ids.is_empty() => {
            join(ids.iter().map(|&id| constructor(declarations, writer, id)), " | ")
        }
        DataKind::Record(fields) if !data.is_abstract => {
            let fields = fields.iter().map(|each| field(writer, each));
            format!("{{ {} }}", join(fields, "; "))
        }
        DataKind::Effect(ids) => {
            let lines =
                ids.iter().map(|&id| format!("  {}\n", operation(declarations, writer, id)));
            format!("effect\n{}end", join(lines, ""))
        }
        DataKind::Primitive
        | DataKind::Label { .. }
        | DataKind::Variant(_)
        | DataKind::Record(_) => {
            return format!("type {head}");
        }
    };
    format!("type {head} = {body}")
}

fn constructor(
    declarations: &Declarations,
    writer: &mut TypeWriter<'_>,
    id: ConstructorId,
) -> String {
    let constructor = &declarations.constructors[id];
    match constructor.written_argument() {
        Some(ty) => {
            format!("{} of {}", constructor.name, writer.write_in(ty, Context::LeftOfArrow))
        }
        None => constructor.name.to_string(),
    }
}

fn operation(declarations: &Declarations, writer: &mut TypeWriter<'_>, id: OperationId) -> String {
    let operation = &declarations.operations[id];
    let keyword = if operation.owner.is_some() { "operation" } else { "effect" };
    let argument = writer.write_in(operation.argument, Context::LeftOfArrow);
    format!("{keyword} {} : {argument} -> {}", operation.name, writer.write(operation.result))
}

/// The `(** … *)` comment before a declared name, with only keywords and type parameters between.
pub fn documentation(declaration: &Place) -> Option<String> {
    const BETWEEN: &[&str] = &[
        "let",
        "rec",
        "and",
        "type",
        "effect",
        "operation",
        "external",
        "exception",
        "module",
        "val",
        "mutable",
        "(",
        ",",
        ")",
        "|",
    ];
    let pieces = outline::pieces(declaration.text.get(..declaration.range.start)?);
    let mut before = pieces.iter().rev();
    let comment =
        before.find(|piece| !BETWEEN.contains(&piece.text) && !piece.text.starts_with('\''))?;
    // A comment that ends a line of code is about that line, and one above a gap is about the file.
    let line = outline::line_at(&declaration.text, comment.start);
    let starts_line = declaration.text[line.start..comment.start].trim().is_empty();
    let gap = declaration.text[comment.end()..declaration.range.start].matches('\n').count();
    let words = comment.text.strip_prefix("(**")?.strip_suffix("*)")?;
    (starts_line && gap <= 1).then(|| join(words.trim().lines().map(str::trim), "\n"))
}
