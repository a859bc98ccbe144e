//! Every program in `tests/cases` and `examples`, run in every way. `docs/testing.md` describes the
//! files that stand beside a program.

mod emulation;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Output};

use emulation::{is_emulated, launcher, target};
use libtest_mimic::{Arguments, Failed, Trial};
use wait4::Wait4;

const EFFC: &str = env!("CARGO_BIN_EXE_effc");
/// Seconds after which a program counts as hanging.
const PATIENCE: &str = "120";

#[derive(Clone, Copy)]
enum Way {
    Reference,
    Compiled(&'static str),
}

/// The main file.
#[derive(Clone)]
struct Case(PathBuf);

fn main() -> ExitCode {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let folders = entries(&root.join("tests/cases")).into_iter().chain([root.join("examples")]);
    let mut trials = Vec::new();
    for path in folders.flat_map(|folder| entries(&folder)) {
        let mains = [path.clone(), path.join("main.eff"), path.join("main.ml")];
        let is_main = |path: &PathBuf| {
            path.is_file() && path.extension().is_some_and(|end| end == "eff" || end == "ml")
        };
        let Some(case) = mains.into_iter().find(is_main).map(Case) else { continue };
        let name = path.strip_prefix(root).unwrap().with_extension("");
        let ways =
            [("O2", Way::Compiled("-O2")), ("O0", Way::Compiled("-O0")), ("eval", Way::Reference)];
        let count = match () {
            // A case that is about size is for the optimised executable alone.
            () if case.beside("memory").is_some() => 1,
            () if case.beside("compiled").is_some() || is_emulated() => 2,
            () => ways.len(),
        };
        for (label, way) in ways.into_iter().take(count) {
            let case = case.clone();
            trials.push(Trial::test(format!("{}::{label}", name.display()), move || case.run(way)));
        }
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> =
        fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}

impl Case {
    fn beside(&self, extension: &str) -> Option<String> {
        let bytes = fs::read(self.0.with_extension(extension)).ok()?;
        Some(String::from_utf8_lossy(&bytes).into())
    }

    fn run(&self, way: Way) -> Result<(), Failed> {
        let folder = tempfile::tempdir()?;
        let flags = self.beside("flags").unwrap_or_default();
        let mut effc = self.command(EFFC, folder.path())?;
        match way {
            Way::Reference => effc.arg("eval"),
            Way::Compiled(level) => {
                effc.args(["build", level, "--verify", "--no-cache", "-o", "program"]);
                effc.arg(format!("--target={}", target()))
            }
        };
        let output = effc.arg(&self.0).args(flags.split_whitespace()).output()?;
        match (self.beside("rejected"), way) {
            (Some(expected), _) => self.check_rejection(&output, &expected),
            (None, Way::Reference) => self.check_run(&output),
            (None, Way::Compiled(_)) if output.status.success() => self.run_built(folder.path()),
            (None, Way::Compiled(_)) => Err(String::from_utf8_lossy(&output.stderr).into()),
        }
    }

    fn run_built(&self, folder: &Path) -> Result<(), Failed> {
        let mut program = self.command("./program", folder)?;
        let Some(limit) = self.beside("memory").filter(|_| !is_emulated()) else {
            self.check_run(&program.output()?)?;
            // The first run may have left files behind.
            fs::create_dir(folder.join("again"))?;
            let mut again = self.command("../program", &folder.join("again"))?;
            return self.check_run(&again.env("EFF_NURSERY_SIZE", "4k").output()?);
        };
        let printed = folder.join("output");
        let used = program.stdout(fs::File::create(&printed)?).spawn()?.wait4()?;
        let megabytes = used.rusage.maxrss >> 20;
        if megabytes > limit.trim().parse()? {
            return Err(format!("it took {megabytes} MB").into());
        }
        self.check_run(&Output { status: used.status, stdout: fs::read(printed)?, stderr: vec![] })
    }

    fn command(&self, program: &str, folder: &Path) -> Result<Command, Failed> {
        let input = Some(self.0.with_extension("in")).filter(|path| path.exists());
        let mut command = Command::new("timeout");
        command.arg(PATIENCE).args(launcher().iter().filter(|_| program != EFFC)).arg(program);
        command.current_dir(folder);
        command.stdin(fs::File::open(input.unwrap_or("/dev/null".into()))?);
        Ok(command)
    }

    fn name(&self) -> String {
        self.0.file_name().unwrap().to_string_lossy().into()
    }

    fn check_rejection(&self, output: &Output, expected: &str) -> Result<(), Failed> {
        let errors = String::from_utf8_lossy(&output.stderr);
        let (place, title) = expected.trim().split_once(' ').ok_or("`.rejected` has no message")?;
        let first = errors.split_once("Error: ").unwrap_or_default().1;
        let mut lines = first.lines();
        let is_right = lines.next().is_some_and(|line| line == title)
            && lines
                .next()
                .is_some_and(|line| line.ends_with(&format!("{}:{place} ]", self.name())));
        if output.status.code() == Some(1) && is_right {
            return Ok(());
        }
        Err(format!("the first error is not {expected}: {}\n{errors}", output.status).into())
    }

    fn check_run(&self, output: &Output) -> Result<(), Failed> {
        let [printed, errors] =
            [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
        let phrases = self.beside("fails");
        if phrases.as_ref().is_some_and(|phrases| phrases.trim().is_empty()) {
            return Err("`.fails` has no phrase".into());
        }
        let failure = if self.0.extension().is_some_and(|end| end == "ml") { 2 } else { 1 };
        if output.status.code() != Some(if phrases.is_some() { failure } else { 0 }) {
            return Err(format!("{}\n{errors}", output.status).into());
        }
        let expected = self.beside("out").ok_or("the case has no `.out` file")?;
        if printed != expected {
            return Err(format!("it printed\n{printed}\ninstead of\n{expected}").into());
        }
        // Neither the case's name nor a warning from the compiler may supply a phrase.
        let error = errors.rsplit("Runtime error").next().unwrap_or_default();
        let error = error.replace(&self.name(), "").to_lowercase();
        match phrases.unwrap_or_default().to_lowercase().lines().find(|each| !error.contains(each))
        {
            Some(phrase) => Err(format!("no {phrase:?} in\n{errors}").into()),
            None => Ok(()),
        }
    }
}
