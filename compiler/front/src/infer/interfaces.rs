//! The library's interfaces, which say what programs see of it.
//!
//! The library's own files see each other whole, and so does sugar. So an interface makes no views, as a
//! program's signature does: it hides what it does not list.

use std::rc::Rc;

use effc_base::source::{FileId, Span};
use effc_syntax::tree::{ModuleType, ModuleTypeKind, Name, Specification, TypeBody};

use super::Typer;
use super::scope::{
    CONSTRUCTORS, EFFECTS, EXCEPTIONS, FIELDS, MODULES, Module, OPERATIONS, SIGNATURES, Scope,
    Space, TYPES, VALUES,
};
use crate::library::known::{KEYWORD_AS_NAME, VIEW_SUFFIX};
use crate::library::{self, Part};
use crate::types::declarations::{DataKind, Declarations};
use crate::types::store::Type;
use crate::types::tree::Program;

impl Typer<'_> {
    /// `declared` holds the names of the part, which is the file `own`.
    pub fn apply_library_interface(&mut self, part: &Part, own: FileId, declared: &mut Scope) {
        let Some(interface) = self.loader.part_interface(part) else {
            if library::is_scheduling(self.sources(), Span::new(own, 0, 0)) {
                self.hide_scheduler(declared);
            }
            return;
        };
        let Some(signature) = self.reported(interface) else { return };
        let whole = self.options.check_interfaces.then(|| declared.clone());
        declared.hide_all();
        if let ModuleTypeKind::Signature(all) = &*signature.kind {
            all.iter().for_each(|each| show(declared, each));
        }
        let private = declared.private_declarations().filter(|span| span.file == own);
        self.program.declarations.private.extend(private);
        self.make_abstract(declared);
        self.note_views(declared);
        let (written, keyword) = KEYWORD_AS_NAME;
        if let Some(entry) = declared.values.get(written).cloned() {
            declared.values.insert(keyword.into(), entry);
        }
        if let Some(whole) = whole {
            self.match_exactly(&signature, whole);
        }
    }

    /// The scheduler's own effects show in no signature.
    fn hide_scheduler(&mut self, declared: &Scope) {
        let Declarations { operations, private, sealed, .. } = &mut self.program.declarations;
        let effects = declared.effects.values().map(|entry| &operations[entry.meaning]);
        private.extend(effects.filter(|each| each.exception.is_none()).map(|each| each.span));
        sealed.extend(declared.types.values().filter_map(|entry| entry.meaning.data));
    }

    /// A type whose constructors or fields are hidden prints as `<abstr>`.
    fn make_abstract(&mut self, declared: &Scope) {
        let declarations = &mut self.program.declarations;
        for id in declared.types.values().filter_map(|entry| entry.meaning.data) {
            let first = match &declarations.data[id].kind {
                DataKind::Variant(all) => all.first().map(|&id| declarations.constructors[id].span),
                DataKind::Record(fields) => fields.first().map(|field| field.name.span),
                _ => None,
            };
            declarations.data[id].is_abstract |=
                first.is_some_and(|span| declarations.private.contains(&span));
        }
    }

    fn note_views(&mut self, declared: &Scope) {
        let Program { types, declarations, .. } = &mut self.program;
        for (_, entry) in declared.values.iter().filter(|(name, _)| name.ends_with(VIEW_SUFFIX)) {
            if let Type::Composite(_, parts) = types.get(declarations.bindings[entry.meaning].ty)
                && let Some(data) = types.data_of(parts[0])
            {
                declarations.data[data].view = Some(entry.meaning);
            }
        }
    }

    /// Programs get a value at its own type, so the interface must not give a narrower one.
    fn match_exactly(&mut self, signature: &ModuleType, whole: Scope) {
        // Until the interface declares a type itself, the name means the prelude's.
        self.unit.visible.top.types.retain(|name, _| !whole.types.contains_key(name));
        let whole = Rc::new(whole);
        let module = Module::Structure(whole.clone());
        let shown = self.unveiled(|typer| typer.restrict(signature, Some(&module), signature.span));
        for (name, entry) in shown.members().iter().flat_map(|scope| &scope.values) {
            let Some(actual) = whole.values.get(name) else { continue };
            let [specified, actual] = [entry, actual]
                .map(|entry| self.program.scheme(self.declarations().bindings[entry.meaning].ty));
            if specified != actual {
                let title = format!("`{name}` has type `{actual}`, and not `{specified}`");
                self.refuse(entry.span, title);
            }
        }
    }
}

fn show(scope: &mut Scope, specification: &Specification) {
    match specification {
        Specification::Value(name, _) => show_name(scope, &VALUES, name),
        Specification::Effect(effect) => show_name(scope, &EFFECTS, &effect.name),
        Specification::Exception(exception) => {
            show_name(scope, &EXCEPTIONS, &exception.name);
            show_name(scope, &EFFECTS, &exception.name);
        }
        Specification::Module(name, _) | Specification::Alias(name, _) => {
            show_name(scope, &MODULES, name)
        }
        Specification::ModuleType(name, _) => show_name(scope, &SIGNATURES, name),
        Specification::Types(group) => {
            for declaration in &group.declarations {
                show_name(scope, &TYPES, &declaration.name);
                match &declaration.body {
                    Some(TypeBody::Variant(all)) => {
                        all.iter().for_each(|each| show_name(scope, &CONSTRUCTORS, &each.name))
                    }
                    Some(TypeBody::Record(all)) => {
                        all.iter().for_each(|each| show_name(scope, &FIELDS, &each.name))
                    }
                    Some(TypeBody::Effect(all)) => {
                        all.iter().for_each(|each| show_name(scope, &OPERATIONS, &each.name))
                    }
                    None => {}
                }
            }
        }
        Specification::Extension(..) | Specification::Open(_) | Specification::Include(_) => {}
    }
}

/// The specification, which has the doc comment, becomes the name's declaration.
fn show_name<T>(scope: &mut Scope, space: &Space<T>, name: &Name) {
    if let Some(entry) = (space.of_mut)(scope).get_mut(&name.text) {
        (entry.is_private, entry.span) = (false, name.span);
    }
}
