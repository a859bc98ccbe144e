//! Builds values from their parts, and takes parts out of them.

use effc_base::text::join;

use super::Generator;
use crate::data::Shape;
use crate::tree::{Node, holes};
use crate::types::{INT, Type};

impl Generator {
    pub fn construction(&mut self, wanted: Option<&Type>, size: usize) -> Option<Node> {
        let ty = self.or_any(wanted);
        Some(self.construct(&ty, size))
    }

    pub fn construct(&mut self, ty: &Type, size: usize) -> Node {
        if let Some(literal) = self.literal(ty) {
            return Node::leaf(ty, literal);
        }
        let shape = self.data.shape(ty);
        let has_parts = ty.parts().iter().all(|part| self.can_make(part));
        match (ty.head(), ty.parts(), shape) {
            ("->", [_, result], _) if self.can_make(result) => self.lambda(ty, size),
            ("=>", [handled, answer], _) if self.can_make(answer) => {
                self.handler_value(handled, answer, size)
            }
            _ if !has_parts => self.only_variable(ty),
            ("*", parts, _) => {
                self.fill(ty, &format!("({})", holes(parts.len(), ", ")), parts, size)
            }
            ("ref", parts, _) => self.fill(ty, "ref $", parts, size),
            (head @ ("list" | "array"), [element], _) => {
                let count = match self.below(6) {
                    0 => 0,
                    _ if element.parts().is_empty()
                        && !self.data.0.contains_key(element.head()) =>
                    {
                        self.width(2)
                    }
                    _ => 1 + self.below(2),
                };
                let (open, close) = if head == "list" { ("[", "]") } else { ("[|", "|]") };
                let template = [open, &holes(count, "; "), close].concat();
                self.fill(ty, &template, &vec![element.clone(); count], size)
            }
            (_, _, Some(Shape::Variant(mut all))) => {
                all.retain(|each| size > 0 || !each.is_recursive || self.one_in(3));
                let chosen = self.choose(&all);
                match chosen.argument {
                    Some(argument) if chosen.is_recursive && size == 0 => {
                        let simplest = self.data.simplest(&argument).filter(|_| self.one_in(2));
                        let argument = match simplest {
                            Some(text) => Node::leaf(&argument, text),
                            None => self.construct(&argument, 0),
                        };
                        Node::new(ty, format!("{} $", chosen.name), [argument])
                    }
                    Some(argument) => {
                        self.fill(ty, &format!("{} $", chosen.name), &[argument], size)
                    }
                    None => Node::leaf(ty, chosen.name),
                }
            }
            (_, _, Some(Shape::Record(fields))) => self.record(ty, fields, size),
            (_, _, Some(Shape::Instance(maker))) => {
                self.fill(ty, &format!("{maker} $"), &[INT], size)
            }
            _ => self.abstract_value(ty, size).unwrap_or_else(|| self.only_variable(ty)),
        }
    }

    /// For a type whose values can only be handed on.
    fn only_variable(&mut self, ty: &Type) -> Node {
        let variable = self.variable_where(|_, own| own == ty);
        variable.unwrap_or_else(|| panic!("no value of the type {ty} can be made"))
    }

    fn record(&mut self, ty: &Type, mut fields: Vec<(String, Type)>, size: usize) -> Node {
        if self.one_in(2) {
            self.random.shuffle(&mut fields);
        }
        let is_update = size > 0 && self.one_in(2);
        if is_update {
            fields.truncate(1 + self.below(2));
        }
        let written = join(fields.iter().map(|(name, _)| format!("{name} = $")), "; ");
        let base = is_update.then(|| ty.clone());
        let types: Vec<Type> =
            base.into_iter().chain(fields.into_iter().map(|(_, ty)| ty)).collect();
        let template = format!("{{ {}{written} }}", if is_update { "$ with " } else { "" });
        self.fill(ty, &template, &types, size)
    }

    /// A field of a record, or a component of a tuple.
    pub fn projection(&mut self, wanted: Option<&Type>, size: usize) -> Option<Node> {
        let members = |this: &Self, ty: &Type| {
            let mut members: Vec<(String, Type)> = match (ty.head(), this.data.shape(ty)) {
                (_, Some(Shape::Record(fields))) => {
                    fields.into_iter().map(|(name, ty)| (format!("($.{name})"), ty)).collect()
                }
                ("*", _) => {
                    let component = |(at, part): (usize, &Type)| {
                        let mut pattern = vec!["_"; ty.parts().len()];
                        pattern[at] = "it";
                        (format!("let ({}) = $ in it", pattern.join(", ")), part.clone())
                    };
                    ty.parts().iter().enumerate().map(component).collect()
                }
                _ => Vec::new(),
            };
            members.retain(|(_, member)| wanted.is_none_or(|wanted| member == wanted));
            members
        };
        let whole = match self.any_type() {
            ty if !members(self, &ty).is_empty() => self.expr(&ty, size - 1),
            _ => self.variable_where(|this, ty| !members(this, ty).is_empty())?,
        };
        let (template, ty) = self.choose(&members(self, &whole.ty));
        Some(Node::new(&ty, template, [whole]))
    }

    pub fn annotation(&mut self, wanted: Option<&Type>, size: usize) -> Option<Node> {
        let ty = self.or_any(wanted);
        let template = format!("($ : {})", self.written(&ty)?);
        Some(self.fill(&ty, &template, std::slice::from_ref(&ty), size))
    }
}
