//! A whole random program: a fixed preamble, some functions and handlers, and a few results to print.

use crate::expressions::Generator;
use crate::tree::{Node, Type};

const PREAMBLE: &str = include_str!("preamble.eff");

#[derive(Clone)]
pub struct Program {
    pub dialect: &'static str,
    pub preamble: Vec<&'static str>,
    /// Each is one top-level definition.
    pub items: Vec<Node>,
}

impl Program {
    pub fn generate(seed: u64) -> Self {
        let mut generator = Generator::new(seed);
        let dialect = if generator.one_in(6) { "eff3" } else { "eff5" };
        let mut items: Vec<Node> =
            (0..generator.below(3)).map(|_| generator.definition()).collect();
        for _ in 0..=generator.below(4) / 3 {
            items.push(Node::new(
                Type::Unit,
                "let () = print_string (to_string $ ^ \"\\n\")",
                vec![generator.result()],
            ));
        }
        Self { dialect, preamble: PREAMBLE.lines().collect(), items }
    }

    pub fn text(&self) -> String {
        let unparenthesised = |item: &Node| item.text()[1..].strip_suffix(')').map(String::from);
        let lines = self
            .preamble
            .iter()
            .map(|&line| line.into())
            .chain(self.items.iter().filter_map(unparenthesised));
        lines.map(|line| line + "\n").collect()
    }
}
