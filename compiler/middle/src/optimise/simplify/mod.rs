//! Inlining, constant folding, and the removal of closures and data that are used where they are made.
//!
//! A function is rebuilt in one forward pass that knows how each new variable was defined. Inlining
//! is the same pass over the callee, with its returns as jumps. A block is copied only after all the
//! jumps to it, so one with a single jump becomes straight-line code, and a continuation is never
//! duplicated.

mod contents;
mod fold;
mod policy;
mod progress;

use effc_base::index::IdVec;
use rustc_hash::FxHashMap;

use super::Workspace;
use super::clean::clean;
use super::thread_jumps::thread_jumps;
use crate::core::dominators::Dominators;
use crate::core::{
    Atom, BlockId, Builder, Callee, Case, Exit, Function, FunctionId, Op, Program, Type, Var,
    atoms, types,
};
use contents::Contents;
use fold::is_filler;
use policy::Policy;
pub use progress::Progress;

/// Callees come first, so that what is inlined has already been simplified.
pub fn simplify(program: &mut Program, workspace: &mut Workspace) -> bool {
    let graph = program.call_graph();
    let Workspace { budget, simplified, .. } = workspace;
    simplified.begin(program, &graph);
    let mut changed = false;
    for &id in &graph.order {
        if simplified.is_current(program, id) {
            continue;
        }
        let policy = Policy::Everywhere { graph: &graph, budget, host: id };
        let (function, progressed) = rebuild(program, &program.functions[id], policy);
        let ceiling = budget.ceiling_for(function.size());
        budget.ceiling(program, id).get_or_insert(ceiling);
        let is_better = progressed || function.size() < program.functions.summary(id).size;
        if function != program.functions[id] {
            program.functions[id] = function;
            changed |= is_better;
        }
        if !is_better {
            simplified.finish(program, id);
        }
    }
    changed
}

/// Simplifies a clause, inlining whatever it passes its continuation to.
pub fn expose_continuation(program: &Program, clause: &Function) -> Function {
    rebuild(program, clause, Policy::Receivers).0
}

/// Inlines only the calls of these functions.
pub fn inline_only(program: &Program, host: &Function, callees: &[FunctionId]) -> Function {
    rebuild(program, host, Policy::Only(callees)).0
}

/// Also says whether anything happened that could give another pass more to do.
fn rebuild(program: &Program, source: &Function, policy: Policy<'_>) -> (Function, bool) {
    let (out, params) = Builder::like(source, &types(source.params()), &source.results);
    let mut simplifier = Simplifier {
        program,
        policy,
        out,
        dominators: Dominators::default(),
        definitions: FxHashMap::default(),
        available: FxHashMap::default(),
        cases: FxHashMap::default(),
        contents: Contents::default(),
        inlining: Vec::new(),
        size: source.size(),
        progressed: false,
    };
    simplifier.copy(source, params, None);
    let mut function = simplifier.out.finish();
    clean(program, &mut function);
    let threaded = thread_jumps(&mut function);
    (function, simplifier.progressed || threaded)
}

struct Simplifier<'a> {
    program: &'a Program,
    policy: Policy<'a>,
    out: Builder,
    dominators: Dominators,
    /// How the new variables that depend only on their arguments were made.
    definitions: FxHashMap<Var, (Op, Vec<Atom>)>,
    /// Results that can be used again under the block that computed them.
    available: FxHashMap<(Op, Vec<Atom>), (Atom, BlockId)>,
    /// What a switch has found a variable to be, under a block.
    cases: FxHashMap<Var, Vec<(Case, BlockId)>>,
    contents: Contents,
    inlining: Vec<FunctionId>,
    /// An upper bound on the size of the result.
    size: usize,
    progressed: bool,
}

/// A jump that has yet to be written: the new block that it leaves, and its arguments.
#[derive(Clone)]
struct Edge {
    from: BlockId,
    args: Vec<Atom>,
    contents: Contents,
}

/// Where the returns of an inlined function are collected. `None` in tail position.
type Returns<'r> = Option<&'r mut Vec<Edge>>;

/// For each parameter of a join point, its type and what each edge passes.
type Columns = Vec<(Type, Vec<Atom>)>;

/// How one value is passed to a join point.
enum Passing {
    /// Every jump has the same one.
    Same(Atom),
    Parameter(usize),
    /// Every jump has just made one in this way, so the parts are passed and it is made afterwards.
    Parts(Op, Type, Vec<Passing>),
}

