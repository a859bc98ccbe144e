//! Copies the live objects of the nursery into the old generation.
//!
//! It goes depth first and from the left. Programs mostly walk their data in that order, and then
//! read memory in sequence.

use alloc::vec::Vec;

use core::ops::Range;

use effc_abi::{Header, Kind, WORD, field};

use super::old::Old;
use super::{Heap, Roots};
use crate::global::state;
use crate::object::{Object, is_pointer, words_from};
use crate::statistics::{MINOR_COLLECTIONS, PROMOTED_BYTES};

/// A record of up to so many words is copied as if it had them all.
const SMALL_WORDS: usize = 8;
const SPARE_PENDING: usize = 1 << 10;

/// Gives the bytes that it has copied.
pub(super) fn collect(heap: &mut Heap, roots: &Roots) -> usize {
    MINOR_COLLECTIONS.add(1);
    let nursery = Nursery { start: state!(young_start), words: state!(young_words) };
    let mut pending = core::mem::take(&mut heap.remembered_slots);
    // The barrier reports nothing more of a field that holds a young pointer, whatever it is then given.
    let written = if heap.marker.is_some() { pending.clone() } else { Vec::new() };
    pending.retain(|&slot| nursery.holds(read(slot)));
    let mut copier = Copier { nursery, old: &mut heap.old, copied: 0, pending };
    copier.drain();
    roots.each_slot(|slot| copier.forward(slot));
    heap.unscanned.iter().for_each(|&object| copier.scan(object));
    if let Some(marker) = &mut heap.marker {
        written.into_iter().for_each(|slot| marker.shade(read(slot)));
        heap.unscanned.iter().for_each(|&object| marker.scan_again(object));
    }
    heap.unscanned.clear();
    PROMOTED_BYTES.add(copier.copied);
    heap.remembered_slots = copier.pending;
    copier.copied
}

fn read(slot: *mut usize) -> usize {
    // SAFETY: every slot here is a root or a scanned field.
    unsafe { *slot }
}

fn write(slot: *mut usize, value: usize) {
    // SAFETY: as for `read`.
    unsafe { *slot = value }
}

#[derive(Clone, Copy)]
struct Nursery {
    start: usize,
    words: usize,
}

impl Nursery {
    #[inline(always)]
    fn holds(self, value: usize) -> bool {
        words_from(self.start, value) < self.words
    }
}

struct Copier<'a> {
    nursery: Nursery,
    old: &'a mut Old,
    copied: usize,
    /// Fields outside the nursery that point into it.
    pending: Vec<*mut usize>,
}

impl Copier<'_> {
    fn scan(&mut self, object: Object) {
        object.scanned().for_each(|index| self.forward(object.slot(index)));
        if object.header().kind() == Kind::Segment {
            object.set_flag(Header::CLEAN, true);
        }
    }

    #[inline(always)]
    fn forward(&mut self, slot: *mut usize) {
        if self.nursery.holds(read(slot)) {
            self.pending.push(slot);
            self.drain();
        }
    }

    #[inline(never)]
    fn drain(&mut self) {
        while let Some(slot) = self.copy_small_records() {
            self.copy_any(slot);
        }
    }

    /// Goes on until nothing is pending, or it comes to a field whose object needs more care. It makes no
    /// call, so all that it needs stays in registers.
    #[inline(never)]
    fn copy_small_records(&mut self) -> Option<*mut usize> {
        let (nursery, Range { start, end }) = (self.nursery, self.old.run.clone());
        let (stack, mut depth) = (self.pending.as_mut_ptr(), self.pending.len());
        // Each word that is copied adds at most one to the stack.
        let end = end.min(start + (self.pending.capacity() - depth) * WORD);
        let (mut address, last) = (start, end.saturating_sub(SMALL_WORDS * WORD));
        let unusual = 'pending: loop {
            let Some(below) = depth.checked_sub(1) else { break None };
            depth = below;
            // SAFETY: that much of the stack is in use.
            let mut slot = unsafe { *stack.add(depth) };
            let mut value = read(slot);
            // A field can be remembered twice.
            while nursery.holds(value) {
                // SAFETY: a young pointer in a slot is to an object.
                let object = unsafe { Object::from_value(value) };
                let header = object.header();
                if !header.is_record_below(SMALL_WORDS) || address >= last {
                    if !is_pointer(header.0 as usize) {
                        break 'pending Some(slot);
                    }
                    write(slot, header.0 as usize);
                    break;
                }
                object.prefetch_neighbours();
                // SAFETY: the run has room for the largest small record, and the nursery's slack covers what is read past this one.
                let copy = unsafe {
                    *(address as *mut [usize; SMALL_WORDS]) = *object.slot(0).cast();
                    Object::at(address)
                };
                address += (field::FIRST + header.words()) * WORD;
                object.set(0, copy.value());
                write(slot, copy.value());
                let mut index = header.scanned();
                if index == 0 {
                    break;
                }
                while index > field::FIRST {
                    if nursery.holds(object.get(index)) {
                        // SAFETY: the stack has room, by the choice of `end`.
                        unsafe { *stack.add(depth) = copy.slot(index) };
                        depth += 1;
                    }
                    index -= 1;
                }
                (slot, value) = (copy.slot(field::FIRST), object.get(field::FIRST));
            }
        };
        // SAFETY: all below `depth` has been written.
        unsafe { self.pending.set_len(depth) };
        self.old.run.start = address;
        self.copied += address - start;
        unusual
    }

    fn copy_any(&mut self, slot: *mut usize) {
        // SAFETY: the slot holds a young object that has not been copied.
        let object = unsafe { Object::from_value(read(slot)) };
        let bytes = object.words() * WORD;
        // SAFETY: the copy has room for the object, and is in the other generation.
        let copy = unsafe {
            let copy = Object::at(self.old.take(bytes));
            core::ptr::copy_nonoverlapping(object.slot(0), copy.slot(0), object.used_words());
            copy
        };
        self.copied += bytes;
        object.set(0, copy.value());
        write(slot, copy.value());
        let nursery = self.nursery;
        let fields = copy.scanned().rev().map(|index| copy.slot(index));
        self.pending.extend(fields.filter(|&slot| nursery.holds(read(slot))));
        self.pending.reserve(SPARE_PENDING);
        if copy.header().kind() == Kind::Segment {
            copy.set_flag(Header::CLEAN, true);
        }
    }
}
