//! Declares a program's functions and data.

use std::cell::RefCell;

use inkwell::attributes::{Attribute, AttributeLoc};
use inkwell::builder::BuilderError;
use inkwell::context::Context;
use inkwell::module::{Linkage as Visibility, Module};
use inkwell::targets::TargetMachine;
use inkwell::types::{BasicMetadataTypeEnum, BasicType, BasicTypeEnum, FunctionType, IntType};
use inkwell::values::{BasicValueEnum, FunctionValue, GlobalValue, IntValue, PointerValue};
use inkwell::{AddressSpace, GlobalVisibility};

use rustc_hash::FxHashMap;

use super::debug_info::DebugInfo;
use super::partition::Share;
use crate::machine::{
    ARGUMENT_FLOATS, ARGUMENT_WORDS, Area, Class, Linkage, Operand, ProcedureId, Program,
    RESULT_FLOATS, RESULT_WORDS,
};
use crate::source::Sources;

/// LLVM's numbers for `ccc`, `fastcc` and `preserve_nonecc`.
///
/// Not `tailcc`, which LLVM 19 miscompiles when arguments go on the stack (llvm-project issue 109279).
/// With one prototype that fits the registers, a `musttail` call in `preserve_nonecc` is a bare jump.
pub fn calling_convention(linkage: Linkage) -> u32 {
    match linkage {
        Linkage::C => 0,
        Linkage::Plain => 8,
        Linkage::Managed => 21,
    }
}

pub struct Unit<'c, 'p> {
    pub context: &'c Context,
    pub module: Module<'c>,
    pub program: &'p Program,
    pub word: IntType<'c>,
    functions: RefCell<FxHashMap<ProcedureId, FunctionValue<'c>>>,
    debug: bool,
    areas: [GlobalValue<'c>; 3],
}

/// With `sources`, the module has debugging information.
pub fn build<'c>(
    context: &'c Context,
    machine: &TargetMachine,
    program: &Program,
    share: &Share,
    sources: Option<&Sources>,
) -> Result<Module<'c>, BuilderError> {
    let module = context.create_module("program");
    module.set_triple(&machine.get_triple());
    module.set_data_layout(&machine.get_target_data().get_data_layout());
    let word = context.i64_type();
    let sizes = [
        ("eff_state", size_of::<effc_abi::State>() / effc_abi::WORD),
        ("eff.statics", program.statics.len()),
        ("eff.globals", program.global_count),
    ];
    let areas =
        sizes.map(|(name, words)| module.add_global(word.array_type(words as u32), None, name));
    let (functions, debug) = (RefCell::default(), sources.is_some());
    let unit = Unit { context, module, program, word, functions, debug, areas };
    // Otherwise an address would be loaded from a table, as that of a shared library's data is.
    areas.iter().for_each(|area| area.set_visibility(GlobalVisibility::Hidden));
    let mut debug_info = sources.map(|sources| DebugInfo::new(&unit, sources));
    for &id in share.roots.iter().chain(&share.private) {
        let (procedure, function) = (&program.procedures[id], unit.function(id));
        super::instructions::define(&unit, procedure, function, debug_info.as_mut())?;
    }
    for &id in &share.private {
        unit.function(id).as_global_value().set_visibility(GlobalVisibility::Default);
        unit.function(id).set_linkage(Visibility::Internal);
    }
    if share.roots.is_empty() {
        unit.define_data(!share.private.is_empty());
        unit.define_main()?;
    }
    debug_info.into_iter().for_each(DebugInfo::finish);
    Ok(unit.module)
}

