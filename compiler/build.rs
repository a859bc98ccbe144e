//! Builds the runtime libraries that the compiler embeds.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

const PROCESSORS: [&str; 2] = ["x86_64", "aarch64"];
/// Debian's compiler can have the other target's library where rustup's does not.
const SYSTEM_RUSTC: &str = "/usr/bin/rustc";

fn main() -> Result<(), Box<dyn Error>> {
    let (folder, own_rustc) = (PathBuf::from(env::var("OUT_DIR")?), env::var("RUSTC")?);
    for processor in PROCESSORS {
        let triple = format!("{processor}-unknown-linux-gnu");
        let object = folder.join(format!("{processor}.o"));
        let build =
            |rustc| has_library(rustc, &triple) && build_runtime(rustc, &triple, &object).is_some();
        if ![&own_rustc, SYSTEM_RUSTC].into_iter().any(build) {
            if processor == env::var("CARGO_CFG_TARGET_ARCH")? {
                return Err("the runtime library failed to build".into());
            }
            fs::write(object, [])?;
        }
    }
    println!("cargo::rerun-if-changed=../runtime");
    Ok(())
}

/// Also has Cargo run this again when that compiler gains a target.
fn has_library(rustc: &str, triple: &str) -> bool {
    let Ok(answer) = Command::new(rustc).args(["--print", "sysroot"]).output() else {
        return false;
    };
    let targets = Path::new(String::from_utf8_lossy(&answer.stdout).trim()).join("lib/rustlib");
    if targets.exists() {
        println!("cargo::rerun-if-changed={}", targets.display());
    }
    targets.join(triple).join("lib").exists()
}

/// Cargo cannot yet make a dependency a static library with its own profile, so this runs it again.
fn build_runtime(rustc: &str, triple: &str, object: &Path) -> Option<()> {
    let mut cargo = Command::new(env::var_os("CARGO")?);
    cargo.args(["rustc", "--manifest-path", "../runtime/Cargo.toml", "--profile", "runtime"]);
    cargo.args(["--crate-type", "staticlib", "--target", triple, "--target-dir"]);
    // After link-time optimisation all of it is one small object, which links faster than the archive.
    let folder = object.with_extension("");
    let made = folder.join("runtime.o");
    cargo.arg(&folder).arg("--").arg(format!("--emit=obj={}", made.display()));
    // What wraps or tunes the compiler's own build, such as clippy or a choice of processor, is not
    // meant for this one: executables run on their target's oldest model.
    cargo.env_remove("RUSTC_WORKSPACE_WRAPPER").env("CARGO_ENCODED_RUSTFLAGS", "");
    cargo.env("RUSTC", rustc);
    if !cargo.status().ok()?.success() {
        println!("cargo::warning={rustc} could not build the runtime for {triple}");
        return None;
    }
    fs::copy(made, object).ok().map(drop)
}
