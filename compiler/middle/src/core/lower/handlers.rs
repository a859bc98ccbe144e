//! Operations and handlers.
//!
//! In Core a handler always stands around a particular body, so that its clauses are known where it
//! is installed. A handler value is therefore a function from a thunk to the handled result.

use std::rc::Rc;

use effc_base::index::IdVec;
use effc_base::limits;
use effc_base::source::Span;
use effc_front::types::declarations::OperationId as DeclaredId;
use effc_front::types::store::Former;
use effc_front::types::tree::{self as typed, Case, Expr, ExprKind, OperationClause, OperationUse};
use rustc_hash::{FxHashMap, FxHashSet};

use super::captures::{Capture, Node};
use super::contexts::{ContextId, Mono};
use super::defaults::Barrier;
use super::expressions::{Destination, Outcome};
use super::matching::Subject;
use super::outcomes::Outcomes;
use super::unwinding::Target;
use super::{Body, Lowering, Plan};
use crate::core::{
    Atom, Callee, Clause, ClauseKind, Comparison, Convention, Exit, FunctionId, Handler, HandlerId,
    Operation, OperationId, Prim, Type,
};

#[derive(Default)]
pub struct Table<'a> {
    ids: FxHashMap<(DeclaredId, Rc<[Mono]>), OperationId>,
    pub types: IdVec<OperationId, OperationTypes>,
    /// The instances of each declared operation, in order of discovery.
    instances: FxHashMap<DeclaredId, Vec<OperationId>>,
    templates: Vec<Template<'a>>,
    pub barriers: Vec<(HandlerId, Barrier)>,
}

#[derive(Clone)]
pub struct OperationTypes {
    pub declared: DeclaredId,
    pub arguments: Rc<[Mono]>,
    pub instance: Option<Mono>,
    pub argument: Mono,
    /// The library's default, as a function of the argument and the position.
    pub library_default: Option<FunctionId>,
    /// What Core's operation gives, if it may be discontinued.
    pub outcomes: Option<Outcomes>,
}

/// Code that is needed once for each type at which an operation is performed.
struct Template<'a> {
    declared: DeclaredId,
    /// The types that the instance decides.
    given: Rc<[Mono]>,
    /// How many of the operation's instances have been considered.
    done: usize,
    instantiate: Instantiate<'a>,
}

type Instantiate<'a> = Rc<dyn Fn(&mut Lowering<'a>, OperationId) + 'a>;

/// What the functions of one handler have in common.
#[derive(Clone)]
pub struct Installation {
    pub id: HandlerId,
    pub node: Node,
    name: Rc<str>,
    context: ContextId,
    pub environment: Rc<[Capture]>,
    pub answer: Type,
    /// What a continuation gives: the answer, or under a shallow handler the body's result.
    resumed: Type,
}

impl<'a> Lowering<'a> {
    pub(super) fn operation(
        &mut self,
        declared: DeclaredId,
        arguments: Rc<[Mono]>,
        span: Span,
    ) -> OperationId {
        if let Some(&known) = self.operations.ids.get(&(declared, arguments.clone())) {
            return known;
        }
        let source = &self.source.declarations.operations[declared];
        let given = &arguments[..self.source.declarations.instance_parameter_count(declared)];
        let is_polymorphic = given.len() < arguments.len();
        let instance =
            source.owner.map(|owner| self.contexts.intern(Former::Data(owner), given.into()));
        let [argument, result] = [source.argument, source.result]
            .map(|ty| self.contexts.member(ty, &source.generics, &arguments));
        let params: Vec<Type> =
            instance.iter().chain([&argument]).map(|&ty| self.core_type(ty)).collect();
        let plain = self.core_type(result);
        let default = self.declare(
            format!("{}/default", source.name),
            source.span,
            &[&params[..], &[Type::POSITION]].concat(),
            plain,
        );
        let outcomes = source.is_discontinued.then(|| self.outcomes(default));
        let default = outcomes.map_or(default, |it| self.default_with(it, source.is_forwarded));
        let result = self.program.functions[default].results[0];
        let name = source.name.clone();
        let operation = Operation {
            name,
            has_instance: instance.is_some(),
            params,
            result,
            default,
            convention: Convention::Direct,
        };
        let id = self.program.operations.push(operation);
        let library_default = self.library_default(id, declared, &arguments, plain);
        self.operations.types.push(OperationTypes {
            declared,
            arguments: arguments.clone(),
            instance,
            argument,
            library_default,
            outcomes,
        });
        if source.exception.is_some() {
            self.note_exception(id);
        }
        self.operations.ids.insert((declared, arguments), id);
        let instances = self.operations.instances.entry(declared).or_default();
        instances.push(id);
        if is_polymorphic && instances.len() > limits::INSTANCES_OF_ONE_OPERATION {
            let (name, limit) = (&source.name, limits::INSTANCES_OF_ONE_OPERATION);
            self.refuse(span, format!("`{name}` would need more than {limit} instantiations: does a clause for it perform it at an ever larger type?"));
        }
        id
    }

