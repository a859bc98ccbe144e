//! Every name of the library that the compiler needs. A test finds each in the library of each dialect.

/// The part of the library that declares a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Home {
    /// The prelude that all dialects share, whatever one of them redefines.
    Prelude,
    /// A dialect's own prelude.
    Dialect,
    /// As the library sees it. It is read when the name is first needed.
    Module(&'static str),
    /// Each part that has the name. Such a name is recognised, and never called.
    Anywhere,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    Value,
    Type,
    Constructor,
    Operation,
}

macro_rules! known {
    ($($home:ident $(($module:literal))? $sort:ident { $($known:ident = $name:literal),* })*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Known {
            $($($known,)*)*
        }

        /// The names of one sort in one home.
        pub const TABLE: &[(Home, Sort, &[Known])] =
            &[$((Home::$home $(($module))?, Sort::$sort, &[$(Known::$known),*]),)*];

        impl Known {
            pub fn name(self) -> &'static str {
                match self {
                    $($(Self::$known => $name,)*)*
                }
            }

            pub fn home(self) -> Home {
                match self {
                    $($(Self::$known)|* => Home::$home $(($module))?,)*
                }
            }
        }
    };
}

known! {
    Prelude Constructor { None = "None", Some = "Some" }
    Prelude Value { Raise = "raise", Unreachable = "unreachable", NewStamp = "new_stamp", NotEqual = "!=" }
    Prelude Value { ArrayGet = "array_get", ArraySet = "array_set", StringGet = "string_get" }
    Prelude Value { ForUp = "for_up", ForDown = "for_down", While = "while_loop" }
    Prelude Value { Echo = "echo", WriteOutput = "write_output", Quit = "quit" }
    Prelude Value { Hold = "hold_continuation", Drop = "drop_continuation", UnwindBefore = "unwind_before" }
    Prelude Operation { Unwind = "Unwind", Unwound = "Unwound", Lookup = "lookup" }
    Prelude Type { Reference = "ref" }

    // Only OCaml's prelude has these.
    Dialect Value { Uncaught = "uncaught", Incomparable = "incomparable" }
    Dialect Value { NewReference = "ref" }
    Dialect Constructor { MatchFailure = "Match_failure", AssertFailure = "Assert_failure" }

    Anywhere Value { Assert = "assert", Ignore = "ignore", Read = "!", Identical = "==" }
    Anywhere Value { Pipe = "|>", Apply = "@@", Negate = "~-", NegateFloat = "~-." }
    Anywhere Value { Perform = "perform", Continue = "continue", Discontinue = "discontinue", MakeSome = "some" }
    Anywhere Value { DiscontinueWith = "discontinue_with", DiscontinueWithBacktrace = "discontinue_with_backtrace" }
    Anywhere Value { MatchWith = "match_with", TryWith = "try_with" }
    Anywhere Value { Promote = "promote", Clone = "clone_continuation", Resume = "resume", Abort = "abort" }
    Anywhere Value { AbortWith = "abort_with", AbortWithBacktrace = "abort_with_backtrace" }

    Module("Ending") Value { WindUp = "wind_up" }
    Module("Format") Value { FlushStandard = "flush_standard" }

    Module("Lazy") Type { Suspension = "t" }
    Module("Lazy") Value { Suspend = "from_fun", Force = "force" }
    Module("Lazy") Value { NewKnot = "new_knot", Tie = "tie", Untie = "untie" }
    Module("Lazy") Value { Overwrite = "overwrite", OverwriteArray = "overwrite_array" }

    Module("Testing") Value { BeginOffers = "begin_offers", OfferTest = "offer" }
    Module("Testing") Value { Holds = "holds", Compared = "compared", ComparedFloats = "compared_floats" }

    Module("Int32") Type { Int32 = "t" }
    Module("Int32") Constructor { Int32Bits = "Bits" }
    Module("Int32") Value { PrintInt32 = "convert" }
    Module("Int64") Value { PrintInt64 = "convert" }

    Module("Effect") Type { EffectType = "t", ContinuationType = "continuation", ErasedType = "unknown" }
    Module("Effect") Type { DeepType = "deep", ShallowType = "shallow" }
    Module("Effect") Constructor { Effect = "Effect", Deep = "Deep", Shallow = "Shallow" }
    Module("Effect") Value { Unhandled = "unhandled", UnhandledLocal = "unhandled_local", Erased = "erased" }
    Module("Effect") Value { MakeContinuation = "make_continuation", Forward = "forward" }
    Module("Effect") Value { ForwardAndInstall = "forward_and_install" }

    Module("C") Type { CNumber = "number", CPointer = "ptr", CKept = "kept", CErrno = "errno" }
    Module("C") Value { CEncode = "encode", CDecode = "decode", CNothing = "nothing" }
    Module("C") Value { CInteger = "integer", CWhole = "whole", CReal = "real", CTruth = "truth" }
    Module("C") Value { CAddress = "pointer", CNullable = "nullable" }
    Module("C") Value { CText = "text", CTextOrEmpty = "text_or_empty" }
    Module("Calls") Value { CLend = "lend", CLendOption = "lend_option", CLendCell = "lend_cell" }
    Module("Calls") Value { CLendConverted = "lend_converted", CLendFloats = "lend_floats" }
    Module("Calls") Value { CLendFunction = "lend_function", CLendKept = "lend_kept" }
    Module("Calls") Value { CHeld = "held", CBits = "bits", CFinish = "finish" }
    Module("Calls") Value { CServe = "serve", CArgument = "argument", CLastErrno = "errno" }

    Module("Formats") Type { FormatType = "format4" }
    Module("Formats") Constructor { Format = "Format", PrintLiteral = "Literal", Flush = "Flush" }
    Module("Formats") Value { PlainString = "plain_string", PlainInteger = "plain_integer" }
    Module("Formats") Value { PrintString = "of_string", PrintChar = "of_char", PrintBool = "of_bool" }
    Module("Formats") Value { PrintInteger = "of_integer", PrintFloat = "of_float" }
    Module("Formats") Value { PrintWith = "apply", PrintBy = "call" }

    Module("Scanning") Type { ScannerType = "scanner" }
    Module("Scanning") Constructor { Scanner = "Scanner" }
    Module("Scanning") Value { ScanInteger = "integer", ScanInt32 = "int32", ScanInt64 = "int64" }
    Module("Scanning") Value { ScanFloat = "float", ScanBool = "bool", ScanChar = "char" }
    Module("Scanning") Value { ScanQuotedChar = "quoted_char", ScanQuotedString = "quoted_string" }
    Module("Scanning") Value { ScanLiteral = "literal", ScanAmong = "among" }
    Module("Scanning") Value { ScanPosition = "position", ScanEnd = "at_end" }
}

