//! Random handlers, with every kind of clause, and the operations that they take.

use crate::expressions::{Generator, Hole};
use crate::tree::Type::{Bool, Cell, Float, Int, List, Pair, Ref, Unit};
use crate::tree::{Node, Type};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    Get,
    Put,
    Ask,
    Flip,
    Fail,
    Yield,
    Scale,
    Split,
    Pick,
    /// `take` on a cell, and `lookup` on a reference.
    Take,
    Lookup,
    Prompt,
}

impl Effect {
    pub const ALL: [Self; 14] = {
        use Effect::{Ask, Fail, Flip, Get, Lookup, Pick, Prompt, Put, Scale, Split, Take, Yield};
        [Get, Put, Ask, Ask, Flip, Flip, Fail, Yield, Scale, Split, Pick, Take, Lookup, Prompt]
    };

    /// The types of its argument and its result, for those that have just one of each.
    fn signature(self) -> (Type, Type) {
        match self {
            Self::Get | Self::Take | Self::Lookup => (Unit, Int),
            Self::Put | Self::Yield => (Int, Unit),
            Self::Ask | Self::Fail | Self::Pick | Self::Prompt => (Int, Int),
            Self::Flip => (Unit, Bool),
            Self::Scale => (Float, Float),
            Self::Split => (Pair, List),
        }
    }
}

/// Where clauses are being made.
#[derive(Clone, Copy)]
struct Setting<'a> {
    answer: Type,
    /// The parameters of a state-passing handler.
    state: &'a [(&'a str, Type)],
    size: usize,
}

impl Generator {
    /// An expression to print, under handlers for most of what it may perform.
    pub fn result(&mut self) -> Node {
        let ty = self.any_type();
        let mut effects = self.palette.clone();
        effects.retain(|_| !self.one_in(30));
        // A second handler for one of them gives its clauses somewhere else to perform it.
        if self.one_in(2) {
            effects.push(self.choose(&self.palette.clone()));
        }
        let size = 8 + self.below(24);
        self.nest(ty, &effects, size)
    }

    fn nest(&mut self, ty: Type, effects: &[Effect], size: usize) -> Node {
        if effects.is_empty() {
            return self.expr(ty, size);
        }
        let (outer, inner) = effects.split_at(1 + self.below(effects.len()));
        self.handler_around(ty, outer, size / 4, &mut |this, ty| this.nest(ty, inner, size))
    }

    pub fn handler(&mut self, ty: Type, size: usize) -> Node {
        let body = &mut |this: &mut Self, ty: Type| this.expr(ty, size * 2 / 3);
        if ty == Int && !self.wrappers.is_empty() && self.one_in(2) {
            let (template, effects) = self.choose(&self.wrappers.clone());
            return Node::new(ty, template, vec![self.under(&effects, Int, body)]);
        }
        let effects: Vec<Effect> =
            (0..=self.below(2)).map(|_| self.choose(&self.palette.clone())).collect();
        self.handler_around(ty, &effects, size / 3, body)
    }

    /// A top-level function of a thunk, or one that gives a handler value.
    pub fn reusable_handler(&mut self) -> Node {
        let (name, effects) = (self.name("h"), vec![self.choose(&self.palette.clone())]);
        let (definition, usage) = if self.one_in(2) || effects == [Effect::Prompt] {
            let inside = self.handler_around(Int, &effects, 6, &mut |this, ty| {
                this.convert(Node::new(Int, "body ()", Vec::new()), ty)
            });
            (
                Node::new(Unit, format!("let {name} body = $"), vec![inside]),
                format!("{name} (fun () -> $)"),
            )
        } else {
            let setting = Setting { answer: Int, state: &[], size: 6 };
            let (text, children) =
                self.with_variables(&[("n", Int)], |this| this.clauses(&effects, Int, setting));
            (
                Node::new(Unit, format!("let {name} n = handler {text}"), children),
                format!("with {name} 2 handle $"),
            )
        };
        self.wrappers.push((usage, effects));
        definition
    }

    fn under(
        &mut self,
        effects: &[Effect],
        ty: Type,
        body: &mut dyn FnMut(&mut Self, Type) -> Node,
    ) -> Node {
        let mark = self.handled.len();
        self.handled.extend(effects);
        let body = body(self, ty);
        self.handled.truncate(mark);
        body
    }

