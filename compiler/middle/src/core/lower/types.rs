//! The source's types to Core's.

use effc_base::text::{commas, join};
use effc_front::types::declarations::DataId;
use effc_front::types::store::{Former, TypeId};

use super::Lowering;
use super::contexts::{ContextId, Mono};
use super::derive::Structure;
use crate::core::{Definition, Type, TypeId as CoreId, Variety};

/// A name is only for reading, and a type can be exponentially larger written out than it is in memory.
const DEEPEST_NAME: usize = 3;

impl Lowering<'_> {
    pub(super) fn resolve(&mut self, ty: TypeId, context: ContextId) -> Type {
        let mono = self.contexts.resolve(ty, context);
        self.core_type(mono)
    }

    pub(super) fn core_type(&mut self, ty: Mono) -> Type {
        if let Some(&known) = self.core_types.get(&ty) {
            return known;
        }
        let parts = self.contexts.parts(ty);
        let core = match self.structure(ty) {
            _ if self.contexts.is_word(ty) => Type::Int,
            Structure::Word => Type::Int,
            Structure::Big => Type::Big,
            Structure::Int64 => Type::Int64,
            Structure::Float => Type::Float,
            Structure::String => Type::String,
            Structure::Bytes => Type::Bytes,
            Structure::Array if self.fits_a_byte(parts[0]) => Type::Bytes,
            Structure::Array => {
                let element = self.core_type(parts[0]);
                self.program.types.common(Definition::Array(element))
            }
            Structure::Variant(_) if ty == self.exn() => self.data(ty, Variety::MIXED),
            Structure::Variant(all) => {
                let constructors = &self.source.declarations.constructors;
                let shapes = all.iter().filter(|&&id| constructors[id].argument.is_some()).count();
                self.data(
                    ty,
                    Variety { has_constants: shapes < all.len(), has_several_shapes: shapes > 1 },
                )
            }
            Structure::Product => self.data(ty, Variety::PRODUCT),
            // Each `new` adds a shape, as each `unwinding::Target` does to its abstract type.
            Structure::Instance => self.data(ty, Variety::SHAPES),
            Structure::Opaque if !self.contexts.is_function(ty) => self.data(ty, Variety::SHAPES),
            Structure::Opaque if self.identities.keeps(ty) => self.data(ty, Variety::PRODUCT),
            Structure::Opaque => self.closure_type(ty),
        };
        self.core_types.insert(ty, core);
        core
    }

    /// Of a type whose values have shapes.
    pub(super) fn owner(&mut self, ty: Mono) -> CoreId {
        let Type::Defined(id) = self.core_type(ty) else { unreachable!("the type has objects") };
        id
    }

    /// What is called, for a function; or for a handler, which is a function of the thunk to handle.
    pub(super) fn closure_type(&mut self, ty: Mono) -> Type {
        let [mut argument, result] = [0, 1].map(|at| self.core_type(self.contexts.parts(ty)[at]));
        if self.contexts.former(ty) == Former::Handler {
            argument = self.program.types.closure(&[Type::UNIT], &[argument]);
        }
        self.program.types.closure(&[argument], &[result])
    }

    fn data(&mut self, ty: Mono, variety: Variety) -> Type {
        Type::Defined(self.program.types.data(self.type_name(ty, DEEPEST_NAME), variety))
    }

    fn type_name(&self, ty: Mono, depth: usize) -> String {
        const MOST_PARTS: usize = 6;
        let parts = self.contexts.parts(ty);
        if depth == 0 && !parts.is_empty() || parts.len() > MOST_PARTS {
            return "…".into();
        }
        let mut names = parts.iter().map(|&part| self.type_name(part, depth - 1));
        let named = |data: DataId| &self.source.declarations.data[data].name;
        match (self.contexts.former(ty), parts.len()) {
            (Former::Tuple, 0) => "unit".into(),
            (Former::Tuple, _) => format!("({})", join(names, " * ")),
            (Former::Function, _) => format!("({})", join(names, " -> ")),
            (Former::Handler, _) => format!("({})", join(names, " => ")),
            (Former::Data(data), 0) => named(data).to_string(),
            (Former::Data(data), 1) => {
                format!("{} {}", names.next().unwrap_or_default(), named(data))
            }
            (Former::Data(data), _) => format!("({}) {}", commas(names), named(data)),
        }
    }
}
