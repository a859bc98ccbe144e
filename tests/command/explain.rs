//! `effc explain`, checked against what the executables count.

use crate::support::{EFFC, HIDE, Project, run};

/// Performs `Ask` through a closure that the optimiser cannot know, so its handler stays.
const OPAQUE: &str = "\
effect Ask : int
let jobs = [hide (fun () -> perform Ask + 1); (fun () -> perform Ask + 2)]
let rec work jobs = match jobs with [] -> 0 | job :: rest -> let n = job () in n + work rest
";

/// The program with these clauses, which start on line 5, around `work jobs`.
fn handling(clauses: &str) -> Project {
    Project::new(format!("{HIDE} {OPAQUE};; handle work jobs with\n{clauses}\n"))
}

#[track_caller]
fn explains(project: &Project, expected: &str) {
    project.effc(&["explain", "main.eff"]).prints(expected);
}

/// How many continuations the executable captures, and how many it clones.
fn captures_and_clones(project: &Project) -> (u64, u64) {
    counts(project, &["run", "main.eff"])
}

fn counts(project: &Project, arguments: &[&str]) -> (u64, u64) {
    let outcome = run(project.command(EFFC).args(arguments).env("EFF_STATS", "1"), "");
    let counters = outcome.succeeds().stderr;
    let count = |label| {
        counters.lines().find_map(|line| line.strip_prefix(label)).unwrap().parse().unwrap()
    };
    (count("captures: "), count("clones: "))
}

#[test]
fn a_clause_that_resumes_last_runs_in_place() {
    let project = handling("| effect Ask k -> k 1");
    explains(&project, "main.eff:5:10: Ask: in place\n");
    assert_eq!(captures_and_clones(&project), (0, 0));
}

#[test]
fn a_clause_that_never_resumes_aborts() {
    let project = handling("| effect Ask k -> 0");
    explains(&project, "main.eff:5:10: Ask: abort\n");
    assert_eq!(captures_and_clones(&project), (0, 0));
}

#[test]
fn a_clause_that_may_resume_has_both_verdicts() {
    let project = handling("| effect Ask k -> if read_line () = \"\" then 0 else k 1");
    explains(&project, "main.eff:5:10: Ask: in place, abort\n");
}

#[test]
fn a_handler_applied_to_an_argument_has_state() {
    let project = Project::new(format!(
        "{HIDE} {OPAQUE};; (handle work jobs with\n| effect Ask k -> (fun s -> k s (s + 1))\n| x -> fun _ -> x) 0"
    ));
    explains(&project, "main.eff:5:10: Ask: state\n");
    assert_eq!(captures_and_clones(&project), (0, 0));
}

#[test]
fn work_after_resuming_is_one_shot() {
    let project = handling("| effect Ask k -> 1 + continue k 1");
    explains(
        &project,
        "main.eff:5:10: Ask: one-shot\n  \
         main.eff:5:32: `k` is resumed here before the clause has finished\n",
    );
    assert_eq!(captures_and_clones(&project), (2, 0));
}

#[test]
fn the_second_use_on_one_path_is_blamed_for_multi_shot() {
    let project = handling("| effect Ask k -> if Sys.time () < 0.0 then k 0 else k 1 + k 2");
    explains(
        &project,
        "main.eff:5:10: Ask: multi-shot\n  main.eff:5:60: `k` is used a second time here, after 5:54\n",
    );
    let (captures, clones) = captures_and_clones(&project);
    assert!(captures == 3 && clones > 0, "{captures} captures and {clones} clones");
}

#[test]
fn a_stored_continuation_is_multi_shot() {
    let project = Project::new(format!(
        "{HIDE} {OPAQUE}let saved = [| None |];; handle work jobs with\n\
         | effect Ask k -> Array.set saved 0 (Some k); 0\n\
         ;; match Array.get saved 0 with Some k -> k 1 | None -> 0"
    ));
    explains(
        &project,
        "main.eff:5:10: Ask: multi-shot\n  main.eff:5:43: `k` is put in a data structure here, \
         and may be kept in a reference, an array or a top-level variable\n",
    );
    assert!(captures_and_clones(&project).1 > 0);
}

#[test]
fn a_handler_around_known_code_is_specialised_away() {
    let project = Project::new(
        "effect Flip : bool effect Never : int\n\
         ;; handle (if perform Flip then 1 else 2) with\n\
         | effect Flip k -> k true + k false\n\
         | effect Never k -> k 1 + k 2",
    );
    explains(
        &project,
        "main.eff:3:10: Flip: specialised away\n  \
         main.eff:3:10: the continuation is allocated as an ordinary closure\n\
         main.eff:4:10: Never: unused\n",
    );
    assert_eq!(captures_and_clones(&project), (0, 0));
}

