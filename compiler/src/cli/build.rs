//! `effc build` and `effc run`.

use std::fs;
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use super::arguments::{Build, Code, Run};
use super::cache::Cache;
use super::check::check_project;
use super::link::link;
use super::output::{Output, named_after};
use super::program::{Program, Subject};
use super::progress::Progress;
use super::report::{self, Stop, reason};
use super::scratch::Scratch;
use super::translate::translate;

pub fn build(Build { input, output, code }: &Build) -> Result<ExitCode, Stop> {
    let project = match Subject::of(input)? {
        Subject::One(program) => return build_one(&program, output.as_deref(), code),
        Subject::Project(project) => project,
    };
    if output.is_some() || code.emit.is_some() {
        return build_one(&Program::main_of(project, input)?, output.as_deref(), code);
    }
    let programs = project.programs()?;
    if programs.is_empty() {
        check_project(&project, input, false, false)?;
        let name = &project.own().name;
        report::to_stderr(&format!(
            "Checked `{name}`, which is a library and has no executable.\n"
        ));
    }
    for (name, file) in programs {
        build_one(&Program::new(file, input, Some(project.clone())), None, code)?;
        report::to_stderr(&format!("Built `{}`.\n", project.executable(&name).display()));
    }
    Ok(ExitCode::SUCCESS)
}

fn build_one(program: &Program, output: Option<&Path>, code: &Code) -> Result<ExitCode, Stop> {
    let (progress, cache) = (Progress::start(), cache(code)?);
    let compiled = translate(program, code, cache.as_ref(), &progress)?;
    progress.set("Linking");
    if code.emit.is_some() && output.is_none() {
        drop(progress);
        return report::to_stdout(&compiled.files.concat()).map(|()| ExitCode::SUCCESS);
    }
    let mut sources: Vec<PathBuf> = compiled.paths.iter().map(Into::into).collect();
    sources.extend(program.project.iter().flat_map(|project| project.other_inputs()));
    let in_project = program.executable().filter(|_| output.is_none());
    if let Some(folder) = in_project.as_deref().and_then(Path::parent) {
        fs::create_dir_all(folder).map_err(|error| {
            Stop::message(format!(
                "cannot make the folder `{}`: {}",
                folder.display(),
                reason(&error)
            ))
        })?;
    }
    let usual = in_project.unwrap_or_else(|| named_after(&program.file));
    let output = Output::choose(output, usual, sources.iter().chain(&code.link.objects))?;
    let scratch = scratch()?;
    let (bytes, mode) = match code.emit {
        Some(_) => (compiled.files.concat(), 0o666),
        None => (
            fs::read(link(program, &compiled, code, cache.as_ref(), &scratch)?)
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
    let program = &Program::of(input)?;
    let (progress, cache) = (Progress::start(), cache(code)?);
    let compiled = translate(program, code, cache.as_ref(), &progress)?;
    progress.set("Linking");
    if code.emit.is_some() {
        drop(progress);
        return report::to_stdout(&compiled.files.concat()).map(|()| ExitCode::SUCCESS);
    }
    let scratch = scratch()?;
    let executable = fs::File::open(link(program, &compiled, code, cache.as_ref(), &scratch)?);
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

pub fn scratch() -> Result<Scratch, Stop> {
    Scratch::new().map_err(|error| {
        Stop::message(format!("cannot make a temporary folder: {}", reason(&error)))
    })
}

pub fn cache(code: &Code) -> Result<Option<Cache>, Stop> {
    if code.no_cache { Ok(None) } else { Cache::open(code.target) }
}
