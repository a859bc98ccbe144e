//! Infers the effects of a typed program.

use crate::types::declarations::BindingId;
use crate::types::display::TypeWriter;
use crate::types::tree::Program;

/// What is known about the effects of one program.
pub struct Effects;

pub fn infer(_program: &Program) -> Effects {
    Effects
}

impl Effects {
    /// The variable's type, with its effects.
    pub fn signature(&self, program: &Program, variable: BindingId) -> Option<String> {
        let ty = program.declarations.bindings.get(variable)?.ty;
        Some(TypeWriter::for_schemes(&program.types, &program.declarations).write(ty))
    }
}
