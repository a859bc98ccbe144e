//! Cells that keep their elements only while something else keeps a guard's: Hayes's ephemerons (1997).
//!
//! A cell is an array of one element, which never changes. A weak reference is a cell that is its own guard. To all
//! but the marker a cell is an ordinary array, so its element can go only in a major collection.

use alloc::vec::Vec;
use core::ops::Range;

use effc_abi::{Header, Kind, POINTER_TAG, field, tag};

use super::marker::Marker;
use super::{heap, weak};
use crate::object::{Int, Object};

pub(super) struct Ephemerons {
    /// Each guard, and its cell.
    pairs: Vec<[Object; 2]>,
    /// The pairs before this are old.
    first_new: usize,
}

/// What takes the place of an element: a static object with no fields.
fn gone() -> usize {
    static GONE: Header = Header::record(0, 0, 0);
    (&raw const GONE) as usize + POINTER_TAG
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_weaken(guard: Object, cell: Object) -> Int {
    heap().ephemerons.pairs.push([guard, cell]);
    Int::UNIT
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_is_gone(element: usize) -> Int {
    (element == gone()).into()
}

impl Ephemerons {
    pub const EMPTY: Self = Self { pairs: Vec::new(), first_new: 0 };

    /// For the compactor to update.
    pub fn slots(&mut self) -> Range<usize> {
        let Range { start, end } = self.pairs.as_mut_ptr_range();
        start as usize..end as usize
    }

    /// The nursery has been copied, and not yet reused.
    pub fn after_minor(&mut self) {
        let mut kept = self.first_new;
        for at in self.first_new..self.pairs.len() {
            if let [Some(guard), Some(cell)] = self.pairs[at].map(weak::survivor_of_minor) {
                self.pairs[kept] = [guard, cell];
                kept += 1;
            }
        }
        self.pairs.truncate(kept);
        self.first_new = kept;
    }

    /// Marking starts, and must not look into the cells.
    pub fn hide(&self) {
        self.tag_cells(tag::RAW_ARRAY);
    }

    /// All else has been marked. Marks what the cells keep, and empties the others.
    pub fn settle(&mut self, marker: &mut Marker) {
        let element = |cell: Object| cell.get(field::CONTENTS);
        let is_kept = |marker: &Marker, [guard, cell]: [Object; 2]| {
            let key = element(guard);
            let is_in_heap = marker.marks.position(key).is_some();
            marker.marks.holds(cell.value())
                && if is_in_heap { marker.marks.holds(key) } else { key != gone() }
        };
        // What one cell keeps may be what another waits for. A chain of them may run either way, so the passes do too.
        let mut waiting = self.pairs.clone();
        let mut is_settled = false;
        while !core::mem::replace(&mut is_settled, true) {
            waiting.retain(|&pair| {
                let is_kept = is_kept(marker, pair);
                is_settled &= !(is_kept && marker.mark_from(element(pair[1])));
                !is_kept
            });
            waiting.reverse();
        }
        self.tag_cells(tag::SCANNED_ARRAY);
        self.pairs.retain(|&pair| is_kept(marker, pair) && marker.marks.holds(pair[0].value()));
        self.first_new = self.pairs.len();
        waiting.iter().for_each(|[_, cell]| cell.set(field::CONTENTS, gone()));
    }

    fn tag_cells(&self, tag: u32) {
        let header = Header::new(Kind::Array, tag);
        self.pairs.iter().for_each(|[_, cell]| cell.set(0, header.0 as usize));
    }
}
