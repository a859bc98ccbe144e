//! Patterns, and the cases that they head.

use rustc_hash::FxHashMap;

use super::Checker;
use super::annotations::Unbound;
use super::mismatch::Site;
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::tree::{self as syntax, Literal, Name, Symbol};
use crate::types::declarations::{BindingId, ConstructorId, DataId};
use crate::types::exhaustiveness::{Coverage, coverage};
use crate::types::scope::{CONSTRUCTORS, Meaning};
use crate::types::store::{Former, TypeId};
use crate::types::tree::{Case, Pattern, PatternKind};

/// The variables bound so far by a pattern, or by patterns that may not share a name.
#[derive(Default)]
pub struct Bound {
    pub in_order: Vec<BindingId>,
    by_name: FxHashMap<Symbol, BindingId>,
    /// Bindings made by the first alternative of an or-pattern, for the others to reuse.
    reusable: FxHashMap<Symbol, BindingId>,
}

impl Checker<'_> {
    /// Checks a pattern and brings its variables into scope.
    pub(super) fn bind_pattern(&mut self, pattern: &syntax::Pattern, expected: TypeId) -> Pattern {
        let mut bound = Bound::default();
        let pattern = self.pattern(pattern, expected, &mut bound);
        self.introduce(&bound.in_order);
        pattern
    }

    pub(super) fn case(&mut self, case: &syntax::Case, subject: TypeId, result: TypeId) -> Case {
        self.scoped(|checker| {
            let pattern = checker.bind_pattern(&case.pattern, subject);
            checker.finish_case(pattern, case, result)
        })
    }

    /// Checks the guard and body of a case whose variables are in scope.
    pub(super) fn finish_case(
        &mut self,
        pattern: Pattern,
        case: &syntax::Case,
        result: TypeId,
    ) -> Case {
        let guard = case.guard.as_ref().map(|guard| self.condition(guard));
        Case { pattern, guard, body: self.expr(&case.body, result) }
    }

    /// Checks cases, and warns at `span` if they miss a value.
    pub(super) fn cases<'c>(
        &mut self,
        cases: impl IntoIterator<Item = &'c syntax::Case>,
        subject: TypeId,
        result: TypeId,
        span: Span,
    ) -> Vec<Case> {
        let cases: Vec<Case> =
            cases.into_iter().map(|case| self.case(case, subject, result)).collect();
        // A match with no case at all is how a program says that there is no value.
        if !cases.is_empty() {
            let unguarded = cases.iter().filter(|case| case.guard.is_none());
            self.covers_everything(&unguarded.map(|case| &case.pattern).collect::<Vec<_>>(), span);
        }
        cases
    }

    /// Whether the patterns surely match every value. Warns if they do not.
    pub(super) fn covers_everything(&mut self, patterns: &[&Pattern], span: Span) -> bool {
        if self.has_errors() {
            return false;
        }
        match coverage(self.declarations(), patterns) {
            Coverage::Exhaustive => return true,
            Coverage::Missing(example) if !self.unit.is_library => {
                let warning = Diagnostic::warning(span, "this pattern matching is not exhaustive");
                self.report(warning.label(format!("`{example}` is not matched")));
            }
            Coverage::Missing(_) | Coverage::Unknown => {}
        }
        false
    }

    pub(super) fn pattern(
        &mut self,
        pattern: &syntax::Pattern,
        expected: TypeId,
        bound: &mut Bound,
    ) -> Pattern {
        let (span, site) = (pattern.span, Site::Pattern(pattern.span));
        let node = |kind: PatternKind| Pattern { kind, ty: expected, span };
        node(match &*pattern.kind {
            syntax::PatternKind::Wildcard => PatternKind::Wildcard,
            syntax::PatternKind::Variable(name) => {
                PatternKind::Bind(self.bind_name(name, expected, bound), None)
            }
            syntax::PatternKind::Alias(inner, name) => {
                let inner = self.pattern(inner, expected, bound);
                PatternKind::Bind(self.bind_name(name, expected, bound), Some(Box::new(inner)))
            }
            syntax::PatternKind::Literal(literal) => {
                PatternKind::Literal(match self.literal(literal, expected, site) {
                    // Adding zero drops the sign of `-0.0`, and changes nothing else.
                    Literal::Float(value) => Literal::Float(value + 0.0),
                    other => other,
                })
            }
            syntax::PatternKind::CharRange(first, last) => {
                self.expect_data(DataId::CHAR, expected, site);
                let bytes = *first.min(last)..=*first.max(last);
                PatternKind::Or(
                    bytes.map(|byte| node(PatternKind::Literal(Literal::Char(byte)))).collect(),
                )
            }
            syntax::PatternKind::Bool(value) => {
                self.expect_data(DataId::BOOL, expected, site);
                PatternKind::Construct(ConstructorId::of_bool(*value), None)
            }
            syntax::PatternKind::Tuple(parts) => {
                let types = self.expect_parts(Former::Tuple, parts.len(), expected, site);
                PatternKind::Tuple(
                    parts
                        .iter()
                        .zip(&*types)
                        .map(|(part, &ty)| self.pattern(part, ty, bound))
                        .collect(),
                )
            }
            syntax::PatternKind::List(elements) => {
                let element = self.expect_data(DataId::LIST, expected, site)[0];
                let elements: Vec<Pattern> =
                    elements.iter().map(|each| self.pattern(each, element, bound)).collect();
                let nil = PatternKind::Construct(ConstructorId::NIL, None);
                elements.into_iter().rfold(nil, |tail, head| self.cons_pattern(head, node(tail)))
            }
            syntax::PatternKind::Cons(head, tail) => {
                let element = self.expect_data(DataId::LIST, expected, site)[0];
                let (head, tail) =
                    (self.pattern(head, element, bound), self.pattern(tail, expected, bound));
                self.cons_pattern(head, tail)
            }
            syntax::PatternKind::Construct(path, argument) => {
                let (id, ty) = self.constructor(path, argument.is_some(), expected, site);
                let argument =
                    argument.as_ref().map(|inner| Box::new(self.pattern(inner, ty, bound)));
                id.map_or(PatternKind::Wildcard, |id| PatternKind::Construct(id, argument))
            }
            syntax::PatternKind::Record(fields) => {
                self.record_pattern(fields, expected, span, bound)
            }
            syntax::PatternKind::Or(alternatives) => {
                PatternKind::Or(self.alternatives(alternatives, expected, bound))
            }
            syntax::PatternKind::Annotated(inner, annotation) => {
                let ty = self.written_type(annotation, Unbound::Inferred);
                self.expect(ty, expected, site);
                return self.pattern(inner, ty, bound);
            }
        })
    }

    /// A constructor that builds `expected`, unless there was an error, and the type of its argument.
    pub(super) fn constructor(
        &mut self,
        path: &syntax::Path,
        has_argument: bool,
        expected: TypeId,
        site: Site,
    ) -> (Option<ConstructorId>, TypeId) {
        let Some(id) = self.resolve(&CONSTRUCTORS, path) else { return (None, self.fresh()) };
        let constructor = &self.declarations().constructors[id];
        let (data, argument) = (constructor.data, constructor.argument);
        let arguments = self.expect_data(data, expected, site);
        let error = |problem: &str| {
            Diagnostic::error(path.span(), format!("the constructor `{path}` {problem}"))
        };
        match (argument, has_argument) {
            (Some(argument), true) => {
                return (Some(id), self.member_type(data, argument, &arguments));
            }
            (None, false) => return (Some(id), expected),
            (Some(_), false) => self.report(error("needs an argument").hint(format!(
                "a constructor is not a function: write `fun x -> {path} x` for one"
            ))),
            (None, true) => self.report(error("takes no argument")),
        }
        (None, self.fresh())
    }

    fn cons_pattern(&mut self, head: Pattern, tail: Pattern) -> PatternKind {
        let (ty, span) = (self.types().composite(Former::Tuple, [head.ty, tail.ty]), head.span);
        let pair = Pattern { kind: PatternKind::Tuple(vec![head, tail]), ty, span };
        PatternKind::Construct(ConstructorId::CONS, Some(Box::new(pair)))
    }

    pub(super) fn bind_name(&mut self, name: &Name, ty: TypeId, bound: &mut Bound) -> BindingId {
        let id = match bound.reusable.get(&name.text) {
            Some(&id) => {
                self.expect(ty, self.declarations().bindings[id].ty, Site::Pattern(name.span));
                id
            }
            None => self.new_binding(name, ty),
        };
        self.refer(name.span, self.declarations().bindings[id].span, Meaning::Variable(id));
        if let Some(first) = bound.by_name.insert(name.text.clone(), id) {
            let error = Diagnostic::error(
                name.span,
                format!("the variable `{}` is bound twice", name.text),
            );
            let first = self.declarations().bindings[first].span;
            self.report(error.label("bound again here").related(first, "first bound here"));
        }
        bound.in_order.push(id);
        id
    }

    fn alternatives(
        &mut self,
        alternatives: &[syntax::Pattern],
        expected: TypeId,
        bound: &mut Bound,
    ) -> Vec<Pattern> {
        let mark = bound.in_order.len();
        let mut checked = vec![self.pattern(&alternatives[0], expected, bound)];
        let named = |id: &BindingId| (self.declarations().bindings[*id].name.clone(), *id);
        let shared: FxHashMap<Symbol, BindingId> =
            bound.in_order[mark..].iter().map(named).collect();
        for alternative in &alternatives[1..] {
            let mut own = Bound { reusable: shared.clone(), ..Bound::default() };
            checked.push(self.pattern(alternative, expected, &mut own));
            let names = shared.keys().chain(own.by_name.keys());
            let lopsided =
                names.filter(|name| shared.contains_key(*name) != own.by_name.contains_key(*name));
            if let Some(name) = lopsided.min() {
                let title = format!("the variable `{name}` must be bound by every alternative");
                self.report(Diagnostic::error(alternative.span, title));
            }
        }
        checked
    }
}
