//! Fuses a function that builds a list with the one that takes it apart, so that the list is never made
//! (deforestation: Wadler, 1990).
//!
//! ```text
//! sum 0 (map f xs)    ⟹    let rec both xs total = match xs with
//!                          | [] -> total
//!                          | x :: rest -> both rest (total + f x)
//! ```
//!
//! Their steps then alternate, so those of one of them must be total. What comes out may build a list in its
//! turn, and so a whole pipeline becomes one loop.

use effc_base::index::IdVec;
use rustc_hash::FxHashMap;

use super::simplify::inline_only;
use super::tail_construct::builds_in_place;
use super::totality::Totality;
use super::{Budget, Workspace};
use crate::control::usage::Usage;
use crate::core::{
    Atom, Block, BlockId, Callee, Exit, Function, FunctionId, Op, Program, Type, Var, atoms, types,
};

/// Beyond this, the values would not stay in registers.
const MOST_PARAMETERS: usize = 10;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Pair {
    producer: FunctionId,
    consumer: FunctionId,
    /// The consumer's parameter for the list.
    at: usize,
}

impl Pair {
    /// Those of the fused function.
    fn arguments(self, producing: &[Atom], consuming: &[Atom]) -> Vec<Atom> {
        [producing, &consuming[..self.at], &consuming[self.at + 1..]].concat()
    }
}

pub fn fuse(program: &mut Program, workspace: &mut Workspace) -> bool {
    let flow = program.flow();
    let cloned = Usage::of(program, &flow).cloned;
    let is_cloned = |id: FunctionId| cloned.touches(id.into());
    let totality = Totality::of(program, &flow.graph);
    let mut pass = Fuser {
        program,
        budget: &mut workspace.budget,
        totality,
        is_cloned: &is_cloned,
        fused: FxHashMap::default(),
    };
    flow.graph.order.iter().for_each(|&id| pass.function(id));
    pass.fused.values().any(Option::is_some)
}

struct Fuser<'a> {
    program: &'a mut Program,
    budget: &'a mut Budget,
    totality: Totality,
    is_cloned: &'a dyn Fn(FunctionId) -> bool,
    fused: FxHashMap<Pair, Option<FunctionId>>,
}

