//! Objects, allocation and the write barrier. The layouts are drawn in `effc_abi`.

use effc_abi::{ALLOCATION_SLACK, Header, POINTER_TAG, WORD, field};

use super::Lowering;
use super::calls::Style;
use super::emitter::{Emitter, runtime_step};
use super::repr::{Repr, class};
use crate::machine::{
    Area, Binary, Class, Exit, External, Instruction, Likelihood, Operand, Part, Place,
    ProcedureId, Register, Target, Width,
};

/// Is told an object, the address of one of its fields, and what is about to be stored there.
pub const BARRIER: ProcedureId = ProcedureId(0);

/// A field of `effc_abi::State`.
macro_rules! state {
    ($field:ident) => {
        $crate::machine::lower::memory::state_at(std::mem::offset_of!(effc_abi::State, $field))
    };
}
pub(super) use state;

pub fn state_at(offset: usize) -> Place {
    Place {
        base: Operand::Address(Area::State, 0),
        offset: offset as i64,
        width: Width::Full,
        part: Part::State,
    }
}

pub fn transfer(index: usize) -> Place {
    state_at(std::mem::offset_of!(effc_abi::State, transfer) + index * WORD)
}

pub fn word_at(address: Operand, index: usize) -> Place {
    Place { base: address, offset: (index * WORD) as i64, width: Width::Full, part: Part::Any }
}

pub fn field_of(object: Operand, index: usize) -> Place {
    Place {
        base: object,
        offset: (index * WORD) as i64 - POINTER_TAG as i64,
        width: Width::Full,
        part: Part::Any,
    }
}

/// The position of each field, counting from `first`, with the pointers first; and how many those are.
pub fn arrange(fields: &[Repr], first: usize) -> (Vec<usize>, usize) {
    let scanned = fields.iter().filter(|&&repr| repr == Repr::Ref).count();
    let (mut pointers, mut others) = (first.., first + scanned..);
    let positions = fields
        .iter()
        .filter_map(|&repr| if repr == Repr::Ref { pointers.next() } else { others.next() });
    (positions.collect(), scanned)
}

/// The words of a record, header first. The `fixed` ones are scanned, and come before the fields.
pub fn record(tag: u32, fixed: &[Operand], reprs: &[Repr], fields: &[Operand]) -> Vec<Operand> {
    let (positions, scanned) = arrange(reprs, field::FIRST + fixed.len());
    let header = Header::record(tag, fixed.len() + fields.len(), fixed.len() + scanned);
    let mut words = [&[Operand::Word(header.0 as i64)], fixed, fields].concat();
    positions.into_iter().zip(fields).for_each(|(position, &value)| words[position] = value);
    words
}

/// A tag where it stands in a record's header.
pub fn tag_bits(tag: u32) -> i64 {
    Header::record(tag, 0, 0).0 as i64
}

/// Whether an object of so many words can be allocated after one check of the limit, with room to spare.
pub fn is_small(words: usize) -> bool {
    words * WORD <= ALLOCATION_SLACK / 2
}

/// The registers among the values that may hold pointers.
pub fn pointers(values: &[Operand], reprs: &[Repr]) -> Vec<Register> {
    let pointer = |(value, repr): (&Operand, &Repr)| match (value, repr) {
        (Operand::Register(register), Repr::Ref) => Some(*register),
        _ => None,
    };
    values.iter().zip(reprs).filter_map(pointer).collect()
}

impl Emitter {
    /// Takes `size` words from the nursery, and fills the first. The limit has been checked.
    pub fn bump(&mut self, words: &[Operand], size: usize) -> Operand {
        words
            .iter()
            .enumerate()
            .for_each(|(index, &word)| self.store(word_at(self.heap.into(), index), word));
        let object = self.binary(Binary::Add, self.heap, POINTER_TAG as i64);
        self.emit(Instruction::Binary(
            self.heap,
            Binary::Add,
            self.heap.into(),
            ((size * WORD) as i64).into(),
        ));
        object
    }

    /// Allocates a record; through the runtime, unless it is small.
    pub fn allocate(&mut self, words: &[Operand]) -> Operand {
        if is_small(words.len()) {
            return self.bump(words, words.len());
        }
        let object = self.call_allocating("allocate_record", &words[..1]);
        words
            .iter()
            .enumerate()
            .skip(1)
            .for_each(|(index, &word)| self.store(field_of(object, index), word));
        object
    }

    /// Calls a function of the runtime that allocates. It never collects, and takes nothing from
    /// the slack above the limit.
    pub fn call_allocating(&mut self, name: &str, args: &[Operand]) -> Operand {
        self.store(state!(heap), self.heap);
        let result = self.call_runtime(name, args, Class::Word);
        self.load_into(self.heap, state!(heap));
        result
    }

    pub fn heap_is_full(&mut self) -> Operand {
        let limit = self.load(state!(heap_limit));
        self.binary(Binary::UnsignedLess, limit, self.heap)
    }

