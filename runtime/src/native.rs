//! The native stack and the root stack.
//!
//! Both stacks are large reservations that are made usable as faults reach into them, so deep
//! recursion needs no checks, and running out is a message.

use crate::global::Global;
use crate::memory::{self, Region};
use crate::processor;

static CALLS: Global<Region> = Global::new(Region::EMPTY);
static ROOTS: Global<Region> = Global::new(Region::EMPTY);

/// The far end of each reservation is never used, so that the largest frame cannot step over it.
const GUARD: usize = 128 << 10;
/// What a stack has beyond its deepest use. System calls fail, not fault, on memory past that.
const MARGIN: usize = 64 << 10;

/// Runs compiled code on stacks of its own.
pub fn run(entry: extern "C" fn(usize)) {
    // A debugger stops at each fault, so a program without a limit starts with room to spare.
    let initial = if memory::limit().is_some() { MARGIN } else { 2 << 20 };
    for (stack, percent, grows_down) in [(&CALLS, 22, true), (&ROOTS, 10, false)] {
        let mut region = Region::reserve(percent, grows_down);
        if !region.commit(initial.min(region.size / 4)) {
            memory::out_of_memory();
        }
        stack.set(region);
    }
    // SAFETY: the top of the stack is mapped and aligned, and `entry` follows the C convention.
    unsafe { processor::eff_switch_stack(root_base(), entry, CALLS.get().end()) }
}

pub fn root_base() -> usize {
    ROOTS.get().start
}

/// Gives back the memory of a deep recursion that has ended.
pub fn release_unused(root_top: usize) {
    let marker = 0_u8;
    let depth = CALLS.get().end() - (&raw const marker) as usize;
    for (stack, used) in [(&CALLS, depth), (&ROOTS, root_top - root_base())] {
        let mut region = stack.get();
        region.release(2 * used + (8 << 20));
        stack.set(region);
    }
}

/// Makes a stack usable as far as the address of a fault. Says whether it is in either stack.
pub fn extend_stack_to(address: usize) -> bool {
    let (calls, roots) = (CALLS.get(), ROOTS.get());
    let (stack, depth) = match () {
        () if calls.contains(address) => (&CALLS, calls.end() - address),
        () if roots.contains(address) => (&ROOTS, address - roots.start),
        () => return false,
    };
    let mut region = stack.get();
    let wanted = (depth + MARGIN).min(region.size - GUARD);
    if wanted <= depth || !region.commit(wanted) || region.committed > region.size - GUARD {
        memory::exhausted("stack overflow: the recursion has used all the memory");
    }
    stack.set(region);
    true
}

/// How far the kernel's frame for a signal might reach, if that is past the usable stack.
pub fn signal_frame_end(context: &libc::ucontext_t) -> Option<usize> {
    let calls = CALLS.get();
    let end = processor::stack_pointer(context).wrapping_sub(MARGIN / 2);
    (calls.contains(end) && calls.end() - end > calls.committed).then_some(end)
}
