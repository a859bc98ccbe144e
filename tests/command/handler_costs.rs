//! What each kind of clause costs, as the counters of `EFF_STATS` show.

use crate::support::Project;

/// Runs 1,000 operations under a handler that is chosen at run time, so that it is not specialised
/// away.
fn counters(level: &str, clause: &str) -> impl Fn(&str) -> u64 {
    let source = format!(
        "effect Tick : int -> int
         let rec count n = if n = 0 then 0 else perform (Tick n) + count (n - 1)
         let handlers = [(handler effect (Tick n) k -> {clause}); (handler x -> x + 1)]
         let () = print (with List.nth handlers (length (arguments ())) handle count 1000)"
    );
    let line = format!("EFF_STATS=1 $EFFC run main.eff {level}");
    let report = Project::new(source).shell(&line).succeeds().stderr;
    move |name| {
        let line = report.lines().find(|line| line.trim_start().starts_with(name));
        line.and_then(|line| line.split_whitespace().last()?.parse().ok()).expect(&report)
    }
}

#[test]
fn aborting_and_tail_resumptive_clauses_capture_nothing() {
    for level in ["-O0", "-O2"] {
        for clause in ["n", "k (n + 1)", "if n < 500 then 0 else k n"] {
            assert_eq!(counters(level, clause)("captures"), 0, "{level} {clause}");
        }
    }
}

#[test]
fn one_shot_resumptions_copy_nothing() {
    for level in ["-O0", "-O2"] {
        let counter = counters(level, "(k n * 3) mod 1009");
        assert_eq!((counter("captures"), counter("clones")), (1000, 0), "{level}");
    }
}

#[test]
fn only_resuming_twice_clones() {
    for level in ["-O0", "-O2"] {
        assert!(counters(level, "if n = 5 then k 1 + k 2 else k n")("clones") > 0, "{level}");
    }
}
