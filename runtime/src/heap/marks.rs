//! A bit for each word of the old generation.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use effc_abi::{POINTER_TAG, WORD};

use crate::object::words_from;

pub const BITS: usize = u64::BITS as usize;

pub(super) struct Marks {
    start: usize,
    /// How many words it covers.
    pub words: usize,
    /// The last of these is always zero.
    pub bits: Vec<u64>,
}

impl Marks {
    pub fn new(range: Range<usize>) -> Self {
        let words = range.len() / WORD;
        Self { start: range.start, words, bits: vec![0; words / BITS + 2] }
    }

    #[inline(always)]
    pub fn address(&self, position: usize) -> usize {
        self.start + position * WORD
    }

    /// The position of the object, if the value is a pointer to a word that is covered.
    #[inline(always)]
    pub fn position(&self, value: usize) -> Option<usize> {
        let position = words_from(self.start + POINTER_TAG, value);
        (position < self.words).then_some(position)
    }

    #[inline(always)]
    pub fn is_marked(&self, position: usize) -> bool {
        self.bits[position / BITS] >> (position % BITS) & 1 != 0
    }

    pub fn holds(&self, value: usize) -> bool {
        self.position(value).is_some_and(|position| self.is_marked(position))
    }

    #[inline(always)]
    pub fn mark_one(&mut self, position: usize) {
        self.bits[position / BITS] |= 1 << (position % BITS);
    }

    #[inline(always)]
    pub fn mark(&mut self, mut position: usize, mut count: usize) {
        while position % BITS + count >= BITS {
            self.bits[position / BITS] |= u64::MAX << (position % BITS);
            count -= BITS - position % BITS;
            position = (position / BITS + 1) * BITS;
        }
        self.bits[position / BITS] |= ((1 << count) - 1) << (position % BITS);
    }

    /// The first marked position in the range, or else its end.
    #[inline(always)]
    pub fn first_marked(&self, within: Range<usize>) -> usize {
        self.first(within, 0)
    }

    #[inline(always)]
    pub fn first_unmarked(&self, within: Range<usize>) -> usize {
        self.first(within, u64::MAX)
    }

    #[inline(always)]
    fn first(&self, Range { start, end }: Range<usize>, unwanted: u64) -> usize {
        let mut index = start / BITS;
        let mut bits = (self.bits[index] ^ unwanted) & u64::MAX << (start % BITS);
        while bits == 0 && (index + 1) * BITS < end {
            index += 1;
            bits = self.bits[index] ^ unwanted;
        }
        end.min(index * BITS + bits.trailing_zeros() as usize)
    }

    /// Stops covering what lies past the last mark, which is below `top`.
    pub fn trim(&mut self, top: usize) {
        let used = &self.bits[..=(top - self.start) / WORD / BITS];
        let last = used.iter().rposition(|&bits| bits != 0);
        self.words =
            last.map_or(0, |index| (index + 1) * BITS - used[index].leading_zeros() as usize);
    }
}
