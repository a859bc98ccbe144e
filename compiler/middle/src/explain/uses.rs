//! Where a source clause mentions its continuation, and to what end.

use effc_base::source::Span;
use effc_front::library::known::Known;
use effc_front::types::declarations::BindingId;
use effc_front::types::tree::{
    Case, Child, Definition, DefinitionKind, Expr, ExprKind, OperationClause, Pattern, Program,
};

#[derive(Default)]
pub struct Uses {
    pub all: Vec<Use>,
    /// The first two that lie on one path.
    pub twice: Option<[Span; 2]>,
}

#[derive(Clone, Copy)]
pub struct Use {
    pub span: Span,
    pub role: Role,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// Called as the clause's last action.
    Last,
    /// Called, with more to do when it returns.
    Awaited,
    /// Mentioned inside a function.
    InFunction,
    /// Mentioned in a clause of another handler.
    InHandler,
    /// Put in a tuple, a list, an array, a record or a constructor.
    InData,
    /// Given to a function or an operation.
    Passed,
    /// Returned, or given another name.
    Value,
}

/// With `has_state`, the `fun s ->` around the clause and the `s` of `k v s` have been compiled away.
pub fn of(clause: &OperationClause, program: &Program, has_state: bool) -> Uses {
    let names =
        clause.abort.iter().chain([&clause.continuation]).flat_map(Pattern::bindings).collect();
    let mut walk = Walk { program, names, has_state, holder: None, uses: Uses::default() };
    walk.cases(std::slice::from_ref(&clause.case), Place::Tail, None);
    walk.uses
}

struct Walk<'a> {
    program: &'a Program,
    names: Vec<BindingId>,
    has_state: bool,
    /// The role of every use, inside a function or a handler.
    holder: Option<Role>,
    uses: Uses,
}

/// What happens to the value of an expression.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    Tail,
    Operand(Role),
}

/// A use on some path to this point.
type Earlier = Option<Span>;

impl Walk<'_> {
    fn expr(&mut self, expr: &Expr, place: Place, earlier: Earlier) -> Earlier {
        let value = Place::Operand(Role::Value);
        match &expr.kind {
            ExprKind::Variable(id, _) if self.names.contains(id) => {
                let role = if let Place::Operand(role) = place { role } else { Role::Value };
                self.uses.all.push(Use { span: expr.span, role: self.holder.unwrap_or(role) });
                self.uses.twice = self.uses.twice.or(earlier.map(|first| [first, expr.span]));
                earlier.or(Some(expr.span))
            }
            ExprKind::Apply(function, arguments) => self.call(function, arguments, place, earlier),
            ExprKind::Let(definition, body) if self.is_renaming(definition) => {
                self.names.extend(definition.bindings());
                self.expr(body, place, earlier)
            }
            ExprKind::Let(definition, body) => {
                let earlier = self.each(definition.values(), value, earlier);
                self.expr(body, place, earlier)
            }
            ExprKind::Unwinding(unwinding) => self.expr(unwinding.parts().2, place, earlier),
            ExprKind::Sequence(steps) => {
                let (first, last) = steps.split_at(steps.len().saturating_sub(1));
                let earlier = self.each(first, value, earlier);
                self.each(last, place, earlier)
            }
            ExprKind::Match(subject, cases) => {
                let earlier = self.expr(subject, value, earlier);
                self.cases(cases, place, earlier)
            }
            ExprKind::Function(_, body) if self.has_state && place == Place::Tail => {
                self.expr(body, place, earlier)
            }
            ExprKind::Function(..) => self.held(expr, Role::InFunction, earlier),
            ExprKind::Handler(_) | ExprKind::New(_) => self.held(expr, Role::InHandler, earlier),
            ExprKind::Tuple(_)
            | ExprKind::List(_)
            | ExprKind::Array(_)
            | ExprKind::Construct(..)
            | ExprKind::SetField(..)
            | ExprKind::Record { .. } => self.parts(expr, Role::InData, earlier),
            ExprKind::Primitive(..)
            | ExprKind::Foreign(..)
            | ExprKind::Perform { .. }
            | ExprKind::Raise(_) => self.parts(expr, Role::Passed, earlier),
            ExprKind::Handle { .. } | ExprKind::Field(..) | ExprKind::Check(_) => {
                self.parts(expr, Role::Value, earlier)
            }
            ExprKind::Variable(..)
            | ExprKind::Forward(_)
            | ExprKind::Literal(_)
            | ExprKind::Here
            | ExprKind::Placeholder
            | ExprKind::Error => earlier,
        }
    }

    fn call(
        &mut self,
        function: &Expr,
        arguments: &[Expr],
        place: Place,
        earlier: Earlier,
    ) -> Earlier {
        if let [continuation, rest @ ..] = arguments
            && !rest.is_empty()
            && self.is_continue(function)
        {
            return self.call(continuation, rest, place, earlier);
        }
        if let [resume, _] = arguments
            && self.program.known_in(function) == Some(Known::MakeContinuation)
        {
            return self.expr(resume, place, earlier);
        }
        let is_last = place == Place::Tail && (arguments.len() == 1 || self.has_state);
        let role = if is_last { Role::Last } else { Role::Awaited };
        let earlier = self.expr(function, Place::Operand(role), earlier);
        self.each(arguments, Place::Operand(Role::Passed), earlier)
    }

    /// The library's `continue k v` is `k v`.
    fn is_continue(&self, function: &Expr) -> bool {
        let known = self.program.known_in(function);
        matches!(known, Some(Known::Continue | Known::Discontinue | Known::Resume | Known::Abort))
    }

    /// Whether it gives the continuation another name, as OCaml's `k` is and `Multicont.Deep.promote` does.
    fn is_renaming(&self, definition: &Definition) -> bool {
        let DefinitionKind::Value(_, Expr { kind: ExprKind::Apply(function, arguments), .. }) =
            &definition.kind
        else {
            return false;
        };
        matches!(
            self.program.known_in(function),
            Some(Known::MakeContinuation | Known::Promote | Known::Clone)
        ) && matches!(arguments[0].kind, ExprKind::Variable(id, _) if self.names.contains(&id))
    }

    /// Only one body runs, but any number of guards may.
    fn cases(&mut self, cases: &[Case], place: Place, mut earlier: Earlier) -> Earlier {
        let mut after = None;
        for case in cases {
            earlier = self.each(&case.guard, Place::Operand(Role::Value), earlier);
            after = after.or(self.expr(&case.body, place, earlier));
        }
        after.or(earlier)
    }

    fn held(&mut self, expr: &Expr, role: Role, earlier: Earlier) -> Earlier {
        let outer = self.holder;
        self.holder = outer.or(Some(role));
        let after = self.parts(expr, Role::Value, earlier);
        self.holder = outer;
        after
    }

    fn parts(&mut self, expr: &Expr, role: Role, mut earlier: Earlier) -> Earlier {
        expr.each_child(&mut |child| {
            if let Child::Expr(part) = child {
                earlier = self.expr(part, Place::Operand(role), earlier);
            }
        });
        earlier
    }

    fn each<'e>(
        &mut self,
        exprs: impl IntoIterator<Item = &'e Expr>,
        place: Place,
        earlier: Earlier,
    ) -> Earlier {
        exprs.into_iter().fold(earlier, |earlier, expr| self.expr(expr, place, earlier))
    }
}