#[test]
fn a_cheap_clause_can_be_made_costly_by_another_effect() {
    let project = Project::new(format!(
        "{HIDE} {OPAQUE}effect Outer : int;; handle (handle work jobs with\n\
         | effect Ask k -> k (perform Outer)) with\n\
         | effect Outer k -> 1 + k 1"
    ));
    explains(
        &project,
        "main.eff:5:10: Ask: one-shot\n  \
         main.eff:5:10: the clause may perform `Outer`, whose continuation is captured\n\
         main.eff:6:10: Outer: one-shot\n  \
         main.eff:6:25: `k` is resumed here before the clause has finished\n",
    );
    assert_eq!(captures_and_clones(&project), (4, 0));
}

#[test]
fn each_copy_of_a_clause_gives_its_verdict() {
    let project = Project::new(format!(
        "{HIDE} {OPAQUE}let ask = handler\n| effect Ask k -> 1 + k 1\n\
         ;; with ask handle work jobs\n;; with ask handle string_of_int (perform Ask) |> string_length"
    ));
    let output = project.effc(&["explain", "main.eff"]).succeeds().stdout;
    assert!(output.starts_with("main.eff:5:10: Ask: specialised away, one-shot\n"), "{output}");
    assert_eq!(captures_and_clones(&project), (2, 0));
}

#[test]
fn modules_are_listed_and_handlers_that_are_never_installed_are_unused() {
    let project = Project::new("Quiet.answer")
        .with("quiet.eff", "effect E : int\nlet h = handler effect E k -> k 1\nlet answer = 42");
    explains(&project, "quiet.eff:2:24: E: unused\n");
}

#[test]
fn a_program_without_handlers_or_with_errors_is_told_so() {
    let outcome = Project::new("1 + 1").effc(&["explain", "main.eff"]).prints("");
    assert!(outcome.stderr.contains("no handler clauses"), "{}", outcome.stderr);
    Project::new("1 + true").effc(&["explain", "main.eff"]).fails_with("type mismatch");
}

#[test]
fn the_cases_of_a_try_are_explained_and_capture_nothing() {
    let project = Project::new(
        "let rec deep n = if n = 0 then failwith \"a\" else 1 + deep (n - 1)
;; try deep 100 with
| Failure _ -> 0
| NotFound -> 1",
    );
    explains(&project, "main.eff:3:3: Failure: abort\nmain.eff:4:3: NotFound: unused\n");
    assert_eq!(captures_and_clones(&project), (0, 0));
}

#[test]
fn a_try_that_is_entered_often_does_not_unwind() {
    let project = Project::new(
        "let find n = try for i = 1 to 9 do if i > n then raise NotFound done; 0 with\n\
         | NotFound -> 1 ;; map find [5; 10]",
    );
    explains(&project, "main.eff:2:3: NotFound: specialised away\n");
}

#[test]
fn a_handler_is_compiled_into_the_few_functions_that_a_closure_can_be() {
    let project = Project::new(
        "effect Ask : int
let jobs = [| (fun () -> perform Ask + 1); (fun () -> perform Ask + 2) |]
;; handle Array.fold_left (fun total job -> total + job ()) 0 jobs with
| effect Ask k -> k 1",
    );
    explains(&project, "main.eff:4:10: Ask: specialised away\n");
}

#[test]
fn a_guard_forwards_in_place() {
    let program = "open Effect open Effect.Deep\ntype _ Effect.t += Ask : int -> int Effect.t\n\
        let rec layers n = if n = 0 then perform (Ask 5) else\n\
        try layers (n - 1) with effect Ask m, k when m = n -> continue k n\nlet () = print_int (layers 9)\n";
    assert_eq!(counts_in_ocaml(program), (0, 0));
}

#[test]
fn a_stored_continuation_that_may_be_discontinued_is_not_cloned() {
    let program = "open Effect open Effect.Deep\ntype _ Effect.t += Wait : unit Effect.t\n\
        let waiting : (unit, unit) continuation Queue.t = Queue.create ()\n\
        let rec work n = if n = 0 then perform Wait else try work (n - 1); print_int n with Exit -> ()\n\
        let () = for n = 1 to 4 do try work n with effect Wait, k -> Queue.add k waiting done;\n\
        for n = 1 to 4 do let k = Queue.pop waiting in if n > 2 then continue k () else discontinue k Exit done\n";
    assert_eq!(counts_in_ocaml(program).1, 0);
}

fn counts_in_ocaml(program: &str) -> (u64, u64) {
    counts(&Project::new(program), &["run", "--dialect", "ocaml", "main.eff"])
}
