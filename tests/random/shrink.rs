//! Makes a failing program small, and saves it as a test.

use std::fs;
use std::path::Path;

use crate::judge::{Disagreement, Verdict, judge};
use crate::program::Program;
use crate::tree::Node;

pub fn save_as_case(program: Program, disagreement: Disagreement, seed: u64) {
    let mut smallest = Smallest { program, disagreement };
    while smallest.shrink_items() {}
    smallest.shrink_preamble();
    let Smallest { program, disagreement } = smallest;
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/cases/found");
    let case = folder.join(format!("seed_{seed}"));
    let (status, _, words) = disagreement.expected.observable();
    let fails = (status != Some(0)).then(|| ("fails", words.join(" ") + "\n"));
    let flags = (program.dialect == "eff3").then(|| ("flags", "--dialect eff3\n".into()));
    let files = [("eff", program.text()), ("out", disagreement.expected.output)]
        .into_iter()
        .chain(fails)
        .chain(flags);
    let saved = fs::create_dir_all(&folder).and_then(|()| {
        files
            .into_iter()
            .try_for_each(|(extension, text)| fs::write(case.with_extension(extension), text))
    });
    saved.expect("the case can be saved");
    println!(
        "{}\n{}saved as tests/cases/found/seed_{seed}.eff",
        disagreement.description,
        program.text()
    );
}

struct Smallest {
    program: Program,
    disagreement: Disagreement,
}

impl Smallest {
    /// Keeps a change if the program still goes wrong. One that leaves a variable unbound is invalid.
    fn try_change(&mut self, change: impl FnOnce(&mut Program)) -> bool {
        let mut program = self.program.clone();
        change(&mut program);
        let is_smaller = program.text().len() < self.program.text().len();
        let Some(Verdict::Disagreed(disagreement)) =
            is_smaller.then(|| judge(&program, Some(self.disagreement.way)))
        else {
            return false;
        };
        *self = Self { program, disagreement };
        true
    }

    fn shrink_items(&mut self) -> bool {
        let mut shrunk = false;
        for item in (0..self.program.items.len()).rev() {
            shrunk |= self.try_change(|program| drop(program.items.remove(item)))
                || self.shrink_nodes(item);
        }
        shrunk
    }

    /// Replaces each node by the simplest value of its type, or by a part of itself.
    fn shrink_nodes(&mut self, item: usize) -> bool {
        const MOST_PARTS_TRIED: usize = 4;
        let (mut shrunk, mut position) = (false, 1);
        while let Some(node) =
            self.program.items[item].descendants().get(position).copied().cloned()
        {
            let parts = node
                .descendants()
                .into_iter()
                .skip(1)
                .filter(|part| part.ty == node.ty && !part.children.is_empty());
            let mut candidates = [Node::new(node.ty, node.ty.simplest(), Vec::new())]
                .into_iter()
                .chain(parts.take(MOST_PARTS_TRIED).cloned());
            if candidates.any(|candidate| {
                self.try_change(|program| *program.items[item].at(position) = candidate)
            }) {
                shrunk = true;
            } else {
                position += 1;
            }
        }
        shrunk
    }

    fn shrink_preamble(&mut self) {
        for line in (0..self.program.preamble.len()).rev() {
            self.try_change(|program| _ = program.preamble.remove(line));
        }
    }
}
