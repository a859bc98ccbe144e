//! `EFF_VERIFY_HEAP=1`: after each collection, checks every reachable pointer and spoils the memory
//! that was freed, so that a missed root shows at once.

use alloc::vec::Vec;
use core::ops::Range;

use effc_abi::WORD;

use super::marks::Marks;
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

pub(super) fn poison_holes(marks: &Marks) {
    let mut end = 0;
    while end < marks.words {
        let start = marks.first_unmarked(end..marks.words);
        end = marks.first_marked(start..marks.words);
        poison(marks.address(start)..marks.address(end));
    }
}

pub(super) fn check(heap: &Heap, roots: &Roots) {
    let image = (&raw const __executable_start) as usize..(&raw const _end) as usize;
    let [mut starts, mut covered] = [(); 2].map(|()| Marks::new(heap.old.extent()));
    let mut pending = Vec::new();
    roots.each_slot(|slot| pending.push(slot));
    while let Some(slot) = pending.pop() {
        // SAFETY: the slot is a root, or a field of an object that has been checked.
        let value = unsafe { *slot };
        if !is_pointer(value) || image.contains(&value) || starts.holds(value) {
            continue;
        }
        let Some((object, position)) = object_at(value, &covered) else {
            fail(format_args!(
                "heap verification failed: {slot:p} holds {value:#x}, which is no object"
            ));
        };
        starts.mark_one(position);
        covered.mark(position, object.words());
        pending.extend(object.scanned().map(|index| object.slot(index)));
    }
}

/// With its position, if it is well formed and overlaps no other.
fn object_at(value: usize, covered: &Marks) -> Option<(Object, usize)> {
    let position = covered.position(value)?;
    // SAFETY: the address is in the old generation, and what is read there is checked.
    let object = unsafe { Object::from_value(value) };
    let end = (!is_pointer(object.get(0))).then(|| position.saturating_add(object.words()))?;
    let fits = end <= covered.words && object.scanned().end <= object.words();
    (fits && covered.first_marked(position..end) == end).then_some((object, position))
}
