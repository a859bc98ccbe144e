//! Runs of definitions and actions, inside an expression or at the top level.

use super::Generator;
use super::forms::{Level, forms};
use super::patterns::Patterns;
use crate::tree::Node;
use crate::types::{Type, UNIT};

pub enum Statement {
    /// A `let` without its `in`, or a declaration. Its variables are now in scope.
    Define(Node),
    Do(Node),
}

impl Generator {
    pub fn block(&mut self, wanted: Option<&Type>, size: usize) -> Option<Node> {
        let ty = self.or_any(wanted);
        (size > 1).then(|| self.block_before(size * 3 / 4, |this| this.expr(&ty, size / 4)))
    }

    /// Statements of about `size` nodes in all, and then an expression that sees their variables.
    pub fn block_before(&mut self, size: usize, last: impl FnOnce(&mut Self) -> Node) -> Node {
        let count = 1 + self.below(1 + (size / 3).min(4)) + size / 8;
        let mark = self.variables.len();
        self.scoped(&[], |this| {
            let statement = |size: usize| match this.statement(Level::Local, size + 1) {
                Statement::Define(node) => Node::optional(node.template + " in\n", node.children),
                Statement::Do(node) => Node::optional("$;\n", [node]),
            };
            let mut children: Vec<Node> =
                vec![size / count; count].into_iter().map(statement).collect();
            let last = last(this);
            children.extend(this.showings(mark));
            children.push(last);
            let ty = children[children.len() - 1].ty.clone();
            Node::new(&ty, format!(" {}", "$".repeat(children.len())), children)
        })
    }

    pub fn statement(&mut self, level: Level, size: usize) -> Statement {
        let value = match self.below(20) {
            0 | 1 if size > 2 => return Statement::Define(self.function_definition(level, size)),
            2 => match self.written_definition(forms!("definitions"), level, size) {
                Some(definition) => return Statement::Define(definition),
                None => self.compound(None, size),
            },
            3 => {
                let values =
                    vec![self.compound(None, size / 2 + 1), self.compound(None, size / 2 + 1)];
                return Statement::Define(self.definition_of(values));
            }
            4..=6 => {
                let ty = Type::new("ref", [self.any_type()]);
                self.construct(&ty, size / 2)
            }
            7 | 8 if self.mix.has_handlers && size > 3 => self.awaiting_state(size),
            9..=12 => self.compound(Some(&UNIT), size),
            _ => self.compound(None, size),
        };
        if value.ty == UNIT || self.one_in(25) {
            return Statement::Do(value);
        }
        Statement::Define(self.definition_of(vec![value]))
    }

    /// `let p = a and q = b`.
    pub fn definition_of(&mut self, values: Vec<Node>) -> Node {
        let mut patterns = Patterns::irrefutable();
        let mut heads = Vec::new();
        for value in &values {
            patterns.is_refutable = self.mix.may_fail && self.one_in(15);
            let depth = if self.one_in(3) { 2 } else { 0 };
            heads.push(self.naming_pattern(&value.ty, depth, &mut patterns) + " = $");
        }
        self.bind(&patterns.bound);
        Node::optional(format!("let {}", heads.join(" and ")), values)
    }
}
