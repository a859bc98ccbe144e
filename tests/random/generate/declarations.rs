//! A program's own types and effects. Each function gives an item, and records what it declares.

use effc_base::text::join;
use effc_front::types::Dialect;

use super::Generator;
use super::effects::{Effect, Operation};
use crate::data::{Constructor, Data, Shape};
use crate::tree::Node;
use crate::types::{BOOL, EMPTY, FLOAT, INT, STRING, Type, UNIT};

/// An item, with the names that it declares other than those of variables.
pub type Declaration = (Node, Vec<String>);

impl Generator {
    pub fn type_declaration(&mut self) -> Declaration {
        let name = self.name("t");
        if self.one_in(8) {
            let ty = self.new_type(1);
            self.aliases.push((name.clone(), ty.clone()));
            self.mix.types.push(ty.clone());
            return (Node::optional(format!("type {name} = {ty}"), []), vec![name]);
        }
        let count = self.choose(&[0, 0, 0, 1, 1, 2]);
        let parameters: Vec<Type> =
            ["'a", "'b"][..count].iter().map(|&name| Type::Variable(name.into())).collect();
        let own = Type::new(name, parameters.clone());
        let group = match self.below(6) {
            0 | 1 => vec![(own, self.record_shape(&parameters, &[]))],
            2 => {
                let other = Type::new(self.name("t"), parameters.clone());
                let variant = self.variant_shape(&parameters, &[own.clone(), other.clone()]);
                vec![(own.clone(), variant), (other, self.record_shape(&parameters, &[own]))]
            }
            3 => vec![(own, self.variant_shape(&parameters, &[]))],
            _ => vec![(own.clone(), self.variant_shape(&parameters, &[own]))],
        };
        let (mut texts, mut names) = (Vec::new(), Vec::new());
        let parameters: Vec<String> = parameters.iter().map(Type::to_string).collect();
        let arguments: Vec<Type> = parameters.iter().map(|_| self.base_type()).collect();
        for (ty, shape) in group {
            texts.push(format!("{ty} = {}", written_shape(&shape, &mut names)));
            names.push(ty.head().into());
            self.data.0.insert(ty.head().into(), Data { parameters: parameters.clone(), shape });
            self.mix.types.push(Type::new(ty.head().to_string(), arguments.clone()));
        }
        (Node::optional(format!("type {}", texts.join("\nand ")), []), names)
    }

    fn member_type(&mut self, parameters: &[Type]) -> Type {
        match self.below(6) {
            0 | 1 if !parameters.is_empty() => self.choose(parameters),
            2 => self.new_type(1),
            _ => self.base_type(),
        }
    }

    fn record_shape(&mut self, parameters: &[Type], related: &[Type]) -> Shape {
        let mut types: Vec<Type> =
            (0..self.width(1)).map(|_| self.member_type(parameters)).collect();
        types.extend_from_slice(related);
        let mut fields: Vec<_> = types.into_iter().map(|ty| (self.name("field"), ty)).collect();
        // Eff 3 ranks them by name, and Eff 5 by place.
        self.random.shuffle(&mut fields);
        Shape::Record(fields)
    }

    fn variant_shape(&mut self, parameters: &[Type], recursive: &[Type]) -> Shape {
        let count = self.width(1 + usize::from(!recursive.is_empty()));
        let constructor = |index: usize| {
            let is_recursive =
                !recursive.is_empty() && (index == 1 || (index > 1 && self.one_in(3)));
            let count = self.width(0).min(9);
            let mut parts: Vec<Type> = (0..count).map(|_| self.member_type(parameters)).collect();
            for _ in 0..if is_recursive { 1 + self.below(2) } else { 0 } {
                let part = self.choose(recursive);
                let holder = self.choose(&["", "", "", "", "", "list", "option"]);
                parts.push(if holder.is_empty() { part } else { Type::new(holder, [part]) });
            }
            self.random.shuffle(&mut parts);
            let argument = if parts.len() > 1 { Some(Type::new("*", parts)) } else { parts.pop() };
            Constructor { name: self.name("C"), argument, is_recursive }
        };
        let mut all: Vec<Constructor> = (0..count).map(constructor).collect();
        self.random.shuffle(&mut all);
        Shape::Variant(all)
    }

