//! The short paths of operations on strings. The runtime has the long ones.

use effc_abi::{Header, Kind, POINTER_TAG, WORD, field, tag};
use effc_front::types::primitive::Service;
use effc_middle::core::RuntimeCall;

use super::emitter::Emitter;
use super::function::RUNTIME_WORDS;
use super::memory::{field_of, word_at};
use super::statics::padded_words;
use crate::machine::{Binary, Class, Exit, Instruction, Likelihood, Operand, Part, Place, Unary};

/// A buffer of fewer bytes fits the room that is reserved before any call that allocates.
const SHORT: i64 = ((RUNTIME_WORDS - field::CONTENTS) * WORD) as i64;

impl Emitter {
    pub(super) fn length_of(&mut self, object: Operand) -> Operand {
        self.load(Place { part: Part::Length, ..field_of(object, field::LENGTH) })
    }

    /// They are padded with zeros.
    fn first_words(&mut self, strings: &[Operand]) -> [Operand; 2] {
        [0, 1].map(|side| {
            self.load(Place { part: Part::Text, ..field_of(strings[side], field::CONTENTS) })
        })
    }

    /// The lengths and the first words settle most comparisons.
    pub(super) fn equal_strings(&mut self, strings: &[Operand]) -> Operand {
        let lengths = [0, 1].map(|side| self.length_of(strings[side]));
        let words = self.first_words(strings);
        let [length, word] = [lengths, words].map(|[a, b]| self.binary(Binary::Xor, a, b));
        let difference = self.binary(Binary::Or, length, word);
        let is_alike = self.binary(Binary::Equal, difference, 0);
        let is_long = self.binary(Binary::Less, (WORD << 1) as i64, lengths[1]);
        let answer = self.tag(is_alike);
        self.ask_runtime_if(&[is_alike, is_long], RuntimeCall::StringEqual, strings, answer)
    }

    /// Only the first word can be read before the length is known to be right.
    pub(super) fn equals_literal(&mut self, string: Operand, bytes: &[u8]) -> Operand {
        let word_at = |out: &mut Self, index| {
            out.load(Place { part: Part::Text, ..field_of(string, field::CONTENTS + index) })
        };
        let mut words =
            padded_words(bytes).into_iter().take(bytes.len().div_ceil(WORD)).enumerate();
        let mut differ = |out: &mut Self, from: Operand, count: usize| {
            let all = words.by_ref().take(count).fold(from, |so_far, (index, expected)| {
                let found = word_at(out, index);
                let difference = out.binary(Binary::Xor, found, expected);
                out.binary(Binary::Or, so_far, difference)
            });
            out.binary(Binary::Equal, all, 0)
        };
        let length = self.length_of(string);
        let lengths = self.binary(Binary::Xor, length, (bytes.len() << 1) as i64);
        let is_alike = differ(self, lengths, 1);
        let result = self.copy(is_alike);
        if bytes.len() > WORD {
            let done = self.branch(is_alike, Likelihood::Unknown);
            let is_equal = differ(self, 0.into(), usize::MAX);
            self.assign(result, is_equal);
            self.continue_at(done);
        }
        self.tag(result.into())
    }

    pub(super) fn compare_strings(&mut self, strings: &[Operand]) -> Operand {
        let words = self.first_words(strings);
        let is_alike = self.binary(Binary::Equal, words[0], words[1]);
        let [left, right] = words.map(|word| self.unary(Unary::SwapBytes, word));
        let is_less = self.binary(Binary::UnsignedLess, left, right);
        let answer = self.select(is_less, (-1 << 1).into(), (1 << 1).into());
        self.ask_runtime_if(&[is_alike], RuntimeCall::StringCompare, strings, answer)
    }

    /// The runtime's answer if all the conditions hold, and else the one that is given.
    fn ask_runtime_if(
        &mut self,
        conditions: &[Operand],
        call: RuntimeCall,
        args: &[Operand],
        answer: Operand,
    ) -> Operand {
        let (result, done) = (self.copy(answer), self.label());
        for &condition in conditions {
            let next = self.label();
            self.exit(Exit::Branch(condition, next, done, Likelihood::Unknown));
            self.current = next;
        }
        let answer = self.call_runtime(call.name(), args, Class::Word);
        self.assign(result, answer);
        self.continue_at(done);
        result.into()
    }

    pub(super) fn make_bytes(&mut self, length: Operand) -> Operand {
        let (result, done) = (self.register(Class::Word), self.label());
        let is_long = self.binary(Binary::LessOrEqual, SHORT << 1, length);
        let short = self.branch(is_long, Likelihood::Rarely);
        let long = self.call_allocating(Service::BytesMake.name(), &[length]);
        self.assign(result, long);
        self.continue_at(done);

        self.current = short;
        let start = self.heap.into();
        self.emit(Instruction::Binary(result, Binary::Add, start, (POINTER_TAG as i64).into()));
        self.store(word_at(start, 0), Header::new(Kind::Bytes, tag::STRING).0 as i64);
        self.store(word_at(start, field::LENGTH), length);
        let bytes = self.untag(length);
        let in_whole_words = self.binary(Binary::And, bytes, -(WORD as i64));
        let shifted = self.binary(Binary::Add, start, in_whole_words);
        self.store(word_at(shifted, field::CONTENTS), 0);
        let end = self.binary(Binary::Add, shifted, ((field::CONTENTS + 1) * WORD) as i64);
        self.assign(self.heap, end);
        self.continue_at(done);
        result.into()
    }
}
