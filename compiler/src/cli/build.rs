//! `effc build` and `effc run`.

use std::fs;
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, ExitCode};

use super::arguments::{Build, Code, Run};
use super::cache::Cache;
use super::link::link;
use super::output::Output;
use super::progress::Progress;
use super::report::{self, Stop, reason};
use super::scratch::Scratch;
use super::translate::{key, translate};

pub fn build(arguments: &Build) -> Result<ExitCode, Stop> {
    let Build { input, output, code } = arguments;
    let (progress, cache) = (Progress::start(), cache(code)?);
    let compiled = translate(input, code, cache.as_ref(), &progress)?;
    progress.set("Linking");
    if code.emit.is_some() && output.is_none() {
        drop(progress);
        return report::to_stdout(&compiled.files.concat()).map(|()| ExitCode::SUCCESS);
    }
    let sources: Vec<PathBuf> = compiled.paths.iter().map(Into::into).collect();
    let inputs = sources.iter().chain(&code.link.objects);
    let output = Output::choose(output.as_deref(), &input.file, inputs)?;
    let scratch = scratch()?;
    let (bytes, mode) = match code.emit {
        Some(_) => (compiled.files.concat(), 0o666),
        None => (
            fs::read(link(&compiled, code, cache.as_ref(), key(input, code), &scratch)?)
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
    let Run { input, code: code @ Code { target, .. }, arguments } = arguments;
    if !target.runs_here() && code.emit.is_none() {
        let advice = "make the executable with `effc build`";
        return Err(Stop::message(format!("this machine is not {target}: {advice}")));
    }
    let (progress, cache) = (Progress::start(), cache(code)?);
    let compiled = translate(input, code, cache.as_ref(), &progress)?;
    progress.set("Linking");
    if code.emit.is_some() {
        drop(progress);
        return report::to_stdout(&compiled.files.concat()).map(|()| ExitCode::SUCCESS);
    }
    let scratch = scratch()?;
    let executable =
        fs::File::open(link(&compiled, code, cache.as_ref(), key(input, code), &scratch)?);
    drop((progress, scratch));
    // The file has gone, but the kernel's link to it lasts, so the program can start itself by this name.
    let name = fs::canonicalize("/proc/self").unwrap_or_default().join("exe");
    let error = executable.map_or_else(
        |error| error,
        |file| {
            Command::new(format!("/proc/self/fd/{}", file.as_raw_fd()))
                .arg0(name)
                .args(arguments)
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

fn cache(code: &Code) -> Result<Option<Cache>, Stop> {
    if code.no_cache { Ok(None) } else { Cache::open(code.target) }
}
