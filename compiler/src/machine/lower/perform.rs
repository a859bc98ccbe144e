//! `perform`: one procedure for each operation, which searches the chain and runs the clause.
//!
//! The compiler knows every handler that can take the operation, so the search compares the tag of
//! each handler in the chain with theirs, and the call to the clause is direct.

use effc_abi::{Header, field, tag};
use effc_middle::core::call_graph::CallGraph;
use effc_middle::core::{
    self, Callee, Clause, ClauseKind, Convention, Function, FunctionId, Handler, HandlerId, Op,
    OperationId, Program, atoms,
};
use rustc_hash::FxHashMap;

use super::calls::{Callable, Style};
use super::emitter::Emitter;
use super::memory::{self, field_of, state, word_at};
use super::needs::may_leave;
use super::repr::{Repr, classes, reprs};
use super::{Lowering, Routine};
use crate::machine::{Area, Binary, Exit, Label, Likelihood, Operand, Register};

/// With more handlers than this for an operation, the search halves them, and each is taken in a
/// procedure of its own.
const FEW_TAKERS: usize = 4;

/// What becomes of the chain of handlers, which a clause that performs has to cut short.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Chain {
    Restored,
    /// The performer is itself a clause that ends here, and whoever called that restores the chain.
    /// So an operation that is passed on through many handlers is a loop.
    Abandoned,
}

#[derive(Default)]
pub struct Takers {
    /// For each operation, the handlers with a clause for it, and the position of that.
    of_operation: FxHashMap<OperationId, Vec<(HandlerId, usize)>>,
    around_clause: FxHashMap<FunctionId, Convention>,
    /// For each handler, the first that differs from it only in its body, and the number of that.
    /// They share a tag and code.
    models: FxHashMap<HandlerId, (HandlerId, u32)>,
}

pub fn takers(program: &Program, graph: &CallGraph) -> Takers {
    let (mut takers, mut firsts) = (Takers::default(), FxHashMap::default());
    // The order of the code, unlike that of the handlers' ids, is one that an edit elsewhere keeps.
    let operations = graph.order.iter().flat_map(|&id| program.functions[id].operations());
    for (op, _) in operations {
        let Op::Call(Callee::Handle(id)) = op else { continue };
        let Handler { body, environment, state, value, clauses, shallow, convention } =
            &program.handlers[id];
        let results = &program.functions[*body].results;
        let number = firsts.len() as u32;
        let model = *firsts
            .entry((results, environment, state, value, clauses, shallow, convention))
            .or_insert((id, number));
        takers.models.insert(id, model);
        for (index, clause) in clauses.iter().enumerate().filter(|_| model.1 == number) {
            takers.of_operation.entry(clause.operation).or_default().push((id, index));
            takers.around_clause.insert(clause.code, *convention);
        }
    }
    takers
}

impl Takers {
    pub fn model(&self, id: HandlerId) -> HandlerId {
        self.models[&id].0
    }

    /// The convention of the `handle` to which an in-place clause belongs.
    pub fn convention_around(&self, clause: FunctionId) -> Convention {
        self.around_clause[&clause]
    }
}

/// The handler that the search has found.
struct Found<'h> {
    id: HandlerId,
    handler: &'h Handler,
    clause: &'h Clause,
    index: usize,
    object: Register,
}

