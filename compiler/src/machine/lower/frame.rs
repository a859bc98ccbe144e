//! Where each live variable is, along one path through a function.
//!
//! A variable is saved in the frame the first time that it must survive a call, and stays there; it
//! is loaded when it is next used. Direct code saves only pointers, on the root stack. CPS code saves
//! everything, on its segment. The collector reads every word of a frame, so a dead pointer is
//! overwritten, which also keeps it from holding on to its object; and a float is saved as two even
//! words.

use effc_middle::core::Var;
use rustc_hash::FxHashMap;

use super::calls::Style;
use super::emitter::Emitter;
use super::memory::word_at;
use super::repr::class;
use crate::machine::{Binary, Operand, Place, Register, Unary};

/// With more than this in registers, the oldest is saved at once. It bounds the code that a
/// collection or a join point needs.
const MOST_LOADED: usize = 24;

#[derive(Clone, Copy, PartialEq)]
enum Slot {
    Holds(Var),
    LowestBitOf(Var),
    /// Free, and holds no pointer.
    Clean,
    Stale,
}

#[derive(Clone, Default)]
pub struct Frame {
    /// Whether the function has a frame at all.
    saves: bool,
    slots: Vec<Slot>,
    /// The variables that a call would lose, and that are in their registers; oldest first.
    loaded: Vec<Var>,
    /// Bytes that can be allocated without checking the limit again.
    pub allowance: usize,
}

/// A procedure, with the register of each variable in it.
pub struct Code {
    pub out: Emitter,
    registers: FxHashMap<Var, Register>,
}

impl Code {
    /// The `params` of the emitter hold `vars`.
    pub fn new(out: Emitter, vars: &[Var], params: &[Operand]) -> Self {
        let mut code = Self { out, registers: FxHashMap::default() };
        vars.iter().zip(params).for_each(|(&var, &param)| code.assign(var, param));
        code
    }

    pub fn register(&mut self, var: Var) -> Register {
        *self.registers.entry(var).or_insert_with(|| self.out.register(class(var)))
    }

    pub fn assign(&mut self, var: Var, value: Operand) {
        let register = self.register(var);
        self.out.assign(register, value);
    }

    pub fn slot(&self, index: usize) -> Place {
        word_at(
            if self.out.style == Style::Cps { self.out.stack } else { self.out.roots }.into(),
            index,
        )
    }
}

impl Slot {
    fn owner(self) -> Option<Var> {
        match self {
            Self::Holds(var) | Self::LowestBitOf(var) => Some(var),
            Self::Clean | Self::Stale => None,
        }
    }

    fn freed(self) -> Self {
        match self {
            Self::Holds(var) if var.ty.may_point() => Self::Stale,
            Self::Stale => Self::Stale,
            Self::Holds(_) | Self::LowestBitOf(_) | Self::Clean => Self::Clean,
        }
    }
}

impl Frame {
    pub fn new(saves: bool) -> Self {
        Self { saves, ..Self::default() }
    }

    pub fn words(&self) -> usize {
        self.slots.len()
    }

    pub fn loaded(&self) -> &[Var] {
        &self.loaded
    }

    fn tracks(&self, style: Style, var: Var) -> bool {
        self.saves && (style == Style::Cps || var.ty.may_point())
    }

    fn position(&self, slot: Slot) -> Option<usize> {
        self.slots.iter().rposition(|&each| each == slot)
    }

    /// Notes that the variable's register has been, or is about to be, given its value.
    pub fn define(&mut self, style: Style, var: Var) {
        if self.tracks(style, var) {
            self.loaded.push(var);
        }
    }

    pub fn retain(&mut self, is_live: impl Fn(Var) -> bool) {
        self.loaded.retain(|&var| is_live(var));
        let dead =
            self.slots.iter_mut().filter(|slot| slot.owner().is_some_and(|var| !is_live(var)));
        dead.for_each(|slot| *slot = slot.freed());
        while self.slots.pop_if(|slot| slot.owner().is_none()).is_some() {}
    }

    pub fn fetch(&mut self, code: &mut Code, var: Var) -> Operand {
        let register = code.register(var);
        if self.tracks(code.out.style, var) && !self.loaded.contains(&var) {
            self.load(code, var);
            self.loaded.push(var);
        }
        register.into()
    }

    fn load(&self, code: &mut Code, var: Var) {
        let place = |code: &Code, slot: Slot| {
            code.slot(self.position(slot).expect("a live variable is loaded or saved"))
        };
        let mut value = code.out.load(place(code, Slot::Holds(var)));
        if var.ty.is_raw() {
            let lowest = code.out.load(place(code, Slot::LowestBitOf(var)));
            let lowest = code.out.binary(Binary::ShiftRightUnsigned, lowest, 1);
            value = code.out.binary(Binary::Or, value, lowest);
            value = code.out.unary(Unary::FloatFromBits, value);
        }
        code.assign(var, value);
    }

