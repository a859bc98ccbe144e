//! Judges the programs of a run of seeds, several at once, and saves those that fail.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use effc_front::types::Dialect;

use crate::generate::generate;
use crate::judge::{Judge, Symptom, Verdict, Way};
use crate::program::Program;
use crate::shrink::{Failure, shrink};
use crate::{case, with_large_stack};

/// The largest share of programs that may be too slow to judge, or may stop early with an error.
/// Past that, a campaign would agree only because it tries so little.
const MOST_WASTED_PERCENT: u64 = 25;
/// In a shorter campaign those shares mean little.
const LEAST_FOR_SHARES: u64 = 100;

#[derive(clap::Args)]
pub struct Options {
    /// The first seed
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
    /// Make each program about so many lines long
    #[arg(long)]
    lines: Option<usize>,
    /// How many programs to try at once [default: one for each processor]
    #[arg(long)]
    jobs: Option<usize>,
    /// Go on after a failure
    #[arg(long)]
    keep_going: bool,
    /// Save a failing program as it is
    #[arg(long)]
    no_shrink: bool,
    /// Where to save failing programs
    #[arg(long, default_value = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/cases/found"))]
    save_in: PathBuf,
    /// Build with this `effc`, given by its full path, instead of the one in this tree
    #[arg(long)]
    compiler: Option<PathBuf>,
    /// Write every program as OCaml, and take its outcome from this `ocamlopt`, given by its full path
    #[arg(long)]
    ocamlopt: Option<PathBuf>,
}

#[derive(Default)]
struct Tally {
    started: AtomicU64,
    agreed: AtomicU64,
    /// Of those that agreed, the ones that stop with a run-time error.
    stopped: AtomicU64,
    /// Too slow on the reference machine to be worth comparing.
    skipped: AtomicU64,
    failed: AtomicU64,
}

pub fn run(count: u64, options: &Options) -> Result<(), String> {
    let tally = Tally::default();
    let jobs =
        options.jobs.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
    std::thread::scope(|scope| {
        for _ in 0..jobs {
            scope.spawn(|| with_large_stack(|| work(count, options, &tally)));
        }
    });
    let [agreed, stopped, failed, skipped] =
        [tally.agreed, tally.stopped, tally.failed, tally.skipped].map(AtomicU64::into_inner);
    println!(
        "{agreed} agreed ({stopped} end in a run-time error), {failed} failed, {skipped} skipped"
    );
    if failed > 0 {
        return Err("a random program has failed".into());
    }
    if count >= LEAST_FOR_SHARES && stopped.max(skipped) * 100 > count * MOST_WASTED_PERCENT {
        return Err("too many programs are skipped, or stop with an error".into());
    }
    Ok(())
}

fn work(count: u64, options: &Options, tally: &Tally) {
    let mut judge = Judge::default();
    while options.keep_going || tally.failed.load(SeqCst) == 0 {
        let index = tally.started.fetch_add(1, SeqCst);
        if index >= count {
            return;
        }
        // A seed that is skipped gives its place to one that no other place will come to.
        let mut seed = options.seed + index;
        while !try_seed(seed, &mut judge, options, tally) {
            tally.skipped.fetch_add(1, SeqCst);
            seed += 1 << 40;
        }
    }
}

/// A long program would seldom reach its end by luck, so the items that stop it are disarmed.
pub fn program_of(seed: u64, options: &Options, judge: &mut Judge) -> Program {
    let dialect = options.ocamlopt.as_ref().map(|_| Dialect::OCaml);
    let mut program = generate(seed, options.lines, dialect);
    while options.lines.is_some()
        && let Some(at) = judge.find_stop(&program.files()).and_then(|line| program.item_at(&line))
    {
        program.disarm(at);
    }
    program
}

/// Says whether the program could be judged.
fn try_seed(seed: u64, judge: &mut Judge, options: &Options, tally: &Tally) -> bool {
    let program = program_of(seed, options, judge);
    let way = Way { ocamlopt: options.ocamlopt.clone(), ..Way::of_seed(seed) };
    let way = options.compiler.iter().cloned().fold(way, Way::with_compiler);
    match judge.judge(&program.files(), &way) {
        Verdict::Skipped => return false,
        Verdict::Agreed { expected } => {
            tally.stopped.fetch_add(expected.failure.is_some().into(), SeqCst);
            let agreed = tally.agreed.fetch_add(1, SeqCst) + 1;
            if agreed.is_multiple_of(1000) {
                println!("{agreed} programs agree");
            }
        }
        Verdict::Invalid(complaint) => {
            tally.failed.fetch_add(1, SeqCst);
            println!("seed {seed} cannot be judged: {complaint}");
        }
        Verdict::Disagreed(disagreement) => {
            println!("seed {seed}, built as {way}: {}", disagreement.description);
            if tally.failed.fetch_add(1, SeqCst) == 0 || options.keep_going {
                // Only a difference from OCaml needs its compiler to be repeated.
                let ocamlopt =
                    way.ocamlopt.filter(|_| disagreement.symptom == Symptom::UnlikeOCaml);
                let found = Failure { program, way: Way { ocamlopt, ..way }, disagreement };
                let found = if options.no_shrink { found } else { shrink(judge, found) };
                let saved = case::save(&found, &options.save_in, &format!("seed_{seed}"));
                println!("seed {seed} is saved as {}", saved.expect("it can be saved").display());
            }
        }
    }
    true
}
