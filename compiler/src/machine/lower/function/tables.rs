//! Has the runtime make one of `core::tables` from a description.
//!
//! That has each object after its parts: its size, how many of its fields are such parts, their
//! positions, and then its words.

use effc_abi::{Header, Kind, tag};
use effc_middle::core::{Op, Prim, Statement};

use super::super::primitives::{array_start, array_tag};
use super::Lowerer;
use crate::machine::Operand;

/// Stands for a part while the words of its holder are arranged. No constant is odd.
const HOLE: i64 = 1;

impl Lowerer<'_, '_> {
    pub(super) fn table(&mut self, whole: &Statement) -> Operand {
        let mut description = vec![
            Operand::Word(Header::new(Kind::Array, tag::RAW_ARRAY).0 as i64),
            Operand::Word(0),
        ];
        self.describe(whole, &mut description);
        description[1] = Operand::Word((description.len() as i64 - 2) << 1);
        let description = self.lowering.statics.object(description);
        self.out().call_allocating("make_table", &[description])
    }

    fn describe(&mut self, statement: &Statement, description: &mut Vec<Operand>) {
        let mut args = Vec::new();
        for &atom in &statement.args {
            let part = atom.var().and_then(|var| self.tables.parts.get(&var).copied());
            args.push(match part {
                Some(part) => {
                    self.describe(part, description);
                    Operand::Word(HOLE)
                }
                None => self.operand(atom),
            });
        }
        let words = match statement.op {
            Op::Prim(Prim::Array) => {
                let tag = array_tag(self.lowering.program, statement.results[0].ty);
                [&array_start(tag, args.len())[..], &args].concat()
            }
            Op::Construct(shape) if self.lowering.program.shapes[shape].is_transparent => return,
            op => self.object(op, &args),
        };
        let holes = (1..words.len()).filter(|&at| words[at] == Operand::Word(HOLE));
        let holes: Vec<usize> = holes.collect();
        let numbers = [words.len(), holes.len()].into_iter().chain(holes);
        description.extend(numbers.map(|number| Operand::Word(number as i64)).chain(words));
    }
}
