//! Polymorphism in effects: what a definition does with the effects that it is given.
//!
//! A use copies only the variables of the definition's shape. What the definition performs by
//! itself is not copied: it gathers in the original variables, which flow into every copy.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::filter::{Filter, Trust};
use super::graph::{Graph, Variable};
use super::shape::{Latent, Shape, argument_for};
use crate::types::store::TypeId;

#[derive(Clone)]
pub struct Scheme {
    pub shape: Shape,
    /// `None` if all uses share the shape.
    pub summary: Option<Rc<Summary>>,
}

#[derive(Default)]
pub struct Summary {
    /// The variables whose effects a user of the definition supplies.
    inputs: BTreeSet<Variable>,
    /// The variables whose effects the user receives.
    outputs: BTreeSet<Variable>,
    /// From an input to an output.
    pub paths: Vec<(Variable, Variable, Rc<Filter>)>,
    /// From an input to a variable that passes it on to those outside the definition.
    exits: Vec<(Variable, Variable)>,
}

#[derive(Clone, Copy)]
struct Polarity {
    input: bool,
    output: bool,
}

impl Graph {
    /// Quantifies over the variables from `first` on.
    pub fn generalise(&mut self, shape: Shape, first: Variable) -> Scheme {
        let mut summary = Summary::default();
        self.classify(&shape, Polarity { input: false, output: true }, first, &mut summary);
        for &input in &summary.inputs {
            let mut exit = None;
            for (reached, filter) in self.paths_from(input, first) {
                if reached < first {
                    let exit = *exit.get_or_insert_with(|| self.variable());
                    self.include_filtered(exit, reached, Rc::new(filter));
                } else if reached != input && summary.outputs.contains(&reached) {
                    summary.paths.push((input, reached, Rc::new(filter)));
                }
            }
            summary.exits.extend(exit.map(|exit| (input, exit)));
        }
        Scheme { shape, summary: Some(Rc::new(summary)) }
    }

    /// Like `generalise`, but looks for no paths: all uses give their effects to the original.
    pub fn share(&mut self, shape: Shape, first: Variable) -> Scheme {
        let mut summary = Summary::default();
        self.classify(&shape, Polarity { input: false, output: true }, first, &mut summary);
        summary.exits = summary.inputs.iter().map(|&input| (input, input)).collect();
        Scheme { shape, summary: Some(Rc::new(summary)) }
    }

    /// A copy of the shape for one use, with `arguments` in place of `generics`.
    pub fn instantiate(
        &mut self,
        shape: &Shape,
        summary: &Summary,
        generics: &[TypeId],
        arguments: &[Shape],
    ) -> Shape {
        if !self.budget.spend(summary.inputs.len() + summary.outputs.len() + summary.paths.len()) {
            return Shape::Inert;
        }
        let mut copies = FxHashMap::default();
        for &original in summary.inputs.union(&summary.outputs) {
            copies.insert(original, self.variable_with(self.trust(original)));
        }
        for output in &summary.outputs {
            self.include(*output, copies[output], Trust::Certain);
        }
        for (input, output, filter) in &summary.paths {
            self.include_filtered(copies[input], copies[output], filter.clone());
        }
        // An exit is shared by all uses.
        for (input, exit) in &summary.exits {
            self.include(copies[input], *exit, Trust::Doubtful);
        }
        self.copy(shape, &copies, generics, arguments)
    }

    fn classify(
        &mut self,
        shape: &Shape,
        polarity: Polarity,
        first: Variable,
        summary: &mut Summary,
    ) {
        let Shape::Composite(latent, parts) = shape else { return };
        if !self.budget.spend(1 + parts.len()) {
            return;
        }
        let opposite = Polarity { input: polarity.output, output: polarity.input };
        let polarity = match latent {
            Latent::Invariant(_) => Polarity { input: true, output: true },
            Latent::Plain | Latent::Function(_) | Latent::Handler(..) => polarity,
        };
        let mut note = |variable: Variable, polarity: Polarity| {
            let own = Some(variable).filter(|&variable| variable >= first);
            summary.inputs.extend(own.filter(|_| polarity.input));
            summary.outputs.extend(own.filter(|_| polarity.output));
        };
        match *latent {
            Latent::Plain | Latent::Invariant(None) => {}
            Latent::Invariant(Some(effect)) | Latent::Function(effect) => note(effect, polarity),
            Latent::Handler(input, output) => {
                note(input, opposite);
                note(output, polarity);
            }
        }
        for (index, part) in parts.iter().enumerate() {
            let polarity = if latent.consumes(index) { opposite } else { polarity };
            self.classify(part, polarity, first, summary);
        }
    }

    /// What gets from `start` to each variable, without going on from those before `first`.
    fn paths_from(&mut self, start: Variable, first: Variable) -> BTreeMap<Variable, Filter> {
        let mut reached = BTreeMap::from([(start, Filter::open(Trust::Certain))]);
        let mut pending = VecDeque::from([start]);
        while let Some(variable) = pending.pop_front().filter(|_| !self.budget.is_spent()) {
            let so_far = reached[&variable].clone();
            let mut steps = 0;
            for edge in self.edges_from(variable) {
                let path = so_far.then(&edge.filter);
                steps += 1 + path.handled().len();
                let known = reached.get(&edge.target);
                let joined = known.map(|known| known.or(&path)).unwrap_or(path);
                if known != Some(&joined) {
                    reached.insert(edge.target, joined);
                    pending.extend(Some(edge.target).filter(|&target| target >= first));
                }
            }
            self.budget.spend(steps);
        }
        reached
    }

    fn copy(
        &mut self,
        shape: &Shape,
        copies: &FxHashMap<Variable, Variable>,
        generics: &[TypeId],
        arguments: &[Shape],
    ) -> Shape {
        match shape {
            Shape::Generic(ty) => {
                argument_for(*ty, generics, arguments).unwrap_or(Shape::Generic(*ty))
            }
            Shape::Composite(latent, parts) if self.budget.spend(1 + parts.len()) => {
                Shape::composite(
                    latent.map(|variable| copies.get(&variable).copied().unwrap_or(variable)),
                    parts.iter().map(|part| self.copy(part, copies, generics, arguments)).collect(),
                )
            }
            Shape::Composite(..) | Shape::Inert => Shape::Inert,
        }
    }
}
