//! Turns a class of closures that has few functions into constructors, and each call of one into a
//! switch (defunctionalisation: Reynolds, 1972; guided by flow as in Cejtin and others, 2000).
//!
//! ```text
//! closure add n, closure negate   ⟹   construct add n, construct negate
//! apply f, x                      ⟹   switch f [add: call add (field f), x; negate: call negate x]
//! ```
//!
//! The calls are then direct. They can be inlined and unboxed, and a handler can be compiled into them.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::Workspace;
use crate::core::flow::{Class, Flow, Source};
use crate::core::{
    Builder, Callee, Case, Definition, Exit, Function, FunctionId, Op, Program, Shape, ShapeId,
    Signature, Type, TypeId, Variety, isolate, types,
};

/// With more, one indirect call is quicker than a switch.
const MOST_TARGETS: usize = 8;
/// So few always pay.
const FEW_TARGETS: usize = 3;

/// A function, and how many of its arguments the closure holds.
type Target = (FunctionId, usize);

struct Variant {
    shapes: Vec<(Target, ShapeId)>,
    /// Takes what the call of a closure does.
    switch: FunctionId,
}

pub fn dispatch(program: &mut Program, workspace: &mut Workspace) -> bool {
    let flow = program.flow();
    let mut classes = members(program, &flow);
    // A continuation is the machine's own kind of closure.
    flow.continuations(program).for_each(|class| _ = classes.remove(&class));
    let handled = flow.handled(program);
    classes.retain(|&class, targets| {
        targets.len() <= MOST_TARGETS
            && (handled.touches(Source::Closures(class))
                || !is_a_tree(program, &flow, class, targets))
    });
    let types = isolate(program, &flow, classes.keys().copied());
    let variants: FxHashMap<Class, Variant> = classes
        .into_iter()
        .map(|(class, targets)| (class, Variant::new(program, types[&class], &targets)))
        .collect();
    for &id in flow.graph.order.iter().filter(|_| !variants.is_empty()) {
        let (account, mut ops, mut changed) = (program.functions[id].account, Vec::new(), false);
        let mut made = FxHashMap::default();
        let links = program.functions.summary(id).links.iter().map(|link| {
            let closure = match link.op {
                Op::Closure(..) => link.result.map(Into::into),
                Op::Call(Callee::Closure(_)) => link.first(),
                _ => None,
            };
            let class = closure.and_then(|closure| flow.classes.of_atom(id, closure));
            (link.op, link.args.len(), link.result, class.and_then(|class| variants.get(&class)))
        });
        for (op, count, result, variant) in links.collect::<Vec<_>>() {
            changed |= variant.is_some();
            ops.push(match (op, variant) {
                (_, None) => op,
                (Op::Closure(code, _), Some(variant)) => {
                    let shape = variant.shape((code, count));
                    made.extend(result.map(|var| (var, Type::Case(shape))));
                    Op::Construct(shape)
                }
                (_, Some(&Variant { switch, .. })) => {
                    // A switch of its own is inlined, and with it the smaller functions.
                    let own = Function { account, ..program.functions[switch].clone() };
                    let is_paid = workspace.budget.grow(account, own.size());
                    Op::Call(if is_paid { program.functions.push(own) } else { switch }.into())
                }
            });
        }
        if changed {
            let function = &mut program.functions[id];
            function.set_links(ops);
            for block in function.blocks.values_mut() {
                block.edit_vars(|var| var.ty = *made.get(var).unwrap_or(&var.ty));
            }
        }
    }
    !variants.is_empty()
}

/// Whether the closures mostly call each other, as compiled expressions do. Each of those calls is then best
/// predicted on its own, and a switch at each would multiply the code.
fn is_a_tree(program: &Program, flow: &Flow, class: Class, targets: &[Target]) -> bool {
    let own_calls = targets.iter().flat_map(|&(code, _)| {
        program.functions.summary(code).links.iter().filter(move |link| {
            matches!(link.op, Op::Call(Callee::Closure(_)))
                && link.first().and_then(|closure| flow.classes.of_atom(code, closure))
                    == Some(class)
        })
    });
    targets.len() > FEW_TARGETS && own_calls.count() > targets.len()
}

/// The targets of each class, up to one too many.
fn members(program: &Program, flow: &Flow) -> BTreeMap<Class, Vec<Target>> {
    let mut classes: BTreeMap<Class, Vec<Target>> = BTreeMap::new();
    for (class, code, held) in flow.closures(program) {
        let targets = classes.entry(class).or_default();
        if targets.len() <= MOST_TARGETS && !targets.contains(&(code, held.len())) {
            targets.push((code, held.len()));
        }
    }
    classes
}

impl Variant {
    /// Makes the closures' type a data type.
    fn new(program: &mut Program, ty: TypeId, targets: &[Target]) -> Self {
        let Signature { params, results } = std::mem::take(program.types.signature_mut(ty));
        // Even a lone shape keeps its switch, which shows that the code runs only once it is made.
        program.types[ty] = Definition::Data("function".into(), Variety::SHAPES);
        let shape = |(&target @ (code, held), tag): (&Target, u32)| {
            let function = &program.functions[code];
            let fields = types(&function.params()[..held]);
            (target, program.shapes.push(Shape::new(ty, function.name.clone(), tag, fields)))
        };
        let shapes: Vec<_> = targets.iter().zip(0..).map(shape).collect();
        let namesake = &program.functions[targets[0].0];
        let (mut out, args) =
            Builder::like(namesake, &[&[Type::Defined(ty)], &params[..]].concat(), &results);
        let cases: Vec<Case> = shapes.iter().map(|&(_, shape)| Case::Shape(shape)).collect();
        for (arm, &((code, _), shape)) in
            out.switch(args[0], &cases, false).0.into_iter().zip(&shapes)
        {
            let closure = out.enter(arm)[0];
            let held = out.fields(program, shape, closure);
            out.exit(Exit::TailCall(code.into(), [&held, &args[1..]].concat()));
        }
        Self { shapes, switch: program.functions.push(out.finish()) }
    }

    fn shape(&self, target: Target) -> ShapeId {
        self.shapes.iter().find(|entry| entry.0 == target).expect("every target has a shape").1
    }
}
