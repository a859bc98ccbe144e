//! DWARF line tables and function names, for `-g`.

use effc_base::index::IdVec;
use effc_base::source::FileId;
use inkwell::builder::Builder;
use inkwell::context::Context;
use inkwell::debug_info::{
    AsDIScope, DIFile, DIFlags, DIFlagsConstants, DISubprogram, DWARFEmissionKind,
    DWARFSourceLanguage, DebugInfoBuilder, debug_metadata_version,
};
use inkwell::module::FlagBehavior;
use inkwell::values::FunctionValue;

use super::excerpt::Files;
use super::module::Unit;
use crate::machine::{Position, Procedure};

pub struct DebugInfo<'c> {
    context: &'c Context,
    builder: DebugInfoBuilder<'c>,
    files: IdVec<FileId, DIFile<'c>>,
}

/// A function, and the file that it is in.
pub struct Scope<'d, 'c> {
    info: &'d DebugInfo<'c>,
    subprogram: DISubprogram<'c>,
    file: FileId,
}

impl<'c> DebugInfo<'c> {
    pub fn new(unit: &Unit<'c, '_>, Files { directory, main, names }: &Files) -> Self {
        // `lines` reads this version.
        for (flag, value) in
            [("Debug Info Version", debug_metadata_version()), ("Dwarf Version", 4)]
        {
            let value = unit.context.i32_type().const_int(value.into(), false);
            unit.module.add_basic_value_flag(flag, FlagBehavior::Warning, value);
        }
        // DWARF has no code for Eff, and a debugger asks least of C.
        let (language, kind) = (DWARFSourceLanguage::C, DWARFEmissionKind::Full);
        let (builder, _) = unit.module.create_debug_info_builder(
            true, language, main, directory, "effc", false, "", 0, "", kind, 0, false, false, "",
            "",
        );
        let files = names.values().map(|name| builder.create_file(name, directory)).collect();
        Self { context: unit.context, builder, files }
    }

    pub fn scope(&self, procedure: &Procedure, function: FunctionValue<'c>) -> Scope<'_, 'c> {
        /// Only the line table has lines, since `bind` can change no others.
        const DECLARED_AT: u32 = 0;
        let position = procedure.position.expect("with `-g`, each procedure has a position");
        let file = self.files[position.file];
        let subprogram = self.builder.create_function(
            file.as_debug_info_scope(),
            &procedure.name,
            None,
            file,
            DECLARED_AT,
            self.builder.create_subroutine_type(file, None, &[], DIFlags::ZERO),
            true,
            true,
            position.line,
            DIFlags::ZERO,
            false,
        );
        function.set_subprogram(subprogram);
        Scope { info: self, subprogram, file: position.file }
    }

    pub fn finish(self) {
        self.builder.finalize();
    }
}

impl<'c> Scope<'_, 'c> {
    /// What the builder makes next comes from the position.
    pub fn locate(&self, builder: &Builder<'c>, Position { file, line, column }: Position) {
        let (info, mut scope) = (self.info, self.subprogram.as_debug_info_scope());
        // Code inlined from another file needs a scope that names that file.
        if file != self.file {
            let block = info.builder.create_lexical_block(scope, info.files[file], line, column);
            scope = block.as_debug_info_scope();
        }
        let location = info.builder.create_debug_location(info.context, line, column, scope, None);
        builder.set_current_debug_location(location);
    }
}
