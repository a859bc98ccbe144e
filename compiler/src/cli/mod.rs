//! The edge of the compiler: arguments, files, the terminal and the linker.

mod arguments;
mod build;
mod c_sources;
mod cache;
mod check;
mod disk;
mod doc;
mod eval;
mod explain;
mod format;
mod headers;
mod host;
mod link;
mod lsp;
mod manual;
mod memory_limit;
mod new;
mod output;
mod program;
mod progress;
mod project;
mod repl;
mod report;
mod scratch;
mod standard;
mod status;
mod test;
mod translate;
mod update;
mod witness;

use std::process::ExitCode;
use std::sync::Arc;

use clap::Parser;
use signal_hook::consts::SIGXFSZ;

use arguments::{Arguments, Command};
use report::Stop;

pub fn main() -> ExitCode {
    let command = match Arguments::try_parse() {
        Ok(arguments) => arguments.command,
        Err(usage) => return report::usage(&usage).unwrap_or_else(Stop::finish),
    };
    std::panic::set_hook(Box::new(|panic| report::fault(&format!("{panic}\n`-O0` may avoid it."))));
    // Once this is caught, passing `ulimit -f` is an error from `write`, as in an executable.
    if !status::ignores(SIGXFSZ) {
        let _ = signal_hook::flag::register(SIGXFSZ, Arc::new(false.into()));
    }
    // The passes recurse on trees, to a depth that `effc_base::limits` bounds. Under a limit on address
    // space, a smaller stack still serves all but extreme programs.
    let sizes = (0..8).map(|halvings| effc_base::limits::COMPILER_STACK_BYTES >> halvings);
    let outcome = std::thread::scope(|scope| {
        let mut threads = sizes.filter_map(|size| {
            std::thread::Builder::new().stack_size(size).spawn_scoped(scope, || run(&command)).ok()
        });
        threads.next().map_or_else(
            || Err(Stop::message("cannot start: there is not enough memory")),
            |thread| thread.join().unwrap_or(Err(Stop::Faulted)),
        )
    });
    outcome.unwrap_or_else(Stop::finish)
}

fn run(command: &Command) -> Result<ExitCode, Stop> {
    match command {
        Command::New(arguments) => new::new(arguments),
        Command::Build(arguments) => build::build(arguments),
        Command::Run(arguments) => build::run(arguments),
        Command::Test(arguments) => test::test(arguments),
        Command::Eval(arguments) => eval::eval(arguments),
        Command::Check(arguments) => check::check(arguments),
        Command::Explain(arguments) => explain::explain(arguments),
        Command::Fmt(arguments) => format::format(arguments),
        Command::Doc(arguments) => doc::doc(arguments),
        Command::Update(arguments) => update::update(arguments),
        Command::Repl(arguments) => repl::repl(arguments),
        Command::Lsp(arguments) => lsp::lsp(arguments),
        Command::Completions(arguments) => manual::completions(arguments),
        Command::Man => manual::man(),
    }
}
