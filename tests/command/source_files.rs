//! Source files as people save them, and how one file finds another.

use crate::support::Project;

const GOOD: &str = "(* naïve *)\nlet word = \"café\"\nlet () =\n\tprint_string word\n";
const BAD: &str = "(* naïve *)\nlet pair = (\"café\", 1 + true)\n";

fn ways_to_save(text: &str) -> Vec<Vec<u8>> {
    let utf16 = || [0xFEFF].into_iter().chain(text.encode_utf16());
    vec![
        text.into(),
        format!("\u{FEFF}{text}").into(),
        utf16().flat_map(u16::to_le_bytes).collect(),
        utf16().flat_map(u16::to_be_bytes).collect(),
        text.replace('\n', "\r\n").into(),
        text.trim_end().into(),
        text.replacen("(* naïve *)", "#!/usr/bin/env effc", 1).into(),
        [b"(* na\xEFve *)", &text.as_bytes()["(* naïve *)".len()..]].concat(),
    ]
}

#[test]
fn every_encoding_gives_the_same_result_and_positions() {
    for bytes in ways_to_save(GOOD) {
        Project::new(bytes).effc(&["run", "main.eff"]).prints("café");
    }
    for bytes in ways_to_save(BAD) {
        Project::new(bytes).effc(&["check", "main.eff"]).fails_with("main.eff:2:25");
    }
}

#[test]
fn a_literal_that_is_not_utf8_is_refused() {
    for literal in [&b"\"\xE9\""[..], b"'\xE9'", b"{|\xE9|}", b"\xE9"] {
        let text = [b"\nlet x = ", literal].concat();
        for name in ["main.eff", "main.ml"] {
            let outcome = Project::new("").with(name, &text).effc(&["check", name]);
            outcome.fails_with("not valid UTF-8").fails_with(&format!("{name}:2:"));
        }
    }
    Project::new("print_string \"\u{FFFD}\"").effc(&["run", "main.eff"]).prints("\u{FFFD}");
}

#[test]
fn a_path_is_only_text() {
    for name in ["two words.eff", "é.eff", "-dash.eff", "@file.eff", "$(touch x)\"%s`.eff"] {
        let project = Project::new("").with(name, "print_string \"ok\"; assert false");
        project.effc(&["build", "-g", "-o", "@out file", "--", name]).succeeds();
        assert_eq!(project.shell("'./@out file'").fails_with(name).stdout, "ok");
    }
}

#[test]
fn a_name_with_a_leading_dash_needs_no_escape_for_its_output() {
    let project = Project::new("").with("-dash.eff", "1");
    project.shell("$EFFC build ./-dash.eff && ./-dash").prints("- : int = 1\n");
}

#[test]
fn what_is_not_a_source_file_is_refused() {
    let project = Project::new(b"\x7fELF\x02\x01\0\0\0\0").with("folder/file", "");
    project.effc(&["check", "main.eff"]).fails_with("binary");
    project.effc(&["check", "folder"]).fails_with("folder");
    project.effc(&["check", "absent.eff"]).fails_with("absent.eff");
    project.effc(&["check", "/dev/zero"]).fails_with("/dev/zero");
}

#[test]
fn a_use_cycle_is_a_located_error() {
    let project = Project::new("#use \"b.eff\";;").with("b.eff", "\n#use \"main.eff\";;");
    project.effc(&["check", "main.eff"]).fails_with("b.eff:2:");
}

#[test]
fn a_module_cycle_is_a_located_error() {
    let project = Project::new("A.x").with("a.eff", "let x = B.y").with("b.eff", "let y = A.x");
    project.effc(&["check", "main.eff"]).fails_with("b.eff:1:9").fails_with("cycle");
}

#[test]
fn modules_are_found_beside_the_file_then_on_the_path_then_in_the_library() {
    let project = Project::new("(Near.x, Far.x, Queue.x, List.length [1])")
        .with("near.eff", "let x = 1")
        .with("lib/near.eff", "let x = 2")
        .with("lib/far.eff", "let x = 3")
        .with("lib/queue.eff", "let x = 4");
    let found = project.effc(&["run", "main.eff", "-I", "lib"]);
    found.prints("- : int * int * int * int = (1, 3, 4, 1)\n");
    project.effc(&["check", "main.eff"]).fails_with("main.eff:1:10");
}

#[test]
fn a_library_has_the_modules_that_are_beside_it() {
    let project = Project::new("Printf.printf \"%d %d\" (Scaling.f 4) Util.scale")
        .with("util.eff", "let scale = 0")
        .with("list.eff", "let length _ = 0")
        .with("lib/util.eff", "let scale = 10")
        .with("lib/scaling.eff", "let f x = x * Util.scale + List.length [1]");
    project.effc(&["run", "main.eff", "-I", "lib"]).prints("41 0");
}

#[test]
fn a_program_that_could_be_in_either_dialect_has_to_say_which() {
    let halving = "let r = ref (0 - 7) let () = print (Lib.half (r#lookup ()))";
    let wrapping =
        "let r = ref 4611686018427387903 let () = print (try r#lookup () + 1 with _ -> 0)";
    for (main, eff3, eff5) in
        [(halving, "-4", "-3"), (wrapping, "4611686018427387904", "-4611686018427387904")]
    {
        let project = |text: &str| Project::new(text).with("lib.eff", "let half n = n / 2");
        project(main)
            .effc(&["run", "main.eff"])
            .fails_with("#dialect \"eff3\"")
            .fails_with("--dialect");
        for (dialect, printed) in [("eff3", eff3), ("eff5", eff5)] {
            project(main).effc(&["eval", "main.eff", "--dialect", dialect]).prints(printed);
            project(&format!("#dialect \"{dialect}\";;\n{main}"))
                .effc(&["run", "main.eff"])
                .prints(printed);
        }
    }
    let mixed = Project::new("let x = Lib.x").with("lib.eff", "#dialect \"eff3\";;\nlet x = 1");
    mixed.effc(&["check", "main.eff"]).fails_with("lib.eff:1:1");
}
