//! Instances of what has been declared, which inference and desugaring both need.

use std::rc::Rc;

use effc_base::source::Span;

use super::declarations::{Binding, BindingId, DataId, OperationId};
use super::display::TypeWriter;
use super::store::{Former, Level, Type, TypeId};
use super::tree::{Expr, ExprKind, OperationUse, Program};
use crate::library::known::Known;

/// An operation at one instance of its type.
pub struct Signature {
    pub operation: OperationUse,
    pub argument: TypeId,
    pub result: TypeId,
}

impl Program {
    /// A use of a variable, at a fresh instance of its type.
    pub(crate) fn instantiate(&mut self, id: BindingId, level: Level, span: Span) -> Expr {
        let Binding { ty, generics, original, .. } = &self.declarations.bindings[id];
        let arguments: Vec<_> =
            generics.iter().map(|_| self.types.add(Type::Variable(level))).collect();
        let mut substitute = |ty: TypeId| self.types.substitute(ty, generics, &arguments);
        let ty = substitute(*ty);
        let kind = match original {
            Some((id, given)) => {
                ExprKind::Variable(*id, given.iter().copied().map(substitute).collect())
            }
            None => ExprKind::Variable(id, arguments),
        };
        Expr { kind, ty, span }
    }

    /// A type from the declaration of `data`, for the given arguments.
    pub(crate) fn member_type(&mut self, data: DataId, ty: TypeId, given: &[TypeId]) -> TypeId {
        self.types.substitute(ty, &self.declarations.data[data].parameters, given)
    }

    pub(crate) fn option_type(&mut self, element: TypeId) -> TypeId {
        let data = self.declarations.constructors[self.declarations.known.option(false)].data;
        self.types.composite(Former::Data(data), [element])
    }

    pub(crate) fn scheme(&self, ty: TypeId) -> String {
        TypeWriter::for_schemes(&self.types, &self.declarations).write(ty)
    }

    pub(crate) fn is_known(&self, ty: TypeId, known: Known) -> bool {
        self.types
            .data_of(ty)
            .is_some_and(|data| self.declarations.known.types.get(&known).copied() == Some(data))
    }

    /// The instance of a local module's effect, and the arguments of its type.
    pub(crate) fn own_instance(&self, id: OperationId, span: Span) -> (Option<Expr>, Rc<[TypeId]>) {
        let Some(instance) = self.declarations.operations[id].instance else {
            return (None, Rc::new([]));
        };
        let ty = self.declarations.bindings[instance].ty;
        let Type::Composite(_, given) = self.types.get(ty) else {
            unreachable!("it has an effect type")
        };
        (Some(Expr { kind: ExprKind::Variable(instance, Vec::new()), ty, span }), given.clone())
    }

    /// Each of the operation's own generics becomes an `own`: a variable where it is performed, and a
    /// rigid type in a clause, which must cope with any.
    pub(crate) fn signature(&mut self, id: OperationId, given: &[TypeId], own: Type) -> Signature {
        let declared = &self.declarations.operations[id];
        let mut arguments = given.to_vec();
        arguments.resize_with(declared.generics.len(), || self.types.add(own.clone()));
        let [argument, result] = [declared.argument, declared.result]
            .map(|ty| self.types.substitute(ty, &declared.generics, &arguments));
        let operation = OperationUse { id: declared.original.unwrap_or(id), arguments };
        Signature { operation, argument, result }
    }
}
