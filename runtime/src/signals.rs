//! The signals that the runtime catches, and the stack on which every handler runs.
//!
//! The program's own stack will not do: it grows by faults, and the kernel gives up when its frame
//! for a handler reaches past the usable part. So this file stands in for the C library's ways to
//! install a handler, and adds `SA_ONSTACK`.

use core::arch::global_asm;
use core::ffi::c_int;
use core::ptr::null_mut;

use libc::sighandler_t;

use crate::failure::{fail, fail_in_c, report_in_c};
use crate::services::streams;
use crate::system::keeping_errno;
use crate::{c, memory, native};

/// As much as a C program's stack has by default. Only what is touched takes memory.
const STACK_SIZE: usize = 8 << 20;

unsafe extern "C" {
    /// The C library's own `sigaction`.
    fn __sigaction(signal: c_int, new: *const libc::sigaction, old: *mut libc::sigaction) -> c_int;
}

pub fn initialise() {
    let start = memory::fixed_stack(STACK_SIZE) as *mut _;
    // SAFETY: the structures are initialised as the calls require, and each handler has the signature that its
    // flags select.
    unsafe {
        libc::sigaltstack(
            &libc::stack_t { ss_sp: start, ss_flags: 0, ss_size: STACK_SIZE },
            null_mut(),
        );

        install(libc::SIGSEGV, on_fault as *const () as usize, libc::SA_SIGINFO);
        // Both become errors from `write`. To ignore them would do that too, but also in every child.
        signal(libc::SIGPIPE, on_broken_pipe as *const () as usize);
        signal(libc::SIGXFSZ, on_file_too_large as *const () as usize);

        // The parent may have blocked it.
        let mut faults = core::mem::zeroed();
        libc::sigaddset(&mut faults, libc::SIGSEGV);
        libc::sigprocmask(libc::SIG_UNBLOCK, &faults, null_mut());
    }
}

extern "C" fn on_fault(_: c_int, info: &libc::siginfo_t, context: &libc::ucontext_t) {
    // SAFETY: the kernel gives an address with this signal.
    let mut address = unsafe { info.si_addr() } as usize;
    if info.si_code == libc::SI_KERNEL {
        // A handler that was installed in some other way may have found no room. Its signal is
        // lost, but the program need not be.
        address = native::signal_frame_end(context).unwrap_or(address);
    }
    if keeping_errno(|| native::extend_stack_to(address)) {
        return;
    }
    match c::running() {
        Some(_) => fail_in_c(format_args!("invalid memory access at {address:#x}")),
        None => fail(format_args!(
            "invalid memory access at {address:#x}, through a pointer from C or a fault in effc"
        )),
    }
}

/// The other ways in which C crashes.
const CRASHES: [(c_int, &str); 4] = [
    (libc::SIGABRT, "abort"),
    (libc::SIGBUS, "bus error"),
    (libc::SIGFPE, "arithmetic fault"),
    (libc::SIGILL, "illegal instruction"),
];

/// Leaves alone a signal that is ignored, or that C has a handler for.
#[cold]
pub fn watch_for_crashes() {
    for (number, _) in CRASHES {
        // SAFETY: zeros are a valid `sigaction`, and the handler takes just the signal.
        unsafe {
            let mut old: libc::sigaction = core::mem::zeroed();
            if sigaction(number, None, &mut old) == 0 && old.sa_sigaction == libc::SIG_DFL {
                install(number, on_crash as *const () as usize, libc::SA_RESETHAND);
            }
        }
    }
}

/// The signal still ends the program, which may leave a core file.
extern "C" fn on_crash(signal: c_int) {
    if let Some((_, name)) = CRASHES.iter().find(|each| each.0 == signal && c::running().is_some())
    {
        report_in_c(format_args!("{name}"));
    }
    // SAFETY: `raise` has no preconditions.
    unsafe { libc::raise(signal) };
}

extern "C" fn on_broken_pipe(_: c_int) {
    keeping_errno(streams::end_if_c_is_unheard);
}

extern "C" fn on_file_too_large(_: c_int) {}

// Weak, since a program's own C may use one of the names for something else.
global_asm!(
    ".weak sigaction, signal, __sysv_signal",
    ".set sigaction, {}",
    ".set signal, {}",
    ".set __sysv_signal, {}",
    sym sigaction,
    sym signal,
    sym sysv_signal,
);

unsafe extern "C" fn sigaction(
    signal: c_int,
    new: Option<&libc::sigaction>,
    old: *mut libc::sigaction,
) -> c_int {
    let new = new.map(|new| libc::sigaction { sa_flags: new.sa_flags | libc::SA_ONSTACK, ..*new });
    // SAFETY: the caller keeps to the contract of the C library's function.
    unsafe { __sigaction(signal, new.as_ref().map_or(core::ptr::null(), |new| new), old) }
}

unsafe extern "C" fn signal(signal: c_int, handler: sighandler_t) -> sighandler_t {
    // SAFETY: as above.
    unsafe { install(signal, handler, libc::SA_RESTART) }
}

/// What `signal` means in C that is compiled without extensions.
unsafe extern "C" fn sysv_signal(signal: c_int, handler: sighandler_t) -> sighandler_t {
    // SAFETY: as above.
    unsafe { install(signal, handler, libc::SA_RESETHAND | libc::SA_NODEFER) }
}

/// Gives the handler that there was.
///
/// # Safety
///
/// The handler must have the signature that the flags select.
unsafe fn install(signal: c_int, handler: sighandler_t, flags: c_int) -> sighandler_t {
    // SAFETY: zeros are a valid `sigaction`, and the rest is by the contract above.
    unsafe {
        let mut old: libc::sigaction = core::mem::zeroed();
        let new = libc::sigaction { sa_sigaction: handler, sa_flags: flags, ..old };
        if sigaction(signal, Some(&new), &mut old) == 0 { old.sa_sigaction } else { libc::SIG_ERR }
    }
}
