//! The operations from which the standard library is built.
//!
//! The library names them in declarations such as `external (+) : int -> int -> int = "%add"`,
//! which also give their types. None checks its arguments: the library does that.

macro_rules! named_enum {
    ($(#[$doc:meta])* $name:ident { $($(#[$note:meta])* $variant:ident = $text:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum $name {
            $($(#[$note])* $variant,)*
        }

        impl $name {
            pub fn from_name(name: &str) -> Option<Self> {
                match name {
                    $($text => Some(Self::$variant),)*
                    _ => None,
                }
            }

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)*
                }
            }
        }
    };
}

pub(super) use named_enum;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Primitive {
    Int(IntOp),
    Int64(Int64Op),
    Float(FloatOp),
    Math(MathFunction),
    Generic(GenericOp),
    Memory(MemoryOp),
    /// `[length, element]`
    ArrayMake,
    /// `[array, index, element]`
    ArraySet,
    /// `[integer, length]`: whether the first is from 0 up, and below the second.
    IsIndex,
    /// `[index, length]`: what to say of one that is not.
    IndexMessage,
    /// `[function]`: false only if no call of the function can return twice. `true` is always a
    /// right answer, so the library must behave alike on both.
    MayRepeat,
    /// Does nothing, but marks the function that starts with it as one that is seldom called.
    Seldom,
    Service(Service),
}

impl Primitive {
    pub fn from_name(name: &str) -> Option<Self> {
        [Self::ArrayMake, Self::ArraySet, Self::IsIndex, Self::MayRepeat, Self::Seldom]
            .into_iter()
            .chain([Self::IndexMessage])
            .find(|primitive| primitive.name() == name)
            .or_else(|| IntOp::from_name(name).map(Self::Int))
            .or_else(|| Int64Op::from_name(name).map(Self::Int64))
            .or_else(|| FloatOp::from_name(name).map(Self::Float))
            .or_else(|| MathFunction::from_name(name).map(Self::Math))
            .or_else(|| GenericOp::from_name(name).map(Self::Generic))
            .or_else(|| MemoryOp::from_name(name).map(Self::Memory))
            .or_else(|| Service::from_name(name).map(Self::Service))
    }

    /// Whether it changes an array or a buffer.
    pub fn writes(self) -> bool {
        matches!(
            self,
            Self::ArraySet
                | Self::Memory(
                    MemoryOp::BytesSet
                        | MemoryOp::BytesSet16
                        | MemoryOp::BytesSet32
                        | MemoryOp::BytesSet64
                )
                | Self::Service(Service::BytesBlit | Service::BytesFill | Service::ArrayBlit)
        )
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Int(op) => op.name(),
            Self::Int64(op) => op.name(),
            Self::Float(op) => op.name(),
            Self::Math(function) => function.name(),
            Self::Generic(op) => op.name(),
            Self::Memory(op) => op.name(),
            Self::ArrayMake => "array_make",
            Self::ArraySet => "array_set",
            Self::IsIndex => "is_index",
            Self::IndexMessage => "index_message",
            Self::MayRepeat => "may_repeat",
            Self::Seldom => "seldom",
            Self::Service(service) => service.name(),
        }
    }
}

named_enum! {
    /// Binary operations on integers. In Eff 3 the first five are unbounded; the rest always
    /// work on 63 bits, and shifts take their count modulo 64.
    IntOp {
        Add = "add",
        Subtract = "subtract",
        Multiply = "multiply",
        /// Truncates. The divisor is not zero.
        Quotient = "quotient",
        Remainder = "remainder",
        And = "and",
        Or = "or",
        Xor = "xor",
        ShiftLeft = "shift_left",
        ShiftRightLogical = "shift_right_logical",
        ShiftRightArithmetic = "shift_right_arithmetic",
    }
}

