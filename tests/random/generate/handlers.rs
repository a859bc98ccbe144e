//! Handlers in every shape: in place, as values, inside reusable functions, shallow, and with state.

use super::Generator;
use super::clauses::Setting;
use super::effects::{Effect, Operation};
use super::scope::{Binding, Variable};
use crate::tree::Node;
use crate::types::{INT, Type, UNIT};

/// Makes the code under a handler, at the type that the handler chooses.
pub type Body<'a> = &'a mut dyn FnMut(&mut Generator, &Type) -> Node;

impl Generator {
    pub fn handling(&mut self, wanted: Option<&Type>, size: usize) -> Option<Node> {
        (size > 3).then_some(())?;
        if self.one_in(2)
            && let Some(at) = self.find_variable(|_, each| !each.provides.is_empty())
        {
            let used = self.use_handler(at, size)?;
            return Some(if let Some(ty) = wanted { self.convert(used, ty) } else { used });
        }
        let (ty, effects) = (self.or_any(wanted), self.some_effects());
        Some(
            self.handler_around(&ty, &effects, size / 3, &mut |this, ty| {
                this.expr(ty, size * 2 / 3)
            }),
        )
    }

    /// One or two of the program's.
    pub fn some_effects(&mut self) -> Vec<Effect> {
        (0..=self.below(2)).filter_map(|_| self.random.choice(&self.mix.effects).cloned()).collect()
    }

    /// The same, but for those that no clause can take.
    fn some_operations(&mut self) -> Vec<Effect> {
        self.some_effects().into_iter().filter(|effect| *effect != Effect::Prompt).collect()
    }

    /// Puts the body under handlers for all these effects, the first outermost.
    pub fn nest(&mut self, ty: &Type, effects: &[Effect], size: usize, body: Body<'_>) -> Node {
        if effects.is_empty() {
            return body(self, ty);
        }
        let (outer, inner) = effects.split_at(1 + self.below(effects.len()));
        self.handler_around(ty, outer, size, &mut |this, ty| this.nest(ty, inner, size, body))
    }

    /// A function of a thunk, or one that gives a handler value. It is then in scope.
    pub fn reusable_handler(&mut self) -> Node {
        let (name, effects) = (self.name("h"), self.some_effects());
        let (mut handled, answer) = (self.any_type(), self.plain_type());
        let (definition, ty) = if self.one_in(2) || effects.contains(&Effect::Prompt) {
            let inside = self.handler_around(&answer, &effects, 6, &mut |_, ty| {
                handled = ty.clone();
                Node::leaf(ty, "body ()")
            });
            let thunk = Type::function(&[UNIT], handled);
            (
                Node::optional(format!("let {name} body = $"), [inside]),
                Type::function(&[thunk], answer),
            )
        } else {
            let parameter = (self.name("x"), self.any_type());
            let setting = Setting { answer: &answer, state: &[], size: 6 };
            let clauses = self.scoped(std::slice::from_ref(&parameter), |this| {
                this.clauses(&effects, &handled, setting)
            });
            let template =
                format!("let {name} {} = handler{}", parameter.0, "$".repeat(clauses.len()));
            let ty = Type::function(&[parameter.1], Type::new("=>", [handled, answer]));
            (Node::optional(template, clauses), ty)
        };
        self.variables.push(Variable { provides: effects, steps: 50, ..Variable::new(name, ty) });
        definition
    }

    fn use_handler(&mut self, at: usize, size: usize) -> Option<Node> {
        let callee = self.mention(at);
        let ("=>", [handled, answer]) = (callee.ty.after(1).head(), callee.ty.after(1).parts())
        else {
            return self.apply(&callee, None, size);
        };
        let argument = self.leaf(&callee.ty.parts()[0]);
        let body = self.under(&callee.provides, |this| this.expr(handled, size));
        Some(Node::new(answer, format!("with {} $ handle $", callee.name), [argument, body]))
    }

    pub fn handler_value(&mut self, handled: &Type, answer: &Type, size: usize) -> Node {
        let effects = if size > 0 { self.some_operations() } else { Vec::new() };
        let clauses = self.clauses(&effects, handled, Setting { answer, state: &[], size });
        let ty = Type::new("=>", [handled.clone(), answer.clone()]);
        Node::new(&ty, format!("handler {}", "$".repeat(clauses.len())), clauses)
    }

    pub fn handler_around(
        &mut self,
        ty: &Type,
        effects: &[Effect],
        size: usize,
        body: Body<'_>,
    ) -> Node {
        match effects.iter().position(|effect| *effect == Effect::Prompt) {
            _ if effects.is_empty() => return body(self, ty),
            Some(0) => {
                let inside = self.under(&effects[..1], |this| {
                    this.handler_around(&INT, &effects[1..], size, body)
                });
                let template = "push_prompt far (fun () -> 1 + push_prompt near (fun () -> $))";
                return self.convert(Node::new(&INT, template, [inside]), ty);
            }
            Some(at) => {
                let inner = &mut |this: &mut Self, ty: &Type| {
                    this.handler_around(ty, &effects[at..], size, body)
                };
                return self.handler_around(ty, &effects[..at], size, inner);
            }
            None => {}
        }
        let is_tame = effects.iter().any(|effect| self.mix.tame.contains(effect));
        if let [Effect::Operation(Operation { name, argument, result, owner: None })] = effects
            && (argument, result) == (&INT, &UNIT)
            && !is_tame
            && self.one_in(2)
        {
            let stream = self.stream(name, effects, body);
            return self.convert(stream, ty);
        }
        let handled = if self.one_in(2) { ty.clone() } else { self.plain_type() };
        let body = self.handled_body(effects, &handled, body);
        match self.below(10) {
            0..=3 => self.state_handler(ty, effects, size, body),
            4 if !is_tame => self.shallow_handler(ty, effects, size, body),
            kind => {
                let mut clauses =
                    self.clauses(effects, &handled, Setting { answer: ty, state: &[], size });
                let is_match = kind == 5 && handled != *ty;
                if !is_match && self.one_in(6) {
                    let name = self.name("x");
                    let last = self.expr_with(&[(name.clone(), ty.clone())], ty, 3);
                    clauses.push(Node::optional(format!("\n| finally {name} -> $"), [last]));
                }
                let keyword = if is_match { "match" } else { "handle" };
                let template = format!("{keyword} $ with{}", "$".repeat(clauses.len()));
                Node::new(ty, template, [vec![body], clauses].concat())
            }
        }
    }

