//! Mutable statics, for a program with one thread.

use core::cell::UnsafeCell;

use effc_abi::{State, TRANSFER_WORDS};

#[repr(transparent)]
pub struct Global<T>(UnsafeCell<T>);

// SAFETY: an Eff program has one thread.
unsafe impl<T> Sync for Global<T> {}

impl<T> Global<T> {
    pub const fn new(value: T) -> Self {
        Self(UnsafeCell::new(value))
    }

    /// # Safety
    ///
    /// No earlier result of this call on the same static may be used afterwards.
    #[allow(clippy::mut_from_ref, reason = "the caller vouches for uniqueness")]
    pub unsafe fn borrow(&self) -> &mut T {
        // SAFETY: by the contract above.
        unsafe { &mut *self.0.get() }
    }

    pub fn as_ptr(&self) -> *mut T {
        self.0.get()
    }
}

impl<T: Copy> Global<T> {
    pub fn get(&self) -> T {
        // SAFETY: there is one thread, and statics that are `Copy` are never borrowed.
        unsafe { *self.0.get() }
    }

    pub fn set(&self, value: T) {
        // SAFETY: as for `get`.
        unsafe { *self.0.get() = value }
    }
}

#[unsafe(export_name = "eff_state")]
pub static STATE: Global<State> = Global::new(State {
    heap: 0,
    heap_limit: 0,
    handler: 0,
    young_start: 0,
    young_words: 0,
    reported_start: 0,
    reported_words: 0,
    exit: 0,
    next_instance: 0,
    failing_roots: 0,
    c_function: 0,
    segments: 0,
    captures: 0,
    transfer: [0; TRANSFER_WORDS],
});

/// Reads or writes one field of the shared state, without making a reference to it.
macro_rules! state {
    ($field:ident) => {{
        let state = $crate::global::STATE.as_ptr();
        #[allow(unused_unsafe, reason = "the macro is also used inside unsafe blocks")]
        // SAFETY: there is one thread, and the state is never borrowed.
        let value = unsafe { (*state).$field };
        value
    }};
    ($field:ident = $value:expr) => {{
        let (state, value) = ($crate::global::STATE.as_ptr(), $value);
        #[allow(unused_unsafe, reason = "the macro is also used inside unsafe blocks")]
        // SAFETY: there is one thread, and the state is never borrowed.
        let () = unsafe { (*state).$field = value };
    }};
}
pub(crate) use state;
