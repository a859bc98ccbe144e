//! The functions that are made for each type at which they are used, and what their makers share.

use std::collections::VecDeque;

use effc_front::types::declarations::{ConstructorId, DataId, DataKind};
use effc_front::types::primitive::{IntOp, MemoryOp};
use effc_front::types::store::Former;
use rustc_hash::FxHashMap;

use super::Lowering;
use super::compare::Relation;
use super::contexts::Mono;
use super::hash::Walk;
use super::layouts::Layout;
use crate::core::{Atom, Builder, Callee, Case, Comparison, Exit, FunctionId, Op, Prim, Type};

#[derive(Default)]
pub struct Table {
    functions: FxHashMap<(Derived, Mono), FunctionId>,
    undefined: VecDeque<(Derived, Mono, FunctionId)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Derived {
    /// `(a, b, position)`
    Relate(Relation),
    /// `(a, b, position, index)`, on the elements of arrays of one length.
    RelateFrom(Relation),
    /// `(value)`: a number that orders the constructors of a variant, or the instances of a type.
    Rank,
    /// `(a, b)`, of exceptions.
    Same,
    Hash(Walk),
    /// `(value)`
    Show,
    /// `(list or array, index)`, for the elements from there on.
    ShowFrom,
    /// `(exception)`
    Describe,
    /// `(blank, value)`
    Overwrite,
}

/// How the values of a type are laid out.
pub enum Structure<'a> {
    /// An integer, character or `()`.
    Word,
    Big,
    Int64,
    Float,
    String,
    Bytes,
    Array,
    Product,
    Variant(&'a [ConstructorId]),
    Instance,
    /// A function, a handler or a polymorphic field.
    Opaque,
}

impl<'a> Lowering<'a> {
    pub(super) fn structure(&self, ty: Mono) -> Structure<'a> {
        match self.contexts.former(ty) {
            Former::Data(DataId::INT) if self.source.semantics.has_unbounded_integers => {
                Structure::Big
            }
            Former::Data(DataId::INT | DataId::CHAR) => Structure::Word,
            Former::Data(DataId::INT64) => Structure::Int64,
            Former::Data(DataId::FLOAT) => Structure::Float,
            Former::Data(DataId::STRING) => Structure::String,
            Former::Data(DataId::BYTES) => Structure::Bytes,
            Former::Data(DataId::ARRAY) => Structure::Array,
            Former::Data(data) => match &self.source.declarations.data[data].kind {
                DataKind::Variant(constructors) => Structure::Variant(constructors),
                DataKind::Record(_) => Structure::Product,
                DataKind::Effect(_) if self.source.declarations.field_operation(data).is_some() => {
                    Structure::Opaque
                }
                DataKind::Effect(_) => Structure::Instance,
                DataKind::Primitive | DataKind::Label { .. } => Structure::Opaque,
            },
            Former::Tuple if self.contexts.is_word(ty) => Structure::Word,
            Former::Tuple => Structure::Product,
            Former::Function | Former::Handler => Structure::Opaque,
        }
    }

    pub(super) fn derived(&mut self, kind: Derived, ty: Mono) -> Callee {
        if let Some(&known) = self.derived.functions.get(&(kind, ty)) {
            return Callee::Function(known);
        }
        let value = self.core_type(ty);
        let (name, params) = match kind {
            Derived::Relate(Relation::Equal(_)) => ("equal", vec![value, value, Type::POSITION]),
            Derived::Relate(Relation::Compare(_)) => {
                ("compare", vec![value, value, Type::POSITION])
            }
            Derived::RelateFrom(_) => {
                ("compare_elements", vec![value, value, Type::POSITION, Type::Int])
            }
            Derived::Rank => ("rank", vec![value]),
            Derived::Same => ("same", vec![value, value]),
            Derived::Hash(walk) => (
                "hash",
                [&[Type::Int; 3][..], &[value], &vec![Type::Int; walk.signature().0]].concat(),
            ),
            Derived::Describe => ("describe", vec![value]),
            Derived::Overwrite => ("overwrite", vec![value, value]),
            Derived::Show => ("show", vec![value]),
            Derived::ShowFrom => ("show_elements", vec![value, Type::Int]),
        };
        let id = self.declare(name, self.library_span(), &params, Type::Int);
        if let Derived::Hash(walk) = kind {
            self.program.functions[id].results = vec![Type::Int; walk.signature().1];
        }
        self.derived.functions.insert((kind, ty), id);
        self.derived.undefined.push_back((kind, ty, id));
        Callee::Function(id)
    }

    pub(super) fn call_derived(
        &mut self,
        out: &mut Builder,
        kind: Derived,
        ty: Mono,
        args: &[Atom],
    ) -> Atom {
        out.value(Op::Call(self.derived(kind, ty)), args.to_vec(), Type::Int)
    }

    pub(super) fn finish_derived(&mut self) {
        while let Some((kind, ty, id)) = self.derived.undefined.pop_front() {
            let (mut builder, params) = self.open(id);
            let out = &mut builder;
            match kind {
                Derived::Relate(relation) => {
                    self.define_relation(out, relation, ty, [params[0], params[1], params[2]])
                }
                Derived::RelateFrom(relation) => {
                    self.define_relation_from(out, relation, ty, &params)
                }
                Derived::Rank => self.define_rank(out, ty, params[0]),
                Derived::Same => self.define_same(out, ty, params[0], params[1]),
                Derived::Hash(walk) => self.define_hash(out, walk, ty, &params),
                Derived::Describe => self.define_describe(out, ty, params[0]),
                Derived::Overwrite => self.define_overwrite(out, ty, params[0], params[1]),
                Derived::Show => self.define_show(out, ty, params[0]),
                Derived::ShowFrom => self.define_show_from(out, ty, params[0], params[1]),
            }
            self.program.functions[id] = builder.finish();
        }
    }

    /// The element at `index`; past the last one, returns the `results` instead.
    pub(super) fn element_or_return(
        &mut self,
        out: &mut Builder,
        ty: Mono,
        array: Atom,
        index: Atom,
        results: &[Atom],
    ) -> Atom {
        let length = out.prim(Prim::Memory(MemoryOp::ArrayLength), &[array], Type::Int);
        let in_range = out.prim(Prim::Compare(Comparison::Less), &[index, length], Type::Int);
        let (yes, no) = out.branch(in_range);
        out.enter(no);
        out.exit(Exit::Return(results.to_vec()));
        out.enter(yes);
        self.array_get(out, self.contexts.parts(ty)[0], &[array, index])
    }

    /// Switches on a variant, and calls `each` in the block of each constructor that can occur. Unless that is
    /// constant, it is given its layout, and the value at that case.
    pub(super) fn switch_on_constructor(
        &mut self,
        out: &mut Builder,
        ty: Mono,
        value: Atom,
        mut each: impl FnMut(&mut Self, &mut Builder, ConstructorId, Option<(Layout, Atom)>),
    ) {
        let Structure::Variant(constructors) = self.structure(ty) else {
            unreachable!("the type is a variant")
        };
        let possible = self.alternatives(ty, constructors);
        if possible.is_empty() {
            return;
        }
        let cases: Vec<Case> =
            possible.iter().map(|(id, layout)| self.case_of(*id, layout.as_ref())).collect();
        for (target, (id, layout)) in out.switch(value, &cases, false).0.into_iter().zip(possible) {
            let object = out.enter(target).pop();
            each(self, out, id, layout.zip(object));
        }
    }
}

pub fn successor(out: &mut Builder, index: Atom) -> Atom {
    out.prim(Prim::Int(IntOp::Add), &[index, Atom::Int(1)], Type::Int)
}
