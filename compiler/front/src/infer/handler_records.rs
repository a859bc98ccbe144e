//! OCaml's records of handlers, and the functions with names of their own that match on an effect.
//!
//! The field `effc` is polymorphic, and its match tells types apart. Neither is left once it has been read for each effect
//! (`effect_arms.rs`). That needs its text, so a named function is checked again at each use, as a functor's body is.

use std::rc::Rc;

use effc_base::source::Span;
use effc_syntax::left_out;
use effc_syntax::tree::{
    self as syntax, Clause, ExprKind as Written, ItemKind, Name, Parameter, Path,
};

use super::Typer;
use super::definitions::only_name;
use super::effect_arms::Reading;
use super::mismatch::Goal;
use super::scope::{Environment, VALUES};
use crate::desugar::{Fields, Setting, Slot, after};
use crate::library::known::Known;
use crate::types::declarations::{BindingId, DataId, Symbol};
use crate::types::store::{Former, TypeId, Veil};
use crate::types::tree::{Definition, Expr, ExprKind};

/// A function that is bound by `let` or `let rec`, has a `(type a)`, and starts by matching a parameter against effects.
pub struct Matcher {
    function: syntax::Expr,
    /// The position of that parameter, and where it is written.
    effect: (usize, Span),
    environment: Environment,
    veil: Veil,
    type_variables: Vec<(Symbol, TypeId)>,
}

/// A function as it is written, less its annotations.
struct Header<'s> {
    parameters: Vec<&'s syntax::Pattern>,
    has_types: bool,
    /// A `function` here takes one more parameter.
    body: &'s syntax::Expr,
}

impl<'s> Header<'s> {
    fn of(mut body: &'s syntax::Expr) -> Self {
        let (mut parameters, mut has_types) = (Vec::new(), false);
        let has_label = |it: &Parameter| matches!(it, Parameter::Value { label: Some(_), .. });
        loop {
            body = match &*body.kind {
                Written::Annotated(inner, _) => inner,
                Written::Within(item, inner) if matches!(item.kind, ItemKind::Open(_)) => inner,
                Written::Fun(all, inner) if !all.iter().any(has_label) => {
                    for parameter in all {
                        match parameter {
                            Parameter::Value { pattern, .. } => parameters.push(pattern),
                            Parameter::Types(_) => has_types = true,
                        }
                    }
                    inner
                }
                _ => return Self { parameters, has_types, body },
            }
        }
    }

    /// The parameter that the body starts by matching, where that is written, and the patterns.
    fn matched(&self) -> Option<((usize, Span), Vec<&'s syntax::Pattern>)> {
        let mut body = self.body;
        if let Written::Function(cases) = &*body.kind {
            return Some((
                (self.parameters.len(), body.span),
                cases.iter().map(|it| &it.pattern).collect(),
            ));
        }
        loop {
            body = match &*body.kind {
                Written::Annotated(last, _) | Written::Within(_, last) | Written::Let(_, last) => {
                    last
                }
                Written::Sequence(steps) => steps.last()?,
                Written::Match(subject, clauses) => {
                    let Written::Variable(path) = &*Self::of(subject).body.kind else {
                        return None;
                    };
                    let mut names = self
                        .parameters
                        .iter()
                        .enumerate()
                        .filter_map(|(at, it)| Some((at, only_name(it)?)));
                    let (at, name) = names.rfind(|(_, name)| path.is(&name.text))?;
                    let pattern = |clause: &'s Clause| {
                        if let Clause::Value(case) = clause { Some(&case.pattern) } else { None }
                    };
                    return Some(((at, name.span), clauses.iter().filter_map(pattern).collect()));
                }
                _ => return None,
            }
        }
    }
}

