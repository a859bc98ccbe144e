//! The library's containers, which are compared and hashed by what they hold, and not by how they hold it.
//!
//! Each has a *view*: a function of the library that gives something to look at in its place. Which containers are
//! reached is known only once all else has been lowered, so the program is then lowered again, with their views.

use std::collections::BTreeSet;
use std::rc::Rc;

use effc_front::types::declarations::BindingId;
use effc_front::types::store::{Former, Type, TypeId};
use rustc_hash::FxHashMap;

use super::Lowering;
use super::contexts::Mono;
use crate::core::{Atom, Builder, Callee, FunctionId, Op};

#[derive(Default)]
pub struct Table {
    /// Each with the type of its result.
    functions: FxHashMap<Mono, (FunctionId, Mono)>,
    /// The types whose views this lowering has lacked.
    pub missed: BTreeSet<Mono>,
}

impl<'a> Lowering<'a> {
    pub(super) fn view_of(&self, ty: Mono) -> Option<BindingId> {
        let Former::Data(data) = self.contexts.former(ty) else { return None };
        self.source.declarations.data[data].view
    }

    /// Lowers the views of the containers that the type is written with, and of those that they give.
    pub(super) fn need_views(&mut self, ty: Mono) {
        let arguments = self.contexts.parts(ty);
        let Some(view) = self.view_of(ty) else {
            return arguments.iter().for_each(|&argument| self.need_views(argument));
        };
        if self.views.functions.contains_key(&ty) {
            return;
        }
        let binding = &self.source.declarations.bindings[view];
        let sides = self.parts_of(binding.ty);
        let variables = self.parts_of(sides[0]);
        let variables = Vec::from_iter(variables.iter().map(|&each| self.source.types.find(each)));
        let mut resolve = |ty| self.contexts.member(ty, &variables, &arguments);
        let types: Rc<[Mono]> = binding.generics.iter().map(|&each| resolve(each)).collect();
        let result = resolve(sides[1]);
        let function = self.top_level_instance(view, types);
        self.views.functions.insert(ty, (function, result));
        self.need_views(result);
    }

    fn parts_of(&self, ty: TypeId) -> &'a [TypeId] {
        match self.source.types.get(ty) {
            Type::Composite(_, parts) => parts,
            _ => &[],
        }
    }

    /// What stands for these values of a type that has a view, and its type. `None` if this lowering is to be
    /// thrown away.
    pub(super) fn viewed<const COUNT: usize>(
        &mut self,
        out: &mut Builder,
        ty: Mono,
        values: [Atom; COUNT],
    ) -> Option<(Mono, [Atom; COUNT])> {
        let Some(&(function, result)) = self.views.functions.get(&ty) else {
            self.views.missed.insert(ty);
            return None;
        };
        // A view never fails, so it has no use for the position that it may take first.
        let positions = vec![self.text(""); self.program.functions[function].params().len() - 1];
        let core = self.core_type(result);
        let call = Op::Call(Callee::Function(function));
        let view = |value| out.value(call, [&positions[..], &[value]].concat(), core);
        Some((result, values.map(view)))
    }
}
