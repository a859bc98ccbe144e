//! Hashing, made for each type at which it is used.

use super::Lowering;
use super::contexts::Mono;
use super::derive::{Derived, Structure, successor};
use super::layouts::Layout;
use crate::core::{Atom, Builder, Exit, Prim, Repr, RuntimeCall};
use crate::types::primitive::{HASH_MODULUS, Int64Op, IntOp, MemoryOp};

impl Lowering<'_> {
    pub(super) fn hash(&mut self, out: &mut Builder, ty: Mono, hash: Atom, value: Atom) -> Atom {
        let word = match self.structure(ty) {
            Structure::Word | Structure::Float => value,
            Structure::Int64 => out.prim(Prim::Int64(Int64Op::ToInt), &[value], Repr::Int),
            Structure::Big => {
                let operands = [value, Atom::Int(HASH_MODULUS)];
                let remainder = out.prim(Prim::Big(IntOp::Remainder), &operands, Repr::Ref);
                out.prim(Prim::Narrow, &[remainder], Repr::Int)
            }
            Structure::Instance => self.call_derived(out, Derived::Rank, ty, &[value]),
            Structure::String => {
                return out.prim(Prim::Runtime(RuntimeCall::StringHash), &[hash, value], Repr::Int);
            }
            Structure::Bytes => {
                let (text, string) = self.frozen(out, value);
                return self.hash(out, string, hash, text);
            }
            Structure::Opaque => return hash,
            Structure::Array => {
                let length = out.prim(Prim::Memory(MemoryOp::ArrayLength), &[value], Repr::Int);
                let hash = out.prim(Prim::MixHash, &[hash, length], Repr::Int);
                return self.call_derived(out, Derived::HashFrom, ty, &[hash, value, Atom::Int(0)]);
            }
            Structure::Product | Structure::Variant(_) => {
                return self.call_derived(out, Derived::Hash, ty, &[hash, value]);
            }
        };
        out.prim(Prim::MixHash, &[hash, word], Repr::Int)
    }

    pub(super) fn define_hash(&mut self, out: &mut Builder, ty: Mono, hash: Atom, value: Atom) {
        match self.structure(ty) {
            Structure::Product => {
                let layout = self.product_layout(ty);
                self.hash_fields(out, &layout, hash, value);
            }
            Structure::Variant(_) => {
                self.switch_on_constructor(out, ty, value, |lowering, out, id, layout| {
                    // A zero would leave the first hash, which is zero, as it was.
                    let number = lowering.source.declarations.constructors[id].index as i64 + 1;
                    let hash = out.prim(Prim::MixHash, &[hash, Atom::Int(number)], Repr::Int);
                    match layout {
                        Some(layout) => lowering.hash_fields(out, &layout, hash, value),
                        None => out.exit(Exit::Return(vec![hash])),
                    }
                })
            }
            _ => {
                let hash = self.hash(out, ty, hash, value);
                out.exit(Exit::Return(vec![hash]));
            }
        }
    }

    fn hash_fields(&mut self, out: &mut Builder, layout: &Layout, hash: Atom, object: Atom) {
        if !self.is_constructed(layout) {
            return;
        }
        let mut fields: Vec<_> = self
            .fields(out, layout.shape, object)
            .into_iter()
            .zip(layout.fields.iter().copied())
            .collect();
        let (last, last_type) = fields.pop().expect("an object has a field");
        let hash =
            fields.into_iter().fold(hash, |hash, (field, ty)| self.hash(out, ty, hash, field));
        out.exit(Exit::TailCall(self.derived(Derived::Hash, last_type), vec![hash, last]));
    }

    pub(super) fn define_hash_from(&mut self, out: &mut Builder, ty: Mono, params: &[Atom]) {
        let element = self.element_or_return(out, ty, params[1], params[2], params[0]);
        let args = vec![
            self.hash(out, self.contexts.parts(ty)[0], params[0], element),
            params[1],
            successor(out, params[2]),
        ];
        out.exit(Exit::TailCall(self.derived(Derived::HashFrom, ty), args));
    }
}
