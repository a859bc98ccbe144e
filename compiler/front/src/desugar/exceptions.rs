//! Raising an exception, the stamps that tell local ones apart, and assertions.

use std::rc::Rc;

use effc_base::source::Span;

use super::Desugarer;
use super::building::{absurd, branch, wildcard};
use crate::library::known::Known;
use crate::types::declarations::{
    BindingId, Constructor, ConstructorId, DataId, DataKind, Declarations, Exception, Name,
    Operation, Symbol,
};
use crate::types::store::{Former, Type, TypeId};
use crate::types::tree::{Definition, Expr, ExprKind, OperationUse, Pattern, PatternKind};

impl Desugarer<'_> {
    /// Adds the constructor to `exn`, with an operation that never returns. `written` has the argument that a program
    /// sees, which a local exception pairs with its `stamp`.
    pub fn add_exception(
        &mut self,
        written: Constructor,
        full_name: Symbol,
        stamp: Option<BindingId>,
    ) -> ConstructorId {
        let name = Name { text: written.name.clone(), span: written.span };
        let (unit, empty) = (self.types().unit(), self.types().simple(DataId::EMPTY));
        let mut operation =
            Operation::new(&name, Rc::new([]), written.argument.unwrap_or(unit), empty);
        let mut argument = written.argument;
        if stamp.is_some() {
            let int = self.types().simple(DataId::INT);
            argument = Some(self.types().composite(Former::Tuple, [int, operation.argument]));
            operation.argument = self.types().add(Type::Generic);
            operation.generics = Rc::new([operation.argument]);
        }
        let Declarations { data, constructors, operations, .. } = &mut self.program.declarations;
        let DataKind::Variant(all) = &mut data[DataId::EXN].kind else {
            unreachable!("`exn` is a variant")
        };
        let operation =
            operations.push(Operation { exception: Some(constructors.next_id()), ..operation });
        let exception = Some(Exception { operation, full_name, argument: written.argument, stamp });
        all.push(constructors.push(Constructor {
            index: all.len(),
            argument,
            exception,
            ..written
        }));
        all[all.len() - 1]
    }

    /// An exception that is named in place is simply performed.
    pub fn throw(&mut self, exception: Expr, ty: TypeId, span: Span) -> Expr {
        let declared = match exception.kind {
            ExprKind::Construct(id, _) => self.declarations().constructors[id].exception.clone(),
            _ => None,
        };
        let kind = match (declared, exception) {
            (Some(declared), Expr { kind: ExprKind::Construct(_, argument), .. }) => {
                let argument = argument.unwrap_or_else(|| Box::new(self.unit(span)));
                let arguments = Vec::from_iter(declared.stamp.map(|_| argument.ty));
                let operation = OperationUse { id: declared.operation, arguments };
                ExprKind::Perform { operation, instance: None, argument }
            }
            (_, exception) => ExprKind::Raise(Box::new(exception)),
        };
        absurd(Expr { kind, ty: self.types().simple(DataId::EMPTY), span }, ty)
    }

    /// Raises one of the prelude's exceptions that carry a place.
    pub(super) fn raise_here(&mut self, exception: Known, ty: TypeId, span: Span) -> Expr {
        let (name, numbers) = self.place(span);
        let [line, column] = numbers.map(|number| self.integer(number, span));
        let parts = vec![self.string(name, span), line, column];
        let place = self.tuple(parts, span);
        let exception = self.construct(exception, Some(place), span);
        self.throw(exception, ty, span)
    }

    /// A variable that gets a new number each time that a local exception is declared.
    pub fn new_stamp(&mut self, span: Span) -> Definition {
        let unit = self.unit(span);
        let mut number = self.call_known(Known::NewStamp, vec![unit], span);
        self.name_value(&mut number)
    }

    pub fn stamped(&mut self, stamp: BindingId, argument: Option<Expr>, span: Span) -> Expr {
        let parts = vec![self.use_of(stamp, span), argument.unwrap_or_else(|| self.unit(span))];
        self.tuple(parts, span)
    }

    pub fn stamped_pattern(&mut self, id: BindingId, own: Option<Pattern>, span: Span) -> Pattern {
        let stamp = Pattern { kind: PatternKind::Stamp(id), ..self.binder_of(id, span) };
        let own = own.unwrap_or_else(|| wildcard(self.types().unit(), span));
        self.tuple_pattern(vec![stamp, own], span)
    }

    /// `assert false`, which has every type.
    pub fn failed_assertion(&mut self, assert: Expr, ty: TypeId, span: Span) -> ExprKind {
        if self.rules.failures_have_positions {
            return self.raise_here(Known::AssertFailure, ty, assert.span.to(span)).kind;
        }
        let (no, unit) = (self.falsehood(span), self.unit(span));
        let last = self.call_known(Known::Unreachable, vec![unit], span);
        self.fit(last.ty, ty, span);
        ExprKind::Sequence(vec![self.call(assert, vec![no], span), last])
    }

    pub fn assertion(&mut self, assert: Expr, condition: Expr, span: Span) -> Expr {
        if !self.rules.failures_have_positions {
            return self.call(assert, vec![condition], span);
        }
        let unit = self.unit(span);
        let (ty, failure) = (unit.ty, self.raise_here(Known::AssertFailure, unit.ty, span));
        Expr { kind: branch(condition, unit, failure), ty, span }
    }

    pub(super) fn falsehood(&mut self, span: Span) -> Expr {
        let ty = self.types().simple(DataId::BOOL);
        Expr { kind: ExprKind::Construct(ConstructorId::FALSE, None), ty, span }
    }
}
