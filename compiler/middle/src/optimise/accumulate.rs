//! Makes a loop of a recursion that only adds to its result, or only multiplies it.
//!
//! ```text
//! x + sum rest    ⟹    sum' rest x        where sum' (x :: rest) total = sum' rest (total + x)
//! ```
//!
//! Integers wrap, so the order of the operations makes no difference.

use effc_front::types::primitive::IntOp;

use crate::core::{
    Atom, Block, BlockId, Builder, Exit, Function, FunctionId, Op, Prim, Program, Statement, Type,
};

pub fn accumulate(program: &mut Program) -> bool {
    let mut changed = false;
    for &id in &program.call_graph().order {
        let function = &program.functions[id];
        let ops =
            Vec::from_iter(function.blocks.values().filter_map(|block| Some(step(block, id)?.0)));
        let calls = function.statements().filter(|each| each.op == Op::Call(id.into())).count();
        if let Some(&op) =
            ops.first().filter(|&first| ops.len() == calls && ops.iter().all(|op| op == first))
        {
            let pass = Pass { id, looping: program.functions.next_id(), op };
            let (first, looping) =
                (pass.redirect(function.clone(), |_, operand| operand), pass.looping(function));
            program.functions[id] = first;
            program.functions.push(looping);
            changed = true;
        }
    }
    changed
}

/// If the block calls `id` and returns the result combined with something else: how, and with what.
fn step(block: &Block, id: FunctionId) -> Option<(IntOp, Atom)> {
    let [
        ..,
        call,
        Statement { op: Op::Prim(Prim::Int(op @ (IntOp::Add | IntOp::Multiply))), args, results },
    ] = &block.statements[..]
    else {
        return None;
    };
    let &[result] = &call.results[..] else { return None };
    let fits =
        call.op == Op::Call(id.into()) && block.exit == Exit::Return(vec![results[0].into()]);
    match [0, 1].map(|side| args[side] == result.into()) {
        [true, false] if fits => Some((*op, args[1])),
        [false, true] if fits => Some((*op, args[0])),
        _ => None,
    }
}

struct Pass {
    id: FunctionId,
    /// Takes the function's arguments, and what to combine with its result.
    looping: FunctionId,
    op: IntOp,
}

impl Pass {
    /// Ends each step with a tail call of the loop, whose total is made of the step's operand.
    fn redirect(&self, function: Function, total: impl Fn(&mut Builder, Atom) -> Atom) -> Function {
        let mut out = Builder::reopen(function);
        for label in out.function.blocks.ids() {
            let block = &mut out.function.blocks[label];
            let Some((_, operand)) = step(block, self.id) else { continue };
            let mut args = block.statements.split_off(block.statements.len() - 2).remove(0).args;
            out.enter(label);
            args.push(total(&mut out, operand));
            out.exit(Exit::TailCall(self.looping.into(), args));
        }
        out.function
    }

    fn looping(&self, function: &Function) -> Function {
        let mut function = function.clone();
        let total = function.fresh(Type::Int);
        function.blocks[BlockId::ENTRY].params.push(total);
        let combine = |out: &mut Builder, value| {
            out.prim(Prim::Int(self.op), &[total.into(), value], Type::Int)
        };
        let keep = |exit: &Exit| match exit {
            Exit::TailCall(callee, _) if *callee == self.looping.into() => Some(exit.clone()),
            Exit::TailCall(callee, args) if *callee == self.id.into() => {
                Some(Exit::TailCall(self.looping.into(), [&args[..], &[total.into()]].concat()))
            }
            _ => None,
        };
        self.redirect(function, combine).rewrite_results(keep, |out, values| match values[0] {
            Atom::Filler(_) => Exit::Return(values),
            value => Exit::Return(vec![combine(out, value)]),
        })
    }
}
