//! A program's functions. Each knows when it last changed, and keeps its summary until it does, so
//! that a pass can spend its time on what is new.

use std::ops::{Index, IndexMut};
use std::sync::OnceLock;

use effc_base::index::IdVec;

use super::summary::Summary;
use super::tree::{Function, FunctionId};

/// A count of changes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Moment(u64);

#[derive(Default)]
pub struct Functions {
    entries: IdVec<FunctionId, Entry>,
    now: Moment,
}

struct Entry {
    function: Function,
    changed: Moment,
    summary: OnceLock<Box<Summary>>,
}

impl Functions {
    pub fn push(&mut self, function: Function) -> FunctionId {
        self.now.0 += 1;
        self.entries.push(Entry { function, changed: self.now, summary: OnceLock::new() })
    }

    pub fn next_id(&self) -> FunctionId {
        self.entries.next_id()
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn ids(&self) -> impl DoubleEndedIterator<Item = FunctionId> + use<> {
        self.entries.ids()
    }

    pub fn summary(&self, id: FunctionId) -> &Summary {
        let entry = &self.entries[id];
        entry.summary.get_or_init(|| Box::new(Summary::of(id, &entry.function)))
    }

    pub fn now(&self) -> Moment {
        self.now
    }

    pub fn has_changed_since(&self, id: FunctionId, moment: Moment) -> bool {
        self.entries[id].changed > moment
    }

    /// Frees the code of a function that nothing reaches. That is no change to the program.
    pub fn discard(&mut self, id: FunctionId) {
        let entry = &mut self.entries[id];
        if !entry.function.blocks.is_empty() {
            entry.function.blocks = IdVec::default();
            entry.summary.take();
        }
    }
}

impl Index<FunctionId> for Functions {
    type Output = Function;

    fn index(&self, id: FunctionId) -> &Function {
        &self.entries[id].function
    }
}

impl IndexMut<FunctionId> for Functions {
    fn index_mut(&mut self, id: FunctionId) -> &mut Function {
        self.now.0 += 1;
        let entry = &mut self.entries[id];
        entry.changed = self.now;
        entry.summary.take();
        &mut entry.function
    }
}
