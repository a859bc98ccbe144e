//! `perform`: one procedure for each operation, which searches the chain and runs the clause.
//!
//! The compiler knows every handler that can take the operation, so the search is a switch on the
//! tag of each handler in the chain, and the call to the clause is direct.

use effc_abi::{Header, field, tag};
use rustc_hash::FxHashMap;

use super::calls::{Callable, Style, classes};
use super::emitter::Emitter;
use super::memory::{self, field_of, state, word_at};
use super::needs::may_leave;
use super::{Lowering, Routine};
use crate::core::call_graph::CallGraph;
use crate::core::{
    self, Callee, Clause, ClauseKind, Convention, Function, FunctionId, Handler, HandlerId,
    OperationId, Program, Repr, atoms,
};
use crate::machine::{Binary, Exit, Likelihood, Operand, Register, Target};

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
    /// For each handler, the first that differs from it only in its body. They share a tag and code.
    models: FxHashMap<HandlerId, HandlerId>,
}

pub fn takers(program: &Program, graph: &CallGraph) -> Takers {
    let (mut takers, mut firsts) = (Takers::default(), FxHashMap::default());
    for &id in &graph.handlers {
        let Handler { body, environment, state, value, clauses, shallow, convention } =
            &program.handlers[id];
        let results = &program.functions[*body].results;
        let model = *firsts
            .entry((results, environment, state, value, clauses, shallow, convention))
            .or_insert(id);
        takers.models.insert(id, model);
        for (index, clause) in clauses.iter().enumerate().filter(|_| model == id) {
            takers.of_operation.entry(clause.operation).or_default().push((id, index));
            takers.around_clause.insert(clause.code, *convention);
        }
    }
    takers
}

impl Takers {
    pub fn model(&self, id: HandlerId) -> HandlerId {
        self.models[&id]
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

impl Lowering<'_> {
    pub(super) fn perform(&mut self, id: OperationId, chain: Chain) -> Emitter {
        let (program, operation) = (self.program, &self.program.operations[id]);
        let (style, _) = self.needs.of_call(program, Callee::Perform(id));
        let (mut out, given) = Emitter::new(
            &format!("{}/perform", operation.name),
            self.span_of_library(),
            style,
            &[&operation.params[..], &[Repr::Ref]].concat(),
            &[operation.result],
        );
        let params = &given[..operation.params.len()];
        let innermost = out.load(state!(handler));
        let (object, search, next, unhandled) =
            (out.copy(innermost), out.label(), out.label(), out.label());
        let mut cases = vec![(i64::from(tag::ROOT_HANDLER), unhandled)];
        out.continue_at(search);
        let own_tag = out.tag_of(object.into());
        for (handler_id, index) in self.takers.of_operation.get(&id).cloned().unwrap_or_default() {
            let handler = &program.handlers[handler_id];
            let found =
                Found { id: handler_id, handler, clause: &handler.clauses[index], index, object };
            out.current = out.label();
            cases.push((i64::from(self.handler_tag(handler_id)), out.current));
            if let Some(positions) = &found.clause.instances {
                let (held, taken) = (out.handler_values(object.into(), handler), out.label());
                for &position in positions {
                    let same = out.binary(Binary::Equal, params[0], held[position]);
                    let other = out.branch(same, Likelihood::Unknown);
                    out.exit(Exit::Jump(taken));
                    out.current = other;
                }
                out.exit(Exit::Jump(next));
                out.current = taken;
            }
            match found.clause.kind {
                ClauseKind::InPlace { performs } => {
                    self.run_in_place(&mut out, &found, params, performs, chain)
                }
                ClauseKind::Capturing { .. } => self.capture(&mut out, &found, params),
            }
            out.style = style;
        }
        out.current = search;
        out.exit(Exit::Switch(own_tag, cases, next));
        out.current = next;
        out.load_into(object, field_of(object.into(), field::HANDLER_PARENT));
        out.exit(Exit::Jump(search));
        out.current = unhandled;
        self.tail_call(&mut out, operation.default, given);
        out
    }

    pub(super) fn handler_tag(&self, id: HandlerId) -> u32 {
        tag::handler(
            self.takers.model(id).0,
            self.program.handlers[id].convention == Convention::Cps,
        )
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
            out.jump_to(Target::Stub("eff_abort"), None, &[object.into()]);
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
                &[&self.program.operations[found.clause.operation].params[..], &[Repr::Ref]]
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
