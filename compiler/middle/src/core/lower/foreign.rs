//! Calls to C, and the primitives that the library converts their values with.

use effc_front::library::known::Known;
use effc_front::types::foreign::{self, Crossing, External, Sort, Step, Value, Width};
use effc_front::types::store::Former;
use effc_front::types::tree::Expr;

use super::Body;
use super::contexts::Mono;
use crate::core::{Atom, Foreign, Passing, Prim};

impl<'a> Body<'_, 'a> {
    pub(super) fn foreign(
        &mut self,
        node: foreign::Foreign,
        operands: &'a [Expr],
        ty: Mono,
    ) -> Atom {
        use foreign::Foreign::{Call, CallApart, Constant, Function};
        let externals = &self.lowering.source.declarations.externals;
        let prim = match node {
            Function(_) => {
                let at = if self.lowering.keeps_callbacks { operands.len() - 1 } else { 0 };
                return self.value(&operands[at]);
            }
            foreign::Foreign::Width(id, index) => return Atom::Int(externals[id].widths[index].0),
            Constant(id) => {
                return match &externals[id].value {
                    Value::Text(text) => self.lowering.string_literal(ty, text),
                    _ if matches!(externals[id].signature.result.0, Crossing::Text) => {
                        self.lowering.text("")
                    }
                    Value::Bits(bits) => Atom::Int64(*bits),
                };
            }
            Call(id) | CallApart(id) => {
                let declared = self.lowering.program.foreigns.push(prototype(&externals[id]));
                if matches!(node, Call(_)) {
                    Prim::Foreign(declared)
                } else {
                    Prim::ForeignApart(declared)
                }
            }
            foreign::Foreign::Step(Step::Width) => {
                let pointer = self.mono(operands[0].ty);
                let target = self.lowering.contexts.parts(pointer)[0];
                return Atom::Int(self.width_of(target).map_or(0, |width| width.0));
            }
            foreign::Foreign::Step(Step::Fitting) => {
                return match operands.iter().find(|operand| self.mono(operand.ty) == ty) {
                    Some(fitting) => self.value(fitting),
                    // It has no width either, so the library has failed by now.
                    None => self.lowering.core_type(ty).filler(),
                };
            }
            foreign::Foreign::Step(step) => Prim::C(step),
        };
        let args = self.machine_values(operands);
        self.word_or_other(prim, &args, ty)
    }

    fn width_of(&self, ty: Mono) -> Option<Width> {
        let (declarations, contexts) =
            (&self.lowering.source.declarations, &self.lowering.contexts);
        let data = |ty| if let Former::Data(id) = contexts.former(ty) { Some(id) } else { None };
        let is = |known| data(ty) == declarations.known.types.get(&known).copied();
        match contexts.parts(ty)[..] {
            [_] if is(Known::CPointer) => Some(Width::POINTER),
            [seen, marker] if is(Known::CNumber) => {
                Width::named(&declarations.data[data(marker)?].name, Sort::of(data(seen)?)?)
            }
            _ => None,
        }
    }
}

fn prototype(external: &External) -> Foreign {
    let passing = |crossing: &Crossing| match crossing.present() {
        Crossing::Bytes => Passing::SharedMemory,
        Crossing::Array(element) if element.may_be_unconverted() => Passing::SharedMemory,
        _ if crossing.is_memory() => Passing::Memory,
        _ if crossing.is_float() => Passing::Float,
        _ => Passing::Word,
    };
    let params = external.signature.params.iter().map(|(param, _)| param);
    Foreign {
        name: external.subject.clone(),
        symbol: external.symbol.clone(),
        span: external.span,
        params: params.filter(|param| !matches!(param, Crossing::Nothing)).map(passing).collect(),
        result: passing(&external.signature.result.0),
        reads_errno: external.reads_errno,
    }
}
