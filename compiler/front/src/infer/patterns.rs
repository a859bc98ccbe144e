//! Patterns, and the cases that they head.

use effc_base::diagnostic::Diagnostic;
use effc_base::source::Span;
use effc_syntax::LAZY;
use effc_syntax::tree::{self as syntax, FixedInt, Name, Symbol};
use rustc_hash::FxHashMap;

use super::Typer;
use super::annotations::Unbound;
use super::mismatch::Site;
use super::names::Place;
use super::scope::{CONSTRUCTORS, EXCEPTIONS, Meaning};
use crate::library::known::Known;
use crate::types::declarations::{BindingId, ConstructorId, DataId};
use crate::types::exhaustiveness::{Coverage, coverage};
use crate::types::store::{Former, TypeId};
use crate::types::tree::{Case, Literal, Pattern, PatternKind};

/// The variables bound so far by a pattern, or by patterns that may not share a name.
#[derive(Default)]
pub struct Bound {
    pub in_order: Vec<BindingId>,
    by_name: FxHashMap<Symbol, BindingId>,
    /// Bindings made by the first alternative of an or-pattern, for the others to reuse.
    reusable: FxHashMap<Symbol, BindingId>,
}

/// A case, with those of its alternatives that are for values, or those that are for exceptions.
pub struct Arm<'s> {
    pub patterns: Vec<&'s syntax::Pattern>,
    pub case: &'s syntax::Case,
}

impl<'s> Arm<'s> {
    pub fn whole(case: &'s syntax::Case) -> Self {
        Self { patterns: vec![&case.pattern], case }
    }
}

/// A constructor as the typed tree has it, with its stamp if it is a local exception.
type Stamped = (ConstructorId, Option<BindingId>);

