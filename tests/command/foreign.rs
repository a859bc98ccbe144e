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
external weigh : int -> float -> bool -> string -> int = "weigh"
external greeting : unit -> string = "greeting"
external is_odd : int -> bool = "is_odd"
;; (weigh 10000000000 2.5 true "abc", greeting (), map is_odd [1; 2])
"#;

const RESULT: &str = "- : int * string * bool list = (-10000000005, \"hello\", [true; false])\n";

#[test]
fn the_c_library_is_at_hand() {
    let source = "external cbrt : float -> float = \"cbrt\"
                  external atoi : string -> int = \"atoi\"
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
