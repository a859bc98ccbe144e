//! Finds the clauses whose continuation can hold a clean-up, and lets only those unwind it.
//!
//! Such a clause is *armed*. It leaves its unwinding in a cell as it resumes, and each `perform` that can
//! reach it looks there when it returns. No other code knows of unwinding afterwards.

use rustc_hash::FxHashSet;

use super::cell::Cell;
use crate::core::flow::{Flow, Reached, Source};
use crate::core::{
    Atom, Builder, Callee, Case, Exit, Function, FunctionId, Op, OperationId, Prim, Program, Shape,
    ShapeId, Type, Variety,
};

pub struct Unwindings {
    operation: OperationId,
    /// It holds 0, or an unwinding in an object of the shape.
    cell: Option<(Cell, ShapeId)>,
    /// The code of each armed clause.
    armed: FxHashSet<FunctionId>,
    looking: FxHashSet<(FunctionId, OperationId)>,
}

impl Unwindings {
    pub fn of(program: &Program) -> Option<Self> {
        let operation = program.wildcards.unwind?;
        Some(Self {
            operation,
            cell: None,
            armed: FxHashSet::default(),
            looking: FxHashSet::default(),
        })
    }

    /// Whether it has changed anything.
    pub fn arm(&mut self, program: &mut Program, flow: &Flow) -> bool {
        let (guarded, mut found) = (self.guarded(program, flow), Vec::new());
        for &id in &flow.graph.handlers {
            let handler = &program.handlers[id];
            for (index, clause) in handler.clauses.iter().enumerate() {
                let mut sources = guarded
                    .iter()
                    .filter(|(_, inside)| {
                        flow.effects.of_function(*inside).contains(clause.operation)
                    })
                    .peekable();
                if sources.peek().is_some() && has(program, clause.code, Prim::Unwinder) {
                    let reached =
                        Reached::under(program, flow, [(handler.body.into(), clause.operation)]);
                    found.extend(
                        sources
                            .any(|&(source, _)| reached.contains(source, clause.operation))
                            .then_some((id, index)),
                    );
                }
            }
        }
        if found.is_empty() && self.armed.is_empty() {
            return false;
        }
        let unwinding = program.operations[self.operation].params[0];
        let cell = *self.cell.get_or_insert_with(|| start_through_cell(program, unwinding));
        let mut bodies = Vec::from_iter(
            flow.clauses(program)
                .filter(|(_, clause)| self.armed.contains(&clause.code))
                .map(|(handler, clause)| (handler.body.into(), clause.operation)),
        );
        bodies.extend(found.iter().map(|&(id, index)| {
            (program.handlers[id].body.into(), program.handlers[id].clauses[index].operation)
        }));
        let changed = self.look_in(cell, program, flow, &Reached::under(program, flow, bodies));
        for &(id, index) in &found {
            // Another copy of the handler may share the code.
            let code = answer(program, program.handlers[id].clauses[index].code, true);
            program.handlers[id].clauses[index].code = program.functions.push(code);
            self.armed.insert(program.handlers[id].clauses[index].code);
        }
        changed || !found.is_empty()
    }

    /// What has something to do if it is unwound, each with the code in which that can start: a clean-up,
    /// and an armed clause, which holds a continuation of its own.
    fn guarded(&self, program: &Program, flow: &Flow) -> Vec<(Source, FunctionId)> {
        let cleans_up = |id: &&_| {
            let clause = program.handlers[**id].clause_for(self.operation);
            clause.is_some_and(|clause| {
                clause.origins.iter().any(|span| program.wildcards.clean_ups.contains(span))
            })
        };
        let mut guarded: Vec<_> = flow
            .graph
            .handlers
            .iter()
            .filter(cleans_up)
            .map(|&id| (Source::Handle(id), program.handlers[id].body))
            .collect();
        let (mut pending, mut seen) =
            (Vec::from_iter(self.armed.iter().copied()), FxHashSet::default());
        while let Some(id) = pending.pop() {
            if seen.insert(id) {
                guarded.push((id.into(), id));
                let made = program.functions[id].statements().filter_map(|each| {
                    if let Op::Closure(made, _) = each.op { Some(made) } else { None }
                });
                pending.extend(made);
            }
        }
        guarded
    }

