//! What `with` says of the types, modules and signatures in a signature.

use std::cell::Cell;
use std::rc::Rc;

use effc_syntax::tree::{Constraint, Symbol};

use super::Typer;
use super::annotations::Unbound;
use super::scope::{Module, Scope, Signature, TypeName};

#[derive(Clone)]
pub struct Equation {
    /// Empty if it is for the whole signature.
    pub path: Vec<Symbol>,
    meaning: Equated,
    /// Whether `:=` takes the name out of the signature, so that no module need have it.
    removes: bool,
    pub is_used: Rc<Cell<bool>>,
}

#[derive(Clone)]
enum Equated {
    Type(TypeName),
    Module(Module),
    Signature(Rc<Signature>),
}

impl Equation {
    /// The name, if it is for a member of the signature itself.
    fn own_name(&self) -> Option<&Symbol> {
        self.path.first().filter(|_| self.path.len() == 1)
    }

    /// Takes out what `:=` removes, which was still there for the later specifications.
    pub fn finish(&self, module: &mut Module) {
        let (name, outer) = self.path.split_last().expect("a constraint has a path");
        let mut place = self.removes.then_some(module);
        for step in outer {
            place = place.and_then(|it| Some(&mut members_mut(it)?.modules.get_mut(step)?.meaning));
        }
        match (place.and_then(members_mut), &self.meaning) {
            (Some(scope), Equated::Type(_)) => _ = scope.types.remove(name),
            (Some(scope), Equated::Module(_)) => _ = scope.modules.remove(name),
            (Some(scope), Equated::Signature(_)) => _ = scope.signatures.remove(name),
            (None, _) => {}
        }
    }
}

impl Typer<'_> {
    pub fn equation(&mut self, constraint: &Constraint) -> Equation {
        let (path, meaning, &removes) = match constraint {
            Constraint::Module { path, other, removes } => {
                (path, Equated::Module(self.sketch(other)), removes)
            }
            Constraint::ModuleType { path, other, removes } => {
                (path, Equated::Signature(self.named_signature(other)), removes)
            }
            Constraint::Type { path, parameters: names, body, removes } => {
                let parameters = self.generic_parameters(names);
                let body = self.with_parameters(names, &parameters, |typer| {
                    typer.written_type(body, Unbound::Refused)
                });
                (path, Equated::Type(TypeName { parameters, body, data: None }), removes)
            }
        };
        let path = path.modules.iter().chain([&path.name]).map(|name| name.text.clone()).collect();
        Equation { path, meaning, removes, is_used: Rc::default() }
    }
}

fn members_mut(module: &mut Module) -> Option<&mut Scope> {
    if let Module::Structure(scope) = module { Some(Rc::make_mut(scope)) } else { None }
}

/// What `pick` makes of the first equation for this name, which then counts as used.
fn find<'e, T>(
    equations: &'e [Equation],
    name: &Symbol,
    pick: impl Fn(&'e Equation) -> Option<T>,
) -> Option<T> {
    let mut own = equations.iter().filter(|each| each.own_name() == Some(name));
    own.find_map(|each| pick(each).inspect(|_| each.is_used.set(true)))
}

pub fn is_removed_type(equations: &[Equation], name: &Symbol) -> bool {
    let is_type = |each: &Equation| matches!(each.meaning, Equated::Type(_));
    find(equations, name, |each| (is_type(each) && each.removes).then_some(())).is_some()
}

/// The module that takes the place of one that is removed.
pub fn substituted_module(equations: &[Equation], name: &Symbol) -> Option<Module> {
    find(equations, name, |each| match &each.meaning {
        Equated::Module(module) if each.removes => Some(module.clone()),
        _ => None,
    })
}

pub fn equated_signature(equations: &[Equation], name: &Symbol) -> Option<Rc<Signature>> {
    find(equations, name, |each| match &each.meaning {
        Equated::Signature(signature) => Some(signature.clone()),
        _ => None,
    })
}

pub fn equated_type(equations: &[Equation], name: &Symbol) -> Option<TypeName> {
    let own = find(equations, name, |each| match &each.meaning {
        Equated::Type(ty) => Some(ty.clone()),
        _ => None,
    });
    own.or_else(|| Some(equated_whole(equations)?.types.get(name)?.meaning.clone()))
}

/// The module that the whole signature is said to be.
pub fn equated_whole(equations: &[Equation]) -> Option<&Scope> {
    equations.iter().find_map(|each| match &each.meaning {
        Equated::Module(module) if each.path.is_empty() => module.members(),
        _ => None,
    })
}

/// The equations as they bear on one of the signature's modules.
pub fn inner_equations(equations: &[Equation], module: &Symbol) -> Vec<Equation> {
    let inner = |equation: &Equation| match (&equation.path[..], &equation.meaning) {
        ([_], Equated::Signature(_)) => None,
        ([first, rest @ ..], _) if first == module => {
            equation.is_used.set(equation.is_used.get() || rest.is_empty());
            Some(Equation { path: rest.to_vec(), ..equation.clone() })
        }
        ([], Equated::Module(Module::Structure(scope))) => {
            let meaning = Equated::Module(scope.modules.get(module)?.meaning.clone());
            Some(Equation { meaning, ..equation.clone() })
        }
        _ => None,
    };
    equations.iter().filter_map(inner).collect()
}
