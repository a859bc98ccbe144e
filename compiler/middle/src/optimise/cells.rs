//! Keeps the state of a reference in variables, if the reference never leaves the function that
//! makes it other than to be *borrowed*: passed to a function that only reads it, writes it, and lends
//! it on. Such a function gets a copy that takes the state, and returns the new one.
//!
//! ```text
//! let total = ref 0 in                 let rec loop i total =
//! for i = 1 to n do              ⟹       if i > n then total else loop (i + 1) (total + i)
//!   total := !total + i done
//! ```
//!
//! The state of a reference is shared by every resumption, and that of a variable is not. So the
//! frame of the function that makes it must be one that is never resumed twice.

use std::cell::LazyCell;

use effc_base::index::{Id, IdVec};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Workspace;
use super::clean::clean;
use crate::control::usage::Usage;
use crate::core::flow::Flow;
use crate::core::{
    Atom, BlockId, Builder, Callee, Case, Exit, Function, FunctionId, Op, Program, ShapeId,
    Statement, Type, Var, atoms,
};

/// Each adds parameters to every join point, until the next clean-up.
const MOST_CELLS: usize = 8;
/// A wider object is left in the heap.
const MOST_FIELDS: usize = 8;

/// A variable that holds a cell, with the cell's shape.
type Cell = (Var, ShapeId);
type Param = (FunctionId, usize);
/// A function, with the positions and shapes of the cells that it is lent.
type Version = (FunctionId, Vec<(usize, ShapeId)>);

pub fn promote(program: &mut Program, workspace: &mut Workspace) -> bool {
    let flow = program.flow();
    let cloned = LazyCell::new(|| Usage::of(program, &flow).cloned);
    let borrowed = borrowed_parameters(program, &flow);
    let mut pass = Pass {
        program,
        owned: FxHashMap::default(),
        versions: FxHashMap::default(),
        pending: Vec::new(),
    };
    for &id in &flow.graph.order {
        let function = &program.functions[id];
        let cells = owned_cells(program, function, &borrowed);
        if !cells.is_empty()
            && (flow.effects.of_function(id).is_empty() || !cloned.touches(id.into()))
            && workspace.budget.spend(function.account, function.size())
        {
            pass.owned.insert(id, cells);
            pass.pending.push((id, (id, Vec::new())));
        }
    }
    // Every version is made from the function as it was, so none is put in place until the end.
    let mut threaded = Vec::new();
    while let Some((id, version)) = pass.pending.pop() {
        threaded.push((id, pass.thread(version)));
    }
    drop(cloned);
    threaded.sort_by_key(|(id, _)| *id);
    let changed = !threaded.is_empty();
    for (id, function) in threaded {
        if id == program.functions.next_id() {
            workspace.budget.spend(function.account, function.size());
            program.functions.push(function);
        } else {
            program.functions[id] = function;
        }
    }
    changed
}

fn owned_cells(program: &Program, function: &Function, borrowed: &FxHashSet<Param>) -> Vec<Cell> {
    let made = function.statements().filter_map(|statement| match statement.op {
        Op::Construct(shape) if is_cell(program, shape) => Some((statement.results[0], shape)),
        _ => None,
    });
    let mut cells: Vec<Cell> = made.collect();
    if !cells.is_empty() {
        let (mut escaping, loans) = survey(program, function);
        let lost = loans.into_iter().filter(|(_, borrower)| !borrowed.contains(borrower));
        escaping.extend(lost.map(|(var, _)| var));
        cells.retain(|(var, _)| !escaping.contains(var));
    }
    cells.truncate(MOST_CELLS);
    cells
}

fn is_cell(program: &Program, shape: ShapeId) -> bool {
    let shape = &program.shapes[shape];
    shape.identity.is_some() && shape.fields.len() <= MOST_FIELDS
}

/// The variables that are used other than as a cell, and the parameters to which each of the rest is lent.
fn survey(program: &Program, function: &Function) -> (FxHashSet<Var>, Vec<(Var, Param)>) {
    let (mut escaping, mut loans, aliases) = (FxHashSet::default(), Vec::new(), function.aliases());
    let pointer = |arg: &Atom| {
        let var = arg.var().filter(|var| var.ty.may_point())?;
        aliases.get(&var).map_or(Some(var), |subject| subject.var())
    };
    for block in function.blocks.values() {
        if !matches!(block.exit, Exit::TailCall(..) | Exit::Switch(..)) {
            escaping.extend(block.exit.args().iter().filter_map(pointer));
        }
        for (op, args) in block.operations() {
            for (at, var) in
                args.iter().enumerate().filter_map(|(at, arg)| Some((at, pointer(arg)?)))
            {
                match op {
                    Op::Field(shape, _) | Op::SetField(shape, _)
                        if at == 0 && is_cell(program, shape) => {}
                    Op::Call(Callee::Function(callee))
                        if args[..at].iter().all(|arg| pointer(arg) != Some(var)) =>
                    {
                        loans.push((var, (callee, at)))
                    }
                    _ => _ = escaping.insert(var),
                }
            }
        }
    }
    (escaping, loans)
}

