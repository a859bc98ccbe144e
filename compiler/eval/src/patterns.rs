//! Matching a value against a pattern.

use effc_front::types::tree::{Pattern, PatternKind};

use super::generic::compare_scalars;
use super::value::{Binding, Env, Value, lookup};

/// The environment with the pattern's variables added, if the value fits.
pub fn matches(pattern: &Pattern, value: &Value, env: Env) -> Option<Env> {
    let parts = |env: Env| {
        pattern
            .children()
            .iter()
            .zip(&*value.children())
            .try_fold(env, |env, (part, value)| matches(part, value, env))
    };
    match &pattern.kind {
        PatternKind::Wildcard => Some(env),
        PatternKind::Bind(id, inner) => {
            inner.iter().try_fold(env.push(Binding::Value(*id, value.clone())), |env, inner| {
                matches(inner, value, env)
            })
        }
        PatternKind::Literal(literal) => {
            compare_scalars(&literal.into(), value)?.is_eq().then_some(env)
        }
        PatternKind::Stamp(id) => (lookup(&env, *id)?.int() == value.int()).then_some(env),
        PatternKind::Array(elements) => {
            matches!(value, Value::Array(own) if own.borrow().len() == elements.len())
                .then_some(env)
                .and_then(parts)
        }
        PatternKind::Tuple(_) | PatternKind::Record(..) => parts(env),
        PatternKind::Construct(id, _) => {
            matches!(value, Value::Variant(own, _) if own == id).then_some(env).and_then(parts)
        }
        PatternKind::Or(alternatives) => {
            alternatives.iter().find_map(|alternative| matches(alternative, value, env.clone()))
        }
    }
}
