//! From source files to object files, unless the cache has a record that still holds.

use std::ffi::OsString;
use std::time::Instant;

use effc::llvm::Services;
use effc::pipeline::{self, Stage};
use effc_base::source::Sources;
use effc_front::pipeline::Checked;
use effc_middle::core::Foreign;
use effc_middle::passes::{PassOptions, Runner};
use rustix::process::{Resource, getrlimit};
use serde::{Deserialize, Serialize};

use super::arguments::Code;
use super::cache::{Cache, hash};
use super::headers::{self, Testimony};
use super::program::Program;
use super::progress::Progress;
use super::report::{self, Stop};
use super::witness::Witness;
use super::{check, link};

/// All that the rest of a build needs to know of a program.
#[derive(Default, Serialize, Deserialize)]
pub struct Translation {
    /// Object files, or the text of a stage.
    pub files: Vec<Vec<u8>>,
    /// The program's own source files.
    pub paths: Vec<OsString>,
    /// Each C function that it calls, with the error to show if the linker does not find that.
    pub foreigns: Vec<(String, String)>,
    warnings: String,
    witness: Witness,
    headers: Testimony,
}

/// What identifies a command in the cache. Its output and what it links with are no part of that.
pub fn key(input: &Program, code: &Code) -> u128 {
    // Equal paths may be spelt differently, and messages show the spelling.
    let flags = (format!("{input:?}"), options(code), &code.passes.skip_pass);
    hash((flags, std::env::current_dir().ok(), report::is_in_colour()))
}

pub fn translate(
    input: &Program,
    code: &Code,
    cache: Option<&Cache>,
    progress: &Progress,
) -> Result<Translation, Stop> {
    let passes = &code.passes;
    let shows_work = passes.verify || passes.time_passes || !passes.dump_after.is_empty();
    let (records, key) = (cache.filter(|_| !shows_work && code.emit.is_none()), key(input, code));
    if let Some(known) = records.and_then(|cache| cache.load::<Translation>(key))
        && known.witness.finds_no_change()
        && known.headers.still_holds(code.target)
    {
        report::to_stderr(&known.warnings);
        return Ok(known);
    }
    let translation = compile(input, code, cache, progress)?;
    records.inspect(|cache| cache.store(key, &translation));
    Ok(translation)
}

fn options(code: &Code) -> pipeline::Options {
    pipeline::Options {
        optimise: code.optimises(),
        debug: code.debug,
        target: code.target,
        emit: code.emit,
    }
}

fn compile(
    input: &Program,
    code: &Code,
    cache: Option<&Cache>,
    progress: &Progress,
) -> Result<Translation, Stop> {
    let (passes, options, witness) = (&code.passes, options(code), Witness::default());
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
    let parsed = runner.timed("syntax", || check::parsed(&witness, input))?;
    if let (Some(Stage::Syntax), Ok(tree)) = (code.emit, &parsed.tree) {
        let (files, paths) = (vec![effc_syntax::print(tree).into()], own_paths(&parsed.sources));
        return Ok(Translation { files, paths, ..Translation::default() });
    }
    let mut checked = runner.timed("types", || check::checked_from(&witness, input, parsed))?;
    let (headers, errors) = headers::consult(input, &mut checked, code.target)?;
    let Checked { program, mut sources, diagnostics, .. } = checked;
    if !errors.is_empty() {
        report::diagnostics(&errors, &sources);
        return Err(Stop::Rejected);
    }
    sources.directory = std::env::current_dir().unwrap_or_default().to_string_lossy().into();
    progress.set(if options.optimise { "Optimising" } else { "Translating" });
    let services = Services {
        cache: cache.map(|cache| cache as _),
        progress: Some(&|done, all| progress.set(format!("Compiling: {done} of {all} modules"))),
    };
    let compiled = pipeline::compile_with(&program, &sources, options, services, &mut runner);
    report::to_stderr(&runner.dumps);
    for (name, time) in &runner.times {
        report::to_stderr(&format!("{name:>20} {:9.1} ms\n", time.as_secs_f64() * 1e3));
    }
    let compiled = compiled.map_err(|failure| report::failure(failure, &sources))?;
    let with_error = |foreign: &Foreign| {
        (foreign.symbol.to_string(), report::rendered(&[link::not_found(foreign)], &sources))
    };
    Ok(Translation {
        files: compiled.files,
        paths: own_paths(&sources),
        foreigns: compiled.foreigns.iter().map(with_error).collect(),
        warnings: report::rendered(&diagnostics, &sources),
        witness,
        headers,
    })
}

fn own_paths(sources: &Sources) -> Vec<OsString> {
    let own = sources.iter().filter(|(_, file)| !file.is_library);
    own.map(|(_, file)| file.path.clone().into()).collect()
}
