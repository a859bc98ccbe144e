//! One function with callers that differ: some give it closures that perform effects and some do
//! not, and each has handlers of its own. What the compiler learns from one must not harm another.

use effc_base::text::join;

use super::Generator;
use super::effects::Effect;
use super::forms::{Level, forms};
use super::scope::Variable;
use crate::library::Export;
use crate::program::Item;
use crate::tree::Node;
use crate::types::{Substitution, Type, UNIT};

impl Generator {
    /// The function's definition, if it is new, and then its callers.
    pub fn shared_function(&mut self) -> Vec<Item> {
        let mut items = Vec::new();
        let found = match self.below(8) {
            0 | 1 => self.higher_order_export().map(Variable::from),
            2 => self.variable_to_share(),
            3 => self.random.choice(&self.mix.shared).cloned(),
            _ => None,
        };
        let mut callee = found.unwrap_or_else(|| {
            items.push(self.item(Self::definition_to_share));
            self.mention(self.variables.len() - 1)
        });
        // Each choice of types has its own copy of a function, so all callers get the same.
        callee.ty = self.instantiate(&callee.ty, &mut Substitution::new());
        if callee.ty.uncurried().0.iter().all(|ty| self.can_make(ty)) {
            items.extend((0..2 + self.below(3)).map(|_| self.item(|this| this.caller(&callee))));
            self.mix.shared.push(callee);
        }
        items
    }

    /// A further call to one of those, from anywhere.
    pub fn shared_call(&mut self, wanted: Option<&Type>, size: usize) -> Option<Node> {
        let callee = self.random.choice(&self.mix.shared)?.clone();
        self.can_use(&callee).then_some(())?;
        self.steps += callee.steps * self.place.repeats;
        self.apply(&callee, wanted, size)
    }

    fn higher_order_export(&mut self) -> Option<&'static Export> {
        let module = if self.one_in(2) {
            self.choose(&["List", "List", "Array", "Array", "String"])
        } else {
            self.choose(&self.mix.modules.clone())
        };
        let fits =
            |each: &&Export| each.module == module && each.is_total() && each.ty.is_higher_order();
        self.random.choice(self.library.values.iter().filter(fits).collect::<Vec<_>>())
    }

    fn variable_to_share(&mut self) -> Option<Variable> {
        let handled = self.mix.effects.clone();
        let at = self.under(&handled, |this| {
            this.find_variable(|_, each| {
                each.ty.is_higher_order() || (each.ty.head() == "->" && !each.needs.is_empty())
            })
        })?;
        Some(self.mention(at))
    }

    fn definition_to_share(&mut self) -> Node {
        let size = 6 + self.below(10);
        let written = match self.below(7) {
            0 | 1 => None,
            2 | 3 if self.mix.has_handlers => return self.performing_function(size),
            4 if !self.mix.shared.is_empty() => return self.wrapper(),
            _ => self.written_definition(forms!("helpers"), Level::Top, size / 2),
        };
        written.unwrap_or_else(|| self.higher_order_definition(size))
    }

    /// One that hands its arguments on to a function that has other callers too.
    fn wrapper(&mut self) -> Node {
        let (name, inner) = (self.name("f"), self.choose(&self.mix.shared.clone()));
        let parameters = join((0..inner.ty.uncurried().0.len()).map(|at| format!("p{at}")), " ");
        let (before, after) = self.choose(&[("", ""), ("note 5; ", ""), ("hide (", ")")]);
        let text = format!("let {name} {parameters} = {before}{} {parameters}{after}", inner.name);
        self.variables.push(Variable { name, ..inner });
        Node::optional(text, [])
    }

    /// One that is sure to perform its effects, which its callers then handle in different ways.
    fn performing_function(&mut self, size: usize) -> Node {
        let (name, needs) = (self.name("f"), self.some_effects());
        let ty = Type::function(&[self.any_type()], self.any_type());
        let value = self.under(&needs, |this| this.performing(|this| this.lambda(&ty, size)));
        self.variables.push(Variable { needs, steps: self.steps, ..Variable::new(&name, ty) });
        Node::optional(format!("let {name} = $"), [value])
    }

    fn caller(&mut self, callee: &Variable) -> Node {
        if self.mix.has_handlers && callee.needs.is_empty() && self.one_in(6) {
            return self.gathering_caller(callee);
        }
        let mut effects = callee.needs.clone();
        if !self.one_in(3) {
            effects.extend(self.some_effects());
        }
        let size = 4 + self.below(6);
        let call = &mut |this: &mut Self, ty: &Type| {
            this.steps += callee.steps;
            let call = this.performing(|this| this.apply(callee, None, size));
            let call = call.unwrap_or_else(|| Node::leaf(&UNIT, "()"));
            this.convert(call, ty)
        };
        if self.one_in(4) {
            // The handlers are then left to this function's own callers.
            let (name, ty) = (self.name("f"), self.any_type());
            let body = self.under(&effects, |this| call(this, &ty));
            let variable = Variable::new(&name, Type::function(&[UNIT], ty));
            self.variables.push(Variable { needs: effects, steps: self.steps, ..variable });
            return Node::optional(format!("let {name} () = $"), [body]);
        }
        let unhandled: Vec<Effect> = effects
            .extract_if(.., |effect| self.one_in(if effect.has_default() { 3 } else { 12 }))
            .collect();
        let ty = self.plain_type();
        let mut value = self.under(&unhandled, |this| this.nest(&ty, &effects, 3, call));
        if !self.mix.may_fail && !unhandled.iter().all(Effect::has_default) {
            value = Node::new(&UNIT, "if never () then $", [self.shown(value)]);
        }
        self.action(value)
    }

    /// Looks at the result of each resumption only after the last, which must not have changed it.
    fn gathering_caller(&mut self, callee: &Variable) -> Node {
        let call =
            self.under(&[Effect::Pick], |this| this.performing(|this| this.apply(callee, None, 6)));
        let call = call.unwrap_or_else(|| Node::leaf(&UNIT, "()"));
        self.action(Node::new(
            &Type::new("list", [call.ty.clone()]),
            "gather (fun () -> $)",
            [call],
        ))
    }
}