    /// The types of an operation's argument and result: often those of a classic one.
    fn operation_signature(&mut self) -> (Type, Type) {
        match self.below(12) {
            0 | 1 => (UNIT, INT),
            2 | 3 => (INT, UNIT),
            4 => (INT, INT),
            5 | 6 => (UNIT, BOOL),
            7 => (FLOAT, FLOAT),
            8 | 9 => (self.any_type(), EMPTY),
            _ => (self.any_type(), self.any_type()),
        }
    }

    /// Adds to the effects that the program is about. Those of the library need no declaration.
    pub fn effect_declaration(&mut self) -> Option<Declaration> {
        let operation = |name: &str, (argument, result), owner| {
            Effect::Operation(Operation { name: name.into(), argument, result, owner })
        };
        let mut declaration = None;
        let effect = match self.below(16) {
            0 => Effect::Pick,
            1 => Effect::Prompt,
            2 => operation("take", (UNIT, INT), Some(Type::new("cell", []))),
            3 => {
                let contents = self.any_type();
                let owner = Some(Type::new("ref", [contents.clone()]));
                let lookup = operation("lookup", (UNIT, contents.clone()), owner.clone());
                self.choose(&[lookup, operation("update", (contents, UNIT), owner)])
            }
            4 => return Some(self.instance_declaration()),
            5 | 6 if self.mix.dialect == Dialect::Eff5 => self.choose(&[
                operation("Print", (STRING, UNIT), None),
                operation("Print", (STRING, UNIT), None),
                operation("InvalidArgument", (STRING, EMPTY), None),
                operation("Failure", (STRING, EMPTY), None),
            ]),
            _ => {
                let (name, (argument, result)) = (self.name("E"), self.operation_signature());
                let text = format!("effect {name} : {argument} -> {result}");
                declaration = Some((Node::optional(text, []), vec![name.clone()]));
                operation(&name, (argument, result), None)
            }
        };
        self.mix.effects.push(effect);
        declaration
    }

    /// An effect type, and a function that makes an instance of it with a resource.
    fn instance_declaration(&mut self) -> Declaration {
        let (name, maker, state) = (self.name("t"), self.name("make"), self.plain_type());
        let owner = Type::new(name.clone(), []);
        let (mut names, mut signatures) = (vec![name.clone(), maker.clone()], String::new());
        let mut template = format!("let {maker} start = new {name} @ (start, $) with");
        let mut children = vec![self.leaf(&state)];
        for _ in 0..=self.below(2) {
            let (operation, argument, result) =
                (self.name("op"), self.plain_type(), self.plain_type());
            signatures += &format!("operation {operation} : {argument} -> {result} ");
            let [given, count, kept] = ["x", "n", "s"].map(|stem| self.name(stem));
            template += &format!(
                "\noperation {operation} {given} @ ({count}, {kept}) -> ($, ({count} + 1, $))"
            );
            // No effect may leave a resource, so its clauses see nothing that could perform one.
            let outer = std::mem::take(&mut self.variables);
            self.bind(&[(given, argument.clone()), (count, INT), (kept, state.clone())]);
            children.extend([self.leaf(&result), self.leaf(&state)]);
            self.variables = outer;
            names.push(operation.clone());
            let owner = Some(owner.clone());
            self.mix.effects.push(Effect::Operation(Operation {
                name: operation,
                argument,
                result,
                owner,
            }));
        }
        let shape = Shape::Instance(maker.clone());
        self.data.0.insert(name.clone(), Data { parameters: Vec::new(), shape });
        // One item, and so in one file: a resource's clauses cannot have qualified names.
        let template = format!("type {name} = effect {signatures}end\n{template} end");
        (Node::optional(template, children), names)
    }
}

fn written_shape(shape: &Shape, names: &mut Vec<String>) -> String {
    match shape {
        Shape::Variant(all) => {
            names.extend(all.iter().map(|each| each.name.clone()));
            let constructor = |each: &Constructor| match &each.argument {
                Some(argument) => format!("{} of {argument}", each.name),
                None => each.name.clone(),
            };
            join(all.iter().map(constructor), " | ")
        }
        Shape::Record(fields) => {
            names.extend(fields.iter().map(|(name, _)| name.clone()));
            format!(
                "{{ {} }}",
                join(fields.iter().map(|(name, ty)| format!("{name} : {ty}")), "; ")
            )
        }
        Shape::Instance(_) => unreachable!("an effect type is written with its operations"),
    }
}