impl Fuser<'_> {
    fn function(&mut self, id: FunctionId) {
        let functions = &self.program.functions;
        if functions
            .summary(id)
            .callees()
            .filter(|&callee| functions.summary(callee).calls_itself)
            .count()
            < 2
        {
            return;
        }
        let (mut function, mut changed) = (functions[id].clone(), false);
        let uses = function.use_counts();
        for block in function.blocks.values_mut() {
            let mut index = 0;
            while index < block.statements.len() {
                let is_used_once = matches!(block.statements[index].results[..], [list] if uses[list.index as usize] == 1);
                match is_used_once && self.site(id, block, index).is_some() {
                    true => changed = true,
                    false => index += 1,
                }
            }
        }
        if changed {
            self.program.functions[id] = function;
        }
    }

    /// Moves the call at the index into the one that takes its result, if nothing between the two can tell.
    fn site(&mut self, host: FunctionId, block: &mut Block, index: usize) -> Option<()> {
        let first = &block.statements[index];
        let Op::Call(Callee::Function(producer)) = first.op else { return None };
        let list = Atom::from(first.results[0]);
        let (distance, (op, args)) =
            block.operations().skip(index + 1).enumerate().find(|(_, (op, args))| {
                args.contains(&list) || !self.totality.is_total(self.program, *op)
            })?;
        let Op::Call(Callee::Function(consumer)) = op else { return None };
        let pair = Pair { producer, consumer, at: args.iter().position(|&arg| arg == list)? };
        if [producer, consumer].contains(&host) || producer == consumer {
            return None;
        }
        if !self.fused.contains_key(&pair) {
            let made = self.make(host, pair);
            self.fused.insert(pair, made);
        }
        let (callee, args) =
            (Callee::Function(self.fused[&pair]?), pair.arguments(&first.args, args));
        block.statements.remove(index);
        match block.statements.get_mut(index + distance) {
            Some(second) => (second.op, second.args) = (Op::Call(callee), args),
            None => block.exit = Exit::TailCall(callee, args),
        }
        Some(())
    }

    fn make(&mut self, host: FunctionId, pair: Pair) -> Option<FunctionId> {
        let [producer, consumer] =
            [pair.producer, pair.consumer].map(|id| &self.program.functions[id]);
        let (shape, _) = builds_in_place(producer, pair.producer)?;
        let cost = producer.size() + consumer.size();
        if self.program.shapes[shape].identity.is_some()
            || producer.params().len() + consumer.params().len() > MOST_PARAMETERS + 1
        {
            return None;
        }
        // Each resumption of a consumer would repeat the producer's steps.
        let can_wait = self.totality.steps_are_total(self.program, pair.producer)
            && !(self.is_cloned)(pair.consumer);
        if !can_wait && !self.totality.is_total(self.program, Op::Call(pair.consumer.into())) {
            return None;
        }
        let (id, joined) = self.join(pair);
        let fused = defer(&joined, id, pair, can_wait)?;
        self.program.functions[id] = fused;
        self.budget.grow(self.program.functions[host].account, cost).then_some(id)
    }

    /// The producer, with a step of the consumer inlined wherever it returns.
    fn join(&mut self, pair: Pair) -> (FunctionId, Function) {
        let functions = &mut self.program.functions;
        let (mut producer, consumer) =
            (functions[pair.producer].clone(), functions[pair.consumer].clone());
        let others =
            types(consumer.params()).into_iter().enumerate().filter(|&(at, _)| at != pair.at);
        let others: Vec<Var> = others.map(|(_, ty)| producer.fresh(ty)).collect();
        producer.blocks[BlockId::ENTRY].params.extend(&others);
        let (others, results, name) =
            (atoms(&others), consumer.results.clone(), consumer.name.clone());
        let (step, id) = (functions.push(consumer), functions.next_id());
        let skip = |exit: &Exit| match exit {
            Exit::TailCall(callee, args) if *callee == pair.producer.into() => {
                Some(Exit::TailCall(id.into(), [&args[..], &others].concat()))
            }
            _ => None,
        };
        let joined = producer.rewrite_results(skip, |_, list| {
            let is_known =
                matches!(list[0], Atom::Int(_) | Atom::Var(Var { ty: Type::Case(_), .. }));
            let args = [&others[..pair.at], &list, &others[pair.at..]].concat();
            Exit::TailCall(if is_known { step } else { pair.consumer }.into(), args)
        });
        functions.push(Function { results, name, ..joined });
        (id, inline_only(self.program, &self.program.functions[id], &[step]))
    }
}

/// Moves each call for the rest of the list into the calls that consume that, if nothing else uses it.
fn defer(joined: &Function, id: FunctionId, pair: Pair, can_wait: bool) -> Option<Function> {
    let mut rests: FxHashMap<Atom, &[Atom]> = FxHashMap::default();
    for (label, block) in joined.blocks.iter() {
        for call in block.statements.iter().filter(|each| each.op == Op::Call(pair.producer.into()))
        {
            let (fewest, most) = consumptions(joined, call.results[0], pair)?[label];
            (most <= 1 && (can_wait || fewest == 1)).then_some(())?;
            rests.insert(call.results[0].into(), &call.args);
        }
    }
    let mut fused = joined.clone();
    for block in fused.blocks.values_mut() {
        block.statements.retain(|each| each.op != Op::Call(pair.producer.into()));
    }
    fused.edit_operations(|op, args| {
        if *op == Op::Call(pair.consumer.into())
            && let Some(producing) = rests.get(&args[pair.at])
        {
            (*op, *args) = (Op::Call(id.into()), pair.arguments(producing, args));
        }
    });
    fused.blocks.values_mut().for_each(Block::make_tail_call);
    Some(fused)
}

/// The fewest and the most times that the list is consumed on a path from each block; `None` if it has another use.
fn consumptions(
    function: &Function,
    list: Var,
    pair: Pair,
) -> Option<IdVec<BlockId, (usize, usize)>> {
    let mut counts = IdVec::filled((0, 0), function.blocks.len());
    for (label, block) in function.blocks.iter().rev() {
        let consumes = |&(op, args): &(Op, &[Atom])| {
            op == Op::Call(pair.consumer.into()) && args[pair.at] == list.into()
        };
        let own = block.operations().filter(consumes).count();
        (block.uses().filter(|&var| var == list).count() == own).then_some(())?;
        let later = || block.exit.successors().map(|next| counts[next]);
        let (fewest, most) = (later().map(|it| it.0).min(), later().map(|it| it.1).max());
        counts[label] = (own + fewest.unwrap_or(0), own + most.unwrap_or(0));
    }
    Some(counts)
}