    fn handled_body(&mut self, effects: &[Effect], ty: &Type, body: Body<'_>) -> Node {
        let body = self.under(effects, |this| body(this, ty));
        // The optimiser cannot remove a handler whose body it does not know.
        if self.one_in(3) { Node::new(ty, "(hide (fun () -> $)) ()", [body]) } else { body }
    }

    /// Continuations that escape in data, and are resumed once, twice, or in turns.
    fn stream(&mut self, name: &str, effects: &[Effect], body: Body<'_>) -> Node {
        let make = format!("(handle $ with effect ({name} x) k -> More (x, k) | n -> Done n)");
        let mut children = vec![self.under(effects, |this| body(this, &INT))];
        let template = match self.below(5) {
            0 => format!("drain 0 {make}"),
            1 => format!("drain_twice {make}"),
            2 => format!("let s = {make} in drain 0 s + drain 1 s"),
            3 => {
                children.push(self.under(effects, |this| this.expr(&INT, 6)));
                format!("interleave 0 [{make}; {make}]")
            }
            _ => {
                let (stream, others) = (self.name("stream"), self.some_effects());
                children.push(self.handler_around(&INT, &others, 3, &mut |this, ty| {
                    this.convert(Node::leaf(&INT, format!("drain 0 {stream}")), ty)
                }));
                format!("let {stream} = {make} in $")
            }
        };
        Node::new(&INT, template, children)
    }

    /// A state-passing handler that has not been given its state, which is an ordinary function.
    pub fn awaiting_state(&mut self, size: usize) -> Node {
        let (effects, [handled, answer]) =
            (self.some_operations(), [(); 2].map(|()| self.plain_type()));
        let body = self.handled_body(&effects, &handled, &mut |this, ty| this.expr(ty, size / 2));
        self.stateful(&answer, &effects, size / 2, body).0
    }

    /// The handler around its body, and the types of its state.
    fn stateful(
        &mut self,
        answer: &Type,
        effects: &[Effect],
        size: usize,
        body: Node,
    ) -> (Node, Vec<Type>) {
        let count = 1 + usize::from(self.one_in(3));
        let state: Vec<Binding> = (0..count).map(|_| (self.name("s"), self.any_type())).collect();
        let clauses = self.clauses(effects, &body.ty, Setting { answer, state: &state, size });
        let types: Vec<Type> = state.into_iter().map(|(_, ty)| ty).collect();
        let template = format!("handle $ with{}", "$".repeat(clauses.len()));
        let ty = Type::function(&types, answer.clone());
        (Node::new(&ty, template, [vec![body], clauses].concat()), types)
    }

    /// State passing, and the things that look like it but must not be compiled as it.
    fn state_handler(&mut self, ty: &Type, effects: &[Effect], size: usize, body: Node) -> Node {
        let (mut handler, mut types) = self.stateful(ty, effects, size, body);
        let (run, arguments) = (self.name("run"), " $".repeat(types.len()));
        let template = match self.below(8) {
            0 => {
                types.extend(types.clone());
                format!("let {run} = $ in show ({run}{arguments}); {run}{arguments}")
            }
            1 => format!("let {run} = $ in note 9; {run}{arguments}"),
            2 | 3 => {
                handler.template += &format!("\n| finally {run} -> {run}{arguments}");
                handler.children.extend(self.exprs(&types, 0));
                return Node { ty: ty.clone(), ..handler };
            }
            _ => format!("${arguments}"),
        };
        Node::new(ty, template, [vec![handler], self.exprs(&types, size / 2)].concat())
    }

    fn shallow_handler(&mut self, ty: &Type, effects: &[Effect], size: usize, body: Node) -> Node {
        let (go, turn, result) = (self.name("go"), self.name("turn"), self.name("x"));
        let mut children = self.scoped(&[(turn.clone(), INT)], |this| {
            let clause = |effect| this.shallow_clause(effect, (&go, &turn), ty, size / 2);
            effects.iter().map(clause).collect::<Vec<_>>()
        });
        let handler = format!("shallow handler{}\n| {result} -> $", "$".repeat(children.len()));
        children.extend([self.convert(Node::leaf(&body.ty, result), ty), body]);
        let template = format!(
            "let rec {go} {turn} next = with {handler} handle next () in\n{go} 0 (fun () -> $)"
        );
        Node::new(ty, template, children)
    }
}
