//! Checks scopes, representations, the order of blocks and calling conventions, and then what holds
//! across functions. A failure is a fault in the compiler.

mod globals;
mod shapes;

use effc_base::index::Id;

use super::call_graph::CallGraph;
use super::dominators::Dominators;
use super::tree::{
    Atom, BlockId, Callee, ClauseKind, Convention, Exit, Function, Handler, Op, Program, Repr, Var,
    reprs, vars,
};

type Checked = Result<(), String>;

pub fn check(program: &Program) -> Checked {
    let graph = CallGraph::of(program);
    for &id in &graph.handlers {
        handler(program, &program.handlers[id]).map_err(|fault| format!("in {id}: {fault}"))?;
    }
    graph.order.iter().try_for_each(|&id| {
        let function = &program.functions[id];
        let checked = structure(function)
            .and_then(|()| scopes(function))
            .and_then(|()| representations(program, function));
        checked.map_err(|fault| format!("in {}{id}: {fault}", function.name))
    })?;
    globals::check(program, &graph)?;
    shapes::check(program)
}

fn require(holds: bool, fault: impl FnOnce() -> String) -> Checked {
    if holds { Ok(()) } else { Err(fault()) }
}

fn flows(given: &[Repr], expected: &[Repr], what: impl std::fmt::Display) -> Checked {
    let fits = given.len() == expected.len()
        && expected.iter().zip(given).all(|(to, from)| to.accepts(*from));
    require(fits, || format!("{what}: {given:?} where {expected:?} is expected"))
}

fn handler(program: &Program, handler: &Handler) -> Checked {
    let own = [&handler.environment[..], &handler.state].concat();
    let (body, value) = (&program.functions[handler.body], &program.functions[handler.value]);
    flows(
        &[&own[..], &body.results].concat(),
        &reprs(value.params()),
        "the value clause's parameters",
    )?;
    handler.clauses.iter().try_for_each(|clause| {
        let (operation, code) =
            (&program.operations[clause.operation], &program.functions[clause.code]);
        let mut params = [&own[..], &operation.params].concat();
        let results = match clause.kind {
            ClauseKind::Capturing { .. } => {
                params.push(Repr::Ref);
                value.results.clone()
            }
            ClauseKind::InPlace { .. } => {
                require(code.convention == Convention::Direct, || {
                    "an in-place clause is in CPS".into()
                })?;
                [&[operation.result][..], &handler.state].concat()
            }
        };
        let mut instances = clause.instances.iter().flatten();
        require(instances.all(|&at| at < handler.environment.len()), || {
            "an instance is outside the environment".into()
        })?;
        flows(&params, &reprs(code.params()), "a clause's parameters")?;
        flows(&code.results, &results, "a clause's results")
    })
}

fn structure(function: &Function) -> Checked {
    let mut predecessors = vec![0; function.blocks.len()];
    for (id, block) in function.blocks.iter() {
        require((id == BlockId::ENTRY) == (predecessors[id.index()] == 0), || {
            format!("{id} is unreachable")
        })?;
        for successor in block.exit.successors() {
            require(successor > id, || format!("{id} leads back to {successor}"))?;
            predecessors[successor.index()] += 1;
        }
    }
    let switches = function.blocks.values().filter(|block| matches!(block.exit, Exit::Switch(..)));
    switches.flat_map(|block| block.exit.successors()).try_for_each(|target| {
        let is_private =
            predecessors[target.index()] == 1 && function.blocks[target].params.is_empty();
        require(is_private, || format!("{target} is both a join point and the target of a switch"))
    })
}

fn scopes(function: &Function) -> Checked {
    let dominators = Dominators::of(function);
    let mut defined: Vec<Option<(Var, BlockId)>> = vec![None; function.var_count as usize];
    for (id, block) in function.blocks.iter() {
        let statements = block.statements.iter().map(|each| (&each.args[..], &each.results[..]));
        let steps = [(&[][..], &block.params[..])]
            .into_iter()
            .chain(statements)
            .chain([(block.exit.args(), &[][..])]);
        for (args, results) in steps {
            for var in vars(args) {
                let place = defined.get(var.index as usize).copied().flatten();
                let in_scope =
                    place.is_some_and(|(own, home)| own == var && dominators.dominates(home, id));
                require(in_scope, || format!("v{} is not in scope in {id}", var.index))?;
            }
            for &var in results {
                let place =
                    defined.get_mut(var.index as usize).ok_or("a variable is out of range")?;
                require(place.replace((var, id)).is_none(), || {
                    format!("v{} is defined twice", var.index)
                })?;
            }
        }
    }
    Ok(())
}

