//! How code is compiled depends on what reaches it, and not on the rest of the program.

use crate::support::{HIDE, Project};

const COMMON: &str = "\
effect Tick : unit
let rec ticks n = if n > 0 then (perform Tick; ticks (n - 1))
";

/// The verdicts on the clauses of `main.eff`, in order.
fn verdicts(project: &Project) -> Vec<String> {
    let report = project.effc(&["explain", "main.eff"]).succeeds().stdout;
    let own = report.lines().filter(|line| line.starts_with("main.eff"));
    own.map(|line| line.rsplit(": ").next().unwrap().into()).collect()
}

fn verdicts_on(phrases: &str) -> Vec<String> {
    verdicts(&Project::new(format!("{HIDE}\n{COMMON}{phrases}")))
}

/// The conventions in which the function of this name is compiled.
fn conventions(phrases: &str, name: &str) -> Vec<&'static str> {
    let project = Project::new(format!("{HIDE}\n{COMMON}{phrases}"));
    let code = project.effc(&["build", "main.eff", "--emit", "control"]).succeeds().stdout;
    let has =
        |marker: &str| code.lines().any(|line| line.starts_with(&format!("{marker} {name}#")));
    [("fn", "direct"), ("cps fn", "cps")]
        .into_iter()
        .filter(|(marker, _)| has(marker))
        .map(|(_, it)| it)
        .collect()
}

#[test]
fn a_clause_runs_in_place_though_another_for_what_it_performs_captures() {
    let verdicts = verdicts_on(
        "effect Ask : int
         let () = handle (handle print ((hide (fun () -> perform Ask)) ()) with effect Ask k -> ticks 2; k 1)
                  with effect Tick k -> print 0; k ()
         let () = print (handle (hide ticks) 3; 0 with effect Tick k -> 1 + k ())",
    );
    assert!(!verdicts[..2].iter().any(|verdict| verdict.contains("shot")), "{verdicts:?}");
    assert_eq!(verdicts[2], "one-shot");
}

