//! Installing handlers, returning from them, and resuming continuations.

use effc_abi::{FIRST_SEGMENT_WORDS, Header, Kind, TRANSFER_WORDS, WORD, field, tag};
use effc_middle::core::{ClauseKind, Convention, FunctionId, Handler, HandlerId};

use super::calls::{Callable, Style};
use super::emitter::Emitter;
use super::memory::{self, field_of, state, word_at};
use super::needs::may_leave;
use super::repr::{Repr, class, classes, reprs};
use super::{Lowering, Routine};
use crate::machine::{
    Binary, Exit, Instruction, Likelihood, Operand, Place, Prototype, Room, Target,
};

/// Where the arguments of an exit wait while the native stack is unwound.
pub fn exit_arguments() -> impl Iterator<Item = Place> {
    (TRANSFER_WORDS / 2..).map(memory::transfer)
}

fn value_reprs(handler: &Handler) -> Vec<Repr> {
    reprs(&[&handler.environment[..], &handler.state].concat())
}

/// Every register in which CPS code can return a result, for code that only passes results on.
fn all_registers(prototype: Prototype) -> Vec<Repr> {
    const HEAP_ROOTS_AND_STACK: usize = 3;
    let Room { words, floats } = prototype.arguments();
    [vec![Repr::Int; words - HEAP_ROOTS_AND_STACK], vec![Repr::Float; floats]].concat()
}

impl Emitter {
    /// The environment and the state.
    pub fn handler_values(&mut self, object: Operand, handler: &Handler) -> Vec<Operand> {
        self.load_fields(object, &value_reprs(handler), field::HANDLER_VALUES)
    }

    pub fn set_handler_state(&mut self, object: Operand, handler: &Handler, state: &[Operand]) {
        let positions = memory::arrange(&value_reprs(handler), field::HANDLER_VALUES)
            .0
            .split_off(handler.environment.len());
        for ((position, &value), repr) in
            positions.into_iter().zip(state).zip(reprs(&handler.state))
        {
            self.write_field(object, position, value, repr);
        }
    }

    /// A loop of shallow handlers resumes one fiber as the first thing that a new one does. The new one
    /// then just takes the segment. The runtime has the other cases.
    fn link_shallow(&mut self, continuation: Operand) {
        let [top, bottom] = [field::CONTINUATION_TOP, field::CONTINUATION_BOTTOM]
            .map(|index| field_of(continuation, index));
        let (resumed, other) = (self.load(top), self.load(bottom));
        let (running, done) = (self.running_segment(), self.label());
        let [used, below] = [field::SEGMENT_TOP, field::SEGMENT_BELOW]
            .map(|index| self.load(field_of(running, index)));
        let frames = self.binary(Binary::Subtract, used, (field::SEGMENT_FRAMES * WORD) as i64);
        let (several, busy) =
            (self.binary(Binary::Xor, resumed, other), self.binary(Binary::Or, frames, below));
        let is_hard = self.binary(Binary::Or, several, busy);
        let easy = self.branch(is_hard, Likelihood::Unknown);
        self.call_runtime("resume_shallow", &[continuation], class(Repr::Int));
        self.exit(Exit::Jump(done));
        self.current = easy;
        [top, bottom].into_iter().for_each(|place| self.store(place, 0));
        let (fiber, segment) =
            (self.load(state!(handler)), self.load(field_of(resumed, field::HANDLER_SEGMENT)));
        self.write_field(fiber, field::HANDLER_SEGMENT, segment, Repr::Ref);
        self.continue_at(done);
    }

    /// The handler that is ending, and the one that takes its place.
    fn innermost_and_parent(&mut self) -> (Operand, Operand) {
        let object = self.load(state!(handler));
        (object, self.load(field_of(object, field::HANDLER_PARENT)))
    }
}

