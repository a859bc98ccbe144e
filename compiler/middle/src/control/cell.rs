//! A top-level variable that can be assigned, for what passes between a `perform` and a clause besides
//! the operation's own argument and result.

use crate::core::{Atom, Builder, GlobalId, Identity, Op, Program, ShapeId, Type};

#[derive(Clone, Copy)]
pub struct Cell {
    global: GlobalId,
    shape: ShapeId,
    content: Type,
}

impl Cell {
    pub fn new(program: &mut Program, content: Type, first: Atom) -> Self {
        let shape = program.add_product("cell", vec![content]);
        program.shapes[shape].identity = Some(Identity { mutable: vec![0] });
        let (global, entry) = (program.globals.push(Type::Case(shape)), program.entry());
        program.functions[entry] = program.functions[entry].with_prologue(&[], |out, none| {
            let object = out.construct(shape, vec![first]);
            out.emit(Op::SetGlobal(global), vec![object], &[]);
            none
        });
        Self { global, shape, content }
    }

    fn object(self, out: &mut Builder) -> Atom {
        out.value(Op::GetGlobal(self.global), Vec::new(), Type::Case(self.shape))
    }

    pub fn read(self, out: &mut Builder) -> Atom {
        let object = self.object(out);
        out.value(Op::Field(self.shape, 0), vec![object], self.content)
    }

    pub fn write(self, out: &mut Builder, value: Atom) {
        let object = self.object(out);
        out.emit(Op::SetField(self.shape, 0), vec![object, value], &[]);
    }
}
