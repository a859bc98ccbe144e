//! The compilers that are compared, and how each builds a benchmark.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use tempfile::NamedTempFile;
use wait_timeout::ChildExt;

use crate::Options;
use crate::catalogue::Benchmark;
use crate::measure::Missing;

/// Every benchmark in Eff defines `run`, from its size to its result.
const EFF_MAIN: &str =
    "\nlet () = print_string (to_string (run (int_of_string (hd (arguments ())))))\n";
const OCAML_MAIN: &str = "\n;; Stdlib.(print_int (run (int_of_string Sys.argv.(1))))\n";

pub struct Peer {
    pub name: &'static str,
    /// The tool, or why it cannot be used.
    pub tool: Result<Tool, String>,
}

pub enum Tool {
    Effc,
    /// effc, given the OCaml twin.
    EffcOnTwin,
    Ocaml(PathBuf),
    Eff {
        eff: PathBuf,
        header: PathBuf,
        ocamlopt: PathBuf,
    },
    C,
}

impl Peer {
    /// effc comes first, and OCaml second.
    pub fn all(options: &Options) -> [Self; 4] {
        let ocamlopt = ocaml_5(&options.ocamlopt);
        let eff = ocamlopt.clone().and_then(|ocamlopt| {
            version(&options.eff, "-v").map_err(|reason| format!("{reason}; pass --eff"))?;
            let mut beside =
                options.eff.ancestors().map(|folder| folder.join("ocamlHeader/ocamlHeader.ml"));
            let header = options.eff_header.clone().or_else(|| beside.find(|path| path.exists()));
            Ok(Tool::Eff {
                eff: options.eff.clone(),
                header: header.ok_or("its ocamlHeader.ml was not found; pass --eff-header")?,
                ocamlopt,
            })
        });
        [
            Self {
                name: "effc",
                tool: Ok(if options.twins { Tool::EffcOnTwin } else { Tool::Effc }),
            },
            Self { name: "OCaml", tool: ocamlopt.map(Tool::Ocaml) },
            Self { name: "Eff", tool: eff },
            Self { name: "C", tool: version(Path::new("cc"), "--version").map(|_| Tool::C) },
        ]
    }

    pub fn ocamlopt(&self) -> Result<&Path, Missing> {
        if let Ok(Tool::Ocaml(path)) = &self.tool { Ok(path) } else { Err(Missing::NoCompiler) }
    }

    /// The version of the benchmark that this compiler is given.
    pub fn source(&self, benchmark: &Benchmark) -> PathBuf {
        benchmark.source(match self.name {
            "effc" if self.is_on_twins() || benchmark.is_only_in_ocaml() => "ml",
            "OCaml" => "ml",
            "C" => "c",
            _ => "eff",
        })
    }

    fn is_on_twins(&self) -> bool {
        matches!(self.tool, Ok(Tool::EffcOnTwin))
    }

    /// Gives the executable, which it makes in `folder`.
    pub fn build(&self, benchmark: &Benchmark, folder: &Path) -> Result<PathBuf, Missing> {
        let source = self.source(benchmark);
        // Eff's compiler has no standard library, and only the suite's programs do without one.
        if !source.exists() || (self.name == "Eff" && benchmark.folder != "suite") {
            return Err(Missing::NotApplicable);
        }
        fs::create_dir_all(folder)?;
        let run = |program: &Path, arguments: &[&str]| {
            execute(Command::new(program).args(arguments).current_dir(folder))
        };
        match self.tool.as_ref().map_err(|_| Missing::NoCompiler)? {
            Tool::Effc | Tool::EffcOnTwin if benchmark.is_only_in_ocaml() => {
                effc_build_ocaml(&source, folder)?;
            }
            Tool::Effc => {
                fs::write(
                    folder.join("main.eff"),
                    fs::read_to_string(&source)? + if benchmark.is_tool() { "" } else { EFF_MAIN },
                )?;
                let modules = source
                    .parent()
                    .filter(|_| benchmark.is_tool())
                    .unwrap_or(folder)
                    .to_string_lossy();
                let flags = fs::read_to_string(benchmark.source("flags")).unwrap_or_default();
                let mut effc = effc_build(folder);
                execute(effc.args(["--no-cache", "-I", &modules]).args(flags.split_whitespace()))?;
            }
            Tool::EffcOnTwin => match effc_build_ocaml(&source, folder) {
                Err(Missing::Failed(reason)) => return Err(Missing::Refused(reason)),
                built => built?,
            },
            Tool::Ocaml(ocamlopt) => {
                fs::copy(source, folder.join("main.ml"))?;
                run(ocamlopt, &["-O3", "main.ml", "-o", "main"])?;
            }
            Tool::Eff { eff, header, ocamlopt } => {
                let generated = execute(
                    Command::new(eff).args(["--no-stdlib", "--compile-plain-ocaml"]).arg(source),
                )?;
                fs::write(folder.join("main.ml"), generated + OCAML_MAIN)?;
                fs::copy(header, folder.join("ocamlHeader.ml"))?;
                run(ocamlopt, &["-O3", "-w", "-a", "ocamlHeader.ml", "main.ml", "-o", "main"])?;
            }
            Tool::C => {
                fs::copy(source, folder.join("main.c"))?;
                run(Path::new("cc"), &["-O2", "main.c", "-o", "main"])?;
            }
        }
        Ok(folder.join("main"))
    }
}

/// Builds `main.eff` as `main`.
pub fn effc_build(folder: &Path) -> Command {
    let mut effc = Command::new(env!("CARGO_BIN_EXE_effc"));
    effc.args(["build", "main.eff", "-o", "main"]).current_dir(folder);
    effc
}

fn effc_build_ocaml(source: &Path, folder: &Path) -> Result<(), Missing> {
    fs::copy(source, folder.join("main.eff"))?;
    execute(effc_build(folder).args(["--no-cache", "--dialect", "ocaml"])).map(drop)
}

fn ocaml_5(ocamlopt: &Path) -> Result<PathBuf, String> {
    let found =
        version(ocamlopt, "-version").map_err(|reason| format!("{reason}; pass --ocamlopt"))?;
    let numbers: Vec<u32> =
        found.trim().split('.').take(2).filter_map(|number| number.parse().ok()).collect();
    if numbers < vec![5, 3] {
        return Err(format!(
            "`{}` is version {}, and the twins need 5.3; pass --ocamlopt",
            ocamlopt.display(),
            found.trim()
        ));
    }
    Ok(ocamlopt.into())
}

fn version(program: &Path, flag: &str) -> Result<String, String> {
    execute(Command::new(program).arg(flag))
        .map_err(|_| format!("`{}` cannot be run", program.display()))
}

fn execute(command: &mut Command) -> Result<String, Missing> {
    // Eff's compiler never finishes on some programs.
    const PATIENCE: Duration = Duration::from_secs(30);
    let [output, errors] = [NamedTempFile::new()?, NamedTempFile::new()?];
    let mut child = command.stdout(output.reopen()?).stderr(errors.reopen()?).spawn()?;
    let Some(status) = child.wait_timeout(PATIENCE)? else {
        child.kill().and_then(|()| child.wait())?;
        return Err(Missing::Failed(format!("it did not compile in {PATIENCE:?}")));
    };
    if !status.success() {
        let complaint = fs::read_to_string(errors)?;
        let line = complaint
            .lines()
            .find(|line| line.to_lowercase().contains("error"))
            .unwrap_or_default();
        return Err(Missing::Failed(format!("it did not compile: {line}")));
    }
    Ok(fs::read_to_string(output)?)
}
