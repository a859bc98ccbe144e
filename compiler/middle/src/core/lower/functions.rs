//! Functions, their instances at each type, and applications.

use std::rc::Rc;

use effc_base::limits;
use effc_base::source::Span;
use effc_front::types::declarations::BindingId;
use effc_front::types::store::TypeId;
use effc_front::types::tree::{Definition, DefinitionKind, Expr, ExprKind};
use rustc_hash::FxHashMap;

use super::captures::{Capture, Meaning, Node};
use super::contexts::{ContextId, Mono};
use super::expressions::{Destination, Outcome};
use super::matching::Subject;
use super::{Body, Lowering, Plan};
use crate::core::{Atom, Callee, Exit, FunctionId, Type, types};

#[derive(Default)]
pub struct Table {
    contexts: FxHashMap<(Node, ContextId, Rc<[Mono]>), ContextId>,
    context_counts: FxHashMap<Node, usize>,
    /// How many recursive calls, each at new types, have led to an instance.
    generations: FxHashMap<ContextId, usize>,
    instances: FxHashMap<(BindingId, ContextId), FunctionId>,
    /// The code of a closure that holds so many of a function's arguments.
    curried: FxHashMap<(FunctionId, usize), FunctionId>,
}

impl<'a> Lowering<'a> {
    pub(super) fn instance_context(
        &mut self,
        definition: &Definition,
        outer: ContextId,
        types: Rc<[Mono]>,
        span: Span,
    ) -> ContextId {
        let node = Node::Definition(definition);
        let key = (node, outer, types);
        if let Some(&known) = self.functions.contexts.get(&key) {
            return known;
        }
        let context = self.contexts.assign(outer, node, &definition.generics, &key.2);
        self.functions.contexts.insert(key, context);
        let count = self.functions.context_counts.entry(node).or_default();
        *count += 1;
        if *count > limits::INSTANCES_OF_ONE_FUNCTION {
            let limit = limits::INSTANCES_OF_ONE_FUNCTION;
            self.refuse(
                span,
                format!("this is used at more different types than the limit of {limit}"),
            );
        }
        context
    }

    /// The code of a function of the top level, at these types.
    pub(super) fn top_level_instance(&mut self, id: BindingId, types: Rc<[Mono]>) -> FunctionId {
        let Meaning::Lifted { definition, .. } = self.captures.meaning(id) else {
            unreachable!("it is a function")
        };
        let span = self.source.declarations.bindings[id].span;
        let context = self.instance_context(definition, ContextId::TOP, types, span);
        self.instance(definition, id, context)
    }

    /// An instance that is used from `user`, which may be in another instance of the same definition.
    fn note_generation(
        &mut self,
        definition: &Definition,
        user: ContextId,
        used: ContextId,
        span: Span,
    ) {
        let parent = self.contexts.enclosing(user, Some(Node::Definition(definition)));
        let generation = self.functions.generations.get(&parent).map_or(0, |earlier| earlier + 1);
        if *self.functions.generations.entry(used).or_insert(generation)
            > limits::RECURSIVE_INSTANCES
        {
            let (name, limit) = (self.sources.text(span), limits::RECURSIVE_INSTANCES);
            let problem = format!("`{name}` would need more than {limit} instantiations");
            self.refuse(span, format!("{problem}: does it call itself at an ever larger type?"));
        }
    }

    /// The code for a variable of a lifted definition. For one that is not a function, it takes
    /// only the captured variables, and gives the value.
    fn instance(
        &mut self,
        definition: &'a Definition,
        binding: BindingId,
        context: ContextId,
    ) -> FunctionId {
        if let Some(&known) = self.functions.instances.get(&(binding, context)) {
            return known;
        }
        let captures = self.captures.of_node(Node::Definition(definition));
        let declared = &self.source.declarations.bindings[binding];
        let id = match callable(definition, binding) {
            Some(function) => self.function(declared.name.clone(), function, captures, context),
            None => {
                let result = self.resolve(declared.ty, context);
                let plan = Plan {
                    name: declared.name.clone(),
                    span: declared.span,
                    context,
                    captures,
                    params: Vec::new(),
                    result,
                };
                let value = definition.values()[0];
                self.schedule(plan, move |body, _| body.lower_to(value, Destination::Return))
            }
        };
        self.functions.instances.insert((binding, context), id);
        id
    }

