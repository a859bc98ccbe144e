//! The memory layouts on which the compiler and the runtime agree.
//!
//! # Values
//!
//! A value is one 64-bit word. An integer `n`, like the `n`th constant constructor, is `n << 1`.
//! A pointer is the address of an object's header plus one. So the collector tells them apart by
//! the low bit, and ignores code and stack addresses, which are even. Floats are raw bits, and
//! lie only where the collector does not look.
//!
//! # Objects
//!
//! ```text
//! record        | header | scanned words … | raw words … |
//! closure       | header | code | scanned captures … | raw captures … |
//! continuation  | header | code | top handler | bottom handler |
//! handler       | header | parent | segment | link | scanned values … | raw values … |
//! bytes         | header | length | bytes …, NUL, padding |
//! array         | header | length | elements … |
//! segment       | header | length | top | below | underflow | frames … → free |
//! ```
//!
//! Handlers form the chain that operations search. One whose body can be captured is a *fiber*:
//! it owns a stack of segments, linked through `below`, and its `link` is the code to run when
//! the body returns. Any other has no segment, and its `link` is the native stack pointer to
//! restore when a clause aborts.
//!
//! A frame is its saved values with its return code on top. It holds no address inside a segment,
//! and `top` is an offset, so a segment can be moved or cloned by copying it.

#![no_std]

extern crate alloc;

pub mod calls;
pub mod float;
pub mod hash;
pub mod math;
pub mod text;

pub const WORD: usize = 8;
pub const POINTER_TAG: usize = 1;
pub const MAX_INT: i64 = i64::MAX >> 1;
pub const MIN_INT: i64 = i64::MIN >> 1;

/// Bytes that compiled code may allocate after one check of the heap limit.
pub const ALLOCATION_SLACK: usize = 2048;

/// Words in which arguments and results wait when the registers are full.
pub const TRANSFER_WORDS: usize = 1 << 16;

/// The callbacks that C may hold at once, and the calls to C that may be waiting for one.
pub const MOST_CALLBACKS: usize = 1 << 13;

/// Positions, in words from the header, of the fields drawn above.
pub mod field {
    pub const FIRST: usize = 1;
    pub const CODE: usize = 1;
    pub const CONTINUATION_TOP: usize = 2;
    pub const CONTINUATION_BOTTOM: usize = 3;
    pub const HANDLER_PARENT: usize = 1;
    pub const HANDLER_SEGMENT: usize = 2;
    pub const HANDLER_LINK: usize = 3;
    pub const HANDLER_VALUES: usize = 4;
    /// An Eff integer: the bytes of a string, or the words that follow in an array or a segment.
    pub const LENGTH: usize = 1;
    pub const CONTENTS: usize = 2;
    /// The distance in bytes from the pointer to a segment to its stack pointer, plus one, which
    /// makes it even. Out of date while the segment runs.
    pub const SEGMENT_TOP: usize = 2;
    pub const SEGMENT_BELOW: usize = 3;
    pub const SEGMENT_UNDERFLOW: usize = 4;
    pub const SEGMENT_FRAMES: usize = 5;
}

/// Words for frames in a fiber's first segment. Each further segment is twice as large.
pub const FIRST_SEGMENT_WORDS: usize = 11;
/// The most that doubling reaches, which bounds what a multi-shot resumption copies at once.
pub const LARGEST_SEGMENT_WORDS: usize = 128;

/// Header tags with a fixed meaning.
pub mod tag {
    pub const STRING: u32 = 0;
    /// A `bytes` object holding the little-endian magnitude of an integer beyond 63 bits.
    pub const POSITIVE_BIG: u32 = 1;
    pub const NEGATIVE_BIG: u32 = 2;
    /// With `-g`, each frame holds a static string that describes its call.
    pub const FRAME_NOTE: u32 = 3;
    /// With `-g`, marks where on the root stack direct code has entered a fiber.
    pub const FIBER_NOTE: u32 = 4;
    pub const RAW_ARRAY: u32 = 0;
    pub const SCANNED_ARRAY: u32 = 1;
    /// The handler at the end of every chain.
    pub const ROOT_HANDLER: u32 = 0;
    /// A shallow handler that has caught its operation, and now takes none.
    pub const SPENT_HANDLER: u32 = 1;

