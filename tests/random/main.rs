//! Random programs, each run on the reference machine and as an executable. The two must agree.
//!
//! With no `--count` this is three tests: a census of what is generated, of the formatter, and a short campaign.
//! `docs/testing.md` has the rest.

mod campaign;
mod case;
mod census;
mod data;
#[path = "../emulation.rs"]
mod emulation;
mod formatting;
mod generate;
mod judge;
mod library;
mod program;
mod reach;
mod shrink;
mod tree;
mod types;

use std::process::ExitCode;

use clap::Parser;
use libtest_mimic::{Arguments, Trial};

const USUAL_COUNT: u64 = 400;

#[derive(Parser)]
#[group(skip)]
struct Options {
    /// Judge so many programs, instead of running the tests
    #[arg(long)]
    count: Option<u64>,
    #[command(flatten)]
    campaign: campaign::Options,
    /// Print the program of the first seed, and stop
    #[arg(long)]
    print: bool,
    #[arg(long, hide = true)]
    worker: bool,
    /// Filters and flags, as for any other test
    #[arg(allow_hyphen_values = true)]
    for_tests: Vec<String>,
}

fn main() -> ExitCode {
    let Options { count, campaign, print, worker, for_tests } = Options::parse();
    let arguments = Arguments::from_iter(["random".into()].into_iter().chain(for_tests));
    if worker {
        with_large_stack(judge::worker::serve);
    } else if print {
        let files = with_large_stack(|| {
            campaign::program_of(campaign.seed, &campaign, &mut judge::Judge::default()).files()
        });
        let way = judge::Way::of_seed(campaign.seed);
        println!("(* {} {way} *)\n{}", files.dialect_flag(), files.listing());
    } else if let Some(count) = count {
        if let Err(complaint) = campaign::run(count, &campaign) {
            eprintln!("{complaint}");
            return ExitCode::FAILURE;
        }
    } else {
        let trials = vec![
            Trial::test("whole_language_is_generated", || Ok(with_large_stack(census::check)?)),
            Trial::test("random_programs_are_formatted", || {
                Ok(with_large_stack(formatting::check)?)
            }),
            Trial::test("random_programs_agree", move || {
                Ok(campaign::run(USUAL_COUNT, &campaign)?)
            }),
        ];
        return libtest_mimic::run(&arguments, trials).exit_code();
    }
    ExitCode::SUCCESS
}

/// Which the compiler needs.
fn with_large_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| {
        let thread =
            std::thread::Builder::new().stack_size(effc_base::limits::COMPILER_STACK_BYTES);
        let ending = thread.spawn_scoped(scope, work).expect("a thread can start").join();
        ending.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
