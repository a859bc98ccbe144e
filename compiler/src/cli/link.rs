//! Links objects with the embedded runtime, using the system's C compiler.

use std::ffi::{OsStr, OsString};
use std::io::{self, ErrorKind, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use effc::llvm::Target;
use effc::pipeline::LINK_FLAGS;
use effc_base::diagnostic::Diagnostic;
use effc_middle::core::Foreign;
use serde::{Deserialize, Serialize};

use super::arguments::{Code, Link};
use super::c_sources;
use super::cache::{Cache, hash};
use super::program::Program;
use super::project::Project;
use super::report::{self, Stop, reason};
use super::scratch::Scratch;
use super::translate::{Translation, key};
use super::witness::Witness;

/// The record of a link.
#[derive(Serialize, Deserialize)]
struct Linked {
    /// A hash of the objects, and of the environment that the linker had.
    given: u128,
    witness: Witness,
    executable: Vec<u8>,
}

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
    program: &Program,
    compiled: &Translation,
    code: &Code,
    cache: Option<&Cache>,
    scratch: &Scratch,
) -> Result<PathBuf, Stop> {
    let executable = scratch.path().join("program");
    let mut options = code.link.clone();
    if let Some(project) = &program.project {
        options.objects.extend(c_sources::compile(project, code, cache, scratch)?);
        add_libraries(project, &mut options);
    }
    let Link { objects, libraries, folders } = &options;
    // No linker tells all the places where it has looked for a library, nor does a script that stands for one.
    let is_plain = objects.is_empty()
        && libraries.is_empty()
        && folders.is_empty()
        && env::var_os("CC").is_none();
    let Some(cache) = cache.filter(|_| is_plain) else {
        return run_linker(compiled, code, &options, &executable, None, scratch)
            .map(|()| executable);
    };
    let (key, given) =
        (hash(key(program, code)), hash((&compiled.files, Vec::from_iter(env::vars_os()))));
    if let Some(known) = cache.load::<Linked>(key)
        && known.given == given
        && known.witness.finds_no_change()
    {
        write_executable(&executable, &known.executable)
            .map_err(|error| unwritable(scratch, &error))?;
        return Ok(executable);
    }
    let witness = Witness::default();
    run_linker(compiled, code, &options, &executable, Some(&witness), scratch)?;
    if let Ok(executable) = fs::read(&executable) {
        cache.store(key, &Linked { given, witness, executable });
    }
    Ok(executable)
}

fn add_libraries(project: &Project, options: &mut Link) {
    for package in project.users_first() {
        options.libraries.extend(package.c.libraries.iter().map(Into::into));
        options.folders.extend(package.c.library_folders.iter().cloned());
    }
}

fn write_executable(path: &Path, bytes: &[u8]) -> io::Result<()> {
    fs::File::options().write(true).create_new(true).mode(0o777).open(path)?.write_all(bytes)
}

pub fn unwritable(scratch: &Scratch, error: &io::Error) -> Stop {
    Stop::message(format!("cannot write to `{}`: {}", scratch.path().display(), reason(error)))
}

fn run_linker(
    compiled: &Translation,
    Code { link: given, target, debug, .. }: &Code,
    options: &Link,
    executable: &Path,
    witness: Option<&Witness>,
    scratch: &Scratch,
) -> Result<(), Stop> {
    if runtime_for(*target).is_empty() {
        return Err(Stop::message(format!(
            "this effc was built without the runtime for {target}: run `rustup target add {}`, and build effc again",
            target.triple()
        )));
    }
    let runtime = scratch.path().join("runtime.o");
    let objects: Vec<PathBuf> = (0..compiled.files.len())
        .map(|index| scratch.path().join(format!("program{index}.o")))
        .collect();
    let written =
        objects.iter().zip(&compiled.files).try_for_each(|(path, bytes)| fs::write(path, bytes));
    written
        .and_then(|()| fs::write(&runtime, runtime_for(*target)))
        .map_err(|error| unwritable(scratch, &error))?;
    let mut command = linker(*target, scratch.path())?;
    command.args(LINK_FLAGS[0]).arg("-o").arg(executable).args(&objects);
    command.args(witness.map(|_| "-Wl,--trace"));
    // The debugging information of Rust's library would be most of a small executable.
    command.args((!debug && given.objects.is_empty()).then_some("-Wl,--strip-debug"));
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
    let output = command.output().map_err(|error| cannot_run(&command, &error, *target))?;
    if !output.status.success() {
        return Err(explain_failure(&String::from_utf8_lossy(&output.stderr), compiled, *target));
    }
    witness.inspect(|witness| watch_tools(witness, command.get_program(), &output.stdout, scratch));
    Ok(())
}

pub fn cannot_run(compiler: &Command, error: &io::Error, target: Target) -> Stop {
    let name = compiler.get_program().display();
    Stop::message(match error.kind() {
        ErrorKind::NotFound => format!(
            "linking needs a C compiler, and `{name}` was not found: {}",
            installing(target)
        ),
        _ => format!("cannot run `{name}` to link: {}", reason(error)),
    })
}

/// Watches the C compiler and the linker wherever `PATH` may have them, and the files in the linker's trace.
fn watch_tools(witness: &Witness, compiler: &OsStr, trace: &[u8], scratch: &Scratch) {
    for folder in env::split_paths(&env::var_os("PATH").unwrap_or_default()) {
        [compiler, "ld".as_ref()].iter().for_each(|tool| witness.watch(&folder.join(tool)));
    }
    // Some linkers name the member of an archive too, in parentheses.
    let names = trace.split(|byte| b"\n()".contains(byte));
    let paths = names.map(|name| Path::new(OsStr::from_bytes(name)));
    paths
        .filter(|path| !path.starts_with(scratch.path()) && path.is_file())
        .for_each(|path| witness.watch(path));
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
pub fn linker(target: Target, scratch: &Path) -> Result<Command, Stop> {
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
    build.cargo_metadata(false).cargo_warnings(false).cargo_output(false).out_dir(scratch);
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
pub fn absolute(path: &Path) -> PathBuf {
    std::path::absolute(path).unwrap_or_else(|_| Path::new(".").join(path))
}

pub fn folder_option(option: &str, folder: &Path) -> OsString {
    prefixed(option, &absolute(folder))
}

fn prefixed(option: &str, value: &Path) -> OsString {
    let mut argument = OsString::from(option);
    argument.push(value);
    argument
}

pub fn not_found(Foreign { symbol, span, .. }: &Foreign) -> Diagnostic {
    Diagnostic::error(*span, format!("the C function `{symbol}` was not found"))
        .label("declared here")
        .hint("name its object file after the program's, or its library with `-l`; in a project, under `[c]` in `eff.toml`")
}

fn explain_failure(complaint: &str, compiled: &Translation, target: Target) -> Stop {
    let is_missing = |symbol: &str| {
        complaint.contains(&format!("undefined reference to `{symbol}'"))
            || complaint.contains(&format!("undefined symbol: {symbol}\n"))
    };
    let missing = compiled.foreigns.iter().filter(|(symbol, _)| is_missing(symbol));
    let errors: String = missing.map(|(_, error)| error.as_str()).collect();
    if !errors.is_empty() {
        report::to_stderr(&errors);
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
