//! Structures and functors. Nothing of them is left in the typed tree: a structure's definitions
//! join those around it, and a functor's body is checked again for each argument, as in MLton.
//!
//! Each check sees what the first one saw: the names where the functor is written, and of the argument
//! only the parameter's signature, whose types are veiled. So no choice that types decide, of a
//! constructor, a field, a label or a format, can depend on the argument.

use std::rc::Rc;

use effc_base::diagnostic::Diagnostic;
use effc_base::limits;
use effc_base::source::Span;
use effc_syntax::tree::{self as syntax, ModuleKind, Name};

use super::mismatch::Goal;
use super::scope::{Entry, Environment, Functor, FunctorBody, MODULES, Module};
use super::{Structure, Typer};
use crate::desugar::after;
use crate::types::tree::{ExprKind, Item};

impl Typer<'_> {
    pub fn define_module(&mut self, name: &Name, check: impl FnOnce(&mut Self) -> Module) {
        let path = Some(self.qualified(&name.text));
        let outer = std::mem::replace(&mut self.unit.path, path);
        let module = check(self);
        self.unit.path = outer;
        self.redeclare(&MODULES, name, module);
    }

    pub fn open(&mut self, module: &Module, span: Span) {
        if let Some(scope) = self.members_of(module, span) {
            self.unit.visible.open(scope);
        }
    }

    pub fn include(&mut self, module: &Module, span: Span) {
        if let Some(scope) = self.members_of(module, span) {
            self.unit.visible.top.extend(&scope);
            self.unit.structure.declared.extend(&scope);
        }
    }

    /// `let open M in body`, `let module …` and `let exception …`.
    pub fn within(&mut self, item: &syntax::Item, body: &syntax::Expr, goal: Goal) -> ExprKind {
        self.layered(|typer| {
            let structure = Structure { is_nested: true, ..Structure::default() };
            let unit = &mut typer.unit;
            let outer = (
                std::mem::replace(&mut unit.structure, structure),
                std::mem::replace(&mut unit.is_local, true),
                std::mem::take(&mut unit.type_variables),
                unit.path.take(),
            );
            let first = unit.items.len();
            typer.item(item);
            let unit = &mut typer.unit;
            (unit.structure, unit.is_local, unit.type_variables, unit.path) = outer;
            let definitions = unit.items.drain(first..).filter_map(|item| match item {
                Item::Define { definition, .. } => Some(definition),
                Item::Evaluate(_) => None,
            });
            after(definitions.collect(), typer.expr(body, goal.ty)).kind
        })
    }

    pub fn module(&mut self, written: &syntax::Module) -> Module {
        match &*written.kind {
            ModuleKind::Named(path) => self.resolve_module(path),
            ModuleKind::Structure(items) => {
                let directive = items.iter().find(|item| item.kind.is_directive());
                let problem = "a directive cannot stand inside a module";
                self.structure(|typer| match directive {
                    Some(item) => typer.refuse(item.span, problem),
                    None => typer.items(items),
                })
            }
            ModuleKind::Functor(parameter, body) => {
                let functor = self.functor(parameter, FunctorBody::Written(body.clone()));
                let is_sound =
                    self.rehearse(|typer| typer.apply_functor(&functor, None, written.span));
                if is_sound { Module::Functor(functor) } else { Module::Unknown }
            }
            ModuleKind::Apply(functor, argument) => {
                let (applied, given) = (self.module(functor), self.module(argument));
                match (applied, given) {
                    (Module::Unknown, _) | (_, Module::Unknown) => Module::Unknown,
                    (Module::Functor(functor), given) => {
                        self.apply_functor(&functor, Some(&given), argument.span)
                    }
                    (Module::Structure(_) | Module::Unread(..), _) => {
                        self.refuse(functor.span, "this is not a functor, so it cannot be applied");
                        Module::Unknown
                    }
                }
            }
            ModuleKind::Sealed(inner, signature) => {
                let module = self.module(inner);
                self.seal(signature, Some(&module))
            }
        }
    }

    pub fn functor(&self, parameter: &syntax::ModuleParameter, body: FunctorBody) -> Rc<Functor> {
        let (environment, veil) = (self.unit.visible.captured(), self.program.types.veil.clone());
        Rc::new(Functor { environment, veil, parameter: parameter.clone(), body })
    }

    /// The module of the names that `check` declares.
    pub fn structure(&mut self, check: impl FnOnce(&mut Self)) -> Module {
        let inner = Structure { is_nested: true, ..Structure::default() };
        let outer = std::mem::replace(&mut self.unit.structure, inner);
        self.layered(check);
        Module::Structure(Rc::new(std::mem::replace(&mut self.unit.structure, outer).declared))
    }

    /// Checks a functor or a signature where it is written, with no module in mind, and drops the
    /// code. Gives whether it is free of errors. The library's are taken to be.
    pub fn rehearse(&mut self, check: impl FnOnce(&mut Self) -> Module) -> bool {
        let (items, errors) = (self.unit.items.len(), self.problems.errors);
        if !self.in_library() && !self.unit.is_repeat {
            check(self);
            self.unit.items.truncate(items);
        }
        self.problems.errors == errors
    }

    /// Without an argument, the parameter is a module of which only its signature is known.
    fn apply_functor(&mut self, functor: &Functor, actual: Option<&Module>, span: Span) -> Module {
        let (was_repeat, veil) = (self.unit.is_repeat, self.program.types.veil.clone());
        self.unit.is_repeat |= actual.is_some();
        self.types().veil.extend(&functor.veil);
        let module = self.expand_in(&functor.environment, span, |typer| {
            let (errors, mut given) = (typer.problems.errors, Module::Structure(Rc::default()));
            if let Some((name, signature)) = &functor.parameter {
                let outer = typer.unit.path.replace(name.text.clone());
                given = typer.restrict(signature, actual, span);
                typer.unit.path = outer;
                let entry = Entry::new(given.clone(), name.span);
                typer.unit.visible.top.modules.insert(name.text.clone(), entry);
            }
            match &functor.body {
                _ if typer.problems.errors > errors => Module::Unknown,
                FunctorBody::Written(body) => typer.module(body),
                FunctorBody::Specified { result, behind, is_opaque } => {
                    let actual =
                        behind.as_ref().map(|it| typer.apply_functor(it, Some(&given), span));
                    match is_opaque {
                        true => typer.seal(result, actual.as_ref()),
                        false => typer.restrict(result, actual.as_ref(), span),
                    }
                }
            }
        });
        self.unit.is_repeat = was_repeat;
        // What a parameter gives stays veiled for the rest of the body that has applied it.
        let is_parameter = matches!(functor.body, FunctorBody::Specified { is_opaque: false, .. });
        if !(was_repeat && is_parameter) {
            self.types().veil = veil;
        }
        module
    }

    /// Checks text that was written elsewhere, among the names that it had there.
    pub fn expand_in(
        &mut self,
        environment: &Environment,
        span: Span,
        check: impl FnOnce(&mut Self) -> Module,
    ) -> Module {
        self.expansions += 1;
        let limit = limits::MODULE_EXPANSIONS;
        if self.expansions > limit {
            let title = "this needs more expansions of functors and signatures than the limit";
            self.problems.give_up(Diagnostic::error(span, format!("{title} of {limit}")));
        }
        if self.problems.are_too_many() {
            return Module::Unknown;
        }
        let outer = std::mem::replace(&mut self.unit.visible, environment.clone());
        let module = check(self);
        self.unit.visible = outer;
        module
    }
}
