//! Patterns, and the cases that they head.

use effc_base::diagnostic::Diagnostic;
use effc_base::source::Span;
use effc_syntax::LAZY;
use effc_syntax::tree::{self as syntax, FixedInt, Name, Path, Symbol};
use rustc_hash::FxHashMap;

use super::Typer;
use super::annotations::Unbound;
use super::mismatch::Goal;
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
    pub fn bind_pattern(&mut self, pattern: &syntax::Pattern, expected: TypeId) -> Pattern {
        let mut bound = Bound::default();
        let pattern = self.pattern(pattern, expected, &mut bound);
        self.introduce(&bound.in_order);
        pattern
    }

    pub fn arm(&mut self, arm: &Arm<'_>, subject: TypeId, result: TypeId) -> Case {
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
    pub fn finish_case(&mut self, pattern: Pattern, case: &syntax::Case, result: TypeId) -> Case {
        let guard = case.guard.as_ref().map(|guard| self.condition(guard));
        Case { pattern, guard, body: self.expr(&case.body, result) }
    }

    /// Checks cases, and warns at `span` if they miss a value.
    pub fn cases(&mut self, arms: &[Arm<'_>], subject: TypeId, goal: Goal) -> Vec<Case> {
        let cases: Vec<Case> = arms.iter().map(|arm| self.arm(arm, subject, goal.ty)).collect();
        let unguarded: Vec<_> =
            cases.iter().filter(|case| case.guard.is_none()).map(|case| &case.pattern).collect();
        // A match with no case at all is how a program says that there is no value.
        let may_fail = !cases.is_empty() && !self.covers_everything(&unguarded, goal.span);
        self.desugar().cases(cases, may_fail, [subject, goal.ty], goal.span)
    }

    /// Whether the patterns surely match every value. Warns if they do not.
    pub fn covers_everything(&mut self, patterns: &[&Pattern], span: Span) -> bool {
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

    pub fn pattern(
        &mut self,
        pattern: &syntax::Pattern,
        expected: TypeId,
        bound: &mut Bound,
    ) -> Pattern {
        let (span, goal) = (pattern.span, Goal::of_pattern(expected, pattern.span));
        let node = |kind: PatternKind| Pattern { kind, ty: expected, span };
        node(match &*pattern.kind {
            _ if let Some(named) = self.respelt_pattern(pattern, expected) => {
                return self.pattern(&named, expected, bound);
            }
            syntax::PatternKind::Within(opened, inner) => {
                return self.opening(opened, |typer| typer.pattern(inner, expected, bound));
            }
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
                PatternKind::Literal(match self.literal(literal, goal) {
                    // Adding zero drops the sign of `-0.0`, and changes nothing else.
                    Literal::Float(value) => Literal::Float(value + 0.0),
                    other => other,
                })
            }
            syntax::PatternKind::Fixed(FixedInt::Int32(value)) => self.int32_pattern(*value, goal),
            syntax::PatternKind::Fixed(FixedInt::Int64(value)) => {
                PatternKind::Literal(self.literal(&Literal::Int64(*value), goal))
            }
            syntax::PatternKind::CharRange(first, last) => {
                self.expect_data(DataId::CHAR, goal);
                let bytes = *first.min(last)..=*first.max(last);
                let each = |byte| node(PatternKind::Literal(Literal::Char(byte)));
                PatternKind::Or(bytes.map(each).collect())
            }
            syntax::PatternKind::Bool(value) => {
                self.expect_data(DataId::BOOL, goal);
                PatternKind::Construct(ConstructorId::of_bool(*value), None)
            }
            syntax::PatternKind::Tuple(parts) => {
                let types = self.expect_parts(Former::Tuple, parts.len(), goal);
                let typed = parts.iter().zip(&*types);
                PatternKind::Tuple(typed.map(|(part, &ty)| self.pattern(part, ty, bound)).collect())
            }
            syntax::PatternKind::List(elements) => {
                let element = self.expect_data(DataId::LIST, goal)[0];
                let elements: Vec<Pattern> =
                    elements.iter().map(|each| self.pattern(each, element, bound)).collect();
                let nil = PatternKind::Construct(ConstructorId::NIL, None);
                elements.into_iter().rfold(nil, |tail, head| self.cons_pattern(head, node(tail)))
            }
            syntax::PatternKind::Array(elements) => {
                let element = self.expect_data(DataId::ARRAY, goal)[0];
                let elements = elements.iter().map(|each| self.pattern(each, element, bound));
                PatternKind::Array(elements.collect())
            }
            syntax::PatternKind::Cons(head, tail) => {
                let element = self.expect_data(DataId::LIST, goal)[0];
                let (head, tail) =
                    (self.pattern(head, element, bound), self.pattern(tail, expected, bound));
                self.cons_pattern(head, tail)
            }
            syntax::PatternKind::Construct(path, Some(inner)) if path.is(LAZY) => {
                let Some((lazy, ty)) = self.expect_lazy(goal) else {
                    return node(PatternKind::Wildcard);
                };
                let inner = self.pattern(inner, ty, bound);
                self.desugar().lazy_pattern(lazy, inner, span)
            }
            syntax::PatternKind::Construct(path, argument) => {
                self.constructor_pattern(path, argument.as_ref(), goal, bound)
            }
            syntax::PatternKind::Record(fields) => self.record_pattern(fields, goal, bound),
            syntax::PatternKind::Or(alternatives) => {
                PatternKind::Or(self.alternatives(&Vec::from_iter(alternatives), expected, bound))
            }
            syntax::PatternKind::Annotated(inner, annotation) => {
                let ty = self.written_type(annotation, Unbound::Inferred);
                self.expect(ty, goal);
                return self.pattern(inner, ty, bound);
            }
            syntax::PatternKind::Exception(inner) => {
                self.refuse(span, "`exception` can only start a case of a `match` or a handler");
                let unknown = self.fresh();
                return self.pattern(inner, unknown, bound);
            }
        })
    }

    fn int32_pattern(&mut self, value: i32, goal: Goal) -> PatternKind {
        let span = goal.span;
        let Some(&id) = self.require(Known::Int32Bits).constructors.get(&Known::Int32Bits) else {
            return PatternKind::Wildcard;
        };
        self.argument_type(id, goal);
        let ty = self.types().simple(DataId::INT);
        let argument = Pattern { kind: PatternKind::Literal(Literal::Int(value.into())), ty, span };
        PatternKind::Construct(id, Some(Box::new(argument)))
    }

    fn constructor_pattern(
        &mut self,
        path: &Path,
        argument: Option<&syntax::Pattern>,
        goal: Goal,
        bound: &mut Bound,
    ) -> PatternKind {
        if let Some(effect) = self.effect_pattern(path, argument, goal.ty, bound) {
            return effect;
        }
        let found = self.find_constructor(path, goal.ty);
        let all = &self.declarations().constructors;
        let is_constant = found.is_some_and(|id| all[id].written_argument().is_none());
        let is_exception = self.program.types.data_of(goal.ty) == Some(DataId::EXN);
        let takes_wildcard = is_constant && (is_exception || self.rules().wildcard_fits_nothing);
        let argument = argument.filter(|argument| !(takes_wildcard && argument.is_wildcard()));
        let (id, ty) = self.use_constructor(found, path, argument.is_some(), goal);
        let mut argument = argument.map(|inner| self.pattern(inner, ty, bound));
        let Some((id, stamp)) = id else { return PatternKind::Wildcard };
        if let Some(stamp) = stamp {
            argument = Some(self.desugar().stamped_pattern(stamp, argument, goal.span));
        }
        PatternKind::Construct(id, argument.map(Box::new))
    }

    /// The expected type decides among constructors of one name, if it is known already.
    pub fn find_constructor(&mut self, path: &Path, expected: TypeId) -> Option<ConstructorId> {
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
        if &**name == "::" && !is_visible {
            return Some(ConstructorId::CONS);
        }
        let is_exception = (data == Some(DataId::EXN) || !is_visible)
            && self.find(&EXCEPTIONS, &place, name).is_some();
        self.resolve_in(if is_exception { &EXCEPTIONS } else { &CONSTRUCTORS }, &place, path)
    }

    /// The constructor, unless there was an error, and the type of its argument.
    pub fn use_constructor(
        &mut self,
        found: Option<ConstructorId>,
        path: &Path,
        has_argument: bool,
        goal: Goal,
    ) -> (Option<Stamped>, TypeId) {
        let Some(id) = found else { return (None, self.fresh()) };
        let constructor = &self.declarations().constructors[id];
        let stamped = (constructor.original.unwrap_or(id), constructor.stamp());
        let error = |problem: &str| {
            Diagnostic::error(path.span(), format!("the constructor `{path}` {problem}"))
        };
        match (self.argument_type(id, goal), has_argument) {
            (Some(argument), true) => return (Some(stamped), argument),
            (None, false) => return (Some(stamped), goal.ty),
            (Some(_), false) => self.report(error("needs an argument").hint(format!(
                "a constructor is not a function: write `fun x -> {path} x` for one"
            ))),
            (None, true) => self.report(error("takes no argument")),
        }
        (None, self.fresh())
    }

    /// Meets the goal with the constructor's type, and gives that of its argument.
    fn argument_type(&mut self, id: ConstructorId, goal: Goal) -> Option<TypeId> {
        let constructor = &self.declarations().constructors[id];
        let (data, declared) = (constructor.data, constructor.written_argument());
        let arguments = self.expect_data(data, goal);
        Some(self.program.member_type(data, declared?, &arguments))
    }

    fn cons_pattern(&mut self, head: Pattern, tail: Pattern) -> PatternKind {
        let span = head.span;
        let pair = self.desugar().tuple_pattern(vec![head, tail], span);
        PatternKind::Construct(ConstructorId::CONS, Some(Box::new(pair)))
    }

    pub fn bind_name(&mut self, name: &Name, ty: TypeId, bound: &mut Bound) -> BindingId {
        let id = match bound.reusable.get(&name.text) {
            Some(&id) => {
                self.expect(ty, Goal::of_pattern(self.declarations().bindings[id].ty, name.span));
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

    pub fn alternatives(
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
