//! Instances and their resources.
//!
//! Each `new` in the program is a constructor of its type: `[number, state, captured variables…]`.
//! An operation that no handler takes switches on it to find the resource clause. For `ref` there is
//! one such constructor, so once the optimiser has inlined the default, `!r` is a load.

use std::rc::Rc;

use effc_front::types::tree::{Expr, Resource, ResourceClause};
use rustc_hash::FxHashMap;

use super::captures::{Capture, Node};
use super::contexts::{ContextId, Mono};
use super::expressions::Destination;
use super::matching::Subject;
use super::{Body, Lowering, Plan};
use crate::core::{
    Atom, Builder, Case, Definition, FunctionId, Identity, OperationId, Prim, Shape, ShapeId, Type,
    Variety,
};

pub const NUMBER_FIELD: usize = 0;
pub const STATE_FIELD: usize = 1;

#[derive(Default)]
pub struct Table<'a> {
    by_type: FxHashMap<Mono, Vec<Site<'a>>>,
    pub clauses: FxHashMap<(ShapeId, OperationId), Answer>,
}

/// One `new`, at one type.
#[derive(Clone, Copy)]
pub struct Site<'a> {
    pub shape: ShapeId,
    pub resource: Option<&'a Resource>,
}

/// A resource clause: a function of the captured variables, the argument, the state and the position.
#[derive(Clone, Copy)]
pub struct Answer {
    pub code: FunctionId,
    /// The shape of the pair that it returns.
    pub outcome: ShapeId,
    /// The library's clauses are known to perform nothing.
    pub is_trusted: bool,
}

impl<'a> Lowering<'a> {
    /// Only now is it known which types have several sites. A resource of the user's keeps its test
    /// even if it is alone, to show that its clauses, which may read later globals, wait for its `new`.
    pub(super) fn finish_instances(&mut self) {
        let is_users = |resource: &Resource| !self.sources.in_library(resource.initial.span);
        for sites in self.sites.by_type.values() {
            if let [Site { shape, resource }] = sites[..]
                && !resource.is_some_and(is_users)
                && let Definition::Data(_, variety) =
                    &mut self.program.types[self.program.shapes[shape].owner]
            {
                *variety = Variety::PRODUCT;
            }
        }
    }

    /// Switches on where an instance was made, and calls `each` in the arm for each site, with the instance there.
    pub(super) fn switch_on_site(
        &mut self,
        out: &mut Builder,
        ty: Mono,
        instance: Atom,
        mut each: impl FnMut(&mut Self, &mut Builder, Site<'a>, Atom),
    ) {
        let sites = self.sites.by_type.get(&ty).cloned().unwrap_or_default();
        if sites.is_empty() {
            return;
        }
        let cases: Vec<Case> = sites.iter().map(|site| Case::Shape(site.shape)).collect();
        for (target, site) in out.switch(instance, &cases, false).0.into_iter().zip(sites) {
            let instance = out.enter(target)[0];
            each(self, out, site, instance);
        }
    }

    fn add_answer(
        &mut self,
        shape: ShapeId,
        scope: (Node, ContextId),
        captures: Rc<[Capture]>,
        clause: &'a ResourceClause,
        id: OperationId,
    ) {
        if self.sites.clauses.contains_key(&(shape, id)) {
            return;
        }
        let (case, context) = (
            &clause.case,
            self.clause_context(scope.1, scope.0, self.on_instance(&clause.operation), id),
        );
        let [given, outcome] =
            [case.pattern.ty, case.body.ty].map(|ty| self.contexts.resolve(ty, context));
        let mut params: Vec<Type> =
            self.contexts.parts(given).iter().map(|&part| self.core_type(part)).collect();
        params.push(Type::POSITION);
        let name = format!("{}/resource", self.program.operations[id].name).into();
        let result = self.core_type(outcome);
        let plan = Plan { name, span: case.pattern.span, context, captures, params, result };
        let code = self.schedule(plan, move |body, params| {
            body.locals.insert(Capture::Here, params[2]);
            body.bind(Subject::Parts(params[..2].to_vec(), given), &case.pattern);
            body.lower_to(&case.body, Destination::Return);
        });
        let answer = Answer {
            code,
            outcome: self.product_layout(outcome).shape,
            is_trusted: self.sources.in_library(case.body.span),
        };
        self.sites.clauses.insert((shape, id), answer);
    }
}

impl<'a> Body<'_, 'a> {
    pub(super) fn new_instance(
        &mut self,
        expr: &'a Expr,
        resource: Option<&'a Resource>,
        ty: Mono,
    ) -> Atom {
        let (node, context) = (Node::Expr(expr), self.context);
        let (mut fields, mut types) = (Vec::new(), vec![Type::Int]);
        let mut captures: Rc<[Capture]> = Rc::new([]);
        if let Some(resource) = resource {
            // A clause blames the position of the operation, not that of the `new`.
            captures = self
                .lowering
                .captures
                .of_node(node)
                .iter()
                .copied()
                .filter(|&capture| capture != Capture::Here)
                .collect();
            fields =
                [vec![self.value(&resource.initial)], self.captured(&captures, expr.span)].concat();
            types.push(self.core_type(resource.initial.ty));
            types.extend(self.lowering.capture_types(&captures, context));
        }
        let owner = self.lowering.owner(ty);
        let sites = self.lowering.sites.by_type.entry(ty).or_default();
        let identity =
            Some(Identity { mutable: Vec::from_iter(resource.map(|_| STATE_FIELD as u32)) });
        let shape = Shape { identity, ..Shape::new(owner, "instance", sites.len() as u32, types) };
        let shape = self.lowering.program.shapes.push(shape);
        sites.push(Site { shape, resource });
        for clause in resource.iter().flat_map(|resource| &resource.clauses) {
            let captures = captures.clone();
            let instantiate = move |lowering: &mut Lowering<'a>, id| {
                lowering.add_answer(shape, (node, context), captures.clone(), clause, id)
            };
            self.lowering.for_each_instance(
                self.lowering.on_instance(&clause.operation),
                context,
                expr.span,
                Rc::new(instantiate),
            );
        }
        fields.insert(NUMBER_FIELD, self.out.prim(Prim::NextInstanceNumber, &[], Type::Int));
        self.construct(shape, fields)
    }
}
