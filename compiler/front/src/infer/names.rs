//! Looks names up, and brings them into scope.

use std::rc::Rc;

use effc_base::diagnostic::{Diagnostic, Kind, closest};
use effc_base::limits;
use effc_base::source::Span;
use effc_syntax::tree::{Name, Path};

use super::Typer;
use super::index::{CURSOR, Reference, Wanted};
use super::scope::{Entry, MODULES, Meaning, Module, Scope, Space, VALUES};
use crate::library;
use crate::library::known::{CALCULATIONS, Known, PARTIAL_CALCULATIONS, Sort};
use crate::types::declarations::{BindingId, KnownNames};

/// Where the last name of a path is sought.
pub enum Place {
    Visible,
    Module(Rc<Scope>),
}

impl Typer<'_> {
    /// What the path names, or `None` after an error.
    pub fn resolve<T: Clone>(&mut self, space: &Space<T>, path: &Path) -> Option<T> {
        let place = self.place(&path.modules)?;
        self.resolve_in(space, &place, path)
    }

    pub fn resolve_in<T: Clone>(
        &mut self,
        space: &Space<T>,
        place: &Place,
        path: &Path,
    ) -> Option<T> {
        if let Some(Entry { meaning, span, .. }) = self.find(space, place, &path.name.text) {
            self.refer(path.name.span, span, (space.meaning)(meaning.clone()));
            return Some(meaning);
        }
        let scope = match place {
            Place::Module(scope) => Scope::clone(scope),
            Place::Visible => {
                let mut all = self.rest_of_prelude().as_deref().cloned().unwrap_or_default();
                all.extend(&self.unit.visible.flattened());
                all
            }
        };
        let error = Diagnostic::error(path.span(), format!("unknown {} `{path}`", space.noun));
        let error = error.kind(Kind::Unknown).label("not defined at this point");
        let module = path.modules.first().map_or(library::REST_OF_PRELUDE, |it| &it.text);
        let left_out = library::listed_under(self.rules().unsupported_names, module);
        let error = if left_out.contains(&&*path.name.text) {
            error.hint(format!("OCaml's `{path}` is not supported"))
        } else {
            self.explain_unknown(error, space, &scope, &path.name)
        };
        if &*path.name.text == CURSOR && self.index.wanted.is_none() {
            self.index.wanted = Some(Wanted::Name(space.noun, Box::new(scope)));
        }
        let hint = path.modules.first().and_then(|it| self.loader.hint_for_hidden_module(it));
        self.report(error.hint_if_any(hint));
        None
    }

    pub fn find<T: Clone>(
        &mut self,
        space: &Space<T>,
        place: &Place,
        name: &str,
    ) -> Option<Entry<T>> {
        match place {
            Place::Module(scope) => (space.of)(scope).get(name).cloned(),
            Place::Visible => (self.unit.visible.get(space, name).cloned())
                .or_else(|| (space.of)(&*self.rest_of_prelude()?).get(name).cloned()),
        }
    }

    /// The part of the prelude that is read only for a name that is nowhere else.
    fn rest_of_prelude(&mut self) -> Option<Rc<Scope>> {
        if self.in_library() { None } else { self.offered_module(library::REST_OF_PRELUDE) }
    }

    /// Whether a word that inference gives a meaning, such as `lazy`, is a variable here.
    pub fn is_variable(&self, name: &str) -> bool {
        self.unit.visible.get(&VALUES, name).is_some()
    }

    /// `None` after an error.
    pub fn place(&mut self, modules: &[Name]) -> Option<Place> {
        let Some((name, outer)) = modules.split_last() else { return Some(Place::Visible) };
        let module = self.resolve_module(&Path { modules: outer.to_vec(), name: name.clone() });
        self.members_of(&module, name.span).map(Place::Module)
    }

    pub fn resolve_module(&mut self, path: &Path) -> Module {
        let name = &path.name;
        let module = match &path.modules[..] {
            [] => match self.unit.visible.get(&MODULES, &name.text) {
                Some(Entry { meaning, span, .. }) => {
                    let (module, span) = (meaning.clone(), *span);
                    // A file has no declaration, and an empty span stands for it.
                    if !span.range().is_empty() {
                        self.refer(name.span, span, Meaning::Module);
                    }
                    module
                }
                None => self.import(name).unwrap_or_else(|| {
                    self.loader.missing_module(name).into_iter().for_each(|it| self.report(it));
                    Module::Unknown
                }),
            },
            // From within a folder, the way to a member does not need the file that may use this one.
            [outer]
                if self.unit.visible.get(&MODULES, &outer.text).is_none()
                    && let Some(folder) = self.loader.folder_around(outer, &name.text) =>
            {
                Module::Unread(folder.into(), name.text.clone())
            }
            outer => {
                let is_standard =
                    matches!(outer, [only] if &*only.text == library::REST_OF_PRELUDE);
                let standard = is_standard.then(|| self.offered_module(&name.text)).flatten();
                (standard.map(Module::Structure).or_else(|| self.resolve(&MODULES, path)))
                    .unwrap_or(Module::Unknown)
            }
        };
        self.read_member(module, name.span)
    }

    /// The names of a module, unless it is a functor or there was an error.
    pub fn members_of(&mut self, module: &Module, span: Span) -> Option<Rc<Scope>> {
        match module {
            Module::Structure(scope) => return Some(scope.clone()),
            Module::Functor(_) => {
                let error = Diagnostic::error(span, "this is a functor, which has no members");
                self.report(error.hint("apply it first: `module M = F (Argument)`"));
            }
            Module::Unread(..) => {
                let module = self.read_member(module.clone(), span);
                return self.members_of(&module, span);
            }
            Module::Unknown => {}
        }
        None
    }

    /// Whether this file may name a member, declared at `span`, that is found through its type.
    pub fn may_name(&self, span: Span) -> bool {
        self.in_library() || !self.declarations().private.contains(&span)
    }

    pub fn refer(&mut self, span: Span, declaration: Span, meaning: Meaning) {
        if !self.unit.is_repeat {
            self.index.references.push(Reference { span, declaration, meaning });
        }
    }

    /// Declares a name that one module of Eff may declare only once.
    pub fn declare<T: Clone>(&mut self, space: &Space<T>, name: &Name, meaning: T) {
        let first = self.unit.structure.own.insert((space.noun, name.text.clone()), name.span);
        if let Some(first) = first.filter(|_| !self.rules().may_redeclare) {
            self.report_twice(space.noun, name, first);
        }
        self.redeclare(space, name, meaning);
    }

    pub fn report_twice(&mut self, noun: &str, name: &Name, first: Span) {
        let error =
            Diagnostic::error(name.span, format!("the {noun} `{}` is declared twice", name.text));
        self.report(error.label("declared again here").related(first, "first declared here"));
    }

    pub fn redeclare<T: Clone>(&mut self, space: &Space<T>, name: &Name, meaning: T) {
        let declared = (space.meaning)(meaning.clone());
        if self.unit.is_library {
            self.note_if_known(&name.text, &declared);
        }
        self.refer(name.span, name.span, declared);
        let entry = Entry::new(meaning, name.span);
        (space.of_mut)(&mut self.unit.structure.declared).insert(name.text.clone(), entry.clone());
        (space.of_mut)(&mut self.unit.visible.top).insert(name.text.clone(), entry);
    }

    fn note_if_known(&mut self, name: &str, meaning: &Meaning) {
        let home = self.unit.home.filter(|_| !self.unit.structure.is_nested);
        let known = |sort| Known::declared(home, sort, name);
        let KnownNames { values, types, constructors, operations, variables, calculations } =
            &mut self.program.declarations.known;
        match *meaning {
            Meaning::Variable(id) => {
                let (known, raises) = (known(Sort::Value), PARTIAL_CALCULATIONS.contains(&name));
                values.extend(known.zip(Some(id)));
                variables.extend(Some(id).zip(known));
                calculations
                    .extend((raises || CALCULATIONS.contains(&name)).then_some((id, raises)));
            }
            Meaning::Type(ref ty) => types.extend(known(Sort::Type).zip(ty.data)),
            Meaning::Constructor(id) => constructors.extend(known(Sort::Constructor).zip(Some(id))),
            Meaning::Operation(id) => operations.extend(known(Sort::Operation).zip(Some(id))),
            Meaning::Field(_) | Meaning::Module | Meaning::Signature => {}
        }
    }

    /// Makes local variables visible until the end of the enclosing [`Self::scoped`].
    pub fn introduce(&mut self, bindings: &[BindingId]) {
        for &id in bindings {
            let binding = &self.program.declarations.bindings[id];
            let entry = Entry::new(id, binding.span);
            let hidden = self.unit.visible.top.values.insert(binding.name.clone(), entry);
            self.unit.shadowed.push((binding.name.clone(), hidden));
        }
    }

    pub fn scoped<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.unit.shadowed.len();
        let result = check(self);
        for (name, hidden) in self.unit.shadowed.drain(mark..).rev() {
            match hidden {
                Some(entry) => self.unit.visible.top.values.insert(name, entry),
                None => self.unit.visible.top.values.remove(&name),
            };
        }
        result
    }

    /// Forgets, after `check`, the names of every kind that it made visible.
    pub fn layered<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.unit.visible.enter();
        let result = self.scoped(check);
        self.unit.visible.leave(mark);
        result
    }

    fn explain_unknown<T>(
        &self,
        error: Diagnostic,
        space: &Space<T>,
        scope: &Scope,
        written: &Name,
    ) -> Diagnostic {
        let name = &*written.text;
        if self.problems.errors >= limits::ERRORS {
            return error;
        }
        let perform = |effect| format!("write `perform {effect}` or `perform ({effect} argument)`");
        if space.noun == "constructor" && scope.effects.contains_key(name) {
            return error.hint(format!("`{name}` is an effect: {}", perform(name)));
        }
        let effect = scope.effects.keys().find(|effect| effect.eq_ignore_ascii_case(name));
        if let Some(effect) = effect.filter(|_| space.noun == "variable") {
            return error.hint(format!("an effect is no function: {}", perform(effect)));
        }
        error
            .suggestion(written.span, closest(name, (space.of)(scope).keys().map(|known| &**known)))
    }
}
