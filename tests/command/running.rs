//! How an executable meets the world, and how it stops.

use crate::support::Project;

const ENDLESS_RECURSION: &str = "let rec f n = 1 + f (n + 1) * 3 ;; print_string \"a\"; f 0";
const ENDLESS_ALLOCATION: &str = "let rec f n xs = if n < 0 then xs else f (n + 1) (n :: xs) ;;
    print_string \"a\"; f 0 []";

#[test]
fn arguments_reach_the_program() {
    let project = Project::new("arguments ()");
    for command in ["run", "eval"] {
        let outcome = project.effc(&[command, "main.eff", "--", "-o", "two words"]);
        outcome.prints("- : string list = [\"-o\"; \"two words\"]\n");
    }
}

#[test]
fn a_program_that_is_run_can_start_itself_and_leaves_nothing() {
    let project = Project::new(
        r#"let start command = print_string (Task.run (fun () -> Process.run command)).Process.output
        let by_shell path = start ["sh"; "-c"; "cd / && \"$0\" leaf"; path]
        let () = match arguments () with
          | ["leaf"] -> print_string "leaf "
          | ["child"] -> print_string "child "; by_shell Sys.executable_name
          | _ ->
            iter (fun path -> start [path; "child"]) [Sys.executable_name; Sys.argv.(0); "/proc/self/exe"];
            iter by_shell [Sys.executable_name; Sys.argv.(0)]"#,
    );
    let outcome =
        project.shell("mkdir tmp && TMPDIR=$PWD/tmp $EFFC run -O0 main.eff && find . -type f");
    outcome.prints("child leaf child leaf child leaf leaf leaf ./main.eff\n");
}

#[test]
fn the_exit_status_is_the_programs() {
    let project = Project::new("print_string \"bye\"; exit 7");
    for command in ["run", "eval"] {
        let outcome = project.effc(&[command, "main.eff"]);
        assert_eq!((outcome.status, outcome.stdout.as_str()), (Some(7), "bye"));
    }
}

#[test]
fn an_uncaught_effect_gives_its_argument_and_position_after_the_output() {
    let project =
        Project::built("effect Oops : int list -> unit ;;\nprint_string \"a\"; perform (Oops [1])");
    let both = project.shell("./main 2>&1");
    assert_eq!(both.status, Some(1));
    assert!(both.stdout.starts_with('a') && both.stdout.contains("Oops [1]"), "{both:?}");
    assert!(both.stdout.contains("main.eff:2:"), "{both:?}");
}

#[test]
fn output_is_flushed_before_input_is_read() {
    let project = Project::built("print_string \"name?\\n\"; print_string (perform (Read ()))");
    // The answer is sent only once the question has arrived.
    let talk = "mkfifo in; exec 3<>in; ./main <in | { read q; echo \"$q me\" >&3; cat; }";
    project.shell(talk).prints("name? me");
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    let project = Project::built("let rec f () = print_string \"y\\n\"; f () ;; f ()");
    for program in ["./main", "$EFFC eval main.eff"] {
        let outcome = project.shell(&format!("({program}; echo $? >&2) | head -1")).prints("y\n");
        assert_eq!(outcome.stderr, "0\n");
    }
}

#[test]
fn a_full_disk_is_an_error() {
    let project = Project::built("print_string \"lost\"");
    project.shell("./main >/dev/full").fails_with("space");
    project.shell("$EFFC eval main.eff >/dev/full").fails_with("space");
}

#[test]
fn exhausting_memory_is_an_error() {
    for source in [ENDLESS_RECURSION, ENDLESS_ALLOCATION] {
        let project = Project::built(source);
        for line in [
            "EFF_MAX_MEMORY=64m ./main",
            "ulimit -v 1048576; ./main",
            "EFF_MAX_MEMORY=64m $EFFC eval main.eff",
        ] {
            assert_eq!(project.shell(line).fails_with("memory").stdout, "a", "{line}");
        }
    }
}

#[test]
fn ordinary_programs_build_and_run_in_a_small_address_space() {
    let source = "let rec f n = if n = 0 then 0 else (n + f (n - 1)) mod 7 ;; f 3000000";
    let outcome = Project::new(source).shell("ulimit -v 1048576; $EFFC run main.eff");
    outcome.prints("- : int = 6\n");
}

#[test]
fn a_bad_setting_is_named() {
    Project::built("()").shell("EFF_MAX_MEMORY=lots ./main").fails_with("EFF_MAX_MEMORY");
}

#[test]
fn check_sees_none_of_the_schedulers_own_effects() {
    let project = Project::new("let () = check (Thread.run Thread.yield)");
    let [compiled, evaluated] =
        ["run", "eval"].map(|how| project.effc(&[how, "main.eff"]).succeeds().stderr);
    assert_eq!(compiled, evaluated);
    assert!(compiled.contains("#lookup"), "{compiled}");
}
