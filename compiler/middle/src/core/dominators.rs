//! The dominator tree of a function, built as its blocks are met in order.

use effc_base::index::{Id, IdVec};

use super::tree::{BlockId, Function};

#[derive(Clone, Copy)]
struct Node {
    parent: BlockId,
    /// A farther ancestor, placed so that any ancestor is logarithmically many steps away
    /// (Myers, "An applicative random-access stack", 1983).
    skip: BlockId,
    depth: u32,
}

pub struct Dominators {
    nodes: IdVec<BlockId, Node>,
}

impl Default for Dominators {
    /// The tree with only the entry.
    fn default() -> Self {
        Self {
            nodes: IdVec::filled(
                Node { parent: BlockId::ENTRY, skip: BlockId::ENTRY, depth: 0 },
                1,
            ),
        }
    }
}

impl Dominators {
    pub fn of(function: &Function) -> Self {
        let mut tree = Self::default();
        let mut parents: Vec<Option<BlockId>> = vec![None; function.blocks.len()];
        for (id, block) in function.blocks.iter() {
            if let Some(parent) = parents[id.index()] {
                tree.add(parent);
            }
            for successor in block.exit.successors() {
                let parent = &mut parents[successor.index()];
                *parent = Some(parent.map_or(id, |other| tree.common(other, id)));
            }
        }
        tree
    }

    /// Adds the next block, under its immediate dominator.
    pub fn add(&mut self, parent: BlockId) -> BlockId {
        let near = self.nodes[parent];
        let far = self.nodes[near.skip];
        let skip = if near.depth - far.depth == far.depth - self.nodes[far.skip].depth {
            far.skip
        } else {
            parent
        };
        self.nodes.push(Node { parent, skip, depth: near.depth + 1 })
    }

    /// The immediate dominator; the entry is its own.
    pub fn parent(&self, block: BlockId) -> BlockId {
        self.nodes[block].parent
    }

    pub fn dominates(&self, upper: BlockId, lower: BlockId) -> bool {
        self.ancestor(lower, self.nodes[upper].depth) == upper
    }

    /// The child of `upper` on the way down to `lower`, which it strictly dominates.
    pub fn child_towards(&self, upper: BlockId, lower: BlockId) -> BlockId {
        self.ancestor(lower, self.nodes[upper].depth + 1)
    }

    /// The nearest block that dominates both.
    pub fn common(&self, first: BlockId, second: BlockId) -> BlockId {
        let depth = self.nodes[first].depth.min(self.nodes[second].depth);
        let (mut first, mut second) = (self.ancestor(first, depth), self.ancestor(second, depth));
        while first != second {
            let (left, right) = (self.nodes[first], self.nodes[second]);
            (first, second) = if left.skip == right.skip {
                (left.parent, right.parent)
            } else {
                (left.skip, right.skip)
            };
        }
        first
    }

    fn ancestor(&self, mut block: BlockId, depth: u32) -> BlockId {
        while self.nodes[block].depth > depth {
            let node = self.nodes[block];
            block = if self.nodes[node.skip].depth >= depth { node.skip } else { node.parent };
        }
        block
    }
}
