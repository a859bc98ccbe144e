//! The optimiser. It runs before CPS, while handlers are still visible.

mod budget;
mod cells;
mod clean;
mod equal_parameters;
mod globals;
pub mod handlers;
mod parameters;
mod repeats;
mod simplify;
mod specialise_calls;
mod state_passing;
mod tail_construct;
mod thread_jumps;
mod unbox;
mod unroll;

use crate::core::Program;
use crate::passes::{Fault, Runner};
use budget::Budget;

/// The passes that `--skip-pass` can leave out.
pub fn pass_names() -> impl Iterator<Item = &'static str> {
    PASSES.iter().copied()
}

const PASSES: &[&str] = &[
    "simplify",
    "globals",
    "parameters",
    "specialise-calls",
    "equal-parameters",
    "unbox",
    "repeats",
    "prune-handlers",
    "state-passing",
    "specialise-handlers",
    "exceptions",
    "cells",
    "unroll",
    "tail-construct",
];

/// Each round can remove one level of nested handlers.
const HANDLER_ROUNDS: usize = 16;
const GENERAL_ROUNDS: usize = 8;

pub fn optimise(program: &mut Program, runner: &mut Runner) -> Result<(), Fault> {
    let budget = &mut Budget::of(program, runner.options.growth_percent.unwrap_or(100));
    for _ in 0..HANDLER_ROUNDS {
        // Handlers come after the general passes, which show what a handler's body is, and
        // bring a state-passing handler together with its initial state.
        for _ in 0..GENERAL_ROUNDS {
            let mut changed = runner
                .optional("simplify", program, |program| simplify::simplify(program, budget))?;
            budget.take_stock(program);
            changed |= runner.optional("globals", program, globals::propagate)?;
            // Dead parameters go first, so that nothing is specialised for them.
            changed |= runner.optional("parameters", program, parameters::trim)?;
            changed |= runner.optional("specialise-calls", program, |program| {
                specialise_calls::specialise(program, budget)
            })?;
            // Unboxing waits for the others, since it turns the tail calls of some callers into plain calls.
            changed = changed
                || runner.optional("equal-parameters", program, equal_parameters::merge)?
                || runner.optional("unbox", program, unbox::unbox)?;
            if !changed {
                break;
            }
        }
        if runner.optional("repeats", program, repeats::settle)? {
            continue;
        }
        // Specialising a handler would hide its state-passing shape, so that is looked for first.
        // Exceptions become results last, if specialising has not removed their handlers for nothing.
        let changed = runner.optional("prune-handlers", program, handlers::prune)?
            | runner.optional("state-passing", program, |program| {
                state_passing::pass_state(program, budget)
            })?
            || runner.optional("specialise-handlers", program, |program| {
                handlers::specialise(program, budget)
            })?
            || runner.optional("exceptions", program, handlers::return_exceptions)?;
        // A cell can be promoted only if nothing is captured while it lives, so this waits for the handlers to go.
        if !changed
            && !runner.optional("cells", program, |program| cells::promote(program, budget))?
        {
            break;
        }
    }
    runner.optional("unroll", program, |program| unroll::unroll(program, budget))?;
    Ok(())
}

pub fn after_control(program: &mut Program, runner: &mut Runner) -> Result<(), Fault> {
    runner.optional("tail-construct", program, tail_construct::tail_construct).map(drop)
}
