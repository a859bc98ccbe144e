//! Top-level items, and which of them the transcript shows.

use std::rc::Rc;

use effc_base::source::Span;
use effc_syntax::print_pattern;
use effc_syntax::tree::{self as syntax, ConstructorDeclaration, ItemKind, Name, Path};

use super::Typer;
use super::mismatch::Goal;
use super::patterns::Bound;
use super::places::Enclosing;
use super::scope::{EFFECTS, EXCEPTIONS, VALUES};
use crate::desugar::Desugarer;
use crate::dialect::Dialect;
use crate::library::known::Known;
use crate::pipeline::Purpose;
use crate::types::declarations::{BindingId, DataId, Operation};
use crate::types::primitive::Service;
use crate::types::tree::{Definition, Item};

impl Typer<'_> {
    pub fn items(&mut self, items: &[syntax::Item]) {
        for item in items {
            if self.problems.are_too_many() {
                break;
            }
            self.watch_size(item.span, |typer| typer.item(item));
        }
    }

    pub fn item(&mut self, item: &syntax::Item) {
        let span = item.span;
        match &item.kind {
            ItemKind::Let(definition) => self.top_level_definition(definition),
            ItemKind::Types(group) => self.declare_types(group),
            ItemKind::Extension(path, constructors) => self.extension(path, constructors),
            ItemKind::Exception(declaration) => self.declare_exception(declaration),
            ItemKind::Rebinding(name, path) => self.rebind_exception(name, path),
            ItemKind::Effect(effect) => {
                _ = self.declare_effect(&effect.name, effect.argument.as_ref(), &effect.result)
            }
            ItemKind::Default(name, function) if self.in_library() => {
                self.attach_default(name, function)
            }
            ItemKind::External(name, ty, symbol) => {
                self.refuse_runtime_symbol(symbol, span);
                let definition = self.external(name, ty, symbol, span);
                self.export(&definition);
                self.define(definition);
            }
            ItemKind::Module(name, module) => self
                .enclosed([(span, Enclosing::Named(name.text.clone()))], |typer| {
                    typer.define_module(name, |typer| typer.module(module))
                }),
            ItemKind::ModuleType(name, signature) => self.define_signature(name, signature),
            ItemKind::Open(written) => {
                let module = self.module(written);
                self.open(&module, written.span);
            }
            ItemKind::Include(written) => {
                let module = self.module(written);
                self.include(&module, written.span);
            }
            ItemKind::Expression(value) => self.top_level_expression(value),
            ItemKind::Use(path) => self.use_file(path, span),
            ItemKind::TypeOf(value) => {
                let ty = self.anonymous_definition(value).values()[0].ty;
                self.emit(|sugar| sugar.show_type(ty, span));
            }
            ItemKind::Dialect { is_eff3 } => {
                let error = self.loader.require_dialect(Dialect::eff(*is_eff3), span);
                error.into_iter().for_each(|error| self.report(error));
            }
            ItemKind::Help => self.emit(|sugar| sugar.help(span)),
            ItemKind::Quit => self.emit(|sugar| sugar.run(Known::Quit, span)),
            ItemKind::Default(..) => self.refuse(span, "only the standard library can say this"),
        }
    }

    /// The library's primitives check nothing, so a program may not call them as C functions.
    fn refuse_runtime_symbol(&mut self, symbol: &[u8], span: Span) {
        let symbol = String::from_utf8_lossy(symbol);
        let name = symbol.split(':').next().and_then(|name| name.strip_prefix("eff_"));
        if name.and_then(Service::from_name).is_some() {
            self.refuse(span, format!("{symbol:?} is private to the runtime"));
        }
    }

    /// `type t += A | B = M.C`
    fn extension(&mut self, path: &Path, constructors: &[ConstructorDeclaration]) {
        let Some(extended) = self.extended_type(path) else { return };
        for each in constructors {
            match &each.original {
                None => self.extend_type(path, std::slice::from_ref(each)),
                Some(original) if extended == DataId::EXN => {
                    self.rebind_exception(&each.name, original)
                }
                Some(original) => {
                    let effect = self.resolve(&EFFECTS, original);
                    effect.into_iter().for_each(|id| self.declare(&EFFECTS, &each.name, id));
                }
            }
        }
    }

    fn rebind_exception(&mut self, name: &Name, original: &Path) {
        if let Some(id) = self.resolve(&EXCEPTIONS, original) {
            self.name_exception(name, id);
        }
    }

    fn top_level_definition(&mut self, written: &syntax::Definition) {
        let definitions = self.definitions(written, true);
        let echoes = self.options.echo
            && self.unit.path.is_none()
            && !self.unit.is_library
            && !self.unit.structure.is_nested;
        let (mut transcript, mut patterns) = (Vec::new(), written.bindings.iter());
        for mut definition in definitions {
            self.export(&definition);
            let is_sugar =
                matches!(definition.bindings()[..], [id] if self.declarations().is_temporary(id));
            if echoes && self.profile.echoes_patterns && !written.recursive && !is_sugar {
                let whole = self.desugar().name_whole_value(&mut definition);
                transcript.extend(patterns.next().map(|(it, _)| (print_pattern(it), whole)));
            } else if echoes {
                let named = self.names_in(&definition).into_iter();
                transcript.extend(named.map(|(name, id)| (name.text.to_string(), id)));
            }
            self.define(definition);
        }
        for (label, binding) in transcript {
            self.emit(|sugar| sugar.echo(&format!("val {label}"), binding));
        }
    }

    fn top_level_expression(&mut self, value: &syntax::Expr) {
        let mut definition = self.anonymous_definition(value);
        let is_unit = self.program.types.is_unit(definition.values()[0].ty);
        let is_silent = is_unit || !self.rules().prints_expressions;
        if is_silent && !self.options.echo || self.unit.structure.is_nested {
            return self.define(definition);
        }
        let binding = self.desugar().name_whole_value(&mut definition);
        self.define(definition);
        self.emit(|sugar| sugar.echo("-", binding));
    }

    /// `let _ = value`.
    fn anonymous_definition(&mut self, value: &syntax::Expr) -> Definition {
        let wildcard = syntax::Pattern::new(syntax::PatternKind::Wildcard, value.span);
        self.value_definition(&wildcard, value, &mut Bound::default())
    }

    /// Its variables, but for those that sugar has made.
    fn names_in(&self, definition: &Definition) -> Vec<(Name, BindingId)> {
        let all = self.declarations();
        let name = |id| Name { text: all.bindings[id].name.clone(), span: all.bindings[id].span };
        let named = definition.bindings().into_iter().filter(|&id| !all.is_temporary(id));
        named.map(|id| (name(id), id)).collect()
    }

    fn export(&mut self, definition: &Definition) {
        for (name, id) in self.names_in(definition) {
            let module = self.unit.path.clone().filter(|_| self.unit.structure.is_nested);
            self.program.declarations.bindings[id].module = module;
            self.redeclare(&VALUES, &name, id);
        }
    }

    fn attach_default(&mut self, name: &Name, function: &syntax::Expr) {
        let (scope, span) = (&self.unit.visible.top, name.span);
        let entry = scope.effects.get(&name.text).or_else(|| scope.operations.get(&name.text));
        let id = entry.expect("the library declares an operation before its default").meaning;
        let pattern = syntax::Pattern::variable(name.clone());
        let definition = self.value_definition(&pattern, function, &mut Bound::default());
        let function = definition.bindings()[0];
        self.define(definition);
        let Operation { argument, result, .. } = self.declarations().operations[id];
        let expected = self.types().function(argument, result);
        let function = self.instantiate(function, span);
        self.expect(function.ty, Goal::new(expected, span));
        self.program.declarations.operations[id].default = Some(Rc::new(function));
    }

    fn emit(&mut self, write: impl FnOnce(&mut Desugarer<'_>) -> Item) {
        let item = write(&mut self.desugar());
        self.unit.items.push(item);
    }

    pub fn define(&mut self, definition: Definition) {
        let in_library = self.unit.is_library && self.options.purpose != Purpose::Document;
        self.unit.items.push(Item::Define { definition, in_library });
    }
}
