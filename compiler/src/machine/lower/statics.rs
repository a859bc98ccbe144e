//! The objects that are part of the executable: literals, and data and closures made only of them.

use effc_abi::{Header, Kind, POINTER_TAG, WORD, tag};
use effc_middle::core::{Atom, Constant, ConstantId};
use num_bigint::Sign;
use rustc_hash::FxHashMap;

use super::Lowering;
use super::repr::Repr;
use crate::machine::{Area, Operand};

#[derive(Default)]
pub struct Statics {
    pub words: Vec<Operand>,
    constants: FxHashMap<ConstantId, Operand>,
    filler: Option<Operand>,
}

/// The contents of a string, with the zeros that follow them.
pub fn padded_words(bytes: &[u8]) -> Vec<i64> {
    let mut padded = bytes.to_vec();
    padded.resize((bytes.len() / WORD + 1) * WORD, 0);
    padded.as_chunks::<WORD>().0.iter().map(|chunk| i64::from_le_bytes(*chunk)).collect()
}

impl Statics {
    pub fn object(&mut self, words: Vec<Operand>) -> Operand {
        let pointer =
            Operand::Address(Area::Statics, (self.words.len() * WORD + POINTER_TAG) as i64);
        self.words.extend(words);
        pointer
    }

    pub fn bytes(&mut self, bytes: &[u8], tag: u32) -> Operand {
        let contents = padded_words(bytes);
        let words = [Header::new(Kind::Bytes, tag).0 as i64, (bytes.len() << 1) as i64]
            .into_iter()
            .chain(contents);
        self.object(words.map(Operand::Word).collect())
    }

    pub fn root_handler(&mut self) -> Operand {
        self.object(super::memory::record(tag::ROOT_HANDLER, &[Operand::Word(0); 3], &[], &[]))
    }
}

impl Lowering<'_> {
    /// An atom other than a variable.
    pub(super) fn literal(&mut self, atom: Atom) -> Operand {
        match atom {
            Atom::Int(value) => Operand::Word(value << 1),
            Atom::Float(bits) => Operand::Float(bits),
            Atom::Constant(id) => self.constant(id),
            Atom::Int64(value) => Operand::Float(value as u64),
            Atom::Filler(ty) => match ty.into() {
                Repr::Int => Operand::Word(0),
                Repr::Float => Operand::Float(0),
                Repr::Ref => self.filler(),
            },
            Atom::Var(_) => unreachable!("a variable is in a register or a frame"),
        }
    }

    /// An object as large as any, whose every field is itself.
    fn filler(&mut self) -> Operand {
        if let Some(known) = self.statics.filler {
            return known;
        }
        let count = self.program.shapes.values().map(|shape| shape.fields.len()).max().unwrap_or(1);
        let filler = self.statics.object(vec![Operand::Word(Header::record(0, count, 0).0 as i64)]);
        self.statics.words.extend(vec![filler; count]);
        *self.statics.filler.insert(filler)
    }

    fn constant(&mut self, id: ConstantId) -> Operand {
        if let Some(&known) = self.statics.constants.get(&id) {
            return known;
        }
        let object = match &self.program.constants[id] {
            Constant::String(bytes) => self.statics.bytes(bytes, tag::STRING),
            Constant::Position(span) => {
                self.statics.bytes(self.sources.position(*span).as_bytes(), tag::STRING)
            }
            Constant::Big(value) => {
                let (sign, magnitude) = value.to_bytes_le();
                self.statics.bytes(
                    &magnitude,
                    if sign == Sign::Minus { tag::NEGATIVE_BIG } else { tag::POSITIVE_BIG },
                )
            }
        };
        *self.statics.constants.entry(id).or_insert(object)
    }
}
