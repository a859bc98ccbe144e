//! The stages in order, from a file to an object. It does no I/O of its own.

use std::path::Path;

use crate::diagnostic::Diagnostic;
use crate::passes::{Fault, PassOptions, Runner};
use crate::source::{self, FileId, FileSystem, Sources};
use crate::syntax::tree::File;
use crate::types::{Checker, Dialect};
use crate::{control, core, effects, llvm, machine, optimise, syntax, types};

/// A form of the program that `--emit` can print, in pipeline order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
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

/// The main file, before the dialect is known.
pub struct Parsed {
    pub sources: Sources,
    pub id: FileId,
    pub tree: Result<File, Diagnostic>,
}

/// Fails, with the end of a sentence, only if the file cannot be read as text.
pub fn parse(
    file_system: &dyn FileSystem,
    path: &Path,
    dialect: Option<Dialect>,
) -> Result<Parsed, String> {
    let language = Dialect::language_of(dialect, path);
    let text = source::decode(&file_system.read(path)?)?;
    let mut sources = Sources::default();
    let id = sources.add(path.into(), &text, false);
    Ok(Parsed { tree: syntax::parse(id, &text, language), sources, id })
}

/// Checks the program. Its errors and warnings are in the checker.
pub fn check<'a>(
    parsed: Parsed,
    file_system: &'a dyn FileSystem,
    dialect: Option<Dialect>,
    options: &types::Options,
) -> Checker<'a> {
    let Parsed { sources, id, tree } = parsed;
    let chosen = dialect.or(tree.as_ref().ok().map(Dialect::of)).unwrap_or(Dialect::Eff5);
    let mut checker = Checker::new(sources, file_system, chosen, options.clone());
    let file = match tree {
        Ok(file) => file,
        Err(error) => {
            checker.report(error);
            return checker;
        }
    };
    checker.check_main(id, &file);
    if dialect.or(Dialect::stated_in(&file)).is_none() && chosen != Dialect::OCaml {
        question_dialect(&mut checker, chosen, (id, &file), file_system, options);
    }
    if !checker.has_errors() {
        let effects = effects::infer(&checker.program);
        checker.diagnostics.extend(effects.warnings(&checker.program, &checker.sources));
    }
    checker
}

/// Reads the program in Eff's other dialect too, if that could explain an error or change a result.
fn question_dialect(
    checker: &mut Checker<'_>,
    guess: Dialect,
    (id, file): (FileId, &File),
    file_system: &dyn FileSystem,
    options: &types::Options,
) {
    let disputed = checker.disputed_name().filter(|_| file.uses_instances);
    if !checker.has_errors() && disputed.is_none() {
        return;
    }
    let (other, mut sources) = (Dialect::eff(guess == Dialect::Eff5), Sources::default());
    sources.add(checker.sources[id].path.clone(), &checker.sources[id].text, false);
    let mut second = Checker::new(sources, file_system, other, options.clone());
    second.check_main(id, file);
    if second.has_errors() {
        return;
    }
    match (checker.diagnostics.iter_mut().find(|each| each.is_error()), disputed) {
        (Some(error), _) => error.hints.push(format!(
            "this would compile as {}: {}",
            other.names().0,
            other.statement()
        )),
        (None, Some(span)) => checker.report(
            Diagnostic::error(span, "this program could be in either dialect, Eff 3 or Eff 5")
                .label("this means something else in each")
                .hint(format!("for integers of 63 bits, {}", Dialect::Eff5.statement()))
                .hint(format!("for unbounded ones, {}", Dialect::Eff3.statement())),
        ),
        (None, None) => {}
    }
}

#[derive(Clone, Copy)]
pub struct Options {
    pub optimise: bool,
    pub debug: bool,
    pub target: llvm::Target,
    /// Where to stop and print, instead of making an object.
    pub emit: Option<Stage>,
}

impl Options {
    /// A stage that cannot be skipped meets other code at the other level.
    fn other_level(self, fault: Fault) -> Fault {
        fault.avoided_by(if self.optimise { "-O0" } else { "-O2" })
    }
}

pub enum Failure {
    /// The program passes a limit.
    Refused(Diagnostic),
    Fault(Fault),
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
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
    pub fn text(text: String) -> Self {
        Self { files: vec![text.into_bytes()], foreigns: Vec::new() }
    }
}

/// Refuses what a build would: the limits on a program are all met by the time that it is lowered.
pub fn admit(program: &types::tree::Program, sources: &Sources) -> Result<(), Failure> {
    core::lower(program, sources, core::Options { debug: false })
        .map(drop)
        .map_err(Failure::Refused)
}

/// Core as far as the control analysis, or an earlier stage that is to be printed. It is always checked.
pub fn middle(
    program: &types::tree::Program,
    sources: &Sources,
    options: Options,
    runner: &mut Runner,
) -> Result<core::Program, Failure> {
    let core = transform(program, sources, options, runner)?;
    let Err(fault) = runner.check("the last pass", || core::check(&core)) else { return Ok(core) };
    // Checking after every pass costs too much to do until there is one to blame.
    let mut careful = Runner::new(PassOptions { verify: true, ..runner.options.clone() });
    transform(program, sources, options, &mut careful)?;
    Err(fault.into())
}

fn transform(
    program: &types::tree::Program,
    sources: &Sources,
    options: Options,
    runner: &mut Runner,
) -> Result<core::Program, Failure> {
    runner.verify("types", || types::check(program))?;
    let lowered = runner.timed("monomorphise", || {
        core::lower(program, sources, core::Options { debug: options.debug })
    });
    let mut core = lowered.map_err(Failure::Refused)?;
    runner.verify("monomorphise", || core::check(&core))?;
    runner.required("split", &mut core, core::split_huge_functions)?;
    if options.emit == Some(Stage::Core) {
        return Ok(core);
    }
    if options.optimise {
        optimise::optimise(&mut core, runner)?;
    }
    if options.emit == Some(Stage::Optimised) {
        return Ok(core);
    }
    control::expand_wildcards(&mut core, runner)?;
    control::analyse(&mut core, runner).map_err(|fault| options.other_level(fault))?;
    if options.optimise {
        optimise::after_control(&mut core, runner)?;
    }
    Ok(core)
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
    let core = middle(program, sources, options, runner)?;
    if matches!(options.emit, Some(Stage::Core | Stage::Optimised | Stage::Control)) {
        return text(core::print(&core));
    }
    let (Options { optimise, debug, .. }, foreigns) = (options, core.foreigns.clone());
    // Core is freed here, before LLVM needs the memory.
    let lower = move || machine::lower(&core, sources, machine::Options { optimise, debug });
    let machine = runner.timed("machine", lower);
    runner
        .check("machine", || machine::check(&machine))
        .map_err(|fault| options.other_level(fault))?;
    let output = match options.emit {
        Some(Stage::Machine) => return text(machine::print(&machine)),
        Some(Stage::Llvm) => llvm::Output::Ir,
        Some(Stage::Asm) => llvm::Output::Assembly,
        _ => llvm::Output::Object,
    };
    let optimise = optimise && !runner.options.skip.iter().any(|pass| pass == LLVM_OPTIMISER);
    let options = llvm::Options { optimise, debug, output, target: options.target };
    let files = llvm::emit(&machine, sources, options, services, runner)?;
    Ok(Compiled { files, foreigns: foreigns.into_values().collect() })
}