impl Known {
    /// Whether it resumes a continuation with an exception.
    pub fn discontinues(self) -> bool {
        use Known::*;
        matches!(
            self,
            Discontinue
                | DiscontinueWith
                | DiscontinueWithBacktrace
                | Abort
                | AbortWith
                | AbortWithBacktrace
        )
    }

    /// What a declaration in that part of the library is to the compiler.
    pub fn declared(part: Option<Home>, sort: Sort, name: &str) -> Option<Self> {
        let rows = TABLE.iter().filter(|row| row.1 == sort);
        let rows = rows.filter(|row| row.0 == Home::Anywhere || Some(row.0) == part);
        rows.flat_map(|row| row.2).copied().find(|known| known.name() == name)
    }
}

/// Ends the name of a function whose result is compared and hashed in the place of its argument. That has a type of
/// the same module, at any arguments. The result may hold more such values, which are then viewed only if reached.
pub const VIEW_SUFFIX: &str = "compared_as";

/// How the library writes a name of OCaml's that is a keyword of Eff, and that name.
pub const KEYWORD_AS_NAME: (&str, &str) = ("check_", "check");

/// The module with a function for each primitive of OCaml's that `external` can name.
pub const OCAML_PRIMITIVES: &str = "Externals";

/// The names, other than operators, that Eff's interpreters offer to `external`.
#[rustfmt::skip]
pub const EFF_EXTERNALS: &[&str] = &[
    "acos", "asin", "atan", "cos", "exception", "exp", "expm1", "failwith", "float_of_int", "infinity",
    "int_of_float", "log", "log1p", "mod", "nan", "neg_infinity", "rnd", "sin", "sqrt", "std",
    "string_length", "string_of_float", "string_of_int", "sub", "tan", "to_string",
];

/// The library's functions that change nothing and call nothing of the program's.
#[rustfmt::skip]
pub const CALCULATIONS: &[&str] = &[
    "=", "<>", "<", ">", "<=", ">=", "==", "!=", "compare", "min", "max", "not", "!", "fst", "snd", "^", "@",
    "+", "-", "*", "~-", "abs", "succ", "pred", "land", "lor", "lxor", "lsl", "lsr", "asr",
    "+.", "-.", "*.", "/.", "~-.",
];

/// The same, but these may raise.
pub const PARTIAL_CALCULATIONS: &[&str] = &["/", "mod", "array_get", "string_get"];

/// The library's names for what the dialects compute differently, besides those of one module.
#[rustfmt::skip]
pub const DISPUTED: &[&str] = &[
    "+", "-", "*", "/", "mod", "**", "~-", "abs", "succ", "pred", "incr", "decr", "gcd", "lcm", "odd",
    "int_of_string", "<", ">", "<=", ">=", "compare", "min", "max", "print_endline",
];
pub const DISPUTED_MODULE: &str = "Int";

/// The library's exceptions that OCaml has built in, and their names there.
pub const OCAML_EXCEPTIONS: &[(&str, &str)] = &[
    ("Assert_failure", "Assert_failure"),
    ("DivisionByZero", "Division_by_zero"),
    ("End_of_file", "End_of_file"),
    ("Failure", "Failure"),
    ("InvalidArgument", "Invalid_argument"),
    ("Match_failure", "Match_failure"),
    ("NotFound", "Not_found"),
    ("Out_of_memory", "Out of memory"),
    ("Scheduler.Cancelled", "Stdlib.Task.Cancelled"),
    ("Stack_overflow", "Stack overflow"),
    ("Lazy.Undefined", "CamlinternalLazy.Undefined"),
    ("Sys.Error", "Sys_error"),
];
