//! Makes a program's executable, in the working folder.

use std::path::Path;
use std::process::Command;
use std::sync::LazyLock;

use effc::pipeline::{self, LINK_FLAGS};
use effc_front::pipeline::Checked;
use effc_middle::passes::{Fault, PassOptions, Runner};
use effc_middle::pipeline::Failure;

use super::Way;
use crate::emulation::{is_emulated, target};
use crate::program::{Files, main_file};

pub const EXECUTABLE: &str = "main";

/// It takes half the time of the usual linker, where it is installed.
static HAS_GOLD: LazyLock<bool> =
    LazyLock::new(|| Command::new("ld.gold").arg("--version").output().is_ok());

/// Every IR is checked after every pass.
pub fn build(files: &Files, checked: &Checked, way: &Way) -> Result<(), String> {
    if let Some(compiler) = &way.compiler {
        return build_with(compiler, files, way);
    }
    let mut runner = Runner::new(PassOptions {
        verify: true,
        skip: way.skip.clone(),
        growth_percent: way.growth_percent,
        one_thread: true,
        ..PassOptions::default()
    });
    let options = pipeline::Options {
        optimise: way.optimise,
        debug: way.debug,
        target: target(),
        emit: None,
    };
    match pipeline::compile(&checked.program, &checked.sources, options, &mut runner) {
        Ok(compiled) => link(&compiled.files),
        Err(Failure::Fault(Fault(fault))) => Err(fault),
        Err(Failure::Refused(error)) => Err(error.title),
    }
}

fn build_with(compiler: &Path, files: &Files, way: &Way) -> Result<(), String> {
    for (name, text) in &files.texts {
        std::fs::write(name, text).expect("the folder can be written");
    }
    let mut effc = Command::new(compiler);
    effc.args(["build", &main_file(files.dialect), "--verify", "-o", EXECUTABLE]);
    effc.args([files.dialect_flag(), way.level()]);
    // Its warnings come first.
    complete(effc.args(way.flags())).map_err(|errors| {
        errors.rfind("Internal error").map_or(errors.clone(), |at| errors[at..].into())
    })
}

/// Its error means that OCaml refuses the program.
pub fn build_with_ocaml(ocamlopt: &Path, files: &Files) -> Result<(), String> {
    // With an empty interface, a top-level name may keep a weak type.
    for (name, text) in [("main.mli", ""), ("main.ml", &files.texts["main.ml"])] {
        std::fs::write(name, text).expect("the folder can be written");
    }
    complete(Command::new(ocamlopt).args(["-w", "-a", "main.mli", "main.ml", "-o", EXECUTABLE]))
}

fn link(objects: &[Vec<u8>]) -> Result<(), String> {
    let processor = target().processor();
    let mut linker = Command::new(if is_emulated() {
        format!("{processor}-linux-gnu-gcc")
    } else {
        "cc".into()
    });
    linker.args(HAS_GOLD.then_some("-fuse-ld=gold")).args(LINK_FLAGS[0]).args(["-o", EXECUTABLE]);
    for (index, object) in objects.iter().enumerate() {
        let name = format!("main{index}.o");
        std::fs::write(&name, object).expect("the folder can be written");
        linker.arg(name);
    }
    complete(linker.arg(format!("{}/{processor}.o", env!("OUT_DIR"))).args(LINK_FLAGS[1]))
}

/// Fails with what the command wrote to standard error.
fn complete(command: &mut Command) -> Result<(), String> {
    let output = command.output().expect("the command can be run");
    if output.status.success() {
        Ok(())
    } else {
        Err(String::from_utf8_lossy(&output.stderr).into())
    }
}
