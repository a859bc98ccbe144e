//! Tidies one function: finds its tail calls, drops what is unused, and moves each allocation down
//! to the branch that needs it.

use effc_base::index::{Id, IdVec};

use crate::core::dominators::Dominators;
use crate::core::{
    Atom, Block, BlockId, Exit, Function, Op, Program, Purity, Statement, Var, vars,
};

pub fn clean(program: &Program, function: &mut Function) {
    skip_empty_blocks(function);
    function.blocks.values_mut().for_each(Block::make_tail_call);
    function.sort_blocks();
    drop_and_sink(program, function);
}

/// A jump to a block that only returns or jumps does that itself.
fn skip_empty_blocks(function: &mut Function) {
    let counts = function.use_counts();
    for id in function.blocks.ids().rev() {
        let Exit::Jump(target, args) = &function.blocks[id].exit else { continue };
        let target = &function.blocks[*target];
        if !target.statements.is_empty()
            || !matches!(target.exit, Exit::Return(_) | Exit::Jump(..) | Exit::Unreachable)
        {
            continue;
        }
        let used_here =
            |param: &Var| vars(target.exit.args()).filter(|var| var == param).count() as u32;
        if target.params.iter().all(|param| counts[param.index as usize] == used_here(param))
            && target.exit.args().len() <= 16
        {
            let mut exit = target.exit.clone();
            let given = |atom: Atom| {
                target
                    .params
                    .iter()
                    .position(|&param| atom == param.into())
                    .map_or(atom, |at| args[at])
            };
            exit.args_mut().iter_mut().for_each(|atom| *atom = given(*atom));
            function.blocks[id].exit = exit;
        }
    }
}

fn drop_and_sink(program: &Program, function: &mut Function) {
    let dominators = Dominators::of(function);
    // For each variable, the lowest block that dominates all its uses.
    let mut needed_in: Vec<Option<BlockId>> = vec![None; function.var_count as usize];
    let note_uses = |needed_in: &mut [Option<BlockId>], args: &[Atom], block: BlockId| {
        for var in vars(args) {
            let place = &mut needed_in[var.index as usize];
            *place = Some(place.map_or(block, |other| dominators.common(other, block)));
        }
    };
    let mut kept_params: IdVec<BlockId, Vec<bool>> =
        IdVec::filled(Vec::new(), function.blocks.len());
    let mut sunk: IdVec<BlockId, Vec<Statement>> = IdVec::filled(Vec::new(), function.blocks.len());
    for id in function.blocks.ids().rev() {
        let block = &mut function.blocks[id];
        if let Exit::Jump(target, args) = &mut block.exit {
            let mut kept = kept_params[*target].iter();
            args.retain(|_| kept.next() == Some(&true));
        }
        note_uses(&mut needed_in, block.exit.args(), id);
        let mut reversed = Vec::with_capacity(block.statements.len());
        while let Some(statement) = block.statements.pop() {
            let purity = program.purity(statement.op);
            let place =
                match statement.results.first().and_then(|result| needed_in[result.index as usize])
                {
                    None if purity != Purity::Acts => continue,
                    // Sinking a load instead would keep its whole object alive for longer.
                    Some(place)
                        if purity == Purity::Pure
                            && matches!(statement.op, Op::Construct(_) | Op::Closure(..)) =>
                    {
                        place
                    }
                    _ => id,
                };
            note_uses(&mut needed_in, &statement.args, place);
            if place == id { reversed.push(statement) } else { sunk[place].push(statement) }
        }
        reversed.reverse();
        block.statements = reversed;
        if id.index() > 0 {
            kept_params[id] = block
                .params
                .iter()
                .map(|param| needed_in[param.index as usize].is_some())
                .collect();
            block.params.retain(|param| needed_in[param.index as usize].is_some());
        }
    }
    for (block, arrivals) in function.blocks.values_mut().zip(sunk.into_values()) {
        block.statements.splice(0..0, arrivals.into_iter().rev());
    }
}