    /// Goes on from a value of one type to some value of another.
    fn convert(&mut self, from: Node, ty: Type) -> Node {
        if from.ty == ty {
            return from;
        }
        let name = self.name("v");
        let rest = self.with_variables(&[(&name, from.ty)], |this| this.expr(ty, 0));
        Node::new(ty, format!("let {name} = $ in print {name}; $"), vec![from, rest])
    }

    fn handler_around(
        &mut self,
        ty: Type,
        effects: &[Effect],
        size: usize,
        body: &mut dyn FnMut(&mut Self, Type) -> Node,
    ) -> Node {
        if let [Effect::Prompt, rest @ ..] = effects {
            let inside = self.under(&[Effect::Prompt], Int, &mut |this, ty| {
                this.handler_around(ty, rest, size, body)
            });
            return self.convert(
                Node::new(
                    Int,
                    "push_prompt far (fun () -> 1 + push_prompt near (fun () -> $))",
                    vec![inside],
                ),
                ty,
            );
        }
        if let Some(at) = effects.iter().position(|&effect| effect == Effect::Prompt) {
            return self.handler_around(ty, &effects[..at], size, &mut |this, ty| {
                this.handler_around(ty, &effects[at..], size, body)
            });
        }
        if effects.is_empty() {
            return body(self, ty);
        }
        let tame = effects.iter().any(|effect| self.tame.contains(effect));
        if effects == [Effect::Yield] && !tame && self.one_in(2) {
            let stream = self.stream(body);
            return self.convert(stream, ty);
        }
        let handled = if self.one_in(2) { ty } else { self.any_type() };
        let mut body = self.under(effects, handled, body);
        // The optimiser cannot remove a handler whose body it does not know.
        if self.one_in(3) {
            body = Node::new(handled, "(hide (fun () -> $)) ()", vec![body]);
        }
        match self.below(10) {
            0..=3 => self.state_handler(ty, effects, size, body),
            4 if !tame => self.shallow_handler(ty, effects, size, body),
            _ => {
                let (mut text, mut children) =
                    self.clauses(effects, handled, Setting { answer: ty, state: &[], size });
                if self.one_in(6) {
                    text += "| finally r -> $";
                    children.push(self.with_variables(&[("r", ty)], |this| this.expr(ty, 3)));
                }
                Node::new(ty, format!("handle $ with {text}"), [vec![body], children].concat())
            }
        }
    }

    /// Continuations that escape in data, and are resumed once, twice, or in turns.
    fn stream(&mut self, body: &mut dyn FnMut(&mut Self, Type) -> Node) -> Node {
        let make = "(handle $ with effect (Yield x) k -> More (x, k) | n -> Done n)";
        let mut children = vec![self.under(&[Effect::Yield], Int, body)];
        let template = match self.below(5) {
            0 => format!("drain 0 {make}"),
            1 => format!("drain_twice {make}"),
            2 => format!("let s = {make} in drain 0 s + drain 1 s"),
            3 => {
                children.push(self.under(&[Effect::Yield], Int, &mut |this, ty| this.expr(ty, 6)));
                format!("interleave 0 [{make}; {make}]")
            }
            _ => {
                let effects = [self.choose(&self.palette.clone())];
                children.push(self.handler_around(Int, &effects, 3, &mut |this, ty| {
                    this.convert(Node::new(Int, "drain 0 stream", Vec::new()), ty)
                }));
                format!("let stream = {make} in $")
            }
        };
        Node::new(Int, template, children)
    }

    /// State passing, and the things that look like it but must not be compiled as it.
    fn state_handler(&mut self, ty: Type, effects: &[Effect], size: usize, body: Node) -> Node {
        let names = [self.name("s"), self.name("s")];
        let state: Vec<(&str, Type)> = names[..1 + usize::from(self.one_in(4))]
            .iter()
            .map(|name| (&**name, self.any_type()))
            .collect();
        let (text, clauses) =
            self.clauses(effects, body.ty, Setting { answer: ty, state: &state, size });
        let (mut children, arguments) = ([vec![body], clauses].concat(), " $".repeat(state.len()));
        let initial =
            |this: &mut Self| state.iter().map(|&(_, ty)| this.expr(ty, 0)).collect::<Vec<_>>();
        children.extend(initial(self));
        let template = match self.below(8) {
            0 => {
                children.extend(initial(self));
                format!(
                    "let run = (handle $ with {text}) in print (run{arguments}); run{arguments}"
                )
            }
            1 => format!("let run = (handle $ with {text}) in log 9; run{arguments}"),
            2 | 3 => format!("handle $ with {text}| finally run -> run{arguments}"),
            _ => format!("(handle $ with {text}){arguments}"),
        };
        Node::new(ty, template, children)
    }