impl Typer<'_> {
    /// Checks a pattern and brings its variables into scope.
    pub(super) fn bind_pattern(&mut self, pattern: &syntax::Pattern, expected: TypeId) -> Pattern {
        let mut bound = Bound::default();
        let pattern = self.pattern(pattern, expected, &mut bound);
        self.introduce(&bound.in_order);
        pattern
    }

    pub(super) fn arm(&mut self, arm: &Arm<'_>, subject: TypeId, result: TypeId) -> Case {
        self.scoped(|typer| {
            let mut bound = Bound::default();
            let mut all = typer.alternatives(&arm.patterns, subject, &mut bound);
            typer.introduce(&bound.in_order);
            let pattern = match all.len() {
                1 => all.remove(0),
                _ => {
                    Pattern { kind: PatternKind::Or(all), ty: subject, span: arm.case.pattern.span }
                }
            };
            typer.finish_case(pattern, arm.case, result)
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
    pub(super) fn cases(
        &mut self,
        arms: &[Arm<'_>],
        subject: TypeId,
        result: TypeId,
        span: Span,
    ) -> Vec<Case> {
        let cases: Vec<Case> = arms.iter().map(|arm| self.arm(arm, subject, result)).collect();
        let unguarded: Vec<_> =
            cases.iter().filter(|case| case.guard.is_none()).map(|case| &case.pattern).collect();
        // A match with no case at all is how a program says that there is no value.
        let may_fail = !cases.is_empty() && !self.covers_everything(&unguarded, span);
        self.desugar().cases(cases, may_fail, [subject, result], span)
    }

    /// Whether the patterns surely match every value. Warns if they do not.
    pub(super) fn covers_everything(&mut self, patterns: &[&Pattern], span: Span) -> bool {
        if self.problems.has_errors() {
            return false;
        }
        let forced = self.desugar().as_if_forced(patterns);
        let forced = forced.as_ref().map(Vec::from_iter);
        match coverage(self.declarations(), forced.as_deref().unwrap_or(patterns)) {
            Coverage::Exhaustive => return true,
            Coverage::Missing(example) if !self.in_library() => {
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
                let ty =
                    if self.problems.has_errors() { expected } else { self.alias_type(&inner) };
                PatternKind::Bind(self.bind_name(name, ty, bound), Some(Box::new(inner)))
            }
            syntax::PatternKind::Literal(literal) => {
                PatternKind::Literal(match self.literal(literal, expected, site) {
                    // Adding zero drops the sign of `-0.0`, and changes nothing else.
                    Literal::Float(value) => Literal::Float(value + 0.0),
                    other => other,
                })
            }
            syntax::PatternKind::Fixed(FixedInt::Int32(value)) => {
                self.int32_pattern(*value, expected, span)
            }
            syntax::PatternKind::Fixed(FixedInt::Int64(value)) => {
                PatternKind::Literal(self.literal(&Literal::Int64(*value), expected, site))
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
                let typed = parts.iter().zip(&*types);
                PatternKind::Tuple(typed.map(|(part, &ty)| self.pattern(part, ty, bound)).collect())
            }
            syntax::PatternKind::List(elements) => {
                let element = self.expect_data(DataId::LIST, expected, site)[0];
                let elements: Vec<Pattern> =
                    elements.iter().map(|each| self.pattern(each, element, bound)).collect();
                let nil = PatternKind::Construct(ConstructorId::NIL, None);
                elements.into_iter().rfold(nil, |tail, head| self.cons_pattern(head, node(tail)))
            }
            syntax::PatternKind::Array(elements) => {
                let element = self.expect_data(DataId::ARRAY, expected, site)[0];
                PatternKind::Array(
                    elements.iter().map(|each| self.pattern(each, element, bound)).collect(),
                )
            }
            syntax::PatternKind::Cons(head, tail) => {
                let element = self.expect_data(DataId::LIST, expected, site)[0];
                let (head, tail) =
                    (self.pattern(head, element, bound), self.pattern(tail, expected, bound));
                self.cons_pattern(head, tail)
            }
            syntax::PatternKind::Construct(path, Some(inner)) if path.is(LAZY) => {
                let Some((lazy, ty)) = self.expect_lazy(expected, site) else {
                    return node(PatternKind::Wildcard);
                };
                let inner = self.pattern(inner, ty, bound);
                self.desugar().lazy_pattern(lazy, inner, span)
            }
            syntax::PatternKind::Construct(path, argument) => {
                self.constructor_pattern(path, argument.as_ref(), expected, span, bound)
            }
            syntax::PatternKind::Record(fields) => {
                self.record_pattern(fields, expected, span, bound)
            }
            syntax::PatternKind::Or(alternatives) => {
                PatternKind::Or(self.alternatives(&Vec::from_iter(alternatives), expected, bound))
            }
            syntax::PatternKind::Annotated(inner, annotation) => {
                let ty = self.written_type(annotation, Unbound::Inferred);
                self.expect(ty, expected, site);
                return self.pattern(inner, ty, bound);
            }
            syntax::PatternKind::Exception(inner) => {
                self.refuse(span, "`exception` can only start a case of a `match` or a handler");
                let unknown = self.fresh();
                return self.pattern(inner, unknown, bound);
            }
        })
    }

    fn int32_pattern(&mut self, value: i32, expected: TypeId, span: Span) -> PatternKind {
        let Some(&id) = self.require(Known::Int32Bits).constructors.get(&Known::Int32Bits) else {
            return PatternKind::Wildcard;
        };
        self.argument_type(id, expected, Site::Pattern(span));
        let ty = self.types().simple(DataId::INT);
        let argument = Pattern { kind: PatternKind::Literal(Literal::Int(value.into())), ty, span };
        PatternKind::Construct(id, Some(Box::new(argument)))
    }

    fn constructor_pattern(
        &mut self,
        path: &syntax::Path,
        argument: Option<&syntax::Pattern>,
        expected: TypeId,
        span: Span,
        bound: &mut Bound,
    ) -> PatternKind {
        if let Some(effect) = self.effect_pattern(path, argument, expected) {
            return effect;
        }
        let found = self.find_constructor(path, expected);
        // OCaml lets `_` stand for no argument, too.
        let argument = argument.filter(|argument| {
            let is_constant = found.is_some_and(|id| {
                self.declarations().constructors[id].written_argument().is_none()
            });
            let is_lenient = self.rules().wildcard_fits_nothing
                || self.program.types.data_of(expected) == Some(DataId::EXN);
            !(is_constant && is_lenient && matches!(*argument.kind, syntax::PatternKind::Wildcard))
        });
        let (id, ty) =
            self.use_constructor(found, path, argument.is_some(), expected, Site::Pattern(span));
        let mut argument = argument.map(|inner| self.pattern(inner, ty, bound));
        let Some((id, stamp)) = id else { return PatternKind::Wildcard };
        if let Some(stamp) = stamp {
            argument = Some(self.desugar().stamped_pattern(stamp, argument, span));
        }
        PatternKind::Construct(id, argument.map(Box::new))
    }

    /// A constructor that builds `expected`, unless there was an error, and the type of its argument.
    pub(super) fn constructor(
        &mut self,
        path: &syntax::Path,
        has_argument: bool,
        expected: TypeId,
        site: Site,
    ) -> (Option<Stamped>, TypeId) {
        let found = self.find_constructor(path, expected);
        self.use_constructor(found, path, has_argument, expected, site)
    }

    /// The expected type decides among constructors of one name, if it is known already.
    fn find_constructor(&mut self, path: &syntax::Path, expected: TypeId) -> Option<ConstructorId> {
        let (place, name) = (self.place(&path.modules)?, &path.name.text);
        let data = self.program.types.data_of(expected);
        let visible = match &place {
            Place::Visible => self.unit.visible.get(&CONSTRUCTORS, name),
            Place::Module(scope) => scope.constructors.get(name),
        };
        let (is_visible, all) = (visible.is_some(), &self.declarations().constructors);
        if let Some(data) = data.filter(|&data| {
            data != DataId::EXN && visible.is_none_or(|entry| all[entry.meaning].data != data)
        }) {
            let fits =
                |id: &&ConstructorId| all[**id].name == *name && self.may_name(all[**id].span);
            if let Some(&id) = self.declarations().constructors_of(data).iter().find(fits) {
                self.refer(path.name.span, all[id].span, Meaning::Constructor(id));
                return Some(id);
            }
        }
        let is_exception = (data == Some(DataId::EXN) || !is_visible)
            && self.find(&EXCEPTIONS, &place, name).is_some();
        self.resolve_in(if is_exception { &EXCEPTIONS } else { &CONSTRUCTORS }, &place, path)
    }

    fn use_constructor(
        &mut self,
        found: Option<ConstructorId>,
        path: &syntax::Path,
        has_argument: bool,
        expected: TypeId,
        site: Site,
    ) -> (Option<Stamped>, TypeId) {
        let Some(id) = found else { return (None, self.fresh()) };
        let constructor = &self.declarations().constructors[id];
        let stamped = (constructor.original.unwrap_or(id), constructor.stamp());
        let error = |problem: &str| {
            Diagnostic::error(path.span(), format!("the constructor `{path}` {problem}"))
        };
        match (self.argument_type(id, expected, site), has_argument) {
            (Some(argument), true) => return (Some(stamped), argument),
            (None, false) => return (Some(stamped), expected),
            (Some(_), false) => self.report(error("needs an argument").hint(format!(
                "a constructor is not a function: write `fun x -> {path} x` for one"
            ))),
            (None, true) => self.report(error("takes no argument")),
        }
        (None, self.fresh())
    }

    /// Makes `expected` the constructor's type, and gives that of its argument.
    pub(super) fn argument_type(
        &mut self,
        id: ConstructorId,
        expected: TypeId,
        site: Site,
    ) -> Option<TypeId> {
        let constructor = &self.declarations().constructors[id];
        let (data, declared) = (constructor.data, constructor.written_argument());
        let arguments = self.expect_data(data, expected, site);
        Some(self.program.member_type(data, declared?, &arguments))
    }

    fn cons_pattern(&mut self, head: Pattern, tail: Pattern) -> PatternKind {
        let span = head.span;
        let pair = self.desugar().tuple_pattern(vec![head, tail], span);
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
            let title = format!("the variable `{}` is bound twice", name.text);
            let error = Diagnostic::error(name.span, title);
            let first = self.declarations().bindings[first].span;
            self.report(error.label("bound again here").related(first, "first bound here"));
        }
        bound.in_order.push(id);
        id
    }

    fn alternatives(
        &mut self,
        alternatives: &[&syntax::Pattern],
        expected: TypeId,
        bound: &mut Bound,
    ) -> Vec<Pattern> {
        let mark = bound.in_order.len();
        let mut checked = vec![self.pattern(alternatives[0], expected, bound)];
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
                self.refuse(alternative.span, title);
            }
        }
        checked
    }
}
