//! Copies the live objects of the nursery to the end of the old generation.
//!
//! It goes depth first and from the left. Programs mostly walk their data in that order, and then
//! read memory in sequence.

use alloc::vec::Vec;

use effc_abi::{Header, Kind, WORD, field};

use super::{Heap, Roots};
use crate::global::state;
use crate::memory;
use crate::object::{Object, is_pointer};
use crate::statistics::{MINOR_COLLECTIONS, PROMOTED_BYTES};

pub(super) fn collect(heap: &mut Heap, roots: &Roots, young_bytes: usize) {
    MINOR_COLLECTIONS.add(1);
    if !heap.old.commit(heap.old_top - heap.old.start + young_bytes) {
        memory::out_of_memory();
    }
    let nursery = Nursery { start: state!(young_start), words: state!(young_words) };
    let mut copier =
        Copier { nursery, top: heap.old_top, pending: core::mem::take(&mut heap.remembered_slots) };
    copier.pending.retain(|&slot| nursery.holds(read(slot)));
    copier.drain();
    roots.each_slot(|slot| copier.forward(slot));
    heap.remembered_segments.drain(..).for_each(|segment| copier.scan(segment));
    while heap.old_scanned < heap.old_top {
        // SAFETY: objects lie one after another from `old_scanned` to the top.
        let object = unsafe { Object::at(heap.old_scanned) };
        copier.scan(object);
        heap.old_scanned += object.words() * WORD;
    }
    PROMOTED_BYTES.add(copier.top - heap.old_top);
    (heap.old_top, heap.old_scanned, heap.remembered_slots) =
        (copier.top, copier.top, copier.pending);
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
        value.wrapping_sub(self.start).rotate_right(WORD.ilog2()) < self.words
    }
}

struct Copier {
    nursery: Nursery,
    top: usize,
    /// Fields outside the nursery that point into it.
    pending: Vec<*mut usize>,
}

impl Copier {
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
        let (nursery, mut top) = (self.nursery, self.top);
        let mut next = self.pending.pop();
        while let Some(slot) = next.take().or_else(|| self.pending.pop()) {
            // A field can be remembered twice.
            if !nursery.holds(read(slot)) {
                continue;
            }
            // SAFETY: a young pointer in a slot is to an object, and the old generation has room
            // for the whole nursery.
            let (object, copy) = unsafe { (Object::from_value(read(slot)), Object::at(top)) };
            let header = object.header();
            if !is_pointer(header.0 as usize) {
                if header.kind() == Kind::Record {
                    top += (field::FIRST + header.words()) * WORD;
                    next = self.copy_record(object, copy, header);
                } else {
                    top += object.words() * WORD;
                    self.copy_other(object, copy);
                }
                object.set(0, copy.value());
            }
            // SAFETY: as for `read`.
            unsafe { *slot = object.get(0) };
        }
        self.top = top;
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