    /// The code of a `fun`, or of a handler, which is a function of the thunk to handle.
    fn function(
        &mut self,
        name: Rc<str>,
        expr: &'a Expr,
        captures: Rc<[Capture]>,
        context: ContextId,
    ) -> FunctionId {
        let span = expr.span;
        match &expr.kind {
            ExprKind::Function(patterns, result) => {
                let params =
                    patterns.iter().map(|pattern| self.resolve(pattern.ty, context)).collect();
                let plan = Plan {
                    name,
                    span,
                    context,
                    captures,
                    params,
                    result: self.resolve(result.ty, context),
                };
                self.schedule(plan, move |body, params| {
                    body.mark(span);
                    params
                        .iter()
                        .zip(patterns)
                        .for_each(|(&param, pattern)| body.bind(Subject::Whole(param), pattern));
                    body.lower_to(result, Destination::Return);
                })
            }
            _ => {
                let ty = self.contexts.resolve(expr.ty, context);
                let [handled, result] =
                    [0, 1].map(|at| self.core_type(self.contexts.parts(ty)[at]));
                let params = vec![self.program.types.closure(&[Type::UNIT], &[handled])];
                let plan = Plan { name, span, context, captures, params, result };
                self.schedule(plan, move |body, params| body.handler_as_function(expr, params[0]))
            }
        }
    }

    /// The code of a closure of type `ty` that holds `held` of the function's arguments, and takes one more.
    fn curried(&mut self, target: FunctionId, held: usize, ty: Mono) -> FunctionId {
        let function = &self.program.functions[target];
        if held + 1 == function.params().len() {
            return target;
        }
        if let Some(&known) = self.functions.curried.get(&(target, held)) {
            return known;
        }
        let (name, span, params) =
            (function.name.clone(), function.span, types(&function.params()[..=held]));
        self.grow(held, span);
        let rest = self.contexts.parts(ty)[1];
        let result = self.core_type(rest);
        let id = self.declare(name, span, &params, result);
        let ((mut out, params), code) = (self.open(id), self.curried(target, held + 1, rest));
        let closure = out.closure(&mut self.program, code, params);
        let closure = self.function_value(&mut out, rest, None, closure);
        self.program.functions[id] = out.finish_with(Exit::Return(vec![closure]));
        self.functions.curried.insert((target, held), id);
        id
    }
}

/// The function or handler to which the definition binds the variable, if it does just that.
fn callable(definition: &Definition, binding: BindingId) -> Option<&Expr> {
    match &definition.kind {
        DefinitionKind::Recursive(functions) => {
            functions.iter().find(|(id, _)| *id == binding).map(|(_, function)| function)
        }
        DefinitionKind::Value(_, value) => {
            matches!(value.kind, ExprKind::Function(..) | ExprKind::Handler(_)).then_some(value)
        }
    }
}

