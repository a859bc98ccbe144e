//! Decides which clauses capture their continuation, and so which code needs CPS.
//!
//! A `perform` *suspends* if it can reach a clause that needs the continuation as a value. The two
//! depend on each other, since a clause cannot run in place if it performs something that suspends:
//! that capture would have to take the performer's frames as well. This is the least solution.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::resumption::Resumption;
use crate::core::flow::{Flow, Reached, Source};
use crate::core::{HandlerId, Obstacle, OperationId, Program};

/// A clause, as its handler and its position there.
pub type ClauseId = (HandlerId, usize);

pub struct Captures<'a> {
    flow: &'a Flow,
    /// The outlets across which a continuation may be captured.
    pub suspending: Reached<'a>,
    pub in_place: BTreeMap<ClauseId, InPlace>,
    /// For each of the other clauses, what stops it.
    pub obstacles: FxHashMap<ClauseId, Obstacle>,
}

pub struct InPlace {
    pub resumption: Resumption,
    /// The calls that it makes on top of the performer, if they can perform anything.
    pub calls: Vec<Source>,
}

impl<'a> Captures<'a> {
    pub fn of(program: &Program, flow: &'a Flow) -> Self {
        let (in_place, obstacles) = Default::default();
        let mut captures = Self { flow, suspending: Reached::new(flow), in_place, obstacles };
        let mut stopped = Vec::new();
        for &id in &flow.graph.handlers {
            let handler = &program.handlers[id];
            for (index, clause) in handler.clauses.iter().enumerate() {
                let Some(resumption) = Resumption::of(program, handler, clause) else {
                    let shape =
                        if handler.shallow { Obstacle::Shallow } else { Obstacle::Continuation };
                    stopped.push(((id, index), shape));
                    continue;
                };
                let calls = resumption.in_place_calls(&program.functions[clause.code]).into_iter();
                let calls = calls
                    .filter_map(|(callee, args)| flow.source_of_call(clause.code, callee, args))
                    .filter(|&source| !flow.effects.of_source(source).is_empty())
                    .collect();
                captures.in_place.insert((id, index), InPlace { resumption, calls });
            }
        }
        captures.capture(program, stopped);
        captures.settle(program, &FxHashSet::default());
        captures
    }

    /// The sources that need CPS: those that suspend, and since direct code cannot call CPS code,
    /// those that share any with them. That may stop more clauses from running in place.
    pub fn in_cps(&mut self, program: &Program) -> FxHashSet<Source> {
        loop {
            let effects = &self.flow.effects;
            let suspends = |&source: &Source| {
                !matches!(source, Source::Perform(_)) && self.suspending.touches(source)
            };
            let in_cps = effects.with_includers(effects.sources().filter(suspends));
            if !self.settle(program, &in_cps) {
                return in_cps;
            }
        }
    }

    fn capture(&mut self, program: &Program, stopped: Vec<(ClauseId, Obstacle)>) {
        let outlet = |&((id, index), _): &(ClauseId, Obstacle)| {
            let handler = &program.handlers[id];
            (handler.body.into(), handler.clauses[index].operation)
        };
        self.suspending.add(program, stopped.iter().map(outlet));
        stopped.iter().for_each(|(clause, _)| _ = self.in_place.remove(clause));
        self.obstacles.extend(stopped);
    }

    /// Says whether any clause has turned out to capture.
    fn settle(&mut self, program: &Program, in_cps: &FxHashSet<Source>) -> bool {
        let before = self.in_place.len();
        loop {
            let stopped = self.in_place.iter().filter_map(|(&clause, in_place)| {
                Some((clause, self.obstacle(program, clause, in_place, in_cps)?))
            });
            let stopped: Vec<_> = stopped.collect();
            if stopped.is_empty() {
                return self.in_place.len() < before;
            }
            self.capture(program, stopped);
        }
    }

    fn obstacle(
        &self,
        program: &Program,
        (id, index): ClauseId,
        in_place: &InPlace,
        in_cps: &FxHashSet<Source>,
    ) -> Option<Obstacle> {
        let handler = &program.handlers[id];
        let suspension = |caller: Source, callee: Source| -> Option<OperationId> {
            let effects = self.flow.effects.of_source(callee);
            let own = self.suspending.through(caller, callee).next();
            let shared = || self.suspending.operations(callee).chain(effects.iter()).next();
            own.or_else(|| in_cps.contains(&callee).then(shared).flatten())
        };
        let (code, body) = (handler.clauses[index].code.into(), handler.body.into());
        let performs = in_place.calls.iter().find_map(|&callee| suspension(code, callee));
        // Leaving unwinds the native stack, which a fiber may have left behind since it was installed.
        let leaves_fiber = || suspension(body, body).filter(|_| in_place.resumption.may_leave());
        performs.map(Obstacle::Performs).or_else(|| leaves_fiber().map(Obstacle::LeavesFiber))
    }
}
