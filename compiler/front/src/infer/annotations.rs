//! Written types to inferred ones.

use effc_base::diagnostic::{Diagnostic, Kind};
use effc_base::text::counted;
use effc_syntax::left_out;
use effc_syntax::tree::{self as syntax, Label, Name, TypeKind};

use super::Typer;
use super::mismatch::Goal;
use super::scope::{TYPES, TypeName};
use crate::types::declarations::{Data, DataId, DataKind};
use crate::types::store::{Former, Type, TypeId};

const NO_GADTS: &str = "a match tells nothing of such a type, since GADTs are not supported";

/// What a type variable that is not yet in scope means.
#[derive(Clone, Copy)]
pub enum Unbound {
    /// In an annotation: some type, to be inferred.
    Inferred,
    /// In the signature of an operation or a primitive: every type.
    Quantified,
    /// In `val`: every type, against which a value is to be checked.
    Rigid,
    /// In a type declaration.
    Refused,
}

impl Typer<'_> {
    pub fn written_type(&mut self, ty: &syntax::Type, unbound: Unbound) -> TypeId {
        let mut all = |parts: &[&syntax::Type]| -> Vec<TypeId> {
            parts.iter().map(|part| self.written_type(part, unbound)).collect()
        };
        let (former, parts) = match &*ty.kind {
            TypeKind::Tuple(parts) => (Former::Tuple, all(&parts.iter().collect::<Vec<_>>())),
            TypeKind::Function(from, to) => (Former::Function, all(&[from, to])),
            TypeKind::Handler(from, to) => (Former::Handler, all(&[from, to])),
            TypeKind::Labelled(label, inner) => {
                let parts = all(&[inner]);
                (Former::Data(self.label_type(label)), parts)
            }
            TypeKind::Wildcard => return self.new_type_variable("_", ty, unbound),
            TypeKind::Variable(name) => {
                let known =
                    self.unit.type_variables.iter().rfind(|it| it.0 == *name).map(|it| it.1);
                return known.unwrap_or_else(|| self.new_type_variable(name, ty, unbound));
            }
            TypeKind::Polymorphic(..) => {
                self.report(left_out(
                    ty.span,
                    "polymorphic types, other than those of definitions and fields,",
                ));
                return self.fresh();
            }
            TypeKind::Record(_) => {
                self.report(left_out(ty.span, "records outside the declaration of a type"));
                return self.fresh();
            }
            TypeKind::Within(opened, inner) => {
                return self.opening(opened, |typer| typer.written_type(inner, unbound));
            }
            TypeKind::Alias(inner, name) => return self.aliased_type(inner, name, unbound),
            TypeKind::Named(path, arguments) | TypeKind::Member(_, path, arguments) => {
                let mut written: Vec<_> = arguments.iter().collect();
                let name = match &*ty.kind {
                    TypeKind::Member(whole, ..) => self.member_of(whole, &TYPES, path),
                    _ => self.resolve(&TYPES, path),
                };
                let Some(name) = name else { return self.fresh() };
                // One `_` stands for any number of arguments.
                if let [only] = written[..]
                    && matches!(*only.kind, TypeKind::Wildcard)
                {
                    written.resize(name.parameters.len().max(1), only);
                }
                let arguments: Vec<_> =
                    written.iter().map(|each| self.written_type(each, unbound)).collect();
                return self.named_type(path, &name, &arguments, ty);
            }
        };
        self.types().composite(former, parts)
    }

    /// `inner as 'name`
    fn aliased_type(&mut self, inner: &syntax::Type, name: &Name, unbound: Unbound) -> TypeId {
        let ty = self.written_type(inner, unbound);
        match self.unit.type_variables.iter().rfind(|it| it.0 == name.text) {
            Some(&(_, known)) => self.expect(ty, Goal::of_pattern(known, inner.span)),
            None if matches!(unbound, Unbound::Quantified) => {
                self.refuse(name.span, "`as` cannot stand in the type of an effect")
            }
            None => self.unit.type_variables.push((name.text.clone(), ty)),
        }
        ty
    }

    fn new_type_variable(&mut self, name: &str, at: &syntax::Type, unbound: Unbound) -> TypeId {
        let ty = match unbound {
            Unbound::Inferred => self.fresh(),
            Unbound::Quantified => self.types().add(Type::Generic),
            Unbound::Rigid => self.program.types.add(Type::Rigid(self.unit.level)),
            Unbound::Refused => {
                let error = Diagnostic::error(at.span, format!("unbound type variable `'{name}`"));
                self.report(error.hint(format!("make it a parameter: `type '{name} … = …`")));
                self.fresh()
            }
        };
        self.unit.type_variables.push((name.into(), ty));
        ty
    }

    fn named_type(
        &mut self,
        path: &syntax::Path,
        name: &TypeName,
        arguments: &[TypeId],
        at: &syntax::Type,
    ) -> TypeId {
        if name.parameters.len() != arguments.len() {
            let title =
                format!("the type `{path}` takes {}", counted(name.parameters.len(), "argument"));
            let error = Diagnostic::error(at.span, title).kind(Kind::Arity);
            self.report(error.label(format!("given {}", arguments.len())));
            return self.fresh();
        }
        self.watch_size(at.span, |typer| {
            typer.types().substitute(name.body, &name.parameters, arguments)
        })
    }

    /// The type that wraps a parameter with this label.
    pub fn label_type(&mut self, label: &Label) -> DataId {
        let name = format!("{}{}", if label.is_optional { "?" } else { "" }, label.name.text);
        if let Some(&known) = self.labels.get(&*name) {
            return known;
        }
        let inner = self.types().add(Type::Generic);
        let kind = DataKind::Label { is_optional: label.is_optional };
        let ty = if label.is_optional { self.program.option_type(inner) } else { inner };
        let data =
            Data { kind, representation: Some(ty), ..Data::new(name[..].into(), vec![inner]) };
        let id = self.program.declarations.data.push(data);
        self.labels.insert(name.into(), id);
        id
    }

    /// Runs `check` with a new variable for each name, and reports those that it did not leave
    /// standing for every type.
    pub fn for_every_type<T>(
        &mut self,
        names: &[Name],
        check: impl FnOnce(&mut Self, &[TypeId]) -> T,
    ) -> T {
        let (types, errors_before) = (self.fresh_many(names.len()), self.problems.errors);
        let result = check(self, &types);
        let roots: Vec<TypeId> = types.iter().map(|&ty| self.program.types.find(ty)).collect();
        let is_variable =
            |ty| matches!(self.program.types.get(ty), Type::Variable(_) | Type::Rigid(_));
        let is_particular =
            |&at: &usize| !is_variable(roots[at]) || roots[..at].contains(&roots[at]);
        // A handler's text is read with the types of one effect at a time.
        let particular =
            (0..names.len()).find(is_particular).filter(|_| self.unit.readings.is_empty());
        if let Some(at) = particular.filter(|_| self.problems.errors == errors_before) {
            let Name { text, span } = &names[at];
            let error = Diagnostic::error(*span, format!("`{text}` should stand for every type"));
            let error = error.label(format!("it is used as `{}`", self.writer().write(roots[at])));
            self.report(error.hint(NO_GADTS));
        }
        result
    }

    /// Forgets, after `check`, the type variables that it brought into scope.
    pub fn with_type_scope<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.unit.type_variables.len();
        let result = check(self);
        self.unit.type_variables.truncate(mark);
        result
    }
}
