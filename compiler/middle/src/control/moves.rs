//! Tells a *move* out of a cell from a copy. A read is a move if the cell is overwritten before
//! anything else can read it, so a continuation that is taken from a queue is still used only once.
//!
//! ```text
//! match !front with
//! | [] -> None                                  nothing that was read is used
//! | first :: rest -> front := rest; Some first  the cell no longer holds it
//! ```
//!
//! The function itself may read the cell again first, as `peek` and then `take` do, so long as no
//! part of the value is used through both reads.

use std::cell::LazyCell;

use rustc_hash::FxHashSet;

use crate::core::liveness::Liveness;
use crate::core::{
    Atom, BlockId, Callee, Exit, Function, FunctionId, Op, Program, Purity, Statement, Var,
};

/// The search is along every path, so it stops after this many steps.
const MOST_STEPS: usize = 200;
/// A call that leads to more code than this is taken to read the cell.
const MOST_CALLED: usize = 200;

/// The variables that get all or part of what an instance holds, while it goes on holding that. Only
/// those that are `relevant` are looked at.
pub fn copied_from_instances(
    program: &Program,
    function: &Function,
    relevant: &dyn Fn(Var) -> bool,
) -> Vec<Var> {
    let search = LazyCell::new(|| Search::new(program, function, relevant));
    let mut copied = FxHashSet::default();
    for (id, block) in function.blocks.iter() {
        for (index, read) in block.statements.iter().enumerate() {
            let Op::Field(shape, _) = read.op else { continue };
            if program.shapes[shape].identity.is_some() && relevant(read.results[0]) {
                let parts = vec![Part::whole(read.results[0])];
                let path = Path { block: id, index: index + 1, parts, used: Vec::new() };
                search.follow(read, path, &mut copied);
            }
        }
    }
    copied.into_iter().collect()
}

struct Search<'a> {
    program: &'a Program,
    function: &'a Function,
    relevant: &'a dyn Fn(Var) -> bool,
    liveness: Liveness,
    definitions: Vec<Option<&'a Statement>>,
}

/// A path from the read, on which the cell has not been overwritten.
#[derive(Clone)]
struct Path {
    block: BlockId,
    index: usize,
    parts: Vec<Part>,
    /// The parts that have been put to a use other than loading, wrapping or testing.
    used: Vec<Part>,
}

/// A variable that holds the cell's value, or something loaded from it.
#[derive(Clone)]
struct Part {
    var: Var,
    /// The result of the read that it came through.
    read: Var,
    /// The fields that lead to it from there.
    fields: Vec<u32>,
    /// How many constructors of one field, such as `Some`, have since been put around it.
    wrappers: usize,
}

impl<'a> Search<'a> {
    fn new(
        program: &'a Program,
        function: &'a Function,
        relevant: &'a dyn Fn(Var) -> bool,
    ) -> Self {
        let (liveness, definitions) = (Liveness::of(function), function.definitions());
        Self { program, function, relevant, liveness, definitions }
    }

    fn follow(&self, read: &Statement, start: Path, copied: &mut FxHashSet<Var>) {
        let (mut pending, mut steps) = (vec![start], 0);
        while let Some(mut path) = pending.pop() {
            let block = &self.function.blocks[path.block];
            while let Some(next) = block.statements.get(path.index)
                && !self.overwrites(next, read)
                && self.step(&mut path, next, read)
            {
                (path.index, steps) = (path.index + 1, steps + 1);
            }
            steps += 1;
            let (stop, live) =
                (block.statements.get(path.index), self.liveness.before(block, path.index));
            path.parts.retain(|part| live.contains(&part.var));
            let claimed = || path.used.iter().chain(&path.parts);
            if stop.is_some_and(|stop| self.overwrites(stop, read)) {
                let twice = claimed().filter(|part| claimed().any(|other| part.rivals(other)));
                copied.extend(twice.map(|part| part.var));
            } else if stop.is_some()
                || steps > MOST_STEPS
                || claimed().next().is_none()
                || block.exit.successors().next().is_none()
            {
                copied.extend(claimed().map(|part| part.var));
            } else {
                if let Exit::Jump(target, args) = &block.exit {
                    for (&var, &arg) in self.function.blocks[*target].params.iter().zip(args) {
                        path.parts.extend(path.part(arg).map(|part| Part { var, ..part }));
                    }
                }
                let onward = |block| Path { block, index: 0, ..path.clone() };
                pending.extend(block.exit.successors().map(onward));
            }
        }
    }

