//! Arrays at their element types. One of booleans, characters or a few constant constructors is a
//! buffer of bytes, and any other has a word for each element.

use effc_front::types::declarations::DataId;
use effc_front::types::primitive::{MemoryOp, Service};
use effc_front::types::store::Former;

use super::Lowering;
use super::contexts::Mono;
use super::derive::Structure;
use crate::core::{Atom, Builder, Constant, Prim, RuntimeCall, Type};

const START: Atom = Atom::Int(0);

impl Lowering<'_> {
    pub(super) fn fits_a_byte(&self, element: Mono) -> bool {
        match self.structure(element) {
            Structure::Variant(all) => self.contexts.is_word(element) && all.len() <= 256,
            _ => self.contexts.former(element) == Former::Data(DataId::CHAR),
        }
    }

    pub(super) fn array_literal(&mut self, out: &mut Builder, ty: Mono, values: &[Atom]) -> Atom {
        let element = self.contexts.parts(ty)[0];
        if !self.fits_a_byte(element) {
            return out.prim(Prim::Array, values, self.core_type(ty));
        }
        let known = |value: &Atom| if let Atom::Int(byte) = *value { byte as u8 } else { 0 };
        let constants = self.constant(Constant::String(values.iter().map(known).collect()));
        let length = Atom::Int(values.len() as i64);
        let array = self.array_extend(out, element, &[constants, START, length, length]);
        for (index, &value) in (0..).zip(values).filter(|(_, value)| !matches!(value, Atom::Int(_)))
        {
            self.array_set(out, element, &[array, Atom::Int(index), value]);
        }
        array
    }

    pub(super) fn array_make(
        &mut self,
        out: &mut Builder,
        ty: Mono,
        [length, value]: [Atom; 2],
    ) -> Atom {
        if !self.fits_a_byte(self.contexts.parts(ty)[0]) {
            return out.prim(Prim::ArrayMake, &[length, value], self.core_type(ty));
        }
        let array = service(out, Service::BytesMake, &[length], Type::Bytes);
        service(out, Service::BytesFill, &[array, START, length, value], Type::Int);
        array
    }

    pub(super) fn array_get(&mut self, out: &mut Builder, element: Mono, args: &[Atom]) -> Atom {
        let op = if self.fits_a_byte(element) { MemoryOp::BytesGet } else { MemoryOp::ArrayGet };
        out.prim(Prim::Memory(op), args, self.core_type(element))
    }

    pub(super) fn array_set(&mut self, out: &mut Builder, element: Mono, args: &[Atom]) -> Atom {
        let prim = match self.fits_a_byte(element) {
            true => Prim::Memory(MemoryOp::BytesSet),
            false => Prim::ArraySet,
        };
        out.prim(prim, args, Type::Int)
    }

    /// Takes what [`Service::ArrayExtend`] does.
    pub(super) fn array_extend(&mut self, out: &mut Builder, element: Mono, args: &[Atom]) -> Atom {
        if !self.fits_a_byte(element) {
            return service(out, Service::ArrayExtend, args, self.program.type_of(args[0]));
        }
        let array = service(out, Service::BytesMake, &args[3..], Type::Bytes);
        self.array_blit(out, element, &[args[0], args[1], array, START, args[2]]);
        array
    }

    pub(super) fn array_blit(&mut self, out: &mut Builder, element: Mono, args: &[Atom]) -> Atom {
        let blit = if self.fits_a_byte(element) { Service::BytesBlit } else { Service::ArrayBlit };
        service(out, blit, args, Type::Int)
    }
}

fn service(out: &mut Builder, service: Service, args: &[Atom], result: Type) -> Atom {
    out.prim(Prim::Runtime(RuntimeCall::Service(service)), args, result)
}
