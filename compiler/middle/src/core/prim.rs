//! The operations of Core that the machine or the runtime carries out.

use std::rc::Rc;

use effc_base::index::define_id;
use effc_base::source::Span;
use effc_front::types::foreign::Step;
use effc_front::types::primitive::{FloatOp, Int64Op, IntOp, MathFunction, MemoryOp, Service};

define_id!(ForeignId, "foreign");

pub const SMALL_BITS: u32 = 57;

/// Each has one result, which is `()` if there is nothing to give.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Prim {
    Int(IntOp),
    /// Of two words; so also whether two instances are the same.
    Compare(Comparison),
    /// On Eff 3's integers.
    Big(IntOp),
    BigCompare(Comparison),
    BigToFloat,
    /// False only for an Eff 3 integer whose magnitude is at most two to the [`SMALL_BITS`].
    IsLarge,
    /// Of two words.
    ProductOverflows,
    /// `[word, length]`: whether the first is from 0 up, and below the second.
    IsIndex,
    /// The low 63 bits of an Eff 3 integer.
    Narrow,
    Int64(Int64Op),
    Int64Compare(Comparison),
    Float(FloatOp),
    /// In Eff's total order.
    FloatCompare(Comparison),
    /// False if either is a NaN.
    IeeeCompare(Comparison),
    Math(MathFunction),
    Memory(MemoryOp),
    /// An array of its arguments.
    Array,
    /// `[length, element]`
    ArrayMake,
    /// `[array, index, element]`
    ArraySet,
    /// `[hash, integer]`: `effc_abi::hash::word` of its low 32 bits, and `effc_abi::hash::integer`.
    MixWord,
    MixInteger,
    /// At the start of a clause: where its exception was first raised. `control` replaces it.
    Origin,
    /// `[some, none]`, in a clause: the first if its continuation may hold a clean-up. `control` replaces it.
    Unwinder,
    /// `[unwinding]`: a value to resume with, whose receiver performs `Unwind` and never looks at it.
    StartUnwinding,
    /// `[closure]`: whether a call may return twice. It is true unless `repeats` shows otherwise.
    MayRepeat,
    /// The function that starts with it is not inlined, and a branch to a call of that is rarely taken.
    Seldom,
    NextInstanceNumber,
    SetInstanceNumber,
    Runtime(RuntimeCall),
    /// These three are the nodes `Call`, `CallApart` and `Step` of `effc_front::types::foreign::Foreign`.
    Foreign(ForeignId),
    ForeignApart(ForeignId),
    C(Step),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Equal,
    Less,
    LessOrEqual,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum RuntimeCall {
    Service(Service),
    StringEqual,
    StringCompare,
    StringHash,
    FloatHash,
    /// The digits of a word, as a string.
    FormatInt,
    /// `[index, length]`. Its string starts life old, so that code which may fail needs no heap pointer.
    IndexMessage,
    /// `[position]`: that, followed by the calls that have led here.
    Backtrace,
    /// Derived `to_string` functions add to one buffer.
    TextAppend,
    TextInt,
    TextBig,
    TextFloat,
    TextString,
    TextChar,
    TextTake,
    TextReport,
    TextFail,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Purity {
    /// Depends only on its arguments.
    Pure,
    /// Can be dropped if its result is unused, but neither shared nor moved.
    Reads,
    Acts,
}

/// A C function that the program declares.
#[derive(Clone, Debug)]
pub struct Foreign {
    /// As the program and the linker know it.
    pub name: Rc<str>,
    pub symbol: Rc<str>,
    pub span: Span,
    pub params: Vec<Passing>,
    pub result: Passing,
    pub reads_errno: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Passing {
    Word,
    Float,
    /// The address of an object's contents; or as a result, that of a string.
    Memory,
    /// The same, of an object that the program may use while C does.
    SharedMemory,
}

impl Comparison {
    pub fn holds(self, order: std::cmp::Ordering) -> bool {
        match self {
            Self::Equal => order.is_eq(),
            Self::Less => order.is_lt(),
            Self::LessOrEqual => order.is_le(),
        }
    }
}

impl Prim {
    pub fn purity(self) -> Purity {
        match self {
            Self::Int(_)
            | Self::Compare(_)
            | Self::Big(_)
            | Self::BigCompare(_)
            | Self::BigToFloat
            | Self::IsLarge
            | Self::ProductOverflows
            | Self::IsIndex
            | Self::Narrow
            | Self::Int64(_)
            | Self::Int64Compare(_)
            | Self::Float(_)
            | Self::FloatCompare(_)
            | Self::IeeeCompare(_)
            | Self::Math(_)
            | Self::C(Step::Identity | Step::Extend | Step::ToSingle | Step::OfSingle)
            | Self::MixWord
            | Self::MixInteger => Purity::Pure,
            Self::Memory(op) => match op {
                MemoryOp::Reinterpret
                | MemoryOp::StringLength
                | MemoryOp::StringGet
                | MemoryOp::BytesLength
                | MemoryOp::ArrayLength => Purity::Pure,
                MemoryOp::BytesGet
                | MemoryOp::BytesGet16
                | MemoryOp::BytesGet32
                | MemoryOp::BytesGet64
                | MemoryOp::ArrayGet => Purity::Reads,
                MemoryOp::ArrayPrefetch
                | MemoryOp::BytesSet
                | MemoryOp::BytesSet16
                | MemoryOp::BytesSet32
                | MemoryOp::BytesSet64 => Purity::Acts,
            },
            Self::Array | Self::ArrayMake | Self::MayRepeat | Self::Origin | Self::Unwinder => {
                Purity::Reads
            }
            Self::Runtime(call) => call.purity(),
            Self::ArraySet
            | Self::Seldom
            | Self::NextInstanceNumber
            | Self::SetInstanceNumber
            | Self::StartUnwinding
            | Self::Foreign(_)
            | Self::ForeignApart(_)
            | Self::C(_) => Purity::Acts,
        }
    }

    pub fn never_returns(self) -> bool {
        matches!(
            self,
            Self::Runtime(
                RuntimeCall::TextFail | RuntimeCall::Service(Service::Fail | Service::Exit)
            )
        )
    }
}

impl RuntimeCall {
    /// The C function is `eff_` and this.
    pub fn name(self) -> &'static str {
        match self {
            Self::Service(service) => service.name(),
            Self::StringEqual => "string_equal",
            Self::StringCompare => "string_compare",
            Self::StringHash => "string_hash",
            Self::FloatHash => "float_hash",
            Self::FormatInt => "format_int",
            Self::IndexMessage => "index_message",
            Self::Backtrace => "backtrace",
            Self::TextAppend => "text_append",
            Self::TextInt => "text_int",
            Self::TextBig => "text_big",
            Self::TextFloat => "text_float",
            Self::TextString => "text_string",
            Self::TextChar => "text_char",
            Self::TextTake => "text_take",
            Self::TextReport => "text_report",
            Self::TextFail => "text_fail",
        }
    }

    fn purity(self) -> Purity {
        match self {
            Self::Service(Service::ParseFloat | Service::FindByte)
            | Self::StringEqual
            | Self::StringCompare
            | Self::StringHash
            | Self::FloatHash => Purity::Pure,
            // Each makes a new object, which `==` can tell from an equal one.
            Self::FormatInt
            | Self::IndexMessage
            | Self::Service(
                Service::Concat
                | Service::Digest
                | Service::Substring
                | Service::FormatFloat
                | Service::BytesMake
                | Service::BytesToString
                | Service::ArrayExtend,
            ) => Purity::Reads,
            _ => Purity::Acts,
        }
    }

    pub fn allocates(self) -> bool {
        use Service::{
            Argument, BytesMake, BytesToString, Concat, FormatFloat, Substring, Variable,
        };
        matches!(
            self,
            Self::TextTake
                | Self::FormatInt
                | Self::Backtrace
                | Self::Service(
                    Concat
                        | Substring
                        | BytesMake
                        | BytesToString
                        | FormatFloat
                        | Service::FormatFloatAs
                        | Service::Digest
                        | Service::Legible
                        | Argument
                        | Variable
                        | Service::FilesOutput
                        | Service::SystemOutput
                        | Service::ArrayExtend
                        | Service::Watch
                        | Service::AllocatedBytes
                )
        )
    }
}
