//! Exceptions, and continuations that are resumed with one.
//!
//! Each exception is an operation that never returns, so `raise (E x)` is a `perform` and `try` is a
//! handler whose clauses abort. Only an exception that is held as a value is an object. To raise one
//! is to switch on it, in a function that is made last, when they are all known.
//!
//! ```text
//! try a with E x when c -> b        handle a with E x _ -> catch (E x)
//!                                   catch e = match e with E x when c -> b | E x -> perform (E x)
//! ```
//!
//! An operation whose continuation may be discontinued returns `Resumed v` or `Thrown e`, and its
//! performer raises the `e`. No other operation pays for that.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::contexts::{ContextId, Mono};
use super::expressions::{Destination, Outcome};
use super::handlers::Installation;
use super::layouts::Layout;
use super::matching::Subject;
use super::{Body, Lowering, Plan};
use crate::core::{
    Atom, Builder, Callee, Case, Clause, ClauseKind, Exit, FunctionId, Op, OperationId, Repr,
    Shape, ShapeId,
};
use crate::source::Span;
use crate::types::declarations::{ConstructorId, DataId};
use crate::types::store::Former;
use crate::types::tree::{Expr, Handler, OperationClause, Pattern, PatternKind};

#[derive(Default)]
pub struct Table<'a> {
    /// The operation of each exception, in order of discovery.
    all: Vec<OperationId>,
    /// Those that some code makes as values.
    made: BTreeSet<OperationId>,
    /// `(exception, position)`, which never returns.
    raise: Option<FunctionId>,
    /// `(exception)`, which calls the program's function for those that nothing catches.
    uncaught: Option<FunctionId>,
    /// The handlers that take any exception, each with how many it has clauses for.
    catch_alls: Vec<(Rc<Catcher<'a>>, usize)>,
}

/// A handler with cases for exceptions.
struct Catcher<'a> {
    handler: &'a Handler,
    installation: Installation,
    /// Takes the environment and the exception, and runs the cases.
    cases: FunctionId,
}

/// The two shapes of the result of an operation that may be discontinued.
#[derive(Clone, Copy)]
pub struct Outcomes {
    pub resumed: ShapeId,
    thrown: ShapeId,
}

impl<'a> Lowering<'a> {
    pub(super) fn outcomes(&mut self, result: Repr) -> Outcomes {
        let mut shape = |name: &str, tag, field| {
            self.program.shapes.push(Shape::variant(name, tag, vec![field]))
        };
        Outcomes { resumed: shape("Resumed", 0, result), thrown: shape("Thrown", 1, Repr::Ref) }
    }

    /// The constructor of a new operation, if it is an exception.
    pub(super) fn exception_of(&self, id: OperationId) -> Option<ConstructorId> {
        self.source.declarations.operations[self.operations.types[id].declared].exception
    }

    pub(super) fn note_exception(&mut self, id: OperationId) {
        self.exceptions.all.push(id);
        let source = self.source;
        let Some(function) =
            source.uncaught.as_deref().filter(|_| self.exceptions.uncaught.is_none())
        else {
            return;
        };
        let plan = Plan {
            name: "uncaught".into(),
            span: function.span,
            context: ContextId::TOP,
            captures: Rc::new([]),
            params: vec![Repr::Ref],
            result: Repr::Int,
        };
        self.exceptions.uncaught = Some(self.schedule(plan, move |body, params| {
            let closure = body.value(function);
            body.out.exit(Exit::TailCall(Callee::CLOSURE, vec![closure, params[0]]));
        }));
    }

    /// A local exception is an operation for each type of its argument.
    pub(super) fn exception(
        &mut self,
        id: ConstructorId,
        argument: Option<Mono>,
    ) -> Option<OperationId> {
        let constructor = &self.source.declarations.constructors[id];
        let exception = constructor.exception.as_ref()?;
        let arguments = exception.stamp.and(argument).into_iter().collect();
        Some(self.operation(exception.operation, arguments, constructor.span))
    }

    /// The constructor, and unless that is constant, an object whose one field is the operation's argument.
    pub(super) fn exception_layout(&mut self, id: OperationId) -> (ConstructorId, Option<Layout>) {
        let constructor = self.exception_of(id).expect("the operation is an exception");
        let (declared, argument) = (
            &self.source.declarations.constructors[constructor],
            self.operations.types[id].argument,
        );
        let shape = Shape::variant(declared.name.clone(), id.0, Vec::new());
        let layout = declared
            .argument
            .map(|_| self.layout((argument, Some(constructor)), shape, Rc::new([argument]), None));
        (constructor, layout)
    }

    pub(super) fn exception_layouts(&mut self) -> Vec<(ConstructorId, Option<Layout>)> {
        let made = self.exceptions.made.clone();
        made.into_iter().map(|id| self.exception_layout(id)).collect()
    }

