//! Gives classes of values types of their own, so that a pass can change those alone.
//!
//! ```text
//! steps: (int -> int) list     ⟹     steps: (int -> int)'2 list'2      its closures are isolated
//! hooks: (int -> int) list           hooks: (int -> int) list
//! ```
//!
//! Whatever holds such a value, or is a closure that takes or gives one, needs a new type too, and new
//! shapes. Nothing else changes, so the flow analysis still knows each variable's class.

use effc_base::index::Id;
use rustc_hash::FxHashMap;

use super::flow::{Class, Flow, Part};
use super::{
    Atom, Case, Definition, Exit, Function, FunctionId, Op, Program, ShapeId, Type, TypeId, Var,
    types,
};

/// Gives the new type of each class that has one. At first it is defined as the old one was.
pub fn isolate(
    program: &mut Program,
    flow: &Flow,
    chosen: impl Iterator<Item = Class>,
) -> FxHashMap<Class, TypeId> {
    let chosen = Vec::from_iter(chosen);
    let (types, shapes) = Default::default();
    if chosen.is_empty() {
        return types;
    }
    let edges = Vec::from_iter(flow.classes.all_parts().map(|(whole, _, part)| (whole, part)));
    let is_affected = flow.leading_to(chosen.into_iter(), &edges);
    let mut isolation = Isolation { program, flow, is_affected, types, shapes };
    flow.graph.order.iter().for_each(|&id| isolation.function(id));
    isolation.places();
    let Isolation { types, .. } = isolation;
    flow.graph.order.iter().for_each(|&id| retype_fillers(program, id));
    types
}

struct Isolation<'a> {
    program: &'a mut Program,
    flow: &'a Flow,
    /// For each class, by index.
    is_affected: Vec<bool>,
    types: FxHashMap<Class, TypeId>,
    shapes: FxHashMap<(Class, ShapeId), ShapeId>,
}