    /// The tag of a program's `index`th handler. It is odd if the handler returns to CPS code.
    pub const fn handler(index: u32, returns_to_cps: bool) -> u32 {
        2 + 2 * index + returns_to_cps as u32
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Record = 0,
    Bytes = 1,
    Array = 2,
    Segment = 3,
}

/// ```text
///  63       48 47       32 31      8 7    5    4       3      2  1   0
/// |  scanned  |   words   |   tag   |      | frozen | clean | kind | 0 |
/// ```
///
/// `words` and `scanned` describe records only. While an object is being moved out of the nursery
/// its header is replaced by its new pointer, whose low bit is 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header(pub u64);

impl Header {
    /// On a segment: it is old, and the next minor collection does not know that it has changed.
    pub const CLEAN: u64 = 1 << 3;
    /// On a segment: several continuations share it, so it is copied before it runs.
    pub const FROZEN: u64 = 1 << 4;
    pub const TAG_SHIFT: u32 = 8;
    pub const MAX_WORDS: usize = u16::MAX as usize;

    pub const fn new(kind: Kind, tag: u32) -> Self {
        Self((kind as u64) << 1 | (tag as u64) << Self::TAG_SHIFT)
    }

    pub const fn record(tag: u32, words: usize, scanned: usize) -> Self {
        Self(Self::new(Kind::Record, tag).0 | (words as u64) << 32 | (scanned as u64) << 48)
    }

    pub const fn kind(self) -> Kind {
        match (self.0 >> 1) & 3 {
            0 => Kind::Record,
            1 => Kind::Bytes,
            2 => Kind::Array,
            _ => Kind::Segment,
        }
    }

    /// Whether it is a record's, with fewer fields than that power of two. A forwarding pointer is not.
    pub const fn is_record_below(self, words: usize) -> bool {
        self.0 & (0b111 | (!(words as u16 - 1) as u64) << 32) == 0
    }

    pub const fn tag(self) -> u32 {
        self.0 as u32 >> Self::TAG_SHIFT
    }

    pub const fn words(self) -> usize {
        (self.0 >> 32) as u16 as usize
    }

    pub const fn scanned(self) -> usize {
        (self.0 >> 48) as usize
    }
}

/// The variables that compiled code and the runtime share, as the symbol `eff_state`.
#[repr(C)]
pub struct State {
    /// The allocation pointer. Compiled code keeps it in a register, and here across runtime calls.
    pub heap: usize,
    /// Compiled code collects when the allocation pointer is above this.
    pub heap_limit: usize,
    /// The innermost handler.
    pub handler: usize,
    /// The lowest pointer into the nursery, and the nursery's reserved size in words.
    pub young_start: usize,
    pub young_words: usize,
    /// The pointers that the write barrier reports, in the same form: the young ones, or all while
    /// the old generation is being marked.
    pub reported_start: usize,
    pub reported_words: usize,
    /// The code to run in place of a `handle` that a clause has just aborted, or 0.
    pub exit: usize,
    /// The number of the next instance.
    pub next_instance: usize,
    /// With `-g`: the top of the root stack, once the program is about to fail.
    pub failing_roots: usize,
    /// The name of the C function that is running, as a static string, or 0.
    pub c_function: usize,
    pub segments: usize,
    pub captures: usize,
    pub transfer: [usize; TRANSFER_WORDS],
}

/// What a compiled program hands to `eff_start`.
#[repr(C)]
pub struct Program {
    /// Takes the base of the root stack.
    pub entry: extern "C" fn(usize),
    /// The top-level variables that may hold pointers.
    pub globals: *mut usize,
    pub global_count: usize,
}

/// A positive number of bytes, with an optional `k`, `m` or `g`, as the environment gives sizes.
pub fn parse_size(text: &[u8]) -> Option<usize> {
    let shift = match text.last()?.to_ascii_lowercase() {
        b'k' => 10,
        b'm' => 20,
        b'g' => 30,
        _ => 0,
    };
    let digits = core::str::from_utf8(&text[..text.len() - usize::from(shift > 0)]).ok()?;
    digits.parse::<usize>().ok()?.checked_mul(1 << shift).filter(|&size| size > 0)
}
