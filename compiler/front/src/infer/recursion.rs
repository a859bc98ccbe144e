//! `let rec`. A function has one type throughout its group, unless it is annotated for every type:
//!
//! ```text
//! let rec show : 'a. ('a -> string) -> 'a -> string = … and main () = show to_string 1 ^ show Fun.id "a"
//! ```
//!
//! While the group is checked, such a function is polymorphic in just the variables that it names. Once the group's
//! generics are known, each use is given a type for all of them, like a use from outside.

use std::rc::Rc;

use effc_base::diagnostic::Kind;
use effc_base::source::Span;
use effc_syntax::tree::{self as syntax, Parameter, TypeKind};
use rustc_hash::FxHashMap;

use super::Typer;
use super::annotations::Unbound;
use super::definitions::{is_function, only_name};
use super::mismatch::{COMMAS, Goal};
use super::patterns::Bound;
use crate::library::known::Known;
use crate::types::declarations::BindingId;
use crate::types::store::{Type, TypeId};
use crate::types::tree::{Definition, DefinitionKind, Expr, ExprKind};

type Bindings = [(syntax::Pattern, syntax::Expr)];
/// The variables of a `let rec`, each with its type and what it is defined as.
type Named<'s> = Vec<(BindingId, TypeId, &'s syntax::Expr)>;
type Functions = Vec<(BindingId, Expr)>;

