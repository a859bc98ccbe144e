//! The machine language to object files. Only this module knows LLVM.

mod access;
mod debug_info;
mod instructions;
mod module;
mod partition;
mod pool;

use std::sync::Once;

use inkwell::OptimizationLevel;
use inkwell::context::Context;
use inkwell::llvm_sys::support::LLVMParseCommandLineOptions;
use inkwell::passes::PassBuilderOptions;
use inkwell::targets::{
    CodeModel, FileType, InitializationConfig, RelocMode, Target, TargetMachine, TargetTriple,
};

use crate::machine::Program;
use crate::passes::{Fault, Runner};
use crate::source::Sources;
use partition::Share;

const TRIPLE: &str = "x86_64-unknown-linux-gnu";

/// The part of `default<O2>` that still finds something to do after effc's own optimiser. It must
/// not include `deadargelim`, which in LLVM 19 changes the result of a function that makes a
/// `musttail` call.
const PIPELINE: &str = "\
    function(mem2reg,early-cse,simplifycfg,instcombine<no-verify-fixpoint>),\
    cgscc(inline,function-attrs,function(\
        early-cse<memssa>,jump-threading,correlated-propagation,simplifycfg,instcombine<no-verify-fixpoint>,\
        tailcallelim,reassociate,loop-mssa(loop-rotate,licm,simple-loop-unswitch),loop(indvars,loop-deletion),\
        gvn,irce,dse,adce,simplifycfg,instcombine<no-verify-fixpoint>)),\
    globaldce,\
    function(loop-vectorize,early-cse,div-rem-pairs,simplifycfg<switch-range-to-icmp>)";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Output {
    /// LLVM's own language, after its optimiser.
    Ir,
    Assembly,
    Object,
}

#[derive(Clone, Copy)]
pub struct Options {
    pub optimise: bool,
    pub debug: bool,
    pub output: Output,
}

/// Gives object files, or one text.
pub fn emit(
    program: &Program,
    sources: &Sources,
    options: Options,
    runner: &mut Runner,
) -> Result<Vec<Vec<u8>>, Fault> {
    if options.debug || options.output != Output::Object {
        let sources = options.debug.then_some(sources);
        return Ok(vec![compile(program, &partition::whole(program), sources, options, runner)?]);
    }
    let (mut shares, passes) = (partition::divide(program, options.optimise), &runner.options);
    // The share without procedures has the data.
    shares.push(Share::default());
    shares.sort_by_key(|share| std::cmp::Reverse(share.weight));
    let (objects, runners) = pool::run(
        &shares,
        if passes.one_thread { 1 } else { pool::size() },
        || Runner::new(passes.clone()),
        |runner, share| compile(program, share, None, options, runner),
    );
    runners.into_iter().for_each(|own| runner.overlap(own));
    objects.into_iter().collect()
}

fn compile(
    program: &Program,
    share: &Share,
    sources: Option<&Sources>,
    options: Options,
    runner: &mut Runner,
) -> Result<Vec<u8>, Fault> {
    let fault = |message: &dyn std::fmt::Display| Fault(format!("in LLVM: {message}"));
    let (passes, level) = match (options.optimise, share.is_huge) {
        (true, false) => (PIPELINE, OptimizationLevel::Default),
        (true, true) => ("function(mem2reg,early-cse,simplifycfg)", OptimizationLevel::None),
        (false, _) => ("function(mem2reg)", OptimizationLevel::None),
    };
    let machine =
        target_machine(level).ok_or_else(|| fault(&"it cannot generate code for x86-64"))?;
    let context = Context::create();
    let module =
        runner.timed("llvm-build", || module::build(&context, &machine, program, share, sources));
    let module = module.map_err(|error| fault(&error))?;
    runner.verify("llvm", || module.verify().map_err(|message| message.to_string()))?;

    let tuning = PassBuilderOptions::create();
    tuning.set_loop_vectorization(false);
    tuning.set_loop_slp_vectorization(false);
    tuning.set_loop_interleaving(false);
    tuning.set_loop_unrolling(false);
    runner
        .timed("llvm-optimise", || module.run_passes(passes, &machine, tuning))
        .map_err(|error| fault(&error))?;
    runner.verify("LLVM's passes", || module.verify().map_err(|message| message.to_string()))?;
    let file_type = match options.output {
        Output::Ir => return Ok(module.print_to_string().to_bytes().to_vec()),
        Output::Assembly => FileType::Assembly,
        Output::Object => FileType::Object,
    };
    let buffer =
        runner.timed("llvm-generate", || machine.write_to_memory_buffer(&module, file_type));
    Ok(buffer.map_err(|error| fault(&error))?.as_slice().to_vec())
}

#[allow(unsafe_code, reason = "inkwell cannot set LLVM's options")]
fn initialise() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        Target::initialize_x86(&InitializationConfig::default());
        // A short loop that straddles two cache lines can run at half speed.
        let words =
            [c"effc".as_ptr(), c"-x86-experimental-pref-innermost-loop-alignment=6".as_ptr()];
        // SAFETY: these are C strings, and no other thread is in LLVM before this has returned.
        unsafe { LLVMParseCommandLineOptions(words.len() as i32, words.as_ptr(), c"".as_ptr()) };
    });
}

/// Baseline x86-64, so that an executable runs anywhere, and floats never use fused multiply-add.
fn target_machine(level: OptimizationLevel) -> Option<TargetMachine> {
    initialise();
    let triple = TargetTriple::create(TRIPLE);
    Target::from_triple(&triple).ok()?.create_target_machine(
        &triple,
        "x86-64",
        "",
        level,
        RelocMode::Static,
        CodeModel::Small,
    )
}
