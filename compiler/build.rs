//! Generates the parser, and builds the runtime library that the compiler embeds.

use std::env;
use std::error::Error;
use std::path::PathBuf;
use std::process::Command;

fn main() -> Result<(), Box<dyn Error>> {
    lalrpop::Configuration::new()
        .use_cargo_dir_conventions()
        .emit_rerun_directives(true)
        .process()?;
    build_runtime()
}

/// Cargo cannot yet make a dependency a static library with its own profile, so this runs it again.
fn build_runtime() -> Result<(), Box<dyn Error>> {
    let target = PathBuf::from(env::var("OUT_DIR")?).join("runtime");
    let mut cargo = Command::new(env::var("CARGO")?);
    cargo.args(["rustc", "--manifest-path", "../runtime/Cargo.toml", "--profile", "runtime"]);
    cargo.args(["--crate-type", "staticlib", "--target-dir"]).arg(&target);
    // After link-time optimisation all of it is one small object, which links faster than the archive.
    let object = target.join("runtime.o");
    cargo.arg("--").arg(format!("--emit=obj={}", object.display()));
    // What wraps or instruments the compiler's own build, such as clippy, is not meant for this one.
    for variable in ["RUSTC_WORKSPACE_WRAPPER", "RUSTFLAGS", "CARGO_BUILD_TARGET"] {
        cargo.env_remove(variable);
    }
    // Executables run on any x86-64 processor, whatever the compiler itself is built for.
    cargo.env("CARGO_ENCODED_RUSTFLAGS", "-Ctarget-cpu=x86-64");
    if !cargo.status()?.success() {
        return Err("the runtime library failed to build".into());
    }
    println!("cargo::rustc-env=EFFC_RUNTIME_OBJECT={}", object.display());
    println!("cargo::rustc-env=EFFC_TARGET={}", env::var("TARGET")?);
    println!("cargo::rerun-if-changed=../runtime");
    Ok(())
}