fn representations(program: &Program, function: &Function) -> Checked {
    let of = |atoms: &[Atom]| atoms.iter().map(|atom| atom.repr()).collect::<Vec<_>>();
    function.blocks.values().try_for_each(|block| {
        for statement in &block.statements {
            operation(
                program,
                function,
                statement.op,
                &of(&statement.args),
                &reprs(&statement.results),
            )?;
        }
        let args = of(block.exit.args());
        match &block.exit {
            Exit::Return(_) => flows(&args, &function.results, "a return"),
            Exit::TailCall(callee, _) => {
                operation(program, function, Op::Call(*callee), &args, &function.results)
            }
            Exit::Jump(target, _) => {
                flows(&args, &reprs(&function.blocks[*target].params), "a jump")
            }
            Exit::Leave(target, _) => {
                flows(&args, &reprs(program.functions[*target].params()), "a leave")
            }
            Exit::Switch(..) => flows(&args, &[Repr::Ref], "a switch"),
            Exit::Unreachable => Ok(()),
        }
    })
}

fn operation(
    program: &Program,
    caller: &Function,
    op: Op,
    args: &[Repr],
    results: &[Repr],
) -> Checked {
    let field = |shape, index: u32| program.shapes[shape].fields[index as usize];
    let (expected, gives) = match op {
        Op::Prim(_) => return require(results.len() == 1, || "a primitive has one result".into()),
        Op::Construct(shape) | Op::ConstructOpen(shape) => {
            (program.shapes[shape].fields.clone(), vec![Repr::Ref])
        }
        Op::Field(shape, index) => (vec![Repr::Ref], vec![field(shape, index)]),
        Op::SetField(shape, index) => (vec![Repr::Ref, field(shape, index)], Vec::new()),
        Op::GetGlobal(id) => (Vec::new(), vec![program.globals[id]]),
        Op::SetGlobal(id) => (vec![program.globals[id]], Vec::new()),
        Op::Position(_) => (Vec::new(), Vec::new()),
        Op::Closure(id, convention) => {
            let code = &program.functions[id];
            require(
                code.convention == Convention::Direct || convention == Convention::Cps,
                || "a direct closure of CPS code".into(),
            )?;
            (reprs(&code.params()[..args.len().min(code.params().len())]), vec![Repr::Ref])
        }
        Op::Call(callee) => {
            let is_allowed = caller.convention == Convention::Cps
                || program.convention(callee) == Convention::Direct;
            require(is_allowed, || format!("direct code makes the CPS call {callee:?}"))?;
            match signature(program, callee) {
                Some(signature) => signature,
                None => return flows(&args[..args.len().min(1)], &[Repr::Ref], "a closure"),
            }
        }
    };
    flows(args, &expected, format_args!("the arguments of {op:?}"))?;
    flows(&gives, results, format_args!("the results of {op:?}"))
}

/// The parameters and results of a callee, unless it is a closure.
fn signature(program: &Program, callee: Callee) -> Option<(Vec<Repr>, Vec<Repr>)> {
    Some(match callee {
        Callee::Closure(_) => return None,
        Callee::Function(id) => {
            (reprs(program.functions[id].params()), program.functions[id].results.clone())
        }
        Callee::Perform(id) => {
            let operation = &program.operations[id];
            ([&operation.params[..], &[Repr::Ref]].concat(), vec![operation.result])
        }
        Callee::Handle(id) => {
            let handler = &program.handlers[id];
            let body = reprs(program.functions[handler.body].params());
            (
                [&handler.environment[..], &handler.state, &body].concat(),
                program.functions[handler.value].results.clone(),
            )
        }
    })
}
