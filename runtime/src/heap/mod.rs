//! A precise generational heap: a nursery that compiled code fills by bumping a pointer, and an
//! old generation that is marked, and either compacted or refilled.

mod compact;
mod ephemerons;
mod fetching;
pub mod held;
mod major;
mod marker;
mod marks;
mod minor;
mod old;
mod policy;
mod verify;
mod weak;

use alloc::vec::Vec;

use effc_abi::{ALLOCATION_SLACK, Header, Kind, POINTER_TAG, WORD, field, tag};

use crate::global::{Global, STATE, state};
use crate::memory::{self, Region};
use crate::object::{Int, Object, bytes_words, words_from};
use crate::statistics::ALLOCATED_BYTES;
use crate::{native, segments, settings};
use ephemerons::Ephemerons;
use held::Held;
use marker::Marker;
use old::Old;
use policy::Policy;
use weak::Watches;

struct Heap {
    nursery: Region,
    /// Where allocation in the nursery should stop. `ALLOCATION_SLACK` more bytes are usable.
    nursery_end: usize,
    old: Old,
    /// While the old generation is being marked in steps.
    marker: Option<Marker>,
    /// What has been allocated in the old generation since the last collection.
    born_old_bytes: usize,
    /// Fields of old objects, and globals, that may have been given young pointers.
    remembered_slots: Vec<*mut usize>,
    /// Old objects that may point anywhere: those that are new, and segments that have run.
    unscanned: Vec<Object>,
    globals: core::ops::Range<usize>,
    watches: Watches,
    ephemerons: Ephemerons,
    held: Held,
    is_major_due: bool,
    policy: Policy,
    verifies: bool,
}

static HEAP: Global<Heap> = Global::new(Heap {
    nursery: Region::EMPTY,
    nursery_end: 0,
    old: Old::new(Region::EMPTY),
    marker: None,
    born_old_bytes: 0,
    remembered_slots: Vec::new(),
    unscanned: Vec::new(),
    globals: 0..0,
    watches: Watches::EMPTY,
    ephemerons: Ephemerons::EMPTY,
    held: Held::EMPTY,
    is_major_due: false,
    policy: Policy::EMPTY,
    verifies: false,
});

/// Every caller is an entry point of this module, which calls no other while it holds the heap.
fn heap() -> &'static mut Heap {
    // SAFETY: as above.
    unsafe { HEAP.borrow() }
}

pub fn initialise(globals: usize, global_count: usize) {
    let heap = heap();
    heap.policy = Policy::new();
    heap.verifies = settings::flag(c"EFF_VERIFY_HEAP");
    heap.globals = globals..globals + global_count * WORD;
    heap.nursery = Region::reserve(6, false);
    heap.old = Old::new(Region::reserve(48, false));
    state!(young_start = heap.nursery.start + POINTER_TAG);
    state!(young_words = heap.nursery.size / WORD);
    major::set_marker(heap, None);
    heap.reset_nursery(heap.policy.first_nursery_size());
}

pub fn nursery_bytes_in_use() -> usize {
    state!(heap).saturating_sub(state!(young_start) & !POINTER_TAG)
}

pub fn contains(address: usize) -> bool {
    let heap = heap();
    heap.nursery.contains(address) || heap.old.region.contains(address)
}

/// Whether the value is a pointer into the nursery.
#[inline]
fn is_young(value: usize) -> bool {
    words_from(state!(young_start), value) < state!(young_words)
}

/// Whether the collector must hear that an old object has been given the value.
#[inline]
fn is_reported(value: usize) -> bool {
    words_from(state!(reported_start), value) < state!(reported_words)
}

/// An object of `words`, header included. The caller sets its fields before the next collection.
#[inline]
pub fn allocate(words: usize, header: Header) -> Object {
    let (heap, start) = (heap(), state!(heap));
    let bytes = words.saturating_mul(WORD);
    let address =
        if bytes <= heap.nursery_end.saturating_sub(start) && bytes <= policy::SMALL_OBJECT {
            state!(heap = start + bytes);
            start
        } else {
            heap.allocate_slowly(bytes)
        };
    // SAFETY: the room has just been taken.
    let object = unsafe { Object::at(address) };
    object.set(0, header.0 as usize);
    object
}

