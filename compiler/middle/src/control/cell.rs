//! A top-level variable that can be assigned, for what passes between a `perform` and a clause besides
//! the operation's own argument and result.

use crate::core::{Atom, Builder, GlobalId, Identity, Op, Program, Repr, Shape, ShapeId};

#[derive(Clone, Copy)]
pub struct Cell {
    global: GlobalId,
    shape: ShapeId,
}

impl Cell {
    /// It holds 0 when the program starts.
    pub fn new(program: &mut Program) -> Self {
        let identity = Some(Identity { mutable: vec![0] });
        let shape = program.shapes.push(Shape {
            name: "cell".into(),
            identity,
            ..Shape::tuple(vec![Repr::Ref])
        });
        let (global, entry) = (program.globals.push(Repr::Ref), program.entry());
        program.functions[entry] = program.functions[entry].with_prologue(&[], |out, none| {
            let object = out.value(Op::Construct(shape), vec![Atom::Int(0)], Repr::Ref);
            out.emit(Op::SetGlobal(global), vec![object], &[]);
            none
        });
        Self { global, shape }
    }

    pub fn read(self, out: &mut Builder) -> Atom {
        let object = out.value(Op::GetGlobal(self.global), Vec::new(), Repr::Ref);
        out.value(Op::Field(self.shape, 0), vec![object], Repr::Ref)
    }

    pub fn write(self, out: &mut Builder, value: Atom) {
        let object = out.value(Op::GetGlobal(self.global), Vec::new(), Repr::Ref);
        out.emit(Op::SetField(self.shape, 0), vec![object, value], &[]);
    }
}
