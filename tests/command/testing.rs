//! `effc test`.

use crate::support::{Outcome, Project};

fn project(tests: &str) -> Project {
    Project::new("").with("eff.toml", "name = \"demo\"\n").with("tests/a.eff", tests)
}

#[track_caller]
fn says(outcome: &Outcome, status: i32, parts: &[&str]) {
    assert_eq!(outcome.status, Some(status), "{}{}", outcome.stdout, outcome.stderr);
    for part in parts {
        assert!(outcome.stdout.contains(part), "no {part:?} in:\n{}", outcome.stdout);
    }
}

#[test]
fn the_tests_of_every_file_are_found_and_can_be_filtered() {
    let project = project(
        r#"let test_data = [1; 2]
        let test_helper n = assert (n = 0)
        let test_sum () = print_endline "unseen"; assert (Sum.of_list test_data = 3)
        let test_sum () = assert (Sys.file_exists "eff.toml")
        module Suite (X : sig val n : int end) = struct let test_n () = test_helper X.n end
        module Zero = Suite (struct let n = 0 end)"#,
    )
    .with("src/sum.eff", "let of_list = fold_left (+) 0\nlet test_not_one () = assert false")
    .with("tests/unit/b-c.ml", "let test_empty () = assert (Sum.of_list [] = 0)");
    project.effc(&["test"]).prints(
        "tests/a.eff\n  ok      test_sum\n  ok      test_sum (2)\n  ok      Zero.test_n\n\
         tests/unit/b-c.ml\n  ok      test_empty\n\n4 passed\n",
    );
    let outcome = project.shell("cd src && $EFFC test sum --show-output");
    says(&outcome, 0, &["test_sum\n          unseen\n", "\n2 passed, 2 filtered out\n"]);
    project
        .effc(&["test", "tests/unit/b-c.ml", "absent"])
        .fails_with("found 1 test, but none has `absent`");
}

#[test]
fn a_false_assertion_gives_its_position_its_values_and_its_callers() {
    let project = project(
        r#"let expect n = assert ([n; 2] = [1; 2])
let test_list () = print_string "said"; expect 3; ()
let test_float () = assert (0.1 +. 0.2 <= 0.3)
let test_plain () = assert (mem 3 [1])
let test_long () = assert (range 1 999 @ [0] = range 1 1000)
let test_alike () = assert (Some (0.1 +. 0.2) = Some 0.3)
let test_caught () = try expect 3 with AssertionFault -> ()"#,
    )
    .with(
        "tests/b.ml",
        "let say text = print_endline text; text\nlet test_order () = assert (say \"é\" = say \"b\")",
    );
    let outcome = project.effc(&["test"]);
    let parts = [
        "FAILED test_list, in tests/a.eff\n    said\n    tests/a.eff:1:16: this is false: assert ([n; 2] = [1; 2])\n       \
         left: [3; 2]\n      right: [1; 2]\n      in ",
        "test_list at tests/a.eff:2:41\n\n",
        "left: 0.30000000000000004\n      right: 0.3\n\n",
        "tests/a.eff:4:21: this is false: assert (mem 3 [1])\n\n",
        "left: …",
        "999; 0]\n",
        "    b\n    é\n    tests/b.ml:2:21: ",
        "left: \"é\"\n",
        "right: Some 0.3\n      They differ in what is not shown",
        "\n1 passed, 6 failed\n",
    ];
    says(&outcome, 1, &parts);
}

#[test]
fn nothing_that_a_test_does_ends_the_others() {
    let project = project(
        r#"let shell line = ignore (Task.run (fun () -> Process.run ["sh"; "-c"; line]))
        let test_exit () = exit 0
        let test_status () = exit 3
        let test_raise () = failwith "oops"
        let test_signal () = shell "kill -KILL $PPID"
        let test_memory () = let rec grow all = if all = [1] then () else grow (0 :: all) in grow []
        let test_litter () = shell "mktemp; flock lock sh -c 'touch held; sleep 999' >/dev/null 2>&1 &
          until [ -e held ]; do sleep 0.01; done"
        let test_last () = ()"#,
    );
    let outcome = project.shell(
        "mkdir tmp; EFF_MAX_MEMORY=32m TMPDIR=$PWD/tmp $EFFC test; echo $?; flock lock rmdir tmp",
    );
    let parts = ["before it had finished", "status 3.", "Failure \"oops\"", "SIGKILL", "of memory"];
    says(&outcome, 0, &parts);
    says(&outcome, 0, &["\n2 passed, 5 failed\n1\n"]);
}

