//! `external`: a primitive in the library, and elsewhere a C function or one of Eff's own externals.

use std::rc::Rc;

use effc_base::diagnostic::Diagnostic;
use effc_base::source::Span;
use effc_syntax::left_out;
use effc_syntax::tree::{self as syntax, Name};

use super::Typer;
use super::annotations::Unbound;
use super::crossings::Reader;
use super::mismatch::Goal;
use crate::desugar::{absurd, binder, monomorphic};
use crate::library::known::{EFF_EXTERNALS, Known, OCAML_PRIMITIVES};
use crate::types::declarations::DataId;
use crate::types::foreign::{
    Crossing, External, Foreign, Number, Signature, Sort, Step, Value, Width,
};
use crate::types::primitive::Primitive;
use crate::types::store::TypeId;
use crate::types::tree::{Definition, Expr, ExprKind};

/// The string of a declaration: `<header> … subject`, and for a result `:int` or `:long`.
struct Naming<'s> {
    headers: Vec<Rc<str>>,
    subject: &'s str,
    result: Option<Width>,
}

impl Typer<'_> {
    pub fn external(
        &mut self,
        name: &Name,
        written: &syntax::Type,
        symbol: &[u8],
        span: Span,
    ) -> Definition {
        self.unit.level += 1;
        let errors_before = self.problems.errors;
        let ty = self.with_type_scope(|typer| typer.written_type(written, Unbound::Inferred));
        let symbol = String::from_utf8_lossy(symbol);
        let value = match self.built_in(&symbol, Goal::new(ty, written.span), span) {
            Some(kind) => Expr { kind, ty, span },
            None if self.problems.errors > errors_before => {
                Expr { kind: ExprKind::Error, ty: self.fresh(), span }
            }
            None => self.declare_c(&symbol, ty, written, span).unwrap_or_else(|error| {
                self.report(error);
                Expr { kind: ExprKind::Error, ty: self.fresh(), span }
            }),
        };
        let ty = value.ty;
        self.unit.level -= 1;
        let level = self.unit.level;
        let generics: Rc<[TypeId]> =
            self.watch_size(span, |typer| typer.types().generalise(&[ty], level)).into();
        let id = self.new_binding(name, ty);
        self.program.declarations.bindings[id].generics = generics.clone();
        Definition { generics, ..monomorphic(binder(id, ty, name.span), value) }
    }

    /// `None` if it is C's.
    fn built_in(&mut self, symbol: &str, written: Goal, span: Span) -> Option<ExprKind> {
        let ty = written.ty;
        if !self.rules().calls_c {
            return Some(self.ocaml_external(symbol, ty, span));
        }
        let name = symbol.strip_prefix('%').filter(|_| self.in_library());
        if name == Some("raise") {
            let (empty, result) =
                (self.types().simple(DataId::EMPTY), self.types().uncurried(ty).1);
            return Some(self.desugar().saturate(ty, span, |mut arguments| {
                let kind = ExprKind::Raise(Box::new(arguments.remove(0)));
                absurd(Expr { kind, ty: empty, span }, result).kind
            }));
        }
        if let Some(primitive) = name.and_then(Primitive::from_name) {
            let call = |arguments| ExprKind::Primitive(primitive, arguments);
            return Some(self.desugar().saturate(ty, span, call));
        }
        if let Some(step) = name.and_then(Step::from_name) {
            let call = |arguments| ExprKind::Foreign(Foreign::Step(step), arguments);
            return Some(self.desugar().saturate(ty, span, call));
        }
        let prelude = self.public_prelude(self.unit.visible.language);
        let entry = prelude.values.get(symbol);
        let entry = entry.filter(|_| !is_name(symbol) || EFF_EXTERNALS.contains(&symbol))?;
        let function = self.instantiate(entry.meaning, span);
        self.expect(function.ty, written);
        Some(function.kind)
    }

    fn declare_c(
        &mut self,
        symbol: &str,
        ty: TypeId,
        written: &syntax::Type,
        span: Span,
    ) -> Result<Expr, Diagnostic> {
        let Naming { headers, subject, result } = naming(symbol).ok_or_else(|| {
            let hint =
                r#"write a name, as in "abs", or headers and a name, as in "<stdlib.h> abs""#;
            Diagnostic::error(span, format!("{symbol:?} is not the name of a C function"))
                .hint(hint)
        })?;
        self.require(Known::CPointer);
        self.require(Known::CServe);
        let mut reader = Reader::new(self);
        let (mut signature, seen) = reader.declaration(ty, written)?;
        let Reader { mut widths, mut unstated, reads_errno, .. } = reader;
        if let (Crossing::Number(number), Some(width)) = (&mut signature.result.0, result)
            && unstated.pop_if(|(last, _)| last.index == number.index).is_some()
        {
            let is_bool = number.sort == Sort::Bool && width == Width::LONG;
            widths[number.index] = if is_bool { Width::BOOL } else { width };
            number.stated = Some(widths[number.index]);
        }
        if signature.params.is_empty() && headers.is_empty() {
            let error = Diagnostic::error(written.span, "this is not the type of a C function");
            return Err(error
                .label("one without arguments takes `unit`")
                .hint(format!(r#"for a constant, name its header: "<HEADER.h> {subject}""#)));
        }
        if !signature.params.is_empty() && !is_name(subject) {
            let title = format!("`{subject}` is a constant, and not a function");
            return Err(Diagnostic::error(written.span, title));
        }
        if let Some(&first) = unstated.first().filter(|_| headers.is_empty()) {
            return Err(self.unknown_width(first, &signature, subject, span));
        }
        let id = self.program.declarations.externals.push(External {
            span,
            is_complete: headers.is_empty(),
            headers,
            subject: subject.into(),
            symbol: subject.into(),
            signature,
            reads_errno,
            widths,
            value: Value::Bits(0),
        });
        Ok(self.desugar().external(id, seen))
    }

    /// Spells out the declarations that would do, where the type is written in place.
    fn unknown_width(
        &self,
        (number, at): (Number, Span),
        signature: &Signature,
        subject: &str,
        whole: Span,
    ) -> Diagnostic {
        let (name, choices): (_, &[_]) = match number.sort {
            Sort::Bool => ("bool", &[("`int`", "C.int_bool"), ("`bool`", "C.bool")]),
            _ => (
                "int",
                &[("`int`", "C.int"), ("`long` or `ssize_t`", "C.long"), ("`size_t`", "C.size_t")],
            ),
        };
        let title = format!("the width of this `{name}` in C is not known");
        let mut error = Diagnostic::error(at, title).label(format!("`{subject}` gives it"));
        let is_result =
            matches!(signature.result.0, Crossing::Number(it) if it.index == number.index);
        let text = |start, end| self.sources().text(Span { start, end, ..whole });
        for (in_c, in_eff) in choices {
            let written = match is_result && self.sources().text(at) == name {
                true => {
                    format!("{}{in_eff}{}", text(whole.start, at.start), text(at.end, whole.end))
                }
                false => in_eff.to_string(),
            };
            let written = Vec::from_iter(written.lines().map(str::trim)).join(" ");
            error = error.hint(format!("if C has {in_c} there, write `{written}`"));
        }
        error.hint(format!(r#"or take every width from the header, with "<HEADER.h> {subject}""#))
    }

    /// One of the primitives of OCaml's compiler that the library has a function for.
    fn ocaml_external(&mut self, symbol: &str, ty: TypeId, span: Span) -> ExprKind {
        let known = self.library_module(OCAML_PRIMITIVES);
        let Some(entry) = symbol.strip_prefix('%').and_then(|name| known.values.get(name)) else {
            self.report(left_out(span, "calls to C, and most of OCaml's primitives,"));
            return ExprKind::Error;
        };
        let function = self.instantiate(entry.meaning, span);
        self.conform(function, ty)
    }
}

/// What this lets through is written into C, so it is no more than names and paths.
fn naming(symbol: &str) -> Option<Naming<'_>> {
    let (mut rest, result) = match symbol.rsplit_once(':') {
        Some((rest, "int")) => (rest.trim(), Some(Width::INT)),
        Some((rest, "long")) => (rest.trim(), Some(Width::LONG)),
        _ => (symbol.trim(), None),
    };
    let mut headers = Vec::new();
    while let Some((header, more)) = rest.strip_prefix('<').and_then(|it| it.split_once('>')) {
        let is_fit = |letter: char| letter.is_alphanumeric() || "_-+./ ".contains(letter);
        headers.push((!header.is_empty() && header.chars().all(is_fit)).then_some(header)?.into());
        rest = more.trim_start();
    }
    let is_measure = |(operator, operands): (&str, &str)| {
        let mut words = operands.split([' ', ',', '.', '*']).filter(|word| !word.is_empty());
        ["sizeof", "offsetof"].contains(&operator.trim_end()) && words.all(is_name)
    };
    let call = rest.strip_suffix(')').and_then(|it| it.split_once('('));
    if call.is_some_and(is_measure) && !headers.is_empty() {
        headers.extend(rest.starts_with("offsetof").then(|| "stddef.h".into()));
    } else if !is_name(rest) {
        return None;
    }
    Some(Naming { headers, subject: rest, result })
}

fn is_name(text: &str) -> bool {
    text.starts_with(|first: char| !first.is_ascii_digit())
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}
