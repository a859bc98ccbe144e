//! The process that judges programs, in a folder of its own. Time is limited in processor seconds,
//! so a busy machine changes no verdict.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::{Command, ExitStatus};

use rustix::process::{Pid, Resource, Rlimit, Signal, getrlimit, prlimit};
use rustix::time::{ClockId, clock_gettime};

use super::reference::{self, INPUT, VARIABLE};
use super::{Disagreement, Outcome, Report, Request, Symptom, Verdict, Way, build};
use crate::emulation::{is_emulated, launcher};
use crate::program::{Files, Line};

const REFERENCE_SECONDS: u64 = 2;
const COMPILER_SECONDS: u64 = 20;
const EXECUTABLE_SECONDS: u64 = 1;
/// Each limit is granted again for so many lines of the program.
const LINES_FOR_ONE_LIMIT: usize = 300;
const MOST_OUTPUT_BYTES: u64 = 64 << 20;

/// Reads a request from each line of standard input.
pub fn serve() {
    limit(None, Resource::Core, 0);
    for line in io::stdin().lines().map_while(Result::ok) {
        report(&match serde_json::from_str(&line).expect("the judge writes requests") {
            Request::Judge(files, way) => Report::Done(judge(&files, &way)),
            Request::FindStop(files) => Report::Stop(find_stop(&files)),
        });
    }
}

fn report(report: &Report) {
    let line = serde_json::to_string(report).expect("a report is plain data");
    writeln!(io::stdout(), "{line}").expect("the judge is listening");
}

fn scale_of(files: &Files) -> u64 {
    1 + (files.lines() / LINES_FOR_ONE_LIMIT) as u64
}

fn find_stop(files: &Files) -> Option<Line> {
    allow_seconds(REFERENCE_SECONDS * scale_of(files));
    reference::run(files, &files.checked().ok()?, scale_of(files)).stop
}

fn judge(files: &Files, way: &Way) -> Verdict {
    // The C library rounds these differently on the two processors, and the reference is this one.
    let is_portable = |text: &String| !text.contains("hypot") && !text.contains("cbrt");
    if is_emulated() && !files.texts.values().all(is_portable) {
        return Verdict::Skipped;
    }
    let scale = scale_of(files);
    allow_seconds(REFERENCE_SECONDS * scale);
    let checked = match files.checked() {
        Ok(checked) => checked,
        Err(error) => return Verdict::Invalid(error),
    };
    let Some(expected) = reference::run(files, &checked, scale).outcome else {
        return Verdict::Skipped;
    };
    report(&Report::Expecting(expected.clone()));
    allow_seconds(COMPILER_SECONDS * scale);
    if let Some(ocamlopt) = &way.ocamlopt {
        if let Err(error) = build::build_with_ocaml(ocamlopt, files) {
            // It has faults of its own.
            if error.contains(">> Fatal error") {
                return Verdict::Skipped;
            }
            return Verdict::Invalid(format!("`ocamlopt` refuses it: {error:.900}"));
        }
        // What OCaml says of an uncaught exception depends on the modules that are linked.
        let errors = expected.errors.clone();
        let ocaml = Outcome { errors, ..run(None, EXECUTABLE_SECONDS * scale) };
        if let Some(difference) = difference(&expected, &ocaml) {
            let description = format!("on the reference machine {difference}, which is OCaml's");
            let symptom = Symptom::UnlikeOCaml;
            return Verdict::Disagreed(Disagreement { symptom, description, expected: ocaml });
        }
    }
    let complaint = match build::build(files, &checked, way) {
        Err(complaint) => Some((Symptom::NotBuilt, format!("it was not built: {complaint:.400}"))),
        Ok(()) => [None, Some(way.nursery_bytes)].into_iter().find_map(|nursery| {
            let difference = difference(&run(nursery, EXECUTABLE_SECONDS * scale), &expected)?;
            let setting = nursery.map(|bytes| format!("with a nursery of {bytes} bytes "));
            Some((Symptom::RanWrongly, setting.unwrap_or_default() + &difference))
        }),
    };
    match complaint {
        Some((symptom, description)) => {
            Verdict::Disagreed(Disagreement { symptom, description, expected })
        }
        None => Verdict::Agreed { expected },
    }
}

fn run(nursery_bytes: Option<usize>, seconds: u64) -> Outcome {
    let attempt = || -> io::Result<Outcome> {
        // The program finds no file that an earlier run has left.
        let folder = tempfile::tempdir_in(".")?;
        fs::write("input", INPUT)?;
        let mut words: Vec<PathBuf> = launcher().into_iter().map(Into::into).collect();
        words.push(std::path::absolute(build::EXECUTABLE)?);
        let mut command = Command::new(&words[0]);
        command.args(&words[1..]);
        command.current_dir(&folder).envs([VARIABLE, ("EFF_MAX_MEMORY", "512m")]);
        if let Some(bytes) = nursery_bytes {
            command.env("EFF_NURSERY_SIZE", bytes.to_string()).env("EFF_VERIFY_HEAP", "1");
        }
        command.stdin(File::open("input")?).stdout(File::create("output")?);
        let mut child = command.stderr(File::create("errors")?).spawn()?;
        // Checking the heap at every collection is slow.
        let seconds = seconds * if nursery_bytes.is_some() { 10 } else { 1 };
        let seconds = seconds * if is_emulated() { 10 } else { 1 };
        limit(Some(Pid::from_child(&child)), Resource::Cpu, seconds);
        limit(Some(Pid::from_child(&child)), Resource::Fsize, MOST_OUTPUT_BYTES);
        let status = child.wait()?.code();
        let errors = String::from_utf8_lossy(&fs::read("errors")?).into_owned();
        let (own, failure) = errors.split_once("Runtime error: ").unzip();
        Ok(Outcome {
            status,
            output: fs::read("output")?,
            errors: own.unwrap_or(&errors).into(),
            failure: failure.map(reference::first_line),
        })
    };
    attempt().expect("the executable can be run")
}

fn difference(actual: &Outcome, expected: &Outcome) -> Option<String> {
    let ending = |outcome: &Outcome| match (outcome.status, &outcome.failure) {
        (None, _) => "a signal, or no end".into(),
        (Some(status), None) => format!("status {status}"),
        (Some(_), Some(failure)) => format!("the error `{failure:.200}`"),
    };
    let (actual_text, expected_text) = match () {
        () if actual == expected => return None,
        () if (actual.status, &actual.failure) != (expected.status, &expected.failure) => {
            return Some(format!(
                "it ended with {} instead of {}",
                ending(actual),
                ending(expected)
            ));
        }
        () if actual.output != expected.output => (&*actual.output, &*expected.output),
        () => (actual.errors.as_bytes(), expected.errors.as_bytes()),
    };
    let same = actual_text.iter().zip(expected_text).take_while(|(a, b)| a == b).count();
    let [actual, expected] = [actual_text, expected_text]
        .map(|text| format!("{:.80}", text[same.saturating_sub(20)..].escape_ascii().to_string()));
    Some(format!("near byte {same} it printed `{actual}` instead of `{expected}`"))
}

fn allow_seconds(seconds: u64) {
    let used = clock_gettime(ClockId::ProcessCPUTime).tv_sec as u64;
    limit(None, Resource::Cpu, used + 1 + seconds);
}

/// Of this process, or of one that may have ended already.
fn limit(process: Option<Pid>, resource: Resource, most: u64) {
    _ = prlimit(process, resource, Rlimit { current: Some(most), ..getrlimit(resource) });
}

pub fn has_used_its_time(status: ExitStatus) -> bool {
    status.signal() == Some(Signal::XCPU.as_raw())
}
