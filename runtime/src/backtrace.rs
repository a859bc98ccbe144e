//! The calls that led to a failure, in a program built with `-g`.
//!
//! Such a program keeps a note in every frame. Direct frames are on the root stack and CPS frames
//! in segments; a second kind of note marks where the one kind of code entered the other.

use alloc::vec::Vec;
use core::fmt::{self, Write};

use effc_abi::{Kind, WORD, field, tag};

use crate::global::state;
use crate::heap::allocate_string;
use crate::native;
use crate::object::{Object, is_pointer};

const MOST_LINES: usize = 40;

/// For an exception that may yet be caught. A deep recursion that raises at each level must stay linear.
const MOST_FRAMES_KEPT: usize = 200;

/// Whether the position is followed by the calls that led there.
pub fn is_in(position: Object) -> bool {
    position.bytes().contains(&b'\n')
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_backtrace(position: Object) -> Object {
    let mut text = Vec::from(position.bytes());
    if !is_in(position) {
        write(&mut |piece| text.extend_from_slice(piece), MOST_FRAMES_KEPT);
    }
    // A later failure publishes its own.
    state!(failing_roots = 0);
    allocate_string(&text)
}

/// Each line starts with its line feed.
pub fn write(out: &mut dyn FnMut(&[u8]), most_frames: usize) {
    let mut trace = Trace { out, frames_left: most_frames, lines: 0, last: None, repeats: 0 };
    // SAFETY: compiled code keeps a handler there from its first instruction.
    let mut handler = Some(unsafe { Object::from_value(state!(handler)) });
    for address in (native::root_base()..state!(failing_roots)).step_by(WORD).rev() {
        // SAFETY: the root stack holds values up to the top that the program has reported.
        match note(unsafe { *(address as *const usize) }) {
            Some(note) if note.header().tag() == tag::FIBER_NOTE => handler = trace.fibers(handler),
            Some(note) => trace.frame(note),
            None => {}
        }
        if trace.frames_left == 0 {
            break;
        }
    }
    trace.end_repeats();
    if trace.frames_left == 0 {
        let _ = write!(trace, "\n  … and more");
    } else if let more @ 1.. = trace.lines.saturating_sub(MOST_LINES) {
        let _ = write!(trace, "\n  … and {more} more");
    }
}

fn note(value: usize) -> Option<Object> {
    // SAFETY: an odd word in a frame points to an object.
    let object = is_pointer(value).then(|| unsafe { Object::from_value(value) })?;
    (object.header().kind() == Kind::Bytes
        && matches!(object.header().tag(), tag::FRAME_NOTE | tag::FIBER_NOTE))
    .then_some(object)
}

struct Trace<'a> {
    out: &'a mut dyn FnMut(&[u8]),
    frames_left: usize,
    lines: usize,
    last: Option<Object>,
    repeats: usize,
}

impl Write for Trace<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        (self.out)(text.as_bytes());
        Ok(())
    }
}

impl Trace<'_> {
    /// Prints fibers as far as one that direct code entered, and gives the handler after it.
    fn fibers(&mut self, mut next: Option<Object>) -> Option<Object> {
        while let Some(handler) = next {
            next = handler.link(field::HANDLER_PARENT);
            let first = handler.link(field::HANDLER_SEGMENT);
            let segments =
                core::iter::successors(first, |segment| segment.link(field::SEGMENT_BELOW));
            let notes = segments.flat_map(|segment| {
                segment.scanned().rev().filter_map(move |index| note(segment.get(index)))
            });
            notes.take(self.frames_left).for_each(|note| self.frame(note));
            if self.frames_left == 0 || first.is_some() && handler.header().tag().is_multiple_of(2)
            {
                break;
            }
        }
        next
    }

    fn frame(&mut self, note: Object) {
        self.frames_left -= 1;
        if self.last == Some(note) {
            self.repeats += 1;
            return;
        }
        self.end_repeats();
        (self.last, self.lines) = (Some(note), self.lines + 1);
        if self.lines <= MOST_LINES {
            [b"\n  in ", note.bytes()].into_iter().for_each(&mut self.out);
        }
    }

    fn end_repeats(&mut self) {
        let repeats = core::mem::take(&mut self.repeats);
        if repeats > 0 && self.lines <= MOST_LINES {
            let _ = write!(self, "\n  … {repeats} more of the same");
        }
    }
}
