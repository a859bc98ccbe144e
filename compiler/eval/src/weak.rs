//! Cells that hold their elements weakly: see `Service::Weaken`.
//!
//! An element goes once only such cells count among its references. Like any cycle here, one that leads from a
//! cell back to its guard's element is never freed.

use rustc_hash::FxHashMap;

use super::value::Value;

/// No constructor has this number.
const GONE: Value = Value::Constant(u64::MAX);

#[derive(Default)]
pub struct Cells {
    /// Each guard, and its cell.
    pairs: Vec<[Value; 2]>,
    /// How many the last sweep has left.
    survivors: usize,
}

pub fn is_gone(value: &Value) -> bool {
    value.is(&GONE)
}

impl Cells {
    pub fn add(&mut self, guard: Value, cell: Value) {
        self.pairs.push([guard, cell]);
        if self.pairs.len() > 2 * self.survivors + 1024 {
            self.sweep();
        }
    }

    /// Until nothing more goes, since what has gone may have held other elements.
    pub fn sweep_fully(&mut self) {
        while self.sweep() {}
    }

    /// Says whether anything has gone.
    fn sweep(&mut self) -> bool {
        let mut own: FxHashMap<*const (), usize> = FxHashMap::default();
        let mut count = |value: &Value| {
            value
                .sharing()
                .into_iter()
                .for_each(|(address, _)| *own.entry(address).or_default() += 1)
        };
        for [guard, cell] in &self.pairs {
            [guard, cell].into_iter().for_each(&mut count);
            if guard.is(cell) {
                count(&cell.block().fields()[0]);
            }
        }
        let is_unused = |value: &Value| {
            let is_only_ours = |(address, references)| own.get(&address) == Some(&references);
            is_gone(value) || value.sharing().is_some_and(is_only_ours)
        };
        let has_ended =
            |[guard, cell]: &[Value; 2]| is_unused(cell) || is_unused(&guard.block().fields()[0]);
        let (ended, kept): (Vec<_>, _) = self.pairs.drain(..).partition(has_ended);
        ended.iter().for_each(|[_, cell]| cell.block().fields_mut()[0] = GONE);
        (self.survivors, self.pairs) = (Vec::len(&kept), kept);
        !ended.is_empty()
    }
}
