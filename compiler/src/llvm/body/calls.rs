//! Parameters, calls and returns.

use inkwell::attributes::AttributeLoc;
use inkwell::types::{BasicMetadataTypeEnum, BasicTypeEnum, FunctionType};
use inkwell::values::{
    BasicMetadataValueEnum, BasicValue, BasicValueEnum, CallSiteValue, FunctionValue,
    LLVMTailCallKind, PointerValue,
};

use super::{Body, Built};
use crate::llvm::module::{convention, function_type, memory};
use crate::llvm::signature::Signature;
use crate::machine::{Class, External, Linkage, Operand, Register, Room, Target};

/// A call whose operands have been worked out.
struct Call<'c> {
    ty: FunctionType<'c>,
    code: PointerValue<'c>,
    args: Vec<BasicMetadataValueEnum<'c>>,
}

impl<'c> Body<'_, 'c> {
    /// Gives each value with its place in a list of parameters or results. In the managed convention
    /// the floats come after all the words that there is `room` for.
    fn placed<T: Copy + Into<Operand>>(
        &self,
        values: &[T],
        linkage: Linkage,
        room: Room,
    ) -> Vec<(T, u32)> {
        let (mut next_word, mut next_float) = (0.., room.words as u32..);
        let place = |&value: &T| {
            let is_float = self.procedure.class_of(value.into()) == Class::Float;
            let is_apart = is_float && linkage == Linkage::Managed;
            Some((value, if is_apart { next_float.next()? } else { next_word.next()? }))
        };
        values.iter().filter_map(place).collect()
    }

    fn linkage(&self, target: &Target) -> Linkage {
        target.linkage(&self.unit.excerpt.procedures)
    }

    fn convention(&self, target: &Target) -> u32 {
        match target {
            Target::External(_, External::Preserving | External::Remembering) => {
                convention::PRESERVE_MOST
            }
            _ => self.unit.calling_convention(self.linkage(target)),
        }
    }

    pub(super) fn receive_params(&mut self) {
        let room = self.signature.arguments;
        for (param, place) in self.placed(&self.procedure.params, self.procedure.linkage, room) {
            self.set(param, self.function.get_nth_param(place).expect("it fits the prototype"));
        }
    }

    /// The `signature` is for a managed target, and the `results` are for a C function.
    fn prepare(
        &mut self,
        target: &Target,
        args: &[Operand],
        signature: Signature,
        results: &[Class],
    ) -> Built<Call<'c>> {
        let (unit, managed) = (self.unit, signature.function_type(self.unit.context));
        let address = |function: FunctionValue<'c>| function.as_global_value().as_pointer_value();
        let (ty, code) = match target {
            Target::Procedure(id) if self.linkage(target) == Linkage::Managed => {
                (managed, address(unit.function(*id)))
            }
            Target::Procedure(id) => (unit.function(*id).get_type(), address(unit.function(*id))),
            Target::Indirect(code) => (managed, self.pointer(*code)?),
            Target::Stub(name) => {
                let unknown = Signature::default().function_type(unit.context);
                (managed, address(unit.external(name, unknown, self.convention(target))))
            }
            Target::External(name, kind) => {
                let params: Vec<_> = args.iter().map(|&arg| self.procedure.class_of(arg)).collect();
                // A variadic call suits a function with a fixed prototype too, and so suits any.
                let ty = function_type(unit.context, &params, results, *kind == External::Foreign);
                (ty, address(unit.external(name, ty, self.convention(target))))
            }
        };
        let poison = |ty| match ty {
            BasicMetadataTypeEnum::FloatType(float) => float.get_poison().into(),
            _ => unit.word.get_poison().into(),
        };
        let mut values: Vec<_> = ty.get_param_types().into_iter().map(poison).collect();
        for (arg, place) in self.placed(args, self.linkage(target), signature.arguments) {
            values[place as usize] = self.get(arg)?.into();
        }
        Ok(Call { ty, code, args: values })
    }

    fn make(&self, call: &Call<'c>, target: &Target) -> Built<CallSiteValue<'c>> {
        let site = self.builder.build_indirect_call(call.ty, call.code, &call.args, "")?;
        site.set_call_convention(self.convention(target));
        // LLVM would otherwise rewrite a function that it knows by name, as `pow 8.0 x` to
        // `exp2 (3.0 *. x)`, which rounds differently.
        let attributes: &[(&str, u64)] = match target {
            Target::External(_, External::Pure) => {
                &[("nobuiltin", 0), ("memory", memory::NONE), ("willreturn", 0)]
            }
            Target::External(_, External::Remembering) => &[("memory", memory::PRIVATE)],
            Target::External(_, External::Foreign) => &[("nobuiltin", 0)],
            _ => &[],
        };
        for &(name, value) in attributes {
            site.add_attribute(AttributeLoc::Function, self.unit.attribute(name, value));
        }
        Ok(site)
    }

    pub(super) fn call(
        &mut self,
        results: &[Register],
        target: &Target,
        args: &[Operand],
    ) -> Built {
        let classes: Vec<_> = results.iter().map(|&each| self.procedure.registers[each]).collect();
        let signature = match target {
            Target::Procedure(id) if *id == self.id => self.signature,
            _ => Signature::of_call(self.procedure, args, results),
        };
        let call = self.prepare(target, args, signature, &classes)?;
        match self.make(&call, target)?.try_as_basic_value().basic() {
            Some(BasicValueEnum::StructValue(all)) => {
                for (result, place) in self.placed(results, self.linkage(target), signature.results)
                {
                    self.set(result, self.builder.build_extract_value(all, place, "")?);
                }
            }
            Some(only) => self.set(results[0], only),
            None => {}
        }
        Ok(())
    }

    pub(super) fn tail_call(&mut self, target: &Target, args: &[Operand]) -> Built {
        let call = self.prepare(target, args, self.signature, &self.procedure.results)?;
        let is_quick = self.unit.excerpt.effort.is_quick();
        let kind = match (self.procedure.linkage, is_quick) {
            (Linkage::Managed, _) => LLVMTailCallKind::LLVMTailCallKindMustTail,
            (_, false) => LLVMTailCallKind::LLVMTailCallKindTail,
            (_, true) => LLVMTailCallKind::LLVMTailCallKindNone,
        };
        // LLVM's quick instruction selector leaves a block with a tail call to the slow one.
        let block = self.builder.get_insert_block().expect("the builder is in a block");
        if is_quick
            && self.procedure.linkage == Linkage::Managed
            && block.get_first_instruction().is_some()
        {
            let alone = self.unit.context.insert_basic_block_after(block, "");
            self.builder.build_unconditional_branch(alone)?;
            self.builder.position_at_end(alone);
        }
        let site = self.make(&call, target)?;
        site.set_tail_call_kind(kind);
        self.finish(site.try_as_basic_value().basic())
    }

    pub(super) fn give(&mut self, values: &[Operand]) -> Built {
        let Some(BasicTypeEnum::StructType(ty)) = self.function.get_type().get_return_type() else {
            return self.finish(values.first().map(|&value| self.get(value)).transpose()?);
        };
        let (mut fields, room) = (vec![None; ty.count_fields() as usize], self.signature.results);
        for (value, place) in self.placed(values, self.procedure.linkage, room) {
            fields[place as usize] = Some(self.get(value)?);
        }
        let block = self.builder.get_insert_block().expect("the builder is in a block");
        self.returns.push((block, fields));
        Ok(())
    }

    /// Gives each field a phi of its own. LLVM would make one of whole structures, and after inlining
    /// could not see through that to the caller's tests of them.
    pub(super) fn join_returns(&self) -> Built {
        let result =
            self.function.get_type().get_return_type().filter(|_| !self.returns.is_empty());
        let Some(BasicTypeEnum::StructType(ty)) = result else { return Ok(()) };
        let exit = self.unit.context.append_basic_block(self.function, "");
        for (block, _) in &self.returns {
            self.builder.position_at_end(*block);
            self.builder.build_unconditional_branch(exit)?;
        }
        self.builder.position_at_end(exit);
        let mut phis = Vec::new();
        for (place, field) in ty.get_field_types_iter().enumerate() {
            if self.returns.iter().any(|(_, fields)| fields[place].is_some()) {
                let phi = self.builder.build_phi(field, "")?;
                for (block, fields) in &self.returns {
                    phi.add_incoming(&[(&fields[place].unwrap_or(field.const_zero()), *block)]);
                }
                phis.push((phi, place as u32));
            }
        }
        let mut all = ty.get_poison();
        for (phi, place) in phis {
            let more = self.builder.build_insert_value(all, phi.as_basic_value(), place, "")?;
            all = more.into_struct_value();
        }
        self.finish(Some(all.into()))
    }

    fn finish(&self, result: Option<BasicValueEnum<'c>>) -> Built {
        self.builder.build_return(result.as_ref().map(|it| it as &dyn BasicValue<'c>)).map(drop)
    }
}
