//! Top-level items, and the transcript that a program prints for them.

use std::rc::Rc;

use effc_base::diagnostic::Diagnostic;
use effc_base::source::Span;
use effc_syntax::print_pattern;
use effc_syntax::tree::{self as syntax, ItemKind, Name};

use super::Checker;
use super::mismatch::Site;
use super::patterns::Bound;
use crate::types::Dialect;
use crate::types::declarations::BindingId;
use crate::types::display::TypeWriter;
use crate::types::primitive::Service;
use crate::types::scope::{EXCEPTIONS, VALUES};
use crate::types::store::{Former, TypeId};
use crate::types::tree::{Definition, DefinitionKind, Expr, Item, Pattern, PatternKind};

const HELP: &str = "\
Directives:
  #use \"FILE\";;  run a file as if its text stood here
  #type EXPR;;   show an expression's type, and do not run it
  #help;;        list the directives
  #quit;;        leave
";

impl Checker<'_> {
    pub(super) fn items(&mut self, items: &[syntax::Item]) {
        for item in items {
            if self.has_given_up() {
                break;
            }
            self.watch_size(item.span, |checker| checker.item(item));
        }
    }

    pub(super) fn item(&mut self, item: &syntax::Item) {
        let span = item.span;
        match &item.kind {
            ItemKind::Let(definition) => self.top_level_definition(definition),
            ItemKind::Types(group) => self.declare_types(group),
            ItemKind::Extension(path, constructors) => self.extend_type(path, constructors),
            ItemKind::Exception(declaration) => self.declare_exception(declaration),
            ItemKind::Rebinding(name, path) => {
                self.resolve(&EXCEPTIONS, path)
                    .into_iter()
                    .for_each(|id| self.name_exception(name, id));
            }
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
            ItemKind::Module(name, module) => {
                self.define_module(name, |checker| checker.module(module))
            }
            ItemKind::ModuleType(name, signature) => self.define_signature(name, signature),
            ItemKind::Open(module) => self.open(module),
            ItemKind::Include(written) => {
                let module = self.module(written);
                self.include(&module, written.span);
            }
            ItemKind::Expression(value) => self.top_level_expression(value),
            ItemKind::Use(path) => self.use_file(path, span),
            ItemKind::TypeOf(value) => {
                let ty = self.anonymous_definition(value).values()[0].ty;
                self.write_text(format!("- : {}\n", self.scheme(ty)), span);
            }
            ItemKind::Dialect { is_eff3 } => self.require_dialect(Dialect::eff(*is_eff3), span),
            ItemKind::Help => self.write_text(HELP.into(), span),
            ItemKind::Quit => {
                let unit = self.tuple(Vec::new(), span);
                self.call_library("quit", vec![unit], span);
            }
            ItemKind::Default(..) => {
                self.report(Diagnostic::error(span, "only the standard library can say this"))
            }
        }
    }

    /// The library's primitives check nothing, so a program may not call them as C functions.
    fn refuse_runtime_symbol(&mut self, symbol: &[u8], span: Span) {
        let symbol = String::from_utf8_lossy(symbol);
        let name = symbol.split(':').next().and_then(|name| name.strip_prefix("eff_"));
        if name.and_then(Service::from_name).is_some() {
            self.report(Diagnostic::error(span, format!("{symbol:?} is private to the runtime")));
        }
    }

    fn top_level_definition(&mut self, written: &syntax::Definition) {
        let definitions = self.definitions(written);
        let echoes = self.options.echo
            && self.unit.path.is_none()
            && !self.unit.is_library
            && !self.unit.structure.is_nested;
        let mut transcript = Vec::new();
        for (index, mut definition) in definitions.into_iter().enumerate() {
            self.export(&definition);
            if echoes && self.program.dialect == Dialect::Eff5 && !written.recursive {
                transcript.push((
                    print_pattern(&written.bindings[index].0),
                    self.name_whole_value(&mut definition),
                ));
            } else if echoes {
                let named = |id: BindingId| (self.declarations().bindings[id].name.to_string(), id);
                transcript.extend(
                    definition
                        .bindings()
                        .into_iter()
                        .filter(|&id| !self.is_temporary(id))
                        .map(named),
                );
            }
            self.define(definition);
        }
        for (label, binding) in transcript {
            self.echo(&format!("val {label}"), binding);
        }
    }

    fn top_level_expression(&mut self, value: &syntax::Expr) {
        let mut definition = self.anonymous_definition(value);
        let parts = self.program.types.parts(definition.values()[0].ty, Former::Tuple);
        let is_silent = self.in_ocaml() || parts.is_some_and(|parts| parts.is_empty());
        if is_silent && !self.options.echo || self.unit.structure.is_nested {
            return self.define(definition);
        }
        let binding = self.name_whole_value(&mut definition);
        self.define(definition);
        self.echo("-", binding);
    }

    /// `let _ = value`.
    fn anonymous_definition(&mut self, value: &syntax::Expr) -> Definition {
        let wildcard = syntax::Pattern::new(syntax::PatternKind::Wildcard, value.span);
        self.value_definition(&wildcard, value, &mut Bound::default())
    }

    /// A variable for the whole right-hand side, added to the pattern if need be.
    fn name_whole_value(&mut self, definition: &mut Definition) -> BindingId {
        let DefinitionKind::Value(pattern, _) = &mut definition.kind else {
            unreachable!("the definition is not recursive");
        };
        if let PatternKind::Bind(id, _) = pattern.kind {
            return id;
        }
        let id = self.temporary(pattern.ty, pattern.span);
        self.program.declarations.bindings[id].generics = definition.generics.clone();
        let inner = Pattern {
            kind: std::mem::replace(&mut pattern.kind, PatternKind::Wildcard),
            ..*pattern
        };
        let is_wildcard = matches!(inner.kind, PatternKind::Wildcard);
        pattern.kind = PatternKind::Bind(id, (!is_wildcard).then(|| Box::new(inner)));
        id
    }

    fn export(&mut self, definition: &Definition) {
        for id in definition.bindings() {
            if self.is_temporary(id) {
                continue;
            }
            let binding = &mut self.program.declarations.bindings[id];
            binding.module = self.unit.path.clone().filter(|_| self.unit.structure.is_nested);
            let name = Name { text: binding.name.clone(), span: binding.span };
            self.redeclare(&VALUES, &name, id);
        }
    }

    fn attach_default(&mut self, name: &Name, function: &syntax::Expr) {
        let (scope, span) = (&self.unit.visible.top, name.span);
        let entry = scope.effects.get(&name.text).or_else(|| scope.operations.get(&name.text));
        let id = entry.expect("the library declares an operation before its default").meaning;
        let definition = self.value_definition(
            &syntax::Pattern::variable(name.clone()),
            function,
            &mut Bound::default(),
        );
        let function = definition.bindings()[0];
        self.define(definition);
        let operation = &self.declarations().operations[id];
        let (argument, result) = (operation.argument, operation.result);
        let expected = self.types().function(argument, result);
        let function = self.instantiate(function, span);
        self.expect(function.ty, expected, Site::Expression(span));
        self.program.declarations.operations[id].default = Some(Rc::new(function));
    }

    pub(super) fn define(&mut self, definition: Definition) {
        self.unit.items.push(Item::Define { definition, in_library: self.unit.is_library });
    }

    pub(super) fn scheme(&self, ty: TypeId) -> String {
        TypeWriter::for_schemes(&self.program.types, self.declarations()).write(ty)
    }

    /// Prints `label : type = value`.
    fn echo(&mut self, label: &str, id: BindingId) {
        let binding = &self.declarations().bindings[id];
        let (prefix, span) = (format!("{label} : {} = ", self.scheme(binding.ty)), binding.span);
        let arguments = vec![self.string(prefix, span), self.instantiate(id, span)];
        self.call_library("echo", arguments, span);
    }

    fn write_text(&mut self, text: String, span: Span) {
        let text = self.string(text, span);
        self.call_library("write_output", vec![text], span);
    }

    fn call_library(&mut self, name: &str, arguments: Vec<Expr>, span: Span) {
        let call = self.call_prelude(name, arguments, span);
        self.unit.items.push(Item::Evaluate(call));
    }
}
