//! Builds one procedure.

use effc_base::index::IdVec;

use super::Options;
use super::calls::Style;
use super::repr::{Repr, classes};
use crate::machine::{
    Binary, Block, Class, Exit, External, Footprint, Instruction, Label, Likelihood, Linkage,
    Operand, Place, Position, Procedure, Register, Target, Unary,
};

pub struct Emitter {
    pub procedure: Procedure,
    pub options: Options,
    pub current: Label,
    /// How the code being emitted returns. A procedure that leaves a fiber changes it on the way.
    pub style: Style,
    /// The allocation pointer, in managed code.
    pub heap: Register,
    /// The first free word of the root stack on entry, in managed code.
    pub roots: Register,
    /// In CPS code, the first word of the segment above the caller's return address.
    pub stack: Register,
}

impl Emitter {
    pub fn new(
        name: &str,
        position: Option<Position>,
        style: Style,
        results: &[Repr],
        options: Options,
    ) -> Self {
        let (linkage, results) = if style == Style::Plain {
            (Linkage::Plain, classes(results))
        } else {
            (Linkage::Managed, Vec::new())
        };
        let mut registers = IdVec::default();
        let [heap, roots, stack] = [(); 3].map(|()| registers.push(Class::Word));
        let procedure = Procedure {
            name: name.into(),
            position,
            linkage,
            params: Vec::new(),
            results,
            registers,
            blocks: IdVec::default(),
            footprint: Footprint::Writes,
            is_cold: false,
        };
        let mut out = Self { procedure, options, current: Label(0), style, heap, roots, stack };
        out.label();
        out
    }

    pub fn finish(mut self) -> Procedure {
        self.procedure.straighten();
        self.procedure
    }

    pub fn register(&mut self, class: Class) -> Register {
        self.procedure.registers.push(class)
    }

    pub fn label(&mut self) -> Label {
        self.procedure.blocks.push(Block { instructions: Vec::new(), exit: Exit::Unreachable })
    }

    pub fn emit(&mut self, instruction: Instruction) {
        self.procedure.blocks[self.current].instructions.push(instruction);
    }

    pub fn exit(&mut self, exit: Exit) {
        self.procedure.blocks[self.current].exit = exit;
    }

    /// Ends the block with a jump to `label`, and continues there.
    pub fn continue_at(&mut self, label: Label) {
        self.exit(Exit::Jump(label));
        self.current = label;
    }

    /// Continues where `condition` holds, and gives the label for where it does not.
    pub fn branch(&mut self, condition: Operand, likelihood: Likelihood) -> Label {
        let (yes, no) = (self.label(), self.label());
        self.exit(Exit::Branch(condition, yes, no, likelihood));
        self.current = yes;
        no
    }

    /// Emits `slow` where the condition holds, and continues after it either way.
    pub fn rarely(&mut self, condition: Operand, slow: impl FnOnce(&mut Self)) {
        let done = self.branch(condition, Likelihood::Rarely);
        slow(self);
        self.continue_at(done);
    }

    /// Starts a step that makes the same test itself, which is then all that unoptimised code does.
    /// Gives the label at which to continue after it.
    pub fn skip_unless(&mut self, test: impl FnOnce(&mut Self) -> Operand) -> Label {
        if !self.options.optimise {
            return self.label();
        }
        let holds = test(self);
        self.branch(holds, Likelihood::Rarely)
    }

    pub fn assign(&mut self, register: Register, value: impl Into<Operand>) {
        self.emit(Instruction::Move(register, value.into()));
    }

    /// A new register that starts with the value.
    pub fn copy(&mut self, value: Operand) -> Register {
        let register = self.register(self.procedure.class_of(value));
        self.assign(register, value);
        register
    }

    pub fn unary(&mut self, op: Unary, value: Operand) -> Operand {
        let result = self.register(op.classes().1);
        self.emit(Instruction::Unary(result, op, value));
        result.into()
    }

    pub fn binary(
        &mut self,
        op: Binary,
        left: impl Into<Operand>,
        right: impl Into<Operand>,
    ) -> Operand {
        let result = self.register(op.classes().1);
        self.emit(Instruction::Binary(result, op, left.into(), right.into()));
        result.into()
    }

    pub fn select(&mut self, condition: Operand, yes: Operand, no: Operand) -> Operand {
        let result = self.register(self.procedure.class_of(yes));
        self.emit(Instruction::Select(result, condition, yes, no));
        result.into()
    }

    pub fn load_into(&mut self, register: Register, place: Place) {
        self.emit(Instruction::Load(register, place));
    }

    pub fn load_as(&mut self, class: Class, place: Place) -> Operand {
        let result = self.register(class);
        self.load_into(result, place);
        result.into()
    }

    pub fn load(&mut self, place: Place) -> Operand {
        self.load_as(Class::Word, place)
    }

    pub fn store(&mut self, place: Place, value: impl Into<Operand>) {
        self.emit(Instruction::Store(place, value.into()));
    }

    /// Adds to a word in memory, and gives what it was.
    pub fn increment(&mut self, place: Place, step: i64) -> Operand {
        let old = self.load(place);
        let new = self.binary(Binary::Add, old, step);
        self.store(place, new);
        old
    }

    pub fn call_c(
        &mut self,
        name: &str,
        kind: External,
        args: &[Operand],
        result: Class,
    ) -> Operand {
        let result = self.register(result);
        self.emit(Instruction::Call(
            vec![result],
            Target::External(name.into(), kind),
            args.to_vec(),
        ));
        result.into()
    }

    /// Calls `eff_NAME`, for none or for several results.
    pub fn call_step(&mut self, name: &str, args: &[Operand], results: &[Register]) {
        self.emit(Instruction::Call(results.to_vec(), runtime_step(name), args.to_vec()));
    }

    /// Calls `eff_NAME`. A function without a result gives an unspecified word.
    pub fn call_runtime(&mut self, name: &str, args: &[Operand], result: Class) -> Operand {
        self.call_c(&format!("eff_{name}"), External::Runtime, args, result)
    }
}

pub fn runtime_step(name: &str) -> Target {
    Target::External(format!("eff_{name}").into(), External::Runtime)
}
