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
//! function that makes it must let out no operation that could capture a continuation.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Budget;
use super::clean::clean;
use super::handlers::resumption::Resumption;
use crate::core::flow::Flow;
use crate::core::{
    Atom, BlockId, Builder, Callee, Exit, Function, FunctionId, Op, Program, Repr, ShapeId,
    Statement, Var, atoms, vars,
};
use crate::index::IdVec;

/// Each adds a parameter to every join point, until the next clean-up.
const MOST_CELLS: usize = 8;

/// A variable that holds a cell, with the cell's shape.
type Cell = (Var, ShapeId);
type Param = (FunctionId, usize);

pub fn promote(program: &mut Program, budget: &mut Budget) -> bool {
    let flow = Flow::of(program);
    let mut clauses = flow
        .graph
        .handlers
        .iter()
        .map(|&id| &program.handlers[id])
        .flat_map(|handler| handler.clauses.iter().map(move |clause| (handler, clause)));
    let never_captures =
        clauses.all(|(handler, clause)| Resumption::of(program, handler, clause).is_some());
    let mut pass = Pass {
        borrowed: borrowed_parameters(program, &flow),
        program,
        copies: FxHashMap::default(),
        pending: Vec::new(),
    };
    let mut changed = false;
    for &id in flow
        .graph
        .order
        .iter()
        .filter(|&&id| never_captures || flow.effects.of_function(id).is_clear())
    {
        let cells = pass.owned_cells(id);
        if !cells.is_empty() && budget.spend(pass.program.functions[id].size()) {
            let function = pass.program.functions[id].clone();
            pass.program.functions[id] = pass.thread(&function, &cells, 0);
            changed = true;
        }
    }
    while let Some((copy, original, cells)) = pass.pending.pop() {
        budget.spend(original.size());
        pass.program.functions[copy] = pass.thread(&original, &cells, cells.len());
    }
    changed
}

