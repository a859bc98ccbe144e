//! Prints all that a value is, so that a wrong one shows: what its references hold, what its functions
//! give, and every bit of its floats.

use super::Generator;
use super::scope::Variable;
use crate::data::Shape;
use crate::tree::{Node, holes};
use crate::types::{Substitution, Type, UNIT};

/// How far to look into values that cannot simply be printed.
const DEPTH: usize = 3;

impl Generator {
    /// Statements that show the variables from `mark` on, if they are unused or may have changed.
    pub fn showings(&mut self, mark: usize) -> Vec<Node> {
        let mut statements = Vec::new();
        for at in mark..self.variables.len() {
            if !self.place.is_quiet
                && self.place.showings < DEPTH
                && self.is_worth_showing(at)
                && self.can_use(&self.variables[at])
            {
                let shown = self.within(|place| place.showings += 1, |this| this.show_variable(at));
                statements.extend(shown.map(|node| Node::optional("$;\n", [node])));
            }
        }
        statements
    }

    pub fn after_showing(&mut self, mark: usize, last: Node) -> Node {
        let (ty, mut children) = (last.ty.clone(), self.showings(mark));
        if children.is_empty() {
            return last;
        }
        children.push(last);
        Node::new(&ty, format!(" {}", "$".repeat(children.len())), children)
    }

    pub fn is_worth_showing(&self, at: usize) -> bool {
        let Variable { ty, is_used, .. } = &self.variables[at];
        let may_change =
            |ty: &Type| ["ref", "array"].contains(&ty.head()) || ty.head().contains('.');
        !is_used || (ty.head() != "->" && ty.mentions(&may_change))
    }

    pub fn show_variable(&mut self, at: usize) -> Option<Node> {
        let variable = self.mention(at);
        if variable.ty.head() == "->" {
            let result = self.apply(&variable, None, 0)?;
            return self.observe_node(result, DEPTH);
        }
        let ty = self.instantiate(&variable.ty, &mut Substitution::new());
        self.observe(&variable.name, &ty)
    }

    /// For the text of a variable, or of an expression in parentheses. `None` if nothing can be seen.
    pub fn observe(&mut self, text: &str, ty: &Type) -> Option<Node> {
        self.observe_node(Node::leaf(ty, text), DEPTH)
    }

    /// An action that computes the value, and shows it.
    pub fn shown(&mut self, value: Node) -> Node {
        let otherwise = Node::new(&UNIT, "ignore $", [value.clone()]);
        self.observe_node(value, DEPTH).unwrap_or(otherwise)
    }

    fn observe_node(&mut self, value: Node, depth: usize) -> Option<Node> {
        let ty = value.ty.clone();
        self.steps += 5 * self.place.repeats;
        let printer = match ty.head() {
            "int" => Some("note $"),
            "float" => Some("note_exactly $"),
            "*" if ty == UNIT => return (!value.children.is_empty()).then_some(value),
            // OCaml has no function that prints any value.
            "bool" if self.in_ocaml() => Some("Printf.printf \"%b \" $"),
            "char" if self.in_ocaml() => Some("Printf.printf \"%C \" $"),
            "string" if self.in_ocaml() => Some("Printf.printf \"%S \" $"),
            "exn" if self.in_ocaml() => Some("print_string (Printexc.to_string $)"),
            _ if self.in_ocaml() => None,
            "exn" => Some("show $"),
            // Printing an instance makes the program number them all, so it is rare.
            _ if self.data.is_plain(&ty) || ty.is_rigid() || self.one_in(40) => Some("show $"),
            _ => None,
        };
        if let Some(printer) = printer {
            return Some(Node::new(&UNIT, printer, [value]));
        }
        let depth = depth.checked_sub(1)?;
        let part = match (ty.head(), ty.parts(), self.data.shape(&ty)) {
            ("ref", [contents], _) => Node::new(contents, "! $", [value]),
            ("->", [parameter, result], _) if self.can_make(parameter) => {
                Node::new(result, "$ $", [value, self.leaf(parameter)])
            }
            ("=>", [handled, answer], _) if self.can_make(handled) => {
                Node::new(answer, "with $ handle $", [value, self.expr(handled, 2)])
            }
            (head @ ("list" | "array"), [element], _) => {
                let name = self.name("e");
                let each = self.observe_node(Node::leaf(element, &name), depth)?;
                let iter = if head == "list" { "iter" } else { "Array.iter" };
                return Some(Node::new(
                    &UNIT,
                    format!("{iter} (fun {name} -> $) $"),
                    [each, value],
                ));
            }
            ("*", parts, _) => {
                let members = parts.iter().map(|part| (String::new(), part.clone())).collect();
                return Some(self.observe_members(value, members, ["(", ", ", ")"], depth));
            }
            (_, _, Some(Shape::Record(fields))) => {
                let members = fields.into_iter().map(|(name, ty)| (name + " = ", ty)).collect();
                return Some(self.observe_members(value, members, ["{ ", "; ", " }"], depth));
            }
            (_, _, Some(Shape::Variant(all))) => {
                let (mut template, mut children) = ("match $ with ".to_string(), vec![value]);
                for (index, each) in all.into_iter().enumerate() {
                    let name = each.argument.as_ref().map_or(String::new(), |_| self.name("e"));
                    template += &format!("| {} {name} -> note {index}; $ ", each.name);
                    let part = each
                        .argument
                        .and_then(|ty| self.observe_node(Node::leaf(&ty, name), depth));
                    children.push(part.unwrap_or(Node::leaf(&UNIT, "()")));
                }
                return Some(Node::new(&UNIT, template, children));
            }
            _ => self.view(value)?,
        };
        self.observe_node(part, depth)
    }

    fn observe_members(
        &mut self,
        value: Node,
        members: Vec<(String, Type)>,
        [open, separator, close]: [&str; 3],
        depth: usize,
    ) -> Node {
        let (mut patterns, mut children) = (Vec::new(), vec![value]);
        for (label, ty) in members {
            let name = self.name("e");
            patterns.push(label + &name);
            children.extend(self.observe_node(Node::leaf(&ty, name), depth));
        }
        children.push(Node::leaf(&UNIT, "()"));
        let (pattern, actions) = (patterns.join(separator), holes(children.len() - 1, "; "));
        Node::new(&UNIT, format!("let {open}{pattern}{close} = $ in {actions}"), children)
    }

    /// What the library can tell of one of its abstract types: its contents, or else its size.
    fn view(&mut self, value: Node) -> Option<Node> {
        let views = self.library.viewers(&value.ty).filter_map(|viewer| {
            let (parameters, result) = viewer.ty.uncurried();
            let known = self.fit(parameters[0], &value.ty, &Substitution::new())?;
            Some((&viewer.name, result.substituted(&known)))
        });
        let (name, result) = views.min_by_key(|(_, result)| result.is_scalar())?;
        Some(Node::new(&result, format!("{name} $"), [value]))
    }
}