    fn save(&mut self, code: &mut Code, var: Var) {
        if self.position(Slot::Holds(var)).is_some() {
            return;
        }
        let mut value = code.register(var).into();
        if var.ty.is_raw() {
            let bits = code.out.unary(Unary::FloatBits, value);
            let lowest = code.out.binary(Binary::And, bits, 1);
            let lowest = code.out.binary(Binary::ShiftLeft, lowest, 1);
            self.occupy(code, Slot::LowestBitOf(var), lowest);
            value = code.out.binary(Binary::And, bits, -2);
        }
        self.occupy(code, Slot::Holds(var), value);
    }

    fn occupy(&mut self, code: &mut Code, slot: Slot, value: Operand) {
        let index =
            self.slots.iter().position(|each| each.owner().is_none()).unwrap_or(self.slots.len());
        self.slots.resize(self.slots.len().max(index + 1), Slot::Stale);
        self.slots[index] = slot;
        code.out.store(code.slot(index), value);
    }

    pub fn relieve_pressure(&mut self, code: &mut Code) {
        let excess = self.loaded.len().saturating_sub(MOST_LOADED);
        self.loaded
            .drain(..excess)
            .collect::<Vec<_>>()
            .into_iter()
            .for_each(|var| self.save(code, var));
    }

    /// Saves what a call would lose: everything for a CPS call, and pointers for one that can collect.
    pub fn save_for_call(&mut self, code: &mut Code, callee: Style) {
        let (lost, kept): (Vec<Var>, Vec<Var>) =
            self.loaded.iter().partition(|var| callee == Style::Cps || var.ty.may_point());
        lost.into_iter().for_each(|var| self.save(code, var));
        self.clear_stale(code);
        (self.loaded, self.allowance) = (kept, 0);
    }

    fn clear_stale(&mut self, code: &mut Code) {
        for (index, slot) in
            self.slots.iter_mut().enumerate().filter(|(_, slot)| **slot == Slot::Stale)
        {
            code.out.store(code.slot(index), 0);
            *slot = Slot::Clean;
        }
    }

    /// Collects if the nursery is full. Afterwards every variable is where it was before.
    pub fn poll(&self, code: &mut Code) {
        let done = code.out.skip_unless(Emitter::heap_is_full);
        self.clone().clear_stale(code);
        let pointers = self.loaded.iter().filter(|var| var.ty.may_point());
        let (saved, unsaved): (Vec<Var>, Vec<Var>) =
            pointers.partition(|&&var| self.position(Slot::Holds(var)).is_some());
        let unsaved: Vec<Register> = unsaved.into_iter().map(|var| code.register(var)).collect();
        let saved_roots = if code.out.style == Style::Cps { 0 } else { self.words() };
        code.out.collect(&unsaved, saved_roots, self.words());
        saved.into_iter().for_each(|var| self.load(code, var));
        code.out.continue_at(done);
    }

    /// The frame at a join point: a variable stays saved only where every path agrees. Each path
    /// must then fetch those that are [`Self::loaded`].
    pub fn meet<'f>(frames: impl Iterator<Item = &'f Frame> + Clone) -> Frame {
        let mut met = frames.clone().next().expect("a join point is reached").clone();
        let mut displaced = Vec::new();
        for frame in frames.clone() {
            met.allowance = met.allowance.min(frame.allowance);
            for index in 0..met.slots.len().max(frame.slots.len()) {
                let [ours, theirs] =
                    [&met, frame].map(|each| each.slots.get(index).copied().unwrap_or(Slot::Stale));
                if ours != theirs {
                    displaced.extend(ours.owner().into_iter().chain(theirs.owner()));
                    met.slots.get_mut(index).into_iter().for_each(|slot| *slot = Slot::Stale);
                }
            }
        }
        displaced.sort_unstable();
        displaced.dedup();
        let mut loaded = std::mem::take(&mut met.loaded);
        met.retain(|var| displaced.binary_search(&var).is_err());
        // One that is saved on every path need not be loaded on those where it is not already.
        loaded.retain(|var| {
            met.position(Slot::Holds(*var)).is_none()
                || frames.clone().all(|frame| frame.loaded.contains(var))
        });
        displaced.retain(|var| !loaded.contains(var));
        Frame { loaded: [displaced, loaded].concat(), ..met }
    }
}
