//! Matches a module against a signature, and makes the module that the signature shows.
//!
//! A signature is read one specification at a time, beside the module. Each abstract type becomes a
//! new data type whose representation is the module's. Each value, constructor and effect becomes a
//! view of the module's at the signature's type, so sealing makes no code. A functor's argument is
//! matched in the same way, but the new types are only synonyms for its own.

use std::rc::Rc;

use effc_base::diagnostic::Diagnostic;
use effc_base::source::Span;
use effc_syntax::tree::{
    self as syntax, ConstructorDeclaration, ModuleType, ModuleTypeKind, Name, Specification,
    TypeGroup,
};
use rustc_hash::FxHashMap;

use super::Typer;
use super::annotations::Unbound;
use super::data::Declared;
use super::equations::{
    Equation, equated_signature, equated_type, equated_whole, inner_equations, is_removed_type,
    substituted_module,
};
use super::members::Hidden;
use super::scope::{
    EFFECTS, EXCEPTIONS, FunctorBody, MODULES, Module, SIGNATURES, Scope, Signature, Space, TYPES,
    TypeName, VALUES,
};
use crate::types::declarations::{BindingId, Constructor, DataId, Exception, OperationId};
use crate::types::store::{Type, TypeId};
use crate::types::tree::ExprKind;

#[derive(Default)]
pub struct Sealing {
    pub hidden: Hidden,
    /// The argument to blame, if the signature is a functor's parameter. It then hides no type for good.
    argument: Option<Span>,
    /// The views of values that do not fit. One that a later specification hides is no error.
    unfit: FxHashMap<BindingId, Diagnostic>,
}

/// What the specifications of one `sig` are matched against.
pub struct Against<'m> {
    /// `None` where there is no module, or there was an error.
    pub actual: Option<&'m Scope>,
    pub equations: &'m [Equation],
    pub sealing: &'m mut Sealing,
}

