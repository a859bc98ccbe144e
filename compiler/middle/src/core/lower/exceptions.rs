//! Exceptions.
//!
//! Each exception is an operation that never returns, so `raise (E x)` is a `perform` and `try` is a
//! handler whose clauses abort. Only an exception that is held as a value is an object. To raise one
//! is to switch on it, in a function that is made last, when they are all known.
//!
//! ```text
//! try a with E x when c -> b        handle a with E x _ -> catch (E x) (fun () -> perform (E x))
//!                                   catch e again = match e with E x when c -> b | _ -> again ()
//! ```
//!
//! A handler of every exception has `catch` itself as a clause, which `control::catch_alls` replaces
//! with one for each exception that can reach it.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use effc_base::source::Span;
use effc_front::types::declarations::{ConstructorId, DataId};
use effc_front::types::store::Former;
use effc_front::types::tree::{Expr, ExprKind, Handler, Pattern, PatternKind};

use super::captures::Capture;
use super::contexts::{ContextId, Mono};
use super::expressions::{Destination, Outcome};
use super::handlers::Installation;
use super::layouts::Layout;
use super::matching::Subject;
use super::{Body, Lowering, Plan};
use crate::core::{
    Atom, Builder, Callee, Case, Clause, ClauseKind, Convention, Exit, FunctionId, HandlerId,
    Operation, OperationId, Shape, Type,
};

#[derive(Default)]
pub struct Table {
    /// The operation of each exception, in order of discovery.
    all: Vec<OperationId>,
    /// Those that some code makes as values.
    made: BTreeSet<OperationId>,
    /// `(exception, position)`, which never returns.
    raise: Option<FunctionId>,
    /// `(exception)`, which calls the program's function for those that nothing catches.
    uncaught: Option<FunctionId>,
    /// `(position)`, which calls the program's function for comparisons of functions.
    pub incomparable: Option<FunctionId>,
    /// The handlers that take any exception, each with its cases.
    pub catch_alls: Vec<(HandlerId, FunctionId, Vec<Span>)>,
}

impl<'a> Lowering<'a> {
    /// The constructor of a new operation, if it is an exception.
    pub(super) fn exception_of(&self, id: OperationId) -> Option<ConstructorId> {
        self.source.declarations.operations[self.operations.types[id].declared].exception
    }

    pub(super) fn note_exception(&mut self, id: OperationId) {
        self.exceptions.all.push(id);
    }

    pub(super) fn need_uncaught(&mut self) {
        let exn = self.exn_type();
        self.exceptions.uncaught =
            self.library_entry("uncaught", self.source.uncaught.as_deref(), exn);
    }

    pub(super) fn need_incomparable(&mut self) {
        let (source, known) = (self.source, self.exceptions.incomparable);
        let entry =
            || self.library_entry("incomparable", source.incomparable.as_deref(), Type::POSITION);
        self.exceptions.incomparable = known.or_else(entry);
    }