    /// Calls `instantiate` for each instance of the operation that a clause for `operation` takes. The first `count` of
    /// its types are decided by the instance that the clause names.
    pub(super) fn for_each_instance(
        &mut self,
        (operation, count): (&OperationUse, usize),
        context: ContextId,
        span: Span,
        instantiate: Instantiate<'a>,
    ) {
        let given = self.contexts.resolve_all(&operation.arguments[..count], context);
        if count == operation.arguments.len() {
            let id = self.operation(operation.id, given, span);
            return instantiate(self, id);
        }
        self.operations.templates.push(Template {
            declared: operation.id,
            given,
            done: 0,
            instantiate,
        });
    }

    /// The context of a clause for `operation`, when it is instantiated as `id`.
    pub(super) fn clause_context(
        &mut self,
        outer: ContextId,
        node: Node,
        (operation, count): (&OperationUse, usize),
        id: OperationId,
    ) -> ContextId {
        let arguments = self.operations.types[id].arguments.clone();
        self.contexts.assign(outer, node, &operation.arguments[count..], &arguments[count..])
    }

    /// The operation, and how many of its types an instance decides.
    pub(super) fn on_instance(&self, operation: &'a OperationUse) -> (&'a OperationUse, usize) {
        (operation, self.source.declarations.instance_parameter_count(operation.id))
    }

    fn taken_by(&self, clause: &'a OperationClause) -> (&'a OperationUse, usize) {
        if clause.instance.is_some() {
            self.on_instance(&clause.operation)
        } else {
            (&clause.operation, 0)
        }
    }

    pub(super) fn instantiate_polymorphic_clauses(&mut self) {
        for index in 0..self.operations.templates.len() {
            let Table { templates, instances, types, .. } = &mut self.operations;
            let template = &mut templates[index];
            let instances = instances.get(&template.declared).map_or(&[][..], Vec::as_slice);
            let fresh = &instances[std::mem::replace(&mut template.done, instances.len())..];
            let fitting: Vec<_> = fresh
                .iter()
                .copied()
                .filter(|&id| types[id].arguments.starts_with(&template.given))
                .collect();
            let instantiate = template.instantiate.clone();
            fitting.into_iter().for_each(|id| instantiate(self, id));
        }
    }

    fn clause_plan(&mut self, handler: &Installation, id: OperationId, span: Span) -> Plan {
        let operation = &self.program.operations[id];
        let continuation = self.program.types.closure(&[operation.result], &[handler.resumed]);
        Plan {
            name: format!("{}/{}", handler.name, operation.name).into(),
            span,
            context: handler.context,
            captures: handler.environment.clone(),
            params: [&operation.params[..], &[continuation]].concat(),
            result: handler.answer,
        }
    }

    /// Adds to a handler the one Core clause that stands for all its `clauses` for an operation.
    fn add_clause(
        &mut self,
        handler: &Installation,
        clauses: Rc<[&'a OperationClause]>,
        (instances, target): (Option<Vec<usize>>, Option<Target>),
        id: OperationId,
    ) {
        let contexts: Vec<ContextId> = clauses
            .iter()
            .map(|clause| {
                self.clause_context(handler.context, handler.node, self.taken_by(clause), id)
            })
            .collect();
        let origins: Vec<Span> = clauses
            .iter()
            .map(|clause| clause.case.pattern.span.to(clause.continuation.span))
            .collect();
        let plan = self.clause_plan(handler, id, origins[0]);
        let code = self.schedule(plan, move |body, params| {
            body.select_clause(id, &clauses, &contexts, target.as_ref(), params)
        });
        self.program.handlers[handler.id].clauses.push(Clause {
            operation: id,
            instances,
            code,
            kind: ClauseKind::GENERAL,
            origins,
        });
    }
}

impl<'a> Body<'_, 'a> {
    pub(super) fn perform(
        &mut self,
        operation: &OperationUse,
        instance: Option<&'a Expr>,
        argument: &'a Expr,
        span: Span,
    ) -> Outcome {
        let types = self.lowering.contexts.resolve_all(&operation.arguments, self.context);
        let id = self.lowering.operation(operation.id, types, span);
        let mut args: Vec<Atom> =
            instance.into_iter().chain([argument]).map(|part| self.value(part)).collect();
        args.push(self.position(span));
        self.mark(span);
        self.lowering.perform(&mut self.out, id, args)
    }

