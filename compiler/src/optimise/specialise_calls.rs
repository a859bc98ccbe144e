//! Gives a higher-order function a copy for each closure that it is known to receive.
//!
//! The copy takes what the closure holds and makes it again, so the simplifier can inline it. In
//! `map (fun x -> x + n) xs`, the copy of `map` takes `n`; its own call to `map` passes the same
//! closure, and so finds the same copy. The same is done for what a closure holds, and for a handler's
//! body and environment, which is how a handler in a reusable function meets the thunk that it handles.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Budget;
use crate::core::call_graph::{CallGraph, mentioned};
use crate::core::{
    Atom, Callee, FunctionId, Handler, HandlerId, Op, Program, Repr, Statement, Var, reprs,
};

const MOST_HELD: usize = 10;
/// Beyond this, passing what a closure holds costs more than calling it.
const MOST_PARAMETERS: usize = 12;

/// For each of the leading arguments, the code of its closure and how many values that holds.
type Pattern = Vec<Option<(FunctionId, usize)>>;

/// The code of the closure in a variable, and the values that it holds.
type Closures = FxHashMap<Var, (FunctionId, Vec<Atom>)>;

pub fn specialise(program: &mut Program, budget: &mut Budget) -> bool {
    let graph = CallGraph::of(program);
    let worthwhile = worthwhile_parameters(program, &graph);
    let has_one_user = |&id: &FunctionId| {
        let own = mentioned(program, id).into_iter().filter(|&other| other == id).count();
        graph.references[id] as usize == own + 1
    };
    let used_once = graph.order.iter().copied().filter(has_one_user).collect();
    let mut pending = graph.order;
    pending.reverse();
    let mut pass = Specialiser {
        program,
        budget,
        worthwhile,
        used_once,
        copies: FxHashMap::default(),
        handlers: FxHashMap::default(),
        pending,
    };
    while let Some(id) = pass.pending.pop() {
        pass.function(id);
    }
    !pass.copies.is_empty()
}

/// The parameters that get called in the end, but for those that a loop keeps wrapping in new
/// closures, as it does an accumulated continuation: copies for those would never end.
fn worthwhile_parameters(program: &Program, graph: &CallGraph) -> FxHashSet<(FunctionId, usize)> {
    let (mut called, mut growing) = (Vec::new(), FxHashSet::default());
    let mut passed_from: FxHashMap<_, Vec<_>> = FxHashMap::default();
    for &id in &graph.order {
        let function = &program.functions[id];
        let positions: FxHashMap<Atom, usize> =
            function.params().iter().enumerate().map(|(at, &param)| (param.into(), at)).collect();
        // A closure that holds another from outside is the only kind that can nest without end.
        let wraps = |atom: Atom, definitions: &[Option<&Statement>]| {
            let made = atom.var().and_then(|var| definitions[var.index as usize]);
            made.is_some_and(|made| {
                matches!(made.op, Op::Closure(..))
                    && made.args.iter().any(|held| held.repr() == Repr::Ref)
            })
        };
        let definitions = function.definitions();
        for (op, args) in function.operations() {
            if matches!(op, Op::Call(Callee::Closure(_))) {
                called.extend(positions.get(&args[0]).map(|&at| (id, at)));
            }
            for (code, param, argument) in program.receivers(op, args.len()) {
                passed_from
                    .entry((code, param))
                    .or_default()
                    .extend(positions.get(&args[argument]).map(|&at| (id, at)));
                if graph.in_one_cycle(id, code) && wraps(args[argument], &definitions) {
                    growing.insert((code, param));
                }
            }
        }
    }
    let mut worthwhile = FxHashSet::default();
    while let Some(param) = called.pop() {
        if !growing.contains(&param) && worthwhile.insert(param) {
            called.extend(passed_from.get(&param).into_iter().flatten());
        }
    }
    worthwhile
}

struct Specialiser<'a> {
    program: &'a mut Program,
    budget: &'a mut Budget,
    worthwhile: FxHashSet<(FunctionId, usize)>,
    /// The functions that a copy would replace.
    used_once: FxHashSet<FunctionId>,
    copies: FxHashMap<(FunctionId, Pattern), FunctionId>,
    handlers: FxHashMap<(HandlerId, Pattern), HandlerId>,
    pending: Vec<FunctionId>,
}

