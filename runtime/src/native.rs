//! The native stack and the root stack, and all the code that is specific to x86-64.
//!
//! Both stacks are large reservations that are made usable as faults reach into them, so deep
//! recursion needs no checks, and running out is a message.

use core::arch::global_asm;

use effc_abi::{POINTER_TAG, State, WORD, field};

use crate::global::Global;
use crate::memory::{self, PAGE, Region};

#[cfg(not(all(target_arch = "x86_64", target_os = "linux")))]
compile_error!("effc supports only Linux on x86-64");

static CALLS: Global<Region> = Global::new(Region::EMPTY);
static ROOTS: Global<Region> = Global::new(Region::EMPTY);

/// The far end of each reservation is never used, so that the largest frame cannot step over it.
const GUARD: usize = 32 * PAGE;
/// What a stack has beyond its deepest use. System calls fail, not fault, on memory past that.
const MARGIN: usize = 16 * PAGE;

// `eff_try` and `eff_abort` follow LLVM's `preserve_none` convention, in which the first arguments
// are in r12, r13, r14 and r15, the first result is in rax, and only rbp is preserved.
global_asm!(
    // Calls the code in `eff_state.exit` with this call's own arguments, having noted in the
    // innermost handler how to return from here.
    ".globl eff_try",
    "eff_try:",
    "push rbp",
    "mov rax, [rip + eff_state + {handler}]",
    "mov [rax + {link}], rsp",
    "mov rax, [rip + eff_state + {exit}]",
    "mov qword ptr [rip + eff_state + {exit}], 0",
    "call rax",
    "pop rbp",
    "ret",
    // (heap, roots, handler): returns the heap pointer from that handler's `eff_try`.
    ".globl eff_abort",
    "eff_abort:",
    "mov rsp, [r14 + {link}]",
    "mov rax, r12",
    "pop rbp",
    "ret",
    // C convention. (argument, function, stack): calls the function on the other stack.
    ".globl eff_switch_stack",
    "eff_switch_stack:",
    ".cfi_startproc",
    "push rbp",
    ".cfi_def_cfa_offset 16",
    ".cfi_offset rbp, -16",
    "mov rbp, rsp",
    ".cfi_undefined rip",
    "mov rsp, rdx",
    "call rsi",
    "mov rsp, rbp",
    "pop rbp",
    "ret",
    ".cfi_endproc",
    handler = const core::mem::offset_of!(State, handler),
    exit = const core::mem::offset_of!(State, exit),
    link = const field::HANDLER_LINK * WORD - POINTER_TAG,
);

unsafe extern "C" {
    fn eff_switch_stack(argument: usize, function: extern "C" fn(usize), stack: usize);
}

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
    unsafe { eff_switch_stack(root_base(), entry, CALLS.get().end()) }
}

#[inline(always)]
pub fn prefetch(address: usize) {
    // SAFETY: a prefetch never faults, and every x86-64 processor has the instruction.
    unsafe {
        core::arch::x86_64::_mm_prefetch(address as *const i8, core::arch::x86_64::_MM_HINT_T0)
    }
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
    let end = (context.uc_mcontext.gregs[libc::REG_RSP as usize] as usize).wrapping_sub(MARGIN / 2);
    (calls.contains(end) && calls.end() - end > calls.committed).then_some(end)
}