    fn shallow_handler(&mut self, ty: Type, effects: &[Effect], size: usize, body: Node) -> Node {
        let (go, handled) = (self.name("go"), body.ty);
        let (mut text, mut children) = (String::new(), Vec::new());
        for &effect in effects {
            let (head, argument, resumed) = self.clause_head(effect);
            let resumed = resumed.map_or("$", |text| text);
            let (template, holes) = match (effect, self.below(3)) {
                (Effect::Fail, _) => ("$".into(), vec![ty]),
                (_, 0) => (
                    format!("{go} (turn + 1) (fun () -> let r = k {resumed} in log turn; r)"),
                    vec![effect.signature().1],
                ),
                (_, 1) => (
                    format!("if tick () then print ({go} turn (fun () -> k {resumed})); $"),
                    vec![effect.signature().1, ty],
                ),
                _ => (
                    format!("let v = {resumed} in {go} (turn + 1) (fun () -> k v)"),
                    vec![effect.signature().1],
                ),
            };
            let skipped = usize::from(resumed != "$" && effect != Effect::Fail);
            let guarded = format!("if turn > 30 then {} else ({template})", ty.simplest());
            children.push(self.with_variables(&[argument, ("turn", Int)], |this| {
                this.plain(ty, &guarded, &holes[skipped..], size / 2)
            }));
            text += &format!("| {head} -> $ ");
        }
        children.extend([self.with_variables(&[("r", handled)], |this| this.expr(ty, 2)), body]);
        Node::new(
            ty,
            format!(
                "let rec {go} turn next = with shallow handler {text}| r -> $ handle next () in {go} 0 (fun () -> $)"
            ),
            children,
        )
    }

