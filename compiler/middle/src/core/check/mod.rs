//! Checks Core. A failure is a fault in the compiler.

mod globals;
mod phase;
mod structure;
mod types;

use super::Program;

type Checked = Result<(), String>;

pub fn check(program: &Program) -> Checked {
    let graph = program.call_graph();
    for &id in &graph.handlers {
        let handler = &program.handlers[id];
        let checked =
            phase::handler(program, handler).and_then(|()| types::handler(program, handler));
        checked.map_err(|fault| format!("in {id}: {fault}"))?;
    }
    for &id in &graph.order {
        let function = &program.functions[id];
        let checked = structure::function(function)
            .and_then(|()| phase::function(program, function))
            .and_then(|()| types::function(program, function));
        checked.map_err(|fault| format!("in {}{id}: {fault}", function.name))?;
    }
    globals::check(program, &graph)
}

fn require(holds: bool, fault: impl FnOnce() -> String) -> Checked {
    if holds { Ok(()) } else { Err(fault()) }
}
