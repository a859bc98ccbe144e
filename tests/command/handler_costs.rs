//! What each kind of clause costs, as the counters of `EFF_STATS` show.

use crate::support::{HIDE, Project};

/// Runs 1,000 operations in a hidden function, so that their handler is not specialised away.
fn counters(level: &str, clause: &str) -> impl Fn(&str) -> u64 {
    let source = format!(
        "effect Tick : int -> int
         let rec count n = if n = 0 then 0 else perform (Tick n) + count (n - 1)
         {HIDE}
         let () = print (handle (hide count) 1000 with effect (Tick n) k -> {clause})"
    );
    counters_of(level, source)
}

fn counters_of(level: &str, source: String) -> impl Fn(&str) -> u64 + use<> {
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

fn optimised(phrases: &str) -> impl Fn(&str) -> u64 + use<> {
    let source = format!(
        "effect Tick : unit
         {HIDE}
         let rec ticks n = if n > 0 then (perform Tick; ticks (n - 1))
         {phrases}"
    );
    counters_of("-O2", source)
}

#[test]
fn a_state_that_has_effects_captures_nothing() {
    let counter = optimised(
        "let () = (handle (hide ticks) 100 with effect Tick k -> (fun s -> k () (print s; s + 1)) | () -> ignore) 0",
    );
    assert_eq!(counter("captures"), 0);
}

#[test]
fn a_continuation_that_is_taken_from_a_queue_is_not_cloned() {
    let clones = |next: &str| {
        let counter = optimised(&format!(
            "let queue = Queue.create ()
             let () = handle (hide ticks) 100 with effect Tick k -> Queue.add k queue
             let () = while not (Queue.is_empty queue) do ({next}) () done"
        ));
        (counter("captures"), counter("clones"))
    };
    assert_eq!(clones("Queue.take queue"), (100, 0));
    assert_eq!(clones("let k = Queue.peek queue in Queue.drop queue; k"), (100, 0));
    assert_eq!(clones("let k = Queue.peek queue in (hide Queue.clear) queue; k"), (100, 100));
}

#[test]
fn shallow_handlers_pass_continuations_without_cloning() {
    let counter = optimised(
        "let rec turns this other = with shallow handler effect Tick k -> turns other k handle this ()
         let () = turns (fun () -> ticks 50) (fun () -> ticks 50)",
    );
    assert_eq!((counter("captures"), counter("clones")), (100, 0));
}

#[test]
fn generators_that_read_each_other_capture_nothing() {
    let counter = optimised(
        "let doubled source = Generator.make (fun yield -> Generator.iter (fun x -> yield x; yield x) source)
         let rec nest n source = if n = 0 then source else nest (n - 1) (doubled source)
         let () = Generator.iter print (nest 3 (Generator.of_list [1; 2]))",
    );
    assert_eq!(counter("captures"), 0);
}

#[test]
fn an_exception_inside_another_handler_needs_no_fiber_of_its_own() {
    let counter = optimised(
        "effect Stop : empty
         let attempt n = handle (hide (fun () -> ticks 1; absurd (perform Stop))) () with effect Stop _ -> n
         let () = print (handle map attempt (range 1 100) with effect Tick k -> 0 :: k ())",
    );
    assert!(counter("segments") < 10);
}

#[test]
fn the_library_works_in_place_unless_its_own_function_may_be_resumed_twice() {
    let counter = optimised(
        "let () = print (Search.count (fun () -> Array.init 2 (fun _ -> Search.flip ())))
         let numbers = Array.map succ (Array.init 100000 (fun n -> n * 7919 mod 1009))
         let () = Array.sort compare numbers; Random.shuffle numbers
         let () = print_string (String.map Char.uppercase_ascii (String.init 100000 (fun _ -> 'a')))",
    );
    // The arrays and strings take 3.2 MB, and a list of the elements would take 1.6 MB more.
    assert!(counter("allocated bytes") < 4_000_000);
}
