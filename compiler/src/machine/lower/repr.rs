//! All that the machine needs to know of a type.

use effc_middle::core::{Atom, Type, Var};

use crate::machine::Class;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Repr {
    /// Never a pointer, so the collector skips it.
    Int,
    /// 64 bits that the collector must not see: a float, or an `int64`.
    Float,
    /// A pointer, or an integer such as a constant constructor.
    Ref,
}

impl From<Type> for Repr {
    fn from(ty: Type) -> Self {
        match ty {
            _ if ty.may_point() => Self::Ref,
            _ if ty.is_raw() => Self::Float,
            _ => Self::Int,
        }
    }
}

impl From<Var> for Repr {
    fn from(var: Var) -> Self {
        var.ty.into()
    }
}

impl Repr {
    /// Of a value that is stored as a word.
    pub fn stored(value: Atom) -> Self {
        if value.may_point() { Self::Ref } else { Self::Int }
    }
}

pub fn reprs(typed: &[impl Copy + Into<Repr>]) -> Vec<Repr> {
    typed.iter().map(|&each| each.into()).collect()
}

pub fn class(typed: impl Into<Repr>) -> Class {
    if typed.into() == Repr::Float { Class::Float } else { Class::Word }
}

pub fn classes(typed: &[impl Copy + Into<Repr>]) -> Vec<Class> {
    typed.iter().copied().map(class).collect()
}