    /// The head of a clause, the variable that it binds, and the only value to resume with if it is polymorphic.
    fn clause_head(
        &mut self,
        effect: Effect,
    ) -> (String, (&'static str, Type), Option<&'static str>) {
        let argument = ("arg", effect.signature().0);
        let mut instance = |ty: Type| self.variable(ty).unwrap_or_else(|| ty.simplest().into());
        match effect {
            Effect::Take => (format!("{}#take arg k", instance(Cell)), argument, None),
            Effect::Lookup => (format!("{}#lookup arg k", instance(Ref)), argument, None),
            Effect::Pick => {
                let pick = self.choose(&["(hd options)", "(hd (reverse options))"]);
                ("effect (Pick options) k".into(), ("shared", Ref), Some(pick))
            }
            _ => (format!("effect ({effect:?} arg) k"), argument, None),
        }
    }

    fn clauses(
        &mut self,
        effects: &[Effect],
        handled: Type,
        setting: Setting<'_>,
    ) -> (String, Vec<Node>) {
        let (mut text, mut children) = (String::new(), Vec::new());
        let parameters: String =
            setting.state.iter().map(|(name, _)| format!("fun {name} -> ")).collect();
        for &effect in effects {
            let (head, argument, resumed) = self.clause_head(effect);
            let setting = Setting { size: setting.size / effects.len() + 1, ..setting };
            let before = if !setting.state.is_empty() && self.one_in(5) { "$; " } else { "" };
            self.with_variables(&[argument], |this| {
                children.extend((!before.is_empty()).then(|| this.expr(Unit, 2)));
                children.push(this.with_variables(setting.state, |this| {
                    this.clause_body(effect, resumed, setting)
                }));
            });
            text += &format!("| {head} -> ({before}{parameters}$) ");
        }
        if handled != setting.answer || !setting.state.is_empty() || self.one_in(2) {
            let shown: String =
                setting.state.iter().map(|(name, _)| format!("print {name}; ")).collect();
            text += &format!("| result -> ({parameters}{shown}$) ");
            children.push(self.with_variables(setting.state, |this| {
                this.convert(Node::new(handled, "result", Vec::new()), setting.answer)
            }));
        }
        (text, children)
    }

    /// `k v`, followed by the next state.
    fn resumption(&mut self, effect: Effect, resumed: Option<&str>, setting: Setting<'_>) -> Node {
        let mut holes: Vec<Type> = setting.state.iter().map(|&(_, ty)| ty).collect();
        holes.splice(0..0, resumed.is_none().then_some(effect.signature().1));
        let (first, state) =
            (format!("k {}", resumed.unwrap_or("$")), " $".repeat(setting.state.len()));
        let is_plain = state.is_empty() || self.tame.contains(&effect);
        let template = match self.below(if is_plain { 1 } else { 10 }) {
            8 => format!("let next = {first} in log 8; next{state}"),
            9 => {
                holes.extend(setting.state.iter().map(|&(_, ty)| ty));
                format!("let next = {first} in if tick () then print (next{state}); next{state}")
            }
            _ => first + &state,
        };
        let handled =
            if self.one_in(3) { self.handled.clone() } else { std::mem::take(&mut self.handled) };
        let node = self.plain(setting.answer, &template, &holes, setting.size / 2);
        self.handled = handled;
        node
    }

    fn clause_body(&mut self, effect: Effect, resumed: Option<&str>, setting: Setting<'_>) -> Node {
        let Setting { answer, size, .. } = setting;
        if effect == Effect::Fail {
            return self.expr(answer, size);
        }
        let resume = |this: &mut Self| this.resumption(effect, resumed, setting);
        let after = |this: &mut Self, names: &[(&str, Type)]| {
            this.with_variables(names, |this| this.expr(answer, size))
        };
        // Those of the kinds below that resume last, if at all.
        let kind = if self.tame.contains(&effect) {
            self.choose(&[1, 3, 10, 10, 15])
        } else {
            self.below(16)
        };
        let (template, children) = match kind {
            0 => return self.expr(answer, size),
            1 | 2 => (
                "if $ then $ else $",
                vec![self.expr(Bool, 2), resume(self), self.expr(answer, size / 2)],
            ),
            3 | 4 => ("$; $", vec![self.expr(Unit, size), resume(self)]),
            5 | 6 => ("let r = $ in print r; $", vec![resume(self), after(self, &[("r", answer)])]),
            7 | 8 => ("print $; $", vec![resume(self), resume(self)]),
            9 => (
                "let again () = $ in iter (fun _ -> if tick () then print (again ())) [1; 2]; $",
                vec![resume(self), after(self, &[])],
            ),
            // The continuation is used once, but an outer handler may clone the frame that holds it.
            10 => ("let first = $ in log first; $", vec![self.performance(Int, 1), resume(self)]),
            11 => {
                let (effects, resumption) = ([self.choose(&self.palette.clone())], resume(self));
                return self.handler_around(answer, &effects, size, &mut |this, ty| {
                    this.convert(resumption.clone(), ty)
                });
            }
            12 => (
                "saved := (fun n -> print $; n) :: !saved; $",
                vec![resume(self), after(self, &[])],
            ),
            _ => return resume(self),
        };
        Node::new(answer, template, children)
    }

    pub fn performance(&mut self, ty: Type, size: usize) -> Node {
        if self.handled.is_empty() {
            return self.expr(ty, size / 2);
        }
        let effect = self.choose(&self.handled.clone());
        let (argument, result) = effect.signature();
        // Otherwise a leaf could go on performing for ever.
        let handled =
            if size == 0 { std::mem::take(&mut self.handled) } else { self.handled.clone() };
        let node = match effect {
            Effect::Fail => {
                self.plain(ty, "if $ then absurd (perform (Fail $)) else $", &[Bool, Int, ty], size)
            }
            Effect::Pick => self.plain(ty, "perform (Pick [$; $])", &[ty, ty], size),
            Effect::Take if self.one_in(4) => self.plain(Unit, "$#give $", &[Cell, Int], 1),
            Effect::Take => self.plain(Int, "$#take ()", &[Cell], 1),
            Effect::Lookup => self.plain(Int, "! $", &[Ref], 1),
            Effect::Prompt => {
                let (operator, prompt) = (
                    self.choose(&["shift", "control", "shift0", "control0"]),
                    self.choose(&["near", "near", "far"]),
                );
                let holes: &[Hole<'_>] = &[(Int, &[]), (Int, &[("rest", Type::Function)])];
                self.fill(
                    Int,
                    &format!("{operator} {prompt} (fun rest -> if tick () then rest $ + $ else 0)"),
                    holes,
                    size,
                )
            }
            _ => self.plain(result, &format!("perform ({effect:?} $)"), &[argument], size),
        };
        let node = self.convert(node, ty);
        self.handled = handled;
        node
    }
}
