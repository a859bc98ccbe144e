//! Gives a higher-order function a copy for each closure that it is known to receive.
//!
//! The copy takes what the closure holds and makes it again, so the simplifier can inline it. In
//! `map (fun x -> x + n) xs`, the copy of `map` takes `n`; its own call to `map` passes the same
//! closure, and so finds the same copy. The same is done for what a closure holds, and for a handler's
//! body and environment, which is how a handler in a reusable function meets the thunk that it handles.

use effc_base::source::Span;
use rustc_hash::{FxHashMap, FxHashSet};

use super::handovers::Handovers;
use super::{Budget, Workspace};
use crate::core::call_graph::{CallGraph, mentioned};
use crate::core::summary::Link;
use crate::core::{
    AccountId, Atom, Callee, Function, FunctionId, Handler, HandlerId, Op, Program, Type, Var,
    types,
};

const MOST_HELD: usize = 10;
/// Beyond this, passing what a closure holds costs more than calling it.
const MOST_PARAMETERS: usize = 12;

/// For one function and closure, from one part of the program. More would be unrolling a lazy sequence.
const MOST_ROUNDS: usize = 2;

/// An account, with where a function and its closures were written, which all their copies keep.
type Lineage = (AccountId, Span, Vec<Span>);

/// In how many rounds each kind of copy has been made.
#[derive(Default)]
pub struct History(FxHashMap<Lineage, usize>);

/// For each of the leading arguments, the code of its closure and how many values that holds.
type Pattern = Vec<Option<(FunctionId, usize)>>;

/// The code of the closure in a variable, and the values that it holds.
type Closures = FxHashMap<Var, (FunctionId, Vec<Atom>)>;

pub fn specialise(program: &mut Program, workspace: &mut Workspace) -> bool {
    let graph = program.call_graph();
    let mut pass = Specialiser {
        worthwhile: Worthwhile::of(program, &graph),
        program,
        graph: &graph,
        budget: &mut workspace.budget,
        payer: AccountId(0),
        history: &workspace.specialised,
        made: FxHashSet::default(),
        replaced: FxHashSet::default(),
        copies: FxHashMap::default(),
        handlers: FxHashMap::default(),
        pending: graph.order.iter().rev().copied().collect(),
    };
    while let Some(id) = pass.pending.pop() {
        pass.function(id);
    }
    let Specialiser { made, .. } = pass;
    let changed = !made.is_empty();
    made.into_iter().for_each(|kind| *workspace.specialised.0.entry(kind).or_default() += 1);
    changed
}

/// The parameters that get called in the end, but for those that a loop keeps wrapping in new
/// closures, as it does an accumulated continuation: copies for those would never end.
struct Worthwhile {
    handovers: Handovers,
    is_worthwhile: Vec<bool>,
}

impl Worthwhile {
    fn of(program: &Program, graph: &CallGraph) -> Self {
        let mut handovers = Handovers::new(program, graph);
        let (mut called, mut is_growing) = (Vec::new(), vec![false; handovers.count()]);
        for &id in &graph.order {
            let summary = program.functions.summary(id);
            for link in &summary.links {
                if matches!(link.op, Op::Call(Callee::Closure(_))) {
                    called.extend(link.args[0].param().map(|at| handovers.number(id, at)));
                }
                for (code, param, argument) in program.receivers(link.op, link.args.len()) {
                    let value = link.args[argument];
                    value
                        .param()
                        .into_iter()
                        .for_each(|own| handovers.add((id, own), (code, param)));
                    // A closure that holds another from outside is the only kind that can nest without end.
                    if summary.closure(value).is_some_and(Link::has_pointers)
                        && graph.in_one_cycle(id, code)
                    {
                        is_growing[handovers.number(code, param)] = true;
                    }
                }
            }
        }
        let is_worthwhile = handovers.givers().reached(called, |param| !is_growing[param]);
        Self { handovers, is_worthwhile }
    }

    fn contains(&self, id: FunctionId, at: usize) -> bool {
        self.handovers.known(id, at).is_some_and(|param| self.is_worthwhile[param])
    }
}

