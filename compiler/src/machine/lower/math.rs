//! Functions of the C library that need no call, and give the same bits. The oldest x86-64 has no
//! instructions that round.

use std::f64::consts::SQRT_2;

use effc_front::types::primitive::MathFunction;

use super::emitter::Emitter;
use crate::machine::{Binary, Class, External, Operand, Unary};

/// From here up, every float is an integer.
const WHOLE: f64 = (1_u64 << 52) as f64;

fn float(value: f64) -> Operand {
    Operand::Float(value.to_bits())
}

impl Emitter {
    pub(super) fn with_sign_of(&mut self, magnitude: Operand, sign: Operand) -> Operand {
        let [magnitude, sign] = [(magnitude, i64::MAX), (sign, i64::MIN)].map(|(value, mask)| {
            let bits = self.unary(Unary::FloatBits, value);
            self.binary(Binary::And, bits, mask)
        });
        let bits = self.binary(Binary::Or, magnitude, sign);
        self.unary(Unary::FloatFromBits, bits)
    }

    pub(super) fn truncate(&mut self, value: Operand) -> Operand {
        self.through_word(value, |out| out.unary(Unary::FloatToWord, value))
    }

    pub(super) fn floor(&mut self, value: Operand) -> Operand {
        self.through_word(value, |out| {
            let (word, truncated) = out.integer_part(value);
            let has_risen = out.binary(Binary::FloatLess, value, truncated);
            out.binary(Binary::Subtract, word, has_risen)
        })
    }

    pub(super) fn ceiling(&mut self, value: Operand) -> Operand {
        self.through_word(value, |out| {
            let (word, truncated) = out.integer_part(value);
            let has_fallen = out.binary(Binary::FloatLess, truncated, value);
            out.binary(Binary::Add, word, has_fallen)
        })
    }

    /// Adding a whole half would carry the float just below a half up to one.
    pub(super) fn round(&mut self, value: Operand) -> Operand {
        self.through_word(value, |out| {
            let nearly_half = out.with_sign_of(float(0.5_f64.next_down()), value);
            let moved = out.binary(Binary::FloatAdd, value, nearly_half);
            out.unary(Unary::FloatToWord, moved)
        })
    }

    /// `pow` of `[x, 2.0]`. For a result of moderate size glibc errs by less than a 32nd of the last place before it
    /// rounds, so it agrees with a product unless the exact square is that near to halfway between two floats.
    pub(super) fn square(&mut self, args: &[Operand]) -> Operand {
        const FRACTION: i64 = (1 << 52) - 1;
        const MODERATE: i64 = 64;
        let bits = self.unary(Unary::FloatBits, args[0]);
        let fraction = self.binary(Binary::And, bits, FRACTION);
        let mantissa = self.binary(Binary::Or, fraction, FRACTION + 1);
        // A square that carries loses 53 bits, and any other 52. They go to the top of a word.
        let carries =
            self.binary(Binary::LessOrEqual, SQRT_2.to_bits() as i64 & FRACTION, fraction);
        let shift = self.binary(Binary::Subtract, 12, carries);
        let exact = self.binary(Binary::Multiply, mantissa, mantissa);
        let lost = self.binary(Binary::ShiftLeft, exact, shift);
        let from_margin = self.binary(Binary::Subtract, lost, 15 << 59);
        let is_near_half = self.binary(Binary::UnsignedLess, from_margin, 2 << 59);

        let magnitude = self.binary(Binary::And, bits, i64::MAX);
        let from_least = self.binary(Binary::Subtract, magnitude, (1023 - MODERATE) << 52);
        let is_extreme = self.binary(Binary::UnsignedLess, (2 * MODERATE) << 52, from_least);
        let is_nonzero = self.binary(Binary::UnsignedLess, 0, magnitude);
        let is_extreme = self.binary(Binary::And, is_extreme, is_nonzero);

        let is_doubtful = self.binary(Binary::Or, is_near_half, is_extreme);
        let product = self.binary(Binary::FloatMultiply, args[0], args[0]);
        let result = self.copy(product);
        self.rarely(is_doubtful, |out| {
            let power = out.call_c(MathFunction::Pow.name(), External::Pure, args, Class::Float);
            out.assign(result, power);
        });
        result.into()
    }

    fn integer_part(&mut self, value: Operand) -> (Operand, Operand) {
        let word = self.unary(Unary::FloatToWord, value);
        (word, self.unary(Unary::WordToFloat, word))
    }

    /// The word as a float with the value's sign, unless the value can have no fraction.
    fn through_word(&mut self, value: Operand, word: impl FnOnce(&mut Self) -> Operand) -> Operand {
        let magnitude = self.unary(Unary::FloatMagnitude, value);
        let may_have_fraction = self.binary(Binary::FloatLess, magnitude, float(WHOLE));
        let word = word(self);
        let rounded = self.unary(Unary::WordToFloat, word);
        let signed = self.with_sign_of(rounded, value);
        self.select(may_have_fraction, signed, value)
    }
}
