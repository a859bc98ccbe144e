//! Keeps in place the strings, buffers and arrays that C holds while a callback may collect.
//!
//! An old object stays where it is, since nothing is compacted while any is held. For a young one C gets an old copy.
//! The contents are copied back when C returns. But a callback must see a buffer that the program shares with C, so at the
//! first one the copy becomes the object: the original is left as if a minor collection had just moved it there, and one
//! follows at once to update the pointers.

use alloc::vec::Vec;
use core::ops::Range;

use effc_abi::WORD;

use super::{heap, is_young};
use crate::global::state;
use crate::object::Object;

pub(super) struct Held {
    /// The number of a call as an Eff integer, what C has, and where to copy that back or else 0. All are roots.
    objects: Vec<[usize; 3]>,
    /// The young shared originals of the call that is starting, with their copies.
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
pub fn hold(object: Object, is_shared: bool, call: usize) -> Object {
    let heap = heap();
    if let Some(&[_, copy]) = heap.held.copies.iter().find(|[original, _]| *original == object) {
        return copy;
    }
    if !is_young(object.value()) {
        heap.held.objects.push([call << 1, object.value(), 0]);
        return object;
    }
    let copy = heap.allocate_old(object.words() * WORD);
    overwrite(copy, object);
    heap.held.copies.extend(is_shared.then_some([object, copy]));
    heap.held.objects.push([call << 1, copy.value(), object.value()]);
    copy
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
    held.copies.clear();
    // They are in the order of their calls.
    let [start, end] =
        [call, call + 1].map(|it| held.objects.partition_point(|own| own[0] < it << 1));
    for [_, copy, original] in held.objects.drain(start..end) {
        if original != 0 && original != copy {
            // SAFETY: the collector has kept both up to date.
            unsafe { overwrite(Object::from_value(original), Object::from_value(copy)) };
        }
    }
}

fn overwrite(target: Object, source: Object) {
    // SAFETY: the two are different objects of one size.
    unsafe { target.slot(0).copy_from_nonoverlapping(source.slot(0), source.words()) }
}
