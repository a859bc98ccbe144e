//! The small questions that are asked of the machine language's nodes.

use super::tree::{
    Binary, Class, Exit, Instruction, Label, Linkage, Operand, Procedure, Program, Register,
    Target, Unary,
};

impl Program {
    pub fn size(&self) -> usize {
        self.procedures.values().map(Procedure::size).sum()
    }

    pub fn linkage(&self, target: &Target) -> Linkage {
        match target {
            Target::Procedure(id) => self.procedures[*id].linkage,
            Target::Indirect(_) | Target::Stub(_) => Linkage::Managed,
            Target::External(..) => Linkage::C,
        }
    }
}

impl Procedure {
    pub fn class_of(&self, operand: Operand) -> Class {
        match operand {
            Operand::Register(register) => self.registers[register],
            Operand::Float(_) => Class::Float,
            Operand::Word(_) | Operand::Code(_) | Operand::Address(..) => Class::Word,
        }
    }

    pub fn operands(&self) -> impl Iterator<Item = Operand> {
        self.blocks.values().flat_map(|block| {
            block.instructions.iter().flat_map(|each| each.accesses().0).chain(block.exit.reads())
        })
    }

    /// What it calls, in tail position too.
    pub fn targets(&self) -> impl Iterator<Item = &Target> {
        self.blocks.values().flat_map(|block| {
            let calls = block.instructions.iter().filter_map(|each| match each {
                Instruction::Call(_, target, _) => Some(target),
                _ => None,
            });
            calls.chain(if let Exit::TailCall(target, _) = &block.exit {
                Some(target)
            } else {
                None
            })
        })
    }

    pub fn size(&self) -> usize {
        self.blocks.values().map(|block| block.instructions.len() + 1).sum()
    }
}

impl Unary {
    /// The classes of the operand and the result.
    pub fn classes(self) -> (Class, Class) {
        match self {
            Self::FloatNegate | Self::FloatSquareRoot => (Class::Float, Class::Float),
            Self::WordToFloat | Self::FloatFromBits => (Class::Word, Class::Float),
            Self::FloatToWord | Self::FloatBits => (Class::Float, Class::Word),
        }
    }
}

impl Binary {
    /// The classes of the operands and the result.
    pub fn classes(self) -> (Class, Class) {
        match self {
            Self::FloatAdd | Self::FloatSubtract | Self::FloatMultiply | Self::FloatDivide => {
                (Class::Float, Class::Float)
            }
            Self::FloatEqual | Self::FloatLess | Self::FloatLessOrEqual | Self::FloatUnordered => {
                (Class::Float, Class::Word)
            }
            _ => (Class::Word, Class::Word),
        }
    }
}

impl Exit {
    pub fn reads(&self) -> Vec<Operand> {
        match self {
            Self::Branch(test, ..) | Self::Switch(test, ..) => vec![*test],
            Self::Return(values) => values.clone(),
            Self::TailCall(target, args) => call_reads(target, args),
            Self::Jump(_) | Self::Unreachable => Vec::new(),
        }
    }

    pub fn successors(&self) -> Vec<Label> {
        match self {
            Self::Jump(target) => vec![*target],
            Self::Branch(_, yes, no, _) => vec![*yes, *no],
            Self::Switch(_, cases, default) => {
                cases.iter().map(|(_, target)| *target).chain([*default]).collect()
            }
            Self::Return(_) | Self::TailCall(..) | Self::Unreachable => Vec::new(),
        }
    }
}

impl Instruction {
    /// What it reads, and what it writes.
    pub fn accesses(&self) -> (Vec<Operand>, Vec<Register>) {
        match self {
            Self::Move(to, value) | Self::Unary(to, _, value) => (vec![*value], vec![*to]),
            Self::Binary(to, _, left, right) => (vec![*left, *right], vec![*to]),
            Self::Select(to, test, yes, no) => (vec![*test, *yes, *no], vec![*to]),
            Self::Load(to, place) => (vec![place.base], vec![*to]),
            Self::Store(place, value) => (vec![place.base, *value], Vec::new()),
            Self::Call(results, target, args) => (call_reads(target, args), results.clone()),
            Self::AssumeEven(value) => (vec![*value], Vec::new()),
            Self::Position(_) => (Vec::new(), Vec::new()),
        }
    }
}

fn call_reads(target: &Target, args: &[Operand]) -> Vec<Operand> {
    let code = if let Target::Indirect(code) = target { Some(*code) } else { None };
    args.iter().copied().chain(code).collect()
}
