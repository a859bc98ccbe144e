//! Builds the LLVM module of an excerpt, and declares what its code mentions.

use std::cell::RefCell;

use effc_abi::{State, WORD};
use inkwell::GlobalVisibility;
use inkwell::attributes::{Attribute, AttributeLoc};
use inkwell::builder::BuilderError;
use inkwell::context::Context;
use inkwell::module::Module;
use inkwell::targets::TargetMachine;
use inkwell::types::{BasicMetadataTypeEnum, BasicType, BasicTypeEnum, FunctionType, IntType};
use inkwell::values::{BasicValueEnum, FunctionValue, GlobalValue, IntValue};
use rustc_hash::FxHashMap;

use super::debug_info::DebugInfo;
use super::excerpt::Excerpt;
use super::signature::Signature;
use super::{bind, body, data};
use crate::machine::{Area, Class, Footprint, Linkage, Operand, ProcedureId, Program, Prototype};

/// LLVM's numbers for its calling conventions.
pub mod convention {
    pub const C: u32 = 0;
    pub const FAST: u32 = 8;
    pub const PRESERVE_MOST: u32 = 14;
    pub const PRESERVE_NONE: u32 = 21;
}

/// LLVM 19's encodings of what a function may do to memory.
pub mod memory {
    pub const NONE: u64 = 0;
    pub const READ: u64 = 0b01_01_01;
    /// `inaccessiblemem: readwrite`
    pub const PRIVATE: u64 = 0b00_11_00;
}

pub struct Unit<'c, 'e> {
    pub context: &'c Context,
    pub module: Module<'c>,
    pub excerpt: &'e Excerpt,
    /// In the module that has the data. The ids and addresses there are the program's own.
    program: Option<&'e Program>,
    pub word: IntType<'c>,
    functions: RefCell<FxHashMap<ProcedureId, FunctionValue<'c>>>,
    areas: RefCell<FxHashMap<Area, GlobalValue<'c>>>,
}

pub fn build<'c>(
    context: &'c Context,
    machine: &TargetMachine,
    excerpt: &Excerpt,
    program: Option<&Program>,
) -> Result<Module<'c>, BuilderError> {
    let module = context.create_module("program");
    module.set_triple(&machine.get_triple());
    module.set_data_layout(&machine.get_target_data().get_data_layout());
    let unit = Unit {
        context,
        module,
        excerpt,
        program,
        word: context.i64_type(),
        functions: RefCell::default(),
        areas: RefCell::default(),
    };
    let debug_info = excerpt.files.as_ref().map(|files| DebugInfo::new(&unit, files));
    let defined = || excerpt.procedures.iter().filter(|(_, each)| each.is_defined());
    defined().for_each(|(id, _)| unit.prepare_definition(id));
    for (id, _) in defined() {
        body::define(&unit, id, debug_info.as_ref())?;
    }
    program.map(|program| data::define(&unit, program)).transpose()?;
    debug_info.into_iter().for_each(DebugInfo::finish);
    Ok(unit.module)
}

pub fn type_of(context: &Context, class: Class) -> BasicTypeEnum<'_> {
    match class {
        Class::Word => context.i64_type().into(),
        Class::Float => context.f64_type().into(),
    }
}

/// Several results are a structure.
pub fn function_type<'c>(
    context: &'c Context,
    params: &[Class],
    results: &[Class],
    variadic: bool,
) -> FunctionType<'c> {
    let type_of = |&class: &Class| type_of(context, class);
    let params: Vec<BasicMetadataTypeEnum<'c>> =
        params.iter().map(type_of).map(Into::into).collect();
    match results {
        [] => context.void_type().fn_type(&params, variadic),
        [only] => type_of(only).fn_type(&params, variadic),
        _ => context
            .struct_type(&results.iter().map(type_of).collect::<Vec<_>>(), false)
            .fn_type(&params, variadic),
    }
}

