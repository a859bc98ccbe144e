//! Structures, and the way to the other kinds of module. Nothing of them is left in the typed tree: a
//! structure's definitions join those around it.

use std::rc::Rc;

use effc_base::diagnostic::Diagnostic;
use effc_base::limits;
use effc_base::source::Span;
use effc_syntax::tree::{self as syntax, ModuleKind, Name, Path};

use super::mismatch::Goal;
use super::names::Place;
use super::scope::{Environment, FunctorBody, MODULES, Module, Scope, Space};
use super::{Structure, Typer};
use crate::desugar::after;
use crate::pipeline::Purpose;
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
            self.include_names(&scope);
        }
    }

    pub fn include_names(&mut self, scope: &Scope) {
        self.unit.visible.top.extend(scope);
        self.unit.structure.declared.extend(scope);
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
                unit.application.take(),
            );
            let first = unit.items.len();
            typer.item(item);
            let unit = &mut typer.unit;
            (unit.structure, unit.is_local, unit.type_variables, unit.path, unit.application) =
                outer;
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
            ModuleKind::Member(whole, path) => {
                let member = self.member_of(whole, &MODULES, path).unwrap_or(Module::Unknown);
                self.read_member(member, path.span())
            }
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

    /// A module that a type or a signature speaks of. Its code is dropped.
    pub fn sketch(&mut self, written: &syntax::Module) -> Module {
        let is_path = !matches!(*written.kind, ModuleKind::Structure(_) | ModuleKind::Sealed(..));
        let path = is_path.then(|| self.sources().text(written.span).into());
        let unit = &mut self.unit;
        let (items, path) = (unit.items.len(), path.or_else(|| unit.path.clone()));
        let outer = (
            std::mem::replace(&mut unit.is_sketch, true),
            std::mem::replace(&mut unit.path, path),
            std::mem::take(&mut unit.type_variables),
        );
        let module = self.module(written);
        let unit = &mut self.unit;
        (unit.is_sketch, unit.path, unit.type_variables) = outer;
        unit.items.truncate(items);
        module
    }

    /// What `F(M).N.name` names.
    pub fn member_of<T: Clone>(
        &mut self,
        whole: &syntax::Module,
        space: &Space<T>,
        path: &Path,
    ) -> Option<T> {
        let module = self.sketch(whole);
        let mut place = Place::Module(self.members_of(&module, whole.span)?);
        for name in &path.modules {
            let inner = self.resolve_in(&MODULES, &place, &Path::local(name.clone()))?;
            place = Place::Module(self.members_of(&inner, name.span)?);
        }
        self.resolve_in(space, &place, &Path::local(path.name.clone()))
    }

    /// Runs `check` with the module open, for a type or a pattern.
    pub fn opening<T>(&mut self, opened: &syntax::Module, check: impl FnOnce(&mut Self) -> T) -> T {
        self.layered(|typer| {
            let module = typer.sketch(opened);
            typer.open(&module, opened.span);
            check(typer)
        })
    }

    /// The module of the names that `check` declares.
    pub fn structure(&mut self, check: impl FnOnce(&mut Self)) -> Module {
        let identity = self.new_identity();
        Module::Structure(Rc::new(Scope { identity, ..self.declared_by(check) }))
    }

    pub fn declared_by(&mut self, check: impl FnOnce(&mut Self)) -> Scope {
        let inner = Structure { is_nested: true, ..Structure::default() };
        let outer = std::mem::replace(&mut self.unit.structure, inner);
        self.layered(check);
        std::mem::replace(&mut self.unit.structure, outer).declared
    }

    /// Checks a functor or a signature where it is written, with no module in mind, and drops the
    /// code. Gives whether it is free of errors. The library's are taken to be.
    pub fn rehearse(&mut self, check: impl FnOnce(&mut Self) -> Module) -> bool {
        let (items, errors) = (self.unit.items.len(), self.problems.errors);
        if !self.in_library() && !self.unit.is_repeat {
            check(self);
            if self.options.purpose != Purpose::Document {
                self.unit.items.truncate(items);
            }
        }
        self.problems.errors == errors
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
