//! Answers the library's question whether a call of a function may return twice.
//!
//! ```text
//! let init size f = if may_repeat__ f then of_list (List.init size f) else build__ size f
//! ```
//!
//! It may if it can let out an operation whose continuation some clause may resume more than once.
//! The general passes come first, since they give each known function its own copy of the asker. A
//! specialised handler shows neither operations nor continuations, so every question is answered
//! before there is one. Without this pass, the answer is always yes.

use crate::control::usage::shared_classes;
use crate::core::call_graph::CallGraph;
use crate::core::flow::{Flow, OperationSet};
use crate::core::{Atom, Op, Prim, Program, Statement};
use crate::index::Id;

pub fn settle(program: &mut Program) -> bool {
    let mut askers = CallGraph::of(program).order;
    askers.retain(|&id| program.functions[id].statements().any(is_question));
    if askers.is_empty() {
        return false;
    }
    let flow = Flow::of(program);
    let repeated = repeated_operations(program, &flow);
    for id in askers {
        let answer = |question: &Statement| {
            let may_repeat = (flow.classes.of_atom(id, question.args[0]))
                .is_some_and(|class| !flow.effects.of_closures(class).is_disjoint(&repeated));
            vec![Atom::Int(may_repeat.into())]
        };
        program.functions[id] = program.functions[id]
            .rewrite(|_, each| is_question(each).then(|| answer(each)), |_, exit| exit);
    }
    true
}

fn is_question(statement: &Statement) -> bool {
    matches!(statement.op, Op::Prim(Prim::MayRepeat))
}

fn repeated_operations(program: &Program, flow: &Flow) -> OperationSet {
    let shared = shared_classes(program, flow);
    let clauses = flow.graph.handlers.iter().flat_map(|&id| &program.handlers[id].clauses);
    clauses
        .filter(|clause| shared.contains_key(&flow.classes.of_continuation(program, clause)))
        .map(|clause| clause.operation.index())
        .collect()
}
