//! Checks classes and calling conventions, and that no register is read before it is written.
//! A failure is a fault in the compiler.

use fixedbitset::FixedBitSet;

use super::tree::{
    ARGUMENT_FLOATS, ARGUMENT_WORDS, Class, Exit, Instruction, Label, Linkage, Operand, Procedure,
    Program, RESULT_FLOATS, RESULT_WORDS, Register, Target,
};
use crate::index::{Id, IdVec};

type Checked = Result<(), String>;

pub fn check(program: &Program) -> Checked {
    program.procedures.iter().try_for_each(|(id, procedure)| {
        let checker = Checker { program, procedure };
        checker
            .classes()
            .and_then(|()| checker.definedness())
            .map_err(|fault| format!("in {}{id}: {fault}", procedure.name))
    })
}

struct Checker<'a> {
    program: &'a Program,
    procedure: &'a Procedure,
}

fn require(holds: bool, fault: &str) -> Checked {
    if holds { Ok(()) } else { Err(fault.into()) }
}

fn fits_registers(classes: &[Class], words: usize, floats: usize) -> Checked {
    let count = |class: Class| classes.iter().filter(|&&each| each == class).count();
    require(
        (1..=words).contains(&count(Class::Word)) && count(Class::Float) <= floats,
        "the values do not fit the managed convention",
    )
}

impl Checker<'_> {
    fn classes_of(&self, operands: impl IntoIterator<Item = impl Into<Operand>>) -> Vec<Class> {
        operands.into_iter().map(|operand| self.procedure.class_of(operand.into())).collect()
    }

    /// `results` is `None` where they are whatever the callee gives.
    fn call(&self, target: &Target, args: &[Operand], results: Option<&[Class]>) -> Checked {
        let args = self.classes_of(args.iter().copied());
        match (target, self.program.linkage(target)) {
            (Target::Procedure(id), Linkage::Plain) => {
                let callee = &self.program.procedures[*id];
                require(
                    callee.params.iter().map(|&param| callee.registers[param]).eq(args),
                    "the arguments do not match",
                )?;
                require(results == Some(&callee.results), "the results do not match")
            }
            (_, Linkage::Managed) => {
                fits_registers(&args, ARGUMENT_WORDS, ARGUMENT_FLOATS)?;
                results
                    .map_or(Ok(()), |results| fits_registers(results, RESULT_WORDS, RESULT_FLOATS))
            }
            _ => require(
                results.is_some_and(|results| results.len() <= 1),
                "a C function has one result at most",
            ),
        }
    }

    fn classes(&self) -> Checked {
        let is_managed = self.procedure.linkage == Linkage::Managed;
        self.procedure.blocks.values().try_for_each(|block| {
            block.instructions.iter().try_for_each(|instruction| self.instruction(instruction))?;
            match &block.exit {
                Exit::Return(values) if is_managed => fits_registers(
                    &self.classes_of(values.iter().copied()),
                    RESULT_WORDS,
                    RESULT_FLOATS,
                ),
                Exit::Return(values) => require(
                    self.classes_of(values.iter().copied()) == self.procedure.results,
                    "a return does not match",
                ),
                Exit::TailCall(target, args) => {
                    require(
                        self.program.linkage(target) == self.procedure.linkage,
                        "a tail call changes the convention",
                    )?;
                    self.call(target, args, (!is_managed).then_some(&self.procedure.results))
                }
                Exit::Branch(test, ..) | Exit::Switch(test, ..) => {
                    require(self.classes_of([*test]) == [Class::Word], "a test is not a word")
                }
                Exit::Jump(_) | Exit::Unreachable => Ok(()),
            }
        })
    }

    fn instruction(&self, instruction: &Instruction) -> Checked {
        let class = |register: &Register| self.procedure.registers[*register];
        let (operands, expected) = match instruction {
            Instruction::Move(to, from) => (vec![*from], vec![class(to)]),
            Instruction::Unary(to, op, value) => {
                (vec![*value, (*to).into()], vec![op.classes().0, op.classes().1])
            }
            Instruction::Binary(to, op, left, right) => (
                vec![*left, *right, (*to).into()],
                vec![op.classes().0, op.classes().0, op.classes().1],
            ),
            Instruction::Select(to, test, yes, no) => {
                (vec![*test, *yes, *no], vec![Class::Word, class(to), class(to)])
            }
            Instruction::Load(_, place) | Instruction::Store(place, _) => {
                (vec![place.base], vec![Class::Word])
            }
            Instruction::AssumeEven(value) => (vec![*value], vec![Class::Word]),
            Instruction::Call(results, target, args) => {
                return self.call(target, args, Some(&self.classes_of(results.iter().copied())));
            }
            Instruction::Position(_) => return Ok(()),
        };
        require(self.classes_of(operands) == expected, "an operand has the wrong class")
    }

    /// Iterates until the registers that every path to each block has written are known.
    fn definedness(&self) -> Checked {
        let mut written: IdVec<Label, Option<FixedBitSet>> =
            IdVec::filled(None, self.procedure.blocks.len());
        let mut params = FixedBitSet::with_capacity(self.procedure.registers.len());
        params.extend(self.procedure.params.iter().map(|param| param.index()));
        let mut pending = std::collections::BTreeSet::from([Label(0)]);
        written[Label(0)] = Some(params);
        while let Some(label) = pending.pop_first() {
            let (block, mut known) =
                (&self.procedure.blocks[label], written[label].clone().unwrap_or_default());
            for (reads, writes) in block
                .instructions
                .iter()
                .map(Instruction::accesses)
                .chain([(block.exit.reads(), Vec::new())])
            {
                let unwritten = reads.iter().find(|read| matches!(read, Operand::Register(register) if !known.contains(register.index())));
                require(
                    unwritten.is_none(),
                    &format!("{label} may read {unwritten:?} before it is written"),
                )?;
                known.extend(writes.into_iter().map(Id::index));
            }
            for next in block.exit.successors() {
                if written[next].as_ref().is_none_or(|old| !old.is_subset(&known)) {
                    written[next].get_or_insert_with(|| known.clone()).intersect_with(&known);
                    pending.insert(next);
                }
            }
        }
        Ok(())
    }
}
