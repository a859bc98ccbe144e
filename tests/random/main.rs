//! Random programs, each run on the reference machine and compiled at both levels, with and
//! without a tiny nursery. All must agree.
//!
//! With no arguments this is the quick batch that the tests run. `docs/testing.md` has the rest.

mod build;
mod expressions;
mod handlers;
mod judge;
mod program;
mod shrink;
mod temptations;
mod tree;

use std::process::ExitCode;
use std::sync::atomic::{AtomicU64, Ordering};

use clap::Parser;

use judge::Verdict;
use program::Program;

#[derive(Parser)]
#[command(ignore_errors = true)]
struct Options {
    /// How many programs must agree
    #[arg(long, default_value_t = 150)]
    count: u64,
    /// The first seed
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// How many programs to try at once [default: one for each processor]
    #[arg(long)]
    jobs: Option<usize>,
    /// Print the program of the first seed, and stop
    #[arg(long)]
    print: bool,
    /// Report a disagreement as it is
    #[arg(long)]
    no_shrink: bool,
}

#[derive(Default)]
struct Tally {
    agreed: AtomicU64,
    /// Too slow on the reference machine to be worth comparing.
    skipped: AtomicU64,
    failed: AtomicU64,
}

fn main() -> ExitCode {
    let options = Options::parse();
    if options.print {
        print!("{}", Program::generate(options.seed).text());
        return ExitCode::SUCCESS;
    }
    let (next, tally) = (AtomicU64::new(options.seed), Tally::default());
    let jobs =
        options.jobs.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
    std::thread::scope(|scope| {
        for _ in 0..jobs {
            let thread = std::thread::Builder::new().stack_size(effc::limits::COMPILER_STACK_BYTES);
            thread
                .spawn_scoped(scope, || work(&options, &next, &tally))
                .expect("a thread can start");
        }
    });
    let [agreed, failed, skipped] =
        [tally.agreed, tally.failed, tally.skipped].map(AtomicU64::into_inner);
    println!("{agreed} passed, {failed} failed, {skipped} skipped");
    if failed == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn work(options: &Options, next: &AtomicU64, tally: &Tally) {
    while tally.failed.load(Ordering::SeqCst) == 0 {
        let seed = next.fetch_add(1, Ordering::SeqCst);
        if seed - options.seed >= options.count + tally.skipped.load(Ordering::SeqCst) {
            return;
        }
        let program = Program::generate(seed);
        match judge::judge(&program, None) {
            Verdict::Agreed => {
                let agreed = tally.agreed.fetch_add(1, Ordering::SeqCst) + 1;
                if agreed.is_multiple_of(1000) {
                    println!("{agreed} programs agree");
                }
            }
            Verdict::TooSlow => _ = tally.skipped.fetch_add(1, Ordering::SeqCst),
            Verdict::Invalid(complaint) => {
                tally.failed.fetch_add(1, Ordering::SeqCst);
                println!("seed {seed}: the generator made an invalid program\n{complaint}");
            }
            Verdict::Disagreed(disagreement) => {
                println!("seed {seed}: {}", disagreement.description);
                if tally.failed.fetch_add(1, Ordering::SeqCst) == 0 && !options.no_shrink {
                    shrink::save_as_case(program, disagreement, seed);
                }
            }
        }
    }
}
