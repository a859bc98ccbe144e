//! Compiles a program in this process, which saves loading LLVM twice for each.

use std::path::{Path, PathBuf};
use std::process::Command;

use effc::passes::{Fault, PassOptions, Runner};
use effc::pipeline::{self, Failure};
use effc::source::FileSystem;
use effc::types::{self, Dialect};

use crate::program::Program;

impl FileSystem for Program {
    fn read(&self, _: &Path) -> Result<Vec<u8>, String> {
        Ok(self.text().into_bytes())
    }

    fn identify(&self, _: &Path) -> Option<PathBuf> {
        None
    }
}

/// Makes the executable `main` in the folder, checking every IR after every pass.
pub fn build(program: &Program, optimise: bool, folder: &Path) -> Result<(), String> {
    let object = std::panic::catch_unwind(|| compile(program, optimise))
        .map_err(|_| "the compiler panicked")??;
    std::fs::write(folder.join("main.o"), object).map_err(|error| error.to_string())?;
    let mut linker = Command::new("cc");
    linker
        .args([
            "-no-pie",
            "-Wl,--gc-sections",
            "-o",
            "main",
            "main.o",
            env!("EFFC_RUNTIME_OBJECT"),
            "-lm",
        ])
        .current_dir(folder);
    let output = linker.output().map_err(|error| error.to_string())?;
    if output.status.success() {
        Ok(())
    } else {
        Err(String::from_utf8_lossy(&output.stderr).into())
    }
}

fn compile(program: &Program, optimise: bool) -> Result<Vec<u8>, String> {
    let dialect = if program.dialect == "eff3" { Dialect::Eff3 } else { Dialect::Eff5 };
    let checker = pipeline::check(
        pipeline::parse(program, Path::new("main.eff"))?,
        program,
        Some(dialect),
        &types::Options::default(),
    );
    let mut runner = Runner::new(PassOptions { verify: true, ..PassOptions::default() });
    match pipeline::compile(
        &checker.program,
        &checker.sources,
        pipeline::Options { optimise, debug: false, emit: None },
        &mut runner,
    ) {
        Ok(compiled) => Ok(compiled.bytes),
        Err(Failure::Fault(Fault(fault))) => Err(fault),
        Err(Failure::Refused(error)) => Err(error.title),
    }
}
