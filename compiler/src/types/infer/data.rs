//! Declarations of types and effects.

use std::rc::Rc;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Checker;
use super::annotations::Unbound;
use crate::diagnostic::Diagnostic;
use crate::syntax::tree::{self as syntax, Signature, TypeBody, TypeDeclaration, TypeKind};
use crate::types::Dialect;
use crate::types::declarations::{
    Constructor, Data, DataId, DataKind, Field, Operation, OperationId,
};
use crate::types::scope::{CONSTRUCTORS, EFFECTS, FIELDS, OPERATIONS, TYPES, TypeName, is_private};
use crate::types::store::{Former, Type, TypeId};

impl Checker<'_> {
    /// Data types get their names first, then aliases are expanded, and then bodies are read.
    pub(super) fn declare_types(&mut self, group: &[TypeDeclaration]) {
        let (aliases, data): (Vec<_>, Vec<_>) =
            group.iter().partition(|declaration| matches!(declaration.body, TypeBody::Alias(_)));
        let ids: Vec<DataId> =
            data.iter().map(|declaration| self.name_data_type(declaration)).collect();
        self.declare_aliases(&aliases);
        for (declaration, id) in data.into_iter().zip(ids) {
            let parameters = self.declarations().data[id].parameters.clone();
            let kind = self.with_parameters(declaration, &parameters, |checker| {
                checker.data_body(id, &declaration.body)
            });
            self.program.declarations.data[id].kind = kind;
        }
    }

    pub(super) fn declare_effect(&mut self, signature: &Signature) {
        let id = self.operation(None, signature);
        self.declare(&EFFECTS, &signature.name, id);
    }

    fn generic_parameters(&mut self, declaration: &TypeDeclaration) -> Rc<[TypeId]> {
        let mut seen = FxHashSet::default();
        if let Some(twice) = declaration.parameters.iter().find(|name| !seen.insert(&name.text)) {
            self.report(Diagnostic::error(
                twice.span,
                format!("the parameter `'{}` is declared twice", twice.text),
            ));
        }
        declaration.parameters.iter().map(|_| self.types().add(Type::Generic)).collect()
    }

    fn with_parameters<T>(
        &mut self,
        declaration: &TypeDeclaration,
        parameters: &[TypeId],
        check: impl FnOnce(&mut Self) -> T,
    ) -> T {
        self.with_type_scope(|checker| {
            let names = declaration.parameters.iter().map(|name| name.text.clone());
            checker.type_variables.extend(names.zip(parameters.iter().copied()));
            check(checker)
        })
    }

    fn declare_type_name(&mut self, declaration: &TypeDeclaration, meaning: TypeName) {
        match self.program.dialect {
            Dialect::Eff3 => self.redeclare(&TYPES, &declaration.name, meaning),
            Dialect::Eff5 => self.declare(&TYPES, &declaration.name, meaning),
        }
    }

    fn name_data_type(&mut self, declaration: &TypeDeclaration) -> DataId {
        let parameters = self.generic_parameters(declaration);
        let name = match &self.unit.name {
            Some(module) => format!("{module}.{}", declaration.name.text).into(),
            None => declaration.name.text.clone(),
        };
        let first_member = match &declaration.body {
            TypeBody::Variant(constructors) => Some(&constructors[0].0),
            TypeBody::Record(fields) => Some(&fields[0].0),
            TypeBody::Alias(_) | TypeBody::Effect(_) => None,
        };
        let is_abstract =
            self.unit.is_library && first_member.is_some_and(|member| is_private(&member.text));
        let data =
            Data { name, parameters: parameters.clone(), kind: DataKind::Primitive, is_abstract };
        let id = self.program.declarations.data.push(data);
        let body = self.types().composite(Former::Data(id), parameters.clone());
        self.declare_type_name(declaration, TypeName { parameters, body, data: Some(id) });
        id
    }

    /// Each alias is expanded after the aliases of its group that it mentions.
    fn declare_aliases(&mut self, aliases: &[&TypeDeclaration]) {
        let mut graph = DiGraph::<&TypeDeclaration, ()>::new();
        let nodes: Vec<NodeIndex> = aliases.iter().map(|alias| graph.add_node(alias)).collect();
        let by_name: FxHashMap<&str, NodeIndex> =
            nodes.iter().map(|&node| (&*graph[node].name.text, node)).collect();
        for &node in &nodes {
            each_type_name(alias_body(graph[node]), &mut |name| {
                if let Some(&mentioned) = by_name.get(name) {
                    graph.add_edge(node, mentioned, ());
                }
            });
        }
        for component in kosaraju_scc(&graph) {
            let is_cyclic = component.len() > 1 || graph.contains_edge(component[0], component[0]);
            for node in component {
                let alias = graph[node];
                let parameters = self.generic_parameters(alias);
                let body = if is_cyclic {
                    let title =
                        format!("the alias `{}` is defined in terms of itself", alias.name.text);
                    self.report(
                        Diagnostic::error(alias.name.span, title)
                            .hint("a recursive type needs a constructor or a record"),
                    );
                    self.fresh()
                } else {
                    self.with_parameters(alias, &parameters, |checker| {
                        checker.written_type(alias_body(alias), Unbound::Refused)
                    })
                };
                self.declare_type_name(alias, TypeName { parameters, body, data: None });
            }
        }
    }

    fn data_body(&mut self, data: DataId, body: &TypeBody) -> DataKind {
        match body {
            TypeBody::Alias(_) => unreachable!("an alias is not a data type"),
            TypeBody::Variant(constructors) => {
                let ids = constructors.iter().enumerate().map(|(index, (name, argument))| {
                    let argument = argument.as_ref().map(|ty| self.member(ty, Unbound::Refused));
                    let constructor =
                        Constructor { name: name.text.clone(), data, index, argument };
                    let id = self.program.declarations.constructors.push(constructor);
                    self.declare(&CONSTRUCTORS, name, id);
                    id
                });
                DataKind::Variant(ids.collect())
            }
            TypeBody::Record(fields) => {
                let fields = fields.iter().enumerate().map(|(index, (name, ty))| {
                    self.declare(&FIELDS, name, (data, index));
                    Field { name: name.clone(), ty: self.member(ty, Unbound::Refused) }
                });
                DataKind::Record(fields.collect())
            }
            TypeBody::Effect(signatures) => {
                let ids = signatures.iter().map(|signature| {
                    let id = self.operation(Some(data), signature);
                    self.declare(&OPERATIONS, &signature.name, id);
                    id
                });
                DataKind::Effect(ids.collect())
            }
        }
    }

    /// A type inside a declaration. Aliases can make it far larger than it is written.
    fn member(&mut self, written: &syntax::Type, unbound: Unbound) -> TypeId {
        let ty = self.written_type(written, unbound);
        self.watch_size(written.span, |checker| checker.types().restrict(ty, 0));
        ty
    }

    fn operation(&mut self, owner: Option<DataId>, signature: &Signature) -> OperationId {
        self.with_type_scope(|checker| {
            let argument = match &signature.argument {
                Some(argument) => checker.member(argument, Unbound::Quantified),
                None => checker.unit_type(),
            };
            let result = checker.member(&signature.result, Unbound::Quantified);
            let generics = checker.type_variables.iter().map(|(_, ty)| *ty).collect();
            let (name, span) = (signature.name.text.clone(), signature.name.span);
            let operation =
                Operation { name, span, owner, generics, argument, result, default: None };
            checker.program.declarations.operations.push(operation)
        })
    }
}

fn alias_body(alias: &TypeDeclaration) -> &syntax::Type {
    match &alias.body {
        TypeBody::Alias(body) => body,
        _ => unreachable!("the declaration is an alias"),
    }
}

fn each_type_name(ty: &syntax::Type, visit: &mut impl FnMut(&str)) {
    match &*ty.kind {
        TypeKind::Variable(_) => {}
        TypeKind::Named(path, parts) => {
            if path.module.is_none() {
                visit(&path.name.text);
            }
            parts.iter().for_each(|part| each_type_name(part, visit));
        }
        TypeKind::Tuple(parts) => parts.iter().for_each(|part| each_type_name(part, visit)),
        TypeKind::Function(from, to) | TypeKind::Handler(from, to) => {
            each_type_name(from, visit);
            each_type_name(to, visit);
        }
    }
}