    /// Collects if the nursery is full, with the first `saved_roots` words of the root stack and `pointers` as roots, and
    /// in CPS code a frame of `frame_words`.
    pub fn collect(&mut self, pointers: &[Register], saved_roots: usize, frame_words: usize) {
        let step = if self.style == Style::Cps { "poll_in_fiber" } else { "poll" };
        // Optimised code has made the test, and so seldom comes here.
        let step = if self.options.optimise {
            Target::External(format!("eff_{step}_preserving").into(), External::Preserving)
        } else {
            runtime_step(step)
        };
        self.call_collecting(step, pointers, saved_roots, frame_words);
    }

    pub fn call_collecting(
        &mut self,
        step: Target,
        pointers: &[Register],
        saved_roots: usize,
        frame_words: usize,
    ) {
        let place = |out: &Self, index: usize| word_at(out.roots.into(), saved_roots + index);
        pointers
            .iter()
            .enumerate()
            .for_each(|(index, &pointer)| self.store(place(self, index), pointer));
        let top = self.above(self.roots, saved_roots + pointers.len());
        let args = [self.heap.into(), top, self.stack.into(), (frame_words as i64).into()];
        self.emit(match self.style {
            Style::Cps => Instruction::Call(vec![self.heap, self.stack], step, args.into()),
            Style::Direct | Style::Plain => {
                Instruction::Call(vec![self.heap], step, args[..2].into())
            }
        });
        pointers
            .iter()
            .enumerate()
            .for_each(|(index, &pointer)| self.load_into(pointer, place(self, index)));
    }

    /// Checks the limit in a procedure without a frame, whose live `values` are registers.
    pub fn poll(&mut self, values: &[Operand], reprs: &[Repr]) {
        let done = self.skip_unless(Self::heap_is_full);
        self.collect(&pointers(values, reprs), 0, 0);
        self.continue_at(done);
    }

    pub fn load_fields(&mut self, object: Operand, reprs: &[Repr], first: usize) -> Vec<Operand> {
        let positions = arrange(reprs, first).0.into_iter().zip(reprs);
        positions
            .map(|(position, &repr)| self.load_as(class(repr), field_of(object, position)))
            .collect()
    }

    /// The low half of the header: for a record, its tag as [`tag_bits`] gives it.
    pub fn tag_of(&mut self, object: Operand) -> Operand {
        self.load(Place { width: Width::Half, ..field_of(object, 0) })
    }

    /// Stores into a field of `object`, telling the collector if an old object gets a pointer that it must know of.
    pub fn write(&mut self, object: Operand, place: Place, value: Operand, repr: Repr) {
        if repr != Repr::Ref || !matches!(value, Operand::Register(_)) {
            return self.store(place, value);
        }
        let args = [object, self.binary(Binary::Offset, place.base, place.offset), value];
        if !self.options.optimise {
            return self.call_step("write_slot", &args, &[]);
        }
        self.emit(Instruction::Call(Vec::new(), Target::Procedure(BARRIER), args.into()));
        self.store(place, value);
    }

    /// A variable is remembered as a field is, so that a minor collection need not scan them all. It is
    /// seldom set, so the test is left to the collector.
    pub fn write_global(&mut self, place: Place, value: Operand, repr: Repr) {
        self.store(place, value);
        if !pointers(&[value], &[repr]).is_empty() {
            self.call_step("remember_slot", &[place.base, value], &[]);
        }
    }

    pub fn write_field(&mut self, object: Operand, index: usize, value: Operand, repr: Repr) {
        self.write(object, field_of(object, index), value, repr);
    }
}

impl Lowering<'_> {
    /// It is a procedure so that it is inlined only where that pays.
    pub(super) fn barrier(&self) -> Emitter {
        let (mut out, given) = self.runtime_helper("barrier", Style::Plain, &[Repr::Ref; 3]);
        let (object, address, value) = (given[0], given[1], given[2]);
        let young = (out.load(state!(young_start)), out.load(state!(young_words)));
        let done = out.label();
        // A field that holds a young pointer already has been remembered.
        for (subject, must_be_within) in [(Some(object), false), (Some(value), true), (None, false)]
        {
            let subject = subject.unwrap_or_else(|| out.load(word_at(address, 0)));
            let (start, words) = match must_be_within {
                true => (out.load(state!(reported_start)), out.load(state!(reported_words))),
                false => young,
            };
            let distance = out.binary(Binary::Subtract, subject, start);
            // Rotating sends an integer out of the range.
            let rotated = out.binary(Binary::RotateRight, distance, i64::from(WORD.ilog2()));
            let (is_within, next) = (out.binary(Binary::UnsignedLess, rotated, words), out.label());
            let (within, outside) = if must_be_within { (next, done) } else { (done, next) };
            out.exit(Exit::Branch(is_within, within, outside, Likelihood::Unknown));
            out.current = next;
        }
        let remember =
            Target::External("eff_remember_slot_preserving".into(), External::Remembering);
        // The register of a result is the one that it does not preserve.
        let unused = out.register(Class::Word);
        out.emit(Instruction::Call(vec![unused], remember, vec![address, value]));
        out.continue_at(done);
        out.give(Vec::new());
        out
    }
}
