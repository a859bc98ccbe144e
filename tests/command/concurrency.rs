//! Threads that wait for what only a test from outside can give: input, signals and limits.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::process::Stdio;

use effc_abi::calls::Call;

use crate::support::{EFFC, Project, repository, run};

#[test]
fn the_library_numbers_the_system_calls_as_the_runtime_does() {
    let text =
        std::fs::read_to_string(repository().join("compiler/library/modules/io.eff")).unwrap();
    let declaration =
        text.split("module Call = struct").nth(1).unwrap().split("end").next().unwrap();
    let names: Vec<_> = declaration.split('|').skip(1).map(str::trim).collect();
    assert_eq!(names, Vec::from_iter(Call::ALL.iter().map(|call| format!("{call:?}"))));
}

/// The test sends the rest of the line only when the other thread has spoken.
#[test]
fn other_threads_run_while_one_waits_for_input() {
    let reads = [
        "read_line ()",
        "Option.get (In_channel.input_line In_channel.stdin)",
        "Option.get (In_channel.with_open_text \"/dev/stdin\" In_channel.input_line)",
        "Option.get (Flow.read_line ~limit:80 Flow.stdin)",
    ];
    let main = format!(
        "let read () = match arguments () with {} | _ -> \"\"
        let () = Task.run (fun () ->
          print (Clock.with_timeout 0.0 (fun () -> if arguments () = [\"2\"] then Clock.sleep 9.0; read ()));
          let (line, ()) = Task.both read (fun () -> Task.yield (); print_endline \" waiting\") in
          print_string line)",
        String::from_iter((0..).zip(reads).map(|(at, read)| format!("| [\"{at}\"] -> {read} "))),
    );
    let project = Project::built(&main);
    for way in ["./main", "$EFFC eval main.eff --"] {
        for at in 0..reads.len() {
            let mut shell = project.command("timeout");
            shell.args(["120", "sh", "-c", &format!("{way} {at}")]).env("EFFC", EFFC);
            let mut child = shell.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
            let mut input = child.stdin.take().unwrap();
            let (mut output, mut text) =
                (BufReader::new(child.stdout.take().unwrap()), String::new());
            input.write_all(b"half").unwrap();
            output.read_line(&mut text).unwrap();
            input.write_all(b" a line\n").unwrap();
            output.read_to_string(&mut text).unwrap();
            assert_eq!(text, "None waiting\nhalf a line", "{way} {at}");
            assert!(child.wait().unwrap().success());
        }
    }
}

#[test]
fn a_server_outlasts_running_out_of_descriptors() {
    let project = Project::built(
        "let () = Task.scope (fun scope ->
          let listener = Net.listen scope (Net.Unix \"socket\") in
          Clock.sleep 0.0;
          let clients = ref [] in
          (try while true do clients := Net.connect scope (Net.address listener) :: !clients done
           with Io.Error error -> print_endline (Io.message error));
          let first :: others = List.rev !clients in
          let on_error error = if error.Io.cause = Io.No_descriptors then iter Flow.close others in
          Task.spawn scope (fun () -> Net.serve ~on_error listener (fun flow -> Flow.write flow \"served\"));
          print_string (Flow.read_all first);
          Task.cancel scope)",
    );
    project
        .shell("ulimit -n 32; ./main")
        .prints("cannot connect to socket: Too many open files\nserved");
}

#[test]
fn ipv6_works_where_the_machine_has_it() {
    let project = Project::new(
        "let () = try Task.scope (fun scope ->
          let listener = Net.listen scope (Net.Tcp (\"::1\", 0)) in
          Flow.write (Net.connect scope (Net.address listener)) \"over \";
          let flow = Net.accept scope listener in
          print_string (Flow.read_exactly flow 5 ^ String.sub (Flow.name flow) 0 5))
        with Io.Error error -> print_string error.Io.action",
    );
    let expected = if TcpListener::bind("[::1]:0").is_ok() { "over [::1]" } else { "listen on" };
    project.effc(&["eval", "main.eff"]).prints(expected);
}

#[test]
fn a_signal_does_what_it_did_once_nothing_catches_it() {
    let project = Project::built(
        "let terminate () = ignore (Process.run [\"sh\"; \"-c\"; \"kill $PPID\"])
        let () = print (fst (Task.both (fun () -> Signal.wait [Signal.Terminate]) terminate)); terminate (); print 0",
    );
    project.shell("./main; echo \" $?\"").prints("Terminate 143\n");
}

#[test]
fn the_repl_gives_back_what_a_failed_phrase_had_open() {
    let listen = "Net.listen scope (Net.Unix \"socket\")";
    let input = format!(
        "let count () = length (Folder.list \"/proc/self/fd\");; let before = count ();;
        Task.scope (fun scope -> ignore ({listen}); Clock.sleep 0.0; match 1 with 0 -> ());;
        count () - before;;"
    );
    let outcome = run(Project::new("").command(EFFC).arg("repl"), input).succeeds();
    assert!(outcome.stderr.contains("match failure"), "{}", outcome.stderr);
    assert!(outcome.stdout.ends_with("- : int = 0\n"), "{}", outcome.stdout);
}

#[test]
fn a_program_that_uses_none_of_it_has_none_of_it() {
    let symbols = |main: &str| Project::built(main).shell("nm main").succeeds().stdout;
    let plain = symbols("let () = Thread.run (fun () -> File.write \"a\" (read_line ()))");
    assert!(
        !plain.contains("eff_system") && !plain.contains("eff_stall") && !plain.contains("spawnp")
    );
    assert!(symbols("let () = Clock.sleep 0.0").contains("eff_system"));
}
