//! Removes a handler whose whole body is known, by compiling it into the functions that the body calls.
//!
//! This follows Karachalias, Koprivec, Pretnar and Schrijvers, "Efficient compilation of algebraic
//! effect handlers" (2021), with one addition: a clause that runs in place leaves its callers in
//! direct style. `translate` has the rules. This module decides where they apply, and how aborts are
//! done. Inner handlers go first, since one that is in the way stops the handler around it.

use effc_base::index::Id;
use rustc_hash::{FxHashMap, FxHashSet};

use super::seldom::performs_seldom;
use super::translate::{Mode, Translation};
use crate::control::resumption::Resumption;
use crate::core::flow::{Flow, OperationSet};
use crate::core::{
    Atom, Builder, Callee, Clause, ClauseKind, Convention, Exit, Function, FunctionId, Handler,
    HandlerId, Op, Operation, Program, Specialisation, Type, types,
};
use crate::optimise::{Budget, Workspace};

/// Splitting a function at its calls is quadratic in the worst case.
const LARGEST_FUNCTION: usize = 2000;

pub fn specialise(program: &mut Program, workspace: &mut Workspace) -> bool {
    let (flow, first_new) = (program.flow(), program.functions.next_id());
    let specialised = (flow.graph.handlers.iter())
        .filter_map(|&id| Some((id, specialise_one(program, &flow, &mut workspace.budget, id)?)));
    let replacements: FxHashMap<HandlerId, FunctionId> = specialised.collect();
    for id in
        flow.graph.order.iter().copied().chain(program.functions.ids().skip(first_new.index()))
    {
        program.relink(id, |_, link| match link.op {
            Op::Call(Callee::Handle(handler)) => {
                replacements.get(&handler).map_or(link.op, |&plain| Op::Call(plain.into()))
            }
            other => other,
        });
    }
    !replacements.is_empty()
}

/// A function that does what the `handle` does.
fn specialise_one(
    program: &mut Program,
    flow: &Flow,
    budget: &mut Budget,
    id: HandlerId,
) -> Option<FunctionId> {
    let handler = program.handlers[id].clone();
    let resumptions: Vec<Option<Resumption>> =
        handler.clauses.iter().map(|clause| Resumption::of(program, &handler, clause)).collect();
    let operations_where = |wanted: &dyn Fn(&Option<Resumption>) -> bool| -> OperationSet {
        let clauses =
            handler.clauses.iter().zip(&resumptions).filter(|(_, resumption)| wanted(resumption));
        clauses.map(|(clause, _)| clause.operation).collect()
    };
    let handled = operations_where(&|_| true);
    let mut needs_continuation =
        operations_where(&|resumption| resumption.as_ref().is_none_or(Resumption::may_leave));
    let region = Region::of(program, flow, &handler, &handled, &needs_continuation)?;
    // Unwinding the native stack is cheaper than building continuations only to drop them.
    let unwinds = region.has_frames && resumptions.iter().all(Option::is_some);
    // Closures can be resumed again for nothing, but a segment would be cloned.
    let names_continuation_once = |clause: &Clause| {
        let code = &program.functions[clause.code];
        code.use_counts()[code.last_param().index as usize] <= 1
    };
    let suits_segments = || {
        region.has_recursive_frames
            && !unwinds
            && handler.clauses.iter().all(names_continuation_once)
            && region
                .functions
                .iter()
                .all(|&id| performs_seldom(program, &program.functions[id], &handled))
    };
    if handler.shallow
        || suits_segments()
        || (unwinds && !resumptions.iter().flatten().any(Resumption::may_resume))
        || !budget.spend_on(program, &region.functions, 2, handler.body)
    {
        return None;
    }
    if unwinds {
        needs_continuation = OperationSet::default();
    }
    let (mut in_place, mut exits) = (FxHashMap::default(), Vec::new());
    for (clause, resumption) in handler.clauses.iter().zip(&resumptions) {
        if let Some(resumption) =
            resumption.as_ref().filter(|_| !needs_continuation.contains(clause.operation))
        {
            let code = resumption.rewrite(program, &handler, clause);
            let code = leave_by_performing(program, &handler, clause, &code, &mut exits);
            in_place.insert(clause.operation, program.functions.push(code));
        }
        // A clause that only unwinds lives on, in the handler for the exits.
        if !unwinds || resumption.as_ref().is_some_and(Resumption::may_resume) {
            let is_direct = in_place.contains_key(&clause.operation);
            let how = if is_direct { Specialisation::Direct } else { Specialisation::Closure };
            program.decisions.specialised.push((clause.origins.clone(), how));
        }
    }
    let mut translation =
        Translation::new(program, flow, (id, &handler), handled, needs_continuation, in_place);
    let body = translation.run(if unwinds { Mode::Returning } else { Mode::Last });
    Some(entry(program, &handler, body, unwinds.then_some(exits)))
}