    /// Calls a function of the library that never returns.
    fn library_entry(
        &mut self,
        name: &str,
        function: Option<&'a Expr>,
        param: Type,
    ) -> Option<FunctionId> {
        let function = function?;
        let plan = Plan {
            name: name.into(),
            span: function.span,
            context: ContextId::TOP,
            captures: Rc::new([]),
            params: vec![param],
            result: Type::Int,
        };
        Some(self.schedule(plan, move |body, params| {
            let closure = body.closure(function);
            body.out.exit(Exit::TailCall(Callee::CLOSURE, vec![closure, params[0]]));
        }))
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
        let exn = self.exn();
        let shape = Shape::new(self.owner(exn), declared.name.clone(), id.0, Vec::new());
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
    pub(super) fn raise(&mut self, out: &mut Builder, exception: Atom, position: Atom) {
        let raise = self.exceptions.raise.unwrap_or_else(|| {
            let params = [self.exn_type(), Type::POSITION];
            self.declare("raise", self.library_span(), &params, Type::Int)
        });
        self.exceptions.raise = Some(raise);
        out.call(Callee::Function(raise), vec![exception, position], &[Type::Int]);
        out.exit(Exit::Unreachable);
    }

    /// Performs whichever exception it is.
    fn define_raise(&mut self, out: &mut Builder, exception: Atom, position: Atom) {
        let ids = Vec::from_iter(self.exceptions.made.clone());
        if ids.is_empty() {
            return out.exit(Exit::Unreachable);
        }
        let layouts: Vec<_> = ids.iter().map(|&id| self.exception_layout(id)).collect();
        let cases: Vec<Case> =
            layouts.iter().map(|(id, layout)| self.case_of(*id, layout.as_ref())).collect();
        let targets = out.switch(exception, &cases, false).0;
        for ((&id, (_, layout)), target) in ids.iter().zip(layouts).zip(targets) {
            let object = layout.zip(out.enter(target).pop());
            let argument = object.map_or(Atom::UNIT, |(layout, object)| {
                out.field(&self.program, layout.shape, 0, object)
            });
            if let Outcome::Call(callee, args) = self.perform(out, id, vec![argument, position]) {
                out.call(callee, args, &[Type::Int]);
            }
            out.exit(Exit::Unreachable);
        }
    }

    /// From now on, the exception may be a value.
    fn exception_value(&mut self, id: OperationId) -> Case {
        self.exceptions.made.insert(id);
        let (constructor, layout) = self.exception_layout(id);
        layout.iter().for_each(|layout| self.note_constructed(layout.shape));
        self.case_of(constructor, layout.as_ref())
    }

    pub(super) fn finish_exceptions(&mut self) {
        if !self.exceptions.catch_alls.is_empty() {
            self.finish_catch_alls();
        }
        if let Some(raise) = self.exceptions.raise {
            let (mut out, params) = self.open(raise);
            self.define_raise(&mut out, params[0], params[1]);
            self.program.functions[raise] = out.finish();
        }
    }

    fn finish_catch_alls(&mut self) {
        let params = [self.exn_type(), self.passer_type(), Type::POSITION];
        let default = self.declare("exn/default", self.library_span(), &params, Type::Int);
        let any = self.program.operations.push(Operation {
            name: "exn".into(),
            has_instance: false,
            params: params[..2].into(),
            result: Type::Int,
            default,
            convention: Convention::Direct,
        });
        for (id, code, origins) in std::mem::take(&mut self.exceptions.catch_alls) {
            let clause = Clause {
                operation: any,
                instances: None,
                code,
                kind: ClauseKind::GENERAL,
                origins,
            };
            self.program.handlers[id].clauses.push(clause);
        }
        let values =
            self.exceptions.all.clone().into_iter().map(|id| (id, self.exception_value(id)));
        self.program.wildcards.exceptions = values.collect();
        self.program.wildcards.any_exception = Some(any);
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
        out.call(Callee::Function(uncaught), vec![exception], &[Type::Int]);
        true
    }

    /// That of a closure which raises again what has been caught.
    pub(super) fn passer_type(&mut self) -> Type {
        self.program.types.closure(&[Type::UNIT], &[Type::UNIT])
    }

    pub(super) fn exn_type(&mut self) -> Type {
        let exn = self.exn();
        self.core_type(exn)
    }

    pub(super) fn exn(&mut self) -> Mono {
        self.contexts.intern(Former::Data(DataId::EXN), Rc::new([]))
    }
}

impl<'a> Body<'_, 'a> {
    pub(super) fn raise(&mut self, exception: &'a Expr, span: Span) -> Atom {
        if let ExprKind::Variable(id, _) = exception.kind
            && self.lowering.captures.is_raised_again(id)
        {
            self.pass_on(self.locals[&Capture::Again(id)]);
        } else {
            let (exception, position) = (self.value(exception), self.position(span));
            self.mark(span);
            self.lowering.raise(&mut self.out, exception, position);
        }
        let after = self.out.block(&[Type::Int]);
        self.out.enter(after)[0]
    }

    /// Ends the block.
    fn pass_on(&mut self, again: Atom) {
        self.out.call(Callee::CLOSURE, vec![again, Atom::UNIT], &[Type::Int]);
        self.out.exit(Exit::Unreachable);
    }

    pub(super) fn add_exception_clauses(
        &mut self,
        handler: &'a Handler,
        installation: &Installation,
        span: Span,
    ) {
        if handler.exceptions.is_empty() {
            return;
        }
        let (mut named, mut general) = (BTreeMap::new(), Vec::new());
        for case in &handler.exceptions {
            let takes_any = self.named_exceptions(&case.pattern, &mut |id, constructor| {
                _ = named.insert(id, constructor)
            });
            general.extend(takes_any.then_some(case.pattern.span));
        }
        let context = self.lowering.contexts.assign(self.context, installation.node, &[], &[]);
        let environment = installation.environment.clone();
        let params = vec![self.lowering.exn_type(), self.lowering.passer_type(), Type::UNIT];
        let plan =
            Plan { context, ..self.plan("catch", span, environment, params, installation.answer) };
        let code = self.lowering.schedule(plan, move |body, params| {
            let (cases, otherwise) = (Vec::from_iter(&handler.exceptions), body.out.block(&[]));
            body.locals.extend(
                cases.iter().filter_map(|case| Some((Capture::Again(case.caught()?), params[1]))),
            );
            body.cases_or(&Subject::Whole(params[0]), &cases, Destination::Return, otherwise);
            body.out.enter(otherwise);
            body.pass_on(params[1]);
        });
        let lowering = &mut *self.lowering;
        for (id, constructor) in named {
            let declared = lowering.operations.types[id].declared;
            if handler.operations.iter().any(|clause| clause.operation.id == declared) {
                continue;
            }
            let cases =
                || handler.exceptions.iter().filter(|case| case.pattern.admits(constructor));
            let may_pass_on = !cases().any(|case| case.surely_takes(constructor))
                || cases()
                    .filter_map(|case| case.caught())
                    .any(|id| lowering.captures.is_raised_again(id));
            let (value, origins) =
                (lowering.exception_value(id), cases().map(|case| case.pattern.span).collect());
            lowering.grow(1, span);
            lowering.program.add_catching_clause(
                installation.id,
                (code, origins),
                (id, value),
                may_pass_on,
            );
        }
        if !general.is_empty() {
            lowering.exceptions.catch_alls.push((installation.id, code, general));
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
}
