//! What one program is about. Each has a few kinds of code, types and effects, so that they meet often.

use effc_front::types::Dialect;
use fastrand::Rng;

use super::Generator;
use super::effects::Effect;
use super::forms::{Forms, forms};
use super::literals::Literals;
use super::scope::Variable;
use crate::library::Library;
use crate::tree::Node;
use crate::types::Type;

/// A way to make an expression: of the wanted type, or of any if none is wanted. It may decline.
#[derive(Clone, Copy)]
pub enum Make {
    Code(fn(&mut Generator, Option<&Type>, usize) -> Option<Node>),
    Forms(&'static Forms),
}

/// For every program, each with its usual weight.
fn everyday_sources() -> Vec<(usize, Make)> {
    vec![
        (10, Make::Code(Generator::block)),
        (3, Make::Code(Generator::construction)),
        (12, Make::Code(Generator::call)),
        (8, Make::Code(Generator::library_call)),
        (3, Make::Code(Generator::shared_call)),
        (1, Make::Code(Generator::tabulation)),
        (3, Make::Code(Generator::matching)),
        (1, Make::Code(Generator::decision_table)),
        (3, Make::Code(Generator::projection)),
        (1, Make::Code(Generator::annotation)),
        // The library's own effects have handlers in any program.
        (12, Make::Code(Generator::performance)),
        (12, Make::Forms(forms!("basics"))),
        (4, Make::Forms(forms!("floats"))),
        (3, Make::Forms(forms!("sequences"))),
        (7, Make::Forms(forms!("references"))),
        (7, Make::Forms(forms!("loops"))),
        (4, Make::Forms(forms!("functions"))),
    ]
}

/// Eff 3 has its own `exception` and `raise`.
fn ml_sources() -> Vec<(usize, Make)> {
    vec![
        (5, Make::Forms(forms!("exceptions"))),
        (3, Make::Forms(forms!("mutable_data"))),
        (2, Make::Forms(forms!("containers"))),
        (1, Make::Forms(forms!("texts"))),
        (2, Make::Forms(forms!("layouts"))),
        (2, Make::Forms(forms!("modules"))),
        (3, Make::Forms(forms!("sugar"))),
        (3, Make::Forms(forms!("expansions"))),
    ]
}

fn handler_sources() -> Vec<(usize, Make)> {
    vec![
        (12, Make::Code(Generator::handling)),
        (8, Make::Code(Generator::performance)),
        (6, Make::Forms(forms!("temptations"))),
        (3, Make::Forms(forms!("unwinding"))),
        (1, Make::Forms(forms!("threads"))),
        (1, Make::Forms(forms!("tasks"))),
    ]
}

pub struct Mix {
    pub dialect: Dialect,
    sources: Vec<(usize, Make)>,
    pub has_handlers: bool,
    /// Whether it may be written so that it stops with an error.
    pub may_fail: bool,
    /// The library's modules that it calls, where the prelude is `""`.
    pub modules: Vec<&'static str>,
    pub literals: Literals,
    pub odds_of_width: usize,
    pub odds_of_hiding: usize,
    pub odds_of_performing: usize,
    /// Its favourites, which are chosen once it has declared its own.
    pub types: Vec<Type>,
    pub effects: Vec<Effect>,
    /// Those whose clauses all resume as their last action, if at all. One clause of another kind
    /// can stop the others for its operation from running in place.
    pub tame: Vec<Effect>,
    /// Functions that have several callers, each at one type.
    pub shared: Vec<Variable>,
    pub odds_of_sharing: usize,
}

impl Mix {
    pub fn new(random: &mut Rng, dialect: Dialect, is_long: bool) -> Self {
        let is_ocaml = dialect == Dialect::OCaml;
        let has_handlers = !is_ocaml && random.usize(..10) < if is_long { 8 } else { 5 };
        let mut sources = everyday_sources();
        sources.extend(has_handlers.then(handler_sources).into_iter().flatten());
        sources.extend((dialect != Dialect::Eff3).then(ml_sources).into_iter().flatten());
        sources.extend(is_ocaml.then(|| (10, Make::Forms(forms!("ocaml")))));
        sources.extend(is_ocaml.then_some((12, Make::Code(Generator::ocaml_handler))));
        sources.extend(is_ocaml.then(|| (4, Make::Forms(forms!("ocaml_effects")))));
        let factors: &[usize] = if is_long { &[1, 2, 3] } else { &[0, 1, 2, 2, 2, 4, 8] };
        for (weight, _) in &mut sources {
            *weight *= factors[random.usize(..factors.len())];
        }
        let rare = [forms!("system"), forms!("foreign")].into_iter();
        sources.extend(
            rare.filter(|_| !is_ocaml && random.usize(..10) == 0)
                .map(|each| (40, Make::Forms(each))),
        );
        sources.push((2, Make::Code(Generator::block)));
        // A module is as likely as it is large.
        let exports = Library::of(dialect).values.iter().filter(|each| !each.module.is_empty());
        let count = if is_long { 30 } else { random.usize(..4) };
        let modules = random.choose_multiple(exports, count).into_iter().map(|each| each.module);
        Self {
            dialect,
            sources,
            has_handlers,
            modules: modules.chain([""]).collect(),
            may_fail: !is_long && random.usize(..10) == 0,
            literals: Literals::new(random, dialect),
            odds_of_width: if random.usize(..8) == 0 { 4 } else { 150 },
            odds_of_hiding: [4, 12, 100][random.usize(..3)],
            odds_of_performing: [6, 15, 50][random.usize(..3)],
            types: Vec::new(),
            effects: Vec::new(),
            tame: Vec::new(),
            shared: Vec::new(),
            odds_of_sharing: [3, 5, 20][random.usize(..3)] * if has_handlers { 1 } else { 2 },
        }
    }

    pub fn source(&self, random: &mut Rng) -> Make {
        weighted(random, &self.sources, |(weight, _)| *weight).expect("some weight is not zero").1
    }
}

pub fn weighted<'a, T>(
    random: &mut Rng,
    options: &'a [T],
    weight: impl Fn(&T) -> usize,
) -> Option<&'a T> {
    let mut left = random.choice(0..options.iter().map(&weight).sum())?;
    options.iter().find(|option| left.checked_sub(weight(option)).map(|rest| left = rest).is_none())
}
