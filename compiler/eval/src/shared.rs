//! Reference counting that reuses what it frees, and frees a long chain without recursing down it.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::thread::LocalKey;

const DEEPEST_DROP: u32 = 64;
const FEW_SPARES: usize = 64;
const MOST_SPARES: usize = 1 << 16;

thread_local! {
    static DEPTH: Cell<u32> = const { Cell::new(0) };
    /// What was too deep to free at once, and waits for the outermost drop.
    static POSTPONED: RefCell<Vec<Rc<dyn Any>>> = const { RefCell::new(Vec::new()) };
}

/// Objects that are blank, and that nothing else points to.
pub type Spares<T> = RefCell<Vec<Rc<T>>>;

pub trait Reusable: Clone + Default + 'static {
    const SPARES: &'static LocalKey<Spares<Self>>;

    /// Drops what it points to.
    fn clear(&mut self);
}

#[derive(Clone)]
pub struct Shared<T: Reusable>(Rc<T>);

impl<T: Reusable> Shared<T> {
    #[inline]
    pub fn blank() -> Self {
        Self(T::SPARES.with_borrow_mut(Vec::pop).unwrap_or_default())
    }

    /// The object, or a copy of it if anything else points to it.
    #[inline(always)]
    pub fn own(&mut self) -> &mut T {
        if Rc::strong_count(&self.0) > 1 {
            self.copy();
        }
        Rc::get_mut(&mut self.0).expect("nothing else points to it")
    }

    /// Drops an object that starts no long chain, and keeps it blank among a few spares.
    #[inline(always)]
    pub fn retire(mut self, spares: &mut Vec<Self>) {
        if let Some(object) = Rc::get_mut(&mut self.0).filter(|_| spares.len() < FEW_SPARES) {
            object.clear();
            spares.push(self);
        }
    }

    pub fn is(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.0, &other.0)
    }

    /// Where the object is, and how many references it has.
    pub fn sharing(&self) -> (*const (), usize) {
        (Rc::as_ptr(&self.0).cast(), Rc::strong_count(&self.0))
    }

    #[cold]
    fn copy(&mut self) {
        let mut copy = Self::blank();
        copy.own().clone_from(self);
        *self = copy;
    }
}

impl<T: Reusable> std::ops::Deref for Shared<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T: Reusable> Drop for Shared<T> {
    #[inline]
    fn drop(&mut self) {
        if Rc::strong_count(&self.0) == 1 {
            release(&mut self.0);
        }
    }
}

#[inline(never)]
fn release<T: Reusable>(last: &mut Rc<T>) {
    let depth = DEPTH.get();
    if depth == DEEPEST_DROP {
        return POSTPONED.with_borrow_mut(|postponed| postponed.push(last.clone()));
    }
    DEPTH.set(depth + 1);
    Rc::get_mut(last).into_iter().for_each(T::clear);
    T::SPARES.with_borrow_mut(|spares| {
        if spares.len() < MOST_SPARES {
            spares.push(last.clone());
        }
    });
    while depth == 0 && POSTPONED.with_borrow_mut(Vec::pop).is_some() {}
    DEPTH.set(depth);
}