    /// A function for `body` that takes its captured variables, then `params`; and those variables.
    pub(super) fn thunk(&mut self, body: &'a Expr, params: Vec<Type>) -> (FunctionId, Vec<Atom>) {
        let captures = self.lowering.captures.of_node(Node::Thunk(body));
        let (captured, result) = (self.captured(&captures, body.span), self.core_type(body.ty));
        let plan = self.plan("body", body.span, captures, params, result);
        (
            self.lowering
                .schedule(plan, move |lowered, _| lowered.lower_to(body, Destination::Return)),
            captured,
        )
    }

    pub(super) fn handle(&mut self, handler: &'a Expr, body: &'a Expr, result: Type) -> Outcome {
        if matches!(handler.kind, ExprKind::Handler(_)) {
            let (function, args) = self.thunk(body, Vec::new());
            return self.install(handler, function, args, result);
        }
        let handler = self.closure(handler);
        let (function, args) = self.thunk(body, vec![Type::Int]);
        let thunk = self.out.closure(&mut self.lowering.program, function, args);
        self.mark(body.span);
        Outcome::Call(Callee::CLOSURE, vec![handler, thunk])
    }

    pub(super) fn handler_as_function(&mut self, handler: &'a Expr, thunk: Atom) {
        let ty = self.mono(handler.ty);
        let [handled, result] =
            [0, 1].map(|at| self.lowering.core_type(self.lowering.contexts.parts(ty)[at]));
        let plan = self.plan(
            "body",
            handler.span,
            Rc::new([]),
            vec![self.lowering.program.type_of(thunk)],
            handled,
        );
        let force = self.lowering.schedule(plan, |body, params| {
            body.out.exit(Exit::TailCall(Callee::CLOSURE, vec![params[0], Atom::UNIT]))
        });
        let Outcome::Call(callee, args) = self.install(handler, force, vec![thunk], result) else {
            unreachable!("installing is a call")
        };
        self.out.exit(Exit::TailCall(callee, args));
    }

    fn install(
        &mut self,
        expr: &'a Expr,
        body: FunctionId,
        body_args: Vec<Atom>,
        result: Type,
    ) -> Outcome {
        let ExprKind::Handler(handler) = &expr.kind else {
            unreachable!("the callers pass a handler")
        };
        let (node, span) = (Node::Expr(expr), expr.span);
        let captures = self.lowering.captures.of_node(node);
        let captured = self.captured(&captures, span);
        let (environment, mut args) = self.environment(handler, &captures, &captured);
        let (handled, answer) =
            (self.lowering.program.functions[body].results[0], self.core_type(handler.answer));
        let value = self.case_function(
            "value",
            expr,
            environment.clone(),
            handler.value.as_deref(),
            [handled, answer],
        );
        let environment_types = self.lowering.capture_types(&environment, self.context);
        let bare = Handler::new(body, environment_types, value);
        let id = self.lowering.program.handlers.push(Handler { shallow: handler.shallow, ..bare });
        let name = self.out.function.name.split('/').next().unwrap_or_default().into();
        let resumed = if handler.shallow { handled } else { answer };
        let installation =
            Installation { id, node, name, context: self.context, environment, answer, resumed };
        self.add_clauses(handler, installation.clone());
        self.add_exception_clauses(handler, &installation, span);
        args.extend(body_args);
        self.mark(span);
        let installed = Outcome::Call(Callee::Handle(id), args);
        let Some(cases) = handler.finally.as_deref() else { return installed };
        let finally = self.case_function("finally", expr, captures, Some(cases), [answer, result]);
        Outcome::Call(
            Callee::Function(finally),
            [captured, vec![self.settle(installed, answer)]].concat(),
        )
    }

    /// What the handler captures, and the top-level instances that its clauses name, with values.
    fn environment(
        &mut self,
        handler: &'a typed::Handler,
        captures: &[Capture],
        captured: &[Atom],
    ) -> (Rc<[Capture]>, Vec<Atom>) {
        let (mut environment, mut values) = (captures.to_vec(), captured.to_vec());
        for instance in handler.operations.iter().filter_map(|clause| clause.instance.as_ref()) {
            if !environment.contains(&variable_of(instance)) {
                environment.push(variable_of(instance));
                values.push(self.value(instance));
            }
        }
        (environment.into(), values)
    }

