//! The optimiser. It runs before CPS, while handlers are still visible.
//!
//! How a function is compiled depends on it and on what reaches it, never on the size of the program.
//! `budget` sees to that for growth, and `separate` for the code that unrelated parts share.

mod budget;
mod cells;
mod clean;
mod dispatch;
mod equal_parameters;
mod flat_arrays;
mod globals;
mod handlers;
mod handovers;
mod layouts;
mod parameters;
mod repeats;
mod separate;
mod simplify;
mod small_integers;
mod specialise_calls;
mod state_passing;
mod tail_construct;
mod thread_jumps;
mod unbox;
mod unroll;
mod workspace;

use crate::control;
use crate::core::Program;
use crate::passes::{Fault, Runner};
use When::{Always, Last, Required, Settled};
use budget::Budget;
use workspace::Workspace;

/// The driver goes down this list, and starts again when a pass has to wait for those above it.
#[rustfmt::skip]
const PASSES: &[Pass] = &[
    // Inlining shows the others what is made where, and tidies up after them.
    Pass("simplify", Always, simplify::simplify),
    Pass("globals", Always, globals::propagate),
    // Dead parameters go first, so that nothing is specialised for them.
    Pass("parameters", Always, parameters::trim),
    Pass("specialise-calls", Always, specialise_calls::specialise),
    // Specialising is what makes equal parameters.
    Pass("equal-parameters", Settled(MANY), equal_parameters::merge),
    // It turns the tail calls of some callers into plain calls, which would hinder those above.
    Pass("unbox", Settled(MANY), unbox::unbox),
    // By now it is plain what each handler's body is, and each copy of a handler has its own.
Pass("wildcards", Required, |_, _| false),
// References become cells here.
    Pass("prune-handlers", Settled(MANY), |program, workspace| control::prune(program, &workspace.flow(program))),
    // All below rely on the flow analysis, so first unrelated code is kept from meeting in it.
    Pass("separate-closures", Settled(1), separate::closures),
    Pass("separate-operations", Settled(1), separate::operations),
    // A handler that has been specialised no longer shows that it resumes twice.
    Pass("repeats", Settled(1), repeats::settle),
    // Specialising a handler would hide its state-passing shape.
    Pass("state-passing", Settled(MANY), state_passing::pass_state),
    // Each turn can remove one level of nested handlers.
    Pass("specialise-handlers", Settled(MANY), handlers::specialise),
    // A status costs a test at each return, so it is for the handlers that could not be removed for nothing.
    Pass("exceptions", Settled(MANY), handlers::return_exceptions),
    // A cell that a handler holds has escaped, so this waits for the handlers to go.
    Pass("cells", Settled(MANY), cells::promote),
    // Those above do better with a closure where they can, but may do more once its calls are direct.
    Pass("dispatch", Settled(MANY), dispatch::dispatch),
    // By now each element is made next to its store.
    Pass("flat-arrays", Settled(MANY), flat_arrays::flatten),
    // It needs loops whose calls have all been inlined.
    Pass("small-integers", Settled(1), small_integers::version_loops),
    // Only now is it known which code still suspends.
    Pass("direct-copies", Last, separate::direct_copies),
    // Inlining would undo it, by judging the result too large.
    Pass("unroll", Last, unroll::unroll),
];

/// These run once, after the control analysis.
#[rustfmt::skip]
const AFTER_CONTROL: &[LatePass] = &[
    // The analysis would take all that a holder has for shared, once a reference is part of it.
    LatePass("layouts", layouts::choose),
    // It must know which functions are direct.
    LatePass("tail-construct", tail_construct::tail_construct),
];

struct LatePass(&'static str, fn(&mut Program) -> bool);

struct Pass(&'static str, When, fn(&mut Program, &mut Workspace) -> bool);

#[derive(Clone, Copy)]
enum When {
    Always,
    /// When the passes above it have nothing more to do, for at most so many turns. Only a turn that
    /// changes something counts, unless there is just one.
    Settled(usize),
    /// `control::expand_wildcards`, as if it were `Settled(1)`. It cannot be skipped.
    Required,
    /// Once, when no other pass will run again.
    Last,
}

const MANY: usize = 24;
/// A pass waits for no more rounds than this, so code that never settles holds up no other.
const PATIENCE: usize = 8;

/// The passes that `--skip-pass` can leave out.
pub fn pass_names() -> impl Iterator<Item = &'static str> {
    PASSES
        .iter()
        .filter(|pass| !matches!(pass.1, Required))
        .map(|pass| pass.0)
        .chain(AFTER_CONTROL.iter().map(|pass| pass.0))
}

pub fn optimise(program: &mut Program, runner: &mut Runner) -> Result<(), Fault> {
    let budget = Budget::open(program, runner.options.growth_percent.unwrap_or(100));
    let workspace = &mut Workspace::new(budget);
    let mut turns = [0; PASSES.len()];
    // For each pass, the state of the program in which it last found nothing to do.
    let mut idle_at = [None; PASSES.len()];
    let (mut next, mut changes, mut rounds, mut is_settled) = (0, 0, 0, true);
    while let Some(&Pass(name, when, run)) = PASSES.get(next) {
        if !matches!(when, Always) && !is_settled && rounds < PATIENCE {
            (next, rounds, is_settled) = (0, rounds + 1, true);
            continue;
        }
        let at = next;
        next += 1;
        if idle_at[at] == Some(changes) || matches!(when, Settled(most) if turns[at] == most) {
            continue;
        }
        let before = program.functions.now();
        let changed = match when {
            Required => control::expand_wildcards(program, runner)?,
            _ => runner.optional(name, program, |program| run(program, workspace))?,
        };
        if changed || program.functions.now() != before {
            workspace.forget();
        }
        turns[at] += usize::from(changed || matches!(when, Settled(1)));
        match when {
            _ if !changed => idle_at[at] = Some(changes),
            Always => (changes, is_settled) = (changes + 1, false),
            Settled(_) | Required => (changes, is_settled, rounds) = (changes + 1, false, 0),
            Last => {}
        }
    }
    Ok(())
}

pub fn after_control(program: &mut Program, runner: &mut Runner) -> Result<(), Fault> {
    AFTER_CONTROL
        .iter()
        .try_for_each(|&LatePass(name, run)| runner.optional(name, program, run).map(drop))
}
