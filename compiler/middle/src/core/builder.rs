//! Builds a function block by block.

use std::rc::Rc;

use effc_base::index::IdVec;
use effc_base::source::Span;

use super::prim::Prim;
use super::{
    AccountId, Atom, Block, BlockId, Callee, Case, Convention, Exit, Function, FunctionId, Op,
    Program, ShapeId, Statement, Type, Var, atoms,
};

pub struct Builder {
    pub function: Function,
    current: BlockId,
}

impl Builder {
    /// A builder in the first block, and the function's parameters.
    pub fn new(
        name: impl Into<Rc<str>>,
        span: Span,
        params: &[Type],
        results: &[Type],
    ) -> (Self, Vec<Atom>) {
        let function = Function {
            name: name.into(),
            span,
            convention: Convention::Direct,
            blocks: IdVec::default(),
            results: results.to_vec(),
            var_count: 0,
            account: AccountId(0),
        };
        let mut builder = Self { function, current: BlockId::ENTRY };
        let entry = builder.block(params);
        let params = builder.enter(entry);
        (builder, params)
    }

    /// The same, for a function that is named, placed and paid for as another is.
    pub fn like(namesake: &Function, params: &[Type], results: &[Type]) -> (Self, Vec<Atom>) {
        let (mut builder, params) =
            Self::new(namesake.name.clone(), namesake.span, params, results);
        builder.function.account = namesake.account;
        (builder, params)
    }

    /// Continues a function at the end of its first block.
    pub fn reopen(function: Function) -> Self {
        Self { function, current: BlockId::ENTRY }
    }

    /// A new block, which is unreachable at its end until it is given another exit.
    pub fn block(&mut self, params: &[Type]) -> BlockId {
        let params = params.iter().map(|&ty| self.function.fresh(ty)).collect();
        self.function.blocks.push(Block::new(params, Exit::Unreachable))
    }

    /// Continues at the end of the block, and gives its parameters.
    pub fn enter(&mut self, block: BlockId) -> Vec<Atom> {
        self.current = block;
        atoms(&self.function.blocks[block].params)
    }

    pub fn current(&self) -> BlockId {
        self.current
    }

    pub fn emit(&mut self, op: Op, args: Vec<Atom>, results: &[Type]) -> Vec<Atom> {
        let results: Vec<Var> = results.iter().map(|&ty| self.function.fresh(ty)).collect();
        let values = atoms(&results);
        self.push(Statement { results, op, args });
        values
    }

    pub fn push(&mut self, statement: Statement) {
        self.function.blocks[self.current].statements.push(statement);
    }

    pub fn value(&mut self, op: Op, args: Vec<Atom>, result: Type) -> Atom {
        self.emit(op, args, &[result])[0]
    }

    pub fn prim(&mut self, prim: Prim, args: &[Atom], result: Type) -> Atom {
        self.value(Op::Prim(prim), args.to_vec(), result)
    }

    pub fn call(&mut self, callee: Callee, args: Vec<Atom>, results: &[Type]) -> Vec<Atom> {
        self.emit(Op::Call(callee), args, results)
    }

    pub fn construct(&mut self, shape: ShapeId, fields: Vec<Atom>) -> Atom {
        self.value(Op::Construct(shape), fields, Type::Case(shape))
    }

    pub fn field(&mut self, program: &Program, shape: ShapeId, index: usize, object: Atom) -> Atom {
        self.value(
            Op::Field(shape, index as u32),
            vec![object],
            program.shapes[shape].fields[index],
        )
    }

    pub fn fields(&mut self, program: &Program, shape: ShapeId, object: Atom) -> Vec<Atom> {
        let indices = 0..program.shapes[shape].fields.len();
        indices.map(|index| self.field(program, shape, index, object)).collect()
    }

    /// A closure of the type that its code alone gives it.
    pub fn closure(&mut self, program: &mut Program, code: FunctionId, held: Vec<Atom>) -> Atom {
        let ty = program.closure_type(code, held.len());
        self.value(Op::closure(code), held, ty)
    }

    pub fn exit(&mut self, exit: Exit) {
        self.function.blocks[self.current].exit = exit;
    }

    /// Ends the block with a test of a boolean. Gives the blocks for true and for false.
    pub fn branch(&mut self, condition: Atom) -> (BlockId, BlockId) {
        let (yes, no) = (self.block(&[]), self.block(&[]));
        self.exit(Exit::Switch(condition, vec![(Case::Int(0), no), (Case::Int(1), yes)], None));
        (yes, no)
    }

    /// Ends the block with a test for the integer 0. Gives the blocks for that and for anything else.
    pub fn branch_on_zero(&mut self, value: Atom) -> (BlockId, BlockId) {
        let (zero, other) = (self.block(&[]), self.block(&[]));
        self.exit(Exit::Switch(value, vec![(Case::Int(0), zero)], Some(other)));
        (zero, other)
    }

    /// Ends the block with a switch that has a new arm for each case, and gives those. That of a shape
    /// has the subject at that case as its parameter.
    pub fn switch(
        &mut self,
        subject: Atom,
        cases: &[Case],
        has_default: bool,
    ) -> (Vec<BlockId>, Option<BlockId>) {
        let targets: Vec<BlockId> =
            cases.iter().map(|case| self.block(case.binds().as_slice())).collect();
        let default = has_default.then(|| self.block(&[]));
        self.exit(Exit::Switch(
            subject,
            cases.iter().copied().zip(targets.iter().copied()).collect(),
            default,
        ));
        (targets, default)
    }

    pub fn finish(mut self) -> Function {
        self.function.sort_blocks();
        self.function
    }

    pub fn finish_with(mut self, exit: Exit) -> Function {
        self.exit(exit);
        self.finish()
    }
}
