//! `{ retc; exnc; effc }` is one handler, whose clauses for values and exceptions are the cases of `retc` and `exnc`. The
//! record holds a function that puts it around a thunk.

use std::rc::Rc;

use effc_base::source::Span;

use super::Desugarer;
use super::answers::Setting;
use super::building::{after, case, first_use};
use crate::library::known::Known;
use crate::types::declarations::{BindingId, DataId};
use crate::types::store::{Former, TypeId};
use crate::types::tree::{
    Case, Definition, DefinitionKind, Expr, ExprKind, Handler, OperationClause,
};

/// The fields of a record, as inference has read them.
pub struct Fields {
    /// `retc` and `exnc`, which the record for `try_with` lacks.
    pub endings: Option<[Expr; 2]>,
    pub operations: Vec<OperationClause>,
    pub catch_all: Option<Definition>,
}

impl Desugarer<'_> {
    /// What is evaluated as the record is made, and the value of its field `effc`.
    pub fn handler_record(
        &mut self,
        fields: Fields,
        handled: TypeId,
        setting: Setting,
    ) -> (Vec<Definition>, Expr) {
        let Setting { answer, install, span, .. } = setting;
        let (mut first, mut value, mut exceptions) = (Vec::new(), None, Vec::new());
        if let Some([mut retc, mut exnc]) = fields.endings {
            first = self.in_order(vec![&mut exnc, &mut retc]);
            let (variable, body) = self.body_of(retc, handled, answer);
            let any = self.binder_of(variable, body.span);
            value = Some(vec![case(any, body)]);
            exceptions = self.exception_cases(exnc, answer);
        }
        let (shallow, operations) = (install.is_some(), fields.operations);
        let handler = Handler { shallow, value, operations, exceptions, finally: None, answer };
        let ty = self.types().composite(Former::Handler, [handled, answer]);
        let handler = Box::new(Expr { kind: ExprKind::Handler(Box::new(handler)), ty, span });
        let unit = self.unit(span);
        let ty = self.types().function(unit.ty, handled);
        let (parameter, thunk) = self.temporary_pair(ty, span);
        let kind = ExprKind::Handle { handler, body: Box::new(self.call(thunk, vec![unit], span)) };
        let may_install = fields.catch_all.is_some();
        let body = after(Vec::from_iter(fields.catch_all), Expr { kind, ty: answer, span });
        let mut function = self.lambda(vec![parameter], body);
        if let Some(id) = install.filter(|&id| may_install || first_use(&function, &[id]).is_some())
        {
            self.fit(function.ty, self.declarations().bindings[id].ty, span);
            let kind = DefinitionKind::Recursive(vec![(id, function)]);
            first.push(Definition { generics: Rc::new([]), kind });
            function = self.use_of(id, span);
        }
        (
            first,
            self.construct(
                if shallow { Known::Shallow } else { Known::Deep },
                Some(function),
                span,
            ),
        )
    }

    /// Puts the handler of a record that is written in place around `body argument`.
    pub fn handled_in_place(
        &mut self,
        record: Expr,
        [mut body, mut argument]: [Expr; 2],
        ty: TypeId,
        span: Span,
    ) -> Expr {
        match record.kind {
            ExprKind::Let(first, record) => {
                after(vec![*first], self.handled_in_place(*record, [body, argument], ty, span))
            }
            ExprKind::Record { fields, .. } => {
                let handler = |(_, field): (usize, Expr)| {
                    if let ExprKind::Construct(_, inner) = field.kind { inner } else { None }
                };
                let Some(around) = fields.into_iter().find_map(handler) else {
                    return Expr { kind: ExprKind::Error, ty, span };
                };
                let first = self.in_order(vec![&mut argument, &mut body]);
                let call = self.call(body, vec![argument], span);
                let thunk = self.thunk(call);
                after(first, self.applied(*around, vec![thunk], ty))
            }
            _ => Expr { kind: ExprKind::Error, ty, span },
        }
    }

    /// What the function does with a variable.
    fn body_of(&mut self, function: Expr, given: TypeId, answer: TypeId) -> (BindingId, Expr) {
        let (own, span) = match &function.kind {
            ExprKind::Function(parameters, _) => {
                (parameters[0].only_variable(), parameters[0].span)
            }
            _ => (None, function.span),
        };
        let variable = own.unwrap_or_else(|| self.temporary(given, span));
        let argument = self.use_of(variable, span);
        (variable, self.applied(function, vec![argument], answer))
    }

    /// Without a last case that only raises the exception again, since a handler of all exceptions is not free.
    fn exception_cases(&mut self, exnc: Expr, answer: TypeId) -> Vec<Case> {
        if self.program.known_in(&exnc) == Some(Known::Raise) {
            return Vec::new();
        }
        let (exn, span): (TypeId, Span) = (self.types().simple(DataId::EXN), exnc.span);
        let (variable, body) = self.body_of(exnc, exn, answer);
        let mut cases = self.cases_on(variable, body, span);
        cases.pop_if(|last| {
            let is_caught = |id| id == variable || Some(id) == last.caught();
            last.takes_everything() && raised_variable(&last.body).is_some_and(is_caught)
        });
        cases.into_iter().map(|case| self.naming(variable, case)).collect()
    }
}

/// The `e` of `raise e`.
fn raised_variable(expr: &Expr) -> Option<BindingId> {
    let ExprKind::Match(never, _) = &expr.kind else { return None };
    let ExprKind::Raise(exception) = &never.kind else { return None };
    if let ExprKind::Variable(id, _) = exception.kind { Some(id) } else { None }
}
