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
#[inline(never)]
pub(super) fn collect(heap: &mut Heap, roots: &Roots) {
    MAJOR_COLLECTIONS.add(1);
    let mut marks = Marks::new(heap.old.start, heap.old_top);
    marks.mark_from(roots);
    let is_live = |value| marks.position(value).is_some_and(|position| marks.is_marked(position));
    heap.watches.sweep(0, |value| is_live(value).then_some(value));
    let live = marks.compact(roots, &Roots([heap.watches.slots(), 0..0, 0..0]));
    let freed = heap.old_top - heap.old.start - live;
    drop(marks);
    (heap.old_top, heap.old_scanned) = (heap.old.start + live, heap.old.start + live);
    let room = (memory::headroom() + heap.old.committed).min(heap.old.size) - live;
    let ceiling = heap.policy.after_major(live, freed, room);
    // Memory that will soon be needed again is kept, since the kernel would have to clear it.
    heap.old.release(3 * ceiling + 2 * heap.nursery.committed);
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
        roots.each_slot(|slot| {
            // SAFETY: a root is a readable word.
            let mut next = self.reach(unsafe { *slot });
            while let Some(object) = next.take().or_else(|| pending.pop()) {
                object.prefetch_neighbours();
                let (words, mut scanned) = object.extent();
                self.mark((object.address() - self.start) / WORD, words);
                // The first field is followed first, so that a list's elements are done before its tail.
                while let Some(index) = scanned.next_back() {
                    if let Some(child) = self.reach(object.get(index)) {
                        pending.extend(next.replace(child));
                    }
                }
            }
        });
    }

    /// The object, if the value points to one that is new. Only its first word is marked, so that
    /// it is not touched until it is scanned.
    #[inline(always)]
    fn reach(&mut self, value: usize) -> Option<Object> {
        let position = self.position(value).filter(|&position| !self.is_marked(position))?;
        self.bits[position / BITS] |= 1 << (position % BITS);
        // SAFETY: a scanned word that points into the old generation points to an object.
        Some(unsafe { Object::from_value(value) })
    }

    /// Gives the number of live bytes.
    fn compact(&self, roots: &Roots, weak_roots: &Roots) -> usize {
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
                let live = before[position / BITS] + self.marked_in_word_below(position);
                *slot = self.start + live * WORD + POINTER_TAG;
            }
        };
        roots.each_slot(update);
        weak_roots.each_slot(update);
        let (mut from, mut to) = (0, 0);
        while let Some(first) = self.next_marked(from) {
            from = first;
            while self.is_marked(from) {
                // SAFETY: the first marked word after a gap or an object starts an object.
                let object = unsafe { Object::at(self.start + from * WORD) };
                let (words, scanned) = object.extent();
                scanned.for_each(|index| update(object.slot(index)));
                from += words;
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

    /// Baseline x86-64 takes a dozen instructions to count bits, which a long live run is spared.
    #[inline(always)]
    fn marked_in_word_below(&self, position: usize) -> usize {
        match self.bits[position / BITS] {
            u64::MAX => position % BITS,
            bits => (bits & ((1 << (position % BITS)) - 1)).count_ones() as usize,
        }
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
