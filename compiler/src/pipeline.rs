//! The stages in order, from the typed tree to an object. It does no I/O of its own.

use effc_base::diagnostic::Diagnostic;
use effc_base::source::Sources;
use effc_front::types;
use effc_middle::passes::Runner;
use effc_middle::pipeline::{self as middle, Failure, Until};
use effc_middle::{core, optimise};

use crate::{llvm, machine};

/// A form of the program that `--emit` can print, in pipeline order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, clap::ValueEnum)]
pub enum Stage {
    /// The syntax tree
    Syntax,
    /// The typed tree
    Types,
    /// Core, as monomorphised
    Core,
    /// Core, after the optimiser
    Optimised,
    /// Core, with each clause classified and the functions that need CPS marked
    Control,
    /// The machine language, after the CPS translation
    Machine,
    /// LLVM IR, after LLVM's optimiser
    Llvm,
    /// Assembly
    Asm,
}

#[derive(Clone, Copy, Hash)]
pub struct Options {
    pub optimise: bool,
    pub debug: bool,
    pub target: llvm::Target,
    /// Where to stop and print, instead of making an object.
    pub emit: Option<Stage>,
}

/// What `cc` needs, besides the runtime, to link the object files: the first go before them, and the
/// last after.
pub const LINK_FLAGS: [&[&str]; 2] =
    [&["-no-pie", "-Wl,--gc-sections"], &["-Wl,--as-needed", "-lm"]];

pub struct Compiled {
    /// Object files, or the text of a stage.
    pub files: Vec<Vec<u8>>,
    /// The C functions that it calls.
    pub foreigns: Vec<core::Foreign>,
}

impl Compiled {
    fn text(text: String) -> Self {
        Self { files: vec![text.into_bytes()], foreigns: Vec::new() }
    }
}

/// The names that `--skip-pass` takes.
pub fn skippable_passes() -> impl Iterator<Item = &'static str> {
    optimise::pass_names().chain([LLVM_OPTIMISER])
}

const LLVM_OPTIMISER: &str = "llvm";

pub fn compile(
    program: &types::tree::Program,
    sources: &Sources,
    options: Options,
    runner: &mut Runner,
) -> Result<Compiled, Failure> {
    compile_with(program, sources, options, llvm::Services::default(), runner)
}

pub fn compile_with(
    program: &types::tree::Program,
    sources: &Sources,
    options: Options,
    services: llvm::Services<'_>,
    runner: &mut Runner,
) -> Result<Compiled, Failure> {
    let text = |text: String| Ok(Compiled::text(text));
    if options.emit == Some(Stage::Types) {
        return text(types::print(program));
    }
    if let Some(external) = program.declarations.externals.values().find(|it| !it.is_complete) {
        let error = Diagnostic::error(external.span, "the header of this has not been read");
        return Err(Failure::Refused(error));
    }
    let until = match options.emit {
        Some(Stage::Core) => Until::Lowered,
        Some(Stage::Optimised) => Until::Optimised,
        _ => Until::Finished,
    };
    let level = middle::Options { optimise: options.optimise, debug: options.debug, until };
    let core = middle::compile(program, sources, level, runner)?;
    if matches!(options.emit, Some(Stage::Core | Stage::Optimised | Stage::Control)) {
        return text(core::print(&core));
    }
    let (Options { optimise, debug, .. }, foreigns) = (options, core.foreigns.clone());
    // Core is freed here, before LLVM needs the memory.
    let names = machine::Names::of(program, sources);
    let lower = move || machine::lower(core, sources, &names, machine::Options { optimise, debug });
    let mut machine = runner.timed("machine", lower);
    let optimise = optimise && !runner.options.skip.iter().any(|pass| pass == LLVM_OPTIMISER);
    if optimise && options.emit != Some(Stage::Machine) {
        runner.timed("machine-optimise", || machine::optimise(&mut machine));
    }
    runner
        .check("machine", || machine::check(&machine))
        .map_err(|fault| level.other_level(fault))?;
    let output = match options.emit {
        Some(Stage::Machine) => return text(machine::print(&machine)),
        Some(Stage::Llvm) => llvm::Output::Ir,
        Some(Stage::Asm) => llvm::Output::Assembly,
        _ => llvm::Output::Object,
    };
    machine::choose_symbols(&mut machine);
    let options = llvm::Options { optimise, debug, output, target: options.target };
    let files = llvm::emit(&machine, sources, options, services, runner)?;
    Ok(Compiled { files, foreigns: foreigns.into_values().collect() })
}
