//! Chooses what each shape of object holds, now that all the code that touches it is known (as in MLton's
//! `RefFlatten` and `RemoveUnused`).
//!
//! ```text
//! { x = ref 1.0; name = "a" }   is   | x | name | ──► | number | 1.0 |   and becomes   | 1.0 |
//! ```
//!
//! A field that nothing reads is dropped. An object is *flattened* into a field if each one there was
//! made for that holder alone, and is only ever opened when it is read from there.

use rustc_hash::{FxHashMap, FxHashSet};

use super::clean::clean;
use crate::core::call_graph::CallGraph;
use crate::core::{
    Atom, Function, FunctionId, Identity, Op, Prim, Program, Repr, ShapeId, Statement, Var,
};

/// Each can undo one more level of nesting.
const MOST_ROUNDS: usize = 4;
const MOST_FIELDS: usize = 24;

type Field = (ShapeId, u32);

#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Kept,
    Dropped,
    Flattened(ShapeId),
}

/// For each field of a shape that changes, its fate and its new position.
type Plan = FxHashMap<ShapeId, Vec<(Fate, u32)>>;

pub fn choose(program: &mut Program) -> bool {
    let (order, mut changed) = (CallGraph::of(program).order, false);
    for _ in 0..MOST_ROUNDS {
        let mut survey = Survey::default();
        order.iter().for_each(|&id| survey.function(program, &program.functions[id]));
        let plan = survey.plan(program);
        if plan.is_empty() {
            break;
        }
        reshape(program, &plan);
        order.iter().for_each(|&id| rewrite(program, id, &plan));
        changed = true;
    }
    drop_instance_numbers(program, &order) || changed
}

#[derive(Default)]
struct Survey {
    built: FxHashSet<ShapeId>,
    read: FxHashSet<Field>,
    /// The shape that could be flattened into each field, or `None` if something forbids that.
    contents: FxHashMap<Field, Option<ShapeId>>,
}

impl Survey {
    fn function(&mut self, program: &Program, function: &Function) {
        let uses = function.use_counts();
        let mut openings = vec![0; uses.len()];
        for statement in function.statements() {
            if let (Op::Field(..) | Op::SetField(..), [Atom::Var(object), ..]) =
                (statement.op, &statement.args[..])
            {
                openings[object.index as usize] += 1;
            }
        }
        for block in function.blocks.values() {
            let mut fresh: FxHashMap<Var, ShapeId> = FxHashMap::default();
            for Statement { op, args, results } in &block.statements {
                let result = results.first().map_or(0, |result| result.index as usize);
                match *op {
                    Op::Construct(shape) => {
                        self.built.insert(shape);
                        for (index, arg) in (0..).zip(args).filter(|&(at, _)| {
                            program.shapes[shape].fields[at as usize] == Repr::Ref
                        }) {
                            self.offer(
                                (shape, index),
                                arg.var().and_then(|var| fresh.get(&var).copied()),
                            );
                        }
                        fresh.extend((uses[result] == 1).then_some((results[0], shape)));
                    }
                    Op::Field(shape, index) => {
                        self.read.insert((shape, index));
                        if openings[result] < uses[result] {
                            self.offer((shape, index), None);
                        }
                    }
                    Op::SetField(shape, index) => self.offer((shape, index), None),
                    // If it returns twice, two holders share what was made before it.
                    Op::Call(_) => {
                        fresh.retain(|_, shape| program.shapes[*shape].identity.is_none())
                    }
                    _ => {}
                }
            }
        }
    }

    fn offer(&mut self, field: Field, inner: Option<ShapeId>) {
        let known = self.contents.entry(field).or_insert(inner);
        *known = known.filter(|_| *known == inner);
    }

    fn plan(&self, program: &Program) -> Plan {
        let mut shapes = Vec::from_iter(self.built.iter().copied());
        shapes.sort_unstable();
        // A shape that is flattened in this round stays as it is until the next.
        let (mut plan, mut inners) = (Plan::default(), FxHashSet::default());
        for id in shapes.into_iter().filter(|&id| !program.shapes[id].is_transparent) {
            if inners.contains(&id) {
                continue;
            }
            let (count, mut next) = (program.shapes[id].fields.len(), 0);
            let fates = (0..count as u32).map(|index| {
                let inner = self.contents.get(&(id, index)).copied().flatten().filter(|&inner| {
                    let shape = &program.shapes[inner];
                    let fits =
                        next as usize + shape.fields.len() + count - index as usize <= MOST_FIELDS;
                    fits && shape.is_sole()
                        && !shape.is_transparent
                        && inner != id
                        && !plan.contains_key(&inner)
                });
                let (fate, width) = match inner {
                    _ if !self.read.contains(&(id, index)) => (Fate::Dropped, 0),
                    Some(inner) => {
                        (Fate::Flattened(inner), program.shapes[inner].fields.len() as u32)
                    }
                    None => (Fate::Kept, 1),
                };
                next += width;
                (fate, next - width)
            });
            let fates: Vec<_> = fates.collect();
            inners.extend(fates.iter().filter_map(|&(fate, _)| match fate {
                Fate::Flattened(inner) => Some(inner),
                Fate::Kept | Fate::Dropped => None,
            }));
            if fates.iter().any(|&(fate, _)| fate != Fate::Kept) {
                plan.insert(id, fates);
            }
        }
        plan
    }
}

