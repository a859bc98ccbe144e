//! The slow paths of segmented stacks: growing, shrinking, and cloning for multi-shot resumption.
//!
//! ```text
//! eff_state.handler ──► handler ──parent──► handler ──parent──► root
//!                          │ segment           │ segment
//!                          ▼                   ▼
//!                      [ frames ]          [ frames ]
//!                          │ below
//!                          ▼
//!                      [ frames ]
//! ```
//!
//! Capturing unlinks a run of handlers from the chain, and a one-shot resumption links it back;
//! compiled code does both inline. A continuation that may be resumed again is cloned first: its
//! handlers are copied, with the innermost segment and any small one that an outer handler has on
//! top. The other segments are *frozen* and shared. A frozen segment is copied in its turn when a
//! return reaches it, so a resumption pays only for the frames that it uses.

use effc_abi::{FIRST_SEGMENT_WORDS, Header, Kind, LARGEST_SEGMENT_WORDS, WORD, field};

use crate::global::{Global, state};
use crate::heap;
use crate::object::Object;
use crate::statistics::{CLONED_BYTES, CLONES};

/// The segment that was last emptied. Without it, a loop that calls across the end of a segment
/// would allocate a new one each time.
static SPARE: Global<Option<Object>> = Global::new(None);

const LARGEST_MOVED_WORDS: usize = 64;

pub fn forget_spare() {
    SPARE.set(None);
}

/// The innermost handler, which is a fiber whenever CPS code runs, and its segment.
pub fn running() -> (Object, Object) {
    // SAFETY: compiled code keeps a handler there from its first instruction.
    let fiber = unsafe { Object::from_value(state!(handler)) };
    (fiber, segment_of(fiber))
}

fn segment_of(fiber: Object) -> Object {
    // SAFETY: only fibers run CPS code or are captured, and a fiber always has a segment.
    unsafe { Object::from_value(fiber.get(field::HANDLER_SEGMENT)) }
}

fn capacity(segment: Object) -> usize {
    segment.words() - field::SEGMENT_FRAMES
}

fn is_empty(segment: Object) -> bool {
    segment.used_words() == field::SEGMENT_FRAMES
}

fn allocate_segment(room: usize) -> Object {
    let segment = heap::allocate(field::SEGMENT_FRAMES + room, Header::new(Kind::Segment, 0));
    segment.set(field::LENGTH, (field::SEGMENT_FRAMES + room - field::CONTENTS) << 1);
    state!(segments = state!(segments) + 1);
    segment
}

/// The segment is new, or goes through the write barrier when its stack pointer is next saved.
fn empty_above(below: Object, segment: Object) -> Object {
    segment.set(field::SEGMENT_TOP, field::SEGMENT_FRAMES * WORD);
    segment.set(field::SEGMENT_BELOW, below.value());
    segment.set(field::SEGMENT_UNDERFLOW, below.get(field::SEGMENT_UNDERFLOW));
    segment
}

/// Continues the running fiber, whose stack pointer has been saved, in a segment with room for
/// a frame of `words`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_segment_overflow(words: usize) {
    let (fiber, full) = running();
    // The stack has just come back across this end, so it will again. A small one is better moved.
    if SPARE.get().is_some() && (1..LARGEST_MOVED_WORDS).contains(&capacity(full)) {
        let (larger, used) = (allocate_segment(2 * capacity(full) + words), full.used_words());
        (field::CONTENTS..used).for_each(|index| larger.set(index, full.get(index)));
        forget_spare();
        return heap::write(fiber, field::HANDLER_SEGMENT, larger.value());
    }
    let segment = SPARE.get().filter(|&spare| capacity(spare) >= words).unwrap_or_else(|| {
        allocate_segment((2 * capacity(full)).min(LARGEST_SEGMENT_WORDS).max(2 * words))
    });
    forget_spare();
    heap::write(fiber, field::HANDLER_SEGMENT, empty_above(full, segment).value());
}

/// Continues the running fiber in the segment below its empty one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_segment_underflow() {
    let (fiber, empty) = running();
    let Some(below) = empty.link(field::SEGMENT_BELOW) else { return };
    empty.set(field::SEGMENT_TOP, field::SEGMENT_FRAMES * WORD);
    SPARE.set(Some(empty));
    let below = if below.has_flag(Header::FROZEN) { thaw(below) } else { below };
    heap::write(fiber, field::HANDLER_SEGMENT, below.value());
}

