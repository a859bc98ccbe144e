//! Turns a handler whose result is a function, applied at once, into a handler with state.
//!
//! ```text
//! (handle e with                          handle e with state s0
//!  | effect Get k -> fun s -> k s s   ⟹   | effect Get k, s -> k (s, s)
//!  | x -> fun s -> x) s0                  | x, s -> x
//! ```
//!
//! The argument moves into every clause. That is sound if each `k v` is then itself applied exactly
//! once, with nothing observable in between, for the two calls can become one. A clause may do
//! anything before its `fun s`. Several parameters take a round each.

use rustc_hash::FxHashSet;

use super::totality::Totality;
use crate::core::call_graph::CallGraph;
use crate::core::{
    Atom, BlockId, Callee, Exit, Function, FunctionId, Handler, HandlerId, Op, Program, Repr,
    Statement, atoms, reprs,
};
use crate::index::IdVec;
use crate::optimise::simplify::expose_continuation;

pub fn pass_state(program: &mut Program) -> bool {
    let mut pass = Pass { program, totality: Totality::default(), refused: FxHashSet::default() };
    let mut changed = false;
    for id in CallGraph::of(pass.program).order {
        while pass.convert_one(id) {
            changed = true;
        }
    }
    changed
}

/// An operation of a block; the one after its last statement is its tail call.
type Place = (BlockId, usize);

struct Pass<'a> {
    program: &'a mut Program,
    totality: Totality,
    refused: FxHashSet<HandlerId>,
}

impl Pass<'_> {
    fn convert_one(&mut self, id: FunctionId) -> bool {
        let is_handle = |statement: &Statement| matches!(statement.op, Op::Call(Callee::Handle(_)));
        for place in places(&self.program.functions[id], is_handle) {
            let function = &self.program.functions[id];
            let Op::Call(Callee::Handle(old)) = function.blocks[place.0].statements[place.1].op
            else {
                continue;
            };
            let Some(applications) =
                applications(self.program, &mut self.totality, function, place)
            else {
                continue;
            };
            let (mut state, answer) = signature(function, applications[0]);
            applications.iter().for_each(|&application| {
                _ = widen(&mut state, &signature(function, application).0)
            });
            let Some(new) = self.with_state(old, state, &answer) else { continue };
            let own_count = self.program.handlers[old].own_count();
            fuse(&mut self.program.functions[id], place, &applications, |first, second| {
                (Callee::Handle(new), [&first[..own_count], second, &first[own_count..]].concat())
            });
            return true;
        }
        false
    }

    fn with_state(
        &mut self,
        id: HandlerId,
        mut state: Vec<Repr>,
        answer: &[Repr],
    ) -> Option<HandlerId> {
        let old = self.program.handlers[id].clone();
        if old.shallow || self.refused.contains(&id) {
            return None;
        }
        let convert = |clause: FunctionId| {
            self.fuse_resumptions(&applied(
                &self.program.functions[clause],
                old.own_count(),
                &state,
                answer,
            ))
        };
        let Some(clauses) =
            old.clauses.iter().map(|clause| clause.code).map(convert).collect::<Option<Vec<_>>>()
        else {
            self.refused.insert(id);
            return None;
        };
        // An initial state such as `[]` looks like an integer, though later ones are pointers.
        let mut is_wider = false;
        for clause in &clauses {
            for (_, args) in clause
                .operations()
                .filter(|(_, args)| args.first() == Some(&clause.last_param().into()))
            {
                let given: Vec<Repr> =
                    args[args.len() - state.len()..].iter().map(|arg| arg.repr()).collect();
                is_wider |= widen(&mut state, &given);
            }
        }
        if is_wider {
            return self.with_state(id, state, answer);
        }
        let value = applied(&self.program.functions[old.value], old.own_count(), &state, answer);
        let mut new = Handler {
            state: [&old.state[..], &state].concat(),
            value: self.program.functions.push(value),
            ..old
        };
        new.clauses
            .iter_mut()
            .zip(clauses)
            .for_each(|(clause, code)| clause.code = self.program.functions.push(code));
        Some(self.program.handlers.push(new))
    }

    /// Makes each `k v s` of the clause one call, or gives up.
    fn fuse_resumptions(&mut self, clause: &Function) -> Option<Function> {
        let mut clause = expose_continuation(self.program, clause);
        let continuation = clause.last_param();
        let resumes = |statement: &Statement| {
            statement.op == Op::Call(Callee::CLOSURE) && statement.args[0] == continuation.into()
        };
        let resumptions = places(&clause, resumes);
        if resumptions.len() != clause.use_counts()[continuation.index as usize] as usize {
            return None;
        }
        // Last first, so that removing one moves none of the others.
        for place in resumptions.into_iter().rev() {
            let applications = applications(self.program, &mut self.totality, &clause, place)?;
            fuse(&mut clause, place, &applications, |first, second| {
                (Callee::CLOSURE, [first, second].concat())
            });
        }
        Some(clause)
    }
}

