//! The three calling conventions, and the calls between them.

use effc_abi::{WORD, field};
use effc_middle::core::Convention;

use super::emitter::{Emitter, runtime_step};
use super::memory::{self, field_of, state, word_at};
use super::repr::{Repr, class};
use crate::machine::{
    Binary, Class, Exit, Instruction, Operand, Place, ProcedureId, Register, Room, Target,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// `(arguments…)`, and a native return.
    Plain,
    /// `(heap, roots, arguments…)`, and a native return of `(heap, results…)`.
    Direct,
    /// `(heap, roots, stack, arguments…)`. To return is to call the code just below `stack`.
    Cps,
}

impl From<Convention> for Style {
    fn from(convention: Convention) -> Self {
        match convention {
            Convention::Direct => Self::Direct,
            Convention::Cps => Self::Cps,
        }
    }
}

pub struct Callable {
    pub target: Target,
    pub style: Style,
    /// Whether objects can move during the call.
    pub collects: bool,
}

impl Callable {
    pub fn new(id: ProcedureId, style: Style, collects: bool) -> Self {
        Self { target: Target::Procedure(id), style, collects }
    }

    pub fn indirect(code: Operand, style: Style) -> Self {
        Self { target: Target::Indirect(code), style, collects: true }
    }
}

impl Emitter {
    /// Splits values into those that fit the room and the rest, each with its place in the transfer
    /// area. Nothing can collect between a store there and its load.
    fn distribute<T: Copy + Into<Operand>>(
        &self,
        values: &[T],
        Room { mut words, mut floats }: Room,
    ) -> (Vec<T>, Vec<(Place, T)>) {
        let (mut in_registers, mut in_memory) = (Vec::new(), Vec::new());
        for &value in values {
            let left = if self.procedure.class_of(value.into()) == Class::Word {
                &mut words
            } else {
                &mut floats
            };
            match left.checked_sub(1) {
                Some(rest) => {
                    *left = rest;
                    in_registers.push(value);
                }
                None => in_memory.push((memory::transfer(in_memory.len()), value)),
            }
        }
        (in_registers, in_memory)
    }

    /// Stores the values that do not fit the room, and gives the others.
    fn send(&mut self, values: &[Operand], room: Room) -> Vec<Operand> {
        let (in_registers, in_memory) = self.distribute(values, room);
        in_memory.into_iter().for_each(|(place, value)| self.store(place, value));
        in_registers
    }

    pub fn receive_arguments(&mut self, params: &[Repr]) -> Vec<Operand> {
        let own: Vec<Register> = params.iter().map(|&repr| self.register(class(repr))).collect();
        let after = |first: &[Register]| {
            self.distribute(&[first, &own].concat(), self.options.prototype().arguments())
        };
        let (in_registers, in_memory) = match self.style {
            Style::Plain => (own.clone(), Vec::new()),
            Style::Direct => after(&[self.heap, self.roots]),
            Style::Cps => after(&[self.heap, self.roots, self.stack]),
        };
        self.procedure.params = in_registers;
        in_memory.into_iter().for_each(|(place, register)| self.load_into(register, place));
        own.into_iter().map(Operand::from).collect()
    }

    /// The address `words` above a base register.
    pub fn above(&mut self, base: Register, words: usize) -> Operand {
        if words == 0 { base.into() } else { self.binary(Binary::Add, base, (words * WORD) as i64) }
    }

    /// Calls direct or plain code, with `saved_roots` words of the root stack in use.
    pub fn call(
        &mut self,
        callee: &Callable,
        saved_roots: usize,
        args: Vec<Operand>,
        results: &[Class],
    ) -> Vec<Operand> {
        let registers: Vec<Register> = results.iter().map(|&class| self.register(class)).collect();
        if callee.style == Style::Plain {
            self.emit(Instruction::Call(registers.clone(), callee.target.clone(), args));
        } else {
            let first = [self.heap.into(), self.above(self.roots, saved_roots)];
            let args =
                self.send(&[&first[..], &args].concat(), self.options.prototype().arguments());
            let (in_registers, in_memory) = self.distribute(
                &[&[self.heap], &registers[..]].concat(),
                self.options.prototype().results(),
            );
            self.emit(Instruction::Call(in_registers, callee.target.clone(), args));
            in_memory.into_iter().for_each(|(place, register)| self.load_into(register, place));
        }
        registers.into_iter().map(Operand::from).collect()
    }

    /// Jumps to managed code. `stack` is given if that is CPS code.
    pub fn jump_to(&mut self, target: Target, stack: Option<Operand>, args: &[Operand]) {
        let first = [self.heap.into(), self.roots.into()];
        let args = self.send(
            &[&first[..], stack.as_slice(), args].concat(),
            self.options.prototype().arguments(),
        );
        self.exit(Exit::TailCall(target, args));
    }

