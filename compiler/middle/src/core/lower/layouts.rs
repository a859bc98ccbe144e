//! The shapes of tuples, records and constructors. They are made on demand, since a non-regular
//! type has endlessly many.

use std::rc::Rc;

use effc_front::types::declarations::{ConstructorId, DataId, Field};
use effc_front::types::store::Former;
use rustc_hash::{FxHashMap, FxHashSet};

use super::contexts::Mono;
use super::{Body, Lowering};
use crate::core::{Atom, Builder, Case, Identity, Shape, ShapeId};

#[derive(Default)]
pub struct Layouts {
    known: FxHashMap<(Mono, Option<ConstructorId>), Layout>,
    /// The shapes that some code builds. Derived functions need no case for the others.
    constructed: FxHashSet<ShapeId>,
}

#[derive(Clone)]
pub struct Layout {
    pub shape: ShapeId,
    pub fields: Rc<[Mono]>,
    /// For `C of a * b`, whose object holds the components themselves: the type of the tuple.
    pub flattened: Option<Mono>,
}

impl<'a> Lowering<'a> {
    /// The layout of a tuple or record type.
    pub(super) fn product_layout(&mut self, ty: Mono) -> Layout {
        if let Some(known) = self.layouts.known.get(&(ty, None)) {
            return known.clone();
        }
        let arguments = self.contexts.parts(ty);
        let (name, fields) = match self.contexts.former(ty) {
            Former::Data(data) => {
                let declared = &self.source.declarations.data[data];
                let fields = self.source.declarations.fields_of(data).iter();
                (
                    declared.name.clone(),
                    fields
                        .map(|field| {
                            self.contexts.member(field.ty, &declared.parameters, &arguments)
                        })
                        .collect(),
                )
            }
            _ => ("tuple".into(), arguments),
        };
        let declared = self.record_fields(ty).iter().zip(0..);
        let mutable: Vec<u32> =
            declared.filter(|(field, _)| field.is_mutable).map(|(_, index)| index).collect();
        let identity = (!mutable.is_empty()).then_some(Identity { mutable });
        let shape = Shape { identity, ..Shape::new(self.owner(ty), name, 0, Vec::new()) };
        self.layout((ty, None), shape, fields, None)
    }

    /// The layout of a constructor of `ty`, unless it is constant.
    pub(super) fn constructor_layout(&mut self, ty: Mono, id: ConstructorId) -> Option<Layout> {
        let declarations = &self.source.declarations;
        let constructor = &declarations.constructors[id];
        let declared = constructor.argument?;
        if let Some(known) = self.layouts.known.get(&(ty, Some(id))) {
            return Some(known.clone());
        }
        let argument = self.contexts.member(
            declared,
            &declarations.data[constructor.data].parameters,
            &self.contexts.parts(ty),
        );
        // No pattern can name the pair in a `::`.
        let flattened = constructor.has_tuple
            && (id == ConstructorId::CONS || !self.identities.keeps(argument));
        let fields = if flattened { self.contexts.parts(argument) } else { Rc::from([argument]) };
        let shape = Shape::new(
            self.owner(ty),
            constructor.name.clone(),
            constructor.index as u32,
            Vec::new(),
        );
        Some(self.layout((ty, Some(id)), shape, fields, flattened.then_some(argument)))
    }

    /// The same, for a constructor that is given an argument of this type.
    pub(super) fn applied_layout(
        &mut self,
        ty: Mono,
        id: ConstructorId,
        argument: Option<Mono>,
    ) -> Option<Layout> {
        match self.exception(id, argument) {
            Some(operation) => self.exception_layout(operation).1,
            None => self.constructor_layout(ty, id),
        }
    }

    /// The constructors of a variant that can occur, once all code has been lowered.
    pub(super) fn alternatives(
        &mut self,
        ty: Mono,
        constructors: &[ConstructorId],
    ) -> Vec<(ConstructorId, Option<Layout>)> {
        if self.contexts.former(ty) == Former::Data(DataId::EXN) {
            return self.exception_layouts();
        }
        let mut all: Vec<_> =
            constructors.iter().map(|&id| (id, self.constructor_layout(ty, id))).collect();
        all.retain(|(_, layout)| layout.as_ref().is_none_or(|layout| self.is_constructed(layout)));
        all
    }

    pub(super) fn constant_constructor(&self, id: ConstructorId) -> Atom {
        Atom::Int(self.source.declarations.constructors[id].index as i64)
    }

    pub(super) fn case_of(&self, id: ConstructorId, layout: Option<&Layout>) -> Case {
        let constant = Case::Int(self.source.declarations.constructors[id].index as i64);
        layout.map_or(constant, |layout| Case::Shape(layout.shape))
    }

    /// Empty unless the type is a record.
    pub(super) fn record_fields(&self, ty: Mono) -> &'a [Field] {
        let Former::Data(data) = self.contexts.former(ty) else { return &[] };
        self.source.declarations.fields_of(data)
    }

    pub(super) fn construct(
        &mut self,
        out: &mut Builder,
        shape: ShapeId,
        fields: Vec<Atom>,
    ) -> Atom {
        self.note_constructed(shape);
        out.construct(shape, fields)
    }

    pub(super) fn note_constructed(&mut self, shape: ShapeId) {
        self.layouts.constructed.insert(shape);
    }

    pub(super) fn layout(
        &mut self,
        key: (Mono, Option<ConstructorId>),
        shape: Shape,
        fields: Rc<[Mono]>,
        flattened: Option<Mono>,
    ) -> Layout {
        if let Some(known) = self.layouts.known.get(&key) {
            return known.clone();
        }
        let identity = shape.identity.or(self.identities.keeps(key.0).then(Identity::default));
        let types = fields.iter().map(|&field| self.core_type(field)).collect();
        let shape = self.program.shapes.push(Shape { fields: types, identity, ..shape });
        self.layouts.known.entry(key).or_insert(Layout { shape, fields, flattened }).clone()
    }

    /// Each with its type and its constructor, in the order in which they were made.
    pub(super) fn known_layouts(&self) -> Vec<(Mono, Option<ConstructorId>, Layout)> {
        let known = self.layouts.known.iter().map(|(&(ty, id), layout)| (ty, id, layout.clone()));
        let mut known: Vec<_> = known.collect();
        known.sort_by_key(|(.., layout)| layout.shape);
        known
    }

    pub(super) fn is_constructed(&self, layout: &Layout) -> bool {
        self.layouts.constructed.contains(&layout.shape)
    }
}

impl Body<'_, '_> {
    pub(super) fn construct(&mut self, shape: ShapeId, fields: Vec<Atom>) -> Atom {
        self.lowering.construct(&mut self.out, shape, fields)
    }

    pub(super) fn construct_product(&mut self, ty: Mono, fields: Vec<Atom>) -> Atom {
        if fields.is_empty() {
            return Atom::UNIT;
        }
        let shape = self.lowering.product_layout(ty).shape;
        self.construct(shape, fields)
    }
}