    /// A function of the handler that matches one value against `cases`, or else is the identity.
    fn case_function(
        &mut self,
        role: &str,
        handler: &Expr,
        captures: Rc<[Capture]>,
        cases: Option<&'a [Case]>,
        [from, to]: [Type; 2],
    ) -> FunctionId {
        let span = handler.span;
        let context = self.lowering.contexts.assign(self.context, Node::Expr(handler), &[], &[]);
        let plan = Plan { context, ..self.plan(role, span, captures, vec![from], to) };
        self.lowering.schedule(plan, move |body, params| match cases {
            Some(cases) => body.cases(Subject::Whole(params[0]), cases, Destination::Return, span),
            None => body.out.exit(Exit::Return(params.to_vec())),
        })
    }

    /// Groups the clauses by operation, and by the type of their instance unless one takes every instance.
    fn add_clauses(&mut self, handler: &'a typed::Handler, installation: Installation) {
        let mut groups: Vec<Vec<&'a OperationClause>> = Vec::new();
        let mut positions = FxHashMap::default();
        let open = handler.operations.iter().filter(|clause| clause.any_instance.is_some());
        let open = FxHashSet::from_iter(open.map(|clause| clause.operation.id));
        for clause in &handler.operations {
            if !self.lowering.admits(clause) {
                continue;
            }
            let instance =
                clause.instance.as_ref().filter(|_| !open.contains(&clause.operation.id));
            let key = (clause.operation.id, instance.map(|instance| self.mono(instance.ty)));
            let position = *positions.entry(key).or_insert(groups.len());
            groups.resize_with(groups.len().max(position + 1), Vec::new);
            groups[position].push(clause);
        }
        let mut targets = Vec::new();
        for group in groups {
            let place = |instance: &Expr| {
                installation.environment.iter().position(|&held| held == variable_of(instance))
            };
            let instances: Option<Vec<usize>> =
                group.iter().map(|clause| clause.instance.as_ref().and_then(place)).collect();
            let target = self.target(&group, &instances, handler.shallow);
            targets.extend(target.clone());
            let (last, installation) = (group[group.len() - 1], installation.clone());
            let instantiate = move |lowering: &mut Lowering<'a>, id| {
                let own = lowering.operations.types[id].instance;
                let mut fits = |instance: &Expr| {
                    Some(lowering.contexts.resolve(instance.ty, installation.context)) == own
                };
                let clauses =
                    group.iter().copied().filter(|it| it.instance.iter().all(&mut fits)).collect();
                lowering.add_clause(&installation, clauses, (instances.clone(), target.clone()), id)
            };
            self.lowering.for_each_instance(
                self.lowering.taken_by(last),
                self.context,
                last.continuation.span,
                Rc::new(instantiate),
            );
        }
        self.lowering.add_ending_clause(
            installation.id,
            &targets,
            installation.answer,
            self.out.function.span,
        );
    }

    /// Runs the first clause that fits. In Eff 3, that is the first for the instance, whatever its pattern.
    fn select_clause(
        &mut self,
        id: OperationId,
        clauses: &[&'a OperationClause],
        contexts: &[ContextId],
        target: Option<&Target>,
        params: &[Atom],
    ) {
        let [.., argument, continuation] = *params else {
            unreachable!("a clause takes an argument and a continuation")
        };
        let failure = self.match_failure(
            "no clause of the handler matches the operation's argument",
            clauses[0].case.pattern.span,
        );
        self.clause = Some((id, params.into()));
        let instance_of = |clause: &OperationClause| clause.instance.as_ref().map(variable_of);
        let has_one_instance =
            clauses.iter().all(|clause| instance_of(clause) == instance_of(clauses[0]));
        for (clause, &context) in clauses.iter().zip(contexts) {
            self.context = context;
            let next = self.out.block(&[]);
            if let Some(instance) = instance_of(clause).filter(|_| !has_one_instance) {
                let same = self.out.prim(
                    Prim::Compare(Comparison::Equal),
                    &[params[0], self.locals[&instance]],
                    Type::Int,
                );
                self.continue_if(same, next);
            }
            if let Some(pattern) = &clause.any_instance {
                self.bind(Subject::Whole(params[0]), pattern);
            }
            let commits = self.lowering.source.semantics.commits_to_clause
                && clause.instance.is_some()
                && clause.case.guard.is_none();
            self.bind_continuation(clause, id, continuation);
            self.bind_unwinder(clause, id, target, params);
            if !effc_front::library::is_scheduling(self.lowering.sources, clause.continuation.span)
            {
                self.note_change();
            }
            self.cases_or(
                &Subject::Whole(argument),
                &[&clause.case],
                Destination::Return,
                if commits { failure } else { next },
            );
            self.out.enter(next);
        }
        self.out.exit(Exit::Jump(failure, Vec::new()));
    }
}

fn variable_of(instance: &Expr) -> Capture {
    match instance.kind {
        ExprKind::Variable(id, _) => Capture::Local(id),
        _ => unreachable!("the type checker binds each clause's instance to a variable"),
    }
}
