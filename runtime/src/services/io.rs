//! The way to the system calls of `effc_io`.

use effc_io::{Call, Io};

use crate::global::Global;
use crate::heap::allocate_string;
use crate::object::{Int, Object};

static IO: Global<Option<Io>> = Global::new(None);

fn io() -> &'static mut Io {
    // SAFETY: neither caller keeps the result.
    unsafe { IO.borrow() }.get_or_insert_default()
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_system(call: Int, first: Int, second: Int, text: Object) -> Int {
    Int::new(io().call(Call::ALL[call.count()], [first.value(), second.value()], text.bytes()))
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_system_output(_: Int) -> Object {
    allocate_string(&io().output)
}
