//! Checks classes and calling conventions, and that no register is read before it is written.
//! A failure is a fault in the compiler.

use std::ops::BitOr;

use effc_base::index::IdVec;

use super::tree::{
    Block, Class, Exit, External, Instruction, Label, Linkage, Operand, Procedure, Program,
    Register, Room, Target,
};

type Checked = Result<(), String>;

pub fn check(program: &Program) -> Checked {
    let mut defined = program.procedures.iter().filter(|(_, each)| each.is_defined());
    defined.try_for_each(|(id, procedure)| {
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

impl Checker<'_> {
    fn classes_of<T: Copy + Into<Operand>>(&self, values: &[T]) -> impl Iterator<Item = Class> {
        values.iter().map(|&value| self.procedure.class_of(value.into()))
    }

    fn fit_registers<T: Copy + Into<Operand>>(
        &self,
        values: &[T],
        Room { words, floats }: Room,
    ) -> Checked {
        let count = self.classes_of(values).filter(|&class| class == Class::Word).count();
        require(
            (1..=words).contains(&count) && values.len() - count <= floats,
            "the values do not fit the managed convention",
        )
    }

    /// Checks the arguments. Gives the classes of the results, if the callee fixes them.
    fn call(&self, target: &Target, args: &[Operand]) -> Result<Option<&[Class]>, String> {
        match (target, target.linkage(&self.program.procedures)) {
            (Target::Procedure(id), Linkage::Plain) => {
                let callee = &self.program.procedures[*id];
                let params = callee.params.iter().map(|&param| callee.registers[param]);
                require(params.eq(self.classes_of(args)), "the arguments do not match")?;
                Ok(Some(&callee.results))
            }
            (_, Linkage::Managed) => {
                self.fit_registers(args, self.program.prototype.arguments()).map(|()| None)
            }
            _ => Ok(None),
        }
    }

    fn classes(&self) -> Checked {
        self.procedure.blocks.values().try_for_each(|block| {
            block.instructions.iter().try_for_each(|instruction| self.instruction(instruction))?;
            self.exit(&block.exit)
        })
    }

    fn exit(&self, exit: &Exit) -> Checked {
        require(exit.successors().all(|next| next != Label(0)), "a block jumps to the first")?;
        let Procedure { linkage, results, .. } = self.procedure;
        match exit {
            Exit::Return(values) if *linkage == Linkage::Managed => {
                self.fit_registers(values, self.program.prototype.results())
            }
            Exit::Return(values) => require(
                self.classes_of(values).eq(results.iter().copied()),
                "a return does not match",
            ),
            Exit::TailCall(target, args) => {
                let keeps =
                    target.linkage(&self.program.procedures) == *linkage && *linkage != Linkage::C;
                require(keeps, "a tail call changes the convention")?;
                let given = self.call(target, args)?;
                require(given.is_none_or(|given| given == results), "the results do not match")
            }
            Exit::Branch(test, ..) | Exit::Switch(test, ..) => {
                require(self.procedure.class_of(*test) == Class::Word, "a test is not a word")
            }
            Exit::Jump(_) | Exit::Unreachable => Ok(()),
        }
    }

    fn instruction(&self, instruction: &Instruction) -> Checked {
        let of = |operand: &Operand| self.procedure.class_of(*operand);
        let class = |register: &Register| self.procedure.registers[*register];
        let fits = match instruction {
            Instruction::Move(to, from) => of(from) == class(to),
            Instruction::Unary(to, op, value) => (of(value), class(to)) == op.classes(),
            Instruction::Binary(to, op, left, right) => {
                (of(left), class(to)) == op.classes() && of(left) == of(right)
            }
            Instruction::Select(to, test, yes, no) => {
                [of(test), of(yes), of(no)] == [Class::Word, class(to), class(to)]
            }
            Instruction::Load(_, place) | Instruction::Store(place, _) => {
                of(&place.base) == Class::Word
            }
            Instruction::AssumeEven(value) | Instruction::Prefetch(value) => {
                of(value) == Class::Word
            }
            Instruction::Call(results, target, args) => match self.call(target, args)? {
                Some(given) => self.classes_of(results).eq(given.iter().copied()),
                None if target.linkage(&self.program.procedures) == Linkage::Managed => {
                    return self.fit_registers(results, self.program.prototype.results());
                }
                None if matches!(
                    target,
                    Target::External(_, External::Runtime | External::Preserving)
                ) =>
                {
                    results.len() <= 2
                }
                None => results.len() <= 1,
            },
            Instruction::Position(_) => true,
        };
        require(fits, "an operand or a result has the wrong class")
    }

    /// The registers that some block reads before it has written them, each with that block.
    fn inherited_reads(&self) -> Vec<(Label, Register)> {
        let mut known_in = IdVec::filled(None, self.procedure.registers.len());
        let mut inherited = Vec::new();
        for (label, block) in self.procedure.blocks.iter() {
            let mut read = |known_in: &mut IdVec<Register, Option<Label>>, operand: Operand| {
                if let Operand::Register(register) = operand
                    && known_in[register].replace(label) != Some(label)
                {
                    inherited.push((label, register));
                }
            };
            for instruction in &block.instructions {
                instruction.reads().for_each(|operand| read(&mut known_in, operand));
                instruction.writes().iter().for_each(|&written| known_in[written] = Some(label));
            }
            block.exit.reads().for_each(|operand| read(&mut known_in, operand));
        }
        inherited
    }

    /// Finds which of the inherited registers some path to each block leaves unwritten. They are
    /// taken a word's worth at a time.
    fn definedness(&self) -> Checked {
        let (inherited, blocks) = (self.inherited_reads(), &self.procedure.blocks);
        let mut bits = IdVec::filled(None, self.procedure.registers.len());
        let mut count = 0_u32;
        for &(_, register) in &inherited {
            bits[register].get_or_insert_with(|| {
                count += 1;
                ((count - 1) / u64::BITS, 1_u64 << ((count - 1) % u64::BITS))
            });
        }
        let order = self.procedure.reverse_post_order();
        for batch in 0..count.div_ceil(u64::BITS) {
            let bit = |register: &Register| match bits[*register] {
                Some((own, bit)) if own == batch => bit,
                _ => 0,
            };
            let written = |block: &Block| {
                let writes = block.instructions.iter().flat_map(Instruction::writes);
                writes.map(bit).fold(0, BitOr::bitor)
            };
            let mut unwritten = IdVec::filled(0, blocks.len());
            unwritten[Label(0)] = !self.procedure.params.iter().map(bit).fold(0, BitOr::bitor);
            let written: IdVec<Label, u64> = blocks.values().map(written).collect();
            let mut before = IdVec::default();
            while before != unwritten {
                before = unwritten.clone();
                for &label in &order {
                    let after = unwritten[label] & !written[label];
                    blocks[label].exit.successors().for_each(|next| unwritten[next] |= after);
                }
            }
            if let Some((label, register)) =
                inherited.iter().find(|(label, register)| unwritten[*label] & bit(register) != 0)
            {
                return Err(format!("{label} may read {register} before it is written"));
            }
        }
        Ok(())
    }
}