impl Simplifier<'_> {
    fn copy(&mut self, source: &Function, args: Vec<Atom>, mut returns: Returns<'_>) {
        let mut values = vec![Atom::UNIT; source.var_count as usize];
        let mut incoming = IdVec::filled(Vec::new(), source.blocks.len());
        incoming[BlockId::ENTRY].push(self.edge(args));
        'blocks: for (id, block) in source.blocks.iter() {
            let Some(params) = self.merge(std::mem::take(&mut incoming[id]), &types(&block.params))
            else {
                continue;
            };
            block
                .params
                .iter()
                .zip(params)
                .for_each(|(param, value)| values[param.index as usize] = value);
            let translate = |args: &[Atom], values: &[Atom]| -> Vec<Atom> {
                args.iter()
                    .map(|atom| atom.var().map_or(*atom, |var| values[var.index as usize]))
                    .collect()
            };
            for statement in &block.statements {
                let args = translate(&statement.args, &values);
                let Some(results) = self.statement(statement.op, args, &types(&statement.results))
                else {
                    continue 'blocks;
                };
                statement
                    .results
                    .iter()
                    .zip(results)
                    .for_each(|(var, value)| values[var.index as usize] = value);
            }
            let args = translate(block.exit.args(), &values);
            match &block.exit {
                Exit::Return(_) => self.finish_path(args, returns.as_deref_mut()),
                Exit::TailCall(callee, _) => {
                    self.tail_call(*callee, args, &source.results, returns.as_deref_mut())
                }
                Exit::Jump(target, _) => incoming[*target].push(self.edge(args)),
                Exit::Switch(_, cases, default) => {
                    self.switch(args[0], cases, *default, &mut incoming)
                }
                Exit::Unreachable => {}
                Exit::Leave(..) => unreachable!("clauses are put in place after the optimiser"),
            }
        }
    }

    fn edge(&self, args: Vec<Atom>) -> Edge {
        Edge { from: self.out.current(), args, contents: self.contents.clone() }
    }

    fn finish_path(&mut self, results: Vec<Atom>, returns: Returns<'_>) {
        match returns {
            Some(edges) => edges.push(self.edge(results)),
            None => self.out.exit(Exit::Return(results)),
        }
    }

    fn new_block(&mut self, params: &[Type], dominator: BlockId) -> BlockId {
        self.dominators.add(dominator);
        self.out.block(params)
    }

    /// Continues where the edges meet, and gives their arguments there. `None` if there are none.
    fn merge(&mut self, mut edges: Vec<Edge>, declared: &[Type]) -> Option<Vec<Atom>> {
        if edges.len() <= 1 {
            let only = edges.pop()?;
            self.out.enter(only.from);
            self.contents = only.contents;
            return Some(only.args);
        }
        let mut columns = Vec::new();
        let column = |at: usize| edges.iter().map(|edge| edge.args[at]).collect();
        let passings: Vec<Passing> = declared
            .iter()
            .enumerate()
            .map(|(at, &ty)| self.passing(ty, column(at), &mut columns))
            .collect();
        // The collector can skip what is only ever a constant constructor or a small integer.
        let narrowest = |&(ty, ref column): &(Type, Vec<Atom>)| {
            let is_word =
                self.program.fits(Type::Int, ty) && !column.iter().any(|atom| atom.may_point());
            if is_word { Type::Int } else { ty }
        };
        let dominator = edges
            .iter()
            .fold(edges[0].from, |upper, edge| self.dominators.common(upper, edge.from));
        let join = self.new_block(&columns.iter().map(narrowest).collect::<Vec<_>>(), dominator);
        for (row, edge) in edges.iter().enumerate() {
            self.out.enter(edge.from);
            self.out
                .exit(Exit::Jump(join, columns.iter().map(|(_, column)| column[row]).collect()));
        }
        let params = self.out.enter(join);
        self.contents = Contents::default();
        Some(passings.into_iter().map(|passing| self.receive(passing, &params)).collect())
    }

    /// Decides how to pass `values`, one from each edge, adding to the `columns` of arguments.
    fn passing(&self, ty: Type, values: Vec<Atom>, columns: &mut Columns) -> Passing {
        const MOST_PARAMETERS: usize = 12;
        if values.iter().all(|&value| value == values[0]) {
            return Passing::Same(values[0]);
        }
        let made: Option<Vec<(Op, &[Atom])>> =
            values.iter().map(|&value| self.allocation(value)).collect();
        match made {
            Some(made)
                if made
                    .iter()
                    .all(|each| each.0 == made[0].0 && each.1.len() == made[0].1.len())
                    && columns.len() + made[0].1.len() <= MOST_PARAMETERS
                    && values.iter().all(|value| self.is_shallow(*value)) =>
            {
                let (op, given) = (made[0].0, self.program.types_of(made[0].1));
                let signature =
                    self.program.signature(op, &given, &[ty]).expect("it has been made so");
                let part = |(at, ty): (usize, Type)| {
                    self.passing(ty, made.iter().map(|(_, parts)| parts[at]).collect(), columns)
                };
                Passing::Parts(
                    op,
                    signature.results[0],
                    signature.params.into_iter().enumerate().map(part).collect(),
                )
            }
            _ => {
                columns.push((ty, values));
                Passing::Parameter(columns.len() - 1)
            }
        }
    }

    /// Whether the allocations nested in a value go at most two deep, as a long list's do not.
    fn is_shallow(&self, value: Atom) -> bool {
        let parts = |value: &Atom| self.allocation(*value).map_or(&[][..], |(_, parts)| parts);
        parts(&value).iter().flat_map(parts).all(|&inner| self.allocation(inner).is_none())
    }

    fn receive(&mut self, passing: Passing, params: &[Atom]) -> Atom {
        match passing {
            Passing::Same(value) => value,
            Passing::Parameter(index) => params[index],
            Passing::Parts(op, ty, parts) => {
                let parts = parts.into_iter().map(|part| self.receive(part, params)).collect();
                self.emit(op, parts, &[ty])[0]
            }
        }
    }

    fn switch(
        &mut self,
        subject: Atom,
        cases: &[(Case, BlockId)],
        default: Option<BlockId>,
        incoming: &mut IdVec<BlockId, Vec<Edge>>,
    ) {
        let is_certain = |case: Case| {
            case.binds().is_none_or(|ty| self.program.fits(self.program.type_of(subject), ty))
        };
        let decided = match (self.known_case(subject), cases, default) {
            _ if is_filler(&subject) => Some((None, subject)),
            (Some((known, bound)), ..) => Some((
                cases.iter().find(|(case, _)| *case == known).map(|(_, arm)| *arm).or(default),
                bound,
            )),
            (None, [], _) => Some((default, subject)),
            (None, &[(case, only)], None) if is_certain(case) => Some((Some(only), subject)),
            _ => None,
        };
        if let Some((arm, bound)) = decided {
            self.progressed = true;
            return arm.into_iter().for_each(|arm| incoming[arm].push(self.edge(vec![bound])));
        }
        let here = self.out.current();
        let mut lead_to = |case: Option<Case>, target: BlockId| {
            let block = self.new_block(case.and_then(Case::binds).as_slice(), here);
            incoming[target].push(Edge {
                from: block,
                ..self.edge(atoms(&self.out.function.blocks[block].params))
            });
            subject
                .var()
                .zip(case)
                .into_iter()
                .for_each(|(var, case)| self.cases.entry(var).or_default().push((case, block)));
            block
        };
        let cases =
            cases.iter().map(|&(case, target)| (case, lead_to(Some(case), target))).collect();
        let default = default.map(|target| lead_to(None, target));
        self.out.exit(Exit::Switch(subject, cases, default));
    }

    /// Gives the results, or `None` if control does not come back.
    fn statement(&mut self, op: Op, args: Vec<Atom>, results: &[Type]) -> Option<Vec<Atom>> {
        let Op::Call(callee) = op else { return self.operation(op, args, results) };
        let (callee, args, inlined) = self.resolve(callee, args);
        if let Some(id) = inlined {
            let mut returns = Vec::new();
            self.inline(id, args, Some(&mut returns));
            return self.merge(returns, results);
        }
        self.call(callee, args, results)
    }

    /// Gives the results, or `None` if control does not come back.
    fn call(&mut self, callee: Callee, args: Vec<Atom>, declared: &[Type]) -> Option<Vec<Atom>> {
        let results = match callee {
            Callee::Closure(_) if is_filler(&args[0]) => return None,
            Callee::Function(id) => &self.program.functions[id].results,
            Callee::Closure(_) | Callee::Perform(_) | Callee::Handle(_) => declared,
        };
        let values = self.out.call(callee, args, results);
        self.contents = Contents::default();
        (!self.never_returns(callee)).then_some(values)
    }

    fn tail_call(
        &mut self,
        callee: Callee,
        args: Vec<Atom>,
        results: &[Type],
        returns: Returns<'_>,
    ) {
        let (callee, args, inlined) = self.resolve(callee, args);
        if let Some(id) = inlined {
            return self.inline(id, args, returns);
        }
        let is_dead = callee == Callee::CLOSURE && is_filler(&args[0]);
        if returns.is_none() && !self.never_returns(callee) && !is_dead {
            return self.out.exit(Exit::TailCall(callee, args));
        }
        if let Some(values) = self.call(callee, args, results) {
            self.finish_path(values, returns);
        }
    }

    fn never_returns(&self, callee: Callee) -> bool {
        matches!(callee, Callee::Function(id) if matches!(self.policy, Policy::Everywhere { .. }) && self.program.functions.summary(id).never_returns)
    }

    /// Turns a call of a known closure into a direct call, and decides whether to inline that.
    fn resolve(
        &mut self,
        callee: Callee,
        args: Vec<Atom>,
    ) -> (Callee, Vec<Atom>, Option<FunctionId>) {
        let (id, args, through_closure) =
            match (callee, args.first().and_then(|&first| self.allocation(first))) {
                (Callee::Function(id), _) => (id, args, false),
                (Callee::Closure(_), Some((Op::Closure(id, _), held))) => {
                    (id, [held, &args[1..]].concat(), true)
                }
                _ => return (callee, args, None),
            };
        self.progressed |= through_closure;
        let inlines = self.should_inline(id, &args, through_closure);
        (Callee::Function(id), args, inlines.then_some(id))
    }

    fn inline(&mut self, id: FunctionId, args: Vec<Atom>, returns: Returns<'_>) {
        let callee = &self.program.functions[id];
        self.progressed = true;
        self.size += callee.size();
        self.inlining.push(id);
        self.copy(callee, args, returns);
        self.inlining.pop();
    }
}
