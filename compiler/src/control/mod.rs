//! The control analysis: what each clause does with its continuation, and so which code needs CPS.
//!
//! An operation *suspends* if some clause for it needs the continuation as a value. A function, a
//! class of closures or a `handle` is in CPS if it can let out an operation that suspends; all other
//! code stays direct. The two depend on each other, since a clause cannot run in place if it performs
//! something that suspends: that capture would have to take the performer's frames as well.

mod moves;
pub mod usage;

use rustc_hash::FxHashMap;

use crate::core::flow::{Flow, OperationSet};
use crate::core::{
    Builder, Callee, ClauseKind, Convention, Exit, FunctionId, Handler, HandlerId, Obstacle, Op,
    OperationId, Program, Repr,
};
use crate::index::Id;
use crate::optimise::handlers::prune;
use crate::optimise::handlers::resumption::Resumption;
use crate::passes::{Fault, Runner};

pub fn analyse(program: &mut Program, runner: &mut Runner) -> Result<(), Fault> {
    // What follows relies on every clause being for an operation that its body may perform.
    while runner.required("prune-handlers", program, prune)? {}
    runner.required("control", program, |program| {
        annotate(program);
        true
    })?;
    Ok(())
}

/// A clause, as its handler and its position there.
type ClauseId = (HandlerId, usize);

/// A clause whose shape lets it run in place.
struct Candidate {
    resumption: Resumption,
    /// What it would perform there.
    performs: OperationSet,
}

fn annotate(program: &mut Program) {
    let flow = Flow::of(program);
    let mut candidates = candidates(program, &flow);
    let (suspending, obstacles) = suspending_operations(program, &flow, &mut candidates);
    let convention = |effects: &OperationSet| {
        if effects.is_disjoint(&suspending) { Convention::Direct } else { Convention::Cps }
    };
    let shared = usage::shared_classes(program, &flow);

    for id in program.operations.ids().filter(|id| suspending.contains(id.index())) {
        program.operations[id].convention = Convention::Cps;
    }
    for &id in &flow.graph.order {
        let of_closure = |closure| {
            flow.classes
                .of_atom(id, closure)
                .map_or(Convention::Direct, |class| convention(flow.effects.of_closures(class)))
        };
        let function = &mut program.functions[id];
        function.convention = convention(flow.effects.of_function(id));
        function.edit_operations(|op, args| {
            if let Op::Call(Callee::Closure(own)) = op {
                *own = of_closure(args[0]);
            }
        });
        for statement in function.blocks.values_mut().flat_map(|block| &mut block.statements) {
            if let Op::Closure(_, own) = &mut statement.op {
                *own = of_closure(statement.results[0].into());
            }
        }
    }
    flow.graph
        .handlers
        .iter()
        .for_each(|&id| program.handlers[id].convention = convention(flow.effects.of_handle(id)));
    let mut in_place = FxHashMap::default();
    for &id in &flow.graph.handlers {
        let handler = program.handlers[id].clone();
        for (index, clause) in handler.clauses.iter().enumerate() {
            let class = flow.classes.of_continuation(program, clause);
            let (code, kind) = match candidates.get(&(id, index)) {
                Some(Candidate { resumption, performs }) => {
                    let code =
                        in_place.entry((clause.code, handler.convention)).or_insert_with(|| {
                            let code = resumption.rewrite(program, &handler, clause);
                            program.functions.push(code)
                        });
                    (*code, ClauseKind::InPlace { performs: !performs.is_clear() })
                }
                None => {
                    let resume = convention(flow.effects.of_closures(class));
                    let sharing = shared.get(&class).copied();
                    let of_shape =
                        if handler.shallow { Obstacle::Shallow } else { Obstacle::Continuation };
                    let obstacle = obstacles.get(&(id, index)).copied().unwrap_or(of_shape);
                    program.decisions.captures.push((id, index, obstacle, sharing));
                    (clause.code, ClauseKind::Capturing { multi_shot: sharing.is_some(), resume })
                }
            };
            let clause = &mut program.handlers[id].clauses[index];
            (clause.code, clause.kind) = (code, kind);
        }
    }
    if program.functions[program.entry()].convention == Convention::Cps {
        program.entry = Some(on_a_fiber(program, program.entry()));
    }
}

fn clauses<'p>(program: &'p Program, flow: &'p Flow) -> impl Iterator<Item = ClauseId> {
    flow.graph
        .handlers
        .iter()
        .flat_map(|&id| (0..program.handlers[id].clauses.len()).map(move |index| (id, index)))
}

fn candidates(program: &Program, flow: &Flow) -> FxHashMap<ClauseId, Candidate> {
    let candidate = |(id, index): ClauseId| {
        let (handler, clause) = (&program.handlers[id], &program.handlers[id].clauses[index]);
        let resumption = Resumption::of(program, handler, clause)?;
        let mut performs = OperationSet::new();
        for (callee, args) in resumption.in_place_calls(&program.functions[clause.code]) {
            performs.union_with(flow.effects_of_call(clause.code, callee, args));
        }
        Some(((id, index), Candidate { resumption, performs }))
    };
    clauses(program, flow).filter_map(candidate).collect()
}

/// The least solution. The candidates that cannot run in place after all are removed, and given
/// back with what stops them.
fn suspending_operations(
    program: &Program,
    flow: &Flow,
    candidates: &mut FxHashMap<ClauseId, Candidate>,
) -> (OperationSet, FxHashMap<ClauseId, Obstacle>) {
    let mut obstacles = FxHashMap::default();
    let mut suspending = OperationSet::with_capacity(program.operations.len());
    loop {
        let before = suspending.clone();
        let suspends = |effects: &OperationSet| {
            effects.intersection(&before).next().map(OperationId::from_index)
        };
        candidates.retain(|&(id, index), candidate| {
            // Leaving unwinds the native stack, which a fiber may have left behind since it was installed.
            let leaves_fiber = suspends(flow.effects.of_function(program.handlers[id].body))
                .filter(|_| candidate.resumption.may_leave())
                .map(Obstacle::LeavesFiber);
            let obstacle = suspends(&candidate.performs).map(Obstacle::Performs).or(leaves_fiber);
            obstacles.extend(obstacle.map(|obstacle| ((id, index), obstacle)));
            obstacle.is_none()
        });
        let capturing = clauses(program, flow).filter(|clause| !candidates.contains_key(clause));
        suspending.extend(
            capturing.map(|(id, index)| program.handlers[id].clauses[index].operation.index()),
        );
        for (id, operation) in program.operations.iter() {
            if !flow.effects.of_function(operation.default).is_disjoint(&before) {
                suspending.insert(id.index());
            }
        }
        if suspending == before {
            return (suspending, obstacles);
        }
    }
}

/// A direct function that runs a CPS one, under a handler with no clauses.
fn on_a_fiber(program: &mut Program, body: FunctionId) -> FunctionId {
    let span = program.functions[body].span;
    let (value, results) = Builder::new("top", span, &[Repr::Int], &[Repr::Int]);
    let value = program.functions.push(value.finish_with(Exit::Return(results)));
    let (environment, state, clauses) = Default::default();
    let handler = program.handlers.push(Handler {
        body,
        environment,
        state,
        value,
        clauses,
        shallow: false,
        convention: Convention::Direct,
    });
    program.functions.push(
        Builder::new("top", span, &[], &[Repr::Int])
            .0
            .finish_with(Exit::TailCall(Callee::Handle(handler), Vec::new())),
    )
}
