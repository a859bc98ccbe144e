//! Measures how the compiler's time and memory grow with the size of a program.

use std::fs;
use std::io;
use std::path::Path;
use std::process::Command;

use wait4::Wait4;

/// A number that the compiler cannot know, so that nothing is folded away.
const SEED: &str = "let seed = length (arguments ())\n";

struct Shape {
    name: &'static str,
    size: usize,
    write: fn(usize) -> String,
}

const SHAPES: [Shape; 9] = [
    Shape { name: "`let`s in one body", size: 20_000, write: lets },
    Shape { name: "top-level functions", size: 20_000, write: functions },
    Shape { name: "elements of a list", size: 100_000, write: list },
    Shape { name: "numbers in a table", size: 100_000, write: numbers },
    Shape { name: "records in a table", size: 20_000, write: records },
    Shape { name: "exceptions, each under `Fun.protect`", size: 2_000, write: protected },
    Shape { name: "exceptions, each under `with _`", size: 2_000, write: caught },
    Shape { name: "cases of a match", size: 2_000, write: cases },
    Shape { name: "effectful `\\|\\|`", size: 2_000, write: disjunctions },
];

fn main() -> io::Result<()> {
    let folder = tempfile::tempdir()?;
    println!("| program | size | s | MB | s at a tenth | MB |\n|---|--:|--:|--:|--:|--:|");
    for Shape { name, size, write } in SHAPES {
        let [whole, tenth] = [size, size / 10].map(|size| build(&write(size), folder.path()));
        println!("| {name} | {size} | {} | {} |", whole?, tenth?);
    }
    Ok(())
}

/// CPU seconds and peak megabytes, as two cells.
fn build(source: &str, folder: &Path) -> io::Result<String> {
    fs::write(folder.join("main.eff"), format!("{SEED}{source}"))?;
    let mut effc = Command::new(env!("CARGO_BIN_EXE_effc"));
    let used =
        effc.args(["build", "--no-cache", "main.eff"]).current_dir(folder).spawn()?.wait4()?;
    if !used.status.success() {
        return Err(io::Error::other(format!("the build stopped with {}", used.status)));
    }
    let seconds = (used.rusage.utime + used.rusage.stime).as_secs_f64();
    Ok(format!("{seconds:.2} | {}", used.rusage.maxrss >> 20))
}

fn repeat(size: usize, separator: &str, part: impl Fn(usize) -> String) -> String {
    (0..size).map(part).collect::<Vec<_>>().join(separator)
}

fn lets(size: usize) -> String {
    let body = repeat(size, "\n", |i| format!("let x{} = (x{i} * 3 + {i}) mod 1009 in", i + 1));
    format!("let f x0 =\n{body}\nx{size}\nlet () = print (f seed)")
}

fn functions(size: usize) -> String {
    let function = |i| format!("let f{} x = if x < 0 then {i} else f{i} (x + 1) + 1", i + 1);
    format!("let f0 x = x\n{}\nlet () = print (f{size} seed)", repeat(size, "\n", function))
}

fn list(size: usize) -> String {
    format!("let () = print (List.nth [{}] seed)", repeat(size, "; ", |i| i.to_string()))
}

fn numbers(size: usize) -> String {
    format!(
        "let () = print [| {} |].(seed)",
        repeat(size, "; ", |i| (i * 7919 % 10007).to_string())
    )
}

fn records(size: usize) -> String {
    let rows = repeat(size, "; ", |i| {
        format!("{{ name = \"n{i}\"; weight = {i}.5; codes = [| {i}; -1 |] }}")
    });
    format!(
        "type row = {{ name : string; weight : float; codes : int array }}\nlet () = print [| {rows} |].(seed)"
    )
}

fn raising(size: usize, before: &str, after: &str) -> String {
    let step = |i| {
        format!("exception E{i}\nlet f{i} x = {before} (if x = {i} then raise E{i} else x) {after}")
    };
    let all = repeat(size, "; ", |i| format!("f{i}"));
    format!(
        "{}\nlet () = iter (fun f -> print (try f seed with _ -> 0)) [{all}]",
        repeat(size, "\n", step)
    )
}

fn protected(size: usize) -> String {
    raising(size, "Fun.protect ~finally:print_newline (fun () ->", ")")
}

fn caught(size: usize) -> String {
    raising(size, "try", "with problem -> print_newline (); raise problem")
}

fn cases(size: usize) -> String {
    let constructors = repeat(size, " | ", |i| format!("C{i} of int"));
    let cases = repeat(size, " | ", |i| format!("C{i} n -> n + {i}"));
    format!(
        "type t = {constructors}\nlet f = function {cases}\n\
         let () = print (map f (List.init seed (fun n -> C7 n)))"
    )
}

fn disjunctions(size: usize) -> String {
    let chain = repeat(size, " || ", |i| format!("perform (Is {i})"));
    format!(
        "effect Is : int -> bool\n\
         let () = print (handle {chain} with effect (Is n) k -> k (n = seed) && k false)"
    )
}
