//! Takes shapes apart, to give one to each variable of a pattern.

use super::scheme::Scheme;
use super::shape::Shape;
use super::walk::Walker;
use crate::types::declarations::ConstructorId;
use crate::types::store::TypeId;
use crate::types::tree::{Pattern, PatternKind};

impl Walker<'_> {
    pub fn bind(&mut self, pattern: &Pattern, shape: &Shape) {
        self.bind_part(pattern, shape, false);
    }

    /// The shape of the constructor's argument, in a value of shape `whole`.
    pub fn payload(&mut self, constructor: ConstructorId, whole: &Shape) -> Shape {
        let constructor = &self.program.declarations.constructors[constructor];
        let Some(ty) = constructor.argument else { return Shape::Inert };
        self.shapes.member(&mut self.graph, constructor.data, whole, ty)
    }

    pub fn field(&mut self, record: TypeId, whole: &Shape, index: usize) -> Shape {
        let Some(data) = self.program.data_behind(record) else { return Shape::Inert };
        let fields = self.program.declarations.fields_of(data);
        let Some(field) = fields.get(index) else { return Shape::Inert };
        self.shapes.member(&mut self.graph, data, whole, field.ty)
    }

    fn bind_part(&mut self, pattern: &Pattern, shape: &Shape, is_alternative: bool) {
        if let PatternKind::Bind(id, _) = pattern.kind {
            let ty = self.program.declarations.bindings[id].ty;
            let own = match self.schemes.get(&id) {
                Some(earlier) if is_alternative => earlier.shape.clone(),
                _ if is_alternative || !pattern.children().is_empty() => self.fresh(ty),
                _ => shape.clone(),
            };
            self.graph.flow(shape, &own);
            self.schemes.insert(id, Scheme { shape: own, summary: None });
        }
        let is_alternative = is_alternative || matches!(pattern.kind, PatternKind::Or(_));
        for (index, child) in pattern.children().iter().enumerate() {
            let part = match pattern.kind {
                PatternKind::Tuple(_) => shape.part(index),
                PatternKind::Array(_) => shape.part(0),
                PatternKind::Record(..) => self.field(pattern.ty, shape, index),
                PatternKind::Construct(constructor, _) => self.payload(constructor, shape),
                PatternKind::Wildcard
                | PatternKind::Literal(_)
                | PatternKind::Stamp(_)
                | PatternKind::Bind(..)
                | PatternKind::Or(_) => shape.clone(),
            };
            self.bind_part(child, &part, is_alternative);
        }
    }
}
