//! What each definition of a typed program can do, by itself or through those that it names.

use std::collections::{BTreeSet, HashMap, HashSet};

use effc_front::types::declarations::{BindingId, OperationId};
use effc_front::types::primitive::{GenericOp, Primitive};
use effc_front::types::store::{Type, TypeId};
use effc_front::types::tree::{Child, Expr, ExprKind, Item, Program};

#[derive(Clone, Default)]
pub struct Reach {
    pub primitives: HashSet<Primitive>,
    pub performs: BTreeSet<OperationId>,
    pub handles: BTreeSet<OperationId>,
    /// The operations for which it makes a resource.
    pub answers: BTreeSet<OperationId>,
    /// Whether it compares or hashes values whose type its caller chooses.
    pub compares_generics: bool,
}

pub struct Reaches<'a> {
    program: &'a Program,
    pub bindings: HashMap<BindingId, Reach>,
    /// Of all that is outside the library.
    pub own: Reach,
}

impl<'a> Reaches<'a> {
    pub fn of(program: &'a Program) -> Self {
        let mut reaches = Self { program, bindings: HashMap::new(), own: Reach::default() };
        for item in &program.items {
            let mut reach = Reach::default();
            match &**item {
                Item::Define { definition, .. } => {
                    definition
                        .values()
                        .into_iter()
                        .for_each(|value| reaches.add(value, &mut reach));
                    let bindings = definition.bindings().into_iter();
                    reaches.bindings.extend(bindings.map(|id| (id, reach.clone())));
                }
                Item::Evaluate(expr) => reaches.add(expr, &mut reach),
            }
            if !matches!(&**item, Item::Define { in_library: true, .. }) {
                reaches.own.include(&reach);
            }
        }
        // No item names what reports an exception that nothing catches.
        let mut last = Reach::default();
        program.uncaught.iter().for_each(|report| reaches.add(report, &mut last));
        reaches.own.include(&last);
        reaches
    }

    fn add(&self, expr: &Expr, reach: &mut Reach) {
        match &expr.kind {
            ExprKind::Variable(id, arguments) => {
                if let Some(named) = self.bindings.get(id) {
                    reach.include(named);
                    reach.compares_generics |=
                        named.compares_generics && arguments.iter().any(|&ty| self.is_generic(ty));
                }
            }
            ExprKind::Primitive(primitive, _) => {
                reach.primitives.insert(*primitive);
                reach.compares_generics |=
                    matches!(primitive, Primitive::Generic(op) if *op != GenericOp::ToString);
            }
            ExprKind::Perform { operation, .. } => {
                reach.performs.insert(operation.id);
                let default = &self.program.declarations.operations[operation.id].default;
                default.iter().for_each(|default| self.add(default, reach));
            }
            ExprKind::Handler(handler) => {
                reach.handles.extend(handler.operations.iter().map(|clause| clause.operation.id));
            }
            ExprKind::New(Some(resource)) => {
                reach.answers.extend(resource.clauses.iter().map(|clause| clause.operation.id));
            }
            _ => {}
        }
        expr.each_child(&mut |child| {
            if let Child::Expr(part) = child {
                self.add(part, reach);
            }
        });
    }

    fn is_generic(&self, ty: TypeId) -> bool {
        match self.program.types.get(ty) {
            Type::Composite(_, parts) => parts.iter().any(|&part| self.is_generic(part)),
            _ => true,
        }
    }
}

impl Reach {
    pub fn include(&mut self, other: &Self) {
        self.primitives.extend(&other.primitives);
        self.performs.extend(&other.performs);
        self.handles.extend(&other.handles);
        self.answers.extend(&other.answers);
    }
}
