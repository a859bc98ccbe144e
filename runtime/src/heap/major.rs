//! Marks the old generation and slides it together, so it needs no second space.
//!
//! As in the Compressor (Kermany and Petrank, 2006), a bitmap has a bit for each live word. The
//! new address of an object is then the number of bits below it, which a table of running totals
//! gives in constant time, so one pass both updates and moves.

use alloc::vec;
use alloc::vec::Vec;

use effc_abi::{POINTER_TAG, WORD};

use super::{Heap, Roots};
use crate::memory;
use crate::object::Object;
use crate::statistics::MAJOR_COLLECTIONS;

const BITS: usize = u64::BITS as usize;

/// The nursery is empty.
pub(super) fn collect(heap: &mut Heap, roots: &Roots) {
    MAJOR_COLLECTIONS.add(1);
    let mut marks = Marks::new(heap.old.start, heap.old_top);
    marks.mark_from(roots);
    let live = marks.compact(roots);
    drop(marks);
    (heap.old_top, heap.old_scanned) = (heap.old.start + live, heap.old.start + live);
    let room = (memory::headroom() + heap.old.committed).min(heap.old.size) - live;
    let ceiling = heap.policy.after_major(live, room);
    heap.old.release(ceiling + ceiling / 2 + 2 * (heap.nursery_end - heap.nursery.start));
}

pub(super) struct Marks {
    start: usize,
    words: usize,
    bits: Vec<u64>,
}

impl Marks {
    pub(super) fn new(start: usize, top: usize) -> Self {
        let words = (top - start) / WORD;
        Self { start, words, bits: vec![0; words / BITS + 2] }
    }

    /// The position of the object, if the value is a pointer into the old generation.
    #[inline(always)]
    pub(super) fn position(&self, value: usize) -> Option<usize> {
        let position = value.wrapping_sub(self.start + POINTER_TAG).rotate_right(WORD.ilog2());
        (position < self.words).then_some(position)
    }

    #[inline(always)]
    pub(super) fn is_marked(&self, position: usize) -> bool {
        self.bits[position / BITS] >> (position % BITS) & 1 != 0
    }

    #[inline(always)]
    pub(super) fn mark(&mut self, mut position: usize, mut count: usize) {
        while position % BITS + count >= BITS {
            self.bits[position / BITS] |= u64::MAX << (position % BITS);
            count -= BITS - position % BITS;
            position = (position / BITS + 1) * BITS;
        }
        self.bits[position / BITS] |= ((1 << count) - 1) << (position % BITS);
    }

    fn mark_from(&mut self, roots: &Roots) {
        let mut pending: Vec<Object> = Vec::new();
        for slot in roots.slots() {
            // SAFETY: a root is a readable word.
            self.reach(unsafe { *slot }, &mut pending);
            while let Some(object) = pending.pop() {
                self.mark((object.address() - self.start) / WORD, object.words());
                // Last field first, so that a list's elements are done before its tail.
                object
                    .scanned()
                    .rev()
                    .for_each(|index| self.reach(object.get(index), &mut pending));
            }
        }
    }

    /// Marks only the first word, so that the object itself is not touched until it is scanned.
    #[inline(always)]
    fn reach(&mut self, value: usize, pending: &mut Vec<Object>) {
        if let Some(position) = self.position(value).filter(|&position| !self.is_marked(position)) {
            self.bits[position / BITS] |= 1 << (position % BITS);
            // SAFETY: a scanned word that points into the old generation points to an object.
            pending.push(unsafe { Object::from_value(value) });
        }
    }

    /// Gives the number of live bytes.
    fn compact(&self, roots: &Roots) -> usize {
        let mut total = 0;
        let count = |bits: &u64| {
            total += bits.count_ones() as usize;
            total - bits.count_ones() as usize
        };
        let before: Vec<usize> = self.bits.iter().map(count).collect();
        // Objects below the first gap stay where they are.
        let settled = self.bits.iter().take_while(|&&bits| bits == u64::MAX).count() * BITS;
        if total == self.words || self.next_marked(total).is_none() {
            return total * WORD;
        }
        let update = |slot: *mut usize| {
            // SAFETY: the slot is a root or a field of a live object.
            let slot = unsafe { &mut *slot };
            if let Some(position) = self.position(*slot).filter(|&position| position >= settled) {
                let below = self.bits[position / BITS] & ((1 << (position % BITS)) - 1);
                *slot = self.start
                    + (before[position / BITS] + below.count_ones() as usize) * WORD
                    + POINTER_TAG;
            }
        };
        roots.slots().for_each(update);
        let (mut from, mut to) = (0, 0);
        while let Some(first) = self.next_marked(from) {
            from = first;
            while self.is_marked(from) {
                // SAFETY: the first marked word after a gap or an object starts an object.
                let object = unsafe { Object::at(self.start + from * WORD) };
                object.scanned().for_each(|index| update(object.slot(index)));
                from += object.words();
            }
            let base = self.start as *mut usize;
            // SAFETY: both runs are in the old generation, and what lies between is dead or moved.
            unsafe {
                core::ptr::copy(
                    base.add(first),
                    base.add(to),
                    if first == to { 0 } else { from - first },
                )
            };
            to += from - first;
        }
        total * WORD
    }

    fn next_marked(&self, from: usize) -> Option<usize> {
        let (mut index, mut bits) =
            (from / BITS, self.bits[from / BITS] & u64::MAX << (from % BITS));
        while bits == 0 {
            index += 1;
            bits = *self.bits.get(index)?;
        }
        Some(index * BITS + bits.trailing_zeros() as usize)
    }
}