/// The variables that are used other than as a cell, and the parameters to which each of the rest is lent.
fn survey(program: &Program, function: &Function) -> (FxHashSet<Var>, Vec<(Var, Param)>) {
    let (mut escaping, mut loans) = (FxHashSet::default(), Vec::new());
    for block in function.blocks.values() {
        if !matches!(block.exit, Exit::TailCall(..)) {
            escaping.extend(vars(block.exit.args()));
        }
        for (op, args) in block.operations() {
            for (at, var) in args
                .iter()
                .enumerate()
                .filter_map(|(at, arg)| Some((at, arg.var().filter(|var| var.repr == Repr::Ref)?)))
            {
                match op {
                    Op::Field(shape, index) | Op::SetField(shape, index)
                        if at == 0 && program.shapes[shape].is_mutable(index) => {}
                    Op::Call(Callee::Function(callee)) if !args[..at].contains(&var.into()) => {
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
            function.params().iter().enumerate().filter(|(_, param)| param.repr == Repr::Ref)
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
    program: &'a mut Program,
    borrowed: FxHashSet<Param>,
    /// By the positions and shapes of the cells that they take.
    copies: FxHashMap<(FunctionId, Vec<(usize, ShapeId)>), FunctionId>,
    pending: Vec<(FunctionId, Function, Vec<Cell>)>,
}

impl Pass<'_> {
    fn owned_cells(&self, id: FunctionId) -> Vec<Cell> {
        let function = &self.program.functions[id];
        let made = function.statements().filter_map(|statement| match statement.op {
            Op::Construct(shape) if self.state_field(shape).is_some() => {
                Some((statement.results[0], shape))
            }
            _ => None,
        });
        let mut cells: Vec<Cell> = made.collect();
        if !cells.is_empty() {
            let (mut escaping, loans) = survey(self.program, function);
            escaping.extend(
                loans
                    .into_iter()
                    .filter(|(_, borrower)| !self.borrowed.contains(borrower))
                    .map(|(var, _)| var),
            );
            cells.retain(|(var, _)| !escaping.contains(var));
        }
        cells.truncate(MOST_CELLS);
        cells
    }

    fn state_field(&self, shape: ShapeId) -> Option<usize> {
        Some(self.program.shapes[shape].identity?.state? as usize)
    }

    fn state_repr(&self, shape: ShapeId) -> Repr {
        self.program.shapes[shape].fields[self.state_field(shape).expect("a cell has a state")]
    }

    /// Declares the copy of a function that takes the states of these cells, and returns them too.
    fn copy(&mut self, id: FunctionId, lent: Vec<(usize, ShapeId)>) -> FunctionId {
        if let Some(&known) = self.copies.get(&(id, lent.clone())) {
            return known;
        }
        let original = self.program.functions[id].clone();
        let copy = self.program.functions.push(original.clone());
        let cells = lent.iter().map(|&(at, shape)| (original.params()[at], shape)).collect();
        self.pending.push((copy, original, cells));
        *self.copies.entry((id, lent)).or_insert(copy)
    }

    /// Replaces the cells by their states. The first `returned` of them are parameters.
    fn thread(&mut self, function: &Function, cells: &[Cell], returned: usize) -> Function {
        let reprs: Vec<Repr> = cells.iter().map(|&(_, shape)| self.state_repr(shape)).collect();
        let mut out =
            Builder::reopen(function.rewrite_results(|_| None, |_, results| Exit::Return(results)));
        let mut on_entry: IdVec<BlockId, Option<Vec<Atom>>> =
            IdVec::filled(None, function.blocks.len());
        let mut loaded = Vec::new();
        for id in function.blocks.ids() {
            out.enter(id);
            let mut states = on_entry[id]
                .take()
                .unwrap_or_else(|| receive_states(&mut out.function, id, cells, &reprs));
            for statement in std::mem::take(&mut out.function.blocks[id].statements) {
                self.statement(&mut out, statement, cells, &mut states, &mut loaded);
            }
            match &mut out.function.blocks[id].exit {
                Exit::Jump(_, args) => args.extend(states),
                Exit::Return(results) => results.extend(&states[..returned]),
                exit => exit.successors().for_each(|next| on_entry[next] = Some(states.clone())),
            }
        }
        let mut function = out.function;
        function.results.extend(&reprs[..returned]);
        function.substitute(resolve(loaded));
        clean(self.program, &mut function);
        function
    }

    /// `loaded` collects the variables that have read a cell, each with what the cell held.
    fn statement(
        &mut self,
        out: &mut Builder,
        mut statement: Statement,
        cells: &[Cell],
        states: &mut [Atom],
        loaded: &mut Vec<(Var, Atom)>,
    ) {
        let cell_in =
            |atom: Option<&Atom>| cells.iter().position(|&(var, _)| atom == Some(&var.into()));
        match (
            statement.op,
            cell_in(statement.args.first()),
            cell_in(atoms(&statement.results).first()),
        ) {
            (Op::Construct(shape), _, Some(cell)) => {
                return states[cell] =
                    statement.args[self.state_field(shape).expect("a cell has a state")];
            }
            (Op::Field(..), Some(cell), _) => {
                return loaded.push((statement.results[0], states[cell]));
            }
            (Op::SetField(..), Some(cell), _) => return states[cell] = statement.args[1],
            (Op::Call(Callee::Function(callee)), ..) => {
                let mut lent: Vec<(usize, usize)> = (0..statement.args.len())
                    .filter_map(|at| Some((at, cell_in(statement.args.get(at))?)))
                    .collect();
                // In the order of the cells, so that a tail call stays one.
                lent.sort_by_key(|&(_, cell)| cell);
                for &(at, cell) in &lent {
                    statement.args[at] = states[cell];
                    statement.results.push(out.function.fresh(self.state_repr(cells[cell].1)));
                    states[cell] = statement.results[statement.results.len() - 1].into();
                }
                if !lent.is_empty() {
                    statement.op = Op::Call(Callee::Function(self.copy(
                        callee,
                        lent.into_iter().map(|(at, cell)| (at, cells[cell].1)).collect(),
                    )));
                }
            }
            _ => {}
        }
        out.push(statement);
    }
}

/// The states at the start of the function, or at a join point, which gets a parameter for each.
fn receive_states(
    function: &mut Function,
    block: BlockId,
    cells: &[Cell],
    reprs: &[Repr],
) -> Vec<Atom> {
    let receive = |(&(cell, _), &repr): (&Cell, &Repr)| {
        let (state, params) = (function.fresh(repr), &mut function.blocks[block].params);
        match params.iter().position(|&param| param == cell) {
            Some(at) => params[at] = state,
            None if block == BlockId::ENTRY => return repr.filler(),
            None => params.push(state),
        }
        state.into()
    };
    cells.iter().zip(reprs).map(receive).collect()
}

/// What was read may itself be something that was read earlier.
fn resolve(loaded: Vec<(Var, Atom)>) -> FxHashMap<Var, Atom> {
    let mut resolved = FxHashMap::default();
    for (var, value) in loaded {
        resolved.insert(
            var,
            value.var().and_then(|earlier| resolved.get(&earlier).copied()).unwrap_or(value),
        );
    }
    resolved
}
