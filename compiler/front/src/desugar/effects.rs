//! OCaml's effects as values, and what becomes of one that no handler takes. `library/support/effects.eff` has the types.
//!
//! A value holds the effect's number, a function that performs it, and a *description* to compare, print and match. That
//! is an exception which no program can name, since only `exn` can hold arguments of any type.

use std::rc::Rc;

use effc_base::source::Span;

use super::Desugarer;
use super::building::{absurd, after, binder, monomorphic, wildcard};
use crate::library::known::Known;
use crate::types::declarations::{Constructor, ConstructorId, DataId, Name, OperationId, Symbol};
use crate::types::store::{Former, TypeId};
use crate::types::tree::{
    Definition, Expr, ExprKind, Item, Literal, OperationUse, Pattern, PatternKind,
};

impl Desugarer<'_> {
    /// An effect of an OCaml file, which is `written` as a constructor and prints under `name`. If no handler takes it, it
    /// raises `Effect.Unhandled`.
    pub fn declare_effect(&mut self, id: OperationId, written: Constructor, name: Symbol) {
        let span = written.span;
        self.describe(id, written, name);
        let declared = self.declarations().operations[id].clone();
        let (parameter, argument) = self.temporary_pair(declared.argument, span);
        let raise = if declared.instance.is_some() {
            let parts = self.identity(id, None, argument);
            self.call_known(Known::UnhandledLocal, parts, span)
        } else {
            let operation = OperationUse { id, arguments: declared.generics.to_vec() };
            let kind =
                ExprKind::Perform { operation, instance: None, argument: Box::new(argument) };
            let effect = self.effect_that(Expr { kind, ty: declared.result, span });
            self.call_known(Known::Unhandled, vec![effect], span)
        };
        let function = self.lambda(vec![parameter], absurd(raise, declared.result));
        let (default, ty, generics) =
            (self.temporary(function.ty, span), function.ty, declared.generics);
        let used = Expr { kind: ExprKind::Variable(default, generics.to_vec()), ty, span };
        self.program.declarations.bindings[default].generics = generics.clone();
        self.program.declarations.operations[id].default = Some(Rc::new(used));
        let definition =
            Definition { generics, ..monomorphic(binder(default, ty, span), function) };
        self.program.items.push(Rc::new(Item::Define { definition, in_library: true }));
    }

    /// Like a local exception, a description takes a pair. Its stamp is the instance of a local effect, or else `()`.
    fn describe(&mut self, id: OperationId, written: Constructor, name: Symbol) -> ConstructorId {
        let unit = self.types().unit();
        let stamp = self.temporary(unit, written.span);
        let description = self.add_exception(written, name, Some(stamp));
        self.pending.descriptions.insert(id, description);
        description
    }

    /// An effect of an Eff file gets its description when an OCaml file first needs it.
    fn description(&mut self, id: OperationId) -> ConstructorId {
        if let Some(&known) = self.pending.descriptions.get(&id) {
            return known;
        }
        let declared = self.declarations().operations[id].clone();
        let argument = Some(declared.argument).filter(|&ty| !self.program.types.is_unit(ty));
        let has_tuple =
            argument.is_some_and(|ty| self.program.types.parts(ty, Former::Tuple).is_some());
        let name = Name { text: declared.name, span: declared.span };
        let written =
            Constructor { has_tuple, ..Constructor::new(&name, DataId::EXN, 0, argument) };
        self.describe(id, written, declared.path)
    }

    /// The value of the effect that the expression performs.
    pub fn effect_that(&mut self, mut performed: Expr) -> Expr {
        let span = performed.span;
        let ExprKind::Perform { operation, instance, argument } = &mut performed.kind else {
            return Expr { ty: self.fresh(), ..performed };
        };
        let definition = self.name_value(argument);
        let [instance, argument] =
            [instance.as_deref(), Some(&**argument)].map(|part| match part?.kind {
                ExprKind::Variable(id, _) => Some(self.use_of(id, span)),
                _ => None,
            });
        let mut parts = self.identity(operation.id, instance, argument.expect("it has been named"));
        parts.push(self.thunk(performed));
        let parts = self.tuple(parts, span);
        after(vec![definition], self.construct(Known::Effect, Some(parts), span))
    }

    /// The number and the description.
    fn identity(&mut self, id: OperationId, instance: Option<Expr>, argument: Expr) -> Vec<Expr> {
        let (span, ty) = (argument.span, self.types().simple(DataId::EXN));
        let stamp = instance.unwrap_or_else(|| self.unit(span));
        let pair = Box::new(self.tuple(vec![stamp, argument], span));
        let kind = ExprKind::Construct(self.description(id), Some(pair));
        vec![self.integer(id.0.into(), span), Expr { kind, ty, span }]
    }

    /// `Unhandled` takes an effect of any type.
    pub fn erased(&mut self, effect: Expr) -> Expr {
        let span = effect.span;
        self.call_known(Known::Erased, vec![effect], span)
    }

    /// The pattern for the values of an effect that is not local, and that has one type of `argument` if that is given.
    pub fn effect_pattern(
        &mut self,
        id: OperationId,
        argument: Option<Pattern>,
        ty: TypeId,
        span: Span,
    ) -> Option<PatternKind> {
        let constructor = self.declarations().known.constructors.get(&Known::Effect).copied()?;
        let Constructor { data, argument: held, .. } =
            self.declarations().constructors[constructor];
        let arguments = self.program.types.parts(ty, Former::Data(data))?.clone();
        let held = self.program.member_type(data, held?, &arguments);
        let parts = self.program.types.parts(held, Former::Tuple)?;
        let mut parts: Vec<_> = parts.iter().map(|&ty| wildcard(ty, span)).collect();
        let id = self.declarations().operations[id].original.unwrap_or(id);
        parts[0].kind = PatternKind::Literal(Literal::Int(id.0.into()));
        if let Some(argument) = argument {
            let stamp = wildcard(self.types().unit(), span);
            let pair = Box::new(self.tuple_pattern(vec![stamp, argument], span));
            parts[1].kind = PatternKind::Construct(self.description(id), Some(pair));
        }
        Some(PatternKind::Construct(constructor, Some(Box::new(self.tuple_pattern(parts, span)))))
    }
}