impl<'a> Lowering<'a> {
    pub(super) fn perform(&mut self, id: OperationId, chain: Chain) -> Emitter {
        let (mut out, given) = self.operation_helper(id, "perform");
        let (style, operation) = (out.style, &self.program.operations[id]);
        let params = &given[..operation.params.len()];
        let innermost = out.load(state!(handler));
        let (object, search, next) = (out.copy(innermost), out.label(), out.label());
        out.continue_at(search);
        let (takers, mut cases) =
            (self.takers.of_operation.get(&id).cloned().unwrap_or_default(), Vec::new());
        for &(handler, index) in &takers {
            let found = self.found(handler, index, object);
            out.current = out.label();
            cases.push((self.handler_tag(handler), out.current));
            if let Some(positions) = &found.clause.instances {
                let (held, taken) = (out.handler_values(object.into(), found.handler), out.label());
                let instances: Vec<_> = positions.iter().map(|&at| (held[at], taken)).collect();
                out.test_in_turn(params[0], &instances, next);
                out.current = taken;
            }
            if takers.len() <= FEW_TAKERS {
                self.take(&mut out, &found, params, chain);
                out.style = style;
            } else {
                let take = self.callable(Callee::Perform(id), Routine::Take(handler, index, chain));
                let args = [params, &[object.into()]].concat();
                out.tail_call(&take, args, &classes(&[operation.result]));
            }
        }
        out.current = search;
        let (own_tag, other, unhandled) = (out.tag_of(object.into()), out.label(), out.label());
        out.search(own_tag, &cases, other);
        out.current = other;
        out.test_in_turn(own_tag, &[(memory::tag_bits(tag::ROOT_HANDLER).into(), unhandled)], next);
        out.current = next;
        out.load_into(object, field_of(object.into(), field::HANDLER_PARENT));
        out.exit(Exit::Jump(search));
        out.current = unhandled;
        self.tail_call(&mut out, operation.default, given);
        out
    }

    pub(super) fn take_apart(&mut self, id: HandlerId, index: usize, chain: Chain) -> Emitter {
        let operation = self.program.handlers[id].clauses[index].operation;
        let (mut out, given) = self.operation_helper(operation, "take");
        let (object, params) = given.split_last().expect("the handler is an argument");
        let found = self.found(id, index, out.copy(*object));
        self.take(&mut out, &found, params, chain);
        out
    }

    /// A procedure that takes the operation's parameters and a pointer, and gives its result.
    fn operation_helper(&self, id: OperationId, role: &str) -> (Emitter, Vec<Operand>) {
        let operation = &self.program.operations[id];
        self.emitter(
            &format!("{}/{role}", operation.name),
            self.span_of_library(),
            self.needs.of_call(self.program, Callee::Perform(id)).0,
            &[reprs(&operation.params), vec![Repr::Ref]].concat(),
            &[operation.result.into()],
        )
    }

