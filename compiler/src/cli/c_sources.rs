//! Compiles the C sources of a project's packages.
//!
//! Each build preprocesses them, and an object is kept under the result. So no list of headers needs
//! watching, and none can be missed.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use super::arguments::Code;
use super::cache::{Cache, hash};
use super::link::{absolute, cannot_run, linker, unwritable};
use super::project::Project;
use super::report::{self, Stop};
use super::scratch::Scratch;

/// Gives the object files, which are in the scratch folder.
pub fn compile(
    project: &Project,
    code: &Code,
    cache: Option<&Cache>,
    scratch: &Scratch,
) -> Result<Vec<PathBuf>, Stop> {
    let compiler = || {
        let mut command = linker(code.target, scratch.path())?;
        command.arg(if code.optimises() { "-O2" } else { "-O0" }).args(code.debug.then_some("-g"));
        command.env("TMPDIR", scratch.path()).stdin(Stdio::null());
        Ok::<_, Stop>(command)
    };
    let sources = project
        .packages
        .iter()
        .flat_map(|package| package.c.sources.iter().map(|source| (&package.c, source)));
    let mut objects = Vec::new();
    for (c, source) in sources {
        let run = |command: &mut Command| run(command, source, code);
        let mut preprocessor = compiler()?;
        preprocessor.args(c.preprocessor_flags()).arg("-E").arg(absolute(source));
        let text = run(&mut preprocessor)?;
        // `-v` tells which compiler it is.
        let key = hash((
            &text.stdout,
            run(compiler()?.arg("-v"))?.stderr,
            format!("{:?}", compiler()?.get_args()),
        ));
        let object = scratch.path().join(format!("c{}.o", objects.len()));
        let write = |path: &Path, bytes: &[u8]| {
            fs::write(path, bytes).map_err(|error| unwritable(scratch, &error))
        };
        let warnings = match cache.and_then(|cache| cache.load::<(Vec<u8>, Vec<u8>)>(key)) {
            Some((bytes, warnings)) => write(&object, &bytes).map(|()| warnings)?,
            None => {
                let preprocessed = object.with_extension("i");
                write(&preprocessed, &text.stdout)?;
                let warnings =
                    run(compiler()?.arg("-c").arg(preprocessed).arg("-o").arg(&object))?.stderr;
                cache
                    .zip(fs::read(&object).ok())
                    .inspect(|(cache, bytes)| cache.store(key, &(bytes, &warnings)));
                warnings
            }
        };
        report::to_stderr(&String::from_utf8_lossy(&[text.stderr, warnings].concat()));
        objects.push(object);
    }
    Ok(objects)
}

fn run(command: &mut Command, source: &Path, code: &Code) -> Result<Output, Stop> {
    let output = command.output().map_err(|error| cannot_run(command, &error, code.target))?;
    if output.status.success() {
        return Ok(output);
    }
    let complaint = String::from_utf8_lossy(&output.stderr);
    Err(Stop::message(format!("cannot compile `{}`:\n{}", source.display(), complaint.trim_end())))
}
