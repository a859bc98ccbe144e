//! A short queue in which objects wait while they come into the cache (Cher and others, 2004).
//!
//! Data that was laid out in one piece is quicker to read in order, so it passes straight through.

use crate::object::Object;
use crate::processor::prefetch;

const LENGTH: usize = 16;
/// In bytes. An object that is further from its parent has probably not been fetched with it.
const NEAR: usize = 1024;
/// About how many of the latest steps count.
const MEMORY: usize = 256;

pub(super) struct Fetching {
    objects: [Option<Object>; LENGTH],
    /// How many have gone in, and come out.
    pushed: usize,
    popped: usize,
    /// The share of those steps that went far, out of the square of `MEMORY`.
    scatter: usize,
}

impl Fetching {
    pub const EMPTY: Self = Self { objects: [None; LENGTH], pushed: 0, popped: 0, scatter: 0 };

    /// Gives an object to scan, unless the queue is still filling. Given none, it empties.
    #[inline(always)]
    pub fn exchange(&mut self, found: Option<Object>) -> Option<Object> {
        match found {
            Some(_) if self.scatter < MEMORY * MEMORY / 16 => return found,
            Some(object) => {
                prefetch(object.address());
                self.objects[self.pushed % LENGTH] = found;
                self.pushed += 1;
                if self.pushed - self.popped < LENGTH {
                    return None;
                }
            }
            None if self.popped == self.pushed => return None,
            None => {}
        }
        self.popped += 1;
        self.objects[(self.popped - 1) % LENGTH]
    }

    #[inline(always)]
    pub fn note_step(&mut self, parent: Object, child: Option<Object>) {
        let is_far = child.is_some_and(|child| child.value().abs_diff(parent.value()) > NEAR);
        self.scatter = self.scatter - self.scatter / MEMORY + MEMORY * usize::from(is_far);
    }
}
