//! How long effc and OCaml take to build one large group of mutually recursive functions.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::measure::{self, Missing, optional};
use crate::peers::{Peer, effc_build};
use crate::report::ratio;

const FUNCTIONS: usize = 400;

/// What the two languages write differently.
struct Syntax {
    file: &'static str,
    declaration: &'static str,
    size: &'static str,
    handle: fn(&str) -> String,
}

const EFF: Syntax = Syntax {
    file: "main.eff",
    declaration: "effect Ask : int -> int",
    size: "int_of_string (hd (arguments ()))",
    handle: |body| format!("handle {body} with effect (Ask n) k -> 1 + k (n + 1)"),
};

const OCAML: Syntax = Syntax {
    file: "main.ml",
    declaration: "open Effect\ntype _ Effect.t += Ask : int -> int Effect.t",
    size: "int_of_string Sys.argv.(1)",
    handle: |body| format!("try {body} with effect Ask n, k -> 1 + Deep.continue k (n + 1)"),
};

pub fn table(peers: &[Peer], runs: u32, folder: &Path) -> Result<(), Missing> {
    println!("| {FUNCTIONS} functions | effc s | MB | OCaml s | ratio |\n|---|--:|--:|--:|--:|");
    for (name, performs) in [("without effects", false), ("with effects", true)] {
        for syntax in [EFF, OCAML] {
            fs::write(folder.join(syntax.file), source(&syntax, performs))?;
        }
        let mut ocamlopt = peers[1].ocamlopt().map(Command::new);
        if let Ok(ocamlopt) = &mut ocamlopt {
            ocamlopt.args([OCAML.file, "-o", "twin"]).current_dir(folder);
        }
        let mut effc = effc_build(folder);
        effc.arg("--no-cache");
        let [effc, ocaml] = measure::in_turn(runs, [Ok(effc), ocamlopt], |command| {
            measure::command(command.as_mut().map_err(|missing| missing.clone())?)
        });
        let (effc, ocaml) = (effc?, optional(ocaml)?.map(|sample| sample.seconds));
        let result = |name| {
            let output = folder.join("output");
            let mut program = Command::new(folder.join(name));
            measure::command(program.arg("30").stdout(fs::File::create(&output)?))?;
            Ok::<_, Missing>(fs::read(output)?)
        };
        if ocaml.is_some() && result("main")? != result("twin")? {
            return Err(Missing::Failed(format!("the twins {name} give different results")));
        }
        println!(
            "| {name} | {:.2} | {:.0} | {} | {} |",
            effc.seconds,
            effc.megabytes,
            ocaml.map_or(String::new(), |seconds| format!("{seconds:.2}")),
            ratio(ocaml.map(|seconds| effc.seconds / seconds))
        );
    }
    Ok(())
}

/// Each function calls two others, so that none can just be inlined into its only caller.
fn source(syntax: &Syntax, performs: bool) -> String {
    let function = |index: usize| {
        let [next, far] = [index + 1, index * 7 + 3].map(|other| other % FUNCTIONS);
        let step = if performs { format!("perform (Ask {index})") } else { index.to_string() };
        format!(
            "f{index} n = if n <= 0 then {index} else if n mod 3 = 0 then f{far} (n - 2) \
             else let step = {step} in step + f{next} (n - 1)"
        )
    };
    let group = (0..FUNCTIONS).map(function).collect::<Vec<_>>().join("\nand ");
    let call = format!("f0 ({})", syntax.size);
    let (declaration, call) =
        if performs { (syntax.declaration, (syntax.handle)(&call)) } else { ("", call) };
    format!("{declaration}\nlet rec {group}\nlet () = print_endline (string_of_int ({call}))\n")
}
