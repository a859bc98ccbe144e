//! `__LOC__` and its family, which say where they stand.

use effc_base::source::Span;
use effc_base::text::quoted;
use effc_syntax::tree::{self as syntax, ExprKind, Path, PatternKind, Symbol};

use super::Typer;
use super::definitions::{is_function, only_name};
use crate::library;
use crate::types::tree::Expr;

/// What some code around `__FUNCTION__` adds to its value.
#[derive(Clone)]
pub enum Enclosing {
    Named(Symbol),
    Anonymous,
    /// The `function` that ends a list of parameters, and so is no function of its own.
    Cases,
}

impl Typer<'_> {
    /// The value of one of these words, for the code at `span`.
    pub fn place_word(&mut self, path: &Path, span: Span) -> Option<Expr> {
        let word = path.name.text.strip_prefix("__")?.strip_suffix("__")?;
        let is_word = match &path.modules[..] {
            [] => !self.is_variable(&path.name.text),
            [only] => &*only.text == library::REST_OF_PRELUDE,
            _ => false,
        };
        let paired = word.strip_suffix("_OF").filter(|it| matches!(*it, "LOC" | "LINE" | "POS"));
        let (file, [line, first]) = is_word.then(|| self.desugar().place(span))?;
        let last = first + span.range().len() as i64;
        let value = match paired.unwrap_or(word) {
            "LINE" => self.desugar().integer(line, span),
            "POS" => {
                let numbers = [line, first, last].map(|it| self.desugar().integer(it, span));
                let parts = [self.desugar().string(file, span)].into_iter().chain(numbers);
                self.desugar().tuple(parts.collect(), span)
            }
            other => {
                let text = match other {
                    "FILE" => file,
                    "MODULE" => self.module_of(span),
                    "FUNCTION" => self.function_at(span),
                    "LOC" => {
                        let file = quoted(file.as_bytes(), b'"');
                        format!("File {file}, line {line}, characters {first}-{last}")
                    }
                    _ => return None,
                };
                self.desugar().string(text, span)
            }
        };
        let ty = self.fresh();
        Some(if paired.is_some() { self.desugar().pairing_with(value, ty) } else { value })
    }

    fn module_of(&self, span: Span) -> String {
        let name = self.sources()[span.file].path.file_name().unwrap_or_default().to_string_lossy();
        let mut letters = name.chars().take_while(|&letter| letter != '.');
        letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
    }

    fn function_at(&self, span: Span) -> String {
        const ANONYMOUS: &str = "(fun)";
        let (mut names, mut latest) = (vec![self.module_of(span)], None);
        let all = self.unit.visible.enclosing.iter();
        for (own, enclosing) in all.filter(|(own, _)| own.range().contains(&span.range().start)) {
            let is_counted = latest.replace(own) == Some(own);
            match enclosing {
                Enclosing::Named(name)
                    if name.starts_with(|c: char| c.is_alphabetic() || c == '_') =>
                {
                    names.push(name.to_string())
                }
                Enclosing::Named(operator) => names.push(format!("({operator})")),
                Enclosing::Anonymous if !is_counted && names[names.len() - 1] != ANONYMOUS => {
                    names.push(ANONYMOUS.into())
                }
                Enclosing::Anonymous | Enclosing::Cases => {}
            }
        }
        names.join(".")
    }

    pub fn enclosed<T>(
        &mut self,
        around: impl IntoIterator<Item = (Span, Enclosing)>,
        check: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let mark = self.unit.visible.enclosing.len();
        self.unit.visible.enclosing.extend(around);
        let result = check(self);
        self.unit.visible.enclosing.truncate(mark);
        result
    }
}

/// What a `let` gives its name to: a function, or at the top level any value.
pub fn named_by(
    definition: &syntax::Definition,
    is_top_level: bool,
) -> impl Iterator<Item = (Span, Enclosing)> {
    let named = definition.bindings.iter().filter(move |it| is_top_level || is_function(&it.1));
    named.filter_map(|(pattern, value)| Some((value.span, Enclosing::Named(first_name(pattern)?))))
}

fn first_name(pattern: &syntax::Pattern) -> Option<Symbol> {
    match &*pattern.kind {
        PatternKind::Tuple(parts) => parts.iter().find_map(first_name),
        _ => Some(only_name(pattern)?.text.clone()),
    }
}

/// For a `fun` or a `function`. One that sugar has made has the span of its body, and adds nothing.
pub fn function(written: &syntax::Expr) -> impl Iterator<Item = (Span, Enclosing)> {
    let body = if let ExprKind::Fun(_, body) = &*written.kind { Some(body) } else { None };
    let is_written = body.is_none_or(|body| body.span != written.span);
    let cases = body.filter(|body| is_written && ends_parameters(body));
    let own = is_written.then_some((written.span, Enclosing::Anonymous));
    own.into_iter().chain(cases.map(|cases| (cases.span, Enclosing::Cases)))
}

fn ends_parameters(body: &syntax::Expr) -> bool {
    match &*body.kind {
        ExprKind::Annotated(inner, _) => ends_parameters(inner),
        kind => matches!(kind, ExprKind::Function(_)),
    }
}