#[test]
fn an_endless_test_is_stopped_and_its_output_is_cut() {
    let project = project(
        r#"let test_loop () = print_string "begun"; while true do () done
        let test_output () = print_endline "\027[2J"; while true do print_string (String.make 99999 'y') done
        let test_draw () = Test.property (fun () -> let n = Test.int 7 7 in while n = 7 do () done)"#,
    );
    let outcome = project.effc(&["test", "--timeout", "2", "--jobs", "3"]);
    let parts = [
        "begun\n    It was stopped after 2 s.",
        "\\u{1b}[2J",
        "bytes are left out",
        "drew 7\n",
        "3 failed",
    ];
    says(&outcome, 1, &parts);
    assert!(outcome.stdout.len() < 50_000);
}

#[test]
fn a_file_whose_top_level_fails_spares_the_others() {
    let project = project("let () = failwith \"early\"\nlet test_a () = ()")
        .with("tests/b.eff", "let test_b () = ()");
    let parts =
        ["FAILED (its top level), in tests/a.eff", "early", "ok      test_b", "1 passed, 1 failed"];
    says(&project.effc(&["test"]), 1, &parts);
}

#[test]
fn an_interruption_ends_the_tests_and_leaves_nothing() {
    let project = project(
        r#"let test_first () = assert (1 = 2)
        let test_second () = ignore (Task.run (fun () -> Process.run
          ["flock"; "lock"; "sh"; "-c"; "kill -TERM $(cat effc); sleep 999"]))
        let test_third () = ()"#,
    );
    let outcome = project.shell(
        "mkdir tmp; TMPDIR=$PWD/tmp sh -c 'echo $$ >effc; exec $EFFC test -j 1'; echo $?; flock lock rmdir tmp",
    );
    says(
        &outcome,
        0,
        &["stopped test_second", "left: 1", "Interrupted: 0 passed, 1 failed, 2 unfinished\n143\n"],
    );
}

#[test]
fn a_failing_property_shows_its_smallest_input_and_can_be_repeated() {
    let project = Project::new(
        "let test_it () = Test.property (fun () ->
  let digits = Test.list (fun () -> Test.int 0 9) in
  Simulation.run (fun () -> Task.iter ~limit:2 (fun n -> Clock.sleep 1.0; assert (n < 5)) digits))",
    );
    let first = project.effc(&["test", "main.eff"]);
    says(&first, 1, &["main.eff:2:16 drew [5]\n", "left: 5\n"]);
    let (_, command) = first.stdout.split_once("To repeat it: effc ").unwrap();
    let again = project.effc(&command.lines().next().unwrap().split(' ').collect::<Vec<_>>());
    assert_eq!(again.stdout, first.stdout);
}

#[test]
fn a_property_in_eff_3_is_shrunk_too() {
    let test = "let test_it () = Test.property (fun () -> assert (Test.int 0 999 * 2 ** 70 < 10 * 2 ** 70))";
    says(&Project::new(test).effc(&["test", "main.eff", "--dialect", "eff3"]), 1, &["drew 10\n"]);
}

#[test]
fn what_only_looks_like_a_test_is_refused() {
    let outcome = project("let test_a () = 1 = 2\nlet test_b = assert true").effc(&["test"]);
    outcome.fails_with("nothing would look at the `bool`").fails_with("write `let test_b () = …`");
    project("let check_it () = ()").effc(&["test"]).fails_with("found no tests");
    assert_eq!(Project::new("").effc(&["test"]).status, Some(2));
}
