//! Monomorphic types, and the assignments of them to type variables under which code is lowered.

use std::rc::Rc;

use effc_base::index::{IdVec, define_id};
use effc_front::types::declarations::{Data, DataId, DataKind};
use effc_front::types::store::{Former, Type, TypeId};
use effc_front::types::tree::Program;
use rustc_hash::FxHashMap;

use super::captures::Node;

define_id!(
    /// A type without variables. Equal types have equal identifiers.
    Mono,
    "type"
);
define_id!(ContextId, "context");

impl ContextId {
    pub const TOP: Self = Self(0);
}

struct Context {
    /// The node whose variables it assigns, and the context around that.
    scope: Option<(Node, ContextId)>,
    /// The assignment, and then every type that has been resolved under it.
    resolved: FxHashMap<TypeId, Mono>,
}

pub struct Contexts<'a> {
    source: &'a Program,
    /// Each with whether it is a word.
    types: IdVec<Mono, (Former, Rc<[Mono]>, bool)>,
    interned: FxHashMap<(Former, Rc<[Mono]>), Mono>,
    contexts: IdVec<ContextId, Context>,
}

impl<'a> Contexts<'a> {
    pub fn new(source: &'a Program) -> Self {
        let top = Context { scope: None, resolved: FxHashMap::default() };
        Self {
            source,
            types: IdVec::default(),
            interned: FxHashMap::default(),
            contexts: [top].into_iter().collect(),
        }
    }

    /// For another lowering, in which each type has the same identifier.
    pub fn with_only_types(self) -> Self {
        Self { types: self.types, interned: self.interned, ..Self::new(self.source) }
    }

    /// A context inside `outer` in which the variables of `node` stand for `types`.
    pub fn assign(
        &mut self,
        outer: ContextId,
        node: Node,
        variables: &[TypeId],
        types: &[Mono],
    ) -> ContextId {
        let variables = variables.iter().map(|&variable| self.source.types.find(variable));
        self.contexts.push(Context {
            scope: Some((node, outer)),
            resolved: variables.zip(types.iter().copied()).collect(),
        })
    }

    /// The context, at or around `context`, that assigns the variables of `node`.
    pub fn enclosing(&self, mut context: ContextId, node: Option<Node>) -> ContextId {
        while let Some((_, outer)) =
            self.contexts[context].scope.filter(|(own, _)| Some(*own) != node)
        {
            context = outer;
        }
        context
    }

    pub fn resolve(&mut self, ty: TypeId, context: ContextId) -> Mono {
        let ty = self.source.types.find(ty);
        if let Some(&known) = self.contexts[context].resolved.get(&ty) {
            return known;
        }
        let mono = match (self.source.types.get(ty), self.contexts[context].scope) {
            (Type::Composite(former, parts), _) => {
                let parts = self.resolve_all(parts, context);
                self.intern(*former, parts)
            }
            (Type::Generic | Type::Rigid(_), Some((_, outer))) => self.resolve(ty, outer),
            // Nothing decides this type, so no value of it is ever made.
            (Type::Variable(_), _) | (_, None) => self.unit(),
        };
        self.contexts[context].resolved.insert(ty, mono);
        mono
    }

    pub fn resolve_all(&mut self, types: &[TypeId], context: ContextId) -> Rc<[Mono]> {
        types.iter().map(|&ty| self.resolve(ty, context)).collect()
    }

    /// A type from a declaration, with `arguments` for its `generics`.
    pub fn member(&mut self, ty: TypeId, generics: &[TypeId], arguments: &[Mono]) -> Mono {
        let types = &self.source.types;
        let Type::Composite(former, parts) = types.get(ty) else {
            let position = generics.iter().position(|&generic| generic == types.find(ty));
            return position.map_or_else(|| self.unit(), |at| arguments[at]);
        };
        let parts = parts.iter().map(|&part| self.member(part, generics, arguments)).collect();
        self.intern(*former, parts)
    }

    pub fn unit(&mut self) -> Mono {
        self.intern(Former::Tuple, Rc::new([]))
    }

    pub fn intern(&mut self, former: Former, parts: Rc<[Mono]>) -> Mono {
        if let Former::Data(data) = former
            && let Data { parameters, representation: Some(ty), .. } =
                &self.source.declarations.data[data]
        {
            return self.member(*ty, parameters, &parts);
        }
        let key = (former, parts);
        if let Some(&known) = self.interned.get(&key) {
            return known;
        }
        let id = self.types.push((former, key.1.clone(), self.makes_word(former, &key.1)));
        self.interned.insert(key, id);
        id
    }

    fn makes_word(&self, former: Former, parts: &[Mono]) -> bool {
        let declarations = &self.source.declarations;
        match former {
            Former::Data(DataId::EXN) => false,
            Former::Data(DataId::INT) => !self.source.semantics.has_unbounded_integers,
            Former::Data(data) => match &declarations.data[data].kind {
                DataKind::Variant(all) => {
                    all.iter().all(|&id| declarations.constructors[id].argument.is_none())
                }
                DataKind::Primitive
                | DataKind::Record(_)
                | DataKind::Effect(_)
                | DataKind::Label { .. } => data == DataId::CHAR,
            },
            Former::Tuple => parts.is_empty(),
            Former::Function | Former::Handler => false,
        }
    }

    pub fn former(&self, ty: Mono) -> Former {
        self.types[ty].0
    }

    pub fn parts(&self, ty: Mono) -> Rc<[Mono]> {
        self.types[ty].1.clone()
    }

    /// Whether every value of it is a small integer.
    pub fn is_word(&self, ty: Mono) -> bool {
        self.types[ty].2
    }

    pub fn is_function(&self, ty: Mono) -> bool {
        matches!(self.former(ty), Former::Function | Former::Handler)
    }
}
