//! `module type of M`, the signature that takes a module as its model.
//!
//! A module fits if it has all the model's names, at the types that they have once its own types stand for
//! the model's. It then shows just those names. No type becomes abstract.

use std::rc::Rc;

use effc_base::source::Span;
use effc_syntax::tree::Name;
use rustc_hash::FxHashMap;

use super::Typer;
use super::equations::{
    self, Equation, equated_type, equated_whole, inner_equations, is_removed_type,
};
use super::scope::{
    CONSTRUCTORS, EFFECTS, EXCEPTIONS, FIELDS, MODULES, Module, OPERATIONS, SIGNATURES, Scope,
    Space, TYPES, TypeName, VALUES,
};
use super::signatures::Against;
use crate::types::declarations::{Binding, DataId};
use crate::types::store::{Expansion, Type, TypeId};

/// What stands for each of the model's own types.
type Counterparts = FxHashMap<DataId, Expansion>;

impl Typer<'_> {
    /// `span` is where the signature asks for all this.
    pub fn match_model(&mut self, model: &Scope, against: &mut Against<'_>, span: Span) -> Module {
        let mut counterparts = Counterparts::default();
        find_counterparts(model, against.actual, against.equations, &mut counterparts);
        let shown = self.show_like(model, against, &counterparts, span);
        self.shown_module(shown, against)
    }

    /// After `with module M = N`, adds to `M` the names that only `N` has.
    pub fn with_equated_names(
        &mut self,
        shown: Module,
        to: &mut Against<'_>,
        span: Span,
    ) -> Module {
        let model = equated_whole(to.equations).filter(|_| self.rules().equations_add_names);
        let Some((model, own)) = model.zip(shown.members()) else { return shown };
        let is_model = |actual: &Scope| {
            actual.identity == model.identity && (self.unit.is_sketch || !model.identity.is_sketch)
        };
        let mut all = match to.actual.is_some_and(is_model) {
            true => model.clone(),
            false => self.show_like(model, to, &Counterparts::default(), span),
        };
        all.extend(own);
        Module::Structure(Rc::new(Scope { identity: own.identity.clone(), ..all }))
    }

    fn show_like(
        &mut self,
        model: &Scope,
        against: &mut Against<'_>,
        counterparts: &Counterparts,
        span: Span,
    ) -> Scope {
        let shown = self.declared_by(|typer| {
            for (name, ty) in in_order(model, &TYPES, span) {
                typer.show_type(&name, ty, against, counterparts);
            }
            for (name, id) in in_order(model, &VALUES, span) {
                let theirs = against.actual.and_then(|actual| actual.values.get(&name.text));
                if theirs.is_some_and(|entry| entry.meaning == id) {
                    typer.carry(&VALUES, &name, model, against);
                    continue;
                }
                typer.specify_value(&name, against, |typer| {
                    let Binding { ty, generics, .. } = &typer.program.declarations.bindings[id];
                    let (types, rigid) = (&mut typer.program.types, Type::Rigid(typer.unit.level));
                    let own: Rc<[_]> = generics.iter().map(|_| types.add(rigid.clone())).collect();
                    let ty = types.substitute(*ty, generics, &own);
                    (typer.translated(ty, counterparts), own)
                });
            }
            for (name, inner) in in_order(model, &MODULES, span) {
                typer.show_module(&name, inner, against, counterparts);
            }
            typer.carry_all(&CONSTRUCTORS, model, against, span);
            typer.carry_all(&FIELDS, model, against, span);
            typer.carry_all(&EXCEPTIONS, model, against, span);
            typer.carry_all(&EFFECTS, model, against, span);
            typer.carry_all(&OPERATIONS, model, against, span);
            typer.carry_all(&SIGNATURES, model, against, span);
        });
        let records = against.actual.unwrap_or(model).records.clone();
        Scope { records, ..shown }
    }

    fn show_type(
        &mut self,
        name: &Name,
        ty: TypeName,
        against: &Against<'_>,
        counterparts: &Counterparts,
    ) {
        let equated = equated_type(against.equations, &name.text);
        let body = self.translated(ty.body, counterparts);
        let data = ty.data.and(self.program.types.data_of(body));
        let shown = equated.unwrap_or(TypeName { body, data, ..ty });
        let is_asked = !is_removed_type(against.equations, &name.text);
        if let Some((theirs, span)) =
            is_asked.then(|| self.provided(&TYPES, name, against)).flatten()
        {
            let TypeName { parameters, body, .. } = theirs;
            let agrees = parameters.len() == shown.parameters.len() && {
                let body = self.types().substitute(body, &parameters, &shown.parameters);
                self.agrees(shown.body, body, &against.sealing.hidden)
            };
            if !agrees {
                let problem = format!("the type `{}` is defined differently", name.text);
                self.mismatch(name.span, problem, Some(span), against.sealing);
            }
        }
        self.redeclare(&TYPES, name, shown);
    }

    fn show_module(
        &mut self,
        name: &Name,
        model: Module,
        against: &mut Against<'_>,
        counterparts: &Counterparts,
    ) {
        if let Some(other) = equations::substituted_module(against.equations, &name.text) {
            return self.redeclare(&MODULES, name, other);
        }
        let theirs = self.provided(&MODULES, name, against).map(|(module, _)| module);
        let equations = &inner_equations(against.equations, &name.text);
        let shown = match (model.members(), &theirs) {
            (Some(inner), None | Some(Module::Structure(_)))
                if theirs.as_ref().and_then(Module::identity) != model.identity() =>
            {
                let actual = theirs.as_ref().and_then(Module::members);
                let mut against = Against { actual, equations, sealing: against.sealing };
                let shown = self.show_like(inner, &mut against, counterparts, name.span);
                self.shown_module(shown, &against)
            }
            _ => theirs.unwrap_or(model),
        };
        self.redeclare(&MODULES, name, shown);
    }

    fn carry_all<T: Clone>(&mut self, space: &Space<T>, model: &Scope, to: &Against<'_>, at: Span) {
        for (name, _) in in_order(model, space, at) {
            self.carry(space, &name, model, to);
        }
    }

    /// Shows a name just as the module has it.
    fn carry<T: Clone>(&mut self, space: &Space<T>, name: &Name, model: &Scope, to: &Against<'_>) {
        match (space.of)(to.actual.unwrap_or(model)).get(&name.text) {
            Some(entry) => {
                let declared = &mut self.unit.structure.declared;
                (space.of_mut)(declared).insert(name.text.clone(), entry.clone());
            }
            None => _ = self.provided(space, name, to),
        }
    }

    fn translated(&mut self, ty: TypeId, counterparts: &Counterparts) -> TypeId {
        self.types().expand(ty, &|data| counterparts.get(&data).cloned())
    }
}

