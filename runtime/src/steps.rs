//! Steps that optimised code takes inline, wholly or up to a test that rarely holds. Unoptimised code
//! just calls these, which makes it less than half as long.

use effc_abi::{Header, WORD, field};

use crate::global::state;
use crate::object::Object;
use crate::{heap, segments};

/// The registers of CPS code that a collection moves.
#[repr(C)]
pub struct Moved {
    heap: usize,
    stack: usize,
}

/// Collects if the nursery is full. Takes and gives the allocation pointer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_poll(heap: usize, root_top: usize) -> usize {
    if heap <= state!(heap_limit) {
        return heap;
    }
    state!(heap = heap);
    // SAFETY: the caller has saved its roots.
    unsafe { heap::eff_collect(root_top) };
    state!(heap)
}

/// The same in CPS code, which has a frame of `words` above its stack pointer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_poll_in_fiber(
    heap: usize,
    root_top: usize,
    stack: usize,
    words: usize,
) -> Moved {
    if heap <= state!(heap_limit) {
        return Moved { heap, stack };
    }
    // SAFETY: the caller is CPS code, and has saved its roots.
    unsafe {
        eff_park(stack, words);
        Moved { heap: eff_poll(heap, root_top), stack: eff_unpark(words) }
    }
}

/// Goes on in another segment, unless the running one has room for a frame of `words`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_make_room(
    heap: usize,
    root_top: usize,
    stack: usize,
    words: usize,
) -> Moved {
    let segment = segments::running().1;
    if stack + words * WORD <= segment.address() + (field::CONTENTS + segment.length()) * WORD {
        return Moved { heap, stack };
    }
    state!(heap = heap);
    // SAFETY: the caller is CPS code without a frame as yet, and has saved its roots.
    unsafe {
        eff_park(stack, 0);
        segments::eff_segment_overflow(words);
        eff_poll_in_fiber(state!(heap), root_top, eff_unpark(0), 0)
    }
}

/// Saves the stack pointer in the running segment, with a frame of `words` above it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_park(stack: usize, words: usize) {
    let segment = segments::running().1;
    segment.set(field::SEGMENT_TOP, stack + words * WORD - segment.address());
    if segment.has_flag(Header::CLEAN) {
        // SAFETY: it is an old segment.
        unsafe { heap::eff_remember_segment(segment) }
    }
}

/// The stack pointer of the segment that is now running, below a frame of `words`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_unpark(words: usize) -> usize {
    let segment = segments::running().1;
    segment.address() + segment.get(field::SEGMENT_TOP) - words * WORD
}

/// A store with the write barrier.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_write_slot(object: Object, slot: usize, value: usize) {
    heap::write(object, (slot - object.address()) / WORD, value);
}