impl<'c> Unit<'c, '_> {
    /// Not `tailcc`, which LLVM 19 miscompiles when arguments go on the stack (llvm-project issue
    /// 109279). Since all of them fit the registers, a `musttail` call is a bare jump.
    pub fn calling_convention(&self, linkage: Linkage) -> u32 {
        match (linkage, self.excerpt.prototype) {
            (Linkage::C, _) | (_, Prototype::Narrow) => convention::C,
            (Linkage::Plain, Prototype::Wide) => convention::FAST,
            (Linkage::Managed, Prototype::Wide) => convention::PRESERVE_NONE,
        }
    }

    pub fn attribute(&self, name: &str, value: u64) -> Attribute {
        self.context.create_enum_attribute(Attribute::get_named_enum_kind_id(name), value)
    }

    pub fn function(&self, id: ProcedureId) -> FunctionValue<'c> {
        *self.functions.borrow_mut().entry(id).or_insert_with(|| {
            let (name, procedure) = match self.program {
                Some(program) => (data::symbol(program, id), &program.procedures[id]),
                None => (format!("{}{}", bind::PROCEDURE, id.0), &self.excerpt.procedures[id]),
            };
            let ty = if procedure.linkage == Linkage::Managed {
                Signature::of_definition(id, procedure).function_type(self.context)
            } else {
                let params = procedure.params.iter().map(|&param| procedure.registers[param]);
                function_type(self.context, &params.collect::<Vec<_>>(), &procedure.results, false)
            };
            let function = self.external(&name, ty, self.calling_convention(procedure.linkage));
            function.as_global_value().set_visibility(GlobalVisibility::Hidden);
            let touched = match procedure.footprint {
                Footprint::Nothing => memory::NONE,
                Footprint::Reads => memory::READ,
                Footprint::Writes => return function,
            };
            function.add_attribute(AttributeLoc::Function, self.attribute("memory", touched));
            function
        })
    }

    fn prepare_definition(&self, id: ProcedureId) {
        let function = self.function(id);
        let add = |attribute| function.add_attribute(AttributeLoc::Function, attribute);
        // The collector takes an even word for something other than a pointer.
        function.as_global_value().set_alignment(16);
        if !self.excerpt.effort.is_quick() {
            add(self.context.create_string_attribute("tune-cpu", "generic"));
        }
        // In one text for the whole program, LLVM would otherwise fit each call to the definition's type, and so lose
        // the results of a procedure that ends only in tail calls.
        if self.program.is_some() {
            add(self.context.create_string_attribute("thunk", ""));
        }
        if self.excerpt.files.is_some() {
            const ASYNCHRONOUS: u64 = 2;
            add(self.attribute("uwtable", ASYNCHRONOUS));
            // That is how `perf` finds the callers.
            add(self.context.create_string_attribute("frame-pointer", "all"));
        }
    }

    /// The function that the linker will find under this name.
    pub fn external(&self, name: &str, ty: FunctionType<'c>, convention: u32) -> FunctionValue<'c> {
        self.module.get_function(name).unwrap_or_else(|| {
            let function = self.module.add_function(name, ty, None);
            function.set_call_conventions(convention);
            function.add_attribute(AttributeLoc::Function, self.attribute("nounwind", 0));
            function
        })
    }

    pub fn area(&self, area: Area) -> GlobalValue<'c> {
        *self.areas.borrow_mut().entry(area).or_insert_with(|| {
            let kind = match area {
                Area::Linked(number) => self.excerpt.linked[number as usize],
                _ => area,
            };
            let words = match (kind, self.program) {
                (Area::State, _) => size_of::<State>() / WORD,
                (Area::Statics, Some(program)) => program.statics.len(),
                (Area::Globals, Some(program)) => program.global_count,
                (Area::Globals, None) => 1,
                // LLVM assumes nothing about the size of such a declaration.
                _ => 0,
            };
            let ty = self.word.array_type(words as u32);
            let global = self.module.add_global(ty, None, &data::area_symbol(area));
            // Otherwise an address would be loaded from a table, as that of a shared library's data is.
            global.set_visibility(GlobalVisibility::Hidden);
            global.set_alignment(WORD as u32);
            global.set_constant(kind == Area::Statics);
            global
        })
    }

    pub fn integer(&self, value: i64) -> IntValue<'c> {
        self.word.const_int(value as u64, true)
    }

    /// An operand other than a register.
    pub fn constant(&self, operand: Operand) -> BasicValueEnum<'c> {
        let address = |global: GlobalValue<'c>| global.as_pointer_value().const_to_int(self.word);
        match operand {
            Operand::Word(value) | Operand::Address(Area::Numbers, value) => {
                self.integer(value).into()
            }
            Operand::Float(bits) => {
                self.context.f64_type().const_float(f64::from_bits(bits)).into()
            }
            Operand::Code(id) => address(self.function(id).as_global_value()).into(),
            Operand::Address(area, offset) => {
                address(self.area(area)).const_add(self.integer(offset)).into()
            }
            Operand::Register(_) => unreachable!("a register is not a constant"),
        }
    }
}
