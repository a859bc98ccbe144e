//! The counters that `EFF_STATS=1` reports.

use crate::object::Int;
use core::fmt::Write;

use crate::failure::StandardError;
use crate::global::{Global, state};
use crate::{heap, memory, settings};

pub struct Counter(Global<usize>);

impl Counter {
    const fn new() -> Self {
        Self(Global::new(0))
    }

    pub fn add(&self, amount: usize) {
        self.0.set(self.0.get() + amount);
    }
}

pub static MINOR_COLLECTIONS: Counter = Counter::new();
pub static MAJOR_COLLECTIONS: Counter = Counter::new();
pub static ALLOCATED_BYTES: Counter = Counter::new();
pub static PROMOTED_BYTES: Counter = Counter::new();
pub static CLONES: Counter = Counter::new();
pub static CLONED_BYTES: Counter = Counter::new();

pub fn report() {
    if !settings::flag(c"EFF_STATS") {
        return;
    }
    let lines = [
        ("minor collections", MINOR_COLLECTIONS.0.get()),
        ("major collections", MAJOR_COLLECTIONS.0.get()),
        ("allocated bytes", allocated_bytes()),
        ("promoted bytes", PROMOTED_BYTES.0.get()),
        ("peak committed bytes", memory::peak()),
        ("segments", state!(segments)),
        ("captures", state!(captures)),
        ("clones", CLONES.0.get()),
        ("cloned bytes", CLONED_BYTES.0.get()),
    ];
    for (name, value) in lines {
        let _ = writeln!(StandardError, "{name}: {value}");
    }
}

fn allocated_bytes() -> usize {
    ALLOCATED_BYTES.0.get() + heap::nursery_bytes_in_use()
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_allocated_bytes(_: Int) -> Int {
    Int::new(allocated_bytes() as i64)
}
