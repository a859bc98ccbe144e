//! Anonymous and named functions: polymorphic, recursive on a count or on data, and mutually so.

use super::Generator;
use super::forms::Level;
use super::patterns::Patterns;
use super::scope::{Binding, Variable};
use crate::data::Shape;
use crate::tree::Node;
use crate::types::{INT, Type, UNIT};

/// What a recursive call is taken to cost, which keeps it out of nested loops.
const RECURSION_STEPS: usize = 700;

#[derive(Clone)]
struct Signature {
    name: String,
    /// What it recurses on, which is its first parameter: a count, a list or a recursive variant.
    subject: Option<Type>,
    parameters: Vec<Type>,
    result: Type,
}

impl Signature {
    /// The function once it has its subject.
    fn call_on(&self, subject: &str) -> Variable {
        let ty = Type::function(&self.parameters, self.result.clone());
        Variable {
            steps: RECURSION_STEPS,
            ..Variable::new(format!("({} {subject})", self.name), ty)
        }
    }
}

impl Generator {
    pub fn lambda(&mut self, ty: &Type, size: usize) -> Node {
        let parameters = ty.uncurried().0;
        let mut count =
            if self.one_in(6) { 1 + self.below(parameters.len()) } else { parameters.len() };
        while !self.can_make(ty.after(count)) {
            count -= 1;
        }
        let (repeats, performs) = (self.place.repeats * 2, self.place.closures_perform);
        self.within(
            |place| (place.repeats, place.closures_perform) = (repeats, false),
            |this| {
                if count == 1 && size > 2 && !performs && this.one_in(4) {
                    let cases = this.cases(parameters[0], ty.after(1), size - 1);
                    return Node::new(ty, format!("function {}", "$".repeat(cases.len())), cases);
                }
                let (patterns, bound) = this.parameters(parameters[..count].iter().copied());
                let (result, size) = (ty.after(count), size.saturating_sub(1));
                let body = if performs {
                    this.scoped(&bound, |this| this.after_performing(result, size))
                } else {
                    this.expr_with(&bound, result, size)
                };
                Node::new(ty, format!("fun {patterns} -> $"), [body])
            },
        )
    }

    fn after_performing(&mut self, ty: &Type, size: usize) -> Node {
        let Some(first) = self.performance(None, 1) else { return self.expr(ty, size) };
        let name = self.name("x");
        let rest = self.expr_with(&[(name.clone(), first.ty.clone())], ty, size);
        Node::new(ty, format!("let {name} = $ in $"), [first, rest])
    }