    fn found(&self, id: HandlerId, index: usize, object: Register) -> Found<'a> {
        let handler = &self.program.handlers[id];
        Found { id, handler, clause: &handler.clauses[index], index, object }
    }

    /// Where it stands in the handler's header.
    pub(super) fn handler_tag(&self, id: HandlerId) -> Operand {
        let returns_to_cps = self.program.handlers[id].convention == Convention::Cps;
        let tag = tag::handler(self.takers.models[&id].1, returns_to_cps);
        Operand::Address(Area::Numbers, memory::tag_bits(tag))
    }

    fn take(&mut self, out: &mut Emitter, found: &Found<'_>, params: &[Operand], chain: Chain) {
        match found.clause.kind {
            ClauseKind::InPlace { performs } => {
                self.run_in_place(out, found, params, performs, chain)
            }
            ClauseKind::Capturing { .. } => self.capture(out, found, params),
        }
    }

    /// Runs the clause on top of the performer, but with only the handlers outside its own in the chain.
    fn run_in_place(
        &mut self,
        out: &mut Emitter,
        found: &Found<'_>,
        params: &[Operand],
        performs: bool,
        chain: Chain,
    ) {
        let (code, object) = (self.function(found.clause.code), found.object);
        let results = classes(&self.program.functions[found.clause.code].results);
        let args = [&out.handler_values(object.into(), found.handler), params].concat();
        let cut_chain = |out: &mut Emitter| {
            let parent = out.load(field_of(object.into(), field::HANDLER_PARENT));
            out.store(state!(handler), parent);
        };
        if chain == Chain::Abandoned && self.needs.is_forwarding(found.clause.code) {
            cut_chain(out);
            return out.tail_call(&code, args, &results);
        }
        let values = out.parked(code.collects, 0, |out| {
            let innermost = out.load(state!(handler));
            let innermost = out.copy(innermost);
            let kept = if performs { vec![object, innermost] } else { vec![object] };
            if performs {
                cut_chain(out);
            }
            let values = call_keeping(out, &code, &kept, |out, saved| {
                out.call(&code, saved, args, &results)
            });
            if performs {
                out.store(state!(handler), innermost);
            }
            values
        });
        if may_leave(self.program, found.clause.code) {
            let exit = out.load(state!(exit));
            let resumed = out.branch(exit, Likelihood::Unknown);
            cut_chain(out);
            out.jump_to(self.stub("eff_abort", "eff_abort_narrow"), None, &[object.into()]);
            out.current = resumed;
        }
        if changes_state(&self.program.functions[found.clause.code], found.handler) {
            out.set_handler_state(object.into(), found.handler, &values[1..]);
        }
        out.give(values[..1].to_vec());
    }

    /// Unlinks the fibers up to the handler, and runs the clause in the place of the `handle`.
    fn capture(&mut self, out: &mut Emitter, found: &Found<'_>, params: &[Operand]) {
        let (object, code) =
            (Operand::from(found.object), &self.program.functions[found.clause.code]);
        let mut continuation = Operand::Word(0);
        if code.uses_last_param() {
            out.poll(
                &[params, &[object]].concat(),
                &[reprs(&self.program.operations[found.clause.operation].params), vec![Repr::Ref]]
                    .concat(),
            );
            out.park(0);
            let (resume, top) =
                (self.code(Routine::Resume(found.id, found.index)), out.load(state!(handler)));
            continuation = out.allocate(&memory::record(0, &[resume, top, object], &[], &[]));
            out.increment(state!(captures), 1);
        }
        let values = out.handler_values(object, found.handler);
        let parent = out.load(field_of(object, field::HANDLER_PARENT));
        out.store(field_of(object, field::HANDLER_PARENT), 0);
        if found.handler.shallow {
            // With its values no longer scanned, it keeps nothing alive.
            let fixed = field::HANDLER_VALUES - field::FIRST;
            out.store(
                field_of(object, 0),
                Header::record(tag::SPENT_HANDLER, fixed + values.len(), fixed).0 as i64,
            );
            out.store(field_of(object, field::HANDLER_LINK), self.code(Routine::ReturnThrough));
        }
        self.leave_fiber(out, parent, found.handler.convention);
        self.tail_call(out, found.clause.code, [&values, params, &[continuation]].concat());
    }
}

impl Emitter {
    /// A switch on values that are in ascending order, but are not known until the program is linked.
    fn search(&mut self, subject: Operand, cases: &[(Operand, Label)], default: Label) {
        if cases.len() <= FEW_TAKERS {
            return self.test_in_turn(subject, cases, default);
        }
        let (lower, upper) = cases.split_at(cases.len() / 2);
        let is_lower = self.binary(Binary::UnsignedLess, subject, upper[0].0);
        let otherwise = self.branch(is_lower, Likelihood::Unknown);
        self.search(subject, lower, default);
        self.current = otherwise;
        self.search(subject, upper, default);
    }
}

/// Whether an in-place clause may resume with another state than it was given.
fn changes_state(clause: &Function, handler: &Handler) -> bool {
    let given = atoms(&clause.params()[handler.environment.len()..handler.own_count()]);
    clause.blocks.values().any(|block| match &block.exit {
        core::Exit::Return(results) => results[1..] != given,
        exit => matches!(exit, core::Exit::TailCall(..)),
    })
}

/// Makes a call across which the registers `kept` hold pointers. `call` is told how many roots are saved.
fn call_keeping<T>(
    out: &mut Emitter,
    callee: &Callable,
    kept: &[Register],
    call: impl FnOnce(&mut Emitter, usize) -> T,
) -> T {
    let kept = if callee.collects && out.style != Style::Plain { kept } else { &[] };
    kept.iter()
        .enumerate()
        .for_each(|(index, &register)| out.store(word_at(out.roots.into(), index), register));
    let result = call(out, kept.len());
    kept.iter()
        .enumerate()
        .for_each(|(index, &register)| out.load_into(register, word_at(out.roots.into(), index)));
    result
}