    pub(super) fn make_exception(
        &mut self,
        out: &mut Builder,
        id: OperationId,
        argument: Atom,
    ) -> Atom {
        self.exceptions.made.insert(id);
        match self.exception_layout(id) {
            (_, Some(layout)) => self.construct(out, layout.shape, vec![argument]),
            (constant, None) => self.constant_constructor(constant),
        }
    }

    /// Ends the block.
    fn raise(&mut self, out: &mut Builder, exception: Atom, position: Atom) {
        let raise = self.exceptions.raise.unwrap_or_else(|| {
            self.declare("raise", self.library_span(), &[Repr::Ref, Repr::Ref], Repr::Int)
        });
        self.exceptions.raise = Some(raise);
        out.call(Callee::Function(raise), vec![exception, position], &[Repr::Int]);
        out.exit(Exit::Unreachable);
    }

    /// The same, for an exception that is known to be one of these.
    fn raise_among(
        &mut self,
        out: &mut Builder,
        ids: &[OperationId],
        exception: Atom,
        position: Atom,
    ) {
        if ids.is_empty() {
            return out.exit(Exit::Unreachable);
        }
        let layouts: Vec<_> = ids.iter().map(|&id| self.exception_layout(id)).collect();
        let cases: Vec<Case> =
            layouts.iter().map(|(id, layout)| self.case_of(*id, layout.as_ref())).collect();
        let targets = out.switch(exception, &cases, false).0;
        for ((&id, (_, layout)), target) in ids.iter().zip(layouts).zip(targets) {
            out.enter(target);
            let argument =
                layout.map_or(Atom::UNIT, |layout| self.field(out, layout.shape, 0, exception));
            if let Outcome::Call(callee, args) = self.perform(out, id, vec![argument, position]) {
                out.call(callee, args, &[Repr::Int]);
            }
            out.exit(Exit::Unreachable);
        }
    }

    /// `args` end with the position.
    pub(super) fn perform(
        &mut self,
        out: &mut Builder,
        id: OperationId,
        args: Vec<Atom>,
    ) -> Outcome {
        let Some(Outcomes { resumed, thrown }) = self.operations.types[id].outcomes else {
            return Outcome::Call(Callee::Perform(id), args);
        };
        let position = args[args.len() - 1];
        let outcome = out.value(Op::Call(Callee::Perform(id)), args, Repr::Ref);
        let (targets, _) = out.switch(outcome, &[Case::Shape(resumed), Case::Shape(thrown)], false);
        out.enter(targets[1]);
        let exception = self.field(out, thrown, 0, outcome);
        self.raise(out, exception, position);
        out.enter(targets[0]);
        Outcome::Value(self.field(out, resumed, 0, outcome))
    }

    /// Gives the handlers that take any exception a clause for each one found since the last time.
    pub(super) fn extend_catch_alls(&mut self) {
        for index in 0..self.exceptions.catch_alls.len() {
            let Table { all, catch_alls, .. } = &mut self.exceptions;
            let (catcher, done) = &mut catch_alls[index];
            let (catcher, fresh) =
                (catcher.clone(), all[std::mem::replace(done, all.len())..].to_vec());
            fresh.into_iter().for_each(|id| self.add_catching_clause(&catcher, id));
        }
    }

    fn add_catching_clause(&mut self, catcher: &Catcher<'a>, id: OperationId) {
        let Catcher { handler, installation, cases } = catcher;
        let declared = self.operations.types[id].declared;
        if handler.operations.iter().any(|clause| clause.operation.id == declared) {
            return;
        }
        let constructor = self.exception_of(id).expect("the operation is an exception");
        let patterns = handler.exceptions.iter().map(|case| &case.pattern);
        let origins: Vec<Span> =
            patterns.filter(|each| each.admits(constructor)).map(|each| each.span).collect();
        let (plan, cases) = (self.clause_plan(installation, id, origins[0]), *cases);
        self.grow(1, plan.span);
        let environment = installation.environment.clone();
        let code = self.schedule(plan, move |body, params| {
            let mut args: Vec<Atom> = environment.iter().map(|held| body.locals[held]).collect();
            args.push(body.lowering.make_exception(&mut body.out, id, params[0]));
            body.out.exit(Exit::TailCall(Callee::Function(cases), args));
        });
        let clause =
            Clause { operation: id, instances: None, code, kind: ClauseKind::GENERAL, origins };
        self.program.handlers[installation.id].clauses.push(clause);
    }

    pub(super) fn finish_exceptions(&mut self) {
        let Some(raise) = self.exceptions.raise else { return };
        let ((mut out, params), made) =
            (self.open(raise), Vec::from_iter(self.exceptions.made.clone()));
        self.raise_among(&mut out, &made, params[0], params[1]);
        self.program.functions[raise] = out.finish();
    }

