//! The machine language.
//!
//! ```text
//! managed pair.7(r0, r1, r2) {                   r0 is the heap pointer, r1 the root stack's top
//! l0:
//!   r3 = load state+8
//!   r4 = unsigned_less r3, r0
//!   branch r4 rarely l1 else l2                  l1 saves the roots and collects
//! l2:
//!   store r0+0, 8589934592                       the header
//!   store r0+8, r2
//!   store r0+16, r2
//!   r5 = add r0, 1
//!   r0 = add r0, 24
//!   return r0, r5
//! }
//! ```
//!
//! A register can be assigned many times. No block jumps to the first.

use std::sync::Arc;

use effc_base::index::{IdVec, define_id};
use effc_base::source::FileId;
use rustc_hash::FxHashSet;

define_id!(ProcedureId, ".");
define_id!(Label, "l");
define_id!(Register, "r");

pub struct Program {
    pub procedures: IdVec<ProcedureId, Procedure>,
    /// The words of all static objects.
    pub statics: Vec<Operand>,
    /// The top-level variables that the collector scans come first.
    pub scanned_globals: usize,
    pub global_count: usize,
    pub entry: ProcedureId,
    pub prototype: Prototype,
    /// Those whose symbol is just their name. That of any other ends in its id.
    pub unnumbered: FxHashSet<ProcedureId>,
}

/// The registers that all managed procedures take and give. Other values wait in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Prototype {
    /// As many as there are, and none is preserved.
    Wide,
    /// The words of the C convention. It is the only one for which LLVM has a quick way to select
    /// instructions, so unoptimised code uses it.
    Narrow,
}

#[derive(Clone, Copy, Default)]
pub struct Room {
    pub words: usize,
    pub floats: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Position {
    pub file: FileId,
    pub line: u32,
    pub column: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Class {
    Word,
    Float,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Linkage {
    /// Takes the heap pointer and the root stack's top first, and returns the heap pointer first.
    /// All that they pass is in registers, so a tail call between them is always a jump.
    Managed,
    /// For code that never needs the heap: just its own arguments and results.
    Plain,
    /// Called by the runtime.
    C,
}

#[derive(Clone, Hash)]
pub struct Procedure {
    pub name: Arc<str>,
    /// With `-g`.
    pub position: Option<Position>,
    pub linkage: Linkage,
    pub params: Vec<Register>,
    /// Empty for a managed procedure, which has every result register.
    pub results: Vec<Class>,
    pub registers: IdVec<Register, Class>,
    /// There are none in one that nothing mentions any more.
    pub blocks: IdVec<Label, Block>,
    pub footprint: Footprint,
    /// It is known to be called only a few times.
    pub is_cold: bool,
}

/// The most that a call can do to memory.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Footprint {
    Nothing,
    Reads,
    Writes,
}

#[derive(Clone, Hash)]
pub struct Block {
    pub instructions: Vec<Instruction>,
    pub exit: Exit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    Register(Register),
    Word(i64),
    Float(u64),
    Code(ProcedureId),
    Address(Area, i64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Area {
    /// `effc_abi::State`.
    State,
    Statics,
    /// Each variable is a word, and is reached only from its own address.
    Globals,
    /// Starts at zero, so an address in it is a number: one that depends on the rest of the program.
    Numbers,
    /// In a part of a program, stands for a place in one of the last three.
    Linked(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Width {
    Byte,
    Quarter,
    Half,
    /// A word or a float, by the class of the value.
    Full,
}

#[derive(Clone, Copy, Hash)]
pub struct Place {
    pub base: Operand,
    pub offset: i64,
    pub width: Width,
    pub part: Part,
}

/// What a place holds. Places of two different kinds never overlap, unless one is `Any`.
#[derive(Clone, Copy, Hash)]
pub enum Part {
    /// Only ever loaded, and never negative.
    Length,
    /// Of a string or a buffer.
    Text,
    /// One field of the objects of one shape, or the elements of the arrays of one type. It has a number.
    Typed(usize),
    /// A top-level variable.
    Global,
    /// Of the runtime's.
    State,
    Any,
}

#[derive(Clone, Hash)]
pub enum Instruction {
    Move(Register, Operand),
    Unary(Register, Unary, Operand),
    Binary(Register, Binary, Operand, Operand),
    /// The second operand if the first is not zero, or else the third.
    Select(Register, Operand, Operand, Operand),
    /// Narrow loads extend with zeros.
    Load(Register, Place),
    Store(Place, Operand),
    Call(Vec<Register>, Target, Vec<Operand>),
    /// Promises the optimiser that the word is even, as every Eff integer is.
    AssumeEven(Operand),
    /// Starts to bring the address into the cache. Any word will do.
    Prefetch(Operand),
    Position(Position),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    SwapBytes,
    FloatNegate,
    FloatSquareRoot,
    FloatMagnitude,
    WordToFloat,
    /// Unspecified for a float outside the range of words.
    FloatToWord,
    FloatBits,
    FloatFromBits,
}

/// A comparison or an overflow test gives the word 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    /// Known not to overflow.
    AddExact,
    /// An address plus a number of bytes.
    Offset,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    /// Of a value whose low bits are known to be zero.
    ShiftRightExact,
    ShiftRightUnsigned,
    RotateRight,
    AddOverflows,
    SubtractOverflows,
    MultiplyOverflows,
    Equal,
    Less,
    LessOrEqual,
    UnsignedLess,
    FloatAdd,
    FloatSubtract,
    FloatMultiply,
    FloatDivide,
    FloatEqual,
    FloatLess,
    FloatLessOrEqual,
    /// Whether either is a NaN.
    FloatUnordered,
}

#[derive(Clone, Hash)]
pub enum Target {
    Procedure(ProcedureId),
    /// A managed procedure, by its address.
    Indirect(Operand),
    /// One of the runtime's routines in the managed convention.
    Stub(&'static str),
    /// A C function.
    External(Arc<str>, External),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum External {
    /// It may give two words.
    Runtime,
    /// The same, but it preserves the registers that hold words, so that calling it on a rare path
    /// costs the usual one nothing.
    Preserving,
    /// The same again, and it touches no memory that compiled code does.
    Remembering,
    /// Depends only on its arguments.
    Pure,
    /// Declared by the program, which may have the prototype wrong.
    Foreign,
}

#[derive(Clone, Hash)]
pub enum Exit {
    Jump(Label),
    /// To the first label if the word is not zero.
    Branch(Operand, Label, Label, Likelihood),
    Switch(Operand, Vec<(i64, Label)>, Label),
    Return(Vec<Operand>),
    /// A jump between managed procedures. Between plain ones, which never call in a cycle, a hint.
    TailCall(Target, Vec<Operand>),
    Unreachable,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Likelihood {
    Unknown,
    Rarely,
}

impl From<Register> for Operand {
    fn from(register: Register) -> Self {
        Self::Register(register)
    }
}

impl From<i64> for Operand {
    fn from(word: i64) -> Self {
        Self::Word(word)
    }
}
