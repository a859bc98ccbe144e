//! Calls that may call back. Each runs on a stack of its own, as a coroutine of the program.
//!
//! ```text
//! program   eff_c_start ──┐        ┌─► ticket … the callback … eff_c_reply ──┐        ┌─► 0
//! C                       └─► qsort ─► slot                                  └─► qsort ┘
//! ```
//!
//! So the runtime still calls no Eff code, and the program's stacks hold no frame of C's. What C is given for a
//! callback is the address of a *slot*: one of a fixed row of stubs, each of which knows its own number.

use alloc::vec::Vec;
use core::ptr::null;

use effc_abi::MOST_CALLBACKS;

use crate::failure::{fail, fail_in_c};
use crate::global::{Global, state};
use crate::heap::held;
use crate::memory;
use crate::object::{Int, Object};
use crate::processor::{self, FLOAT_ARGUMENTS, WORD_ARGUMENTS};
use crate::system::keeping_errno;

/// As much as a C program's stack has by default. Only what is touched takes memory.
const STACK_SIZE: usize = 8 << 20;
const MOST_SPARE_STACKS: usize = 16;

/// What a slot's stub saves. C's other arguments follow it.
#[repr(C)]
pub struct Registers {
    words: [usize; WORD_ARGUMENTS],
    floats: [usize; FLOAT_ARGUMENTS],
    slot: usize,
    return_address: usize,
}

#[derive(Default)]
struct Call {
    /// The lowest address of its stack, and its stack pointer while it waits.
    stack: usize,
    pointer: usize,
    /// What may answer the callback that it waits for, or 0. No ticket is given out twice.
    ticket: usize,
    /// Names the objects that it holds.
    number: usize,
    /// Those that are lent to it alone.
    slots: Vec<usize>,
}

struct Calls {
    all: Vec<Call>,
    ended: Vec<usize>,
    spare_stacks: Vec<usize>,
    /// How many calls have started, and how many callbacks.
    started: usize,
    turns: usize,
    is_taken: [bool; MOST_CALLBACKS],
    /// Slots are taken in turn, so that one which C should have forgotten stays empty for as long as can be.
    next_slot: usize,
    /// The slots for the next call.
    lent: Vec<usize>,
}

/// What passes between the two stacks.
#[derive(Clone, Copy)]
struct Exchange {
    /// The stack on which C is running, or 0.
    stack: usize,
    /// The stack pointers of the side that waits.
    program: usize,
    c: usize,
    /// Null once the call has ended.
    registers: *const Registers,
    /// The code to start, a callback's result, or the call's.
    word: usize,
}

static CALLS: Global<Calls> = Global::new(Calls {
    all: Vec::new(),
    ended: Vec::new(),
    spare_stacks: Vec::new(),
    started: 0,
    turns: 0,
    is_taken: [false; _],
    next_slot: 0,
    lent: Vec::new(),
});
static EXCHANGE: Global<Exchange> =
    Global::new(Exchange { stack: 0, program: 0, c: 0, registers: null(), word: 0 });

