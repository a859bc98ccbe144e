//! Written types to inferred ones.

use super::Checker;
use crate::diagnostic::Diagnostic;
use crate::syntax::tree::{self as syntax, TypeKind};
use crate::text::counted;
use crate::types::scope::TYPES;
use crate::types::store::{Former, Type, TypeId};

/// What a type variable that is not yet in scope means.
#[derive(Clone, Copy)]
pub enum Unbound {
    /// In an annotation: some type, to be inferred.
    Inferred,
    /// In the signature of an operation or a primitive: every type.
    Quantified,
    /// In a type declaration.
    Refused,
}

impl Checker<'_> {
    pub(super) fn written_type(&mut self, ty: &syntax::Type, unbound: Unbound) -> TypeId {
        let mut all = |parts: &[&syntax::Type]| -> Vec<TypeId> {
            parts.iter().map(|part| self.written_type(part, unbound)).collect()
        };
        let (former, parts) = match &*ty.kind {
            TypeKind::Tuple(parts) => (Former::Tuple, all(&parts.iter().collect::<Vec<_>>())),
            TypeKind::Function(from, to) => (Former::Function, all(&[from, to])),
            TypeKind::Handler(from, to) => (Former::Handler, all(&[from, to])),
            TypeKind::Variable(name) => return self.type_variable(name, ty, unbound),
            TypeKind::Named(path, arguments) => {
                let arguments = all(&arguments.iter().collect::<Vec<_>>());
                return self.named_type(path, &arguments, ty);
            }
        };
        self.types().composite(former, parts)
    }

    fn type_variable(
        &mut self,
        name: &syntax::Symbol,
        at: &syntax::Type,
        unbound: Unbound,
    ) -> TypeId {
        if let Some((_, ty)) = self.type_variables.iter().rfind(|(known, _)| known == name) {
            return *ty;
        }
        let ty = match unbound {
            Unbound::Inferred => self.fresh(),
            Unbound::Quantified => self.types().add(Type::Generic),
            Unbound::Refused => {
                let error = Diagnostic::error(at.span, format!("unbound type variable `'{name}`"));
                self.report(error.hint(format!("make it a parameter: `type '{name} … = …`")));
                self.fresh()
            }
        };
        self.type_variables.push((name.clone(), ty));
        ty
    }

    fn named_type(
        &mut self,
        path: &syntax::Path,
        arguments: &[TypeId],
        at: &syntax::Type,
    ) -> TypeId {
        let Some(name) = self.resolve(&TYPES, path) else { return self.fresh() };
        if name.parameters.len() != arguments.len() {
            let title =
                format!("the type `{path}` takes {}", counted(name.parameters.len(), "argument"));
            self.report(
                Diagnostic::error(at.span, title).label(format!("given {}", arguments.len())),
            );
            return self.fresh();
        }
        self.watch_size(at.span, |checker| {
            checker.types().substitute(name.body, &name.parameters, arguments)
        })
    }

    /// Forgets, after `check`, the type variables that it brought into scope.
    pub(super) fn with_type_scope<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.type_variables.len();
        let result = check(self);
        self.type_variables.truncate(mark);
        result
    }
}
