//! The optimiser. It runs before CPS, while handlers are still visible.
//!
//! How a function is compiled depends on it and on what reaches it, never on the size of the program.
//! `budget` sees to that for growth, and `separate` for the code that unrelated parts share.

mod accumulate;
mod budget;
mod cells;
mod clean;
mod dispatch;
mod equal_parameters;
mod flat_arrays;
mod fuse;
mod globals;
mod handlers;
mod handovers;
mod layouts;
mod parameters;
mod peel;
mod repeats;
mod separate;
mod simplify;
mod small_integers;
mod specialise_calls;
mod state_passing;
mod tail_construct;
mod thread_jumps;
mod totality;
mod unbox;
mod unroll;

use rustc_hash::FxHashSet;

use crate::control;
use crate::core::{FunctionId, Phase, Program};
use crate::passes::{Fault, Runner};
use Step::{ExpandWildcards, Often, Once};
use budget::Budget;

/// These tidy up. They take turns until none has more to do, first and after each change by one of `MAIN`.
#[rustfmt::skip]
const TIDYING: &[Pass] = &[
    // Inlining shows the others what is made where, and tidies up after them.
    Pass("simplify", simplify::simplify),
    Pass("globals", |program, _| globals::propagate(program)),
    // Dead parameters go first, so that nothing is specialised for them.
    Pass("parameters", |program, _| parameters::trim(program)),
    Pass("specialise-calls", specialise_calls::specialise),
];

/// Each runs only when those above it have nothing more to do.
#[rustfmt::skip]
const MAIN: &[Step] = &[
    // Specialising is what makes equal parameters.
    Often(Pass("equal-parameters", |program, _| equal_parameters::merge(program))),
    // It turns the tail calls of some callers into plain calls, which would hinder those above.
    Often(Pass("unbox", |program, _| unbox::unbox(program))),
    // By now it is plain what each handler's body is, and each copy of a handler has its own.
    ExpandWildcards,
    // References become cells here.
    Often(Pass("prune-handlers", |program, _| control::prune(program))),
    // All below rely on the flow analysis, so first unrelated code is kept from meeting in it.
    Once(Pass("separate-closures", separate::closures)),
    Once(Pass("separate-operations", |program, _| separate::operations(program))),
    // A handler that has been specialised no longer shows that it resumes twice.
    Once(Pass("repeats", |program, _| repeats::settle(program))),
    // Specialising a handler would hide its state-passing shape.
    Often(Pass("state-passing", state_passing::pass_state)),
    // Each turn can remove one level of nested handlers.
    Often(Pass("specialise-handlers", handlers::specialise)),
    // A status costs a test at each return, so it is for the handlers that could not be removed for nothing.
    Often(Pass("exceptions", |program, _| handlers::return_exceptions(program))),
    // A cell that a handler holds has escaped, so this waits for the handlers to go.
    Often(Pass("cells", cells::promote)),
    // Those above do better with a closure where they can, but may do more once its calls are direct.
    Often(Pass("dispatch", dispatch::dispatch)),
    // By now each element is made next to its store.
    Often(Pass("flat-arrays", |program, _| flat_arrays::flatten(program))),
    // It needs loops whose calls have all been inlined.
    Once(Pass("small-integers", small_integers::version_loops)),
];

/// These run once, when no other will run again.
#[rustfmt::skip]
const LAST: &[Pass] = &[
    // Only now is it known which code still suspends.
    Pass("direct-copies", |program, _| separate::direct_copies(program)),
    // Its loops are no longer copies of anything, so nothing more can be specialised for them.
    Pass("fuse", fuse::fuse),
    // A loop is better than an unrolled recursion.
    Pass("accumulate", |program, _| accumulate::accumulate(program)),
    // Inlining would undo it, by judging the result too large.
    Pass("unroll", unroll::unroll),
    // It takes over where there is no room to unroll.
    Pass("peel", peel::peel),
];

