//! The old generation's memory: the holes that the last marking left, and then the top.
//!
//! Nothing sweeps. A hole is a run of unmarked words, and is found when it is needed.

use core::ops::Range;

use effc_abi::WORD;

use super::marks::Marks;
use crate::memory::{self, Region};

/// Objects up to this size are laid one after another. A larger one that does not fit gets its own hole.
const SMALL_BYTES: usize = 32 * WORD;
/// How much is set aside for small objects at a time.
const RUN_BYTES: usize = 32 << 10;
/// The most holes that one search passes over.
const PATIENCE: usize = 1 << 12;

pub(super) struct Old {
    pub region: Region,
    pub top: usize,
    /// Free room, which is handed out from its start.
    pub run: Range<usize>,
    /// What is in use below some earlier top, unless the objects there have been compacted.
    taken: Option<Marks>,
    /// Memory above the top that will soon be needed, and that the kernel has yet to supply.
    pub expected: Range<usize>,
    /// Up to this size it grows rather than fill tiny holes, which would scatter what is used together.
    pub ample: usize,
    /// Where to go on looking for holes: two places for small objects, and one for each power of two.
    cursors: [usize; usize::BITS as usize],
}

impl Old {
    pub const fn new(region: Region) -> Self {
        Self {
            top: region.start,
            region,
            run: 0..0,
            taken: None,
            expected: 0..0,
            ample: 0,
            cursors: [0; _],
        }
    }

    pub fn extent(&self) -> Range<usize> {
        self.region.start..self.top
    }

    pub fn take(&mut self, bytes: usize) -> usize {
        if bytes > self.run.len() {
            let is_small = bytes <= SMALL_BYTES;
            let (class, least, most) = match is_small {
                true if self.extent().len() < self.ample => (0, SMALL_BYTES, RUN_BYTES),
                true => (1, bytes, RUN_BYTES),
                false => (bytes.ilog2(), bytes, bytes),
            };
            match self.find_hole(class as usize, least / WORD, most / WORD) {
                Some(hole) if is_small => self.run = hole,
                Some(hole) => return hole.start,
                None if self.run.end == self.top => self.run.end = self.raise_top(most).end,
                None if is_small => self.run = self.raise_top(most),
                None => return self.raise_top(bytes).start,
            }
        }
        self.run.start += bytes;
        self.run.start - bytes
    }

    fn find_hole(&mut self, class: usize, least: usize, most: usize) -> Option<Range<usize>> {
        let (taken, cursor) = (self.taken.as_mut()?, &mut self.cursors[class]);
        for _ in 0..PATIENCE {
            let start = taken.first_unmarked(*cursor..taken.words);
            *cursor = taken.first_marked(start..taken.words.min(start + most));
            if *cursor - start >= least {
                taken.mark(start, *cursor - start);
                return Some(taken.address(start)..taken.address(*cursor));
            } else if *cursor == taken.words {
                break;
            }
        }
        None
    }

    fn raise_top(&mut self, bytes: usize) -> Range<usize> {
        if !self.region.commit(self.extent().len().saturating_add(bytes)) {
            memory::out_of_memory();
        }
        self.top += bytes;
        self.top - bytes..self.top
    }

    /// Expects the top to rise by so much more.
    pub fn expect(&mut self, bytes: usize) {
        self.expected = self.expected.start.max(self.top)..self.top + bytes;
    }

    /// Has the kernel supply some of what is expected, which would otherwise lengthen a collection.
    pub fn prepare(&mut self, most: usize) {
        let Range { start, end } = self.expected;
        if start < end {
            self.expected.start = end.min(start + most);
            self.region.populate(start..self.expected.start);
        }
    }

    /// Everything from `top` is free, and so is what `taken` has not marked.
    pub fn start_afresh(&mut self, top: usize, taken: Option<Marks>) {
        *self = Self { top, taken, ..Self::new(self.region) };
    }
}
