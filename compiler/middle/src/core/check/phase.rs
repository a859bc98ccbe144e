//! Checks that the program holds only what its phase allows, and that calls keep to their conventions.

use super::{Checked, require};
use crate::core::{ClauseKind, Convention, Exit, Function, Handler, Op, Phase, Prim, Program};

pub fn handler(program: &Program, handler: &Handler) -> Checked {
    for clause in &handler.clauses {
        let is_wildcard = program.wildcards.any_exception == Some(clause.operation);
        allow(program, is_wildcard, ..Phase::Direct, "a clause for every exception")?;
        allow(
            program,
            clause.kind != ClauseKind::GENERAL,
            Phase::Controlled..,
            "a classified clause",
        )?;
        let is_direct = program.functions[clause.code].convention == Convention::Direct;
        require(is_direct || clause.takes_continuation(), || {
            "an in-place clause is in CPS".into()
        })?;
    }
    Ok(())
}

pub fn function(program: &Program, function: &Function) -> Checked {
    let is_cps = function.convention == Convention::Cps;
    let leaves = function.blocks.values().any(|block| matches!(block.exit, Exit::Leave(..)));
    allow(program, is_cps, Phase::Controlled.., "CPS code")?;
    allow(program, leaves, Phase::Controlled.., "a `leave`")?;
    function.operations().try_for_each(|(op, _)| match op {
        Op::Prim(Prim::Origin | Prim::Unwinder) => {
            allow(program, true, ..Phase::Direct, "a question")
        }
        Op::ConstructOpen(_) => allow(program, true, Phase::Final.., "an open object"),
        Op::SetField(shape, index) => {
            let is_fixed = !program.shapes[shape].is_mutable(index);
            allow(program, is_fixed, Phase::Final.., "a store to an immutable field")
        }
        Op::Closure(code, Convention::Direct) => {
            require(program.functions[code].convention == Convention::Direct, || {
                "a direct closure of CPS code".into()
            })
        }
        Op::Call(callee) => {
            require(is_cps || program.convention(callee) == Convention::Direct, || {
                format!("direct code makes the CPS call {callee:?}")
            })
        }
        _ => Ok(()),
    })
}

fn allow(
    program: &Program,
    occurs: bool,
    phases: impl std::ops::RangeBounds<Phase>,
    what: &str,
) -> Checked {
    require(!occurs || phases.contains(&program.phase), || {
        format!("{what} has no place in the phase {:?}", program.phase)
    })
}
