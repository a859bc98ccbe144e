//! Gives each handler of every exception a clause for those that can reach it, and no others.
//!
//! An exception that such a clause passes on keeps its *origin*, the position at which it was first raised.
//! Only a `perform` that can reach one leaves that in a cell, for the clause to read.

use rustc_hash::FxHashSet;

use super::cell::Cell;
use crate::core::flow::{Flow, Reached};
use crate::core::{
    Atom, Builder, Callee, Clause, Exit, FunctionId, Op, OperationId, Prim, Program, RuntimeCall,
    Statement, Type,
};

pub fn remove(program: &mut Program, any: OperationId) {
    program
        .handlers
        .values_mut()
        .for_each(|handler| handler.clauses.retain(|clause| clause.operation != any));
}

pub fn add_clauses(program: &mut Program, flow: &Flow, any: OperationId) -> bool {
    let mut changed = false;
    for &id in &flow.graph.handlers {
        let handler = &program.handlers[id];
        let Some(Clause { code, origins, .. }) = handler.clause_for(any).cloned() else { continue };
        let may_pass_on =
            program.functions.summary(code).params[handler.environment.len() + 1].is_used();
        let taken: FxHashSet<_> = handler.clauses.iter().map(|clause| clause.operation).collect();
        for operation in
            flow.effects.of_function(handler.body).iter().filter(|each| !taken.contains(each))
        {
            if let Some(&value) = program.wildcards.exceptions.get(&operation) {
                program.add_catching_clause(
                    id,
                    (code, origins.clone()),
                    (operation, value),
                    may_pass_on,
                );
                changed = true;
            }
        }
    }
    changed
}

pub fn keep_origins(program: &mut Program) -> bool {
    let is_question = |statement: &Statement| statement.op == Op::Prim(Prim::Origin);
    let asks =
        |program: &Program, code: FunctionId| program.functions[code].statements().any(is_question);
    if !program.functions.ids().any(|id| asks(program, id)) {
        return false;
    }
    let flow = program.flow();
    let asking = flow.clauses(program).filter(|(_, clause)| asks(program, clause.code));
    let asking: Vec<_> =
        asking.map(|(handler, clause)| (handler.body, clause.operation, clause.code)).collect();
    // Only a default ever shows a position.
    let is_shown = |operation: OperationId| {
        let default = program.operations[operation].default;
        flow.graph.references[default] > 0 && program.functions.summary(default).params[1].is_used()
    };
    let shown: FxHashSet<_> =
        asking.iter().map(|&(_, operation, _)| operation).filter(|&each| is_shown(each)).collect();
    let starts = asking.iter().filter(|(_, operation, _)| shown.contains(operation));
    let reached = Reached::under(
        program,
        &flow,
        starts.map(|&(body, operation, _)| (body.into(), operation)),
    );
    let (cell, has_backtraces) = (
        Cell::new(program, Type::POSITION, Type::POSITION.filler()),
        program.wildcards.has_backtraces,
    );
    for (_, operation, code) in asking {
        let answer = |out: &mut Builder| {
            if shown.contains(&operation) { cell.read(out) } else { Type::POSITION.filler() }
        };
        program.functions[code] = program.functions[code]
            .rewrite(|out, each| is_question(each).then(|| vec![answer(out)]), |_, exit| exit);
    }
    for &id in &flow.graph.order {
        let is_asked = |operation| reached.contains(id.into(), operation);
        let note = |out: &mut Builder, op: Op, args: &[Atom]| {
            if matches!(op, Op::Call(Callee::Perform(operation)) if is_asked(operation)) {
                let trace = Prim::Runtime(RuntimeCall::Backtrace);
                let origin = if has_backtraces {
                    out.prim(trace, &args[1..], Type::POSITION)
                } else {
                    args[1]
                };
                cell.write(out, origin);
            }
        };
        if program.functions.summary(id).performed().any(is_asked) {
            program.functions[id] = program.functions[id].rewrite(
                |out, statement| {
                    note(out, statement.op, &statement.args);
                    None
                },
                |out, exit| {
                    if let Exit::TailCall(callee, args) = &exit {
                        note(out, Op::Call(*callee), args);
                    }
                    exit
                },
            );
        }
    }
    true
}
