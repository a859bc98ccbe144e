use core::arch::{asm, global_asm};

use effc_abi::MOST_CALLBACKS;

use super::{EXIT, HANDLER, LINK};
use crate::c::called_back;
use crate::heap::eff_remember_slot;
use crate::steps::{eff_poll, eff_poll_in_fiber};

pub const LARGEST_PAGE: usize = 64 << 10;
/// How many words C passes in registers.
pub const WORD_ARGUMENTS: usize = 8;
pub const SLOT_BYTES: usize = 8;

pub fn stack_pointer(context: &libc::ucontext_t) -> usize {
    context.uc_mcontext.sp as usize
}

#[inline(always)]
pub fn prefetch(address: usize) {
    // SAFETY: a prefetch never faults, and changes nothing that a program can see.
    unsafe { asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, preserves_flags)) }
}

// Under `preserve_none` the first arguments are in x20, x21 and x22, the first result is in x0, and
// only x29 and x30 are preserved. No prototype has an argument in x9, x16 or x17.
global_asm!(
    ".macro enter_try",
    "adrp x16, eff_state",
    "add x16, x16, :lo12:eff_state",
    "ldr x17, [x16, {handler}]",
    "mov x29, sp",
    "mov x9, sp",
    "stur x9, [x17, {link}]",
    "ldr x17, [x16, {exit}]",
    "str xzr, [x16, {exit}]",
    "blr x17",
    ".endm",
    // Applies `stp` or `ldp` to what the C convention preserves, but for x29 and x30.
    ".macro each_preserved move",
    r"\move x19, x20, [sp, 16]",
    r"\move x21, x22, [sp, 32]",
    r"\move x23, x24, [sp, 48]",
    r"\move x25, x26, [sp, 64]",
    r"\move x27, x28, [sp, 80]",
    r"\move d8, d9, [sp, 96]",
    r"\move d10, d11, [sp, 112]",
    r"\move d12, d13, [sp, 128]",
    r"\move d14, d15, [sp, 144]",
    ".endm",
    ".p2align 2",
    ".globl eff_try",
    "eff_try:",
    ".cfi_startproc",
    "stp x29, x30, [sp, -16]!",
    ".cfi_def_cfa_offset 16",
    ".cfi_offset x29, -16",
    ".cfi_offset x30, -8",
    "enter_try",
    "2:",
    "ldp x29, x30, [sp], 16",
    "ret",
    ".cfi_endproc",
    ".globl eff_abort",
    "eff_abort:",
    "ldur x9, [x22, {link}]",
    "mov sp, x9",
    "mov x0, x20",
    "b 2b",
    ".globl eff_try_narrow",
    "eff_try_narrow:",
    ".cfi_startproc",
    "stp x29, x30, [sp, -160]!",
    ".cfi_def_cfa_offset 160",
    ".cfi_offset x29, -160",
    ".cfi_offset x30, -152",
    "each_preserved stp",
    "enter_try",
    "3:",
    "each_preserved ldp",
    "ldp x29, x30, [sp], 160",
    "ret",
    ".cfi_endproc",
    ".globl eff_abort_narrow",
    "eff_abort_narrow:",
    "ldur x9, [x2, {link}]",
    "mov sp, x9",
    "b 3b",
    ".globl eff_switch_stack",
    "eff_switch_stack:",
    ".cfi_startproc",
    "stp x29, x30, [sp, -16]!",
    ".cfi_undefined x30",
    "mov x29, sp",
    "mov sp, x2",
    "blr x1",
    "mov sp, x29",
    "ldp x29, x30, [sp], 16",
    "ret",
    ".cfi_endproc",
    // In a section of its own, which a program without callbacks leaves out.
    ".pushsection .text.eff_slots, \"ax\", @progbits",
    ".p2align 2",
    ".globl eff_exchange",
    "eff_exchange:",
    ".cfi_startproc",
    ".cfi_undefined x30",
    "stp x29, x30, [sp, -160]!",
    "each_preserved stp",
    "mov x9, sp",
    "str x9, [x0]",
    "mov sp, x1",
    "cbz x2, 4f",
    "blr x2",
    "4:",
    "each_preserved ldp",
    "ldp x29, x30, [sp], 160",
    "ret",
    ".cfi_endproc",
    ".globl eff_slots",
    "eff_slots:",
    ".set .Lslot, 0",
    ".rept {slots}",
    "mov x17, .Lslot",
    "b .Lsave",
    ".set .Lslot, .Lslot + 1",
    ".endr",
    ".Lsave:",
    "stp x0, x1, [sp, -144]!",
    "stp x2, x3, [sp, 16]",
    "stp x4, x5, [sp, 32]",
    "stp x6, x7, [sp, 48]",
    "stp d0, d1, [sp, 64]",
    "stp d2, d3, [sp, 80]",
    "stp d4, d5, [sp, 96]",
    "stp d6, d7, [sp, 112]",
    "stp x17, x30, [sp, 128]",
    "mov x0, sp",
    "bl {called_back}",
    "fmov d0, x0",
    "ldr x30, [sp, 136]",
    "add sp, sp, 144",
    "ret",
    ".popsection",
    slots = const MOST_CALLBACKS,
    called_back = sym called_back,
    handler = const HANDLER,
    exit = const EXIT,
    link = const LINK,
);

/// `preserve_most` adds x9 to x15 to what the C convention preserves.
macro_rules! preserving {
    ($name:literal, $step:path) => {
        global_asm!(
            ".p2align 2",
            concat!(".globl ", $name),
            concat!($name, ":"),
            ".cfi_startproc",
            "stp x9, x10, [sp, -64]!",
            ".cfi_def_cfa_offset 64",
            "stp x11, x12, [sp, 16]",
            "stp x13, x14, [sp, 32]",
            "stp x15, x30, [sp, 48]",
            ".cfi_offset x30, -8",
            "bl {step}",
            "ldp x15, x30, [sp, 48]",
            "ldp x13, x14, [sp, 32]",
            "ldp x11, x12, [sp, 16]",
            "ldp x9, x10, [sp], 64",
            "ret",
            ".cfi_endproc",
            step = sym $step,
        );
    };
}

preserving!("eff_remember_slot_preserving", eff_remember_slot);
preserving!("eff_poll_preserving", eff_poll);
preserving!("eff_poll_in_fiber_preserving", eff_poll_in_fiber);