impl<'a> Body<'_, 'a> {
    /// The current values of the captures, for a use at `span`.
    pub(super) fn captured(&mut self, captures: &[Capture], span: Span) -> Vec<Atom> {
        let value = |capture: &Capture| match *capture {
            Capture::Here => self.position(span),
            _ => self.locals[capture],
        };
        captures.iter().map(value).collect()
    }

    /// A plan for a function that is lowered in the current context, and is named after this one.
    pub(super) fn plan(
        &self,
        role: &str,
        span: Span,
        captures: Rc<[Capture]>,
        params: Vec<Type>,
        result: Type,
    ) -> Plan {
        Plan { name: self.inner_name(role), span, context: self.context, captures, params, result }
    }

    pub(super) fn inner_name(&self, role: &str) -> Rc<str> {
        let outer = self.out.function.name.split('/').next().unwrap_or_default();
        format!("{outer}/{role}").into()
    }

    pub(super) fn anonymous_function(&mut self, expr: &'a Expr) -> Atom {
        let captures = self.lowering.captures.of_node(Node::Expr(expr));
        let held = self.captured(&captures, expr.span);
        let id = self.lowering.function(self.inner_name("fun"), expr, captures, self.context);
        let ty = self.mono(expr.ty);
        self.partial_application(id, held, ty, None)
    }

    fn partial_application(
        &mut self,
        function: FunctionId,
        held: Vec<Atom>,
        ty: Mono,
        token: Option<Atom>,
    ) -> Atom {
        let code = self.lowering.curried(function, held.len(), ty);
        let closure = self.out.closure(&mut self.lowering.program, code, held);
        self.lowering.function_value(&mut self.out, ty, token, closure)
    }

    /// The closure of a function or a handler, to call.
    pub(super) fn closure(&mut self, expr: &'a Expr) -> Atom {
        let (value, ty) = (self.value(expr), self.mono(expr.ty));
        self.lowering.closure_in(&mut self.out, ty, value)
    }

    pub(super) fn application(
        &mut self,
        function: &'a Expr,
        arguments: &'a [Expr],
        span: Span,
    ) -> Outcome {
        if let ExprKind::Variable(id, types) = &function.kind
            && matches!(self.lowering.captures.meaning(*id), Meaning::Lifted { .. })
        {
            return self.use_lifted(*id, types, function, arguments, span);
        }
        let (closure, ty) = (self.value(function), self.mono(function.ty));
        self.apply_in_turn(Outcome::Value(closure), ty, arguments, span)
    }

    /// A use of a lifted definition, with any number of arguments.
    pub(super) fn use_lifted(
        &mut self,
        id: BindingId,
        types: &[TypeId],
        variable: &Expr,
        arguments: &'a [Expr],
        span: Span,
    ) -> Outcome {
        let Meaning::Lifted { definition, owner } = self.lowering.captures.meaning(id) else {
            unreachable!("the caller has checked")
        };
        let contexts = &mut self.lowering.contexts;
        let context = if definition.generics.is_empty() {
            contexts.enclosing(self.context, owner)
        } else if types.is_empty() {
            contexts.enclosing(self.context, Some(Node::Definition(definition)))
        } else {
            let (outer, types) = (
                contexts.enclosing(self.context, owner),
                contexts.resolve_all(types, self.context),
            );
            let context = self.lowering.instance_context(definition, outer, types, variable.span);
            self.lowering.note_generation(definition, self.context, context, variable.span);
            context
        };
        let function = self.lowering.instance(definition, id, context);
        let captures = self.lowering.captures.of_node(Node::Definition(definition));
        let mut args = self.captured(&captures, span);
        let arity = self.lowering.program.functions[function].params().len() - args.len();
        let (now, later) = arguments.split_at(arity.min(arguments.len()));
        args.extend(self.values(now));
        let ty =
            now.iter().fold(self.mono(variable.ty), |ty, _| self.lowering.contexts.parts(ty)[1]);
        if now.len() < arity {
            let token = now.is_empty().then(|| self.token_of(id));
            return Outcome::Value(self.partial_application(function, args, ty, token));
        }
        self.mark(span);
        self.apply_in_turn(Outcome::Call(Callee::Function(function), args), ty, later, span)
    }

    /// Each call is made before the next argument is evaluated.
    pub(super) fn apply_in_turn(
        &mut self,
        mut function: Outcome,
        mut ty: Mono,
        arguments: &'a [Expr],
        span: Span,
    ) -> Outcome {
        for argument in arguments {
            let core = self.lowering.core_type(ty);
            let value = self.settle(function, core);
            let closure = self.lowering.closure_in(&mut self.out, ty, value);
            function = Outcome::Call(Callee::CLOSURE, vec![closure, self.value(argument)]);
            self.mark(span);
            ty = self.lowering.contexts.parts(ty)[1];
        }
        function
    }
}
