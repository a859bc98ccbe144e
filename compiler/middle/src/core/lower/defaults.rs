//! What happens to an operation that no handler takes, and the two handlers that take them all.

use std::rc::Rc;

use effc_base::source::Span;
use effc_front::types::declarations::OperationId as DeclaredId;
use effc_front::types::primitive::Service;
use effc_front::types::tree::Expr;

use super::captures::{Capture, Node};
use super::contexts::{ContextId, Mono};
use super::expressions::Outcome;
use super::instances::{Answer, STATE_FIELD};
use super::{Body, Lowering, Plan};
use crate::core::{
    Atom, Builder, Callee, Clause, ClauseKind, Exit, FunctionId, Handler, Op, OperationId, Prim,
    RuntimeCall, ShapeId, Type,
};

/// A handler with a clause for every operation. Its environment is a position. The optimiser drops
/// the clauses that its body cannot reach, which is usually all of them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Barrier {
    /// Around `check e`: reports the operation, and gives `()`.
    Check,
    /// Around a resource clause: stops the program.
    Resource,
}

pub fn fail(out: &mut Builder, message: Atom, position: Atom) {
    out.prim(Prim::Runtime(RuntimeCall::Service(Service::Fail)), &[message, position], Type::Int);
    out.exit(Exit::Unreachable);
}

/// Fails with the text buffer as the message. That allocates nothing, so code that can only fail
/// in this way needs no heap.
fn fail_with_text(out: &mut Builder, position: Atom) {
    out.prim(Prim::Runtime(RuntimeCall::TextFail), &[position], Type::Int);
    out.exit(Exit::Unreachable);
}

impl<'a> Lowering<'a> {
    pub(super) fn library_default(
        &mut self,
        id: OperationId,
        declared: DeclaredId,
        arguments: &[Mono],
        result: Type,
    ) -> Option<FunctionId> {
        let source = &self.source.declarations.operations[declared];
        let function: &'a Expr = source.default.as_deref()?;
        let context =
            self.contexts.assign(ContextId::TOP, Node::Expr(function), &source.generics, arguments);
        let operation = &self.program.operations[id];
        let params = vec![operation.params[operation.params.len() - 1], Type::POSITION];
        let plan = Plan {
            name: source.name.clone(),
            span: source.span,
            context,
            captures: Rc::new([]),
            params,
            result,
        };
        Some(self.schedule(plan, move |body, params| {
            body.locals.insert(Capture::Here, params[1]);
            let closure = body.closure(function);
            body.out.exit(Exit::TailCall(Callee::CLOSURE, vec![closure, params[0]]));
        }))
    }

    pub(super) fn finish_operations(&mut self) {
        self.operations.types.ids().for_each(|id| self.define_default(id));
        for barrier in [Barrier::Check, Barrier::Resource] {
            let handlers: Vec<_> = self
                .operations
                .barriers
                .iter()
                .filter(|(_, own)| *own == barrier)
                .map(|(id, _)| *id)
                .collect();
            if !handlers.is_empty() {
                // To read a polymorphic field is no effect.
                let all = self.operations.types.iter();
                let all = all
                    .filter(|(_, it)| !self.source.declarations.operations[it.declared].is_field);
                let ids = Vec::from_iter(all.map(|(id, _)| id));
                let clauses =
                    Vec::from_iter(ids.into_iter().map(|id| self.barrier_clause(barrier, id)));
                handlers
                    .into_iter()
                    .for_each(|id| self.program.handlers[id].clauses.clone_from(&clauses));
            }
        }
    }

    fn define_default(&mut self, id: OperationId) {
        let types = &self.operations.types[id];
        let function =
            types.outcomes.map_or(self.program.operations[id].default, |it| it.plain_default);
        let (mut out, params) = self.open(function);
        match self.operations.types[id].instance {
            None => self.last_resort(&mut out, id, &params),
            Some(ty) => {
                let unanswered = out.block(&[]);
                self.switch_on_site(&mut out, ty, params[0], |lowering, out, site, instance| {
                    match lowering.sites.clauses.get(&(site.shape, id)) {
                        Some(&answer) => lowering.ask_resource(
                            out,
                            site.shape,
                            answer,
                            [instance, params[1], params[2]],
                        ),
                        None => out.exit(Exit::Jump(unanswered, Vec::new())),
                    }
                });
                out.enter(unanswered);
                self.last_resort(&mut out, id, &params);
            }
        }
        self.program.functions[function] = out.finish();
    }

