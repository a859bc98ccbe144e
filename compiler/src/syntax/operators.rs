//! Groups a flat chain of operands and operators by precedence.
//!
//! The grammar only lists the links of a chain, which lets any expression be its last operand.

use super::tree::{Expr, ExprKind, Name};

/// An operand with the unary minus signs before it.
pub struct Operand {
    pub signs: Vec<Name>,
    pub value: Expr,
}

/// An operand and the infix operator, or comma, after it.
pub type Link = (Operand, Name);

pub fn group(links: Vec<Link>, last: Operand) -> Expr {
    let mut components = Vec::new();
    let mut pending: Vec<(Expr, Name)> = Vec::new();
    for (operand, operator) in links {
        let (level, groups_right) = precedence(&operator.text);
        let value = reduce(&mut pending, negate(operand), level + u8::from(groups_right));
        if &*operator.text == "," {
            components.push(value);
        } else {
            pending.push((value, operator));
        }
    }
    let value = reduce(&mut pending, negate(last), 0);
    let Some(first) = components.first() else { return value };
    let span = first.span.to(value.span);
    components.push(value);
    Expr::new(ExprKind::Tuple(components), span)
}

/// Applies the pending operators that bind at least as tightly as `level`.
fn reduce(pending: &mut Vec<(Expr, Name)>, mut right: Expr, level: u8) -> Expr {
    while let Some((left, operator)) = pending.pop_if(|(_, name)| precedence(&name.text).0 >= level)
    {
        let span = left.span.to(right.span);
        let kind = match &*operator.text {
            "::" => ExprKind::Cons(left, right),
            _ => ExprKind::Apply(Expr::variable(operator), vec![left, right]),
        };
        right = Expr::new(kind, span);
    }
    right
}

/// `-e` calls whatever `~-` is in scope.
fn negate(operand: Operand) -> Expr {
    operand.signs.into_iter().rfold(operand.value, |value, sign| {
        let span = sign.span.to(value.span);
        let function = Name { text: format!("~{}", sign.text).into(), span: sign.span };
        Expr::new(ExprKind::Apply(Expr::variable(function), vec![value]), span)
    })
}

/// How tightly an operator binds, and whether it groups to the right.
fn precedence(operator: &str) -> (u8, bool) {
    match operator {
        "," => (0, false),
        "||" | "or" => (1, true),
        "&&" | "&" => (2, true),
        "::" => (5, true),
        "mod" | "land" | "lor" | "lxor" => (7, false),
        "lsl" | "lsr" | "asr" => (8, true),
        _ if operator.starts_with("**") => (8, true),
        _ if operator.starts_with(['*', '/', '%']) => (7, false),
        _ if operator.starts_with(['+', '-']) => (6, false),
        _ if operator.starts_with(['@', '^']) => (4, true),
        _ => (3, false),
    }
}
