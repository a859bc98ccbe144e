//! Top-level items, and the transcript that a program prints for them.

use std::rc::Rc;

use super::Checker;
use super::mismatch::Site;
use super::patterns::Bound;
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::print_pattern;
use crate::syntax::tree::{self as syntax, ItemKind, Literal, Name};
use crate::types::Dialect;
use crate::types::declarations::{BindingId, DataId};
use crate::types::display::TypeWriter;
use crate::types::primitive::Service;
use crate::types::scope::VALUES;
use crate::types::store::{Former, TypeId};
use crate::types::tree::{Definition, DefinitionKind, Expr, ExprKind, Item, Pattern, PatternKind};

const HELP: &str = "\
Directives:
  #use \"FILE\";;  run a file as if its text stood here
  #type EXPR;;   show an expression's type, and do not run it
  #help;;        list the directives
  #quit;;        leave
";

impl Checker<'_> {
    pub(super) fn item(&mut self, item: &syntax::Item) {
        let span = item.span;
        match &item.kind {
            ItemKind::Let(definition) => self.top_level_definition(definition),
            ItemKind::Types(group) => self.declare_types(group),
            ItemKind::Effect(signature) => self.declare_effect(signature),
            ItemKind::External(name, ty, symbol) => {
                self.refuse_runtime_symbol(symbol, span);
                let definition = self.external(name, ty, symbol, span);
                self.export(&definition);
                self.define(definition);
            }
            ItemKind::Open(module) => {
                if let Some(Some(scope)) = self.unit.imports.get(&module.text) {
                    self.unit.visible.extend(scope);
                }
            }
            ItemKind::Expression(value) => self.top_level_expression(value),
            ItemKind::Use(path) => self.use_file(path, span),
            ItemKind::TypeOf(value) => {
                let ty = self.anonymous_definition(value).values()[0].ty;
                self.write_text(format!("- : {}\n", self.scheme(ty)), span);
            }
            ItemKind::Help => self.write_text(HELP.into(), span),
            ItemKind::Quit => {
                let unit = Expr { kind: ExprKind::Tuple(Vec::new()), ty: self.unit_type(), span };
                self.call_library("quit__", vec![unit], span);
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
        let echoes = self.options.echo && self.unit.name.is_none() && !self.unit.is_library;
        let mut transcript = Vec::new();
        for (mut definition, (pattern, _)) in definitions.into_iter().zip(&written.bindings) {
            self.export(&definition);
            if echoes && self.program.dialect == Dialect::Eff5 && !written.recursive {
                transcript.push((print_pattern(pattern), self.name_whole_value(&mut definition)));
            } else if echoes {
                let named = |id: BindingId| (self.declarations().bindings[id].name.to_string(), id);
                transcript.extend(definition.bindings().into_iter().map(named));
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
        if parts.is_some_and(|parts| parts.is_empty()) && !self.options.echo {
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
            let binding = &self.declarations().bindings[id];
            let name = Name { text: binding.name.clone(), span: binding.span };
            self.redeclare(&VALUES, &name, id);
            if let Some(operation) =
                name.text.strip_prefix("default__").filter(|_| self.unit.is_library)
            {
                self.attach_default(operation, id, name.span);
            }
        }
    }

    /// The library's `default__Op` answers `Op` when no handler does.
    fn attach_default(&mut self, operation: &str, function: BindingId, span: Span) {
        let scope = &self.unit.declared;
        let entry = scope.effects.get(operation).or_else(|| scope.operations.get(operation));
        let id = entry.expect("the library declares an operation before its default").meaning;
        let operation = &self.declarations().operations[id];
        let (argument, result) = (operation.argument, operation.result);
        let expected = self.types().function(argument, result);
        let function = self.instantiate(function, span);
        self.expect(function.ty, expected, Site::Expression(span));
        self.program.declarations.operations[id].default = Some(Rc::new(function));
    }

    fn define(&mut self, definition: Definition) {
        self.unit
            .items
            .push(Rc::new(Item::Define { definition, in_library: self.unit.is_library }));
    }

    fn scheme(&self, ty: TypeId) -> String {
        TypeWriter::for_schemes(&self.program.types, self.declarations()).write(ty)
    }

    /// Prints `label : type = value`.
    fn echo(&mut self, label: &str, id: BindingId) {
        let binding = &self.declarations().bindings[id];
        let (prefix, span) = (format!("{label} : {} = ", self.scheme(binding.ty)), binding.span);
        let arguments = vec![self.string(prefix, span), self.instantiate(id, span)];
        self.call_library("echo__", arguments, span);
    }

    fn write_text(&mut self, text: String, span: Span) {
        let text = self.string(text, span);
        self.call_library("write__", vec![text], span);
    }

    fn string(&mut self, text: String, span: Span) -> Expr {
        let kind = ExprKind::Literal(Literal::String(text.into_bytes().into()));
        Expr { kind, ty: self.simple_type(DataId::STRING), span }
    }

    fn call_library(&mut self, name: &str, arguments: Vec<Expr>, span: Span) {
        let (function, unit) = (self.library_function(name, span), self.unit_type());
        let ty = arguments
            .iter()
            .rfold(unit, |result, argument| self.program.types.function(argument.ty, result));
        self.expect(function.ty, ty, Site::Expression(span));
        let call = Expr { kind: ExprKind::Apply(Box::new(function), arguments), ty: unit, span };
        self.unit.items.push(Rc::new(Item::Evaluate(call)));
    }
}
