//! Copies the live objects of the nursery into the old generation.
//!
//! It goes depth first and from the left. Programs mostly walk their data in that order, and then
//! read memory in sequence.

use alloc::vec::Vec;

use effc_abi::{Header, Kind, WORD};

use super::old::Old;
use super::{Heap, Roots};
use crate::global::state;
use crate::object::{Object, is_pointer, words_from};
use crate::statistics::{MINOR_COLLECTIONS, PROMOTED_BYTES};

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
        let (nursery, mut run, mut copied) = (self.nursery, self.old.run.clone(), self.copied);
        let mut next = self.pending.pop();
        while let Some(slot) = next.take().or_else(|| self.pending.pop()) {
            // A field can be remembered twice.
            if !nursery.holds(read(slot)) {
                continue;
            }
            // SAFETY: a young pointer in a slot is to an object.
            let object = unsafe { Object::from_value(read(slot)) };
            let header = object.header();
            if !is_pointer(header.0 as usize) {
                let bytes = object.extent().0 * WORD;
                let mut address = run.start;
                if address + bytes <= run.end {
                    run.start += bytes;
                } else {
                    core::hint::cold_path();
                    self.old.run = run;
                    address = self.old.take(bytes);
                    run = self.old.run.clone();
                }
                copied += bytes;
                // SAFETY: the room has just been taken.
                let copy = unsafe { Object::at(address) };
                if header.kind() == Kind::Record {
                    next = self.copy_record(object, copy, header);
                } else {
                    self.copy_other(object, copy);
                }
                object.set(0, copy.value());
            }
            // SAFETY: as for `read`.
            unsafe { *slot = object.get(0) };
        }
        (self.old.run, self.copied) = (run, copied);
    }

    /// Gives the first field that points into the nursery, and leaves the others pending.
    #[inline(always)]
    fn copy_record(&mut self, object: Object, copy: Object, header: Header) -> Option<*mut usize> {
        copy.set(0, header.0 as usize);
        object.prefetch_neighbours();
        let (mut first, mut index) = (None, header.words());
        while index > 0 {
            let value = object.get(index);
            copy.set(index, value);
            if self.nursery.holds(value) && index <= header.scanned() {
                self.pending.extend(first.replace(copy.slot(index)));
            }
            index -= 1;
        }
        first
    }

    #[inline(never)]
    fn copy_other(&mut self, object: Object, copy: Object) {
        // SAFETY: the copy has room for the object, and is in the other generation.
        unsafe {
            core::ptr::copy_nonoverlapping(object.slot(0), copy.slot(0), object.used_words())
        };
        let nursery = self.nursery;
        self.pending.extend(
            copy.scanned().map(|index| copy.slot(index)).filter(|&slot| nursery.holds(read(slot))),
        );
        if copy.header().kind() == Kind::Segment {
            copy.set_flag(Header::CLEAN, true);
        }
    }
}
