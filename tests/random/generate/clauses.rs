//! A handler's clauses, which do everything that can be done with a continuation.

use super::Generator;
use super::effects::{Effect, Operation};
use super::patterns::Patterns;
use super::scope::Binding;
use crate::tree::Node;
use crate::types::{BOOL, EMPTY, INT, Type, UNIT};

/// Where clauses are being made.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub answer: &'a Type,
    /// The parameters of a state-passing handler.
    pub state: &'a [Binding],
    pub size: usize,
}

/// All of a clause before its arrow.
struct Head {
    template: String,
    /// Its instance, if it has one.
    children: Vec<Node>,
    bound: Vec<Binding>,
    k: String,
    /// `None` if it cannot be resumed.
    answer: Option<Answer>,
    is_tame: bool,
}

/// What a continuation is given.
enum Answer {
    Any(Type),
    /// A clause for a polymorphic effect has little choice.
    Only(String),
}

impl Generator {
    /// Those for the effects, and mostly one for the value.
    pub fn clauses(
        &mut self,
        effects: &[Effect],
        handled: &Type,
        setting: Setting<'_>,
    ) -> Vec<Node> {
        let each = Setting { size: setting.size / effects.len().max(1) + 1, ..setting };
        let mut clauses = Vec::new();
        for effect in effects {
            if matches!(effect, Effect::Operation(Operation { owner: None, .. })) && self.one_in(6)
            {
                clauses.push(self.clause(effect, true, each));
            }
            clauses.push(self.clause(effect, false, each));
        }
        if handled != setting.answer
            || !setting.state.is_empty()
            || effects.is_empty()
            || self.one_in(2)
        {
            let (result, mark) = (self.name("x"), self.variables.len());
            let (before, mut children) = self.before_state(setting);
            children.push(self.scoped(setting.state, |this| {
                let value = this.convert(Node::leaf(handled, &result), setting.answer);
                this.after_showing(mark, value)
            }));
            let keyword = self.choose(&["", "", "val "]);
            clauses.push(Node::optional(format!("\n| {keyword}{result} -> ({before}$)"), children));
        }
        clauses
    }

    /// With `is_partial`, the clause does not take every argument.
    fn clause(&mut self, effect: &Effect, is_partial: bool, setting: Setting<'_>) -> Node {
        let head = self.head(effect, is_partial);
        let mut children = head.children.clone();
        let has_guard = is_partial && self.one_in(2);
        let before = self.scoped(&head.bound, |this| {
            children.extend(has_guard.then(|| this.expr(&BOOL, 2)));
            let (before, actions) = this.before_state(setting);
            children.extend(actions);
            children.push(this.scoped(setting.state, |this| this.clause_body(&head, setting)));
            before
        });
        let guard = if has_guard { " when $" } else { "" };
        Node::optional(format!("\n| {}{guard} -> ({before}$)", head.template), children)
    }

    /// `fun s -> ` for each part of the state, with now and then an action before it.
    fn before_state(&mut self, setting: Setting<'_>) -> (String, Vec<Node>) {
        let (mut text, mut actions) = (String::new(), Vec::new());
        for (at, (name, _)) in setting.state.iter().enumerate() {
            if self.one_in(5) {
                text += "$; ";
                actions.push(self.expr_with(&setting.state[..at], &UNIT, 2));
            }
            text += &format!("fun {name} -> ");
        }
        (text, actions)
    }

    fn head(&mut self, effect: &Effect, is_partial: bool) -> Head {
        let (k, is_tame) = (self.name("k"), self.mix.tame.contains(effect));
        let Effect::Operation(Operation { name, argument, result, owner }) = effect else {
            let options = self.name("options");
            let answer =
                self.choose(&[format!("(hd {options})"), format!("(hd (reverse {options}))")]);
            let (template, answer) =
                (format!("effect (Pick {options}) {k}"), Some(Answer::Only(answer)));
            return Head { template, children: Vec::new(), bound: Vec::new(), k, answer, is_tame };
        };
        let mut made = if is_partial { Patterns::refutable() } else { Patterns::irrefutable() };
        let pattern = self.pattern(argument, 1, &mut made);
        let template = match owner {
            Some(_) => format!("$#{name} {pattern} {k}"),
            None if self.one_in(5) => format!("effect {name} {pattern}, {k}"),
            None => format!("effect ({name} {pattern}) {k}"),
        };
        let children = owner.iter().map(|owner| self.instance(owner)).collect();
        let answer = (*result != EMPTY).then(|| Answer::Any(result.clone()));
        Head { template, children, bound: made.bound, k, answer, is_tame }
    }

    fn answer(&mut self, answer: &Answer, size: usize) -> Node {
        match answer {
            Answer::Any(ty) => self.expr(ty, size),
            Answer::Only(text) => Node::leaf(&EMPTY, text),
        }
    }