impl<'c> Unit<'c, '_> {
    pub fn type_of(&self, class: Class) -> BasicTypeEnum<'c> {
        match class {
            Class::Word => self.word.into(),
            Class::Float => self.context.f64_type().into(),
        }
    }

    /// Several results are a structure.
    pub fn function_type(
        &self,
        params: &[Class],
        results: &[Class],
        variadic: bool,
    ) -> FunctionType<'c> {
        let params: Vec<BasicMetadataTypeEnum<'c>> =
            params.iter().map(|&class| self.type_of(class).into()).collect();
        match results {
            [] => self.context.void_type().fn_type(&params, variadic),
            [only] => self.type_of(*only).fn_type(&params, variadic),
            _ => self
                .context
                .struct_type(
                    &results.iter().map(|&class| self.type_of(class)).collect::<Vec<_>>(),
                    false,
                )
                .fn_type(&params, variadic),
        }
    }

    pub fn managed_type(&self) -> FunctionType<'c> {
        let classes = |words: usize, floats: usize| {
            [vec![Class::Word; words], vec![Class::Float; floats]].concat()
        };
        self.function_type(
            &classes(ARGUMENT_WORDS, ARGUMENT_FLOATS),
            &classes(RESULT_WORDS, RESULT_FLOATS),
            false,
        )
    }

    pub fn attribute(&self, name: &str, value: u64) -> Attribute {
        self.context.create_enum_attribute(Attribute::get_named_enum_kind_id(name), value)
    }

    pub fn function(&self, id: ProcedureId) -> FunctionValue<'c> {
        *self.functions.borrow_mut().entry(id).or_insert_with(|| self.declare(id))
    }

    fn declare(&self, id: ProcedureId) -> FunctionValue<'c> {
        let procedure = &self.program.procedures[id];
        let params: Vec<Class> =
            procedure.params.iter().map(|&param| procedure.registers[param]).collect();
        let ty = if procedure.linkage == Linkage::Managed {
            self.managed_type()
        } else {
            self.function_type(&params, &procedure.results, false)
        };
        // The dot keeps every name apart from C's; the prefix keeps `llvm` from naming an intrinsic.
        let prefix = if procedure.name.starts_with("llvm") { "eff." } else { "" };
        // To a linker, `@` starts the version of a symbol.
        let name = format!("{prefix}{}{id}", procedure.name.replace('@', "(at)"));
        let function = self.module.add_function(&name, ty, None);
        function.as_global_value().set_visibility(GlobalVisibility::Hidden);
        function.set_call_conventions(calling_convention(procedure.linkage));
        // The collector takes an even word for something other than a pointer.
        function.as_global_value().set_alignment(16);
        function.add_attribute(AttributeLoc::Function, self.attribute("nounwind", 0));
        function.add_attribute(
            AttributeLoc::Function,
            self.context.create_string_attribute("tune-cpu", "generic"),
        );
        if self.debug {
            const ASYNCHRONOUS: u64 = 2;
            function.add_attribute(AttributeLoc::Function, self.attribute("uwtable", ASYNCHRONOUS));
        }
        function
    }

    /// The function that the linker will find under this name.
    pub fn external(
        &self,
        name: &str,
        ty: FunctionType<'c>,
        linkage: Linkage,
    ) -> FunctionValue<'c> {
        self.module.get_function(name).unwrap_or_else(|| {
            let function = self.module.add_function(name, ty, None);
            function.set_call_conventions(calling_convention(linkage));
            function.add_attribute(AttributeLoc::Function, self.attribute("nounwind", 0));
            function
        })
    }

    pub fn area(&self, area: Area) -> PointerValue<'c> {
        self.areas[area as usize].as_pointer_value()
    }

    pub fn integer(&self, value: i64) -> IntValue<'c> {
        self.word.const_int(value as u64, true)
    }

    /// An operand other than a register.
    pub fn constant(&self, operand: Operand) -> BasicValueEnum<'c> {
        match operand {
            Operand::Word(value) => self.integer(value).into(),
            Operand::Float(bits) => {
                self.context.f64_type().const_float(f64::from_bits(bits)).into()
            }
            Operand::Code(id) => self
                .function(id)
                .as_global_value()
                .as_pointer_value()
                .const_to_int(self.word)
                .into(),
            Operand::Address(area, offset) => {
                self.area(area).const_to_int(self.word).const_add(self.integer(offset)).into()
            }
            Operand::Register(_) => unreachable!("a register is not a constant"),
        }
    }

    fn define_data(&self, is_private: bool) {
        let word = |&operand: &Operand| match operand {
            Operand::Float(bits) => self.integer(bits as i64),
            other => self.constant(other).into_int_value(),
        };
        let [_, statics, globals] = self.areas;
        statics.set_initializer(
            &self.word.const_array(&self.program.statics.iter().map(word).collect::<Vec<_>>()),
        );
        statics.set_constant(true);
        globals
            .set_initializer(&self.word.array_type(self.program.global_count as u32).const_zero());
        [statics, globals]
            .iter()
            .filter(|_| is_private)
            .for_each(|area| area.set_linkage(Visibility::Internal));
    }

    /// `main` hands its arguments and an `effc_abi::Program` to the runtime.
    fn define_main(&self) -> Result<(), BuilderError> {
        let fields = [
            Operand::Code(self.program.entry),
            Operand::Address(Area::Globals, 0),
            Operand::Word(self.program.scanned_globals as i64),
        ];
        let description =
            self.context.const_struct(&fields.map(|field| self.constant(field)), false);
        let program = self.module.add_global(description.get_type(), None, "eff.program");
        program.set_initializer(&description);
        program.set_linkage(Visibility::Internal);

        let (int, pointer) =
            (self.context.i32_type(), self.context.ptr_type(AddressSpace::default()));
        let main = self.module.add_function(
            "main",
            int.fn_type(&[int.into(), pointer.into()], false),
            None,
        );
        let start_type =
            self.context.void_type().fn_type(&[int.into(), pointer.into(), pointer.into()], false);
        let builder = self.context.create_builder();
        builder.position_at_end(self.context.append_basic_block(main, ""));
        let args: Vec<_> = main
            .get_param_iter()
            .chain([program.as_pointer_value().into()])
            .map(Into::into)
            .collect();
        builder.build_call(self.external("eff_start", start_type, Linkage::C), &args, "")?;
        builder.build_unreachable().map(drop)
    }
}
