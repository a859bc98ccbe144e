//! The way to the system calls of `effc_io`.

use effc_abi::calls::Call;
use effc_io::Io;

use super::streams::writing;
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
    let call = Call::ALL[call.count()];
    let work = || io().call(call, [first.value(), second.value()], text.bytes());
    // A standard stream whose reader has gone ends the program, however it is written.
    Int::new(if call == Call::Write && first.value() <= 2 { work() } else { writing(work) })
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_system_output(_: Int) -> Object {
    allocate_string(&io().output)
}
