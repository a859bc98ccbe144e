//! Standard streams that are closed, broken or non-blocking.

use std::fs;
use std::io::{self, Read, Write};
use std::process::{Child, Command, Stdio};

use rustix::io::ioctl_fionbio;

use crate::support::{EFFC, Project};

#[test]
fn no_file_takes_the_place_of_a_closed_stream() {
    let project = Project::built(
        r#"let c = Out_channel.open_text "data"
           let () = Out_channel.output_string c "data"; Out_channel.flush c
           let () = prerr_endline "warning"; print_endline "result""#,
    );
    for program in ["./main", "$EFFC eval main.eff"] {
        for closed in ["2>&-", ">&-", "<&- >&- 2>&-"] {
            project
                .shell(&format!("rm -f data; {program} >/dev/null {closed}; cat data"))
                .prints("data");
        }
    }
    project.shell("./main >&-").fails_with("Bad file descriptor");
    project
        .shell("$EFFC build main.eff --time-passes -o again <&- >&- 2>&- && cmp main again")
        .succeeds();
}

#[test]
fn losing_the_reader_of_standard_error_ends_the_program() {
    let project = Project::built(r#"let () = while true do prerr_endline "y" done"#);
    for program in ["./main", "$EFFC eval main.eff"] {
        for (output, status) in [("", "0\n"), (">out", "1\n")] {
            let line = format!("({program} 2>&1 {output}; echo $? >&2) | head -1");
            assert_eq!(project.shell(&line).prints("y\n").stderr, status, "{line}");
        }
    }
}

#[test]
fn a_closed_pipe_ends_a_program_that_prints_through_c() {
    let project = Project::built(
        r#"external puts : string -> C.int = "puts"
           let () = Out_channel.output_string (Out_channel.open_text "data") "kept"
           let () = while true do ignore (puts "y") done"#,
    );
    let outcome = project.shell("(./main; echo $? >&2) | head -1; cat data").prints("y\nkept");
    assert_eq!(outcome.stderr, "0\n");
}

#[test]
fn opening_a_file_flushes_a_channel_that_was_left_on_it() {
    let project = Project::new(
        r#"let () = Out_channel.output_string (Out_channel.open_text "data") "old old"
           let () = print_string (File.read "./data"); File.write "data" " new""#,
    );
    for command in ["run", "eval"] {
        project.shell(&format!("$EFFC {command} main.eff && cat data")).prints("old old new");
    }
}

#[test]
fn a_limit_on_the_size_of_files_is_an_error() {
    let project = Project::built(r#"let () = File.write "data" (String.make 100000 'x')"#);
    for program in ["./main", "$EFFC eval main.eff"] {
        project.shell(&format!("ulimit -f 8; {program}")).fails_with("too large");
    }
}

#[test]
fn every_command_waits_on_non_blocking_pipes() {
    let project = Project::built(
        "let line = read_line ()\nlet () = for _ = 1 to 20000 do print_endline line done; prerr_endline line",
    )
    .with("wrong.eff", "1 + true");
    let request = r#"{"jsonrpc":"2.0","id":1,"method":"initialize","params":{"capabilities":{}}}"#;
    let request = format!("Content-Length: {}\r\n\r\n{request}", request.len());
    for (line, input) in [
        ("./main", "0123456789\n"),
        ("$EFFC eval main.eff", "0123456789\n"),
        ("$EFFC repl", "let line = read_line ();;\nAda\n1 + true;;\n"),
        ("$EFFC lsp", &request),
        ("$EFFC build main.eff --emit core", ""),
        ("$EFFC check main.eff --types", ""),
        ("$EFFC check wrong.eff", ""),
        ("$EFFC --help", ""),
        ("$EFFC --wrong", ""),
    ] {
        let command = || {
            let mut command = project.command("sh");
            command.args(["-c", &format!("exec {line} 2>&1")]).env("EFFC", EFFC);
            command
        };
        let expected = crate::support::run(&mut command(), input);
        assert!(!expected.stdout.is_empty(), "{line}");
        assert!(run_non_blocking(command(), input) == (expected.status, expected.stdout), "{line}");
    }
}

/// The input is empty and the output full, until the command waits for them.
fn run_non_blocking(mut command: Command, input: &str) -> (Option<i32>, String) {
    let ((its_input, mut to_it), (mut from_it, mut its_output)) =
        (io::pipe().unwrap(), io::pipe().unwrap());
    ioctl_fionbio(&its_input, true).and(ioctl_fionbio(&its_output, true)).unwrap();
    let filling: usize = std::iter::from_fn(|| its_output.write(&[0; 4096]).ok()).sum();
    let mut child =
        command.stdin(its_input).stdout(its_output).stderr(Stdio::null()).spawn().unwrap();
    drop(command);
    await_rest(&child);
    // If it has ended too soon, that shows in its output.
    let _ = to_it.write_all(input.as_bytes());
    drop(to_it);
    await_rest(&child);
    let mut output = String::new();
    from_it.read_to_string(&mut output).unwrap();
    (child.wait().unwrap().code(), output.split_off(filling))
}

/// Until every thread sleeps or has ended.
fn await_rest(child: &Child) {
    let is_busy = |thread: fs::DirEntry| {
        let state = fs::read_to_string(thread.path().join("stat")).unwrap_or_default();
        state.contains(") R ") || state.contains(") D ")
    };
    while fs::read_dir(format!("/proc/{}/task", child.id())).unwrap().flatten().any(is_busy) {
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
}
