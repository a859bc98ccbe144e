//! Keeps in place the strings, buffers and arrays that C holds while a callback may collect.
//!
//! An old object stays where it is, since nothing is compacted while any is held. For a young one C gets an old copy.
//! If C returns without a callback, the contents are copied back. Otherwise the copy becomes the object: the original
//! is left as if a minor collection had just moved it there, and one follows at once to update the pointers.

use alloc::vec::Vec;
use core::ops::Range;

use effc_abi::WORD;

use super::{heap, is_young};
use crate::global::state;
use crate::object::Object;

pub(super) struct Held {
    /// Each object after the number of its call, as an Eff integer. So all the words can be roots.
    objects: Vec<[usize; 2]>,
    /// The young originals of the call that is starting, with their copies.
    copies: Vec<[Object; 2]>,
}

impl Held {
    pub const EMPTY: Self = Self { objects: Vec::new(), copies: Vec::new() };

    pub fn slots(&self) -> Range<usize> {
        let Range { start, end } = self.objects.as_ptr_range();
        start as usize..end as usize
    }
}

/// The object has no pointers.
pub fn hold(mut object: Object, call: usize) -> Object {
    let heap = heap();
    if let Some(&[_, copy]) = heap.held.copies.iter().find(|[original, _]| *original == object) {
        return copy;
    }
    if is_young(object.value()) {
        let copy = heap.allocate_old(object.words() * WORD);
        overwrite(copy, object);
        heap.held.copies.push([object, copy]);
        object = copy;
    }
    heap.held.objects.push([call << 1, object.value()]);
    object
}

/// No object may be touched until the heap's limit has been checked.
pub fn replace_originals() {
    for [original, copy] in heap().held.copies.drain(..) {
        original.set(0, copy.value());
        state!(heap_limit = 0);
    }
}

pub fn let_go(call: usize) {
    let held = &mut heap().held;
    held.copies.drain(..).for_each(|[original, copy]| overwrite(original, copy));
    // They are in the order of their calls.
    let [start, end] =
        [call, call + 1].map(|it| held.objects.partition_point(|own| own[0] < it << 1));
    held.objects.drain(start..end);
}

fn overwrite(target: Object, source: Object) {
    // SAFETY: the two are of one size, and in different generations.
    unsafe { target.slot(0).copy_from_nonoverlapping(source.slot(0), source.words()) }
}
