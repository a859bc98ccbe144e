//! The rules of concurrency. The reference machine runs the same library, so `main.eff` checks the rules themselves.

use crate::support::Project;

fn judge() -> Project {
    Project::new(include_str!("main.eff")).with("programs.eff", include_str!("programs.eff"))
}

#[test]
fn random_programs_keep_the_rules_and_planted_faults_break_them() {
    let project = judge();
    project
        .shell("$EFFC build --verify main.eff && ./main 0 20000")
        .prints("20000 programs keep the rules\n");
    for (fault, rule) in [
        ("value", "each value is received once or still there"),
        ("clean-up", "each clean-up runs once"),
        ("thread", "no thread outlives its scope"),
        ("cancellation", "no cancellation leaves its scope"),
        ("descriptor", "no descriptor is left"),
    ] {
        let is_found =
            |first| project.shell(&format!("./main {first} 500 {fault}")).stdout.contains(rule);
        assert!((0..100).map(|batch| batch * 20).any(is_found), "{fault}");
    }
}

#[test]
fn they_keep_them_however_they_are_run() {
    let project = judge();
    project.shell("$EFFC run -O0 main.eff -- 20000 2000").prints("2000 programs keep the rules\n");
    project
        .effc(&["eval", "main.eff", "--", "30000", "100"])
        .prints("100 programs keep the rules\n");
}

#[test]
fn exploring_meets_every_outcome_that_random_schedules_do() {
    Project::new(include_str!("orders.eff")).effc(&["run", "-O0", "main.eff"]).prints("true");
}

#[test]
fn exploring_prints_the_schedule_of_a_run_time_error() {
    let project = Project::new(
        "let test () = let last = ref 0 in
           ignore (Task.both (fun () -> last := 1) (fun () -> last := 2)); match !last with 2 -> ()
         let () = ignore (Simulation.explore test)",
    );
    for command in ["run", "eval"] {
        let printed = project.effc(&[command, "main.eff"]).fails_with("match failure").stdout;
        assert_eq!(printed, "Schedule 2, [(1, 1)], stops with a run-time error.\n");
    }
}
