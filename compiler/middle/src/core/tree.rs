//! Core: A-normal form in which every function is closed, and is a graph of blocks without cycles.
//!
//! ```text
//! fn sum#3(v0, v1: int list) -> int      let rec sum total = function
//!   b0:
//!     switch v1 [0: b1, ::: b2]
//!   b1:
//!     return v0                            | [] -> total
//!   b2(v2: int list/::):
//!     v3 = field ::.0 v2                   | x :: rest ->
//!     v4: int list = field ::.1 v2
//!     v5 = add v0, v3
//!     tail call sum#3 v5, v4                   sum (total + x) rest
//! ```
//!
//! A block that is jumped to is a join point. Loops are tail calls, so a block always comes after the
//! blocks that lead to it, and one pass in either direction solves any data-flow problem. A closure
//! is a function with its first arguments supplied.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use effc_base::index::{IdVec, define_id};
use effc_base::source::Span;
use num_bigint::BigInt;

use super::analyses::{Analyses, Tracked};
use super::functions::Functions;
use super::prim::{Foreign, ForeignId, Prim, RuntimeCall};
use super::types::{Shape, Type, Types};

define_id!(FunctionId, "#");
define_id!(BlockId, "b");
define_id!(ShapeId, "shape");
define_id!(ConstantId, "constant");
define_id!(GlobalId, "global");
define_id!(OperationId, "#");
define_id!(HandlerId, "handler");
define_id!(AccountId, "account");

#[derive(Default)]
pub struct Program {
    pub phase: Phase,
    /// Some may be unreachable; `call_graph` finds the others.
    pub functions: Functions,
    pub handlers: Tracked<IdVec<HandlerId, Handler>>,
    pub operations: Tracked<IdVec<OperationId, Operation>>,
    pub types: Types,
    pub shapes: IdVec<ShapeId, Shape>,
    pub constants: IdVec<ConstantId, Constant>,
    /// Top-level variables. Each is set once, before it is read.
    pub globals: IdVec<GlobalId, Type>,
    pub foreigns: IdVec<ForeignId, Foreign>,
    /// `None` only while the program is being built.
    pub entry: Option<FunctionId>,
    pub wildcards: Wildcards,
    pub decisions: Decisions,
    pub(super) analyses: Analyses,
}

/// How far the program has come. The checker holds it to what that allows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    /// It may have `Wildcards`, which the flow analysis cannot see through.
    #[default]
    Lowered,
    /// Every clause is for one operation. All code is direct, and every clause is `GENERAL`.
    Direct,
    /// The control analysis has given each call its convention and each clause its kind. One may `Leave`.
    Controlled,
    /// An object may be made open and completed later, so no field counts as immutable any more.
    Final,
}

/// What lowering leaves for `control::expand_wildcards`, which waits until it is plain what reaches each handler.
#[derive(Default)]
pub struct Wildcards {
    /// Never performed. A clause for it stands for one for each exception that has none.
    pub any_exception: Option<OperationId>,
    /// What each exception is as a value.
    pub exceptions: BTreeMap<OperationId, Case>,
    /// Whether the origin of an exception includes the calls that led to it.
    pub has_backtraces: bool,
    /// The operation by which a continuation is unwound, and the origins of the clauses for it that clean up.
    pub unwind: Option<OperationId>,
    pub clean_ups: BTreeSet<Span>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var {
    pub index: u32,
    pub ty: Type,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Atom {
    Var(Var),
    /// A 63-bit integer, a character, or a constant constructor by its position.
    Int(i64),
    Int64(i64),
    /// Its bits.
    Float(u64),
    Constant(ConstantId),
    /// An undefined value of the type, as for the result of a call that raises. It can be passed and
    /// stored, and its fields are fillers; but nothing may depend on what it is.
    Filler(Type),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Constant {
    String(Rc<[u8]>),
    Big(BigInt),
    /// The string `FILE:LINE:COLUMN`. Most are optimised away before they need spelling out.
    Position(Span),
}

/// How a call passes control.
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
    pub results: Vec<Type>,
    pub var_count: u32,
    /// What pays for the copies that the optimiser makes for it. Code made from it has the same.
    pub account: AccountId,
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
    /// Like `Construct`, but a `SetField` completes the object.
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

impl Op {
    pub const INDEX_MESSAGE: Self = Self::Prim(Prim::Runtime(RuntimeCall::IndexMessage));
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
    /// Each target is an *arm*, with no other predecessor. That of a shape may have a parameter, which
    /// is the subject at that case. Without a default, a case fits.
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
    pub params: Vec<Type>,
    pub result: Type,
    /// Called with the parameters and the position when no handler takes the operation.
    pub default: FunctionId,
    /// `Cps` if it can reach a clause that captures the continuation.
    pub convention: Convention,
}

/// A handler around a particular body. Its functions take the environment, then the state.
///
/// The state is a value that travels with the continuation: a clause receives the current one and
/// gives the next when it resumes. Only the optimiser makes handlers that have any.
#[derive(Clone, Debug)]
pub struct Handler {
    pub body: FunctionId,
    pub environment: Vec<Type>,
    pub state: Vec<Type>,
    /// Also takes the body's results.
    pub value: FunctionId,
    pub clauses: Vec<Clause>,
    pub shallow: bool,
    /// That of the `handle` as a whole, and so of resuming a deep continuation.
    pub convention: Convention,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Clause {
    pub operation: OperationId,
    /// The instances that it takes, as positions in the environment; `None` for any or none.
    pub instances: Option<Vec<usize>>,
    pub code: FunctionId,
    pub kind: ClauseKind,
    /// The source clauses that it stands for.
    pub origins: Vec<Span>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ClauseKind {
    /// The code also takes the operation's parameters and the continuation, which is a closure of
    /// the operation's result and the next state; or `()`, if it needs none. It returns the result of the `handle`.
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

pub fn atoms(vars: &[Var]) -> Vec<Atom> {
    vars.iter().copied().map(Atom::Var).collect()
}

pub fn types(vars: &[Var]) -> Vec<Type> {
    vars.iter().map(|var| var.ty).collect()
}

pub fn vars(atoms: &[Atom]) -> impl Iterator<Item = Var> {
    atoms.iter().filter_map(|atom| atom.var())
}
