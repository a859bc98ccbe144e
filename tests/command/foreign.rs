//! Calls to C.

use crate::support::Project;

const HELPER: &str = "
#include <stdbool.h>
#include <string.h>
long weigh(long n, double x, bool negate, const char *text) {
  return (negate ? -1 : 1) * (n + (long) x + (long) strlen(text));
}
const char *greeting(void) { return \"hello\"; }
bool is_odd(long n) { return n & 1; }
";

const CALLER: &str = r#"
external weigh : int -> float -> bool -> string -> C.long = "weigh"
external greeting : unit -> string = "greeting"
external is_odd : int -> C.bool = "is_odd"
;; (weigh 10000000000 2.5 true "abc", greeting (), map is_odd [1; 2])
"#;

const RESULT: &str = "- : int * string * bool list = (-10000000005, \"hello\", [true; false])\n";

#[test]
fn the_c_library_is_at_hand() {
    let source = "external cbrt : float -> float = \"cbrt\"
                  external atoi : string -> C.int = \"atoi\"
                  ;; (cbrt 8.0 = 2.0, atoi \"-5\")";
    Project::new(source).effc(&["run", "main.eff"]).prints("- : bool * int = (true, -5)\n");
}

#[test]
fn objects_archives_and_shared_libraries_reach_the_linker() {
    let project = Project::new(CALLER).with("helper.c", HELPER);
    project.shell("cc -c -fPIC helper.c && $EFFC run main.eff helper.o").prints(RESULT);
    project.shell("ar rc libstatic.a helper.o && $EFFC run main.eff -L . -l static").prints(RESULT);
    let shared = "cc -shared -o libshared.so helper.o && $EFFC run main.eff -O0 -L . -l shared";
    project.shell(shared).prints(RESULT);
}

#[test]
fn a_missing_symbol_is_a_located_error() {
    let outcome = Project::new(CALLER).effc(&["build", "main.eff"]);
    outcome.fails_with("`weigh` was not found").fails_with("main.eff:2:");
}

#[test]
fn the_reference_machine_refuses_to_call_c() {
    Project::new(CALLER).effc(&["eval", "main.eff"]).fails_with("weigh");
}

#[test]
fn an_int_result_keeps_its_sign_and_a_long_one_its_size() {
    let helper = "int minus(void) { return -1; } long wide(void) { return 4294967295; }
                  long mount(void) { return 1L << 40; }";
    let source = r#"external fsync : int -> int = "<unistd.h> fsync"
                    external fchdir : int -> C.int = "fchdir"
                    external atol : string -> int = "<stdlib.h> atol"
                    external minus : unit -> int = "minus:int"
                    external wide : unit -> C.long = "wide"
                    external mount : unit -> int = "mount:long"
                    ;; [fsync 99; fchdir 99; minus (); atol "4294967295"; wide (); mount ()]"#;
    let outcome = Project::new(source)
        .with("helper.c", helper)
        .shell("cc -c helper.c && $EFFC run main.eff helper.o");
    outcome.prints("- : int list = [-1; -1; -1; 4294967295; 4294967295; 1099511627776]\n");
}

#[test]
fn output_keeps_its_order_across_c_and_both_streams() {
    let project = Project::built(
        r#"external puts : string -> unit = "puts"
           external system : string -> unit = "system"
           let () = print_endline "1"; puts "2"; prerr_endline "3"; puts "4"; print_endline "5"
           let () = system "echo 6 >&2"; puts "7"; failwith "8""#,
    );
    for line in ["./main 2>&1", "./main 2>&1 | cat"] {
        let printed = project.shell(line).stdout;
        assert!(printed.starts_with("1\n2\n3\n4\n5\n6\n7\nRuntime error"), "{printed}");
    }
}

#[test]
fn channels_are_written_once_when_c_forks_or_exits() {
    let project = Project::built(
        r#"external fork : unit -> C.int = "fork"
           external wait : int -> unit = "wait"
           external quit : int -> unit = "exit"
           let c = Out_channel.open_text "data"
           let () = Out_channel.output_string c "a"; if fork () = 0 then quit 0 else wait 0
           let () = Out_channel.output_string c "b"; quit 3"#,
    );
    project.shell("./main; echo $?; cat data").prints("3\nab");
    project.shell("ln -sf /dev/full data; ./main").fails_with("space");
}

#[test]
fn the_error_for_an_unknown_width_has_a_declaration_that_works() {
    let project = Project::new("external atoi : string -> int = \"atoi\" ;; atoi \"-5\"");
    let said = project.effc(&["check", "main.eff"]).fails_with("main.eff:1:27").stderr;
    let (_, advice) = said.split_once("if C has `int` there, write `").expect(&said);
    let mended = format!("{} ;; atoi \"-5\"", advice.split('`').next().unwrap());
    Project::new(mended).effc(&["run", "main.eff"]).prints("- : int = -5\n");
}

#[test]
fn a_build_notices_every_way_in_which_a_header_can_change() {
    let project = Project::new("external n : int = \"<n.h> N\" ;; n")
        .with("far/n.h", "#include <inner.h>")
        .with("far/inner.h", "#define N 1")
        .with("other/n.h", "enum { N = 4 };");
    let run = |change: &str, value: i32| {
        let line = format!("{change} CPATH=${{FOLDER:-far}} $EFFC run -O0 main.eff");
        project.shell(&line).prints(&format!("- : int = {value}\n"));
    };
    run("", 1);
    run("echo '#define N 2' > far/inner.h;", 2);
    run("FOLDER=other;", 4);
    run("echo '#define N 3' > n.h;", 3);
}

#[test]
fn a_crash_names_the_call() {
    let helper = "#include <stdlib.h>
                  int crash(int how) { if (how == 1) abort(); return how ? 0 : *(volatile int *) 8; }";
    let source = "external crash : C.int -> C.int = \"crash\"
                  let attempt how = 1 + crash how
                  let () = print_endline \"before\"; print_int (attempt (length (arguments ())))";
    let project = Project::new(source).with("helper.c", helper);
    project.shell("cc -c helper.c && $EFFC build -g main.eff helper.o").succeeds();
    let place =
        ", in the C function `crash`\n  at main.eff:2:41\n  in attempt at main.eff:2:41\n  in top";
    let outcome = project.shell("./main").fails_with(&format!("access at 0x8{place}"));
    assert_eq!(outcome.stdout, "before\n");
    let outcome = project.shell("ulimit -c 0; ./main abort; echo $?");
    assert!(outcome.stderr.contains(&format!("abort{place}")), "{}", outcome.stderr);
    assert_eq!(outcome.stdout, "before\n134\n");
}

#[test]
fn a_callback_from_where_no_eff_code_can_run_is_an_error() {
    let source = r#"external start : int ref -> unit C.ptr option -> (unit C.ptr option -> unit C.ptr option) C.kept -> unit C.ptr option -> unit = "<pthread.h> pthread_create"
                    external signal : int -> (int -> unit) C.kept -> unit = "<signal.h> signal"
                    external send : int -> unit = "<signal.h> raise"
                    external pause : unit -> unit = "<unistd.h> pause"
                    let () = match arguments () with
                      | ["thread"] -> start (ref 0) None (C.keep id) None; pause ()
                      | _ -> signal 10 (C.keep print_int); send 10"#;
    let project = Project::built(source);
    for line in ["./main thread", "./main signal"] {
        project.shell(line).fails_with("from another thread, from a signal handler");
    }
}

#[test]
fn recursion_through_c_has_a_limit() {
    let source = r#"external sort : float array -> int -> int -> (unit C.ptr -> unit C.ptr -> int) -> unit = "<stdlib.h> qsort"
                    let rec deeper () = sort [| 1.0; 2.0 |] 2 8 (fun _ _ -> deeper (); 0)
                    let () = deeper ()"#;
    Project::new(source).effc(&["run", "-O0", "main.eff"]).fails_with("the limit of 8192");
}