fn borrowed_parameters(program: &Program, flow: &Flow) -> FxHashSet<Param> {
    let (mut borrowed, mut refused) = (FxHashSet::default(), Vec::new());
    let mut lenders: FxHashMap<_, Vec<_>> = FxHashMap::default();
    for &id in &flow.graph.order {
        let function = &program.functions[id];
        let (escaping, loans) = survey(program, function);
        for (at, &param) in
            function.params().iter().enumerate().filter(|(_, param)| param.ty.may_point())
        {
            // The copy has a result to add, so a tail call that does not lend the cell on becomes a
            // plain call. That must not be one that can come back.
            let keeps_tail_calls = function.blocks.values().all(|block| match &block.exit {
                Exit::TailCall(Callee::Function(callee), args) => {
                    args.contains(&param.into())
                        || !flow.graph.in_one_cycle(id, *callee)
                            && !tail_calls_closures(program, *callee, 4)
                }
                Exit::TailCall(callee, _) => matches!(callee, Callee::Perform(_)),
                _ => true,
            });
            borrowed.insert((id, at));
            refused.extend((escaping.contains(&param) || !keeps_tail_calls).then_some((id, at)));
        }
        for (var, borrower) in loans {
            lenders
                .entry(borrower)
                .or_default()
                .extend(function.param_position(var.into()).map(|at| (id, at)));
        }
    }
    while let Some(param) = refused.pop() {
        borrowed.remove(&param);
        refused.extend(lenders.remove(&param).into_iter().flatten());
    }
    borrowed
}

/// Whether the function may end in a call to unknown code. Past `depth`, it is assumed to.
fn tail_calls_closures(program: &Program, id: FunctionId, depth: usize) -> bool {
    program.functions[id].blocks.values().any(|block| match block.exit {
        Exit::TailCall(Callee::Function(callee), _) => {
            callee != id && (depth == 0 || tail_calls_closures(program, callee, depth - 1))
        }
        Exit::TailCall(callee, _) => !matches!(callee, Callee::Perform(_)),
        _ => false,
    })
}

struct Pass<'a> {
    program: &'a Program,
    owned: FxHashMap<FunctionId, Vec<Cell>>,
    versions: FxHashMap<Version, FunctionId>,
    pending: Vec<(FunctionId, Version)>,
}

/// The fields of each cell.
type States = Vec<Vec<Atom>>;

