//! Items and specifications, in the one form that documentation needs of either.

use effc_base::source::Span;
use effc_syntax::tree::{
    ConstructorDeclaration, Item, ItemKind, Module, ModuleKind, ModuleType, ModuleTypeKind, Name,
    Path, Specification, TypeBody, TypeGroup,
};

use super::comments::Words;
use crate::Kind;

pub enum Body<'t> {
    Items(&'t [Item]),
    Specified(&'t [Specification]),
}

#[derive(Default)]
pub struct Declaration<'t> {
    /// Its first word.
    pub start: usize,
    /// `None` for what is not shown.
    pub kind: Option<Kind>,
    pub names: Vec<&'t Name>,
    /// Whether it is a `let`, whose text does not say its type.
    pub is_definition: bool,
    pub members: Vec<Member<'t>>,
    /// The `struct` or `sig` that says what a module has.
    pub body: Option<(Body<'t>, Span)>,
    /// The stretches of its text that are not shown in full.
    pub elided: Vec<Span>,
    /// Where the module starts, if a signature hides it.
    pub hidden_from: Option<Span>,
}

pub struct Member<'t> {
    pub kind: Kind,
    pub name: &'t Name,
}

pub fn of<'t>(body: &Body<'t>, words: &Words<'_>) -> Vec<Declaration<'t>> {
    let mut list = List { all: Vec::new(), words };
    match *body {
        Body::Items(items) => items.iter().for_each(|item| list.item(item)),
        Body::Specified(all) => all.iter().for_each(|each| list.specification(each)),
    }
    list.all
}

struct List<'t, 'w> {
    all: Vec<Declaration<'t>>,
    words: &'w Words<'w>,
}

impl<'t> List<'t, '_> {
    fn item(&mut self, item: &'t Item) {
        match &item.kind {
            ItemKind::Let(definition) => {
                for (pattern, _) in &definition.bindings {
                    let names = pattern.names();
                    let declaration =
                        self.add((!names.is_empty()).then_some(Kind::Value), pattern.span);
                    (declaration.names, declaration.is_definition) = (names, true);
                }
            }
            ItemKind::External(name, ..) => self.named(Kind::Value, name).is_definition = true,
            ItemKind::Types(group) => self.types(group),
            ItemKind::Extension(path, constructors) => self.extension(path, constructors),
            ItemKind::Exception(exception) => _ = self.named(Kind::Exception, &exception.name),
            ItemKind::Rebinding(name, _) => _ = self.named(Kind::Exception, name),
            ItemKind::Effect(effect) => _ = self.named(Kind::Effect, &effect.name),
            ItemKind::Module(name, module) => self.named(Kind::Module, name).implemented_by(module),
            ItemKind::ModuleType(name, ty) => self.named(Kind::Signature, name).specified_by(ty),
            ItemKind::Include(module) => {
                self.add(Some(Kind::Include), module.span).implemented_by(module)
            }
            _ => self
                .all
                .push(Declaration { start: self.words.at(item.span), ..Declaration::default() }),
        }
    }

    fn specification(&mut self, specification: &'t Specification) {
        match specification {
            Specification::Value(name, _) => _ = self.named(Kind::Value, name),
            Specification::Types(group) => self.types(group),
            Specification::Extension(path, constructors) => self.extension(path, constructors),
            Specification::Exception(exception) => _ = self.named(Kind::Exception, &exception.name),
            Specification::Effect(effect) => _ = self.named(Kind::Effect, &effect.name),
            Specification::Module(name, ty) => self.named(Kind::Module, name).specified_by(ty),
            Specification::Alias(name, _) => _ = self.named(Kind::Module, name),
            Specification::ModuleType(name, ty) => {
                self.named(Kind::Signature, name).specified_by(ty)
            }
            Specification::Open(module) => _ = self.add(None, module.span),
            Specification::Include(ty) => self.add(Some(Kind::Include), ty.span).specified_by(ty),
        }
    }

    fn types(&mut self, group: &'t TypeGroup) {
        for declaration in &group.declarations {
            self.named(Kind::Type, &declaration.name).members = match &declaration.body {
                Some(TypeBody::Variant(all)) => {
                    members(Kind::Constructor, all.iter().map(|it| &it.name))
                }
                Some(TypeBody::Record(all)) => members(Kind::Field, all.iter().map(|it| &it.name)),
                Some(TypeBody::Effect(all)) => {
                    members(Kind::Operation, all.iter().map(|it| &it.name))
                }
                _ => Vec::new(),
            };
        }
    }

    /// A constructor of `Effect.t` has a result.
    fn extension(&mut self, path: &Path, constructors: &'t [ConstructorDeclaration]) {
        let member = |it: &'t ConstructorDeclaration| Member {
            kind: if it.result.is_some() { Kind::Effect } else { Kind::Exception },
            name: &it.name,
        };
        self.add(Some(Kind::Type), path.span()).members = constructors.iter().map(member).collect();
    }

    fn named(&mut self, kind: Kind, name: &'t Name) -> &mut Declaration<'t> {
        let declaration = self.add(Some(kind), name.span);
        declaration.names.push(name);
        declaration
    }

    /// `subject` is what follows the declaration's keywords and parameters.
    fn add(&mut self, kind: Option<Kind>, subject: Span) -> &mut Declaration<'t> {
        let start = self.words.keyword_before(subject);
        self.all.push_mut(Declaration { start, kind, ..Declaration::default() })
    }
}

fn members<'t>(kind: Kind, names: impl Iterator<Item = &'t Name>) -> Vec<Member<'t>> {
    names.map(|name| Member { kind, name }).collect()
}

impl<'t> Declaration<'t> {
    fn implemented_by(&mut self, module: &'t Module) {
        match &*module.kind {
            ModuleKind::Structure(items) => self.shows(Body::Items(items), module.span),
            ModuleKind::Functor(_, body) => self.implemented_by(body),
            ModuleKind::Sealed(inner, ty) => {
                self.hidden_from = (ty.span.start < inner.span.start).then_some(inner.span);
                self.elide_structures(inner);
                self.specified_by(ty);
            }
            _ => self.elide_structures(module),
        }
    }

    fn specified_by(&mut self, ty: &'t ModuleType) {
        match &*ty.kind {
            ModuleTypeKind::Signature(all) => self.shows(Body::Specified(all), ty.span),
            ModuleTypeKind::Functor(_, inner) | ModuleTypeKind::With(inner, _) => {
                self.specified_by(inner)
            }
            _ => {}
        }
    }

    fn shows(&mut self, body: Body<'t>, span: Span) {
        self.body = Some((body, span));
        self.elided.push(span);
    }

    fn elide_structures(&mut self, module: &Module) {
        match &*module.kind {
            ModuleKind::Structure(items) if !items.is_empty() => self.elided.push(module.span),
            ModuleKind::Functor(_, inner) | ModuleKind::Sealed(inner, _) => {
                self.elide_structures(inner)
            }
            ModuleKind::Apply(functor, argument) => {
                self.elide_structures(functor);
                self.elide_structures(argument);
            }
            _ => {}
        }
    }
}
