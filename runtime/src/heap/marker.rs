//! Finds what is live in the old generation, at once or in steps.
//!
//! Between steps the program runs, and the write barrier shows the marker each pointer that is
//! stored in an old object (Dijkstra and others, 1978). New objects start unmarked. The roots have
//! no barrier, so marking ends only with a step that finds nothing new from them.

use alloc::vec::Vec;
use core::iter::StepBy;
use core::ops::Range;

use effc_abi::WORD;

use super::Roots;
use super::fetching::Fetching;
use super::marks::{BITS, Marks};
use super::old::Old;
use crate::object::Object;

/// The fields of a larger object are scanned so many at a time.
const PORTION: usize = 512;
/// A page of the marks, in their words; and what its first use costs, in words scanned.
const PAGE_OF_MARKS: usize = 512;
const FAULT_COST: isize = 2048;

pub(super) struct Marker {
    /// Every word of a scanned object, and the first of one that is pending.
    pub marks: Marks,
    pending: Vec<Object>,
    /// Large objects, with the fields that are yet to be scanned.
    unfinished: Vec<(Object, Range<usize>)>,
    /// Where the marks have yet to be touched.
    untouched: StepBy<Range<usize>>,
    pub live_words: usize,
}

pub(super) struct Scanner<'a>(&'a mut Marker);

impl Scanner<'_> {
    /// Reads about so many words.
    pub fn step(self, words: usize) {
        self.0.drain(&mut words.cast_signed());
    }

    /// The same when the nursery is empty, and marking can end. Says whether it has.
    pub fn advance(self, roots: &Roots, words: usize) -> bool {
        self.0.advance(roots, words)
    }
}

impl Marker {
    /// Marks all that is live.
    pub fn at_once(old: &Old, roots: &Roots) -> Self {
        let mut marker = Self::new(old.extent(), 0);
        marker.advance(roots, usize::MAX);
        marker
    }
    /// The marks also cover `spare` bytes beyond the objects.
    pub fn new(objects: Range<usize>, spare: usize) -> Self {
        Self {
            marks: Marks::new(objects.start..objects.end + spare),
            untouched: (0..objects.len() / WORD / BITS).step_by(PAGE_OF_MARKS),
            pending: Vec::new(),
            unfinished: Vec::new(),
            live_words: 0,
        }
    }

    /// Keeps what the value points to.
    #[inline]
    pub fn shade(&mut self, value: usize) {
        let new = self.reach(value);
        self.pending.extend(new);
    }

    /// Once marking has ended, marks all that the value leads to. Says whether any of that is new.
    pub fn mark_from(&mut self, value: usize) -> bool {
        self.shade(value);
        !self.pending.is_empty() && self.drain(&mut { isize::MAX })
    }

    /// For an object whose fields have changed with no barrier.
    pub fn scan_again(&mut self, object: Object) {
        if self.marks.holds(object.value()) {
            object.scanned().for_each(|index| self.shade(object.get(index)));
        }
    }

    /// What can scan objects, unless the old generation has outgrown the marks. An object might then lie
    /// partly beyond them, so nothing else may scan.
    pub fn scanner(&mut self, old: &Old) -> Option<Scanner<'_>> {
        (old.top <= self.marks.address(self.marks.words)).then_some(Scanner(self))
    }

    fn advance(&mut self, roots: &Roots, words: usize) -> bool {
        let mut budget = isize::try_from(words).unwrap_or(isize::MAX);
        if !self.drain(&mut budget) {
            return false;
        }
        roots.each_slot(|slot| {
            // SAFETY: a root is a readable word.
            self.shade(unsafe { *slot });
            if !self.pending.is_empty() && budget > 0 {
                self.drain(&mut budget);
            }
        });
        self.drain(&mut budget)
    }

    /// Says whether it has run out of work.
    #[inline(never)]
    fn drain(&mut self, budget: &mut isize) -> bool {
        let (mut next, mut fetching, mut left) = (None, Fetching::EMPTY, *budget);
        // Marking leaps about, and would otherwise take most of the page faults in one step.
        while left > 0
            && let Some(index) = self.untouched.next()
        {
            self.marks.bits[index] |= core::hint::black_box(0);
            left -= FAULT_COST;
        }
        while left > 0 {
            let found = next.take().or_else(|| self.pending.pop());
            let ready = fetching.exchange(found);
            if found.is_some() && ready.is_none() {
                continue;
            }
            let Some((object, mut fields)) =
                ready.map(|object| self.enter(object)).or_else(|| self.unfinished.pop())
            else {
                break;
            };
            if fields.len() > PORTION {
                core::hint::cold_path();
                self.unfinished.push((object, fields.start + PORTION..fields.end));
                fields.end = fields.start + PORTION;
            }
            left -= 2 + fields.len() as isize;
            // The first field is followed first, so that a list's elements are done before its tail.
            while let Some(index) = fields.next_back() {
                if let Some(child) = self.reach(object.get(index)) {
                    self.pending.extend(next.replace(child));
                }
            }
            fetching.note_step(object, next);
        }
        self.pending.extend(core::iter::from_fn(|| fetching.exchange(None)).chain(next));
        *budget = left;
        self.pending.is_empty() && self.unfinished.is_empty()
    }

    #[inline(always)]
    fn enter(&mut self, object: Object) -> (Object, Range<usize>) {
        object.prefetch_neighbours();
        let (words, fields) = object.extent();
        self.marks.mark((object.address() - self.marks.address(0)) / WORD, words);
        self.live_words += words;
        (object, fields)
    }

    /// The object, if the value points to one that is new. It is not touched until it is scanned.
    #[inline(always)]
    fn reach(&mut self, value: usize) -> Option<Object> {
        let position = self.marks.position(value).filter(|&at| !self.marks.is_marked(at))?;
        self.marks.mark_one(position);
        // SAFETY: a scanned word that points into the old generation points to an object.
        Some(unsafe { Object::from_value(value) })
    }
}
