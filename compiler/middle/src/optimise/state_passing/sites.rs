//! Joins a call to the application of its result. Such a *site* goes by the variable for that result.

use effc_base::index::{Id, IdVec};

use crate::core::liveness::Liveness;
use crate::core::{
    Atom, Block, BlockId, Callee, Exit, Function, Op, ShapeId, Statement, Type, Var, atoms,
};

/// An operation of a block; the one after its last statement is its tail call.
pub type Place = (BlockId, usize);

/// How to change a site, with the places where its result is applied.
pub enum Fusion {
    /// The call moves down to each application.
    Direct(Vec<Place>),
    /// The code in between moves into a function, which the callee is told to run.
    Deferred(Vec<Place>),
    /// The callee is still there in its old form.
    Needless,
}

fn place_of(function: &Function, site: Var) -> Place {
    let within = |(id, block): (BlockId, &Block)| {
        Some((id, block.statements.iter().position(|each| each.results.first() == Some(&site))?))
    };
    function.blocks.iter().find_map(within).expect("the site is in the function")
}

pub fn call(function: &Function, site: Var) -> (Callee, &[Atom]) {
    let (block, index) = place_of(function, site);
    let statement = &function.blocks[block].statements[index];
    let Op::Call(callee) = statement.op else { unreachable!("a site is a call") };
    (callee, &statement.args)
}

/// Where the result is applied, if that is its only use, happens once on every path that goes on,
/// and comes after nothing but what the call `can_pass`.
pub fn applications(
    function: &Function,
    site: Var,
    mut can_pass: impl FnMut(Op) -> bool,
) -> Option<Vec<Place>> {
    let start = place_of(function, site);
    let (mut found, mut waiting) = (Vec::new(), IdVec::filled(false, function.blocks.len()));
    let mut after_one = IdVec::filled(false, function.blocks.len());
    waiting[start.0] = true;
    for (id, block) in function.blocks.iter().skip(start.0.index()) {
        let mut still_waiting = waiting[id];
        let operations =
            block.operations().enumerate().skip(if id == start.0 { start.1 + 1 } else { 0 });
        for (index, (op, args)) in operations {
            if still_waiting
                && op == Op::Call(Callee::CLOSURE)
                && args[0] == site.into()
                && !after_one[id]
            {
                found.push((id, index));
                (still_waiting, after_one[id]) = (false, true);
            } else if still_waiting && !can_pass(op) {
                return None;
            }
        }
        if still_waiting && matches!(block.exit, Exit::Return(_) | Exit::TailCall(..)) {
            return None;
        }
        for next in block.exit.successors() {
            waiting[next] |= still_waiting;
            after_one[next] |= after_one[id];
        }
    }
    let is_only_use = found.len() == function.use_counts()[site.index as usize] as usize;
    let has_one_result = function.blocks[start.0].statements[start.1].results.len() == 1;
    (is_only_use && has_one_result && !found.is_empty()).then_some(found)
}

/// The applications, if the code that leads to them `can_wait`, and nothing but their arguments comes
/// of it.
pub fn deferrable(
    function: &Function,
    site: Var,
    can_wait: impl FnMut(Op) -> bool,
) -> Option<Vec<Place>> {
    let found = applications(function, site, can_wait)?;
    let statement_at = |&(block, index): &Place| function.blocks[block].statements.get(index);
    if found.iter().all(|place| statement_at(place).is_none()) {
        return Some(found);
    }
    let &[only] = &found[..] else { return None };
    let liveness = Liveness::of(function);
    let after = |(block, index): Place| liveness.before(&function.blocks[block], index + 1);
    let mut available = after(place_of(function, site));
    available.extend(&statement_at(&only)?.results);
    after(only).is_subset(&available).then_some(found)
}

/// The code from the call to its applications, as a function that returns their arguments; and the
/// variables that it takes.
pub fn outline(function: &Function, site: Var, applications: &[Place]) -> (Function, Vec<Var>) {
    let (mut code, (start, index)) = (function.clone(), place_of(function, site));
    for &(block, index) in applications {
        let block = &mut code.blocks[block];
        let (_, args) = block.operations().nth(index).expect("there is an application");
        block.exit = Exit::Return(args[1..].to_vec());
        block.statements.truncate(index);
    }
    code.blocks[start].statements.drain(..=index);
    let inputs = Vec::from_iter(Liveness::of(&code).before(&code.blocks[start], 0));
    (code.starting_at(start, &inputs), inputs)
}

/// Replaces the code that was outlined by an object that holds its `inputs`. Gives that, and the one
/// application that is left. The blocks then need sorting.
pub fn skip(
    function: &mut Function,
    site: Var,
    applications: &[Place],
    shape: ShapeId,
    inputs: &[Var],
) -> (Atom, Place) {
    let ((start, index), (last, application)) = (place_of(function, site), applications[0]);
    let Block { mut statements, exit, .. } = function.blocks[last].clone();
    let object = function.fresh(Type::Case(shape));
    let block = &mut function.blocks[start];
    block.statements.truncate(index + 1);
    block.statements.push(Statement {
        results: vec![object],
        op: Op::Construct(shape),
        args: atoms(inputs),
    });
    block.statements.extend(statements.drain(application..));
    block.exit = exit;
    (object.into(), (start, index + 2))
}

/// Removes the call, and replaces each application by what `combined` makes of the call and the
/// application's arguments.
pub fn fuse(
    function: &mut Function,
    site: Var,
    applications: &[Place],
    combined: impl Fn(Callee, &[Atom], &[Atom]) -> (Callee, Vec<Atom>),
) {
    let (start, (callee, first)) = (place_of(function, site), call(function, site));
    let first = first.to_vec();
    for &(block, index) in applications {
        let block = &mut function.blocks[block];
        match block.statements.get_mut(index) {
            Some(statement) => {
                let (callee, args) = combined(callee, &first, &statement.args[1..]);
                (statement.op, statement.args) = (Op::Call(callee), args);
            }
            None => {
                let (callee, args) = combined(callee, &first, &block.exit.args()[1..]);
                block.exit = Exit::TailCall(callee, args);
            }
        }
    }
    function.blocks[start.0].statements.remove(start.1);
}
