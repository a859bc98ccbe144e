//! The longest pause of each compiler's collector, which `cliffs/pause` measures itself.

use std::cell::OnceCell;
use std::fs;
use std::path::Path;
use std::process::Command;

use crate::catalogue::Benchmark;
use crate::measure::{self, Missing};
use crate::peers::Peer;

const SIZE: &str = "3000000";

pub fn table(peers: &[Peer], runs: u32, folder: &Path) -> Result<(), Missing> {
    let benchmark = Benchmark {
        folder: "cliffs",
        name: "pause".into(),
        size: SIZE.into(),
        result: OnceCell::new(),
    };
    println!("| compiler | longest pause of each run, ms | s | MB |\n|---|---|--:|--:|");
    for peer in peers.iter().take(2).filter(|peer| peer.tool.is_ok()) {
        let executable = peer.build(&benchmark, &folder.join(peer.name))?;
        let (output, mut pauses) = (executable.with_extension("out"), Vec::new());
        let [best] = measure::in_turn(runs, [()], |()| {
            let mut command = Command::new(&executable);
            let sample = measure::command(command.arg(SIZE).stdout(fs::File::create(&output)?))?;
            let microseconds = benchmark.result_in(&output)?.parse::<f64>();
            pauses.push(format!("{:.1}", microseconds.map_err(std::io::Error::other)? / 1e3));
            Ok(sample)
        });
        let (best, pauses) = (best?, pauses.join(", "));
        println!("| {} | {pauses} | {:.2} | {:.0} |", peer.name, best.seconds, best.megabytes);
    }
    Ok(())
}
