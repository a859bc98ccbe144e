//! Closes the cycles of `let rec` data, by overwriting a blank object with the finished one.
//!
//! Every field of such a type counts as mutable from here on, so no pass assumes what it holds.

use super::Lowering;
use super::contexts::Mono;
use super::derive::{Derived, Structure};
use super::layouts::Layout;
use crate::core::{Atom, Builder, Case, Exit, Identity, Op};

impl Lowering<'_> {
    pub(super) fn overwrite(&mut self, out: &mut Builder, ty: Mono, args: &[Atom]) -> Atom {
        self.call_derived(out, Derived::Overwrite, ty, args)
    }

    pub(super) fn define_overwrite(
        &mut self,
        out: &mut Builder,
        ty: Mono,
        blank: Atom,
        value: Atom,
    ) {
        if let Structure::Product = self.structure(ty) {
            let layout = self.product_layout(ty);
            return self.copy_fields(out, &layout, blank, value);
        }
        self.switch_on_constructor(out, ty, value, |lowering, out, _, object| {
            if let Some((layout, value)) = object {
                let (same, _) = out.switch(blank, &[Case::Shape(layout.shape)], true);
                let blank = out.enter(same[0])[0];
                lowering.copy_fields(out, &layout, blank, value);
            }
        });
    }

    fn copy_fields(&mut self, out: &mut Builder, layout: &Layout, blank: Atom, value: Atom) {
        let mutable = (0..layout.fields.len() as u32).collect();
        self.program.shapes[layout.shape].identity = Some(Identity { mutable });
        for (index, field) in (0..).zip(out.fields(&self.program, layout.shape, value)) {
            out.emit(Op::SetField(layout.shape, index), vec![blank, field], &[]);
        }
        out.exit(Exit::Return(vec![Atom::UNIT]));
    }
}