#[test]
fn continuations_are_not_cloned_for_sharing_a_function_with_others_that_are() {
    let verdicts = verdicts_on(
        "effect Pause : unit
         let rec backwards done' = function [] -> done' | job :: rest -> backwards (job :: done') rest
         let rec drain = function [] -> () | job :: rest -> job (); drain rest
         let () = handle (hide ticks) 3 with effect Tick k -> drain (backwards [] [k])
         let () = handle (hide (fun n -> perform Pause; print n)) 1 with effect Pause k -> drain (backwards [] [k; k])",
    );
    assert_eq!(verdicts, ["one-shot", "multi-shot"]);
}

#[test]
fn what_one_handler_is_given_does_not_reach_another() {
    let verdicts = verdicts_on(
        "effect Later : (unit -> unit) -> unit
         let twice = hide (fun () -> handle (hide ticks) 1 with effect Tick k -> perform (Later k))
         let once = hide (fun n -> handle (hide ticks) n with effect Tick k -> perform (Later k))
         let () = handle twice () with effect (Later job) k -> job (); job (); k ()
         let () = handle once 1 with effect (Later job) k -> job (); k ()",
    );
    assert_eq!(verdicts[..2], ["multi-shot", "one-shot"]);
}

#[test]
fn a_function_that_suspends_for_one_caller_has_a_direct_copy_for_another() {
    let search = "let orders = [| (fun (a, b) -> a - b); hide (fun (a, b) -> if Search.flip () then a - b else b - a) |]
                  let rec insert which x = function
                    | y :: rest when orders.(which) (x, y) > 0 -> y :: insert which x rest
                    | rest -> x :: rest
                  let sort_with which xs = fold_right (insert which) xs []
                  let () = print (Search.count (fun () -> sort_with 1 [1; 2; 3]))";
    assert_eq!(conventions(search, "insert"), ["cps"]);
    assert_eq!(
        conventions(&format!("{search} ;; print (sort_with 0 [3; 1; 2])"), "insert"),
        ["direct", "cps"]
    );
}

#[test]
fn an_exception_is_a_result_though_it_is_unhandled_elsewhere() {
    let verdicts = verdicts_on(
        "let rec number text = if text = \"\" then 1 + number \"0\" else int_of_string text
         let attempt text = handle (hide (fun text -> ticks 1; number text)) text with effect (Failure _) _ -> 0
         let () = print (handle map attempt [\"1\"; \"x\"] with effect Tick k -> 0 :: k ())
         let () = print (number (read_line ()))",
    );
    assert_eq!(verdicts[0], "specialised away");
}

#[test]
fn a_reference_is_a_variable_though_a_continuation_is_cloned_elsewhere() {
    let project = Project::new(format!(
        "{HIDE}\n{COMMON}
         let total n = let sum = ref 0 in for i = 1 to n do ticks 1; sum := !sum + i done; !sum
         let total = hide total
         let () = print (handle for _ = 1 to 100000 do ignore (total 2) done with effect Tick k -> k ())
         let () = handle (hide (fun () -> ticks 1)) () with effect Tick k -> k (); k ()"
    ));
    let report = project.shell("EFF_STATS=1 $EFFC run main.eff").succeeds().stderr;
    let bytes = report.lines().find_map(|line| line.strip_prefix("allocated bytes: ")).unwrap();
    // The references would take 2.4 MB.
    assert!(bytes.parse::<u64>().unwrap() < 100_000, "{report}");
}

#[test]
fn every_module_of_a_large_program_has_its_handlers_removed() {
    const MODULES: usize = 150;
    let module = |number: usize| {
        let steps: String = (0..40)
            .map(|step| format!("if n > {step} then perform (Add (n * {step} + {number}));"))
            .collect();
        format!(
            "effect Add : int -> unit
             let rec work n = if n > 0 then ({steps} work (n - 1))
             let run n = (handle work n with effect (Add m) k -> (fun s -> k () (s + m)) | () -> fun s -> s) 0"
        )
    };
    let main: String = (0..MODULES)
        .map(|number| format!("let () = print (Part{number}.run (length (arguments ())))\n"))
        .collect();
    let project = (0..MODULES).fold(Project::new(main), |project, number| {
        project.with(&format!("part{number}.eff"), module(number))
    });
    let report = project.effc(&["explain", "main.eff"]).succeeds().stdout;
    assert_eq!(report.lines().filter(|line| line.ends_with("specialised away")).count(), MODULES);
}

#[test]
fn a_large_recursive_group_is_not_unrolled() {
    let function = |at: usize| {
        format!(
            "f{at} n = if n <= 0 then {at} else if n = 7 then f{} (n - 2) else 1 + f{} (n - 1)",
            at * 7 % 100,
            (at + 1) % 100
        )
    };
    let group = (0..100).map(function).collect::<Vec<_>>().join(" and ");
    let project = Project::new(format!("let rec {group} ;; print (f0 (length (arguments ())))"));
    let lines = |stage| {
        project.effc(&["build", "main.eff", "--emit", stage]).succeeds().stdout.lines().count()
    };
    assert!(lines("optimised") < lines("core"));
}

#[test]
fn a_lazy_sequence_is_not_unrolled() {
    let project = Project::new(
        "let () = print (List.find_mapi (fun at text -> if at > 2 then Some text else None) (arguments ()))",
    );
    let code = project.effc(&["build", "main.eff", "--emit", "optimised"]).succeeds().stdout;
    assert!(code.lines().filter(|line| line.starts_with("fn ")).count() < 20, "{code}");
}

#[test]
fn the_members_of_a_range_share_the_tests_that_follow() {
    let project = Project::new(
        r"let kind = function ('0' .. '9', 'a' .. 'z', 'b' .. '\255') -> 1 | _ -> 0 ;; print (kind ('1', 'a', 'c'))",
    );
    let code = project.effc(&["build", "main.eff", "--emit", "core"]).succeeds().stdout;
    assert_eq!(code.lines().filter(|line| line.contains("255: ")).count(), 1, "{code}");
}
