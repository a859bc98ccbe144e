//! The realistic programs as the modules of one large program. Each does the same work there as alone.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::catalogue::Benchmark;
use crate::measure::{self, Missing, Sample, optional};
use crate::peers::{Peer, effc_build};
use crate::report::{geometric_mean, ratio};

pub struct Large<'b> {
    folder: PathBuf,
    /// Copies of the benchmarks, round after round, each with its name.
    modules: Vec<(String, &'b Benchmark)>,
    lines: usize,
}

impl<'b> Large<'b> {
    /// Writes at least so many lines of Eff, and their OCaml twins.
    pub fn write(lines: usize, parts: &'b [Benchmark], folder: &Path) -> Result<Self, Missing> {
        let folder = folder.join(format!("large{lines}"));
        fs::create_dir_all(&folder)?;
        let mut large = Self { folder, modules: Vec::new(), lines: 0 };
        let mut cases = String::new();
        for (index, part) in parts.iter().cycle().enumerate() {
            let name = format!("{}_{}", part.name, index / parts.len());
            for extension in ["eff", "ml"] {
                fs::copy(part.source(extension), large.folder.join(format!("{name}.{extension}")))?;
            }
            let (first, rest) = name.split_at(1);
            cases += &format!("  | \"{name}\" -> {}{rest}.run size\n", first.to_uppercase());
            large.lines += fs::read_to_string(part.source("eff"))?.lines().count();
            large.modules.push((name, part));
            if large.lines >= lines {
                break;
            }
        }
        let main = format!(
            "let select name size =
  match name with
{cases}  | _ -> failwith \"no such module\"

let () =
  match arguments () with
  | [name; size] -> print_endline (to_string (select name (int_of_string size)))
  | _ -> failwith \"usage: MODULE SIZE\"
"
        );
        fs::write(large.folder.join("main.eff"), main)?;
        Ok(large)
    }

    /// Times one copy of each of `chosen`, beside the same program built alone by effc and by OCaml.
    pub fn runs(&self, chosen: &[Benchmark], peers: &[Peer], runs: u32) -> Result<(), Missing> {
        measure::command(effc_build(&self.folder).arg("--no-cache"))?;
        println!("| in {} lines | s | alone | ratio | OCaml s | speed-up |", self.lines);
        println!("|---|--:|--:|--:|--:|--:|");
        let (mut slowdowns, mut speed_ups) = (Vec::new(), Vec::new());
        for (index, benchmark) in chosen.iter().enumerate() {
            let copies = self.modules.iter().filter(|(_, it)| it.label() == benchmark.label());
            // The copies come from all over the program.
            let Some((name, _)) = copies.cycle().nth(index) else { continue };
            let [alone, twin] = [&peers[0], &peers[1]]
                .map(|peer| peer.build(benchmark, &self.folder.join(peer.name)));
            let (whole, size) = (Ok(self.folder.join("main")), benchmark.size.as_str());
            let programs = [(whole, &[name, size][..]), (alone, &[size]), (twin, &[size])];
            let [within, alone, twin] = measure::in_turn(runs, programs, |(built, arguments)| {
                measure::run(built.as_ref().map_err(Missing::clone)?, arguments, benchmark)
            });
            let (within, alone, twin) = (within?.seconds, alone?.seconds, optional(twin)?);
            let speed_up = twin.map(|twin| twin.seconds / within);
            println!(
                "| {name} | {within:.3} | {alone:.3} | {} | {} | {} |",
                ratio(Some(within / alone)),
                twin.map_or(String::new(), |twin| format!("{:.3}", twin.seconds)),
                ratio(speed_up)
            );
            slowdowns.push(within / alone);
            speed_ups.extend(speed_up);
        }
        let [slowdown, speed_up] = [&slowdowns, &speed_ups].map(|all| ratio(geometric_mean(all)));
        println!("| geometric mean | | | {slowdown} | | {speed_up} |");
        println!("| worst | | | {} | | |\n", ratio(slowdowns.into_iter().reduce(f64::max)));
        Ok(())
    }

    /// Times builds from nothing, and builds with a full cache after an edit.
    pub fn builds(&self, peers: &[Peer], runs: u32) -> Result<(), Missing> {
        let build = |level: &str, cache: &[&str]| {
            let mut effc = effc_build(&self.folder);
            effc.env("XDG_CACHE_HOME", self.folder.join("cache")).env_remove("EFFC_CACHE_SIZE");
            measure::command(effc.arg(level).args(cache))
        };
        let mut edits = 0..;
        let steps = [Step::Ocaml, Step::Cold("-O2"), Step::Cold("-O0")];
        let [ocaml, cold @ ..] = measure::in_turn(runs, steps, |step| match step {
            Step::Cold(level) => build(level, &["--no-cache"]),
            Step::Ocaml => {
                let twins = self.modules.iter().map(|(name, _)| format!("{name}.ml"));
                let mut ocamlopt = Command::new(peers[1].ocamlopt()?);
                measure::command(ocamlopt.arg("-c").args(twins).current_dir(&self.folder))
            }
        });
        println!("| {} lines | s | MB | of OCaml's | of cold | executable MB |", self.lines);
        println!("|---|--:|--:|--:|--:|--:|");
        let ocaml = optional(ocaml)?;
        let row = |name: &str, Sample { seconds, megabytes }, cold: Option<Sample>, size: &str| {
            let [ocaml, cold] = [ocaml, cold].map(|it| ratio(it.map(|it| seconds / it.seconds)));
            println!("| {name} | {seconds:.2} | {megabytes:.0} | {ocaml} | {cold} | {size} |");
        };
        ocaml.into_iter().for_each(|ocaml| row("`ocamlopt -c`", ocaml, None, ""));
        for (level, cold) in ["-O2", "-O0"].into_iter().zip(cold) {
            let cold = cold?;
            build(level, &[])?;
            let bytes = fs::metadata(self.folder.join("main"))?.len();
            row(&format!("`{level}`, cold"), cold, None, &format!("{:.1}", bytes as f64 / 1e6));
            let [edited] = measure::in_turn(runs, [level], |level| {
                self.edit(edits.next().unwrap_or_default())?;
                build(level, &[])
            });
            row(&format!("`{level}`, edited"), edited?, Some(cold), "");
        }
        println!();
        Ok(())
    }

    /// Changes what `run` does in the first module, and moves everything after its first line.
    fn edit(&self, number: usize) -> Result<(), Missing> {
        let (name, benchmark) = &self.modules[0];
        let (gap, source) = ("\n".repeat(number), fs::read_to_string(benchmark.source("eff"))?);
        let edited = format!(
            "type steps = Last | Step of int * steps
let rec steps n = if n > {number} then Last else Step (n, steps (n + 1))
{gap}{source}
let run size = if size < 0 then failwith (\"edit {number}\" ^ to_string (steps size)) else run size
"
        );
        Ok(fs::write(self.folder.join(name).with_extension("eff"), edited)?)
    }
}

enum Step {
    Ocaml,
    Cold(&'static str),
}