impl Pass<'_> {
    /// The copy that takes the fields of the cells after its other parameters, and returns those that
    /// can change after its other results.
    fn copy(&mut self, version: Version) -> FunctionId {
        let next = FunctionId::from_index(self.program.functions.len() + self.versions.len());
        *self.versions.entry(version).or_insert_with_key(|version| {
            self.pending.push((next, version.clone()));
            next
        })
    }

    fn mutable_fields(&self, shape: ShapeId) -> impl Iterator<Item = usize> {
        let identity = self.program.shapes[shape].identity.iter();
        identity.flat_map(|identity| &identity.mutable).map(|&index| index as usize)
    }

    /// Replaces the cells that the function is lent, and those that it owns, by their fields.
    fn thread(&mut self, (id, lent): Version) -> Function {
        let (program, original) = (self.program, &self.program.functions[id]);
        let mut cells: Vec<Cell> =
            lent.iter().map(|&(at, shape)| (original.params()[at], shape)).collect();
        cells.extend(self.owned.get(&id).into_iter().flatten());
        let function = original.rewrite_results(|_| None, |_, results| Exit::Return(results));
        let mut out = Builder::reopen(without_tests_of(&cells, function));
        let mut on_entry: IdVec<BlockId, Option<States>> =
            IdVec::filled(None, out.function.blocks.len());
        let mut loaded = FxHashMap::default();
        for block in out.function.blocks.ids() {
            out.enter(block);
            let mut states = on_entry[block].take().unwrap_or_else(|| {
                let arriving = if block == BlockId::ENTRY { lent.len() } else { cells.len() };
                receive_states(program, &mut out.function, block, &cells, arriving)
            });
            for statement in std::mem::take(&mut out.function.blocks[block].statements) {
                self.statement(&mut out, statement, &cells, &mut states, &mut loaded);
            }
            match &mut out.function.blocks[block].exit {
                Exit::Jump(_, args) => args.extend(states.concat()),
                Exit::Return(results) => {
                    for (&(_, shape), state) in lent.iter().zip(&states) {
                        results.extend(self.mutable_fields(shape).map(|index| state[index]));
                    }
                }
                exit => exit.successors().for_each(|next| on_entry[next] = Some(states.clone())),
            }
        }
        let mut function = out.function;
        for &(_, shape) in &lent {
            let fields = &program.shapes[shape].fields;
            function.results.extend(self.mutable_fields(shape).map(|index| fields[index]));
        }
        function.substitute(loaded);
        clean(program, &mut function);
        function
    }

    /// `loaded` collects the variables that have read a cell, each with what the cell held.
    fn statement(
        &mut self,
        out: &mut Builder,
        mut statement: Statement,
        cells: &[Cell],
        states: &mut States,
        loaded: &mut FxHashMap<Var, Atom>,
    ) {
        let cell_in =
            |atom: Option<&Atom>| cells.iter().position(|&(var, _)| atom == Some(&var.into()));
        for arg in &mut statement.args {
            *arg = arg.var().and_then(|var| loaded.get(&var).copied()).unwrap_or(*arg);
        }
        match (
            statement.op,
            cell_in(statement.args.first()),
            cell_in(atoms(&statement.results).first()),
        ) {
            (Op::Construct(_), _, Some(cell)) => return states[cell] = statement.args,
            (Op::Field(_, index), Some(cell), _) => {
                loaded.insert(statement.results[0], states[cell][index as usize]);
                return;
            }
            (Op::SetField(_, index), Some(cell), _) => {
                return states[cell][index as usize] = statement.args[1];
            }
            (Op::Call(Callee::Function(callee)), ..) => {
                let mut lent: Vec<(usize, usize)> = (0..statement.args.len())
                    .filter_map(|at| Some((at, cell_in(statement.args.get(at))?)))
                    .collect();
                // In the order of the cells, so that a tail call stays one.
                lent.sort_by_key(|&(_, cell)| cell);
                statement.args.retain(|arg| cell_in(Some(arg)).is_none());
                for &(_, cell) in &lent {
                    let shape = cells[cell].1;
                    statement.args.extend(&states[cell]);
                    for index in self.mutable_fields(shape) {
                        let state = out.function.fresh(self.program.shapes[shape].fields[index]);
                        statement.results.push(state);
                        states[cell][index] = state.into();
                    }
                }
                if !lent.is_empty() {
                    let lent = lent.into_iter().map(|(at, cell)| (at, cells[cell].1)).collect();
                    statement.op = Op::Call(self.copy((callee, lent)).into());
                }
            }
            _ => {}
        }
        out.push(statement);
    }
}

/// The shape of a cell is known, so a switch on it is a jump.
fn without_tests_of(cells: &[Cell], mut function: Function) -> Function {
    let mut aliases = function.aliases();
    aliases.retain(|_, subject| cells.iter().any(|&(cell, _)| *subject == cell.into()));
    function.substitute(aliases.clone());
    for block in function.blocks.values_mut() {
        block.params.retain(|param| !aliases.contains_key(param));
        if let Exit::Switch(Atom::Var(subject), cases, default) = &block.exit
            && let Some(&(_, shape)) = cells.iter().find(|(var, _)| var == subject)
        {
            let case = cases.iter().find(|(case, _)| *case == Case::Shape(shape));
            let target = case.map(|(_, target)| *target).or(*default);
            block.exit = target.map_or(Exit::Unreachable, |target| Exit::Jump(target, Vec::new()));
        }
    }
    function.sort_blocks();
    function
}

/// Gives a block parameters for the fields of the first cells, which are `arriving`. The others have
/// yet to be made.
fn receive_states(
    program: &Program,
    function: &mut Function,
    block: BlockId,
    cells: &[Cell],
    arriving: usize,
) -> States {
    function.blocks[block].params.retain(|param| cells.iter().all(|(cell, _)| cell != param));
    let receive = |(index, &(_, shape)): (usize, &Cell)| {
        let fields = &program.shapes[shape].fields;
        if index >= arriving {
            return Type::fillers(fields);
        }
        let params: Vec<Var> = fields.iter().map(|&ty| function.fresh(ty)).collect();
        function.blocks[block].params.extend(&params);
        atoms(&params)
    };
    cells.iter().enumerate().map(receive).collect()
}
