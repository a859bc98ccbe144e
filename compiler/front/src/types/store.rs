//! Types as a union-find graph, with unification and generalisation by levels.
//!
//! The levels are Rémy's: a variable remembers how many `let`s enclosed it when it was made, and
//! unification lowers that number, so a `let` generalises exactly the variables above its own
//! level without looking at the environment. In `fun x -> let f y = (x, y) in …` the type of `x`
//! has level 1 and that of `y` level 2, so only the second becomes generic.
//!
//! A type of a functor's parameter is a *synonym* for the argument's. It is the argument's to everyone,
//! except while it is *veiled*, which is while the functor's body is being checked.

use std::rc::Rc;

use effc_base::index::{IdVec, define_id};
use effc_base::limits;
use rustc_hash::{FxHashMap, FxHashSet};

use super::declarations::DataId;

define_id!(TypeId, "t");

pub type Level = u32;

#[derive(Clone, Debug)]
pub enum Type {
    /// Not known yet.
    Variable(Level),
    /// Quantified by the definition or declaration that owns it.
    Generic,
    /// Stands for every type, inside a clause for a polymorphic operation.
    Rigid(Level),
    Composite(Former, Rc<[TypeId]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Former {
    Data(DataId),
    Tuple,
    /// `[argument, result]`
    Function,
    /// `[handled, result]`
    Handler,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clash {
    Different,
    /// A type would have to contain itself.
    Infinite,
    /// A rigid type would have to be a particular type, or leave its clause.
    Rigid,
}

#[derive(Clone, Debug)]
enum Node {
    Root(Type),
    Link(TypeId),
    /// The type as it is written, and what it stands for.
    Synonym(Box<Type>, TypeId),
}

/// The synonyms that count as types of their own.
pub type Veil = FxHashSet<DataId>;

#[derive(Default)]
pub struct TypeStore {
    nodes: IdVec<TypeId, Node>,
    synonyms: FxHashMap<DataId, Expansion>,
    pub(crate) veil: Veil,
    /// Steps left for the current traversal.
    fuel: usize,
    /// Set for good once a type has passed a limit; traversals then return at once.
    overflowed: bool,
    solved: usize,
}

/// What the types meant at some point.
pub struct Snapshot(IdVec<TypeId, Node>);

/// What a data type stands for: a list of parameters, and a type in terms of them.
pub type Expansion = (Rc<[TypeId]>, TypeId);

impl TypeStore {
    pub fn snapshot(&self) -> Snapshot {
        Snapshot(self.nodes.clone())
    }

    /// Takes back what unification has done to the snapshot's types. Later types stay valid.
    pub fn restore(&mut self, snapshot: &Snapshot) {
        for (id, node) in snapshot.0.iter() {
            self.nodes[id] = node.clone();
        }
        self.overflowed = false;
    }

    pub fn add(&mut self, ty: Type) -> TypeId {
        self.overflowed |= self.nodes.len() > limits::TYPE_NODES;
        self.nodes.push(Node::Root(ty))
    }

    pub fn composite(&mut self, former: Former, parts: impl Into<Rc<[TypeId]>>) -> TypeId {
        let id = self.add(Type::Composite(former, parts.into()));
        if !self.synonyms.is_empty() {
            self.give_meaning(id);
        }
        id
    }

    pub(crate) fn next_id(&self) -> TypeId {
        self.nodes.next_id()
    }

    /// Makes veiled synonyms of data types that no type before `first` mentions.
    pub(crate) fn add_synonyms(&mut self, all: Vec<(DataId, Expansion)>, first: TypeId) {
        self.veil.extend(all.iter().map(|(data, _)| data));
        self.synonyms.extend(all);
        (first.0..self.next_id().0).for_each(|id| self.give_meaning(TypeId(id)));
    }

    fn give_meaning(&mut self, id: TypeId) {
        if let Node::Root(written @ Type::Composite(Former::Data(data), parts)) = &self.nodes[id]
            && let Some((parameters, meaning)) = self.synonyms.get(data).cloned()
        {
            let (written, parts) = (Box::new(written.clone()), parts.clone());
            // This may be within a traversal, whose fuel must not be renewed.
            let fuel = self.fuel;
            let meaning = self.substitute(meaning, &parameters, &parts);
            self.fuel = fuel;
            self.nodes[id] = Node::Synonym(written, self.find(meaning));
        }
    }

    pub fn function(&mut self, argument: TypeId, result: TypeId) -> TypeId {
        self.composite(Former::Function, [argument, result])
    }

    pub fn unit(&mut self) -> TypeId {
        self.composite(Former::Tuple, [])
    }

    pub fn simple(&mut self, data: DataId) -> TypeId {
        self.composite(Former::Data(data), [])
    }

    pub fn overflowed(&self) -> bool {
        self.overflowed
    }

    /// How many variables unification has filled in so far.
    pub fn solved(&self) -> usize {
        self.solved
    }

    /// The variables, generics and rigid types that it mentions.
    pub fn leaves(&mut self, ty: TypeId) -> FxHashSet<TypeId> {
        let mut leaves = FxHashSet::default();
        self.refuel();
        self.visit_leaves(ty, &mut |id, _| _ = leaves.insert(id));
        leaves
    }

    /// The representative of the types that have been unified with this one.
    #[inline]
    pub fn find(&self, id: TypeId) -> TypeId {
        self.past_synonyms(self.past_links(id))
    }

    fn past_links(&self, mut id: TypeId) -> TypeId {
        while let Node::Link(next) = self.nodes[id] {
            id = next;
        }
        id
    }

    fn past_synonyms(&self, id: TypeId) -> TypeId {
        if let Node::Synonym(..) = self.nodes[id] { self.unless_veiled(id) } else { id }
    }

    #[cold]
    fn unless_veiled(&self, mut id: TypeId) -> TypeId {
        while let Node::Synonym(written, meaning) = &self.nodes[id]
            && !matches!(**written, Type::Composite(Former::Data(data), _) if self.veil.contains(&data))
        {
            id = self.past_links(*meaning);
        }
        id
    }

    pub fn get(&self, id: TypeId) -> &Type {
        match &self.nodes[self.find(id)] {
            Node::Root(ty) => ty,
            Node::Synonym(written, _) => written,
            Node::Link(_) => unreachable!("`find` ends at a root"),
        }
    }

    /// The parts of the type, if `former` built it.
    pub fn parts(&self, id: TypeId, former: Former) -> Option<&Rc<[TypeId]>> {
        match self.get(id) {
            Type::Composite(actual, parts) if *actual == former => Some(parts),
            _ => None,
        }
    }

    pub fn is_unit(&self, id: TypeId) -> bool {
        self.parts(id, Former::Tuple).is_some_and(|parts| parts.is_empty())
    }

    pub fn data_of(&self, id: TypeId) -> Option<DataId> {
        match self.get(id) {
            Type::Composite(Former::Data(data), _) => Some(*data),
            _ => None,
        }
    }

    /// The types of the parameters of a curried function, then that of its result.
    pub fn uncurried(&self, mut ty: TypeId) -> (Vec<TypeId>, TypeId) {
        let mut parameters = Vec::new();
        while let Some(parts) = self.parts(ty, Former::Function) {
            parameters.push(parts[0]);
            ty = parts[1];
        }
        (parameters, ty)
    }

    pub fn unify(&mut self, left: TypeId, right: TypeId) -> Result<(), Clash> {
        self.refuel();
        self.unify_parts(left, right)
    }

    /// Makes generic the variables of `types` that are above `level`, and returns them.
    pub fn generalise(&mut self, types: &[TypeId], level: Level) -> Vec<TypeId> {
        let mut generics = Vec::new();
        for &ty in types {
            self.refuel();
            self.visit_leaves(ty, &mut |id, leaf| {
                if matches!(leaf, Type::Variable(own) if *own > level) {
                    *leaf = Type::Generic;
                    generics.push(id);
                }
            });
        }
        generics
    }

    /// Those that [`Self::generalise`] would make generic.
    pub fn variables_above(&mut self, ty: TypeId, level: Level) -> Vec<TypeId> {
        let mut found = Vec::new();
        self.refuel();
        self.visit_leaves(ty, &mut |id, leaf| {
            found.extend(matches!(leaf, Type::Variable(own) if *own > level).then_some(id))
        });
        found.sort();
        found.dedup();
        found
    }

    /// Keeps the variables of `ty` from being generalised above `level`.
    pub fn restrict(&mut self, ty: TypeId, level: Level) {
        self.refuel();
        self.visit_leaves(ty, &mut |_, leaf| {
            if let Type::Variable(own) = leaf {
                *own = level.min(*own);
            }
        });
    }

    /// Makes a generic of a rigid type that has served to check a signature.
    pub fn quantify(&mut self, rigid: TypeId) {
        self.nodes[rigid] = Node::Root(Type::Generic);
    }

    /// A copy of `ty` in which each data type that is `known` gives way to its expansion.
    pub fn expand(&mut self, ty: TypeId, known: &impl Fn(DataId) -> Option<Expansion>) -> TypeId {
        self.refuel();
        self.expand_parts(ty, known)
    }

    fn expand_parts(&mut self, ty: TypeId, known: &impl Fn(DataId) -> Option<Expansion>) -> TypeId {
        let Some(Type::Composite(former, parts)) = self.step().then(|| self.get(ty).clone()) else {
            return ty;
        };
        let parts: Vec<_> = parts.iter().map(|&part| self.expand_parts(part, known)).collect();
        match self.data_of(ty).and_then(known) {
            Some((parameters, meaning)) => self.copy(meaning, &parameters, &parts),
            None => self.composite(former, parts),
        }
    }

    /// A copy of `ty` with `arguments` in place of `generics`, which may also be variables or what those have become.
    pub fn substitute(&mut self, ty: TypeId, generics: &[TypeId], arguments: &[TypeId]) -> TypeId {
        if generics.is_empty() {
            return ty;
        }
        self.refuel();
        self.copy(ty, generics, arguments)
    }

    fn refuel(&mut self) {
        self.fuel = limits::TYPE_SIZE;
    }

    /// Whether the current traversal may take another step.
    fn step(&mut self) -> bool {
        self.overflowed |= self.fuel == 0;
        self.fuel = self.fuel.saturating_sub(1);
        !self.overflowed
    }

    /// No link skips a synonym, which may be veiled again.
    fn compress(&mut self, mut id: TypeId) -> TypeId {
        let end = self.past_links(id);
        while let Node::Link(next) = &mut self.nodes[id] {
            id = std::mem::replace(next, end);
        }
        self.past_synonyms(end)
    }

    fn unify_parts(&mut self, left: TypeId, right: TypeId) -> Result<(), Clash> {
        let (left, right) = (self.compress(left), self.compress(right));
        if left == right || !self.step() {
            return Ok(());
        }
        match (self.get(left).clone(), self.get(right).clone()) {
            // The newer variable points to the older, which keeps chains short.
            (Type::Variable(_), Type::Variable(level)) if right > left => {
                self.bind(right, level, left)
            }
            (Type::Variable(level), _) => self.bind(left, level, right),
            (_, Type::Variable(level)) => self.bind(right, level, left),
            (Type::Composite(first, lefts), Type::Composite(second, rights))
                if first == second && lefts.len() == rights.len() =>
            {
                lefts.iter().zip(&*rights).try_for_each(|(&a, &b)| self.unify_parts(a, b))
            }
            // The body has been found sound, and an effect type shows the argument's own types in it.
            _ if let Node::Synonym(_, meaning) = self.nodes[left] => {
                self.unify_parts(meaning, right)
            }
            _ if let Node::Synonym(_, meaning) = self.nodes[right] => {
                self.unify_parts(left, meaning)
            }
            (Type::Rigid(_), _) | (_, Type::Rigid(_)) => Err(Clash::Rigid),
            _ => Err(Clash::Different),
        }
    }

    fn bind(&mut self, variable: TypeId, level: Level, ty: TypeId) -> Result<(), Clash> {
        let mut result = Ok(());
        self.visit_leaves(ty, &mut |id, leaf| match leaf {
            _ if id == variable => result = Err(Clash::Infinite),
            Type::Variable(own) => *own = level.min(*own),
            Type::Rigid(own) if *own > level => result = Err(Clash::Rigid),
            _ => {}
        });
        if result.is_ok() && !self.overflowed {
            self.nodes[variable] = Node::Link(ty);
            self.solved += 1;
        }
        result
    }

    fn visit_leaves(&mut self, ty: TypeId, visit: &mut impl FnMut(TypeId, &mut Type)) {
        let ty = self.compress(ty);
        if !self.step() {
            return;
        }
        if let Type::Composite(_, parts) = self.get(ty) {
            parts.clone().iter().for_each(|&part| self.visit_leaves(part, visit));
        } else if let Node::Root(leaf) = &mut self.nodes[ty] {
            visit(ty, leaf);
        }
    }

    fn copy(&mut self, ty: TypeId, generics: &[TypeId], arguments: &[TypeId]) -> TypeId {
        let ty = self.compress(ty);
        if !self.step() {
            return ty;
        }
        if let Some(at) = generics.iter().position(|&own| own == ty) {
            return arguments[at];
        }
        match self.get(ty).clone() {
            Type::Generic | Type::Variable(_) | Type::Rigid(_) => ty,
            Type::Composite(former, parts) => {
                let copies: Vec<_> =
                    parts.iter().map(|&part| self.copy(part, generics, arguments)).collect();
                let unchanged =
                    parts.iter().zip(&copies).all(|(&part, &copy)| self.find(part) == copy);
                if unchanged { ty } else { self.composite(former, copies) }
            }
        }
    }
}
