//! Signals, from outside and from C.

use crate::support::Project;

#[test]
fn a_signal_that_was_ignored_stays_ignored() {
    let source = r#"external raise_signal : int -> C.int = "raise"
                    ;; map raise_signal [1; 2; 3; 15]"#;
    let outcome = Project::new(source).shell("trap '' HUP INT QUIT TERM; $EFFC run main.eff");
    outcome.prints("- : int list = [0; 0; 0; 0]\n");
}

#[test]
fn children_get_the_default_for_a_broken_pipe_and_a_large_file() {
    let source = r#"external system : string -> C.int = "system"
                    ;; map system ["kill -PIPE $$"; "ulimit -c 0; kill -XFSZ $$"]"#;
    Project::new(source).effc(&["run", "main.eff"]).prints("- : int list = [13; 25]\n");
}

const COUNTER: &str = "
#include <signal.h>
static volatile long count;
static void on_signal(int number) {
  volatile char room[300000];
  room[0] = 1;
  count += room[0];
  signal(SIGUSR1, on_signal);
}
void start(void) {
#ifdef USE_SIGACTION
  struct sigaction action = {.sa_handler = on_signal};
  sigfillset(&action.sa_mask);
  sigaction(SIGUSR1, &action, 0);
#else
  signal(SIGUSR1, on_signal);
#endif
}
long signal_and_count(void) { raise(SIGUSR1); return count; }
";

#[test]
fn a_handler_runs_at_any_depth_of_recursion() {
    let source = r#"external start : unit -> unit = "start"
                    external signal_and_count : unit -> C.long = "signal_and_count"
                    let rec f n = if n = 0 then 0 else let seen = signal_and_count () in max seen (f (n - 1))
                    ;; start (); f 30000"#;
    let project = Project::new(source).with("counter.c", COUNTER);
    project
        .shell(
            "cc -shared -fPIC counter.c -o libcounter.so && $EFFC build main.eff -L . -l counter",
        )
        .succeeds();
    for flag in ["-std=gnu11", "-std=c11", "-DUSE_SIGACTION"] {
        // With a limit, the stack starts small, and so it grows many times.
        let line = format!(
            "cc {flag} -shared -fPIC counter.c -o libcounter.so && EFF_MAX_MEMORY=64m ./main"
        );
        project.shell(&line).prints("- : int = 30000\n");
    }
}

/// Interrupts the program again and again. The fifth time, it has the pipe written to.
const TICKER: &str = r#"
#include <signal.h>
#include <stdlib.h>
#include <sys/time.h>
static void on_tick(int number) {
  static int ticks;
  if (++ticks == 5) system("echo late >pipe &");
}
void start(void) {
  sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_tick}, 0);
  setitimer(ITIMER_REAL, &(struct itimerval){{0, 5000}, {0, 5000}}, 0);
}
"#;

#[test]
fn an_interrupted_open_is_tried_again() {
    let source = r#"external start : unit -> unit = "start"
                    let () = start (); print_string (File.read "pipe")"#;
    let project = Project::new(source).with("ticker.c", TICKER);
    project.shell("mkfifo pipe && cc -c ticker.c && $EFFC run main.eff ticker.o").prints("late\n");
}
