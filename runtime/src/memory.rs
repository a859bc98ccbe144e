//! Address space, and the one budget that the heap, the stacks and `malloc` share.

use core::alloc::{GlobalAlloc, Layout};

use effc_io::spare;

use crate::failure::fail;
use crate::global::Global;
use crate::huge_pages::{self, HUGE_PAGE};
use crate::settings;
use crate::system::read_start;

/// Every size here is a multiple of this, and so of the kernel's page.
pub const PAGE: usize = crate::processor::LARGEST_PAGE;
/// The least by which a region grows, while there is room.
const STEP: usize = 64 << 10;
/// Below this the machine is not asked what it has free, which keeps start-up quick.
const TRIVIAL_USE: usize = 16 << 20;
/// The most that is committed on one answer from it.
const LARGEST_APPROVAL: usize = 32 << 20;

static LIMIT: Global<Option<usize>> = Global::new(None);
static COMMITTED: Global<usize> = Global::new(0);
static PEAK: Global<usize> = Global::new(0);
/// How far the committed memory may grow before the machine is asked again.
static APPROVED: Global<usize> = Global::new(0);

pub fn initialise() {
    LIMIT.set(settings::size(c"EFF_MAX_MEMORY"));
    APPROVED.set(LIMIT.get().map_or(TRIVIAL_USE, |limit| limit.min(TRIVIAL_USE)));
}

pub fn limit() -> Option<usize> {
    LIMIT.get()
}

pub fn peak() -> usize {
    PEAK.get()
}

/// How many more bytes the program may commit.
pub fn headroom() -> usize {
    match LIMIT.get() {
        _ if COMMITTED.get() >= TRIVIAL_USE => ask_for_headroom(),
        Some(limit) => limit.saturating_sub(COMMITTED.get()),
        None => usize::MAX / 4,
    }
}

/// `EFF_MAX_MEMORY` can let the machine swap, but a container would kill the program.
fn ask_for_headroom() -> usize {
    let allowed = match LIMIT.get() {
        Some(limit) => limit.saturating_sub(COMMITTED.get()),
        None => spare::on_machine(read_start)
            .unwrap_or_else(|| (physical_memory() / 8 * 7).saturating_sub(COMMITTED.get())),
    };
    allowed.min(spare::in_container(read_start, COMMITTED.get()))
}

fn physical_memory() -> usize {
    // SAFETY: `sysconf` has no preconditions.
    unsafe { libc::sysconf(libc::_SC_PHYS_PAGES).max(1) * libc::sysconf(libc::_SC_PAGESIZE) }
        .cast_unsigned() as usize
}

fn try_charge(bytes: usize) -> bool {
    let wanted = COMMITTED.get().saturating_add(bytes);
    if wanted > APPROVED.get() {
        let room = ask_for_headroom();
        if bytes > room {
            return false;
        }
        APPROVED.set(wanted + (room - bytes).min(LARGEST_APPROVAL));
    }
    // Asking the machine may itself have grown the stack.
    COMMITTED.set(COMMITTED.get() + bytes);
    PEAK.set(PEAK.get().max(COMMITTED.get()));
    true
}

fn refund(bytes: usize) {
    COMMITTED.set(COMMITTED.get() - bytes);
}

/// Stops `malloc` from reusing large blocks, each of which it would have to clear all at once.
pub fn map_large_blocks() {
    // SAFETY: `mallopt` has no preconditions.
    unsafe { libc::mallopt(libc::M_MMAP_THRESHOLD, 1 << 20) };
}

/// The lowest address of a stack that does not grow, and whose first page is a guard.
pub fn fixed_stack(size: usize) -> usize {
    let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE | libc::MAP_STACK;
    // SAFETY: a fresh anonymous mapping aliases nothing.
    unsafe {
        let usable = libc::PROT_READ | libc::PROT_WRITE;
        let start = libc::mmap(core::ptr::null_mut(), size, usable, flags, -1, 0);
        if start == libc::MAP_FAILED || libc::mprotect(start, PAGE, libc::PROT_NONE) != 0 {
            out_of_memory();
        }
        start as usize
    }
}

pub fn exhausted(what: &str) -> ! {
    match LIMIT.get() {
        Some(limit) => fail(format_args!("{what} (EFF_MAX_MEMORY is {limit} bytes)")),
        None => fail(format_args!("{what}")),
    }
}

pub fn out_of_memory() -> ! {
    exhausted("out of memory")
}

/// A reserved range of addresses, of which a part at one end is usable.
#[derive(Clone, Copy)]
pub struct Region {
    pub start: usize,
    pub size: usize,
    pub committed: usize,
    grows_down: bool,
}

impl Region {
    pub const EMPTY: Self = Self { start: 0, size: 0, committed: 0, grows_down: false };

