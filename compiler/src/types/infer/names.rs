//! Looks names up, and brings them into scope.

use super::Checker;
use crate::diagnostic::{Diagnostic, suggest};
use crate::source::Span;
use crate::syntax::tree::{Name, Path};
use crate::types::declarations::BindingId;
use crate::types::scope::{CURSOR, Entry, Meaning, Reference, Scope, Space, Wanted, is_private};
use crate::types::store::TypeId;
use crate::types::tree::{Expr, ExprKind};

impl Checker<'_> {
    /// What the path names, or `None` after an error.
    pub(super) fn resolve<T: Clone>(&mut self, space: &Space<T>, path: &Path) -> Option<T> {
        let scope: &Scope = match &path.module {
            Some(module) => self.unit.imports.get(&module.text)?.as_deref()?,
            None => &self.unit.visible,
        };
        if let Some(entry) = (space.of)(scope).get(&path.name.text) {
            let Entry { meaning, span } = entry.clone();
            self.refer(path.name.span, span, (space.meaning)(meaning.clone()));
            return Some(meaning);
        }
        if &*path.name.text == CURSOR && self.wanted.is_none() {
            self.wanted = Some(Wanted::Name(space.noun, Box::new(scope.clone())));
        }
        let searches = self.error_count < crate::limits::ERRORS;
        let hint = searches.then(|| hint_for_unknown(space, scope, &path.name.text)).flatten();
        let error = Diagnostic::error(path.span(), format!("unknown {} `{path}`", space.noun));
        let error = error.label("not defined at this point").hint_if_any(hint);
        self.report(error.hint_if_any(
            path.module.as_ref().and_then(|module| self.hint_for_hidden_module(&module.text)),
        ));
        None
    }

    /// Whether this file may name a member, declared at `span`, that is found through its type.
    pub(super) fn may_name(&self, member: &str, span: Span) -> bool {
        self.unit.is_library || !(is_private(member) && self.sources.in_library(span))
    }

    pub(super) fn refer(&mut self, span: Span, declaration: Span, meaning: Meaning) {
        self.references.push(Reference { span, declaration, meaning });
    }

    /// Declares a name that one module may declare only once.
    pub(super) fn declare<T: Clone>(&mut self, space: &Space<T>, name: &Name, meaning: T) {
        if let Some(first) = (space.of)(&self.unit.declared).get(&name.text) {
            let title = format!("the {} `{}` is declared twice", space.noun, name.text);
            let error = Diagnostic::error(name.span, title).label("declared again here");
            self.report(error.related(first.span, "first declared here"));
        }
        self.redeclare(space, name, meaning);
    }

    pub(super) fn redeclare<T: Clone>(&mut self, space: &Space<T>, name: &Name, meaning: T) {
        self.refer(name.span, name.span, (space.meaning)(meaning.clone()));
        let entry = Entry { meaning, span: name.span };
        (space.of_mut)(&mut self.unit.declared).insert(name.text.clone(), entry.clone());
        (space.of_mut)(&mut self.unit.visible).insert(name.text.clone(), entry);
    }

    /// Makes local variables visible until the end of the enclosing [`Self::scoped`].
    pub(super) fn introduce(&mut self, bindings: &[BindingId]) {
        for &id in bindings {
            let binding = &self.program.declarations.bindings[id];
            let entry = Entry { meaning: id, span: binding.span };
            let hidden = self.unit.visible.values.insert(binding.name.clone(), entry);
            self.shadowed.push((binding.name.clone(), hidden));
        }
    }

    pub(super) fn scoped<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.shadowed.len();
        let result = check(self);
        for (name, hidden) in self.shadowed.drain(mark..).rev() {
            match hidden {
                Some(entry) => self.unit.visible.values.insert(name, entry),
                None => self.unit.visible.values.remove(&name),
            };
        }
        result
    }

    /// A use of a variable, at a fresh instance of its type.
    pub(super) fn instantiate(&mut self, id: BindingId, span: Span) -> Expr {
        let binding = &self.declarations().bindings[id];
        let (ty, generics) = (binding.ty, binding.generics.clone());
        let arguments: Vec<TypeId> = self.fresh_many(generics.len());
        let ty = self.types().substitute(ty, &generics, &arguments);
        Expr { kind: ExprKind::Variable(id, arguments), ty, span }
    }

    /// A function of the prelude that sugar calls, whatever the program has redefined.
    pub(super) fn library_function(&mut self, name: &str, span: Span) -> Expr {
        let entry = self.public_prelude.values.get(name).or_else(|| self.prelude.values.get(name));
        let binding = entry.expect("the prelude defines every function that sugar calls").meaning;
        self.instantiate(binding, span)
    }
}

fn hint_for_unknown<T>(space: &Space<T>, scope: &Scope, name: &str) -> Option<String> {
    if name == "==" {
        return Some("equality is `=`".into());
    }
    if space.noun == "constructor" && scope.effects.contains_key(name) {
        return Some(format!(
            "`{name}` is an effect: write `perform {name}` or `perform ({name} argument)`"
        ));
    }
    suggest(name, (space.of)(scope).keys().map(|known| &**known))
}
