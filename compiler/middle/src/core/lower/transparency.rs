//! Finds the shapes of one field that need no object of their own: `Some p` can be `p` itself, where that
//! is sure to be a pointer.

use effc_front::types::declarations::{ConstructorId, DataId};
use effc_front::types::store::Former;

use super::Lowering;
use super::contexts::Mono;
use super::derive::Structure;
use super::layouts::Layout;
use crate::core::ShapeId;

/// How many wrappers are looked through.
const DEEPEST: usize = 4;

impl Lowering<'_> {
    pub(super) fn finish_transparency(&mut self) {
        let mut tagged: Vec<ShapeId> = Vec::new();
        for (ty, constructor, Layout { shape, fields, .. }) in self.known_layouts() {
            let (own, &[inner]) = (&self.program.shapes[shape], &fields[..]) else { continue };
            if own.identity.is_some() || own.fields[0].is_raw() || inner == ty || self.is_exn(ty) {
                continue;
            }
            let (tag, variety) = (own.tag, self.program.variety(shape));
            self.program.shapes[shape].is_transparent = if variety.has_several_shapes {
                // A record that is declared in place belongs to this constructor alone, so it can bear its tag.
                let has_record =
                    |id: ConstructorId| self.source.declarations.constructors[id].has_record;
                let record =
                    constructor.is_some_and(has_record).then(|| self.product_layout(inner).shape);
                record.iter().for_each(|&record| self.program.shapes[record].tag = tag);
                tagged.extend(record);
                record.is_some()
            } else {
                !variety.has_constants || self.is_always_a_pointer(inner, DEEPEST)
            };
        }
        tagged.into_iter().for_each(|record| self.program.shapes[record].is_transparent = false);
    }

    fn is_exn(&self, ty: Mono) -> bool {
        self.contexts.former(ty) == Former::Data(DataId::EXN)
    }

    fn is_always_a_pointer(&mut self, ty: Mono, depth: usize) -> bool {
        let only = match self.structure(ty) {
            Structure::Word | Structure::Big | Structure::Int64 | Structure::Float => return false,
            Structure::String
            | Structure::Bytes
            | Structure::Array
            | Structure::Instance
            | Structure::Opaque => return true,
            Structure::Variant(_) if self.is_exn(ty) => return false,
            Structure::Variant(&[only]) => self.constructor_layout(ty, only),
            Structure::Variant(all) => {
                let has_argument = |&id: &ConstructorId| {
                    self.source.declarations.constructors[id].argument.is_some()
                };
                return !all.is_empty() && all.iter().all(has_argument);
            }
            Structure::Product => Some(self.product_layout(ty)),
        };
        only.is_some_and(|Layout { shape, fields, .. }| match fields[..] {
            [inner] if self.program.shapes[shape].identity.is_none() => {
                depth > 0 && self.is_always_a_pointer(inner, depth - 1)
            }
            _ => true,
        })
    }
}