    fn look_in(
        &mut self,
        (cell, pending): (Cell, ShapeId),
        program: &mut Program,
        flow: &Flow,
        reached: &Reached<'_>,
    ) -> bool {
        let (mut changed, never) = (false, program.operations[self.operation].result);
        for &id in &flow.graph.order {
            let performed = program
                .functions
                .summary(id)
                .performed()
                .filter(|&each| reached.contains(id.into(), each));
            let fresh: Vec<_> = performed.filter(|&each| self.looking.insert((id, each))).collect();
            if fresh.is_empty() {
                continue;
            }
            let perform = |out: &mut Builder, op: Op, args: &[Atom]| {
                let Op::Call(Callee::Perform(operation)) = op else { return None };
                fresh.contains(&operation).then(|| {
                    let results =
                        out.emit(op, args.to_vec(), &[program.operations[operation].result]);
                    let held = cell.read(out);
                    let (blocks, _) =
                        out.switch(held, &[Case::Int(0), Case::Shape(pending)], false);
                    let held = out.enter(blocks[1])[0];
                    let unwinding = out.field(program, pending, 0, held);
                    cell.write(out, Atom::Int(0));
                    out.call(
                        Callee::Perform(self.operation),
                        vec![unwinding, args[args.len() - 1]],
                        &[never],
                    );
                    out.enter(blocks[0]);
                    results
                })
            };
            program.functions[id] = program.functions[id].rewrite(
                |out, statement| perform(out, statement.op, &statement.args),
                |out, exit| match &exit {
                    Exit::TailCall(callee, args) => {
                        perform(out, Op::Call(*callee), args).map_or(exit, Exit::Return)
                    }
                    _ => exit,
                },
            );
            changed = true;
        }
        changed
    }

    pub fn finish(self, program: &mut Program) {
        for id in program.functions.ids() {
            if has(program, id, Prim::Unwinder) {
                program.functions[id] = answer(program, id, false);
            }
        }
        for handler in program.handlers.values_mut() {
            let is_armed = handler.clauses.iter().any(|clause| self.armed.contains(&clause.code));
            let is_idle = !is_armed
                && handler.clauses.iter().any(|clause| clause.operation != self.operation);
            // A clause that only ends an unwinding has no origin.
            handler.clauses.retain(|clause| {
                clause.operation != self.operation
                    || !(self.armed.is_empty() || is_idle && clause.origins.is_empty())
            });
        }
    }
}

fn has(program: &Program, id: FunctionId, prim: Prim) -> bool {
    program.functions[id].statements().any(|each| each.op == Op::Prim(prim))
}

fn answer(program: &Program, code: FunctionId, is_armed: bool) -> Function {
    program.functions[code].rewrite(
        |_, each| {
            (each.op == Op::Prim(Prim::Unwinder)).then(|| vec![each.args[usize::from(!is_armed)]])
        },
        |_, exit| exit,
    )
}

fn start_through_cell(program: &mut Program, unwinding: Type) -> (Cell, ShapeId) {
    let owner = program.types.data("pending", Variety::MIXED);
    let cell = Cell::new(program, Type::Defined(owner), Atom::Int(0));
    let pending = program.shapes.push(Shape::new(owner, "Pending", 1, vec![unwinding]));
    for id in program.functions.ids() {
        if has(program, id, Prim::StartUnwinding) {
            program.functions[id] = program.functions[id].rewrite(
                |out, each| {
                    (each.op == Op::Prim(Prim::StartUnwinding)).then(|| {
                        let held = out.construct(pending, each.args.clone());
                        cell.write(out, held);
                        vec![out.prim(Prim::StartUnwinding, &[], each.results[0].ty)]
                    })
                },
                |_, exit| exit,
            );
        }
    }
    (cell, pending)
}
