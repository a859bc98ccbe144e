//! A whole program: its declarations, its definitions and actions, and the files that they go in.

use super::Generator;
use super::blocks::Statement;
use super::effects::Effect;
use super::forms::{Level, forms};
use super::scope::Variable;
use crate::data::{Data, Shape};
use crate::program::{Access, Item, Program, preamble};
use crate::tree::{Node, words};
use crate::types::{Type, UNIT};

impl Generator {
    pub fn program(mut self, lines: Option<usize>) -> Program {
        let cell = Data { parameters: Vec::new(), shape: Shape::Instance("counter".into()) };
        self.data.0.extend((!self.in_ocaml()).then(|| ("cell".into(), cell)));
        let mut items = self.declarations(lines.map_or(1, |lines| 1 + lines / 600));
        let (count, mut length) = (items.len() + 2 + self.below(6), 0);
        while lines.map_or(items.len() < count, |lines| length < lines * 9 / 10) {
            let new = if self.one_in(self.mix.odds_of_sharing) {
                self.shared_function()
            } else {
                vec![self.item(Self::code_item)]
            };
            length += new.iter().map(|item| item.node.text().lines().count()).sum::<usize>();
            items.extend(new);
        }
        for at in 0..self.variables.len() {
            if self.is_worth_showing(at) {
                items.push(self.item(|this| this.final_showing(at)));
            }
        }
        if self.one_in(40) && !self.in_ocaml() {
            items.push(self.item(|_| Node::optional("#quit", [])));
        }
        let modules = self.divide(&mut items, lines.is_some());
        let preamble = preamble(self.mix.dialect).collect();
        Program { dialect: self.mix.dialect, data: self.data, preamble, items, modules }
    }

    /// The types and effects, of which there are more in proportion to `scale`.
    fn declarations(&mut self, scale: usize) -> Vec<Item> {
        let mut declarations = Vec::new();
        for _ in 0..scale * 2 {
            let ty = self.new_type(2);
            self.mix.types.push(ty);
        }
        for _ in 0..self.below(3) * scale {
            declarations.push(self.type_declaration());
        }
        for _ in 0..usize::from(self.mix.has_handlers) * (1 + self.below(3) + scale / 3) {
            declarations.extend(self.effect_declaration());
        }
        self.mix.tame = self.mix.effects.clone();
        self.mix.tame.retain(|_| self.random.bool());
        let item = |(node, declares)| Item { node, declares, file: 0 };
        let mut items: Vec<Item> = declarations.into_iter().map(item).collect();
        // With few instances in sight, a clause and a `perform` often name the same one.
        for effect in self.mix.effects.clone() {
            if let Effect::Operation(operation) = effect
                && let Some(owner) = operation.owner
            {
                items.push(self.item(|this| {
                    let instance = this.instance(&owner);
                    this.definition_of(vec![instance])
                }));
            }
        }
        items
    }

    pub fn item(&mut self, make: impl FnOnce(&mut Self) -> Node) -> Item {
        let mark = self.variables.len();
        self.steps = 0;
        let node = make(self);
        let own_name = |variable: &Variable| words(&variable.name).next().map(String::from);
        Item {
            node,
            declares: self.variables[mark..].iter().filter_map(own_name).collect(),
            file: 0,
        }
    }

    fn code_item(&mut self) -> Node {
        let size = 3 + self.below(14);
        if self.one_in(10)
            && let Some(written) = self.written_definition(forms!("definitions"), Level::Top, size)
        {
            return written;
        }
        let statement = match self.below(11) {
            0 if self.one_in(40) => Statement::Define(self.large_function()),
            0..=2 => Statement::Define(self.function_definition(Level::Top, size)),
            3 if self.mix.has_handlers => Statement::Define(self.reusable_handler()),
            4..=6 if self.mix.has_handlers => Statement::Do(self.handled_result(size + 6)),
            4 => Statement::Do(self.block_before(size, |this| this.expr(&UNIT, size))),
            10 => Statement::Do(self.library_tour()),
            _ => self.statement(Level::Top, size),
        };
        match statement {
            Statement::Define(definition) => definition,
            Statement::Do(action) => self.action(action),
        }
    }

    /// One that passes the sizes at which the compiler stops inlining, and then cuts a function up.
    fn large_function(&mut self) -> Node {
        let (name, size) = (self.name("f"), self.choose(&[150, 150, 300, 900]));
        let body = self.under(&self.mix.effects.clone(), |this| {
            this.block_before(size, |this| this.leaf(&UNIT))
        });
        let (needs, steps) = (self.mix.effects.clone(), self.steps);
        self.variables.push(Variable {
            needs,
            steps,
            ..Variable::new(&name, Type::function(&[UNIT], UNIT))
        });
        Node::optional(format!("let {name} () = $"), [body])
    }

    /// Something under handlers for all of the program's effects.
    fn handled_result(&mut self, size: usize) -> Node {
        let mut effects = self.mix.effects.clone();
        effects.retain(|_| !self.mix.may_fail || !self.one_in(10));
        self.random.shuffle(&mut effects);
        // A second handler for one of them gives its clauses somewhere else to perform it.
        if self.one_in(2) {
            effects.extend(self.random.choice(&self.mix.effects).cloned());
        }
        let ty = self.plain_type();
        self.nest(&ty, &effects, size / 4, &mut |this, ty| this.expr(ty, size))
    }

    fn final_showing(&mut self, at: usize) -> Node {
        let needs = self.variables[at].needs.clone();
        let shown = self.nest(&UNIT, &needs, 2, &mut |this, ty| {
            let shown = this.show_variable(at).unwrap_or(Node::leaf(&UNIT, "()"));
            this.convert(shown, ty)
        });
        self.action(shown)
    }

    /// In Eff, an expression that is an item prints its own value.
    pub fn action(&mut self, value: Node) -> Node {
        if self.one_in(3) && self.data.is_plain(&value.ty) && !self.in_ocaml() {
            return Node::optional("$", [value]);
        }
        Node::optional("let () = $", [self.shown(value)])
    }

    /// Cuts some programs into files.
    fn divide(&mut self, items: &mut [Item], is_long: bool) -> Vec<Access> {
        let is_divided = !self.in_ocaml() && (is_long || self.one_in(5));
        let count = if is_divided { 1 + self.below(3) } else { 0 };
        let mut modules: Vec<Access> =
            (0..count).map(|_| self.choose(&[Access::Opened, Access::Qualified])).collect();
        if let Some(last) = modules.last_mut().filter(|_| self.one_in(4)) {
            *last = Access::Included;
        }
        let cuts: Vec<usize> = (0..count).map(|_| self.below(items.len())).collect();
        for (at, item) in items.iter_mut().enumerate() {
            item.file = cuts.iter().filter(|&&cut| cut <= at).count();
        }
        modules
    }
}