/// A string or buffer whose contents the caller fills.
#[inline]
pub fn allocate_bytes(length: usize, tag: u32) -> Object {
    with_length(allocate(bytes_words(length), Header::new(Kind::Bytes, tag)), length)
}

#[inline(always)]
fn with_length(bytes: Object, length: usize) -> Object {
    bytes.set(field::LENGTH, length << 1);
    bytes.set(bytes_words(length) - 1, 0);
    bytes
}

/// Leaves the allocation pointer alone.
pub fn allocate_old_string(bytes: &[u8]) -> Object {
    let object = heap().allocate_old(bytes_words(bytes.len()) * WORD);
    object.set(0, Header::new(Kind::Bytes, tag::STRING).0 as usize);
    with_length(object, bytes.len()).store_bytes(0, bytes);
    object
}

pub fn allocate_copy(bytes: &[u8], tag: u32) -> Object {
    let object = allocate_bytes(bytes.len(), tag);
    object.store_bytes(0, bytes);
    object
}

pub fn allocate_string(bytes: &[u8]) -> Object {
    allocate_copy(bytes, tag::STRING)
}

/// Has the collector call `mourner`, which must not use the heap, once nothing reaches the object.
pub fn watch(object: Object, mourner: fn(i64), number: i64) {
    heap().watches.add(object, mourner, number);
}

/// Makes the next check of the heap's limit collect everything, and give back all the memory that it can.
#[unsafe(no_mangle)]
pub extern "C" fn eff_hasten_major(_: Int) -> Int {
    heap().is_major_due = true;
    state!(heap_limit = 0);
    Int::UNIT
}

/// A store with the write barrier, as compiled code does inline.
pub fn write(object: Object, index: usize, value: usize) {
    if is_reported(value) && !is_young(object.value()) && !is_young(object.get(index)) {
        heap().remember(object.slot(index), value);
    }
    object.set(index, value);
}

/// The write barrier, for fields that have been overwritten without it.
pub fn note_written(object: Object, fields: core::ops::Range<usize>) {
    let heap = heap();
    // The newest object is the usual one, and will be scanned whole.
    if !is_young(object.value()) && heap.unscanned.last() != Some(&object) {
        fields
            .filter(|&index| is_reported(object.get(index)))
            .for_each(|index| heap.remember(object.slot(index), object.get(index)));
    }
}

impl Heap {
    #[cold]
    fn allocate_slowly(&mut self, bytes: usize) -> usize {
        let (start, size) = (state!(heap), self.nursery_end - self.nursery.start);
        if bytes <= self.nursery_end.saturating_sub(start) && bytes <= policy::largest_young(size) {
            state!(heap = start + bytes);
            // Another like it would start old, so the collection comes first.
            if bytes > self.nursery_end - state!(heap) {
                state!(heap_limit = 0);
            }
            return start;
        }
        if bytes <= policy::largest_young(size) {
            state!(heap_limit = 0);
        }
        self.allocate_old(bytes).address()
    }

    /// The caller sets its header and its fields.
    fn allocate_old(&mut self, bytes: usize) -> Object {
        // SAFETY: the room has just been taken.
        let object = unsafe { Object::at(self.old.take(bytes)) };
        self.unscanned.push(object);
        self.born_old_bytes += bytes;
        ALLOCATED_BYTES.add(bytes);
        if self.born_old_bytes > self.nursery_end - self.nursery.start {
            state!(heap_limit = 0);
        }
        object
    }

    fn remember(&mut self, slot: *mut usize, value: usize) {
        if !is_young(value) {
            return self.marker.iter_mut().for_each(|marker| marker.shade(value));
        }
        // A loop that allocates nothing can remember one field over and over.
        let slots = &mut self.remembered_slots;
        if slots.len() == slots.capacity() && slots.len() >= 1 << 18 {
            slots.sort_unstable();
            slots.dedup();
            slots.reserve(slots.len());
        }
        slots.push(slot);
    }

