//! The calls that led to a failure, in a program built with `-g`.
//!
//! Such a program keeps a note in every frame. Direct frames are on the root stack and CPS frames
//! in segments; a second kind of note marks where the one kind of code entered the other.

use core::fmt::Write;

use effc_abi::{Kind, WORD, field, tag};

use crate::failure::StandardError;
use crate::global::state;
use crate::native;
use crate::object::{Object, is_pointer};

const MOST_LINES: usize = 40;

pub fn print() {
    let mut trace = Trace { lines: 0, last: None, repeats: 0 };
    // SAFETY: compiled code keeps a handler there from its first instruction.
    let mut handler = Some(unsafe { Object::from_value(state!(handler)) });
    for address in (native::root_base()..state!(failing_roots)).step_by(WORD).rev() {
        // SAFETY: the root stack holds values up to the top that the program has reported.
        match note(unsafe { *(address as *const usize) }) {
            Some(note) if note.header().tag() == tag::FIBER_NOTE => handler = trace.fibers(handler),
            Some(note) => trace.frame(note),
            None => {}
        }
    }
    trace.end_repeats();
    if trace.lines > MOST_LINES {
        let _ = writeln!(StandardError, "  … and {} more", trace.lines - MOST_LINES);
    }
}

fn note(value: usize) -> Option<Object> {
    // SAFETY: an odd word in a frame points to an object.
    let object = is_pointer(value).then(|| unsafe { Object::from_value(value) })?;
    (object.header().kind() == Kind::Bytes
        && matches!(object.header().tag(), tag::FRAME_NOTE | tag::FIBER_NOTE))
    .then_some(object)
}

struct Trace {
    lines: usize,
    last: Option<Object>,
    repeats: usize,
}

impl Trace {
    /// Prints fibers as far as one that direct code entered, and gives the handler after it.
    fn fibers(&mut self, mut next: Option<Object>) -> Option<Object> {
        while let Some(handler) = next {
            next = handler.link(field::HANDLER_PARENT);
            let first = handler.link(field::HANDLER_SEGMENT);
            for segment in
                core::iter::successors(first, |segment| segment.link(field::SEGMENT_BELOW))
            {
                segment
                    .scanned()
                    .rev()
                    .filter_map(|index| note(segment.get(index)))
                    .for_each(|note| self.frame(note));
            }
            if first.is_some() && handler.header().tag().is_multiple_of(2) {
                break;
            }
        }
        next
    }

    fn frame(&mut self, note: Object) {
        if self.last == Some(note) {
            self.repeats += 1;
            return;
        }
        self.end_repeats();
        (self.last, self.lines) = (Some(note), self.lines + 1);
        if self.lines <= MOST_LINES {
            [b"  in ", note.bytes(), b"\n"].into_iter().for_each(StandardError::write_bytes);
        }
    }

    fn end_repeats(&mut self) {
        if self.repeats > 0 && self.lines <= MOST_LINES {
            let _ = writeln!(StandardError, "  … {} more of the same", self.repeats);
        }
        self.repeats = 0;
    }
}