impl Typer<'_> {
    pub fn define_signature(&mut self, name: &Name, written: &ModuleType) {
        if self.rehearse(|typer| typer.seal(written, None)) {
            self.redeclare(&SIGNATURES, name, self.named_signature(written));
        }
    }

    pub fn named_signature(&self, written: &ModuleType) -> Rc<Signature> {
        Rc::new(Signature { environment: self.unit.visible.captured(), written: written.clone() })
    }

    /// `(actual : signature)`. With no module, makes one that has the signature and no code.
    pub fn seal(&mut self, signature: &ModuleType, actual: Option<&Module>) -> Module {
        self.match_whole(signature, actual, Sealing::default())
    }

    /// A functor's argument, as its body sees it. Leaves its types veiled.
    pub fn restrict(&mut self, ty: &ModuleType, actual: Option<&Module>, span: Span) -> Module {
        self.match_whole(ty, actual, Sealing { argument: Some(span), ..Sealing::default() })
    }

    fn match_whole(
        &mut self,
        ty: &ModuleType,
        actual: Option<&Module>,
        mut how: Sealing,
    ) -> Module {
        let module = self.module_type(ty, actual, &[], &mut how);
        let (mut scopes, mut errors) = (Vec::from_iter(module.members()), Vec::new());
        while let Some(scope) = scopes.pop().filter(|_| !how.unfit.is_empty()) {
            let values = scope.values.values();
            errors.extend(values.filter_map(|entry| how.unfit.remove_entry(&entry.meaning)));
            scopes.extend(scope.modules.values().filter_map(|entry| entry.meaning.members()));
        }
        errors.sort_by_key(|(id, _)| *id);
        errors.into_iter().for_each(|(_, error)| self.report(error));
        module
    }

    fn module_type(
        &mut self,
        written: &ModuleType,
        actual: Option<&Module>,
        equations: &[Equation],
        sealing: &mut Sealing,
    ) -> Module {
        let mut expand = |typer: &mut Self, named: Option<Rc<Signature>>| match named {
            Some(named) => typer.expand_in(&named.environment, written.span, |typer| {
                typer.module_type(&named.written, actual, equations, sealing)
            }),
            None => Module::Unknown,
        };
        let is_functor = matches!(actual, Some(Module::Functor(_)));
        match (&*written.kind, actual) {
            (ModuleTypeKind::Named(path), _) => {
                let named = self.resolve(&SIGNATURES, path);
                expand(self, named)
            }
            (ModuleTypeKind::Member(whole, path), _) => {
                let named = self.member_of(whole, &SIGNATURES, path);
                expand(self, named)
            }
            (ModuleTypeKind::Abstract, _) => {
                actual.cloned().unwrap_or_else(|| self.structure(|_| {}))
            }
            (ModuleTypeKind::Of(model), _) => match self.sketch(model) {
                Module::Structure(model) if !is_functor => {
                    let actual = actual.and_then(Module::members);
                    self.match_model(
                        &model,
                        &mut Against { actual, equations, sealing },
                        written.span,
                    )
                }
                Module::Structure(_) => self.wrong_kind(written.span, is_functor, sealing),
                model => actual.cloned().unwrap_or(model),
            },
            (ModuleTypeKind::With(base, constraints), _) => {
                let own: Vec<_> = constraints.iter().map(|each| self.equation(each)).collect();
                let errors = self.problems.errors;
                let mut module =
                    self.module_type(base, actual, &[&own, equations].concat(), sealing);
                own.iter().for_each(|each| each.finish(&mut module));
                let unused = own.iter().find(|each| !each.is_used.get());
                if let Some(unused) = unused.filter(|_| self.problems.errors == errors) {
                    let title = format!("this signature has no `{}`", unused.path.join("."));
                    self.refuse(base.span, title);
                }
                module
            }
            (ModuleTypeKind::Signature(all), _) if !is_functor => {
                let mut against =
                    Against { actual: actual.and_then(Module::members), equations, sealing };
                let shown = self.declared_by(|typer| {
                    all.iter().for_each(|each| typer.specification(each, &mut against))
                });
                self.shown_module(shown, &against)
            }
            (ModuleTypeKind::Functor(parameter, result), _)
                if actual.and_then(Module::members).is_none() =>
            {
                let behind =
                    if let Some(Module::Functor(it)) = actual { Some(it.clone()) } else { None };
                let (result, is_opaque) = (result.clone(), sealing.argument.is_none());
                let own = Some(Rc::new(sealing.hidden.clone())).filter(|own| !own.is_empty());
                let hidden = own.into_iter().chain(self.unit.revealed.clone()).collect();
                let body = FunctorBody::Specified { result, behind, is_opaque, hidden };
                Module::Functor(self.functor(parameter, body))
            }
            (ModuleTypeKind::Signature(_) | ModuleTypeKind::Functor(..), _) => {
                self.wrong_kind(written.span, is_functor, sealing)
            }
        }
    }

    fn wrong_kind(&mut self, asked: Span, is_functor: bool, sealing: &Sealing) -> Module {
        let not = if is_functor { "" } else { "not " };
        self.mismatch(asked, format!("it is {not}a functor"), None, sealing);
        Module::Unknown
    }

    /// The module of the names that a signature has declared.
    pub fn shown_module(&mut self, mut shown: Scope, against: &Against<'_>) -> Module {
        shown.identity = self.new_identity();
        let argument = against.actual.filter(|_| against.sealing.argument.is_some());
        if let Some(same) = argument.or(equated_whole(against.equations)) {
            shown.identity.become_of(&same.identity);
        }
        Module::Structure(Rc::new(shown))
    }

    fn specification(&mut self, specification: &Specification, against: &mut Against<'_>) {
        match specification {
            Specification::Value(name, ty) => {
                self.specify_value(name, against, |typer| typer.value_type(ty))
            }
            Specification::Types(group) => {
                let Against { actual, equations, .. } = *against;
                // An equation counts as used even if its type is not declared afresh.
                group.declarations.iter().for_each(|it| _ = equated_type(equations, &it.name.text));
                let argument = against.sealing.argument;
                self.declare_once(&mut against.sealing.hidden, |typer, hidden| {
                    let sealing = &mut Sealing {
                        hidden: std::mem::take(hidden),
                        argument,
                        ..Sealing::default()
                    };
                    typer.specify_types(group, &mut Against { actual, equations, sealing });
                    *hidden = std::mem::take(&mut sealing.hidden);
                })
            }
            Specification::Exception(declaration) => self.specify_exception(declaration, against),
            Specification::Effect(effect) => {
                let view =
                    self.operation(None, &effect.name, effect.argument.as_ref(), &effect.result);
                self.specify_effect(&effect.name, view, against);
            }
            Specification::Extension(path, all) => match self.extended_type(path) {
                Some(DataId::EXN) => {
                    all.iter().for_each(|each| self.specify_exception(each, against))
                }
                Some(_) => {
                    for each in all {
                        let Some(result) = self.effect_result(each) else { continue };
                        let view = self.operation(None, &each.name, each.argument.as_ref(), result);
                        self.specify_effect(&each.name, view, against);
                    }
                }
                None => {}
            },
            Specification::Module(name, _) | Specification::Alias(name, _)
                if let Some(other) = substituted_module(against.equations, &name.text) =>
            {
                self.redeclare(&MODULES, name, other)
            }
            Specification::Module(name, ty) => {
                let found = self.provided(&MODULES, name, against);
                let found = found.map(|(module, _)| self.read_member(module, name.span));
                let found = found.or(against.actual.map(|_| Module::Unknown));
                let inner = inner_equations(against.equations, &name.text);
                self.define_module(name, |typer| {
                    let shown = typer.module_type(ty, found.as_ref(), &inner, against.sealing);
                    let (actual, sealing) =
                        (found.as_ref().and_then(Module::members), &mut *against.sealing);
                    typer.with_equated_names(
                        shown,
                        &mut Against { actual, equations: &inner, sealing },
                        name.span,
                    )
                });
            }
            Specification::Alias(name, path) => {
                let (found, module) =
                    (self.provided(&MODULES, name, against), self.resolve_module(path));
                let is_sketch = module.identity().is_some_and(|identity| identity.is_sketch);
                if found.is_some() && is_sketch && !self.unit.is_sketch {
                    self.refuse(path.span(), "a module that only a signature makes has no alias");
                }
                inner_equations(against.equations, &name.text);
                self.redeclare(&MODULES, name, module);
            }
            Specification::ModuleType(name, ty) => {
                let is_abstract = matches!(*ty.kind, ModuleTypeKind::Abstract);
                let given = equated_signature(against.equations, &name.text).or_else(|| {
                    is_abstract.then(|| Some(self.provided(&SIGNATURES, name, against)?.0))?
                });
                match given {
                    Some(given) => self.redeclare(&SIGNATURES, name, given),
                    None => self.define_signature(name, ty),
                }
            }
            Specification::Open(opened) => {
                let module = self.sketch(opened);
                self.open(&module, opened.span);
            }
            Specification::Include(ty) => {
                let Against { actual, equations, sealing } = against;
                let whole = actual.map(|scope| Module::Structure(Rc::new(scope.clone())));
                let module = self.module_type(ty, whole.as_ref(), equations, sealing);
                self.include(&module, ty.span);
            }
        }
    }

    /// What the module has under a name that the signature asks for, and where.
    pub fn provided<T: Clone>(
        &mut self,
        space: &Space<T>,
        name: &Name,
        against: &Against<'_>,
    ) -> Option<(T, Span)> {
        let entry = (space.of)(against.actual?).get(&name.text);
        if entry.is_none() {
            self.report(self.lacking(space, name, against.sealing));
        }
        self.index.twins.extend(entry.map(|entry| (name.span, entry.span)));
        entry.map(|entry| (entry.meaning.clone(), entry.span))
    }

    fn lacking<T>(&self, space: &Space<T>, name: &Name, sealing: &Sealing) -> Diagnostic {
        self.misfit(name.span, format!("it has no {} `{}`", space.noun, name.text), None, sealing)
    }

    pub fn mismatch(&mut self, asked: Span, problem: String, found: Option<Span>, how: &Sealing) {
        self.report(self.misfit(asked, problem, found, how));
    }

    fn misfit(
        &self,
        asked: Span,
        problem: String,
        found: Option<Span>,
        sealing: &Sealing,
    ) -> Diagnostic {
        let title = format!("the module does not match its signature: {problem}");
        let mut error = match sealing.argument {
            Some(argument) => {
                Diagnostic::error(argument, title).label("this is the functor's argument")
            }
            None => Diagnostic::error(asked, title).label("the signature asks for this"),
        };
        let related = [
            (sealing.argument.map(|_| asked), "the signature asks for this"),
            (found, "the module has this"),
        ];
        for (span, label) in related {
            if let Some(span) = span.filter(|&span| !self.sources().in_library(span)) {
                error = error.related(span, label);
            }
        }
        error
    }

    /// The type after `val`, and its variables.
    fn value_type(&mut self, written: &syntax::Type) -> (TypeId, Rc<[TypeId]>) {
        let mark = self.unit.type_variables.len();
        let ty = self.written_type(written, Unbound::Rigid);
        let mut named = Vec::from_iter(self.unit.type_variables.drain(mark..).map(|(_, ty)| ty));
        // `as` adds names, for types and for variables.
        named.retain(|&ty| matches!(self.program.types.get(ty), Type::Rigid(_)));
        named.sort();
        named.dedup();
        (ty, named.into())
    }

    /// `read` gives the type that is asked for, and the rigid types that stand for its variables.
    pub fn specify_value(
        &mut self,
        name: &Name,
        against: &mut Against<'_>,
        read: impl FnOnce(&mut Self) -> (TypeId, Rc<[TypeId]>),
    ) {
        let is_lacking = against.actual.is_some_and(|it| !it.values.contains_key(&name.text));
        let found = if is_lacking { None } else { self.provided(&VALUES, name, against) };
        let sealing = &mut *against.sealing;
        let mut error = is_lacking.then(|| self.lacking(&VALUES, name, sealing));
        self.unit.level += 1;
        let (ty, generics) = read(self);
        let original = found.map(|(id, span)| {
            let value = self.instantiate(id, span);
            if !self.agrees(ty, value.ty, &sealing.hidden) {
                let has = self.program.scheme(self.declarations().bindings[id].ty);
                let asked = self.unveiled(|typer| typer.writer().write(ty));
                let problem = format!("`{}` has type `{has}`, and not `{asked}`", name.text);
                error = Some(self.misfit(name.span, problem, Some(span), sealing));
            }
            let ExprKind::Variable(id, types) = value.kind else {
                unreachable!("a variable was instantiated")
            };
            (id, types.into())
        });
        self.unit.level -= 1;
        generics.iter().for_each(|&rigid| self.types().quantify(rigid));
        let id = self.new_binding(name, ty);
        let binding = &mut self.program.declarations.bindings[id];
        (binding.generics, binding.original) = (generics, original);
        sealing.unfit.extend(Some(id).zip(error));
        self.redeclare(&VALUES, name, id);
    }

    fn specify_types(&mut self, group: &TypeGroup, against: &mut Against<'_>) {
        let Against { actual, equations, .. } = *against;
        let is_effect_type = |name: &Name| {
            let mut own = group.declarations.iter().filter(|each| each.name.text == name.text);
            own.any(|each| matches!(each.body, Some(syntax::TypeBody::Effect(_))))
        };
        let given = |name: &Name| {
            let kept = actual.filter(|_| is_effect_type(name));
            equated_type(equations, &name.text)
                .or_else(|| Some(kept?.types.get(&name.text)?.meaning.clone()))
        };
        let first = self.program.types.next_id();
        let declared = self.declare_group(group, &given);
        let mut found = Vec::new();
        for (declaration, Declared { meaning, data }) in group.declarations.iter().zip(&declared) {
            let name = &declaration.name;
            let is_asked = !is_removed_type(equations, &name.text);
            let provided = is_asked.then(|| self.provided(&TYPES, name, against)).flatten();
            let differs = |it: &TypeName| it.parameters.len() != declaration.parameters.len();
            if differs(meaning) || provided.as_ref().is_some_and(|(theirs, _)| differs(theirs)) {
                let problem = format!("the type `{}` has another number of parameters", name.text);
                return self.mismatch(name.span, problem, provided.map(|it| it.1), against.sealing);
            }
            let theirs = provided.map(|(TypeName { parameters, body, .. }, span)| {
                (self.types().substitute(body, &parameters, &meaning.parameters), span)
            });
            let made = data.filter(|&data| meaning.data == Some(data));
            if let Some((data, (ty, _))) = made.zip(theirs) {
                self.represent(data, ty);
                against.sealing.hidden.insert(data);
            }
            found.push((declaration, theirs));
        }
        let sealing = &mut *against.sealing;
        for ((declaration, theirs), Declared { meaning, data }) in found.into_iter().zip(declared) {
            let mut agrees =
                theirs.is_none_or(|(ty, _)| self.agrees(meaning.body, ty, &sealing.hidden));
            match data.filter(|_| declaration.body.is_some()) {
                Some(data) if meaning.data != Some(data) => {
                    self.repeat_members(declaration, data, &meaning, &mut sealing.hidden)
                }
                Some(data) if theirs.is_some() => {
                    agrees &= self.link_members(data, &mut sealing.hidden)
                }
                _ => {}
            }
            if !agrees {
                let Name { text, span } = &declaration.name;
                let problem = format!("the type `{text}` is defined differently");
                self.mismatch(*span, problem, theirs.map(|(_, span)| span), sealing);
            }
        }
        if sealing.argument.is_some() {
            self.make_synonyms(&mut sealing.hidden, first);
        }
    }

    fn specify_exception(&mut self, written: &ConstructorDeclaration, against: &mut Against<'_>) {
        let name = &written.name;
        let Some((original, span)) = self.provided(&EXCEPTIONS, name, against) else {
            return self.declare_exception(written);
        };
        let sealing = &mut *against.sealing;
        let theirs = self.declarations().constructors[original].clone();
        let exception = theirs.exception.expect("it was found among the exceptions");
        let argument = self.payload(written, Rc::new([]));
        let mut operation = self.declarations().operations[exception.operation].clone();
        operation.original = operation.original.or(Some(exception.operation));
        operation.argument = argument.unwrap_or(operation.argument);
        let operation = self.program.declarations.operations.push(operation);
        let view = self.program.declarations.constructors.push(Constructor {
            exception: Some(Exception { operation, argument, ..exception.clone() }),
            ..Constructor::declared(written, DataId::EXN, theirs.index, argument)
        });
        if !self.link_constructor(view, original, exception.argument, &mut sealing.hidden) {
            let problem = format!("the exception `{}` has another argument", name.text);
            self.mismatch(name.span, problem, Some(span), sealing);
        }
        self.name_exception(name, view);
    }

    fn specify_effect(&mut self, name: &Name, view: OperationId, against: &Against<'_>) {
        let Some((original, span)) = self.provided(&EFFECTS, name, against) else {
            return self.declare(&EFFECTS, name, view);
        };
        let all = &mut self.program.declarations.operations;
        let [mine, theirs] = [view, original].map(|id| all[id].clone());
        all[view].original = theirs.original.or(Some(original));
        if theirs.instance.is_some() {
            // Its instance decides its type, so there can be no other view of it.
            return self.declare(&EFFECTS, name, original);
        }
        let agrees = |(specified, actual): (TypeId, TypeId)| {
            let actual = self.types().substitute(actual, &theirs.generics, &mine.generics);
            self.agrees(specified, actual, &against.sealing.hidden)
        };
        let pairs = [(mine.argument, theirs.argument), (mine.result, theirs.result)];
        if mine.generics.len() != theirs.generics.len() || !pairs.into_iter().all(agrees) {
            let problem = format!("the effect `{}` has another type", name.text);
            self.mismatch(name.span, problem, Some(span), against.sealing);
        }
        self.declare(&EFFECTS, name, view);
    }
}