impl Lowering<'_> {
    pub(super) fn install(&mut self, id: HandlerId) -> Emitter {
        let handler = &self.program.handlers[id];
        let (own, body) = (value_reprs(handler), &self.program.functions[handler.body]);
        let params = [&own[..], &reprs(body.params())].concat();
        let (mut out, given) =
            self.helper(handler.body, "install", handler.convention.into(), &params);
        out.poll(&given, &params);
        let (values, args) = given.split_at(own.len());
        let push = |out: &mut Emitter, tag: Operand, segment: Operand, link: Operand| {
            let parent = out.load(state!(handler));
            let mut words = memory::record(0, &[parent, segment, link], &own, values);
            words[0] = out.binary(Binary::Add, tag, words[0]);
            let object = out.allocate(&words);
            out.store(state!(handler), object);
        };
        if body.convention == Convention::Cps {
            self.enter_fiber(&mut out);
            let segment = self.first_segment(&mut out);
            push(
                &mut out,
                self.handler_tag(id),
                segment,
                self.code(Routine::Return(self.takers.model(id))),
            );
            out.emit(Instruction::Binary(
                out.stack,
                Binary::Add,
                segment,
                field_of(segment, field::SEGMENT_FRAMES).offset.into(),
            ));
            self.tail_call(&mut out, handler.body, args.to_vec());
        } else {
            if out.style == Style::Cps {
                out.park(0);
            }
            push(&mut out, self.handler_tag(id), 0.into(), 0.into());
            self.run_direct_body(&mut out, handler, args.to_vec());
        }
        out
    }

    fn first_segment(&mut self, out: &mut Emitter) -> Operand {
        let size = field::SEGMENT_FRAMES + FIRST_SEGMENT_WORDS;
        let fixed = [
            Header::new(Kind::Segment, 0).0 as usize,
            (size - field::CONTENTS) << 1,
            field::SEGMENT_FRAMES * WORD,
            0,
        ];
        out.increment(state!(segments), 1);
        out.bump(
            &[&fixed.map(|word| Operand::Word(word as i64))[..], &[self.code(Routine::Underflow)]]
                .concat(),
            size,
        )
    }

    /// Calls the body; through `eff_try` if a clause may abort it.
    fn run_direct_body(&mut self, out: &mut Emitter, handler: &Handler, args: Vec<Operand>) {
        let mut body = self.function(handler.body);
        let may_abort = handler.clauses.iter().any(|clause| may_leave(self.program, clause.code))
            && body.style == Style::Direct;
        if may_abort {
            out.store(state!(exit), self.code(Routine::Function(handler.body)));
            body = Callable { target: self.stub("eff_try", "eff_try_narrow"), ..body };
        }
        let results =
            out.call(&body, 0, args, &classes(&self.program.functions[handler.body].results));
        if may_abort {
            let exit = out.load(state!(exit));
            let returned = out.branch(exit, Likelihood::Unknown);
            out.store(state!(exit), 0);
            if out.style == Style::Cps {
                out.unpark(0);
            }
            out.tail_call(&Callable::indirect(exit, out.style), Vec::new(), &[]);
            out.current = returned;
        }
        let (object, parent) = out.innermost_and_parent();
        let values = out.handler_values(object, handler);
        out.store(state!(handler), parent);
        if out.style == Style::Cps {
            out.unpark(0);
        }
        self.tail_call(out, handler.value, [values, results].concat());
    }

    pub(super) fn stub(&self, wide: &'static str, narrow: &'static str) -> Target {
        Target::Stub(if self.options.prototype() == Prototype::Wide { wide } else { narrow })
    }

    pub(super) fn exit_code(&mut self, id: FunctionId, convention: Convention) -> Emitter {
        let (mut out, _) = self.helper(id, "exit", convention.into(), &[]);
        let params = self.program.functions[id].params().iter().zip(exit_arguments());
        let args = params.map(|(param, place)| out.load_as(class(*param), place)).collect();
        self.tail_call(&mut out, id, args);
        out
    }

    /// Suspends the code that is running, before a fiber takes over. Direct code needs no frame for
    /// that: CPS code only ever jumps, so its native return address is still on top when the fiber ends.
    fn enter_fiber(&mut self, out: &mut Emitter) {
        if out.style == Style::Cps {
            out.park(0);
        } else if self.options.debug {
            out.store(word_at(out.roots.into(), 0), self.statics.bytes(&[], tag::FIBER_NOTE));
            out.emit(Instruction::Binary(
                out.roots,
                Binary::Add,
                out.roots.into(),
                (WORD as i64).into(),
            ));
        }
        out.style = Style::Cps;
    }

    /// Goes back to the code under `parent`, which entered the fiber in the given convention.
    pub(super) fn leave_fiber(&self, out: &mut Emitter, parent: Operand, convention: Convention) {
        out.store(state!(handler), parent);
        out.style = convention.into();
        if out.style == Style::Cps {
            out.unpark(0);
        } else if self.options.debug {
            out.emit(Instruction::Binary(
                out.roots,
                Binary::Subtract,
                out.roots.into(),
                (WORD as i64).into(),
            ));
        }
    }

    pub(super) fn fiber_return(&mut self, id: HandlerId) -> Emitter {
        let handler = &self.program.handlers[id];
        let (mut out, results) = self.helper(
            handler.body,
            "return",
            Style::Cps,
            &reprs(&self.program.functions[handler.body].results),
        );
        let (object, parent) = out.innermost_and_parent();
        let values = out.handler_values(object, handler);
        self.leave_fiber(&mut out, parent, handler.convention);
        self.tail_call(&mut out, handler.value, [values, results].concat());
        out
    }

    pub(super) fn return_through(&mut self) -> Emitter {
        let (mut out, results) = self.runtime_helper(
            "return_through",
            Style::Cps,
            &all_registers(self.options.prototype()),
        );
        let (_, parent) = out.innermost_and_parent();
        self.leave_fiber(&mut out, parent, Convention::Cps);
        out.give(results);
        out
    }

    /// A return has emptied the segment. It goes on in the one below, or else the fiber has ended.
    pub(super) fn underflow(&mut self) -> Emitter {
        let (mut out, results) =
            self.runtime_helper("underflow", Style::Cps, &all_registers(self.options.prototype()));
        let segment = out.running_segment();
        let below = out.load(field_of(segment, field::SEGMENT_BELOW));
        let ended = out.branch(below, Likelihood::Unknown);
        out.call_allocating("segment_underflow", &[]);
        out.unpark(0);
        out.give(results.clone());
        out.current = ended;
        let fiber = out.load(state!(handler));
        let code = out.load(field_of(fiber, field::HANDLER_LINK));
        out.jump_to(Target::Indirect(code), Some(out.stack.into()), &results);
        out
    }

    /// The code of a continuation, which takes the operation's result and the next state.
    pub(super) fn resume(&mut self, id: HandlerId, index: usize) -> Emitter {
        let handler = &self.program.handlers[id];
        let clause = &handler.clauses[index];
        let ClauseKind::Capturing { multi_shot, resume } = clause.kind else {
            unreachable!("only such a clause has a continuation")
        };
        let params = [
            vec![Repr::Ref, self.program.operations[clause.operation].result.into()],
            reprs(&handler.state),
        ]
        .concat();
        let (mut out, given) = self.helper(clause.code, "resume", resume.into(), &params);
        if !handler.shallow && resume != handler.convention {
            // The continuation shares a class with CPS closures, but its own handler is direct.
            let direct = self.procedures.push(None);
            let (mut inner, inner_given) =
                self.helper(clause.code, "resume", Style::Direct, &params);
            self.relink(&mut inner, handler, multi_shot, &inner_given, &params);
            self.procedures[direct] = Some(inner.finish());
            out.tail_call(
                &Callable::new(direct, Style::Direct, true),
                given,
                &classes(&self.program.functions[handler.value].results),
            );
        } else {
            self.relink(&mut out, handler, multi_shot, &given, &params);
        }
        out
    }

    fn relink(
        &mut self,
        out: &mut Emitter,
        handler: &Handler,
        multi_shot: bool,
        given: &[Operand],
        params: &[Repr],
    ) {
        let mut continuation = given[0];
        if multi_shot {
            out.poll(given, params);
            continuation = out.call_allocating("clone_continuation", &[continuation]);
        }
        self.enter_fiber(out);
        if handler.shallow {
            out.link_shallow(continuation);
        } else {
            let [top, bottom] =
                [field::CONTINUATION_TOP, field::CONTINUATION_BOTTOM].map(|index| {
                    let fiber = out.load(field_of(continuation, index));
                    // A used continuation may stay reachable, and must not keep the fibers alive.
                    out.store(field_of(continuation, index), 0);
                    fiber
                });
            out.set_handler_state(bottom, handler, &given[2..]);
            let parent = out.load(state!(handler));
            out.write_field(bottom, field::HANDLER_PARENT, parent, Repr::Ref);
            out.store(state!(handler), top);
        }
        out.unpark(0);
        out.give(vec![given[1]]);
    }
}
