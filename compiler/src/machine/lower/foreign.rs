//! Calls to C, and C's memory.
//!
//! On both targets every argument has a whole register, or eight bytes of the stack, and a narrower value lies in the
//! low bits of those. So there are only words and doubles here: the library has extended each integer and put a
//! `float` in the low half of a double, and ignores what lies beyond the width of a result.

use effc_abi::{field, tag};
use effc_front::types::foreign::Step;
use effc_middle::core::{ForeignId, Passing, Var};

use super::calls::Style;
use super::emitter::Emitter;
use super::function::Lowerer;
use super::memory::{field_of, state, transfer, word_at};
use super::repr::{Repr, class};
use super::{Lowering, Routine};
use crate::machine::{Binary, Class, External, Linkage, Operand, Place, Unary, Width};

impl Lowerer<'_, '_> {
    pub fn call_c(&mut self, id: ForeignId, args: &[Operand]) -> Operand {
        let foreign = &self.lowering.program.foreigns[id];
        let name = self.lowering.statics.bytes(foreign.name.as_bytes(), tag::STRING);
        let out = self.out();
        let words = out.words_for_c(foreign, args, |out, object, _| {
            out.binary(Binary::Add, object, field_of(object, field::CONTENTS).offset)
        });
        let bits = out.call_foreign(foreign, name, &words);
        out.unary(Unary::FloatFromBits, bits)
    }

    /// The arguments wait in the transfer area, while the runtime goes to another stack.
    pub fn call_c_apart(&mut self, id: ForeignId, args: &[Operand], ticket: Var) -> Operand {
        let foreign = &self.lowering.program.foreigns[id];
        let code = self.lowering.code(Routine::Apart(id));
        let out = self.out();
        let hold = |out: &mut Emitter, object, is_shared: bool| {
            out.call_runtime("c_hold", &[object, i64::from(is_shared).into()], Class::Word)
        };
        for (index, word) in out.words_for_c(foreign, args, hold).into_iter().enumerate() {
            out.store(transfer(index), word);
        }
        let value = out.call_runtime("c_start", &[code], Class::Word);
        // Before a callback runs, a collection must put the copies that C holds in the place of their originals.
        self.poll_keeping(ticket, value)
    }
}

impl Lowering<'_> {
    /// What runs on the other stack.
    pub(super) fn apart(&mut self, id: ForeignId) -> Emitter {
        let foreign = &self.program.foreigns[id];
        let name = format!("{}/apart", foreign.name);
        let (mut out, _) = self.emitter(&name, foreign.span, Style::Plain, &[], &[Repr::Int]);
        out.procedure.linkage = Linkage::C;
        let words = Vec::from_iter((0..=foreign.params.len()).map(|at| out.load(transfer(at))));
        let name = self.statics.bytes(foreign.name.as_bytes(), tag::STRING);
        let bits = out.call_foreign(foreign, name, &words);
        out.give(vec![bits]);
        out
    }
}

impl Emitter {
    /// The position, and then the bits of each argument.
    fn words_for_c(
        &mut self,
        foreign: &effc_middle::core::Foreign,
        args: &[Operand],
        address: impl Fn(&mut Self, Operand, bool) -> Operand,
    ) -> Vec<Operand> {
        let mut args = args.iter().copied();
        let mut next = || args.next().expect("the call has all its operands");
        let mut words = vec![next()];
        for &passing in &foreign.params {
            let is_shared = passing == Passing::SharedMemory;
            let address =
                (is_shared || passing == Passing::Memory).then(|| address(self, next(), is_shared));
            let bits = self.unary(Unary::FloatBits, next());
            words.push(address.map_or(bits, |address| self.binary(Binary::And, address, bits)));
        }
        words
    }

    fn call_foreign(
        &mut self,
        foreign: &effc_middle::core::Foreign,
        name: Operand,
        words: &[Operand],
    ) -> Operand {
        let in_register = |(&word, &passing)| match passing {
            Passing::Float => self.unary(Unary::FloatFromBits, word),
            Passing::Word | Passing::Memory | Passing::SharedMemory => word,
        };
        let args = Vec::from_iter(words[1..].iter().zip(&foreign.params).map(in_register));
        self.call_step("c_enter", &[name, words[0]], &[]);
        if foreign.reads_errno {
            self.call_step("c_clear_errno", &[], &[]);
        }
        let class = if foreign.result == Passing::Float { Class::Float } else { Class::Word };
        let result = self.call_c(&foreign.symbol, External::Foreign, &args, class);
        if foreign.reads_errno {
            self.call_step("c_keep_errno", &[], &[]);
        }
        self.store(state!(c_function), 0);
        match foreign.result {
            Passing::Word => result,
            Passing::Float => self.unary(Unary::FloatBits, result),
            Passing::Memory | Passing::SharedMemory => {
                self.call_runtime("c_steady_text", &[result], Class::Word)
            }
        }
    }

    pub fn c_step(&mut self, step: Step, args: &[Operand], result: Var) -> Operand {
        if step == Step::Identity {
            return args[0];
        }
        let as_word = |&arg: &Operand| match self.procedure.class_of(arg) {
            Class::Float => self.unary(Unary::FloatBits, arg),
            Class::Word => arg,
        };
        let words = Vec::from_iter(args.iter().map(as_word));
        let width = match step {
            Step::Load8 | Step::Store8 => Width::Byte,
            Step::Load16 | Step::Store16 => Width::Quarter,
            Step::Load32 | Step::Store32 => Width::Half,
            _ => Width::Full,
        };
        let place = |out: &mut Self| Place { width, ..word_at(out.untag(words[0]), 0) };
        let word = match step {
            Step::Load8 | Step::Load16 | Step::Load32 | Step::Load64 => {
                let place = place(self);
                self.load(place)
            }
            Step::Store8 | Step::Store16 | Step::Store32 | Step::Store64 => {
                let place = place(self);
                self.store(place, words[1]);
                Operand::Word(0)
            }
            Step::Extend => self.extend(words[0], words[1]),
            Step::Read => self.call_allocating(step.name(), &words),
            _ => self.call_runtime(step.name(), &words, Class::Word),
        };
        if class(result) == Class::Float { self.unary(Unary::FloatFromBits, word) } else { word }
    }

    /// The width is nearly always a constant, and LLVM then leaves one instruction.
    fn extend(&mut self, width: Operand, bits: Operand) -> Operand {
        let width = self.untag(width);
        let is_signed = self.binary(Binary::Less, width, 0);
        let [if_signed, otherwise] =
            [Binary::Add, Binary::Subtract].map(|op| self.binary(op, 64, width));
        let spare = self.select(is_signed, if_signed, otherwise);
        let high = self.binary(Binary::ShiftLeft, bits, spare);
        let [signed, unsigned] =
            [Binary::ShiftRight, Binary::ShiftRightUnsigned].map(|op| self.binary(op, high, spare));
        self.select(is_signed, signed, unsigned)
    }
}