named_enum! {
    /// They wrap. A shift takes its count modulo 64.
    Int64Op {
        Add = "int64_add",
        Subtract = "int64_subtract",
        Multiply = "int64_multiply",
        /// Truncates. The divisor is neither 0 nor -1.
        Quotient = "int64_quotient",
        And = "int64_and",
        Or = "int64_or",
        Xor = "int64_xor",
        ShiftLeft = "int64_shift_left",
        ShiftRightLogical = "int64_shift_right_logical",
        ShiftRightArithmetic = "int64_shift_right_arithmetic",
        SwapBytes = "int64_swap_bytes",
        FromInt = "int64_of_int",
        ToInt = "int_of_int64",
        ToFloat = "float_of_int64",
        /// Every NaN has those of the positive quiet one.
        FloatBits = "float_bits",
        /// Those of a NaN that arithmetic has made depend on the processor, and on what is folded.
        RawFloatBits = "raw_float_bits",
        FloatOfBits = "float_of_bits",
    }
}

named_enum! {
    FloatOp {
        Add = "float_add",
        Subtract = "float_subtract",
        Multiply = "float_multiply",
        Divide = "float_divide",
        Negate = "float_negate",
        FromInt = "float_of_int",
        /// Truncates, then wraps; what does not fit 64 bits gives 0.
        ToInt = "int_of_float",
    }
}

named_enum! {
    /// Functions of the C library on floats, by their C names.
    MathFunction {
        Exp = "exp",
        Expm1 = "expm1",
        Log = "log",
        Log10 = "log10",
        Log1p = "log1p",
        Cos = "cos",
        Sin = "sin",
        Tan = "tan",
        Acos = "acos",
        Asin = "asin",
        Atan = "atan",
        Atan2 = "atan2",
        Sqrt = "sqrt",
        Pow = "pow",
        Hypot = "hypot",
        Fmod = "fmod",
        Fabs = "fabs",
        Floor = "floor",
        Ceil = "ceil",
        Round = "round",
        Trunc = "trunc",
        Sinh = "sinh",
        Cosh = "cosh",
        Tanh = "tanh",
        Log2 = "log2",
        Cbrt = "cbrt",
        Copysign = "copysign",
    }
}

named_enum! {
    /// Operations on every type, which the compiler derives for each type at which they are used.
    /// The comparisons take a third argument: the position to blame if they meet a function.
    GenericOp {
        Equal = "equal",
        Less = "less",
        Greater = "greater",
        LessOrEqual = "less_or_equal",
        GreaterOrEqual = "greater_or_equal",
        Compare = "compare",
        /// `[value, seed, most leaves, most nodes]`: the state of `effc_abi::hash` once it has read so much.
        Hash = "hash",
        ToString = "to_string",
        IeeeEqual = "ieee_equal",
        IeeeLess = "ieee_less",
        IeeeLessOrEqual = "ieee_less_or_equal",
        /// Whether they are one object, or equal numbers.
        Same = "same",
        /// True only if they are one object, or one word. It may always be false, so the library must
        /// behave alike on both.
        Identical = "identical",
        /// `[blank, value]`, of one constructor or length: gives the first the parts of the second.
        Overwrite = "overwrite",
        /// An exception's full name, with those of its arguments that are numbers or strings.
        Describe = "describe",
    }
}

/// What a comparison makes of floats.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Notion {
    /// A NaN equals itself, and is below every other float.
    Total,
    /// Once a NaN is reached, the left value counts as the greater.
    Ieee,
}

impl GenericOp {
    pub fn is_comparison(self) -> bool {
        !matches!(
            self,
            Self::Hash
                | Self::ToString
                | Self::Same
                | Self::Identical
                | Self::Overwrite
                | Self::Describe
        )
    }

    pub fn notion(self) -> Notion {
        match self {
            Self::IeeeEqual | Self::IeeeLess | Self::IeeeLessOrEqual => Notion::Ieee,
            _ => Notion::Total,
        }
    }
}

/// An integer beyond 63 bits is hashed by its remainder by this prime, on which all its bits bear.
pub const HASH_MODULUS: i64 = (1 << 62) - 57;

