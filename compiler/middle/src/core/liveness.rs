//! Which variables are still needed at each point of a function.

use std::collections::BTreeSet;

use effc_base::index::IdVec;

use super::tree::{Block, BlockId, Function, Var, vars};

pub struct Liveness {
    /// For each block, what it needs besides its parameters, in order.
    on_entry: IdVec<BlockId, Vec<Var>>,
}

impl Liveness {
    pub fn of(function: &Function) -> Self {
        let mut liveness = Self { on_entry: IdVec::filled(Vec::new(), function.blocks.len()) };
        for (id, block) in function.blocks.iter().rev() {
            let mut live = liveness.before(block, 0);
            block.params.iter().for_each(|param| _ = live.remove(param));
            liveness.on_entry[id] = live.into_iter().collect();
        }
        liveness
    }

    pub fn on_entry(&self, block: BlockId) -> &[Var] {
        &self.on_entry[block]
    }

    /// What is needed by the block's statements from `index` on, and by all that follows them.
    pub fn before(&self, block: &Block, index: usize) -> BTreeSet<Var> {
        let successors = block.exit.successors().flat_map(|successor| &self.on_entry[successor]);
        let mut live: BTreeSet<Var> = successors.copied().chain(vars(block.exit.args())).collect();
        for statement in block.statements[index..].iter().rev() {
            statement.results.iter().for_each(|result| _ = live.remove(result));
            live.extend(vars(&statement.args));
        }
        live
    }
}