struct Specialiser<'a> {
    program: &'a mut Program,
    graph: &'a CallGraph,
    budget: &'a mut Budget,
    /// That of the function whose calls are being specialised. It pays when the closures cannot.
    payer: AccountId,
    history: &'a History,
    made: FxHashSet<Lineage>,
    worthwhile: Worthwhile,
    /// The functions whose one user now has a copy.
    replaced: FxHashSet<FunctionId>,
    copies: FxHashMap<(FunctionId, Pattern), FunctionId>,
    handlers: FxHashMap<(HandlerId, Pattern), HandlerId>,
    pending: Vec<FunctionId>,
}

impl Specialiser<'_> {
    fn function(&mut self, id: FunctionId) {
        let summary = self.program.functions.summary(id);
        let passes_closure = |link: &Link| {
            self.program.receivers(link.op, link.args.len()).any(|(code, param, argument)| {
                summary.closure(link.args[argument]).is_some()
                    && self.worthwhile.contains(code, param)
            })
        };
        if !summary.links.iter().any(passes_closure) {
            return;
        }
        let results: Vec<Option<Var>> = summary.links.iter().map(|link| link.result).collect();
        let (mut results, mut closures) = (results.into_iter(), Closures::default());
        let (mut function, mut changed) = (self.program.functions[id].clone(), false);
        self.payer = function.account;
        function.edit_operations(|op, args| {
            if op.is_link() {
                changed |= self.site(op, args, &closures).is_some();
                if let (Some(Some(result)), Op::Closure(code, _)) = (results.next(), *op) {
                    closures.insert(result, (code, args.clone()));
                }
            }
        });
        if changed {
            self.program.functions[id] = function;
        }
    }

    fn has_one_user(&self, id: FunctionId) -> bool {
        let own = mentioned(self.program, id).filter(|&other| other == id).count();
        self.graph.references[id] as usize == own + 1
    }

    fn site(&mut self, op: &mut Op, args: &mut Vec<Atom>, closures: &Closures) -> Option<()> {
        let closure_in =
            |arg: Atom| closures.get(&arg.var()?).filter(|(_, held)| held.len() <= MOST_HELD);
        let mut pattern: Pattern = vec![None; args.len()];
        for (code, param, argument) in self.program.receivers(*op, args.len()) {
            if self.worthwhile.contains(code, param) {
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

    /// The types of `params`, with each known closure replaced by what it holds.
    fn spread(&self, params: &[Type], pattern: &[Option<(FunctionId, usize)>]) -> Vec<Type> {
        let spread = |(at, &ty): (usize, &Type)| match pattern.get(at) {
            Some(&Some((code, held))) => types(&self.program.functions[code].params()[..held]),
            _ => vec![ty],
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
        let spans = pattern.iter().flatten().map(|&(code, _)| self.program.functions[code].span);
        let lineage = (self.budget.holder(self.payer), original.span, spans.collect());
        if self.history.0.get(&lineage) == Some(&MOST_ROUNDS) {
            return None;
        }
        let (params, cost) =
            (self.spread(&types(original.params()), pattern), original.size() + 10);
        let account = if self.has_one_user(id) && self.replaced.insert(id) {
            self.budget.spend(original.account, cost).then_some(original.account)?
        } else {
            let closures =
                pattern.iter().flatten().map(|&(code, _)| self.program.functions[code].account);
            let mut payers =
                closures.chain([self.payer]).filter(|_| params.len() <= MOST_PARAMETERS);
            payers.find(|&payer| self.budget.grow(payer, cost))?
        };
        let copy = original.with_prologue(&params, |out, params| {
            let mut params = params.into_iter();
            let rebuild = |at: usize| match pattern.get(at) {
                Some(&Some((code, held))) => out.value(
                    Op::closure(code),
                    params.by_ref().take(held).collect(),
                    original.params()[at].ty,
                ),
                _ => params.next().expect("there is a parameter for each argument"),
            };
            (0..original.params().len()).map(rebuild).collect()
        });
        let copy = self.program.functions.push(Function { account, ..copy });
        self.copies.insert(key, copy);
        self.made.insert(lineage);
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
