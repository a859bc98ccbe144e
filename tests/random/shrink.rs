//! Makes a failing program small, and the way to build it plain.

use crate::judge::{Disagreement, Judge, Verdict, Way};
use crate::program::Program;
use crate::tree::Node;
use crate::types::UNIT;

/// Of the expressions inside a node that could take its place.
const MOST_PARTS_TRIED: usize = 4;

pub struct Failure {
    pub program: Program,
    pub way: Way,
    pub disagreement: Disagreement,
}

pub fn shrink(judge: &mut Judge, failure: Failure) -> Failure {
    let mut shrinker = Shrinker { judge, smallest: failure };
    shrinker.try_change(|program| program.modules.clear());
    while shrinker.drop_items() | shrinker.shrink_nodes() || shrinker.simplify_way() {}
    for line in (0..shrinker.smallest.program.preamble.len()).rev() {
        shrinker.try_change(|program| _ = program.preamble.remove(line));
    }
    shrinker.smallest
}

struct Shrinker<'a> {
    judge: &'a mut Judge,
    smallest: Failure,
}

impl Shrinker<'_> {
    /// Keeps them if they go wrong in the same manner. A program with an unbound name does not.
    fn try_instead(&mut self, program: Program, way: Way) -> bool {
        match self.judge.judge(&program.files(), &way) {
            Verdict::Disagreed(disagreement)
                if disagreement.symptom == self.smallest.disagreement.symptom =>
            {
                self.smallest = Failure { program, way, disagreement };
                true
            }
            _ => false,
        }
    }

    fn try_change(&mut self, change: impl FnOnce(&mut Program)) -> bool {
        let size = |program: &Program| program.files().listing().len();
        let mut program = self.smallest.program.clone();
        change(&mut program);
        size(&program) < size(&self.smallest.program)
            && self.try_instead(program, self.smallest.way.clone())
    }

    fn simplify_way(&mut self) -> bool {
        let ways = self.smallest.way.plainer();
        ways.into_iter().any(|way| self.try_instead(self.smallest.program.clone(), way))
    }

    /// In ever shorter runs, and from the end, since an item can only be needed by later ones.
    fn drop_items(&mut self) -> bool {
        let count = self.smallest.program.items.len();
        for run in (0..usize::BITS).map(|halvings| count >> halvings).take_while(|&run| run > 0) {
            for end in (run..=self.smallest.program.items.len()).rev().step_by(run) {
                self.try_change(|program| drop(program.items.drain(end - run..end)));
            }
        }
        self.smallest.program.items.len() < count
    }

    fn shrink_nodes(&mut self) -> bool {
        let items = 0..self.smallest.program.items.len();
        items.rev().fold(false, |shrunk, item| self.shrink_below(item, 0) | shrunk)
    }

    /// Goes through a node's children from the last, so that a use goes before its definition.
    fn shrink_below(&mut self, item: usize, position: usize) -> bool {
        let node_at = |this: &Self, position: usize| {
            this.smallest.program.items[item].node.descendants()[position].clone()
        };
        let sizes =
            node_at(self, position).children.into_iter().map(|each| each.descendants().len());
        let starts =
            sizes.scan(position + 1, |next, size| Some(std::mem::replace(next, *next + size)));
        let mut shrunk = false;
        for child in starts.collect::<Vec<_>>().into_iter().rev() {
            while self.replacements(&node_at(self, child)).into_iter().any(|replacement| {
                self.try_change(|program| *program.items[item].node.at(child) = replacement)
            }) {
                shrunk = true;
            }
            shrunk |= self.shrink_below(item, child);
        }
        shrunk
    }

    /// Nothing, the simplest value of its type, or a part of itself.
    fn replacements(&self, node: &Node) -> Vec<Node> {
        if node.is_optional {
            return vec![Node::optional("", [])];
        }
        let simplest = self.smallest.program.data.simplest(&node.ty);
        let is_compound = |part: &&Node| !part.is_optional && !part.children.is_empty();
        let parts = node.descendants().into_iter().skip(1).filter(is_compound);
        let fitting = parts.filter_map(|part| match &simplest {
            _ if part.ty == node.ty => Some(part.clone()),
            _ if node.ty == UNIT => Some(Node::new(&UNIT, "print $", [part.clone()])),
            Some(simplest) => Some(Node::new(&node.ty, format!("$; {simplest}"), [part.clone()])),
            None => None,
        });
        let leaf = simplest.iter().map(|text| Node::leaf(&node.ty, text));
        leaf.chain(fitting.take(MOST_PARTS_TRIED)).collect()
    }
}