    fn ask_resource(
        &mut self,
        out: &mut Builder,
        shape: ShapeId,
        answer: Answer,
        [instance, argument, position]: [Atom; 3],
    ) {
        let result = self.program.whole(answer.outcome);
        let fields = out.fields(&self.program, shape, instance);
        let args =
            [&fields[STATE_FIELD + 1..], &[argument, fields[STATE_FIELD], position]].concat();
        let (callee, args) = if answer.is_trusted {
            (Callee::Function(answer.code), args)
        } else {
            let identity = self.declare(
                "resource/value",
                out.function.span,
                &[Type::POSITION, result],
                result,
            );
            let (value, params) = self.open(identity);
            self.program.functions[identity] = value.finish_with(Exit::Return(vec![params[1]]));
            (
                self.barrier(Barrier::Resource, answer.code, identity),
                [vec![position], args].concat(),
            )
        };
        let outcome = out.value(Op::Call(callee), args, result);
        let pair = out.fields(&self.program, answer.outcome, outcome);
        out.emit(Op::SetField(shape, STATE_FIELD as u32), vec![instance, pair[1]], &[]);
        out.exit(Exit::Return(vec![pair[0]]));
    }

    fn last_resort(&mut self, out: &mut Builder, id: OperationId, params: &[Atom]) {
        let (position, own) = params.split_last().expect("a default takes a position");
        if let Some(default) = self.operations.types[id].library_default {
            return out.exit(Exit::TailCall(
                Callee::Function(default),
                vec![own[own.len() - 1], *position],
            ));
        }
        if self.hand_to_uncaught(out, id, own[0]) {
            return out.exit(Exit::Unreachable);
        }
        let declared = &self.source.declarations.operations[self.operations.types[id].declared];
        self.append(out, &format!("uncaught {} ", declared.noun(self.sources)));
        self.describe(out, id, own);
        fail_with_text(out, *position);
    }

    /// Appends `Op argument`, or `instance#op argument`.
    fn describe(&mut self, out: &mut Builder, id: OperationId, params: &[Atom]) {
        let types = self.operations.types[id].clone();
        let declared = &self.source.declarations.operations[types.declared];
        if declared.is_programs_exception(self.sources) {
            let (exn, exception) = (self.exn(), self.make_exception(out, id, params[0]));
            return self.show(out, exn, exception);
        }
        if let Some(instance) = types.instance.filter(|_| declared.instance.is_none()) {
            self.show(out, instance, params[0]);
            self.append(out, "#");
        }
        self.append(out, &format!("{} ", declared.name));
        self.show(out, types.argument, params[params.len() - 1]);
    }

    fn barrier(&mut self, barrier: Barrier, body: FunctionId, value: FunctionId) -> Callee {
        let id = self.program.handlers.push(Handler::new(body, vec![Type::POSITION], value));
        self.operations.barriers.push((id, barrier));
        Callee::Handle(id)
    }

    fn barrier_clause(&mut self, barrier: Barrier, id: OperationId) -> Clause {
        let operation = &self.program.operations[id];
        let (params, span) = (
            [&[Type::POSITION], &operation.params[..], &[Type::UNIT]].concat(),
            self.program.functions[operation.default].span,
        );
        let result = if barrier == Barrier::Check { Type::UNIT } else { Type::Never };
        let code = self.declare(format!("{}/barrier", operation.name), span, &params, result);
        let (mut out, params) = self.open(code);
        let describe = |lowering: &mut Self, out: &mut Builder, prefix: &str| {
            lowering.append(out, prefix);
            lowering.describe(out, id, &params[1..params.len() - 1]);
        };
        match barrier {
            Barrier::Check => {
                self.report(&mut out, params[0], |lowering, out| describe(lowering, out, "Call "))
            }
            Barrier::Resource => {
                describe(
                    self,
                    &mut out,
                    "a resource clause may not let an operation out, but it performed ",
                );
                fail_with_text(&mut out, params[0]);
            }
        }
        self.program.functions[code] = out.finish();
        Clause {
            operation: id,
            instances: None,
            code,
            kind: ClauseKind::GENERAL,
            origins: Vec::new(),
        }
    }

    /// Writes the report of a `check` to standard error, and returns `()`.
    fn report(
        &mut self,
        out: &mut Builder,
        position: Atom,
        finding: impl FnOnce(&mut Self, &mut Builder),
    ) {
        self.append(out, "Check (");
        out.prim(Prim::Runtime(RuntimeCall::TextAppend), &[position], Type::Int);
        self.append(out, "):\n");
        finding(self, out);
        self.append(out, "\n");
        out.prim(Prim::Runtime(RuntimeCall::TextReport), &[], Type::Int);
        out.exit(Exit::Return(vec![Atom::UNIT]));
    }
}

impl<'a> Body<'_, 'a> {
    pub(super) fn check(&mut self, body: &'a Expr, span: Span) -> Outcome {
        let ((function, captured), ty) = (self.thunk(body, Vec::new()), self.mono(body.ty));
        let params = vec![Type::POSITION, self.lowering.core_type(ty)];
        let plan = self.plan("check", span, Rc::new([]), params, Type::UNIT);
        let value = self.lowering.schedule(plan, move |body, params| {
            body.lowering.report(&mut body.out, params[0], |lowering, out| {
                lowering.show(out, ty, params[1])
            });
        });
        Outcome::Call(
            self.lowering.barrier(Barrier::Check, function, value),
            [vec![self.position(span)], captured].concat(),
        )
    }
}
