//! Groups a flat chain of operands and operators by precedence.
//!
//! The grammar only lists the links of a chain, which lets any expression be its last operand.

use super::spelling::Spelling;
use super::tree::{Expr, ExprKind, Literal, Name};

/// An operand with the unary minus signs before it.
pub struct Operand {
    pub signs: Vec<Name>,
    pub value: Expr,
}

/// An operand and the infix operator, or comma, after it.
pub type Link = (Operand, Name);

pub fn group(spelling: &Spelling, mut links: Vec<Link>, last: Operand) -> Expr {
    let assigns = |(_, operator): &Link| &*operator.text == ":=";
    if !spelling.assignment_is_loosest || !links.iter().any(assigns) {
        return group_tuple(spelling, links, last);
    }
    let mut value = None;
    let mut end = (last, None);
    loop {
        let start = links.iter().rposition(assigns);
        let left = group_tuple(spelling, links.split_off(start.map_or(0, |at| at + 1)), end.0);
        let whole = match end.1.zip(value) {
            Some((operator, right)) => binary(left, operator, right),
            None => left,
        };
        let Some((operand, operator)) = links.pop() else { return whole };
        (end, value) = ((operand, Some(operator)), Some(whole));
    }
}

fn group_tuple(spelling: &Spelling, links: Vec<Link>, last: Operand) -> Expr {
    let mut components = Vec::new();
    let mut pending: Vec<(Expr, Name)> = Vec::new();
    for (operand, operator) in links {
        let (level, groups_right) = precedence(&operator.text);
        let value = reduce(&mut pending, negate(spelling, operand), level + u8::from(groups_right));
        if &*operator.text == "," {
            components.push(value);
        } else {
            pending.push((value, operator));
        }
    }
    let value = reduce(&mut pending, negate(spelling, last), 0);
    let Some(first) = components.first() else { return value };
    let span = first.span.to(value.span);
    components.push(value);
    Expr::new(ExprKind::Tuple(components), span)
}

/// Applies the pending operators that bind at least as tightly as `level`.
fn reduce(pending: &mut Vec<(Expr, Name)>, mut right: Expr, level: u8) -> Expr {
    while let Some((left, operator)) = pending.pop_if(|(_, name)| precedence(&name.text).0 >= level)
    {
        right = binary(left, operator, right);
    }
    right
}

pub fn binary(left: Expr, operator: Name, right: Expr) -> Expr {
    let span = left.span.to(right.span);
    let kind = match &*operator.text {
        "::" => ExprKind::Cons(left, right),
        _ => ExprKind::Apply(Expr::variable(operator), vec![left, right]),
    };
    Expr::new(kind, span)
}

/// `-e` calls whatever `~-` is in scope. The sign of a number may be part of it instead.
fn negate(spelling: &Spelling, operand: Operand) -> Expr {
    operand.signs.into_iter().rfold(operand.value, |value, sign| {
        let span = sign.span.to(value.span);
        let kind = match (&*sign.text, &*value.kind, spelling.parses_signs) {
            ("-", ExprKind::Fixed(number), _) => ExprKind::Fixed(number.negated()),
            ("-", ExprKind::Literal(number @ Literal::Int(_)), true)
            | (_, ExprKind::Literal(number @ Literal::Float(_)), true) => {
                ExprKind::Literal(negated(number.clone()))
            }
            _ => {
                let function = Name { text: format!("~{}", sign.text).into(), span: sign.span };
                ExprKind::Apply(Expr::variable(function), vec![value])
            }
        };
        Expr::new(kind, span)
    })
}

pub fn negated(number: Literal) -> Literal {
    match number {
        Literal::Int(value) => Literal::Int(-value),
        Literal::Float(value) => Literal::Float(-value),
        Literal::Int64(value) => Literal::Int64(value.wrapping_neg()),
        Literal::String(_) | Literal::Char(_) => unreachable!("the literal is a number"),
    }
}

/// How tightly an operator binds, and whether it groups to the right.
pub fn precedence(operator: &str) -> (u8, bool) {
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
