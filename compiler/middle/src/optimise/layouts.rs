//! Chooses what each shape of object holds, now that all the code that touches it is known (as in MLton's
//! `RefFlatten` and `RemoveUnused`).
//!
//! ```text
//! { x = ref 1.0; name = "a" }   is   | x | name | ──► | number | 1.0 |   and becomes   | 1.0 |
//! ```
//!
//! A field that nothing reads is dropped. An object is *flattened* into its holder if each of its type is made
//! for one holder alone, and is otherwise only opened. By now each type is one class of the flow analysis.

use rustc_hash::{FxHashMap, FxHashSet};

use super::clean::clean;
use crate::core::{
    Atom, Function, FunctionId, Identity, Op, Prim, Program, ShapeId, Statement, Type, vars,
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
    let (order, mut changed) = (program.call_graph().order.clone(), false);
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
    /// The types of which some value is put to a use that needs an object.
    whole: FxHashSet<Type>,
}

impl Survey {
    fn function(&mut self, program: &Program, function: &Function) {
        let (uses, owner) = (function.use_counts(), |ty: Type| program.without_case(ty));
        for block in function.blocks.values() {
            let mut fresh: FxHashMap<Atom, ShapeId> = FxHashMap::default();
            for Statement { op, args, results } in &block.statements {
                match *op {
                    Op::Construct(shape) => {
                        self.built.insert(shape);
                        let fields = program.shapes[shape].fields.iter().zip(args);
                        let shared = fields.filter(|(_, arg)| !fresh.contains_key(arg));
                        self.whole.extend(shared.map(|(&ty, _)| owner(ty)));
                        if uses[results[0].index as usize] == 1 {
                            fresh.insert(results[0].into(), shape);
                        }
                    }
                    Op::Field(shape, index) => _ = self.read.insert((shape, index)),
                    Op::SetField(shape, index) => {
                        _ = self.whole.insert(owner(program.shapes[shape].fields[index as usize]))
                    }
                    _ => self.whole.extend(vars(args).map(|var| owner(var.ty))),
                }
                // If it returns twice, two holders share what was made before it.
                if let Op::Call(_) = op {
                    fresh.retain(|_, shape| program.shapes[*shape].identity.is_none());
                }
            }
            self.whole.extend(vars(block.exit.args()).map(|var| owner(var.ty)));
        }
    }

    fn plan(&self, program: &Program) -> Plan {
        let can_be_inner = |&&shape: &&ShapeId| {
            program.is_sole(shape)
                && !program.shapes[shape].is_transparent
                && !self.whole.contains(&program.whole(shape))
        };
        let candidates: FxHashMap<Type, ShapeId> = self
            .built
            .iter()
            .filter(can_be_inner)
            .map(|&shape| (program.whole(shape), shape))
            .collect();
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
                let content = program.without_case(program.shapes[id].fields[index as usize]);
                let inner = candidates.get(&content).copied().filter(|&inner| {
                    let width =
                        next as usize + program.shapes[inner].fields.len() + count - index as usize;
                    width <= MOST_FIELDS && inner != id && !plan.contains_key(&inner)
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
            (Vec::new(), old.identity.as_ref().map(|_| Identity::default()));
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
                identity.get_or_insert_default().mutable.extend(moved);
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
