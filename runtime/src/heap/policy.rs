//! When to collect, and how large the nursery is.

use crate::{memory, settings};

/// It starts young whenever there is room.
pub const SMALL_OBJECT: usize = 32 << 10;
/// Fits in the second-level cache.
const SMALLEST_NURSERY: usize = 512 << 10;
pub const LARGEST_NURSERY: usize = 32 << 20;
const FIRST_MAJOR: usize = 4 << 20;

/// A larger object is too dear to copy, and starts life in the old generation.
pub fn largest_young(nursery: usize) -> usize {
    (nursery / 2).clamp(SMALL_OBJECT, 1 << 20)
}

pub struct Policy {
    /// The size that `EFF_NURSERY_SIZE` asks for, which is then not adapted to survival.
    fixed_nursery: Option<usize>,
    nursery: usize,
    /// The size of the old generation at which it is next collected.
    major_threshold: usize,
}

/// What a collection found.
pub struct Sample {
    pub young_bytes: usize,
    pub promoted: usize,
    pub root_bytes: usize,
    pub old_bytes: usize,
}

impl Policy {
    pub const EMPTY: Self = Self { fixed_nursery: None, nursery: 0, major_threshold: 0 };

    pub fn new() -> Self {
        let fixed_nursery = settings::size(c"EFF_NURSERY_SIZE");
        let share = memory::limit().map_or(usize::MAX, |limit| limit / 8);
        let nursery = fixed_nursery.unwrap_or(SMALLEST_NURSERY).min(share);
        Self {
            fixed_nursery,
            nursery,
            major_threshold: Self::smallest_growth(nursery).min(2 * (share / 2)),
        }
    }

    /// A tiny nursery is asked for to stress the collector, so it brings frequent major collections too.
    fn smallest_growth(nursery: usize) -> usize {
        nursery.saturating_mul(8).min(FIRST_MAJOR)
    }

    pub fn first_nursery_size(&self) -> usize {
        self.nursery
    }

    pub fn wants_major(&self, old_bytes: usize) -> bool {
        old_bytes >= self.major_threshold
    }

    /// Lets the old generation double, as far as `room` allows; or triple, while the program is
    /// building data that it keeps. Gives the new ceiling.
    pub fn after_major(&mut self, live: usize, freed: usize, room: usize) -> usize {
        // With less room than this, the program would do little but collect.
        if room < live / 8 {
            memory::out_of_memory();
        }
        let growth = if freed < live / 16 { 2 * live } else { live };
        self.major_threshold = live + growth.max(Self::smallest_growth(self.nursery)).min(room / 2);
        self.major_threshold
    }

    pub fn next_nursery_size(&mut self, sample: &Sample, starts_afresh: bool) -> usize {
        if self.fixed_nursery.is_none() && starts_afresh {
            self.nursery = self.nursery.min(SMALLEST_NURSERY);
        } else if self.fixed_nursery.is_none() {
            // A larger nursery gives objects time to die, but leaves the cache.
            let ceiling = (sample.old_bytes / 4).clamp(4 * SMALLEST_NURSERY, LARGEST_NURSERY);
            if sample.promoted > sample.young_bytes / 16 && 2 * self.nursery <= ceiling {
                self.nursery *= 2;
            } else if sample.promoted < sample.young_bytes / 256 && self.nursery > SMALLEST_NURSERY
            {
                self.nursery /= 2;
            }
        }
        // Every collection scans the whole root stack. Allocating in proportion to it in between
        // keeps deep recursion linear.
        let size = self.nursery.max(sample.root_bytes / 2);
        memory::limit().map_or(size, |limit| size.min(limit / 8))
    }
}
