//! Continuations that are resumed with an exception.
//!
//! An operation whose continuation may be discontinued returns `Resumed v` or `Thrown e`, and its
//! performer raises the `e`. No other operation pays for that.
//!
//! A clause that forwards its operation passes the outcome on unopened, and so can run in place:
//!
//! ```text
//! fn clause(x, k):  outcome = perform Op x;  tail call k outcome
//! ```

use std::rc::Rc;

use effc_base::source::Span;
use effc_front::types::tree::{OperationClause, Pattern};

use super::expressions::Outcome;
use super::matching::Subject;
use super::{Body, Lowering};
use crate::core::{
    Atom, Builder, Callee, Case, Exit, FunctionId, Handler, Op, OperationId, Shape, ShapeId, Type,
    Variety, types,
};

#[derive(Clone, Copy)]
pub struct Outcomes {
    resumed: ShapeId,
    thrown: ShapeId,
    /// The default as it gives the operation's own result.
    pub plain_default: FunctionId,
}

impl Lowering<'_> {
    pub(super) fn outcomes(&mut self, plain_default: FunctionId) -> Outcomes {
        let (owner, exn) = (self.program.types.data("outcome", Variety::SHAPES), self.exn_type());
        let result = self.program.functions[plain_default].results[0];
        let mut shape = |name: &str, tag, field| {
            self.program.shapes.push(Shape::new(owner, name, tag, vec![field]))
        };
        Outcomes {
            resumed: shape("Resumed", 0, result),
            thrown: shape("Thrown", 1, exn),
            plain_default,
        }
    }

    /// The default as it gives an outcome. What it raises belongs at the first `perform`, so if that may have
    /// been forwarded, it comes back as an outcome too.
    pub(super) fn default_with(&mut self, outcomes: Outcomes, is_forwarded: bool) -> FunctionId {
        let Outcomes { resumed, thrown, plain_default } = outcomes;
        let (plain, outcome) =
            (self.program.functions[plain_default].clone(), [self.program.whole(resumed)]);
        let wrapper = |lowering: &mut Self, shape, params: &[Type]| {
            let (mut out, params) = Builder::like(&plain, params, &outcome);
            let wrapped = lowering.construct(&mut out, shape, vec![params[0]]);
            lowering.program.functions.push(out.finish_with(Exit::Return(vec![wrapped])))
        };
        let value = wrapper(self, resumed, &plain.results);
        let (mut out, params) = Builder::like(&plain, &types(plain.params()), &outcome);
        let exit = if is_forwarded {
            let handler =
                self.program.handlers.push(Handler::new(plain_default, Vec::new(), value));
            let caught = [self.exn_type(), self.passer_type(), Type::UNIT];
            let cases = wrapper(self, thrown, &caught);
            self.exceptions.catch_alls.push((handler, cases, Vec::new()));
            Exit::TailCall(Callee::Handle(handler), params)
        } else {
            Exit::TailCall(value.into(), out.call(plain_default.into(), params, &plain.results))
        };
        self.program.functions.push(out.finish_with(exit))
    }

    /// `args` end with the position.
    pub(super) fn perform(
        &mut self,
        out: &mut Builder,
        id: OperationId,
        args: Vec<Atom>,
    ) -> Outcome {
        let Some(Outcomes { resumed, thrown, .. }) = self.operations.types[id].outcomes else {
            return Outcome::Call(Callee::Perform(id), args);
        };
        let position = args[args.len() - 1];
        let outcome = out.value(Op::Call(Callee::Perform(id)), args, self.program.whole(resumed));
        let (arms, _) = out.switch(outcome, &[Case::Shape(resumed), Case::Shape(thrown)], false);
        let outcome = out.enter(arms[1])[0];
        let exception = out.field(&self.program, thrown, 0, outcome);
        self.raise(out, exception, position);
        let outcome = out.enter(arms[0])[0];
        Outcome::Value(out.field(&self.program, resumed, 0, outcome))
    }
}

impl<'a> Body<'_, 'a> {
    pub(super) fn forward(&mut self, span: Span) -> Outcome {
        let (id, params) = self.clause.clone().expect("only a clause forwards");
        let (&continuation, own) = params.split_last().expect("a clause takes a continuation");
        let args = [own, &[self.position(span)]].concat();
        let result = self.lowering.program.operations[id].result;
        let outcome = self.out.value(Op::Call(Callee::Perform(id)), args, result);
        Outcome::Call(Callee::CLOSURE, vec![continuation, outcome])
    }

    /// Binds the clause's ways to resume.
    pub(super) fn bind_continuation(
        &mut self,
        clause: &'a OperationClause,
        id: OperationId,
        continuation: Atom,
    ) {
        let outcomes = self.lowering.operations.types[id].outcomes;
        for (pattern, aborts) in
            [&clause.continuation].into_iter().chain(&clause.abort).zip([false, true])
        {
            let ty = self.mono(pattern.ty);
            let closure = match outcomes {
                Some(Outcomes { resumed, thrown, .. }) => {
                    self.resuming_with(if aborts { thrown } else { resumed }, continuation, pattern)
                }
                None if aborts => self.lowering.closure_type(ty).filler(),
                None => continuation,
            };
            let value = self.lowering.function_value(&mut self.out, ty, None, closure);
            self.bind(Subject::Whole(value), pattern);
        }
    }

    /// `fun x -> continuation (Shape x)`.
    fn resuming_with(&mut self, shape: ShapeId, continuation: Atom, pattern: &Pattern) -> Atom {
        let ty = self.mono(pattern.ty);
        let result = self.lowering.core_type(self.lowering.contexts.parts(ty)[1]);
        let program = &self.lowering.program;
        let params = vec![program.type_of(continuation), program.shapes[shape].fields[0]];
        let plan = self.plan("resume", pattern.span, Rc::new([]), params, result);
        let code = self.lowering.schedule(plan, move |body, params| {
            let outcome = body.construct(shape, vec![params[1]]);
            body.out.exit(Exit::TailCall(Callee::CLOSURE, vec![params[0], outcome]));
        });
        self.out.closure(&mut self.lowering.program, code, vec![continuation])
    }
}
