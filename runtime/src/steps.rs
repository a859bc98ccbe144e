//! Steps that optimised code takes inline, wholly or up to a test that rarely holds. Unoptimised code
//! just calls these, which makes it less than half as long.

use core::arch::global_asm;

use effc_abi::{Header, POINTER_TAG, State, WORD, field};

use crate::global::state;
use crate::object::Object;
use crate::{heap, segments};

/// The registers of CPS code that a collection moves.
#[repr(C)]
pub struct Moved {
    heap: usize,
    stack: usize,
}

/// Collects if the nursery is full. Takes and gives the allocation pointer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_poll(heap: usize, root_top: usize) -> usize {
    if heap <= state!(heap_limit) {
        return heap;
    }
    state!(heap = heap);
    // SAFETY: the caller has saved its roots.
    unsafe { heap::eff_collect(root_top) };
    state!(heap)
}

/// The same in CPS code, which has a frame of `words` above its stack pointer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_poll_in_fiber(
    heap: usize,
    root_top: usize,
    stack: usize,
    words: usize,
) -> Moved {
    if heap <= state!(heap_limit) {
        return Moved { heap, stack };
    }
    // SAFETY: the caller is CPS code, and has saved its roots.
    unsafe {
        eff_park(stack, words);
        Moved { heap: eff_poll(heap, root_top), stack: eff_unpark(words) }
    }
}

/// Goes on in another segment, unless the running one has room for a frame of `words`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_make_room(
    heap: usize,
    root_top: usize,
    stack: usize,
    words: usize,
) -> Moved {
    let segment = segments::running().1;
    if stack + words * WORD <= segment.address() + (field::CONTENTS + segment.length()) * WORD {
        return Moved { heap, stack };
    }
    state!(heap = heap);
    // SAFETY: the caller is CPS code without a frame as yet, and has saved its roots.
    unsafe {
        eff_park(stack, 0);
        segments::eff_segment_overflow(words);
        eff_poll_in_fiber(state!(heap), root_top, eff_unpark(0), 0)
    }
}

/// Saves the stack pointer in the running segment, with a frame of `words` above it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_park(stack: usize, words: usize) {
    let segment = segments::running().1;
    segment.set(field::SEGMENT_TOP, stack + words * WORD - segment.address());
    if segment.has_flag(Header::CLEAN) {
        // SAFETY: it is an old segment.
        unsafe { heap::eff_remember_segment(segment) }
    }
}

/// The stack pointer of the segment that is now running, below a frame of `words`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_unpark(words: usize) -> usize {
    let segment = segments::running().1;
    segment.address() + segment.get(field::SEGMENT_TOP) - words * WORD
}

/// A store with the write barrier.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_write_slot(object: Object, slot: usize, value: usize) {
    heap::write(object, (slot - object.address()) / WORD, value);
}

/// Wraps a step in LLVM's `preserve_most` convention, in which only r11, the floats and the results
/// change. The seventh register that it saves also aligns the stack.
macro_rules! preserving {
    ($name:literal, $step:path, $seventh:literal) => {
        global_asm!(
            concat!(".globl ", $name),
            concat!($name, ":"),
            ".cfi_startproc",
            concat!(".irp register, rcx, rsi, rdi, r8, r9, r10, ", $seventh),
            r"push \register",
            ".cfi_adjust_cfa_offset 8",
            ".endr",
            "call {step}",
            concat!(".irp register, ", $seventh, ", r10, r9, r8, rdi, rsi, rcx"),
            r"pop \register",
            ".cfi_adjust_cfa_offset -8",
            ".endr",
            "ret",
            ".cfi_endproc",
            step = sym $step,
        );
    };
}

preserving!("eff_poll_preserving", eff_poll, "rdx");
preserving!("eff_poll_in_fiber_preserving", eff_poll_in_fiber, "r11");

// `eff_try` and `eff_abort` for the narrow prototype, which follows the C convention.
global_asm!(
    ".globl eff_try_narrow",
    "eff_try_narrow:",
    ".cfi_startproc",
    ".irp register, rbp, rbx, r12, r13, r14, r15, rax",
    r"push \register",
    ".cfi_adjust_cfa_offset 8",
    ".endr",
    "mov rax, [rip + eff_state + {handler}]",
    "mov [rax + {link}], rsp",
    "mov rax, [rip + eff_state + {exit}]",
    "mov qword ptr [rip + eff_state + {exit}], 0",
    "call rax",
    "2:",
    ".irp register, rcx, r15, r14, r13, r12, rbx, rbp",
    r"pop \register",
    ".cfi_adjust_cfa_offset -8",
    ".endr",
    "ret",
    ".cfi_endproc",
    ".globl eff_abort_narrow",
    "eff_abort_narrow:",
    "mov rsp, [rdx + {link}]",
    "mov rax, rdi",
    "jmp 2b",
    handler = const core::mem::offset_of!(State, handler),
    exit = const core::mem::offset_of!(State, exit),
    link = const field::HANDLER_LINK * WORD - POINTER_TAG,
);
