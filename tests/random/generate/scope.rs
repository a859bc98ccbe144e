//! The variables in scope. Those that nothing has used yet are preferred, so that values flow on.

use super::Generator;
use super::effects::Effect;
use crate::tree::Node;
use crate::types::Type;

/// The most steps that one mention of a variable may add to a function.
const MOST_STEPS: usize = 4000;

pub type Binding = (String, Type);

#[derive(Clone)]
pub struct Variable {
    /// This may be any expression in parentheses. `(f (n - 1))` is how a body gets to recurse
    /// wherever it likes, and still ends.
    pub name: String,
    /// With type variables, if it is polymorphic.
    pub ty: Type,
    /// The effects that must be handled where it is used, and those that it handles for its argument.
    pub needs: Vec<Effect>,
    pub provides: Vec<Effect>,
    /// Whether its integer arguments are sizes or counts.
    pub takes_small_ints: bool,
    /// About how many a use takes.
    pub steps: usize,
    pub is_used: bool,
}

impl Variable {
    pub fn new(name: impl Into<String>, ty: Type) -> Self {
        Self {
            name: name.into(),
            ty,
            needs: Vec::new(),
            provides: Vec::new(),
            takes_small_ints: false,
            steps: 0,
            is_used: false,
        }
    }

    pub fn is_polymorphic(&self) -> bool {
        self.ty.mentions(&Type::is_variable)
    }
}

impl Generator {
    pub fn bind(&mut self, bindings: &[Binding]) {
        self.variables.extend(bindings.iter().map(|(name, ty)| Variable::new(name, ty.clone())));
    }

    /// Makes something, and forgets the variables that were bound meanwhile.
    pub fn scoped<T>(&mut self, bindings: &[Binding], make: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.variables.len();
        self.bind(bindings);
        let made = make(self);
        self.variables.truncate(mark);
        made
    }

    /// An expression that sees some more variables, and may show those that it has no other use for.
    pub fn expr_with(&mut self, bindings: &[Binding], ty: &Type, size: usize) -> Node {
        let mark = self.variables.len();
        self.scoped(bindings, |this| {
            let body = this.expr(ty, size);
            if size > 0 && this.one_in(2) { this.after_showing(mark, body) } else { body }
        })
    }

    pub fn can_use(&self, variable: &Variable) -> bool {
        variable.steps * self.place.repeats <= MOST_STEPS
            && variable.needs.iter().all(|effect| self.place.handled.contains(effect))
    }

    /// The position of a variable that passes the test: mostly a recent one, and an unused one first.
    pub fn find_variable(&mut self, test: impl Fn(&Self, &Variable) -> bool) -> Option<usize> {
        let most = if self.one_in(4) { usize::MAX } else { 5 };
        let passes =
            |&at: &usize| test(self, &self.variables[at]) && self.can_use(&self.variables[at]);
        let found: Vec<usize> = (0..self.variables.len()).rev().filter(passes).take(most).collect();
        let unused: Vec<usize> =
            found.iter().copied().filter(|&at| !self.variables[at].is_used).collect();
        let prefers_unused = !unused.is_empty() && !self.one_in(4);
        self.random.choice(if prefers_unused { unused } else { found })
    }

    pub fn mention(&mut self, at: usize) -> Variable {
        self.variables[at].is_used = true;
        self.steps += self.variables[at].steps * self.place.repeats;
        self.variables[at].clone()
    }

    /// A monomorphic variable whose type passes the test.
    pub fn variable_where(&mut self, test: impl Fn(&Self, &Type) -> bool) -> Option<Node> {
        let at = self.find_variable(|this, each| test(this, &each.ty) && !each.is_polymorphic())?;
        let Variable { name, ty, .. } = self.mention(at);
        Some(Node::leaf(&ty, name))
    }

    /// A variable of the type, or what a reference to the type holds.
    pub fn read_variable(&mut self, ty: &Type) -> Option<Node> {
        let is_reference = |own: &Type| own.head() == "ref" && own.parts()[0] == *ty;
        let at = self.find_variable(|this, each| {
            is_reference(&each.ty) || this.fit(&each.ty, ty, &Default::default()).is_some()
        })?;
        let Variable { name, ty: own, .. } = self.mention(at);
        Some(Node::leaf(ty, if is_reference(&own) { format!("(!{name})") } else { name }))
    }
}
