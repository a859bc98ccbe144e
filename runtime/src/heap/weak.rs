//! Objects that are watched without being kept alive, so that their owners hear when they have gone.

use alloc::vec::Vec;
use core::ops::Range;

use crate::object::Object;

pub(super) struct Watches {
    objects: Vec<Object>,
    /// For each object, what to call when it has gone, and with what.
    mourners: Vec<(fn(i64), i64)>,
    /// The objects before this are old.
    first_new: usize,
}

impl Watches {
    pub const EMPTY: Self = Self { objects: Vec::new(), mourners: Vec::new(), first_new: 0 };

    pub fn add(&mut self, object: Object, mourner: fn(i64), number: i64) {
        self.objects.push(object);
        self.mourners.push((mourner, number));
    }

    /// For the compactor to update.
    pub fn slots(&mut self) -> Range<usize> {
        let Range { start, end } = self.objects.as_mut_ptr_range();
        start as usize..end as usize
    }

    /// The nursery has been copied, and not yet reused.
    pub fn after_minor(&mut self) {
        self.sweep(self.first_new, survivor_of_minor);
    }

    /// `survivor` gives where an object is now, if it lives.
    pub fn sweep(&mut self, first: usize, survivor: impl Fn(Object) -> Option<Object>) {
        for at in (first..self.objects.len()).rev() {
            if let Some(moved) = survivor(self.objects[at]) {
                self.objects[at] = moved;
            } else {
                self.objects.swap_remove(at);
                let (mourner, number) = self.mourners.swap_remove(at);
                mourner(number);
            }
        }
        self.first_new = self.objects.len();
    }
}

/// Where the object is now, if it lives. The nursery has been copied, and not yet reused.
pub(super) fn survivor_of_minor(object: Object) -> Option<Object> {
    // A copied object's header is its new address.
    if super::is_young(object.value()) { object.link(0) } else { Some(object) }
}
