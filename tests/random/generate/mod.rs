//! Makes a well-typed program from a seed, from the top down and by the type that is wanted.
//!
//! Every loop and recursion is bounded, and what resumes a kept continuation first spends fuel. The
//! generator also keeps a rough count of steps, so that costly functions stay out of deep loops.

mod blocks;
mod calls;
mod clauses;
mod declarations;
mod effects;
mod forms;
mod functions;
mod handlers;
mod literals;
mod matching;
mod mix;
mod observe;
mod ocaml_handlers;
mod patterns;
mod scope;
mod sharing;
mod top_level;
mod typing;
mod values;

use effc_front::types::Dialect;

use crate::data::DataTypes;
use crate::program::Program;
use crate::tree::Node;
use effects::Effect;
use mix::{Make, Mix};
use scope::{Binding, Variable};

use crate::library::Library;
use crate::types::{Type, UNIT};

/// With `lines`, the program is at least about that long.
pub fn generate(seed: u64, lines: Option<usize>, dialect: Option<Dialect>) -> Program {
    let mut random = fastrand::Rng::with_seed(seed);
    let dialect = dialect.unwrap_or(match random.usize(..8) {
        0 => Dialect::Eff3,
        1 => Dialect::OCaml,
        _ => Dialect::Eff5,
    });
    let library = Library::of(dialect);
    let generator = Generator {
        mix: Mix::new(&mut random, dialect, lines.is_some()),
        random,
        library,
        data: library.data.clone(),
        aliases: Vec::new(),
        variables: Vec::new(),
        place: Place { repeats: 1, ..Place::default() },
        steps: 0,
        names: 0,
    };
    generator.program(lines)
}

struct Generator {
    random: fastrand::Rng,
    mix: Mix,
    library: &'static Library,
    data: DataTypes,
    aliases: Vec<Binding>,
    /// Innermost last.
    variables: Vec<Variable>,
    place: Place,
    /// About how many the function that is being made takes.
    steps: usize,
    names: usize,
}

/// What is known of the surroundings of the code that is being made.
#[derive(Clone, Default)]
struct Place {
    /// The effects that the surrounding code handles, as far as can be seen.
    handled: Vec<Effect>,
    /// The type variables of the surrounding functions. There is a variable of each in scope.
    rigid: Vec<Type>,
    /// About how often the surrounding loops run it.
    repeats: usize,
    /// Whether to add no printing, so that there is pure code for the optimiser to move and drop.
    is_quiet: bool,
    /// How many showings it is inside. To show a function or a handler makes code with variables to show.
    showings: usize,
    /// Whether a closure starts by performing one of the handled effects.
    closures_perform: bool,
}

impl Generator {
    /// An expression of about `size` nodes. The type must be one that [`Self::can_make`].
    fn expr(&mut self, ty: &Type, size: usize) -> Node {
        if size == 0 { self.leaf(ty) } else { self.compound(Some(ty), size) }
    }

    /// An expression of the wanted type, or of any if none is.
    fn compound(&mut self, wanted: Option<&Type>, size: usize) -> Node {
        const TRIES: usize = 5;
        self.steps += self.place.repeats;
        let made = (0..TRIES).find_map(|_| match self.mix.source(&mut self.random) {
            Make::Code(make) => make(self, wanted, size),
            Make::Forms(forms) => self.written_expression(forms, wanted, size),
        });
        made.unwrap_or_else(|| {
            let ty = self.or_any(wanted);
            self.construct(&ty, size)
        })
    }

    fn leaf(&mut self, ty: &Type) -> Node {
        self.steps += self.place.repeats;
        let mut found = None;
        if self.one_in(self.mix.odds_of_performing) {
            found = self.performance(Some(ty), 0);
        }
        if found.is_none() && !self.one_in(5) {
            found = self.read_variable(ty);
        }
        found.unwrap_or_else(|| match self.construct(ty, 0) {
            // With nothing but constants, the optimiser would fold most programs away.
            value if *ty != UNIT && !ty.is_rigid() && self.one_in(self.mix.odds_of_hiding) => {
                Node::new(ty, "hide $", [value])
            }
            value => value,
        })
    }

    /// Shares what one node leaves of `size` between its children, unevenly.
    fn shares(&mut self, size: usize, count: usize) -> Vec<usize> {
        let weights: Vec<usize> = (0..count).map(|_| 1 + self.below(4)).collect();
        let total: usize = weights.iter().sum();
        weights.iter().map(|weight| size.saturating_sub(1) * weight / total).collect()
    }

    fn exprs(&mut self, types: &[Type], size: usize) -> Vec<Node> {
        let shares = self.shares(size, types.len());
        types.iter().zip(shares).map(|(ty, size)| self.expr(ty, size)).collect()
    }

    /// A node whose template binds nothing around its holes.
    fn fill(&mut self, ty: &Type, template: &str, holes: &[Type], size: usize) -> Node {
        Node::new(ty, template, self.exprs(holes, size))
    }

    /// Makes something in a changed place.
    fn within<T>(
        &mut self,
        change: impl FnOnce(&mut Place),
        make: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = self.place.clone();
        change(&mut self.place);
        let made = make(self);
        self.place = outer;
        made
    }

    fn in_ocaml(&self) -> bool {
        self.mix.dialect == Dialect::OCaml
    }

    fn name(&mut self, stem: &str) -> String {
        self.names += 1;
        format!("{stem}_{}", self.names)
    }

    fn below(&mut self, bound: usize) -> usize {
        self.random.usize(..bound)
    }

    fn one_in(&mut self, odds: usize) -> bool {
        self.below(odds) == 0
    }

    fn choose<T: Clone>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())].clone()
    }

    /// A number that is mostly from `least` to `least + 2`, and now and then more than there are registers.
    fn width(&mut self, least: usize) -> usize {
        if self.one_in(self.mix.odds_of_width) { 7 + self.below(22) } else { least + self.below(3) }
    }
}
