//! What a program has declared of C, and the nodes of the typed tree that reach it.

use std::rc::Rc;

use effc_base::index::define_id;
use effc_base::source::Span;

use super::declarations::DataId;
use super::primitive::named_enum;

define_id!(ExternalId, "external");

/// A C function or constant.
pub struct External {
    pub span: Span,
    pub headers: Vec<Rc<str>>,
    /// A name, or for a constant a use of `sizeof` or `offsetof`.
    pub subject: Rc<str>,
    /// A constant has no parameters.
    pub signature: Signature,
    pub reads_errno: bool,
    /// The rest is complete only once `headers::apply` has seen it, if there are headers.
    pub is_complete: bool,
    /// What the linker calls the function.
    pub symbol: Rc<str>,
    /// For each [`Number`].
    pub widths: Vec<Width>,
    pub value: Value,
}

#[derive(Clone)]
pub struct Signature {
    pub params: Vec<(Crossing, Span)>,
    pub result: (Crossing, Span),
}

/// How a value passes between Eff and C.
#[derive(Clone)]
pub enum Crossing {
    Nothing,
    Number(Number),
    Pointer(Pointee),
    Text,
    Bytes,
    Array(Box<Crossing>),
    /// A `ref`, of which C gets the address.
    Cell(Box<Crossing>),
    Nullable(Box<Crossing>),
    Function {
        signature: Box<Signature>,
        is_kept: bool,
    },
}

#[derive(Clone, Copy)]
pub struct Number {
    pub sort: Sort,
    pub stated: Option<Width>,
    /// Its place in [`External::widths`].
    pub index: usize,
}

/// What a number is in Eff.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sort {
    Int,
    Int64,
    Float,
    Bool,
}

/// A number of bits, which is negated for an integer that has a sign. That of a `bool` is 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Width(pub i64);

#[derive(Clone)]
pub enum Pointee {
    Any,
    Number(Sort, Width),
    Pointer(Box<Pointee>),
    Opaque(DataId),
}

#[derive(Clone)]
pub enum Value {
    /// Of a 64-bit integer, a double or an address.
    Bits(i64),
    Text(Rc<[u8]>),
}

/// Apart from `Function`, the operands and results are bits, as `int64`s.
#[derive(Clone, Copy, Debug)]
pub enum Foreign {
    /// The whole of a declared function. Of two operands only one is evaluated: the second if C may keep a
    /// callback, so that every call must be made apart.
    Function(ExternalId),
    /// `[position, arguments…]`. An argument that is lent memory is that object, and then a mask for its address.
    Call(ExternalId),
    /// The same on a stack of its own, as far as the first callback. Gives a ticket, or 0 if it has ended.
    CallApart(ExternalId),
    /// As an `int`.
    Width(ExternalId, usize),
    Constant(ExternalId),
    Step(Step),
}

named_enum! {
    /// The primitives of the modules `C` and `Calls`. From `ToSingle` on, each is the runtime's function `eff_NAME`.
    Step {
        /// Between two types that are held alike.
        Identity = "c_identity",
        /// `[pointer]`: that of what it points to, by its type, or 0.
        Width = "c_width",
        /// The argument that has the type of the result.
        Fitting = "c_fitting",
        /// `[width, bits]`: fills the bits beyond the width, with the sign if there is one.
        Extend = "c_extend",
        /// These take their address as an `int`. LLVM 19's quick instruction selector goes wrong on an address that is
        /// the bits of a float, as an `int64` is.
        Load8 = "c_load_8",
        Load16 = "c_load_16",
        Load32 = "c_load_32",
        Load64 = "c_load_64",
        Store8 = "c_store_8",
        Store16 = "c_store_16",
        Store32 = "c_store_32",
        Store64 = "c_store_64",
        /// Between the bits of a `double` and those of a `float`.
        ToSingle = "c_to_single",
        OfSingle = "c_of_single",
        /// `[count, size]`
        Allocate = "c_allocate",
        Free = "c_free",
        TextLength = "c_text_length",
        /// `[address, length]`
        Read = "c_read",
        /// `[address, string]`
        Write = "c_write",
        /// After the last call that asked for it.
        Errno = "c_errno",
        /// `[is_kept]`: the number of an address that C can call. Unless it is kept, it is for the next call apart.
        TakeSlot = "c_take_slot",
        FreeSlot = "c_free_slot",
        SlotAddress = "c_slot_address",
        /// The one that C has just called.
        WantedSlot = "c_wanted_slot",
        /// `[words before it, floats before it, is_float]`: an argument of that callback.
        Argument = "c_argument",
        /// `[ticket, bits]`: returns from a callback, and goes on as `Foreign::CallApart` does. Gives -1 if the
        /// ticket has been used.
        Reply = "c_reply",
        /// Of the call apart that has just ended.
        Result = "c_result",
    }
}

impl External {
    pub fn is_constant(&self) -> bool {
        self.signature.params.is_empty()
    }

    pub fn keeps_callbacks(&self) -> bool {
        let is_kept = |(param, _): &(Crossing, Span)| {
            matches!(param.present(), Crossing::Function { is_kept: true, .. })
        };
        self.signature.params.iter().any(is_kept)
    }
}

impl Crossing {
    /// Without its `option`.
    pub fn present(&self) -> &Self {
        if let Self::Nullable(inner) = self { inner } else { self }
    }

    pub fn is_float(&self) -> bool {
        matches!(self, Self::Number(Number { sort: Sort::Float, .. }))
    }

    /// Whether an array of these may be laid out as C's is.
    pub fn may_be_unconverted(&self) -> bool {
        matches!(self, Self::Number(Number { sort: Sort::Float | Sort::Int64, .. }))
    }

    /// Whether, as an argument, it is the address of an object.
    pub fn is_memory(&self) -> bool {
        matches!(self.present(), Self::Text | Self::Bytes | Self::Array(_) | Self::Cell(_))
    }
}

impl Sort {
    pub fn of(data: DataId) -> Option<Self> {
        match data {
            DataId::INT => Some(Self::Int),
            DataId::INT64 => Some(Self::Int64),
            DataId::FLOAT => Some(Self::Float),
            DataId::BOOL => Some(Self::Bool),
            _ => None,
        }
    }

    /// The width that holds every value.
    pub fn widest(self) -> Width {
        if self == Self::Float { Width::DOUBLE } else { Width::LONG }
    }
}

impl Width {
    pub const BOOL: Self = Self(1);
    pub const INT: Self = Self(-32);
    pub const LONG: Self = Self(-64);
    pub const DOUBLE: Self = Self(64);
    pub const POINTER: Self = Self(64);

    /// Of one of the library's types, such as `C.i32`, if that suits the sort.
    pub fn named(name: &str, sort: Sort) -> Option<Self> {
        let (letter, bits) = name.strip_prefix("C.")?.split_at_checked(1)?;
        match (letter, bits.parse().ok()?, sort) {
            ("f", bits @ (32 | 64), Sort::Float) => Some(Self(bits)),
            (_, _, Sort::Float) | (_, ..64, Sort::Int64) => None,
            ("u", bits @ (1 | 8 | 16 | 32 | 64), _) => Some(Self(bits)),
            ("i", bits @ (8 | 16 | 32 | 64), _) => Some(Self(-bits)),
            _ => None,
        }
    }
}
