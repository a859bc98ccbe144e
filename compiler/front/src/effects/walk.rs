//! Builds the graph from definitions and expressions.
//!
//! Each expression gives its shape, and adds what it performs to the variable `within`: that of
//! the nearest function, handled computation or top-level item around it.

use std::cell::OnceCell;

use effc_base::index::IdVec;
use rustc_hash::{FxHashMap, FxHashSet};

use super::filter::Trust;
use super::graph::{Graph, Variable};
use super::scheme::Scheme;
use super::shape::{Latent, Shape, Shapes};
use super::{Effects, is_exception, usage};
use crate::types::declarations::{BindingId, OperationId};
use crate::types::foreign::Foreign;
use crate::types::store::TypeId;
use crate::types::tree::{
    Case, Definition, DefinitionKind, Expr, ExprKind, Item, Pattern, PatternKind, Program,
};

/// Generalising searches the whole definition for each of its variables, which is quadratic.
const LARGEST_GROUP: usize = 64;

pub struct Walker<'a> {
    pub program: &'a Program,
    pub graph: Graph,
    pub shapes: Shapes<'a>,
    pub schemes: FxHashMap<BindingId, Scheme>,
    pub answered: FxHashSet<OperationId>,
    /// The effect of all the functions that pass between each operation and its clauses.
    pub carried: IdVec<OperationId, Variable>,
    /// How many handled computations enclose the current expression.
    pub handler_depth: usize,
    recursions: FxHashMap<BindingId, Recursion>,
    use_counts: IdVec<BindingId, u32>,
}

/// A recursive function whose definition is being walked.
struct Recursion {
    handler_depth: usize,
    /// Whether it calls itself under a handler.
    nests_handlers: bool,
}

pub fn program(program: &Program) -> Effects {
    let usage = usage::of(program);
    let mut graph = Graph::new();
    let in_exceptions = graph.variable_with(Trust::Doubtful);
    let carried = |id| {
        if is_exception(program, id) { in_exceptions } else { graph.variable_with(Trust::Doubtful) }
    };
    let mut walker = Walker {
        program,
        carried: program.declarations.operations.ids().map(carried).collect(),
        graph,
        shapes: Shapes::new(program),
        schemes: FxHashMap::default(),
        answered: FxHashSet::default(),
        handler_depth: 0,
        recursions: FxHashMap::default(),
        use_counts: usage.counts,
    };
    let top_level = usage.items.into_iter().map(|item| walker.item(item)).collect();
    let Walker { graph, schemes, answered, .. } = walker;
    Effects { graph, schemes, top_level, answered, solution: OnceCell::new() }
}