    /// Between styles this is a call and a return. That costs bounded stack, since code can tail-call
    /// back only to a style that needs as little as its own.
    pub fn tail_call(&mut self, callee: &Callable, args: Vec<Operand>, results: &[Class]) {
        match (self.style, callee.style) {
            (Style::Plain, Style::Plain) => self.exit(Exit::TailCall(callee.target.clone(), args)),
            (Style::Direct, Style::Direct) => self.jump_to(callee.target.clone(), None, &args),
            (Style::Cps, Style::Cps) => {
                self.jump_to(callee.target.clone(), Some(self.stack.into()), &args)
            }
            (Style::Plain, _) | (Style::Direct, Style::Cps) => {
                unreachable!("a callee needs no more than its caller")
            }
            (Style::Direct | Style::Cps, _) => {
                let results =
                    self.parked(callee.collects, 0, |out| out.call(callee, 0, args, results));
                self.give(results);
            }
        }
    }

    pub fn give(&mut self, results: Vec<Operand>) {
        match self.style {
            Style::Plain => self.exit(Exit::Return(results)),
            Style::Direct => {
                let results = self.send(
                    &[&[self.heap.into()], &results[..]].concat(),
                    self.options.prototype().results(),
                );
                self.exit(Exit::Return(results));
            }
            Style::Cps => {
                let code = self.return_address();
                self.jump_to(Target::Indirect(code), Some(self.stack.into()), &results);
            }
        }
    }

    pub fn return_address(&mut self) -> Operand {
        self.load(Place { offset: -(WORD as i64), ..word_at(self.stack.into(), 0) })
    }

    pub fn running_segment(&mut self) -> Operand {
        let fiber = self.load(state!(handler));
        self.load(field_of(fiber, field::HANDLER_SEGMENT))
    }

    /// Saves the stack pointer in the running segment, with a frame of `words` above it.
    pub fn park(&mut self, words: usize) {
        if !self.options.optimise {
            return self.call_step("park", &[self.stack.into(), (words as i64).into()], &[]);
        }
        let (segment, top) = (self.running_segment(), self.above(self.stack, words));
        let distance = self.binary(Binary::Subtract, top, segment);
        let distance = self.binary(Binary::Add, distance, effc_abi::POINTER_TAG as i64);
        self.store(field_of(segment, field::SEGMENT_TOP), distance);
        let header = self.load(field_of(segment, 0));
        let is_clean = self.binary(Binary::And, header, effc_abi::Header::CLEAN as i64);
        self.rarely(is_clean, |out| out.call_step("remember_segment", &[segment], &[]));
    }

    /// Takes the stack pointer from the segment that is now running, below a frame of `words`.
    pub fn unpark(&mut self, words: usize) {
        if !self.options.optimise {
            return self.call_step("unpark", &[(words as i64).into()], &[self.stack]);
        }
        let segment = self.running_segment();
        let distance = self.load(field_of(segment, field::SEGMENT_TOP));
        let top = self.binary(Binary::Add, segment, distance);
        self.emit(Instruction::Binary(
            self.stack,
            Binary::Subtract,
            top,
            ((words * WORD + effc_abi::POINTER_TAG) as i64).into(),
        ));
    }

    /// Makes sure that the running segment has room for a frame of `words`, at the start of a
    /// procedure whose live `values` are registers.
    pub fn make_room(&mut self, words: usize, values: &[Operand], reprs: &[Repr]) {
        let done = self.skip_unless(|out| {
            let segment = out.running_segment();
            let length = out.load(field_of(segment, field::LENGTH));
            let bytes = out.binary(Binary::Multiply, length, (WORD / 2) as i64);
            let end = out.binary(Binary::Add, segment, bytes);
            let offset = field_of(segment, field::CONTENTS).offset - (words * WORD) as i64;
            let last_base = out.binary(Binary::Add, end, offset);
            out.binary(Binary::UnsignedLess, last_base, out.stack)
        });
        self.call_collecting(runtime_step("make_room"), &memory::pointers(values, reprs), 0, words);
        self.continue_at(done);
    }

    /// In CPS code, surrounds something that `moves` the segment with saving and restoring the stack pointer.
    pub fn parked<T>(&mut self, moves: bool, words: usize, work: impl FnOnce(&mut Self) -> T) -> T {
        let parks = moves && self.style == Style::Cps;
        if parks {
            self.park(words);
        }
        let result = work(self);
        if parks {
            self.unpark(words);
        }
        result
    }
}
