//! `effc build` and `effc run`.

use std::fs;
use std::io::Write;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use effc::passes::{PassOptions, Runner};
use effc::pipeline::{self, Compiled, Stage};
use effc::source::Sources;
use effc::text::reason;
use rustix::process::{Resource, getrlimit};

use super::arguments::{Build, Code, Input, Run};
use super::report::{self, Stop};
use super::scratch::Scratch;
use super::{check, link};

pub fn build(arguments: &Build) -> Result<ExitCode, Stop> {
    let Build { input, output, code } = arguments;
    let (compiled, sources) = compile(input, code)?;
    if code.emit.is_some() && output.is_none() {
        return report::to_stdout(&compiled.files.concat()).map(|()| ExitCode::SUCCESS);
    }
    let path = output.clone().unwrap_or_else(|| default_output(&input.file));
    let inputs = sources
        .iter()
        .filter(|(_, file)| !file.is_library)
        .map(|(_, file)| &file.path)
        .chain(&code.link.objects);
    refuse_to_overwrite(&path, output.is_some(), inputs)?;
    let scratch = scratch()?;
    let (bytes, mode) = match code.emit {
        Some(_) => (compiled.files.concat(), 0o666),
        None => (
            fs::read(link::link(&compiled, &code.link, &sources, &scratch)?)
                .map_err(|error| Stop::message(reason(&error)))?,
            0o777,
        ),
    };
    if scratch.is_interrupted() {
        return Err(Stop::message("interrupted"));
    }
    replace(&path, &bytes, mode).map_err(|error| {
        Stop::message(format!("cannot write `{}`: {}", path.display(), reason(&error)))
    })?;
    Ok(ExitCode::SUCCESS)
}

/// Becomes the program, so that signals and the exit status are its own, and nothing is left behind.
pub fn run(arguments: &Run) -> Result<ExitCode, Stop> {
    let (compiled, sources) = compile(&arguments.input, &arguments.code)?;
    if arguments.code.emit.is_some() {
        return report::to_stdout(&compiled.files.concat()).map(|()| ExitCode::SUCCESS);
    }
    let scratch = scratch()?;
    let executable =
        fs::File::open(link::link(&compiled, &arguments.code.link, &sources, &scratch)?);
    drop(scratch);
    let error = executable.map_or_else(
        |error| error,
        |file| {
            Command::new(format!("/proc/self/fd/{}", file.as_raw_fd()))
                .arg0(&arguments.input.file)
                .args(&arguments.arguments)
                .exec()
        },
    );
    Err(Stop::message(format!("cannot run the program: {}", reason(&error))))
}

fn scratch() -> Result<Scratch, Stop> {
    Scratch::new().map_err(|error| {
        Stop::message(format!("cannot make a temporary folder: {}", reason(&error)))
    })
}

fn compile(input: &Input, code: &Code) -> Result<(Compiled, Sources), Stop> {
    let passes = &code.passes;
    let mut runner = Runner::new(PassOptions {
        verify: passes.verify,
        skip: passes.skip_pass.clone(),
        dump_after: passes.dump_after.clone(),
        growth_percent: None,
        // Each thread's stack and heap take over 100 MB of whatever `ulimit -v` allows.
        one_thread: getrlimit(Resource::As).current.is_some(),
    });
    let parsed = runner.timed("syntax", || check::parsed(input))?;
    if let (Some(Stage::Syntax), Ok(tree)) = (code.emit, &parsed.tree) {
        return Ok((Compiled::text(effc::syntax::print(tree)), parsed.sources));
    }
    let mut checker = runner.timed("types", || check::checked(input, parsed))?;
    checker.sources.directory =
        std::env::current_dir().unwrap_or_default().to_string_lossy().into();
    let options = pipeline::Options {
        optimise: code.level.as_ref().map_or(!code.debug, |level| level != "0"),
        debug: code.debug,
        emit: code.emit,
    };
    let compiled = pipeline::compile(&checker.program, &checker.sources, options, &mut runner);
    report::to_stderr(&runner.dumps);
    for (name, time) in runner.times.iter().filter(|_| passes.time_passes) {
        report::to_stderr(&format!("{name:>20} {:9.1} ms\n", time.as_secs_f64() * 1e3));
    }
    let compiled = compiled.map_err(|failure| report::failure(failure, &checker.sources))?;
    Ok((compiled, checker.sources))
}

fn default_output(source: &Path) -> PathBuf {
    let stem = source.file_stem().filter(|_| source.extension().is_some());
    stem.map_or_else(|| "a.out".into(), PathBuf::from)
}

/// The output is never one of the inputs, by any name; and unless it was asked for by name, it
/// replaces nothing but an executable.
fn refuse_to_overwrite<'a>(
    path: &Path,
    is_explicit: bool,
    mut inputs: impl Iterator<Item = &'a PathBuf>,
) -> Result<(), Stop> {
    let Ok(existing) = fs::metadata(path) else { return Ok(()) };
    let is_same = |input: &PathBuf| {
        fs::metadata(input)
            .is_ok_and(|other| (other.dev(), other.ino()) == (existing.dev(), existing.ino()))
    };
    let is_executable = || {
        let mut magic = [0; 4];
        existing.is_file()
            && fs::File::open(path)
                .and_then(|mut file| std::io::Read::read_exact(&mut file, &mut magic))
                .is_ok()
            && magic == *b"\x7fELF"
    };
    let problem = match () {
        () if inputs.any(is_same) => "is one of the program's own files",
        () if existing.is_dir() => "is a folder",
        () if path.extension().is_some_and(|extension| extension == "eff") => {
            "is an Eff source file"
        }
        () if !is_explicit && !is_executable() => "already exists, and is not an executable",
        () => return Ok(()),
    };
    Err(Stop::message(format!(
        "the output `{}` {problem}; choose another with `-o`",
        path.display()
    )))
}

/// Writes beside the file and renames, so that it is never seen half written. A device is written to.
fn replace(path: &Path, bytes: &[u8], mode: u32) -> std::io::Result<()> {
    if fs::metadata(path).is_ok_and(|existing| !existing.is_file()) {
        return fs::write(path, bytes);
    }
    let path = path.canonicalize().unwrap_or_else(|_| path.into());
    let folder =
        path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    fs::metadata(folder)?;
    let mut file = tempfile::Builder::new()
        .prefix(".effc-")
        .permissions(fs::Permissions::from_mode(mode))
        .tempfile_in(folder)?;
    file.as_file_mut().write_all(bytes)?;
    file.persist(&path).map(drop).map_err(|error| error.error)
}
