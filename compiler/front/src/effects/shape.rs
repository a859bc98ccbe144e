//! Types with an effect variable on every arrow, and the inclusions that hold when a value of one
//! is used as another.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::filter::Trust;
use super::graph::{Graph, Variable};
use crate::types::declarations::{Data, DataId, DataKind};
use crate::types::store::{Former, Type, TypeId};
use crate::types::tree::Program;

#[derive(Clone)]
pub enum Shape {
    /// Holds no function or handler, at any use of its definition.
    Inert,
    Generic(TypeId),
    /// The parts are those of the type.
    Composite(Latent, Rc<[Shape]>),
}

/// The effects that a value has when it is used.
#[derive(Clone, Copy)]
pub enum Latent {
    /// A tuple, or immutable data whose declaration has no arrow.
    Plain,
    /// Data that may be written as well as read. One variable serves all the arrows in its
    /// declaration.
    Invariant(Option<Variable>),
    Function(Variable),
    /// What the handled computation performs, and what the whole does.
    Handler(Variable, Variable),
}

impl Latent {
    /// Whether the user of the value supplies this part.
    pub fn consumes(self, part: usize) -> bool {
        part == 0 && matches!(self, Self::Function(_) | Self::Handler(..))
    }

    pub fn map(self, mut replace: impl FnMut(Variable) -> Variable) -> Self {
        match self {
            Self::Plain => self,
            Self::Invariant(stored) => Self::Invariant(stored.map(replace)),
            Self::Function(effect) => Self::Function(replace(effect)),
            Self::Handler(input, output) => Self::Handler(replace(input), replace(output)),
        }
    }
}

impl Shape {
    pub fn composite(latent: Latent, parts: Vec<Shape>) -> Self {
        let is_inert = matches!(latent, Latent::Plain | Latent::Invariant(None))
            && parts.iter().all(|part| matches!(part, Self::Inert));
        if is_inert { Self::Inert } else { Self::Composite(latent, parts.into()) }
    }

    pub fn function(argument: Shape, effect: Variable, result: Shape) -> Self {
        Self::composite(Latent::Function(effect), vec![argument, result])
    }

    pub fn latent(&self) -> Latent {
        match self {
            Self::Composite(latent, _) => *latent,
            Self::Inert | Self::Generic(_) => Latent::Plain,
        }
    }

    pub fn parts(&self) -> &[Shape] {
        match self {
            Self::Composite(_, parts) => parts,
            Self::Inert | Self::Generic(_) => &[],
        }
    }

    pub fn part(&self, index: usize) -> Shape {
        self.parts().get(index).cloned().unwrap_or(Self::Inert)
    }
}

impl Graph {
    /// A value of shape `source` is used as one of shape `target`.
    pub fn flow(&mut self, source: &Shape, target: &Shape) {
        self.flow_with(source, target, Trust::Certain, Trust::Certain);
    }

    /// `along` is for what the value gives its user, and `against` for what it is given.
    pub fn flow_with(&mut self, source: &Shape, target: &Shape, along: Trust, against: Trust) {
        let (Shape::Composite(from, sources), Shape::Composite(to, targets)) = (source, target)
        else {
            return;
        };
        if Rc::ptr_eq(sources, targets) || !self.budget.spend(1 + sources.len()) {
            return;
        }
        match (*from, *to) {
            (Latent::Function(from), Latent::Function(to)) => self.include(from, to, along),
            (Latent::Handler(from_input, from_output), Latent::Handler(to_input, to_output)) => {
                self.include(to_input, from_input, against);
                self.include(from_output, to_output, along);
            }
            (Latent::Invariant(_), _) => return self.alias(source, target, along, against),
            _ => {}
        }
        for (index, (source, target)) in sources.iter().zip(targets.iter()).enumerate() {
            if from.consumes(index) {
                self.flow_with(target, source, against, along);
            } else {
                self.flow_with(source, target, along, against);
            }
        }
    }

    /// Like `flow_with`, but what is stored through `target` also shows, doubtfully, in `source`.
    fn alias(&mut self, source: &Shape, target: &Shape, along: Trust, against: Trust) {
        if !self.budget.spend(1) {
            return;
        }
        let mut both_ways = |from, to, trust| {
            self.include(from, to, trust);
            self.include(to, from, Trust::Doubtful);
        };
        match (source.latent(), target.latent()) {
            (Latent::Function(from), Latent::Function(to))
            | (Latent::Invariant(Some(from)), Latent::Invariant(Some(to))) => {
                both_ways(from, to, along);
            }
            (Latent::Handler(from_input, from_output), Latent::Handler(to_input, to_output)) => {
                both_ways(to_input, from_input, against);
                both_ways(from_output, to_output, along);
            }
            _ => {}
        }
        for (index, (from, to)) in source.parts().iter().zip(target.parts()).enumerate() {
            if source.latent().consumes(index) {
                self.alias(to, from, against, along);
            } else {
                self.alias(from, to, along, against);
            }
        }
    }
}

/// Makes shapes for the types of one program.
pub struct Shapes<'a> {
    program: &'a Program,
    inert: FxHashSet<TypeId>,
    contents: FxHashMap<DataId, Contents>,
}

/// What a data type holds, apart from its parameters.
#[derive(Clone, Copy, Default)]
struct Contents {
    arrows: usize,
    is_mutable: bool,
}

/// What the names in a declaration stand for, at one use of it.
pub struct Declared<'a> {
    pub generics: &'a [TypeId],
    pub arguments: &'a [Shape],
    /// The effect of all its arrows.
    pub effect: Option<Variable>,
}

