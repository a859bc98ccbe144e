//! What some cells are known to hold, on one path since its last call or join point.
//!
//! A resource gives its state back even when it only reads it, so without this `!r` would store too.

use crate::core::{Atom, Op};

const MOST_CELLS: usize = 8;

/// Each entry is the operation that reads a cell, the cell, and its value.
#[derive(Clone, Default)]
pub struct Contents(Vec<(Op, Atom, Atom)>);

impl Contents {
    pub fn get(&self, read: Op, cell: Atom) -> Option<Atom> {
        self.0.iter().find(|entry| (entry.0, entry.1) == (read, cell)).map(|entry| entry.2)
    }

    pub fn note_read(&mut self, read: Op, cell: Atom, value: Atom) {
        self.0.insert(0, (read, cell, value));
        self.0.truncate(MOST_CELLS);
    }

    /// Any other cell of the same shape may be this one.
    pub fn note_write(&mut self, read: Op, cell: Atom, value: Atom) {
        self.0.retain(|entry| entry.0 != read);
        self.note_read(read, cell, value);
    }
}
