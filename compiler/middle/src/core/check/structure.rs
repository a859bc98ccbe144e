//! Checks the order of a function's blocks, and the scopes of its variables.

use effc_base::index::Id;

use super::{Checked, require};
use crate::core::dominators::Dominators;
use crate::core::{BlockId, Exit, Function, Var, vars};

pub fn function(function: &Function) -> Checked {
    blocks(function).and_then(|()| scopes(function))
}

fn blocks(function: &Function) -> Checked {
    let mut predecessors = vec![0; function.blocks.len()];
    for (id, block) in function.blocks.iter() {
        require((id == BlockId::ENTRY) == (predecessors[id.index()] == 0), || {
            format!("{id} is unreachable")
        })?;
        for successor in block.exit.successors() {
            require(successor > id, || format!("{id} leads back to {successor}"))?;
            predecessors[successor.index()] += 1;
        }
    }
    let switches = function.blocks.values().filter(|block| matches!(block.exit, Exit::Switch(..)));
    switches.flat_map(|block| block.exit.successors()).try_for_each(|target| {
        require(predecessors[target.index()] == 1, || {
            format!("{target} is both a join point and an arm")
        })
    })
}

fn scopes(function: &Function) -> Checked {
    let dominators = Dominators::of(function);
    let mut defined: Vec<Option<(Var, BlockId)>> = vec![None; function.var_count as usize];
    for (id, block) in function.blocks.iter() {
        let statements = block.statements.iter().map(|each| (&each.args[..], &each.results[..]));
        let steps = [(&[][..], &block.params[..])]
            .into_iter()
            .chain(statements)
            .chain([(block.exit.args(), &[][..])]);
        for (args, results) in steps {
            for var in vars(args) {
                let place = defined.get(var.index as usize).copied().flatten();
                let in_scope =
                    place.is_some_and(|(own, home)| own == var && dominators.dominates(home, id));
                require(in_scope, || format!("v{} is not in scope in {id}", var.index))?;
            }
            for &var in results {
                let place =
                    defined.get_mut(var.index as usize).ok_or("a variable is out of range")?;
                require(place.replace((var, id)).is_none(), || {
                    format!("v{} is defined twice", var.index)
                })?;
            }
        }
    }
    Ok(())
}