impl Isolation<'_> {
    fn affected(&self, class: Option<Class>) -> Option<Class> {
        class.filter(|class| self.is_affected[class.index()])
    }

    fn ty(&mut self, class: Option<Class>, old: Type) -> Type {
        match (self.affected(class), old) {
            (Some(class), Type::Defined(id)) => Type::Defined(self.definition(class, id)),
            (Some(_), Type::Case(shape)) => Type::Case(self.shape(class, shape)),
            _ => old,
        }
    }

    fn parts(&mut self, class: Class, types: &mut [Type], part: impl Fn(u32) -> Part) {
        for (at, ty) in (0..).zip(types) {
            *ty = self.ty(self.flow.classes.part(class, part(at)), *ty);
        }
    }

    fn definition(&mut self, class: Class, old: TypeId) -> TypeId {
        if let Some(&known) = self.types.get(&class) {
            return known;
        }
        let mut definition = self.program.types[old].clone();
        let id = self.program.types.fresh(definition.clone());
        self.types.insert(class, id);
        match &mut definition {
            Definition::Data(..) | Definition::FlatArray(_) => {}
            Definition::Array(element) => {
                self.parts(class, std::slice::from_mut(element), |_| Part::Element)
            }
            Definition::Closure(signature) => {
                self.parts(class, &mut signature.params, Part::Argument);
                self.parts(class, &mut signature.results, Part::Result);
            }
        }
        self.program.types[id] = definition;
        id
    }

    fn shape(&mut self, class: Option<Class>, old: ShapeId) -> ShapeId {
        let Some(class) = self.affected(class) else { return old };
        if let Some(&known) = self.shapes.get(&(class, old)) {
            return known;
        }
        let mut shape = self.program.shapes[old].clone();
        let id = self.program.shapes.push(shape.clone());
        self.shapes.insert((class, old), id);
        shape.owner = self.definition(class, shape.owner);
        let has_identity = shape.identity.is_some();
        self.parts(class, &mut shape.fields, |at| Part::field(old, at, has_identity));
        self.program.shapes[id] = shape;
        id
    }

    fn function(&mut self, id: FunctionId) {
        let (classes, function) = (&self.flow.classes, &self.program.functions[id]);
        if classes.of_function(id, function).all(|class| self.affected(Some(class)).is_none()) {
            return;
        }
        let mut function = function.clone();
        let class_of = |atom: Atom| classes.of_atom(id, atom);
        let results = classes.of_function(id, &function).skip(function.var_count as usize);
        for (class, result) in Vec::from_iter(results).into_iter().zip(&mut function.results) {
            *result = self.ty(Some(class), *result);
        }
        for label in function.blocks.ids() {
            let mut exit = function.blocks[label].exit.clone();
            if let Exit::Switch(subject, cases, _) = &mut exit {
                for (case, arm) in cases {
                    let bound = || class_of((*function.blocks[*arm].params.first()?).into());
                    if let Case::Shape(shape) = case {
                        *shape = self.shape(class_of(*subject).or_else(bound), *shape);
                    }
                }
            }
            let block = &mut function.blocks[label];
            block.exit = exit;
            for statement in &mut block.statements {
                match &mut statement.op {
                    Op::Construct(shape) | Op::ConstructOpen(shape) => {
                        *shape = self.shape(class_of(statement.results[0].into()), *shape)
                    }
                    Op::Field(shape, _) | Op::SetField(shape, _) => {
                        *shape = self.shape(class_of(statement.args[0]), *shape)
                    }
                    _ => {}
                }
            }
            block.edit_vars(|var: &mut Var| var.ty = self.ty(class_of((*var).into()), var.ty));
        }
        self.program.functions[id] = function;
    }

    fn places(&mut self) {
        let classes = &self.flow.classes;
        for id in self.program.globals.ids() {
            self.program.globals[id] = self.ty(classes.of_global(id), self.program.globals[id]);
        }
        for id in self.program.operations.ids() {
            let mut operation = self.program.operations[id].clone();
            for (at, ty) in operation.params.iter_mut().chain([&mut operation.result]).enumerate() {
                *ty = self.ty(classes.of_operation(id, at), *ty);
            }
            self.program.operations[id] = operation;
        }
        for &id in &self.flow.graph.handlers {
            let handler = &mut self.program.handlers[id];
            let own = types(self.program.functions[handler.value].params());
            handler
                .environment
                .iter_mut()
                .chain(&mut handler.state)
                .zip(own)
                .for_each(|(old, new)| *old = new);
        }
    }
}

/// A filler is in no class, and so takes the type that is now expected of it.
fn retype_fillers(program: &mut Program, id: FunctionId) {
    let has_filler = |args: &[Atom]| args.iter().any(|arg| matches!(arg, Atom::Filler(_)));
    let function = &program.functions[id];
    let mut exits = function.blocks.values().map(|block| block.exit.args());
    if !exits.any(has_filler) && !function.statements().any(|each| has_filler(&each.args)) {
        return;
    }
    let retype = |args: &mut [Atom], expected: &dyn Fn(&[Type]) -> Option<Vec<Type>>| {
        let expected = has_filler(args).then(|| expected(&program.types_of(args))).flatten();
        for (arg, ty) in args.iter_mut().zip(expected.into_iter().flatten()) {
            if let Atom::Filler(own) = arg {
                *own = ty;
            }
        }
    };
    let mut blocks = function.blocks.clone();
    for (new, old) in blocks.values_mut().zip(function.blocks.values()) {
        for each in &mut new.statements {
            let results = types(&each.results);
            retype(&mut each.args, &|given| {
                Some(program.signature(each.op, given, &results)?.params)
            });
        }
        retype(new.exit.args_mut(), &|given| program.exit_params(function, &old.exit, given));
    }
    if blocks != function.blocks {
        program.functions[id] = Function { blocks, ..function.clone() };
    }
}