named_enum! {
    /// Strings, byte buffers and arrays. Every index is in range.
    MemoryOp {
        /// Between a `char` and its code.
        Reinterpret = "reinterpret",
        StringLength = "string_length",
        StringGet = "string_get",
        BytesLength = "bytes_length",
        BytesGet = "bytes_get",
        BytesSet = "bytes_set",
        /// Little-endian, at any position in a buffer or a string. The first two give an `int` with no sign.
        BytesGet16 = "bytes_get_16",
        BytesGet32 = "bytes_get_32",
        /// At a multiple of eight it may pass the end, where it finds zeros.
        BytesGet64 = "bytes_get_64",
        BytesSet16 = "bytes_set_16",
        BytesSet32 = "bytes_set_32",
        BytesSet64 = "bytes_set_64",
        ArrayLength = "array_length",
        ArrayGet = "array_get",
        /// A hint that what the element points to will soon be read. The index may pass the end.
        ArrayPrefetch = "array_prefetch",
    }
}

named_enum! {
    /// What the runtime library provides, each as the C function `eff_NAME`.
    Service {
        Concat = "concat",
        Substring = "substring",
        /// `[string, start, char]`: its first position from there on, or else the length.
        FindByte = "find_byte",
        /// `[string, start, length]`: the sixteen bytes of its MD5.
        Digest = "digest",
        BytesMake = "bytes_make",
        BytesToString = "bytes_to_string",
        BytesBlit = "bytes_blit",
        /// `[bytes, start, length, char]`
        BytesFill = "bytes_fill",
        /// The bytes as a string. They must not change while that is in use.
        BytesFreeze = "bytes_freeze",
        /// `[array, start, count, length]`: a new array that starts with so many of the elements. The
        /// others must be set before they are read.
        ArrayExtend = "array_extend",
        /// `[source, start, target, offset, count]`
        ArrayBlit = "array_blit",
        FormatFloat = "format_float",
        /// C's `%.*e`, `%.*f` or `%.*g`: the letter, a precision from 0 to 2^30, and a finite float.
        FormatFloatAs = "format_float_as",
        /// The text is known to be a float.
        ParseFloat = "parse_float",
        /// `effc_abi::text::legible`.
        Legible = "legible",
        /// The next of 62 bits that differ from run to run.
        Entropy = "entropy",
        /// Stops the program: a message, then a position.
        Fail = "fail",
        Exit = "exit",
        ArgumentCount = "argument_count",
        Argument = "argument",
        /// Whether the environment has the variable.
        HasVariable = "has_variable",
        Variable = "variable",
        /// Zero on the reference machine.
        AllocatedBytes = "allocated_bytes",
        /// Makes the next allocation collect everything, close the streams that are abandoned, and give
        /// memory back.
        HastenMajor = "hasten_major",
        WallClock = "wall_clock",
        ProcessorTime = "processor_time",
        /// `[stream, text]`: to standard output or error, which are 1 and 2. A failure of the first ends the program.
        Write = "write",
        /// `[call, number, number, number, text]`: see `effc_abi::calls::FileCall`.
        Files = "files",
        /// The text that the last `Files` has left.
        FilesOutput = "files_output",
        /// `[stream, name]`: copies the name. The stream is closed once nothing reaches the copy.
        Watch = "watch",
        /// `[guard, cell]`, which are arrays of one element that never change, and may be the same. From now on
        /// the cell keeps its element only while something else keeps the guard's, if that has an identity.
        Weaken = "weaken",
        /// Whether what has just been read from such a cell is the mark that its element has gone.
        IsGone = "is_gone",
        /// `[flag]`: sets it, and gives what it was. Whatever `Program::changes_state` sets it too.
        HasChanged = "has_changed",
        /// `[call, number, number, text]`: see `effc_abi::calls::Call`.
        System = "system",
        /// The text that the last `System` has left.
        SystemOutput = "system_output",
    }
}