/// Every caller is an entry point for the program's side, and none runs while another does.
fn calls() -> &'static mut Calls {
    // SAFETY: as above.
    unsafe { CALLS.borrow() }
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_c_take_slot(is_kept: Int) -> Int {
    let calls = calls();
    let mut in_turn = (0..MOST_CALLBACKS).map(|step| (calls.next_slot + step) % MOST_CALLBACKS);
    let Some(slot) = in_turn.find(|&slot| !calls.is_taken[slot]) else {
        fail(format_args!("C holds more callbacks at once than the limit of {MOST_CALLBACKS}"))
    };
    (calls.is_taken[slot], calls.next_slot) = (true, slot + 1);
    calls.lent.extend((is_kept.value() == 0).then_some(slot));
    Int::new(slot as i64)
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_c_free_slot(slot: Int) -> Int {
    calls().is_taken[slot.count()] = false;
    Int::UNIT
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_c_slot_address(slot: Int) -> usize {
    processor::eff_slots as *const () as usize + slot.count() * processor::SLOT_BYTES
}

/// For the next call: where C will find the contents, until that has ended.
#[unsafe(no_mangle)]
pub extern "C" fn eff_c_hold(object: Object, is_shared: usize) -> *mut u8 {
    held::hold(object, is_shared != 0, calls().started).contents()
}

/// The caller checks the heap's limit before it touches an object.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_c_start(code: usize) -> Int {
    let calls = calls();
    let index = calls.ended.pop().unwrap_or(calls.all.len());
    if index == MOST_CALLBACKS {
        fail(format_args!(
            "more calls to C wait for a callback than the limit of {MOST_CALLBACKS}"
        ));
    }
    calls.all.resize_with(calls.all.len().max(index + 1), Call::default);
    let call = &mut calls.all[index];
    call.stack = calls.spare_stacks.pop().unwrap_or_else(|| memory::fixed_stack(STACK_SIZE));
    (call.pointer, call.number) = (call.stack + STACK_SIZE, calls.started);
    core::mem::swap(&mut call.slots, &mut calls.lent);
    calls.started += 1;
    calls.run(index, code, Some(begin))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_c_reply(ticket: Int, bits: usize) -> Int {
    let (calls, index) = (calls(), ticket.count() % MOST_CALLBACKS);
    if calls.all[index].ticket != ticket.count() {
        return Int::new(-1);
    }
    // The program's frames are no longer those from which it called.
    state!(failing_roots = 0);
    calls.run(index, bits, None)
}

impl Calls {
    /// Lets C go on, as far as a callback or its end.
    fn run(&mut self, index: usize, word: usize, first: Option<extern "C" fn() -> !>) -> Int {
        let call = &mut self.all[index];
        EXCHANGE.set(Exchange { stack: call.stack, word, ..EXCHANGE.get() });
        // SAFETY: the pointer is the top of a free stack if there is a function to start, and else was saved there.
        unsafe {
            processor::eff_exchange(&raw mut (*EXCHANGE.as_ptr()).program, call.pointer, first)
        };
        let exchange = EXCHANGE.get();
        EXCHANGE.set(Exchange { stack: 0, ..exchange });
        if !exchange.registers.is_null() {
            held::replace_originals();
            self.turns += 1;
            (call.pointer, call.ticket) = (exchange.c, self.turns * MOST_CALLBACKS + index);
            return Int::new(call.ticket as i64);
        }
        held::let_go(call.number);
        call.ticket = 0;
        call.slots.drain(..).for_each(|slot| self.is_taken[slot] = false);
        if self.spare_stacks.len() < MOST_SPARE_STACKS {
            self.spare_stacks.push(call.stack);
        } else {
            // SAFETY: nothing runs on it any more.
            unsafe { libc::munmap(call.stack as *mut _, STACK_SIZE) };
        }
        self.ended.push(index);
        Int::new(0)
    }
}

extern "C" fn begin() -> ! {
    // SAFETY: compiled code has passed a procedure of this type to `eff_c_start`.
    let code =
        unsafe { core::mem::transmute::<usize, extern "C" fn() -> usize>(EXCHANGE.get().word) };
    let result = code();
    return_to_program(null(), result);
    unreachable!("a call that has ended has no ticket")
}

/// Gives the word with which the program lets C go on.
fn return_to_program(registers: *const Registers, word: usize) -> usize {
    let exchange = Exchange { registers, word, ..EXCHANGE.get() };
    EXCHANGE.set(exchange);
    // SAFETY: the program is waiting in `Calls::run`.
    unsafe { processor::eff_exchange(&raw mut (*EXCHANGE.as_ptr()).c, exchange.program, None) };
    EXCHANGE.get().word
}

/// Where every slot leads. Gives the bits of the result.
pub extern "C" fn called_back(registers: *const Registers) -> usize {
    let stack = EXCHANGE.get().stack;
    let is_on_stack = stack != 0 && (stack..stack + STACK_SIZE).contains(&(registers as usize));
    let Some([name, position]) = super::running().filter(|_| is_on_stack) else {
        fail_in_c(format_args!(
            "C has called an Eff function from another thread, from a signal handler, or when no call was waiting for it"
        ))
    };
    keeping_errno(|| {
        state!(c_function = 0);
        let bits = return_to_program(registers, 0);
        super::eff_c_enter(name, position);
        bits
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_c_wanted_slot(_: Int) -> Int {
    // SAFETY: a callback is waiting.
    Int::new(unsafe { (*EXCHANGE.get().registers).slot } as i64)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_c_argument(words: Int, floats: Int, is_float: Int) -> usize {
    let (registers, words, floats) = (EXCHANGE.get().registers, words.count(), floats.count());
    let on_stack = words.saturating_sub(WORD_ARGUMENTS) + floats.saturating_sub(FLOAT_ARGUMENTS);
    // SAFETY: a callback is waiting, and the program has declared that C passes so many arguments.
    unsafe {
        let Registers { words: all_words, floats: all_floats, .. } = &*registers;
        let own = if is_float.value() != 0 { all_floats.get(floats) } else { all_words.get(words) };
        own.copied().unwrap_or_else(|| *registers.add(1).cast::<usize>().add(on_stack))
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_c_result(_: Int) -> usize {
    EXCHANGE.get().word
}
