//! Builds lists from the front, in a loop, where a function returns `x :: f rest`.
//!
//! The cell is made first with a hole for its tail, and a second function fills the hole with the
//! next cell, and so on. Resuming twice would fill one hole twice, so this runs after the control
//! analysis, and only on functions whose frames are never cloned.

use crate::core::flow::Reached;
use crate::core::{
    Atom, Block, BlockId, Builder, Callee, ClauseKind, Exit, Function, FunctionId, Op, Program,
    ShapeId, Statement, Type,
};

pub fn tail_construct(program: &mut Program) -> bool {
    let (flow, mut changed) = (program.flow(), false);
    let repeated = flow.clauses(program).filter(|(_, clause)| {
        matches!(clause.kind, ClauseKind::Capturing { multi_shot: true, .. })
    });
    let cloned = Reached::under(
        program,
        &flow,
        repeated.map(|(handler, clause)| (handler.body.into(), clause.operation)),
    );
    for &id in &flow.graph.order {
        let function = &program.functions[id];
        if let Some(hole) = builds_in_place(function, id).filter(|_| !cloned.touches(id.into())) {
            let empty = program.shapes[hole.0].fields[hole.1 as usize].filler();
            let pass = Pass { id, filler: program.functions.next_id(), hole, empty };
            let (first, filler) = (pass.first(function), pass.filler(function));
            program.functions[id] = first;
            program.functions.push(filler);
            changed = true;
        }
    }
    changed
}

/// The field that the result of every recursive call goes in, tail calls aside. With other calls
/// to itself a function needs a stack anyway, as a walk over a tree does.
pub(super) fn builds_in_place(function: &Function, id: FunctionId) -> Option<(ShapeId, u32)> {
    let holes: Vec<_> = function.blocks.values().filter_map(|block| hole(block, id)).collect();
    let calls =
        function.statements().filter(|each| each.op == Op::Call(Callee::Function(id))).count();
    holes
        .first()
        .copied()
        .filter(|first| holes.len() == calls && holes.iter().all(|each| each == first))
}

/// If the block calls `id` and returns an object that holds the result: its shape, and that field.
fn hole(block: &Block, id: FunctionId) -> Option<(ShapeId, u32)> {
    let [.., call, Statement { op: Op::Construct(shape), args: fields, results }] =
        &block.statements[..]
    else {
        return None;
    };
    let is_result = |field: &&Atom| call.results.len() == 1 && **field == call.results[0].into();
    let fits = call.op == Op::Call(Callee::Function(id))
        && block.exit == Exit::Return(vec![results[0].into()])
        && fields.iter().filter(is_result).count() == 1;
    fields
        .iter()
        .position(|field| is_result(&field))
        .filter(|_| fits)
        .map(|index| (*shape, index as u32))
}

struct Pass {
    id: FunctionId,
    /// Takes the function's arguments and an object, and stores the result in its hole.
    filler: FunctionId,
    hole: (ShapeId, u32),
    /// What the hole holds until then.
    empty: Atom,
}

impl Pass {
    /// Ends each block that has a hole with the new cell, and with what `finish` makes of that and
    /// the filler's arguments.
    fn open_cells(
        &self,
        function: Function,
        mut finish: impl FnMut(&mut Builder, Atom, Vec<Atom>) -> Exit,
    ) -> Function {
        let mut out = Builder::reopen(function);
        for id in out.function.blocks.ids() {
            let block = &mut out.function.blocks[id];
            if hole(block, self.id).is_none() {
                continue;
            }
            let mut ending = block
                .statements
                .split_off(block.statements.len() - 2)
                .into_iter()
                .map(|each| each.args);
            let (mut args, mut fields) =
                ending.next().zip(ending.next()).expect("the block ends with a call and an object");
            fields[self.hole.1 as usize] = self.empty;
            out.enter(id);
            let cell = out.value(Op::ConstructOpen(self.hole.0), fields, Type::Case(self.hole.0));
            args.push(cell);
            let exit = finish(&mut out, cell, args);
            out.exit(exit);
        }
        out.function
    }

    fn first(&self, function: &Function) -> Function {
        self.open_cells(function.clone(), |out, cell, args| {
            out.call(Callee::Function(self.filler), args, &[Type::Int]);
            Exit::Return(vec![cell])
        })
    }

    fn filler(&self, function: &Function) -> Function {
        let mut function = function.clone();
        let holder = function.fresh(Type::Case(self.hole.0));
        function.blocks[BlockId::ENTRY].params.push(holder);
        let fill = |out: &mut Builder, value: Atom| {
            _ = out.emit(Op::SetField(self.hole.0, self.hole.1), vec![holder.into(), value], &[])
        };
        let function = self.open_cells(function, |out, cell, args| {
            fill(out, cell);
            Exit::TailCall(Callee::Function(self.filler), args)
        });
        let keep = |exit: &Exit| match exit {
            Exit::TailCall(Callee::Function(id), _) if *id == self.filler => Some(exit.clone()),
            Exit::TailCall(Callee::Function(id), args) if *id == self.id => Some(Exit::TailCall(
                Callee::Function(self.filler),
                [&args[..], &[holder.into()]].concat(),
            )),
            _ => None,
        };
        let filler = function.rewrite_results(keep, |out, values| {
            fill(out, values[0]);
            Exit::Return(vec![Atom::UNIT])
        });
        Function { results: vec![Type::Int], ..filler }
    }
}