/// Makes `reprs` accept `given`, and says whether they did not already.
fn widen(reprs: &mut [Repr], given: &[Repr]) -> bool {
    let narrow = reprs.iter_mut().zip(given).filter(|(repr, given)| !repr.accepts(**given));
    narrow.map(|(repr, given)| *repr = *given).count() > 0
}

fn places(function: &Function, wanted: impl Fn(&Statement) -> bool) -> Vec<Place> {
    let all = function.blocks.iter().flat_map(|(id, block)| {
        block.statements.iter().enumerate().map(move |(index, each)| ((id, index), each))
    });
    all.filter(|(_, statement)| wanted(statement)).map(|(place, _)| place).collect()
}

/// The arguments and results of the application at a place.
fn signature(function: &Function, (block, index): Place) -> (Vec<Repr>, Vec<Repr>) {
    let block = &function.blocks[block];
    let (args, results) =
        block.statements.get(index).map_or((block.exit.args(), function.results.clone()), |each| {
            (&each.args, reprs(&each.results))
        });
    (args[1..].iter().map(|arg| arg.repr()).collect(), results)
}

/// A copy of a handler's function that also takes the new state, and applies its result to it.
fn applied(function: &Function, own_count: usize, state: &[Repr], answer: &[Repr]) -> Function {
    let mut function = function.clone();
    let params: Vec<_> = state.iter().map(|&repr| function.fresh(repr)).collect();
    function.blocks[BlockId::ENTRY].params.splice(own_count..own_count, params.iter().copied());
    let apply =
        |results: Vec<Atom>| Exit::TailCall(Callee::CLOSURE, [results, atoms(&params)].concat());
    Function {
        results: answer.to_vec(),
        ..function.rewrite_results(|_| None, |_, results| apply(results))
    }
}

/// Where the result of the call at `start` is applied, if on every path that is the next thing to
/// happen, and the only use.
fn applications(
    program: &Program,
    totality: &mut Totality,
    function: &Function,
    start: Place,
) -> Option<Vec<Place>> {
    let &[result] = &function.blocks[start.0].statements[start.1].results[..] else { return None };
    let (mut found, mut waiting) = (Vec::new(), IdVec::filled(false, function.blocks.len()));
    let mut after_one = IdVec::filled(false, function.blocks.len());
    waiting[start.0] = true;
    for (id, block) in function.blocks.iter().skip(start.0.0 as usize) {
        let mut still_waiting = waiting[id];
        let operations =
            block.operations().enumerate().skip(if id == start.0 { start.1 + 1 } else { 0 });
        for (index, (op, args)) in operations {
            if still_waiting
                && op == Op::Call(Callee::CLOSURE)
                && args[0] == result.into()
                && !after_one[id]
            {
                found.push((id, index));
                (still_waiting, after_one[id]) = (false, true);
            } else if still_waiting && !totality.is_total(program, op) {
                return None;
            }
        }
        if still_waiting && block.exit.successors().next().is_none() {
            return None;
        }
        for next in block.exit.successors() {
            waiting[next] |= still_waiting;
            after_one[next] |= after_one[id];
        }
    }
    (found.len() == function.use_counts()[result.index as usize] as usize).then_some(found)
}

/// Removes the call at `start`, and replaces each application of its result by one `combined` call.
fn fuse(
    function: &mut Function,
    start: Place,
    applications: &[Place],
    combined: impl Fn(&[Atom], &[Atom]) -> (Callee, Vec<Atom>),
) {
    let first = function.blocks[start.0].statements[start.1].args.clone();
    for &(block, index) in applications {
        let block = &mut function.blocks[block];
        match block.statements.get_mut(index) {
            Some(statement) => {
                let (callee, args) = combined(&first, &statement.args[1..]);
                (statement.op, statement.args) = (Op::Call(callee), args);
            }
            None => {
                let (callee, args) = combined(&first, &block.exit.args()[1..]);
                block.exit = Exit::TailCall(callee, args);
            }
        }
    }
    function.blocks[start.0].statements.remove(start.1);
}
