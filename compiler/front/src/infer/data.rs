//! Declarations of types.

use std::rc::Rc;

use effc_base::diagnostic::Diagnostic;
use effc_syntax::left_out;
use effc_syntax::tree::{
    self as syntax, ConstructorDeclaration, FieldDeclaration, Name, Symbol, TypeBody,
    TypeDeclaration, TypeGroup, TypeKind,
};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Typer;
use super::annotations::Unbound;
use super::members::Hidden;
use super::scope::{CONSTRUCTORS, FIELDS, OPERATIONS, TYPES, TypeName};
use crate::types::declarations::{Constructor, Data, DataId, DataKind, Field};
use crate::types::store::{Former, Type, TypeId};

/// What one declaration of a group has made.
pub struct Declared {
    pub meaning: TypeName,
    /// The data type that its text describes. It is in use only if `meaning` names it.
    pub data: Option<DataId>,
}

impl Typer<'_> {
    pub fn declare_types(&mut self, group: &TypeGroup) {
        self.declare_once(&mut Hidden::default(), |typer, hidden| {
            let declared = typer.declare_group(group, &|_| None);
            for (written, Declared { meaning, data }) in group.declarations.iter().zip(declared) {
                if let Some(data) = data.filter(|&data| meaning.data != Some(data)) {
                    typer.repeat_members(written, data, &meaning, hidden);
                }
            }
        })
    }

    /// Data types get their names first, then aliases are expanded, and then bodies are read.
    /// `given` has the meanings that a signature takes from elsewhere.
    pub fn declare_group(
        &mut self,
        group: &TypeGroup,
        given: &dyn Fn(&Name) -> Option<TypeName>,
    ) -> Vec<Declared> {
        let declarations = &group.declarations;
        let mut meanings: Vec<Option<TypeName>> = Vec::new();
        let mut data = Vec::new();
        for declaration in declarations {
            let is_data = declaration.body.is_some() || declaration.alias.is_none();
            let own = is_data.then(|| {
                let parameters = self.generic_parameters(&declaration.parameters);
                self.new_data(self.qualified(&declaration.name.text), parameters)
            });
            data.push(own.clone());
            let meaning = given(&declaration.name).or(own).filter(|_| declaration.alias.is_none());
            if let Some(meaning) = meaning.as_ref().filter(|_| group.recursive) {
                self.declare_type_name(&declaration.name, meaning.clone());
            }
            meanings.push(meaning);
        }
        self.expand_aliases(group, &mut meanings);
        for (declaration, own) in declarations.iter().zip(&data) {
            if let Some((body, own)) = declaration.body.as_ref().zip(own.as_ref()) {
                self.with_parameters(&declaration.parameters, &own.parameters, |typer| {
                    typer.data_body(&declaration.name, own, body);
                });
            }
        }
        let all = declarations.iter().zip(meanings.into_iter().flatten()).zip(data);
        all.map(|((declaration, meaning), own)| {
            if !group.recursive {
                self.declare_type_name(&declaration.name, meaning.clone());
            }
            let data = own.and_then(|own| own.data);
            if let Some(data) = data.filter(|&data| meaning.data == Some(data)) {
                self.declare_members(data, data);
            }
            Declared { meaning, data }
        })
        .collect()
    }

    pub fn qualified(&self, name: &str) -> Symbol {
        self.unit.path.as_ref().map_or(name.into(), |module| format!("{module}.{name}").into())
    }

    pub fn generic_parameters(&mut self, names: &[Name]) -> Rc<[TypeId]> {
        let mut seen = FxHashSet::default();
        if let Some(twice) = names.iter().find(|it| &*it.text != "_" && !seen.insert(&it.text)) {
            self.refuse(twice.span, format!("the parameter `'{}` is declared twice", twice.text));
        }
        names.iter().map(|_| self.types().add(Type::Generic)).collect()
    }

    pub fn with_parameters<T>(
        &mut self,
        names: &[Name],
        parameters: &[TypeId],
        check: impl FnOnce(&mut Self) -> T,
    ) -> T {
        self.with_type_scope(|typer| {
            let names = names.iter().map(|name| name.text.clone());
            typer.unit.type_variables.extend(names.zip(parameters.iter().copied()));
            check(typer)
        })
    }

    fn declare_type_name(&mut self, name: &Name, meaning: TypeName) {
        let declare = if self.rules().may_redeclare
            || self.loader.profile(self.unit.visible.language).may_redeclare_types
        {
            Self::redeclare
        } else {
            Self::declare
        };
        declare(self, &TYPES, name, meaning);
    }

    /// A data type with no members yet. One that is declared under `(type a)` has a hidden parameter
    /// for `a` after its own, so that no declaration mentions a type variable from outside.
    pub fn new_data(&mut self, name: Symbol, parameters: Rc<[TypeId]>) -> TypeName {
        let outside = self.unit.local_types.clone();
        let hidden: Vec<_> = outside.iter().map(|_| self.types().add(Type::Generic)).collect();
        let id = self
            .program
            .declarations
            .data
            .push(Data::new(name, [&parameters[..], &hidden].concat()));
        let body = self.types().composite(Former::Data(id), [&parameters[..], &outside].concat());
        TypeName { parameters, body, data: Some(id) }
    }

    /// The type as a part of the declaration of `data`, in terms of its hidden parameters.
    pub fn closed_over(&mut self, data: DataId, ty: TypeId) -> TypeId {
        let types = &mut self.program.types;
        let outside: Vec<_> = self.unit.local_types.iter().map(|&ty| types.find(ty)).collect();
        let parameters = &self.program.declarations.data[data].parameters;
        types.substitute(ty, &outside, &parameters[parameters.len() - outside.len()..])
    }

    /// Each alias is expanded after the aliases of its group that it mentions.
    fn expand_aliases(&mut self, group: &TypeGroup, meanings: &mut [Option<TypeName>]) {
        let aliases = group.declarations.iter().enumerate();
        let aliases = aliases.filter_map(|(at, each)| Some((at, each, each.alias.as_ref()?)));
        let mut graph = DiGraph::<(usize, &TypeDeclaration, &syntax::Type), ()>::new();
        let nodes: Vec<NodeIndex> = aliases.map(|alias| graph.add_node(alias)).collect();
        let by_name: FxHashMap<&str, NodeIndex> =
            nodes.iter().map(|&node| (&*graph[node].1.name.text, node)).collect();
        for &node in nodes.iter().filter(|_| group.recursive) {
            each_type_name(graph[node].2, &mut |name| {
                if let Some(&mentioned) = by_name.get(name) {
                    graph.add_edge(node, mentioned, ());
                }
            });
        }
        for component in kosaraju_scc(&graph) {
            let is_cyclic = component.len() > 1 || graph.contains_edge(component[0], component[0]);
            for node in component {
                let (at, alias, written) = graph[node];
                let parameters = self.generic_parameters(&alias.parameters);
                let body = if is_cyclic {
                    let title =
                        format!("the alias `{}` is defined in terms of itself", alias.name.text);
                    let hint = "a recursive type needs a constructor or a record";
                    self.report(Diagnostic::error(alias.name.span, title).hint(hint));
                    self.fresh()
                } else {
                    self.with_parameters(&alias.parameters, &parameters, |typer| {
                        typer.written_type(written, Unbound::Refused)
                    })
                };
                let meaning = TypeName { parameters, body, data: None };
                if group.recursive {
                    self.declare_type_name(&alias.name, meaning.clone());
                }
                meanings[at] = Some(meaning);
            }
        }
    }

    fn data_body(&mut self, name: &Name, own: &TypeName, body: &TypeBody) {
        let data = own.data.expect("the declaration has made a data type");
        self.program.declarations.data[data].kind = match body {
            TypeBody::Variant(constructors) => self.variant(name, own, constructors),
            TypeBody::Record(fields) => self.fields(data, fields),
            TypeBody::Effect(signatures) => {
                let ids = signatures.iter().map(|each| {
                    self.operation(Some(data), &each.name, each.argument.as_ref(), &each.result)
                });
                DataKind::Effect(ids.collect())
            }
        };
    }

    fn variant(
        &mut self,
        name: &Name,
        own: &TypeName,
        written: &[ConstructorDeclaration],
    ) -> DataKind {
        let data = own.data.expect("a variant is a data type");
        self.refuse_twice("constructor", written.iter().map(|each| &each.name));
        let mut written: Vec<_> = written.iter().collect();
        if self.rules().puts_constant_constructors_first {
            written.sort_by_key(|each| each.argument.is_some());
        }
        let ids = written.into_iter().enumerate().map(|(index, declaration)| {
            let argument = match &declaration.result {
                Some(result) => self.payload_before(result, declaration, name, own),
                None => self.payload(declaration, own.parameters.clone()),
            };
            let argument = argument.map(|ty| self.closed_over(data, ty));
            let constructor = Constructor::declared(declaration, data, index, argument);
            self.program.declarations.constructors.push(constructor)
        });
        DataKind::Variant(ids.collect())
    }

    /// The argument of `C : argument -> ('a, 'b) t`, which must have no other variables.
    fn payload_before(
        &mut self,
        result: &syntax::Type,
        constructor: &ConstructorDeclaration,
        name: &Name,
        own: &TypeName,
    ) -> Option<TypeId> {
        let outer = std::mem::take(&mut self.unit.type_variables);
        let mut is_plain = false;
        if let TypeKind::Named(path, arguments) = &*result.kind {
            let named = &mut self.unit.type_variables;
            is_plain = path.is(&name.text) && arguments.len() == own.parameters.len();
            for (argument, &parameter) in arguments.iter().zip(&*own.parameters) {
                match &*argument.kind {
                    TypeKind::Variable(it) if named.iter().all(|(other, _)| other != it) => {
                        named.push((it.clone(), parameter))
                    }
                    kind => is_plain &= matches!(kind, TypeKind::Wildcard),
                }
            }
        }
        let count = self.unit.type_variables.len();
        let argument = self.payload(constructor, own.parameters.clone());
        if !is_plain || self.unit.type_variables.len() > count {
            self.report(left_out(result.span, "GADTs"));
        }
        self.unit.type_variables = outer;
        argument
    }

    /// The argument of a constructor. A record there is a type of its own, whose fields are found only
    /// through it.
    pub fn payload(
        &mut self,
        constructor: &ConstructorDeclaration,
        parameters: Rc<[TypeId]>,
    ) -> Option<TypeId> {
        let written = constructor.argument.as_ref()?;
        // With a result, it has variables of its own.
        let unbound =
            if constructor.result.is_some() { Unbound::Inferred } else { Unbound::Refused };
        let TypeKind::Record(fields) = &*written.kind else {
            return Some(self.member(written, unbound));
        };
        Some(self.inline_record(&constructor.name, fields, parameters))
    }

    pub fn inline_record(
        &mut self,
        owner: &Name,
        fields: &[FieldDeclaration],
        parameters: Rc<[TypeId]>,
    ) -> TypeId {
        let record = self.new_data(self.qualified(&owner.text), parameters);
        let data = record.data.expect("it has just been made");
        self.program.declarations.data[data].kind = self.fields(data, fields);
        record.body
    }

    fn fields(&mut self, data: DataId, written: &[FieldDeclaration]) -> DataKind {
        self.refuse_twice("field", written.iter().map(|field| &field.name));
        let fields = written.iter().map(|FieldDeclaration { name, is_mutable, ty }| {
            let ty = match &*ty.kind {
                TypeKind::Polymorphic(names, written) => {
                    self.declare_holder(data, name, names, written)
                }
                _ => self.member(ty, Unbound::Refused),
            };
            let is_float = self.program.types.data_of(ty) == Some(DataId::FLOAT);
            let ty = self.closed_over(data, ty);
            Field { name: name.clone(), ty, is_mutable: *is_mutable, is_float }
        });
        DataKind::Record(fields.collect())
    }

    fn refuse_twice<'n>(&mut self, noun: &str, mut names: impl Iterator<Item = &'n Name>) {
        let mut seen = FxHashMap::default();
        // In Eff, `declare` finds a constructor that is declared twice.
        let twice = names.find_map(|name| Some((name, seen.insert(&name.text, name.span)?)));
        let is_unnoticed = noun == FIELDS.noun || self.rules().may_redeclare;
        if let Some((name, first)) = twice.filter(|_| is_unnoticed) {
            self.report_twice(noun, name, first);
        }
    }

    /// Brings the members of `data` into scope, at the places where `written` has them.
    pub fn declare_members(&mut self, data: DataId, written: DataId) {
        let declarations = &self.program.declarations;
        match &declarations.data[data].kind {
            DataKind::Variant(ids) => {
                let shown = declarations.constructors_of(written).iter();
                let names = shown.map(|&id| &declarations.constructors[id]);
                let names = names.map(|each| Name { text: each.name.clone(), span: each.span });
                let all: Vec<_> = names.zip(ids.clone()).collect();
                all.into_iter().for_each(|(name, id)| self.declare(&CONSTRUCTORS, &name, id));
            }
            DataKind::Record(_) => {
                let fields = declarations.fields_of(written).iter();
                let names: Vec<_> = fields.map(|field| field.name.clone()).collect();
                for (index, name) in names.iter().enumerate() {
                    self.redeclare(&FIELDS, name, (data, index));
                }
                self.unit.visible.top.records.push(data);
                self.unit.structure.declared.records.push(data);
            }
            DataKind::Effect(ids) => {
                for id in ids.clone() {
                    let operation = &self.declarations().operations[id];
                    let name = Name { text: operation.name.clone(), span: operation.span };
                    self.declare(&OPERATIONS, &name, id);
                }
            }
            DataKind::Primitive | DataKind::Label { .. } => {}
        }
    }

    /// A type inside a declaration. Aliases can make it far larger than it is written.
    pub fn member(&mut self, written: &syntax::Type, unbound: Unbound) -> TypeId {
        let (ty, level) = (self.written_type(written, unbound), self.unit.level);
        self.watch_size(written.span, |typer| typer.types().restrict(ty, level));
        ty
    }
}

fn each_type_name(ty: &syntax::Type, visit: &mut impl FnMut(&str)) {
    match &*ty.kind {
        TypeKind::Wildcard | TypeKind::Variable(_) | TypeKind::Record(_) | TypeKind::Within(..) => {
        }
        TypeKind::Named(path, parts) => {
            if path.modules.is_empty() {
                visit(&path.name.text);
            }
            parts.iter().for_each(|part| each_type_name(part, visit));
        }
        TypeKind::Tuple(parts) | TypeKind::Member(_, _, parts) => {
            parts.iter().for_each(|part| each_type_name(part, visit))
        }
        TypeKind::Labelled(_, inner)
        | TypeKind::Polymorphic(_, inner)
        | TypeKind::Alias(inner, _) => each_type_name(inner, visit),
        TypeKind::Function(from, to) | TypeKind::Handler(from, to) => {
            each_type_name(from, visit);
            each_type_name(to, visit);
        }
    }
}