impl Typer<'_> {
    pub fn recursive_definition(&mut self, bindings: &Bindings) -> Definition {
        let (mut bound, mark) = (Bound::default(), self.problems.all.len());
        let outer_variables = self.unit.type_variables.len();
        let mut functions = self.one_level_down(|typer| {
            let named = typer.recursive_names(bindings, &mut bound);
            named.iter().for_each(|&(id, ty, value)| typer.declare_scheme(id, ty, value));
            typer.recursive_bodies(named, &bound, outer_variables)
        });
        self.explain_one_type(&mut functions, mark);
        let quantified = self.confirm_instances(&mut functions);
        let types: Vec<TypeId> = functions.iter().map(|(_, value)| value.ty).collect();
        let generics = self.close(&types, true, &bound.in_order, bindings[0].0.span);
        if let Some(quantified) = quantified {
            self.complete_instances(&mut functions, &quantified, &generics);
        }
        Definition { generics, kind: DefinitionKind::Recursive(functions) }
    }

    /// None of them is polymorphic.
    pub fn recursive_values(&mut self, bindings: &Bindings) -> Vec<Definition> {
        let (mut bound, depth) = (Bound::default(), self.unit.function_depth);
        let outer_variables = self.unit.type_variables.len();
        let named = self.recursive_names(bindings, &mut bound);
        self.require(Known::NewKnot);
        for &(id, _, value) in named.iter().filter(|(.., value)| !is_function(value)) {
            self.desugar().new_knot(id, depth, value.span);
        }
        let checked = self.recursive_bodies(named, &bound, outer_variables);
        self.desugar().recursive_values(checked)
    }

    fn recursive_bodies(
        &mut self,
        named: Named<'_>,
        bound: &Bound,
        outer_variables: usize,
    ) -> Functions {
        self.scoped(|typer| {
            typer.introduce(&bound.in_order);
            typer.members_and_matchers(&named, outer_variables)
        })
    }

    fn recursive_names<'s>(&mut self, bindings: &'s Bindings, bound: &mut Bound) -> Named<'s> {
        let named = bindings.iter().filter_map(|(pattern, value)| {
            if only_name(pattern).is_none() {
                self.refuse(pattern.span, "`let rec` binds names, not patterns");
                return None;
            }
            let ty = self.fresh();
            self.foresee(value, ty);
            Some((self.pattern(pattern, ty, bound).bindings().pop()?, ty, value))
        });
        named.collect()
    }

    /// Gives a function's type what its text shows at a glance, for the calls that come before its definition: its
    /// labels, and in OCaml its annotations.
    fn foresee(&mut self, value: &syntax::Expr, mut ty: TypeId) {
        let reads_annotations = self.rules().annotates_before_checking;
        match &*value.kind {
            syntax::ExprKind::Annotated(inner, written) => {
                if reads_annotations && !matches!(*written.kind, TypeKind::Polymorphic(..)) {
                    self.foresee_type(written, ty);
                }
                self.foresee(inner, ty);
            }
            syntax::ExprKind::Fun(parameters, body) => {
                let has_label =
                    |it: &Parameter| matches!(it, Parameter::Value { label: Some(_), .. });
                if !reads_annotations && !parameters.iter().any(has_label) {
                    return;
                }
                // What follows `(type a)` may name it.
                let mut can_read = reads_annotations;
                for parameter in parameters {
                    let Parameter::Value { label, pattern, default } = parameter else {
                        can_read = false;
                        continue;
                    };
                    let (given, inner, result) =
                        self.arrow(label.as_ref(), Goal::new(ty, value.span));
                    if let (true, syntax::PatternKind::Annotated(_, written)) =
                        (can_read, &*pattern.kind)
                    {
                        self.foresee_type(written, if default.is_some() { inner } else { given });
                    }
                    ty = result;
                }
                if matches!(*body.kind, syntax::ExprKind::Function(_)) {
                    self.arrow(None, Goal::new(ty, value.span));
                } else if can_read {
                    self.foresee(body, ty);
                }
            }
            _ => {}
        }
    }

    /// A mismatch is reported when the annotation is read again, in its place.
    fn foresee_type(&mut self, written: &syntax::Type, ty: TypeId) {
        let written = self.written_type(written, Unbound::Inferred);
        _ = self.types().unify(written, ty);
    }

    fn declare_scheme(&mut self, id: BindingId, ty: TypeId, value: &syntax::Expr) {
        let quantified = match &*value.kind {
            syntax::ExprKind::Annotated(_, scheme)
                if let TypeKind::Polymorphic(names, written) = &*scheme.kind =>
            {
                let types = self.fresh_many(names.len());
                self.with_parameters(names, &types, |typer| typer.foresee_type(written, ty));
                types
            }
            syntax::ExprKind::Fun(parameters, body)
                if let [Parameter::Types(names)] = &parameters[..]
                    && let syntax::ExprKind::Annotated(_, written) = &*body.kind =>
            {
                let types = self.fresh_many(names.len());
                self.with_local_types(names, &types, |typer| typer.foresee_type(written, ty));
                types
            }
            _ => return,
        };
        let roots = quantified.into_iter().map(|ty| self.program.types.find(ty)).collect();
        self.program.declarations.bindings[id].generics = roots;
    }

    /// The rest of a function's type may have come to mention a variable that it names, as when it gives a value of that
    /// type to a function with no annotation. Its uses must fit the type as it has turned out.
    ///
    /// Gives the variables that each function names, unless none has any.
    fn confirm_instances(&mut self, functions: &mut Functions) -> Option<Vec<Rc<[TypeId]>>> {
        let bindings = &self.declarations().bindings;
        let quantified =
            Vec::from_iter(functions.iter().map(|(id, _)| bindings[*id].generics.clone()));
        if quantified.iter().all(|own| own.is_empty()) || self.problems.has_errors() {
            return None;
        }
        let mut uses = Vec::new();
        each_use(functions, &mut |at, arguments, goal| uses.push((at, arguments.clone(), goal)));
        loop {
            let solved = self.program.types.solved();
            for (at, arguments, goal) in &uses {
                // A variable that belongs to an outer scope has just one meaning.
                let types = &self.program.types;
                let is_own =
                    |ty| matches!(types.get(ty), Type::Variable(level) if *level > self.unit.level);
                let pairs = quantified[*at].iter().zip(arguments).filter(|(own, _)| is_own(**own));
                let (own, given): (Vec<_>, Vec<_>) =
                    pairs.map(|(&own, &it)| (types.find(own), it)).unzip();
                let ty = self.types().substitute(functions[*at].1.ty, &own, &given);
                self.expect(ty, *goal);
            }
            if solved == self.program.types.solved() || self.problems.has_errors() {
                return Some(quantified);
            }
        }
    }

    /// A generic that is no part of a function's type is left open, so that it makes no more copies of that function.
    fn complete_instances(
        &mut self,
        functions: &mut Functions,
        quantified: &[Rc<[TypeId]>],
        generics: &[TypeId],
    ) {
        let mentioned =
            Vec::from_iter(functions.iter().map(|(_, value)| self.types().leaves(value.ty)));
        each_use(functions, &mut |at, arguments, _| {
            let argument = |&generic: &TypeId| match quantified[at]
                .iter()
                .position(|&own| self.program.types.find(own) == generic)
            {
                Some(index) => arguments[index],
                None if mentioned[at].contains(&generic) => generic,
                None => self.types().unit(),
            };
            *arguments = generics.iter().map(argument).collect();
        });
    }

    /// For each mismatch since `mark` in a call of a function that its group uses more than once, with no annotation.
    fn explain_one_type(&mut self, functions: &mut Functions, mark: usize) {
        if self.problems.all.len() == mark {
            return;
        }
        let (ids, mut counts) =
            (Vec::from_iter(functions.iter().map(|it| it.0)), vec![0; functions.len()]);
        each_use(functions, &mut |at, _, _| counts[at] += 1);
        let mut calls: Vec<(usize, Vec<Span>, bool)> = Vec::new();
        for (_, function) in functions {
            function.edit(&mut |expr| {
                if let ExprKind::Apply(function, arguments) = &expr.kind
                    && let ExprKind::Variable(id, given) = &function.kind
                    && let Some(at) =
                        ids.iter().position(|own| own == id).filter(|_| given.is_empty())
                {
                    let is_whole =
                        self.program.types.uncurried(function.ty).0.len() <= arguments.len();
                    let mut spans = vec![expr.span];
                    arguments.iter().for_each(|argument| data_spans(argument, &mut spans));
                    calls.push((at, spans, is_whole));
                }
            });
        }
        for error in self.problems.all[mark..].iter_mut() {
            let Some(&(at, _, is_whole)) = calls.iter().find(|call| call.1.contains(&error.span))
            else {
                continue;
            };
            let has_no_better = error.hints.iter().all(|hint| hint == COMMAS && is_whole);
            if error.kind == Kind::Mismatch && has_no_better && counts[at] > 1 {
                let name = &self.program.declarations.bindings[ids[at]].name;
                error.replace_hints(format!(
                    "`{name}` has one type within its own `let rec`, unless it is annotated: `{name} : 'a. … = fun …`"
                ));
            }
        }
    }
}

/// Where the expression stands, and each part of the data that it writes out.
fn data_spans(expr: &Expr, spans: &mut Vec<Span>) {
    spans.push(expr.span);
    match &expr.kind {
        ExprKind::Tuple(parts) | ExprKind::List(parts) | ExprKind::Array(parts) => {
            parts.iter().for_each(|part| data_spans(part, spans))
        }
        ExprKind::Construct(_, Some(part)) => data_spans(part, spans),
        _ => {}
    }
}

/// Visits each use that the functions make of one another: which is used, at what types, and the type that it gives.
fn each_use(functions: &mut Functions, visit: &mut dyn FnMut(usize, &mut Vec<TypeId>, Goal)) {
    let places: FxHashMap<BindingId, usize> =
        functions.iter().map(|(id, _)| *id).zip(0..).collect();
    for (_, function) in functions {
        function.edit(&mut |expr| {
            if let ExprKind::Variable(id, arguments) = &mut expr.kind
                && let Some(&at) = places.get(id)
            {
                visit(at, arguments, Goal::new(expr.ty, expr.span));
            }
        });
    }
}