/// A continuation that can be resumed in place without disturbing `original`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_clone_continuation(original: Object) -> Object {
    CLONES.add(1);
    let continuation = heap::allocate(field::CONTINUATION_BOTTOM + 1, original.header());
    continuation.set(field::CODE, original.get(field::CODE));
    let mut next = original.link(field::CONTINUATION_TOP);
    let (mut holder, mut slot) = (continuation, field::CONTINUATION_TOP);
    // The bottom handler of a captured run has no parent.
    while let Some(handler) = next {
        let clone = copy_handler(handler);
        next = handler.link(field::HANDLER_PARENT);
        let segment = segment_of(handler);
        let is_outer = slot == field::HANDLER_PARENT;
        let own = match capacity(segment) {
            0 if is_outer => segment,
            // Empty ones would pile up in a loop.
            room if is_outer && room > FIRST_SEGMENT_WORDS && !is_empty(segment) => {
                stand_in(segment)
            }
            _ => thaw(segment),
        };
        clone.set(field::HANDLER_SEGMENT, own.value());
        holder.set(slot, clone.value());
        (holder, slot) = (clone, field::HANDLER_PARENT);
    }
    continuation.set(field::CONTINUATION_BOTTOM, holder.value());
    continuation
}

/// Links in the continuation of a shallow handler. If the running fiber has no frames, it takes
/// over those of the spent handler, so that a loop of shallow handlers does not pile them up.
/// Compiled code does that itself where the spent handler is the only one, and does not call this then.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_resume_shallow(continuation: Object) {
    let (fiber, segment) = running();
    let (Some(top), Some(bottom)) =
        (continuation.link(field::CONTINUATION_TOP), continuation.link(field::CONTINUATION_BOTTOM))
    else {
        unreachable!("a one-shot continuation was resumed twice");
    };
    continuation.set(field::CONTINUATION_TOP, 0);
    continuation.set(field::CONTINUATION_BOTTOM, 0);
    let mut lowest = bottom;
    if is_empty(segment) && segment.link(field::SEGMENT_BELOW).is_none() {
        heap::write(fiber, field::HANDLER_SEGMENT, segment_of(bottom).value());
        lowest = top;
        while let Some(parent) =
            lowest.link(field::HANDLER_PARENT).filter(|&parent| parent != bottom)
        {
            lowest = parent;
        }
    }
    heap::write(lowest, field::HANDLER_PARENT, fiber.value());
    state!(handler = top.value());
}

/// A private copy of a shared segment, which goes on sharing what is below it.
#[inline(always)]
fn thaw(shared: Object) -> Object {
    if let Some(below) = shared.link(field::SEGMENT_BELOW) {
        below.set_flag(Header::FROZEN, true);
    }
    let segment = heap::allocate(field::CONTENTS + shared.length(), Header::new(Kind::Segment, 0));
    let used = shared.get(field::SEGMENT_TOP) / WORD;
    copy_fields(shared, segment, field::SEGMENT_FRAMES, used);
    state!(segments = state!(segments) + 1);
    CLONED_BYTES.add(used * WORD);
    segment
}

/// A segment above a shared one, with no room. Nothing is ever written to it, so clones share it too.
fn stand_in(shared: Object) -> Object {
    shared.set_flag(Header::FROZEN, true);
    empty_above(shared, allocate_segment(0))
}

#[inline(always)]
fn copy_handler(original: Object) -> Object {
    let words = field::FIRST + original.header().words();
    let copy = heap::allocate(words, original.header());
    copy_fields(original, copy, field::HANDLER_VALUES, words);
    copy
}

/// Copies the words after the header and before `end`, those before `least` without a loop.
#[inline(always)]
fn copy_fields(original: Object, copy: Object, least: usize, end: usize) {
    // SAFETY: the field is in the object. A volatile read keeps LLVM from calling `memcpy` or
    // joining the reads, which is slower for so few words that were stored a moment ago.
    let read = |index: usize| unsafe { original.slot(index).read_volatile() };
    (field::FIRST..least).for_each(|index| copy.set(index, read(index)));
    (least..end).for_each(|index| copy.set(index, read(index)));
}
