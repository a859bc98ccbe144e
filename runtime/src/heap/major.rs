//! Collects the old generation. A small one is marked at once and compacted. A large one is marked
//! in steps as the nursery fills, and nothing in it moves, so the program never waits long.

use core::ops::Range;

use effc_abi::{POINTER_TAG, WORD};

use super::marker::Marker;
use super::policy::Major;
use super::{Heap, Roots, compact, verify};
use crate::global::state;
use crate::memory;
use crate::statistics::MAJOR_COLLECTIONS;

/// Does what is due, now that the nursery is empty. Says whether a collection has ended.
pub(super) fn advance(heap: &mut Heap, roots: &Roots, is_thorough: bool) -> bool {
    let extent = heap.old.extent();
    let due = match heap.marker.as_mut().map(|marker| marker.scanner(&heap.old)) {
        _ if is_thorough => Major::AtOnce,
        Some(Some(scanner)) => {
            let has_ended = scanner.advance(roots, heap.policy.step_words());
            if has_ended {
                set_marker(heap, None).into_iter().for_each(|marker| keep_in_place(heap, marker));
            }
            return has_ended;
        }
        Some(None) => Major::AtOnce,
        None if let Some(due) = heap.policy.major_due(extent.len()) => due,
        None => return false,
    };
    match due {
        Major::AtOnce => collect_at_once(heap, roots),
        Major::InSteps => {
            memory::map_large_blocks();
            // Room for what becomes old in the meantime.
            let spare = extent.len() / 2 + heap.nursery.committed;
            heap.ephemerons.hide();
            set_marker(heap, Some(Marker::new(extent, spare)));
            return false;
        }
    }
    true
}

/// Gives the one that there was. While there is one, the barrier reports every pointer.
pub(super) fn set_marker(heap: &mut Heap, marker: Option<Marker>) -> Option<Marker> {
    let (start, words) = match marker {
        Some(_) => (POINTER_TAG, usize::MAX / WORD),
        None => (state!(young_start), state!(young_words)),
    };
    state!(reported_start = start);
    state!(reported_words = words);
    core::mem::replace(&mut heap.marker, marker)
}

#[inline(never)]
fn collect_at_once(heap: &mut Heap, roots: &Roots) {
    let extent = heap.old.extent();
    set_marker(heap, None);
    heap.old.start_afresh(extent.end, None);
    heap.ephemerons.hide();
    let mut marker = Marker::at_once(&heap.old, roots);
    if !heap.held.slots().is_empty() {
        return keep_in_place(heap, marker);
    }
    mourn(heap, &mut marker);
    let weak_roots = Roots([heap.watches.slots(), heap.ephemerons.slots(), 0..0, 0..0]);
    compact::compact(&marker.marks, roots, &weak_roots);
    let live = marker.live_words * WORD;
    drop(marker);
    heap.old.start_afresh(extent.start + live, None);
    let region = heap.old.region;
    finish(heap, extent, live, (memory::headroom() + region.committed).min(region.size) - live);
}

fn keep_in_place(heap: &mut Heap, mut marker: Marker) {
    let extent = heap.old.extent();
    mourn(heap, &mut marker);
    marker.marks.trim(extent.end);
    if heap.verifies {
        verify::poison_holes(&marker.marks);
    }
    heap.old.start_afresh(marker.marks.address(marker.marks.words), Some(marker.marks));
    // The holes may be of no use, and so do not count.
    let room = memory::headroom().min(heap.old.region.size - heap.old.extent().len());
    finish(heap, extent, marker.live_words * WORD, room);
}

fn mourn(heap: &mut Heap, marker: &mut Marker) {
    heap.ephemerons.settle(marker);
    heap.watches.sweep(0, |object| marker.marks.holds(object.value()).then_some(object));
}

fn finish(heap: &mut Heap, before: Range<usize>, live: usize, room: usize) {
    MAJOR_COLLECTIONS.add(1);
    if heap.verifies {
        verify::poison(heap.old.top..before.end);
    }
    let ceiling = heap.policy.after_major(live, room);
    heap.old.ample = ceiling + (ceiling / 4).min(room / 8);
    // Memory that will soon be needed again is kept, since the kernel would have to clear it.
    let kept = 3 * ceiling + 2 * heap.nursery.committed;
    heap.old.region.release(kept.max(heap.old.extent().len()));
}