    /// Takes the path over a statement, unless that may read the cell in some way that cannot be followed.
    fn step(&self, path: &mut Path, next: &Statement, read: &Statement) -> bool {
        let first = next.args.first().and_then(|&first| path.part(first));
        let made = match next.op {
            op if op == read.op && self.same(next.args[0], read.args[0]) => {
                Some(Part::whole(next.results[0]))
            }
            op if op == read.op => return false,
            Op::Field(_, index) => first.map(|whole| whole.field(index, next.results[0])),
            Op::Construct(shape)
                if next.args.len() == 1 && self.program.shapes[shape].identity.is_none() =>
            {
                first.map(|part| Part { var: next.results[0], wrappers: part.wrappers + 1, ..part })
            }
            Op::Call(callee) if self.may_reach(callee, read.op) => return false,
            _ => {
                let given: Vec<Part> = next.args.iter().filter_map(|&arg| path.part(arg)).collect();
                path.used.extend(given);
                None
            }
        };
        path.parts.extend(made.filter(|part| (self.relevant)(part.var)));
        true
    }

    fn overwrites(&self, statement: &Statement, read: &Statement) -> bool {
        matches!(statement.op, Op::SetField(shape, index) if read.op == Op::Field(shape, index))
            && self.same(statement.args[0], read.args[0])
    }

    /// Whether the two are surely one object.
    fn same(&self, first: Atom, second: Atom) -> bool {
        let is_steady = |each: &&Statement| {
            matches!(each.op, Op::Field(..) | Op::GetGlobal(_))
                && self.program.purity(each.op) == Purity::Pure
        };
        let load = |atom: Atom| self.definitions[atom.var()?.index as usize].filter(is_steady);
        first == second
            || load(first).zip(load(second)).is_some_and(|(first, second)| {
                first.op == second.op
                    && first.args.iter().zip(&second.args).all(|(&a, &b)| self.same(a, b))
            })
    }

    /// Whether a call may come to the operation.
    fn may_reach(&self, callee: Callee, sought: Op) -> bool {
        let (mut pending, mut seen, mut size) = (vec![callee], Vec::<FunctionId>::new(), 0);
        while let Some(callee) = pending.pop() {
            let Callee::Function(id) = callee else { return true };
            if seen.contains(&id) {
                continue;
            }
            seen.push(id);
            size += self.program.functions.summary(id).size;
            if size > MOST_CALLED {
                return true;
            }
            for (op, _) in self.program.functions[id].operations() {
                match op {
                    Op::Call(callee) => pending.push(callee),
                    _ if op == sought => return true,
                    _ => {}
                }
            }
        }
        false
    }
}

impl Path {
    fn part(&self, atom: Atom) -> Option<Part> {
        self.parts.iter().find(|part| atom.var() == Some(part.var)).cloned()
    }
}

impl Part {
    fn whole(var: Var) -> Self {
        Self { var, read: var, fields: Vec::new(), wrappers: 0 }
    }

    fn field(mut self, index: u32, var: Var) -> Self {
        match self.wrappers {
            0 => self.fields.push(index),
            _ => self.wrappers -= 1,
        }
        Self { var, ..self }
    }

    /// Whether one holds the other, through different reads. `usage` sees to those of one read.
    fn rivals(&self, other: &Self) -> bool {
        self.read != other.read && self.fields.iter().zip(&other.fields).all(|(a, b)| a == b)
    }
}
