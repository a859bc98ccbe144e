//! Asks for huge pages while the kernel is quick to supply them.
//!
//! They usually cost a fifth of what small ones do. But a virtual machine may have handed its free
//! memory back to its host, in blocks of just that size, and each then costs five times as much instead.

use core::ops::Range;

use crate::global::Global;
use crate::system::seconds;

pub const HUGE_PAGE: usize = 2 << 20;
/// Ten times as long as it takes to clear one.
const SLOW_SECONDS: f64 = 0.0015;

/// How many more of the trials have been quick than slow. There are no more once this is negative.
static CREDIT: Global<isize> = Global::new(0);

/// Tries one huge page, and asks for the rest if it came quickly.
///
/// # Safety
///
/// The range must be writable, and hold nothing yet.
pub unsafe fn request(range: Range<usize>, from_top: bool) {
    let whole = range.start.next_multiple_of(HUGE_PAGE)..range.end / HUGE_PAGE * HUGE_PAGE;
    if whole.is_empty() || CREDIT.get() < 0 {
        return;
    }
    let first = if from_top { whole.end - HUGE_PAGE } else { whole.start };
    advise(first..first + HUGE_PAGE);
    let now = || seconds(libc::CLOCK_THREAD_CPUTIME_ID);
    let before = now();
    // SAFETY: as above.
    unsafe { (first as *mut u8).write_volatile(0) };
    let is_quick = now() - before < SLOW_SECONDS;
    CREDIT.set(CREDIT.get() + if is_quick { 1 } else { -1 });
    if is_quick {
        advise(range);
    }
}

fn advise(range: Range<usize>) {
    // SAFETY: this changes no contents. It is only advice, so a refusal does not matter.
    unsafe { libc::madvise(range.start as *mut libc::c_void, range.len(), libc::MADV_HUGEPAGE) };
}
