//! `==`, and the types whose values must keep their identity for it.
//!
//! The optimiser may copy or merge the values of any other type. Which types `==` reaches is known only
//! once the program has been lowered, so it is then lowered again, and for those types:
//!
//! - an object has an identity, as a mutable one does, and a constructor holds such a tuple whole;
//! - each literal string is a constant of its own;
//! - a function is a pair of a token and a closure. A named function is made anew at each use, but always
//!   with the token of its definition.

use std::rc::Rc;

use effc_base::index::Id;
use effc_front::types::declarations::BindingId;
use effc_front::types::primitive::Int64Op;
use rustc_hash::{FxHashMap, FxHashSet};

use super::captures::Capture;
use super::contexts::Mono;
use super::derive::{Derived, Structure};
use super::{Body, Lowering};
use crate::core::{
    Atom, Builder, Case, Comparison, Constant, Exit, Identity, Prim, Shape, ShapeId, Type, Variety,
};

const TOKEN_FIELD: usize = 0;
const CLOSURE_FIELD: usize = 1;

#[derive(Default)]
pub struct Table {
    /// The types that an earlier lowering has found `==` to reach.
    kept: FxHashSet<Mono>,
    /// Those that this one has.
    pub reached: FxHashSet<Mono>,
    pairs: FxHashMap<Mono, ShapeId>,
    token: Option<ShapeId>,
    /// By the address of the literal.
    strings: FxHashMap<*const u8, Atom>,
}

impl Table {
    pub fn keeping(kept: FxHashSet<Mono>) -> Self {
        Self { kept, ..Self::default() }
    }

    pub fn keeps(&self, ty: Mono) -> bool {
        self.kept.contains(&ty)
    }
}

impl Lowering<'_> {
    pub(super) fn same(&mut self, out: &mut Builder, ty: Mono, mut both: [Atom; 2]) -> Atom {
        let equal = Comparison::Equal;
        let prim = match self.structure(ty) {
            _ if ty == self.exn() => return self.call_derived(out, Derived::Same, ty, &both),
            Structure::Big => Prim::BigCompare(equal),
            Structure::Int64 => Prim::Int64Compare(equal),
            Structure::Float => {
                both = both
                    .map(|float| out.prim(Prim::Int64(Int64Op::FloatBits), &[float], Type::Int64));
                Prim::Int64Compare(equal)
            }
            Structure::Array | Structure::Bytes | Structure::Instance => Prim::Compare(equal),
            _ if self.contexts.is_word(ty) || self.has_mutable_field(ty) => Prim::Compare(equal),
            _ => {
                self.identities.reached.insert(ty);
                both = both.map(|value| self.open_function(out, ty, TOKEN_FIELD, value));
                Prim::Compare(equal)
            }
        };
        out.prim(prim, &both, Type::Int)
    }

    /// Makes each value of the type stay one object, for a weak reference to follow. False if it cannot be one.
    pub(super) fn keep_as_object(&mut self, ty: Mono) -> bool {
        match self.structure(ty) {
            Structure::Big | Structure::Int64 | Structure::Float | Structure::Opaque => false,
            _ if ty == self.exn() || self.contexts.is_word(ty) => false,
            Structure::Array | Structure::Bytes | Structure::Instance => true,
            _ => {
                self.identities.reached.extend((!self.has_mutable_field(ty)).then_some(ty));
                true
            }
        }
    }

    /// An exception that is raised is no object on its way, so it is the same as one with the same argument.
    pub(super) fn define_same(&mut self, out: &mut Builder, exn: Mono, left: Atom, right: Atom) {
        self.switch_on_constructor(out, exn, left, |lowering, out, id, object| {
            let Some((layout, left)) = object else {
                let same = out.prim(Prim::Compare(Comparison::Equal), &[left, right], Type::Int);
                return out.exit(Exit::Return(vec![same]));
            };
            let (alike, other) = out.switch(right, &[Case::Shape(layout.shape)], true);
            let different = other.expect("the switch has a default");
            out.enter(different);
            out.exit(Exit::Return(vec![Atom::bool(false)]));
            let right = out.enter(alike[0])[0];
            let mut ty = layout.fields[0];
            let mut both =
                [left, right].map(|object| out.field(&lowering.program, layout.shape, 0, object));
            if lowering.source.declarations.constructors[id].stamp().is_some() {
                let pair = lowering.product_layout(ty);
                let stamps = both.map(|object| out.field(&lowering.program, pair.shape, 0, object));
                let is_one = out.prim(Prim::Compare(Comparison::Equal), &stamps, Type::Int);
                super::compare::return_unless(out, is_one, 1);
                (ty, both) = (
                    pair.fields[1],
                    both.map(|object| out.field(&lowering.program, pair.shape, 1, object)),
                );
            }
            let same = lowering.same(out, ty, both);
            out.exit(Exit::Return(vec![same]));
        });
    }

    pub(super) fn string_literal(&mut self, ty: Mono, bytes: &Rc<[u8]>) -> Atom {
        let constant = Constant::String(bytes.clone());
        if !self.identities.keeps(ty) {
            return self.constant(constant);
        }
        let own = self.identities.strings.entry(bytes.as_ptr());
        *own.or_insert_with(|| Atom::Constant(self.program.constants.push(constant)))
    }

    /// The shape of the type's values, if they are functions with tokens.
    fn pair_shape(&mut self, ty: Mono) -> Option<ShapeId> {
        if !(self.identities.keeps(ty) && self.contexts.is_function(ty)) {
            return None;
        }
        let (owner, fields) = (self.owner(ty), vec![self.token_type(), self.closure_type(ty)]);
        let make = || self.program.shapes.push(Shape::new(owner, "function", 0, fields));
        Some(*self.identities.pairs.entry(ty).or_insert_with(make))
    }

    fn open_function(&mut self, out: &mut Builder, ty: Mono, field: usize, value: Atom) -> Atom {
        self.pair_shape(ty).map_or(value, |shape| out.field(&self.program, shape, field, value))
    }

    /// What to call, for a value of a function's type or a handler's.
    pub(super) fn closure_in(&mut self, out: &mut Builder, ty: Mono, function: Atom) -> Atom {
        self.open_function(out, ty, CLOSURE_FIELD, function)
    }

    /// The closure as a value of the type. Without a token, it is like no other.
    pub(super) fn function_value(
        &mut self,
        out: &mut Builder,
        ty: Mono,
        token: Option<Atom>,
        closure: Atom,
    ) -> Atom {
        let Some(shape) = self.pair_shape(ty) else { return closure };
        let token = token.unwrap_or_else(|| self.new_token(out));
        self.construct(out, shape, vec![token, closure])
    }

    pub(super) fn new_token(&mut self, out: &mut Builder) -> Atom {
        out.construct(self.token_shape(), Vec::new())
    }

    /// A token is an object of its own, or the number of a top-level function.
    pub(super) fn token_type(&mut self) -> Type {
        let shape = self.token_shape();
        self.program.whole(shape)
    }

    fn token_shape(&mut self) -> ShapeId {
        *self.identities.token.get_or_insert_with(|| {
            let shape = Shape::new(
                self.program.types.data("token", Variety::MIXED),
                "token",
                0,
                Vec::new(),
            );
            self.program.shapes.push(Shape { identity: Some(Identity::default()), ..shape })
        })
    }
}

impl Body<'_, '_> {
    /// A top-level function is defined only once, so its number will do.
    pub(super) fn token_of(&self, function: BindingId) -> Atom {
        self.locals
            .get(&Capture::Token(function))
            .copied()
            .unwrap_or(Atom::Int(function.index() as i64))
    }
}
