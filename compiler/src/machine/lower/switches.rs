//! A choice among constants: by tests in turn, by LLVM's own switch, or through a hash table.

use effc_abi::{POINTER_TAG, WORD};

use super::emitter::Emitter;
use super::memory::word_at;
use super::statics::Statics;
use crate::machine::{Binary, Exit, Label, Likelihood, Operand};

/// Two to the 64 over the golden ratio, whose powers spread numbers well.
const GOLDEN: i64 = 0x9E37_79B9_7F4A_7C15_u64.cast_signed();
const FACTORS_TRIED: u32 = 64;

/// Whether they are many, and mostly too far from each other for a jump table.
pub fn is_sparse(cases: &[(i64, Label)]) -> bool {
    let mut values = Vec::from_iter(cases.iter().map(|&(value, _)| value));
    values.sort_unstable();
    let gaps = values.windows(2).filter(|pair| pair[0].abs_diff(pair[1]) > 64).count();
    gaps >= 8.max(values.len() / 2)
}

impl Emitter {
    /// A search would guess wrong at every other step. This looks up the number of the case, and switches on that,
    /// which is no jump at all where each case only gives a constant.
    pub fn choose_by_hash(
        &mut self,
        statics: &mut Statics,
        subject: Operand,
        cases: &[(i64, Label)],
        default: Label,
    ) {
        let size = (4 * cases.len()).next_power_of_two();
        let shift = u64::BITS - size.ilog2();
        // The cases that have a slot, each with that, and those that found theirs taken.
        let place = |factor: i64| {
            let (mut is_taken, mut placed, mut others) =
                (vec![false; size], Vec::new(), Vec::new());
            for &case in cases {
                let slot = (case.0.wrapping_mul(factor).cast_unsigned() >> shift) as usize;
                match std::mem::replace(&mut is_taken[slot], true) {
                    false => placed.push((slot, case)),
                    true => others.push(case),
                }
            }
            (factor, placed, others)
        };
        let trials = (1..=FACTORS_TRIED).map(|power| place(GOLDEN.wrapping_pow(power)));
        let (factor, placed, others) =
            trials.min_by_key(|trial| trial.2.len()).expect("some are tried");
        // A slot is a value and a number. A free one has a value that belongs in another.
        let (mut slots, mut numbered) = (vec![[placed[0].1.0, 0]; size], Vec::new());
        for ((slot, (value, label)), number) in placed.into_iter().zip(0..) {
            slots[slot] = [value, number];
            numbered.push((number, label));
        }
        let table = statics.object(slots.concat().into_iter().map(Operand::Word).collect());
        let product = self.binary(Binary::Multiply, subject, factor);
        let slot = self.binary(Binary::ShiftRightUnsigned, product, i64::from(shift));
        let distance = self.binary(Binary::Multiply, slot, 2 * WORD as i64);
        let entry = self.binary(Binary::Offset, table, distance);
        let entry = self.binary(Binary::Offset, entry, -(POINTER_TAG as i64));
        let [value, number] = [0, 1].map(|index| self.load(word_at(entry, index)));
        let is_there = self.binary(Binary::Equal, value, subject);
        let missing = self.branch(is_there, Likelihood::Unknown);
        self.choose(number, numbered, None);
        self.current = missing;
        self.choose(subject, others, Some(default));
    }

    /// A switch in which, without a default, some case fits.
    pub fn choose(
        &mut self,
        subject: Operand,
        mut cases: Vec<(i64, Label)>,
        default: Option<Label>,
    ) {
        // LLVM's quick instruction selector leaves a block with a switch to the slow one.
        let most_tested = if self.options.optimise { 2 } else { 8 };
        if cases.len() + usize::from(default.is_some()) > most_tested {
            // A jump table then needs no check of its bounds.
            let impossible = (default.is_none() && cases.len() > 3).then(|| self.label());
            let default = default.or(impossible).or_else(|| cases.pop().map(|(_, last)| last));
            return self.exit(Exit::Switch(subject, cases, default.expect("there are cases")));
        }
        cases.sort_by_key(|&(value, _)| value != 0);
        let Some(last) = default.or_else(|| cases.pop().map(|(_, last)| last)) else { return };
        let cases: Vec<_> = cases.into_iter().map(|(value, label)| (value.into(), label)).collect();
        self.test_in_turn(subject, &cases, last);
    }

    pub fn test_in_turn(&mut self, subject: Operand, cases: &[(Operand, Label)], default: Label) {
        for &(value, target) in cases {
            let (next, likelihood) = (self.label(), Likelihood::Unknown);
            let exit = match value {
                Operand::Word(0) => Exit::Branch(subject, next, target, likelihood),
                _ => {
                    let is_equal = self.binary(Binary::Equal, subject, value);
                    Exit::Branch(is_equal, target, next, likelihood)
                }
            };
            self.exit(exit);
            self.current = next;
        }
        self.exit(Exit::Jump(default));
    }
}
