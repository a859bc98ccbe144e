//! Checks what later stages assume of a typed program. A failure is a fault in the compiler.

use effc_base::index::Id;
use fixedbitset::FixedBitSet;

use super::declarations::{BindingId, DataId};
use super::store::{Former, Type, TypeId};
use super::tree::{
    Child, Definition, DefinitionKind, Expr, ExprKind, Item, Pattern, PatternKind, Program,
};

pub fn check(program: &Program) -> Result<(), String> {
    let bound = FixedBitSet::with_capacity(program.declarations.bindings.len());
    let mut checker = Checker { program, bound, fault: None };
    for item in &program.items {
        match &**item {
            Item::Define { definition, .. } => checker.definition(definition),
            Item::Evaluate(value) => checker.expr(value),
        }
    }
    checker.fault.map_or(Ok(()), Err)
}

struct Checker<'a> {
    program: &'a Program,
    bound: FixedBitSet,
    fault: Option<String>,
}

impl Checker<'_> {
    fn require(&mut self, holds: bool, what: &str, at: &Expr) {
        if !holds {
            self.fault.get_or_insert_with(|| format!("{what}, at {:?}", at.span));
        }
    }

    fn bind(&mut self, bindings: Vec<BindingId>) {
        self.bound.extend(bindings.into_iter().map(Id::index));
    }

    fn same(&self, left: TypeId, right: TypeId) -> bool {
        let types = &self.program.types;
        match (types.get(left), types.get(right)) {
            _ if types.find(left) == types.find(right) => true,
            (Type::Composite(first, lefts), Type::Composite(second, rights)) if first == second => {
                lefts.len() == rights.len()
                    && lefts.iter().zip(&**rights).all(|(&a, &b)| self.same(a, b))
            }
            // What a signature or a label stands for is not compared.
            _ => [left, right]
                .into_iter()
                .filter_map(|ty| types.data_of(ty))
                .any(|data| self.program.declarations.data[data].representation.is_some()),
        }
    }

    fn pattern(&mut self, pattern: &Pattern, within: &Expr) {
        let constructors = &self.program.declarations.constructors;
        let is_wrong = pattern.any(&mut |part| match part.kind {
            PatternKind::Construct(id, _) => constructors[id].original.is_some(),
            PatternKind::Stamp(id) => !self.bound.contains(id.index()),
            _ => false,
        });
        self.require(!is_wrong, "a pattern names what is not there at run time", within);
        self.bind(pattern.bindings());
    }

    /// Whether `function` has the type of a function from the `parameters` to `result`.
    fn takes(
        &self,
        function: TypeId,
        mut parameters: impl Iterator<Item = TypeId>,
        result: TypeId,
    ) -> bool {
        let rest = parameters.try_fold(function, |ty, parameter| {
            let parts = self.program.types.parts(ty, Former::Function)?;
            self.same(parts[0], parameter).then(|| parts[1])
        });
        rest.is_some_and(|rest| self.same(rest, result))
    }

    fn definition(&mut self, definition: &Definition) {
        match &definition.kind {
            DefinitionKind::Value(pattern, value) => {
                self.expr(value);
                let fits = self.same(pattern.ty, value.ty);
                self.require(fits, "a pattern and its value differ in type", value);
                self.pattern(pattern, value);
            }
            DefinitionKind::Recursive(functions) => {
                self.bind(definition.bindings());
                for (_, function) in functions {
                    let is_function = matches!(function.kind, ExprKind::Function(..));
                    self.require(is_function, "a recursive value", function);
                    self.expr(function);
                }
            }
        }
    }

    fn expr(&mut self, expr: &Expr) {
        let type_of = |pattern: &Pattern| pattern.ty;
        let (holds, what) = match &expr.kind {
            ExprKind::Let(definition, body) => {
                self.definition(definition);
                let fits = self.same(body.ty, expr.ty);
                self.require(fits, "a `let` and its body differ in type", expr);
                return self.expr(body);
            }
            ExprKind::Error => (false, "an error node in a program without errors"),
            ExprKind::Variable(id, arguments) => {
                let binding = &self.program.declarations.bindings[*id];
                let fits = if arguments.is_empty() {
                    self.same(binding.ty, expr.ty)
                } else {
                    arguments.len() == binding.generics.len()
                };
                let is_bound = self.bound.contains(id.index());
                (fits && is_bound, "a variable is unbound or has the wrong type")
            }
            ExprKind::Function(parameters, body) => (
                self.takes(expr.ty, parameters.iter().map(type_of), body.ty),
                "an ill-typed function",
            ),
            ExprKind::Apply(function, arguments) => (
                self.takes(function.ty, arguments.iter().map(|each| each.ty), expr.ty),
                "an ill-typed application",
            ),
            ExprKind::Match(subject, cases) => {
                let fits = cases.iter().all(|case| {
                    self.same(case.pattern.ty, subject.ty) && self.same(case.body.ty, expr.ty)
                });
                (fits, "an ill-typed case")
            }
            ExprKind::Handle { handler, body } => {
                let parts = self.program.types.parts(handler.ty, Former::Handler);
                let fits = |it: &[TypeId]| self.same(it[0], body.ty) && self.same(it[1], expr.ty);
                (parts.is_some_and(|parts| fits(parts)), "an ill-typed `handle`")
            }
            ExprKind::Perform { operation, instance, .. } => {
                let declared = &self.program.declarations.operations[operation.id];
                let fits = declared.generics.len() == operation.arguments.len()
                    && declared.owner.is_some() == instance.is_some();
                (fits, "an operation does not fit its declaration")
            }
            ExprKind::SetField(record, index, _) => {
                let data = self.program.data_behind(record.ty);
                let field =
                    data.and_then(|data| self.program.declarations.fields_of(data).get(*index));
                (field.is_some_and(|field| field.is_mutable), "an immutable field is set")
            }
            ExprKind::Raise(exception) => (
                self.program.data_behind(exception.ty) == Some(DataId::EXN),
                "what is raised is not an exception",
            ),
            ExprKind::Construct(id, argument) => {
                let declared = &self.program.declarations.constructors[*id];
                let fits = declared.original.is_none()
                    && declared.argument.is_some() == argument.is_some();
                (fits, "a constructor does not fit its declaration")
            }
            _ => (true, ""),
        };
        self.require(holds, what, expr);
        expr.each_child(&mut |child| match child {
            Child::Expr(inner) => self.expr(inner),
            Child::Pattern(pattern) => self.pattern(pattern, expr),
        });
    }
}
