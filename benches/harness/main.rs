//! Measures effc against OCaml 5 and Eff's own compiler. `docs/benchmarks.md` gives the method.

mod builds;
mod catalogue;
mod groups;
mod inputs;
mod large;
mod measure;
mod pauses;
mod peers;
mod report;

use std::io;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;

use catalogue::Benchmark;
use large::Large;
use measure::{Missing, Outcome};
use peers::Peer;
use report::Row;

/// Builds each benchmark with every compiler at hand, checks its result, and compares CPU time and
/// peak memory
#[derive(Parser)]
pub struct Options {
    /// Run only the benchmarks whose `folder/name` contains one of these
    filters: Vec<String>,
    /// OCaml's native compiler, version 5.3 or later
    #[arg(long, default_value = "ocamlopt")]
    ocamlopt: PathBuf,
    /// Eff's executable, built at commit c27ffee
    #[arg(long, default_value = "eff")]
    eff: PathBuf,
    /// Eff's `ocamlHeader.ml` [default: looked for in the folders above --eff]
    #[arg(long)]
    eff_header: Option<PathBuf>,
    /// How often to run each program; the least time counts
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// Use the small sizes, to check results quickly
    #[arg(long)]
    small: bool,
    /// Multiply each size by this, and check the compilers' results against each other. Only the
    /// folders `unseen`, `everyday` and `weak` are run
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    #[arg(conflicts_with_all = ["builds", "large", "groups", "pauses"])]
    scale: Option<u64>,
    /// Have effc build each benchmark's OCaml twin, so that both compilers get one source
    #[arg(long)]
    twins: bool,
    /// Time the builds by effc and OCaml, instead of the programs
    #[arg(long)]
    builds: bool,
    /// Instead, measure the realistic programs as the modules of programs of so many lines
    #[arg(long, value_name = "LINES", value_delimiter = ',')]
    large: Vec<usize>,
    /// Instead, time the builds of large groups of mutually recursive functions
    #[arg(long)]
    groups: bool,
    /// Instead, measure the longest pause of each collector
    #[arg(long)]
    pauses: bool,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() -> io::Result<ExitCode> {
    let options = Options::parse();
    let scratch = tempfile::tempdir()?;
    let peers = Peer::all(&options);
    let mut rows = Vec::new();
    let mut benchmarks = catalogue::load(options.small)?;
    benchmarks.retain(|benchmark| {
        options.filters.is_empty()
            || options.filters.iter().any(|filter| benchmark.label().contains(filter))
    });
    if let Some(factor) = options.scale {
        if let Err(reason) = &peers[1].tool {
            return Err(io::Error::other(format!("--scale needs OCaml's results: {reason}")));
        }
        benchmarks = benchmarks.into_iter().filter_map(|it| it.scaled(factor)).collect();
    }
    if options.groups || options.pauses || !options.large.is_empty() {
        return match special(&options, &benchmarks, &peers, scratch.path()) {
            Err(Missing::Failed(reason) | Missing::Refused(reason)) => {
                Err(io::Error::other(reason))
            }
            _ => Ok(ExitCode::SUCCESS),
        };
    }
    if options.builds {
        println!("{}", builds::HEADINGS);
    }
    for benchmark in benchmarks {
        eprintln!("{}", benchmark.label());
        let folder = scratch.path().join(benchmark.label());
        if options.builds {
            match builds::row(&benchmark, &peers, options.runs, &folder) {
                Ok(row) => println!("{row}"),
                Err(Missing::Failed(reason)) => return Err(io::Error::other(reason)),
                Err(_) => {}
            }
        } else {
            rows.push(Row { outcomes: run(&benchmark, &peers, options.runs, &folder), benchmark });
        }
    }
    print!("{}", report::tables(&rows, &peers));
    let mut outcomes = rows.iter().flat_map(|row| &row.outcomes);
    let has_failed = outcomes.any(|outcome| matches!(outcome, Err(Missing::Failed(_))));
    Ok(if has_failed { ExitCode::FAILURE } else { ExitCode::SUCCESS })
}

fn run(benchmark: &Benchmark, peers: &[Peer; 4], runs: u32, folder: &Path) -> [Outcome; 4] {
    let builds = peers.each_ref().map(|peer| peer.build(benchmark, &folder.join(peer.name)));
    let argument = benchmark.argument(folder);
    measure::in_turn(runs, builds, |build| {
        measure::run(&build.clone()?, &[&argument.clone()?], benchmark)
    })
}

/// The measurements that take the place of the usual tables.
fn special(
    options: &Options,
    chosen: &[Benchmark],
    peers: &[Peer],
    folder: &Path,
) -> Result<(), Missing> {
    let mut parts = catalogue::load(options.small)?;
    parts.retain(|benchmark| benchmark.folder == "programs");
    for &lines in &options.large {
        let large = Large::write(lines, &parts, folder)?;
        if options.builds {
            large.builds(peers, options.runs)?;
        } else {
            large.runs(chosen, peers, options.runs)?;
        }
    }
    if options.groups {
        groups::table(peers, options.runs, folder)?;
    }
    if options.pauses {
        pauses::table(peers, options.runs, folder)?;
    }
    peers[1].tool.as_ref().err().inspect(|reason| println!("OCaml is missing: {reason}."));
    Ok(())
}
