//! `match` and `function`.

use super::Generator;
use super::patterns::Patterns;
use crate::tree::Node;
use crate::types::{BOOL, INT, Type, UNIT};

impl Generator {
    pub fn matching(&mut self, wanted: Option<&Type>, size: usize) -> Option<Node> {
        (size > 2).then_some(())?;
        let ty = self.or_any(wanted);
        let has_shape = |this: &Self, ty: &Type| {
            ["*", "list"].contains(&ty.head()) || this.data.0.contains_key(ty.head())
        };
        let variable = if self.one_in(2) { self.variable_where(has_shape) } else { None };
        let subject = variable.unwrap_or_else(|| {
            let types: Vec<Type> = (0..=self.below(2)).map(|_| self.any_type()).collect();
            let ty = if let [only] = &types[..] { only.clone() } else { Type::new("*", types) };
            let subject = self.expr(&ty, size / 3);
            // The optimiser would otherwise often know which case is taken.
            if self.one_in(2) { Node::new(&ty, "hide $", [subject]) } else { subject }
        });
        let cases = self.cases(&subject.ty, &ty, size * 2 / 3);
        let template = format!("match $ with{}", "$".repeat(cases.len()));
        Some(Node::new(&ty, template, [vec![subject], cases].concat()))
    }

    /// They take every value, unless the program may fail.
    pub fn cases(&mut self, subject: &Type, ty: &Type, size: usize) -> Vec<Node> {
        let count = self.below(4);
        let body = |this: &mut Self, bound: &[_]| this.expr_with(bound, ty, size / (count + 2));
        let mut cases: Vec<Node> = (0..count).map(|_| self.refutable_case(subject, body)).collect();
        if count > 0 && self.mix.may_fail && self.one_in(6) {
            return cases;
        }
        let rest = self.constructor_patterns(subject).filter(|_| count < 2).unwrap_or_else(|| {
            let mut made = Patterns::irrefutable();
            vec![(self.pattern(subject, 1, &mut made), made.bound)]
        });
        let size = size / (count + rest.len());
        for (pattern, bound) in rest {
            cases.push(Node::optional(
                format!("\n| {pattern} -> $"),
                [self.expr_with(&bound, ty, size)],
            ));
        }
        cases
    }

    fn refutable_case(
        &mut self,
        subject: &Type,
        body: impl FnOnce(&mut Self, &[(String, Type)]) -> Node,
    ) -> Node {
        let mut made = Patterns::refutable();
        let pattern = self.pattern(subject, 3, &mut made);
        let takes_all = pattern == "_" || made.bound.iter().any(|(name, _)| *name == pattern);
        if takes_all || self.one_in(6) {
            let guard = self.scoped(&made.bound, |this| this.expr(&BOOL, 2));
            return Node::optional(
                format!("\n| {pattern} when $ -> $"),
                [guard, body(self, &made.bound)],
            );
        }
        Node::optional(format!("\n| {pattern} -> $"), [body(self, &made.bound)])
    }

    /// Many rows that overlap, tried on many values: each shows which row it has met.
    pub fn decision_table(&mut self, wanted: Option<&Type>, _size: usize) -> Option<Node> {
        wanted.is_none_or(|ty| *ty == UNIT).then_some(())?;
        let column = |_| if self.one_in(2) { self.base_type() } else { self.plain_type() };
        let subject = Type::new("*", [0, 1].map(column));
        let row = |row: usize| {
            self.refutable_case(&subject, |this, bound| {
                let shown = bound.first().filter(|_| this.one_in(3));
                let shown = shown.and_then(|(name, ty)| this.observe(name, ty));
                let template = format!("{}{row}", if shown.is_some() { "$; " } else { "" });
                Node::new(&INT, template, Vec::from_iter(shown))
            })
        };
        let mut children: Vec<Node> = (1..=7).map(row).collect();
        let rows = "$".repeat(children.len());
        // With no variables in sight, the values are constants.
        let variables = std::mem::take(&mut self.variables);
        let is_closed = !subject.mentions(&Type::is_rigid);
        let count = if is_closed { 12 } else { 0 };
        let values = self.within(
            |place| *place = super::Place { repeats: 1, ..Default::default() },
            |this| {
                (0..count)
                    .map(|_| Node::optional("$; ", [this.construct(&subject, 0)]))
                    .collect::<Vec<_>>()
            },
        );
        self.variables = variables;
        self.steps += 100 * self.place.repeats;
        children.extend(values);
        let template = format!(
            "iter (fun it -> note (match it with{rows}\n| _ -> 0)) [{}]",
            "$".repeat(count)
        );
        Some(Node::new(&UNIT, template, children))
    }
}
