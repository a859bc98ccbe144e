//! Prints a machine program.

use std::fmt::{self, Write};

use effc_base::text::commas;

use super::tree::{
    Exit, Instruction, Likelihood, Operand, Place, ProcedureId, Program, Target, Width,
};

pub fn print(program: &Program) -> String {
    let mut printer = Printer { program, out: String::new() };
    printer.program().expect("writing to memory cannot fail");
    printer.out
}

struct Printer<'a> {
    program: &'a Program,
    out: String,
}

/// `FloatAdd` as `float_add`.
fn snake_case(name: impl fmt::Debug) -> String {
    let name = format!("{name:?}");
    let letters = name.chars().enumerate().flat_map(|(at, letter)| {
        (at > 0 && letter.is_uppercase())
            .then_some('_')
            .into_iter()
            .chain([letter.to_ascii_lowercase()])
    });
    letters.collect()
}

impl Printer<'_> {
    fn program(&mut self) -> fmt::Result {
        for (id, procedure) in self.program.procedures.iter() {
            let (linkage, name) = (snake_case(procedure.linkage), self.name(id));
            writeln!(self.out, "{linkage} {name}({}) {{", commas(&procedure.params))?;
            for (label, block) in procedure.blocks.iter() {
                let lines = block
                    .instructions
                    .iter()
                    .map(|each| self.instruction(each))
                    .chain([self.exit(&block.exit)]);
                let text: String =
                    lines.flat_map(|line| ["  ".into(), line, "\n".into()]).collect();
                write!(self.out, "{label}:\n{text}")?;
            }
            writeln!(self.out, "}}\n")?;
        }
        let statics = self.operands(&self.program.statics);
        writeln!(self.out, "statics: {statics}\nglobals: {}", self.program.global_count)
    }

    fn name(&self, id: ProcedureId) -> String {
        format!("{}{id}", self.program.procedures[id].name)
    }

    fn operand(&self, operand: Operand) -> String {
        match operand {
            Operand::Register(register) => register.to_string(),
            Operand::Word(word) => word.to_string(),
            Operand::Float(bits) => format!("{:?}", f64::from_bits(bits)),
            Operand::Code(id) => format!("&{}", self.name(id)),
            Operand::Address(area, 0) => snake_case(area),
            Operand::Address(area, offset) => format!("{}{offset:+}", snake_case(area)),
        }
    }

    fn operands(&self, operands: &[Operand]) -> String {
        commas(operands.iter().map(|&operand| self.operand(operand)))
    }

    fn place(&self, place: &Place) -> String {
        let width =
            if place.width == Width::Full { String::new() } else { snake_case(place.width) + " " };
        format!("{width}{}{:+}", self.operand(place.base), place.offset)
    }

    fn call(&self, target: &Target, args: &[Operand]) -> String {
        let target = match target {
            Target::Procedure(id) => self.name(*id),
            Target::Indirect(code) => self.operand(*code),
            Target::Stub(name) => (*name).into(),
            Target::External(name, _) => name.to_string(),
        };
        format!("call {target}({})", self.operands(args))
    }

    fn instruction(&self, instruction: &Instruction) -> String {
        match instruction {
            Instruction::Move(to, from) => format!("{to} = {}", self.operand(*from)),
            Instruction::Unary(to, op, value) => {
                format!("{to} = {} {}", snake_case(op), self.operand(*value))
            }
            Instruction::Binary(to, op, left, right) => {
                format!("{to} = {} {}", snake_case(op), self.operands(&[*left, *right]))
            }
            Instruction::Select(to, test, yes, no) => {
                format!("{to} = select {}", self.operands(&[*test, *yes, *no]))
            }
            Instruction::Load(to, place) => format!("{to} = load {}", self.place(place)),
            Instruction::Store(place, value) => {
                format!("store {}, {}", self.place(place), self.operand(*value))
            }
            Instruction::Call(results, target, args) if results.is_empty() => {
                self.call(target, args)
            }
            Instruction::Call(results, target, args) => {
                format!("{} = {}", commas(results), self.call(target, args))
            }
            Instruction::Prefetch(value) => format!("prefetch {}", self.operand(*value)),
            Instruction::AssumeEven(value) => format!("assume_even {}", self.operand(*value)),
            Instruction::Position(at) => format!("position {}:{}:{}", at.file, at.line, at.column),
        }
    }

    fn exit(&self, exit: &Exit) -> String {
        match exit {
            Exit::Jump(target) => format!("jump {target}"),
            Exit::Branch(test, yes, no, likelihood) => {
                let rarely = if *likelihood == Likelihood::Rarely { "rarely " } else { "" };
                format!("branch {} {rarely}{yes} else {no}", self.operand(*test))
            }
            Exit::Switch(subject, cases, default) => {
                let cases =
                    commas(cases.iter().map(|(value, target)| format!("{value}: {target}")));
                format!("switch {} [{cases}] else {default}", self.operand(*subject))
            }
            Exit::Return(values) => format!("return {}", self.operands(values)),
            Exit::TailCall(target, args) => format!("tail {}", self.call(target, args)),
            Exit::Unreachable => "unreachable".into(),
        }
    }
}
