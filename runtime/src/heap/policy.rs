//! When to collect, and how large the nursery is.

use effc_abi::WORD;

use crate::{memory, settings};

/// It starts young whenever there is room.
pub const SMALL_OBJECT: usize = 32 << 10;
/// Fits in the second-level cache.
const SMALLEST_NURSERY: usize = 512 << 10;
pub const LARGEST_NURSERY: usize = 32 << 20;
/// What it may grow to, however small the old generation is.
const AMPLE_NURSERY: usize = 4 << 20;
const FIRST_MAJOR: usize = 8 << 20;
/// A small heap can afford to grow by more than its size between collections, but only by this much.
const MOST_EXTRA: usize = 16 << 20;
/// The most that is marked and compacted in one pause, if there is a choice.
const MOST_AT_ONCE: usize = 8 << 20;
/// The most that a minor collection should copy.
const MOST_PROMOTED: usize = 2 << 20;
/// The steps of marking for each filling of the nursery.
pub const STEPS: usize = 4;
pub const PREPARED_IN_A_STEP: usize = MOST_PROMOTED / (STEPS - 1);

pub enum Major {
    AtOnce,
    InSteps,
}

/// A larger object is too dear to copy, and starts life in the old generation.
pub fn largest_young(nursery: usize) -> usize {
    (nursery / 2).clamp(SMALL_OBJECT, 1 << 20)
}

/// A large heap that has just grown is likely to do so again.
pub fn expected_rise(extent: usize, last_rise: usize) -> usize {
    if extent > MOST_AT_ONCE { (2 * last_rise).min(2 * MOST_PROMOTED) } else { 0 }
}

pub struct Policy {
    /// The size that `EFF_NURSERY_SIZE` asks for, which is then not adapted to survival.
    fixed_nursery: Option<usize>,
    nursery: usize,
    /// What the last major collection found, and how much may become old before the next ends.
    live: usize,
    allowance: usize,
    /// How much has become old since then: by being copied, and by being large.
    promoted: usize,
    born_old: usize,
    last_growth: usize,
    majors: usize,
}

/// What a collection found.
pub struct Sample {
    pub young_bytes: usize,
    pub promoted: usize,
    pub root_bytes: usize,
}

impl Policy {
    pub const EMPTY: Self = Self {
        fixed_nursery: None,
        nursery: 0,
        live: 0,
        allowance: 0,
        promoted: 0,
        born_old: 0,
        last_growth: 0,
        majors: 0,
    };

    pub fn new() -> Self {
        let fixed_nursery = settings::size(c"EFF_NURSERY_SIZE");
        let share = memory::limit().map_or(usize::MAX, |limit| limit / 8);
        let nursery = fixed_nursery.unwrap_or(SMALLEST_NURSERY).min(share);
        Self {
            fixed_nursery,
            nursery,
            allowance: Self::smallest_growth(nursery).min(2 * (share / 2)),
            ..Self::EMPTY
        }
    }

    /// A tiny nursery is asked for to stress the collector, so it brings frequent major collections too.
    fn smallest_growth(nursery: usize) -> usize {
        if nursery < SMALLEST_NURSERY { 8 * nursery } else { FIRST_MAJOR }
    }

    pub fn first_nursery_size(&self) -> usize {
        self.nursery
    }

    pub fn note_growth(&mut self, promoted: usize, born_old: usize) {
        self.promoted += promoted;
        self.born_old += born_old;
        self.last_growth = promoted + born_old;
    }

    /// The old generation's objects, dead or alive.
    fn old_bytes(&self) -> usize {
        self.live + self.promoted + self.born_old
    }

    /// Compaction is for a heap that is small, mostly holes, or short of memory.
    pub fn major_due(&self, extent: usize) -> Option<Major> {
        let is_large = match self.fixed_nursery {
            // A tiny nursery stresses both ways.
            Some(size) if size < SMALL_OBJECT => self.majors % 3 != 2,
            _ => self.live + self.promoted > MOST_AT_ONCE,
        };
        let ceiling = self.live + self.allowance;
        let lead = if is_large { (self.live / STEPS).min(self.allowance / 2) } else { 0 };
        (self.old_bytes() + lead >= ceiling).then(|| {
            let is_roomy =
                || extent <= 2 * ceiling && memory::headroom() >= extent + LARGEST_NURSERY;
            if is_large && is_roomy() { Major::InSteps } else { Major::AtOnce }
        })
    }

    /// One step must get through what has just become old, or marking could never end.
    pub fn step_words(&self) -> usize {
        (self.last_growth + self.last_growth / 2 + self.nursery.min(SMALLEST_NURSERY) / 4) / WORD
    }

    /// Lets the old generation double, and a little more, as far as `room` allows; or triple, while the
    /// program is building data that it keeps. Gives the new ceiling.
    pub fn after_major(&mut self, live: usize, room: usize) -> usize {
        // With less room than this, the program would do little but collect.
        if room < live / 8 {
            memory::out_of_memory();
        }
        let growth = if self.old_bytes() < live + live / 16 {
            2 * live
        } else {
            live + (live / 2).min(MOST_EXTRA)
        };
        let allowance = growth.max(Self::smallest_growth(self.nursery)).min(room / 2);
        *self =
            Self { live, allowance, promoted: 0, born_old: 0, majors: self.majors + 1, ..*self };
        live + allowance
    }

    pub fn next_nursery_size(&mut self, sample: &Sample, starts_afresh: bool) -> usize {
        if self.fixed_nursery.is_none() && starts_afresh {
            self.nursery = self.nursery.min(SMALLEST_NURSERY);
        } else if self.fixed_nursery.is_none() {
            // A larger nursery gives objects time to die, but leaves the cache.
            let ceiling = (self.old_bytes() / 4).clamp(AMPLE_NURSERY, LARGEST_NURSERY);
            let least = self.nursery.min(SMALLEST_NURSERY);
            if sample.promoted > MOST_PROMOTED {
                self.nursery /= sample.promoted.div_ceil(MOST_PROMOTED).next_power_of_two();
            } else if sample.promoted < sample.young_bytes / 256 {
                self.nursery /= 2;
            } else if sample.promoted > sample.young_bytes / 32
                && 2 * sample.promoted <= MOST_PROMOTED
                && 2 * self.nursery <= ceiling
            {
                self.nursery *= 2;
            }
            self.nursery = self.nursery.max(least);
        }
        // Every collection scans the whole root stack. Allocating in proportion to it in between
        // keeps deep recursion linear.
        let size = self.nursery.max(sample.root_bytes / 2);
        memory::limit().map_or(size, |limit| size.min(limit / 8))
    }
}
