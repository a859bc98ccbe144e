//! Compiles a program in this process, which saves loading LLVM twice for each.

use std::path::{Path, PathBuf};
use std::process::Command;

use effc::passes::{Fault, PassOptions, Runner};
use effc::pipeline::{self, Failure, LINK_FLAGS};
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
    let objects = std::panic::catch_unwind(|| compile(program, optimise))
        .map_err(|_| "the compiler panicked")??;
    let mut linker = Command::new("cc");
    linker.current_dir(folder).args(LINK_FLAGS[0]).args(["-o", "main"]);
    for (index, object) in objects.iter().enumerate() {
        let name = format!("main{index}.o");
        std::fs::write(folder.join(&name), object).map_err(|error| error.to_string())?;
        linker.arg(name);
    }
    linker.arg(env!("EFFC_RUNTIME_OBJECT")).args(LINK_FLAGS[1]);
    let output = linker.output().map_err(|error| error.to_string())?;
    if output.status.success() {
        Ok(())
    } else {
        Err(String::from_utf8_lossy(&output.stderr).into())
    }
}

fn compile(program: &Program, optimise: bool) -> Result<Vec<Vec<u8>>, String> {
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
        Ok(compiled) => Ok(compiled.files),
        Err(Failure::Fault(Fault(fault))) => Err(fault),
        Err(Failure::Refused(error)) => Err(error.title),
    }
}