fn find_counterparts(
    model: &Scope,
    actual: Option<&Scope>,
    equations: &[Equation],
    found: &mut Counterparts,
) {
    for (name, own) in &model.types {
        let theirs = || Some(actual?.types.get(name)?.meaning.clone());
        let other = equated_type(equations, name).or_else(theirs);
        let other = other.filter(|other| other.parameters.len() == own.meaning.parameters.len());
        found.extend(own.meaning.data.zip(other.map(|other| (other.parameters, other.body))));
    }
    for (name, own) in &model.modules {
        let theirs = actual.and_then(|actual| actual.modules.get(name)?.meaning.members());
        let is_other = |inner: &&Scope| theirs.is_none_or(|it| it.identity != inner.identity);
        if let Some(inner) = own.meaning.members().filter(is_other) {
            find_counterparts(inner, theirs, &inner_equations(equations, name), found);
        }
    }
}

/// The names of one space as they were declared, each placed at `span`.
fn in_order<T: Clone>(scope: &Scope, space: &Space<T>, span: Span) -> Vec<(Name, T)> {
    let mut all = Vec::from_iter((space.of)(scope));
    all.sort_by_key(|(name, entry)| (entry.span, *name));
    let each = all.into_iter();
    each.map(|(text, entry)| (Name { text: text.clone(), span }, entry.meaning.clone())).collect()
}
