//! What `effc build` writes, and what it leaves alone.

use std::fs;

use crate::support::Project;

const HELLO: &str = "let () = print_string \"hello\\n\"";

#[test]
fn the_executable_is_named_after_the_source() {
    let project = Project::new(HELLO);
    project.effc(&["build", "main.eff"]).prints("");
    project.shell("./main").prints("hello\n");
    assert!(fs::metadata(project.path("main")).unwrap().len() < 500_000);
}

#[test]
fn the_executable_needs_only_the_c_library() {
    let project = Project::new("let () = print (Float.sin (float_of_int (length (arguments ()))))");
    let listed = project.shell("$EFFC build main.eff && readelf -d main | grep NEEDED").succeeds();
    assert!(listed.stdout.lines().all(|line| line.contains("libc.so") || line.contains("libm.so")));
}

#[test]
fn echo_prints_the_whole_transcript() {
    let project = Project::new("let x = 3 ;; x + 4 ;; ()");
    project.effc(&["run", "main.eff"]).prints("- : int = 7\n");
    let echoed = project.effc(&["run", "main.eff", "--echo"]);
    echoed.prints("val x : int = 3\n- : int = 7\n- : unit = ()\n");
}

#[test]
fn every_stage_can_be_printed() {
    let project = Project::new(
        "let rec landmark n = if n < 2 then n else landmark (n / 2) * landmark (n / 3) + n ;;
         landmark (length (arguments ()))",
    );
    for stage in ["syntax", "types", "core", "optimised", "control", "machine", "llvm", "asm"] {
        let outcome = project.effc(&["build", "main.eff", "--emit", stage]).succeeds();
        assert!(outcome.stdout.contains("landmark"), "{stage}");
    }
    assert!(!project.path("main").exists());
}

#[test]
fn an_error_leaves_the_output_untouched() {
    let project = Project::new("1 + true").with("out", "mine");
    project.effc(&["build", "main.eff", "-o", "out"]).fails_with("main.eff:1:5");
    assert_eq!(fs::read(project.path("out")).unwrap(), b"mine");
}

#[test]
fn the_output_is_never_a_source() {
    let project = Project::new(HELLO).with("main", "notes").with("bare", HELLO);
    project.effc(&["build", "main.eff", "-o", "./main.eff"]).fails_with("own files");
    project.shell("ln -s main.eff link && $EFFC build main.eff -o link").fails_with("own files");
    project.effc(&["build", "bare", "-o", "bare"]).fails_with("own files");
    project.effc(&["build", "main.eff"]).fails_with("already exists");
    project.shell("cat main.eff main bare").prints(&format!("{HELLO}notes{HELLO}"));
}

#[test]
fn an_output_that_cannot_be_written_is_an_error() {
    let project = Project::new(HELLO);
    project.effc(&["build", "main.eff", "-o", "no/such"]).fails_with("cannot write `no/such`");
    project.effc(&["build", "main.eff", "-o", "/dev/full"]).fails_with("cannot write");
}

#[test]
fn wrong_usage_exits_2() {
    let project = Project::new(HELLO);
    for arguments in [&["build"][..], &["build", "main.eff", "-O7"], &["frobnicate"]] {
        assert_eq!(project.effc(arguments).status, Some(2));
    }
}

#[test]
fn a_missing_linker_says_what_to_install_and_eval_needs_none() {
    let project = Project::new(HELLO);
    project.shell("unset CC; PATH=/nowhere $EFFC build main.eff").fails_with("apt-get install gcc");
    project.shell("unset CC; PATH=/nowhere $EFFC eval main.eff").prints("hello\n");
}

#[test]
fn two_builds_give_the_same_bytes() {
    let project = Project::new(include_str!("../../examples/threads.eff"));
    for flag in ["-O2", "-g"] {
        let build = format!("$EFFC build main.eff {flag} -o");
        project.shell(&format!("{build} one && {build} two && cmp one two")).succeeds();
    }
}

#[test]
fn an_interrupted_build_leaves_nothing() {
    // This linker interrupts the compiler, and then does its job.
    let linker =
        "#!/bin/sh\ncase \"$*\" in *program0.o*) kill -TERM $PPID;; esac\nexec cc \"$@\"\n";
    let project = Project::new(HELLO).with("linker", linker);
    project.shell("chmod +x linker && mkdir scratch").succeeds();
    let outcome = project.shell("CC=$PWD/linker TMPDIR=$PWD/scratch $EFFC build main.eff");
    assert_ne!(outcome.status, Some(0));
    project.shell("find . | LC_ALL=C sort").prints(".\n./linker\n./main.eff\n./scratch\n");
}

