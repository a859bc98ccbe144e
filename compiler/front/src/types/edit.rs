//! Changes a finished part of the typed tree, for what inference learns only later.

use super::tree::{Case, Definition, DefinitionKind, Expr, ExprKind, Item};

impl Item {
    pub fn values_mut(&mut self) -> Vec<&mut Expr> {
        match self {
            Self::Define { definition, .. } => definition.values_mut(),
            Self::Evaluate(value) => vec![value],
        }
    }
}

impl Definition {
    fn values_mut(&mut self) -> Vec<&mut Expr> {
        match &mut self.kind {
            DefinitionKind::Value(_, value) => vec![value],
            DefinitionKind::Recursive(all) => all.iter_mut().map(|(_, value)| value).collect(),
        }
    }
}

impl Expr {
    /// Visits the expression, and then each that it holds, however deep.
    pub fn edit(&mut self, visit: &mut dyn FnMut(&mut Self)) {
        visit(self);
        self.parts_mut().into_iter().for_each(|part| part.edit(visit));
    }

    pub fn parts_mut(&mut self) -> Vec<&mut Self> {
        fn of_cases<'e>(cases: impl IntoIterator<Item = &'e mut Case>) -> Vec<&'e mut Expr> {
            cases.into_iter().flat_map(|it| it.guard.iter_mut().chain([&mut it.body])).collect()
        }
        let (first, mut parts) = match &mut self.kind {
            ExprKind::Variable(..)
            | ExprKind::Literal(_)
            | ExprKind::Here
            | ExprKind::Placeholder
            | ExprKind::New(None)
            | ExprKind::Error => (None, Vec::new()),
            ExprKind::Primitive(_, parts)
            | ExprKind::Foreign(_, parts)
            | ExprKind::Tuple(parts)
            | ExprKind::List(parts)
            | ExprKind::Array(parts)
            | ExprKind::Sequence(parts) => (None, parts.iter_mut().collect()),
            ExprKind::Construct(_, argument) => (argument.as_mut(), Vec::new()),
            ExprKind::Record { base, fields } => {
                (base.as_mut(), fields.iter_mut().map(|(_, field)| field).collect())
            }
            ExprKind::Field(inner, _)
            | ExprKind::Function(_, inner)
            | ExprKind::Raise(inner)
            | ExprKind::Forward(inner)
            | ExprKind::Check(inner) => (Some(inner), Vec::new()),
            ExprKind::SetField(first, _, second)
            | ExprKind::Handle { handler: first, body: second } => {
                (Some(first), vec![&mut **second])
            }
            ExprKind::Apply(function, arguments) => {
                (Some(function), arguments.iter_mut().collect())
            }
            ExprKind::Perform { instance, argument, .. } => {
                (instance.as_mut(), vec![&mut **argument])
            }
            ExprKind::Let(definition, body) => (Some(body), definition.values_mut()),
            ExprKind::Unwinding(unwinding) => (None, vec![&mut unwinding.call]),
            ExprKind::Match(subject, cases) => (Some(subject), of_cases(cases)),
            ExprKind::Handler(handler) => {
                let clauses = handler.operations.iter_mut().map(|clause| &mut clause.case);
                let others = handler.value.iter_mut().chain(&mut handler.finally).flatten();
                (None, of_cases(clauses.chain(others).chain(&mut handler.exceptions)))
            }
            ExprKind::New(Some(resource)) => {
                let mut parts = of_cases(resource.clauses.iter_mut().map(|it| &mut it.case));
                parts.push(&mut resource.initial);
                (None, parts)
            }
        };
        parts.extend(first.map(|part| &mut **part));
        parts
    }
}
