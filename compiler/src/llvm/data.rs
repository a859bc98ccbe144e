//! A program's static objects, its variables and `main`; and the names by which the linker knows them.

use inkwell::AddressSpace;
use inkwell::builder::BuilderError;
use inkwell::module::Linkage as Visibility;

use super::module::{Unit, convention};
use crate::machine::{Area, Operand, ProcedureId, Program};

pub fn symbol(program: &Program, id: ProcedureId) -> String {
    let name = &program.procedures[id].name;
    // A dot keeps every name apart from C's; the prefix keeps `llvm` from naming an intrinsic.
    let prefix = if name.starts_with("llvm") { "eff." } else { "" };
    let number = if program.unnumbered.contains(&id) { String::new() } else { id.to_string() };
    // To a linker, `@` starts the version of a symbol.
    format!("{prefix}{}{number}", name.replace('@', "(at)"))
}

pub fn area_symbol(area: Area) -> String {
    match area {
        Area::State => "eff_state".into(),
        Area::Statics => "eff.statics".into(),
        Area::Globals => "eff.globals".into(),
        Area::Numbers => "eff.numbers".into(),
        Area::Linked(number) => format!("{}{number}", super::bind::LINKED),
    }
}

pub fn define(unit: &Unit<'_, '_>, program: &Program) -> Result<(), BuilderError> {
    let word = |&operand: &Operand| match operand {
        Operand::Float(bits) => unit.integer(bits as i64),
        other => unit.constant(other).into_int_value(),
    };
    let words: Vec<_> = program.statics.iter().map(word).collect();
    unit.area(Area::Statics).set_initializer(&unit.word.const_array(&words));
    let zeros = unit.word.array_type(program.global_count as u32).const_zero();
    unit.area(Area::Globals).set_initializer(&zeros);
    let numbers = area_symbol(Area::Numbers);
    unit.module.set_inline_assembly(&format!(".globl {numbers}\n.set {numbers}, 0"));
    define_main(unit, program)
}

/// `main` hands its arguments and an `effc_abi::Program` to the runtime.
fn define_main(unit: &Unit<'_, '_>, program: &Program) -> Result<(), BuilderError> {
    let Unit { context, module, .. } = unit;
    let fields = [
        Operand::Code(program.entry),
        Operand::Address(Area::Globals, 0),
        Operand::Word(program.scanned_globals as i64),
    ];
    let description = context.const_struct(&fields.map(|field| unit.constant(field)), false);
    let described = module.add_global(description.get_type(), None, "eff.program");
    described.set_initializer(&description);
    described.set_linkage(Visibility::Internal);

    let (int, pointer) = (context.i32_type(), context.ptr_type(AddressSpace::default()));
    let main = module.add_function("main", int.fn_type(&[int.into(), pointer.into()], false), None);
    let start_type =
        context.void_type().fn_type(&[int.into(), pointer.into(), pointer.into()], false);
    let builder = context.create_builder();
    builder.position_at_end(context.append_basic_block(main, ""));
    let args = main.get_param_iter().chain([described.as_pointer_value().into()]);
    let args: Vec<_> = args.map(Into::into).collect();
    builder.build_call(unit.external("eff_start", start_type, convention::C), &args, "")?;
    builder.build_unreachable().map(drop)
}
