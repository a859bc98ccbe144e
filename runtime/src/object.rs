//! Typed access to values and heap objects. The layouts are drawn in `effc_abi`.

use core::ops::Range;

use effc_abi::{Header, Kind, POINTER_TAG, WORD, field, tag};

use crate::processor::prefetch;

/// An integer as compiled code holds it.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Int(pub i64);

impl Int {
    pub const UNIT: Self = Self(0);

    pub fn new(value: i64) -> Self {
        Self(value << 1)
    }

    pub fn value(self) -> i64 {
        self.0 >> 1
    }

    /// For a length or an index, which the library has checked.
    pub fn count(self) -> usize {
        self.value() as usize
    }
}

impl From<bool> for Int {
    fn from(value: bool) -> Self {
        Self::new(value.into())
    }
}

/// A pointer to an object.
///
/// Whoever makes one vouches that the object exists until the next collection, and is of the kind
/// that its uses expect. That is why the accessors are safe to call.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(transparent)]
pub struct Object(usize);

pub fn is_pointer(value: usize) -> bool {
    value & POINTER_TAG != 0
}

/// How many words the value points beyond the pointer `first`. Rotating sends an integer out of
/// any range, so one comparison tells whether a value points into one.
#[inline(always)]
pub fn words_from(first: usize, value: usize) -> usize {
    value.wrapping_sub(first).rotate_right(WORD.ilog2())
}

impl Object {
    /// # Safety
    ///
    /// `value` must point to an object.
    pub unsafe fn from_value(value: usize) -> Self {
        Self(value)
    }

    /// # Safety
    ///
    /// An object, or room for one, must be at `address`.
    pub unsafe fn at(address: usize) -> Self {
        Self(address + POINTER_TAG)
    }

    pub fn value(self) -> usize {
        self.0
    }

    pub fn address(self) -> usize {
        self.0 - POINTER_TAG
    }

    pub fn slot(self, index: usize) -> *mut usize {
        (self.address() + index * WORD) as *mut usize
    }

    pub fn get(self, index: usize) -> usize {
        // SAFETY: by the invariant of the type.
        unsafe { *self.slot(index) }
    }

    /// Without the write barrier: for a new object, or a value that is not a pointer.
    pub fn set(self, index: usize, value: usize) {
        // SAFETY: by the invariant of the type.
        unsafe { *self.slot(index) = value }
    }

    /// A field that holds an object, or 0 for none.
    pub fn link(self, index: usize) -> Option<Object> {
        Some(Self(self.get(index))).filter(|object| is_pointer(object.0))
    }

    pub fn header(self) -> Header {
        Header(self.get(0) as u64)
    }

    pub fn has_flag(self, flag: u64) -> bool {
        self.header().0 & flag != 0
    }

    pub fn set_flag(self, flag: u64, on: bool) {
        self.set(0, (self.header().0 & !flag | if on { flag } else { 0 }) as usize);
    }

    pub fn length(self) -> usize {
        self.get(field::LENGTH) >> 1
    }

    /// Its size in words, header included.
    #[inline]
    pub fn words(self) -> usize {
        match self.header().kind() {
            Kind::Record => field::FIRST + self.header().words(),
            Kind::Bytes => bytes_words(self.length()),
            Kind::Array | Kind::Segment => field::CONTENTS + self.length(),
        }
    }

    /// The words that a copy needs: all but the free end of a segment.
    #[inline]
    pub fn used_words(self) -> usize {
        match self.header().kind() {
            Kind::Segment => self.get(field::SEGMENT_TOP) / WORD,
            Kind::Record | Kind::Bytes | Kind::Array => self.words(),
        }
    }

    /// The fields that may hold pointers.
    #[inline]
    pub fn scanned(self) -> Range<usize> {
        let header = self.header();
        match header.kind() {
            Kind::Record => field::FIRST..field::FIRST + header.scanned(),
            Kind::Array if header.tag() == tag::SCANNED_ARRAY => field::CONTENTS..self.words(),
            Kind::Segment => field::SEGMENT_BELOW..self.used_words(),
            Kind::Bytes | Kind::Array => 0..0,
        }
    }

    /// [`Self::words`] and [`Self::scanned`], with one test for the usual case.
    #[inline(always)]
    pub fn extent(self) -> (usize, Range<usize>) {
        match self.header() {
            header if header.kind() == Kind::Record => {
                (field::FIRST + header.words(), field::FIRST..field::FIRST + header.scanned())
            }
            _ => {
                core::hint::cold_path();
                (self.words(), self.scanned())
            }
        }
    }

    /// What a collector visits next is usually near, but in an order that the processor cannot guess.
    #[inline(always)]
    pub fn prefetch_neighbours(self) {
        const DISTANCE: usize = 1024;
        prefetch(self.0.wrapping_add(DISTANCE));
        prefetch(self.0.wrapping_sub(DISTANCE));
    }

    pub fn contents(self) -> *mut u8 {
        self.slot(field::CONTENTS).cast()
    }

    /// Overwrites part of a string or a buffer, which the bytes may overlap.
    #[inline(always)]
    pub fn store_bytes(self, offset: usize, bytes: &[u8]) {
        assert!(offset + bytes.len() <= self.length());
        let (from, count) = (bytes.as_ptr(), bytes.len());
        // SAFETY: the range is inside the object, and each arm has as many bytes as it needs.
        unsafe {
            let to = self.contents().add(offset);
            // Most are too short to be worth a call.
            match count {
                0 => {}
                1 => copy_ends::<u8>(from, to, count),
                2..4 => copy_ends::<u16>(from, to, count),
                4..8 => copy_ends::<u32>(from, to, count),
                8..=16 => copy_ends::<u64>(from, to, count),
                _ => core::ptr::copy(from, to, count),
            }
        }
    }

    /// The contents of a string. They stay in place until the next collection.
    pub fn bytes<'a>(self) -> &'a [u8] {
        // SAFETY: by the invariant of the type; the length is the object's own.
        unsafe { core::slice::from_raw_parts(self.contents(), self.length()) }
    }
}

/// # Safety
///
/// Both ranges must be valid, and from one to two times the size of `T`, which is an integer.
#[inline(always)]
unsafe fn copy_ends<T>(from: *const u8, to: *mut u8, count: usize) {
    let offsets = [0, count - size_of::<T>()];
    // SAFETY: as above.
    unsafe {
        let [first, last] = offsets.map(|at| from.add(at).cast::<T>().read_unaligned());
        to.cast::<T>().write_unaligned(first);
        to.add(offsets[1]).cast::<T>().write_unaligned(last);
    }
}

/// The size of a string of `length` bytes, with room for the NUL that C expects.
pub fn bytes_words(length: usize) -> usize {
    field::CONTENTS + length / WORD + 1
}
