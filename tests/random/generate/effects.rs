//! Effects, and the code that performs them.

use effc_front::types::declarations::OperationId;

use super::Generator;
use crate::tree::Node;
use crate::types::{BOOL, EMPTY, INT, Type};

#[derive(Clone, PartialEq, Eq)]
pub enum Effect {
    Operation(Operation),
    /// The preamble's polymorphic effect.
    Pick,
    /// The control operators, on the preamble's two prompts.
    Prompt,
    /// One that only the library's functions perform and handle.
    Library(OperationId),
}

#[derive(Clone, PartialEq, Eq)]
pub struct Operation {
    pub name: String,
    pub argument: Type,
    pub result: Type,
    /// The type of its instances, if it has them. Those all have resources.
    pub owner: Option<Type>,
}

impl Effect {
    /// Whether the program goes on if no handler takes it.
    pub fn has_default(&self) -> bool {
        matches!(self, Self::Operation(it) if it.owner.is_some() || it.name == "Print")
    }
}

impl Generator {
    /// Makes something where some more effects are handled.
    pub fn under<T>(&mut self, effects: &[Effect], make: impl FnOnce(&mut Self) -> T) -> T {
        self.within(|place| place.handled.extend_from_slice(effects), make)
    }

    /// Makes something that performs nothing of its own.
    pub fn effect_free<T>(&mut self, make: impl FnOnce(&mut Self) -> T) -> T {
        self.within(|place| place.handled.clear(), make)
    }

    /// Makes something whose closures are sure to perform an effect, if any is handled.
    pub fn performing<T>(&mut self, make: impl FnOnce(&mut Self) -> T) -> T {
        self.within(|place| place.closures_perform = true, make)
    }

    /// Performs one of the effects that are handled here.
    pub fn performance(&mut self, wanted: Option<&Type>, size: usize) -> Option<Node> {
        let effect = self.random.choice(&self.place.handled)?.clone();
        self.steps += 20 * self.place.repeats;
        // Otherwise a leaf could go on performing for ever.
        let kept = if size == 0 { vec![] } else { self.place.handled.clone() };
        self.within(
            |place| place.handled = kept,
            |this| {
                let performed = this.perform(&effect, wanted, size)?;
                Some(if let Some(ty) = wanted { this.convert(performed, ty) } else { performed })
            },
        )
    }

    /// The result may not be of the wanted type.
    fn perform(&mut self, effect: &Effect, wanted: Option<&Type>, size: usize) -> Option<Node> {
        Some(match effect {
            Effect::Operation(Operation { name, argument, result, .. }) if *result == EMPTY => {
                let ty = self.or_any(wanted);
                let template = format!("if $ then absurd (perform ({name} $)) else $");
                self.fill(&ty, &template, &[BOOL, argument.clone(), ty.clone()], size)
            }
            Effect::Operation(Operation { name, argument, result, owner: None }) => self.fill(
                result,
                &format!("perform ({name} $)"),
                std::slice::from_ref(argument),
                size,
            ),
            Effect::Operation(Operation { name, argument, result, owner: Some(owner) }) => {
                let operands = [self.instance(owner), self.expr(argument, size / 2)];
                Node::new(result, format!("$#{name} $"), operands)
            }
            Effect::Pick => {
                let ty = self.or_any(wanted);
                self.fill(&ty, "perform (Pick [$; $])", &[ty.clone(), ty.clone()], size)
            }
            Effect::Prompt => {
                let operator = self.choose(&["shift", "control", "shift0", "control0"]);
                let (prompt, rest) = (self.choose(&["near", "near", "far"]), self.name("rest"));
                let bound = [(rest.clone(), Type::function(&[INT], INT))];
                // The operator has left the handlers between it and its prompt.
                let parts = self.within(
                    |place| {
                        place.handled.truncate(
                            place.handled.iter().position(|each| each == effect).unwrap_or(0),
                        )
                    },
                    |this| [this.expr(&INT, size / 3), this.expr_with(&bound, &INT, size / 3)],
                );
                // After `control0` the prompt is gone, and the next operator would fail.
                let resumption = if operator == "control0" && !self.mix.may_fail {
                    format!("push_prompt {prompt} (fun () -> 2 * {rest} $)")
                } else {
                    format!("{rest} $")
                };
                let body = format!("if tick () then {resumption} + $ else 0");
                Node::new(&INT, format!("{operator} {prompt} (fun {rest} -> {body})"), parts)
            }
            Effect::Library(id) => {
                self.library_call_where(|each| each.needs.contains(id), None, size)?
            }
        })
    }

    /// Mostly one that a handler may also name.
    pub fn instance(&mut self, owner: &Type) -> Node {
        let variable = self.variable_where(|_, ty| ty == owner);
        variable.unwrap_or_else(|| self.effect_free(|this| this.construct(owner, 0)))
    }

    /// Goes on from a value of one type to some value of another.
    pub fn convert(&mut self, from: Node, ty: &Type) -> Node {
        if from.ty == *ty {
            return from;
        }
        let (name, mark) = (self.name("x"), self.variables.len());
        let rest = self.scoped(&[(name.clone(), from.ty.clone())], |this| {
            let rest = this.leaf(ty);
            this.after_showing(mark, rest)
        });
        Node::new(ty, format!("let {name} = $ in $"), [from, rest])
    }
}
