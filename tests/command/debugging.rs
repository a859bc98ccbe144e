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
fn symbols_name_the_functions() {
    let source = "let rec collatz n = if n < 2 then 0 else collatz (n / 2) * collatz (n / 3) + 1 ;;
                  collatz (length (arguments ()))";
    let symbols = Project::new(source).shell("$EFFC build -g -O2 main.eff && nm main").succeeds();
    assert!(symbols.stdout.contains("collatz"));
}
