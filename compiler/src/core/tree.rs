//! Core: A-normal form in which every function is closed, and is a graph of blocks without cycles.
//!
//! ```text
//! fn sum#3(v0, v1:ref) -> int          let rec sum total = function
//!   b0:
//!     switch v1 [0: b1, ::: b2]
//!   b1:
//!     return v0                          | [] -> total
//!   b2:
//!     v2 = field ::.0 v1                 | x :: rest ->
//!     v3:ref = field ::.1 v1
//!     v4 = add v0, v2
//!     tail call sum#3 v4, v3                 sum (total + x) rest
//! ```
//!
//! A block with parameters is a join point. Loops are tail calls, so a block always comes after the
//! blocks that lead to it, and one pass in either direction solves any data-flow problem. A closure
//! is a function with its first arguments supplied. Of types, only representations remain.

use std::rc::Rc;

use num_bigint::BigInt;

use super::prim::{Foreign, ForeignId, Prim, Purity};
use crate::index::{IdVec, define_id};
use crate::source::Span;

define_id!(FunctionId, "#");
define_id!(BlockId, "b");
define_id!(ShapeId, "shape");
define_id!(ConstantId, "constant");
define_id!(GlobalId, "global");
define_id!(OperationId, "#");
define_id!(HandlerId, "handler");

