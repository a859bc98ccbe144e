//! The shapes of tuples, records and constructors. They are made on demand, since a non-regular
//! type has endlessly many.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::contexts::Mono;
use super::{Body, Lowering};
use crate::core::{Atom, Builder, Op, Repr, Shape, ShapeId};
use crate::types::declarations::{ConstructorId, DataId};
use crate::types::store::Former;

#[derive(Default)]
pub struct Layouts {
    known: FxHashMap<(Mono, Option<ConstructorId>), Layout>,
    /// How many constructors of each type are constant.
    constant_counts: FxHashMap<DataId, usize>,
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

/// The only shape of its type, with no fields yet.
pub fn product_shape(name: Rc<str>) -> Shape {
    Shape {
        name,
        tag: 0,
        fields: Vec::new(),
        identity: None,
        has_constant_siblings: false,
        has_boxed_siblings: false,
    }
}

impl Lowering<'_> {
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
        self.add_layout((ty, None), product_shape(name), fields, None)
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
        let flattened =
            self.source.types.parts(declared, Former::Tuple).is_some_and(|parts| parts.len() > 1);
        let fields = if flattened { self.contexts.parts(argument) } else { Rc::from([argument]) };
        let siblings = declarations.constructors_of(constructor.data);
        let count = || {
            siblings
                .iter()
                .filter(|&&sibling| declarations.constructors[sibling].argument.is_none())
                .count()
        };
        let constants = *self.layouts.constant_counts.entry(constructor.data).or_insert_with(count);
        let shape = Shape {
            name: constructor.name.clone(),
            tag: constructor.index as u32,
            fields: Vec::new(),
            identity: None,
            has_constant_siblings: constants > 0,
            has_boxed_siblings: siblings.len() - constants > 1,
        };
        Some(self.add_layout((ty, Some(id)), shape, fields, flattened.then_some(argument)))
    }

    fn add_layout(
        &mut self,
        key: (Mono, Option<ConstructorId>),
        shape: Shape,
        fields: Rc<[Mono]>,
        flattened: Option<Mono>,
    ) -> Layout {
        let reprs = fields.iter().map(|&field| self.contexts.repr(field)).collect();
        let shape = self.program.shapes.push(Shape { fields: reprs, ..shape });
        self.layouts.known.entry(key).or_insert(Layout { shape, fields, flattened }).clone()
    }

    pub(super) fn is_constructed(&self, layout: &Layout) -> bool {
        self.layouts.constructed.contains(&layout.shape)
    }

    pub(super) fn field(
        &self,
        out: &mut Builder,
        shape: ShapeId,
        index: usize,
        object: Atom,
    ) -> Atom {
        out.value(
            Op::Field(shape, index as u32),
            vec![object],
            self.program.shapes[shape].fields[index],
        )
    }

    pub(super) fn fields(&self, out: &mut Builder, shape: ShapeId, object: Atom) -> Vec<Atom> {
        (0..self.program.shapes[shape].fields.len())
            .map(|index| self.field(out, shape, index, object))
            .collect()
    }
}

impl Body<'_, '_> {
    pub(super) fn construct(&mut self, shape: ShapeId, fields: Vec<Atom>) -> Atom {
        self.lowering.layouts.constructed.insert(shape);
        self.out.value(Op::Construct(shape), fields, Repr::Ref)
    }

    pub(super) fn construct_product(&mut self, ty: Mono, fields: Vec<Atom>) -> Atom {
        if fields.is_empty() {
            return Atom::UNIT;
        }
        let shape = self.lowering.product_layout(ty).shape;
        self.construct(shape, fields)
    }
}
