//! Where each variable is kept, and the `Let`s that put it there.

use effc_front::types::declarations::BindingId;
use effc_front::types::tree::Expr;
use rustc_hash::FxHashMap;

use super::Translator;
use crate::code::{Code, Op, Pattern, Slot};
use crate::value::Value;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Name {
    Variable(BindingId),
    /// Where the exception in the variable was raised, if a handler has caught it there.
    Origin(BindingId),
    /// What is captured by the `let rec` that starts with this function.
    Group(BindingId),
}

#[derive(Clone)]
pub enum Home {
    Local(Slot),
    Captured(usize),
    Global(BindingId),
    Constant(Value),
}

/// That of one function, or of all the code that shares what it captures.
#[derive(Default)]
pub struct Scope {
    homes: FxHashMap<Name, Home>,
    /// The names that have been defined, each with the home that it had before.
    shadowed: Vec<(Name, Option<Home>)>,
    /// For each slot that is in use, in how many places it is read.
    reads: Vec<usize>,
    /// What comes before the code that is being translated.
    steps: Vec<Step>,
    /// Where the function around this one keeps each of the closure's fields.
    captured: Vec<Home>,
}

enum Step {
    Let(Slot, Code),
    Discard(Slot, Code),
    /// `[subject, failure]`
    Match(Pattern, [Code; 2]),
}

impl Translator<'_> {
    fn scope(&mut self) -> &mut Scope {
        self.scopes.last_mut().expect("all code is in some function")
    }

    /// Translates the inside of a closure whose first fields are given. Also gives all its fields.
    pub(super) fn enclosed<T>(
        &mut self,
        captured: Vec<Home>,
        translate: impl FnOnce(&mut Self) -> T,
    ) -> (T, Vec<Home>) {
        self.scopes.push(Scope { captured, ..Scope::default() });
        let inside = translate(self);
        (inside, self.scopes.pop().map_or(Vec::new(), |scope| scope.captured))
    }

    /// Translates code whose frame starts with so many values.
    pub(super) fn with_slots(
        &mut self,
        count: usize,
        last: impl FnOnce(&mut Self) -> Code,
    ) -> Code {
        self.scope().reads = vec![0; count];
        self.scoped(last)
    }

    /// Puts the steps that `last` adds in front of the code that it gives, and ends their scope.
    pub(super) fn scoped(&mut self, last: impl FnOnce(&mut Self) -> Code) -> Code {
        let Scope { shadowed, reads, steps, .. } = self.scope();
        let (names, slots, earlier) = (shadowed.len(), reads.len(), steps.len());
        let last = last(self);
        let Scope { homes, shadowed, reads, steps, .. } = self.scope();
        let code = steps.drain(earlier..).rfold(last, |rest, step| match step {
            Step::Let(slot, value) => Code::bind(slot, reads[slot], value, rest),
            Step::Discard(slot, value) => Code::bind(slot, 0, value, rest),
            Step::Match(pattern, [subject, failure]) => {
                Code::new(Op::Match([pattern].into()), [subject, rest, failure])
            }
        });
        reads.truncate(slots);
        for (name, before) in shadowed.drain(names..).rev() {
            _ = match before {
                Some(home) => homes.insert(name, home),
                None => homes.remove(&name),
            };
        }
        code
    }

    pub(super) fn next_slot(&mut self) -> Slot {
        self.scope().reads.len()
    }

    pub(super) fn new_slot(&mut self) -> Slot {
        self.scope().reads.push(0);
        self.next_slot() - 1
    }

    pub(super) fn reads_of(&mut self, slot: Slot) -> usize {
        self.scope().reads[slot]
    }

    /// Runs the code at this point, and keeps its value.
    pub(super) fn name(&mut self, code: Code) -> Home {
        match code.op {
            Op::Local(slot) => {
                self.scope().reads[slot] -= 1;
                Home::Local(slot)
            }
            Op::Captured(index) => Home::Captured(index),
            Op::Global(id) => Home::Global(id),
            Op::Constant(value) => Home::Constant(value),
            _ => {
                let slot = self.new_slot();
                self.scope().steps.push(Step::Let(slot, code));
                Home::Local(slot)
            }
        }
    }

    /// Evaluates the expression at this point. Its slot is free for the next.
    pub(super) fn discard(&mut self, expr: &'static Expr) {
        let step = Step::Discard(self.next_slot(), self.expr(expr));
        self.scope().steps.push(step);
    }

    /// Goes on from this point only if the value matches.
    pub(super) fn require(&mut self, pattern: Pattern, subject: &Home, failure: Code) {
        let step = Step::Match(pattern, [self.read(subject), failure]);
        self.scope().steps.push(step);
    }

    pub(super) fn define(&mut self, name: Name, home: Home) {
        let scope = self.scope();
        let before = scope.homes.insert(name, home);
        scope.shadowed.push((name, before));
    }

    pub(super) fn read(&mut self, home: &Home) -> Code {
        Code::leaf(match home {
            Home::Local(slot) => {
                self.scope().reads[*slot] += 1;
                Op::Local(*slot)
            }
            Home::Captured(index) => Op::Captured(*index),
            Home::Global(id) => Op::Global(*id),
            Home::Constant(value) => Op::Constant(value.clone()),
        })
    }

    pub(super) fn home(&mut self, id: BindingId) -> Home {
        self.find(Name::Variable(id)).unwrap_or(Home::Global(id))
    }

    /// Each closure between the name's definition and this point captures it.
    pub(super) fn find(&mut self, name: Name) -> Option<Home> {
        let owner = self.scopes.iter().rposition(|scope| scope.homes.contains_key(&name))?;
        let mut home = self.scopes[owner].homes[&name].clone();
        for scope in &mut self.scopes[owner + 1..] {
            if let Home::Local(_) | Home::Captured(_) = home {
                scope.captured.push(home);
                home = Home::Captured(scope.captured.len() - 1);
                scope.homes.insert(name, home.clone());
            }
        }
        Some(home)
    }
}