    fn parameters<'a>(&mut self, types: impl Iterator<Item = &'a Type>) -> (String, Vec<Binding>) {
        let mut made = Patterns::irrefutable();
        let pattern = |ty: &Type| match self.below(2) {
            _ if *ty == UNIT => "()".into(),
            _ if ty.is_rigid() => self.variable_pattern(ty, &mut made),
            depth => self.pattern(ty, depth, &mut made),
        };
        (types.map(pattern).collect::<Vec<_>>().join(" "), made.bound)
    }

    /// A `let` of one function, or of several that call each other. They are then in scope.
    pub fn function_definition(&mut self, level: Level, size: usize) -> Node {
        self.functions(level, size, false)
    }

    /// The same at the top level, where each is given a function.
    pub fn higher_order_definition(&mut self, size: usize) -> Node {
        self.functions(Level::Top, size, true)
    }

    fn functions(&mut self, level: Level, size: usize, are_higher_order: bool) -> Node {
        let mut needs = self.place.handled.clone();
        if level == Level::Top && self.one_in(if are_higher_order { 6 } else { 2 }) {
            needs = self.mix.effects.clone();
            needs.retain(|_| !self.one_in(3));
        }
        let count = self.choose(&[0, 0, 0, 0, 1, 1, 2]);
        let quotes = if self.one_in(4) { "''r" } else { "'r" };
        let rigid: Vec<Type> = (0..count).map(|_| Type::new(self.name(quotes), [])).collect();
        let (is_quiet, outer_steps) = (self.one_in(3), std::mem::take(&mut self.steps));
        let (group, definition) = self.within(
            |place| {
                place.handled.clone_from(&needs);
                place.rigid.extend(rigid.clone());
                (place.repeats, place.is_quiet) = (1, is_quiet);
            },
            |this| {
                let group = this.signatures(&rigid, are_higher_order);
                let definition = this.bodies(&group, size);
                (group, definition)
            },
        );
        let steps = std::mem::replace(&mut self.steps, outer_steps);
        for Signature { name, subject, parameters, result } in group {
            let takes_small_ints = subject == Some(INT);
            let ty = Type::function(&[Vec::from_iter(subject), parameters].concat(), result);
            let ty = ty
                .rewritten(&mut |ty| rigid.contains(ty).then(|| Type::Variable(ty.head().into())));
            let needs = needs.clone();
            self.variables.push(Variable {
                needs,
                takes_small_ints,
                steps,
                ..Variable::new(name, ty)
            });
        }
        definition
    }

    fn signatures(&mut self, rigid: &[Type], are_higher_order: bool) -> Vec<Signature> {
        let subject = match self.below(6) {
            0 => Some(INT),
            1 => Some(Type::new("list", [self.any_type()])),
            2 => self.recursive_type(),
            _ => None,
        };
        let count = if subject.is_some() && self.one_in(2) { self.width(2) } else { 1 };
        // With one type for all, the members of a group can hand a closure on.
        let closure = are_higher_order.then(|| self.closure_type());
        let signature = |_| {
            let count = self.width(usize::from(subject.is_none())).saturating_sub(rigid.len());
            let mut parameters: Vec<Type> = (0..count).map(|_| self.parameter_type()).collect();
            parameters.extend(rigid.iter().chain(&closure).cloned());
            self.random.shuffle(&mut parameters);
            let result = match self.below(5) {
                0 => UNIT,
                1 => self
                    .random
                    .choice(parameters.iter().chain(&subject).collect::<Vec<_>>())
                    .cloned()
                    .unwrap_or(INT),
                _ => self.any_type(),
            };
            Signature { name: self.name("f"), subject: subject.clone(), parameters, result }
        };
        (0..count).map(signature).collect()
    }

    fn parameter_type(&mut self) -> Type {
        match self.below(8) {
            0 => Type::new("ref", [self.any_type()]),
            1 => self.closure_type(),
            _ => self.any_type(),
        }
    }

    fn closure_type(&mut self) -> Type {
        Type::function(&[self.any_type()], if self.one_in(3) { UNIT } else { self.any_type() })
    }

    fn recursive_type(&mut self) -> Option<Type> {
        let is_recursive = |shape: &Shape| matches!(shape, Shape::Variant(all) if all.iter().any(|each| each.is_recursive));
        let found = self.data.0.iter().filter(|(_, data)| is_recursive(&data.shape));
        let found: Vec<_> =
            found.map(|(name, data)| (name.clone(), data.parameters.len())).collect();
        let (name, count) = self.random.choice(found)?;
        Some(Type::new(name, (0..count).map(|_| self.any_type()).collect::<Vec<_>>()))
    }

    fn bodies(&mut self, group: &[Signature], size: usize) -> Node {
        let (mut heads, mut bodies) = (Vec::new(), Vec::new());
        for own in group {
            let (patterns, bound) = self.parameters(own.parameters.iter());
            let subject = own.subject.as_ref().map_or(String::new(), |_| self.name("n"));
            let annotation = self.written(&own.result).filter(|_| self.one_in(8));
            let annotation = annotation.map_or(String::new(), |written| format!(" : {written}"));
            heads.push(format!("{} {subject} {patterns}{annotation} = $", own.name));
            let size = (size / group.len()).max(3);
            bodies.push(match &own.subject {
                None => self.expr_with(&bound, &own.result, size),
                Some(ty) => self.scoped(&bound, |this| {
                    this.bind(&[(subject.clone(), ty.clone())]);
                    this.recursive_body(group, (&subject, ty), &own.result, size)
                }),
            });
        }
        let keyword = if group[0].subject.is_some() { "let rec" } else { "let" };
        Node::optional(format!("{keyword} {}", heads.join("\nand ")), bodies)
    }

    fn recursive_body(
        &mut self,
        group: &[Signature],
        (subject, ty): (&str, &Type),
        result: &Type,
        size: usize,
    ) -> Node {
        let Some(patterns) = self.constructor_patterns(ty) else {
            let smaller = [format!("({subject} - 1)")];
            let branches = [self.expr(result, size / 4), self.step(group, &smaller, result, size)];
            return Node::new(
                result,
                format!("if {subject} <= 0 || {subject} > 3 then $ else $"),
                branches,
            );
        };
        let size = size / patterns.len();
        let case = |(pattern, bound): (String, Vec<Binding>)| {
            let parts = bound.iter().filter(|(_, own)| own == ty);
            let smaller: Vec<String> = parts.map(|(name, _)| name.clone()).collect();
            let body = self.scoped(&bound, |this| this.step(group, &smaller, result, size));
            Node::optional(format!("\n| {pattern} -> $"), [body])
        };
        let cases: Vec<Node> = patterns.into_iter().map(case).collect();
        Node::new(result, format!("match {subject} with{}", "$".repeat(cases.len())), cases)
    }

    /// A body that may call any function of the group on any of the smaller subjects.
    fn step(
        &mut self,
        group: &[Signature],
        smaller: &[String],
        result: &Type,
        size: usize,
    ) -> Node {
        let mark = self.variables.len();
        let mut calls: Vec<Variable> =
            smaller.iter().map(|subject| self.choose(group).call_on(subject)).collect();
        let last = calls.pop_if(|call| call.ty.uncurried().1 == result && self.random.bool());
        self.scoped(&[], |this| {
            this.variables.extend(calls);
            let body = match last {
                Some(last) => {
                    this.block_before(size / 2, |this| this.last_call(&last, result, size / 2))
                }
                None => this.expr(result, size),
            };
            this.after_showing(mark, body)
        })
    }

    /// A tail call, or one whose result becomes the tail of a list.
    fn last_call(&mut self, callee: &Variable, result: &Type, size: usize) -> Node {
        self.steps *= 3;
        match self.apply(callee, Some(result), size) {
            Some(call)
                if result.head() == "list"
                    && self.can_make(&result.parts()[0])
                    && self.one_in(2) =>
            {
                Node::new(result, "$ :: $", [self.expr(&result.parts()[0], 2), call])
            }
            Some(call) => call,
            None => self.leaf(result),
        }
    }
}
