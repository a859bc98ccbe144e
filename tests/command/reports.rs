//! What a run-time error says, in an executable and on the reference machine.

use crate::support::Project;

#[test]
fn text_is_shown_as_it_was_written() {
    for (name, text) in [
        ("main.eff", "let () = failwith \"café 日本語\\027\""),
        ("main.eff", "effect E : string list -> unit let () = perform (E [\"café 日本語\\027\"])"),
        ("main.ml", "let () = failwith \"café 日本語\\027\""),
    ] {
        for command in ["run", "eval"] {
            let said = Project::new("").with(name, text).effc(&[command, name]).stderr;
            assert!(said.contains("\"café 日本語\\027\""), "{said}");
        }
    }
}

#[test]
fn a_backtrace_passes_clean_ups_and_scopes() {
    for around in [
        "Fun.protect ~finally:ignore work",
        "Task.scope (fun _ -> Fun.protect ~finally:ignore work)",
        "Task.scope (fun scope -> Task.spawn scope work)",
        "try work () with problem -> ignore (try int_of_string \"y\" with _ -> 0); raise problem",
    ] {
        let project = Project::new(format!(
            "let parse text = 1 + int_of_string text\n\
             let work () = ignore (parse \"x\"); print_string \"not reached\"\nlet () = {around}"
        ));
        project
            .effc(&["run", "-g", "main.eff"])
            .fails_with("main.eff:1:")
            .fails_with("main.eff:2:");
    }
}

#[test]
fn a_library_function_that_is_passed_as_a_value_is_blamed_alike() {
    for text in [
        "let apply f x = f x\nlet () = print (apply hd [] + 1)",
        "let parse = int_of_string\nlet () = print (map parse [\"x\"])",
        "let all = [(fun _ -> 0); int_of_string]\nlet () = iter (fun f -> print (f \"x\")) all",
        "let divide = ( / ) 1\nlet () = print (divide 0)",
    ] {
        let project = Project::new(text);
        let [compiled, reference] = ["run", "eval"]
            .map(|command| project.effc(&[command, "main.eff"]).fails_with("at main.eff:").stderr);
        assert_eq!(compiled, reference);
    }
}
