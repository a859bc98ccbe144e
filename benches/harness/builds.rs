//! How long effc and OCaml take to build each benchmark, by the clock.

use std::fs;
use std::path::Path;
use std::time::Instant;

use crate::catalogue::Benchmark;
use crate::measure::Missing;
use crate::peers::Peer;
use crate::report::ratio;

pub const HEADINGS: &str =
    "| program | lines | effc s | OCaml's lines | OCaml s | ratio |\n|---|--:|--:|--:|--:|--:|";

pub fn row(
    benchmark: &Benchmark,
    peers: &[Peer],
    runs: u32,
    folder: &Path,
) -> Result<String, Missing> {
    let mut least = [f64::INFINITY; 2];
    for _ in 0..runs {
        for (peer, least) in peers.iter().zip(&mut least) {
            let start = Instant::now();
            peer.build(benchmark, &folder.join(peer.name))?;
            *least = least.min(start.elapsed().as_secs_f64());
        }
    }
    let lines =
        |peer: &Peer| fs::read_to_string(peer.source(benchmark)).map(|text| text.lines().count());
    let ([effc, ocaml], name) = (least, &benchmark.name);
    let ratio = ratio(Some(effc / ocaml));
    Ok(format!(
        "| {name} | {} | {effc:.2} | {} | {ocaml:.2} | {ratio} |",
        lines(&peers[0])?,
        lines(&peers[1])?
    ))
}