fn reshape(program: &mut Program, plan: &Plan) {
    for (&id, fates) in plan {
        let old = &program.shapes[id];
        let (mut fields, mut identity) =
            (Vec::new(), old.identity.as_ref().map(|_| Identity { mutable: Vec::new() }));
        for (index, &(fate, position)) in (0..).zip(fates) {
            let (source, taken) = match fate {
                Fate::Kept => (old, index..index + 1),
                Fate::Dropped => continue,
                Fate::Flattened(inner) => {
                    (&program.shapes[inner], 0..program.shapes[inner].fields.len() as u32)
                }
            };
            fields.extend(taken.clone().map(|at| source.fields[at as usize]));
            if let Some(Identity { mutable }) = &source.identity {
                let moved = mutable
                    .iter()
                    .filter(|at| taken.contains(at))
                    .map(|at| at - taken.start + position);
                identity.get_or_insert(Identity { mutable: Vec::new() }).mutable.extend(moved);
            }
        }
        (program.shapes[id].fields, program.shapes[id].identity) = (fields, identity);
    }
}

fn rewrite(program: &mut Program, id: FunctionId, plan: &Plan) {
    let is_affected = |statement: &Statement| matches!(statement.op, Op::Construct(shape) | Op::Field(shape, _) | Op::SetField(shape, _) if plan.contains_key(&shape));
    if !program.functions[id].statements().any(is_affected) {
        return;
    }
    let mut function = program.functions[id].clone();
    // What each object was made of; and for one that is flattened, its holder and where it starts there.
    let (mut parts, mut holders) =
        (FxHashMap::<Atom, Vec<Atom>>::default(), FxHashMap::<Atom, (Atom, Field)>::default());
    let mut edit = |statement: &mut Statement| {
        let Statement { op, args, results } = statement;
        match op {
            Op::Construct(shape) => {
                if let Some(fates) = plan.get(shape) {
                    let spread = args.iter().zip(fates).flat_map(|(arg, (fate, _))| match fate {
                        Fate::Kept => std::slice::from_ref(arg),
                        Fate::Dropped => &[],
                        Fate::Flattened(_) => &parts[arg],
                    });
                    *args = spread.copied().collect();
                }
                parts.insert(results[0].into(), args.clone());
            }
            Op::Field(shape, index) | Op::SetField(shape, index) => {
                if let Some(&(holder, (outer, start))) = holders.get(&args[0]) {
                    (args[0], *shape, *index) = (holder, outer, start + *index);
                } else if let Some(fates) = plan.get(shape) {
                    let (fate, position) = fates[*index as usize];
                    if let Fate::Flattened(_) = fate {
                        holders.insert(results[0].into(), (args[0], (*shape, position)));
                    }
                    *index = position;
                    return fate == Fate::Kept;
                }
            }
            _ => {}
        }
        true
    };
    function.blocks.values_mut().for_each(|block| block.statements.retain_mut(&mut edit));
    clean(program, &mut function);
    program.functions[id] = function;
}

/// Instances need not be counted if no one looks at the number of any.
fn drop_instance_numbers(program: &mut Program, order: &[FunctionId]) -> bool {
    let counts = |statement: &Statement| statement.op == Op::Prim(Prim::NextInstanceNumber);
    let counting: Vec<_> = order
        .iter()
        .copied()
        .filter(|&id| program.functions[id].statements().any(counts))
        .collect();
    let is_looked_at = |&id: &FunctionId| {
        let (function, uses) = (&program.functions[id], program.functions[id].use_counts());
        function.statements().any(|each| counts(each) && uses[each.results[0].index as usize] > 0)
    };
    if counting.iter().any(is_looked_at) {
        return false;
    }
    for &id in &counting {
        let blocks = program.functions[id].blocks.values_mut();
        blocks.for_each(|block| block.statements.retain(|statement| !counts(statement)));
    }
    !counting.is_empty()
}
