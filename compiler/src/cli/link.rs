//! Links objects with the embedded runtime, using the system's C compiler.

use std::ffi::OsString;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use effc::llvm::Target;
use effc::pipeline::{Compiled, LINK_FLAGS};
use effc_base::diagnostic::Diagnostic;
use effc_base::source::Sources;

use super::arguments::Code;
use super::report::{self, Stop, reason};
use super::scratch::Scratch;

/// Empty if this build of effc could not make it.
fn runtime_for(target: Target) -> &'static [u8] {
    match target {
        Target::X86_64 => include_bytes!(concat!(env!("OUT_DIR"), "/x86_64.o")),
        Target::AArch64 => include_bytes!(concat!(env!("OUT_DIR"), "/aarch64.o")),
        Target::Native => runtime_for(Target::HOST),
    }
}

/// Gives the executable, which is in the scratch folder.
pub fn link(
    compiled: &Compiled,
    Code { link: options, target, debug, .. }: &Code,
    sources: &Sources,
    scratch: &Scratch,
) -> Result<PathBuf, Stop> {
    if runtime_for(*target).is_empty() {
        return Err(Stop::message(format!(
            "this effc was built without the runtime for {target}: run `rustup target add {}`, and build effc again",
            target.triple()
        )));
    }
    let [runtime, executable] = ["runtime.o", "program"].map(|name| scratch.path().join(name));
    let objects: Vec<PathBuf> = (0..compiled.files.len())
        .map(|index| scratch.path().join(format!("program{index}.o")))
        .collect();
    let written =
        objects.iter().zip(&compiled.files).try_for_each(|(path, bytes)| fs::write(path, bytes));
    written.and_then(|()| fs::write(&runtime, runtime_for(*target))).map_err(|error| {
        Stop::message(format!("cannot write to `{}`: {}", scratch.path().display(), reason(&error)))
    })?;
    let mut command = linker(*target, scratch)?;
    command.args(LINK_FLAGS[0]).arg("-o").arg(&executable).args(&objects);
    // The debugging information of Rust's library would be most of a small executable.
    command.args((!debug && options.objects.is_empty()).then_some("-Wl,--strip-debug"));
    for path in &options.objects {
        command.arg(absolute(
            path.as_path().try_exists().is_ok_and(|exists| exists).then_some(path).ok_or_else(
                || {
                    Stop::message(format!(
                        "cannot link `{}`: there is no such file",
                        path.display()
                    ))
                },
            )?,
        ));
    }
    command.arg(&runtime);
    for folder in options.folders.iter().map(|folder| absolute(folder)) {
        // The executable finds a shared library where the linker did.
        command.arg(prefixed("-L", &folder)).args(["-Xlinker", "-rpath", "-Xlinker"]).arg(folder);
    }
    command
        .args(options.libraries.iter().map(|name| prefixed("-l", name.as_ref())))
        .args(LINK_FLAGS[1]);
    command.env("LC_ALL", "C").env("TMPDIR", scratch.path()).stdin(Stdio::null());
    let output = command.output().map_err(|error| {
        let name = command.get_program().display();
        match error.kind() {
            ErrorKind::NotFound => Stop::message(format!(
                "linking needs a C compiler, and `{name}` was not found: {}",
                installing(*target)
            )),
            _ => Stop::message(format!("cannot run `{name}` to link: {}", reason(&error))),
        }
    })?;
    if output.status.success() {
        return Ok(executable);
    }
    Err(explain_failure(&String::from_utf8_lossy(&output.stderr), compiled, *target, sources))
}

/// Debian's packages of the C compiler, the linker and the C library's files.
fn packages(target: Target) -> [String; 3] {
    if target.runs_here() {
        return ["gcc", "binutils", "libc6-dev"].map(String::from);
    }
    let tools = format!("{}-linux-gnu", target.processor().replace('_', "-"));
    let architecture = if target == Target::AArch64 { "arm64" } else { "amd64" };
    [format!("gcc-{tools}"), format!("binutils-{tools}"), format!("libc6-dev-{architecture}-cross")]
}

fn installing(target: Target) -> String {
    let [compiler, _, library] = packages(target);
    format!("install one with `sudo apt-get install {compiler} {library}`, or name it in `CC`")
}

/// The command in `CC`, or else the target's usual C compiler.
fn linker(target: Target, scratch: &Scratch) -> Result<Command, Stop> {
    let mut build = cc::Build::new();
    // The crate obeys many variables that are meant for Cargo's builds, so it is shown only these.
    let shown = ["CC", "PATH"].into_iter().filter_map(|name| Some((name, env::var_os(name)?)));
    build
        .set_envs_snapshot(shown)
        .target(&target.triple())
        .host(&Target::HOST.triple())
        .opt_level(0)
        .debug(false)
        .no_default_flags(true)
        .warnings(false);
    build.cargo_metadata(false).cargo_warnings(false).cargo_output(false).out_dir(scratch.path());
    let compiler = build.try_get_compiler().map_err(|_| {
        Stop::message(format!("linking needs a C compiler: {}", installing(target)))
    })?;
    // The linker itself gets the whole environment.
    let found = compiler.to_command();
    let mut command = Command::new(found.get_program());
    command.args(found.get_args());
    Ok(command)
}

/// So that no name can be taken for an option or a response file.
fn absolute(path: &Path) -> PathBuf {
    std::path::absolute(path).unwrap_or_else(|_| Path::new(".").join(path))
}

fn prefixed(option: &str, value: &Path) -> OsString {
    let mut argument = OsString::from(option);
    argument.push(value);
    argument
}

fn explain_failure(
    complaint: &str,
    compiled: &Compiled,
    target: Target,
    sources: &Sources,
) -> Stop {
    let is_missing = |symbol: &str| {
        complaint.contains(&format!("undefined reference to `{symbol}'"))
            || complaint.contains(&format!("undefined symbol: {symbol}\n"))
    };
    let missing: Vec<Diagnostic> = compiled
        .foreigns
        .iter()
        .filter(|foreign| is_missing(&foreign.symbol))
        .map(|foreign| {
            Diagnostic::error(
                foreign.span,
                format!("the C function `{}` was not found", foreign.symbol),
            )
            .label("declared here")
            .hint("name its object file after the program's, or its library with `-l`")
        })
        .collect();
    if !missing.is_empty() {
        report::diagnostics(&missing, sources);
        return Stop::Rejected;
    }
    let lacks_tools = ["crt1.o", "cannot find -lc", "cannot find 'ld'"]
        .iter()
        .any(|sign| complaint.contains(sign));
    let [_, linker, library] = packages(target);
    let advice = if lacks_tools {
        format!(
            "\nInstall the linker and the C library's files with `sudo apt-get install {linker} {library}`"
        )
    } else if complaint.contains("wrong format") {
        format!("\nThe C compiler and every object file must be for {target}")
    } else {
        String::new()
    };
    Stop::message(format!("linking failed:\n{}{advice}", complaint.trim_end()))
}