impl Walker<'_> {
    fn item(&mut self, item: &Item) -> Variable {
        let within = self.graph.variable();
        match item {
            Item::Define { definition, .. } => self.definition(definition, within),
            Item::Evaluate(value) => self.run(value, within),
        }
        within
    }

    fn definition(&mut self, definition: &Definition, within: Variable) {
        let first = self.graph.next_variable();
        let generalises = match &definition.kind {
            DefinitionKind::Value(pattern, value) => {
                let shape = self.expr(value, within);
                self.bind(pattern, &shape);
                // Even a computed function or handler, as in `let h = state 0`, serves unrelated
                // callers. The price is to lose sight of a function that one of them stores in it.
                let is_callable =
                    matches!(shape.latent(), Latent::Function(_) | Latent::Handler(..));
                !definition.generics.is_empty()
                    || is_callable && matches!(pattern.kind, PatternKind::Bind(..))
            }
            DefinitionKind::Recursive(functions) => {
                self.recursive(functions, within);
                true
            }
        };
        if generalises {
            let bindings = definition.bindings();
            let close =
                if bindings.len() > LARGEST_GROUP { Graph::share } else { Graph::generalise };
            for id in bindings {
                if let Some(Scheme { shape, .. }) = self.schemes.remove(&id) {
                    self.schemes.insert(id, close(&mut self.graph, shape, first));
                }
            }
        }
    }

    fn recursive(&mut self, functions: &[(BindingId, Expr)], within: Variable) {
        let shapes: Vec<_> = functions.iter().map(|(_, value)| self.fresh(value.ty)).collect();
        for ((id, _), shape) in functions.iter().zip(&shapes) {
            self.schemes.insert(*id, Scheme { shape: shape.clone(), summary: None });
            let recursion = Recursion { handler_depth: self.handler_depth, nests_handlers: false };
            self.recursions.insert(*id, recursion);
        }
        for ((_, value), shape) in functions.iter().zip(&shapes) {
            self.expr_into(value, shape, within);
        }
        for ((id, value), shape) in functions.iter().zip(&shapes) {
            // What it handles then depends on how deep it goes, which only a run can tell.
            if self.recursions.remove(id).is_some_and(|recursion| recursion.nests_handlers) {
                let doubted = self.fresh(value.ty);
                self.graph.flow_with(shape, &doubted, Trust::Doubtful, Trust::Certain);
                self.schemes.insert(*id, Scheme { shape: doubted, summary: None });
            }
        }
    }

    pub fn fresh(&mut self, ty: TypeId) -> Shape {
        self.shapes.fresh(&mut self.graph, ty)
    }

    fn run(&mut self, expr: &Expr, within: Variable) {
        self.expr(expr, within);
    }

    pub fn expr_into(&mut self, expr: &Expr, target: &Shape, within: Variable) {
        let shape = self.expr(expr, within);
        self.graph.flow(&shape, target);
    }

    pub fn expr(&mut self, expr: &Expr, within: Variable) -> Shape {
        match &expr.kind {
            ExprKind::Variable(id, arguments) => self.variable(*id, arguments, expr.ty),
            ExprKind::Literal(_) | ExprKind::Here | ExprKind::Placeholder | ExprKind::Error => {
                Shape::Inert
            }
            // Its other way runs the callbacks that C keeps, which may be any in the program.
            ExprKind::Foreign(Foreign::Function(_), ways) => self.expr(&ways[0], within),
            // These occur only in the function that an `external` defines, where the generics of
            // its type say how values flow.
            ExprKind::Primitive(_, arguments) | ExprKind::Foreign(_, arguments) => {
                arguments.iter().for_each(|argument| self.run(argument, within));
                self.fresh(expr.ty)
            }
            ExprKind::Tuple(parts) => {
                let parts = parts.iter().map(|part| self.expr(part, within)).collect();
                Shape::composite(Latent::Plain, parts)
            }
            ExprKind::List(elements) | ExprKind::Array(elements) => {
                let whole = self.fresh(expr.ty);
                elements.iter().for_each(|element| self.expr_into(element, &whole.part(0), within));
                whole
            }
            ExprKind::Construct(id, argument) => {
                let whole = self.fresh(expr.ty);
                if let Some(argument) = argument {
                    let member = self.payload(*id, &whole);
                    self.expr_into(argument, &member, within);
                }
                whole
            }
            ExprKind::Record { base, fields } => {
                let whole = self.fresh(expr.ty);
                if let Some(base) = base {
                    // The fields that are replaced take their effects with them.
                    let base = self.expr(base, within);
                    self.graph.flow_with(&base, &whole, Trust::Doubtful, Trust::Doubtful);
                }
                for (index, value) in fields {
                    let member = self.field(expr.ty, &whole, *index);
                    self.expr_into(value, &member, within);
                }
                whole
            }
            ExprKind::Field(record, index) => {
                let whole = self.expr(record, within);
                self.field(record.ty, &whole, *index)
            }
            ExprKind::SetField(record, index, value) => {
                let whole = self.expr(record, within);
                let member = self.field(record.ty, &whole, *index);
                self.expr_into(value, &member, within);
                Shape::Inert
            }
            ExprKind::Raise(exception) => {
                self.expr_into(exception, &self.raised(), within);
                self.graph.perform(OperationId::ANY_EXCEPTION, within, expr.span);
                Shape::Inert
            }
            ExprKind::Function(parameters, body) => self.function(parameters, body),
            ExprKind::Apply(function, arguments) => {
                let function = self.expr(function, within);
                arguments.iter().fold(function, |function, argument| {
                    self.expr_into(argument, &function.part(0), within);
                    if let Latent::Function(effect) = function.latent() {
                        self.graph.call(effect, within, Some(expr.span));
                    }
                    function.part(1)
                })
            }
            ExprKind::Let(definition, body) => {
                self.definition(definition, within);
                self.expr(body, within)
            }
            ExprKind::Unwinding(unwinding) => {
                let (step, result, rest) = unwinding.parts();
                let shape = self.expr(step, within);
                self.bind(result, &shape);
                self.expr(rest, within)
            }
            ExprKind::Forward(call) => self.expr(call, within),
            ExprKind::Sequence(steps) => {
                steps.iter().fold(Shape::Inert, |_, step| self.expr(step, within))
            }
            ExprKind::Match(subject, cases) => {
                let (subject, result) = (self.expr(subject, within), self.fresh(expr.ty));
                cases.iter().for_each(|case| self.case(case, &subject, &result, within));
                result
            }
            ExprKind::Handler(handler) => self.handler(handler, expr.ty),
            ExprKind::Handle { handler, body } => self.handle(handler, body, within),
            ExprKind::Perform { operation, instance, argument } => {
                self.perform(operation, instance.as_deref(), argument, expr.span, within)
            }
            ExprKind::New(resource) => self.instance(resource.as_deref(), expr.ty, within),
            ExprKind::Check(inner) => {
                self.run(inner, within);
                Shape::Inert
            }
        }
    }

    pub fn case(&mut self, case: &Case, subject: &Shape, result: &Shape, within: Variable) {
        self.bind(&case.pattern, subject);
        if let Some(guard) = &case.guard {
            self.run(guard, within);
        }
        self.expr_into(&case.body, result, within);
    }

    fn variable(&mut self, id: BindingId, arguments: &[TypeId], ty: TypeId) -> Shape {
        let Some(Scheme { shape, summary }) = self.schemes.get(&id).cloned() else {
            return Shape::Inert;
        };
        if let Some(summary) = summary {
            let arguments: Vec<_> =
                arguments.iter().map(|&argument| self.fresh(argument)).collect();
            let generics = &self.program.declarations.bindings[id].generics;
            return self.graph.instantiate(&shape, &summary, generics, &arguments);
        }
        if let Some(recursion) = self.recursions.get_mut(&id) {
            recursion.nests_handlers |= self.handler_depth > recursion.handler_depth;
        }
        if self.use_counts[id] == 1 || !matches!(shape, Shape::Composite(..)) {
            return shape;
        }
        // What one use passes in would seem to come out of all the others.
        let copy = self.fresh(ty);
        self.graph.flow_with(&shape, &copy, Trust::Certain, Trust::Doubtful);
        copy
    }

    fn function(&mut self, parameters: &[Pattern], body: &Expr) -> Shape {
        let Some((parameter, later)) = parameters.split_first() else { return Shape::Inert };
        let (argument, effect) = (self.fresh(parameter.ty), self.graph.variable());
        self.bind(parameter, &argument);
        let result =
            if later.is_empty() { self.expr(body, effect) } else { self.function(later, body) };
        Shape::function(argument, effect, result)
    }
}
