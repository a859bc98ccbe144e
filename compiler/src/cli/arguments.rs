//! The command line.

use std::ffi::OsString;
use std::num::NonZero;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::PossibleValuesParser;
use clap::{Args, Parser, Subcommand, ValueEnum};
use effc::llvm::Target;
use effc::pipeline::{Stage, skippable_passes};
use effc_middle::optimise::pass_names;

const ENVIRONMENT: &str = "\
Builds read these environment variables:
  CC                the C compiler to link with
  XDG_CACHE_HOME    where the folder `effc` keeps compiled code [default: ~/.cache]
  EFFC_CACHE_SIZE   the most that it holds, or 0 for no cache [default: 256m]

Executables read these environment variables:
  EFF_MAX_MEMORY    the most memory to use, such as 512m or 2g
  EFF_NURSERY_SIZE  the size of the young generation, such as 256k
  EFF_STATS=1       report collections, allocation, segments and clones on standard error";

/// Compiles Eff, an ML with algebraic effects and handlers, to native executables
#[derive(Parser)]
#[command(name = "effc", version, after_help = ENVIRONMENT)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Start a project, with a program and a test
    New(New),
    /// Compile a program to an executable
    Build(Build),
    /// Compile a program and run it
    Run(Run),
    /// Run a project's tests, or a file's: its functions whose names start with `test_`
    Test(Test),
    /// Report a program's errors and warnings, without compiling it
    Check(Check),
    /// Run a program on the reference machine, which is slow but needs no linker
    Eval(Eval),
    /// Show how each handler clause is compiled, and what makes the costly ones so
    Explain(Explain),
    /// Lay out Eff files in the one style
    Fmt(Format),
    /// Make HTML pages from the doc comments of a project or a file, and of the standard library
    Doc(Doc),
    /// Move a project's git dependencies to the commits that their tags and branches name now
    Update(Update),
    /// Evaluate phrases interactively, on the reference machine
    Repl(Repl),
    /// Serve an editor, with the Language Server Protocol on standard input and output
    Lsp(Lsp),
    /// Print a script with which a shell completes this command's arguments
    Completions(Completions),
    /// Print the manual page, in roff
    Man,
}

#[derive(Args)]
pub struct Completions {
    /// The shell that is to read the script
    pub shell: clap_complete::Shell,
}

#[derive(Args)]
pub struct New {
    /// The project's folder, which gives the package its name
    #[arg(value_name = "NAME")]
    pub folder: PathBuf,
    /// Another name for the package
    #[arg(long)]
    pub name: Option<String>,
    /// What it is written in
    #[arg(long, default_value = "eff5")]
    pub dialect: Dialect,
}

#[derive(Args)]
pub struct Update {
    /// The packages to move [default: all]
    #[arg(value_name = "PACKAGE")]
    pub packages: Vec<String>,
}

#[derive(Args)]
pub struct Build {
    #[command(flatten)]
    pub input: Input,
    /// Where to write the executable [default: a project's `build` folder, or else FILE's name without its extension]
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub code: Code,
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub input: Input,
    #[command(flatten)]
    pub code: Code,
    /// Arguments for the program
    #[arg(last = true, value_name = "ARGS")]
    pub arguments: Vec<OsString>,
}

#[derive(Args)]
#[command(mut_arg("objects", |objects| objects.long("link").num_args(1)))]
pub struct Test {
    /// A file of tests, a project's folder, or else a filter for this project's tests
    #[arg(value_name = "FILE|FILTER")]
    pub first: Option<PathBuf>,
    /// Run only the tests that have this in their name or their file's
    pub filter: Option<String>,
    /// Stop a test after this long, or never if it is 0
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = seconds)]
    pub timeout: Duration,
    /// How many tests to run at once [default: one for each processor]
    #[arg(short, long, value_name = "N")]
    pub jobs: Option<NonZero<usize>>,
    /// Have properties draw the inputs of an earlier run [default: random]
    #[arg(long, value_name = "N")]
    pub seed: Option<u32>,
    /// Show the output of the tests that pass too
    #[arg(long)]
    pub show_output: bool,
    /// How much to optimise; with 2, a failure lists no callers
    #[arg(short = 'O', value_name = "LEVEL", value_parser = ["0", "2"], default_value = "0", overrides_with = "level")]
    level: String,
    /// Neither use nor add to the cache of compiled code
    #[arg(long)]
    no_cache: bool,
    /// Treat warnings as errors
    #[arg(long)]
    pub deny_warnings: bool,
    #[command(flatten)]
    pub language: Language,
    #[command(flatten)]
    link: Link,
}