impl Specialiser<'_> {
    fn function(&mut self, id: FunctionId) {
        if !self.program.functions[id]
            .statements()
            .any(|statement| matches!(statement.op, Op::Closure(..)))
        {
            return;
        }
        let mut function = self.program.functions[id].clone();
        let results: Vec<Option<Var>> = function
            .blocks
            .values()
            .flat_map(|block| {
                let tail = block.operations().skip(block.statements.len()).map(|_| None);
                block
                    .statements
                    .iter()
                    .map(|statement| statement.results.first().copied())
                    .chain(tail)
            })
            .collect();
        let (mut results, mut closures) = (results.into_iter(), Closures::default());
        function.edit_operations(|op, args| {
            self.site(op, args, &closures);
            if let (Some(Some(result)), Op::Closure(code, _)) = (results.next(), *op) {
                closures.insert(result, (code, args.clone()));
            }
        });
        self.program.functions[id] = function;
    }

    fn site(&mut self, op: &mut Op, args: &mut Vec<Atom>, closures: &Closures) -> Option<()> {
        let closure_in =
            |arg: Atom| closures.get(&arg.var()?).filter(|(_, held)| held.len() <= MOST_HELD);
        let mut pattern: Pattern = vec![None; args.len()];
        for (code, param, argument) in self.program.receivers(*op, args.len()) {
            if self.worthwhile.contains(&(code, param)) {
                pattern[argument] =
                    closure_in(args[argument]).map(|(code, held)| (*code, held.len()));
            }
        }
        pattern.iter().flatten().next()?;
        *op = match *op {
            Op::Closure(code, convention) => Op::Closure(self.copy(code, &pattern)?, convention),
            Op::Call(Callee::Function(code)) => {
                Op::Call(Callee::Function(self.copy(code, &pattern)?))
            }
            Op::Call(Callee::Handle(id)) => {
                Op::Call(Callee::Handle(self.copy_handler(id, &pattern)?))
            }
            _ => return None,
        };
        let spread = |(&arg, known): (&Atom, &Option<_>)| {
            known.and(closure_in(arg)).map_or(vec![arg], |(_, held)| held.clone())
        };
        *args = args.iter().zip(&pattern).flat_map(spread).collect();
        Some(())
    }

    /// The representations of `params`, with each known closure replaced by what it holds.
    fn spread(&self, params: &[Repr], pattern: &[Option<(FunctionId, usize)>]) -> Vec<Repr> {
        let spread = |(at, &repr): (usize, &Repr)| match pattern.get(at) {
            Some(&Some((code, held))) => reprs(&self.program.functions[code].params()[..held]),
            _ => vec![repr],
        };
        params.iter().enumerate().flat_map(spread).collect()
    }

    fn copy(
        &mut self,
        id: FunctionId,
        pattern: &[Option<(FunctionId, usize)>],
    ) -> Option<FunctionId> {
        let Some(last) = pattern.iter().rposition(Option::is_some) else { return Some(id) };
        let key = (id, pattern[..=last].to_vec());
        if let Some(&known) = self.copies.get(&key) {
            return Some(known);
        }
        let original = &self.program.functions[id];
        let (params, cost) =
            (self.spread(&reprs(original.params()), pattern), original.size() + 10);
        let is_affordable = match self.used_once.remove(&id) {
            true => self.budget.spend(cost),
            false => params.len() <= MOST_PARAMETERS && self.budget.grow(cost),
        };
        is_affordable.then_some(())?;
        let copy = original.with_prologue(&params, |out, params| {
            let mut params = params.into_iter();
            let rebuild = |at: usize| match pattern.get(at) {
                Some(&Some((code, held))) => {
                    out.value(Op::closure(code), params.by_ref().take(held).collect(), Repr::Ref)
                }
                _ => params.next().expect("there is a parameter for each argument"),
            };
            (0..original.params().len()).map(rebuild).collect()
        });
        let copy = self.program.functions.push(copy);
        self.copies.insert(key, copy);
        self.pending.push(copy);
        Some(copy)
    }

    fn copy_handler(&mut self, id: HandlerId, pattern: &Pattern) -> Option<HandlerId> {
        if let Some(&known) = self.handlers.get(&(id, pattern.clone())) {
            return Some(known);
        }
        let original = self.program.handlers[id].clone();
        let in_environment = &pattern[..original.environment.len()];
        let mut handler = Handler {
            body: self.copy(original.body, &pattern[original.own_count()..])?,
            environment: self.spread(&original.environment, in_environment),
            value: self.copy(original.value, in_environment)?,
            ..original.clone()
        };
        for clause in &mut handler.clauses {
            clause.code = self.copy(clause.code, in_environment)?;
            for position in clause.instances.iter_mut().flatten() {
                *position = self.spread(&original.environment[..*position], in_environment).len();
            }
        }
        let copy = self.program.handlers.push(handler);
        self.handlers.insert((id, pattern.clone()), copy);
        Some(copy)
    }
}
