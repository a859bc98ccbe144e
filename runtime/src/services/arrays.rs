//! Copies between arrays, and of tables. The library has checked every range.

use alloc::vec::Vec;

use effc_abi::{Header, field, tag};

use crate::heap;
use crate::object::{Int, Object};

/// An array of `length` that starts with `count` of the elements from `start`. The library sets the rest.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_array_extend(
    source: Object,
    start: Int,
    count: Int,
    length: Int,
) -> Object {
    let (copy, count) =
        (heap::allocate(field::CONTENTS + length.count(), source.header()), count.count());
    copy.set(field::LENGTH, length.0 as usize);
    let elements = copy.slot(field::CONTENTS);
    // SAFETY: both ranges are inside their arrays, and allocating has moved nothing.
    unsafe {
        core::ptr::copy_nonoverlapping(
            source.slot(field::CONTENTS + start.count()),
            elements,
            count,
        );
        if source.header().tag() == tag::SCANNED_ARRAY {
            elements.add(count).write_bytes(0, length.count() - count);
        }
    }
    copy
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_array_blit(
    source: Object,
    start: Int,
    target: Object,
    offset: Int,
    count: Int,
) -> Int {
    let first = field::CONTENTS + offset.count();
    // SAFETY: both ranges are inside their arrays. `copy` allows them to overlap.
    unsafe {
        core::ptr::copy(
            source.slot(field::CONTENTS + start.count()),
            target.slot(first),
            count.count(),
        )
    };
    if target.header().tag() == tag::SCANNED_ARRAY {
        heap::note_written(target, first..first + count.count());
    }
    Int::UNIT
}

/// The compiler's `machine/lower/function/tables.rs` gives the form of the description.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_make_table(description: Object) -> Object {
    let mut words = (0..description.length()).map(|at| description.get(field::CONTENTS + at));
    let (mut made, mut holes) = (Vec::<Object>::new(), Vec::new());
    while let (Some(size), Some(count)) = (words.next(), words.next()) {
        holes.extend(words.by_ref().take(count));
        let object = heap::allocate(size, Header(0));
        words.by_ref().take(size).enumerate().for_each(|(at, word)| object.set(at, word));
        let parts = made.drain(made.len() - count..);
        holes.drain(..).zip(parts).for_each(|(at, part)| object.set(at, part.value()));
        made.push(object);
    }
    made[0]
}