    /// `k v`, followed by the next state.
    fn resumption(&mut self, head: &Head, answer: &Answer, setting: Setting<'_>) -> Node {
        let mut types: Vec<Type> = setting.state.iter().map(|(_, ty)| ty.clone()).collect();
        let (k, next, state) = (&head.k, self.name("next"), " $".repeat(types.len()));
        let template = match self.below(if state.is_empty() || head.is_tame { 1 } else { 10 }) {
            8 => format!("let {next} = {k} $ in note 8; {next}{state}"),
            9 => {
                types.extend(types.clone());
                format!("let {next} = {k} $ in if tick () then show ({next}{state}); {next}{state}")
            }
            _ => format!("{k} ${state}"),
        };
        let size = setting.size / 2;
        let operands =
            |this: &mut Self| [vec![this.answer(answer, size / 2)], this.exprs(&types, size + 1)];
        let operands = if self.one_in(3) { operands(self) } else { self.effect_free(operands) };
        Node::new(setting.answer, template, operands.concat())
    }

    fn clause_body(&mut self, head: &Head, setting: Setting<'_>) -> Node {
        let Setting { answer: ty, size, .. } = setting;
        let Some(answer) = &head.answer else { return self.expr(ty, size) };
        let resume = |this: &mut Self| this.resumption(head, answer, setting);
        // Those of the kinds below that resume last, if at all.
        let kind = if head.is_tame { self.choose(&[1, 3, 10, 10, 15]) } else { self.below(19) };
        let name = self.name("x");
        let (template, children) = match (kind, answer) {
            (0 | 14 | 18, _) => return self.expr(ty, size),
            (1 | 2, _) => (
                "if $ then $ else $".into(),
                vec![self.expr(&BOOL, 2), resume(self), self.expr(ty, size / 2)],
            ),
            (3 | 4, _) => ("$; $".into(), vec![self.expr(&UNIT, size), resume(self)]),
            (5 | 6, _) => (
                format!("let {name} = $ in show {name}; $"),
                vec![resume(self), self.expr_with(&[(name, ty.clone())], ty, size)],
            ),
            (7 | 8, _) => ("show $; $".into(), vec![resume(self), resume(self)]),
            (9, _) => (
                format!(
                    "let {name} () = $ in iter (fun _ -> if tick () then show ({name} ())) [1; 2]; $"
                ),
                vec![resume(self), self.expr(ty, size)],
            ),
            // The continuation is used once, but an outer handler may clone the frame that holds it.
            (10, _) => {
                let first = self.performance(Some(&INT), 1).unwrap_or_else(|| self.leaf(&INT));
                ("note $; $".into(), vec![first, resume(self)])
            }
            (11, _) => {
                let effects = Vec::from_iter(self.random.choice(&self.mix.effects).cloned());
                let resumption = resume(self);
                let body = &mut |this: &mut Self, ty: &Type| this.convert(resumption.clone(), ty);
                return self.handler_around(ty, &effects, size / 2, body);
            }
            (12, _) => (
                format!("saved := (fun {name} -> show $; {name}) :: !saved; $"),
                vec![self.scoped(&[(name, INT)], resume), self.expr(ty, size)],
            ),
            // The continuation goes wherever a function can.
            (13, Answer::Any(given)) => {
                let state = setting.state.iter().map(|(_, ty)| ty);
                let parameters: Vec<Type> = [given].into_iter().chain(state).cloned().collect();
                let k = (head.k.clone(), Type::function(&parameters, ty.clone()));
                return self.expr_with(&[k], ty, size + 2);
            }
            _ => return resume(self),
        };
        Node::new(ty, template, children)
    }

    /// For a handler in the function `go`, whose parameters are `turn` and a thunk.
    pub fn shallow_clause(
        &mut self,
        effect: &Effect,
        (go, turn): (&str, &str),
        ty: &Type,
        size: usize,
    ) -> Node {
        let Head { template, mut children, bound, k, answer, .. } = self.head(effect, false);
        let body = self.scoped(&bound, |this| {
            children.push(this.expr(ty, size / 2));
            let Some(answer) = answer else { return "$".into() };
            children.push(this.answer(&answer, size / 2));
            let rest = match this.below(3) {
                0 => format!("{go} ({turn} + 1) (fun () -> let r = {k} $ in note {turn}; r)"),
                1 => {
                    children.push(this.leaf(ty));
                    format!("if tick () then show ({go} {turn} (fun () -> {k} $)); $")
                }
                _ => format!("let v = $ in {go} ({turn} + 1) (fun () -> {k} v)"),
            };
            format!("if {turn} > 30 then $ else ({rest})")
        });
        Node::optional(format!("\n| {template} -> ({body})"), children)
    }
}
