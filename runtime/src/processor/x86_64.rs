use core::arch::global_asm;

use effc_abi::MOST_CALLBACKS;

use super::{EXIT, HANDLER, LINK};
use crate::c::called_back;
use crate::heap::eff_remember_slot;
use crate::steps::{eff_poll, eff_poll_in_fiber};

pub const LARGEST_PAGE: usize = 4 << 10;
/// How many words C passes in registers.
pub const WORD_ARGUMENTS: usize = 6;
pub const SLOT_BYTES: usize = 10;

pub fn stack_pointer(context: &libc::ucontext_t) -> usize {
    context.uc_mcontext.gregs[libc::REG_RSP as usize] as usize
}

#[inline(always)]
pub fn prefetch(address: usize) {
    // SAFETY: a prefetch never faults, and every x86-64 processor has the instruction.
    unsafe {
        core::arch::x86_64::_mm_prefetch(address as *const i8, core::arch::x86_64::_MM_HINT_T0)
    }
}

// Under `preserve_none` the first arguments are in r12, r13, r14 and r15,
// the first result is in rax, and only rbp is preserved.
global_asm!(
    ".globl eff_try",
    "eff_try:",
    ".cfi_startproc",
    "push rbp",
    ".cfi_def_cfa_offset 16",
    ".cfi_offset rbp, -16",
    "mov rbp, rsp",
    "mov rax, [rip + eff_state + {handler}]",
    "mov [rax + {link}], rsp",
    "mov rax, [rip + eff_state + {exit}]",
    "mov qword ptr [rip + eff_state + {exit}], 0",
    "call rax",
    "pop rbp",
    "ret",
    ".cfi_endproc",
    ".globl eff_abort",
    "eff_abort:",
    "mov rsp, [r14 + {link}]",
    "mov rax, r12",
    "pop rbp",
    "ret",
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
    handler = const HANDLER,
    exit = const EXIT,
    link = const LINK,
);

/// Under `preserve_most` only r11, the floats and the results change. The seventh register that
/// this saves also aligns the stack.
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

preserving!("eff_remember_slot_preserving", eff_remember_slot, "rdx");
preserving!("eff_poll_preserving", eff_poll, "rdx");
preserving!("eff_poll_in_fiber_preserving", eff_poll_in_fiber, "r11");

global_asm!(
    ".globl eff_try_narrow",
    "eff_try_narrow:",
    ".cfi_startproc",
    ".irp register, rbp, rbx, r12, r13, r14, r15, rax",
    r"push \register",
    ".cfi_adjust_cfa_offset 8",
    ".endr",
    ".cfi_offset rbp, -16",
    "lea rbp, [rsp + 48]",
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
    handler = const HANDLER,
    exit = const EXIT,
    link = const LINK,
);

// In a section of its own, which a program without callbacks leaves out.
global_asm!(
    ".pushsection .text.eff_slots, \"ax\", @progbits",
    ".globl eff_exchange",
    "eff_exchange:",
    ".cfi_startproc",
    ".cfi_undefined rip",
    ".irp register, rbp, rbx, r12, r13, r14, r15",
    r"push \register",
    ".endr",
    "mov [rdi], rsp",
    "mov rsp, rsi",
    "test rdx, rdx",
    "jz 2f",
    "call rdx",
    "2:",
    ".irp register, r15, r14, r13, r12, rbx, rbp",
    r"pop \register",
    ".endr",
    "ret",
    ".cfi_endproc",
    ".globl eff_slots",
    "eff_slots:",
    // `push number; jmp`, spelt out so that every stub has the same size.
    ".set .Lslot, 0",
    ".rept {slots}",
    ".byte 0x68",
    ".long .Lslot",
    ".byte 0xE9",
    ".long .Lsave - . - 4",
    ".set .Lslot, .Lslot + 1",
    ".endr",
    ".Lsave:",
    ".irp number, 7, 6, 5, 4, 3, 2, 1, 0",
    r"movq rax, xmm\number",
    "push rax",
    ".endr",
    ".irp register, r9, r8, rcx, rdx, rsi, rdi",
    r"push \register",
    ".endr",
    "mov rdi, rsp",
    "call {called_back}",
    "movq xmm0, rax",
    "add rsp, 120",
    "ret",
    ".popsection",
    slots = const MOST_CALLBACKS,
    called_back = sym called_back,
);
