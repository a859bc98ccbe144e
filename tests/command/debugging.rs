//! What `-g` gives to gdb, to profilers, and to the reader of a run-time error.

use crate::support::Project;

const PROGRAM: &str = "effect Ask : unit -> int
effect Oops : int -> int
let innermost n =
  print n;
  perform (Oops n) + 1
let asking () = 1 + innermost (perform (Ask ()))
let answering () =
  1 + (handle asking () with effect (Ask ()) k -> 1 + k 41)
let () = print (answering ())
";

#[test]
fn an_uncaught_effect_prints_a_backtrace_across_handlers() {
    let errors =
        Project::new(PROGRAM).effc(&["run", "-g", "main.eff"]).fails_with("Oops 41").stderr;
    let (_, trace) = errors.split_once("Runtime error").unwrap();
    let places = ["main.eff:5", "asking", "main.eff:6", "answering", "main.eff:8", "main.eff:9"];
    let offsets: Vec<_> = places.iter().map(|place| trace.find(place).expect(trace)).collect();
    assert!(offsets.is_sorted(), "{trace}");
}

#[test]
fn gdb_stops_on_a_line() {
    let gdb = "$EFFC build -g main.eff && gdb -nx -batch -ex 'break main.eff:4' -ex run ./main";
    let said = Project::new(PROGRAM).shell(gdb).succeeds().stdout;
    let stop = said.lines().find(|line| line.contains("Breakpoint 1, ")).expect(&said);
    assert!(stop.contains("innermost") && stop.ends_with("main.eff:4"), "{said}");
}

#[test]
fn symbols_name_the_functions_and_their_modules() {
    let module = "let rec collatz n = if n < 2 then 0 else collatz (n / 2) * collatz (n / 3) + 1
                  module Inner = struct
                    let smc n = let rec go i = if i < 2 then 1 else go (i - 1) * go (i / 2) + 3 in go n
                  end";
    let project =
        Project::new("let n = length (arguments ()) ;; Infer.collatz n + Infer.Inner.smc n");
    let symbols = project.with("infer.eff", module).shell("$EFFC build main.eff && nm main").stdout;
    for name in ["Infer.collatz", "Infer.Inner.smc.go"] {
        assert!(symbols.contains(&format!(" {name}\n")), "{symbols}");
    }
}

/// gdb follows the unwinding tables, and `perf record -g` the frame pointers.
#[test]
fn callers_are_found_across_a_handler_in_both_ways() {
    let source = "let rec leaf n = if n < 0 then raise NotFound else if n < 2 then n else leaf (n - 1) + leaf (n - 2)
                  let rec middle n = if n < 9 then 1 + middle (n + 1) * middle (n + 2) else leaf n
                  let () = print_int (try middle (length (arguments ())) with NotFound -> 0)";
    let (pointer, word) = (if cfg!(target_arch = "x86_64") { "$rbp" } else { "$x29" }, "*(long *)");
    let script = format!(
        "break Main.leaf\nrun\nbacktrace\nset $frame = (long) {pointer}\n\
         while $frame > (long) $sp - 1 && $frame < (long) $sp + 9999\n\
         info symbol {word} ($frame + 8)\nset $frame = {word} $frame\nend\n"
    );
    let project = Project::new(source).with("script", script);
    let said = project.shell("$EFFC build -g main.eff && gdb -nx -batch -x script ./main").stdout;
    let (tables, pointers): (Vec<_>, Vec<_>) = said.lines().partition(|line| line.starts_with('#'));
    for lines in [tables, pointers] {
        let count = |name| lines.iter().filter(|line| line.contains(name)).count();
        assert!(
            count("Main.middle") >= 5 && count("eff_try") == 1 && count("Main.top") > 1,
            "{said}"
        );
    }
}