    /// Ends the default of an exception, if the program has a function for that.
    pub(super) fn hand_to_uncaught(
        &mut self,
        out: &mut Builder,
        id: OperationId,
        argument: Atom,
    ) -> bool {
        let Some(uncaught) = self.exceptions.uncaught.filter(|_| self.exception_of(id).is_some())
        else {
            return false;
        };
        let exception = self.make_exception(out, id, argument);
        out.call(Callee::Function(uncaught), vec![exception], &[Repr::Int]);
        true
    }

    pub(super) fn exn(&mut self) -> Mono {
        self.contexts.intern(Former::Data(DataId::EXN), Rc::new([]))
    }
}

impl<'a> Body<'_, 'a> {
    pub(super) fn raise(&mut self, exception: &'a Expr, span: Span) -> Atom {
        let (exception, position) = (self.value(exception), self.position(span));
        self.mark(span);
        self.lowering.raise(&mut self.out, exception, position);
        let after = self.out.block(&[Repr::Int]);
        self.out.enter(after)[0]
    }

    pub(super) fn add_exception_clauses(
        &mut self,
        handler: &'a Handler,
        installation: Installation,
        span: Span,
    ) {
        if handler.exceptions.is_empty() {
            return;
        }
        // Each exception that a case names, and whether the case is sure to take it.
        let (mut named, mut takes_any) = (BTreeMap::new(), false);
        for case in &handler.exceptions {
            takes_any |= self.named_exceptions(&case.pattern, &mut |id, constructor| {
                *named.entry(id).or_insert(false) |= case.surely_takes(constructor);
            });
        }
        let unsure: Vec<_> =
            named.iter().filter(|(_, is_sure)| !**is_sure).map(|(&id, _)| id).collect();
        let context = self.lowering.contexts.assign(self.context, installation.node, &[], &[]);
        let environment = installation.environment.clone();
        let plan = Plan {
            context,
            ..self.plan("catch", span, environment, vec![Repr::Ref], installation.answer)
        };
        let cases = self.lowering.schedule(plan, move |body, params| {
            let (cases, otherwise) = (Vec::from_iter(&handler.exceptions), body.out.block(&[]));
            body.cases_or(&Subject::Whole(params[0]), &cases, Destination::Return, otherwise);
            body.out.enter(otherwise);
            let position = body.position(span);
            match takes_any {
                true => body.lowering.raise(&mut body.out, params[0], position),
                false => body.lowering.raise_among(&mut body.out, &unsure, params[0], position),
            }
        });
        let catcher = Catcher { handler, installation, cases };
        match takes_any {
            true => self.lowering.exceptions.catch_alls.push((Rc::new(catcher), 0)),
            false => {
                named.into_keys().for_each(|id| self.lowering.add_catching_clause(&catcher, id))
            }
        }
    }

    /// Visits the exceptions that the pattern names, and gives whether it may take others too.
    fn named_exceptions(
        &mut self,
        pattern: &Pattern,
        visit: &mut impl FnMut(OperationId, ConstructorId),
    ) -> bool {
        let PatternKind::Construct(id, argument) = &pattern.kind else {
            let parts = pattern.children().iter();
            return parts.fold(pattern.children().is_empty(), |any, part| {
                self.named_exceptions(part, visit) | any
            });
        };
        let argument = argument.as_ref().map(|argument| self.mono(argument.ty));
        self.lowering
            .exception(*id, argument)
            .into_iter()
            .for_each(|operation| visit(operation, *id));
        false
    }

    /// Binds the clause's ways to resume.
    pub(super) fn bind_continuation(
        &mut self,
        clause: &'a OperationClause,
        id: OperationId,
        continuation: Atom,
    ) {
        let [resume, abort] = match self.lowering.operations.types[id].outcomes {
            None => [continuation, Repr::Ref.filler()],
            Some(Outcomes { resumed, thrown }) => [resumed, thrown]
                .map(|shape| self.resuming_with(shape, continuation, &clause.continuation)),
        };
        self.bind(Subject::Whole(resume), &clause.continuation);
        clause.abort.iter().for_each(|pattern| self.bind(Subject::Whole(abort), pattern));
    }

    /// `fun x -> continuation (Shape x)`.
    fn resuming_with(&mut self, shape: ShapeId, continuation: Atom, pattern: &Pattern) -> Atom {
        let ty = self.mono(pattern.ty);
        let Lowering { contexts, program, .. } = &*self.lowering;
        let (params, result) = (
            vec![Repr::Ref, program.shapes[shape].fields[0]],
            contexts.repr(contexts.parts(ty)[1]),
        );
        let plan = self.plan("resume", pattern.span, Rc::new([]), params, result);
        let code = self.lowering.schedule(plan, move |body, params| {
            let outcome = body.construct(shape, vec![params[1]]);
            body.out.exit(Exit::TailCall(Callee::CLOSURE, vec![params[0], outcome]));
        });
        self.out.value(Op::closure(code), vec![continuation], Repr::Ref)
    }
}
