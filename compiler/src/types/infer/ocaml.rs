//! What OCaml's text means where Eff's would mean something else, as Eff's own typed tree.
//!
//! The rest of the difference is in the library: `compiler/library/ocaml` redefines comparison,
//! references and some functions, and `Effect` holds OCaml's continuations.

use std::rc::Rc;

use super::Checker;
use super::building::{absurd, after, binder, branch, case, is_inert, monomorphic, wildcard};
use super::handlers::{Role, Signature};
use super::mismatch::Site;
use crate::source::Span;
use crate::syntax::left_out;
use crate::syntax::tree::{self as syntax, Literal, Symbol};
use crate::types::declarations::{DataId, OperationId};
use crate::types::exhaustiveness::{Coverage, coverage};
use crate::types::scope::{CONSTRUCTORS, EFFECTS, EXCEPTIONS, Scope};
use crate::types::store::{Former, Type, TypeId};
use crate::types::tree::{
    Case, Definition, Expr, ExprKind, Item, OperationClause, Pattern, PatternKind,
};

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
        let (operations, is_any_discontinued) = std::mem::take(&mut self.resumable);
        for id in operations {
            self.program.declarations.operations[id].is_discontinued |= is_any_discontinued;
        }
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
        if self.in_ocaml() && !is_total {
            let (ty, span) = (value.ty, pattern.span);
            let whole = self.temporary(ty, span);
            let test = Pattern {
                kind: PatternKind::Bind(whole, Some(Box::new(unbound(&pattern)))),
                ty,
                span,
            };
            let cases =
                vec![case(test, self.instantiate(whole, span)), self.match_failure(ty, ty, span)];
            value = Expr { kind: ExprKind::Match(Box::new(value), cases), ty, span };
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

    /// Whether what looks like a constructor is an effect, as a value.
    pub(super) fn names_effect(&mut self, path: &syntax::Path, expected: TypeId) -> bool {
        let Some(effect) = self.loaded_type("Effect", "t").filter(|_| self.in_ocaml()) else {
            return false;
        };
        if let Some(data) = self.program.types.data_of(expected) {
            return data == effect;
        }
        let name = &path.name.text;
        let is_only_effect = |scope: &Scope| {
            scope.effects.contains_key(name)
                && !scope.constructors.contains_key(name)
                && !scope.exceptions.contains_key(name)
        };
        match &path.modules[..] {
            [] => {
                let visible = &self.unit.visible;
                visible.get(&EFFECTS, name).is_some()
                    && visible.get(&CONSTRUCTORS, name).or(visible.get(&EXCEPTIONS, name)).is_none()
            }
            modules => self.defined_module(modules).is_some_and(is_only_effect),
        }
    }

    /// A value of `Effect.t` is the effect's number and name, and a function that performs it.
    pub(super) fn effect_value(
        &mut self,
        path: &syntax::Path,
        argument: Option<&syntax::Expr>,
        expected: TypeId,
        span: Span,
    ) -> ExprKind {
        let result = self.fresh();
        let mut performed =
            Expr { kind: self.perform(path, argument, result, span), ty: result, span };
        let ExprKind::Perform { operation, argument, .. } = &mut performed.kind else {
            return ExprKind::Error;
        };
        let (mut parts, definitions) =
            (self.effect_identity(operation.id, span), self.in_order([&mut **argument]));
        parts.push(self.thunk(performed));
        let parts = self.tuple(parts, span);
        let effect = self.construct_in(("Effect", "Effect"), Some(parts), span);
        self.conform(after(definitions, effect), expected)
    }

    fn effect_identity(&mut self, id: OperationId, span: Span) -> Vec<Expr> {
        let name = self.exception_name(&self.declarations().operations[id].name);
        vec![self.integer(id.0.into(), span), self.string(&*name, span)]
    }

    /// Gives an effect the default of raising `Effect.Unhandled`.
    pub(super) fn raise_if_unhandled(&mut self, id: OperationId, span: Span) {
        let identity = self.effect_identity(id, span);
        let raise = self.call_module(("Effect", "unhandled"), identity, span);
        // The default stands at the top level, so it is polymorphic in all that it does not read.
        let [argument, result] = [(); 2].map(|()| self.types().add(Type::Generic));
        let function = self.lambda(vec![wildcard(argument, span)], absurd(raise, result));
        let default = self.temporary(function.ty, span);
        let generics: Rc<[TypeId]> = Rc::new([argument, result]);
        self.program.declarations.bindings[default].generics = generics.clone();
        let definition =
            Definition { generics, ..monomorphic(binder(default, function.ty, span), function) };
        self.program.items.push(Rc::new(Item::Define { definition, in_library: true }));
        let operation = &self.declarations().operations[id];
        let (argument, result) = (operation.argument, operation.result);
        let ty = self.types().function(argument, result);
        let used = Expr { kind: ExprKind::Variable(default, vec![argument, result]), ty, span };
        self.program.declarations.operations[id].default = Some(Rc::new(used));
    }

    /// The `E` or `E _` of the pattern `Effect.Unhandled E`, which knows an effect by its number.
    pub(super) fn effect_pattern(
        &mut self,
        path: &syntax::Path,
        argument: Option<&syntax::Pattern>,
        expected: TypeId,
    ) -> Option<PatternKind> {
        let data = self.program.types.data_of(expected).filter(|_| self.in_ocaml())?;
        if self.loaded_type("Effect", "t") != Some(data) {
            return None;
        }
        if let Some(argument) =
            argument.filter(|argument| !matches!(*argument.kind, syntax::PatternKind::Wildcard))
        {
            self.report(left_out(
                argument.span,
                "matches on the argument of an effect value, which need GADTs,",
            ));
        }
        let Some(id) = self.resolve(&EFFECTS, path) else { return Some(PatternKind::Wildcard) };
        let id = self.declarations().operations[id].original.unwrap_or(id);
        let kind = PatternKind::Literal(Literal::Int(id.0.into()));
        let number = Pattern { kind, ty: self.simple_type(DataId::INT), span: path.span() };
        let (constructor, span) = (self.declarations().constructors_of(data)[0], path.span());
        let ty = self.argument_type(constructor, expected, Site::Pattern(span))?;
        let others =
            self.program.types.parts(ty, Former::Tuple)?[1..].iter().map(|&ty| wildcard(ty, span));
        let kind = PatternKind::Tuple([number].into_iter().chain(others).collect());
        Some(PatternKind::Construct(constructor, Some(Box::new(Pattern { kind, ty, span }))))
    }

    /// The continuation, the variable that aborts it, and the case of `effect p, k -> …`. OCaml's `k`
    /// is made of the two at the start of the body.
    pub(super) fn ocaml_clause(
        &mut self,
        operation: OperationId,
        (continuation, ty): (&syntax::Pattern, TypeId),
        pattern: Pattern,
        case: &syntax::Case,
        answer: TypeId,
    ) -> (Pattern, Option<Pattern>, Case) {
        let span = continuation.span;
        if matches!(*continuation.kind, syntax::PatternKind::Wildcard) {
            return (wildcard(ty, span), None, self.finish_case(pattern, case, answer));
        }
        self.resumable.0.push(operation);
        let guard = case.guard.as_ref().map(|guard| self.condition(guard));
        let ([resume, abort], both) = self.resumption(ty, answer, span);
        let made = self.call_module(("Effect", "make_continuation"), both, span);
        let named = self.bind_pattern(continuation, made.ty);
        let body = after(vec![monomorphic(named, made)], self.expr(&case.body, answer));
        (resume, Some(abort), Case { pattern, guard, body })
    }

    /// Variables for the two ways to resume.
    fn resumption(
        &mut self,
        resume: TypeId,
        answer: TypeId,
        span: Span,
    ) -> ([Pattern; 2], Vec<Expr>) {
        let exn = self.simple_type(DataId::EXN);
        let abort = self.types().function(exn, answer);
        let [resume, abort] = [resume, abort].map(|ty| self.temporary_pair(ty, span));
        ([resume.0, abort.0], vec![resume.1, abort.1])
    }

    /// In OCaml an effect that no clause matches goes further out.
    pub(super) fn forward_the_rest(
        &mut self,
        clauses: &mut Vec<OperationClause>,
        answer: TypeId,
        span: Span,
    ) {
        let mut ids: Vec<_> = clauses.iter().map(|clause| clause.operation.id).collect();
        ids.sort_unstable();
        ids.dedup();
        for id in ids {
            let own = clauses
                .iter()
                .filter(|clause| clause.operation.id == id && clause.case.guard.is_none());
            let patterns: Vec<_> = own.map(|clause| &clause.case.pattern).collect();
            if !self.has_errors()
                && !matches!(coverage(self.declarations(), &patterns), Coverage::Exhaustive)
            {
                clauses.push(
                    self.under_rigid_types(|checker| checker.forwarding_clause(id, answer, span)),
                );
            }
        }
    }

    fn forwarding_clause(
        &mut self,
        id: OperationId,
        answer: TypeId,
        span: Span,
    ) -> OperationClause {
        self.program.declarations.operations[id].is_discontinued = true;
        let (instance, given) = self.own_instance(id, span);
        let Signature { operation, argument, result } = self.signature(id, &given, Role::Clause);
        let (pattern, argument) = self.temporary_pair(argument, span);
        let again = ExprKind::Perform {
            operation: operation.clone(),
            instance: self.own_instance(id, span).0.map(Box::new),
            argument: Box::new(argument),
        };
        let ty = self.types().function(result, answer);
        let ([continuation, abort], mut arguments) = self.resumption(ty, answer, span);
        arguments.push(self.thunk(Expr { kind: again, ty: result, span }));
        let body = self.call_module(("Effect", "forward"), arguments, span);
        OperationClause {
            operation,
            instance,
            continuation,
            abort: Some(abort),
            case: case(pattern, body),
        }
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

/// The same test, with no variables.
fn unbound(pattern: &Pattern) -> Pattern {
    let mut parts = pattern.children().iter().map(unbound);
    let kind = match &pattern.kind {
        PatternKind::Wildcard | PatternKind::Bind(..) => {
            parts.next().map_or(PatternKind::Wildcard, |inner| inner.kind)
        }
        PatternKind::Literal(literal) => PatternKind::Literal(literal.clone()),
        PatternKind::Stamp(id) => PatternKind::Stamp(*id),
        PatternKind::Tuple(_) => PatternKind::Tuple(parts.collect()),
        PatternKind::Array(_) => PatternKind::Array(parts.collect()),
        PatternKind::Record(data, _) => PatternKind::Record(*data, parts.collect()),
        PatternKind::Construct(id, _) => PatternKind::Construct(*id, parts.next().map(Box::new)),
        PatternKind::Or(_) => PatternKind::Or(parts.collect()),
    };
    Pattern { kind, ..*pattern }
}