impl<'a> Shapes<'a> {
    pub fn new(program: &'a Program) -> Self {
        Self { program, inert: FxHashSet::default(), contents: FxHashMap::default() }
    }

    /// A shape whose variables are all new.
    pub fn fresh(&mut self, graph: &mut Graph, ty: TypeId) -> Shape {
        let types = &self.program.types;
        let ty = types.find(ty);
        let (former, parts) = match types.get(ty) {
            Type::Generic => return Shape::Generic(ty),
            Type::Variable(_) | Type::Rigid(_) => return Shape::Inert,
            Type::Composite(former, parts) => (*former, parts),
        };
        if self.inert.contains(&ty) || !graph.budget.spend(1 + parts.len()) {
            return Shape::Inert;
        }
        let latent = self.latent(graph, former, None);
        let parts = parts.iter().map(|&part| self.fresh(graph, part)).collect();
        let shape = self.assemble(graph, former, (latent, parts), None);
        if matches!(shape, Shape::Inert) {
            self.inert.insert(ty);
        }
        shape
    }

    /// The shape of a constructor's argument or a field, within a value of shape `whole`.
    pub fn member(&mut self, graph: &mut Graph, data: DataId, whole: &Shape, ty: TypeId) -> Shape {
        let effect = match whole {
            _ if self.program.declarations.sealed.contains(&data) && whole.parts().is_empty() => {
                return Shape::Inert;
            }
            Shape::Inert | Shape::Generic(_) => return Shape::Inert,
            Shape::Composite(Latent::Invariant(stored), _) => *stored,
            Shape::Composite(..) => None,
        };
        let generics = &self.program.declarations.data[data].parameters;
        self.declared(graph, ty, &Declared { generics, arguments: whole.parts(), effect })
    }

    pub fn declared(&mut self, graph: &mut Graph, ty: TypeId, names: &Declared<'_>) -> Shape {
        let types = &self.program.types;
        let ty = types.find(ty);
        let Type::Composite(former, parts) = types.get(ty) else {
            return argument_for(ty, names.generics, names.arguments).unwrap_or(Shape::Inert);
        };
        if !graph.budget.spend(1 + parts.len()) {
            return Shape::Inert;
        }
        let latent = self.latent(graph, *former, names.effect);
        let parts = parts.iter().map(|&part| self.declared(graph, part, names)).collect();
        self.assemble(graph, *former, (latent, parts), names.effect)
    }

    /// A label, or a type that a signature has made, has the shape of what it stands for.
    fn assemble(
        &mut self,
        graph: &mut Graph,
        former: Former,
        (latent, parts): (Latent, Vec<Shape>),
        effect: Option<Variable>,
    ) -> Shape {
        if let Former::Data(data) = former
            && let Data { parameters, representation: Some(ty), .. } =
                &self.program.declarations.data[data]
        {
            let names = Declared { generics: parameters, arguments: &parts, effect };
            return self.declared(graph, *ty, &names);
        }
        Shape::composite(latent, parts)
    }

    fn latent(&mut self, graph: &mut Graph, former: Former, given: Option<Variable>) -> Latent {
        let contents = match former {
            Former::Data(data) => self.contents(graph, data),
            Former::Tuple | Former::Function | Former::Handler => Contents::default(),
        };
        let trust = if contents.arrows > 1 { Trust::Doubtful } else { Trust::Certain };
        let mut variable = || given.unwrap_or_else(|| graph.variable_with(trust));
        match former {
            Former::Function => Latent::Function(variable()),
            Former::Handler => Latent::Handler(variable(), variable()),
            Former::Data(_) if contents.arrows > 0 => Latent::Invariant(Some(variable())),
            Former::Data(_) if contents.is_mutable => Latent::Invariant(None),
            Former::Data(_) | Former::Tuple => Latent::Plain,
        }
    }

    fn contents(&mut self, graph: &mut Graph, data: DataId) -> Contents {
        if self.program.declarations.sealed.contains(&data) {
            return Contents { arrows: 0, is_mutable: true };
        }
        let Program { types, declarations, .. } = self.program;
        *self.contents.entry(data).or_insert_with(|| {
            let mut contents = Contents::default();
            let mut seen = FxHashSet::default();
            let mut open = |data: DataId, pending: &mut Vec<TypeId>| {
                let kind = &declarations.data[data].kind;
                if seen.insert(data) {
                    pending.extend(declarations.data[data].representation);
                    let constructors = declarations.constructors_of(data).iter();
                    pending.extend(
                        constructors.filter_map(|&id| declarations.constructors[id].argument),
                    );
                    pending.extend(declarations.fields_of(data).iter().map(|field| field.ty));
                }
                data == DataId::ARRAY
                    || declarations.has_mutable_field(data)
                    || matches!(kind, DataKind::Effect(_))
            };
            let mut pending = Vec::new();
            contents.is_mutable = open(data, &mut pending);
            while let Some(ty) = pending.pop().filter(|_| graph.budget.spend(1)) {
                let Type::Composite(former, parts) = types.get(ty) else { continue };
                pending.extend(parts.iter());
                match former {
                    Former::Data(inner) => contents.is_mutable |= open(*inner, &mut pending),
                    Former::Function => contents.arrows += 1,
                    Former::Handler => contents.arrows += 2,
                    Former::Tuple => {}
                }
            }
            contents
        })
    }
}

pub fn argument_for(generic: TypeId, generics: &[TypeId], arguments: &[Shape]) -> Option<Shape> {
    arguments.get(generics.iter().position(|&own| own == generic)?).cloned()
}
