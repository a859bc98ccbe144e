//! Runs LLVM on one module.

use std::ffi::CStr;
use std::sync::Once;

use effc_middle::passes::{Fault, Runner};
use inkwell::OptimizationLevel;
use inkwell::context::Context;
use inkwell::llvm_sys::support::LLVMParseCommandLineOptions;
use inkwell::passes::PassBuilderOptions;
use inkwell::targets::{self, CodeModel, FileType, RelocMode, TargetMachine, TargetTriple};

use super::excerpt::Excerpt;
use super::{Output, Target, frames, module, target};
use crate::machine::Program;

/// The part of `default<O2>` that still finds something to do after effc's own optimiser. No pass
/// looks beyond one function.
const FOR_LOOPS: &str = "function(\
    early-cse,simplifycfg,instcombine<no-verify-fixpoint>,jump-threading,correlated-propagation,\
    tailcallelim,reassociate,loop-mssa(loop-rotate,licm,simple-loop-unswitch),loop(indvars,loop-deletion),\
    gvn,irce,simplifycfg,instcombine<no-verify-fixpoint>,\
    loop-mssa(loop-rotate,licm),loop(indvars,loop-deletion),loop-vectorize,div-rem-pairs,simplifycfg<switch-range-to-icmp;switch-to-lookup>)";
const FOR_STRAIGHT_CODE: &str = "function(\
    early-cse,instcombine<no-verify-fixpoint>,jump-threading,div-rem-pairs,simplifycfg<switch-range-to-icmp;switch-to-lookup>)";

const SETTINGS: &[&CStr] = &[
    // These passes take a tenth of the time, and make no benchmark faster.
    c"-enable-misched=false",
    c"-disable-constant-hoisting",
    c"-disable-postra-machine-licm",
    // A few conditional branches are predicted sooner than one indirect jump.
    c"-min-jump-table-entries=8",
    // One load of two words stalls if they have just been stored one by one, as roots and fields are.
    c"-combiner-store-merging=false",
];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Effort {
    None,
    /// For code that is cold or huge: only what takes linear time.
    Little,
    /// For code that has no loop and does not call itself.
    Moderate,
    Full,
}

impl Effort {
    /// Whether it uses LLVM's quick instruction selector and register allocator.
    pub fn is_quick(self) -> bool {
        self <= Self::Little
    }

    fn passes(self) -> Option<&'static str> {
        match self {
            Self::None => None,
            Self::Little => Some("function(early-cse,simplifycfg)"),
            Self::Moderate => Some(FOR_STRAIGHT_CODE),
            Self::Full => Some(FOR_LOOPS),
        }
    }
}

/// Keeps the target machines, which take as long to make as a small module takes to compile.
#[derive(Default)]
pub struct Generator {
    quick: Option<TargetMachine>,
    thorough: Option<TargetMachine>,
}

impl Generator {
    /// With `data`, the module also has that program's data, and calls its procedures by name.
    pub fn run(
        &mut self,
        excerpt: &Excerpt,
        data: Option<&Program>,
        output: Output,
        runner: &mut Runner,
    ) -> Result<Vec<u8>, Fault> {
        let fault = |message: &dyn std::fmt::Display| Fault(format!("in LLVM: {message}"));
        let (machine, level) = match excerpt.effort.is_quick() {
            true => (&mut self.quick, OptimizationLevel::None),
            false => (&mut self.thorough, OptimizationLevel::Default),
        };
        *machine = machine.take().or_else(|| target_machine(excerpt.target, level));
        let machine =
            machine.as_ref().ok_or_else(|| fault(&format!("it has no {}", excerpt.target)))?;
        let context = Context::create();
        let module = runner.timed("llvm-build", || module::build(&context, machine, excerpt, data));
        let module = module.map_err(|error| fault(&error))?;
        let verify = || module.verify().map_err(|message| message.to_string());
        runner.verify("llvm", verify)?;
        if let Some(passes) = excerpt.effort.passes() {
            let tuning = PassBuilderOptions::create();
            tuning.set_loop_vectorization(false);
            tuning.set_loop_slp_vectorization(false);
            tuning.set_loop_interleaving(false);
            tuning.set_loop_unrolling(false);
            runner
                .timed("llvm-optimise", || module.run_passes(passes, machine, tuning))
                .map_err(|error| fault(&error))?;
            runner.timed("llvm-optimise", || frames::sink_addresses(&module));
            runner.verify("LLVM's passes", verify)?;
        }
        let file_type = match output {
            Output::Ir => return Ok(module.print_to_string().to_bytes().to_vec()),
            Output::Assembly => FileType::Assembly,
            Output::Object => FileType::Object,
        };
        let buffer =
            runner.timed("llvm-generate", || machine.write_to_memory_buffer(&module, file_type));
        Ok(buffer.map_err(|error| fault(&error))?.as_slice().to_vec())
    }
}

#[allow(unsafe_code, reason = "inkwell cannot set LLVM's options")]
fn initialise() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        target::register();
        let words = [&[c"effc"], SETTINGS, target::SETTINGS].concat();
        let words: Vec<_> = words.into_iter().map(CStr::as_ptr).collect();
        // SAFETY: these are C strings, and no other thread is in LLVM before this has returned.
        unsafe { LLVMParseCommandLineOptions(words.len() as i32, words.as_ptr(), c"".as_ptr()) };
    });
}

/// Floats never use fused multiply-add, since no instruction has the flag that would allow it.
fn target_machine(target: Target, level: OptimizationLevel) -> Option<TargetMachine> {
    initialise();
    let [model, features] = target.model();
    let triple = TargetTriple::create(&target.triple());
    targets::Target::from_triple(&triple).ok()?.create_target_machine(
        &triple,
        &model,
        &features,
        level,
        RelocMode::Static,
        CodeModel::Small,
    )
}
