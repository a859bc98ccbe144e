//! The library's primitives, at the types at which they are used.

use effc_front::types::declarations::DataId;
use effc_front::types::primitive::{FloatOp, GenericOp, IntOp, MemoryOp, Primitive, Service};
use effc_front::types::store::Former;
use effc_front::types::tree::Expr;

use super::contexts::Mono;
use super::derive::Derived;
use super::{Body, Lowering};
use crate::core::{Atom, Builder, Comparison, Prim, RuntimeCall, Type};

impl<'a> Body<'_, 'a> {
    pub(super) fn primitive(
        &mut self,
        primitive: Primitive,
        arguments: &'a [Expr],
        result: Mono,
    ) -> Atom {
        let is_big = self.lowering.source.semantics.has_unbounded_integers;
        let (prim, args) = match primitive {
            Primitive::Generic(op) => return self.generic(op, arguments),
            Primitive::Int(
                op @ (IntOp::Add
                | IntOp::Subtract
                | IntOp::Multiply
                | IntOp::Quotient
                | IntOp::Remainder),
            ) if is_big => (Prim::Big(op), self.values(arguments)),
            Primitive::Float(FloatOp::FromInt) if is_big => {
                (Prim::BigToFloat, self.values(arguments))
            }
            Primitive::ArrayMake => {
                let args = [self.machine_value(&arguments[0]), self.value(&arguments[1])];
                return self.lowering.array_make(&mut self.out, result, args);
            }
            Primitive::Memory(MemoryOp::ArrayGet) => {
                return self.on_array(Lowering::array_get, arguments);
            }
            Primitive::Service(Service::ArrayExtend) => {
                return self.on_array(Lowering::array_extend, arguments);
            }
            Primitive::Service(Service::ArrayBlit) => {
                return self.on_array(Lowering::array_blit, arguments);
            }
            Primitive::Service(service @ (Service::Weaken | Service::IsGone)) => {
                let (args, first) = (self.values(arguments), self.mono(arguments[0].ty));
                let parts = self.lowering.contexts.parts(first);
                let held = if service == Service::Weaken { parts[0] } else { first };
                if !self.lowering.keep_as_object(held) {
                    // It is also `()`.
                    return Atom::bool(false);
                }
                (Prim::Runtime(RuntimeCall::Service(service)), args)
            }
            Primitive::IsIndex if is_big => {
                let args = self.values(arguments);
                let is_large = self.out.prim(Prim::IsLarge, &args[..1], Type::Int);
                let is_below = self.out.prim(Prim::IsIndex, &args, Type::Int);
                (Prim::Compare(Comparison::Less), vec![is_large, is_below])
            }
            Primitive::IsIndex => (Prim::IsIndex, self.values(arguments)),
            Primitive::IndexMessage => match self.lowering.source.semantics.index_message {
                Some(text) => return self.lowering.text(text),
                None => (Prim::Runtime(RuntimeCall::IndexMessage), self.values(arguments)),
            },
            Primitive::MayRepeat => (Prim::MayRepeat, vec![self.closure(&arguments[0])]),
            Primitive::Seldom => (Prim::Seldom, Vec::new()),
            // An element of an array may be an integer, and must stay whole.
            Primitive::ArraySet => {
                let (args, element) = (self.values(arguments), self.mono(arguments[2].ty));
                return self.lowering.array_set(&mut self.out, element, &args);
            }
            Primitive::Int(op) => (Prim::Int(op), self.machine_values(arguments)),
            Primitive::Int64(op) => (Prim::Int64(op), self.machine_values(arguments)),
            Primitive::Float(op) => (Prim::Float(op), self.values(arguments)),
            Primitive::Math(function) => (Prim::Math(function), self.values(arguments)),
            Primitive::Memory(op) => (Prim::Memory(op), self.machine_values(arguments)),
            Primitive::Service(service) => {
                self.lowering.asks_for_changes |= service == Service::HasChanged;
                (Prim::Runtime(RuntimeCall::Service(service)), self.machine_values(arguments))
            }
        };
        self.word_or_other(prim, &args, result)
    }

    /// Only arithmetic on Eff 3's integers can give a large one.
    pub(super) fn word_or_other(&mut self, prim: Prim, args: &[Atom], result: Mono) -> Atom {
        let result = self.lowering.core_type(result);
        let is_word = result == Type::Big && !matches!(prim, Prim::Big(_));
        self.out.prim(prim, args, if is_word { Type::Int } else { result })
    }

    /// The first argument is the array.
    fn on_array(
        &mut self,
        lower: fn(&mut Lowering<'a>, &mut Builder, Mono, &[Atom]) -> Atom,
        arguments: &'a [Expr],
    ) -> Atom {
        let (args, array) = (self.machine_values(arguments), self.mono(arguments[0].ty));
        let element = self.lowering.contexts.parts(array)[0];
        lower(self.lowering, &mut self.out, element, &args)
    }

    /// The value, cut to 63 bits if it is an Eff 3 integer.
    fn machine_value(&mut self, expr: &'a Expr) -> Atom {
        let value = self.value(expr);
        let is_big = self.lowering.program.type_of(value) == Type::Big;
        if is_big { self.out.prim(Prim::Narrow, &[value], Type::Int) } else { value }
    }

    pub(super) fn machine_values(&mut self, exprs: &'a [Expr]) -> Vec<Atom> {
        exprs.iter().map(|expr| self.machine_value(expr)).collect()
    }

    fn generic(&mut self, op: GenericOp, arguments: &'a [Expr]) -> Atom {
        let (ty, mut args) = (self.mono(arguments[0].ty), vec![self.value(&arguments[0])]);
        args.extend(if op == GenericOp::Hash {
            self.machine_values(&arguments[1..])
        } else {
            self.values(&arguments[1..])
        });
        if op.is_comparison() {
            self.lowering.need_incomparable();
        }
        let (lowering, out, notion) = (&mut *self.lowering, &mut self.out, op.notion());
        let in_order = || [args[0], args[1], args[2]];
        let reversed = || [args[1], args[0], args[2]];
        match op {
            GenericOp::Same => lowering.same(out, ty, [args[0], args[1]]),
            GenericOp::Equal | GenericOp::IeeeEqual => lowering.equal(out, notion, ty, in_order()),
            GenericOp::Less | GenericOp::IeeeLess => {
                lowering.ordered(out, (Comparison::Less, notion), ty, in_order())
            }
            GenericOp::Greater => lowering.ordered(out, (Comparison::Less, notion), ty, reversed()),
            GenericOp::LessOrEqual | GenericOp::IeeeLessOrEqual => {
                lowering.ordered(out, (Comparison::LessOrEqual, notion), ty, in_order())
            }
            GenericOp::GreaterOrEqual => {
                lowering.ordered(out, (Comparison::LessOrEqual, notion), ty, reversed())
            }
            GenericOp::Compare => lowering.compare(out, notion, ty, in_order()),
            GenericOp::Identical if lowering.core_type(ty).is_raw() => {
                out.prim(Prim::Int64Compare(Comparison::Equal), &args, Type::Int)
            }
            GenericOp::Identical => out.prim(Prim::Compare(Comparison::Equal), &args, Type::Int),
            GenericOp::Overwrite => lowering.overwrite(out, ty, &args),
            GenericOp::Describe => {
                lowering.call_derived(out, Derived::Describe, ty, &args);
                out.prim(Prim::Runtime(RuntimeCall::TextTake), &[], Type::String)
            }
            GenericOp::Hash => lowering.hash(out, ty, &args),
            GenericOp::ToString
                if lowering.contexts.former(ty) == Former::Data(DataId::INT)
                    && lowering.core_type(ty) == Type::Int =>
            {
                out.prim(Prim::Runtime(RuntimeCall::FormatInt), &args, Type::String)
            }
            GenericOp::ToString => {
                lowering.show(out, ty, args[0]);
                out.prim(Prim::Runtime(RuntimeCall::TextTake), &[], Type::String)
            }
        }
    }
}