/// The functions that the handled operations can come from.
struct Region {
    functions: Vec<FunctionId>,
    /// Whether an operation that may not resume in place is performed under a call that must return.
    has_frames: bool,
    /// Whether such a call is part of a recursion.
    has_recursive_frames: bool,
}

impl Region {
    /// `None` if one can come from an unknown closure, through another handler, or from a default.
    fn of(
        program: &Program,
        flow: &Flow,
        handler: &Handler,
        handled: &OperationSet,
        leaving: &OperationSet,
    ) -> Option<Self> {
        let mut region =
            Self { functions: Vec::new(), has_frames: false, has_recursive_frames: false };
        let (mut seen, mut pending) = (FxHashSet::from_iter([handler.body]), vec![handler.body]);
        while let Some(id) = pending.pop() {
            let function = &program.functions[id];
            region.functions.push((function.size() <= LARGEST_FUNCTION).then_some(id)?);
            for block in function.blocks.values() {
                for (index, (op, args)) in block.operations().enumerate() {
                    let Op::Call(callee) = op else { continue };
                    let effects = match callee {
                        Callee::Perform(operation) => {
                            flow.effects.of_function(program.operations[operation].default)
                        }
                        _ => flow.effects_of_call(id, callee, args),
                    };
                    if effects.is_disjoint(handled) {
                        continue;
                    }
                    let Callee::Function(next) = callee else { return None };
                    let has_frame = index < block.statements.len() && !effects.is_disjoint(leaving);
                    region.has_frames |= has_frame;
                    region.has_recursive_frames |= has_frame && flow.graph.in_one_cycle(id, next);
                    pending.extend(seen.insert(next).then_some(next));
                }
            }
        }
        Some(region)
    }
}

/// Replaces each `leave` by a new operation, and adds to `exits` the clause that takes it.
fn leave_by_performing(
    program: &mut Program,
    handler: &Handler,
    clause: &Clause,
    code: &Function,
    exits: &mut Vec<Clause>,
) -> Function {
    let replace = |out: &mut Builder, exit: Exit| {
        let Exit::Leave(target, mut args) = exit else { return exit };
        let (params, results) =
            (types(program.functions[target].params()), program.functions[target].results.clone());
        let never = Builder::like(code, &[&params[..], &[Type::POSITION]].concat(), &[Type::Int])
            .0
            .finish();
        let (name, default) =
            (program.operations[clause.operation].name.clone(), program.functions.push(never));
        let operation = Operation {
            name,
            has_instance: false,
            params: params.clone(),
            result: Type::Int,
            default,
            convention: Convention::Direct,
        };
        let operation = program.operations.push(operation);
        let (taker, given) = Builder::like(
            code,
            &[&handler.environment[..], &params, &[Type::UNIT]].concat(),
            &results,
        );
        let taker = taker.finish_with(Exit::TailCall(
            Callee::Function(target),
            given[handler.environment.len()..given.len() - 1].to_vec(),
        ));
        exits.push(Clause {
            operation,
            instances: None,
            code: program.functions.push(taker),
            kind: ClauseKind::GENERAL,
            origins: clause.origins.clone(),
        });
        args.push(Type::POSITION.filler());
        out.call(Callee::Perform(operation), args, &[Type::Int]);
        Exit::Unreachable
    };
    code.rewrite(|_, _| None, replace)
}

/// Calls the specialised body with the arguments of the `handle`; under a handler for its `exits`,
/// if it returns its state instead of running the value clause itself.
fn entry(
    program: &mut Program,
    handler: &Handler,
    body: FunctionId,
    exits: Option<Vec<Clause>>,
) -> FunctionId {
    let (original, answer) =
        (program.functions[handler.body].clone(), program.functions[handler.value].results.clone());
    let builder = |parts: [&[Type]; 3]| Builder::like(&original, &parts.concat(), &answer);
    // Exchanges the second and third of three runs of values.
    let exchange = |values: &[Atom], second_count: usize| {
        let (environment, rest) = values.split_at(handler.environment.len());
        [environment, &rest[second_count..], &rest[..second_count]].concat()
    };
    let (out, params) = builder([&handler.environment, &handler.state, &types(original.params())]);
    let args = exchange(&params, handler.state.len());
    let Some(clauses) = exits else {
        return program
            .functions
            .push(out.finish_with(Exit::TailCall(Callee::Function(body), args)));
    };
    let (value, given) = builder([&handler.environment, &original.results, &handler.state]);
    let value = value.finish_with(Exit::TailCall(
        Callee::Function(handler.value),
        exchange(&given, original.results.len()),
    ));
    let residual = program.handlers.push(Handler {
        body,
        state: Vec::new(),
        value: program.functions.push(value),
        clauses,
        ..handler.clone()
    });
    program.functions.push(out.finish_with(Exit::TailCall(
        Callee::Handle(residual),
        [&params[..handler.environment.len()], &args].concat(),
    )))
}