/// These run once, after the control analysis. Each leaves the program in its phase.
#[rustfmt::skip]
const AFTER_CONTROL: &[LatePass] = &[
    // No code is copied or merged from here on, so the classes are final.
    LatePass("separate-types", Phase::Controlled, separate::types),
    // The control analysis would take all that a holder has for shared, once a reference is part of it.
    LatePass("layouts", Phase::Controlled, layouts::choose),
    // It must know which functions are direct.
    LatePass("tail-construct", Phase::Final, tail_construct::tail_construct),
];

struct Pass(&'static str, fn(&mut Program, &mut Workspace) -> bool);
struct LatePass(&'static str, Phase, fn(&mut Program) -> bool);

enum Step {
    /// Until it has changed the program `MOST_TURNS` times.
    Often(Pass),
    Once(Pass),
    /// It cannot be skipped.
    ExpandWildcards,
}

const MOST_TURNS: usize = 24;
/// Tidying stops after so many rounds, so code that never settles holds up no other.
const MOST_ROUNDS: usize = 8;

/// What the passes share.
struct Workspace {
    budget: Budget,
    specialised: specialise_calls::History,
    simplified: simplify::Progress,
    unrolled: FxHashSet<FunctionId>,
}

/// The passes that `--skip-pass` can leave out.
pub fn pass_names() -> impl Iterator<Item = &'static str> {
    let main = MAIN.iter().filter_map(|step| match step {
        Often(pass) | Once(pass) => Some(pass),
        ExpandWildcards => None,
    });
    let early = TIDYING.iter().chain(main).chain(LAST);
    early.map(|pass| pass.0).chain(AFTER_CONTROL.iter().map(|pass| pass.0))
}

pub fn optimise(program: &mut Program, runner: &mut Runner) -> Result<(), Fault> {
    let budget = Budget::open(program, runner.options.growth_percent.unwrap_or(100));
    let (specialised, simplified, unrolled) = Default::default();
    let workspace = Workspace { budget, specialised, simplified, unrolled };
    let mut driver = Driver { program, runner, workspace, turns: [0; MAIN.len()] };
    driver.tidy()?;
    while driver.advance()? {
        driver.tidy()?;
    }
    LAST.iter().try_for_each(|pass| driver.run(pass).map(drop))
}

pub fn after_control(program: &mut Program, runner: &mut Runner) -> Result<(), Fault> {
    AFTER_CONTROL.iter().try_for_each(|&LatePass(name, phase, run)| {
        program.phase = phase;
        runner.optional(name, program, run).map(drop)
    })
}

struct Driver<'a> {
    program: &'a mut Program,
    runner: &'a mut Runner,
    workspace: Workspace,
    /// Those that each of `MAIN` has had.
    turns: [usize; MAIN.len()],
}

impl Driver<'_> {
    fn run(&mut self, Pass(name, run): &Pass) -> Result<bool, Fault> {
        self.runner.optional(name, self.program, |program| run(program, &mut self.workspace))
    }

    fn tidy(&mut self) -> Result<(), Fault> {
        let mut idle = 0;
        for pass in TIDYING.iter().cycle().take(MOST_ROUNDS * TIDYING.len()) {
            idle = if self.run(pass)? { 0 } else { idle + 1 };
            if idle == TIDYING.len() {
                break;
            }
        }
        Ok(())
    }

    /// Goes down `MAIN` as far as the first pass that changes the program. Says whether one does.
    fn advance(&mut self) -> Result<bool, Fault> {
        for (at, step) in MAIN.iter().enumerate() {
            let changed = match step {
                Often(pass) => self.turns[at] < MOST_TURNS && self.run(pass)?,
                Once(pass) => std::mem::replace(&mut self.turns[at], 1) == 0 && self.run(pass)?,
                ExpandWildcards => control::expand_wildcards(self.program, self.runner)?,
            };
            if changed {
                self.turns[at] += 1;
                return Ok(true);
            }
        }
        Ok(false)
    }
}
