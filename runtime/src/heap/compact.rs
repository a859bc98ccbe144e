//! Slides the marked objects together, so the old generation needs no second space.
//!
//! As in the Compressor (Kermany and Petrank, 2006), the new address of an object is the number of
//! marks below it, which a table of running totals gives in constant time. So one pass both updates
//! and moves.

use alloc::vec::Vec;

use effc_abi::POINTER_TAG;

use super::Roots;
use super::marks::{BITS, Marks};
use crate::object::Object;

pub(super) fn compact(marks: &Marks, roots: &Roots, weak_roots: &Roots) {
    // Objects below the first gap stay where they are.
    let settled = marks.first_unmarked(0..marks.words);
    if marks.first_marked(settled..marks.words) == marks.words {
        return;
    }
    let mut total = 0;
    let count = |bits: &u64| {
        total += bits.count_ones() as usize;
        total - bits.count_ones() as usize
    };
    let before: Vec<usize> = marks.bits.iter().map(count).collect();
    let update = |slot: *mut usize| {
        // SAFETY: the slot is a root or a field of a live object.
        let slot = unsafe { &mut *slot };
        if let Some(position) = marks.position(*slot).filter(|&position| position >= settled) {
            let live = before[position / BITS] + marked_in_word_below(marks, position);
            *slot = marks.address(live) + POINTER_TAG;
        }
    };
    roots.each_slot(update);
    weak_roots.each_slot(update);
    let (mut from, mut to) = (marks.first_marked(0..marks.words), 0);
    while from < marks.words {
        let first = from;
        while marks.is_marked(from) {
            // SAFETY: the first marked word after a gap or an object starts an object.
            let object = unsafe { Object::at(marks.address(from)) };
            let (words, scanned) = object.extent();
            scanned.for_each(|index| update(object.slot(index)));
            from += words;
        }
        if first != to {
            let [source, target] = [first, to].map(|at| marks.address(at) as *mut usize);
            // SAFETY: both runs are in the old generation, and what lies between is dead or moved.
            unsafe { core::ptr::copy(source, target, from - first) };
        }
        to += from - first;
        from = marks.first_marked(from..marks.words);
    }
}

/// Counting bits can take a dozen instructions, which a long live run is spared.
#[inline(always)]
fn marked_in_word_below(marks: &Marks, position: usize) -> usize {
    match marks.bits[position / BITS] {
        u64::MAX => position % BITS,
        bits => (bits & ((1 << (position % BITS)) - 1)).count_ones() as usize,
    }
}
