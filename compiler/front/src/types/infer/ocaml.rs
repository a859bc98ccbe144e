//! What OCaml's text means where Eff's would mean something else, as Eff's own typed tree.
//!
//! The rest of the difference is in the library: `compiler/library/ocaml` redefines comparison,
//! references and some functions.

use std::rc::Rc;

use effc_base::source::Span;
use effc_syntax::left_out;
use effc_syntax::tree::{self as syntax, Symbol};

use super::Checker;
use super::building::{after, branch, case, is_inert, monomorphic, wildcard};
use super::mismatch::Site;
use crate::types::store::TypeId;
use crate::types::tree::{Case, Definition, Expr, ExprKind, Item, Pattern, PatternKind};

/// The library's exceptions that OCaml has built in, and their names there.
const BUILT_IN: &[(&str, &str)] = &[
    ("Assert_failure", "Assert_failure"),
    ("DivisionByZero", "Division_by_zero"),
    ("End_of_file", "End_of_file"),
    ("Failure", "Failure"),
    ("InvalidArgument", "Invalid_argument"),
    ("Match_failure", "Match_failure"),
    ("NotFound", "Not_found"),
    ("Out_of_memory", "Out of memory"),
    ("Scheduler.Cancelled", "Stdlib.Task.Cancelled"),
    ("Stack_overflow", "Stack overflow"),
    ("Lazy.Undefined", "CamlinternalLazy.Undefined"),
    ("Sys.Error", "Sys_error"),
];

impl Checker<'_> {
    pub(super) fn finish_ocaml(&mut self, span: Span) {
        let unit = self.tuple(Vec::new(), span);
        let wind_up = self.call_prelude("wind_up", vec![unit], span);
        self.unit.items.push(Item::Evaluate(wind_up));
        self.program.uncaught = Some(Rc::new(self.library_function("uncaught", span)));
        self.settle_effects();
    }

    /// The name under which OCaml prints an exception that is being declared.
    pub(super) fn exception_name(&self, name: &str) -> Symbol {
        let path = self.qualified(name);
        if self.unit.is_library {
            let built_in = BUILT_IN.iter().find(|(own, _)| **own == *path);
            return built_in
                .map_or_else(|| format!("Stdlib.{path}").into(), |(_, name)| (*name).into());
        }
        let main = self.sources.iter().find(|(_, file)| !file.is_library).and_then(|(_, file)| {
            let (first, rest) = file.path.file_stem()?.to_str()?.split_at_checked(1)?;
            Some(format!("{}{rest}.{path}", first.to_ascii_uppercase()))
        });
        main.filter(|_| self.open_files.len() == 1 && !self.unit.is_local)
            .map_or(path, Symbol::from)
    }

    pub(super) fn hint_for_missing_module(&self, name: &str) -> Option<String> {
        let is_left_out = self.in_ocaml() && matches!(name, "Obj" | "Marshal" | "Domain");
        is_left_out.then(|| format!("OCaml's `{name}` is not supported"))
    }

    /// One of the primitives of OCaml's compiler that the library has a function for.
    pub(super) fn ocaml_external(&mut self, symbol: &str, ty: TypeId, span: Span) -> ExprKind {
        let known = self.library_module("Externals");
        let Some(entry) = symbol.strip_prefix('%').and_then(|name| known.values.get(name)) else {
            self.report(left_out(span, "calls to C, and most of OCaml's primitives,"));
            return ExprKind::Error;
        };
        let function = self.instantiate(entry.meaning, span);
        self.conform(function, ty)
    }

    /// Evaluates the parts of data from the last to the first, as `ocamlopt` does.
    pub(super) fn right_to_left(&mut self, mut expr: Expr) -> Expr {
        let mut operands: Vec<&mut Expr> = match &mut expr.kind {
            ExprKind::Construct(_, Some(argument)) => match &mut argument.kind {
                ExprKind::Tuple(parts) => parts.iter_mut().rev().collect(),
                _ => Vec::new(),
            },
            ExprKind::Tuple(parts) | ExprKind::List(parts) | ExprKind::Array(parts) => {
                parts.iter_mut().rev().collect()
            }
            ExprKind::Record { base, fields } => {
                fields.sort_by_key(|(index, _)| std::cmp::Reverse(*index));
                base.as_deref_mut()
                    .into_iter()
                    .chain(fields.iter_mut().map(|(_, field)| field))
                    .collect()
            }
            ExprKind::SetField(record, _, value) => vec![value, record],
            _ => Vec::new(),
        };
        operands.retain(|operand| !is_inert(operand));
        // The last can stay where it is.
        operands.pop();
        let definitions = self.in_order(operands);
        after(definitions, expr)
    }

    /// Raises one of the prelude's exceptions that carry a place.
    fn raise_here(&mut self, exception: &str, ty: TypeId, span: Span) -> Expr {
        let file = &self.sources[span.file];
        let (line, before) = file.locate(span.start as usize);
        let (name, column) = (file.name(), before.len());
        let parts = vec![
            self.string(name, span),
            self.integer(line as i64 + 1, span),
            self.integer(column as i64, span),
        ];
        let place = self.tuple(parts, span);
        let exception =
            self.construct(self.dialect_prelude.exceptions[exception].meaning, Some(place), span);
        self.throw(exception, ty, span)
    }

    /// The last case of a match that may fail.
    pub(super) fn match_failure(&mut self, subject: TypeId, result: TypeId, span: Span) -> Case {
        case(wildcard(subject, span), self.raise_here("Match_failure", result, span))
    }

    /// `let pattern = value`. In OCaml, a value that does not fit raises `Match_failure`.
    pub(super) fn destructuring(
        &mut self,
        pattern: Pattern,
        mut value: Expr,
        is_total: bool,
    ) -> Definition {
        if self.in_ocaml() && !is_total || self.lazy_in(&pattern).is_some() {
            let (ty, span) = (value.ty, pattern.span);
            let whole = self.temporary(ty, span);
            let test = Pattern {
                kind: PatternKind::Bind(whole, Some(Box::new(pattern.test()))),
                ty,
                span,
            };
            let cases =
                vec![case(test, self.instantiate(whole, span)), self.match_failure(ty, ty, span)];
            let kind = ExprKind::Match(Box::new(value), self.with_forcing(cases, ty));
            value = Expr { kind, ty, span };
        }
        monomorphic(pattern, value)
    }

    /// With no condition, `assert false`.
    pub(super) fn located_assertion(
        &mut self,
        condition: Option<&syntax::Expr>,
        expected: TypeId,
        span: Span,
    ) -> ExprKind {
        let failure = self.raise_here("Assert_failure", expected, span);
        let Some(condition) = condition else { return failure.kind };
        let (condition, unit) = (self.condition(condition), self.tuple(Vec::new(), span));
        self.expect(unit.ty, expected, Site::Expression(span));
        branch(condition, unit, failure)
    }
}

/// `ocamlopt` evaluates a function after its arguments if it can see which it is, and else before.
pub(super) fn is_evident(function: &Expr) -> bool {
    match &function.kind {
        ExprKind::Let(_, last) => is_evident(last),
        ExprKind::Sequence(steps) => steps.last().is_some_and(is_evident),
        kind => matches!(kind, ExprKind::Variable(..) | ExprKind::Function(..)),
    }
}
