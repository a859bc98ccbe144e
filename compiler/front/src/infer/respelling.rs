//! `[]`, `::`, `true`, `false` and `()`, where a program has declared constructors of those names.

use effc_base::limits;
use effc_base::source::Span;
use effc_syntax::tree::{Expr, ExprKind, Name, Path, Pattern, PatternKind};

use super::Typer;
use super::scope::CONSTRUCTORS;
use crate::types::declarations::DataId;
use crate::types::store::{Type, TypeId};

impl Typer<'_> {
    /// The expression with its constructors named, if it starts with one of the program's.
    pub fn respelt(&self, expr: &Expr, expected: TypeId) -> Option<Expr> {
        let name = match &*expr.kind {
            ExprKind::List(all) if all.len() > limits::PATTERN_DEPTH => return None,
            ExprKind::List(all) => list_name(all),
            ExprKind::Cons(..) => "::",
            ExprKind::Bool(value) => bool_name(*value),
            ExprKind::Tuple(parts) if parts.is_empty() => "()",
            _ => return None,
        };
        self.is_programs_own(name, expected).then(|| spelt_out(expr, name))
    }

    pub fn respelt_pattern(&self, pattern: &Pattern, expected: TypeId) -> Option<Pattern> {
        let name = match &*pattern.kind {
            PatternKind::List(all) => list_name(all),
            PatternKind::Cons(..) => "::",
            PatternKind::Bool(value) => bool_name(*value),
            PatternKind::Tuple(parts) if parts.is_empty() => "()",
            _ => return None,
        };
        self.is_programs_own(name, expected).then(|| {
            let node = |kind| Pattern::new(kind, pattern.span);
            let both = match &*pattern.kind {
                PatternKind::Cons(head, tail) => Some(vec![head.clone(), tail.clone()]),
                PatternKind::List(all) if let Some((head, tail)) = all.split_first() => {
                    Some(vec![head.clone(), node(PatternKind::List(tail.to_vec()))])
                }
                _ => None,
            };
            let argument = both.map(|both| node(PatternKind::Tuple(both)));
            node(PatternKind::Construct(path(name, pattern.span), argument))
        })
    }

    fn is_programs_own(&self, name: &str, expected: TypeId) -> bool {
        let (types, all) = (&self.program.types, self.declarations());
        let data = match types.get(expected) {
            Type::Variable(_) => (self.unit.visible.get(&CONSTRUCTORS, name))
                .map(|entry| all.constructors[entry.meaning].data),
            _ => types.data_of(expected),
        };
        data.is_some_and(|data| {
            data > DataId::EXN
                && all.constructors_of(data).iter().any(|&id| &*all.constructors[id].name == name)
        })
    }
}

/// A whole list at once, so that no tail is copied twice.
fn spelt_out(expr: &Expr, name: &str) -> Expr {
    let node = |kind| Expr::new(kind, expr.span);
    let constant = |name| node(ExprKind::Construct(path(name, expr.span), None));
    let cons = |tail, head: &Expr| {
        let both = node(ExprKind::Tuple(vec![head.clone(), tail]));
        node(ExprKind::Construct(path("::", expr.span), Some(both)))
    };
    match &*expr.kind {
        ExprKind::List(all) => all.iter().rfold(constant("[]"), cons),
        ExprKind::Cons(head, tail) if matches!(*tail.kind, ExprKind::Cons(..)) => {
            cons(spelt_out(tail, name), head)
        }
        ExprKind::Cons(head, tail) => cons(tail.clone(), head),
        _ => constant(name),
    }
}

fn list_name<T>(elements: &[T]) -> &'static str {
    if elements.is_empty() { "[]" } else { "::" }
}

fn bool_name(value: bool) -> &'static str {
    if value { "true" } else { "false" }
}

fn path(name: &str, span: Span) -> Path {
    Path::local(Name { text: name.into(), span: Span { end: span.start, ..span } })
}
