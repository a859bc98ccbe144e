//! Measures effc against OCaml 5 and Eff's own compiler. `docs/benchmarks.md` gives the method.

mod builds;
mod catalogue;
mod chart;
mod inputs;
mod measure;
mod peers;
mod report;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;

use catalogue::Benchmark;
use measure::{Outcome, Sample};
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
    /// Time the builds by effc and OCaml, instead of the programs
    #[arg(long)]
    builds: bool,
    /// Also draw the speed-ups in this SVG file
    #[arg(long)]
    chart: Option<PathBuf>,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() -> std::io::Result<ExitCode> {
    let options = Options::parse();
    let scratch = tempfile::tempdir()?;
    let peers = Peer::all(&options);
    let mut rows = Vec::new();
    let mut benchmarks = catalogue::load(options.small)?;
    benchmarks.retain(|benchmark| {
        options.filters.is_empty()
            || options.filters.iter().any(|filter| benchmark.label().contains(filter))
    });
    if options.builds {
        println!("{}", builds::HEADINGS);
    }
    for benchmark in benchmarks {
        eprintln!("{}", benchmark.label());
        let folder = scratch.path().join(benchmark.label());
        if options.builds {
            builds::row(&benchmark, &peers, options.runs, &folder)
                .into_iter()
                .for_each(|row| println!("{row}"));
        } else {
            rows.push(Row { outcomes: run(&benchmark, &peers, &options, &folder), benchmark });
        }
    }
    print!("{}", report::tables(&rows, &peers));
    if let Some(path) = &options.chart {
        std::fs::write(catalogue::root().join("..").join(path), chart::draw(&rows, &peers))?;
    }
    Ok(if rows.iter().all(|row| row.sample(0).is_some()) {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}

/// The compilers take turns, so that a slow spell of the machine falls on all of them.
fn run(
    benchmark: &Benchmark,
    peers: &[Peer],
    options: &Options,
    folder: &std::path::Path,
) -> Vec<Outcome> {
    let builds: Vec<_> =
        peers.iter().map(|peer| peer.build(benchmark, &folder.join(peer.name))).collect();
    let argument = benchmark.argument(folder);
    let mut outcomes: Vec<Outcome> =
        builds.iter().map(|build| build.clone().map(|_| Sample::WORST)).collect();
    for _ in 0..options.runs {
        for (build, outcome) in builds.iter().zip(&mut outcomes) {
            if let (Ok(executable), Ok(best)) = (build, &outcome) {
                *outcome = argument
                    .clone()
                    .and_then(|argument| measure::run(executable, &argument, benchmark))
                    .map(|sample| sample.best(*best));
            }
        }
    }
    outcomes
}
