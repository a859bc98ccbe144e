//! Which items a program needs, and how often it names each variable.

use effc_base::index::IdVec;

use crate::types::declarations::BindingId;
use crate::types::tree::{Child, Expr, ExprKind, Item, Program};

pub struct Usage<'a> {
    /// In order: all of the program's own items, and those of the library that they lead to.
    pub items: Vec<&'a Item>,
    pub counts: IdVec<BindingId, u32>,
}

pub fn of(program: &Program) -> Usage<'_> {
    let mut counts = IdVec::filled(0, program.declarations.bindings.len());
    let mut items = Vec::new();
    // An item names only itself and earlier ones, so one pass backwards finds them all.
    for item in program.items.iter().rev() {
        match &**item {
            Item::Define { definition, in_library } => {
                if *in_library && definition.bindings().iter().all(|&id| counts[id] == 0) {
                    continue;
                }
                definition.values().into_iter().for_each(|value| count(value, &mut counts));
            }
            Item::Evaluate(value) => count(value, &mut counts),
        }
        items.push(&**item);
    }
    items.reverse();
    Usage { items, counts }
}

fn count(expr: &Expr, counts: &mut IdVec<BindingId, u32>) {
    if let ExprKind::Variable(id, _) = expr.kind {
        counts[id] += 1;
    }
    expr.each_child(&mut |child| {
        if let Child::Expr(inner) = child {
            count(inner, counts);
        }
    });
}
