//! One run of the tests' executable. The other side is `compiler/library/support/testing.eff`.
//!
//! | Variable | Holds |
//! |---|---|
//! | `EFF_TEST` | The test to run. Without it, the program lists them all |
//! | `EFF_TEST_SEED` | The seed of its properties |
//! | `EFF_TEST_REPORT` | A folder. In it, `names` has each test that is listed or has returned, and `input` what a property is trying |

use std::io::{self, PipeReader, Read};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{self, Pid, Resource, Rlimit, Signal, WaitId, WaitIdOptions};

use super::Name;
use super::capture::Capture;
use crate::cli::memory_limit;
use crate::cli::report::reason;
use crate::cli::scratch::Scratch;

pub struct Launcher<'a> {
    pub executable: PathBuf,
    /// Where the tests run. Empty for the current folder.
    pub folder: PathBuf,
    pub scratch: &'a Scratch,
    pub seed: u32,
    /// Zero for none.
    pub time_limit: Duration,
    pub memory: usize,
}

pub struct Ended {
    pub fate: Fate,
    pub output: String,
    pub names: Vec<Name>,
    /// `None` if it has tried no property. Otherwise the input that it died on, if any.
    pub input: Option<String>,
}

#[derive(PartialEq)]
pub enum Fate {
    Finished,
    /// With status 0, before the test had returned.
    LeftEarly,
    Exited(i32),
    Killed(i32),
    TimedOut,
    Interrupted,
    Unstarted(String),
}

/// Tests that allocate without end must soon fail, and not take the machine down together.
pub fn memory_for_each_of(jobs: usize) -> usize {
    (memory_limit::spare_bytes() / 2 / jobs).clamp(256 << 20, 2 << 30)
}

impl Launcher<'_> {
    pub fn run(&self, test: Option<&Name>) -> Ended {
        self.try_to_run(test).unwrap_or_else(|error| {
            let (output, names, input) = Default::default();
            Ended { fate: Fate::Unstarted(reason(&error)), output, names, input }
        })
    }

    fn try_to_run(&self, test: Option<&Name>) -> io::Result<Ended> {
        let report = tempfile::tempdir_in(self.scratch.path())?;
        let (mut child, pipe) = self.start(test, report.path())?;
        let mut output = Output { pipe: Some(pipe), capture: Capture::default() };
        let stopped = self.watch(&child, &mut output);
        // Until it has been waited for, its number cannot pass to another group.
        let _ = process::kill_process_group(Pid::from_child(&child), Signal::KILL);
        let status = child.kill().and_then(|()| child.wait())?;
        // One read empties the pipe. A process that has left the group may hold it open for ever.
        output.read(Duration::ZERO);
        let read = |file| {
            Some(String::from_utf8_lossy(&fs::read(report.path().join(file)).ok()?).into_owned())
        };
        let name = |line: &str| {
            line.split_once('\t').map(|(file, it)| Name { file: file.into(), function: it.into() })
        };
        let names = read("names").map(|text| text.lines().filter_map(name).collect());
        let fate = stopped.unwrap_or(match status.code() {
            Some(0) if names.is_some() => Fate::Finished,
            Some(0) => Fate::LeftEarly,
            Some(code) => Fate::Exited(code),
            None => Fate::Killed(status.signal().unwrap_or_default()),
        });
        Ok(Ended {
            fate,
            output: output.capture.text(),
            names: names.unwrap_or_default(),
            input: read("input"),
        })
    }

    /// In a process group of its own, so that all that it starts can be ended with it.
    fn start(&self, test: Option<&Name>, report: &Path) -> io::Result<(Child, PipeReader)> {
        let (temporary, (reader, writer)) = (report.join("tmp"), io::pipe()?);
        fs::create_dir(&temporary)?;
        let mut command = Command::new(&self.executable);
        command.stdin(Stdio::null()).stdout(writer.try_clone()?).stderr(writer).process_group(0);
        command.current_dir(Path::new(".").join(&self.folder)).env("TMPDIR", temporary);
        command
            .env("EFF_TEST_REPORT", report)
            .env("EFF_TEST_SEED", self.seed.to_string())
            .env_remove("EFF_TEST");
        command
            .envs(test.map(|Name { file, function }| ("EFF_TEST", format!("{file}\t{function}"))));
        if env::var_os("EFF_MAX_MEMORY").is_none_or(|size| size.is_empty()) {
            command.env("EFF_MAX_MEMORY", self.memory.to_string());
        }
        let child = command.spawn()?;
        // If this process is killed outright, the kernel still ends an endless loop.
        if !self.time_limit.is_zero() {
            let cores = thread::available_parallelism().map_or(1, |cores| cores.get() as u64);
            let seconds = Some((self.time_limit.as_secs() + 2).saturating_mul(cores));
            let limit = Rlimit { current: seconds, maximum: seconds };
            let _ = process::prlimit(Some(Pid::from_child(&child)), Resource::Cpu, limit);
        }
        Ok((child, reader))
    }

    /// Gathers its output until it ends, or gives the reason to stop it.
    fn watch(&self, child: &Child, output: &mut Output) -> Option<Fate> {
        let (start, options) =
            (Instant::now(), WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT);
        while let Ok(None) = process::waitid(WaitId::Pid(Pid::from_child(child)), options) {
            if self.scratch.is_interrupted() {
                return Some(Fate::Interrupted);
            }
            if !self.time_limit.is_zero() && start.elapsed() > self.time_limit {
                return Some(Fate::TimedOut);
            }
            output.read(Duration::from_millis(20));
        }
        None
    }
}

struct Output {
    /// `None` once all its writers have closed it, which is usually just before the process ends.
    pipe: Option<PipeReader>,
    capture: Capture,
}

impl Output {
    fn read(&mut self, patience: Duration) {
        const LARGEST_PIPE: usize = 1 << 20;
        let Some(pipe) = &mut self.pipe else { return thread::sleep(patience / 100) };
        let patience = Timespec::try_from(patience).ok();
        if poll(&mut [PollFd::new(pipe, PollFlags::IN)], patience.as_ref()) == Ok(1) {
            let waiting = rustix::io::ioctl_fionread(&*pipe).unwrap_or(0) as usize;
            let mut bytes = vec![0; waiting.clamp(1, LARGEST_PIPE)];
            match pipe.read(&mut bytes) {
                Ok(0) | Err(_) => self.pipe = None,
                Ok(count) => self.capture.add(&bytes[..count]),
            }
        }
    }
}
