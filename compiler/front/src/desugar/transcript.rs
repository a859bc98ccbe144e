//! What a program prints for its top-level items, as Eff's interpreters do, and how it ends.

use std::rc::Rc;

use effc_base::source::Span;

use super::building::wildcard;
use super::{DEEPEST, Desugarer};
use crate::library::known::Known;
use crate::types::declarations::{Binding, BindingId};
use crate::types::store::TypeId;
use crate::types::tree::{Definition, DefinitionKind, Item, PatternKind};

const HELP: &str = "\
Directives:
  #use \"FILE\";;  run a file as if its text stood here
  #type EXPR;;   show an expression's type, and do not run it
  #help;;        list the directives
  #quit;;        leave
";

impl Desugarer<'_> {
    /// A variable for the whole right-hand side, added to the pattern if need be.
    pub fn name_whole_value(&mut self, definition: &mut Definition) -> BindingId {
        let DefinitionKind::Value(pattern, _) = &mut definition.kind else {
            unreachable!("the definition is not recursive");
        };
        if let PatternKind::Bind(id, _) = pattern.kind {
            return id;
        }
        let id = self.temporary(pattern.ty, pattern.span);
        self.program.declarations.bindings[id].generics = definition.generics.clone();
        let inner = std::mem::replace(pattern, wildcard(pattern.ty, pattern.span));
        let is_wildcard = matches!(inner.kind, PatternKind::Wildcard);
        pattern.kind = PatternKind::Bind(id, (!is_wildcard).then(|| Box::new(inner)));
        id
    }

    /// Prints `label : type = value`.
    pub fn echo(&mut self, label: &str, id: BindingId) -> Item {
        let Binding { ty, span, .. } = self.declarations().bindings[id];
        let prefix = self.string(format!("{label} : {} = ", self.program.scheme(ty)), span);
        let value = self.program.instantiate(id, DEEPEST, span);
        Item::Evaluate(self.call_known(Known::Echo, vec![prefix, value], span))
    }

    pub fn show_type(&mut self, ty: TypeId, span: Span) -> Item {
        self.write(&format!("- : {}\n", self.program.scheme(ty)), span)
    }

    pub fn help(&mut self, span: Span) -> Item {
        self.write(HELP, span)
    }

    /// Settles what had to wait for the whole program, and gives its last item if anything may be left to do.
    pub fn end_program(&mut self, span: Span) -> Option<Item> {
        self.settle_effects();
        if self.declarations().known.values.contains_key(&Known::Uncaught) {
            self.program.uncaught = Some(Rc::new(self.library_function(Known::Uncaught, span)));
        }
        self.declarations().known.values.get(&Known::WindUp)?;
        Some(self.run(Known::WindUp, span))
    }

    /// Calls a function of the prelude that takes `()`.
    pub fn run(&mut self, function: Known, span: Span) -> Item {
        let unit = self.unit(span);
        Item::Evaluate(self.call_known(function, vec![unit], span))
    }

    fn write(&mut self, text: &str, span: Span) -> Item {
        let text = self.string(text, span);
        Item::Evaluate(self.call_known(Known::WriteOutput, vec![text], span))
    }
}