#[derive(Default)]
pub struct Program {
    /// Some may be unreachable; `call_graph` finds the others.
    pub functions: IdVec<FunctionId, Function>,
    pub handlers: IdVec<HandlerId, Handler>,
    pub operations: IdVec<OperationId, Operation>,
    pub shapes: IdVec<ShapeId, Shape>,
    pub constants: IdVec<ConstantId, Constant>,
    /// Top-level variables. Each is set once, before it is read.
    pub globals: IdVec<GlobalId, Repr>,
    pub foreigns: IdVec<ForeignId, Foreign>,
    /// `None` only while the program is being built.
    pub entry: Option<FunctionId>,
    pub decisions: Decisions,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Repr {
    /// Never a pointer. It can stand wherever a `Ref` can.
    Int,
    Float,
    /// A pointer, or an integer such as a constant constructor.
    Ref,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var {
    pub index: u32,
    pub repr: Repr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Atom {
    Var(Var),
    /// A 63-bit integer, a character, or a constant constructor by its position.
    Int(i64),
    /// The bits of a float.
    Float(u64),
    Constant(ConstantId),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Constant {
    String(Rc<[u8]>),
    Big(BigInt),
    /// The string `FILE:LINE:COLUMN`. Most are optimised away before they need spelling out.
    Position(Span),
}

/// The layout of a tuple, a record, an instance, or a constructor with an argument, at one type.
#[derive(Clone, Debug)]
pub struct Shape {
    pub name: Rc<str>,
    pub tag: u32,
    pub fields: Vec<Repr>,
    /// An instance has an identity, and this field, its state, can change.
    pub identity: Option<Identity>,
    /// Whether its type has constant constructors too, and whether it has other shapes.
    pub has_constant_siblings: bool,
    pub has_boxed_siblings: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Identity {
    pub state: Option<u32>,
}

/// How a call passes control. Everything is `Direct` until the control analysis has run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Convention {
    /// On the native stack. No continuation is ever captured across such a call.
    #[default]
    Direct,
    /// With explicit frames on a segment, and a jump to return.
    Cps,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Function {
    pub name: Rc<str>,
    pub span: Span,
    pub convention: Convention,
    /// The first block's parameters are the function's.
    pub blocks: IdVec<BlockId, Block>,
    pub results: Vec<Repr>,
    pub var_count: u32,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    pub params: Vec<Var>,
    pub statements: Vec<Statement>,
    pub exit: Exit,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Statement {
    pub results: Vec<Var>,
    pub op: Op,
    pub args: Vec<Atom>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Prim(Prim),
    Construct(ShapeId),
    /// Like `Construct`, but a `SetField` completes the object. Only the last pass makes these.
    ConstructOpen(ShapeId),
    Field(ShapeId, u32),
    /// `[object, value]`, with no result.
    SetField(ShapeId, u32),
    /// The convention is that of calls to the closure, which may differ from the function's.
    Closure(FunctionId, Convention),
    GetGlobal(GlobalId),
    SetGlobal(GlobalId),
    Call(Callee),
    /// With `-g`: what follows comes from here.
    Position(Span),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Callee {
    Function(FunctionId),
    /// `[closure, arguments…]`
    Closure(Convention),
    /// `[parameters…, position]`
    Perform(OperationId),
    /// `[environment…, state…, arguments of the body…]`
    Handle(HandlerId),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Exit {
    Return(Vec<Atom>),
    TailCall(Callee, Vec<Atom>),
    Jump(BlockId, Vec<Atom>),
    /// Each target has no parameters and no other predecessor. Without a default, a case fits.
    Switch(Atom, Vec<(Case, BlockId)>, Option<BlockId>),
    /// Only in an in-place clause: abandons the handled computation, and calls the function in
    /// place of the whole `handle`.
    Leave(FunctionId, Vec<Atom>),
    /// After something that never returns.
    Unreachable,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Case {
    Int(i64),
    Shape(ShapeId),
}

/// An operation at one type.
#[derive(Clone, Debug)]
pub struct Operation {
    pub name: Rc<str>,
    pub has_instance: bool,
    /// The instance, if it has one, and then the argument.
    pub params: Vec<Repr>,
    pub result: Repr,
    /// Called with the parameters and the position when no handler takes the operation.
    pub default: FunctionId,
    /// `Cps` if some clause captures the continuation.
    pub convention: Convention,
}

/// A handler around a particular body. Its functions take the environment, then the state.
///
/// The state is a value that travels with the continuation: a clause receives the current one and
/// gives the next when it resumes. Only the optimiser makes handlers that have any.
#[derive(Clone, Debug)]
pub struct Handler {
    pub body: FunctionId,
    pub environment: Vec<Repr>,
    pub state: Vec<Repr>,
    /// Also takes the body's results.
    pub value: FunctionId,
    pub clauses: Vec<Clause>,
    pub shallow: bool,
    /// That of the `handle` as a whole, and so of resuming a deep continuation.
    pub convention: Convention,
}

#[derive(Clone, Debug)]
pub struct Clause {
    pub operation: OperationId,
    /// The instances that it takes, as positions in the environment; `None` for any or none.
    pub instances: Option<Vec<usize>>,
    pub code: FunctionId,
    pub kind: ClauseKind,
    /// The source clauses that it stands for.
    pub origins: Vec<Span>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClauseKind {
    /// The code also takes the operation's parameters and the continuation, which is a closure of
    /// the operation's result and the next state. It returns the result of the `handle`.
    Capturing { multi_shot: bool, resume: Convention },
    /// The code runs on top of the performer. It also takes the operation's parameters, and either
    /// returns the result and the next state, or leaves. `performs` if it needs the outer handlers.
    InPlace { performs: bool },
}

/// What the passes have decided about clauses, and why. Only `explain` reads it.
#[derive(Default)]
pub struct Decisions {
    /// The origins of the clauses that were compiled into their performers.
    pub specialised: Vec<(Vec<Span>, Specialisation)>,
    /// Each capturing clause, as its handler and its position there.
    pub captures: Vec<(HandlerId, usize, Obstacle, Option<Sharing>)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Specialisation {
    /// No continuation is made.
    Direct,
    /// The continuation is an ordinary closure.
    Closure,
}

/// Why a clause cannot run in place.
#[derive(Clone, Copy)]
pub enum Obstacle {
    /// It does more with its continuation than call it last.
    Continuation,
    /// It resumes, and its handler is shallow.
    Shallow,
    /// Before it resumes, it may perform this operation, which suspends.
    Performs(OperationId),
    /// It may not resume, and the handled code may perform this operation, which suspends.
    LeavesFiber(OperationId),
}

/// Why a value may be used twice. It may be what happens to something that holds the value.
#[derive(Clone, Copy)]
pub enum Sharing {
    UsedTwice,
    /// In a cell, an array or a top-level variable.
    Stored,
    InEnvironment,
    /// It is live in a frame that a multi-shot clause for this operation captures.
    Cloned(OperationId),
}

impl ClauseKind {
    /// What every clause is until the control analysis finds better.
    pub const GENERAL: Self = Self::Capturing { multi_shot: true, resume: Convention::Direct };
}

impl Program {
    pub fn entry(&self) -> FunctionId {
        self.entry.expect("the program is complete")
    }

    pub fn purity(&self, op: Op) -> Purity {
        match op {
            Op::Prim(prim) => prim.purity(),
            Op::Construct(shape) if self.shapes[shape].identity.is_some() => Purity::Reads,
            Op::ConstructOpen(_) => Purity::Reads,
            Op::Field(shape, index) if self.shapes[shape].is_mutable(index) => Purity::Reads,
            Op::Construct(_) | Op::Field(..) | Op::Closure(..) | Op::GetGlobal(_) => Purity::Pure,
            Op::SetField(..) | Op::SetGlobal(_) | Op::Call(_) | Op::Position(_) => Purity::Acts,
        }
    }

    /// The parameters that an operation's arguments go to, as `(function, parameter, argument)`.
    /// A handler's state is left out, since resuming changes it.
    pub fn receivers(&self, op: Op, argument_count: usize) -> Vec<(FunctionId, usize, usize)> {
        match op {
            Op::Call(Callee::Function(id)) | Op::Closure(id, _) => {
                (0..argument_count).map(|at| (id, at, at)).collect()
            }
            Op::Call(Callee::Handle(id)) => {
                let handler = &self.handlers[id];
                let own = handler
                    .own_functions()
                    .flat_map(|code| (0..handler.environment.len()).map(move |at| (code, at, at)));
                own.chain(
                    (handler.own_count()..argument_count)
                        .map(|at| (handler.body, at - handler.own_count(), at)),
                )
                .collect()
            }
            _ => Vec::new(),
        }
    }

    /// For each variable, by index, whether it is an object that can be static.
    pub fn static_variables(&self, function: &Function) -> Vec<bool> {
        let mut is_static = vec![false; function.var_count as usize];
        for statement in function.statements() {
            if matches!(statement.op, Op::Construct(_) | Op::Closure(..))
                && self.purity(statement.op) == Purity::Pure
            {
                is_static[statement.results[0].index as usize] =
                    vars(&statement.args).all(|var| is_static[var.index as usize]);
            }
        }
        is_static
    }

    pub fn convention(&self, callee: Callee) -> Convention {
        match callee {
            Callee::Function(id) => self.functions[id].convention,
            Callee::Closure(convention) => convention,
            Callee::Perform(id) => self.operations[id].convention,
            Callee::Handle(id) => self.handlers[id].convention,
        }
    }
}

impl Repr {
    /// A value for a place that is never read.
    pub fn filler(self) -> Atom {
        if self == Self::Float { Atom::Float(0) } else { Atom::UNIT }
    }

    pub fn accepts(self, given: Repr) -> bool {
        self == given || (self, given) == (Self::Ref, Self::Int)
    }
}

impl Atom {
    pub const UNIT: Self = Self::Int(0);

    pub fn bool(value: bool) -> Self {
        Self::Int(value.into())
    }

    pub fn var(self) -> Option<Var> {
        if let Self::Var(var) = self { Some(var) } else { None }
    }

    pub fn repr(self) -> Repr {
        match self {
            Self::Var(var) => var.repr,
            Self::Int(_) => Repr::Int,
            Self::Float(_) => Repr::Float,
            Self::Constant(_) => Repr::Ref,
        }
    }
}

impl From<Var> for Atom {
    fn from(var: Var) -> Self {
        Self::Var(var)
    }
}

pub fn atoms(vars: &[Var]) -> Vec<Atom> {
    vars.iter().copied().map(Atom::Var).collect()
}

pub fn reprs(vars: &[Var]) -> Vec<Repr> {
    vars.iter().map(|var| var.repr).collect()
}

pub fn vars(atoms: &[Atom]) -> impl Iterator<Item = Var> {
    atoms.iter().filter_map(|atom| atom.var())
}

impl Shape {
    /// Whether every value of its type has this shape, and is no more than its fields.
    pub fn is_product(&self) -> bool {
        !self.has_constant_siblings && !self.has_boxed_siblings && self.identity.is_none()
    }

    pub fn is_mutable(&self, index: u32) -> bool {
        self.identity.is_some_and(|identity| identity.state == Some(index))
    }
}

impl BlockId {
    pub const ENTRY: Self = Self(0);
}

impl Callee {
    pub const CLOSURE: Self = Self::Closure(Convention::Direct);
}

impl Op {
    pub fn closure(function: FunctionId) -> Self {
        Self::Closure(function, Convention::Direct)
    }
}

impl Function {
    pub fn params(&self) -> &[Var] {
        &self.blocks[BlockId::ENTRY].params
    }

    pub fn fresh(&mut self, repr: Repr) -> Var {
        self.var_count += 1;
        Var { index: self.var_count - 1, repr }
    }

    /// The measure that growth budgets use.
    pub fn size(&self) -> usize {
        self.blocks.values().map(|block| block.statements.len() + 1).sum()
    }

    pub fn statements(&self) -> impl Iterator<Item = &Statement> {
        self.blocks.values().flat_map(|block| &block.statements)
    }

    /// Every statement and tail call, as an operation with its arguments.
    pub fn operations(&self) -> impl Iterator<Item = (Op, &[Atom])> {
        self.blocks.values().flat_map(Block::operations)
    }

    /// Like [`Self::operations`], to change them. A tail call must stay a call.
    pub fn edit_operations(&mut self, mut edit: impl FnMut(&mut Op, &mut Vec<Atom>)) {
        for block in self.blocks.values_mut() {
            block.statements.iter_mut().for_each(|each| edit(&mut each.op, &mut each.args));
            if let Exit::TailCall(callee, args) = &mut block.exit {
                let mut op = Op::Call(*callee);
                edit(&mut op, args);
                let Op::Call(edited) = op else { unreachable!("a tail call stays a call") };
                *callee = edited;
            }
        }
    }

    /// The statement that defines each variable, by index.
    pub fn definitions(&self) -> Vec<Option<&Statement>> {
        let mut definitions = vec![None; self.var_count as usize];
        for statement in self.statements() {
            statement
                .results
                .iter()
                .for_each(|var| definitions[var.index as usize] = Some(statement));
        }
        definitions
    }

    /// How often each variable is used, by index.
    pub fn use_counts(&self) -> Vec<u32> {
        let mut counts = vec![0; self.var_count as usize];
        self.blocks.values().flat_map(Block::uses).for_each(|var| counts[var.index as usize] += 1);
        counts
    }

    /// Whether no path through it gives a result.
    pub fn never_returns(&self) -> bool {
        self.blocks.values().all(|block| {
            !matches!(block.exit, Exit::Return(_) | Exit::TailCall(..) | Exit::Leave(..))
        })
    }

    pub fn calls(&self, callee: FunctionId) -> bool {
        self.operations().any(|(op, _)| op == Op::Call(Callee::Function(callee)))
    }

    /// The parameter that holds a capturing clause's continuation.
    pub fn last_param(&self) -> Var {
        self.params()[self.params().len() - 1]
    }

    pub fn param_position(&self, atom: Atom) -> Option<usize> {
        let var = atom.var()?;
        self.params().iter().position(|&param| param == var)
    }
}

impl Block {
    pub fn new(params: Vec<Var>, exit: Exit) -> Self {
        Self { params, statements: Vec::new(), exit }
    }

    pub fn operations(&self) -> impl Iterator<Item = (Op, &[Atom])> {
        let tail = match &self.exit {
            Exit::TailCall(callee, args) => Some((Op::Call(*callee), &args[..])),
            _ => None,
        };
        self.statements.iter().map(|each| (each.op, &each.args[..])).chain(tail)
    }

    /// If the block only returns the results of its last call, makes that a tail call.
    pub fn make_tail_call(&mut self) {
        let is_returned = |call: &mut Statement| {
            matches!(call.op, Op::Call(_)) && self.exit == Exit::Return(atoms(&call.results))
        };
        if let Some(Statement { op: Op::Call(callee), args, .. }) =
            self.statements.pop_if(is_returned)
        {
            self.exit = Exit::TailCall(callee, args);
        }
    }

    pub fn uses(&self) -> impl Iterator<Item = Var> {
        self.statements.iter().flat_map(|each| vars(&each.args)).chain(vars(self.exit.args()))
    }

    pub fn edit_atoms(&mut self, edit: impl FnMut(&mut Atom)) {
        self.statements
            .iter_mut()
            .flat_map(|each| &mut each.args)
            .chain(self.exit.args_mut())
            .for_each(edit);
    }
}

impl Exit {
    pub fn args(&self) -> &[Atom] {
        match self {
            Self::Return(args)
            | Self::TailCall(_, args)
            | Self::Jump(_, args)
            | Self::Leave(_, args) => args,
            Self::Switch(subject, ..) => std::slice::from_ref(subject),
            Self::Unreachable => &[],
        }
    }

    pub fn args_mut(&mut self) -> &mut [Atom] {
        match self {
            Self::Return(args)
            | Self::TailCall(_, args)
            | Self::Jump(_, args)
            | Self::Leave(_, args) => args,
            Self::Switch(subject, ..) => std::slice::from_mut(subject),
            Self::Unreachable => &mut [],
        }
    }

    pub fn successors(&self) -> impl Iterator<Item = BlockId> {
        let (cases, last) = match self {
            Self::Jump(target, _) => (&[][..], Some(*target)),
            Self::Switch(_, cases, default) => (&cases[..], *default),
            Self::Return(_) | Self::TailCall(..) | Self::Leave(..) | Self::Unreachable => {
                (&[][..], None)
            }
        };
        cases.iter().map(|(_, target)| *target).chain(last)
    }

    pub fn edit_successors(&mut self, mut edit: impl FnMut(&mut BlockId)) {
        match self {
            Self::Jump(target, _) => edit(target),
            Self::Switch(_, cases, default) => {
                cases.iter_mut().map(|(_, target)| target).chain(default).for_each(edit)
            }
            Self::Return(_) | Self::TailCall(..) | Self::Leave(..) | Self::Unreachable => {}
        }
    }
}

impl Handler {
    /// How many of a `handle`'s arguments come before the body's.
    pub fn own_count(&self) -> usize {
        self.environment.len() + self.state.len()
    }

    /// The functions that take the environment and the state.
    pub fn own_functions(&self) -> impl Iterator<Item = FunctionId> {
        self.clauses.iter().map(|clause| clause.code).chain([self.value])
    }

    pub fn edit_own_functions(&mut self, edit: impl FnMut(&mut FunctionId)) {
        self.clauses
            .iter_mut()
            .map(|clause| &mut clause.code)
            .chain([&mut self.value])
            .for_each(edit);
    }

    pub fn clause_for(&self, operation: OperationId) -> Option<&Clause> {
        self.clauses.iter().find(|clause| clause.operation == operation)
    }
}
