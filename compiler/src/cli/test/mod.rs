//! `effc test`. All the tests are built into one executable, which is started once for each.

mod capture;
mod process;
mod tally;

use std::collections::BTreeMap;
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::thread;

use effc_base::source::Language;
use effc_front::pipeline::Purpose;

use super::arguments::{Input, Test};
use super::build::{cache, scratch};
use super::link::link;
use super::program::{Program, Subject};
use super::progress::Progress;
use super::project;
use super::report::Stop;
use super::translate::translate;
use process::{Ended, Fate, Launcher};
use tally::Tally;

/// A test, as the executable lists it.
pub struct Name {
    file: String,
    function: String,
}

pub fn test(arguments: &Test) -> Result<ExitCode, Stop> {
    let (subject, filter) = arguments.subject_and_filter();
    let (language, deny_warnings) = (arguments.language.clone(), arguments.deny_warnings);
    let input = Input { file: subject.map(PathBuf::from), language, echo: false, deny_warnings };
    let seed = arguments.seed.unwrap_or_else(|| fastrand::u32(..1_000_000));
    let mut session = Session { arguments, filter, seed, tally: Tally::new(arguments, seed) };
    match Subject::of(&input)? {
        Subject::One(program) => _ = session.run(*program)?,
        Subject::Project(project) => {
            let of = |files: Vec<PathBuf>| {
                Program::generated(String::new(), files, &input, project.clone())
            };
            // The top level of one file must not keep the tests of the others from running.
            if session.run(of(project.tests()))? == Loading::Failed {
                project
                    .tests()
                    .into_iter()
                    .try_for_each(|file| session.run(of(vec![file])).map(drop))?;
            }
        }
    }
    session.tally.finish(filter)
}

impl Test {
    /// A single word is a filter, unless it can only be a file or a project.
    fn subject_and_filter(&self) -> (Option<&Path>, Option<&str>) {
        let Some(first) = self.first.as_deref() else { return (None, None) };
        let is_subject = self.filter.is_some()
            || first.join(project::MANIFEST).exists()
            || Language::of_file(first).is_some() && first.exists()
            || project::root_around(Path::new("")).is_none();
        match first.to_str() {
            Some(filter) if !is_subject => (None, Some(filter)),
            _ => (Some(first), self.filter.as_deref()),
        }
    }
}

struct Session<'a> {
    arguments: &'a Test,
    filter: Option<&'a str>,
    seed: u32,
    tally: Tally<'a>,
}

#[derive(PartialEq)]
enum Loading {
    Done,
    /// The top level of one of several files has failed. Nothing has been reported.
    Failed,
}

impl Session<'_> {
    fn run(&mut self, mut program: Program) -> Result<Loading, Stop> {
        program.options.purpose = Purpose::Test;
        let code = &self.arguments.code();
        let (progress, cache) = (Progress::start(), cache(code)?);
        let compiled = translate(&program, code, cache.as_ref(), &progress)?;
        progress.set("Linking");
        let scratch = scratch()?;
        let jobs =
            self.arguments.jobs.or(thread::available_parallelism().ok()).map_or(1, NonZero::get);
        let launcher = Launcher {
            executable: link(&program, &compiled, code, cache.as_ref(), &scratch)?,
            folder: program
                .project
                .as_ref()
                .map(|project| project.own().root.clone())
                .unwrap_or_default(),
            scratch: &scratch,
            seed: self.seed,
            time_limit: self.arguments.timeout,
            memory: process::memory_for_each_of(jobs),
        };
        progress.set("Listing the tests");
        let listing = launcher.run(None);
        match (&listing.fate, &program.options.modules[..]) {
            (Fate::Finished, _) => {
                let found = listing.names.len();
                let chosen: Vec<Name> =
                    listing.names.into_iter().filter(|name| self.chooses(name)).collect();
                self.tally.expect(chosen.len(), found);
                self.run_each(&launcher, &chosen, jobs, &progress)?;
            }
            (Fate::Interrupted, _) => {}
            (_, [_, _, ..]) => return Ok(Loading::Failed),
            (_, modules) => {
                self.tally.add_file(modules.first().unwrap_or(&program.file), listing)?
            }
        }
        drop(progress);
        // Once the scratch folder has gone, the signal ends this process.
        if scratch.is_interrupted() {
            self.tally.interrupted()?;
            return Err(Stop::Rejected);
        }
        Ok(Loading::Done)
    }

    fn chooses(&self, Name { file, function }: &Name) -> bool {
        self.filter.is_none_or(|filter| function.contains(filter) || file.contains(filter))
    }

    /// Reports them in their order, whichever ends first.
    fn run_each(
        &mut self,
        launcher: &Launcher<'_>,
        names: &[Name],
        jobs: usize,
        progress: &Progress,
    ) -> Result<(), Stop> {
        let (next, (sender, results)) = (AtomicUsize::new(0), mpsc::channel::<(usize, Ended)>());
        let work = |sender: mpsc::Sender<_>| {
            while let at = next.fetch_add(1, Ordering::Relaxed)
                && let Some(name) = names.get(at).filter(|_| !launcher.scratch.is_interrupted())
                && sender.send((at, launcher.run(Some(name)))).is_ok()
            {}
        };
        thread::scope(|scope| {
            for sender in vec![sender; jobs.min(names.len())] {
                thread::Builder::new().spawn_scoped(scope, || work(sender)).map_err(|_| {
                    Stop::message("cannot run so many tests at once: give a lower `--jobs`")
                })?;
            }
            let (mut results, mut early) = (results.into_iter(), BTreeMap::new());
            for (at, name) in names.iter().enumerate() {
                progress.set(format!("Testing: {} of {}", at + 1, names.len()));
                while !early.contains_key(&at)
                    && let Some((other, ended)) = results.next()
                {
                    early.insert(other, ended);
                }
                early.remove(&at).map_or(Ok(()), |ended| self.tally.add(name, ended))?;
            }
            Ok(())
        })
    }
}