    fn reset_nursery(&mut self, wanted: usize) {
        let mut size = wanted.min(self.nursery.size - ALLOCATION_SLACK) / WORD * WORD;
        while !self.nursery.commit(size + ALLOCATION_SLACK) {
            if size <= ALLOCATION_SLACK {
                memory::out_of_memory();
            }
            size = size / 2 / WORD * WORD;
        }
        self.nursery.release((2 * size).max(policy::LARGEST_NURSERY) + ALLOCATION_SLACK);
        self.nursery_end = self.nursery.start + size;
        state!(heap = self.nursery.start);
        self.set_limit();
    }

    /// While marking goes on or a large heap grows, compiled code stops for a step several times
    /// before the nursery is full.
    fn set_limit(&self) {
        let size = self.nursery_end - self.nursery.start;
        let has_steps = self.marker.is_some() || !self.old.expected.is_empty();
        let distance = if has_steps { size / policy::STEPS } else { size };
        state!(heap_limit = self.nursery_end.min(state!(heap) + distance));
    }
}

/// Everything outside the heap that may point into it.
struct Roots([core::ops::Range<usize>; 4]);

impl Roots {
    #[inline(always)]
    fn each_slot(&self, mut visit: impl FnMut(*mut usize)) {
        for range in &self.0 {
            (0..range.len() / WORD)
                .for_each(|index| visit((range.start + index * WORD) as *mut usize));
        }
    }
}

/// Collects, or only takes a step towards that. Every live value is below `root_top`, in a global,
/// or reachable from the handlers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_collect(root_top: usize) {
    let heap = heap();
    let is_early = state!(heap) < heap.nursery_end && state!(heap_limit) != 0;
    if is_early {
        heap.old.prepare(policy::PREPARED_IN_A_STEP);
        if let Some(scanner) = heap.marker.as_mut().and_then(|marker| marker.scanner(&heap.old)) {
            scanner.step(heap.policy.step_words());
        }
        return heap.set_limit();
    }
    let handler = STATE.as_ptr() as usize + core::mem::offset_of!(effc_abi::State, handler);
    let held = heap.held.slots();
    let with_globals = |globals| {
        Roots([native::root_base()..root_top, globals, handler..handler + WORD, held.clone()])
    };
    let roots = with_globals(heap.globals.clone());
    let young_bytes = nursery_bytes_in_use();
    ALLOCATED_BYTES.add(young_bytes);
    segments::forget_spare();
    let top = heap.old.top;
    let promoted = minor::collect(heap, &with_globals(0..0));
    heap.old.expect(policy::expected_rise(heap.old.extent().len(), heap.old.top - top));
    heap.watches.after_minor();
    heap.ephemerons.after_minor();
    let born_old = core::mem::take(&mut heap.born_old_bytes);
    heap.policy.note_growth(promoted, born_old);
    let is_thorough = core::mem::take(&mut heap.is_major_due);
    if major::advance(heap, &roots, is_thorough) {
        native::release_unused(root_top);
    }
    if heap.verifies {
        verify::poison(heap.nursery.start..heap.nursery.start + young_bytes);
        verify::check(heap, &roots);
    }
    let sample =
        policy::Sample { young_bytes, promoted, root_bytes: root_top - native::root_base() };
    let size = heap.policy.next_nursery_size(&sample, is_thorough);
    heap.reset_nursery(size);
    if is_thorough {
        heap.nursery.release(size + ALLOCATION_SLACK);
        heap.old.region.release(heap.old.extent().len());
        heap.remembered_slots = Vec::new();
        // SAFETY: `malloc_trim` has no preconditions.
        unsafe { libc::malloc_trim(0) };
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_remember_slot(slot: *mut usize, value: usize) {
    heap().remember(slot, value);
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_remember_segment(segment: Object) {
    segment.set_flag(Header::CLEAN, false);
    heap().unscanned.push(segment);
}

/// For a record too large to allocate inline.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_allocate_record(header: u64) -> Object {
    allocate(field::FIRST + Header(header).words(), Header(header))
}

/// `element` is the bits of a float, unless `tag` says that the elements are scanned.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_allocate_array(length: Int, element: usize, tag: usize) -> Object {
    let array = allocate(field::CONTENTS + length.count(), Header::new(Kind::Array, tag as u32));
    array.set(field::LENGTH, length.0 as usize);
    // SAFETY: the array has room for so many words.
    unsafe {
        core::slice::from_raw_parts_mut(array.slot(field::CONTENTS), length.count()).fill(element)
    };
    array
}
