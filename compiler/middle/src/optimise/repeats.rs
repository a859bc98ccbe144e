//! Answers the library's question whether a call of a function may return twice.
//!
//! ```text
//! let init size f = if may_repeat f then of_list (List.init size f) else build size f
//! ```
//!
//! It may if the asker's frame can be cloned at an operation that the function lets out. Without this
//! pass, the answer is always yes.

use crate::control::usage::Usage;
use crate::core::{Atom, Op, Prim, Program, Statement};

const QUESTION: Op = Op::Prim(Prim::MayRepeat);

pub fn settle(program: &mut Program) -> bool {
    let mut askers = program.call_graph().order.clone();
    askers.retain(|&id| program.functions.summary(id).links.iter().any(|link| link.op == QUESTION));
    if askers.is_empty() {
        return false;
    }
    let flow = program.flow();
    let cloned = Usage::of(program, &flow).cloned;
    for id in askers {
        let answer = |question: &Statement| {
            let class = flow.classes.of_atom(id, question.args[0]);
            let mut performed =
                class.into_iter().flat_map(|class| flow.effects.of_closures(class).iter());
            vec![Atom::bool(performed.any(|operation| cloned.contains(id.into(), operation)))]
        };
        program.functions[id] = program.functions[id]
            .rewrite(|_, each| (each.op == QUESTION).then(|| answer(each)), |_, exit| exit);
    }
    true
}
