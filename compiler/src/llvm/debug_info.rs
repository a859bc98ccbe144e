//! DWARF line tables and function names, for `-g`.

use inkwell::context::Context;
use inkwell::debug_info::{
    AsDIScope, DIFile, DIFlags, DIFlagsConstants, DILocation, DISubprogram, DWARFEmissionKind,
    DWARFSourceLanguage, DebugInfoBuilder, debug_metadata_version,
};
use inkwell::module::FlagBehavior;
use inkwell::values::FunctionValue;

use super::module::Unit;
use crate::index::IdVec;
use crate::machine::Procedure;
use crate::source::{FileId, Sources, Span};

pub struct DebugInfo<'c, 's> {
    context: &'c Context,
    builder: DebugInfoBuilder<'c>,
    sources: &'s Sources,
    files: IdVec<FileId, DIFile<'c>>,
}

/// A function, and the file that it is in.
pub type Scope<'c> = (DISubprogram<'c>, FileId);

impl<'c, 's> DebugInfo<'c, 's> {
    pub fn new(unit: &Unit<'c, '_>, sources: &'s Sources) -> Self {
        let int = unit.context.i32_type();
        unit.module.add_basic_value_flag(
            "Debug Info Version",
            FlagBehavior::Warning,
            int.const_int(debug_metadata_version().into(), false),
        );
        let main = sources
            .iter()
            .find(|(_, file)| !file.is_library)
            .map_or(String::new(), |(_, file)| file.name());
        // DWARF has no code for Eff, and a debugger asks least of C.
        let (language, kind) = (DWARFSourceLanguage::C, DWARFEmissionKind::Full);
        let (builder, _) = unit.module.create_debug_info_builder(
            true,
            language,
            &main,
            &sources.directory,
            "effc",
            false,
            "",
            0,
            "",
            kind,
            0,
            false,
            false,
            "",
            "",
        );
        let files = sources
            .iter()
            .map(|(_, file)| builder.create_file(&file.name(), &sources.directory))
            .collect();
        Self { context: unit.context, builder, sources, files }
    }

    pub fn subprogram(&mut self, procedure: &Procedure, function: FunctionValue<'c>) -> Scope<'c> {
        let (file, line) = (
            self.files[procedure.span.file],
            self.sources.line_and_column(procedure.span).0 as u32,
        );
        let ty = self.builder.create_subroutine_type(file, None, &[], DIFlags::ZERO);
        let subprogram = self.builder.create_function(
            file.as_debug_info_scope(),
            &procedure.name,
            None,
            file,
            line,
            ty,
            true,
            true,
            line,
            DIFlags::ZERO,
            false,
        );
        function.set_subprogram(subprogram);
        (subprogram, procedure.span.file)
    }

    pub fn location(&mut self, (subprogram, file): Scope<'c>, span: Span) -> DILocation<'c> {
        let (line, column) = self.sources.line_and_column(span);
        let mut scope = subprogram.as_debug_info_scope();
        // Code inlined from another file needs a scope that names that file.
        if span.file != file {
            scope = self
                .builder
                .create_lexical_block(scope, self.files[span.file], line as u32, column as u32)
                .as_debug_info_scope();
        }
        self.builder.create_debug_location(self.context, line as u32, column as u32, scope, None)
    }

    pub fn finish(self) {
        self.builder.finalize();
    }
}