    /// Reserves as much as the machine has memory, or `percent` of what `ulimit -v` allows.
    pub fn reserve(percent: usize, grows_down: bool) -> Self {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
        // SAFETY: the pointer is to a local of the right type.
        unsafe { libc::getrlimit(libc::RLIMIT_AS, &mut limit) };
        let wanted = physical_memory().max(LIMIT.get().unwrap_or(0));
        let mut size = wanted.min(limit.rlim_cur as usize / 100 * percent) / PAGE * PAGE;
        while size >= 4 * STEP {
            let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
            // SAFETY: a fresh anonymous mapping aliases nothing.
            let start =
                unsafe { libc::mmap(core::ptr::null_mut(), size, libc::PROT_NONE, flags, -1, 0) };
            if start != libc::MAP_FAILED {
                return Self { start: start as usize, size, committed: 0, grows_down };
            }
            size = size / 2 / PAGE * PAGE;
        }
        out_of_memory()
    }

    pub fn end(&self) -> usize {
        self.start + self.size
    }

    pub fn contains(&self, address: usize) -> bool {
        address.wrapping_sub(self.start) < self.size
    }

    /// Makes at least `bytes` usable, if the budget and the reservation allow.
    pub fn commit(&mut self, bytes: usize) -> bool {
        if bytes <= self.committed {
            return true;
        }
        // Growing by a proportion keeps system calls rare, and lets whole huge pages be used.
        let generous = self.align((self.committed + self.committed / 8).max(bytes));
        bytes <= self.size
            && (self.grow_to(generous.min(self.size)) || self.grow_to(bytes.next_multiple_of(PAGE)))
    }

    /// Takes the page faults for these addresses now, if there is room. The region must grow upwards.
    pub fn populate(&mut self, range: core::ops::Range<usize>) {
        let start = range.start / PAGE * PAGE;
        if self.commit(range.end - self.start) {
            // SAFETY: this changes no contents. An old kernel refuses, which does not matter.
            unsafe {
                libc::madvise(
                    start as *mut libc::c_void,
                    range.end - start,
                    libc::MADV_POPULATE_WRITE,
                )
            };
        }
    }

    /// Gives back what lies beyond `bytes`.
    pub fn release(&mut self, bytes: usize) {
        let keep = self.align(bytes);
        if keep < self.committed {
            let (start, length) = self.between(keep, self.committed);
            // SAFETY: the range is inside the reservation, and its owner has no data in it.
            unsafe {
                libc::madvise(start, length, libc::MADV_DONTNEED);
                libc::mprotect(start, length, libc::PROT_NONE);
            }
            refund(length);
            self.committed = keep;
        }
    }

    /// Rounds a large size up so that the usable part ends between huge pages.
    fn align(&self, bytes: usize) -> usize {
        match (bytes > HUGE_PAGE, self.grows_down) {
            (false, _) => bytes.next_multiple_of(STEP),
            (true, false) => (self.start + bytes).next_multiple_of(HUGE_PAGE) - self.start,
            (true, true) => self.end() - self.end().saturating_sub(bytes) / HUGE_PAGE * HUGE_PAGE,
        }
    }

    fn grow_to(&mut self, bytes: usize) -> bool {
        let (start, length) = self.between(self.committed, bytes);
        if !try_charge(length) {
            return false;
        }
        // SAFETY: the range is inside the reservation.
        if unsafe { libc::mprotect(start, length, libc::PROT_READ | libc::PROT_WRITE) } != 0 {
            refund(length);
            return false;
        }
        if bytes > HUGE_PAGE {
            // SAFETY: the range has only now become usable.
            unsafe {
                huge_pages::request(start as usize..start as usize + length, self.grows_down)
            };
        }
        self.committed = bytes;
        true
    }

    fn between(&self, near: usize, far: usize) -> (*mut libc::c_void, usize) {
        let start = if self.grows_down { self.end() - far } else { self.start + near };
        (start as *mut libc::c_void, far - near)
    }
}

/// `malloc`, charged to the budget.
#[cfg_attr(not(panic = "abort"), allow(dead_code))]
struct Malloc;

#[cfg(panic = "abort")]
#[global_allocator]
static ALLOCATOR: Malloc = Malloc;

// SAFETY: `malloc` aligns to 16 bytes, and the runtime has no type that needs more.
unsafe impl GlobalAlloc for Malloc {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: `realloc` of null is `malloc`.
        unsafe { self.realloc(core::ptr::null_mut(), Layout::new::<()>(), layout.size()) }
    }

    /// The kernel clears a large block only as it is used.
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: `calloc` has no preconditions.
        charged(layout.size(), || unsafe { libc::calloc(layout.size(), 1) })
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        refund(layout.size());
        // SAFETY: the pointer came from this allocator.
        unsafe { libc::free(pointer.cast()) }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        refund(layout.size());
        // SAFETY: the pointer is null, or came from this allocator.
        charged(size, || unsafe { libc::realloc(pointer.cast(), size) })
    }
}

#[cfg_attr(not(panic = "abort"), allow(dead_code))]
fn charged(bytes: usize, allocate: impl FnOnce() -> *mut libc::c_void) -> *mut u8 {
    let block = try_charge(bytes).then(allocate).filter(|block| !block.is_null());
    block.unwrap_or_else(|| out_of_memory()).cast()
}
