//! Functors, whose bodies are checked again for each argument, as in MLton.
//!
//! Each check sees what the first one saw: the names where the functor is written, and of the argument
//! only the parameter's signature, whose types are veiled. So no choice that types decide, of a
//! constructor, a field, a label or a format, can depend on the argument.
//!
//! The first application to a module leaves a record of the types that it has declared. A later one to the
//! same module makes its own values, exceptions and effects, but takes each type from that record.

use std::cell::RefCell;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use effc_base::source::Span;
use effc_syntax::tree as syntax;
use rustc_hash::FxHashMap;

use super::Typer;
use super::members::Hidden;
use super::scope::{Entry, Functor, FunctorBody, Module, Scope};
use crate::types::declarations::DataId;
use crate::types::store::TypeId;

/// Tells modules apart. An alias has its module's, and a functor's parameter has its argument's.
#[derive(Clone, Default)]
pub struct Identity {
    token: Rc<()>,
    /// Whether the module was made only for its types, and has no code.
    pub is_sketch: bool,
}

impl Identity {
    pub fn become_of(&mut self, other: &Self) {
        self.token = other.token.clone();
    }
}

impl PartialEq for Identity {
    fn eq(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.token, &other.token)
    }
}

impl Eq for Identity {}

impl Hash for Identity {
    fn hash<H: Hasher>(&self, state: &mut H) {
        Rc::as_ptr(&self.token).hash(state);
    }
}

/// By functor, argument, and the types of `(type a)` that the record may mention.
pub type Records = FxHashMap<(Identity, Identity, Vec<TypeId>), Rc<RefCell<Record>>>;

/// What an application has declared, in order.
#[derive(Default)]
pub struct Record {
    modules: Vec<Identity>,
    groups: Vec<Rc<Group>>,
}

/// `type … and …`
struct Group {
    names: Scope,
    hidden: Vec<DataId>,
    veiled: Vec<DataId>,
}

/// The application that is being checked, and how much of its record it has met.
pub struct Application {
    record: Rc<RefCell<Record>>,
    modules: usize,
    groups: usize,
}

impl Typer<'_> {
    pub fn functor(
        &mut self,
        parameter: &syntax::ModuleParameter,
        body: FunctorBody,
    ) -> Rc<Functor> {
        let (environment, veil) = (self.unit.visible.captured(), self.program.types.veil.clone());
        let (parameter, identity) = (parameter.clone(), self.new_identity());
        Rc::new(Functor { environment, veil, parameter, body, identity })
    }

    /// Without an argument, the parameter is a module of which only its signature is known.
    pub fn apply_functor(
        &mut self,
        functor: &Functor,
        actual: Option<&Module>,
        span: Span,
    ) -> Module {
        let (was_repeat, veil) = (self.unit.is_repeat, self.program.types.veil.clone());
        self.unit.is_repeat |= actual.is_some();
        self.types().veil.extend(&functor.veil);
        let module = self.recording(functor, actual, |typer| {
            typer.expand_in(&functor.environment, span, |typer| typer.body(functor, actual, span))
        });
        self.unit.is_repeat = was_repeat;
        // What a parameter gives stays veiled for the rest of the body that has applied it.
        let is_parameter = matches!(functor.body, FunctorBody::Specified { is_opaque: false, .. });
        if !(was_repeat && is_parameter) {
            self.types().veil = veil;
        }
        module
    }

    fn body(&mut self, functor: &Functor, actual: Option<&Module>, span: Span) -> Module {
        let (errors, mut given) = (self.problems.errors, Module::Structure(Rc::default()));
        if let Some((name, signature)) = &functor.parameter {
            let outer = self.unit.path.replace(name.text.clone());
            given = self.restrict(signature, actual, span);
            self.unit.path = outer;
            let entry = Entry::new(given.clone(), name.span);
            self.unit.visible.top.modules.insert(name.text.clone(), entry);
        }
        match &functor.body {
            _ if self.problems.errors > errors => Module::Unknown,
            FunctorBody::Written(body) => self.module(body),
            FunctorBody::Specified { result, behind, is_opaque, hidden } => {
                let mark = self.unit.revealed.len();
                self.unit.revealed.extend(hidden.iter().cloned());
                let actual = behind.as_ref().map(|it| self.apply_functor(it, Some(&given), span));
                let shown = match is_opaque {
                    true => self.seal(result, actual.as_ref()),
                    false => self.restrict(result, actual.as_ref(), span),
                };
                self.unit.revealed.truncate(mark);
                shown
            }
        }
    }

    /// Runs `check` with the record of this application.
    fn recording(
        &mut self,
        functor: &Functor,
        actual: Option<&Module>,
        check: impl FnOnce(&mut Self) -> Module,
    ) -> Module {
        // Each `F ()` has types of its own.
        let argument = match functor.parameter {
            Some(_) => actual.and_then(Module::identity).cloned(),
            None => Some(self.new_identity()),
        };
        let key = argument.map(|argument| {
            let local = &self.unit.local_types;
            let key = |count| (functor.identity.clone(), argument.clone(), local[..count].to_vec());
            let known = (0..local.len()).map(key).find(|key| self.records.contains_key(key));
            known.unwrap_or_else(|| key(local.len()))
        });
        let record = key.clone().map(|key| self.records.entry(key).or_default().clone());
        let application = record.map(|record| Application { record, modules: 0, groups: 0 });
        let (outer, errors) =
            (std::mem::replace(&mut self.unit.application, application), self.problems.errors);
        let module = check(self);
        self.unit.application = outer;
        if let Some(key) = key.filter(|_| self.problems.errors > errors) {
            self.records.remove(&key);
        }
        module
    }

    /// For the module that is being made.
    pub fn new_identity(&mut self) -> Identity {
        let is_sketch = self.unit.is_sketch;
        let Some(Application { record, modules, .. }) = &mut self.unit.application else {
            return Identity { is_sketch, ..Identity::default() };
        };
        *modules += 1;
        let all = &mut record.borrow_mut().modules;
        all.resize_with(all.len().max(*modules), Identity::default);
        Identity { is_sketch, ..all[*modules - 1].clone() }
    }

    /// Declares a group of types, or else those that it has made in an earlier application.
    pub fn declare_once(
        &mut self,
        hidden: &mut Hidden,
        declare: impl FnOnce(&mut Self, &mut Hidden),
    ) {
        let Some(mut application) = self.unit.application.take() else {
            return declare(self, hidden);
        };
        let known = application.record.borrow().groups.get(application.groups).cloned();
        let group = known.unwrap_or_else(|| {
            let first = self.declarations().data.next_id();
            let names = self.declared_by(|typer| declare(typer, hidden));
            let made = (first.0..self.declarations().data.next_id().0).map(DataId);
            let [hidden, veiled] = [&*hidden, &self.program.types.veil]
                .map(|set| made.clone().filter(|data| set.contains(data)).collect());
            let group = Rc::new(Group { names, hidden, veiled });
            application.record.borrow_mut().groups.push(group.clone());
            group
        });
        hidden.extend(&group.hidden);
        self.types().veil.extend(&group.veiled);
        self.include_names(&group.names);
        application.groups += 1;
        self.unit.application = Some(application);
    }
}
