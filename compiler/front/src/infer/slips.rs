//! Code that has a type, or nearly, and is seldom what was meant.

use effc_base::diagnostic::{Diagnostic, Kind};
use effc_base::source::Span;
use effc_syntax::tree::{self as syntax, Clause};

use super::Typer;
use super::definitions::{is_function, only_name};
use super::index::Reference;
use super::scope::Meaning;
use crate::types::declarations::DataId;
use crate::types::store::{Former, Type, TypeId};
use crate::types::tree::{Expr, ExprKind};

impl Typer<'_> {
    /// For the errors since `mark` about a name that the definition itself binds.
    pub fn explain_missing_rec(&mut self, definition: &syntax::Definition, mark: usize) {
        let functions = definition.bindings.iter().filter(|(_, value)| is_function(value));
        let names: Vec<_> = functions.filter_map(|(pattern, _)| only_name(pattern)).collect();
        for error in self.problems.since(mark, Kind::Unknown) {
            let written = self.loader.sources.text(error.span);
            if names.iter().any(|name| *name.text == *written) {
                let first = definition.bindings[0].0.span;
                error.replace_hints(format!("for `{written}` to call itself, write `let rec`"));
                error.fix = Some(Box::new((Span { end: first.start, ..first }, "rec ".into())));
            }
        }
    }

    /// For an expression whose value is dropped.
    pub fn note_partial_application(&mut self, dropped: &Expr) {
        let is_function = self.program.types.parts(dropped.ty, Former::Function).is_some();
        if is_function && matches!(dropped.kind, ExprKind::Apply(..)) && !self.in_library() {
            let title = "this call gives a function, which is dropped";
            let label = format!("it has type `{}`", self.writer().write(dropped.ty));
            let hint = "is an argument missing? If not, write `let _ = … in`";
            self.report(Diagnostic::warning(dropped.span, title).label(label).hint(hint));
        }
    }

    /// `handle e with _ -> d` looks like a `try`.
    pub fn note_catch_all(&mut self, handler: &syntax::Expr) {
        if let syntax::ExprKind::Handler { clauses, .. } = &*handler.kind
            && let [Clause::Value(case)] = &clauses[..]
            && case.pattern.is_wildcard()
            && !self.in_library()
        {
            let title = "this replaces every result, and handles nothing";
            let warning = Diagnostic::warning(case.pattern.span, title);
            self.report(warning.hint("to catch every exception, write `try … with _ -> …`"));
        }
    }

    /// Says which is which, of two types that are written alike.
    pub fn tell_apart(&self, mut error: Diagnostic, namesakes: [DataId; 2]) -> Diagnostic {
        for (id, role) in namesakes.into_iter().zip(["found", "expected"]) {
            let name = &self.declarations().data[id].name;
            let declares =
                |it: &&Reference| matches!(&it.meaning, Meaning::Type(ty) if ty.data == Some(id));
            let declaration = self.index.references.iter().find(declares).map(|it| it.declaration);
            match declaration.filter(|&at| !self.sources().in_library(at)) {
                Some(span) => {
                    error = error.related(span, format!("this is the `{name}` that is {role}"))
                }
                None => error = error.hint(format!("the `{name}` that is {role} is the library's")),
            }
        }
        error.hint("each declaration of a type makes a new one, even under the same name")
    }

    /// The first place where two types that are written alike differ.
    pub fn namesakes(&self, actual: TypeId, expected: TypeId) -> Option<[DataId; 2]> {
        let types = &self.program.types;
        match (types.get(actual), types.get(expected)) {
            (Type::Composite(Former::Data(one), _), Type::Composite(Former::Data(other), _))
                if one != other =>
            {
                Some([*one, *other])
            }
            (Type::Composite(_, own), Type::Composite(_, others)) => {
                own.iter().zip(others.iter()).find_map(|(&one, &other)| self.namesakes(one, other))
            }
            _ => None,
        }
    }
}
