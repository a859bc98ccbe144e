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
use crate::core::flow::{Class, Flow};
use crate::core::{
    Builder, Callee, Case, Exit, Function, FunctionId, Op, Program, Repr, Shape, ShapeId, reprs,
};

/// With more, one indirect call is quicker than a switch.
const MOST_TARGETS: usize = 8;

/// A function, and how many of its arguments the closure holds.
type Target = (FunctionId, usize);

#[derive(Default)]
struct Members {
    targets: Vec<Target>,
    /// The arguments and results of each call.
    calls: Vec<(Vec<Repr>, Vec<Repr>)>,
}

struct Variant {
    shapes: Vec<(Target, ShapeId)>,
    /// Takes what the call of a closure does.
    switch: FunctionId,
}

pub fn dispatch(program: &mut Program, workspace: &mut Workspace) -> bool {
    let flow = workspace.flow(program);
    let mut classes = members(program, &flow);
    // A continuation is the machine's own kind of closure.
    flow.continuations(program).for_each(|class| _ = classes.remove(&class));
    classes.retain(|_, members| members.can_switch(program));
    let variants: FxHashMap<Class, Variant> = classes
        .into_iter()
        .map(|(class, members)| (class, Variant::new(program, &members.targets)))
        .collect();
    for &id in flow.graph.order.iter().filter(|_| !variants.is_empty()) {
        let (account, mut ops, mut changed) = (program.functions[id].account, Vec::new(), false);
        let links = program.functions.summary(id).links.iter().map(|link| {
            let closure = match link.op {
                Op::Closure(..) => link.result.map(Into::into),
                Op::Call(Callee::Closure(_)) => link.first(),
                _ => None,
            };
            let class = closure.and_then(|closure| flow.classes.of_atom(id, closure));
            (link.op, link.args.len(), class.and_then(|class| variants.get(&class)))
        });
        for (op, count, variant) in links.collect::<Vec<_>>() {
            changed |= variant.is_some();
            ops.push(match (op, variant) {
                (_, None) => op,
                (Op::Closure(code, _), Some(variant)) => {
                    Op::Construct(variant.shape((code, count)))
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
            program.functions[id].set_links(ops);
        }
    }
    !variants.is_empty()
}

fn members(program: &Program, flow: &Flow) -> BTreeMap<Class, Members> {
    let mut classes: BTreeMap<Class, Members> = BTreeMap::new();
    for &id in &flow.graph.order {
        let function = &program.functions[id];
        for block in function.blocks.values() {
            for (index, (op, args)) in block.operations().enumerate() {
                let results = block.statements.get(index).map(|each| &each.results[..]);
                match (op, results) {
                    (Op::Closure(code, _), Some(&[closure])) => {
                        let members = classes.entry(flow.classes.of_var(id, closure)).or_default();
                        let target = (code, args.len());
                        if members.targets.len() <= MOST_TARGETS
                            && !members.targets.contains(&target)
                        {
                            members.targets.push(target);
                        }
                    }
                    (Op::Call(Callee::Closure(_)), _) => {
                        let Some(class) = flow.classes.of_atom(id, args[0]) else { continue };
                        let given = args[1..].iter().map(|arg| arg.repr()).collect();
                        let results = results.map_or_else(|| function.results.clone(), reprs);
                        classes.entry(class).or_default().calls.push((given, results));
                    }
                    _ => {}
                }
            }
        }
    }
    classes
}

fn signature(program: &Program, (code, held): Target) -> (Vec<Repr>, &[Repr]) {
    let function = &program.functions[code];
    (reprs(&function.params()[held..]), &function.results)
}

impl Members {
    /// A call of a closure may be looser about integers and pointers than a direct call can be.
    fn can_switch(&self, program: &Program) -> bool {
        let Some(&first) = self.targets.first() else { return false };
        let own @ (params, results) = &signature(program, first);
        let fits = |given: &[Repr], expected: &[Repr]| {
            given.len() == expected.len()
                && expected.iter().zip(given).all(|(to, &from)| to.accepts(from))
        };
        self.targets.len() <= MOST_TARGETS
            && self.targets.iter().all(|&target| signature(program, target) == *own)
            && self.calls.iter().all(|(args, wanted)| fits(args, params) && fits(results, wanted))
    }
}

impl Variant {
    fn new(program: &mut Program, targets: &[Target]) -> Self {
        let shape = |(&target @ (code, held), tag): (&Target, u32)| {
            let function = &program.functions[code];
            let shape =
                Shape::variant(function.name.clone(), tag, reprs(&function.params()[..held]));
            // Even a lone one keeps its switch, which shows that the code runs only once it is made.
            (
                target,
                program.shapes.push(Shape {
                    has_constant_siblings: false,
                    is_closure: true,
                    ..shape
                }),
            )
        };
        let shapes: Vec<_> = targets.iter().zip(0..).map(shape).collect();
        let (params, results) = signature(program, targets[0]);
        let namesake = &program.functions[targets[0].0];
        let (mut out, args) =
            Builder::like(namesake, &[&[Repr::Ref], &params[..]].concat(), results);
        let cases: Vec<Case> = shapes.iter().map(|&(_, shape)| Case::Shape(shape)).collect();
        for (block, &((code, _), shape)) in
            out.switch(args[0], &cases, false).0.into_iter().zip(&shapes)
        {
            out.enter(block);
            let held = out.fields(program, shape, args[0]);
            out.exit(Exit::TailCall(code.into(), [&held, &args[1..]].concat()));
        }
        Self { shapes, switch: program.functions.push(out.finish()) }
    }

    fn shape(&self, target: Target) -> ShapeId {
        self.shapes.iter().find(|entry| entry.0 == target).expect("every target has a shape").1
    }
}
