//! Reference counting that frees a long chain without recursing down it.

use std::any::Any;
use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

const DEEPEST_DROP: u32 = 64;

thread_local! {
    static DEPTH: Cell<u32> = const { Cell::new(0) };
    /// What was too deep to free at once, and waits for the outermost drop.
    static POSTPONED: RefCell<Vec<Rc<dyn Any>>> = const { RefCell::new(Vec::new()) };
}

/// `None` only while it is being dropped.
pub struct Shared<T: 'static>(Option<Rc<T>>);

impl<T> Shared<T> {
    pub fn new(value: T) -> Self {
        Self(Some(Rc::new(value)))
    }

    pub fn is(&self, other: &Self) -> bool {
        std::ptr::eq::<T>(&**self, &**other)
    }
}

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> std::ops::Deref for Shared<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.as_ref().expect("it has not been dropped")
    }
}

impl<T> Drop for Shared<T> {
    fn drop(&mut self) {
        let Some(last) = self.0.take().filter(|pointer| Rc::strong_count(pointer) == 1) else {
            return;
        };
        let depth = DEPTH.get();
        if depth == DEEPEST_DROP {
            return POSTPONED.with_borrow_mut(|postponed| postponed.push(last));
        }
        DEPTH.set(depth + 1);
        drop(last);
        while depth == 0 && POSTPONED.with_borrow_mut(Vec::pop).is_some() {}
        DEPTH.set(depth);
    }
}

/// A value that is hardly ever replaced, and so can be lent without a guard: the old ones are kept.
pub struct Latest<T> {
    value: T,
    later: OnceCell<Box<Self>>,
}

impl<T> Latest<T> {
    pub fn shared(value: T) -> Shared<Self> {
        Shared::new(Self { value, later: OnceCell::new() })
    }

    pub fn replace(&self, value: T) {
        self.last().later.get_or_init(|| Box::new(Self { value, later: OnceCell::new() }));
    }

    pub fn get(&self) -> &T {
        &self.last().value
    }

    fn last(&self) -> &Self {
        let mut last = self;
        while let Some(later) = last.later.get() {
            last = later;
        }
        last
    }
}

/// An immutable linked list.
#[derive(Clone)]
pub struct List<T: 'static>(Option<Shared<(T, List<T>)>>);

impl<T> Default for List<T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<T: Clone> List<T> {
    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    pub fn is(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Some(one), Some(other)) => one.is(other),
            (one, other) => one.is_none() && other.is_none(),
        }
    }

    pub fn push(self, first: T) -> Self {
        Self(Some(Shared::new((first, self))))
    }

    pub fn pop(&mut self) -> Option<T> {
        let first;
        (first, *self) = Rc::unwrap_or_clone(self.0.take()?.0.take()?);
        Some(first)
    }

    /// Each element, with the list that starts at it.
    pub fn suffixes(&self) -> impl Iterator<Item = (&T, &Self)> {
        let lists = std::iter::successors(Some(self), |list| list.0.as_ref().map(|node| &node.1));
        lists.filter_map(|list| list.0.as_ref().map(|node| (&(**node).0, list)))
    }
}
