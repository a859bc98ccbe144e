//! Checks types. Each rule looks at one statement, exit or clause.

use rustc_hash::FxHashSet;

use super::{Checked, require};
use crate::core::print::{op_name, type_lists};
use crate::core::{
    Atom, Callee, Case, ClauseKind, Exit, Function, Handler, Op, Program, Purity, Signature, Type,
    types,
};

pub fn function(program: &Program, function: &Function) -> Checked {
    for block in function.blocks.values() {
        for statement in &block.statements {
            operation(program, statement.op, &statement.args, &types(&statement.results))?;
        }
        match &block.exit {
            Exit::TailCall(callee, args) => {
                operation(program, Op::Call(*callee), args, &function.results)?
            }
            Exit::Switch(Atom::Filler(_), ..) => return Err("a filler is tested".into()),
            Exit::Switch(subject, cases, default) => {
                let cases = cases.iter().map(|&(case, arm)| (Some(case), arm));
                for (case, label) in cases.chain(default.map(|arm| (None, arm))) {
                    let bound = types(&function.blocks[label].params);
                    arm(program, program.type_of(*subject), case, &bound)?;
                }
            }
            exit => {
                let given = program.types_of(exit.args());
                let expected = program.exit_params(function, exit, &given).unwrap_or_default();
                flows(program, &given, &expected, || "what a block passes on".into())?;
            }
        }
    }
    Ok(())
}

fn arm(program: &Program, subject: Type, case: Option<Case>, bound: &[Type]) -> Checked {
    let found = match case {
        Some(Case::Shape(shape)) => {
            flows(program, &[subject], &[program.whole(shape)], || {
                "the subject of a switch".into()
            })?;
            Some(Type::Case(shape))
        }
        Some(Case::Int(_)) | None => None,
    };
    require(!subject.is_raw(), || "a switch on raw bits".into())?;
    match bound {
        [] => Ok(()),
        _ => flows(program, found.as_slice(), bound, || "what an arm binds".into()),
    }
}

fn operation(program: &Program, op: Op, args: &[Atom], results: &[Type]) -> Checked {
    let name = || op_name(program, op);
    let is_filler = |arg: &Atom| matches!(arg, Atom::Filler(_));
    match op {
        Op::Prim(prim) if prim.purity() == Purity::Pure => {
            require(!args.iter().any(is_filler), || format!("a filler is given to `{}`", name()))?
        }
        // Whatever is in a filler, or comes of it, is a filler too.
        Op::Prim(_) if args.iter().any(is_filler) => return Ok(()),
        Op::Field(..) | Op::SetField(..) | Op::Call(Callee::Closure(_))
            if args.first().is_some_and(is_filler) =>
        {
            return Ok(());
        }
        _ => {}
    }
    let given = program.types_of(args);
    let signature = program.signature(op, &given, results);
    let signature = signature.ok_or_else(|| format!("`{}` has no such operands", name()))?;
    flows(program, &given, &signature.params, || format!("the operands of `{}`", name()))?;
    flows(program, &signature.results, results, || format!("the results of `{}`", name()))?;
    match op {
        Op::Closure(code, _) => {
            closure(program, &program.closure_signature(code, args.len()), results)
        }
        Op::Call(Callee::Perform(id)) => {
            let default = program.function_signature(program.operations[id].default);
            serves(program, &default, &signature, "a default")
        }
        _ => Ok(()),
    }
}

pub fn handler(program: &Program, handler: &Handler) -> Checked {
    let own = [&handler.environment[..], &handler.state].concat();
    let [body, value] = [handler.body, handler.value].map(|id| program.function_signature(id));
    let given = [&own[..], &body.results].concat();
    flows(program, &given, &value.params, || "the value clause's parameters".into())?;
    let mut taken = FxHashSet::default();
    for clause in &handler.clauses {
        require(taken.insert(clause.operation), || "an operation has two clauses".into())?;
        let (operation, code) =
            (&program.operations[clause.operation], &program.functions[clause.code]);
        let mut instances = clause.instances.iter().flatten();
        require(instances.all(|&at| at < handler.environment.len()), || {
            "an instance is outside the environment".into()
        })?;
        let mut params = [&own[..], &operation.params].concat();
        let resumed_with = [&[operation.result], &handler.state[..]].concat();
        let results = match clause.kind {
            ClauseKind::InPlace { .. } => resumed_with,
            ClauseKind::Capturing { .. } => {
                params.extend(code.params().last().map(|continuation| continuation.ty));
                if params.last() != Some(&Type::UNIT) {
                    let results = if handler.shallow { &body.results } else { &value.results };
                    let resume = Signature { params: resumed_with, results: results.clone() };
                    closure(program, &resume, &[code.last_param().ty])?;
                }
                value.results.clone()
            }
        };
        serves(
            program,
            &program.function_signature(clause.code),
            &Signature { params, results },
            "a clause",
        )?;
        for &exit in &program.functions.summary(clause.code).exits {
            flows(program, &program.functions[exit].results, &value.results, || {
                "an exit's results".into()
            })?;
        }
    }
    Ok(())
}

/// Code with the signature is made a value of the type.
fn closure(program: &Program, code: &Signature, ty: &[Type]) -> Checked {
    let promised = ty.first().and_then(|&ty| program.types.signature(ty));
    serves(program, code, promised.ok_or("a closure has another kind of type")?, "a closure")
}

/// Code with the first signature is called as if it had the second.
fn serves(program: &Program, code: &Signature, promised: &Signature, what: &str) -> Checked {
    flows(program, &promised.params, &code.params, || format!("the parameters of {what}"))?;
    flows(program, &code.results, &promised.results, || format!("the results of {what}"))
}

fn flows(
    program: &Program,
    given: &[Type],
    expected: &[Type],
    what: impl FnOnce() -> String,
) -> Checked {
    let mut pairs = given.iter().zip(expected);
    require(
        given.len() == expected.len() && pairs.all(|(&from, &to)| program.fits(from, to)),
        || {
            let [given, expected] = type_lists(program, [given, expected]);
            format!("{}: ({given}) where ({expected}) is expected", what())
        },
    )
}
