//! `EFF_VERIFY_HEAP=1`: after each collection, checks every reachable pointer and spoils the memory
//! that was freed, so that a missed root shows at once.

use alloc::vec::Vec;
use core::ops::Range;

use effc_abi::WORD;

use super::major::Marks;
use super::{Heap, Roots};
use crate::failure::fail;
use crate::object::{Object, is_pointer};

/// Odd, and no address: it fails as a header, as a pointer, and in the next check.
const POISON: usize = 0xDEAD_DEAD_DEAD_DEAD;

unsafe extern "C" {
    /// The linker's marks for the executable's image, which holds the static objects.
    static __executable_start: u8;
    static _end: u8;
}

pub(super) fn poison(range: Range<usize>) {
    // SAFETY: the caller passes usable memory in which nothing is live.
    range.step_by(WORD).for_each(|address| unsafe { *(address as *mut usize) = POISON });
}

pub(super) fn check(heap: &Heap, roots: &Roots) {
    let starts = object_starts(heap);
    let image = (&raw const __executable_start) as usize..(&raw const _end) as usize;
    let mut seen = Marks::new(heap.old.start, heap.old_top);
    let mut pending = Vec::new();
    roots.each_slot(|slot| pending.push(slot));
    while let Some(slot) = pending.pop() {
        // SAFETY: the slot is a root, or a field of an object whose start has been checked.
        let value = unsafe { *slot };
        if !is_pointer(value) || image.contains(&value) {
            continue;
        }
        let Some(position) = starts.position(value).filter(|&position| starts.is_marked(position))
        else {
            fail(format_args!(
                "heap verification failed: {slot:p} holds {value:#x}, which is no object"
            ));
        };
        if !seen.is_marked(position) {
            seen.mark(position, 1);
            // SAFETY: an object starts there.
            let object = unsafe { Object::from_value(value) };
            pending.extend(object.scanned().map(|index| object.slot(index)));
        }
    }
}

fn object_starts(heap: &Heap) -> Marks {
    let mut starts = Marks::new(heap.old.start, heap.old_top);
    let mut address = heap.old.start;
    while address < heap.old_top {
        // SAFETY: the address is in the old generation, and what is read there is checked.
        let object = unsafe { Object::at(address) };
        let fits = object.words() <= (heap.old_top - address) / WORD
            && object.scanned().end <= object.words();
        if is_pointer(object.get(0)) || !fits {
            fail(format_args!("heap verification failed: the object at {address:#x} is malformed"));
        }
        starts.mark((address - heap.old.start) / WORD, 1);
        address += object.words() * WORD;
    }
    starts
}
