//! LLVM's types for managed procedures, and for calls to them.
//!
//! All their arguments and results are in registers, whose order is fixed for each class. So a caller and
//! its callee need not agree on how many there are, and each names only those that it uses: LLVM spends as
//! long on an unused argument as on an instruction. It does demand that a tail call has its caller's type.

use inkwell::context::Context;
use inkwell::types::FunctionType;

use super::module::function_type;
use crate::machine::{
    Class, Exit, Instruction, Operand, Procedure, ProcedureId, Register, Room, Target,
};

#[derive(Clone, Copy, Default)]
pub struct Signature {
    pub arguments: Room,
    pub results: Room,
}

impl Signature {
    /// It also serves the procedure's tail calls, and its calls to itself.
    pub fn of_definition(id: ProcedureId, procedure: &Procedure) -> Self {
        let mut signature = Self::default();
        widen(&mut signature.arguments, procedure, &procedure.params);
        for block in procedure.blocks.values() {
            match &block.exit {
                Exit::Return(values) => widen(&mut signature.results, procedure, values),
                Exit::TailCall(_, args) => widen(&mut signature.arguments, procedure, args),
                _ => {}
            }
            for instruction in &block.instructions {
                if let Instruction::Call(results, Target::Procedure(callee), args) = instruction
                    && *callee == id
                {
                    signature.admit(procedure, args, results);
                }
            }
        }
        signature
    }

    pub fn of_call(caller: &Procedure, args: &[Operand], results: &[Register]) -> Self {
        let mut signature = Self::default();
        signature.admit(caller, args, results);
        signature
    }

    fn admit(&mut self, caller: &Procedure, args: &[Operand], results: &[Register]) {
        widen(&mut self.arguments, caller, args);
        widen(&mut self.results, caller, results);
    }

    /// The floats come after the words.
    pub fn function_type(self, context: &Context) -> FunctionType<'_> {
        let [params, results] = [self.arguments, self.results].map(|Room { words, floats }| {
            [vec![Class::Word; words], vec![Class::Float; floats]].concat()
        });
        function_type(context, &params, &results, false)
    }
}

fn widen<T: Copy + Into<Operand>>(room: &mut Room, procedure: &Procedure, values: &[T]) {
    let is_word = |value: &&T| procedure.class_of((**value).into()) == Class::Word;
    let words = values.iter().filter(is_word).count();
    *room = Room { words: room.words.max(words), floats: room.floats.max(values.len() - words) };
}