#[test]
fn a_program_of_several_modules_builds_the_same_in_little_address_space() {
    let source = include_str!("../../benches/programs/crawler.eff");
    let project = Project::new(format!("{source};; run 1"));
    project.shell("$EFFC build main.eff -o free && ulimit -v 1000000 && $EFFC build main.eff && cmp free main").succeeds();
}

#[test]
fn the_output_is_no_eff_file_by_any_name() {
    let project = Project::new(HELLO).with("other.eff", "mine");
    let links =
        "ln -s other.eff soft && ln -s soft softer && ln -s new.eff dangling && ln other.eff hard";
    project.shell(links).succeeds();
    for output in ["other.eff", "new.eff", "soft", "softer", "dangling"] {
        let outcome = project.effc(&["build", "main.eff", "--emit", "types", "-o", output]);
        outcome.fails_with("Eff source file");
    }
    project
        .shell("$EFFC build main.eff -o hard && ./hard && cat *.eff")
        .prints(&format!("hello\n{HELLO}mine"));
}

#[test]
fn the_output_goes_where_a_link_leads() {
    let project = Project::new(HELLO);
    let line = "mkdir bin && ln -s real bin/link && $EFFC build main.eff -o bin/link && bin/real";
    project.shell(line).prints("hello\n");
    project
        .shell("ln -s loop loop && $EFFC build main.eff -o loop")
        .fails_with("cannot write `loop`");
}

#[test]
fn only_cc_chooses_the_linker_which_works_in_the_temporary_folder() {
    let linker = "#!/bin/sh\nprintf '%s\\n' \"$@\" $NOTE >>log\nexec cc \"$@\"\n";
    let project = Project::new(HELLO).with("linker", linker);
    let meant_for_cargo =
        "HOST_CC=false CC_x86_64_unknown_linux_gnu=false RUSTC_WRAPPER=/no/sccache CFLAGS=--wrong";
    project.shell("chmod +x linker && mkdir scratch").succeeds();
    let line = format!(
        "{meant_for_cargo} NOTE=noted TMPDIR=$PWD/scratch CC='./linker -s' $EFFC build main.eff"
    );
    project.shell(&line).succeeds();
    project.shell("./main; grep -x -e -s -e noted log | tail -2").prints("hello\n-s\nnoted\n");
    assert_eq!(project.shell("grep ^/ log | grep -vF \"$PWD/scratch/\"").stdout, "");
}

#[test]
fn each_target_gets_its_own_code_and_neither_fuses_floats() {
    let project = Project::new("let x = Sys.time () in x *. x +. 1.0");
    for (target, multiply) in [("x86_64-linux", "\tmulsd"), ("aarch64-linux", "\tfmul")] {
        let code =
            project.effc(&["build", "main.eff", "--emit=asm", "--target", target]).succeeds();
        assert!(code.stdout.contains(multiply) && !code.stdout.contains("fmadd"), "{target}");
    }
}

#[test]
fn the_other_target_says_what_it_lacks() {
    let other = if cfg!(target_arch = "x86_64") { "aarch64-linux" } else { "x86_64-linux" };
    let project = Project::new(HELLO);
    project.effc(&["run", "main.eff", "--target", other]).fails_with("`effc build`");
    let outcome = project.shell(&format!("PATH=/none $EFFC build main.eff --target {other}"));
    let advice = ["rustup target add", "apt-get install gcc-"];
    assert!(advice.iter().any(|words| outcome.stderr.contains(words)), "{}", outcome.stderr);
}

#[test]
#[cfg(target_arch = "x86_64")]
fn the_executable_keeps_to_baseline_x86_64() {
    let code =
        Project::built("length (range 1 1000000)").shell("objdump -d main").succeeds().stdout;
    assert!(code.contains("<eff_collect>:"));
    for later in ["\tpopcnt", "\tlzcnt", "\tpshufb", "%ymm"] {
        assert!(!code.contains(later), "{later}");
    }
}

#[test]
fn printed_code_keeps_the_result_of_a_function_that_ends_only_in_tail_calls() {
    let project = Project::new(
        "let rec a n = if n land 1 = 0 then b (n / 2) else c (n - 1)
        and b n = if n < 3 then n else (print_int n; a (n - 1))
        and c n = if n > 100 then a (n - 7) else b n
        let f = [| a; c |]
        let () = for i = 1 to 3 do print_int (a (read_int ()) + c i + f.(i land 1) 3) done",
    );
    let text = project.effc(&["build", "--emit", "llvm", "main.eff"]).succeeds().stdout;
    let lines = Vec::from_iter(text.lines());
    let is_cut =
        |pair: &[&str]| pair[0].contains("call preserve_nonecc void") && pair[1] == "  unreachable";
    assert!(!lines.windows(2).any(is_cut), "{text}");
}
