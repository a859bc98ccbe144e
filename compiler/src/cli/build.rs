//! `effc build` and `effc run`.

use std::fs;
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitCode};
use std::time::Instant;

use effc::llvm::Services;
use effc::pipeline::{self, Compiled, Stage};
use effc_base::source::Sources;
use effc_front::pipeline::Checked;
use effc_middle::passes::{PassOptions, Runner};
use rustix::process::{Resource, getrlimit};

use super::arguments::{Build, Code, Input, Run};
use super::cache::Cache;
use super::output::Output;
use super::progress::Progress;
use super::report::{self, Stop, reason};
use super::scratch::Scratch;
use super::{check, link};

pub fn build(arguments: &Build) -> Result<ExitCode, Stop> {
    let Build { input, output, code } = arguments;
    let progress = Progress::start();
    let (compiled, sources) = compile(input, code, &progress)?;
    if code.emit.is_some() && output.is_none() {
        drop(progress);
        return report::to_stdout(&compiled.files.concat()).map(|()| ExitCode::SUCCESS);
    }
    let inputs = sources
        .iter()
        .filter(|(_, file)| !file.is_library)
        .map(|(_, file)| &file.path)
        .chain(&code.link.objects);
    let output = Output::choose(output.as_deref(), &input.file, inputs)?;
    let scratch = scratch()?;
    let (bytes, mode) = match code.emit {
        Some(_) => (compiled.files.concat(), 0o666),
        None => (
            fs::read(link::link(&compiled, code, &sources, &scratch)?)
                .map_err(|error| Stop::message(reason(&error)))?,
            0o777,
        ),
    };
    drop(progress);
    if scratch.is_interrupted() {
        return Err(Stop::message("interrupted"));
    }
    output.write(&bytes, mode)?;
    Ok(ExitCode::SUCCESS)
}

/// Becomes the program, so that signals and the exit status are its own, and nothing is left behind.
pub fn run(arguments: &Run) -> Result<ExitCode, Stop> {
    let target = arguments.code.target;
    if !target.runs_here() && arguments.code.emit.is_none() {
        let advice = "make the executable with `effc build`";
        return Err(Stop::message(format!("this machine is not {target}: {advice}")));
    }
    let progress = Progress::start();
    let (compiled, sources) = compile(&arguments.input, &arguments.code, &progress)?;
    if arguments.code.emit.is_some() {
        drop(progress);
        return report::to_stdout(&compiled.files.concat()).map(|()| ExitCode::SUCCESS);
    }
    let scratch = scratch()?;
    let executable = fs::File::open(link::link(&compiled, &arguments.code, &sources, &scratch)?);
    drop((progress, scratch));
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

fn compile(input: &Input, code: &Code, progress: &Progress) -> Result<(Compiled, Sources), Stop> {
    let cache = if code.no_cache { None } else { Cache::open()? };
    let passes = &code.passes;
    let mut runner = Runner::new(PassOptions {
        verify: passes.verify,
        skip: passes.skip_pass.clone(),
        dump_after: passes.dump_after.clone(),
        growth_percent: None,
        // Each thread's stack and heap take over 100 MB of whatever `ulimit -v` allows.
        one_thread: getrlimit(Resource::As).current.is_some(),
        clock: passes.time_passes.then_some(Instant::now),
    });
    progress.set("Checking");
    let parsed = runner.timed("syntax", || check::parsed(input))?;
    if let (Some(Stage::Syntax), Ok(tree)) = (code.emit, &parsed.tree) {
        return Ok((Compiled::text(effc_syntax::print(tree)), parsed.sources));
    }
    let Checked { program, mut sources, .. } =
        runner.timed("types", || check::checked(input, parsed))?;
    sources.directory = std::env::current_dir().unwrap_or_default().to_string_lossy().into();
    let options = pipeline::Options {
        optimise: code.level.as_ref().map_or(!code.debug, |level| level != "0"),
        debug: code.debug,
        target: code.target,
        emit: code.emit,
    };
    progress.set(if options.optimise { "Optimising" } else { "Translating" });
    let services = Services {
        cache: cache.as_ref().map(|cache| cache as _),
        progress: Some(&|done, all| progress.set(format!("Compiling: {done} of {all} modules"))),
    };
    let compiled = pipeline::compile_with(&program, &sources, options, services, &mut runner);
    progress.set("Linking");
    report::to_stderr(&runner.dumps);
    for (name, time) in &runner.times {
        report::to_stderr(&format!("{name:>20} {:9.1} ms\n", time.as_secs_f64() * 1e3));
    }
    let compiled = compiled.map_err(|failure| report::failure(failure, &sources))?;
    Ok((compiled, sources))
}