impl Test {
    pub fn code(&self) -> Code {
        Code {
            level: Some(self.level.clone()),
            debug: self.level == "0",
            target: Target::HOST,
            emit: None,
            no_cache: self.no_cache,
            link: self.link.clone(),
            passes: Passes::default(),
        }
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let time = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    time.ok_or("it must be a number of seconds, such as 30 or 0.5")
}

#[derive(Args)]
pub struct Eval {
    #[command(flatten)]
    pub input: Input,
    /// Arguments for the program
    #[arg(last = true, value_name = "ARGS")]
    pub arguments: Vec<OsString>,
}

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    pub input: Input,
    /// Print the type of each top-level definition, with its effects
    #[arg(long)]
    pub types: bool,
}

#[derive(Args)]
pub struct Explain {
    #[command(flatten)]
    pub input: Input,
}

#[derive(Args)]
pub struct Format {
    /// Files to rewrite, folders of them, or `-` for standard input [default: the project, or else `-`]
    pub paths: Vec<PathBuf>,
    /// Write nothing, and fail if anything would change
    #[arg(long)]
    pub check: bool,
}

#[derive(Args)]
pub struct Doc {
    /// A file, or a project's folder [default: this project]
    pub file: Option<PathBuf>,
    /// Document only the standard library
    #[arg(long, conflicts_with = "file")]
    pub library: bool,
    /// Where to write the pages [default: a project's `build/docs`, or else `NAME-docs`]
    #[arg(short, long, value_name = "FOLDER")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub language: Language,
}

#[derive(Args)]
pub struct Repl {
    #[command(flatten)]
    pub language: Language,
}

#[derive(Args)]
pub struct Lsp {
    #[command(flatten)]
    pub language: Language,
    /// Accepted because some editors always pass it
    #[arg(long, hide = true)]
    stdio: bool,
}

#[derive(Args, Debug)]
pub struct Input {
    /// A main file, a project's folder, or one of this project's programs [default: this project]
    pub file: Option<PathBuf>,
    #[command(flatten)]
    pub language: Language,
    /// Print Eff's whole transcript, `val` lines too
    #[arg(long)]
    pub echo: bool,
    /// Treat warnings as errors
    #[arg(long)]
    pub deny_warnings: bool,
}

#[derive(Args, Clone, Debug)]
pub struct Language {
    /// How to read the program [default: its project's, ocaml for a .ml file, eff3 for one with instances and no
    /// Eff 5 effect, else eff5]
    #[arg(long)]
    pub dialect: Option<Dialect>,
    /// Look for modules in this folder too
    #[arg(short = 'I', value_name = "FOLDER")]
    pub include: Vec<PathBuf>,
}

#[derive(Args)]
pub struct Code {
    /// How much to optimise [default: 2, or 0 with -g]
    #[arg(short = 'O', value_name = "LEVEL", value_parser = ["0", "2"], overrides_with = "level")]
    pub level: Option<String>,
    /// Add debugging information, and print a backtrace on a run-time error
    #[arg(short = 'g')]
    pub debug: bool,
    /// The kind of machine that is to run the executable
    #[arg(long, default_value_t = Target::HOST)]
    pub target: Target,
    /// Print one of the compiler's forms of the program, instead of making an executable
    #[arg(long, value_name = "STAGE")]
    pub emit: Option<Stage>,
    /// Neither use nor add to the cache of compiled code
    #[arg(long)]
    pub no_cache: bool,
    #[command(flatten)]
    pub link: Link,
    #[command(flatten)]
    pub passes: Passes,
}

impl Code {
    pub fn optimises(&self) -> bool {
        self.level.as_ref().map_or(!self.debug, |level| level != "0")
    }
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Linking with C")]
pub struct Link {
    /// Object files and archives to link in
    #[arg(value_name = "OBJECT")]
    pub objects: Vec<PathBuf>,
    /// Link with this library
    #[arg(short = 'l', value_name = "NAME")]
    pub libraries: Vec<OsString>,
    /// Look for libraries in this folder too
    #[arg(short = 'L', value_name = "FOLDER")]
    pub folders: Vec<PathBuf>,
}

#[derive(Args, Default)]
#[command(next_help_heading = "Working on the compiler")]
pub struct Passes {
    /// Check every form of the program after every pass
    #[arg(long)]
    pub verify: bool,
    /// Leave out a pass of the optimiser
    #[arg(long, value_name = "PASS", value_parser = PossibleValuesParser::new(skippable_passes()))]
    pub skip_pass: Vec<String>,
    /// Print Core on standard error each time that this pass changes it
    #[arg(long, value_name = "PASS", value_parser = PossibleValuesParser::new(pass_names()), hide_possible_values = true)]
    pub dump_after: Vec<String>,
    /// Report the time that each pass takes
    #[arg(long)]
    pub time_passes: bool,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum Dialect {
    Eff3,
    Eff5,
    Ocaml,
}

impl From<Dialect> for effc_front::types::Dialect {
    fn from(dialect: Dialect) -> Self {
        match dialect {
            Dialect::Eff3 => Self::Eff3,
            Dialect::Eff5 => Self::Eff5,
            Dialect::Ocaml => Self::OCaml,
        }
    }
}
