//! Finds which of several literals a string is, by switches on its length and its words.
//!
//! ```text
//! switch start ["if": a, "then": b, "instruc…": switch length [11: is "instruction"?, 12: switch word 1 […]]]
//! ```
//!
//! The first switch settles a string of under eight bytes. The others only narrow the choice, and the
//! last few candidates are compared in full.

use std::collections::BTreeMap;
use std::rc::Rc;

use effc_abi::WORD;
use effc_front::types::primitive::{Int64Op, IntOp, MemoryOp};

use crate::core::{Atom, BlockId, Builder, Case, Exit, Prim, RuntimeCall, Type};

/// So many are simply compared in turn.
const FEW: usize = 2;
const START_BITS: i64 = 56;
const START_MASK: i64 = (1 << START_BITS) - 1;

#[derive(Clone)]
pub struct Candidate {
    pub literal: Atom,
    pub bytes: Rc<[u8]>,
    pub target: BlockId,
}

/// What a switch looks at. Each comes only after those before it.
#[derive(Clone, Copy)]
enum Feature {
    /// The first seven bytes, and above them by how much the length falls short of eight.
    Start,
    Length,
    Word(usize),
}

/// Ends the block.
pub fn choose(out: &mut Builder, subject: Atom, candidates: Vec<Candidate>, otherwise: BlockId) {
    let mut pending = vec![(out.current(), candidates, Some(Feature::Start))];
    while let Some((block, candidates, feature)) = pending.pop() {
        out.enter(block);
        let Some(feature) = feature.filter(|_| candidates.len() > FEW) else {
            compare_in_turn(out, subject, &candidates, otherwise);
            continue;
        };
        let mut groups: BTreeMap<i64, Vec<Candidate>> = BTreeMap::new();
        for each in candidates {
            groups.entry(feature.of_literal(&each.bytes)).or_default().push(each);
        }
        let (value, cases) =
            (feature.of(out, subject), Vec::from_iter(groups.keys().copied().map(Case::Int)));
        let (arms, default) = out.switch(value, &cases, true);
        out.enter(default.expect("the switch has a default"));
        out.exit(Exit::Jump(otherwise, Vec::new()));
        for (arm, group) in arms.into_iter().zip(groups.into_values()) {
            if matches!(feature, Feature::Start) && group[0].bytes.len() < WORD {
                out.enter(arm);
                out.exit(Exit::Jump(group[0].target, Vec::new()));
            } else {
                let next = feature.next(&group);
                pending.push((arm, group, next));
            }
        }
    }
}

fn compare_in_turn(out: &mut Builder, subject: Atom, candidates: &[Candidate], otherwise: BlockId) {
    for &Candidate { literal, target, .. } in candidates {
        let is_equal =
            out.prim(Prim::Runtime(RuntimeCall::StringEqual), &[subject, literal], Type::Int);
        let (yes, no) = out.branch(is_equal);
        out.enter(yes);
        out.exit(Exit::Jump(target, Vec::new()));
        out.enter(no);
    }
    out.exit(Exit::Jump(otherwise, Vec::new()));
}

impl Feature {
    fn of(self, out: &mut Builder, string: Atom) -> Atom {
        match self {
            Self::Start => {
                let [word, length] = [Self::Word(0), Self::Length].map(|part| part.of(out, string));
                let mut integer =
                    |op, left, right| out.prim(Prim::Int(op), &[left, right], Type::Int);
                let excess = integer(IntOp::Subtract, length, Atom::Int(WORD as i64));
                let is_short = integer(IntOp::ShiftRightArithmetic, excess, Atom::Int(62));
                let shortfall = integer(IntOp::And, excess, is_short);
                let high = integer(IntOp::ShiftLeft, shortfall, Atom::Int(START_BITS));
                let low = integer(IntOp::And, word, Atom::Int(START_MASK));
                integer(IntOp::Or, high, low)
            }
            Self::Length => out.prim(Prim::Memory(MemoryOp::StringLength), &[string], Type::Int),
            Self::Word(index) => {
                let place = [string, Atom::Int((index * WORD) as i64)];
                let word = out.prim(Prim::Memory(MemoryOp::BytesGet64), &place, Type::Int64);
                out.prim(Prim::Int64(Int64Op::ToInt), &[word], Type::Int)
            }
        }
    }

    fn of_literal(self, bytes: &[u8]) -> i64 {
        let value = match self {
            Self::Start => {
                let shortfall = (bytes.len() as i64 - WORD as i64).min(0);
                shortfall << START_BITS | Self::Word(0).of_literal(bytes) & START_MASK
            }
            Self::Length => bytes.len() as i64,
            Self::Word(index) => {
                let own = bytes[index * WORD..].iter().take(WORD);
                own.rfold(0, |word, &byte| word << 8 | i64::from(byte))
            }
        };
        value << 1 >> 1
    }

    /// What tells apart the candidates that agree in this.
    fn next(self, candidates: &[Candidate]) -> Option<Self> {
        let (first, from) = match self {
            Self::Start => return Some(Self::Length),
            Self::Length => (&candidates[0].bytes, 0),
            Self::Word(index) => (&candidates[0].bytes, index + 1),
        };
        (from..first.len().div_ceil(WORD)).map(Self::Word).find(|word| {
            candidates.iter().any(|other| word.of_literal(&other.bytes) != word.of_literal(first))
        })
    }
}
