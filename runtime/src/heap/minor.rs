//! Copies the live objects of the nursery to the end of the old generation (Cheney, 1970).

use effc_abi::{Header, Kind, WORD, field};

use super::{Heap, Roots};
use crate::global::state;
use crate::memory;
use crate::object::{Object, is_pointer};
use crate::statistics::{MINOR_COLLECTIONS, PROMOTED_BYTES};

/// Small records are copied as this many words, which is quicker than a loop of the right length.
/// Both spaces have usable memory that far past their last object.
pub(super) const CHUNK: usize = 4;

pub(super) fn collect(heap: &mut Heap, roots: &Roots, young_bytes: usize) {
    MINOR_COLLECTIONS.add(1);
    if !heap.old.commit(heap.old_top - heap.old.start + young_bytes + CHUNK * WORD) {
        memory::out_of_memory();
    }
    let mut copier = Copier {
        young_start: state!(young_start),
        young_words: state!(young_words),
        top: heap.old_top,
    };
    roots.slots().for_each(|slot| copier.forward(slot));
    heap.remembered_slots.drain(..).for_each(|slot| copier.forward(slot));
    heap.remembered_segments.drain(..).for_each(|segment| copier.scan_other(segment));
    let mut next = heap.old_scanned;
    while next < copier.top {
        // SAFETY: objects lie one after another from `old_scanned` to the top.
        next += copier.scan(unsafe { Object::at(next) }) * WORD;
    }
    PROMOTED_BYTES.add(copier.top - heap.old_top);
    (heap.old_top, heap.old_scanned) = (copier.top, copier.top);
}

struct Copier {
    young_start: usize,
    young_words: usize,
    top: usize,
}

impl Copier {
    /// Forwards the fields of an old object, and gives its size in words.
    #[inline(always)]
    fn scan(&mut self, object: Object) -> usize {
        let header = object.header();
        if header.kind() != Kind::Record {
            self.scan_other(object);
            return object.words();
        }
        for index in 0..header.scanned() {
            self.forward(object.slot(field::FIRST + index));
        }
        field::FIRST + header.words()
    }

    fn scan_other(&mut self, object: Object) {
        object.scanned().for_each(|index| self.forward(object.slot(index)));
        if object.header().kind() == Kind::Segment {
            object.set_flag(Header::CLEAN, true);
        }
    }

    #[inline(always)]
    fn forward(&mut self, slot: *mut usize) {
        // SAFETY: the slot is a root or a scanned field, so a young pointer in it is to an object.
        // The old generation has room for the whole nursery.
        unsafe {
            if (*slot).wrapping_sub(self.young_start).rotate_right(WORD.ilog2()) >= self.young_words
            {
                return;
            }
            let object = Object::from_value(*slot);
            if is_pointer(object.get(0)) {
                *slot = object.get(0);
                return;
            }
            let (header, copy) = (object.header(), Object::at(self.top));
            if header.kind() == Kind::Record {
                let words = field::FIRST + header.words();
                let mut done = 0;
                while done < words {
                    copy.slot(done)
                        .cast::<[usize; CHUNK]>()
                        .write(object.slot(done).cast::<[usize; CHUNK]>().read_volatile());
                    done += CHUNK;
                }
                self.top += words * WORD;
            } else {
                core::ptr::copy_nonoverlapping(object.slot(0), copy.slot(0), object.used_words());
                self.top += object.words() * WORD;
            }
            object.set(0, copy.value());
            *slot = copy.value();
        }
    }
}