impl Typer<'_> {
    /// Whether the record type is one of those for `match_with`, `try_with` and `continue_with`.
    pub fn is_handler_record(&self, data: DataId) -> bool {
        let last = self.declarations().fields_of(data).last();
        let is = |known| last.is_some_and(|effc| self.program.is_known(effc.ty, known));
        is(Known::DeepType) || is(Known::ShallowType)
    }

    /// As its third argument.
    pub fn takes_handler_record(&self, function: TypeId) -> bool {
        let third = self.program.types.uncurried(function).0.get(2).copied();
        third
            .and_then(|ty| self.program.types.data_of(ty))
            .is_some_and(|data| self.is_handler_record(data))
    }

    /// `fields` has each of them, with its position and its type.
    pub fn handler_record(
        &mut self,
        mut fields: Vec<(usize, TypeId, &syntax::Expr)>,
        goal: Goal,
    ) -> ExprKind {
        fields.sort_by_key(|(index, ..)| *index);
        let Some((&(last, ty, effc), endings)) = fields.split_last() else {
            return ExprKind::Error;
        };
        let types = self
            .program
            .types
            .data_of(ty)
            .and_then(|it| self.program.types.parts(ty, Former::Data(it)));
        let Some(&[handled, answer]) = types.map(|both| &**both) else { return ExprKind::Error };
        let given = [handled, self.types().simple(DataId::EXN)];
        let endings = endings.iter().zip(given).map(|(&(.., function), given)| {
            let ty = self.types().function(given, answer);
            self.expr(function, ty)
        });
        let endings = <[Expr; 2]>::try_from(Vec::from_iter(endings)).ok();
        let (span, own) = (effc.span, self.fresh());
        let install = self
            .program
            .is_known(ty, Known::ShallowType)
            .then(|| self.desugar().temporary(own, span));
        let setting = Setting {
            resumed: if install.is_some() { handled } else { answer },
            answer,
            install,
            span,
        };
        let (operations, catch_all) =
            self.effect_clauses(setting, &|typer, effect, goal| typer.effc(effc, effect, goal));
        let (first, function) = self.desugar().handler_record(
            Fields { endings, operations, catch_all },
            handled,
            setting,
        );
        self.expect(function.ty, Goal::new(ty, span));
        let mut fields = Vec::from_iter((0..last).map(|index| (index, self.desugar().unit(span))));
        fields.push((last, function));
        after(first, goal.expr(ExprKind::Record { base: None, fields })).kind
    }

    /// `match_with body argument { … }`. With the handler just around that call, effect inference sees what it takes.
    pub fn handled_in_place(
        &mut self,
        function: Expr,
        given: [&syntax::Expr; 3],
        goal: Goal,
    ) -> ExprKind {
        let (parameters, result) = self.program.types.uncurried(function.ty);
        let [body, argument, record] = [0, 1, 2].map(|at| self.expr(given[at], parameters[at]));
        let call = self.desugar().handled_in_place(record, [body, argument], result, goal.span);
        self.conform(call, goal.ty)
    }

    /// The answer that `effc` gives to the effect in the variable.
    fn effc(&mut self, effc: &syntax::Expr, effect: BindingId, goal: Goal) -> Expr {
        let (header, at) = (Header::of(effc), self.unit.readings.len() - 1);
        let effect = self.desugar().use_of(effect, effc.span);
        let holder = match (&header.parameters[..], &*header.body.kind) {
            ([], Written::Function(_)) => Some(header.body.span),
            ([only], _) => Some(only_name(only).map_or(only.span, |name| name.span)),
            _ => None,
        };
        if let Some(holder) = holder {
            self.unit.readings[at].holders.push(holder);
            return self.given_effect(vec![effect], goal, |typer, ty| typer.expr(effc, ty));
        }
        if let Written::Variable(path) = &*header.body.kind {
            let Some(id) = self.resolve(&VALUES, path) else { return goal.expr(ExprKind::Error) };
            return match self.matcher(id) {
                Some(matcher) => self.matched(&matcher, at, vec![effect], goal),
                None => self.given_effect(vec![effect], goal, |typer, ty| typer.expr(effc, ty)),
            };
        }
        let error = left_out(effc.span, "records whose `effc` is computed");
        self.report(error.hint("write `effc = fun (type a) (e : a Effect.t) -> match e with …`, or `let` such a function"));
        goal.expr(ExprKind::Error)
    }

    /// The call of the function that `check` gives, once the types of the arguments are known.
    fn given_effect(
        &mut self,
        arguments: Vec<Expr>,
        goal: Goal,
        check: impl FnOnce(&mut Self, TypeId) -> Expr,
    ) -> Expr {
        let ty = arguments
            .iter()
            .rfold(goal.ty, |result, each| self.program.types.function(each.ty, result));
        let function = check(self, ty);
        let slot = |(position, value)| Slot { value, position, is_optional: false, omitted: None };
        let slots = arguments.into_iter().enumerate().map(slot).collect();
        self.desugar().application(function, slots, true, goal.ty, goal.span)
    }

    /// Checks the definition with `define`. If it is a matcher, that is for the effects that it does not name.
    pub fn perhaps_matcher(
        &mut self,
        function: &syntax::Expr,
        define: impl FnOnce(&mut Self) -> Definition,
    ) -> Definition {
        if let Written::Variable(path) = &*function.kind
            && !self.matchers.is_empty()
            && let Some(matcher) = self.resolve(&VALUES, path).and_then(|id| self.matcher(id))
        {
            // Another name for one.
            let all = std::mem::take(&mut self.matchers);
            let definition = define(self);
            self.matchers = all;
            self.matchers.extend(definition.bindings().into_iter().map(|id| (id, matcher.clone())));
            return definition;
        }
        let Some(effect) = self.matched_parameter(function) else { return define(self) };
        let definition = self.for_other_effects(effect.1, define);
        let matcher = self.new_matcher(function, effect);
        self.matchers.extend(definition.bindings().into_iter().map(|id| (id, matcher.clone())));
        definition
    }

    /// Checks the members of a `let rec`, whose names are in scope. One that names a matcher of its group is no matcher
    /// itself, since its text might be read again without end.
    pub fn members_and_matchers(
        &mut self,
        members: &[(BindingId, TypeId, &syntax::Expr)],
        outer_variables: usize,
    ) -> Vec<(BindingId, Expr)> {
        let found = members.iter().filter_map(|&(id, _, function)| {
            Some((id, function, self.matched_parameter(function)?))
        });
        let found = Vec::from_iter(found);
        let name = |id: BindingId| self.declarations().bindings[id].name.clone();
        let names = Vec::from_iter(found.iter().map(|&(id, ..)| name(id)));
        // The group's own type variables will be generalised.
        let own_variables = self.unit.type_variables.split_off(outer_variables);
        for (id, function, effect) in found {
            if !self.mentions(function.span, &names) {
                let matcher = self.new_matcher(function, effect);
                self.matchers.insert(id, matcher);
            }
        }
        self.unit.type_variables.extend(own_variables);
        let check = |&(id, ty, value): &(BindingId, TypeId, &syntax::Expr)| match self.matcher(id) {
            Some(it) => (id, self.for_other_effects(it.effect.1, |typer| typer.expr(value, ty))),
            None => (id, self.expr(value, ty)),
        };
        members.iter().map(check).collect()
    }

    fn mentions(&self, span: Span, names: &[Symbol]) -> bool {
        let text = &self.sources()[span.file].text[span.start as usize..span.end as usize];
        let mut words = effc_syntax::words(text, self.unit.visible.language).into_iter();
        words.any(|word| names.iter().any(|name| **name == text[word.clone()]))
    }

    /// The position and the place of the effect, if the function is a matcher.
    fn matched_parameter(&mut self, function: &syntax::Expr) -> Option<(usize, Span)> {
        let header = Some(function).filter(|_| self.rules().has_effect_values).map(Header::of);
        let (effect, patterns) = header.filter(|header| header.has_types)?.matched()?;
        patterns.iter().any(|it| self.is_effect_pattern(it)).then_some(effect)
    }

    fn for_other_effects<T>(&mut self, holder: Span, check: impl FnOnce(&mut Self) -> T) -> T {
        let mut reading = Reading::default();
        reading.holders.push(holder);
        self.reading(reading, check).0
    }

    fn new_matcher(&mut self, function: &syntax::Expr, effect: (usize, Span)) -> Rc<Matcher> {
        let (environment, veil) = (self.unit.visible.captured(), self.program.types.veil.clone());
        let (function, type_variables) = (function.clone(), self.unit.type_variables.clone());
        Rc::new(Matcher { function, effect, environment, veil, type_variables })
    }

    fn is_effect_pattern(&mut self, pattern: &syntax::Pattern) -> bool {
        match &*pattern.kind {
            syntax::PatternKind::Construct(path, _) => {
                let unknown = self.fresh();
                self.names_effect(path, unknown)
            }
            syntax::PatternKind::Alias(inner, _) | syntax::PatternKind::Annotated(inner, _) => {
                self.is_effect_pattern(inner)
            }
            syntax::PatternKind::Or(all) => all.iter().any(|each| self.is_effect_pattern(each)),
            _ => false,
        }
    }

    pub fn matcher(&self, id: BindingId) -> Option<Rc<Matcher>> {
        let original = self.declarations().bindings[id].original.as_ref();
        self.matchers.get(&original.map_or(id, |(id, _)| *id)).cloned()
    }

    /// The call, if it gives a matcher an effect that is being read.
    pub fn matcher_call(
        &mut self,
        id: BindingId,
        arguments: &[&syntax::Expr],
        goal: Goal,
    ) -> Option<ExprKind> {
        let matcher = self.matcher(id)?;
        let Written::Variable(Path { modules, name: Name { text, .. } }) =
            &*arguments.get(matcher.effect.0)?.kind
        else {
            return None;
        };
        let at = self.reading_at(
            self.unit.visible.get(&VALUES, text).filter(|_| modules.is_empty())?.span,
        )?;
        let arguments = arguments.iter().map(|each| self.infer(each)).collect();
        Some(self.matched(&matcher, at, arguments, goal).kind)
    }

    fn matched(&mut self, matcher: &Matcher, at: usize, arguments: Vec<Expr>, goal: Goal) -> Expr {
        let holders = self.unit.readings[at].holders.len();
        self.unit.readings[at].holders.push(matcher.effect.1);
        let call = self.given_effect(arguments, goal, |typer, ty| typer.written_again(matcher, ty));
        self.unit.readings[at].holders.truncate(holders);
        call
    }

    /// A matcher that may be given any effect, so that its match can tell nothing of types.
    pub fn matcher_value(&mut self, matcher: &Matcher, span: Span) -> Expr {
        let (ty, mark, errors) = (self.fresh(), self.problems.all.len(), self.problems.errors);
        let outer = std::mem::take(&mut self.unit.readings);
        let function = self.written_again(matcher, ty);
        self.unit.readings = outer;
        if self.problems.errors > errors {
            self.problems.all.truncate(mark);
            let error = left_out(span, "GADTs");
            self.report(
                error.label("this function can only be given the effect that a handler has taken"),
            );
        }
        function
    }

    fn written_again(&mut self, matcher: &Matcher, ty: TypeId) -> Expr {
        let veil = self.program.types.veil.clone();
        self.types().veil.extend(&matcher.veil);
        let variables =
            std::mem::replace(&mut self.unit.type_variables, matcher.type_variables.clone());
        let mut function = Goal::new(ty, matcher.function.span).expr(ExprKind::Error);
        self.expand_in(&matcher.environment, function.span, |typer| {
            function = typer.expr(&matcher.function, ty);
            super::scope::Module::Unknown
        });
        (self.unit.type_variables, self.types().veil) = (variables, veil);
        function
    }
}
